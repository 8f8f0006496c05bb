"""Dates, the time between them, and the periods that label a chart of returns."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.status import is_open_end
from pm_lifedist._data.reader.cells.table import Column, mostly, once_per_column
from pm_lifedist._data.reader.messages import NEEDS_AGE, option, quoted
from pm_lifedist._data.reader.options import DATE_ORDERS
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Floats

DAY = vocabulary.SECONDS["days"]
_ISO = re.compile(r"\d{4}-\d\d-\d\d.*|(19|20)\d{6}")
_WRITTEN = re.compile(
    r"(\d{1,4}|[^\W\d_]{3,10})[-/. ]+(\d{1,2}|[^\W\d_]{3,10})[-/., ]+(\d{1,4})"
    r"(?:[ ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?)?"
)
_STAND_IN = re.compile(r"(9999|2999|0000)-|1899-12-3|\d\d[-/.]\d\d[-/.](9999|2999|0000)|00:00:00$")
_SHORT_WITH_HYPHENS = re.compile(r"\d\d-\d\d-\d\d\b")
_NAMED = re.compile(r"(?:(\d{4})[-/. ]*)?([^\W\d_]{3,10})\.?(?:[-/' ]*(\d{4}|\d\d))?")
_NUMBERED = re.compile(r"(?P<y>(19|20)\d\d)[-/m](?P<m>\d\d?)|(?P<m2>\d\d?)/(?P<y2>(19|20)\d\d)")
_QUARTER = re.compile(r"(?:(\d{4})[-/ ]?)?q([1-4])(?:[-/' ]*(\d{4}|\d\d))?")


def is_date(cell: object) -> bool:
    return any(not np.isnan(timestamp(cell, order)) for order in DATE_ORDERS)


@once_per_column
def holds_dates(column: Column) -> bool:
    return mostly(is_date, [cell for cell in column.sample if not is_open_end(cell)])


def is_no_date(cell: object) -> bool:
    """Whether the cell is a gap, or a database's placeholder such as 9999-12-31."""
    return is_open_end(cell) or bool(_STAND_IN.match(str(cell)))


def has_open_dates(column: Column) -> bool:
    return holds_dates(column) and bool(column.where(is_no_date).any())


def is_failure_date(column: Column) -> bool:
    """Whether the column has dates only for the units that failed."""
    return headings.outcome_of(column.name) == "failed" and has_open_dates(column)


def glimpse_dates(column: Column) -> Floats:
    """The column's sampled cells in seconds or NaN, in the best-fitting order of day and month."""
    readings = [np.array([_moment(c, order) for c in column.glimpse]) for order in ("dmy", "mdy")]
    best = min(readings, key=lambda seconds: np.isnan(seconds).sum())
    return np.where(np.isinf(best), np.nan, best)


def read_as_of(value: object, order: str | None) -> float:
    """The date of the records in seconds."""
    readings = {timestamp(value, name) for name in ([order] if order else ["dmy", "mdy"])}
    valid = [seconds for seconds in readings if not np.isnan(seconds)]
    if len(valid) != 1:
        problem = "could be day first or month first" if valid else "is not a date or a column"
        raise DataError(f"{option('as_of')} {quoted(value)} {problem}; write it as in 2024-01-31")
    return valid[0]


@once_per_column
def holds_durations(column: Column) -> bool:
    return any(isinstance(cell, timedelta) for cell in column.sample)


def seconds_in(unit: str) -> float:
    name = vocabulary.UNITS.get(unit.lower())
    if name not in vocabulary.SECONDS:
        remedy = f"{option('unit')} must be one of {', '.join(vocabulary.SECONDS)}"
        raise DataError(f"dates and durations cannot be counted in {unit!r}; {remedy}")
    return vocabulary.SECONDS[name]


def seconds_of(name: str) -> float:
    """The length of the unit in a heading, or 0 if it has no unit of the clock or the calendar."""
    return vocabulary.SECONDS.get(headings.unit_of(name) or "", 0)


