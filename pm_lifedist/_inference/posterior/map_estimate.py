"""Posterior modes: the MAP, and the mode in the sampler's coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.search.multistart import search
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.priors.joint import MapPenalty, Priors
from pm_lifedist._numerics.namespace import Array, Indices, Namespace
from pm_lifedist._numerics.optimize.newton import Runs


def map_estimate(priors: Priors, data: Lifetimes) -> Estimate:
    """The mode in the variables on which the priors are stated, with no Jacobian."""
    penalty = None if priors.are_flat else MapPenalty(priors)
    found = estimate(priors.space.plain, data, METHODS["map"], penalty)
    return replace(found, priors=priors.descriptions())


@dataclass(frozen=True)
class _InCoordinates:
    """Minus the log prior density of the coordinates, which has the Jacobian of each."""

    priors: Priors

    def __call__(self, xp: Namespace, values: Mapping[str, Array], sample: Indices) -> Array:
        total: Array = 0.0
        for variable in self.priors.space.variables:
            value, domain = values[variable.name], variable.domain
            total = total - self.priors.by_name[variable.name].log_density(xp, value)
            total = total - domain.log_jacobian(xp, domain.unconstrain(xp, value))
        return total


def posterior_modes(
    priors: Priors, data: Lifetimes, compiled: bool = False
) -> tuple[Objective, Runs]:
    """Minus the log posterior density of the coordinates, and its minima, best first."""
    priors.require_proper()
    priors.require_spread_in(data)
    objective = replace(likelihood(priors.space, [data], _InCoordinates(priors)), compiled=compiled)
    runs = search(objective).distinct()
    if runs.value[0] == float("inf"):
        raise ModelError("the priors and fixed values rule these data out; check their units")
    return objective, runs
