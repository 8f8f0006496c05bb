"""Plots of the data alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.integrate import cumulative_trapezoid

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.conversion import Data, as_lifetimes
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import DATA, SHADE
from pm_lifedist._display.plots.empirical_curves import EmpiricalCurves
from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._predict.weighted_draws import evenly_spaced

_QUARTILES = np.array([0.25, 0.5, 0.75])
_MOST_ROWS = 1000


def _with_failures(data: Data) -> EmpiricalCurves:
    lifetimes = as_lifetimes(data)
    if not lifetimes.n_failures:
        raise DataError("no unit has failed, and this plot needs at least one failure")
    return EmpiricalCurves(lifetimes)


def box(data: Data, ax: Axes | None = None) -> Axes:
    """A box plot, with whiskers to the last failures within 1.5 box lengths.

    Unless the data are complete, the quartiles are those of the Kaplan-Meier or Turnbull curve.
    One that the curve does not reach is left out, and an arrow marks where observation ended.

    Args:
        data: Lifetimes with any kind of censoring, or failure times.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.box(pml.datasets.load("weeks_50"))
    """
    observed = _with_failures(data)
    data, curve, ax = observed.data, observed.curve, chart.axes(ax)
    if data.is_complete:
        order, ranks = np.argsort(data.time), _QUARTILES * (data.n_units - 1)
        below, above = (
            data.time[order][np.searchsorted(np.cumsum(data.count[order]), rank, side="right")]
            for rank in (np.floor(ranks), np.ceil(ranks))
        )
        first, median, third = below + ranks % 1 * (above - below)
    else:
        reached = np.searchsorted(1 - curve.survival, _QUARTILES - 1e-9)
        start, end, mass, after = (
            np.append(column, np.nan)[reached]
            for column in (curve.start, curve.end, curve.mass, curve.survival)
        )
        first, median, third = end - (end - start) * (1 - after - _QUARTILES) / mass
    failures = curve.end[curve.mass > 0]
    reach = 1.5 * (third - first)
    outlying = (failures < first - reach) | (failures > third + reach)
    inside = np.r_[failures[~outlying], first, third]
    ax.plot([np.nanmin(inside), np.nanmax(inside)], [0, 0], "|-", color=DATA, markersize=14)
    ax.plot(failures[outlying], np.zeros(outlying.sum()), "o", color=DATA, fillstyle="none")
    if np.isfinite(first):
        width, label = np.fmin(third, observed.last) - first, f"middle half of the {observed.label}"
        ax.barh(0, width, 0.5, first, color=SHADE, edgecolor=DATA, zorder=3, label=label)
    if np.isfinite(median):
        ax.plot([median] * 2, [-0.25, 0.25], color="C1", linewidth=2, zorder=4, label="median")
    if (left := curve.survival[-1]) > 1e-6:
        label = f"{left:.0%} outlast the observation"
        ax.plot([observed.last], [0], ">", color="C0", markersize=9, zorder=5, label=label)
    ax.use_sticky_edges = False
    ax.set(ylim=(-0.6, 1), yticks=[])
    return chart.labelled(ax, chart.in_unit("Time to failure", data), f"{data.n_units:,} units")


def timeline(data: Data, ax: Axes | None = None) -> Axes:
    """Every unit's time under observation, shortest at the top, and how it ended.

    Args:
        data: Lifetimes with any kind of censoring, or failure times.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> pml.plots.timeline(pml.datasets.load("generator_fans")).get_xlabel()
        'Age (hours)'
    """
    data, ax = as_lifetimes(data), chart.axes(ax)
    order = np.lexsort((data.entry, ~np.isfinite(data.upper), data.time))
    order = order[data.count[order] > 0]
    entry, lower, upper = data.entry[order], data.lower[order], data.upper[order]
    count = data.count[order]
    edges = np.r_[0, count.cumsum()]
    middle, failed = edges[1:] - count / 2, np.isfinite(upper)
    rows = _thinned(np.ones(len(order), dtype=bool))
    steps = np.r_[edges[rows], edges[-1]]

    def bars(start: Floats, end: Floats, **style: Any) -> None:
        left, right = (np.r_[x[rows], x[rows[-1]]] for x in (start, end))
        ax.fill_betweenx(steps, left, right, step="post", linewidth=0, **style)

    bars(entry, np.maximum(lower, entry), color=SHADE, label="seen working")
    if (vague := failed & (upper > lower)).any():
        label = f"failed in this span ({count[vague].sum():,})"
        bars(lower, np.where(vague, upper, lower), color="C3", alpha=0.4, label=label)
    for kind, marker, colour, name in (
        (~failed, ">", "C0", "still running"),
        (failed & ~vague, "x", "C3", "failed"),
    ):
        if len(marked := _thinned(kind)):
            label = f"{name} ({count[kind].sum():,})"
            ax.plot(lower[marked], middle[marked], marker, color=colour, markersize=4, label=label)
    ax.set_xlim(left=0)
    ax.set_ylim(1.02 * edges[-1], -0.02 * edges[-1])
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return chart.labelled(ax, chart.in_unit("Age", data), "Units, in order of age")


def _thinned(chosen: Flags) -> Indices:
    """The positions chosen or, where a plot could not tell them apart, an even sample of them."""
    rows = np.flatnonzero(chosen)
    return rows[evenly_spaced(len(rows), _MOST_ROWS)]


def ttt(data: Data, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: concave for a rising hazard, convex for a falling one.

    With censoring, both axes are scaled to their values at the last failure.

    Args:
        data: Lifetimes with any kind of censoring, or failure times.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.ttt(pml.datasets.load("weeks_50"))
    """
    observed = _with_failures(data)
    times, survival = observed.corners()
    on_test = np.r_[0, cumulative_trapezoid(survival, times)[1::2]]
    failed = 1 - survival[::2]
    ax = chart.axes(ax)
    ax.plot(failed / failed[-1], on_test / on_test[-1], color="C0", label=observed.label)
    chart.diagonal(ax, "constant hazard")
    return chart.labelled(ax, "Share of failures", "Scaled total time on test")
