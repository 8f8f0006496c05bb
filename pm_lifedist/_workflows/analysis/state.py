"""What an analysis found: the ranking, the laws that were sampled, and the choice among them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.choice.fit_ranking import objection, recommended
from pm_lifedist._inference.choice.model_average import ModelAverage, weighed_by_loo
from pm_lifedist._inference.comparison.build import Questions
from pm_lifedist._inference.comparison.result import Comparison
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Model
from pm_lifedist._predict.answers.predictor import Predictor
from pm_lifedist._predict.checks.check import law_examination
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.group_checks import GroupCheck, checks_by_group


@dataclass(frozen=True)
class AnalysisState:
    """Laws are held by label. Each step of an analysis returns a new state.

    Attributes:
        models: The laws that were considered.
        fits: Their maximum likelihood fits, or what stopped each.
        ranking: The fits by AIC, converged ones first.
        asked: The times, covariates and level of the answers.
        horizons: The further times within which to forecast failures.
        comparisons: The laws that were examined in full, in the order of the ranking.
        others: The posteriors of further plausible laws, drawn only for the average.
        reference: Weibull's posterior, if it is shown without being among the laws considered.
        errors: What stopped each law that should have been sampled.
        modes: Where the data have causes, the answers by mode, or what stopped them.
    """

    data: Lifetimes
    models: dict[str, Model]
    fits: dict[str, Fit | Exception]
    ranking: pd.DataFrame
    asked: Questions
    horizons: ArrayLike
    seed: int
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    others: dict[str, Posterior] = field(default_factory=dict)
    reference: dict[str, Posterior] = field(default_factory=dict)
    errors: dict[str, Exception] = field(default_factory=dict)
    modes: ByMode | Exception | None = None

    def objection(self, label: str) -> str:
        """Why a family that was tried cannot be recommended, or nothing."""
        if label in self.errors:
            return objection(self.errors[label])
        comparison = self.comparisons[label]
        return objection(comparison.mle, comparison.posterior.problems)

    def misfits(self, label: str) -> bool:
        """Whether an examined law fails its check, apart from the columns that all laws lack."""
        return bool(law_examination(self.comparisons[label].check()).failed)

    def reservation(self, label: str) -> str:
        """Why to prefer another family, though there is no objection to this one; or nothing."""
        own = self.comparisons[label]
        if self.misfits(label):
            return "it fails its predictive check"
        # A flexible law can owe its AIC to a narrow peak that carries no posterior mass.
        for name, other in self.comparisons.items():
            is_rival = other.mle.n_parameters < own.mle.n_parameters and not self.objection(name)
            if is_rival and not self.misfits(name) and other.loo().elpd >= own.loo().elpd:
                return f"{name} predicts at least as well by LOO with fewer parameters"
        return ""

    @property
    def recommended(self) -> str | None:
        """Of the families with no objection, the first with no reservation, or else the first."""
        return recommended({k: self.objection(k) for k in self.comparisons}, self.reservation)

    @property
    def featured(self) -> str | None:
        """The family to show in full, whether or not it can be recommended."""
        return self.recommended or next(iter(self.comparisons), None)

    @property
    def posteriors(self) -> dict[str, Posterior]:
        """Every posterior but the reference, whether or not its draws can be trusted."""
        return {label: c.posterior for label, c in self.comparisons.items()} | self.others

    @property
    def is_regression(self) -> bool:
        return any(model.formula is not None for model in self.models.values())

    @cached_property
    def average(self) -> ModelAverage | None:
        """The average of every posterior that can be trusted, whatever the status of its MLE."""
        sound = {label: found for label, found in self.posteriors.items() if not found.problems}
        return weighed_by_loo(sound) if sound else None

    def _forecast_from(self, result: Predictor | None) -> pd.DataFrame | None:
        if result is None or not np.size(self.horizons):
            return None
        return result.forecast(self.horizons, self.asked.level, seed=self.seed)

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        return self._forecast_from(self.average)

    @cached_property
    def forecast_by_mode(self) -> pd.DataFrame | None:
        return self._forecast_from(self.modes.posterior if isinstance(self.modes, ByMode) else None)

    @cached_property
    def group_checks(self) -> list[GroupCheck]:
        """For a regression, the featured law's check within each group of each covariate."""
        return checks_by_group(self.posteriors[self.featured]) if self.featured else []
