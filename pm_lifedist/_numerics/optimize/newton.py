"""Trust-region Newton descent, from many starts on many samples at once.

A run is the descent from one start. A sample is one of a problem's objective functions, such as
the likelihood of one data set. Objectives are on the scale of a log-likelihood, and a unit of a
coordinate is about a factor of e in its parameter. The constants below are in those units.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._numerics.optimize.problem import Batch, Problem

# A regular minimum takes under 20 steps. The rest are for following a curved valley.
ITERATIONS = 60
# A run ends when the predicted gain of its next step, or its trust radius, falls below these.
_LEAST_GAIN, _LEAST_RADIUS = 1e-11, 1e-12
# Relative rounding errors: of a double's last two bits, and of a long sum of rows.
_LAST_BITS, _SUM_ROUNDING = 4e-16, 1e-13
# Two descents to one minimum differ by less than this.
_TIE = 1e-8
# Runs whose values differ by less than this count as one optimum.
SAME_OPTIMUM = 1e-6
# Keeps a step finite along an axis that has neither slope nor curvature.
_LEAST_CURVATURE = 1e-10
# A negative curvature marks a saddle if its size exceeds this, and this share of the largest.
# A smaller one can be rounding, or a bend in a ridge.
_SADDLE_CURVATURE = 1e-3

# The radius grows, up to the largest, after a step that makes this share of its predicted gain.
_GOOD_SHARE, _LARGEST_RADIUS = 0.4, 8.0
# The next radius as a multiple of the last step's length, by the outcome of that step.
_AFTER_GOOD, _AFTER_CORRECTION, _AFTER_POOR, _AFTER_LOSS = 2.0, 1.3, 0.5, 0.25
# A correction only has to return to a valley's floor, so it is this share of the step before it.
_CORRECTION = 0.25

# A step that gains less than this changes no statistic, and counts as idle.
_IDLE_GAIN = 1e-5
# A run's direction is measured over at least this distance, to average out its zigzags.
DIRECTION_SPAN = 2.0
# Runs are reviewed every few steps. One is dropped if it lags its sample's best by more than the
# plausible lag, and at its present pace would need too many reviews to catch up.
_STEPS_PER_REVIEW, _PLAUSIBLE_LAG, _REVIEWS_TO_CATCH_UP = 10, 2.0, 30

# Below this curvature a log parameter would have a standard error above 1,000.
FLAT = 1e-6
# At a minimum, one more Newton step gains and moves less than these.
_STATIONARY_GAIN, _STATIONARY_STEP = 1e-7, 1e-2
# With a unit diagonal, a smaller eigenvalue is rounding. An entry above 1 already rules out a
# minimum, so entries can be capped to keep the eigenvalues finite.
_SINGULAR, _LARGEST_SCALED_ENTRY = 1e-12, 9
# Stands in for 0 as a divisor.
_TINY = 1e-30


@dataclass
class Runs(Batch):
    """Where each descent ended.

    Attributes:
        regular: Whether gradient and curvature show an interior minimum there.
        finished: Whether it stopped by itself, rather than being dropped or running out of steps.
        last_move: Its displacement over the last one or two stretches of length `DIRECTION_SPAN`.
        last_fall: What the objective fell by over `last_move`.
        idle_distance: How far it moved after the objective had all but stopped falling.
    """

    sample: Indices
    point: Floats
    value: Floats
    hess: Floats
    regular: Flags
    finished: Flags
    last_move: Floats
    last_fall: Floats
    idle_distance: Floats

    def __add__(self, other: Runs) -> Runs:
        names = [field.name for field in fields(self)]
        return Runs(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))

    def best(self, count: int = 1) -> Runs:
        """The lowest `count` for each sample, in order. A regular minimum wins a near tie."""
        slack = _TIE + _SUM_ROUNDING * np.abs(np.nan_to_num(self.value, posinf=0))
        order = np.lexsort((self.value - slack * self.regular, self.sample))
        sample = self.sample[order]
        return self[order[np.arange(len(order)) - np.searchsorted(sample, sample) < count]]

    def distinct(self) -> Runs:
        """For one sample, a run for each different optimum, best first."""
        runs = self.best(len(self.value))
        is_new = np.append(True, np.abs(np.diff(np.nan_to_num(runs.value))) > SAME_OPTIMUM)
        return runs[is_new & (np.isfinite(runs.value) | (np.arange(len(is_new)) == 0))]


def _step(grad: Floats, hess: Floats, radius: Floats, frozen: Flags) -> tuple[Floats, Floats]:
    """Newton's step, cut to `radius` along each principal axis, and its predicted gain."""
    if frozen.any():
        grad = np.where(frozen, 0.0, grad)
        hess = np.where(frozen[:, :, None] | frozen[:, None, :], np.eye(grad.shape[1]), hess)
    curvature, axes = np.linalg.eigh(hess)
    slope = (grad[:, None, :] @ axes)[:, 0]
    damped = np.maximum(curvature, np.abs(slope) / radius[:, None])
    move = -slope / np.maximum(damped, _LEAST_CURVATURE)
    if (is_level := damped < _LEAST_CURVATURE).any():
        # A saddle has no slope to follow, but the objective falls both ways along this axis.
        is_concave = curvature < -_SADDLE_CURVATURE * np.maximum(curvature[:, -1:], 1)
        move = np.where(is_level & is_concave, radius[:, None], move)
    predicted = -(move * (slope + 0.5 * curvature * move)).sum(axis=1)
    return (axes @ move[:, :, None])[:, :, 0], predicted


