"""Finding the MLE, the MAP and the posterior of one model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.options import check_level
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.comparison.result import Comparison
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS, Method, check_defined, find_method
from pm_lifedist._inference.posterior.map_estimate import map_estimate
from pm_lifedist._inference.posterior.result import announced_posterior
from pm_lifedist._inference.posterior.sampling import nuts
from pm_lifedist._inference.results.fit import Fit, announced_fit
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.resolve import resolve_priors
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._predict.answers.predictor import covariate_table


@dataclass(frozen=True)
class Questions:
    """What to compare besides the parameters, as described under `compare`."""

    times: ArrayLike = ()
    at: Covariates = None
    methods: Sequence[str] = ()
    level: float = 0.95

    def ages(self) -> list[float]:
        """The distinct times."""
        times = list(dict.fromkeys(np.ravel(np.asarray(self.times, dtype=float)).tolist()))
        if not all(time >= 0 for time in times):
            raise LifedistError(f"times must be 0 or more, not {self.times!r}")
        return times

    def rows(self, are_taken: bool = True) -> pd.DataFrame | None:
        """The distinct rows of covariates, for a model that may not take any."""
        return None if self.at is None else covariate_table(self.at, are_taken).drop_duplicates()


def compare_estimates(
    model: Model,
    data: Lifetimes,
    asked: Questions,
    seed: int | None,
    settings: Settings,
    mle: Fit | None = None,
) -> Comparison:
    """Everything that can be refused is checked before the sampler starts. `mle` saves a fit."""
    check_level(asked.level)
    space = model.space(data)
    priors = resolve_priors(space, data, model.priors)
    times, rows = asked.ages(), asked.rows(bool(space.predictor.regressions))
    if rows is not None:
        space.predictor.designs_at(rows)
    names = [asked.methods] if isinstance(asked.methods, str) else asked.methods
    extra = {m.key: m for m in map(find_method, names) if m.key not in ("mle", "map")}
    for method in extra.values():
        check_defined(method, data, space)

    def fitted(method: Method) -> Fit:
        return announced_fit(Fit(estimate(space, data, method)))

    posterior = announced_posterior(nuts(priors, data, seed, settings))
    mle = announced_fit(mle) if mle else fitted(METHODS["mle"])
    mode = announced_fit(map_estimate(priors, data))
    others = {key: fitted(method) for key, method in extra.items()}
    return Comparison(mle, mode, posterior, others, times, rows, asked.level)
