"""The groups of a user's `idata`: whole, and in the order of the model's own labels."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from pm_lifedist._base.errors import ModelError
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._pymc.graphs.evaluation import Snapshot

Groups = dict[str, xr.Dataset]
DATA_GROUPS = ("constant_data", "observed_data")
# The log posterior of each draw, as PyMC and its JAX samplers name it, and as nutpie does.
_LOG_DENSITIES = ("lp", "logp")


def groups_of(model: pm.Model, idata: arviz_adapter.InferenceData) -> Groups:
    """A copy of each group. The posterior has a chain and a draw for every free variable."""
    if isinstance(idata, Posterior):
        idata = idata.idata
    if isinstance(idata, pm.backends.base.MultiTrace):
        idata = pm.to_inference_data(idata, model=model)
    try:
        groups = {name: _with_chains(x) for name, x in arviz_adapter.groups_of(idata).items()}
        drawn = groups["posterior"]
    except (AttributeError, KeyError, TypeError):
        raise ModelError(
            "idata must have a posterior group: give what pm.sample returns, or after "
            "approx = pm.fit(), approx.sample(2000)"
        ) from None
    if missing := [rv.name for rv in model.free_RVs if rv.name not in drawn]:
        raise ModelError(
            f"idata has no draws of {', '.join(missing)}; it must come from this model, with all "
            "its free variables kept"
        )
    for rv in model.free_RVs:
        _check_draws(rv, drawn[rv.name])
    return groups


def _with_chains(group: xr.Dataset) -> xr.Dataset:
    """Selecting one chain, as by `idata.sel(chain=0)`, drops its dimension."""
    group = group.copy(deep=True)
    lacks_chain = "draw" in group.dims and "chain" not in group.dims
    return group.expand_dims("chain") if lacks_chain else group


def _check_draws(variable: TensorVariable, draws: xr.DataArray) -> None:
    if not set(arviz_adapter.DRAWS) <= set(draws.dims) or not draws.size:
        raise ModelError(
            f"idata must hold draws of {variable.name} by chain and draw, but its sizes are "
            f"{dict(draws.sizes)}; select draws by a slice or a list, and do not stack them"
        )
    if draws.ndim - 2 != variable.ndim:
        raise ModelError(
            f"{variable.name} has {variable.ndim} dimensions in the model, and {draws.ndim - 2} "
            "in idata; give all of its entries, as this model's sampler returned them"
        )
    if draws.isnull().any():
        raise ModelError(f"some draws of {variable.name} are NaN; leave those draws out of idata")


def _as_text(labels: Iterable[object]) -> pd.Index:
    """Samplers and files change a label's type, as from a date to a timestamp."""
    return pd.Index([str(label) for label in pd.Index(list(labels))])


def _relabelled_dims(
    model: pm.Model, group: xr.Dataset
) -> Iterator[tuple[str, pd.Index, pd.Index]]:
    """Each dimension whose labels differ, with the model's labels and then the group's."""
    for dim, labels in model.coords.items():
        if labels is None or dim not in group.indexes:
            continue
        # Labels nearly always agree as they are, and there may be one for each unit.
        if not group.indexes[dim].equals(pd.Index(list(labels))):
            wanted, found = _as_text(labels), _as_text(group.indexes[dim])
            if not wanted.equals(found):
                yield dim, wanted, found


def in_model_order(model: pm.Model, group: xr.Dataset) -> xr.Dataset:
    """The group with its named axes, and the entries along them, in the model's order."""
    for dim, wanted, found in _relabelled_dims(model, group):
        if wanted.is_unique and sorted(wanted) == sorted(found):
            group = group.isel({dim: found.get_indexer(wanted)})
    for name, dims in model.named_vars_to_dims.items():
        if name in group and set(dims) <= set(group[name].dims):
            group = group.assign({name: group[name].transpose(..., *dims)})
    return group


def other_labels(model: pm.Model, drawn: xr.Dataset) -> dict[str, tuple[list[str], list[str]]]:
    """The model's labels and the draws', for each dimension of a free variable where they differ.

    Entries that are only numbered from 0 have no labels to differ.
    """
    used = {dim for rv in model.free_RVs for dim in drawn[rv.name].dims}
    return {
        dim: (list(wanted), list(found))
        for dim, wanted, found in _relabelled_dims(model, drawn)
        if dim in used
        and (sorted(wanted) == sorted(found) or not found.equals(_as_text(range(len(wanted)))))
    }


def recorded_data(groups: Mapping[str, xr.Dataset]) -> dict[str, np.ndarray]:
    return {
        str(name): values.to_numpy()
        for group in DATA_GROUPS
        for name, values in groups.get(group, {}).items()
    }


def may_be_overwritten(groups: Mapping[str, xr.Dataset]) -> bool:
    """Whether the recorded data may date from predictive sampling, and not from the fit."""
    if "posterior_predictive" not in groups:
        return False
    predicted = groups["posterior_predictive"].attrs.get("created_at", "")
    recorded = (groups[name] for name in DATA_GROUPS if name in groups)
    return any(group.attrs.get("created_at", predicted) >= predicted for group in recorded)


def recorded_log_density(groups: Mapping[str, xr.Dataset]) -> Floats | None:
    """The log posterior that the sampler recorded for each draw, with the chains end to end."""
    statistics, drawn = groups.get("sample_stats", xr.Dataset()), groups["posterior"]
    found = next((statistics[name] for name in _LOG_DENSITIES if name in statistics), None)
    if found is None or not set(arviz_adapter.DRAWS) <= set(found.dims):
        return None
    for dim in arviz_adapter.DRAWS:
        if not found[dim].equals(drawn[dim]):
            labels = found.get_index(dim)
            if not (labels.is_unique and drawn.get_index(dim).isin(labels).all()):
                return None
            found = found.isel({dim: labels.get_indexer(drawn.get_index(dim))})
    # Of several step methods only the last has the final value, and it is 0 if that has none.
    steps = found.transpose(*arviz_adapter.DRAWS, ...).to_numpy().astype(float)
    values = steps.reshape(drawn.sizes["chain"] * drawn.sizes["draw"], -1)[:, -1]
    return values if values.any() and np.isfinite(values).all() else None


def data_groups(model: pm.Model, snapshot: Snapshot) -> Groups:
    """The groups of constant and of observed data that a sampler would record."""
    observed = {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
    constant = {
        n: snapshot.data[x] for n, x in snapshot.names.items() if x not in observed.values()
    }
    found = constant, dict(zip(observed, snapshot.evaluated([*observed.values()]), strict=True))
    return {name: _dataset(model, x) for name, x in zip(DATA_GROUPS, found, strict=True) if x}


def _dataset(model: pm.Model, values: Mapping[str, np.ndarray]) -> xr.Dataset:
    def dims(name: str) -> list[str]:
        named = model.named_vars_to_dims.get(name, [None] * np.ndim(values[name]))
        return [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]

    found = xr.Dataset({name: (dims(name), np.asarray(value)) for name, value in values.items()})
    for dim, size in dict(found.sizes).items():
        labels = list(model.coords.get(dim) or ())
        index = pd.Index(labels if len(labels) == size else range(size), tupleize_cols=False)
        found = found.assign_coords({dim: (dim, index)})
    return found
