"""Variables of `pymc.dims`, whose axes have names. Their module warns when it is imported."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph

from pm_lifedist._base.errors import ModelError

Dims = tuple[str, ...]


def dims_of(value: object) -> Dims | None:
    return getattr(value.type, "dims", None) if isinstance(value, Variable) else None


def plain(variable: Variable) -> Variable:
    return variable if dims_of(variable) is None else variable.values


def labelled(tensor: Variable, dims: Dims | None) -> Variable:
    if dims is None:
        return tensor
    from pytensor.xtensor import as_xtensor

    return as_xtensor(tensor, dims=dims)


def lowered(graphs: Sequence[Variable]) -> list[Variable]:
    """The same graphs, in operations on plain tensors."""
    # Asking for the rewrite before it is registered would make `import pymc.dims` fail later.
    if "pytensor.xtensor" not in sys.modules:
        return list(clone_replace(list(graphs)))
    return list(rewrite_graph(clone_replace(list(graphs)), include=("lower_xtensor",)))


def aligned(
    values: Mapping[str, Any], asked: str | Sequence[str] | None
) -> tuple[dict[str, Any], Dims | None]:
    """The values with named axes as plain tensors in one order of dimensions, and that order."""
    named = {key: own for key, value in values.items() if (own := dims_of(value)) is not None}
    if not named:
        return dict(values), None
    found = tuple(dict.fromkeys(dim for own in named.values() for dim in own))
    dims = found if asked is None else (asked,) if isinstance(asked, str) else tuple(asked)
    if missing := [dim for dim in found if dim not in dims]:
        raise ModelError(f"dims={asked!r} leaves out the parameters' dimension {missing[0]!r}")
    tensors = {
        key: values[key].values.dimshuffle([own.index(d) if d in own else "x" for d in dims])
        for key, own in named.items()
    }
    return {**values, **tensors}, dims
