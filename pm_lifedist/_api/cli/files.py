"""Reading a command's data, and writing its files without harm to it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pm_lifedist as pml
from pm_lifedist._api.cli import terminal
from pm_lifedist._base.errors import DataError, suggestion
from pm_lifedist._base.files import write_text

if TYPE_CHECKING:
    import pandas as pd

    from pm_lifedist._data.lifetimes import Lifetimes

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class DataSource:
    """A command's argument DATA, with the keywords that its flags give to the reader."""

    name: str
    options: dict[str, Any]
    show_reading: bool

    def read(self, quiet: bool) -> Lifetimes:
        """Read a file or, if there is none of that name, a bundled data set. Say what was read."""
        from pm_lifedist._data.lifetimes import describe
        from pm_lifedist._data.reader.options import as_flags

        name, bundled = self.name, pml.datasets.names()
        if name in bundled and not os.path.isfile(name):
            if self.options or self.show_reading:
                flag = next(iter(self.options), "show_reading").replace("_", "-")
                raise DataError(f"{name} is a bundled data set, not a file, so leave out --{flag}")
            data = pml.datasets.load(name)
            origin = f"{name}: {data.source}"
        elif name == "-" or os.path.exists(name):
            data = pml.read_lifetimes(name, **self.options)
            origin = str(data.source)
        else:
            raise DataError(
                f"there is no file or bundled data set {name!r}.{suggestion(name, bundled)} "
                f"The bundled ones are {', '.join(bundled)}"
            )
        if not quiet:
            terminal.note(f"Read {origin}")
            terminal.note(describe(data))
        if self.show_reading:
            terminal.note(as_flags(data.reading or {}))
        return data


def _as_text(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" \n").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = {name: table[name].map(_as_text) for name in table.select_dtypes(exclude="number")}
    safe = table.assign(**text).rename(columns=_as_text)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))
