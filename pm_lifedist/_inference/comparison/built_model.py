"""Estimating a model from `build_model` by its family's own search.

That search has more starts than descents on a PyMC log-density, and it probes for boundaries and
ridges. It is used only once the model is shown to be the one that was built.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from pm_lifedist._data.lifetimes import same_rows
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._inference.point.estimate import Estimate, PointEstimate
from pm_lifedist._inference.point.user_estimate import UserEstimate, values_and_errors
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.pymc_model import Recipe, recipe_in, transforms_in
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.arviz_adapter import variable_name
from pm_lifedist._numerics.domains import POSITIVE, REAL, Domain
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.user_draws import ROW, UserDraws, a_few, row_positions
from pm_lifedist._pymc.graphs.evaluation import Drawn
from pm_lifedist._pymc.graphs.log_terms import LogTerms, departures

_TOLERANCE = 1e-6


def anchored_values(priors: Priors, drawn: Drawn) -> dict[str, Floats]:
    """The variables of the priors' space, from draws of the model's."""
    space = priors.space
    with np.errstate(all="ignore"):
        return space.from_plain(NUMPY, {n: drawn[variable_name(n)] for n in space.plain.names})


def confirmed_recipe(terms: LogTerms, draws: UserDraws) -> Recipe | None:
    """The model's recipe, if the model still has its variables, data, priors and likelihood."""
    model, recipe = terms.model, recipe_in(terms.model)
    if recipe is None or draws.objection or not same_rows(draws.data, recipe.data):
        return None
    if model.potentials or len(set(model.observed_RVs)) > 1:
        return None
    if transforms_in(model) != recipe.transforms:
        return None
    few, data, priors = a_few(draws.variables), recipe.data, recipe.priors
    rows = np.flatnonzero(data.count)
    with np.errstate(all="ignore"):
        values = anchored_values(priors, few)
        densities = priors.stated_log_densities(NUMPY, values)
        expected = {variable_name(name): density for name, density in densities.items()}
        columns = {name: value[:, None] for name, value in values.items()}
        likelihood = ModelDraws(priors.space, columns, data).log_likelihood(rows) @ data.count[rows]
    for variable, term in terms.each(few).items():
        gaps = departures(term, expected.get(variable.name, likelihood), _TOLERANCE)
        # Rounding at the end of a variable's range can spoil a draw or two.
        if np.count_nonzero(gaps) > len(gaps) // 8:
            return None
    return recipe


def family_domains(recipe: Recipe) -> dict[str, Domain]:
    """Each variable's range in the family, which a prior may have narrowed in the PyMC model."""
    own = {variable.name: variable.domain for variable in recipe.space.variables}
    names = recipe.priors.space.plain.names
    # Any other is a median life or a rate, on which a prior was stated in place of the time scale.
    domains = {variable_name(name): own.get(name, POSITIVE) for name in names}
    return {name: domain for name, domain in domains.items() if domain != REAL}


@dataclass(frozen=True, eq=False)
class _BuiltDraws(ModelDraws):
    """A family's draws, named as the PyMC model's variables. `at` also takes row positions."""

    pymc_space: Space

    def parameters(self, names: Sequence[str]) -> Floats:
        with np.errstate(all="ignore"):
            times = self.pymc_space.time_values(self.space.bind(NUMPY, self.values))
        found = {self.pymc_space.names[position]: value for position, value in times.items()}
        found = {variable_name(n): x for n, x in {**found, **self.fixed, **self.values}.items()}
        return np.hstack([np.broadcast_to(found[name], (len(self), 1)) for name in names])

    def at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        if covariates is None or ROW not in covariates:
            return super().at(covariates)
        designs = self.space.predictor.designs(row_positions(covariates, self.data))
        return self.space.frozen(self.values, designs)


def by_free_variables(estimate: Estimate, recipe: Recipe, posterior: UserDraws) -> UserEstimate:
    """A family's estimate, keyed by the free variables of the model that was built from it."""

    def draws_at(points: Floats) -> _BuiltDraws:
        values = estimate.draws_at(points).values
        return _BuiltDraws(estimate.space, values, estimate.data, recipe.priors.space.plain)

    near = None if estimate.status == FAILED else replace(estimate.near, draws_at=draws_at)
    values, errors = values_and_errors(near, posterior)
    # The family's fit has NaN for a parameter that was held, or that no failure informs.
    values |= {name: x for name, x in estimate.values.items() if name in values}
    errors |= {name: x for name, x in estimate.errors.items() if name in errors}
    return UserEstimate(
        **{field.name: getattr(estimate, field.name) for field in fields(PointEstimate)},
        draws=posterior,
        near=near,
        size=estimate.n_parameters,
        params=values,
        errors=errors,
        unidentified=estimate.unidentified,
    )
