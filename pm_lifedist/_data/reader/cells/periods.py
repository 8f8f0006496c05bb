"""Months, quarters and weeks, as the rows and columns of a chart of returns are labelled."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._data.reader.cells import dates
from pm_lifedist._data.reader.words import vocabulary
from pm_lifedist._numerics.namespace import Floats

_NAMED = re.compile(r"(?:(\d{4})[-/. ]*)?([^\W\d_]{3,10})\.?(?:[-/' ]*(\d{4}|\d\d))?")
_NUMBERED = re.compile(r"(?P<y>(19|20)\d\d)[-/m](?P<m>\d\d?)|(?P<m2>\d\d?)/(?P<y2>(19|20)\d\d)")
_QUARTER = re.compile(r"(?:(\d{4})[-/ ]?)?q([1-4])(?:[-/' ]*(\d{4}|\d\d))?")


def _cyclic(cell: object) -> tuple[int | None, int, int] | None:
    """The year if it is given, the period's number within it, and the periods in a year."""
    text = str(cell).casefold()
    if found := _NUMBERED.fullmatch(text):
        month = int(found["m"] or found["m2"])
        return (int(found["y"] or found["y2"]), month, 12) if 1 <= month <= 12 else None
    if found := _QUARTER.fullmatch(text) or _NAMED.fullmatch(text):
        is_quarter = found[2].isdecimal()
        if number := int(found[2]) if is_quarter else vocabulary.month_number(found[2]):
            year = found[1] or found[3]
            in_full = int(year) + 2000 * (len(year) == 2) if year else None
            return in_full, number, 4 if is_quarter else 12
    return None


def is_period(cell: object) -> bool:
    return _cyclic(cell) is not None or (not str(cell).isdecimal() and dates.is_date(cell))


def place(lots: Sequence[object], returns: Sequence[object]) -> tuple[Floats, Floats, str] | None:
    """Put the periods of shipment and of return on one axis, and name its unit."""
    labels = [*lots, *returns]
    if all(map(dates.is_date, labels)):
        axis, unit = _place_dates(labels)
        return axis[: len(lots)], axis[len(lots) :], unit
    known = [period for label in labels if (period := _cyclic(label))]
    if len(known) < len(labels) or len({cycle for *_, cycle in known}) > 1:
        return None
    cycle = known[0][2]
    unit = "months" if cycle == 12 else "quarters"
    if all(year for year, *_ in known):
        axis = np.array([(year or 0) * cycle + number for year, number, _ in known], dtype=float)
        return axis[: len(lots)], axis[len(lots) :], unit
    numbers = np.array([number for _, number, _ in known])
    shipped, returned = (_unwrapped(part, cycle) for part in np.split(numbers, [len(lots)]))
    # The first returns come within a year of the first shipment.
    return shipped, returned - cycle * np.floor((returned.min() - shipped.min()) / cycle), unit


def are_same(one: object, other: object) -> bool:
    placed = place([one], [other])
    return placed is not None and bool(placed[0] == placed[1])


def jumps(places: Floats, labels: Sequence[str]) -> list[str]:
    """Words for each step, in order of time, that is unlike the usual one."""
    order = np.argsort(places, kind="stable")
    steps = np.diff(places[order])
    usual = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) else 0
    # In days, months differ by a little.
    odd = np.flatnonzero(np.abs(steps - usual) > usual / 4)
    return [f"from {labels[order[i]]!r} to {labels[order[i + 1]]!r}" for i in odd]


def _unwrapped(numbers: NDArray[np.int_], cycle: int) -> Floats:
    """Without years, each period is the nearest of its name in the direction of the list."""
    steps = np.diff(numbers) % cycle
    if 2 * steps.sum() > cycle * len(steps):
        steps = -(-steps % cycle)
    return np.cumsum([numbers[0], *steps], dtype=float)


def _place_dates(labels: Sequence[object]) -> tuple[Floats, str]:
    readings = []
    for order in "dmy", "mdy":
        seconds = np.array([dates.timestamp(label, order) for label in labels])
        if not np.isnan(seconds).any():
            moments = [datetime.fromtimestamp(value, UTC) for value in seconds]
            months = np.array([12.0 * moment.year + moment.month for moment in moments])
            if len(set(months)) == len(set(seconds)):
                return months, "months"
            readings.append(seconds / dates.DAY)
    if not readings:
        return np.full(len(labels), np.nan), "days"
    return min(readings, key=np.ptp), "days"
