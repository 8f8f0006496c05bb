"""From a table to Lifetimes."""

from typing import Any

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._data.reader.cells import numerals
from pm_lifedist._data.reader.cells.status import read_causes
from pm_lifedist._data.reader.cells.table import UNSAVED, Column, Table, is_missing, listing
from pm_lifedist._data.reader.cells.values import Values
from pm_lifedist._data.reader.guess import judgement, r_surv, status_columns
from pm_lifedist._data.reader.guess.time_columns import find_times
from pm_lifedist._data.reader.layouts import nevada, resolution, side_by_side, tallies
from pm_lifedist._data.reader.layouts.rows import Rows
from pm_lifedist._data.reader.layouts.spans import read_spans
from pm_lifedist._data.reader.options import Options, option
from pm_lifedist._data.reader.roles import Roles


def assemble(table: Table, options: Options, notes: list[str]) -> Lifetimes:
    """Parse the columns by role, and put the account of them at the head of `notes`."""
    roles = Roles(table, options)
    _recognise(roles)
    judgement.judge_workbook(roles)
    account: list[str] = []
    values = Values(roles, notes)
    rows = _read_rows(roles, values, account)
    data = _lifetimes(roles, values, rows, account)
    if roles.has("removed") and roles.has("time"):
        data.removed = tallies.scheme(data, values["time"], values["removed"])
    data.warnings = tuple(roles.doubts)
    used = [f"{role} from {c}" for role, c in roles.taken.items() if not role.startswith("returns")]
    notes[:0] = [", ".join(used), *account]
    if roles.unused:
        notes.append(f"unused, kept as covariates: {listing(roles.unused)}")
    return data


def _recognise(roles: Roles) -> None:
    """Find the layout. Those that use the most columns come first, so that none is left over."""
    nevada.find_chart(roles)
    r_surv.find_coded_intervals(roles)
    side_by_side.find_lists(roles)
    if not roles.has("shipped", "failure_times", "suspension_times"):
        tallies.find_tallies(roles)
        side_by_side.judge_unnamed_lists(roles)
        find_times(roles)
        tallies.find_removed(roles)
    if not roles.has("shipped", *tallies.TALLY_ROLES):
        status_columns.find_status(roles)
    if not roles.has("shipped"):
        judgement.take_named_extras(roles)
    if roles.options.warranty is not None and not roles.has("shipped"):
        raise DataError(
            f"{option('warranty')} is for a Nevada chart, so it needs {option('shipped')}"
        )
    if roles.options.as_of is not None and not roles.has("end", "shipped"):
        raise DataError(
            f"{option('as_of')} ends the lives that have no end date, so it needs "
            f"{option('start')} and {option('end')}"
        )
    if roles.has("removed") and roles.has("failure_times", "suspension_times"):
        raise DataError(f"another column lists the survivors, so leave out {option('removed')}")
    for role in "count", "removed", "event", "censored":
        if roles.has(role) and roles.has("shipped", *tallies.TALLY_ROLES):
            raise DataError(f"other columns count each row's units, so leave out {option(role)}")


def _read_rows(roles: Roles, values: Values, account: list[str]) -> Rows:
    if roles.has("shipped"):
        return nevada.read_chart(roles, values, account)
    if roles.has(*tallies.TALLY_ROLES) and not roles.has("failure_times"):
        tallies.judge_unused(roles)
        return tallies.read_tallies(roles, values, read_spans(roles, values, None))
    outcomes = status_columns.read_status(roles, account)
    if roles.has("failure_times", "suspension_times"):
        rows = side_by_side.read_lists(roles, values, outcomes)
    else:
        rows = read_spans(roles, values, outcomes)
    if rows.origin is None and np.isfinite(rows.time).all():
        judgement.judge_unused(roles, rows)
        status_columns.find_cause(roles, rows.failed)
        if outcomes is None and rows.failed.all() and not roles.has("upper", "removed"):
            account.append("no status, so every unit failed")
    if roles.has("removed"):
        return tallies.add_removed(rows, values["removed"], values.get("count"))
    return rows


def _lifetimes(roles: Roles, values: Values, rows: Rows, account: list[str]) -> Lifetimes:
    def by_row(column: Any) -> Any:
        return column if column is None or rows.origin is None else column[rows.origin]

    entry = by_row(values.get("entry"))
    count = by_row(values.get("count")) if rows.count is None else rows.count
    covariates = _covariates(roles.covariates, values.decimal)
    if covariates is not None and rows.origin is not None:
        covariates = covariates.iloc[rows.origin].reset_index(drop=True)
    extras = {"unit": values.unit, "covariates": covariates, "latest": by_row(values.get("latest"))}
    if roles.has("cause"):
        failing = np.zeros(len(roles.taken["cause"].cells), bool)
        failing[rows.failed if rows.origin is None else rows.origin[rows.failed]] = True
        status_columns.doubt_failed_survivors(roles, failing)
        causes = by_row(read_causes(roles.taken["cause"], failing))
        extras["cause"] = np.where(rows.failed, causes, None)
    try:
        rows = resolution.widen(rows, entry, roles.options, account)
        if rows.since is None:
            return Lifetimes(rows.time, rows.failed, entry, count, **extras)
        lower = np.where(rows.failed, rows.since, rows.time)
        upper = np.where(rows.failed, rows.time, np.inf)
        return Lifetimes.from_intervals(lower, upper, entry, count, **extras)
    except DataError as error:
        if error.row is None or rows.origin is None:
            raise
        raise DataError(error.problem, int(rows.origin[error.row])) from None


def _covariates(columns: list[Column], decimal: str | None) -> pd.DataFrame | None:
    by_name: dict[str, pd.Series] = {}
    for column in columns:
        name = column.name or f"column_{column.position}"
        while name in by_name:
            name += f"_{column.position}"
        by_name[name] = _covariate(column, decimal)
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
    return pd.Series(
        column.spread(
            (None if cell in ("", UNSAVED) else str(cell) for cell in column.distinct), object
        )
    )
