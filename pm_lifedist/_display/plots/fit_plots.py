"""Plots of fits: against the data, and the likelihood around them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.printing import number
from pm_lifedist._data.lifetimes import same_rows
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import DATA, GUIDE, SHADE
from pm_lifedist._display.plots.empirical_curves import EmpiricalCurves
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.bounds.profile import Profile
from pm_lifedist._inference.bounds.region import Region
from pm_lifedist._inference.results.fit import Fit, default_bounds, point_estimate_of
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.quantities import RELIABILITY, of_law

Fits = Fit | Iterable[Fit]

_GRID, _BAND_GRID = 400, 31


@dataclass(frozen=True)
class _PlottedFit:
    """A fitted law conditioned on a life between `origin` and `horizon`, like the data's curve."""

    label: str
    fit: Fit
    law: FrozenLaw
    origin: float
    horizon: float

    def _log_share(self, start: ArrayLike, end: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return log_within(bound_law_of(self.law), np.asarray(start), np.asarray(end))

    def cdf(self, time: Floats) -> Floats:
        within = self._log_share(self.origin, self.horizon)
        return np.exp(self._log_share(self.origin, time) - within)

    def pdf(self, time: Floats) -> Floats:
        return np.exp(self.law.logpdf(time) - self._log_share(self.origin, self.horizon))

    def hazard(self, time: Floats) -> Floats:
        if self.horizon == np.inf:
            return self.law.hazard(time)
        return np.exp(self.law.logpdf(time) - self._log_share(time, self.horizon))

    def ppf(self, share: Floats) -> Floats:
        window = np.array([self.origin, self.horizon])
        with np.errstate(all="ignore"):
            return bound_law_of(self.law).draw_between(share, *window)


_Curve = Callable[[_PlottedFit, Floats], Floats]
_OfSurvival = Callable[[Floats], Floats]


def _prepared(fits: Fits) -> tuple[list[_PlottedFit], EmpiricalCurves]:
    listed = list(fits) if isinstance(fits, Iterable) else [fits]
    if not listed:
        raise ModelError("there is nothing to plot; give at least one fit")
    for fit in listed:
        chart.require(fit, Fit, "fit")
        if fit.coef:
            raise ModelError("a regression has a law for each row; check it with plots.residuals")
        if not same_rows(point_estimate_of(fit).draws.whole_sample(), listed[0].data):
            raise ModelError("the fits are to different data; give each its own plot")
    observed, mixed = EmpiricalCurves(listed[0].data), len({fit.method for fit in listed}) > 1
    models = []
    for fit in listed:
        notes = ", ".join([fit.method] * mixed + [fit.status] * (fit.status != CONVERGED))
        label = f"{fit.family.label} ({notes})" if notes else fit.family.label
        window = observed.origin, observed.horizon
        models.append(_PlottedFit(chart.legend_label(label), fit, fit.distribution, *window))
    return models, observed


def _draw_curves(ax: Axes, models: list[_PlottedFit], times: Floats, curve: _Curve) -> Floats:
    values = np.array([curve(model, times) for model in models])
    for position, (model, row) in enumerate(zip(models, values, strict=True)):
        ax.plot(times, row, label=model.label, **chart.line_style(position))
    return values


def _over_bars(
    fits: Fits, ax: Axes | None, name: str, curve: _Curve, accumulated: _OfSurvival
) -> Axes:
    """Draw a density or hazard over the data's bars. `accumulated` maps S to its integral."""
    (models, observed), ax = _prepared(fits), chart.axes(ax)
    edges, survival = observed.bins()
    widths, label = np.diff(edges), observed.label
    with np.errstate(all="ignore"):
        heights = np.diff(accumulated(survival)) / widths
    heights[~np.isfinite(heights)] = np.nan
    ax.bar(edges[:-1], heights, widths, align="edge", color=SHADE, edgecolor="white", label=label)
    values = _draw_curves(ax, models, np.linspace(edges[0], edges[-1], _GRID)[1:], curve)
    # A rate can be infinite at either end of the support, and must not flatten the rest.
    inner = np.r_[heights, values[:, _GRID // 50 : -_GRID // 50].ravel()]
    ax.set_ylim(0, 1.4 * inner[np.isfinite(inner)].max(initial=0) or 1)
    origin = observed.origin if curve is _PlottedFit.pdf else 0
    y = chart.given_entry(name, origin, observed.horizon)
    return chart.labelled(ax, chart.in_unit("Time", observed.data), y)


def density(fits: Fits, ax: Axes | None = None) -> Axes:
    """Fitted densities over a histogram, whose areas are the falls of the data's survival curve.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.density(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    return _over_bars(fits, ax, "Density", _PlottedFit.pdf, np.negative)


def hazard(fits: Fits, ax: Axes | None = None) -> Axes:
    """Fitted hazards over the data's mean hazard in each bin that some unit outlasts.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.hazard(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    return _over_bars(fits, ax, "Hazard rate", _PlottedFit.hazard, lambda s: -np.log(s))


def _draw_band(
    ax: Axes, models: list[_PlottedFit], times: Floats, level: float | None, height: _OfSurvival
) -> None:
    """Shade the pointwise bounds of a single fit. `height` maps survival to the y axis."""
    if level is None or len(models) > 1:
        return
    [model] = models

    def cumulative_hazard(law: FrozenLaw, time: Floats) -> Floats:
        if model.horizon == np.inf:
            return law.cumulative_hazard(time) - law.cumulative_hazard(model.origin)
        return -np.log1p(-np.minimum(replace(model, law=law).cdf(time), 1))

    quantity = of_law(cumulative_hazard, times, None, RELIABILITY)
    bounds = default_bounds(model.fit, quantity, level)
    if bounds.method:
        label = f"{100 * level:g}% pointwise {bounds.name} band"
        lower, upper = height(bounds.table[:, 1:]).T
        ax.fill_between(times, lower, upper, color="C0", alpha=0.18, linewidth=0, label=label)


def _over_steps(
    fits: Fits, ax: Axes | None, level: float | None, name: str, height: _OfSurvival
) -> Axes:
    (models, observed), ax = _prepared(fits), chart.axes(ax)
    times, surviving = observed.corners()
    ax.plot(times, height(surviving), color=DATA, linewidth=1, label=observed.label)
    grid = np.linspace(observed.origin, observed.last, _GRID)
    _draw_curves(ax, models, grid, lambda model, time: height(1 - model.cdf(time)))
    # A band widens fastest at the first ages, so its grid is finest there.
    crowded = grid[0] + np.ptp(grid) * np.linspace(0, 1, _BAND_GRID) ** 1.5
    _draw_band(ax, models, crowded, level, height)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
    y = chart.given_entry(name, observed.origin, observed.horizon)
    return chart.labelled(ax, chart.in_unit("Time", observed.data), y)


def cdf(fits: Fits, ax: Axes | None = None, *, level: float | None = 0.95) -> Axes:
    """Fitted distribution functions over the empirical, Kaplan-Meier or Turnbull curve.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.
        level: That of a single fit's band, which holds at each time on its own. None leaves it out.

    Examples:
        >>> axes = pml.plots.cdf(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    ax = _over_steps(fits, ax, level, "Share failed", lambda surviving: 1 - surviving)
    ax.set_ylim(bottom=0)
    return ax


def survival(fits: Fits, ax: Axes | None = None, *, level: float | None = 0.95) -> Axes:
    """Fitted reliabilities over the empirical, Kaplan-Meier or Turnbull curve.

    Args:
        fits: A fit, or several to the same data.
        ax: Where to draw; by default a new figure.
        level: That of a single fit's band, which holds at each time on its own. None leaves it out.

    Examples:
        >>> pml.plots.survival(pml.fit(pml.datasets.load("generator_fans"), "Weibull")).get_ylabel()
        'Share surviving'
    """
    return _over_steps(fits, ax, level, "Share surviving", lambda surviving: surviving)


def pp(fits: Fits, ax: Axes | None = None) -> Axes:
    """The fitted share failed against the observed one, at each failure time.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.pp(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    (models, observed), ax = _prepared(fits), chart.axes(ax)
    times, failed = observed.positions()
    for position, model in enumerate(models):
        ax.plot(failed, model.cdf(times), ls="", label=model.label, **chart.marker_style(position))
    chart.diagonal(ax)
    y = chart.given_entry("Fitted share failed", observed.origin, observed.horizon)
    return chart.labelled(ax, "Observed share failed", y)


def qq(fits: Fits, ax: Axes | None = None) -> Axes:
    """The failure times against the fitted quantiles. An infinite quantile is left out.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> axes = pml.plots.qq(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    (models, observed), ax = _prepared(fits), chart.axes(ax)
    times, failed = observed.positions()
    for position, model in enumerate(models):
        ax.plot(model.ppf(failed), times, ls="", label=model.label, **chart.marker_style(position))
    chart.diagonal(ax, through=observed.origin)
    x = chart.in_unit("Fitted quantile", observed.data)
    return chart.labelled(ax, x, chart.in_unit("Observed time", observed.data))


def weibull(fits: Fits, ax: Axes | None = None, *, level: float | None = 0.95) -> Axes:
    """Per cent failed against time on Weibull paper, where a Weibull law is a straight line.

    Args:
        fits: A fit, or several to the same data. For a regression, use `residuals`.
        ax: Where to draw; by default a new figure.
        level: That of a single fit's band, which holds at each time on its own. None leaves it out.

    Examples:
        >>> axes = pml.plots.weibull(pml.fit(pml.datasets.load("weeks_50"), "Weibull"))
    """
    (models, observed), ax = _prepared(fits), chart.axes(ax)
    times, failed = observed.positions()
    ax.plot(times, 100 * failed, "o", color=DATA, markersize=3.5, label=observed.label)
    first = observed.origin + 0.8 * (times.min(initial=observed.last) - observed.origin)
    grid = np.geomspace(first, observed.last, _GRID)
    fitted = _draw_curves(ax, models, grid, lambda model, time: 100 * model.cdf(time))
    band_grid = np.geomspace(first, observed.last, _BAND_GRID)
    _draw_band(ax, models, band_grid, level, lambda surviving: 100 * (1 - surviving))
    chart.weibull_paper(ax, 100 * failed if len(failed) else fitted)
    y = chart.given_entry("Per cent failed", observed.origin, observed.horizon)
    return chart.labelled(ax, chart.in_unit("Time", observed.data), y)


def residuals(fit: Fit, ax: Axes | None = None) -> Axes:
    """The cumulative hazard of the Cox-Snell residuals, which a good fit puts on the diagonal.

    Args:
        fit: Any fit, with or without covariates.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> motors = pml.datasets.load("motor_insulation")
        >>> fit = pml.fit(motors, "Weibull", formula="arrhenius(temp)")
        >>> axes = pml.plots.residuals(fit)
    """
    chart.require(fit, Fit, "fit")
    (values, failed), ax = EmpiricalCurves(fit.residuals()).positions(), chart.axes(ax)
    label = chart.legend_label(fit.family.label)
    ax.plot(values, -np.log1p(-failed), ls="", label=label, **chart.marker_style(0))
    chart.diagonal(ax, "perfect fit")
    return chart.labelled(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")


def profile(profile: Profile, ax: Axes | None = None) -> Axes:
    """A profile log-likelihood, with the estimate and the cut that gives its interval.

    Args:
        profile: The result of `Fit.profile`.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
        >>> axes = pml.plots.profile(fit.profile("shape"))
    """
    chart.require(profile, Profile, "Fit.profile")
    ax, values = chart.axes(ax), profile.curve.index.to_numpy()
    ax.plot(values, profile.curve.to_numpy(), color="C0")
    ax.axvline(profile.estimate, color=DATA, linewidth=1, label=f"MLE {number(profile.estimate)}")
    ax.axhline(profile.cutoff, color=GUIDE, linestyle="--", linewidth=1)
    lower, upper = profile.interval
    label = f"{100 * profile.level:g}% interval, {number(lower)} to {number(upper)}"
    ax.axvspan(max(lower, values[0]), min(upper, values[-1]), color=SHADE, zorder=0, label=label)
    ax.set_ylim(bottom=max(profile.curve.min(), profile.cutoff - 3))
    if 0 < 30 * values[0] < values[-1]:
        ax.set_xscale("log")
        chart.plain_log_ticks(ax.xaxis)
    return chart.labelled(ax, profile.name, "Profile log-likelihood")


def region(regions: Region | Mapping[str, Region], ax: Axes | None = None) -> Axes:
    """Joint likelihood regions with their estimates. A side that the data leave open has no edge.

    Args:
        regions: One from `Fit.region`, or several of the same two parameters by label, as for two
            designs or two levels.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("bearing_cage"), "Weibull")
        >>> pml.plots.region(fit.region("scale", "shape")).get_ylabel()
        'shape'
    """
    by_label = dict(regions) if isinstance(regions, Mapping) else {"": regions}
    for one in by_label.values():
        chart.require(one, Region, "Fit.region")
    pairs = {tuple(one.estimate) for one in by_label.values()}
    if len(pairs) != 1:
        raise ModelError("give one or more regions of the same two parameters, in the same order")
    [(first, second)], ax = pairs, chart.axes(ax)
    xs = np.concatenate([one.outline.index for one in by_label.values()])
    ys = np.concatenate([one.outline.to_numpy().ravel() for one in by_label.values()])
    ys = ys[np.isfinite(ys) & (ys != 0)]
    for values, set_scale in ((xs, ax.set_xscale), (ys, ax.set_yscale)):
        if len(values) and 0 < 30 * values.min() < values.max():
            set_scale("log")

    for position, (label, one) in enumerate(by_label.items()):
        edges, style = one.outline.replace([0, np.inf, -np.inf], np.nan), chart.line_style(position)
        name = f"{label}: " * bool(label) + f"{100 * one.level:g}% likelihood region"
        ax.plot(edges.index, edges["lower"], label=chart.legend_label(name), **style)
        ax.plot(edges.index, edges["upper"], **style)
        if one.outline.index[0] <= one.estimate[first] <= one.outline.index[-1]:
            ax.plot(*one.estimate.values(), "o", color=style["color"], markersize=4)
    ax.set_ylim(ax.get_ylim())
    for position, one in enumerate(by_label.values()):
        lower, upper = one.outline.clip(*ax.get_ylim()).to_numpy().T
        ax.fill_between(one.outline.index, lower, upper, color=f"C{position}", alpha=0.15, lw=0)
    for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.get_scale() == "log"):
        chart.plain_log_ticks(axis)
    return chart.labelled(ax, first, second)
