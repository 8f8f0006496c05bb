"""Objectives that measure the distance from the Kaplan-Meier estimate.

Each is a sum over failures, weighted by the estimate's jumps. Without censoring every jump is
1 / n, and each reduces to its textbook form.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit, xlogy

from pm_lifedist._data.lifetimes import Lifetimes, unit_rows
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._model.objective.likelihood import rough_quantiles
from pm_lifedist._model.objective.sums import LossRows, Objective, stack
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Array, Floats
from pm_lifedist._numerics.probability import Probability


@dataclass(frozen=True)
class KaplanMeierSteps:
    """The Kaplan-Meier CDF just before and after each failed unit, in order, among `n` units."""

    n: int
    time: Floats
    before: Floats
    after: Floats

    @classmethod
    def of(cls, data: Lifetimes) -> "KaplanMeierSteps":
        units = unit_rows(data)
        units = units[data.lower[units] > 0]
        units = units[np.lexsort((~data.event[units], data.lower[units]))]
        failed, n = data.event[units], len(units)
        cdf = -np.expm1(np.cumsum(np.log1p(-failed[:-1].astype(float) / np.arange(n, 1, -1))))
        cdf = np.concatenate([[0.0], cdf, [1.0]])
        return cls(n, data.lower[units][failed], cdf[:-1][failed], cdf[1:][failed])

    @property
    def weight(self) -> Floats:
        return self.n * (self.after - self.before)

    @property
    def middle(self) -> Floats:
        return (self.before + self.after) / 2

    @property
    def position(self) -> Floats:
        return self.after * self.n / (self.n + 1)

    @property
    def median_rank(self) -> Floats:
        """Bernard's approximation, from the ranks as Johnson adjusts them for suspensions."""
        at_risk = np.rint((1 - self.before) / (self.after - self.before))
        rank = -(self.n + 1) * np.expm1(-np.cumsum(np.log1p(1 / at_risk)))
        return (rank - 0.3) / (self.n + 0.4)


def _integral_of_p_log_p(p: float) -> float:
    return float(xlogy(p * p, p) / 2 - p * p / 4)


# The constants are those that make each Anderson-Darling statistic 0 for a perfect fit.
def _left_constant(s: KaplanMeierSteps) -> float:
    return 2 * s.n * (_integral_of_p_log_p(s.after[-1]) - s.after[-1] ** 2 / 2)


def _right_constant(s: KaplanMeierSteps) -> float:
    top = s.after[-1]
    return 2 * s.n * (top**2 / 2 + _integral_of_p_log_p(1) - _integral_of_p_log_p(1 - top))


def _left_tail(p: Probability, target: Array) -> Array:
    return 2 * (p.xp.exp(p.log_cdf) - target * p.log_cdf)


def _right_tail(p: Probability, target: Array) -> Array:
    return -2 * (p.xp.exp(p.log_cdf) + (1 - target) * p.log_sf)


def _both_tails(p: Probability, target: Array) -> Array:
    return -2 * (target * p.log_cdf + (1 - target) * p.log_sf)


def _second_order(p: Probability, target: Array) -> Array:
    return 2 * (p.log_cdf + target * p.xp.exp(-p.log_cdf))


def _squared(p: Probability, target: Array) -> Array:
    return (p.xp.exp(p.log_cdf) - target) ** 2


def _squared_log(p: Probability, target: Array) -> Array:
    return (p.log_cdf - np.log(target)) ** 2


@dataclass(frozen=True)
class Distance:
    """constant + the sum over failures of weight * loss(F, target)."""

    loss: Callable[[Probability, Array], Array]
    target: Callable[[KaplanMeierSteps], Floats] = lambda s: s.middle
    weight: Callable[[KaplanMeierSteps], Array] = lambda s: 1.0
    constant: Callable[[KaplanMeierSteps], float] = lambda s: 0.0
    unit: Callable[[KaplanMeierSteps], float] = lambda s: 1.0

    def _row_loss(self, law: BoundLaw, log_time: Array, target: Array) -> Array:
        return self.loss(law.at(log_time, density=False), target)

    def __call__(self, space: Space, samples: Sequence[Lifetimes]) -> Objective:
        steps = [KaplanMeierSteps.of(data) for data in samples]
        arrays = [
            (s.weight * self.weight(s) * self.unit(s), np.log(s.time), self.target(s))
            for s in steps
        ]
        unit, constant = (np.array([get(s) for s in steps]) for get in (self.unit, self.constant))
        rows = stack(self._row_loss, arrays)
        return Objective(space, rows, rough_quantiles(samples), unit, constant)

    def of(self, p: Probability, steps: KaplanMeierSteps) -> Array:
        """The statistic, given the probabilities at the failures."""
        terms = steps.weight * self.weight(steps) * self.loss(p, self.target(steps))
        return terms.sum(axis=-1) + self.constant(steps)


