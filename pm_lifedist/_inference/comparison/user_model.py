"""A user's PyMC model as a bound model."""

from __future__ import annotations

import itertools
from dataclasses import asdict, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.names import listed
from pm_lifedist._base.options import checked_seed
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._inference.comparison import built_model
from pm_lifedist._inference.comparison.bound_model import BoundModel, ModelStructure
from pm_lifedist._inference.point.estimate import Optimum
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import Method
from pm_lifedist._inference.point.user_estimate import UserEstimate, values_and_errors
from pm_lifedist._inference.point.wald import Neighbourhood
from pm_lifedist._inference.posterior.map_estimate import map_estimate
from pm_lifedist._inference.posterior.result import Posterior, posterior_from
from pm_lifedist._inference.posterior.user.from_pymc import ModelReader, check_model
from pm_lifedist._inference.posterior.user.idata import groups_of
from pm_lifedist._inference.posterior.user.provenance import VerifiedDraws, verified
from pm_lifedist._inference.posterior.user.sample import UserSample
from pm_lifedist._inference.posterior.user.sampling import sampled
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._inference.search.user_optimum import DensityOptimum, find_optimum
from pm_lifedist._model.priors.power_scaling import log_prior_to_scale
from pm_lifedist._model.pymc_model import Recipe
from pm_lifedist._model.user.density import Density
from pm_lifedist._model.user.variables import group_effects, imputed_lifetimes
from pm_lifedist._numerics.arviz_adapter import InferenceData
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._numerics.optimize.status import FAILED, RIDGE
from pm_lifedist._predict.answers.predictor import covariate_table
from pm_lifedist._predict.quantities import of_estimated
from pm_lifedist._predict.user_draws import UserDraws


class UserModel(BoundModel):
    """A PyMC model with its draws, or with the settings by which to make them."""

    structure: ModelStructure

    def __init__(
        self,
        model: pm.Model,
        idata: InferenceData | None,
        var_name: str | None,
        needs_lifetimes: bool,
        seed: int | None,
        settings: Settings,
    ) -> None:
        check_model(model)
        usual = asdict(Settings(progress=settings.progress))
        given = [name for name, value in asdict(settings).items() if value != usual[name]]
        if idata is not None and given:
            raise ModelError(f"idata holds the draws, so leave out {', '.join(given)}")
        if discrete := [rv.name for rv in model.free_RVs if not rv.type.dtype.startswith("float")]:
            raise ModelError(
                f"{listed(discrete)} is discrete, so a gradient cannot find a mode; sum it out, as "
                "pm.Mixture does, or give the draws to from_pymc"
            )
        if not (model.observed_RVs or model.potentials):
            raise ModelError("the model observes nothing, so it has no likelihood")
        self._model, self._seed, self._settings = model, checked_seed(seed), settings
        self._reader = ModelReader(model, var_name, needs_lifetimes)
        self._idata = idata
        parts = group_effects(model), model.potentials, imputed_lifetimes(model)
        self.structure = ModelStructure(*([x.name for x in part] for part in parts))

    @cached_property
    def _drawn(self) -> VerifiedDraws:
        if self._idata is None:
            return sampled(self._model, self._seed, self._settings)
        return verified(self._model, groups_of(self._model, self._idata))

    @cached_property
    def _read(self) -> UserSample:
        return self._reader.read(self._drawn, self._seed)

    @cached_property
    def _recipe(self) -> Recipe | None:
        return built_model.confirmed_recipe(self._drawn.terms, self._read.draws)

    @cached_property
    def _sample(self) -> UserSample:
        if self._recipe is None:
            return self._read
        draws = replace(self._read.draws, domains=built_model.family_domains(self._recipe))
        return replace(self._read, draws=draws)

    @cached_property
    def _density(self) -> Density:
        return Density(self._model, self._drawn.terms.snapshot, self._drawn.variables)

    def checked_rows(self, at: Covariates) -> pd.DataFrame:
        rows = covariate_table(at, True)  # Check the form first: the next line may sample.
        return covariate_table(rows, self._sample.draws.takes_covariates)

    def check_method(self, method: Method) -> None:
        raise ModelError("a PyMC model states everything itself, so takes no methods")

    @cached_property
    def posterior(self) -> Posterior:
        return posterior_from(self._sample)

    def fit(self, method: Method) -> Fit:
        if (recipe := self._recipe) is None:
            return Fit(self._searched(method.key))
        if method.key == "map":
            found = map_estimate(recipe.priors, recipe.data)
        else:
            found = estimate(recipe.space, recipe.data, method)
        return Fit(built_model.by_free_variables(found, recipe, self._sample.draws))

    def _draws_at(self, points: Floats) -> UserDraws:
        return self._sample.draws.at_other(self._density.variables_at(points))

    def _searched(self, method: str) -> UserEstimate:
        """The estimate by descents on the model's own log-density."""
        draws, with_prior = self._sample.draws, method == "map"
        if why := self.structure.why_no_estimates:
            found = DensityOptimum(FAILED, why)
        else:
            found = find_optimum(self._density, draws.domains, with_prior)
        near, loglik, objective, flat_names = None, np.nan, np.nan, []
        if found.point is not None:
            near = Neighbourhood(self._draws_at, found.point, found.axes, found.flat_axes, draws)
            with np.errstate(all="ignore"):
                loglik = float(self._density(found.point, with_prior=False)[0])
                objective = -float(self._density(found.point, with_prior)[0])
            is_flat = near.unidentified(of_estimated(draws))
            flat_names = list(itertools.compress(draws.estimated, is_flat))
        message = found.message
        if found.status == RIDGE:
            message = f"the objective is flat along a ridge, in {listed(flat_names)}"
        values, errors = values_and_errors(near, draws)
        return UserEstimate(
            method=method,
            status=found.status,
            message=message,
            loglik=loglik,
            objective=objective,
            optima=[Optimum(values, objective, found.status, message)] if near else [],
            priors=self._sample.priors if with_prior else {},
            has_maximum=near is not None,
            draws=draws,
            near=near,
            size=len(self._density.names) - (len(found.flat_axes) if found.status == RIDGE else 0),
            params=values,
            errors=errors,
            unidentified=flat_names,
        )

    def log_prior_for_scaling(self) -> Floats:
        if self._recipe is None:
            return self._density.log_prior_to_scale()
        priors, drawn = self._recipe.priors, self._drawn.variables  # This saves compiling.
        return log_prior_to_scale(priors, built_model.anchored_values(priors, drawn))
