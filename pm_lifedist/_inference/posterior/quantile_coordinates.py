"""Sampling a quantile in place of the time scale.

The data determine a central quantile well, while the time scale is strongly correlated with the
shapes. The swap adds a function of the other coordinates to one of them, so its Jacobian is 1.
"""

import functools
from collections.abc import Sequence

import numpy as np

from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._model.objective.compiled import of_coordinates
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.compile.assembly import POINTER, WORD, Module
from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.machine import addresses
from pm_lifedist._numerics.compile.native import SIGNATURE, Native, call
from pm_lifedist._numerics.domains import POSITIVE, REAL
from pm_lifedist._numerics.namespace import Array, Floats, Namespace

# With fewer parameters the learnt transport does as well alone, and saves a compilation.
_LEAST_PARAMETERS = 4


def _offset(space: Space, log_odds: float) -> RowSums | None:
    """The time coordinate less the log of a quantile of the failing units, as a kernel."""
    if space.time is None or space.n_scalars < _LEAST_PARAMETERS:
        return None
    variable, scale = space.variables[space.time], space.times[space.time]
    is_linear = variable.name == (scale.stand_in if scale.power else scale.name)
    if not is_linear or variable.domain not in (POSITIVE, REAL):
        return None

    def offset(xp: Namespace, coordinates: Sequence[Array]) -> Array:
        law = space.bind(xp, space.values(xp, coordinates))
        unscaled = bind_at_unit_scale(xp, law.law, law.values)
        log_quantile = unscaled.log_quantile(law.among_failing(np.float64(log_odds)))
        return -log_quantile * (1.0 if scale.power else scale.sign)

    return of_coordinates(space.size, offset)


@functools.cache
def _swapped_density() -> int:
    module = Module()
    with module.routine("sheared", *SIGNATURE) as code:
        point, totals, record = code.arguments
        size, time = record.load(WORD, 1), record.load(WORD, 2)
        moved, offset, inner = code.zeros(size), code.zeros(1 + size), code.zeros(1 + size)
        call(record.load(POINTER, 3), point, offset)
        for i in code.range(size):
            moved[i] = point[i]
        moved[time] += offset[0]
        call(record.load(POINTER, 4), moved, inner)
        totals[0] += inner[0]
        for i in code.range(size):
            totals[1 + i] += inner[1 + i] + inner[1 + time] * offset[1 + i]
    return addresses(module)["sheared"]


class QuantileCoordinates:
    """The map from sampled points to coordinates. It is the identity where it would not help."""

    def __init__(self, space: Space, log_odds: float) -> None:
        self._size, self._time, self._offset = space.size, space.time or 0, _offset(space, log_odds)

    def __call__(self, points: Floats) -> Floats:
        if self._offset is None:
            return points
        moved = points.reshape(-1, self._size).copy()
        moved[:, self._time] += self._offset.at(moved, np.zeros(len(moved), dtype=int))[:, 0]
        return moved.reshape(points.shape)

    def pull_back(self, target: Native) -> Native:
        if self._offset is None:
            return target
        return Native(_swapped_density(), self._size, self._time, self._offset, target)

    def mode_and_curvature(self, mode: Floats, hess: Floats) -> tuple[Floats, Floats]:
        """The posterior mode and its Hessian, carried over to the sampled coordinates."""
        if self._offset is None:
            return mode, hess
        (offset, slope), along = self._offset(mode), np.eye(self._size)[self._time]
        jacobian = np.eye(self._size) + np.outer(along, slope)
        return mode - offset * along, jacobian.T @ hess @ jacobian
