"""What fit, rank, simulate and families print: blocks for a reader, and records for JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from pm_lifedist._base.printing import BLANK_LINE, Block, blocks_of
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._display.text import tables
from pm_lifedist._families.family import Family
from pm_lifedist._inference.bounds.default_bounds import about_bounds
from pm_lifedist._inference.choice.fit_ranking import CRITERIA
from pm_lifedist._inference.results.fit import estimate_of, heading_of, notes_on_fit
from pm_lifedist._laws.named import law_of
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED
from pm_lifedist._workflows.analysis.parsimony import plain_choice
from pm_lifedist._workflows.fit_answers import FitAnswers

if TYPE_CHECKING:
    from pm_lifedist._workflows.study.result import Study

_MOST_GROUPS_SHOWN = 50


def data_record(data: Lifetimes) -> Record:
    counts = {"units": data.n_units, "failures": data.n_failures, "tally": data.tally()}
    return {"source": data.source, "unit": data.unit, **counts, "reading": data.reading}


def fit_record(answers: FitAnswers, forecast: pd.DataFrame | None) -> Record:
    fit, request = answers.fit, answers.request
    fields = ("method", "status", "message", "params", "se", "fixed", "formula", "coef")
    intervals, predictions = answers.two_sided_tables()
    return {
        "family": fit.family.label,
        **{k: getattr(fit, k) for k in (*fields, "coef_se", "priors", "loglik", *CRITERIA)},
        "level": request.level,
        "bootstrap": answers.refits,
        "intervals": intervals,
        "predictions": predictions,
        "bounds": {
            "method": "bootstrap" if answers.refits else request.method,
            "side": request.side,
            "seed": request.seed,
            "intervals": answers.intervals,
            "predictions": answers.predictions,
        },
        "forecast": forecast,
        "data": data_record(fit.data),
    }


def fit_blocks(answers: FitAnswers, forecast: pd.DataFrame | None) -> list[Block]:
    fit, request = answers.fit, answers.request
    parameters = tables.estimates(answers.intervals, request.level, request.side)
    errors = pd.Series(fit.se | fit.coef_se, dtype=float).reindex(parameters.index)
    if errors.notna().any():
        parameters.insert(1, "std. error", errors)
    predictions = tables.estimates(answers.predictions, request.level, request.side)
    blocks: list[Block] = [heading_of(fit), parameters, predictions]
    if answers.refits:
        count, seed = answers.refits["replicates"], answers.refits["seed"]
        blocks.append(f"Percentile intervals from {count:,} refits, seed {seed}.")
    elif request.method and fit.status != FAILED:
        better = "--bounds calibrated"
        blocks += about_bounds(estimate_of(fit), request.method, better, request.seed)
    blocks += notes_on_fit(fit)
    return blocks if forecast is None else [*blocks, BLANK_LINE, *tables.forecast_blocks(forecast)]


def groups_record(table: pd.DataFrame, label: str, level: float, data: Lifetimes) -> Record:
    rows = table.rename_axis("group")
    return {"family": label, "level": level, "groups": rows, "data": data_record(data)}


def groups_blocks(table: pd.DataFrame, label: str, level: float) -> list[Block]:
    statuses = ", ".join(f"{n:,} {status}" for status, n in table["status"].value_counts().items())
    shown = table.head(_MOST_GROUPS_SHOWN).rename(index=str)
    notes = [f"{k}: {text}" for k, text in shown["message"][shown["status"] != CONVERGED].items()]
    if len(table) > len(shown):
        notes.append(f"These are the first {len(shown)} groups; --csv and --json give them all.")
    return [
        f"{label} for each {table.index.name}: {statuses}. The bounds on B10 are "
        f"{100 * level:g}% profile-likelihood bounds.",
        shown.drop(columns=["loglik", "message"]).rename_axis(None),
        *notes,
    ]


def _recommended(table: pd.DataFrame) -> str | None:
    return next(iter(table.index[table["recommended"]]), None)


def ranking_record(table: pd.DataFrame, by: str, data: Lifetimes) -> Record:
    rows = table.rename_axis("family")
    best = _recommended(table)
    return {"by": by, "recommended": best, "ranking": rows, "data": data_record(data)}


def ranking_blocks(table: pd.DataFrame, by: str) -> list[Block]:
    notes = table.loc[table["status"] != CONVERGED, "message"]
    if by == "loo":
        doubts = table.loc[~table["warning"].isin(["", "not sampled"]), "warning"]
        notes = pd.concat([doubts, notes])
    return [
        tables.ranking_table(table, by),
        *(f"{label}: {note}" for label, note in notes.items()),
        "" if notes.empty else BLANK_LINE,
        f"Recommended: {_recommended(table) or 'none'}",
        _by_chance(table) if by == "aic" else "",
    ]


def _by_chance(table: pd.DataFrame) -> str:
    plain = plain_choice(table)
    if plain in (None, _recommended(table)):
        return ""
    return f"Its lead over {plain} is within chance for so many families, so {plain} will do."


def study_record(study: Study) -> Record:
    return {"plan": study.plan, "summary": study.summary(), "ranks": study.overall_ranks()}


def study_blocks(study: Study) -> list[Block]:
    heading, table, _ = blocks_of(study)
    assert isinstance(table, pd.DataFrame)
    settings = [
        f"Setting {position}: " + ", ".join(f"{name} = {x:g}" for name, x in setting.items())
        for position, setting in enumerate(study.plan["settings"])
    ]
    ranks = [study.overall_ranks().rename_axis(None)] if len(study.plan["methods"]) > 1 else []
    advice = "Means include boundary fits, so compare the medians. --csv writes every metric."
    return [heading, *settings, BLANK_LINE, table.drop(columns="truth"), *ranks, advice]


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
        BLANK_LINE,
        "scaled(LABEL) adds a time scale, and with_cure(LABEL) a share that never fails.",
    ]
