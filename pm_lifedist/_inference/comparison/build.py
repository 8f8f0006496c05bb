"""Finding the MLE, the MAP and the posterior of one model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.options import check_level
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._inference.comparison.bound_model import BoundModel
from pm_lifedist._inference.comparison.result import Comparison
from pm_lifedist._inference.comparison.rows import compared_rows
from pm_lifedist._inference.comparison.table import comparison_table
from pm_lifedist._inference.point.methods import METHODS, Method, find_method
from pm_lifedist._inference.posterior.result import sample_of
from pm_lifedist._predict.answers.predictor import announced, covariate_table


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

    def rows(self) -> pd.DataFrame | None:
        """The distinct rows of covariates."""
        return None if self.at is None else covariate_table(self.at, True).drop_duplicates()

    def other_methods(self) -> list[Method]:
        """The distinct estimators that were asked for besides the MLE and the MAP."""
        names = [self.methods] if isinstance(self.methods, str) else self.methods
        return [m for m in dict.fromkeys(map(find_method, names)) if m.key not in ("mle", "map")]


def compare_estimates(model: BoundModel, asked: Questions) -> Comparison:
    """Whatever can be refused without draws is refused before the sampler starts."""
    check_level(asked.level)
    times, methods = asked.ages(), asked.other_methods()
    for method in methods:
        model.check_method(method)
    at = None if asked.at is None else model.checked_rows(asked.at).drop_duplicates()

    posterior = announced(model.posterior)
    rows = compared_rows(sample_of(posterior).draws, times, at)
    mle, mode = (announced(model.fit(METHODS[key])) for key in ("mle", "map"))
    others = {method.key: announced(model.fit(method)) for method in methods}
    fits, log_prior = {**others, "map": mode}, model.log_prior_for_scaling()
    table = comparison_table(mle, fits, posterior, rows, asked.level, log_prior)
    return Comparison(mle, mode, posterior, others, times, at, asked.level, table, model.structure)
