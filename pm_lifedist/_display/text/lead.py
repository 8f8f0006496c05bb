"""The answer of an analysis, for its first screen: what to stand behind, and what that shows."""

import math
from collections.abc import Iterator

import pandas as pd

from pm_lifedist._base.printing import Block
from pm_lifedist._display.text import digits, tables
from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._inference.comparison.rows import MEDIAN_LIFE
from pm_lifedist._workflows.analysis import answers, outcomes, safe_bounds, trust
from pm_lifedist._workflows.analysis.state import AnalysisState

_PLAIN_NAMES = {"B10": "10% failed", MEDIAN_LIFE: "half failed"}
# A median life whose interval spans more than this factor is not worth giving.
_VAGUE = 10
# The ratio of a lower bound to the recommended law's under which both are given.
_CLEARLY_LOWER = 0.85
_OUTCOMES = {
    outcomes.SHOWN: "At {} it holds under each plausible law.",
    outcomes.NOT_SHOWN: "Nor is it ruled out at {}.",
    outcomes.RULED_OUT: "At {} it fails under each plausible law.",
}


def _level(analysis: AnalysisState) -> str:
    return f"{100 * analysis.asked.level:g}%"


def vague_rows(analysis: AnalysisState) -> list[str]:
    if (table := answers.averaged(analysis)) is None:
        return []
    is_vague = table["upper"] > _VAGUE * table["lower"]
    return list(table.index[is_vague & table.index.str.startswith(MEDIAN_LIFE)])


def _life_to_stand_behind(analysis: AnalysisState, bounds: pd.DataFrame, estimate: float) -> str:
    name, (lower, law, own) = bounds.index[0], bounds.iloc[0]
    laws = "each plausible law" if len(safe_bounds.plausible(analysis)) > 1 else law
    sure = f"with {_level(analysis)} probability under {laws}"
    if math.isinf(lower):
        return f"{name} is never reached: fewer than 10% ever fail, {sure}."
    life = f"{digits.at_least(lower, estimate, False)} {analysis.data.unit or ''}".strip()
    text = f"Life to stand behind: {name} is at least {life}, {sure}."
    if lower < _CLEARLY_LOWER * own:
        alone = digits.at_least(own, estimate, False)
        text += f" {law} sets that; {analysis.recommended} alone gives {alone}."
    return text


def _requirements(analysis: AnalysisState) -> Iterator[str]:
    for name, (outcome, chance) in outcomes.judged_requirements(analysis).iterrows():
        text = f"Required {name}: {outcome}."
        if not math.isnan(chance):
            percent = (
                "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
            )
            why = _OUTCOMES[outcome].format(_level(analysis))
            text += f" {why} The chance that it is met is {percent}."
        yield text


def _assumptions(analysis: AnalysisState) -> Iterator[str]:
    model = analysis.models.get(analysis.featured or Weibull.label)
    if model and model.fixed:
        yield f"Taken as exact: {', '.join(f'{k} = {x:g}' for k, x in model.fixed.items())}."


def statements(analysis: AnalysisState) -> list[str]:
    bounds, table = safe_bounds.lower_bounds(analysis), answers.averaged(analysis)
    life = trust.refusal(analysis)
    if bounds is not None and table is not None and analysis.data.n_failures:
        if life:
            life = [f"{life[0]} The figures are only a rough guide."]
        else:
            life = [_life_to_stand_behind(analysis, bounds, table["estimate"].iloc[0])]
    return [*life, *_requirements(analysis), *_assumptions(analysis)]


def _without_failures(analysis: AnalysisState, unit: str) -> Iterator[Block]:
    if (bounds := answers.without_failures(analysis)) is None:
        return
    yield (
        "What the test does show, if the law is Weibull with a shape that you know: exact "
        f"one-sided {_level(analysis)} lower bounds (Weibayes){unit}. A shape of 1 means chance "
        "failures, and a larger one wear-out."
    )
    names = [f"age with {_PLAIN_NAMES[k]}" if k in _PLAIN_NAMES else k for k in bounds]
    cells = {
        name: [
            f"at least {digits.exactly_at_least(x, digits.is_a_share(key))}" for x in bounds[key]
        ]
        for name, key in zip(names, bounds, strict=True)
    }
    shown = pd.DataFrame(cells, bounds.index)
    yield shown.rename(lambda shape: f"shape {shape:g}").rename_axis(None).T


def figures(analysis: AnalysisState) -> Iterator[Block]:
    """The numbers to decide on, and what they mean."""
    unit = f"; times in {analysis.data.unit}" if analysis.data.unit else ""
    yield from _without_failures(analysis, unit)
    bounds, table = safe_bounds.lower_bounds(analysis), answers.averaged(analysis)
    if bounds is None or table is None:
        return
    vague, rows = vague_rows(analysis), {}
    for name, (estimate, lower, upper) in table.drop(vague).iterrows():
        is_share = digits.is_a_share(name)
        least = digits.at_least(bounds.at[name, "lower"], estimate, is_share)
        rows[name] = least, *digits.with_bounds(estimate, lower, upper, is_share)
    columns = ["at least", "estimate", f"{_level(analysis)} interval"]
    yield pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    laws = safe_bounds.plausible(analysis)
    source = f"averaged over {len(laws)} laws" if len(laws) > 1 else f"from {laws[0]}"
    meanings = "B10 is the age by which 10% fail"
    meanings += ", and reliability(t) the share that outlasts t" * bool(analysis.asked.ages())
    omitted = " The data say too little of the median life to give it." * bool(vague)
    each = " under each law" * (len(laws) > 1)
    yield (
        f'{meanings}{unit}. "At least" is a one-sided {_level(analysis)} bound{each}. Estimates '
        f"are posterior medians, {source}.{omitted}"
    )


def forecasts(analysis: AnalysisState) -> Iterator[Block]:
    if analysis.forecast is not None:
        yield from tables.forecast_blocks(analysis.forecast)
    if analysis.forecast_by_mode is not None:
        yield "The same from the model of the failure modes."
        yield tables.forecast_blocks(analysis.forecast_by_mode)[1]
