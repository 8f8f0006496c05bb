"""The PyMC model of a family, its priors and the data."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.distributions.transforms import Transform

from pm_lifedist._data.lifetimes import Lifetimes, unit_rows
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.resolve import resolve_priors
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.arviz_adapter import OBSERVED, UNIT, variable_name
from pm_lifedist._numerics.tensors import TENSORS


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a PyMC model was built from. Its user may have changed the model since.

    Attributes:
        space: The variables of the likelihood fit. Those of the PyMC model are the priors'.
        transforms: Each free variable's transform, by name.
    """

    space: Space
    priors: Priors
    data: Lifetimes
    transforms: dict[str, Transform | None]


def transforms_in(model: pm.Model) -> dict[str, Transform | None]:
    return {rv.name: model.rvs_to_transforms[rv] for rv in model.free_RVs}


def recipe_in(model: pm.Model) -> Recipe | None:
    return next((rv.tag.recipe for rv in model.observed_RVs if hasattr(rv.tag, "recipe")), None)


def pymc_model(stated: Model, data: Lifetimes) -> pm.Model:
    unrestricted = stated.space(data)
    priors = resolve_priors(unrestricted, data, stated.priors)
    space, rows = priors.space, unit_rows(data)
    with pm.Model(coords={UNIT: np.arange(len(rows))}) as model:
        free = {
            key: prior.add_to_model(variable_name(name))
            for key, (name, prior) in zip(priors.plain_names, priors.by_name.items(), strict=True)
        }
        values = priors.from_stated(TENSORS, free)
        values, space = space.to_plain(TENSORS, values), space.plain
        for name in (name for name in values if name not in free):
            values[name] = pm.Deterministic(variable_name(name), values[name])
        for name, value in space.reported(TENSORS, values).items():
            if name not in values and name not in space.fixed:
                pm.Deterministic(variable_name(name), pm.math.zeros(()) + value)
        designs = space.predictor.designs(rows)
        params = space.parameters(space.bind(TENSORS, values, designs), values)
        observed = space.family(OBSERVED, **params, observed=data, dims=UNIT)
    observed.tag.recipe = Recipe(unrestricted, priors, data, transforms_in(model))
    return model
