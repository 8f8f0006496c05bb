"""The answer of an analysis as sentences and tables, for a terminal, a notebook and the page."""

import platform
from collections.abc import Iterator
from importlib import metadata

import pandas as pd

from pm_lifedist._base.printing import BLANK_LINE, Block, number
from pm_lifedist._base.version import VERSION
from pm_lifedist._display.text import lead, tables
from pm_lifedist._workflows.analysis import answers, verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.failure_modes import MODE_LABELS, ByMode
from pm_lifedist._workflows.analysis.state import AnalysisState

_LIBRARIES = ("pymc", "nutpie", "arviz", "numpy", "scipy", "pandas")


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
    if "average" in rows:
        half = f"{analysis.recommended} gets half the weight. The rest is shared among all"
        note = (
            f" {half if analysis.recommended else 'The weight goes'} by how well each law predicts "
            f"units left out (LOO). Near-copies of a law are skipped, or share its vote.{note}"
        )
    yield f"The answers under each law.{note}"
    yield pd.DataFrame.from_dict(rows, orient="index").drop(columns=lead.vague_rows(analysis))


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
    """The answer, what could make it mislead, and then the reasons for it."""
    reasons, has_answer = " ".join(verdict.reasons(analysis)), analysis.recommended is not None
    yield from (verdict.headline(analysis), "" if has_answer else reasons)
    yield from (*lead.statements(analysis), BLANK_LINE, *lead.figures(analysis), BLANK_LINE)
    yield from (*lead.forecasts(analysis), *each_mode(analysis))
    if warnings := [f"Warning: {caution}" for caution in cautions(analysis)]:
        yield from (*warnings, BLANK_LINE)
    if has_answer:
        yield from (f"Why {analysis.recommended}? {reasons}", BLANK_LINE)
    yield from each_law(analysis)


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"pm_lifedist": VERSION, "Python": platform.python_version(), **libraries}
