"""Where the table lies among titles, a header, empty rows and totals."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import censoring_marks, dates, numerals, table
from pm_lifedist._data.reader.cells.table import Column, Table
from pm_lifedist._data.reader.input import limits, summaries
from pm_lifedist._data.reader.messages import counted
from pm_lifedist._data.reader.options import Options
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags, Indices

Row = Sequence[object]

_NO_DATA = "found no rows of numbers or dates; give at least one lifetime"
_DAMAGED_NUMBER = re.compile(r"[-<>~=$]? ?\d[\d.,:]* ?\S{0,3}|#[A-Z/0]+[!?]")


def is_value(cell: object) -> bool:
    """Whether a trimmed cell is data, even damaged data, as opposed to a name."""
    if not isinstance(cell, str):
        return True
    if numerals.is_number(cell) or table.is_missing(cell) or _DAMAGED_NUMBER.fullmatch(cell):
        return cell != ""
    return dates.is_date(cell) or censoring_marks.is_marked(cell)


def find_header(top: Sequence[Row], options: Options) -> tuple[int | None, int]:
    """The position of the header, if there is one, and of the first row of data."""
    trimmed = (map(table.tidy, row) for row in top[: table.SAMPLE_ROWS])
    rows = [{index: cell for index, cell in enumerate(row) if cell != ""} for row in trimmed]
    values = [{index for index, cell in row.items() if is_value(cell)} for row in rows]
    tally = Counter(index for indices in values for index in indices)
    if not tally:
        raise DataError(_NO_DATA)
    numeric = {index for index, times in tally.items() if 2 * times >= max(tally.values())}
    chosen = {name.casefold() for name in options.columns.values() if not name.isdecimal()}

    def names_a_time(position: int) -> bool:
        row = rows[position]
        names = [table.heading(row.get(index, "")) for index in numeric - values[position]]
        if (names and heads_periods(position)) or (any(names) and heads_ages(position)):
            return True
        return any(name.casefold() in chosen or _is_time_heading(name) for name in names)

    def heads_periods(position: int) -> bool:
        """A chart of returns has months for headings, which would pass for data."""
        periods = [index for index, cell in rows[position].items() if dates.is_period(cell)]
        next_rows = rows[position + 1 :][:3]
        below = [row[index] for row in next_rows for index in row if index in periods]
        # One bad cell is reported later, as a cell of the chart.
        bad = sum(not (numerals.is_number(cell) or table.is_gap(cell)) for cell in below)
        return len(periods) > 1 and bool(below) and bad <= (len(below) > 2)

    def heads_ages(position: int) -> bool:
        """A chart's headings may also be the ages 1, 2, 3 and so on."""
        ages = [cell for cell in rows[position].values() if numerals.is_number(cell)]
        return len(ages) > 2 and table.heading(ages[0]) in ("0", "1") and numerals.counts_up(ages)

    def first_data(start: int) -> int:
        found = (p for p in range(start, len(rows)) if values[p] & numeric and not names_a_time(p))
        return next((p for p in found if not _gives_units(top[p])), len(rows))

    # Details such as "Units tested,70" hold values too, so a clear header below outranks them.
    start = 0
    for position, row in enumerate(rows):
        if names_a_time(position) and (len(row) > 2 or position == 0 or not rows[position - 1]):
            start = position
            break
        if values[position] and (len(row) > 2 or 0 in values[position]):
            break
    first = first_data(start)
    if first == len(rows):
        raise DataError(_NO_DATA)

    def merit(position: int) -> tuple[bool, int, bool, int]:
        """The best header names a time, then most roles, then has no numbers, then is lowest."""
        row = rows[position]
        roles = sum(headings.role_of(table.heading(cell)) is not None for cell in row.values())
        is_clean = not any(word.isdecimal() for cell in row.values() for word in str(cell).split())
        return names_a_time(position), roles, is_clean and not _gives_units(top[position]), position

    candidates = [
        position
        for position in range(start, first)
        if (2 * len(rows[position]) > len(rows[first]) and not values[position] & numeric)
        or (names_a_time(position) and len(top[position]) > max(rows[first]))
    ]
    if not candidates:
        return None, first
    header = max(candidates, key=merit)
    return header, header + 1 + _gives_units(top[header + 1])


def _is_time_heading(name: str) -> bool:
    if headings.mentions_time(name) or headings.is_shipment(name):
        return True
    is_edge = bool(headings.stated_date_role(name)) and name.casefold() not in ("failed", "failure")
    return is_edge or headings.role_of(name) in ("lower", "upper")


def _gives_units(row: Row) -> bool:
    cells = [table.heading(cell) for cell in row if table.heading(cell).strip("-")]
    if not cells:
        # A lone dash could be a missing time.
        return len(row) > 1 and any(map(table.heading, row))
    if any(is_value(cell) or headings.role_of(cell) not in (None, "time") for cell in cells):
        return False
    return any(headings.is_bare_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in cells)


def note_skipped(top: Sequence[Row], header: int | None, first: int, notes: list[str]) -> None:
    above = top[: first if header is None else header]
    if titles := sum(any(table.tidy(cell) != "" for cell in row) for row in above):
        notes.append(f"skipped {counted(titles, 'title line')}")
    if header is None:
        notes.append("no header")
    elif first > header + 1:
        notes.append("skipped a row of units")


def pad(rows: Sequence[Row], least_width: int) -> pd.DataFrame:
    """Make a rectangle of rows of any length."""
    width = max(least_width, max(map(len, rows), default=0))
    limits.check_shape(len(rows), width)
    padded = [[*map(table.tidy, row), *[""] * (width - len(row))] for row in rows]
    return pd.DataFrame(padded, columns=range(width), dtype=object)


def build_table(names: Row, body: pd.DataFrame, lines: Indices, notes: list[str]) -> Table:
    """Name the columns of `body`, leaving out empty rows, totals and nameless empty columns."""
    cells = [body[label].to_numpy(dtype=object) for label in body]
    empty = np.flatnonzero(_is_blank(cells[0]))
    for column in cells[1:]:
        empty = empty[_is_blank(column[empty])]
    kept = np.delete(np.arange(len(body)), empty)
    if len(kept) and (inner := int((empty < kept[-1]).sum())):
        notes.append(f"skipped {counted(inner, 'empty row')}")
    if found := summaries.find(cells, kept):
        notes.extend(f"skipped the summary on line {lines[kept[row]]}" for row in found)
        kept = np.delete(kept, found)
    columns = []
    for index, column in enumerate(cells):
        name = table.heading(names[index]) if index < len(names) else ""
        filled = column if len(kept) == len(column) else column[kept]
        if name or not _is_blank(filled).all():
            columns.append(Column(name, index + 1, pd.Series(filled, dtype=object, copy=False)))
    return Table(columns, lines[kept])


def _is_blank(cells: NDArray[np.object_]) -> Flags:
    try:
        return ~np.fromiter(map(str.strip, cells), bool, len(cells))
    except TypeError:  # A workbook's cells are not all text.
        return _is_blank(np.array([str(cell) for cell in cells], dtype=object))
