"""What fit, rank, simulate and families print: blocks for a reader, and records for JSON."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from pm_lifedist._base.errors import FitWarning
from pm_lifedist._base.printing import blocks_of
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._display.text import tables
from pm_lifedist._display.text.forecasts import forecast_blocks
from pm_lifedist._families.family import Family
from pm_lifedist._inference.bounds.default_bounds import about_bounds, best_quick_method
from pm_lifedist._inference.choice.fit_ranking import CRITERIA
from pm_lifedist._inference.results.fit import Fit, estimate_of, heading_of, notes_on_fit
from pm_lifedist._laws.named import law_of
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED
from pm_lifedist._predict.answers.predictor import COLUMNS, SingleModel
from pm_lifedist._predict.bound_options import BoundOptions

if TYPE_CHECKING:
    from pm_lifedist._workflows.study.result import Study

Record = dict[str, Any]


def data_record(data: Lifetimes) -> Record:
    counts = {"units": data.n_units, "failures": data.n_failures, "tally": data.tally()}
    return {"source": data.source, "unit": data.unit, **counts}


_BY_MODE = ("share failing by {}", "B10 of {} alone", "B10 without {}")


class FitView:
    """A fit with its predictions. `refits` is the bootstrap's replicates and seed, if any."""

    def __init__(
        self,
        fit: Fit,
        times: Sequence[float],
        rows: list[Record] | None,
        request: BoundOptions,
        refits: tuple[int, int] | None,
    ) -> None:
        self.fit, self.times, self.rows, self.refits = fit, times, rows, refits
        self.forecast: pd.DataFrame | None = None
        self._model: SingleModel = fit
        if refits and fit.status != FAILED:
            self._model = fit.bootstrap(*refits)
        if request.method is None and not refits:
            request = replace(request, method=best_quick_method(estimate_of(fit)))
        self.request = request
        self.intervals, self.predictions = self._tables(request)

    def _tables(self, request: BoundOptions) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The parameters, and the predictions."""
        empty, model, times = pd.DataFrame(columns=COLUMNS), self._model, self.times
        if self.fit.status == FAILED:
            return empty, empty
        options, blocks = asdict(request), []
        names = ["B10", "median life", *(f"reliability({time:.10g})" for time in times)]
        for row in self.rows or ([] if self.fit.coef else [{}]):
            parts = [model.b_life([10, 50], covariates=row or None, **options)]
            parts += [model.reliability(times, covariates=row or None, **options)] if times else []
            labels = list(names)
            if modes := self.fit.family.modes:
                asked = {"covariates": row or None, **options}
                parts += [model.cause_probabilities(**asked)]
                parts += [model.b_life_by_mode(10, removed=r, **asked) for r in (False, True)]
                labels += [form.format(mode) for form in _BY_MODE for mode in modes]
            place = " at " * bool(row) + ", ".join(f"{k}={v}" for k, v in row.items())
            index = pd.Index([name + place for name in labels], name="quantity")
            blocks.append(pd.concat(parts, ignore_index=True).set_axis(index))
        return model.interval(**options), pd.concat(blocks) if blocks else empty

    def add_forecast(self, horizons: Sequence[float], seed: int | None) -> None:
        if horizons and self.fit.status != FAILED:
            self.forecast = self._model.forecast(horizons, self.request.level, seed=seed)

    def table(self) -> pd.DataFrame:
        """The parameters, then the predictions."""
        parts = [table for table in (self.intervals, self.predictions) if len(table)]
        return pd.concat(parts or [self.intervals]).reset_index(names="quantity")

    def record(self) -> Record:
        fit, request = self.fit, self.request
        fields = ("method", "status", "message", "params", "se", "fixed", "formula", "coef")
        with warnings.catch_warnings():
            # These are Wald's for the programs that expect them. The better ones stand beside.
            warnings.simplefilter("ignore", FitWarning)
            intervals, predictions = self._tables(BoundOptions(request.level))
        return {
            "family": fit.family.label,
            **{k: getattr(fit, k) for k in (*fields, "coef_se", "priors", "loglik", *CRITERIA)},
            "level": request.level,
            "bootstrap": self.refits
            and dict(zip(("replicates", "seed"), self.refits, strict=True)),
            "intervals": intervals,
            "predictions": predictions,
            "bounds": {
                "method": "bootstrap" if self.refits else request.method,
                "side": request.side,
                "seed": request.seed,
                "intervals": self.intervals,
                "predictions": self.predictions,
            },
            "forecast": self.forecast,
            "data": data_record(fit.data),
        }

    def _about_bounds(self) -> list[str]:
        estimate, method, seed = estimate_of(self.fit), self.request.method, self.request.seed
        if self.refits:
            return ["Percentile intervals from {:,} refits, seed {}.".format(*self.refits)]
        if method is None or self.fit.status == FAILED:
            return []
        return about_bounds(estimate, method, "--bounds calibrated", seed)

    def blocks(self) -> list[Any]:
        level, side = self.request.level, self.request.side
        parameters = self.intervals.assign(se=pd.Series(self.fit.se | self.fit.coef_se))
        shown = [tables.estimates(table, level, side) for table in (parameters, self.predictions)]
        if parameters["se"].notna().any():
            shown[0].insert(1, "std. error", parameters["se"])
        notes: list[Any] = [*self._about_bounds(), *notes_on_fit(self.fit)]
        if self.forecast is not None:
            notes += ["", *forecast_blocks(self.forecast)]
        return [heading_of(self.fit), "", *(table for table in shown if len(table)), *notes]


def _recommended(table: pd.DataFrame) -> str | None:
    return next(iter(table.index[table["recommended"]]), None)


def ranking_record(table: pd.DataFrame, by: str, data: Lifetimes) -> Record:
    rows = table.rename_axis("family")
    return {
        "by": by,
        "recommended": _recommended(table),
        "ranking": rows,
        "data": data_record(data),
    }


def ranking_blocks(table: pd.DataFrame, by: str) -> list[Any]:
    notes = table.loc[table["status"] != CONVERGED, "message"]
    if by == "loo":
        notes = pd.concat(
            [table.loc[~table["warning"].isin(["", "not sampled"]), "warning"], notes]
        )
    return [
        tables.ranking_table(table, by),
        *(f"{label}: {note}" for label, note in notes.items()),
        *[""] * (not notes.empty),
        f"Recommended: {_recommended(table) or 'none'}",
    ]


def study_record(study: Study) -> Record:
    return {"plan": study.plan, "summary": study.summary(), "ranks": study.overall_ranks()}


def study_blocks(study: Study) -> list[Any]:
    heading, table, *_ = blocks_of(study)
    settings = [
        f"Setting {position}: " + ", ".join(f"{name} = {x:g}" for name, x in setting.items())
        for position, setting in enumerate(study.plan["settings"])
    ]
    ranks = [study.overall_ranks()] if len(study.plan["methods"]) > 1 else []
    advice = "Means include boundary fits, so compare the medians. --csv writes every metric."
    return [heading, *settings, "", table.drop(columns="truth"), *ranks, advice]


def _support(family: Family) -> str:
    if start := law_of(family).structure.leading_thresholds():
        return f"({start[0]}, inf)"
    if not family.is_bounded:
        return "(0, inf)"
    return f"(0, {next((p.name for p in family.parameters if p.role == 'limit'), 1)})"


def family_record(family: Family) -> Record:
    return {
        "label": family.label,
        "support": _support(family),
        "has_time_scale": family.has_time_scale,
        "parameters": [
            {"name": p.name, "domain": str(domain_of(p)), "meaning": p.meaning}
            for p in family.parameters
        ],
        "formula": family.formula,
        "source": family.source,
    }


def family_blocks(families: Sequence[Family]) -> list[str]:
    rows = [("family", "support", "parameters")]
    rows += [(f.label, _support(f), ", ".join(f.parameter_names)) for f in families]
    width = max(len(label) for label, _, _ in rows)
    return [
        *(f"{label:{width}}  {support:8}  {names}" for label, support, names in rows),
        "",
        "scaled(LABEL) adds a time scale, and with_cure(LABEL) a share that never fails.",
    ]