anderson_darling = Distance(_both_tails, constant=lambda s: _left_constant(s) + _right_constant(s))
left_anderson_darling = Distance(_left_tail, constant=_left_constant)
right_anderson_darling = Distance(_right_tail, constant=_right_constant)
left_second_order = Distance(_second_order)
cramer_von_mises = Distance(
    _squared, constant=lambda s: float(np.sum(s.weight**3)) / (12 * s.n**2), unit=lambda s: 10.0
)
least_squares = Distance(_squared, lambda s: s.position, unit=lambda s: 10.0)
weighted_least_squares = Distance(
    _squared,
    lambda s: s.position,
    weight=lambda s: (s.n + 2) / (s.position * (1 - s.position)),
    unit=lambda s: 1 / s.n,
)
log_percentile = Distance(_squared_log, lambda s: (s.n * s.after - 0.3).clip(0.1) / (s.n + 0.25))


def _quantile_loss(law: BoundLaw, time: Array, log_odds: Array) -> Array:
    return (law.xp.exp(law.log_quantile(log_odds)) - time) ** 2


def percentile(space: Space, samples: Sequence[Lifetimes]) -> Objective:
    steps = [KaplanMeierSteps.of(data) for data in samples]
    unit = np.array([1 / (s.time.var() or s.time[0] ** 2) for s in steps])
    arrays = [
        (s.weight * factor, s.time, np.log(s.position / (1 - s.position)))
        for s, factor in zip(steps, unit, strict=True)
    ]
    return Objective(space, stack(_quantile_loss, arrays), rough_quantiles(samples), unit)


def _log_quantile_loss(law: BoundLaw, log_time: Array, log_odds: Array) -> Array:
    return (law.log_quantile(log_odds) - log_time) ** 2


def rank_regression(space: Space, samples: Sequence[Lifetimes]) -> Objective:
    """Least squares of log time on the median ranks, with every failure weighted alike."""
    steps = [KaplanMeierSteps.of(data) for data in samples]
    unit = np.array([1 / (np.log(s.time).var() if np.ptp(s.time) else 1.0) for s in steps])
    arrays = [
        (np.full(len(s.time), factor), np.log(s.time), logit(s.median_rank))
        for s, factor in zip(steps, unit, strict=True)
    ]
    return Objective(space, stack(_log_quantile_loss, arrays), rough_quantiles(samples), unit)


def largest_gap(cdf: Floats, before: Floats, after: Floats) -> Array:
    return np.maximum(after - cdf, cdf - before).max(axis=-1, keepdims=True)


def _kolmogorov_loss(
    width: float, law: BoundLaw, log_time: Array, before: Array, after: Array, root_n: Array
) -> Array:
    xp = law.xp
    cdf = xp.exp(law.at(log_time, density=False).log_cdf)
    largest = largest_gap(xp.value(cdf), before, after)
    if width == 0:
        return largest * root_n[:, :1]
    sharpness = root_n[:, :1] / width
    below, above = after - largest - cdf, cdf - before - largest
    terms = xp.exp(below * sharpness) + xp.exp(above * sharpness)
    return largest * root_n[:, :1] + width * xp.log(terms.sum(axis=1, keepdims=True))


def kolmogorov(space: Space, samples: Sequence[Lifetimes]) -> Objective:
    steps = [KaplanMeierSteps.of(data) for data in samples]
    unit = np.sqrt([s.n for s in steps])
    arrays = [
        (s.weight, np.log(s.time), s.before, s.after, np.full(len(s.time), root_n))
        for s, root_n in zip(steps, unit, strict=True)
    ]
    [rows] = stack(_kolmogorov_loss, arrays)

    def smoothed(width: float) -> list[LossRows]:
        return [replace(rows, loss=functools.partial(_kolmogorov_loss, width / 3), weight=None)]

    return Objective(space, smoothed(0.0), rough_quantiles(samples), unit, smoothed=smoothed)