@once_per_column
def read_durations(column: Column) -> Floats:
    """The column's durations in seconds."""
    lengths = (c.total_seconds() if isinstance(c, timedelta) else np.nan for c in column.distinct)
    seconds = column.spread(lengths)
    column.refuse(np.isnan(seconds), "which is not a duration; correct it", NEEDS_AGE)
    return seconds


def read_dates(column: Column, order: str) -> Floats:
    """The column's dates in seconds: inf for no date, and NaN for a bad cell."""
    moments = (_moment(cell, order) for cell in column.distinct)
    return column.remember(order, lambda: column.spread(moments))


def find_order(columns: list[Column], order: str | None, notes: list[str]) -> str | None:
    """The one order of day and month that reads every cell, or None if all give the same dates."""
    orders = [order] if order else ["dmy", "mdy"]
    if not order and any(_SHORT_WITH_HYPHENS.match(str(cell)) for cell in columns[0].sample):
        orders.append("ymd")
    readings = {name: np.array([read_dates(column, name) for column in columns]) for name in orders}
    failures = {name: int(np.isnan(reading).sum()) for name, reading in readings.items()}
    best, *others = sorted(orders, key=failures.__getitem__)
    for column, seconds in zip(columns, readings[best], strict=True):
        column.refuse(np.isnan(seconds), "which is not a date; write it as in 2024-01-31")
    for other in others:
        differs = readings[other] != readings[best]
        if differs.any() and not failures[other]:
            row, index = np.argwhere(differs.T)[0]
            raise DataError(
                f"{columns[index]} holds {quoted(columns[index].cells.iloc[row])}, which could be "
                f"{DATE_ORDERS[best]} or {DATE_ORDERS[other]}; give {option('date_order', best)} "
                f"or {option('date_order', other)}",
                int(row),
            )
    if not any(failures.values()):
        return order
    notes.append(f"dates {DATE_ORDERS[best]}")
    return best


def _moment(cell: object, order: str) -> float:
    return np.inf if is_no_date(cell) else timestamp(cell, order)


def timestamp(cell: object, order: str) -> float:
    text = cell.isoformat() if isinstance(cell, date) else str(cell)
    try:
        if written := _WRITTEN.fullmatch(text.lower()):
            moment = _written_date(written, order)
        elif _ISO.fullmatch(text):
            moment = datetime.fromisoformat(text)
        else:
            return np.nan
    except ValueError:
        return np.nan
    # Local time would make the result depend on the computer's daylight saving.
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _written_date(written: re.Match[str], order: str) -> datetime:
    first, second, third, hour, minute, seconds, half_day = written.groups()
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif second.isalpha() and order == "mdy":
        order = "dmy"
    parts = dict(zip(order, (first, second, third), strict=True))
    month = str(vocabulary.month_number(parts["m"])) if parts["m"].isalpha() else parts["m"]
    year = datetime.strptime(parts["y"], "%y" if len(parts["y"]) == 2 else "%Y").year
    hours = int(hour or 0)
    if half_day:
        hours = hours % 12 + (12 if half_day == "pm" else 0)
    moment = datetime(year, int(month), int(parts["d"]), hours, int(minute or 0))
    return moment + timedelta(seconds=float(seconds or 0))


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
    return _cyclic(cell) is not None or (not str(cell).isdecimal() and is_date(cell))


def place_periods(
    lots: Sequence[object], returns: Sequence[object]
) -> tuple[Floats, Floats, str] | None:
    """Put the periods of shipment and of return on one axis, and name its unit."""
    labels = [*lots, *returns]
    if all(map(is_date, labels)):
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


def are_same_period(one: object, other: object) -> bool:
    placed = place_periods([one], [other])
    return placed is not None and bool(placed[0] == placed[1])


def uneven_steps(places: Floats, labels: Sequence[str]) -> list[str]:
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
        seconds = np.array([timestamp(label, order) for label in labels])
        if not np.isnan(seconds).any():
            moments = [datetime.fromtimestamp(value, UTC) for value in seconds]
            months = np.array([12.0 * moment.year + moment.month for moment in moments])
            if len(set(months)) == len(set(seconds)):
                return months, "months"
            readings.append(seconds / DAY)
    if not readings:
        return np.full(len(labels), np.nan), "days"
    return min(readings, key=np.ptp), "days"
