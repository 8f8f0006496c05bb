"""A model bound to its data: all that a comparison needs, from a family or from a PyMC model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from pm_lifedist._base.names import listed
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import Method, check_defined
from pm_lifedist._inference.posterior.family_sample import stored_log_prior
from pm_lifedist._inference.posterior.map_estimate import map_estimate
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.posterior.sampling import nuts
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.resolve import resolve_priors
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._predict.answers.predictor import covariate_table


@dataclass(frozen=True)
class ModelStructure:
    """The names of a PyMC model's group effects, potentials and imputed lives."""

    effects: list[str]
    potentials: list[str]
    imputed: list[str] = field(default_factory=list)

    @property
    def why_no_estimates(self) -> str:
        """Why the model has neither an MLE nor a MAP. Empty if it may have them."""
        if not self.imputed:
            return ""
        return (
            f"{listed(self.imputed)} imputes censored lives, which a mode would ignore or put at "
            "their limits; observe them instead, as pml.Lifetimes(time, event)"
        )


class BoundModel(ABC):
    """A model with its data, its priors and its sampler's settings."""

    structure: ModelStructure | None = None  # A family has none.

    @abstractmethod
    def checked_rows(self, at: Covariates) -> pd.DataFrame:
        """The rows of covariates as a table. It raises if the model cannot predict at them."""

    @abstractmethod
    def check_method(self, method: Method) -> None:
        """Refuse an estimator, other than the MLE and the MAP, that the model cannot take."""

    @property
    @abstractmethod
    def posterior(self) -> Posterior:
        """Sampled on first use."""

    @abstractmethod
    def fit(self, method: Method) -> Fit:
        """The optimum of the likelihood ("mle"), of the posterior ("map"), or of a distance."""

    @abstractmethod
    def log_prior_for_scaling(self) -> Floats:
        """At each posterior draw, the log prior whose power the test of sensitivity changes."""


class FamilyModel(BoundModel):
    """A family with its fixed values, formulas and priors. `mle` saves fitting it again."""

    def __init__(
        self,
        model: Model,
        data: Lifetimes,
        seed: int | None,
        settings: Settings,
        mle: Fit | None = None,
    ) -> None:
        self._data, self._space = data, model.space(data)
        self._priors = resolve_priors(self._space, data, model.priors)
        self._seed, self._settings, self._mle = seed, settings, mle

    def checked_rows(self, at: Covariates) -> pd.DataFrame:
        rows = covariate_table(at, bool(self._space.predictor.regressions))
        self._space.predictor.designs_at(rows)
        return rows

    def check_method(self, method: Method) -> None:
        check_defined(method, self._data, self._space)

    @cached_property
    def posterior(self) -> Posterior:
        return nuts(self._priors, self._data, self._seed, self._settings)

    def fit(self, method: Method) -> Fit:
        if method.key == "map":
            return Fit(map_estimate(self._priors, self._data))
        if method.key == "mle" and self._mle:
            return self._mle
        return Fit(estimate(self._space, self._data, method))

    def log_prior_for_scaling(self) -> Floats:
        return stored_log_prior(self.posterior.idata)
