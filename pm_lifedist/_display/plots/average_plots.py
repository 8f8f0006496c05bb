"""The plausible laws, which agree where there are data and fan out beyond them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib.axes import Axes

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import DATA, GUIDE
from pm_lifedist._display.plots.empirical_curves import EmpiricalCurves
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.choice.fit_average import FitAverage
from pm_lifedist._inference.comparison.rows import law_at
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import central_bounds, covariate_table, draws_of
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import AMOUNT, RELIABILITY, Quantity

if TYPE_CHECKING:
    from pm_lifedist._inference.choice.model_average import ModelAverage

_GRID = 41
_KEY_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.45, -0.17), "ncols": 2, "frameon": False}
_LEAST_WEIGHT_SHOWN, _MOST_LAWS_SHOWN = 0.005, 8
# The view runs from about B0.5 to B80, but no further than this many times the last time seen.
_SHARES_IN_VIEW, _MOST_REACH = (0.005, 0.8), 10.0


def _members(average: ModelAverage | FitAverage) -> Mapping[str, LawDraws]:
    if isinstance(average, FitAverage):
        return {label: draws_of(fit) for label, fit in average.fits.items()}
    from pm_lifedist._inference.choice.model_average import ModelAverage

    if not isinstance(average, ModelAverage):
        raise ModelError(
            "this plot takes an average, as made by average or held by an analysis as .average, "
            f"not {type(average).__name__}"
        )
    return {label: draws_of(posterior) for label, posterior in average.posteriors.items()}


def plausible_laws(
    average: ModelAverage | FitAverage,
    ax: Axes | None = None,
    *,
    paper: Literal["survival", "weibull"] = "survival",
    level: float = 0.95,
    covariates: Covariates = None,
) -> Axes:
    """Each law of an average, out beyond the data, over the average's pointwise band.

    Args:
        average: From `average`, or an analysis's `average`.
        ax: Where to draw; by default a new figure.
        paper: "survival" for the share surviving, or "weibull" for the per cent failed on Weibull
            paper, which stretches the early failures.
        level: The level of the band, which holds at each time on its own.
        covariates: For a regression, the one row at which to draw; by default their mean.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> both = pml.average([pml.fit(fans, law) for law in ("Weibull", "LogNormal")])
        >>> pml.plots.plausible_laws(both, paper="weibull").get_ylabel()
        'Per cent failed'
    """
    if paper not in ("survival", "weibull"):
        raise ModelError(f"paper is 'survival' or 'weibull', not {paper!r}")
    members, weights = _members(average), average.weights
    labels = sorted(weights, key=lambda label: -weights[label])[:_MOST_LAWS_SHOWN]
    labels = [label for label in labels if weights[label] >= _LEAST_WEIGHT_SHOWN]
    leading, on_paper = members[labels[0]], paper == "weibull"
    is_regression = any(draws.formulas or draws.conditions.any() for draws in members.values())
    at = None if covariates is None else covariate_table(covariates, is_regression)
    if at is not None and len(at) != 1:
        raise ModelError("this plot shows one row of covariates; draw one for each")
    observed, ax = EmpiricalCurves(leading.data), chart.axes(ax)

    lives = Quantity(
        lambda draws: np.hstack([law_at(draws, at).ppf(p) for p in _SHARES_IN_VIEW]), [AMOUNT] * 2
    )
    early, late = np.median([np.median(lives(members[label]), axis=0) for label in labels], axis=0)
    if is_regression and np.isfinite(late):
        first, last = early, 1.5 * late
    else:
        last = np.clip(late, 1.5 * observed.last, _MOST_REACH * observed.last)
        first = min(early, 0.7 * observed.positions()[0].min(initial=observed.last))
    first = max(first, 1e-8 * last)
    times = np.geomspace(first, last, _GRID) if on_paper else np.linspace(0, last**0.5, _GRID) ** 2
    hazards = Quantity(
        lambda draws: law_at(draws, at).cumulative_hazard(times), [RELIABILITY] * _GRID
    )

    def height(survival: Floats) -> Floats:
        return 100 * (1 - survival) if on_paper else survival

    _, lower, upper = height(central_bounds(average, hazards, level)).T
    band = f"{100 * level:g}% band" + " of the average" * (len(members) > 1)
    ax.fill_between(times, lower, upper, color=GUIDE, alpha=0.25, linewidth=0, label=band)
    shown = []
    for position, label in enumerate(labels):
        shown.append(height(np.exp(-np.median(hazards(members[label]), axis=0))))
        name = f"{label} ({weights[label]:.0%})" if len(members) > 1 else label
        style = chart.line_style(position)
        ax.plot(times, shown[-1], linewidth=1.3, label=chart.legend_label(name), **style)
    if not is_regression:
        seen, failed = observed.positions() if on_paper else observed.corners()
        failed = _among_all(failed if on_paper else 1 - failed, observed, leading)
        marks: dict[str, Any] = {"ls": "", "marker": "o", "markersize": 3.5} if on_paper else {}
        ax.plot(seen, height(1 - failed), color=DATA, label=observed.label, **marks)
        ax.axvline(observed.last, color=GUIDE, linewidth=1, label="end of the data")
        shown.append(height(1 - failed))
    ax.set_xlim(times[0], last)
    x = chart.in_unit("Time", observed.data)
    if on_paper:
        chart.weibull_paper(ax, np.r_[shown[0], shown[-1]].clip(1e-3, 99.9))
        return chart.labelled(ax, x, "Per cent failed", **_KEY_BELOW)
    ax.set_ylim(0, 1.02)
    return chart.labelled(ax, x, "Share surviving", **_KEY_BELOW)


def mark_points(ax: Axes, marks: Mapping[tuple[str, str], Sequence[tuple[float, float]]]) -> None:
    """Add ages and per cents failed to the plot on Weibull paper, by their label and marker."""
    for (label, marker), points in marks.items():
        if finite := [point for point in points if 0 < point[0] < np.inf]:
            ages, percents = np.transpose(finite)
            ax.plot(ages, percents, marker, markersize=9, label=label, zorder=5)
            (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
            ax.set_xlim(min(left, ages.min() / 1.3), max(right, ages.max() * 1.3))
            ax.set_ylim(min(low, percents.min() / 1.5), max(high, min(percents.max() * 1.5, 99.9)))
    chart.labelled(ax, ax.get_xlabel(), ax.get_ylabel(), **_KEY_BELOW)


def _among_all(failed: Floats, observed: EmpiricalCurves, draws: LawDraws) -> Floats:
    """Turn shares failed within a truncation window into shares of all units, using the law."""
    law = bound_law_of(law_at(draws, None))
    with np.errstate(all="ignore"):
        window = log_within(law, np.array(observed.origin), np.array(observed.horizon))
        return np.median(np.exp(law.logcdf(observed.origin))) + np.median(np.exp(window)) * failed
