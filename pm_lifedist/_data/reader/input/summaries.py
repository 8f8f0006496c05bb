"""Rows of totals and averages, which are not units."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._data.reader.cells.numerals import is_number, to_number
from pm_lifedist._data.reader.cells.table import heading, is_gap, tidy
from pm_lifedist._data.reader.words.vocabulary import pattern, unaccented
from pm_lifedist._numerics.namespace import Floats, Indices

Cells = NDArray[np.object_]
_Statistic = Callable[[Floats], float]

_TOTAL, _AVERAGE = "summaries.total", "summaries.average"
_WITH_UNIT = r"{}\.?( (time|life|hours|\(.*\)))? ?[:=]?"
_SURE = pattern(_TOTAL, _AVERAGE, "summaries.spread", template=_WITH_UNIT)
_POSSIBLE = pattern("summaries.possible")
_SUBTOTAL = pattern(_TOTAL, template=r".*\b{}\b.*")
_QUALIFIED = pattern(_TOTAL, _AVERAGE, template=r".*\b{}\b.*")
_ESTIMATE = pattern("summaries.estimate")
# By the first three letters of a label.
_STATISTICS: dict[str, _Statistic] = {"min": np.min, "max": np.max, "cou": len, "n": len}
_LONGEST_FOOTER = 12
# Beyond this, a table is a program's export, and its values are not searched for totals.
MOST_ROWS_CHECKED = 20_000


def find(columns: list[Cells], rows: Indices) -> list[int]:
    """The positions among `rows` of the summaries: a footer, and any subtotals above it."""
    is_small = len(rows) <= MOST_ROWS_CHECKED
    end = len(rows)
    while end > 1 and any(_is_sure(column, rows[end - 1]) for column in columns):
        end -= 1
    if not is_small:
        return list(range(end, len(rows)))
    cells = [column[rows] for column in columns]
    subtotals = _subtotals(cells)
    units = np.delete(np.arange(len(rows)), subtotals)
    for row in range(max(len(rows) - _LONGEST_FOOTER, 2), end):
        above = units[units < row]
        is_labelled = any(_starts_footer(column, row, cells, above) for column in cells)
        if is_labelled or _heads_summaries(cells, row, above, end):
            end = row
            break
    return sorted({*subtotals, *range(end, len(rows))})


def may_be_label(cell: object) -> bool:
    """Whether a row with this name may be a summary or an estimate."""
    label = _label(cell).rstrip(".:= ")
    return any(kind.fullmatch(label) for kind in (_SURE, _POSSIBLE, _QUALIFIED, _ESTIMATE))


def _label(cell: object) -> str:
    return unaccented(heading(cell))


def _is_sure(column: Cells, row: int) -> bool:
    # A word that other rows share is a group's name.
    return bool(_SURE.fullmatch(_label(column[row])) and (column == column[row]).sum() == 1)


def _is_word(cell: object) -> bool:
    """Whether the cell lacks the digit that the name of a unit has."""
    return bool(_POSSIBLE.fullmatch(_label(cell))) or not any(map(str.isdecimal, _label(cell)))


def _heads_summaries(columns: list[Cells], row: int, above: Indices, end: int) -> bool:
    """Whatever its label, a sum that a mean or another summary follows is a total."""
    if len(above) < 4 or row + 1 >= len(columns[0]) or row + 2 < end:
        return False
    return any(
        _agrees([column], row, above, [np.sum], levels=4)
        and (row + 1 == end or _agrees([column], row + 1, above, [np.mean]))
        for column in columns
    )


def _starts_footer(labels: Cells, row: int, columns: list[Cells], above: Indices) -> bool:
    label = _label(labels[row]).rstrip(".: ")
    if len(above) < 2 or is_number(tidy(labels[row])):
        return False
    names = [_label(cell) for cell in labels[above]]
    below = [_label(cell) for cell in labels[row:]]
    if not all(map(_is_word, labels[row:])) or set(below) & set(names):
        return False
    if _is_sure(labels, row):
        is_footer = all(_SURE.fullmatch(name) or _POSSIBLE.fullmatch(name) for name in below)
        return is_footer or _agrees(columns, row, above, [np.sum, np.mean])
    if len(above) < 3:
        return False
    names_units = len(set(names)) == len(names) and not any(map(_is_word, names))
    statistics: list[_Statistic] = [np.sum, np.mean, np.median]
    if _QUALIFIED.fullmatch(label) and _agrees(columns, row, above, statistics, levels=3):
        return True
    if _POSSIBLE.fullmatch(label):
        agrees = _agrees(columns, row, above, [_STATISTICS.get(label[:3], np.mean)])
        if names_units or not any(names):
            return agrees or any(map(_SURE.fullmatch, below))
        return agrees and sum(map(may_be_label, below)) > 1
    if not label and all(map(_is_word, names)) and all(names):
        filled = [column for column in columns if _label(column[row])]
        return all(_agrees([column], row, above, [np.sum], levels=3) for column in filled)
    # A covariate's mean is too easily matched by chance, so an unknown word needs the sum.
    is_label = names_units and (label or labels is columns[0])
    return bool(is_label and _agrees(columns, row, above, [np.sum], levels=3))


def _agrees(
    columns: list[Cells], row: int, above: Indices, statistics: list[_Statistic], levels: int = 1
) -> bool:
    """Whether a number on the row is a rounded statistic of `levels` or more values above it."""
    for column in columns:
        for mark in ".,":
            value = to_number(tidy(column[row]), mark)
            if not 0 < value < np.inf:
                continue
            cells = [cell for cell in map(tidy, column[above]) if not is_gap(cell)]
            numbers = np.array([to_number(cell, mark) for cell in cells])
            if len(set(numbers)) < levels or not np.isfinite(numbers).all():
                continue
            rounding = 0.5 * 10.0 ** -len(f"{value:.10g}".partition(".")[2])
            if any(abs(statistic(numbers) - value) <= rounding for statistic in statistics):
                return True
    return False


def _subtotals(columns: list[Cells]) -> list[int]:
    """Rows that are labelled as totals and add up the rows since the last such row."""
    labelled: set[int] = set()
    for column in columns:
        words = {cell for cell in column if isinstance(cell, str) and not cell[:9].isdecimal()}
        totals = {cell for cell in words if _SUBTOTAL.fullmatch(cell.casefold())}
        if totals:
            labelled |= {row for row, cell in enumerate(column) if cell in totals}
    found: list[int] = []
    for row in sorted(labelled):
        above = np.arange(found[-1] + 1 if found else 0, row)
        if len(above) and _agrees(columns, row, above, [np.sum], 1 if found else 2):
            found.append(row)
        elif len(above):
            return []
    return found
