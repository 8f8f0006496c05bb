"""What a model's graph says of its free variables: their ranges, and the part that each plays."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
from pymc.distributions.transforms import _default_transform
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pm_lifedist._base.names import scalar_names
from pm_lifedist._model.priors.anchor_transform import AnchorTransform
from pm_lifedist._numerics.domains import POSITIVE, REAL, Domain
from pm_lifedist._pymc.graphs.evaluation import Snapshot
from pm_lifedist._pymc.graphs.log_functions import label_of
from pm_lifedist._pymc.observed import uncensored

_BY_TRANSFORM = {
    "log": POSITIVE,
    "log_exp_m1": POSITIVE,
    "logodds": Domain(0, 1),
    "simplex": Domain(0, 1),
}


def domains_of(
    model: pm.Model, snapshot: Snapshot, variables: Mapping[str, np.ndarray]
) -> dict[str, Domain]:
    """The range of each number that has a known one, by its name."""
    domains: dict[str, Domain] = {}
    for rv in model.free_RVs:
        transform, shape = model.rvs_to_transforms[rv], variables[rv.name].shape[1:]
        names, kind = scalar_names(rv.name, shape), getattr(transform, "name", None)
        if kind in _BY_TRANSFORM:
            domains |= dict.fromkeys(names, _BY_TRANSFORM[kind])
        elif isinstance(transform, AnchorTransform) and transform.domain != REAL:
            domains |= dict.fromkeys(names, transform.domain)
        elif kind == "interval" and hasattr(transform, "args_fn"):
            lower, upper = transform.args_fn(*rv.owner.inputs)
            ends = [-np.inf if lower is None else lower, np.inf if upper is None else upper]
            if not parents(model, [end for end in ends if hasattr(end, "owner")]):
                lows, highs = (np.broadcast_to(x, shape).ravel() for x in snapshot.evaluated(ends))
                domains |= dict(zip(names, map(Domain, lows.tolist(), highs.tolist()), strict=True))
    return domains


def parents(model: pm.Model, graphs: list[TensorVariable]) -> list[TensorVariable]:
    """The free variables that the graphs depend on directly."""
    found = set(ancestors(graphs, blockers=model.basic_RVs))
    return [rv for rv in model.free_RVs if rv in found]


def group_effects(model: pm.Model) -> list[TensorVariable]:
    """The vectors whose spread is itself estimated: in their prior, or as a factor of them."""
    effects = {rv for rv in model.free_RVs if rv.ndim and parents(model, rv.owner.inputs)}
    for product in ancestors([*model.observed_RVs, *model.potentials]):
        scalar_op = getattr(getattr(product.owner, "op", None), "scalar_op", None)
        if getattr(scalar_op, "identity", None) == 1:
            factors = [parents(model, [factor]) for factor in product.owner.inputs]
            alone = [found[0] for found in factors if len(found) == 1]
            if any(not rv.ndim and model.rvs_to_transforms[rv] for rv in alone):
                effects |= {rv for rv in alone if rv.ndim and not model.rvs_to_transforms[rv]}
    effects -= set(imputed_lifetimes(model))
    return [rv for rv in model.free_RVs if rv in effects]


def imputed_lifetimes(model: pm.Model) -> list[TensorVariable]:
    """The free variables that stand for censored lives.

    Each has the same parents as an observed variable, and is confined to a range by a transform, a
    potential or an observed indicator. An unconfined one is only a prediction.
    """
    upstream = {x: set(ancestors([x])) for x in (*model.observed_RVs, *model.potentials)}

    def is_imputed(rv: TensorVariable) -> bool:
        own = set(parents(model, rv.owner.inputs))
        siblings = [x for x in model.observed_RVs if own <= upstream[x] and rv not in upstream[x]]
        # PyMC gives this name to the missing values of an observed variable.
        if not (own and siblings) or rv.name.endswith("_unobserved"):
            return False
        if followers := [x for x in model.observed_RVs if rv in upstream[x]]:
            are_indicators = not any(x.type.dtype.startswith("float") for x in followers)
            return are_indicators and label_of(rv) in {label_of(uncensored(x)) for x in siblings}
        transform = model.rvs_to_transforms[rv]
        is_cut = transform and type(transform) is not type(_default_transform(rv.owner.op, rv))
        return bool(is_cut) or any(rv in upstream[x] for x in model.potentials)

    return list(filter(is_imputed, model.free_RVs))
