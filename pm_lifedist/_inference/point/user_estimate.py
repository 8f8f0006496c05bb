"""The MLE or the MAP of a user's PyMC model, keyed by the model's free variables."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.records import Record
from pm_lifedist._families.frozen.law import FrozenLaw, selected
from pm_lifedist._inference.point.estimate import Estimate, PointEstimate
from pm_lifedist._inference.point.wald import Linearised, Neighbourhood
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import Quantity, of_estimated, of_law
from pm_lifedist._predict.user_draws import NEEDS_MODEL, UserDraws

_QUARTILES = np.array([0.25, 0.5, 0.75])
_PLAIN_FIELDS = ("method", "status", "message", "loglik", "params", "unidentified")


@dataclass(frozen=True, eq=False, kw_only=True)
class UserEstimate(PointEstimate):
    """An estimate of a user's model. Whatever the objective does not identify is NaN.

    Attributes:
        draws: The posterior draws of the same model.
        near: The optimum and its curvature. None if the search ended at no meaningful point.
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
        # A saved file lacks `size`, so use the rank of the draws, which a constraint lowers.
        varied = [name for name, error in self.errors.items() if error > 0]
        moves = np.diff(self.draws.parameters(varied), axis=0)
        return int(np.linalg.matrix_rank(moves / np.linalg.norm(moves, axis=0).clip(1e-300), 1e-5))

    def as_draw(self) -> LawDraws:
        self.require_success()
        if self.near is None:
            raise ModelError(f"the fit of {self.name} has no estimate: {self.message}")
        return self.near.draws_at(self.near.point[None])

    def _identified_laws(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        laws, lives = self.as_draw().at(covariates), of_law(FrozenLaw.ppf, _QUARTILES, covariates)
        if self.near and self.near.unidentified(lives).any():
            raise ModelError(f"this law is not identified: {self.message}; use the posterior")
        return laws

    def law(self) -> FrozenLaw:
        return selected(self._identified_laws(None), (1, 1), (0, 0))

    def laws_at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        rows = 1 if covariates is None else len(covariates)
        return selected(self._identified_laws(covariates), (1, rows), 0)

    def value_of(self, quantity: Quantity) -> Floats:
        self.require_success()
        if self.near is None:
            return np.full(len(quantity.measures), np.nan)
        return self.near.values(quantity)

    def linearised(self, quantity: Quantity) -> Linearised | None:
        return self.near.linearised(quantity) if self.near else None

    def notes(self) -> list[str]:
        return [f"Prior on {name}: {text}" for name, text in self.priors.items()]

    def record(self) -> Record:
        return {name: getattr(self, name) for name in _PLAIN_FIELDS} | {"se": self.errors}

    def __getstate__(self) -> object:
        """A PyMC model does not pickle, so keep only what a saved file would hold."""
        draws = replace(self.draws, observed=None, objection=NEEDS_MODEL)
        return vars(UserEstimate.from_record(self.record(), draws, self.priors))

    def __deepcopy__(self, memo: object) -> UserEstimate:
        return self  # It is frozen, and a copy should keep the model that a pickle loses.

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


AnyEstimate = Estimate | UserEstimate


def of_family(estimate: AnyEstimate) -> Estimate:
    """A family's estimate, for what only a family can do."""
    if isinstance(estimate, UserEstimate):
        raise ModelError(
            "this refits the data, which takes a family; the fit of a PyMC model has only Wald "
            "bounds. Use the comparison's posterior, or pml.fit(data, family)"
        )
    return estimate


def values_and_errors(near: Neighbourhood | None, posterior: UserDraws) -> list[dict[str, float]]:
    """The estimate and the standard error of each number in the model's free variables."""
    quantity, names = of_estimated(posterior), list(posterior.estimated)
    values = errors = np.full(len(names), np.nan)
    if near is not None:
        values = near.values(quantity)
        if nearby := near.linearised(quantity):
            [errors] = nearby.shown_errors
    return [dict(zip(names, found.tolist(), strict=True)) for found in (values, errors)]
