"""The result of a fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import write_json
from pm_lifedist._data.clusters import clusters_of
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._data.lifetimes import Lifetimes, describe
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._inference.bounds.bootstrap import Bootstrap, resample, sampling_distribution
from pm_lifedist._inference.bounds.by_method import bounds, doubt_about, why_prefer_posterior
from pm_lifedist._inference.bounds.default_bounds import ShownBounds, shown_bounds
from pm_lifedist._inference.bounds.profile import Profile, profile
from pm_lifedist._inference.bounds.region import Region, region
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.point.user_estimate import AnyEstimate, UserEstimate, of_family
from pm_lifedist._inference.results.goodness import goodness_of_fit
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import Notice, SingleModel, covariate_table
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import Quantity, of_estimated
from pm_lifedist._predict.weighted_draws import WeightedDraws


class Fit(SingleModel, Printable):
    """A point estimate, made by `fit` or `compare`. Its bounds are Wald's unless `method` says.

    The fit of a PyMC model has Wald bounds alone, and its `params` are the model's free variables.
    What needs refitting, such as `profile` and `bootstrap`, takes a family.

    Attributes:
        method: The key of the method.
        fixed: The parameters that were held.
        status: "converged", "boundary", "ridge" or "failed".
        message: What the status means for this fit.
        loglik: The log-likelihood at the estimate, whatever the method.
        objective: The value that the method minimised.
        optima: Every distinct optimum that the search met, best first.
        priors: For a MAP fit, a description of each prior.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
        >>> fit.status, round(fit.params["shape"], 3), round(fit.aic, 1)
        ('converged', 1.058, 274.3)
    """

    def __init__(self, estimate: AnyEstimate) -> None:
        self._estimate = estimate
        self.method, self.fixed = estimate.method, estimate.fixed
        self.status, self.message = estimate.status, estimate.message
        self.loglik, self.objective = estimate.loglik, estimate.objective
        self.optima, self.priors = estimate.optima, estimate.priors

    @property
    def _fitted(self) -> LawDraws:
        return self._estimate.draws

    @cached_property
    def data(self) -> Lifetimes:
        """The lifetimes that were fitted."""
        return self._fitted.data

    @property
    def params(self) -> dict[str, float]:
        """All the parameters, fixed ones too. In a regression, at the mean of the covariates."""
        return dict(self._estimate.params)

    @property
    def coef(self) -> dict[str, float]:
        """The regression coefficients by term, in the covariates' own units."""
        return dict(self._estimate.coef)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates, from the curvature. NaN unless `se` can be given."""
        names, effects = list(self._estimate.errors), self._estimate.effects
        return pd.DataFrame(effects.T @ effects, names, names)

    @property
    def se(self) -> dict[str, float]:
        """The free parameters' standard errors, for an MLE or MAP. NaN where they would mislead."""
        errors = self._estimate.errors
        return {name: errors[name] for name in self.params if name not in self.fixed}

    @property
    def coef_se(self) -> dict[str, float]:
        """The standard errors of the coefficients that were estimated."""
        errors = self._estimate.errors
        return {name: errors[name] for name in self.coef if name not in self.fixed}

    @property
    def unidentified(self) -> list[str]:
        """On a ridge, the names of what can change without changing the objective."""
        return list(self._estimate.unidentified)

    @property
    def n_parameters(self) -> int:
        """The number of parameters estimated, not counting any that are redundant."""
        return self._estimate.n_parameters

    @property
    def _sample_size(self) -> int:
        return clusters_of(self._fitted.whole_sample()).sample_size

    def _criterion(self, cost_per_parameter: float) -> float:
        if not self._estimate.has_maximum:
            return np.nan
        return float(self.n_parameters * cost_per_parameter - 2 * self.loglik)

    @property
    def aic(self) -> float:
        """Akaike's criterion. All four are NaN if the likelihood has no maximum to report."""
        return self._criterion(2)

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples."""
        spare = self._sample_size - self.n_parameters - 1
        return self._criterion(2 * self._sample_size / spare if spare > 0 else np.inf)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with n the number of units."""
        return self._criterion(np.log(self._sample_size))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        units = self._sample_size
        return self._criterion(2 * np.log(np.log(units)) if units > 2 else np.nan)

    @property
    def distribution(self) -> FrozenLaw:
        """The fitted law. For a regression, use `distribution_at`."""
        return self._estimate.law()

    def distribution_at(self, covariates: Covariates) -> FrozenLaw:
        """A regression's fitted laws, as one frozen law with an array element for each row.

        Args:
            covariates: A table or mapping with the columns that the formula uses.

        Examples:
            >>> motors = pml.datasets.load("motor_insulation")
            >>> fit = pml.fit(motors, "Weibull", formula="arrhenius(temp)")
            >>> print(fit.distribution_at({"temp": [130, 150]}).median().round(-2))
            [42100. 13500.]
        """
        rows = None if covariates is None else covariate_table(covariates, self._takes_covariates)
        return self._estimate.laws_at(rows)

    def residuals(self) -> Lifetimes:
        """The Cox-Snell residuals, censored like the data. A good fit makes them Exponential(1).

        Their times are the fitted cumulative hazards at the data's times.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> print(fit.residuals().time.round(2))
            [0.33 0.67 2.  ]
        """
        data = self._fitted.whole_sample()
        law = self._own_draws().on_rows(np.arange(len(data)))
        with np.errstate(all="ignore"):
            entered, lower, upper = (
                np.ravel(log_within(law, time, data.latest))
                for time in (data.entry, data.lower, data.upper)
            )
        lower, upper = np.maximum(entered - lower, 0), np.maximum(entered - upper, 1e-300)
        lower = np.where(data.event, upper, lower)
        # A failure at the very end of its window has no finite residual: it outlasts all others.
        lower = np.where(np.isinf(lower), lower[np.isfinite(lower)].max(initial=0), lower)
        return Lifetimes.from_intervals(lower, upper, count=data.count)

    def _summarise(self, quantity: Quantity, level: float) -> Floats:
        return self._bounds(quantity, BoundOptions(level))

    def _bounds(self, quantity: Quantity, request: BoundOptions) -> Floats:
        table = bounds(self._estimate, quantity, request)
        if doubt := doubt_about(self._estimate, request.method):
            warn(doubt, FitWarning)
        return table

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [sampling_distribution(self._estimate, rng)]

    def _own_draws(self) -> LawDraws:
        return self._estimate.as_draw()

    def _notices(self) -> list[Notice]:
        if self.status != CONVERGED:
            label = f"{self._fitted.name} by {self.method}"
            return [(f"{label}: status {self.status}: {self.message}", FitWarning)]
        if self.method == "map" and not self._fitted.objection and not self.data.n_failures:
            text = "with no failures the MAP is set by the priors' modes; use the posterior"
            return [(text, FitWarning)]
        return []

    def profile(self, name: str, level: float = 0.95) -> Profile:
        """The profile likelihood of a parameter or slope, and its interval, for `plots.profile`.

        Args:
            name: A free parameter, or a term of the formula.
            level: The confidence level.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
            >>> print(np.round(fit.profile("shape").interval, 2))
            [0.61 1.66]
        """
        return profile(estimate_of(self), name, level)

    def region(self, first: str, second: str, level: float = 0.95) -> Region:
        """The joint likelihood region of two parameters or slopes, which `plots.region` draws.

        Args:
            first, second: The names of the one to go across the plot and the one to go up it.
            level: The confidence that the region holds both true values.

        Examples:
            >>> pml.fit(pml.datasets.load("bearing_cage"), "Weibull").region("scale", "shape")
            Joint 95% likelihood region, spanning scale 3,477 to 879,862 and shape 0.7777 to 4.036
        """
        return region(estimate_of(self), first, second, level)

    def bootstrap(self, replicates: int = 1000, seed: int | None = None) -> Bootstrap[Fit]:
        """Refit by the same method to `replicates` new samples, for percentile intervals.

        Args:
            replicates: How many samples. More make the ends of the intervals steadier.
            seed: The same seed gives the same result.

        Returns:
            The refits, which answer `b_life`, `reliability` and the like as a fit does.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> len(fit.bootstrap(200, seed=1).estimates)
            200
        """
        estimate = estimate_of(self)
        return Bootstrap(self, estimate, *resample(estimate, replicates, seed))

    def goodness_of_fit(self, replicates: int = 999, seed: int | None = None) -> pd.DataFrame:
        """KS, CvM, AD, W*, A* and SS, with p-values from a bootstrap that refits each sample.

        The column `p_known_parameters` is what papers usually print. It treats the fitted
        parameters as known, and so is too large. `replicates=0` skips the bootstrap.

        Args:
            replicates: How many samples to simulate from the fitted law.
            seed: The same seed gives the same result.

        Returns:
            A row for each statistic. A small `p_bootstrap` is evidence against the family.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("weeks_50"), "Exponential")
            >>> print(fit.goodness_of_fit(199, seed=1).loc["AD", "p_bootstrap"] < 0.05)
            True
        """
        return goodness_of_fit(estimate_of(self), replicates, seed)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data as JSON, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> fit.save("fit.json")
        """
        if isinstance(self._estimate, UserEstimate):
            raise ModelError("the fit of a PyMC model is saved with its comparison, so save that")
        write_json(path, "fit", self._estimate.record())

    @cached_property
    def _shown(self) -> ShownBounds:
        return default_bounds(self, of_estimated(self._fitted), 0.95)

    def _blocks(self) -> list[Block]:
        errors, names = self._estimate.errors, list(self._fitted.estimated)
        table = pd.DataFrame({"estimate": self.params | self.coef, "std. error": errors})
        table = table.loc[list(errors)]
        if self._shown.method:
            table.loc[names, ["estimate", "2.5%", "97.5%"]] = self._shown.table
        table = table.dropna(axis=1, how="all")
        return [heading_of(self), table, *self._shown.notes, *notes_on_fit(self)]


def point_estimate_of(fit: Fit) -> AnyEstimate:
    return fit._estimate


def estimate_of(fit: Fit) -> Estimate:
    return of_family(fit._estimate)


def default_bounds(fit: Fit, quantity: Quantity, level: float) -> ShownBounds:
    return shown_bounds(fit._estimate, quantity, level)


def doubt_about_wald(fit: Fit) -> str:
    return why_prefer_posterior(fit._estimate)


def scores(fit: Fit) -> str:
    if isinstance(fit._estimate, UserEstimate):  # AIC needs a count that a saved file may lack.
        return f"log-likelihood {fit.loglik:.4f}"
    criteria = "no AIC" if np.isnan(fit.aic) else f"AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    return f"log-likelihood {fit.loglik:.4f}, {criteria}"


def heading_of(fit: Fit) -> str:
    draws = fit._fitted
    if isinstance(fit._estimate, UserEstimate):
        return f"{fit.method.upper()} of {draws.subject}"
    return f"{draws.label} by {METHODS[fit.method].name}, on {describe(fit.data)}"


def notes_on_fit(fit: Fit) -> list[str]:
    return [scores(fit), f"{fit.status}: {fit.message}", *fit._estimate.notes()]
