"""Plots of posteriors and their predictive checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from pm_lifedist._data.lifetimes import Floats, Lifetimes, has_intervals
from pm_lifedist._errors import ModelError, suggestion
from pm_lifedist._estimate.status import CONVERGED
from pm_lifedist._families.parameters import POSITIVE, Domain
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._printing import number
from pm_lifedist._report.axes import (
    DATA,
    GUIDE,
    SHADE,
    axes,
    given_entry,
    in_unit,
    labelled,
    plain_log_ticks,
    require,
)

if TYPE_CHECKING:
    from pm_lifedist._bayes.checks import PredictiveCheck
    from pm_lifedist._bayes.comparison import Comparison

_BAND = {"color": "C0", "alpha": 0.25, "linewidth": 0}
_KOLMOGOROV_95 = float(special.kolmogi(0.05))


def _unconstrained(domain: Domain, values: Floats) -> Floats:
    """The values on the whole real line, without those at an end of the domain."""
    with np.errstate(all="ignore"):
        free = domain.unconstrain(NUMPY, values)
    return free[np.isfinite(free)]


def _smoothed(draws: Floats, domain: Domain, grid: Floats) -> Floats:
    """A kernel density, made on the unconstrained scale so that none spills out of the domain."""
    free = _unconstrained(domain, draws)
    spread = np.ptp(np.quantile(free, [0.25, 0.75])) if len(free) else 0
    if not spread:
        return np.full(len(grid), np.nan)
    width = spread * len(free) ** -0.2
    gaps = (grid[:, None] - free).clip(-40 * width, 40 * width) / width
    kernels = np.exp(-(gaps**2) / 2).sum(axis=1) / (np.sqrt(2 * np.pi) * width * len(draws))
    return kernels * np.exp(-domain.log_jacobian(NUMPY, grid))


def posterior(comparison: Comparison, name: str, ax: Axes | None = None) -> Axes:
    """The posterior of one row of a comparison's table, with its prior, the MLE and the MAP."""
    from pm_lifedist._bayes.comparison import Comparison

    require(comparison, Comparison, "compare")
    names, domains, quantity = comparison._rows
    if name not in names:
        raise ModelError(
            f"the comparison has no row {name!r}.{suggestion(name, names)} "
            f"Choose from {'; '.join(names)}"
        )
    position, row, ax = names.index(name), comparison.table.loc[name], axes(ax)
    domain, level = domains[position], f"{100 * comparison.level:g}%"
    draws, prior = (
        comparison.posterior._evaluate(quantity, group)[:, position]
        for group in ("posterior", "prior")
    )
    free = _unconstrained(domain, draws)
    if not len(free) or not np.ptp(free):
        ax.text(0.5, 0.5, f"{number(float(row['median']))} in every draw", ha="center")
        return labelled(ax, name, "Density")

    low, high = np.quantile(free, [0.002, 0.998])
    # A wild MLE or interval may widen the view only so far, or the posterior would vanish.
    marks = _unconstrained(domain, row[["mle", "mle_lower", "mle_upper", "map"]].to_numpy(float))
    ends = np.r_[low, high, marks[np.abs(marks - (low + high) / 2) < high - low]]
    grid = np.linspace(ends.min() - (high - low) / 20, ends.max() + (high - low) / 20, 300)
    values = domain.constrain(NUMPY, grid)
    in_logs = domain == POSITIVE and values[-1] > 20 * values[0]
    heights, prior_heights = (
        _smoothed(sample, domain, grid) * (values if in_logs else 1) for sample in (draws, prior)
    )

    infinite = np.isinf(draws).mean()
    label = f"posterior ({infinite:.1%} infinite)" if infinite else "posterior"
    ax.plot(values, heights, color="C0", label=label)
    inside = (values >= row["lower"]) & (values <= row["upper"])
    ax.fill_between(values, heights, where=inside, label=f"{level} credible interval", **_BAND)
    ax.plot(values, prior_heights, color=GUIDE, linestyle="--", label="prior")
    peak = np.nan_to_num(heights).max() or 1.0
    for key, fit, style in (
        ("mle", comparison.mle, {"color": "C1"}),
        ("map", comparison.map, {"color": DATA, "linestyle": ":"}),
    ):
        notes = [fit.status] * (fit.status != CONVERGED)
        notes += ["off the scale"] * (not values[0] <= row[key] <= values[-1])
        label = ", ".join([f"{key.upper()} {number(float(row[key]))}", *notes])
        ax.plot([row[key]] * 2, [0, 1.05 * peak], label=label, **style)
    if np.isfinite(bounds := row[["mle_lower", "mle_upper"]].to_numpy(float)).all():
        ax.plot(bounds, [1.05 * peak] * 2, "|-", color="C1", label=f"{level} confidence interval")
    ax.set(xscale="log" if in_logs else "linear", xlim=values[[0, -1]], ylim=(0, 1.5 * peak))
    if in_logs:
        plain_log_ticks(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=6)
    is_life = name.startswith(("B10", "median life"))
    x = in_unit(name, comparison.mle.data) if is_life else name
    y = "Density of the logarithm" if in_logs else "Density"
    return labelled(ax, x, y, loc="upper center", ncols=2, frameon=False, columnspacing=1)


def _require_check(check: PredictiveCheck) -> None:
    from pm_lifedist._bayes.checks import PredictiveCheck

    require(check, PredictiveCheck, "check()")


def _data_label(data: Lifetimes) -> str:
    return "data, placed within their intervals" if has_intervals(data) else "data"


def predictive_survival(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """The data's Kaplan-Meier curve, over the band of those of the replicates."""
    _require_check(check)
    table, ax = check.survival, axes(ax)
    times = table.index.to_numpy()
    ax.fill_between(times, table["lower"], table["upper"], label="95% of replicates", **_BAND)
    ax.plot(times, table["median"], color="C0", label="median of replicates")
    ax.step(times, table["observed"], where="post", color=DATA, label=_data_label(check.data))
    return labelled(ax, in_unit("Time", check.data), given_entry("Share surviving", times[0]))


def predictive_density(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """The histogram of observed failures, over the band of those of the replicates."""
    _require_check(check)
    table, ax = check.density, axes(ax)
    edges = np.r_[table.index.left, table.index.right[-1]]
    lower = table["lower"].to_numpy()
    ax.stairs(table["upper"], edges, baseline=lower, fill=True, label="95% of replicates", **_BAND)
    ax.stairs(table["median"], edges, baseline=None, color="C0", label="median of replicates")
    ax.plot(table.index.mid, table["observed"], "o", color=DATA, label=_data_label(check.data))
    ax.set_ylim(0, 1.5 * table.to_numpy().max() or 1)
    return labelled(ax, in_unit("Time", check.data), "Density of observed failures")


def loo_pit(check: PredictiveCheck, ax: Axes | None = None) -> Axes:
    """How far the LOO-PIT values' distribution is from uniform, with Kolmogorov's 95% band."""
    _require_check(check)
    if check.loo_pit is None:
        raise ModelError("a prior check has no LOO-PIT values; use a posterior's check()")
    values, ax = np.sort(check.loo_pit), axes(ax)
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
    return labelled(ax, "LOO-PIT value", "Empirical CDF minus uniform", loc="upper center", ncols=2)
