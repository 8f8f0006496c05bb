"""What the reader's tests share."""

import datetime as dt
import io
import re
import warnings
from collections import Counter

import openpyxl
import pandas as pd
import pytest
from outcomes import read_lifetimes

from pm_lifedist import DataError, LifedistWarning

INF = float("inf")
TIMES = [1450.5, 460.25, 12000.0, 87.0]
FAILED = [True, False, True, False]
CLEAN = "time,event\n1450.5,1\n460.25,0\n12000,1\n87,0\n"
ROWS = [["time", "event"], [1450.5, 1], [460.25, 0], [12000, 1], [87, 0]]


def read(content, **options):
    """Read text, bytes or a frame, and check that the warnings raised are those that are kept."""
    if isinstance(content, str):
        content = content.encode()
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        data = read_lifetimes(
            io.BytesIO(content) if isinstance(content, bytes) else content, **options
        )
    assert [(w.category, str(w.message)) for w in raised] == [
        (LifedistWarning, text) for text in data.warnings
    ]
    return data


def message(content, **options):
    with pytest.raises(DataError) as caught:
        read(content, **options)
    text = str(caught.value)
    assert "\n" not in text
    assert not re.search(r"fill it|(remove|delete|drop) the row", text)
    return text


def assert_clean(data):
    assert data.time.tolist() == TIMES
    assert data.event.tolist() == FAILED
    assert "\n" not in data.source


def table(header, row, yes="1", no="0", times=("1450.5", "460.25", "12000", "87")):
    rows = [row.format(t=t, s=yes if f else no) for t, f in zip(times, FAILED, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def lines(text):
    """A table written on one line, with " / " between its rows."""
    return text.replace(" / ", "\n") + "\n"


def _typed(cell):
    if re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return float(cell) if "." in cell else int(cell)
    return (
        dt.datetime.fromisoformat(cell) if re.fullmatch(r"\d{4}-\d\d-\d\d", cell) else cell or None
    )


def as_workbook(text, merged=()):
    return workbook(merged, Data=[[*map(_typed, row.split(","))] for row in text.splitlines()])


def _as_european(text):
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))
    return (
        re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text).replace("\n", "\r\n").encode("utf-16")
    )


CONTAINERS = {
    "csv": str,
    "european": _as_european,
    "tabs under a title": lambda text: "Pump records\n\n" + text.replace(",", "\t"),
    "xlsx": as_workbook,
    "frame": lambda text: pd.read_csv(io.StringIO(text)),
}


def units(data):
    """How many units have each lower bound, upper bound and entry."""
    found = Counter()
    for *row, count in zip(data.lower, data.upper, data.entry, data.count, strict=True):
        found[tuple(map(float, row))] += int(count)
    return +found


def expected(text):
    """Units from a shorthand: 5 failed, 5+ running, 2-5 between, 1>5 entered at 1, 5x3 three."""
    found = Counter()
    for item in text.split():
        entry, lower, upper, plus, count = re.fullmatch(
            r"(?:(\d+)>)?([\d.]+)(?:-([\d.]+))?(\+)?(?:x(\d+))?", item
        ).groups()
        found[float(lower), INF if plus else float(upper or lower), float(entry or 0)] += int(
            count or 1
        )
    return found
