"""The MLE and the MAP of a user's model, and the directions in which the objective is flat."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pm_lifedist._model.user.density import Density
from pm_lifedist._numerics.domains import REAL, Domain
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._numerics.optimize import status
from pm_lifedist._numerics.optimize.newton import FLAT, Runs, descend
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._numerics.optimize.status import BOUNDARY, CONVERGED, FAILED, RIDGE, Status
from pm_lifedist._predict.weighted_draws import evenly_spaced

_DRAWN_STARTS, _MOST_FOR_SEVERAL_STARTS, _ITERATIONS = 4, 40, 200
# How far a coordinate may go: one that is a log or log odds, and any other in posterior spreads.
_REACH_OF_LOG, _REACH_OF_NUMBER = 40.0, 1e4
# Curvature is taken by differences of the gradient over this share of the posterior's spread.
_STEP = 1e-3
# The first descent has this quadratic penalty about the posterior median, to stop it on a ridge.
_PULL = 1e-3
# An eigenvalue of the scaled Hessian counts as zero below this, or within its differencing error.
_LEAST_EIGENVALUE = 1e-9
# The gradient at an optimum is smaller than this, per standard error.
_LEVEL = 1e-3


@dataclass(frozen=True)
class _DensityProblem:
    """The negative log-density, in standardised coordinates and only those that it depends on."""

    density: Density
    with_prior: bool
    centre: Floats
    unit: Floats
    step: Floats
    moving: Indices
    variables: tuple[Variable, ...]
    reach: Floats
    pull: float = 0.0
    n_samples: int = 1

    @property
    def space(self) -> _DensityProblem:
        return self

    def moves(self, coordinates: Floats) -> Floats:
        """Displacements in standardised coordinates, as displacements in the model's."""
        whole = np.zeros((*coordinates.shape[:-1], len(self.centre)))
        whole[..., self.moving] = coordinates
        return whole * self.unit

    def _at(self, coordinates: Floats) -> tuple[float, Floats]:
        value, slope = self.density(self.centre + self.moves(coordinates), self.with_prior)
        return -value, -(slope * self.unit)[self.moving]

    def differences(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient, and a Hessian whose asymmetry shows its error."""
        value, slope = self._at(point)
        if np.isfinite(value):
            steps = (self.step / np.abs(self.unit))[self.moving]
            hess = np.array([self._hessian_row(point, *each) for each in enumerate(steps)])
            if np.isfinite(hess).all() and np.isfinite(slope).all():
                return value, slope, hess
        return np.inf, np.zeros(len(point)), np.eye(len(point))

    def _hessian_row(self, point: Floats, index: int, step: float) -> Floats:
        """The step shrinks if the curvature is high, as unmixed chains overstate the spread."""

        def over(size: float) -> Floats:
            move = size * (np.arange(len(point)) == index)
            return (self._at(point + move)[1] - self._at(point - move)[1]) / (2 * size)

        row = over(step)
        widths = step * np.sqrt(np.abs(row[index]))
        return over(step * max(_STEP / widths, _STEP)) if widths > 10 * _STEP else row

    def derivatives(self, points: Floats, sample: Indices) -> tuple[Floats, Floats, Floats]:
        value, slope, hess = map(np.array, zip(*map(self.differences, points), strict=True))
        return (
            value + self.pull * (points * points).sum(axis=1) / 2,
            slope + self.pull * points,
            (hess + hess.swapaxes(1, 2)) / 2 + self.pull * np.eye(points.shape[1]),
        )


def _problem(
    density: Density, domains: Mapping[str, Domain], with_prior: bool, starts: Floats
) -> _DensityProblem:
    low, centre, high = np.quantile(density.points, [0.16, 0.5, 0.84], axis=0)
    spread = np.where(high > low, (high - low) / 2, 1e-3 * (1 + np.abs(centre)))
    slopes = np.array([density(start, with_prior)[1] for start in starts])
    moving = np.flatnonzero((slopes != 0).any(axis=0))
    ranges = [domains.get(name, REAL) for name in density.names]
    is_log = np.array([domain != REAL for domain in ranges])
    problem = _DensityProblem(
        density,
        with_prior,
        centre,
        spread,
        _STEP * np.where(is_log, np.minimum(spread, 1), spread),
        moving,
        tuple(Variable(density.names[i], ranges[i]) for i in moving),
        np.where(is_log, _REACH_OF_LOG, _REACH_OF_NUMBER)[moving],
    )
    # A narrow prior makes the posterior narrower than the likelihood, so widen by the curvature.
    curvature = np.ones(len(centre))
    if len(moving):
        curvature[moving] = np.diag(problem.differences(np.zeros(len(moving)))[2])
    widths = spread / np.sqrt(np.where(curvature > 0, curvature, 1).clip(1e-8, 1))
    # Under an upper bound alone, PyMC's coordinate grows as the variable falls.
    signs = [-1.0 if domain.lower == -np.inf else 1.0 for domain in ranges]
    return replace(problem, unit=np.where(is_log, signs, widths))


@dataclass(frozen=True)
class DensityOptimum:
    """Where a descent ended, in the model's coordinates, with axes as in `Neighbourhood`.

    `point` is None if the objective had not levelled off, so that the place means nothing.
    """

    status: Status
    message: str
    point: Floats | None = None
    axes: Floats | None = None
    flat_axes: Floats = field(default_factory=lambda: np.zeros(0))


def _principal_axes(hess: Floats) -> tuple[Floats, Floats]:
    """Moves of one standard error along the curved axes, and of one unit along the flat ones."""
    size = np.sqrt(np.maximum(np.diag(hess), 1))
    scaled = hess / np.outer(size, size)
    curvature, axes = np.linalg.eigh((scaled + scaled.T) / 2)
    axes = axes.T / size
    lengths = np.linalg.norm(axes, axis=1)
    least = max(_LEAST_EIGENVALUE, 10 * np.abs(scaled - scaled.T).max())
    flat = (curvature < least) | (curvature < FLAT * lengths**2)
    return axes[~flat] / np.sqrt(curvature[~flat, None]), axes[flat] / lengths[flat, None]


def _best_run(problem: _DensityProblem, starts: Floats) -> Runs:
    points = ((starts - problem.centre) / problem.unit)[:, problem.moving]
    sample = np.zeros(len(points), dtype=int)
    pulled = descend(replace(problem, pull=_PULL), points, sample, _ITERATIONS).best(len(points))
    distinct = np.r_[True, ~(np.diff(pulled.value) < 1e-6)] & (pulled.value <= pulled.value[0] + 2)
    return descend(problem, pulled.point[distinct], sample[distinct], _ITERATIONS).best()


def find_optimum(
    density: Density, domains: Mapping[str, Domain], with_prior: bool
) -> DensityOptimum:
    """Descend from the posterior's median, a few of its draws, and the model's own start."""
    size, drawn = len(density.names), density.points[np.isfinite(density.points).all(axis=1)]
    chosen = evenly_spaced(len(drawn), _DRAWN_STARTS)
    starts = np.vstack([np.median(drawn, axis=0), drawn[chosen], density.initial_point])
    with np.errstate(all="ignore"):
        problem = _problem(density, domains, with_prior, starts)
        if not len(problem.moving):
            return DensityOptimum(FAILED, "the objective depends on no free variable")
        run = _best_run(problem, starts if size <= _MOST_FOR_SEVERAL_STARTS else starts[:1])
        if not np.isfinite(run.value[0]):
            return DensityOptimum(*status.explain(problem, run))
        point = run.point[0]
        _, slope, hess = problem.differences(point)
        is_level = np.abs(slope / np.sqrt(np.maximum(np.diag(hess), 1))).max() < _LEVEL
        # A bent ridge has a nonsingular Hessian wherever the gradient is not 0, so polish first.
        for _ in range(2 * is_level):
            axes, _ = _principal_axes(hess)
            point = point - (axes @ slope) @ axes
            _, slope, hess = problem.differences(point)
        axes, flat = _principal_axes(hess)
    run.regular[0] = is_level and not len(flat)
    found, message = status.explain(problem, run)
    if not is_level and found == BOUNDARY:
        return DensityOptimum(found, message)
    if not is_level:
        message = "the descent stopped at a corner, or at an edge of the support"
        return DensityOptimum(FAILED, message)
    idle = np.delete(np.diag(problem.unit), problem.moving, axis=0)
    return DensityOptimum(
        RIDGE if found == CONVERGED and len(idle) else found,
        message,
        problem.centre + problem.moves(point),
        None if found == BOUNDARY else problem.moves(axes),
        np.vstack([problem.moves(flat), idle]),
    )
