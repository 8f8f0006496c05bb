"""From a layout's rows to Lifetimes, with the roles that every layout shares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes, same_rows
from pm_lifedist._data.reader.cells import numerals
from pm_lifedist._data.reader.cells.table import UNSAVED, Column, is_missing
from pm_lifedist._data.reader.messages import counted, option
from pm_lifedist._data.reader.options import Options
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.numbers import parse
from pm_lifedist._data.reader.read.outcomes import read_causes
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.roles import Role
from pm_lifedist._numerics.namespace import Floats


def to_lifetimes(plan: ReadingPlan, rows: RowGroups, notes: list[str]) -> Lifetimes:
    # The index that takes each group's value from a column of the table.
    table_rows = slice(None) if rows.origin is None else rows.origin

    def by_group(role: Role) -> Floats | None:
        return parse(plan, role)[table_rows] if plan.has(role) else None

    entry = by_group("entry")
    count = by_group("count") if rows.count is None else rows.count
    covariates = _covariates(plan)
    if covariates is not None and rows.origin is not None:
        covariates = covariates.iloc[rows.origin].reset_index(drop=True)
    extras: dict[str, Any] = {"unit": plan.notation.unit, "covariates": covariates}
    extras["latest"] = by_group("latest")
    if plan.has("cause"):
        causes = read_causes(plan["cause"], rows.failed_on(len(plan["cause"].cells)))
        extras["cause"] = np.where(rows.failed, causes[table_rows], np.array(None))
    try:
        rows = _widen(rows, entry, plan.options, notes)
        if rows.since is None:
            data = Lifetimes(rows.time, rows.failed, entry, count, **extras)
        else:
            lower = np.where(rows.failed, rows.since, rows.time)
            upper = np.where(rows.failed, rows.time, np.inf)
            data = Lifetimes.from_intervals(lower, upper, entry, count, **extras)
    except DataError as error:
        if error.row is None or rows.origin is None:
            raise
        raise DataError(error.problem, int(rows.origin[error.row])) from None
    if plan.layout == ("ages", "removals"):
        # Set `removed` only if the data are exactly a progressively censored test.
        time = parse(plan, "time")
        if len(time) == data.event.sum():
            plain = Lifetimes.from_progressive(time, parse(plan, "removed"))
            data.removed = plain.removed if same_rows(data, plain) else None
    return data


def _covariates(plan: ReadingPlan) -> pd.DataFrame | None:
    by_name: dict[str, pd.Series] = {}
    for column in sorted({*plan.unused, *plan.also_covariates}, key=lambda c: c.position):
        name = column.name or f"column_{column.position}"
        while name in by_name:
            name += f"_{column.position}"
        by_name[name] = _covariate(column, plan.notation.decimal)
    return pd.DataFrame(by_name) if by_name else None


def _covariate(column: Column, decimal: str | None) -> pd.Series:
    if not (column.cells.dtype == object or isinstance(column.cells.dtype, pd.StringDtype)):
        return column.cells
    if all(map(numerals.is_number, column.sample)):
        numbers = numerals.to_numbers(column, decimal)
        gaps = np.isnan(numbers)
        if not gaps.any() or (gaps == column.where(is_missing)).all():
            is_whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)
            return pd.Series(numbers.astype(np.int64) if is_whole.all() else numbers)
    texts = (None if cell in ("", UNSAVED) else str(cell) for cell in column.distinct)
    return pd.Series(column.spread(texts, object))


def _widen(rows: RowGroups, entry: Floats | None, options: Options, notes: list[str]) -> RowGroups:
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
        row = int(too_early.argmax())
        raise DataError("a failure at time 0 is before the unit's entry; correct it", row)
    if options.zeros_before:
        time = np.where(at_zero, options.zeros_before, time)
        zeros = counted(at_zero.sum(), "row")
        notes.append(f"the failures at 0 on {zeros} taken as before {options.zeros_before:g}")
    elif at_zero.any():
        step = options.within or _first_reading(time)
        raise DataError(
            f"a failure at time 0 has no density ({counted(at_zero.sum(), 'such row')}); give the "
            f"age before which it happened, as in {option('zeros_before', step)}",
            int(at_zero.argmax()),
        )
    return replace(rows, time=time, since=since)


def _first_reading(time: Floats) -> float:
    """The resolution of the times: 1 if they are whole, or else the least above 0, up to 1."""
    return 1 if (time == np.floor(time)).all() else float(time[time > 0].min(initial=1))
