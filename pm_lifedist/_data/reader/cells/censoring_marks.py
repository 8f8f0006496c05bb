"""Times that carry their own censoring, such as 13+, <5 and (5, 10]."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pm_lifedist._data.reader.cells.numerals import is_number
from pm_lifedist._data.reader.cells.table import Column, mostly
from pm_lifedist._data.reader.messages import option
from pm_lifedist._data.reader.options import Options
from pm_lifedist._numerics.namespace import Flags

_NUMBER = r"\d[\d.,]*(?:[eE][-+]?\d+)?"
_SUFFIXED = re.compile(rf"({_NUMBER}) ?([-+*†])")
_PREFIXED = re.compile(rf"([<>≤≥])=? ?({_NUMBER})")
_RANGE = re.compile(rf"({_NUMBER}) ?(?:[-\u2013]|to) ?({_NUMBER})")
_BRACKETED = re.compile(rf"[(\[] ?({_NUMBER}) ?[,;] ?({_NUMBER}) ?[)\]]")
# These are marks only in the column of times: elsewhere 80C is a temperature.
_LETTERED = re.compile(rf"({_NUMBER}) ?\(?([FSC])\)?")
# A column with none of these has no marks, so its cells need not be parsed one by one.
_SIGNS = ("+", "-", "*", "†", "<", ">", "≤", "≥", "\u2013", "to", "]", ")", *"FSC")
_OF_FAILURES = ("", "-", "<", "range", "F")


class _MarkedCell(NamedTuple):
    time: object
    since: object
    mark: str


class MarkedTimes(NamedTuple):
    """The times without their marks, each failure's lower bound, and the units still running."""

    time: Column
    since: Column
    running: Flags


def _split(cell: object) -> _MarkedCell:
    if isinstance(cell, str) and not is_number(cell):
        if found := _SUFFIXED.fullmatch(cell):
            return _MarkedCell(found[1], "0" if found[2] == "-" else found[1], found[2])
        if found := _PREFIXED.fullmatch(cell):
            is_before = found[1] in "<≤"
            return _MarkedCell(found[2], "0" if is_before else found[2], "<" if is_before else ">")
        found = _RANGE.fullmatch(cell) or _BRACKETED.fullmatch(cell)
        # 2024-03 is a month.
        if found and len(found[1]) <= len(found[2]) + 2 * ("." in cell) and found[2][:2] != "00":
            return _MarkedCell(found[2], found[1], "range")
    return _MarkedCell(cell, cell, "")


def _split_all(cells: list[object]) -> list[_MarkedCell]:
    found = [_LETTERED.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
    # The same letter on every cell is a unit of measure, and not a censoring mark.
    are_marks = len({match and match[2] for match in found}) > 1
    return [
        _MarkedCell(match[1], match[1], match[2]) if match and are_marks else _split(cell)
        for cell, match in zip(cells, found, strict=True)
    ]


def is_marked(cell: object) -> bool:
    return bool(_split(cell).mark)


def without_mark(text: str) -> str:
    """The time alone, if the text is one time with a mark before or after it."""
    parts = _split(text)
    return text if parts.mark == "range" else str(parts.time)


def holds_marked_times(column: Column) -> bool:
    return mostly(lambda cell: is_number(_split(cell).time), column.filled)


def take_marks(column: Column, options: Options, notes: list[str]) -> MarkedTimes | None:
    """Separate the times from their marks, if they have any."""
    if not _may_have_marks(column):
        return None
    parts = _split_all(column.distinct)
    marks = column.spread((part.mark for part in parts), object)
    if not (marks != "").any():
        return None
    # Stars and daggers mark deaths in some papers and survivors in others.
    sure = [*_OF_FAILURES, ">", "S", "C", str(options.running)]
    if column.name or (marks == "+").sum() > 1:
        sure.append("+")
    if (unsure := ~np.isin(marks, sure)).any():
        remedy = option("running", marks[unsure.argmax()])
        column.refuse(unsure, f"which has a mark; give {remedy} if it marks a unit still running")
    running = ~np.isin(marks, _OF_FAILURES)
    notes.append("censoring from the marks on the times")
    time, since = (
        Column(column.name, column.position, pd.Series(column.spread(cells, object), dtype=object))
        for cells in ((part.time for part in parts), (part.since for part in parts))
    )
    return MarkedTimes(time, since, running)


def _may_have_marks(column: Column) -> bool:
    if column.cells.dtype.kind != "O":
        return False
    text = column.joined or "\0".join(cell for cell in column.cells if isinstance(cell, str))
    if "e" in text or "E" in text:
        text = text.replace("E", "e").replace("e+", "").replace("e-", "")
    return any(sign in text for sign in _SIGNS)
