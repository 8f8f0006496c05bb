"""From delimited text, or failure times that run across the lines, to a table."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.censoring_marks import without_mark
from pm_lifedist._data.reader.cells.numerals import counts_up, is_number, to_number
from pm_lifedist._data.reader.cells.status import is_status
from pm_lifedist._data.reader.cells.table import NEARLY_ALL, SAMPLE_ROWS, Column, Table, mostly
from pm_lifedist._data.reader.input import delimiters, headers, limits
from pm_lifedist._data.reader.input.headers import Row
from pm_lifedist._data.reader.messages import LineError, counted, option
from pm_lifedist._data.reader.options import DELIMITERS, Options
from pm_lifedist._data.reader.roles import STATUS_ROLES
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Indices

_SAMPLE_LINE_LENGTH = 2000
_MOST_CODES = 6
# A database's shell draws a rule under the header, and counts the rows at the end.
_RULE = re.compile(r"^(-+\+)+-+$|^(-{3,} )+-{3,}$", re.MULTILINE)
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")
_WIDEST_LIKELY_TABLE = 4
_MOSTLY_NUMBERS = 0.75


def read_text(text: str, options: Options, notes: list[str]) -> Table:
    """Read text whose every line ends with a line feed."""
    limits.check_shape(text.count("\n"))
    delimiter = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if _ROW_COUNT.fullmatch(last := text[-100:].rstrip().rpartition("\n")[2]):
        text = _RULE.sub("", text[: text.rindex(last)], count=1)
        notes.append("skipped the count of rows")
    sample = _first_lines(text)
    delimiter = delimiter or delimiters.find_delimiter(sample, options)
    name = next((name for name, mark in DELIMITERS.items() if mark == delimiter), None)
    if tabbed := delimiters.as_tab_separated(text, sample, delimiter, options):
        notes.append("columns lined up with tabs or spaces")
        text, delimiter = tabbed, "\t"
    elif name not in (None, "comma") and not options.delimiter:
        notes.append(f"{name}-separated")
    table = _read_delimited(text, delimiter, options, notes)
    if name and not declared:
        table.inferred["delimiter"] = name
    return table


def _first_lines(text: str) -> list[str]:
    return [line[:-1][:_SAMPLE_LINE_LENGTH] for line in islice(_lines(text), SAMPLE_ROWS)]


def _read_delimited(text: str, delimiter: str, options: Options, notes: list[str]) -> Table:
    if delimiter != " ":
        limits.check_shape(1, text.count(delimiter))
    records = list(islice(_records(text, delimiter, 1), SAMPLE_ROWS))
    top = [cells for _, cells in records]
    header, first = headers.find_header(top, options)
    names = None if header is None else top[header]
    if names and delimiter == " ":
        names = [name for name in names if name not in ("", "#")]
    first_line = records[first][0]
    body = text[sum(map(len, islice(_lines(text), first_line - 1))) :]
    has_row_names = names and _has_row_names(names, top[first:], body, delimiter, options)
    may_be_list = not (options.columns or has_row_names) and delimiter != delimiters.ONE_COLUMN
    is_list = may_be_list and _is_number_list(_first_lines(body), names, delimiter)
    if is_list or options.columns.get("time") == "all":
        headers.note_skipped(top, None, first, notes)
        notes.append("every number taken as a failure time")
        return _read_number_list(body, first_line, delimiter)

    headers.note_skipped(top, header, first, notes)
    cells, lines = _split(body, delimiter, first_line, max(map(len, [names or [], *top[first:]])))
    if spanning := int((np.diff(lines) > 1).sum()):
        notes.append(f"{counted(spanning, 'row')} with a quoted cell of several lines")
    if names and has_row_names:
        notes.append("row names in the first column")
        if all(row[0].isdecimal() for row in top[first:] if row):
            cells = cells.iloc[:, 1:]
        else:
            names = ["", *names]
    table = headers.build_table(names or [], cells, lines, notes)
    table.delimiter = delimiter
    if names:
        _check_alignment(table, len(names))
    return table


def _has_row_names(
    names: list[str], rows: list[list[str]], body: str, delimiter: str, options: Options
) -> bool:
    """Whether each row begins with a name that has no heading, as R's write.table leaves it."""
    rows = [row[:-1] if delimiter == " " and not row[-1] else row for row in rows if any(row)]
    if any(len(row) != len(names) + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    columns = [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]
    first, second = columns[:2]
    if len(set(first)) < len(first) or len(first) < 2:
        return False
    is_label = headings.is_identifier(names[0]) or headings.names_units(names[0])
    heads_counter = is_label or headings.is_just(names[0], "calendar")
    is_counter = len(first) > 2 and first[0] in ("0", "1") and counts_up(first)
    if body.startswith('"') or (is_counter and (counts_up(second) or not heads_counter)):
        return True
    # The extra cell may be half of a number such as 1,234, or it may be the last one.
    if delimiter == "," and all(map(str.isdecimal, first + second)):
        return False
    has_names = all(cell.isdecimal() or not is_number(cell) for cell in first)
    return has_names and any(map(partial(_heads_next, options), names, columns, columns[1:]))


def _heads_next(options: Options, name: str, own: list[str], following: list[str]) -> bool:
    """Whether a heading cannot be that of the cells below it, and suits those to their right."""
    chosen = {role for role, choice in options.columns.items() if choice == name}
    if {*chosen, headings.role_of(name)} & {*STATUS_ROLES} or headings.mentions_status(name):
        has_many_values = len(set(own)) > min(len(own) - 1, _MOST_CODES)
        is_no_status = has_many_values and not mostly(is_status, own)
        return is_no_status and mostly(is_status, following, NEARLY_ALL)
    is_time = "time" in chosen or headings.mentions_time(name)
    return is_time and not any(map(headers.is_value, own)) and all(map(headers.is_value, following))


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n", text))


def _records(text: str, delimiter: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it begins."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    with contextlib.suppress(csv.Error):
        for cells in reader:
            if cells and cells[-1].endswith("\n") and text.endswith(cells[-1].split('"')[-1]):
                break
            yield line, cells
            line = first_line + reader.line_num
        else:
            return
    raise LineError('a cell does not end; close its quotation mark (") or remove it', line)


def _split(body: str, delimiter: str, first_line: int, width: int) -> tuple[pd.DataFrame, Indices]:
    line_count = body.count("\n")
    limits.check_shape(line_count, width)
    # pandas is much faster, but only the csv module follows ragged and many-line records.
    if delimiter.isascii():
        with contextlib.suppress(pd.errors.ParserError):
            cells = pd.read_csv(
                io.BytesIO(body.encode(errors="replace")),
                sep=delimiter,
                names=range(width),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            if len(cells) == line_count:
                return cells, first_line + np.arange(line_count)
    lines, rows = zip(*_records(body, delimiter, first_line), strict=True)
    return headers.pad(rows, width), np.array(lines)


def _check_alignment(table: Table, width: int) -> None:
    """Refuse rows whose cells may have slipped under the wrong headings."""
    for column in table.columns:
        is_extra = column.position > width
        # Between spaces an empty cell leaves no trace, so those after it move left.
        if is_extra or (table.delimiter == " " and column.position == width > 2):
            wrong = column.spread(((cell != "") == is_extra for cell in column.distinct), bool)
            if is_extra and wrong.all() and column is table.columns[-1]:
                raise DataError(
                    f"every row has more cells than the header's {width}; add the missing heading, "
                    "at the start if the rows begin with their names and else at the end, or put "
                    f"quotation marks around any cell that holds {table.delimiter!r}"
                )
            if wrong.any() and table.lines is not None:
                raise LineError(
                    f"the row has {'more' if is_extra else 'fewer'} cells than the header's "
                    f"{width}; put quotation marks around any cell that holds the delimiter "
                    f"{table.delimiter!r}, or give another with {option('delimiter')}",
                    int(table.lines[wrong.argmax()]),
                )


def _list_values(line: str, delimiter: str) -> list[str]:
    line = line.strip().strip("[](){}").removesuffix(".")
    # Commas that spaces follow separate values, and the others then belong to the numbers.
    between = r",*(?:[\s;]+|$)"
    if delimiter not in " ;" and not (delimiter == "," and ", " in line):
        between = rf"[\s{re.escape(delimiter)}]+"
    return [value for value in re.split(between, line) if value]


def _is_number_list(lines: list[str], header: Row | None, delimiter: str) -> bool:
    """Whether lines of several numbers are one sample, and not the rows of a table."""
    rows = [[*map(without_mark, row)] for line in lines if (row := _list_values(line, delimiter))]
    cells = [cell for row in rows for cell in row]
    widths = {len(row) for row in rows}
    if sum(map(is_number, cells)) < _MOSTLY_NUMBERS * len(cells) or max(widths, default=0) < 2:
        return False
    if header is not None and (delimiter != " " or len(header) in widths):
        return False
    if len(rows) == 1:
        return len(cells) > 2 or not is_status(cells[1])
    for index in range(max(widths)):
        column = [row[index] for row in rows if index < len(row)]
        if len(column) > 1 and not any(map(is_number, column)):
            return False
        if len(column) > 2 and (all(map(is_status, column)) or counts_up(column)):
            return False
    is_sorted = all(a <= b for a, b in pairwise(to_number(cell, ".") for cell in cells))
    wraps = len(rows[-1]) < len(rows[0]) or is_sorted
    return max(widths) > _WIDEST_LIKELY_TABLE or (max(widths) > 2 and wraps)


def _read_number_list(body: str, first_line: int, delimiter: str) -> Table:
    limits.check_shape(body.count(delimiter))
    rows = [_list_values(line, delimiter) for line in body.split("\n")]
    lines = np.repeat(first_line + np.arange(len(rows)), [len(row) for row in rows])
    limits.check_shape(len(lines))
    cells = pd.Series([cell for row in rows for cell in row], dtype=object)
    return Table([Column("", 1, cells)], lines, delimiter, inferred={"time": "all"})
