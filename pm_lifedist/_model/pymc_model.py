"""The PyMC model of a family, its priors and the data."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.distributions.transforms import Transform
from pytensor.tensor import TensorVariable

from pm_lifedist._data.lifetimes import Lifetimes, unit_rows
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.anchor_transform import AnchorTransform
from pm_lifedist._model.priors.distributions import NormalOnLink
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.resolve import resolve_priors
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.arviz_adapter import OBSERVED, UNIT, variable_name
from pm_lifedist._numerics.tensors import TENSORS
from pm_lifedist._pymc.op.restated import Restated


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a PyMC model was built from. Its user may have changed the model since.

    Attributes:
        space: The variables of the likelihood fit. The PyMC model's are `priors.space.plain`.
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


def _free_variables(priors: Priors) -> dict[str, TensorVariable]:
    """Those of the plain space, in order, but that a time scale follows its anchor's shapes."""
    space, found = priors.space, dict[str, TensorVariable]()
    anchors = {anchor.name: anchor for anchor in space.anchors}

    def add(name: str) -> TensorVariable:
        prior, anchor = priors.by_name[name], anchors.get(name)
        if anchor is None:
            if name not in found:
                found[name] = prior.add_to_model(variable_name(name))
            return found[name]
        assert isinstance(prior, NormalOnLink)
        shapes = [p.name for p in anchor.law.parameters if p.name in priors.by_name]
        stated = AnchorTransform(anchor, shapes, space.fixed)
        inputs = prior.mean, prior.spread, *map(add, shapes)
        return Restated(variable_name(anchor.replaces.name), *inputs, stated=stated)

    return dict(zip(space.plain.names, map(add, space.names), strict=True))


def pymc_model(stated: Model, data: Lifetimes) -> pm.Model:
    unrestricted = stated.space(data)
    priors = resolve_priors(unrestricted, data, stated.priors)
    space, rows = priors.space.plain, unit_rows(data)
    with pm.Model(coords={UNIT: np.arange(len(rows))}) as model:
        values = _free_variables(priors)
        for name, value in space.reported(TENSORS, values).items():
            if name not in values and name not in space.fixed:
                pm.Deterministic(variable_name(name), pm.math.zeros(()) + value)
        designs = space.predictor.designs(rows)
        params = space.parameters(space.bind(TENSORS, values, designs), values)
        observed = space.family(OBSERVED, **params, observed=data, dims=UNIT)
    observed.tag.recipe = Recipe(unrestricted, priors, data, transforms_in(model))
    return model
