"""Which character separates the cells of a line."""

import csv
import math
import re

from pm_lifedist._data.reader.cells.censoring_marks import without_mark
from pm_lifedist._data.reader.cells.numerals import is_number, to_number
from pm_lifedist._data.reader.cells.status import is_status
from pm_lifedist._data.reader.cells.table import LineError, quoted
from pm_lifedist._data.reader.input.headers import is_value
from pm_lifedist._data.reader.options import DELIMITERS, Options, option

# A control character that text does not hold, so that each line stays one cell.
ONE_COLUMN = "\x1f"
_LINED_UP = re.compile(r"[\d.]+(  +[\d.]+)+")
_HEADINGS = re.compile(r"\S  +[^\W\d]")


def find_delimiter(lines: list[str], options: Options) -> str:
    """Choose the delimiter from the first lines of a file."""
    lines = [without_mark(line.strip(" ")) for line in lines]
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
    return len(cells) > 1 and any(is_value(cell.strip()) for cell in cells)


def _is_one_number(line: str) -> bool:
    return is_number(line[1:-1] if line.startswith('"') and line.endswith('"') else line)


def _is_whole_cell(text: str) -> bool:
    return (
        not text.endswith(",") and not text.startswith(",") and (is_number(text) or is_status(text))
    )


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
    wants_cells = options.failed is not None or any(
        choice == "all" or (choice.isdecimal() and choice != "1")
        for choice in options.columns.values()
    )
    has_many_marks = cells[example].count(mark) > 1
    if wants_cells or (len(cells) == 1 and has_many_marks):
        return mark
    if options.decimal:
        return mark if math.isnan(to_number(cells[example], options.decimal)) else ONE_COLUMN
    if all(is_split) and mark == " " and len(above.split()) == len(cells[0].split()):
        return mark
    if all(re.fullmatch(r"\d+(,[01])?", cell) for cell in cells):
        if not above:
            return ","
    elif (
        (above and not has_many_marks)
        or not all(is_split)
        or any(re.search(r"[, ]0\d", cell) for cell in cells)
    ):
        return ONE_COLUMN
    raise LineError(
        f"{quoted(cells[example])} could be one number or separate cells; for one number give "
        f"{option('decimal', ',')} or {option('decimal', '.')}, and for cells give "
        + option("delimiter", mark),
        numbers[example] + 1,
    )
