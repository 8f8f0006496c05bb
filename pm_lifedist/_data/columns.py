"""Checking each column that a user gives to `Lifetimes`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._numerics.namespace import Flags, Floats


def _remedy_if_missing(name: str) -> str:
    return {
        "time": "a unit still running takes its age when last seen, with event 0; a fit is biased "
        "if such units are removed",
        "event": "it is 1 for a failure and 0 for a unit still running",
        "lower": "it is 0 for a unit that failed before the first inspection",
        "upper": "it is inf for a unit still running",
        "entry": "it is 0 for a unit watched from new",
    }.get(name, "every row needs one")


def as_column(name: str, values: Any, rows: int | None = None) -> Floats:
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        hidden = np.ma.getmaskarray(values).ravel()
        refuse_rows(hidden, hidden, f"{name} is masked; {_remedy_if_missing(name)}")
    try:
        given = np.asarray(values)
    except ValueError as error:
        raise DataError(f"{name} must be a flat list of numbers") from error
    if given.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations; convert them to numbers in your time unit, for "
            "example by dividing a duration by numpy.timedelta64(1, 'D')"
        )
    if given.ndim == 0 and rows is not None:
        given = np.broadcast_to(given, rows)
    if given.ndim != 1:
        raise DataError(f"{name} must be a flat list of numbers, but has shape {given.shape}")
    if rows is not None and len(given) != rows:
        raise DataError(f"{name} has {len(given)} values, but there are {rows} times")
    if len(given) == 0:
        raise DataError(f"{name} is empty; give at least one lifetime")
    if given.dtype.kind in "biuf":
        return given.astype(float)
    return np.array([_number(name, value, row) for row, value in enumerate(given.tolist())])


def _number(name: str, value: Any, row: int) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise DataError(f"{name} is {value!r}; replace it with a real number", row) from None


def as_times(name: str, values: ArrayLike, rows: int | None = None) -> Floats:
    times = as_column(name, values, rows)
    if times.min() >= 0 and times.max() < np.inf:  # Neither holds if any is NaN.
        return times
    refuse_rows(np.isnan(times), times, f"{name} is missing (NaN); {_remedy_if_missing(name)}")
    refuse_rows(times < 0, times, f"{name} is {{}}, which is negative; times are ages, from 0 up")
    refuse_rows(
        np.isinf(times),
        times,
        f"{name} is infinite; for a unit that has not failed, give the age at which it was last "
        "seen, with event 0",
    )
    return times


def as_causes(values: ArrayLike, failed: Flags) -> NDArray[np.object_]:
    """Each row's cause as sorted mode names joined by "|", or None if it is unknown."""
    import pandas as pd

    given = np.asarray(values, dtype=object)
    if given.shape != failed.shape:
        raise DataError(f"cause has shape {given.shape}, but there are {len(failed)} times")
    codes, distinct = pd.factorize(given)
    tidy = []
    for value in distinct:
        text = f"{value:g}" if isinstance(value, float) else str(value)
        names = {name.strip() for name in text.split("|")} - {""}
        tidy.append("|".join(sorted(names)) if names and "unknown" not in names else None)
    causes = np.array([*tidy, None], dtype=object)[codes]
    if (running := ~failed & pd.notna(causes)).any():
        row = int(running.argmax())
        raise DataError(f"cause is {causes[row]!r}, but the unit is still running; use None", row)
    return causes


def as_whole_numbers(name: str, values: ArrayLike, rows: int) -> NDArray[np.int64]:
    count = as_column(name, values, rows)
    whole = (count >= 0) & (count < 2**53) & (count == np.floor(count))
    refuse_rows(~whole, count, f"{name} is {{}}; it must be a whole number of units, 0 or more")
    return count.astype(np.int64)


def refuse_rows(bad: Flags, values: Floats | Flags, problem: str) -> None:
    """Raise for the first bad row, with its value in the braces of `problem`."""
    if bad.any():
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        more = f" ({others:,} more like it)" if others else ""
        raise DataError(problem.format(f"{values[row]:g}") + more, row)
