"""Weibull paper: axes on which a Weibull law is a straight line."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from pm_lifedist._display.plots.axes import SHADE, plain_log_ticks
from pm_lifedist._numerics.namespace import Floats

_PERCENT_TICKS = (1e-5, 1e-4, 0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 90, 99, 99.99)


def _height(percent: Floats) -> Floats:
    return np.log(-np.log1p(-np.clip(percent / 100, 1e-300, 1 - 1e-16)))


def _percent(height: Floats) -> Floats:
    return -100 * np.expm1(-np.exp(np.minimum(height, 10)))


def weibull_paper(ax: Axes, percent: Floats) -> None:
    """Rule axes of per cent failed against time, with room around the per cents given."""
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(_height, _percent))
    limits = np.array([_height(percent).min() - 0.7, _height(percent).max() + 0.5])
    ax.set_ylim(*_percent(limits).clip(max=100 - 1e-12))
    ticks = [tick for tick in _PERCENT_TICKS if np.ptp(limits) < 9 or tick not in (2, 5, 20, 99)]
    ax.yaxis.set_major_locator(ticker.FixedLocator(ticks))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    plain_log_ticks(ax.xaxis)
    ax.grid(color=SHADE)
