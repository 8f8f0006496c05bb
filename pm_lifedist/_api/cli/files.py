"""Reading a command's data, and writing its files without harm to it."""

from __future__ import annotations

import io
import os
import sys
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

_OR_FORECAST = ", or give it with --forecast"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class _Piped(io.BytesIO):
    name = "standard input"


@dataclass(frozen=True)
class DataSource:
    """A command's argument DATA, with the keywords that its flags give to the reader."""

    name: str
    options: dict[str, Any]
    show_reading: bool

    @property
    def warranty(self) -> float | None:
        from pm_lifedist._data.reader.options import length_of_time

        return length_of_time("warranty", self.options.get("warranty"))

    def _read_file(self, own: dict[str, Any]) -> Lifetimes:
        """With all the options or, if the file is no Nevada chart, with those in `own`."""
        from pm_lifedist._data.reader.guess.proposal import NoChartError

        piped = sys.stdin.buffer.read() if self.name == "-" and own != self.options else None
        try:
            return pml.read_lifetimes(self.name if piped is None else _Piped(piped), **self.options)
        except NoChartError as error:
            if own == self.options:
                raise DataError(f"{error}{_OR_FORECAST}") from None
            return pml.read_lifetimes(self.name if piped is None else _Piped(piped), **own)

    def read(self, quiet: bool, forecasts: bool = False) -> Lifetimes:
        """Read a file or, if there is none of that name, a bundled data set. Say what was read."""
        from pm_lifedist._data.lifetimes import describe
        from pm_lifedist._data.reader.options import as_flags

        name, bundled = self.name, pml.datasets.names()
        # A forecast has a use for --warranty even where the reader has none.
        own = {k: v for k, v in self.options.items() if not (forecasts and k == "warranty")}
        if name in bundled and not os.path.isfile(name):
            if own or self.show_reading:
                flag = next(iter(own), "show_reading").replace("_", "-")
                problem = f"{name} is a bundled data set, not a file, so leave out --{flag}"
                raise DataError(problem + _OR_FORECAST * (flag == "warranty"))
            data = pml.datasets.load(name)
            origin = f"{name}: {data.source}"
        elif name == "-" or os.path.exists(name):
            data = self._read_file(own)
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
