"""The plot of a posterior, beside its prior, the MLE and the MAP."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._base.printing import number
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import BAND, GUIDE
from pm_lifedist._numerics.domains import POSITIVE, Domain
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.status import CONVERGED

if TYPE_CHECKING:
    from pm_lifedist._inference.comparison.result import Comparison

_WIDE_KEY = {"ncols": 2, "framealpha": 1, "edgecolor": "none", "columnspacing": 1}
_DENSITY_LABELS = {
    "linear": "Density",
    "log": "Density of the logarithm",
    "logit": "Density of the log odds",
}
# Beyond these a probability, or the margin of its axis, rounds to 0 or 1.
_LOG_ODDS = (-600, 36.5)


def _unconstrained(domain: Domain, values: Floats) -> Floats:
    """The values on the whole real line, without those at an end of the domain."""
    with np.errstate(all="ignore"):
        free = domain.unconstrain(NUMPY, values)
    return free[np.isfinite(free)]


def _smoothed(draws: Floats, domain: Domain, grid: Floats) -> Floats:
    """A kernel density on the unconstrained scale, where none can spill out of the domain."""
    free = _unconstrained(domain, draws)
    spread = np.ptp(np.quantile(free, [0.25, 0.75])) if len(free) else 0
    if not spread:
        return np.full(len(grid), np.nan)
    width = spread * len(free) ** -0.2
    gaps = (grid[:, None] - free).clip(-40 * width, 40 * width) / width
    return np.exp(-(gaps**2) / 2).sum(axis=1) / (np.sqrt(2 * np.pi) * width * len(draws))


def _scale(domain: Domain, grid: Floats) -> str:
    """A log or logit axis, where a linear one would squeeze the density against one end."""
    if domain == POSITIVE and np.ptp(grid) > 3:
        return "log"
    return "logit" if (domain.lower, domain.upper) == (0, 1) and np.ptp(grid) > 6 else "linear"


def _probability_ticks(ax: Axes, log_odds: Floats) -> None:
    ticks = {}
    for place in np.linspace(log_odds[0], log_odds[-1], 11)[1::2]:
        tail = float(f"{special.expit(-abs(place)):.0e}")
        near_one = f"{1 - tail:g}" if tail >= 1e-5 else f"1 - {tail:g}"
        ticks[tail if place < 0 else 1 - tail] = f"{tail:g}" if place < 0 else near_one
    limits = ax.get_xlim()
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_xticks([], minor=True)
    ax.set_xlim(limits)


def posterior(comparison: Comparison, name: str, ax: Axes | None = None) -> Axes:
    """The posterior of one row of a comparison's table, with its prior, the MLE and the MAP.

    Args:
        comparison: The result of `compare`.
        name: A row of its table, such as "shape" or "B10".
        ax: Where to draw; by default a new figure.

    Examples:
        >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> axes = pml.plots.posterior(both, "B10")
    """
    from pm_lifedist._inference.comparison.result import Comparison, shown_table, table_rows
    from pm_lifedist._inference.comparison.rows import Subject
    from pm_lifedist._inference.posterior.result import sample_of

    chart.require(comparison, Comparison, "compare")
    rows = table_rows(comparison)
    names = list(rows.subjects)
    if name not in names:
        raise ModelError(
            f"the comparison has no row {name!r}.{suggestion(name, names)} "
            f"Choose from {'; '.join(names)}"
        )
    table, method = shown_table(comparison)
    position, row, ax = names.index(name), table.loc[name], chart.axes(ax)
    measure = rows.quantity.measures[position]
    domain = Domain(0, 1) if measure.is_reliability else measure.domain
    level = f"{100 * comparison.level:g}%"

    def drawn(group: str) -> Floats:
        sample = sample_of(comparison.posterior)
        laws = sample.prior_draws if group == "prior" else sample.draws
        return measure.shown(rows.quantity(laws)[:, position])

    draws = drawn("posterior")
    if (share := np.mean(draws == row["median"])) > 0.5:
        ax.text(0.5, 0.5, f"{number(float(row['median']))} in {share:.0%} of draws", ha="center")
        ax.set(xticks=[], yticks=[])
        return chart.labelled(ax, name, "Density")

    free = _unconstrained(domain, draws)
    low, high = np.quantile(free, [0.002, 0.998])
    # A wild MLE or interval may widen the view only so far, or the posterior would vanish.
    marks = _unconstrained(domain, row[["mle", "mle_lower", "mle_upper", "map"]].to_numpy(float))
    ends = np.r_[low, high, marks[np.abs(marks - (low + high) / 2) < high - low]]
    first, last = ends.min() - (high - low) / 20, ends.max() + (high - low) / 20
    if domain.is_bounded:
        first, last = max(first, _LOG_ODDS[0]), min(last, _LOG_ODDS[1])
    grid = np.linspace(first, last, 300)
    values, scale = domain.constrain(NUMPY, grid), _scale(domain, grid)
    stretch = np.exp(-domain.log_jacobian(NUMPY, grid)) if scale == "linear" else 1
    heights = _smoothed(draws, domain, grid) * stretch

    label = "posterior"
    if lost := 1 - len(free) / len(draws):
        label += f" ({lost:.1%} {'at a limit' if domain.is_bounded else 'infinite'})"
    ax.plot(values, heights, color="C0", label=label)
    inside = (values >= row["lower"]) & (values <= row["upper"])
    ax.fill_between(values, heights, where=inside, label=f"{level} credible interval", **BAND)
    with contextlib.suppress(ModelError):  # A model's flat prior has no draws.
        prior_heights = _smoothed(drawn("prior"), domain, grid) * stretch
        ax.plot(values, prior_heights, color=GUIDE, linestyle="--", label="prior")
    peak = np.nan_to_num(heights).max() or 1.0
    for key, fit, style in (("mle", comparison.mle, "C1-"), ("map", comparison.map, "k:")):
        notes = [fit.status] * (fit.status != CONVERGED)
        shown = values[0] <= row[key] <= values[-1]
        notes += ["off the scale"] * (not shown and not np.isnan(row[key]))
        label = ", ".join([f"{key.upper()} {number(float(row[key]))}", *notes])
        ax.plot([row[key] if shown else np.nan] * 2, [0, 1.05 * peak], style, label=label)
    if not np.isnan(bounds := row[["mle_lower", "mle_upper"]].to_numpy(float)).any():
        visible = bounds.clip(values[0], values[-1])
        ends_shown = (visible == bounds).tolist()
        label = f"{level} {method} bounds"
        ax.plot(visible, [1.05 * peak] * 2, "C1|-", markevery=ends_shown, label=label)
    ax.set(xscale=scale, xlim=values[[0, -1]], ylim=(0, 1.5 * peak))
    if scale == "log":
        chart.plain_log_ticks(ax.xaxis)
    elif scale == "logit":
        _probability_ticks(ax, grid)
    else:
        ax.locator_params(axis="x", nbins=6)
    is_life = rows.subjects[name] is Subject.LIFE
    x = chart.in_unit(name, comparison.posterior.data) if is_life else name
    return chart.labelled(ax, x, _DENSITY_LABELS[scale], loc="upper center", **_WIDE_KEY)
