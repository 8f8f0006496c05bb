"""Joint likelihood regions for two parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.options import check_level
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._inference.bounds.profile import check_profiled
from pm_lifedist._inference.bounds.signed_root import SignedRoots, profiles_of
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats, Indices
from pm_lifedist._numerics.optimize.newton import descend
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._numerics.optimize.walk import CurvePoints, walk
from pm_lifedist._predict.quantities import of_parameters

_SLICES, _ITERATIONS, _TOLERANCE = 61, 30, 1e-4
_OPEN_LENGTH = 6.0  # How far the outline follows an open side, in coordinates: a factor of 400.


@dataclass(frozen=True, repr=False, eq=False)
class Region(Printable):
    """The pairs of values of two parameters that the data do not rule out. Made by `Fit.region`.

    Attributes:
        estimate: The two maximum likelihood estimates, by name.
        level: The confidence that the region holds both true values.
        cutoff: The log-likelihood on its edge, with any other parameters at their best.
        extent: Each parameter's least and greatest value in it. An open side is its domain's end.
        outline: The columns lower and upper bound the second parameter at each value of the first.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
        >>> fit.region("scale", "shape").level
        0.95
    """

    estimate: dict[str, float]
    level: float
    cutoff: float
    extent: dict[str, tuple[float, float]]
    outline: pd.DataFrame

    def _blocks(self) -> list[Block]:
        spans = (f"{name} {number(a)} to {number(b)}" for name, (a, b) in self.extent.items())
        return [f"Joint {100 * self.level:g}% likelihood region, spanning {' and '.join(spans)}"]


def region(fit: Estimate, first: str, second: str, level: float) -> Region:
    check_level(level)
    if first == second:
        raise ModelError(
            f"a region needs two different parameters; for one, use profile({first!r})"
        )
    # Twice the fall in log-likelihood is chi-square with two degrees of freedom.
    names, radius = [first, second], float(np.sqrt(-2 * np.log1p(-level)))
    space, point = _with_own_axes(fit, names)
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the region is only a guide", FitWarning)
    profiles = profiles_of(replace(fit, space=space, point=point), of_parameters(space, names))
    [extent] = profiles.values_with(np.array([-radius, radius]))
    axes = [space.names.index(name) for name in names]
    across, along = (space.variables[axis] for axis in axes)

    with np.errstate(divide="ignore"):
        ends = across.coordinate(extent[0])
    is_open = np.isinf(ends)
    anchor = np.clip(point[axes[0]], -_OPEN_LENGTH, _OPEN_LENGTH)
    anchor = np.clip(anchor, *ends)
    ends = np.where(is_open, anchor + np.sign(ends) * _OPEN_LENGTH, ends)
    # Slices crowd towards the tips, where the edge turns fastest.
    shares = (1 - np.cos(np.linspace(0, np.pi, _SLICES))) / 2
    values = across.value(NUMPY, ends[0] + np.diff(ends) * shares)
    zeros = np.zeros(_SLICES, dtype=int)
    ridge = profiles.at(zeros, zeros, profiles.positions_of(values, zeros))
    edges = along.value(NUMPY, _edges(profiles, axes, ridge, radius))
    outline = pd.DataFrame(edges, pd.Index(values, name=first), ["lower", "upper"])
    return Region(
        {name: fit.values[name] for name in names},
        level,
        fit.loglik - radius**2 / 2,
        {name: (float(a), float(b)) for name, (a, b) in zip(names, extent, strict=True)},
        outline.dropna(),
    )


def _edges(profiles: SignedRoots, axes: list[int], ridge: CurvePoints, radius: float) -> Floats:
    """Each slice's two ends, walking out along the second axis from its highest point."""
    objective, way = profiles.objective, np.tile([-1.0, 1.0], _SLICES)
    start, (first, second) = ridge[np.repeat(np.arange(_SLICES), 2)], axes
    start.position, start.slope = start.point[:, second].copy(), np.zeros(len(way))
    start.height = way * np.abs(start.height)
    edges = np.where(np.abs(start.height) > radius + _TOLERANCE, np.nan, start.position)
    on = np.flatnonzero(np.abs(start.height) < radius - _TOLERANCE)

    def curves(i: Indices, at: Floats, guesses: Floats) -> CurvePoints:
        begin, sample = guesses[0].copy(), np.zeros(len(i), dtype=int)
        begin[:, first], begin[:, second] = start.point[on[i], first], at
        pinned = np.broadcast_to(np.isin(np.arange(begin.shape[1]), axes), begin.shape)
        found = descend(objective, begin, sample, _ITERATIONS, pinned=pinned)
        height = way[on[i]] * np.sqrt(2 * np.maximum(found.value - profiles.least[0], 0))
        height[np.isinf(height) | (np.abs(at) > objective.space.reach[second])] = np.nan
        slope = objective.derivatives(found.point, sample)[1][:, second] / height
        return CurvePoints(at, height, slope, found.point, np.zeros(len(i), dtype=bool))

    edges[on] = walk(curves, start[on], radius * way[on], np.full(len(on), 0.1), _TOLERANCE)[0]
    return edges.reshape(_SLICES, 2)


def _with_own_axes(fit: Estimate, names: Sequence[str]) -> tuple[Space, Floats]:
    """A space in which each name is a variable, and the estimate's coordinates there."""
    fit.require_success()
    space, point = fit.space, np.clip(fit.point, -fit.space.reach, fit.space.reach)
    for position, scale in fit.space.times.items():
        if scale.name in names and space.names[position] == scale.stand_in:
            space = space.with_variable(position, Variable(scale.name, space.domain(scale.name)))
            point[position] = np.log(fit.params[scale.name])
    for name in names:
        check_profiled(name, space.names)
    return space, point
