"""Fitting many samples at once, for bootstraps and studies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.methods import ANY, METHODS
from pm_lifedist._inference.point.verdict import Judge
from pm_lifedist._inference.search.multistart import FEW_VARIABLES, search
from pm_lifedist._model.objective.sums import Penalty
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED, statuses


def estimate_each(
    space: Space,
    method: str,
    samples: Sequence[Lifetimes],
    hint: Floats | None = None,
    penalty: Penalty | None = None,
) -> tuple[Floats, np.ndarray, Floats]:
    """Each sample's estimate, status and Hessian. A failed fit's estimate is NaN.

    The verdict is that of a single fit. With a `hint`, or few variables, fewer starts are tried.
    """
    size, chosen_method = space.size, METHODS[method]
    points, hess = np.full((len(samples), size), np.nan), np.zeros((len(samples), size, size))
    found = np.full(len(samples), FAILED if size else CONVERGED, dtype=object)
    usable = [i for i, data in enumerate(samples) if chosen_method.takes == ANY or data.n_failures]
    if not usable or not size:
        return points, found, hess

    fitted = [samples[i] for i in usable]
    objective = replace(chosen_method.objective(space, fitted), penalty=penalty, samples=fitted)
    runs = search(objective, hint is None and space.n_scalars > FEW_VARIABLES, hint)
    best = runs.best()
    verdicts, judge = statuses(space, best), Judge(objective, best)
    for sample in judge.in_doubt():
        own = runs[runs.sample == sample].distinct()
        chosen, verdicts[sample], *_ = judge.verdict(own, own.value)
        best.point[sample], best.hess[sample] = own.point[chosen], own.hess[chosen]
    found[usable] = verdicts
    points[usable], hess[usable] = best.point, best.hess
    points[found == FAILED] = np.nan
    return points, found, hess
