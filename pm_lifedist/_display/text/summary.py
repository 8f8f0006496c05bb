"""The answer of an analysis as sentences and tables, for a terminal, a notebook and the page."""

import platform
from collections.abc import Iterator
from importlib import metadata

import pandas as pd

from pm_lifedist._base.printing import BLANK_LINE, Block, number
from pm_lifedist._base.version import VERSION
from pm_lifedist._display.text import tables
from pm_lifedist._workflows.analysis import answers, verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.failure_modes import MODE_LABELS, ByMode
from pm_lifedist._workflows.analysis.state import AnalysisState

_PLAIN_NAMES = {"B10": "10% failed", "median life": "half failed"}
_LIBRARIES = ("pymc", "nutpie", "arviz", "numpy", "scipy", "pandas")


def answer(analysis: AnalysisState) -> Iterator[Block]:
    """The numbers to decide on, each table after a sentence that says what it holds."""
    level = f"{100 * analysis.asked.level:g}%"
    unit = f"; times in {analysis.data.unit}" if analysis.data.unit else ""
    if (bounds := answers.without_failures(analysis)) is not None:
        yield (
            "What the test does show, if the law is Weibull with a shape that you know: exact "
            f"one-sided {level} lower bounds (Weibayes){unit}. A shape of 1 means chance failures, "
            "and a larger one wear-out."
        )
        names = [f"age with {_PLAIN_NAMES[k]}" if k in _PLAIN_NAMES else k for k in bounds]
        shown = bounds.map(lambda value: f"at least {number(value)}").set_axis(names, axis=1)
        yield shown.rename(lambda shape: f"shape {shape:g}").rename_axis(None).T
    if analysis.average is not None:
        laws = list(analysis.average.weights)
        source = f"averaged over {len(laws)} laws" if len(laws) > 1 else f"those of {laws[0]}"
        yield f"The answers are {source}: posterior medians with {level} credible intervals{unit}."
        yield tables.estimates(answers.averaged(analysis), analysis.asked.level)
    if analysis.forecast is not None:
        yield from tables.forecast_blocks(analysis.forecast)
    if analysis.forecast_by_mode is not None:
        yield "The same from the model of the failure modes."
        yield tables.forecast_blocks(analysis.forecast_by_mode)[1]


def each_law(analysis: AnalysisState, gap: str = " ") -> Iterator[Block]:
    """Rows for the average and each law, if there are several. `gap` precedes an interval."""
    laws = answers.by_law(analysis)
    if len(laws) < 2:
        return
    rows, note = {}, ""
    if analysis.average is not None and len(analysis.average.weights) > 1:
        rows["average"] = {"weight": "", **tables.with_intervals(answers.averaged(analysis), gap)}
    for label, law in laws.items():
        if law.weight is None:
            weight = "unsound draws" if law.posterior.problems else "for reference"
        else:
            weight = f"{law.weight:.0%}" if law.weight >= 0.005 else "<1%"
        rows[label] = {"weight": weight, **tables.with_intervals(law.table, gap)}
    if likelihood := answers.weibull_by_likelihood(analysis):
        rows["Weibull MLE"] = {"weight": "", **tables.with_intervals(likelihood[0], gap)}
        note = f" The last row uses no prior, and has {likelihood[1]} bounds."
    yield (
        "The answers under each law. A weight follows how well the law predicts units left out "
        f"(LOO), and near-copies of one law share a single vote.{note}"
    )
    yield pd.DataFrame.from_dict(rows, orient="index")


def each_mode(analysis: AnalysisState, gap: str = " ") -> Iterator[Block]:
    if not isinstance(found := analysis.modes, ByMode):
        return
    [together] = tables.with_intervals(found.b10.to_frame().T).values()
    yield (
        f"By failure mode, under {found.posterior.family.label}.{place(analysis)} With every mode "
        f"at work, B10 is {together}. The modes are taken to be independent, which such data "
        "cannot test."
    )
    rows = {
        mode: {"failures seen": number(count), **tables.with_intervals(found.table.loc[mode], gap)}
        for mode, count in found.failures.items()
    }
    headings = {key: label.format("the mode") for key, label in MODE_LABELS.items()}
    yield pd.DataFrame.from_dict(rows, orient="index").rename(columns=headings)


def place(analysis: AnalysisState) -> str:
    """For a regression, a sentence naming the first row of covariates asked for, or their mean."""
    at = analysis.asked.rows()
    stated = [] if at is None else [f"{name} = {number(at[name].iloc[0])}" for name in at]
    where = ", ".join(stated) or "the mean of the covariates"
    return f" At {where}." if analysis.is_regression else ""


def blocks(analysis: AnalysisState) -> Iterator[Block]:
    yield from (verdict.headline(analysis), *verdict.reasons(analysis), BLANK_LINE)
    yield from (*answer(analysis), *each_mode(analysis), *each_law(analysis))
    if analysis.group_checks:
        yield from (f"{analysis.featured}, checked by group", tables.groups(analysis.group_checks))
    yield from (f"Warning: {caution}" for caution in cautions(analysis))


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"pm_lifedist": VERSION, "Python": platform.python_version(), **libraries}
