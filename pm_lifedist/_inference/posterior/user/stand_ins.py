"""The free variables of a model from `build_model` that only stand in for a parameter.

A default prior may be on an anchor or on a log. Readers still get the parameter itself.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
import xarray as xr

from pm_lifedist._model.pymc_model import recipe_in
from pm_lifedist._numerics.arviz_adapter import DRAWS, variable_name
from pm_lifedist._numerics.domains import REAL
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._predict.user_draws import UserDraws
from pm_lifedist._pymc.graphs.evaluation import Drawn, Snapshot


def _stand_ins(model: pm.Model) -> dict[str, Variable]:
    """By each one's name, the variable that it sets."""
    if (recipe := recipe_in(model)) is None:
        return {}
    free = {rv.name for rv in model.free_RVs}
    pairs = zip(recipe.priors.plain_names, recipe.priors.space.plain.variables, strict=True)
    return {new: old for new, old in pairs if new in free and new != old.name in model.named_vars}


def with_stand_ins(model: pm.Model, drawn: xr.Dataset) -> xr.Dataset:
    """Draws of the parameters alone, completed with the stand-ins that follow from them."""
    recipe, absent = recipe_in(model), [name for name in _stand_ins(model) if name not in drawn]
    if recipe is None or not absent:
        return drawn
    space = recipe.priors.space
    given = {name: drawn.get(variable_name(name)) for name in space.plain.names}
    if any(x is None or x.dims != DRAWS for x in given.values()):
        return drawn
    with np.errstate(all="ignore"):
        values = space.from_plain(NUMPY, {name: np.asarray(x) for name, x in given.items()})
        stated = recipe.priors.stated(NUMPY, values)
    return drawn.assign({name: (DRAWS, stated[name]) for name in absent})


def showing_parameters(draws: UserDraws, model: pm.Model, snapshot: Snapshot) -> UserDraws:
    if not (replaced := _stand_ins(model)):
        return draws
    function = snapshot.function(snapshot.detached([model[v.name] for v in replaced.values()]))

    def restate(variables: Drawn) -> Drawn:
        found = dict(zip(replaced, function(variables), strict=True))
        return {
            replaced[n].name if n in found else n: found.get(n, x) for n, x in variables.items()
        }

    domains = {v.name: v.domain for v in replaced.values() if v.domain != REAL}
    return replace(draws, restate=restate, domains={**draws.domains, **domains})


def with_shown(drawn: xr.Dataset, draws: UserDraws) -> xr.Dataset:
    """The posterior group, with any parameter that the sampler was told not to keep."""
    shape, shown = [drawn.sizes[dim] for dim in DRAWS], draws.as_shown().variables
    return drawn.assign({n: (DRAWS, x.reshape(shape)) for n, x in shown.items() if n not in drawn})
