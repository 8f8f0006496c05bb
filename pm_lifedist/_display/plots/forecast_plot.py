"""The plot of a forecast."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from pm_lifedist._base.errors import ModelError
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import DATA, SHADE


def forecast(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The failures expected by each horizon, within their prediction interval.

    Args:
        table: A result's `forecast`, best for several horizons. Each failure mode gets a line.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("bearing_cage"), "Weibull")
        >>> ax = pml.plots.forecast(fit.forecast([100, 200, 300], seed=1))
    """
    if not isinstance(table, pd.DataFrame) or not {"expected", "lower", "upper"} <= set(table):
        raise ModelError("this plot takes the table that a result's forecast() returns")
    ax, facts, table = chart.axes(ax), table.attrs, table.sort_index()
    times = np.r_[0, table.index]
    counts = {name: np.r_[0, column] for name, column in table.items()}
    level = f"{100 * facts['level']:g}% " if "level" in facts else ""
    band = f"{level}prediction interval"
    ax.fill_between(times, counts["lower"], counts["upper"], color=SHADE, label=band)
    ax.plot(times, counts["expected"], "o-", color=DATA, markersize=4, label="expected")
    for position, name in enumerate(table.columns[3::3]):
        ax.plot(
            times, counts[name], label=name.replace("_", " by ", 1), **chart.line_style(position)
        )
    ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set(xlim=(0, None), ylim=(0, None))
    x = "Further time in service" + (f" ({facts['unit']})" if facts.get("unit") else "")
    y = "Failures under warranty" if "warranty" in facts else "Further failures"
    y += f" among {facts['units']:,} units" if "units" in facts else ""
    return chart.labelled(ax, x, y, loc="upper left")
