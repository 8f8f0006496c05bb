"""From an xlsx workbook to a table."""

from __future__ import annotations

import contextlib
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.numerals import is_number
from pm_lifedist._data.reader.cells.table import SAMPLE_ROWS, UNSAVED, Table, heading, tidy
from pm_lifedist._data.reader.input import headers, limits
from pm_lifedist._data.reader.messages import NO_RESULT, LineError, counted, listing, option, quoted
from pm_lifedist._data.reader.options import Options

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

Grid = list[list[object]]

ZIP_SIGNATURE = b"PK\x03\x04"

# What the zip, XML and openpyxl layers raise for a file that is damaged or of another kind.
_BAD_ARCHIVE = zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError
_BAD_CONTENT = LookupError, StopIteration, SyntaxError, TypeError, ValueError
_OF_INTEREST = re.compile(rb"[<:](f[ >/]|mergeCell )")


def read_workbook(content: bytes, options: Options, notes: list[str]) -> Table:
    try:
        title, rows = _sheet_rows(content, options.sheet)
        unsaved, merges = _unsaved_and_merged(content, title)
    except DataError:
        raise
    except _BAD_ARCHIVE + _BAD_CONTENT as error:
        raise DataError("this is not a readable .xlsx workbook; save it as .xlsx or CSV") from error
    notes.append(f"sheet {quoted(title)}")
    # A last row of unsaved formulas looks empty, but must not be lost.
    rows += [[] for _ in range(len(rows), max((row + 1 for row, _ in unsaved), default=0))]
    for row, column in unsaved:
        _put(rows, row, column, None)
    merged = _spread_down(rows, merges)
    try:
        header, first = headers.find_header(rows, options)
    except DataError:
        _refuse_unsaved(unsaved)
        raise
    # A formula among the titles does no harm, but with no header it may be the first lifetime.
    _refuse_unsaved([(r, c) for r, c in unsaved if r == header or (header is None and r < first)])
    for row, column in unsaved:
        if row >= first:
            _put(rows, row, column, UNSAVED)
    headers.note_skipped(rows, header, first, notes)
    names = [] if header is None else rows[header]
    in_body = [merge for merge in merges if merge.top >= first]
    _spread_down(rows, [m for m in in_body if _value(rows, m.top, m.left) == UNSAVED])
    _refuse_hidden_rows(rows, in_body)
    _spread_across(rows, in_body, names)
    if in_body:
        notes.append(f"{counted(len(in_body), 'merged cell')} read in each place covered")
    body = headers.pad(rows[first:], len(names))
    table = headers.build_table(names, body, first + 1 + np.arange(len(body)), notes)
    table.merged = {merge.left + 1 for merge in merged if merge.top >= first}
    table.inferred["sheet"] = title
    return table


def _refuse_unsaved(cells: list[tuple[int, int]]) -> None:
    if cells:
        row, column = cells[0]
        raise LineError(f"column {column + 1} holds {NO_RESULT}", row + 1) from None


def _put(rows: Grid, row: int, column: int, value: object) -> None:
    if row < len(rows):
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = value


def _value(rows: Grid, row: int, column: int) -> object:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else None


def _spread_down(rows: Grid, merges: list[_Merge]) -> list[_Merge]:
    """Give each row the merged cells that cover it, and return those that reached another row."""
    covered = [
        (merge, row)
        for merge in merges
        for row in range(merge.top + 1, min(merge.bottom + 1, len(rows)))
        if _has_cells(rows, row)
    ]
    for merge, row in covered:
        _put(rows, row, merge.left, _value(rows, merge.top, merge.left))
    return list({merge for merge, _ in covered})


def _refuse_hidden_rows(rows: Grid, merges: list[_Merge]) -> None:
    """A row that only merged cells cover may be one more unit, or may just add height."""
    for merge in merges:
        is_hidden = merge.bottom > merge.top and not _has_cells(rows, merge.top + 1)
        if is_hidden and is_number(tidy(_value(rows, merge.top, merge.left))):
            raise LineError(
                "a number is merged over rows that have nothing else, which could be one unit or "
                "several; unmerge the cells, with a row for each unit",
                merge.top + 1,
            )


def _has_cells(rows: Grid, row: int) -> bool:
    return row < len(rows) and any(tidy(cell) != "" for cell in rows[row])


def _spread_across(rows: Grid, merges: list[_Merge], names: headers.Row) -> None:
    for merge in merges:
        for column in range(merge.left + 1, min(merge.right + 1, len(names))):
            if heading(names[column]):
                for row in range(merge.top, min(merge.bottom + 1, len(rows))):
                    _put(rows, row, column, _value(rows, row, merge.left))


