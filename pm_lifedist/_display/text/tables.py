"""Results as tables of text, narrow enough for a terminal, and shared with the HTML report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from pm_lifedist._base.printing import Block, number
from pm_lifedist._display.text import digits

if TYPE_CHECKING:
    from pm_lifedist._inference.comparison.result import Comparison
    from pm_lifedist._predict.checks.check import PredictiveCheck
    from pm_lifedist._workflows.analysis.group_checks import GroupCheck

# Each column's heading, and its decimals if not four significant digits.
Columns = Mapping[str, tuple[str, int | None]]

_MIXING: Columns = {
    "r_hat": ("R-hat", 3),
    "ess_bulk": ("bulk ESS", 0),
    "ess_tail": ("tail ESS", 0),
    "mcse": ("MCSE", None),
    "prior_sensitivity": ("prior sensitivity", 2),
}
_LOO: Columns = {
    "elpd_loo": ("elpd", 2),
    "elpd_diff": ("difference", 2),
    "dse": ("its error", 2),
    "stacking_weight": ("stacking weight", 3),
}


def _shown(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    def cell(value: float, decimals: int | None) -> str:
        if pd.isna(value):
            return "-"
        return number(value) if decimals is None else f"{value:z,.{decimals}f}"

    cells = {
        heading: [cell(value, decimals) for value in table[key]]
        for key, (heading, decimals) in columns.items()
    }
    return pd.DataFrame(cells, list(table.index))


def _interval(level: float, prefix: str = "") -> Columns:
    tail = 50 * (1 - level)
    return {f"{prefix}lower": (f"{tail:g}%", None), f"{prefix}upper": (f"{100 - tail:g}%", None)}


def estimates(table: pd.DataFrame, level: float, side: str = "both") -> pd.DataFrame:
    bounds = _interval(level) if side == "both" else {side: (f"{100 * level:g}% {side}", None)}
    return _shown(table, {"estimate": ("estimate", None), **bounds})


def comparison_tables(comparison: Comparison) -> dict[str, pd.DataFrame]:
    """The comparison's table in three parts, by title."""
    from pm_lifedist._inference.comparison.result import shown_table

    (table, bounds), level = shown_table(comparison), comparison.level
    modes: Columns = {
        "mle": ("MLE", None),
        **_interval(level, "mle_"),
        "map": ("MAP", None),
        "map_shift": ("shift/SE", 2),
        **{key: (key, None) for key in comparison.others},
    }
    posterior: Columns = {"mean": ("mean", None), "median": ("median", None), **_interval(level)}
    return {
        f"The MLE with its bounds ({bounds}), and the MAP": _shown(table, modes),
        "Posterior, with its central interval": _shown(table, posterior),
        "Diagnostics of the draws": _shown(table, _MIXING),
    }


def check_blocks(check: PredictiveCheck) -> list[Block]:
    """The tests of the law and their verdict. An analysis warns once of the columns left out."""
    from pm_lifedist._predict.checks.check import law_examination, verdict_of
    from pm_lifedist._predict.checks.verdict import shown_tests

    own = law_examination(check)
    aside = "This checks the law alone. If a column that it leaves out matters, a warning says so."
    return [
        *shown_tests(own),
        aside * (len(own.questions) < len(check.tests)),
        *verdict_of(check, own),
    ]


def check_table(check: PredictiveCheck) -> pd.DataFrame:
    columns: Columns = {"observed": ("data", None), "median": ("replicates", None)}
    return _shown(check.statistics, {**columns, **_interval(0.95), "p_value": ("p-value", 3)})


def ranking_table(
    ranking: pd.DataFrame, by: str = "aic", with_weights: bool = True
) -> pd.DataFrame:
    columns = _LOO
    if by != "loo":
        weights = {"weight": (f"{by.upper()} weight", 3)} if with_weights else {}
        columns = {by: (by.upper(), 2), f"delta_{by}": ("difference", 2), **weights}
    return _shown(ranking, {**columns, "k": ("k", 0), "status": ("status", None)})


def with_intervals(table: pd.DataFrame, gap: str = " ") -> dict[str, str]:
    """Each row of estimate, lower and upper as one cell."""
    cells = {}
    for name, (estimate, lower, upper) in table.iterrows():
        middle, interval = digits.with_bounds(estimate, lower, upper, digits.is_a_share(name))
        cells[name] = middle if interval == "-" else f"{middle}{gap}({interval})"
    return cells


def groups(checks: Sequence[GroupCheck]) -> pd.DataFrame:
    rows = {
        name: {
            "units": number(check.data.n_units),
            "failures": number(check.data.n_failures),
            "check": "fails: " + "; ".join(misfits) if misfits else "passed",
        }
        for name, check, misfits in checks
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def forecast_blocks(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A row for each horizon, and a column for all failures and for each mode."""
    facts, columns = table.attrs, {}
    for first in range(0, table.shape[1], 3):
        name = table.columns[first].replace("_", " by ", 1)
        rows = table.iloc[:, first : first + 3].itertuples(index=False)
        columns[name] = [
            f"{digits.shown(mean, (upper - lower) / 2, False)} ({lower:,} to {upper:,})"
            for mean, lower, upper in rows
        ]
    spans = [f"within {number(float(h))} {facts['unit'] or ''}".strip() for h in table.index]
    which = "still running"
    if "warranty" in facts:
        which = f"still under warranty, until they reach age {number(facts['warranty'])}"
    return (
        f"Further failures among the {facts['units']:,} units {which}, with "
        f"{100 * facts['level']:g}% prediction intervals.",
        pd.DataFrame(columns, spans),
    )
