"""Standard errors and Wald intervals by the delta method, for many estimates at once."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from pm_lifedist._base.options import check_level
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats
from pm_lifedist._predict.draws import LawDraws, ModelDraws
from pm_lifedist._predict.quantities import Quantity

_STEP = 1e-4  # In standard errors.
# A result is unidentified if a flat direction moves it by this share of its posterior spread.
_LEAST_MOVE = 1e-3
_NORMAL_PAIRS = 1000


@dataclass(frozen=True)
class Linearised:
    """A quantity at each estimate, and a small step either way along each principal axis.

    `centre` is by estimate and result; `up` and `down` by estimate, axis and result.
    """

    quantity: Quantity
    centre: Floats
    up: Floats
    down: Floats

    @property
    def effects(self) -> Floats:
        """How far each result moves for one standard error along each axis."""
        with np.errstate(invalid="ignore"):
            return (self.up - self.down) / (2 * _STEP)

    @property
    def shown_errors(self) -> Floats:
        """The standard errors of the results as they are shown."""
        errors = np.hypot.reduce(self.effects, axis=1)
        for j, measure in enumerate(self.quantity.measures):
            if measure.is_reliability:
                errors[:, j] *= measure.shown(self.centre[:, j])
        return errors

    @property
    def free_errors(self) -> Floats:
        """The standard errors on the scale of the intervals."""
        errors = np.empty(self.centre.shape)
        with np.errstate(all="ignore"):
            for j, measure in enumerate(self.quantity.measures):
                high, low = measure.free(self.up[..., j]), measure.free(self.down[..., j])
                errors[:, j] = np.linalg.norm(np.where(high == low, 0, high - low), axis=1)
        return errors / (2 * _STEP)

    def intervals(self, level: float) -> Floats:
        """(estimate, lower, upper), by estimate and result."""
        half_widths = -ndtri(check_level(level)) * self.free_errors
        table = np.repeat(self.centre[..., None], 3, axis=-1)
        with np.errstate(all="ignore"):
            for j, measure in enumerate(self.quantity.measures):
                middle = measure.domain.unconstrain(NUMPY, self.centre[:, j, None])
                ends = middle + half_widths[:, j, None] * np.array([-1, 1])
                table[:, j, 1:] = measure.domain.constrain(NUMPY, ends)
        # An infinite estimate gives no information on the lower bound.
        table[np.isinf(self.centre) & (self.up.shape[1] > 0), 1:] = np.nan
        return table


def linearised(
    quantity: Quantity, space: Space, data: Lifetimes, points: Floats, covariances: Floats
) -> Linearised:
    """`points` has a row of coordinates, and `covariances` a matrix, for each estimate."""
    axes = np.linalg.cholesky(covariances).swapaxes(1, 2)
    return _linearised_along(quantity, lambda x: ModelDraws.at_points(space, x, data), points, axes)


def _linearised_along(
    quantity: Quantity, draws_at: Callable[[Floats], LawDraws], points: Floats, axes: Floats
) -> Linearised:
    """`axes` has, for each estimate, independent moves of one standard error."""
    count, size, width = axes.shape
    moves = np.concatenate([np.zeros((count, 1, width)), axes, -axes], axis=1)
    stencil = (points[:, None, :] + _STEP * moves).reshape(count * (2 * size + 1), width)
    with np.errstate(all="ignore"):
        found = quantity(draws_at(stencil))
    found = found.reshape(count, 2 * size + 1, len(quantity.measures))
    return Linearised(quantity, found[:, 0], found[:, 1 : size + 1], found[:, size + 1 :])


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """An optimum's coordinates, with the directions in which the objective is curved and flat.

    Attributes:
        draws_at: The laws at rows of coordinates.
        axes: Independent moves of one standard error. None if standard errors would mislead.
        flat_axes: Moves, each of about the spread of `posterior`, that leave the objective alone.
    """

    draws_at: Callable[[Floats], LawDraws]
    point: Floats
    axes: Floats | None
    flat_axes: Floats = field(default_factory=lambda: np.zeros(0))
    posterior: LawDraws | None = None

    def _along(self, axes: Floats, quantity: Quantity) -> Linearised:
        return _linearised_along(quantity, self.draws_at, self.point[None], axes[None])

    def unidentified(self, quantity: Quantity) -> Flags:
        """Whether each result changes along a flat direction."""
        if self.posterior is None or not len(self.flat_axes):
            return np.zeros(len(quantity.measures), dtype=bool)
        with np.errstate(all="ignore"):
            low, high = np.quantile(quantity(self.posterior), [0.16, 0.84], axis=0)
            [moves] = self._along(self.flat_axes, quantity).free_errors
            return moves > _LEAST_MOVE * np.abs(quantity.free(high) - quantity.free(low))

    def values(self, quantity: Quantity) -> Floats:
        with np.errstate(all="ignore"):
            [found] = quantity(self.draws_at(self.point[None]))
        return np.where(self.unidentified(quantity), np.nan, found)

    def linearised(self, quantity: Quantity) -> Linearised | None:
        if self.axes is None:
            return None
        found, unknown = self._along(self.axes, quantity), self.unidentified(quantity)
        arrays = (np.where(unknown, np.nan, x) for x in (found.centre, found.up, found.down))
        return Linearised(quantity, *arrays)

    def normal_points(self, rng: np.random.Generator) -> Floats:
        """Opposite pairs of points, from the normal approximation that Wald bounds assume."""
        assert self.axes is not None
        normal = rng.standard_normal((_NORMAL_PAIRS, len(self.axes)))
        return self.point + np.vstack([normal, -normal]) @ self.axes
