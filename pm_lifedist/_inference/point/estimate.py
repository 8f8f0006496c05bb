"""A point estimate with all that is known of it. Workers take this; users hold a Fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.options import check_level
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._inference.point.wald import Linearised, linearised
from pm_lifedist._model.objective.sums import Penalty
from pm_lifedist._model.records import model_from, model_record
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import Quantity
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
class Estimate:
    """The attributes that a Fit also has are described there.

    Attributes:
        space: The variables, less any that were held because no data could identify them.
        point: Their coordinates.
        covariance: That of the coordinates, where standard errors can be stood behind.
        has_maximum: Whether the log-likelihood can be compared with another model's.
        penalty: For a MAP, minus the log prior. It is not saved.
    """

    data: Lifetimes
    method: str
    fixed: dict[str, float]
    status: str
    message: str
    loglik: float
    objective: float
    optima: list[Optimum]
    priors: dict[str, str] = field(default_factory=dict)
    space: Space
    point: Floats
    covariance: Floats | None
    has_maximum: bool
    penalty: Penalty | None = None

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

    def require_success(self) -> None:
        if self.status == FAILED:
            raise ModelError(f"the fit of {self.space.family.label} failed: {self.message}")

    def require_refitting(self) -> None:
        self.require_success()
        if self.method == "map" and self.penalty is None and self.priors:
            raise ModelError(
                "a saved MAP fit describes its priors but cannot use them; fit it again"
            )

    def belief(self, points: Floats) -> WeightedDraws:
        """This estimate, with other points for its uncertainty. Those of failed fits are NaN."""
        usable = points[~np.isnan(points).any(axis=1)]
        if not len(usable):
            raise ModelError("every refit failed, so there is no interval")
        draws, best = (
            ModelDraws.at_points(self.space, x, self.data) for x in (usable, self.point[None])
        )
        return WeightedDraws(draws, best)

    def frozen(self, rows: Sequence[Floats] | None = None) -> FrozenLaw:
        """The fitted law on the rows of centred design matrices, or at the mean covariates."""
        self.require_success()
        return self.space.frozen(self.space.values_at(self.point), rows)

    def value_of(self, quantity: Quantity) -> Floats:
        self.require_success()
        with np.errstate(all="ignore"):
            return quantity(ModelDraws.at_points(self.space, self.point[None], self.data))[0]

    def linearised(self, quantity: Quantity) -> Linearised | None:
        """The quantity near the estimate, if there are standard errors."""
        if self.covariance is None:
            return None
        return linearised(quantity, self.space, self.data, self.point[None], self.covariance[None])

    def wald(self, quantity: Quantity, level: float) -> Floats:
        """A row of (estimate, lower, upper) for each result. Bounds that it lacks are NaN."""
        check_level(level)
        self.require_success()
        if nearby := self.linearised(quantity):
            return nearby.intervals(level)[0]
        return self.value_of(quantity)[:, None] * np.array([1, np.nan, np.nan])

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
