"""Failure times that run across the lines, as papers print them."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from pm_lifedist._data.reader.cells.censoring_marks import without_mark
from pm_lifedist._data.reader.cells.numerals import counts_up, is_number, to_number
from pm_lifedist._data.reader.cells.status import is_status
from pm_lifedist._data.reader.cells.table import Column, Table
from pm_lifedist._data.reader.input import limits
from pm_lifedist._data.reader.input.headers import Row

_WIDEST_LIKELY_TABLE = 4
_MOSTLY_NUMBERS = 0.75


def _values(line: str, delimiter: str) -> list[str]:
    line = line.strip().strip("[](){}").removesuffix(".")
    # Commas that spaces follow separate values, and the others then belong to the numbers.
    between = r",*(?:[\s;]+|$)"
    if delimiter not in " ;" and not (delimiter == "," and ", " in line):
        between = rf"[\s{re.escape(delimiter)}]+"
    return [value for value in re.split(between, line) if value]


def is_list(lines: list[str], header: Row | None, delimiter: str) -> bool:
    """Whether lines of several numbers are one sample, and not the rows of a table."""
    rows = [[*map(without_mark, row)] for line in lines if (row := _values(line, delimiter))]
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


def read_list(body: str, first_line: int, delimiter: str) -> Table:
    limits.check_shape(body.count(delimiter))
    rows = [_values(line, delimiter) for line in body.split("\n")]
    lines = np.repeat(first_line + np.arange(len(rows)), [len(row) for row in rows])
    limits.check_shape(len(lines))
    cells = pd.Series([cell for row in rows for cell in row], dtype=object)
    return Table([Column("", 1, cells)], lines, delimiter, inferred={"time": "all"})
