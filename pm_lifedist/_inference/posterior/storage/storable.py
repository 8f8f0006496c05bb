"""Datasets in the types that netCDF has, and back.

A variable of any other type is written as the nearest numbers, dates or text, which is what other
programs see. An attribute holds what it really was.
"""

import contextlib
import json
from collections.abc import Hashable
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from pm_lifedist._base.errors import warn
from pm_lifedist._inference.posterior.storage.labels import index_from, index_record

_ORIGINAL = "pm_lifedist_values"


def _printable(text: str) -> str:
    """HDF5's text is UTF-8, and ends at a null character."""
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\0")


def _is_storable(variable: xr.Variable) -> bool:
    if not isinstance(variable.dtype, np.dtype):
        return False
    if variable.dtype.kind in "OU":
        items = variable.to_numpy().ravel().tolist()
        return all(type(item) is str and item == _printable(item) for item in items)
    return variable.dtype.kind in "biufcS"


def _flattened(group: xr.Dataset, name: Hashable) -> pd.Index:
    if name in group.xindexes:
        return group.variables[name].to_index()
    values = group.variables[name].data
    if not isinstance(values, np.ndarray):
        return pd.Index(values)
    kept = values.ravel() if values.dtype.kind in "mM" else values.astype(object).ravel()
    return pd.Index(kept, dtype=object if kept.dtype == object else None, tupleize_cols=False)


def _stand_in(index: pd.Index) -> np.ndarray:
    items = np.asarray(index)
    if items.dtype.kind in "mM":
        # Readers decode times to nanoseconds, which span only the years 1678 to 2262.
        with contextlib.suppress(pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
            return pd.Index(items).as_unit("ns").to_numpy()
    elif all(isinstance(item, Real) for item in items):
        return items.astype(float) if items.dtype == object else items
    return np.array([_printable(str(item)) for item in index], dtype=object)


def storable(group: xr.Dataset) -> xr.Dataset:
    """The group as netCDF can hold it. It warns of anything that `restored` cannot bring back."""
    stacked = [d for d in group.dims if isinstance(group.indexes.get(d), pd.MultiIndex)]
    levels = [level for dim in stacked for level in group.indexes[dim].names]
    replaced = {}
    for name, variable in group.variables.items():
        if name in levels or (name not in stacked and _is_storable(variable)):
            continue
        index, losses = _flattened(group, name), set[str]()
        attrs = variable.attrs | {_ORIGINAL: json.dumps(index_record(index, losses))}
        replaced[name] = xr.Variable(variable.dims, _stand_in(index).reshape(variable.shape), attrs)
        for loss in sorted(losses):
            warn(f"{name!r} cannot be saved exactly: {loss}")
    return _with(group, replaced, dropped=levels)


def restored(group: xr.Dataset) -> xr.Dataset:
    replaced, stacked = {}, {}
    for name, variable in group.variables.items():
        if _ORIGINAL in (attrs := dict(variable.attrs)):
            index = index_from(json.loads(attrs.pop(_ORIGINAL)))
            if isinstance(index, pd.MultiIndex):
                stacked[name] = index
            else:
                values = index if variable.ndim == 1 else index.to_numpy().reshape(variable.shape)
                replaced[name] = xr.Variable(variable.dims, values, attrs)
    group = _with(group, replaced, dropped=list(stacked))
    for dim, index in stacked.items():
        group = group.assign_coords(xr.Coordinates.from_pandas_multiindex(index, dim))
    return group


def _with(
    group: xr.Dataset, replaced: dict[Hashable, xr.Variable], dropped: list[Hashable]
) -> xr.Dataset:
    if not replaced and not dropped:
        return group
    variables = dict(group.variables) | replaced
    coords = {name: variables[name] for name in group.coords if name not in dropped}
    return xr.Dataset({name: variables[name] for name in group.data_vars}, coords, group.attrs)
