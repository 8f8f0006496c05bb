"""What all the plots share: their axes, labels and colours."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.printing import number
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Floats

DATA, SHADE, GUIDE = "0.15", "0.86", "0.55"
BAND: dict[str, Any] = {"color": "C0", "alpha": 0.25, "linewidth": 0}
_LONGEST_LABEL = 40
_INVISIBLE = "\N{ZERO WIDTH SPACE}"
_MARKERS = "os^Dv<>PX"
_LINES = ("-", "--", "-.", ":")
_PERCENT_TICKS = (1e-5, 1e-4, 0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 90, 99, 99.99)


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def require(value: object, kind: type, origin: str) -> None:
    if not isinstance(value, kind):
        raise ModelError(
            f"this plot takes a {kind.__name__}, as made by {origin}, not {type(value).__name__}"
        )


def line_style(position: int) -> dict[str, Any]:
    """Series differ in more than colour, so that they survive printing in grey."""
    return {"color": f"C{position}", "linestyle": _LINES[position % len(_LINES)]}


def marker_style(position: int) -> dict[str, Any]:
    return {"color": f"C{position}", "marker": _MARKERS[position % len(_MARKERS)], "markersize": 4}


def in_unit(quantity: str, data: Lifetimes) -> str:
    if not data.unit:
        return quantity
    gap = "\n" if len(quantity + data.unit) > _LONGEST_LABEL else " "
    return f"{quantity}{gap}({data.unit})"


def given_entry(quantity: str, origin: float, horizon: float = math.inf) -> str:
    given = [f"survival to {number(float(origin))}"] if origin else []
    if horizon < math.inf:
        given.append(f"failure by {number(float(horizon))}")
    return f"{quantity},\ngiven {' and '.join(given)}" if given else quantity


def diagonal(ax: Axes, label: str | None = None, through: float = 0.0) -> None:
    ax.axline((through, through), slope=1, color=GUIDE, linewidth=1, zorder=1, label=label)


class _PlainTicks(ticker.Formatter):
    """Numbers as the tables write them, with more digits where ticks would otherwise repeat."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x + 0.0:,.10g}" if 1e-4 <= abs(x) < 1e9 else number(float(x) + 0.0)


def plain_log_ticks(axis: Axis) -> None:
    """Matplotlib's own labels collide on a log axis that spans less than a decade or two."""
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif high < 1e4 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    axis.set_major_formatter(_PlainTicks())
    axis.set_minor_formatter(ticker.NullFormatter())


def legend_label(name: str) -> str:
    """A user's name, guarded: Matplotlib leaves a label that starts with _ out of the legend."""
    return _INVISIBLE + name if name.startswith("_") else name


def labelled(ax: Axes, x: str, y: str, **legend: Any) -> Axes:
    """Add the labels and the legend as plain text, since a user's $ must not start mathematics."""
    for axis in (ax.xaxis, ax.yaxis):
        is_default = isinstance(axis.get_major_formatter(), ticker.ScalarFormatter)
        if is_default and max(map(abs, axis.get_view_interval())) >= 1000:
            axis.set_major_formatter(_PlainTicks())
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    texts = [ax.set_xlabel(x), ax.set_ylabel(y)]
    if ax.get_legend_handles_labels()[0]:
        for entry in ax.legend(**{"fontsize": "small", **legend}).get_texts():
            entry.set_text(entry.get_text().removeprefix(_INVISIBLE))
            texts.append(entry)
    for text in texts:
        text.set(parse_math=False, usetex=False)
    return ax


def _height(percent: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(percent / 100, 1e-300, 1 - 1e-16)))


def _percent(height: Floats) -> Floats:
    return -100 * np.expm1(-np.exp(np.minimum(height, 10)))


def weibull_paper(ax: Axes, percent: Floats) -> None:
    """Scale the axes so that a Weibull law is straight, with room around these per cents."""
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(_height, _percent))
    limits = np.array([_height(percent).min() - 0.7, _height(percent).max() + 0.5])
    ax.set_ylim(*_percent(limits).clip(max=100 - 1e-12))
    ticks = [tick for tick in _PERCENT_TICKS if np.ptp(limits) < 9 or tick not in (2, 5, 20, 99)]
    ax.yaxis.set_major_locator(ticker.FixedLocator(ticks))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    plain_log_ticks(ax.xaxis)
    ax.grid(color=SHADE)
