"""Columns of raw cells, whatever they were read from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.messages import NO_RESULT, quoted
from pm_lifedist._data.reader.words.vocabulary import pattern, section
from pm_lifedist._numerics.namespace import Flags, Indices

SAMPLE_ROWS = 500
_FEW_CELLS = 40
# Shares of a column's cells that show its kind: numbers and dates, or the words of a status.
HALF = 0.5
NEARLY_ALL = 0.9
Fact = TypeVar("Fact")
Cell = TypeVar("Cell")

# Stands in a workbook's cell for a formula that was saved without its value.
UNSAVED = "#UNSAVED!"

_MISSING_MARKERS = section("missing")["markers"] | {UNSAVED.lower()}
_GAP = pattern("missing.gaps")
_SPREADSHEET_ERROR = re.compile(r"#(N/[ADB]|NV|Н/Д|[^\W\d]+(/0)?[!?]|¡\S+!)")  # noqa: RUF001


@dataclass(eq=False)
class Column:
    """A column with its heading, which may be empty, and its position from 1.

    Guesses look at its `glimpse`, a sample of evenly spaced rows, and reading looks at every cell.
    """

    name: str
    position: int
    cells: pd.Series
    facts: dict[object, Any] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.position}"

    @cached_property
    def _factorized(self) -> tuple[Indices, list[object]]:
        try:
            codes, values = pd.factorize(self.cells, use_na_sentinel=False)
        except TypeError:  # A DataFrame's cells may be lists, which have no hash.
            codes, values = pd.factorize(self.cells.map(str))
        return codes, [tidy(value) for value in values.tolist()]

    @property
    def distinct(self) -> list[object]:
        """The different cells, trimmed, so that each needs parsing only once."""
        return self._factorized[1]

    def spread(self, results: Iterable[object], dtype: type = float) -> NDArray[Any]:
        """Turn a result for each of `distinct` into a result for each row."""
        return np.fromiter(results, dtype)[self._factorized[0]]

    def where(self, test: Callable[[object], bool]) -> Flags:
        """Whether each row's cell passes the test."""
        return self.spread(map(test, self.distinct), bool)

    @property
    def handle(self) -> str | int:
        """What an option takes to choose this column."""
        return self.name or self.position

    @cached_property
    def joined(self) -> str | None:
        """All the cells between NUL characters, for searching in bulk, if they are all text."""
        try:
            return "\0".join(self.cells.to_numpy(dtype=object).tolist())
        except TypeError:
            return None

    @cached_property
    def glimpse(self) -> list[object]:
        """The cells of some rows from all parts of the table, the same rows in every column."""
        return [tidy(cell) for cell in self.cells.iloc[glimpsed(len(self.cells))].tolist()]

    @cached_property
    def gaps(self) -> Flags:
        """Which cells of `glimpse` have no value."""
        return np.array([is_gap(cell) for cell in self.glimpse], dtype=bool)

    @cached_property
    def sample(self) -> list[object]:
        """The filled cells of `glimpse`."""
        return [cell for cell in self.glimpse if not is_missing(cell)]

    @cached_property
    def filled(self) -> list[object]:
        """The cells of `sample` that are not gaps of any kind."""
        return [cell for cell in self.sample if not is_gap(cell)]

    def remember(self, key: object, work_out: Callable[[], Fact]) -> Fact:
        """Keep an answer with the column, since guessing and reading ask for the same ones."""
        if key not in self.facts:
            self.facts[key] = work_out()
        return self.facts[key]

    def require(self, missing: Flags, reason: str) -> None:
        """Report the first cell that lacks a value which its row needs."""
        self.refuse(missing, f"but {reason}", reason)

    def refuse(self, bad: Flags, problem: str, if_empty: str = "") -> None:
        """Report the first bad cell, if there is one."""
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            cell = tidy(self.cells.iloc[row])
            found = f"holds {quoted(cell)}, {problem}"
            if cell == "":
                found = f"is empty; {if_empty or problem}"
            elif cell == UNSAVED:
                found = f"holds {NO_RESULT}"
            elif is_error(cell):
                found = f"holds the spreadsheet error {cell}; correct the formula behind it"
            more = f" ({others:,} more like it)" if others else ""
            raise DataError(f"{self} {found}{more}", row)


@dataclass
class Table:
    """The columns, and the line of the file, or row of the DataFrame, that each row came from.

    `merged` holds the positions of the columns in which one cell was spread over several rows.
    `inferred` holds the options, such as the delimiter, that were inferred to find the table.
    """

    columns: list[Column]
    lines: Indices | None = None
    delimiter: str | None = None
    merged: set[int] = field(default_factory=set)
    inferred: dict[str, str] = field(default_factory=dict)

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def matching(self, choice: str) -> list[Column]:
        """The columns that an option's value chooses, by name or else by position."""
        name = heading(choice)
        return (
            [column for column in self.columns if column.name == name]
            or [column for column in self.columns if column.name.casefold() == name.casefold()]
            or [column for column in self.columns if str(column.position) == name]
        )


def once_per_column(function: Callable[[Column], Fact]) -> Callable[[Column], Fact]:
    return wraps(function)(lambda column: column.remember(function, lambda: function(column)))


def mostly(test: Callable[[Cell], bool], cells: Sequence[Cell], share: float = HALF) -> bool:
    """Whether at least this share of the cells pass. If a small sample all agree, it decides."""
    few = {bool(test(cell)) for cell in cells[:: max(len(cells) // _FEW_CELLS, 1)]}
    return few.pop() if len(few) == 1 else sum(map(test, cells)) >= share * len(cells) > 0


def tidy(cell: object) -> object:
    """Trim text, and turn every kind of null into empty text."""
    if isinstance(cell, str):
        return cell.strip()
    return "" if pd.isna(cell) is True else cell


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING_MARKERS


def is_error(cell: object) -> bool:
    """Whether a spreadsheet failed to work out the cell, which says nothing about the unit."""
    return isinstance(cell, str) and bool(_SPREADSHEET_ERROR.fullmatch(cell.upper()))


def is_gap(cell: object) -> bool:
    """Whether the cell was left without a value on purpose."""
    if not isinstance(cell, str) or cell[:1].isdecimal() or is_error(cell):
        return False
    return is_missing(cell) or bool(_GAP.fullmatch(cell.lower()))


def glimpsed(rows: int) -> slice:
    """The slice of rows that `Column.glimpse` samples."""
    return slice(None, None, max(rows // SAMPLE_ROWS, 1))


def heading(cell: object) -> str:
    return " ".join(str(tidy(cell)).split())
