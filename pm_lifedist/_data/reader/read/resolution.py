"""Failure times that were recorded coarsely: at the end of a period, or as 0."""

from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.table import counted
from pm_lifedist._data.reader.options import Options, option
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._numerics.namespace import Floats


def widen(rows: RowGroups, entry: Floats | None, options: Options, notes: list[str]) -> RowGroups:
    """Turn exact failures into the intervals that `within` and `zeros_before` describe."""
    at_zero = rows.failed & (rows.time == 0)
    if not (options.within or options.zeros_before or at_zero.any()):
        return rows
    time, since = rows.time, rows.time if rows.since is None else rows.since
    entered = np.zeros(len(time)) if entry is None else entry
    if options.within:
        exact = rows.failed & (since == time) & (time > 0)
        # A unit was working when it came under observation.
        since = np.where(exact, np.maximum(time - options.within, np.minimum(entered, time)), since)
        notes.append(
            f"the exact failures on {counted(exact.sum(), 'row')} taken as within "
            f"{options.within:g} before their times"
        )
    if (too_early := at_zero & (entered > 0)).any():
        raise DataError(
            "a failure at time 0 is before the unit's entry; correct it", int(too_early.argmax())
        )
    if options.zeros_before:
        time = np.where(at_zero, options.zeros_before, time)
        notes.append(
            f"the failures at 0 on {counted(at_zero.sum(), 'row')} taken as before "
            f"{options.zeros_before:g}"
        )
    elif at_zero.any():
        step = options.within or _first_reading(time)
        raise DataError(
            f"a failure at time 0 has no density ({counted(at_zero.sum(), 'such row')}); give the "
            f"age before which it happened, as in {option('zeros_before', step)}",
            int(at_zero.argmax()),
        )
    return replace(rows, time=time, since=since)


def _first_reading(time: Floats) -> float:
    """The least age above 0 that these records could show."""
    return 1 if (time == np.floor(time)).all() else float(time[time > 0].min(initial=1))
