"""Fitting many samples at once, for bootstraps and studies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.search.degeneracy import can_spike, spike
from pm_lifedist._inference.search.multistart import search
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Penalty
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import BOUNDARY, CONVERGED, FAILED, statuses

# Added to a run's value, this puts it behind every other, yet keeps it finite.
_LAST_PLACE = 1e9


def estimate_each(
    space: Space,
    method: str,
    samples: Sequence[Lifetimes],
    hint: Floats | None = None,
    penalty: Penalty | None = None,
) -> tuple[Floats, np.ndarray, Floats]:
    """Each sample's estimate, status and Hessian. A failed fit's estimate is NaN."""
    size, objective_of = space.size, METHODS[method].objective
    points, hess = np.full((len(samples), size), np.nan), np.zeros((len(samples), size, size))
    found = np.full(len(samples), FAILED if size else CONVERGED, dtype=object)
    usable = [i for i, data in enumerate(samples) if objective_of is likelihood or data.n_failures]
    if not usable or not size:
        return points, found, hess

    chosen = [samples[i] for i in usable]
    objective = replace(objective_of(space, chosen), penalty=penalty, samples=chosen)
    runs = search(objective, thorough=False, hint=hint)
    unbounded = np.zeros(len(usable), dtype=bool)
    if objective_of is likelihood and penalty is None and can_spike(space):
        unbounded = np.array([bool(spike(objective, data, i)) for i, data in enumerate(samples)])
        # As in a single fit, a regular local maximum is preferred to the way to a spike.
        runs.value = runs.value + _LAST_PLACE * (unbounded[runs.sample] & ~runs.regular)
    best = runs.best()
    found[usable] = np.where(unbounded & np.isfinite(best.value), BOUNDARY, statuses(space, best))
    points[usable], hess[usable] = best.point, best.hess
    points[found == FAILED] = np.nan
    return points, found, hess