class _History:
    """Each run's recent path, in legs of length `DIRECTION_SPAN`, which decides its status."""

    def __init__(self, point: Floats, value: Floats) -> None:
        self.leg_start, self.leg_value = point.copy(), value.copy()
        self.previous_leg_start, self.previous_leg_value = point.copy(), value.copy()
        self.idle_since = point.copy()

    def extend(self, moved: Indices, gained: Indices, point: Floats, value: Floats) -> None:
        """Record a step. `moved` are the runs that kept it, and `gained` those not idle in it."""
        self.idle_since[gained] = point[gained]
        ended = moved[np.abs(point[moved] - self.leg_start[moved]).max(axis=1) > DIRECTION_SPAN]
        if len(ended):
            self.previous_leg_start[ended] = self.leg_start[ended]
            self.previous_leg_value[ended] = self.leg_value[ended]
            self.leg_start[ended], self.leg_value[ended] = point[ended], value[ended]

    def summary(self, point: Floats, value: Floats) -> tuple[Floats, Floats, Floats]:
        """The last move, the fall over it, and the idle distance."""
        idle_distance = np.abs(point - self.idle_since).max(axis=1, initial=0)
        return point - self.previous_leg_start, self.previous_leg_value - value, idle_distance


class _Descent:
    """Every run's best point so far, and the origin of its next step.

    The two differ while a run is `correcting`. A straight step along a curved valley climbs its
    side, so before a step that raises the objective is rejected, a short second step is tried from
    where it landed (a second-order correction).
    """

    def __init__(
        self, objective: Problem, point: Floats, sample: Indices, radius: float, reach: Floats
    ) -> None:
        self.objective, self.sample, self.reach = objective, sample, reach
        self.point = np.clip(point, -reach, reach)
        self.value, self.grad, self.hess = objective.derivatives(self.point, sample)
        self.origin = self.point.copy()
        self.origin_grad, self.origin_hess = self.grad.copy(), self.hess.copy()
        self.radius, self.step_length = np.full((2, len(point)), radius)
        self.finished, self.correcting = np.zeros((2, len(point)), dtype=bool)
        self.history, self.reviewed_value = _History(self.point, self.value), self.value.copy()
        self.active = np.flatnonzero(np.isfinite(self.value))

    def propose(self, pinned: Flags, least_gain: float) -> tuple[Floats, Floats]:
        """Finish the runs with nothing to gain. Return the others' steps and predicted gains."""
        active = self.active
        origin, slope = self.origin[active], self.origin_grad[active]
        correcting = self.correcting[active]
        frozen = pinned[active] | ((np.abs(origin) >= self.reach) & (slope * origin < 0))
        limit = np.where(correcting, self.step_length[active] * _CORRECTION, self.radius[active])
        step, predicted = _step(slope, self.origin_hess[active], limit, frozen)
        going = correcting | ((predicted > least_gain) & (limit > _LEAST_RADIUS))
        self.finished[active[~going]] = True
        self.active = active[going]
        return step[going], predicted[going]

    def attempt(self, step: Floats, predicted: Floats) -> None:
        """Keep each step that lowers the objective, and prepare to correct one that raises it."""
        active, corrected = self.active, self.correcting[self.active]
        trial = np.clip(self.origin[active] + step, -self.reach, self.reach)
        value, grad, hess = self.objective.derivatives(trial, self.sample[active])
        gain = self.value[active] - value
        better = gain > -_LAST_BITS * np.abs(self.value[active])
        correcting = self.correcting[active] = ~better & ~corrected & np.isfinite(value)
        good = better & (corrected | (gain > _GOOD_SHARE * predicted))
        self._resize(step, corrected, better, good)

        moved = active[better]
        self.point[moved], self.value[moved] = trial[better], value[better]
        self.grad[moved], self.hess[moved] = grad[better], hess[better]
        self.origin[active] = np.where(correcting[:, None], trial, self.point[active])
        self.origin_grad[active] = np.where(correcting[:, None], grad, self.grad[active])
        self.origin_hess[active] = np.where(correcting[:, None, None], hess, self.hess[active])
        self.history.extend(moved, active[gain > _IDLE_GAIN], self.point, self.value)

    def _resize(self, step: Floats, corrected: Flags, better: Flags, good: Flags) -> None:
        active = self.active
        radius = self.radius[active]
        length = np.where(corrected, self.step_length[active], np.abs(step).max(axis=1))
        grown = np.maximum(radius, np.where(corrected, _AFTER_CORRECTION, _AFTER_GOOD) * length)
        shrunk = length * np.where(better, _AFTER_POOR, _AFTER_LOSS)
        otherwise = np.where(self.correcting[active], radius, shrunk)
        self.radius[active] = np.where(good, np.minimum(grown, _LARGEST_RADIUS), otherwise)
        self.step_length[active] = length

    def drop_laggards(self) -> None:
        """Give up each run that is far behind and, at its present pace, will stay so."""
        lowest = np.full(self.objective.n_samples, np.inf)
        np.minimum.at(lowest, self.sample, self.value)
        lag = (self.value - lowest[self.sample])[self.active]
        pace = (self.reviewed_value - self.value)[self.active]
        self.active = self.active[lag < np.maximum(_REVIEWS_TO_CATCH_UP * pace, _PLAUSIBLE_LAG)]
        self.reviewed_value = self.value.copy()

    def runs(self, pinned: Flags) -> Runs:
        regular, last_step = _check_minimum(self.value, self.grad, self.hess, pinned)
        regular &= ((np.abs(self.point) < self.reach) | pinned).all(axis=1)
        point = np.where(regular[:, None], self.point + last_step, self.point)
        history = self.history.summary(point, self.value)
        return Runs(self.sample, point, self.value, self.hess, regular, self.finished, *history)


