"""What the command `fit` computes from a fit: parameters, lives and reliabilities, with bounds."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace

import pandas as pd

from pm_lifedist._base.errors import FitWarning
from pm_lifedist._base.records import Record
from pm_lifedist._inference.bounds.default_bounds import best_quick_method
from pm_lifedist._inference.comparison.rows import life_rows
from pm_lifedist._inference.results.fit import Fit, estimate_of
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.answers.predictor import COLUMNS, SingleModel
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._workflows.analysis.failure_modes import MODE_LABELS


class FitAnswers:
    """`rows` holds covariates, and `refits` the keywords of a bootstrap to take bounds from."""

    def __init__(
        self,
        fit: Fit,
        times: Sequence[float],
        rows: list[Record] | None,
        request: BoundOptions,
        refits: dict[str, int] | None,
    ) -> None:
        self.fit, self.times, self.rows, self.refits = fit, times, rows, refits
        self._model: SingleModel = fit
        if refits and fit.status != FAILED:
            self._model = fit.bootstrap(**refits)
        if request.method is None and not refits:
            request = replace(request, method=best_quick_method(estimate_of(fit)))
        self.request = request
        self.intervals, self.predictions = self._tables(request)

    def _tables(self, request: BoundOptions) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The parameters, and the predictions."""
        empty = pd.DataFrame(columns=COLUMNS)
        if self.fit.status == FAILED:
            return empty, empty
        rows = self.rows or ([] if self.fit.coef else [{}])
        parts = [self._predictions_at(row, request) for row in rows]
        return self._model.interval(**asdict(request)), pd.concat(parts or [empty])

    def _predictions_at(self, row: Record, request: BoundOptions) -> pd.DataFrame:
        model, asked = self._model, {"covariates": row or None, **asdict(request)}
        labels = list(life_rows(False, self.times, None).subjects)
        parts = [model.b_life([10, 50], **asked)]
        if self.times:
            parts.append(model.reliability(self.times, **asked))
        if modes := self.fit.family.modes:
            parts.append(model.cause_probabilities(**asked))
            parts += [model.b_life_by_mode(10, removed=r, **asked) for r in (False, True)]
            labels += [form.format(mode) for form in MODE_LABELS.values() for mode in modes]
        place = " at " * bool(row) + ", ".join(f"{k}={v}" for k, v in row.items())
        return pd.concat(parts).set_axis(pd.Index([x + place for x in labels], name="quantity"))

    def two_sided_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The parameters and predictions with Wald's bounds, or the bootstrap's if there is one."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # Better bounds are given beside these.
            return self._tables(BoundOptions(self.request.level))

    def forecast(
        self, horizons: Sequence[float], seed: int | None, warranty: float | None
    ) -> pd.DataFrame | None:
        if not horizons or self.fit.status == FAILED:
            return None
        return self._model.forecast(horizons, self.request.level, seed=seed, warranty=warranty)

    def table(self) -> pd.DataFrame:
        """The parameters, then the predictions."""
        parts = [table for table in (self.intervals, self.predictions) if len(table)]
        return pd.concat(parts or [self.intervals]).reset_index(names="quantity")
