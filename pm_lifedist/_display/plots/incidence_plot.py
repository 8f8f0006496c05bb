"""The plot of failures by mode."""

import numpy as np
from matplotlib.axes import Axes

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.empirical import UNKNOWN, aalen_johansen
from pm_lifedist._data.lifetimes import Lifetimes, last_time
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import DATA, SHADE
from pm_lifedist._families.frozen.law import FrozenLaw, selected
from pm_lifedist._families.frozen.parts import check_parts
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import SingleModel, draws_of, explains_causes
from pm_lifedist._predict.quantities import percentiles
from pm_lifedist._predict.weighted_draws import evenly_spaced

_STEPS, _MOST_DRAWS = 600, 1000


def _incidences(law: FrozenLaw, times: Floats) -> dict[str, Floats]:
    """By mode, draw and time, given survival to `times[0]`, by the midpoint rule."""
    with np.errstate(all="ignore"):
        falls = -np.diff(np.exp(law.logsf(times) - law.logsf(times[:1])))
    shares = law.cause_shares((times[:-1] + times[1:]) / 2)
    return {
        mode: np.cumsum(np.nan_to_num(falls * share), axis=-1) for mode, share in shares.items()
    }


def _draw_data(ax: Axes, data: Lifetimes, modes: tuple[str, ...], origin: float) -> None:
    times, curves = aalen_johansen(data)
    corners = np.r_[origin, times, last_time(data)]

    def steps(causes: list[str]) -> Floats:
        total = sum((curves[cause] for cause in causes), np.zeros(len(times)))
        return np.r_[0, total, total.max(initial=0)]

    for position, mode in enumerate(modes):
        known = [cause for cause in curves if cause == mode]
        possible = [cause for cause in curves if cause == UNKNOWN or mode in cause.split("|")]
        ax.step(corners, steps(known), where="post", color=f"C{position}", linewidth=1)
        if possible != known:
            ax.step(corners, steps(possible), ":", where="post", color=f"C{position}", linewidth=1)
    ax.step([], [], color=DATA, linewidth=1, label="data (Aalen-Johansen)")
    if set(curves) - set(modes):
        ax.step([], [], ":", color=DATA, linewidth=1, label="with failures that may be by the mode")


def incidence(result: SingleModel, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The share of units that fail by each mode as they age, against the Aalen-Johansen estimate.

    Where some causes are unknown, a good fit lies between the steps for the failures known to be
    by a mode and the dotted ones for all that may be.

    Args:
        result: A fit, bootstrap or posterior of a `competing` family, to data with causes.
        ax: Where to draw; by default a new figure.
        level: The probability within the bands, which a fit does not have.

    Examples:
        >>> modes = pml.competing(early="Weibull", degradation="Weibull")
        >>> ax = pml.plots.incidence(pml.fit(pml.datasets.load("armature_bars"), modes))
    """
    if not isinstance(result, SingleModel):
        raise ModelError(f"this plot takes a fit or a posterior, not {type(result).__name__}")
    modes, draws = check_parts(result.family, "mode"), draws_of(result)
    if np.ptp(draws.conditions, axis=0).any():
        raise ModelError("a regression has a law for each row; check it with plots.residuals")
    if not explains_causes(result.family, draws.data):
        raise ModelError(
            "no cause in the data is matched to a mode; use plots.cdf for the whole law"
        )
    data, ax = draws.data, chart.axes(ax)
    origin = float(data.entry[data.count > 0].min())
    _draw_data(ax, data, modes, origin)
    # The hazard can be steep at the first ages, so the steps start short.
    times = origin + (last_time(data) - origin) * np.linspace(0, 1, _STEPS) ** 3
    laws = selected(draws.at(None), (len(draws), 1), (evenly_spaced(len(draws), _MOST_DRAWS),))
    for position, (mode, curves) in enumerate(_incidences(laws, times).items()):
        middle, lower, upper = percentiles(curves, level).T
        colour = f"C{position}"
        ax.plot(times[1:], middle, color=colour, linewidth=2.2, label=chart.legend_label(mode))
        if len(draws) > 1:
            ax.fill_between(times[1:], lower, upper, color=colour, alpha=0.15, linewidth=0)
    if len(draws) > 1:
        ax.fill_between([], [], color=SHADE, label=f"{100 * level:g}% interval")
    ax.set(xlim=(origin, None), ylim=(0, None))
    y = chart.given_entry("Share failed by the mode", origin)
    return chart.labelled(ax, chart.in_unit("Time", data), y, loc="upper left")
