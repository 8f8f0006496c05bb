"""Minimising under an equality constraint, for many constraints at once.

A surface is the set where the constraint function equals one level. The function's derivatives are
taken by differences. Each trial point is projected onto its surface along a fixed direction, so the
descent itself is unconstrained, with one coordinate fewer.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._numerics.optimize.newton import descend
from pm_lifedist._numerics.optimize.problem import Batch, Problem

# (points, the surface that each belongs to) -> the function's value at each point.
Constraint = Callable[[Floats, Indices], Floats]

_DIFFERENCE = 2e-4  # The step for differences: in coordinates, or in standard errors if smaller.
_ON_SURFACE = 1e-7  # A projection's tolerance, in coordinates. The rest is corrected linearly.
_MOST_SECANT_STEPS, _LONGEST_FIRST_STEP = 20, 16.0
_LEAST_RESPONSE = 0.02  # The share of the gradient that a preferred direction must have.
# A coordinate at the end of its range holds a minimum back if doubling it would gain this much.
_GAIN_BEYOND_RANGE = 0.2


@dataclass
class Minima(Batch):
    """The lowest point found on each surface.

    Attributes:
        value: The objective there, which is inf if it could not be computed.
        slope: The value's derivative in the constraint's level: the Lagrange multiplier.
        held_back: Whether only the end of a coordinate's range keeps it from being lower.
        is_reached: Whether any point on the surface was found.
    """

    point: Floats
    value: Floats
    slope: Floats
    held_back: Flags
    is_reached: Flags


def _around(function: Constraint, points: Floats, surfaces: Indices, moves: Floats) -> Floats:
    """The function at `points + moves` and `points - moves`. `moves` is (point, move, size)."""
    stencil = np.stack([points[:, None] + moves, points[:, None] - moves])
    owners = np.broadcast_to(surfaces[:, None], stencil.shape[:3])
    return function(stencil.reshape(-1, points.shape[1]), owners.ravel()).reshape(owners.shape)


def gradient(function: Constraint, points: Floats, surfaces: Indices) -> Floats:
    """The function's gradient at each point, by central differences."""
    step = _DIFFERENCE / 100
    with np.errstate(invalid="ignore"):
        ahead, back = _around(function, points, surfaces, step * np.eye(points.shape[1])[None])
        return (ahead - back) / (2 * step)