def descend(
    objective: Problem,
    start: Floats,
    sample: Indices,
    iterations: int = ITERATIONS,
    *,
    reach: Floats | None = None,
    pinned: Flags | None = None,
    radius: float = 1.0,
    least_gain: float = _LEAST_GAIN,
) -> Runs:
    """Minimise from each start, within `reach` of 0. `pinned` coordinates do not move."""
    reach = objective.space.reach if reach is None else reach
    pinned = np.zeros(start.shape, dtype=bool) if pinned is None else pinned
    with np.errstate(all="ignore"):
        descent = _Descent(objective, start, sample, radius, reach)
        for iteration in range(1, iterations + 1):
            step, predicted = descent.propose(pinned, least_gain)
            if not len(step):
                break
            descent.attempt(step, predicted)
            # Runs pinned at different values solve different problems, so none is dropped.
            if iteration % _STEPS_PER_REVIEW == 0 and not pinned.any():
                descent.drop_laggards()
        return descent.runs(pinned)


def _check_minimum(
    value: Floats, grad: Floats, hess: Floats, pinned: Flags
) -> tuple[Flags, Floats]:
    """Whether each point is a strict local minimum, and the last Newton step to it."""
    skipped = pinned | ~np.isfinite(value)[:, None]
    grad = np.where(skipped, 0.0, grad)
    hess = np.where(skipped[:, :, None] | skipped[:, None, :], np.eye(grad.shape[1]), hess)
    # Scale to a unit diagonal, or the rounding of a large eigenvalue would hide the small ones.
    size = np.sqrt(np.maximum(np.einsum("bii->bi", hess), _TINY))
    scaled = hess / size[:, :, None] / size[:, None, :]
    curvature, axes = np.linalg.eigh(np.clip(scaled, -_LARGEST_SCALED_ENTRY, _LARGEST_SCALED_ENTRY))
    axes = axes / size[:, :, None]
    covariance = axes / np.maximum(curvature, _TINY)[:, None, :] @ axes.swapaxes(1, 2)
    step = -(covariance @ grad[:, :, None])[:, :, 0]
    curved = (curvature[:, 0] > _SINGULAR) & (np.einsum("bii->b", covariance) < 1 / FLAT)
    to_gain = -(step * grad).sum(axis=1) / 2
    stationary = to_gain < _STATIONARY_GAIN + _SUM_ROUNDING * np.abs(value)
    stationary &= np.abs(step).max(axis=1) < _STATIONARY_STEP
    return np.isfinite(value) & curved & stationary, step
