"""From the arguments of a call such as `Weibull("life", k, s, observed=data)` to a variable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable
from scipy.stats import CensoredData

from pm_lifedist._base.errors import DataError, ModelError
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.named import NamedLaw, check_names, law_of
from pm_lifedist._laws.parameters import checked
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.tensors import as_double
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import remember_data
from pm_lifedist._pymc.op.distribution import LifetimeDistribution, check_inside_support
from pm_lifedist._pymc.op.observed_rows import RowLayout, add_columns, check_lengths, row_lengths

_KEYWORDS = {
    *("observed", "dims", "shape", "size", "initval", "transform", "default_transform"),
    *("total_size", "rng", "return_next_rng", "expand_counts"),
}


def _split(
    family: NamedLaw, positional: Sequence[object], arguments: Mapping[str, object]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate the parameters, in order, from PyMC's keywords."""
    names = family.parameter_names
    if len(positional) > len(names):
        raise ModelError(
            f"{family.label} takes {len(names)} parameters ({', '.join(names)}), but got "
            f"{len(positional)}; give the data as observed="
        )
    keywords = _KEYWORDS - set(names)
    params = dict(zip(names, positional, strict=False))
    if twice := [name for name in params if name in arguments]:
        hint = "; set the variable's size with size= or dims=" if twice[0] == "shape" else ""
        raise ModelError(f"{family.label} got {twice[0]} both by position and by name{hint}")
    params |= {name: value for name, value in arguments.items() if name not in keywords}
    check_names(family, params, complete=True)
    if isinstance(params.get("shape"), tuple):
        raise ModelError(
            f"shape is a parameter of {family.label}, not the size of the variable; give that "
            "with size= or dims=, and several shape values as a list"
        )
    return {n: params[n] for n in names}, {n: x for n, x in arguments.items() if n in keywords}


def _tensors(family: NamedLaw, params: Mapping[str, Any]) -> list[TensorVariable]:
    values = []
    for parameter in family.parameters:
        value = params[parameter.name]
        try:
            values.append(as_double(value))
        except (TypeError, NotImplementedError):
            values.append(as_double(checked(family.label, parameter, value)))
    return values


def unnamed_variable(
    family: NamedLaw, positional: Sequence[object], arguments: Mapping[str, object]
) -> TensorVariable:
    params, keywords = _split(family, positional, arguments)
    if {"observed", "expand_counts"} & set(keywords):
        raise ModelError(
            f"dist() observes nothing; call {family.label} itself with a name, or put the "
            "distribution in pml.Censored(name, dist, observed=...)"
        )
    params, _ = named_dims.aligned(params, None)
    values = _tensors(family, params)
    return LifetimeDistribution.dist(*values, family=family, layout=None, **keywords)


def add_variable(
    family: NamedLaw, name: str, positional: Sequence[object], arguments: Mapping[str, object]
) -> TensorVariable:
    if not isinstance(name, str):
        raise ModelError(
            f"the first argument is the variable's name, not {name!r}; for a variable with no "
            "name, use dist(), and for a law that computes in NumPy, freeze()"
        )
    params, keywords = _split(family, positional, arguments)
    expand_counts = keywords.pop("expand_counts", True)
    inputs = params | {"observed=": keywords.pop("observed", None)}
    given, dims = named_dims.aligned(inputs, keywords.get("dims"))
    values, observed = _tensors(family, given), _as_observed(given["observed="])
    if dims:
        keywords["dims"] = dims
    layout = None
    if isinstance(observed, Lifetimes):
        check_inside_support(family, observed)
        has_dims = keywords.get("dims") is not None
        layout = RowLayout.of(observed, expand_counts, has_dims, law_of(family))
        entries = layout.entries(observed)
        check_lengths(dict(zip(params, values, strict=True)), layout, entries)
        observed, columns = add_columns(name, observed, entries, layout, keywords.get("dims"))
        if all(keywords.get(key) is None for key in ("dims", "size", "shape")):
            keywords["size"] = row_lengths([*values, *columns])[:1]
        values += columns
    elif observed is not None and not isinstance(observed, Variable):
        # Missing times are left for PyMC to impute.
        times: Floats = np.ma.filled(np.ma.asarray(observed, dtype=float), np.nan).ravel()
        check_inside_support(family, Lifetimes(np.where(np.isnan(times), 0.5, times)))
    variable = LifetimeDistribution(
        name, *values, family=family, layout=layout, observed=observed, **keywords
    )
    if observed is not None:
        remember_data(variable)
    return variable if dims is None else named_dims.labelled(variable, dims)


def _as_observed(observed: pd.DataFrame | ArrayLike) -> Any:
    if isinstance(observed, pd.DataFrame) and observed.shape[1] > 1:
        raise DataError(
            "observed is a table; give read_lifetimes(table) for times with their status, or "
            "table.to_numpy() for a matrix of failure times"
        )
    return as_lifetimes(observed) if isinstance(observed, CensoredData) else observed
