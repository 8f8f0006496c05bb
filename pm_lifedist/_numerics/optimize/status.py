"""Telling a regular optimum from a boundary or a ridge, and naming the parameters to blame."""

from typing import Final, Literal

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._numerics.namespace import Flags, Floats
from pm_lifedist._numerics.optimize.newton import FLAT, Runs
from pm_lifedist._numerics.optimize.problem import Coordinates

Status = Literal["converged", "boundary", "ridge", "failed"]
CONVERGED: Final = "converged"
BOUNDARY: Final = "boundary"
RIDGE: Final = "ridge"
FAILED: Final = "failed"
REGULAR = "an interior optimum"
# A coordinate this far out puts a parameter some 3,000 times from its usual size.
FAR = 8.0
# A run that ends this far out (160,000 times the usual size) with no minimum is nearing a limit.
_AT_LIMIT = 12.0
# A coordinate within this of its `reach` is at the end of its range.
_AT_REACH = 1e-9
# On a ridge, a run stops within this distance of its last gain. Towards a limit it moves further.
_STOPPED_AT_ONCE = 0.2
# A variable diverges with another if its optimum moves by this much for each unit of the other.
_FOLLOWING = 0.01
# Curvatures below this share of the largest are rounding, and count as zero.
_NEGLIGIBLE_CURVATURE = 1e-10
# An unbounded log-likelihood gains at least 1/2 for each unit of a log parameter. One with a
# finite limit gains less.
_PLUNGING_SLOPE = 0.4
# A variable takes part in a flat direction if its component in it is larger than this.
_INVOLVED = 1e-3


def _is_far(space: Coordinates, point: Floats) -> Flags:
    return np.abs(point) > np.minimum(_AT_LIMIT, space.reach - _AT_REACH)


def _stopped_at_once(runs: Runs) -> Flags:
    return runs.idle_distance < _STOPPED_AT_ONCE


def statuses(space: Coordinates, runs: Runs) -> NDArray[np.str_]:
    """The `Status` of each run.

    A run that found no strict minimum is on a ridge if it stopped as soon as the objective ceased
    to fall. Towards a boundary it keeps moving, with ever smaller gains.
    """
    stopped = runs.finished & _stopped_at_once(runs) & ~_is_far(space, runs.point).any(axis=1)
    return np.select(
        [~np.isfinite(runs.value), runs.regular, stopped], [FAILED, CONVERGED, RIDGE], BOUNDARY
    )


def divergence_directions(space: Coordinates, run: Runs) -> Floats:
    """The direction in which each variable diverges, as 1 or -1, or 0 if it converges.

    Start from the variables that are far out, or else the main one in the flattest direction. The
    Hessian then tells which others must move with them to keep the objective at its minimum.
    """
    point, hess = run.point[0], np.nan_to_num(run.hess[0], posinf=0, neginf=0)
    way = np.sign(point) * _is_far(space, point)
    if not way.any():
        flattest = np.abs(np.linalg.eigh(hess)[1][:, 0]).argmax()
        way[flattest] = np.sign(run.last_move[0, flattest] or point[flattest])
    for leader in np.flatnonzero(way):
        rest = np.arange(len(point)) != leader
        inverse = np.linalg.pinv(hess[np.ix_(rest, rest)], _NEGLIGIBLE_CURVATURE, hermitian=True)
        response = -way[leader] * inverse @ hess[rest, leader]
        following = np.sign(response) * (np.abs(response) > _FOLLOWING)
        way[rest] = np.where(way[rest], way[rest], following)
    return way


def at_one_edge(space: Coordinates, runs: Runs) -> Flags:
    """Whether each run reached a finite limit with just one variable at an end of its domain."""
    found = runs.finished & ~_stopped_at_once(runs)
    for i in np.flatnonzero(found).tolist():
        found[i] = np.count_nonzero(divergence_directions(space, runs[[i]])) == 1
    return found


def is_unbounded(space: Coordinates, runs: Runs) -> Flags:
    """Whether the objective was still falling steeply where each run met the end of its range."""
    distance = np.abs(runs.last_move).max(axis=1)
    is_far = _is_far(space, runs.point).any(axis=1) & _stopped_at_once(runs)
    return is_far & (distance > 0) & (runs.last_fall > _PLUNGING_SLOPE * distance)


def describe_limits(space: Coordinates, ways: Floats) -> str:
    """Say which variables go where, as in "a -> 0, theta -> 1"."""
    moving = [(v, way) for v, way in zip(space.variables, ways, strict=True) if way]
    limits = [(v.name, v.domain.upper if way > 0 else v.domain.lower) for v, way in moving]
    return ", ".join(f"{name} -> {limit:g}" for name, limit in limits)


def flat_variables(space: Coordinates, hess: Floats) -> list[str]:
    """The variables in the flattest direction, and in any other that is flat."""
    curvature, axes = np.linalg.eigh(hess)
    flat = curvature <= max(FLAT, curvature[0])
    is_involved = (np.abs(axes[:, flat]) > _INVOLVED).any(axis=1)
    return [space.variables[i].name for i in np.flatnonzero(is_involved)]


def explain(space: Coordinates, run: Runs) -> tuple[Status, str]:
    """The status of one run, and its message."""
    [status] = statuses(space, run).tolist()
    if status == CONVERGED:
        return status, REGULAR
    if status == FAILED:
        return status, "the objective could not be computed at any start"
    if status == RIDGE:
        names = ", ".join(flat_variables(space, run.hess[0]))
        return status, f"the objective is flat along a ridge, so the data do not identify {names}"
    path = describe_limits(space, divergence_directions(space, run))
    return status, f"the objective keeps improving as {path}"
