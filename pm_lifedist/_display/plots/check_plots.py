"""Plots of predictive checks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from numpy.typing import ArrayLike
from scipy import special

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.printing import number
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import BAND, DATA, GUIDE, SHADE

if TYPE_CHECKING:
    import pandas as pd

    from pm_lifedist._predict.checks.check import PredictiveCheck

_KOLMOGOROV_95 = float(special.kolmogi(0.05))
_RIGHT_MODEL = "95% band of a right model"
_MOST_NAMED = 15


def _require_check(check: PredictiveCheck) -> None:
    from pm_lifedist._predict.checks.check import PredictiveCheck

    chart.require(check, PredictiveCheck, "check()")


def _data_label(data: Lifetimes) -> str:
    return "data, placed within their intervals" if has_intervals(data) else "data"


def excess_failures(
    check: PredictiveCheck, by: str | ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Observed less expected failures, in a band that a right model leaves 5% of the time.

    They are summed over age, or over a column's numbers, so the line climbs where failures are too
    many and falls where they are too few. For categories, each level stands alone.

    Args:
        check: The result of a posterior's `check`.
        by: A column, a term or a `pm.Data` by name, or a value for each row. By default, age.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> post = pml.sample(pml.datasets.load("motor_insulation"), "Weibull", seed=1)
        >>> axes = pml.plots.excess_failures(post.check(), by="temp")
    """
    from pm_lifedist._predict.checks.check import posterior_cohort
    from pm_lifedist._predict.checks.excess import excess
    from pm_lifedist._predict.checks.questions.covariates import column_for
    from pm_lifedist._predict.checks.questions.no_covariates import is_category

    _require_check(check)
    if (cohort := posterior_cohort(check)) is None:
        raise ModelError("a prior check has no expected failures; use a posterior's check()")
    name, column = chart.in_unit("Age", check.data), None
    if by is not None:
        name, column = column_for(cohort.draws, by)
    table, is_cumulative = excess(cohort, column), column is None or not is_category(column)
    ax = chart.axes(ax)
    ax.axhline(0, color=GUIDE, linewidth=1)
    (_running_excess if is_cumulative else _excess_in_levels)(ax, table)
    low, high = table.min(axis=None), table.max(axis=None)
    room = (high - low) or 1
    ax.set_ylim(low - 0.05 * room, high + 0.25 * room)
    y = "Observed less expected failures" + ",\ncumulative" * is_cumulative
    return chart.labelled(ax, name, y, loc="upper center", ncols=2)


def _running_excess(ax: Axes, table: pd.DataFrame) -> None:
    places = table.index.to_numpy()
    ax.fill_between(places, table["lower"], table["upper"], label=_RIGHT_MODEL, **BAND)
    marker = "o" if len(places) <= _MOST_NAMED else ""
    ax.plot(places, table["excess"], color=DATA, marker=marker, label="data")
    if places.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    # A linear axis would squeeze the first places against its start.
    if (
        places.dtype.kind == "f"
        and 0 < 30 * np.quantile(places, 0.25) < places[-1]
        and places[0] > 0
    ):
        ax.set_xscale("log")
        chart.plain_log_ticks(ax.xaxis)


def _excess_in_levels(ax: Axes, table: pd.DataFrame) -> None:
    places, (excess, lower, upper) = np.arange(len(table)), table.to_numpy().T
    ax.bar(places, upper - lower, 0.7, lower, label=_RIGHT_MODEL, **BAND)
    ax.plot(places, excess, "o", color=DATA, markersize=6 if len(places) < 30 else 3, label="data")
    if len(places) > _MOST_NAMED:  # Name only the levels that stand out most.
        beyond = np.maximum(excess - upper, lower - excess)
        places = np.sort(np.argsort(-beyond)[: np.clip((beyond > 0).sum(), 1, _MOST_NAMED // 2)])
    names = [number(level) for level in table.index[places]]
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if sum(map(len, names)) > 30 else {}
    ax.set_xticks(places, names, parse_math=False, **slant)


def predictive_survival(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """The data's Kaplan-Meier curve, over the band of those of the replicates.

    Args:
        check: The result of a posterior's `check` or `prior_check`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> axes = pml.plots.predictive_survival(post.check())
    """
    _require_check(check)
    table, ax = check.survival, chart.axes(ax)
    times = table.index.to_numpy()
    ax.fill_between(times, table["lower"], table["upper"], label="95% of replicates", **BAND)
    ax.plot(times, table["median"], color="C0", label="median of replicates")
    ax.step(times, table["observed"], where="post", color=DATA, label=_data_label(check.data))
    y = chart.given_entry("Share surviving", times[0])
    return chart.labelled(ax, chart.in_unit("Time", check.data), y)


def predictive_density(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """The histogram of observed failures, over the band of those of the replicates.

    Args:
        check: The result of a posterior's `check` or `prior_check`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> axes = pml.plots.predictive_density(post.check())
    """
    _require_check(check)
    table, ax = check.density, chart.axes(ax)
    edges = np.r_[table.index.left, table.index.right[-1]]
    lower = table["lower"].to_numpy()
    ax.stairs(table["upper"], edges, baseline=lower, fill=True, label="95% of replicates", **BAND)
    ax.stairs(table["median"], edges, baseline=None, color="C0", label="median of replicates")
    ax.plot(table.index.mid, table["observed"], "o", color=DATA, label=_data_label(check.data))
    ax.set_ylim(0, 1.5 * table.to_numpy().max() or 1)
    return chart.labelled(ax, chart.in_unit("Time", check.data), "Density of observed failures")


def loo_pit(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """How far the LOO-PIT values' distribution is from uniform, with Kolmogorov's 95% band.

    Args:
        check: The result of a posterior's `check`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> axes = pml.plots.loo_pit(post.check())
    """
    _require_check(check)
    if check.loo_pit is None:
        raise ModelError("a prior check has no LOO-PIT values; use a posterior's check()")
    values, ax = np.sort(check.loo_pit), chart.axes(ax)
    size = len(values)
    corners = np.r_[0, np.repeat(values, 2), 1]
    gaps = np.repeat(np.arange(size + 1) / size, 2) - corners
    # Stephens' correction makes the limit good for small samples.
    limit = _KOLMOGOROV_95 / (np.sqrt(size) + 0.12 + 0.11 / np.sqrt(size))
    ax.axhspan(-limit, limit, color=SHADE, label="95% band if calibrated")
    ax.axhline(0, color=GUIDE, linewidth=1)
    ax.plot(corners, gaps, color="C0", label="data")
    reach = 1.5 * max(limit, np.abs(gaps).max())
    ax.set(xlim=(0, 1), ylim=(-reach, reach))
    y = "Empirical CDF minus uniform"
    return chart.labelled(ax, "LOO-PIT value", y, loc="upper center", ncols=2)
