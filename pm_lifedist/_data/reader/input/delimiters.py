"""What separates the cells of a line: one character, or runs of spaces or tabs."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from functools import partial

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import censoring_marks, status
from pm_lifedist._data.reader.cells.numerals import is_number, to_number
from pm_lifedist._data.reader.input import headers
from pm_lifedist._data.reader.messages import LineError, option, quoted
from pm_lifedist._data.reader.options import DELIMITERS, Options

# A control character that text does not hold, so that each line stays one cell.
ONE_COLUMN = "\x1f"
_LINED_UP = re.compile(r"[\d.]+(  +[\d.]+)+")
_HEADINGS = re.compile(r"\S  +[^\W\d]")
Splitter = Callable[[str], list[str]]

# A single space may be part of a cell, as in "Still running".
_GUTTER = re.compile(r" *\t[ \t]*|  +")
_PHRASE = re.compile(r"\S+( \S+)*")


def find_delimiter(lines: list[str], options: Options) -> str:
    """Choose the delimiter from the first lines of a file."""
    lines = [censoring_marks.without_mark(line.strip(" ")) for line in lines]
    scores = {mark: sum(_splits(line, mark) for line in lines) for mark in DELIMITERS.values()}
    numbers = [index for index, line in enumerate(lines) if _is_one_number(line)]
    # Lined-up columns may have so many empty cells that most lines hold one number.
    if numbers and any(map(_LINED_UP.fullmatch, lines)) and any(map(_HEADINGS.search, lines)):
        return " "
    if 2 * len(numbers) > max(scores.values()):
        return _delimiter_of_numbers(lines, numbers, options)
    # In "12,5 1" the comma is a decimal mark.
    spaced = [line.split() for line in lines if _splits(line, ",")]
    if all(len(row) > 1 and all(map(_is_whole_cell, row)) for row in spaced):
        scores[","] = 0
    enough = max(*scores.values(), 1) / 2
    return next((mark for mark, score in scores.items() if score > enough), ONE_COLUMN)


def _splits(line: str, mark: str) -> bool:
    cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return len(cells) > 1 and any(headers.is_value(cell.strip()) for cell in cells)


def _is_one_number(line: str) -> bool:
    return is_number(line[1:-1] if line.startswith('"') and line.endswith('"') else line)


def _is_whole_cell(text: str) -> bool:
    return text == text.strip(",") and (is_number(text) or status.is_status(text))


def _delimiter_of_numbers(lines: list[str], numbers: list[int], options: Options) -> str:
    """Tell one column from two, where lines such as 12,5 or 120 340 could be either."""
    above = next((line for line in reversed(lines[: numbers[0]]) if line), "")
    cells = [lines[index] for index in numbers]
    is_split = [bool(re.fullmatch(r'[^"]+[, ][^"]*', cell)) for cell in cells]
    for mark in "\t;|,":
        if mark in above and not re.fullmatch(r'"[^"]*"', above):
            return mark
    if not any(is_split):
        return ONE_COLUMN
    example = is_split.index(True)
    mark = "," if "," in cells[example] else " "
    choices = set(options.columns.values()) - {"1"}
    wants_cells = options.failed is not None or "all" in choices or any(map(str.isdecimal, choices))
    has_many_marks = cells[example].count(mark) > 1
    if wants_cells or (len(cells) == 1 and has_many_marks):
        return mark
    if options.decimal:
        return mark if math.isnan(to_number(cells[example], options.decimal)) else ONE_COLUMN
    if all(is_split) and mark == " " and len(above.split()) == len(cells[0].split()):
        return mark
    has_leading_zeros = any(re.search(r"[, ]0\d", cell) for cell in cells)
    if all(re.fullmatch(r"\d+(,[01])?", cell) for cell in cells):
        if not above:
            return ","
    elif (above and not has_many_marks) or not all(is_split) or has_leading_zeros:
        return ONE_COLUMN
    raise LineError(
        f"{quoted(cells[example])} could be one number or separate cells; for one number give "
        f"{option('decimal', ',')} or {option('decimal', '.')}, and for cells give "
        + option("delimiter", mark),
        numbers[example] + 1,
    )


def as_tab_separated(text: str, sample: list[str], delimiter: str, options: Options) -> str | None:
    """The text with one tab between cells, if they are lined up and `delimiter` misplaces them."""
    if delimiter not in " \t" or not any(map(_GUTTER.search, sample)):
        return None
    try:
        header, _ = headers.find_header([*map(_at_gutters, sample)], options)
    except DataError:
        return None
    if header is None:
        return None
    top = [line for line in sample[header:] if line.strip()]
    for split in _for_tabs(top) if delimiter == "\t" else _for_spaces(top):
        names, *cells = map(split, top)
        if not _fit(names, cells) or (delimiter == " " and _hides_columns(names, cells)):
            continue
        lines = text.split("\n")
        rows = [split(line) if line.strip() else [] for line in lines[header:]]
        if _fit(names, rows):
            return "\n".join([*lines[:header], *map("\t".join, rows)])
    return None


def _fit(names: list[str], rows: list[list[str]]) -> bool:
    """Whether every row has a cell for each heading, which shows that the split is right."""
    return len(names) > 1 and all(names) and {*map(len, rows)} <= {0, len(names)}


def _hides_columns(names: list[str], rows: list[list[str]]) -> bool:
    """Whether a cell such as "F 48" under "status age" is two cells, one space apart."""
    return any(
        len(words := cell.split()) == len(name.split()) > 1
        and any(map(is_number, words))
        and not headers.is_value(cell)
        for row in rows
        for name, cell in zip(names, row, strict=True)
    )


def _at_gutters(line: str) -> list[str]:
    return _GUTTER.split(line.strip())


def _for_tabs(top: list[str]) -> Iterator[Splitter]:
    places = [[i for i, cell in enumerate(line.split("\t")) if cell.strip()] for line in top]
    has_spaced_rows = any("\t" not in line and " " in line.strip() for line in top)
    if not has_spaced_rows and all(set(row) <= set(places[0]) for row in places):
        return
    # Where only some lines begin with a tab, it stands for an empty cell.
    if len({row[0] for row in places}) == 1:
        yield _at_gutters
    if has_spaced_rows:
        yield str.split


def _for_spaces(top: list[str]) -> Iterator[Splitter]:
    # pandas and R print each row's name at the left, under no heading.
    margin = max((len(line.partition(" ")[0]) for line in top[1:]), default=0)
    has_row_names = all(line[0] != " " for line in top[1:]) and top[0][: margin + 1].isspace()
    if has_row_names:
        yield partial(_at_right_edges, _right_edges(top), True)
    if len({len(line.split()) for line in top}) == 1:
        return
    yield _at_gutters
    # An empty cell shows only by its place, between the gutters that run through every line.
    printed = {i for line in top for i, character in enumerate(line) if character != " "}
    outline = "".join("x" if i in printed else " " for i in range(max(printed) + 1))
    yield partial(_at_places, [phrase.start() for phrase in _PHRASE.finditer(outline)])
    if not has_row_names:
        yield partial(_at_right_edges, _right_edges(top), False)


def _right_edges(top: list[str]) -> list[int]:
    """The places at which a word ends on every line."""
    return sorted(set.intersection(*({w.end() for w in re.finditer(r"\S+", line)} for line in top)))


def _at_right_edges(edges: list[int], has_row_names: bool, line: str) -> list[str]:
    """The cells of columns that are flush right, and may be only one space apart."""
    if has_row_names:
        name = line.partition(" ")[0]
        line = " " * len(name) + line[len(name) :]
    if not edges or len(line.rstrip()) != edges[-1]:
        return [line]
    return _at_places([0, *(edge + 1 for edge in edges[:-1])], line)


def _at_places(starts: list[int], line: str) -> list[str]:
    """The cells that begin at these places, or the whole line if they do not fit it."""
    cells = [line[a:b].strip() for a, b in zip([0, *starts[1:]], [*starts[1:], None], strict=True)]
    is_cut = any(line[start - 1 : start].strip() for start in starts[1:])
    return [line] if is_cut or any(map(_GUTTER.search, cells)) else cells
