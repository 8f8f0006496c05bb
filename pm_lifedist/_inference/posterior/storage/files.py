"""Posteriors as netCDF: ArviZ's groups, with a JSON record in an attribute of the root.

A checksum covers every byte and follows the last, where HDF5 does not look. So it is tested before
HDF5 reads anything: on a damaged file, that can give wrong numbers or never return. HDF5 is never
given a path.
"""

import hashlib
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from pm_lifedist._base.errors import LifedistError, SavedFileError
from pm_lifedist._base.files import PathLike, replacing
from pm_lifedist._base.records import FORMAT, FORMAT_VERSION, Record, dumps, loads
from pm_lifedist._inference.posterior.storage.storable import restored, storable
from pm_lifedist._numerics import arviz_adapter

# One posterior's record, with its ArviZ container.
SavedDraws = tuple[Record, arviz_adapter.InferenceData]
# An attribute of the root, and again just before the digest, so that the loss of either is seen.
# Files of earlier releases have it in neither place.
_NOTICE = "pm_lifedist: the last 32 bytes are the SHA-256 of all before them"
_DIGEST_BYTES = hashlib.sha256().digest_size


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
    _write_groups(path, groups)


def read_netcdf(path: PathLike) -> tuple[Record, list[SavedDraws]]:
    tree = _read_tree(path)
    record, members = loads(tree.attrs.get(FORMAT, "{}")), []
    for position, saved in enumerate(record["posteriors"]):
        children = (tree[_prefix(position).rstrip("/")] if position else tree).children
        groups = {name: restored(x.to_dataset()) for name, x in children.items() if x.is_leaf}
        members.append((saved, arviz_adapter.container(groups)))
    return record, members


def _write_groups(path: PathLike, groups: Mapping[str, xr.Dataset]) -> None:
    """Write datasets, keyed by their paths within the file."""
    # HDF5 crashes the process after a write that fails, so it writes only to memory.
    image = io.BytesIO()
    try:
        tree = xr.DataTree.from_dict(dict(groups))
        tree.attrs = {"checksum": _NOTICE, **tree.attrs}
        tree.to_netcdf(image, engine="h5netcdf")
    except (TypeError, ValueError) as error:
        raise LifedistError(f"cannot write {path}, as netCDF refuses a part: {error}") from error
    image.seek(0, io.SEEK_END)
    image.write(_NOTICE.encode())
    image.write(hashlib.sha256(image.getvalue()).digest())
    with replacing(path) as scratch:
        scratch.write_bytes(image.getvalue())


def _read_tree(path: PathLike) -> xr.DataTree:
    """The whole file, in memory."""
    # xarray shares handles by path, and one that is still open would show the file's past.
    image = Path(path).read_bytes()
    content, digest = memoryview(image)[:-_DIGEST_BYTES], image[-_DIGEST_BYTES:]
    if _NOTICE.encode() in image and hashlib.sha256(content).digest() != digest:
        raise SavedFileError(
            "its checksum fails, so it is damaged or cut short, or another program has rewritten it"
        )
    try:
        with xr.open_datatree(io.BytesIO(image), engine="h5netcdf") as opened:
            return opened.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise SavedFileError(f"it is damaged or cut short ({error})") from error
