"""The result of a fit."""

from __future__ import annotations

import math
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
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.bounds.bootstrap import Bootstrap, resample
from pm_lifedist._inference.bounds.by_method import bounds, doubt_about
from pm_lifedist._inference.bounds.default_bounds import ShownBounds, shown_bounds
from pm_lifedist._inference.bounds.fit_draws import belief_about
from pm_lifedist._inference.bounds.profile import Profile, profile
from pm_lifedist._inference.bounds.region import Region, region
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.results.goodness import goodness_of_fit
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._model.notes import model_notes
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import SingleModel, covariate_table, space_of
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.draws import LawDraws, ModelDraws
from pm_lifedist._predict.quantities import Quantity, of_parameters
from pm_lifedist._predict.weighted_draws import WeightedDraws


class Fit(SingleModel, Printable):
    """A point estimate, made by `fit`. Its bounds are Wald's unless `method` names better ones.

    Attributes:
        data: The lifetimes that were fitted.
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

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, self._space = estimate, estimate.space
        self.data, self.method, self.fixed = estimate.data, estimate.method, estimate.fixed
        self.status, self.message = estimate.status, estimate.message
        self.loglik, self.objective = estimate.loglik, estimate.objective
        self.optima, self.priors = estimate.optima, estimate.priors

    @property
    def params(self) -> dict[str, float]:
        """All the parameters, fixed ones too. In a regression, at the mean of the covariates."""
        return self._estimate.params

    @property
    def coef(self) -> dict[str, float]:
        """The regression coefficients by term, in the covariates' own units."""
        return self._estimate.coef

    @cached_property
    def _effects(self) -> tuple[list[str], np.ndarray]:
        """How far each named estimate moves for one standard error along each principal axis."""
        names = [name for name in self._estimate.values if name not in self.fixed]
        nearby = self._estimate.linearised(of_parameters(self._space, names))
        if nearby is None or not names:
            return names, np.full((1, len(names)), np.nan)
        [effects] = nearby.effects
        # A held or overflowed parameter does not move, which is not to say that it is known.
        return names, np.where(effects.any(axis=0), effects, np.nan)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates, from the curvature. NaN unless `se` can be given."""
        names, effects = self._effects
        return pd.DataFrame(effects.T @ effects, names, names)

    @cached_property
    def _errors(self) -> dict[str, float]:
        names, effects = self._effects
        return {name: math.hypot(*column) for name, column in zip(names, effects.T, strict=True)}

    @property
    def se(self) -> dict[str, float]:
        """The free parameters' standard errors. NaN unless a converged MLE or MAP."""
        return {name: self._errors[name] for name in self.params if name not in self.fixed}

    @property
    def coef_se(self) -> dict[str, float]:
        """The coefficients' standard errors."""
        return {name: self._errors[name] for name in self.coef}

    @property
    def n_parameters(self) -> int:
        """The number of parameters estimated, not counting any that are redundant."""
        return self._space.size

    @property
    def _sample_size(self) -> int:
        return clusters_of(self.data).sample_size

    def _criterion(self, cost_per_parameter: float) -> float:
        cost = self.n_parameters * cost_per_parameter
        return float(cost - 2 * self.loglik) if self._estimate.has_maximum else np.nan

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
        if self._space.predictor.slope_names:
            raise ModelError("a regression has a law for each row; use distribution_at(covariates)")
        return self._estimate.frozen()

    def distribution_at(self, covariates: Covariates) -> FrozenLaw:
        """The fitted laws of a regression, with an element for each row of `covariates`.

        Args:
            covariates: A table or mapping with the columns that the formula uses.

        Returns:
            One frozen law whose parameters are arrays.

        Examples:
            >>> motors = pml.datasets.load("motor_insulation")
            >>> fit = pml.fit(motors, "Weibull", formula="arrhenius(temp)")
            >>> print(fit.distribution_at({"temp": [130, 150]}).median().round(-2))
            [42100. 13500.]
        """
        rows = None if covariates is None else covariate_table(covariates, self._takes_covariates)
        return self._estimate.frozen(self._space.predictor.designs_at(rows))

    def residuals(self) -> Lifetimes:
        """The Cox-Snell residuals, censored like the data. A good fit makes them Exponential(1).

        Returns:
            Lifetimes whose times are the fitted cumulative hazards at the data's times.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> print(fit.residuals().time.round(2))
            [0.33 0.67 2.  ]
        """
        law, data = bound_law_of(self._estimate.frozen(self._space.predictor.designs())), self.data
        with np.errstate(all="ignore"):
            entered, lower, upper = (
                log_within(law, time, data.latest) for time in (data.entry, data.lower, data.upper)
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

    def _beliefs(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [belief_about(self._estimate, rng)]

    def _own_draws(self) -> LawDraws:
        self._estimate.require_success()
        return ModelDraws.at_points(self._space, self._estimate.point[None], self.data)

    def profile(self, name: str, level: float = 0.95) -> Profile:
        """The profile likelihood of one parameter or slope, with its interval.

        Args:
            name: A free parameter, or a term of the formula.
            level: The confidence level.

        Returns:
            The curve and its interval, which `plots.profile` draws.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
            >>> print(np.round(fit.profile("shape").interval, 2))
            [0.61 1.66]
        """
        return profile(self._estimate, name, level)

    def region(self, first: str, second: str, level: float = 0.95) -> Region:
        """The joint likelihood region of two parameters or slopes, which `plots.region` draws.

        Args:
            first: The name of the one to go across the plot.
            second: That of the one to go up it.
            level: The confidence that the region holds both true values.

        Examples:
            >>> pml.fit(pml.datasets.load("bearing_cage"), "Weibull").region("scale", "shape")
            Joint 95% likelihood region, spanning scale 3,477 to 879,862 and shape 0.7777 to 4.036
        """
        return region(self._estimate, first, second, level)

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
        return Bootstrap(self, self._estimate, *resample(self._estimate, replicates, seed))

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
        return goodness_of_fit(self._estimate, replicates, seed)

    def save(self, path: PathLike) -> None:
        """Write the fit and its data as JSON, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> fit.save("fit.json")
        """
        write_json(path, "fit", self._estimate.record())

    @cached_property
    def _shown(self) -> ShownBounds:
        parameters = of_parameters(self._space, self._space.estimated_names)
        return shown_bounds(self._estimate, parameters, 0.95)

    def _blocks(self) -> list[Block]:
        estimate, names = self._estimate, self._space.estimated_names
        table = pd.DataFrame({"estimate": estimate.values, "std. error": self._errors})
        table = table.loc[list(self._errors)]
        if self._shown.method:
            table.loc[names, ["estimate", "2.5%", "97.5%"]] = self._shown.table
        return [
            heading_of(self),
            table.dropna(axis=1, how="all"),
            *self._shown.notes,
            *notes_on_fit(self),
        ]


def estimate_of(fit: Fit) -> Estimate:
    return fit._estimate


def scores(fit: Fit) -> str:
    criteria = "no AIC" if np.isnan(fit.aic) else f"AIC {fit.aic:.2f}, BIC {fit.bic:.2f}"
    return f"log-likelihood {fit.loglik:.4f}, {criteria}"


def heading_of(fit: Fit) -> str:
    return f"{fit.family.label} by {METHODS[fit.method].name}, on {describe(fit.data)}"


def notes_on_fit(fit: Fit) -> list[str]:
    notes = model_notes(space_of(fit), fit.fixed, fit.priors)
    return [scores(fit), f"{fit.status}: {fit.message}", *notes]


def announced_fit(result: Fit) -> Fit:
    """The fit, after a warning if it needs care."""
    if result.status != CONVERGED:
        label = f"{result.family.label} by {result.method}"
        warn(f"{label}: status {result.status}: {result.message}", FitWarning)
    elif result.method == "map" and not result.data.n_failures:
        warn("with no failures the MAP is set by the priors' modes; use the posterior", FitWarning)
    return result