def _sheet_rows(content: bytes, choice: str | int | None) -> tuple[str, Grid]:
    import openpyxl  # Slow to import, and most files are text.

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(m.file_size for m in archive.infolist()), "the unpacked workbook")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with contextlib.closing(book):
        for sheet in book.worksheets:
            # Some programs record a wrong extent, which would cut the table short.
            sheet.reset_dimensions()
        sheet = _choose_sheet(book.worksheets, choice)
        rows: Grid = []
        width, farthest = 0, None
        for number, row in enumerate(map(_trimmed, sheet.values)):
            if row:
                if len(row) > width:
                    width, farthest = len(row), _stray_cell(row, number)
                if farthest and (number + 1) * width > limits.MAX_CELLS:
                    raise DataError(
                        f"cell {farthest}, far to the right, takes the sheet over the limit of "
                        f"{limits.MAX_CELLS:,} cells; clear it, or move it next to the table"
                    )
                limits.check_shape(number + 1, width)
                rows += [[] for _ in range(number - len(rows))]
                rows.append(row)
            limits.check_shape(number + 1)
        return sheet.title, rows


def _stray_cell(row: list[object], number: int) -> str | None:
    """The name of the row's last cell, if most of those before it are empty."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(len(row))}{number + 1}" if 2 * row.count(None) > len(row) else None


def _trimmed(row: Sequence[object]) -> list[object]:
    """The row up to its last value. Formatting alone can stretch a row to 16,384 cells."""
    filled = islice((i for i, c in enumerate(row) if c is not None), len(row) - row.count(None))
    return list(row[: max((i + 1 for i in filled if tidy(row[i]) != ""), default=0)])


def _choose_sheet(sheets: list[Worksheet], choice: str | int | None) -> Worksheet:
    if choice is None:
        filled = [sheet for sheet in sheets if _has_values(sheet)] or sheets[:1]
        if len(filled) > 1:
            titles = listing(quoted(sheet.title) for sheet in filled)
            raise DataError(f"the sheets {titles} all hold data; choose one with {option('sheet')}")
        return filled[0]
    by_position = {str(position): sheet for position, sheet in enumerate(sheets, 1)}
    known = by_position | {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (key := str(choice).strip().casefold()) not in known:
        titles = listing(quoted(sheet.title) for sheet in sheets)
        raise DataError(f"{option('sheet', choice)} matches no sheet; choose from {titles}")
    return known[key]


def _has_values(sheet: Worksheet) -> bool:
    rows = map(_trimmed, islice(sheet.values, SAMPLE_ROWS))
    return any(headers.is_value(tidy(cell)) for row in rows for cell in row)


class _Merge(NamedTuple):
    """The first and last rows and columns of a merged cell, from 0."""

    left: int
    top: int
    right: int
    bottom: int


def _unsaved_and_merged(content: bytes, title: str) -> tuple[list[tuple[int, int]], list[_Merge]]:
    """The row and column, from 0, of each formula with no saved value, and the merged cells.

    openpyxl's fast reader shows both as empty cells.
    """
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    markup, awaits_calculation = _sheet_markup(content, title)
    if not _OF_INTEREST.search(markup):
        return [], []
    saved: dict[tuple[int, int], str | None] = {}
    merges, row = [], 0
    for _, element in ElementTree.iterparse(io.BytesIO(markup)):
        if element.tag.endswith("}mergeCell"):
            merges.append(_Merge(*(edge - 1 for edge in range_boundaries(element.get("ref")))))
        elif element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None and cell.find("{*}is") is None:
                    value = cell.findtext("{*}v")
                    # Only a formula that gives text can have an empty value.
                    saved[row - 1, column - 1] = value if cell.get("t") == "str" else value or None
            element.clear()
    # Some programs save 0 for every formula, and ask the spreadsheet to work them out on opening.
    are_stand_ins = awaits_calculation and set(saved.values()) == {"0"}
    return [cell for cell, value in saved.items() if value is None or are_stand_ins], merges


def _sheet_markup(content: bytes, title: str) -> tuple[bytes, bool]:
    """The sheet's XML, and whether the workbook asks to be calculated when it is opened."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book_path = next(p for kind, _, p in _links(archive, "") if kind == "officeDocument")
        book = ElementTree.fromstring(archive.read(book_path))
        sheet = next(s for s in book.iterfind("{*}sheets/{*}sheet") if s.get("name") == title)
        wanted = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = next(p for _, key, p in _links(archive, book_path) if key == wanted)
        flags = [element.get("fullCalcOnLoad") for element in book.iterfind("{*}calcPr")]
        return archive.read(path), bool({"1", "true"} & set(flags))


def _links(archive: zipfile.ZipFile, part: str) -> list[tuple[str, str, str]]:
    """The kind, key and path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    found = []
    for link in links:
        path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        found.append((posixpath.basename(link.attrib["Type"]), link.attrib["Id"], path))
    return found
