"""Point estimates. Internal code takes these, and users hold them inside a Fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.point.wald import Linearised, Neighbourhood
from pm_lifedist._inference.search.degeneracy import redundant
from pm_lifedist._model.notes import model_notes
from pm_lifedist._model.objective.sums import Penalty
from pm_lifedist._model.records import model_from, model_record
from pm_lifedist._model.space import Space, make_space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.status import FAILED, RIDGE, flat_variables
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import Quantity, of_parameters
from pm_lifedist._predict.weighted_draws import WeightedDraws

_PLAIN_FIELDS = (
    *("method", "fixed", "status", "message"),
    *("loglik", "objective", "priors", "has_maximum"),
)


@dataclass(frozen=True)
class Optimum:
    """A place where the search ended, as listed in `Fit.optima`.

    Attributes:
        params: The parameters there.
        objective: The value that the method minimises.
        status: The status that a fit would have, had it ended there.
        message: What that status means here.

    Examples:
        >>> fit = pml.fit([10, 20, 60], "Exponential")
        >>> fit.optima[0].status
        'converged'
    """

    params: dict[str, float]
    objective: float
    status: str
    message: str


@dataclass(frozen=True, eq=False, kw_only=True)
class PointEstimate(ABC):
    """What the estimates of a family and of a user's model share. `Fit` describes the fields."""

    method: str
    fixed: dict[str, float] = field(default_factory=dict)
    status: str
    message: str
    loglik: float
    objective: float
    optima: list[Optimum]
    priors: dict[str, str] = field(default_factory=dict)
    has_maximum: bool  # Whether the log-likelihood can be compared with another model's.

    @property
    @abstractmethod
    def name(self) -> str:
        """What messages call the model."""

    def require_success(self) -> None:
        if self.status == FAILED:
            raise ModelError(f"the fit of {self.name} failed: {self.message}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(PointEstimate):
    """An estimate of a family.

    Attributes:
        space: The variables, less any that were held because no data could identify them.
        point: Their coordinates.
        covariance: The coordinates' covariance. None if standard errors would mislead.
        penalty: For a MAP, minus the log prior. It is not saved.
    """

    data: Lifetimes
    space: Space
    point: Floats
    covariance: Floats | None
    penalty: Penalty | None = None

    @property
    def name(self) -> str:
        return self.space.family.label

    def draws_at(self, points: Floats) -> ModelDraws:
        return ModelDraws.at_points(self.space, points, self.data)

    @cached_property
    def draws(self) -> ModelDraws:
        """A single draw that describes the model, whether or not the fit succeeded."""
        with np.errstate(all="ignore"):
            return self.draws_at(self.point[None])

    def as_draw(self) -> ModelDraws:
        self.require_success()
        return self.draws

    def value_of(self, quantity: Quantity) -> Floats:
        with np.errstate(all="ignore"):
            return quantity(self.as_draw())[0]

    @property
    def near(self) -> Neighbourhood:
        axes = None if self.covariance is None else np.linalg.cholesky(self.covariance).T
        return Neighbourhood(self.draws_at, self.point, axes)

    def linearised(self, quantity: Quantity) -> Linearised | None:
        return self.near.linearised(quantity)

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters at the mean of the covariates, then the coefficients."""
        with np.errstate(all="ignore"):
            found = self.space.reported(NUMPY, self.space.values_at(self.point))
        unknown = self.space.unseen_parameters if self.method == "mle" else []
        return {name: np.nan if name in unknown else float(v) for name, v in found.items()}

    @property
    def params(self) -> dict[str, float]:
        return {name: self.values[name] for name in self.space.family.parameter_names}

    @property
    def coef(self) -> dict[str, float]:
        return {k: v for k, v in self.values.items() if k not in self.space.family.parameter_names}

    @property
    def _free_names(self) -> list[str]:
        return [name for name in self.values if name not in self.fixed]

    @cached_property
    def effects(self) -> Floats:
        """By principal axis and name in `errors`, the change for one standard error on the axis."""
        nearby = self.linearised(of_parameters(self.space, self._free_names))
        if nearby is None or not self._free_names:
            return np.full((1, len(self._free_names)), np.nan)
        [effects] = nearby.effects
        # A held or overflowed parameter does not move, which is not to say that it is known.
        return np.where(effects.any(axis=0), effects, np.nan)

    @property
    def errors(self) -> dict[str, float]:
        """The standard error of each free parameter and coefficient."""
        return dict(zip(self._free_names, np.hypot.reduce(self.effects).tolist(), strict=True))

    @property
    def n_parameters(self) -> int:
        return self.space.size

    @cached_property
    def unidentified(self) -> list[str]:
        if self.status != RIDGE:
            return []
        space = self.space
        if len(space.fixed) > len(self.fixed):
            formulas = space.predictor.formulas or None
            return redundant(make_space(space.family, self.data, self.fixed, formulas, False))[1]
        objective = METHODS[self.method].objective(space, [self.data])
        objective = replace(objective, penalty=self.penalty)
        [hess] = objective.derivatives(self.point[None], np.zeros(1, dtype=int))[2]
        return flat_variables(space, hess)

    def require_refitting(self) -> None:
        self.require_success()
        if self.method == "map" and self.penalty is None and self.priors:
            raise ModelError(
                "a saved MAP fit describes its priors but cannot use them; fit it again"
            )

    def with_draws_at(self, points: Floats) -> WeightedDraws:
        """This estimate, with `points` as its draws. Failed refits (NaN rows) are dropped."""
        usable = points[~np.isnan(points).any(axis=1)]
        if not len(usable):
            raise ModelError("every refit failed, so there is no interval")
        return WeightedDraws(self.draws_at(usable), self.draws)

    def law(self) -> FrozenLaw:
        if self.space.predictor.terms:
            raise ModelError("a regression has a law for each row; use distribution_at(covariates)")
        self.require_success()
        return self.space.frozen(self.space.values_at(self.point))

    def laws_at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        designs = self.space.predictor.designs_at(covariates)
        self.require_success()
        return self.space.frozen(self.space.values_at(self.point), designs)

    def notes(self) -> list[str]:
        return model_notes(self.space, self.fixed, self.priors)

    def record(self) -> Record:
        return {
            **{name: getattr(self, name) for name in (*_PLAIN_FIELDS, "params", "coef")},
            "optima": [asdict(optimum) for optimum in self.optima],
            "point": self.point,
            "covariance": self.covariance,
            "model": model_record(self.space, self.data),
        }

    @classmethod
    def from_record(cls, record: Record) -> Estimate:
        space, data = model_from(record["model"])
        covariance = record["covariance"]
        return cls(
            **{name: record[name] for name in _PLAIN_FIELDS},
            data=data,
            optima=[Optimum(**optimum) for optimum in record["optima"]],
            space=space,
            point=np.array(record["point"], dtype=float),
            covariance=None if covariance is None else np.reshape(covariance, (space.size,) * 2),
        )
