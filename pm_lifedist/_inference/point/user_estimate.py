"""The MLE or the MAP of a user's PyMC model, keyed by the model's free variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.records import Record
from pm_lifedist._inference.point.estimate import PointEstimate
from pm_lifedist._inference.point.wald import Linearised, linearised_along
from pm_lifedist._numerics.namespace import Flags, Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import Quantity, of_estimated
from pm_lifedist._predict.user_draws import NEEDS_MODEL, UserDraws
from pm_lifedist._predict.weighted_draws import WeightedDraws

# A result is unidentified if a flat direction moves it by this share of its posterior spread.
_LEAST_MOVE = 1e-3
_NORMAL_PAIRS = 1000
_PLAIN_FIELDS = ("method", "status", "message", "loglik", "params", "unidentified")


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """An optimum's coordinates, with the directions in which the objective is curved and flat.

    Attributes:
        draws_at: The laws at rows of coordinates.
        axes: Independent moves of one standard error. None if standard errors would mislead.
        flat_axes: Moves, each of about the posterior's spread, that leave the objective as it is.
    """

    draws_at: Callable[[Floats], LawDraws]
    point: Floats
    axes: Floats | None
    flat_axes: Floats = field(default_factory=lambda: np.zeros(0))

    def _along(self, axes: Floats, quantity: Quantity) -> Linearised:
        return linearised_along(quantity, self.draws_at, self.point[None], axes[None])

    def unidentified(self, quantity: Quantity, posterior: LawDraws) -> Flags:
        """Whether each result changes along a flat direction."""
        if not len(self.flat_axes):
            return np.zeros(len(quantity.measures), dtype=bool)
        with np.errstate(all="ignore"):
            low, high = map(quantity.free, np.quantile(quantity(posterior), [0.16, 0.84], axis=0))
            [moves] = self._along(self.flat_axes, quantity).free_errors
            return moves > _LEAST_MOVE * np.abs(high - low)

    def values(self, quantity: Quantity, posterior: LawDraws) -> Floats:
        with np.errstate(all="ignore"):
            [found] = quantity(self.draws_at(self.point[None]))
        return np.where(self.unidentified(quantity, posterior), np.nan, found)

    def linearised(self, quantity: Quantity, posterior: LawDraws) -> Linearised | None:
        if self.axes is None:
            return None
        return self._along(self.axes, quantity).without(self.unidentified(quantity, posterior))


def values_and_errors(
    near: Neighbourhood | None, posterior: UserDraws
) -> tuple[dict[str, float], dict[str, float]]:
    """The estimate and the standard error of each number in the model's free variables."""
    quantity, names = of_estimated(posterior), list(posterior.estimated)
    values = errors = np.full(len(names), np.nan)
    if near is not None:
        values = near.values(quantity, posterior)
        if nearby := near.linearised(quantity, posterior):
            [errors] = nearby.shown_errors
    return dict(zip(names, values.tolist(), strict=True)), dict(
        zip(names, errors.tolist(), strict=True)
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class UserEstimate(PointEstimate):
    """An estimate of a user's model. Whatever the objective does not identify is NaN.

    Attributes:
        draws: The posterior's. Their spread is the scale on which a direction is flat.
        near: None if the search ended at no meaningful point.
        size: The number of identified coordinates. None in a result loaded from a file.
    """

    draws: UserDraws
    near: Neighbourhood | None
    size: int | None
    params: dict[str, float]
    errors: dict[str, float]
    unidentified: list[str]
    coef: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.draws.name

    @property
    def effects(self) -> Floats:
        if self.size is None:
            raise ModelError(NEEDS_MODEL)
        nearby = self.linearised(of_estimated(self.draws))
        return nearby.effects[0] if nearby else np.full((1, len(self.params)), np.nan)

    @property
    def n_parameters(self) -> int:
        if self.size is not None:
            return self.size
        if self.status != CONVERGED:
            raise ModelError(NEEDS_MODEL)
        # A file has no count. A constraint, such as a sum of 1, lowers the rank of the draws.
        varied = [name for name, error in self.errors.items() if error > 0]
        moves = np.diff(self.draws.parameters(varied), axis=0)
        return int(np.linalg.matrix_rank(moves / np.linalg.norm(moves, axis=0).clip(1e-300), 1e-5))

    def _require_point(self) -> Neighbourhood:
        self.require_success()
        if self.near is None:
            raise ModelError(f"the fit of {self.name} has no estimate: {self.message}")
        return self.near

    def as_draw(self) -> LawDraws:
        near = self._require_point()
        return near.draws_at(near.point[None])

    def value_of(self, quantity: Quantity) -> Floats:
        self.require_success()
        if self.near is None:
            return np.full(len(quantity.measures), np.nan)
        return self.near.values(quantity, self.draws)

    def linearised(self, quantity: Quantity) -> Linearised | None:
        return self.near.linearised(quantity, self.draws) if self.near else None

    def normal_draws(self, rng: np.random.Generator) -> WeightedDraws:
        """Draws from the normal approximation that Wald bounds assume."""
        near = self._require_point()
        if self.status != CONVERGED or near.axes is None:
            raise ModelError(f"the fit's status is {self.status}, so use the posterior for this")
        moves = rng.standard_normal((_NORMAL_PAIRS, len(near.axes))) @ near.axes
        return WeightedDraws(near.draws_at(near.point + np.vstack([moves, -moves])), self.as_draw())

    def notes(self) -> list[str]:
        return [f"Prior on {name}: {text}" for name, text in self.priors.items()]

    def record(self) -> Record:
        return {name: getattr(self, name) for name in _PLAIN_FIELDS} | {"se": self.errors}

    def without_model(self) -> UserEstimate:
        draws = replace(self.draws, observed=None, objection=NEEDS_MODEL)
        return UserEstimate.from_record(self.record(), draws, self.priors)

    @classmethod
    def from_record(
        cls, record: Record, posterior: UserDraws, priors: dict[str, str]
    ) -> UserEstimate:
        """A file has the estimates and their errors, which give their intervals but no law."""
        values, errors = (np.array([*record[key].values()]) for key in ("params", "se"))
        axes = np.nan_to_num(errors[None]) if np.isfinite(errors).any() else None
        is_mle = record["method"] == "mle"
        return cls(
            **{name: record[name] for name in _PLAIN_FIELDS},
            errors=record["se"],
            objective=-record["loglik"] if is_mle else np.nan,
            optima=[],
            priors={} if is_mle else priors,
            has_maximum=bool(np.isfinite(record["loglik"])),
            draws=posterior,
            near=Neighbourhood(posterior.at_columns, values, axes),
            size=None,
        )