class _OnSurfaces:
    """The objective after projection, as a `Problem` whose samples are the surfaces."""

    def __init__(
        self,
        objective: Problem,
        sample: Indices,
        function: Constraint,
        level: Floats,
        start: Floats,
        preferred: Floats | None,
    ) -> None:
        self.objective, self.sample, self.function, self.level = objective, sample, function, level
        self.space = objective.space
        count = self.n_samples = len(start)
        self.normal = np.nan_to_num(gradient(function, start, np.arange(count)), posinf=0, neginf=0)
        size = np.abs(self.normal).max(axis=1, keepdims=True)
        self.direction = self.normal / np.where(size > 0, size, 1)
        if preferred is not None:
            self.direction[np.abs(self.direction @ preferred) > _LEAST_RESPONSE] = preferred
        flags = np.zeros((2, count), dtype=bool)
        self.best = Minima(start.copy(), np.full(count, np.inf), np.zeros(count), *flags)

    def _projected(self, points: Floats, surfaces: Indices) -> tuple[Floats, Floats, Flags]:
        """Project by the secant method. Return the points, their residuals, and which converged."""
        direction, normal = self.direction[surfaces], self.normal[surfaces]
        level, slope = self.level[surfaces], (normal * direction).sum(axis=1)
        rise = (normal * (points - self.best.point[surfaces])).sum(axis=1)
        points = points - np.nan_to_num(rise / slope)[:, None] * direction
        excess = self.function(points, surfaces) - level
        longest = np.full(len(level), _LONGEST_FIRST_STEP)
        for _ in range(_MOST_SECANT_STEPS):
            move = -excess / slope
            off = np.flatnonzero(np.isfinite(move) & (np.abs(move) > _ON_SURFACE))
            if not len(off):
                break
            move = np.clip(move[off], -longest[off], longest[off])
            trial = points[off] + move[:, None] * direction[off]
            found = self.function(trial, surfaces[off]) - level[off]
            closer = np.abs(found) < np.abs(excess[off])
            longest[off] = np.abs(move) * np.where(closer, 4, 0.25)
            moved = off[closer]
            slope[moved] = ((found - excess[off]) / move)[closer]
            points[moved], excess[moved] = trial[closer], found[closer]
        within = (np.abs(points) < self.space.reach + 1).all(axis=1)
        return points, excess, within & (np.abs(excess / slope) <= _ON_SURFACE)

    def _curvature(
        self, points: Floats, surfaces: Indices, centre: Floats, steps: Floats
    ) -> tuple[Floats, Floats]:
        """The function's gradient and Hessian, by central differences."""
        size = points.shape[1]
        axes, (i, j) = np.eye(size), np.triu_indices(size, 1)
        moves = np.vstack([axes, axes[i] + axes[j]]) * steps[:, None, :]
        ahead, back = _around(self.function, points, surfaces, moves)
        bend = ahead + back - 2 * centre[:, None]
        hess = bend[:, :size, None] * axes
        hess[:, i, j] = hess[:, j, i] = (bend[:, size:] - bend[:, i] - bend[:, j]) / 2
        return (ahead - back)[:, :size] / (2 * steps), hess / steps[:, :, None] / steps[:, None, :]

    def derivatives(self, points: Floats, sample: Indices) -> tuple[Floats, Floats, Floats]:
        """The reduced gradient and Hessian of the Lagrangian. It also updates `best`."""
        count, size = points.shape
        totals = np.full(count, np.inf), np.zeros((count, size)), np.zeros((count, size, size))
        with np.errstate(all="ignore"):
            points, excess, arrived = self._projected(points, sample)
            if not arrived.any():
                return totals
            points, excess, surfaces = points[arrived], excess[arrived], sample[arrived]
            value, grad, hess = self.objective.derivatives(points, self.sample[surfaces])
            sharpness = np.fmax(np.nan_to_num(np.einsum("bii->bi", hess), posinf=1), 1)
            steps = _DIFFERENCE / np.sqrt(np.minimum(sharpness, 1e8))
            normal, bend = self._curvature(points, surfaces, self.level[surfaces] + excess, steps)
            direction = self.direction[surfaces]
            unit_rise = direction / (normal * direction).sum(axis=1, keepdims=True)
            slope = (grad * unit_rise).sum(axis=1)
            jacobian = np.eye(size) - unit_rise[:, :, None] * normal[:, None, :]
            value, grad = value - slope * excess, grad - slope[:, None] * normal
            hess = jacobian.swapaxes(1, 2) @ (hess - slope[:, None, None] * bend) @ jacobian
            usable = np.isfinite(value + grad.sum(axis=1) + hess.sum(axis=(1, 2)))
        for total, found in zip(totals, (value, grad, hess), strict=True):
            total[np.flatnonzero(arrived)[usable]] = found[usable]
        value = np.where(usable, value, np.inf)
        lower = value < self.best.value[surfaces]
        self.normal[surfaces[lower]] = normal[lower]
        at_end = (np.abs(points) > 0.9 * self.space.reach).any(axis=1)
        held_back = at_end & (np.abs(grad) * np.hypot(points, 1) > _GAIN_BEYOND_RANGE).any(axis=1)
        self.best[surfaces[lower]] = Minima(points, value, slope, held_back, lower)[lower]
        self.best.is_reached[surfaces] = True
        return totals


def descend_on_surfaces(
    objective: Problem,
    sample: Indices,
    function: Constraint,
    level: Floats,
    start: Floats,
    iterations: int,
    least_gain: float,
    preferred: Floats | None = None,
) -> Minima:
    """Minimise each sample's objective from its start, where the function equals its `level`.

    `preferred` is a direction along which the function is likely to pass through every level once.
    Where the function does not respond to it, or the projection fails, the gradient is used.
    """
    start = np.clip(start, -objective.space.reach, objective.space.reach)
    problem = _OnSurfaces(objective, sample, function, level, start, preferred)
    pinned = np.arange(start.shape[1]) == np.abs(problem.direction).argmax(axis=1)[:, None]
    descend(problem, start, np.arange(len(start)), iterations, pinned=pinned, least_gain=least_gain)
    best = problem.best
    if preferred is None:
        return best
    lost = np.flatnonzero(np.isinf(best.value) & (problem.direction == preferred).all(axis=1))
    if len(lost):

        def on_lost(points: Floats, surfaces: Indices) -> Floats:
            return function(points, lost[surfaces])

        again = descend_on_surfaces(
            objective, sample[lost], on_lost, level[lost], start[lost], iterations, least_gain
        )
        is_found = again.value < np.inf
        best[lost[is_found]] = again[is_found]
    return best
