"""What an analysis found: the ranking, the laws that were sampled, and the choice among them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._inference.choice.fit_ranking import objection, recommended
from pm_lifedist._inference.choice.model_average import ModelAverage, weighed_by_loo
from pm_lifedist._inference.comparison.build import Questions
from pm_lifedist._inference.comparison.result import Comparison
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Model
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import Predictor
from pm_lifedist._predict.checks.check import law_examination
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.group_checks import GroupCheck, checks_by_group
from pm_lifedist._workflows.analysis.open_questions import left_open
from pm_lifedist._workflows.analysis.parsimony import in_order_of_preference
from pm_lifedist._workflows.analysis.requirements import Requirement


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
        warranty: The age after which the forecast counts no failure.
        requirements: What the design must achieve.
        most_parameters: The size above which families were left untried, if any were.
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
    warranty: float | None = None
    requirements: tuple[Requirement, ...] = ()
    most_parameters: int | None = None

    @property
    def shapeless(self) -> list[str]:
        """The laws with only a time scale, which add nothing to Weibull but a slope held fixed."""
        families = (model.family for model in self.models.values())
        return [f.label for f in families if f.has_time_scale and len(f.parameters) == 1]

    @property
    def plain_model(self) -> Model | None:
        """Weibull, or else the featured law, if it could be fitted."""
        label = Weibull.label if Weibull.label in self.fits else self.featured or ""
        return self.models[label] if isinstance(self.fits.get(label), Fit) else None

    @cached_property
    def undetermined(self) -> str:
        """Why the default priors decide the answers that were asked for, or nothing."""
        return left_open(self.plain_model, self.data, self.asked.rows()) if self.plain_model else ""

    def objection(self, label: str) -> str:
        """Why a family that was tried cannot be recommended, or nothing."""
        if label in self.errors:
            return objection(self.errors[label])
        comparison = self.comparisons[label]
        weibull = self.fits.get(Weibull.label) if label in self.shapeless else None
        if isinstance(weibull, Fit) and (weibull.status != CONVERGED or self.undetermined):
            return "it assumes a shape, and these data do not determine even Weibull's law"
        return objection(comparison.mle, comparison.posterior.problems)

    def misfits(self, label: str) -> bool:
        """Whether an examined law fails its check, apart from the columns that all laws lack."""
        return bool(law_examination(self.comparisons[label].check()).failed)

    def reservation(self, label: str) -> str:
        """Why to prefer another family, though there is no objection to this one; or nothing."""
        own = self.comparisons[label]
        for name, other in self.comparisons.items():
            if name == label or self.objection(name) or self.misfits(name):
                continue
            # One right law in twenty fails its check, so a rival must fit better too.
            if self.misfits(label) and other.mle.aic < own.mle.aic:
                return f"it fails its predictive check, which {name} passes with a lower AIC"
            # A flexible law can owe its AIC to a narrow peak that carries no posterior mass.
            is_simpler = label != Weibull.label and other.mle.n_parameters < own.mle.n_parameters
            if is_simpler and other.loo().elpd >= own.loo().elpd:
                return f"{name} predicts at least as well by LOO with fewer parameters"
        return ""

    @property
    def tried(self) -> list[str]:
        """The families that were examined, or should have been, in order of preference."""
        order = in_order_of_preference(self.ranking)
        return [label for label in order if label in self.comparisons or label in self.errors]

    @cached_property
    def recommended(self) -> str | None:
        """Of the families with no objection, the first with no reservation, or else the first."""
        return recommended({label: self.objection(label) for label in self.tried}, self.reservation)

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
        return weighed_by_loo(sound, self.recommended) if sound else None

    def forecast_from(self, result: Predictor | None, horizons: ArrayLike) -> pd.DataFrame | None:
        if result is None or not np.size(horizons):
            return None
        return result.forecast(horizons, self.asked.level, seed=self.seed, warranty=self.warranty)

    @cached_property
    def forecast(self) -> pd.DataFrame | None:
        return self.forecast_from(self.average, self.horizons)

    @cached_property
    def forecast_by_mode(self) -> pd.DataFrame | None:
        posterior = self.modes.posterior if isinstance(self.modes, ByMode) else None
        return self.forecast_from(posterior, self.horizons)

    @cached_property
    def group_checks(self) -> list[GroupCheck]:
        """For a regression, the featured law's check within each group of each covariate."""
        return checks_by_group(self.posteriors[self.featured]) if self.featured else []
