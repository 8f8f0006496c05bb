"""Joint likelihood regions."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from pm_lifedist._base.errors import ModelError
from pm_lifedist._display.plots.axes import (
    axes,
    labelled,
    legend_label,
    line_style,
    plain_log_ticks,
    require,
)
from pm_lifedist._inference.bounds.region import Region


def region(regions: Region | Mapping[str, Region], ax: Axes | None = None) -> Axes:
    """Joint likelihood regions with their estimates. A side that the data leave open has no edge.

    Args:
        regions: One from `Fit.region`, or several of the same two parameters by label, as for two
            designs or two levels.
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("bearing_cage"), "Weibull")
        >>> pml.plots.region(fit.region("scale", "shape")).get_ylabel()
        'shape'
    """
    by_label = dict(regions) if isinstance(regions, Mapping) else {"": regions}
    for one in by_label.values():
        require(one, Region, "Fit.region")
    pairs = {tuple(one.estimate) for one in by_label.values()}
    if len(pairs) != 1:
        raise ModelError("give one or more regions of the same two parameters, in the same order")
    [(first, second)], ax = pairs, axes(ax)
    xs = np.concatenate([one.outline.index for one in by_label.values()])
    ys = np.concatenate([one.outline.to_numpy().ravel() for one in by_label.values()])
    ys = ys[np.isfinite(ys) & (ys != 0)]
    for values, set_scale in ((xs, ax.set_xscale), (ys, ax.set_yscale)):
        if len(values) and 0 < 30 * values.min() < values.max():
            set_scale("log")

    for position, (label, one) in enumerate(by_label.items()):
        edges, style = one.outline.replace([0, np.inf, -np.inf], np.nan), line_style(position)
        name = f"{label}: " * bool(label) + f"{100 * one.level:g}% likelihood region"
        ax.plot(edges.index, edges["lower"], label=legend_label(name), **style)
        ax.plot(edges.index, edges["upper"], **style)
        if one.outline.index[0] <= one.estimate[first] <= one.outline.index[-1]:
            ax.plot(*one.estimate.values(), "o", color=style["color"], markersize=4)
    ax.set_ylim(ax.get_ylim())
    for position, one in enumerate(by_label.values()):
        lower, upper = one.outline.clip(*ax.get_ylim()).to_numpy().T
        ax.fill_between(one.outline.index, lower, upper, color=f"C{position}", alpha=0.15, lw=0)
    for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.get_scale() == "log"):
        plain_log_ticks(axis)
    return labelled(ax, first, second)
