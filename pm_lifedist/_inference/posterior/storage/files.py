"""Posteriors as netCDF: ArviZ's groups, with a JSON record in an attribute of the root."""

from collections.abc import Sequence

import xarray as xr

from pm_lifedist._base.files import PathLike
from pm_lifedist._base.records import FORMAT, FORMAT_VERSION, Record, dumps, loads
from pm_lifedist._inference.posterior.storage import netcdf
from pm_lifedist._inference.posterior.storage.storable import restored, storable
from pm_lifedist._numerics import arviz_adapter

# One posterior's record, with its ArviZ container.
SavedDraws = tuple[Record, arviz_adapter.InferenceData]


def _prefix(position: int) -> str:
    """The first posterior's groups are at the root, where ArviZ looks for them."""
    return f"/model_{position}/" if position else "/"


def write_netcdf(path: PathLike, kind: str, record: Record, members: Sequence[SavedDraws]) -> None:
    groups = {
        _prefix(position) + name: storable(group)
        for position, (_, idata) in enumerate(members)
        for name, group in arviz_adapter.groups_of(idata).items()
    }
    text = dumps(kind, record | {"posteriors": [saved for saved, _ in members]}, FORMAT_VERSION)
    groups["/"] = xr.Dataset(attrs={FORMAT: text, "format_version": FORMAT_VERSION})
    netcdf.write_groups(path, groups)


def read_netcdf(path: PathLike) -> tuple[Record, list[SavedDraws]]:
    tree = netcdf.read_tree(path)
    record, members = loads(tree.attrs.get(FORMAT, "{}")), []
    for position, saved in enumerate(record["posteriors"]):
        children = (tree[_prefix(position).rstrip("/")] if position else tree).children
        groups = {name: restored(x.to_dataset()) for name, x in children.items() if x.is_leaf}
        members.append((saved, arviz_adapter.container(groups)))
    return record, members
