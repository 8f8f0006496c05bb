"""Reading a command's data, and writing its files without harm to it."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pm_lifedist as pml
from pm_lifedist._cli import terminal
from pm_lifedist._errors import DataError, LifedistError, suggestion
from pm_lifedist._files import replacing, write_text

if TYPE_CHECKING:
    import pandas as pd

    from pm_lifedist._data.lifetimes import Lifetimes

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read(source: str, reading: Mapping[str, Any], quiet: bool) -> Lifetimes:
    """Read a file or, if there is none of that name, a bundled data set. Say what was read."""
    from pm_lifedist._data.lifetimes import describe

    bundled = pml.datasets.names()
    if source in bundled and not os.path.isfile(source):
        if reading:
            flag = next(iter(reading)).replace("_", "-")
            raise DataError(f"{source} is a bundled data set, not a file, so leave out --{flag}")
        data = pml.datasets.load(source)
        origin = f"{source}: {data.source}"
    elif source == "-" or os.path.exists(source):
        data = pml.read_lifetimes(source, **reading)
        origin = str(data.source)
    else:
        raise DataError(
            f"there is no file or bundled data set {source!r}.{suggestion(source, bundled)} "
            f"The bundled ones are {', '.join(bundled)}"
        )
    if not quiet:
        terminal.note(f"Read {origin}")
        terminal.note(describe(data))
    return data


def _is_input(path: Path, source: str) -> bool:
    try:
        given = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(path.stat(), given)
    except OSError:
        return False


def check_outputs(*paths: Path | None, source: str = "") -> None:
    """Refuse, before the long work, any output that cannot or must not be written."""
    wanted = [path for path in paths if path is not None]
    for position, path in enumerate(wanted):
        if _is_input(path, source):
            raise LifedistError(f"cannot write {path}: it is the input, so choose another name")
        if path.resolve() in (other.resolve() for other in wanted[:position]):
            raise LifedistError(f"{path} is named for two outputs; give each its own file")
        # Replacing a link or a device would put a plain file in its place.
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise LifedistError(f"cannot write {path}: it is a folder, link or device; name a file")
        if not path.parent.is_dir():
            raise LifedistError(f"cannot write {path}: create the folder {path.parent} first")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise LifedistError(f"cannot write {path}: {error.strerror}") from error


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make the folder, and take it away again if nothing was put in it."""
    is_new = not folder.exists()
    if not is_new and not folder.is_dir():
        raise LifedistError(f"{folder} is a file; --output names a folder for the report and plots")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LifedistError(f"cannot make the folder {folder}: {error.strerror}") from error
    try:
        yield
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _as_text(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = {name: table[name].map(_as_text) for name in table.select_dtypes(exclude="number")}
    safe = table.assign(**text).rename(columns=_as_text)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def write_all(contents: Mapping[Path, bytes]) -> None:
    for path, content in contents.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
