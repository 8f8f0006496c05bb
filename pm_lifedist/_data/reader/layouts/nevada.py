"""Nevada charts: a row for each period's shipment, and a column for each period's returns."""

import re

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import periods
from pm_lifedist._data.reader.cells.numerals import (
    glimpse_counts,
    glimpse_numbers,
    holds_numbers,
    to_number,
)
from pm_lifedist._data.reader.cells.table import Column, heading, is_gap, listing, mostly
from pm_lifedist._data.reader.cells.values import Values
from pm_lifedist._data.reader.layouts.chart_blanks import Chart, watched_cells
from pm_lifedist._data.reader.layouts.rows import Rows, from_counts, group
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import Roles, offer
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Flags, Floats

_TOTALS = vocabulary.pattern("summaries.chart_column", template="(?i){}")
# A small chart's rows may all rise by chance.
_FEWEST_RISES = 6


def _returns(roles: Roles, shipped: Column) -> list[Column]:
    dated = [column for column in roles.table.columns if periods.is_period(column.name)]
    if len(dated) > 1:
        return dated
    later = [column for column in roles.table.columns if column.position > shipped.position]
    return [
        column
        for column in later
        if not _TOTALS.search(column.name)
        and (
            column.gaps.all()
            or _holds_counts(column)
            or periods.is_period(column.name)
            # The first period has one cell, which may be the bad one.
            or (column is later[0] and len(column.filled) == 1)
        )
    ]


def _are_counts(values: Floats) -> Flags:
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _holds_counts(column: Column) -> bool:
    """Whether all cells but one at most are counts or gaps."""
    bad = ~(_are_counts(glimpse_numbers(column)) | column.gaps)
    return holds_numbers(column) and int(bad.sum()) <= 1


def _holds_periods(column: Column) -> bool:
    return mostly(periods.is_period, column.sample, 0.6)


def _labels(roles: Roles, shipped: Column) -> Column | None:
    """The column that names each shipment's period."""
    returns = _returns(roles, shipped)
    others = [c for c in roles.table.columns if c is not shipped and c not in returns]
    dated = [c for c in others if _holds_periods(c)]
    earlier = [c for c in others if c.position < shipped.position]
    return next(iter(dated or earlier), None)


def find_chart(roles: Roles) -> None:
    if roles.is_open("shipped") and not roles.has_times and roles.table.has_header:
        columns = [c for c in roles.unused if not periods.is_period(c.name)][:4]
        for column in sorted(columns, key=lambda c: not headings.is_shipment(c.name)):
            if not headings.suggests_time(column.name) and _is_chart(roles, column):
                roles.take("shipped", [column])
                break
    if roles.has("shipped") and (labels := _labels(roles, roles.taken["shipped"])):
        roles.taken["period"] = labels


def _is_chart(roles: Roles, shipped: Column) -> bool:
    """One bad cell must not hide a chart, or it would be read as some other layout."""
    is_named = headings.is_shipment(shipped.name)
    if not (holds_numbers if is_named else _holds_counts)(shipped):
        return False
    returns, labels = _returns(roles, shipped), _labels(roles, shipped)
    if len(returns) < 2 or any(headings.role_of(column.name) for column in returns):
        return False
    are_dated = all(periods.is_period(column.name) for column in returns)
    returned = np.nansum([glimpse_numbers(column) for column in returns], axis=0)
    too_few = returned > np.nan_to_num(glimpse_numbers(shipped))
    if not is_named and too_few.sum() > (are_dated and len(too_few) > 2):
        return False
    if are_dated:
        return is_named or (labels is not None and _holds_periods(labels))
    filled = ~np.array([column.gaps for column in returns]).T
    if len(filled) < (2 if is_named else 3):
        return False
    steps = -np.diff(filled.sum(axis=1))
    if (steps == 1).all() and filled[0, : len(filled)].all():
        return True
    # Under a heading such as Shipped, the triangle may have blanks or lack its oldest corner.
    by_date = np.tril(filled, -1).sum() <= (len(filled) > 3) and filled[1:].any()
    by_age = np.isin(steps, (0, 1)).all() and steps.sum() > 1
    return bool(is_named and (by_date or by_age) and not roles.named("time"))


def read_chart(roles: Roles, values: Values, notes: list[str]) -> Rows:
    """Returns fail within their periods, and the rest run for as long as they were watched."""
    shipped = roles.taken["shipped"]
    returns = _returns(roles, shipped)
    if not returns:
        raise DataError(f"a Nevada chart needs columns of returns after {shipped}")
    roles.taken |= {f"returns {column.position}": column for column in returns}
    _judge_neighbours(roles, returns)
    sizes, *by_period = (_read_counts(values, column) for column in (shipped, *returns))
    counts = np.array(by_period).T
    filled = ~np.array([column.where(is_gap) for column in returns]).T
    ages, are_ages = _ages(roles, values, returns, filled)
    for column, age, count in zip(returns, ages.T, counts.T, strict=True):
        column.refuse((age < 0) & (count > 0), "which is before the row's shipment; correct it")
    survivors = sizes - counts.sum(axis=1)
    remedy = "a row with returns needs the number shipped"
    shipped.refuse((survivors < 0) & shipped.where(is_gap), f"but {remedy}", remedy)
    shipped.refuse(survivors < 0, "which is fewer than the row's returns; correct it")
    shipped.refuse(
        (ages.max(axis=1) < 0) & (sizes > 0),
        "which was shipped after the last period of returns; correct it",
    )
    watched = watched_cells(roles, Chart(returns, sizes, ages, counts, filled), are_ages)
    by_age = np.argsort(ages[0], kind="stable")
    _doubt_running_totals(roles, counts[:, by_age], (watched & filled)[:, by_age])
    since = np.maximum(ages - _period_lengths(ages[0]), 0)
    if (late := (since.min(axis=1) > 0) & (sizes > 0)).any():
        roles.doubts.append(
            f"the returns begin at age {since.min(axis=1)[late].max():g} for the oldest shipment, "
            "which was taken to have had none before; leave out shipments whose first returns "
            "are unknown"
        )
    last_ages = np.where(watched, ages, 0).max(axis=1)
    taken = ", each within its period" if roles.options.within is None else ""
    if roles.options.within == 0:
        taken = ", taken as exact at whole periods"
    notes.append(f"a Nevada chart with {watched.any(axis=0).sum()} periods of returns{taken}")
    present_ages = np.where(watched.any(axis=0), ages, 0).max(axis=1)
    have_aged = not are_ages and (last_ages < present_ages)[sizes > 0].any()
    if have_aged or last_ages.max() >= (roles.options.warranty or np.inf):
        roles.doubts.append(
            f"units past the warranty are censored at age {last_ages.max():g}, so a forecast "
            "restarts them there and counts failures that the warranty does not cover; give the "
            "forecast a fleet of the units still covered"
        )
    return from_counts(_failures(roles, ages, since, counts), group(last_ages, False, survivors))


def _read_counts(values: Values, column: Column) -> Floats:
    counts = values.counts(column, 0)
    column.refuse(~_are_counts(counts), "which is not a number of units; correct it")
    return counts


def _judge_neighbours(roles: Roles, returns: list[Column]) -> None:
    """A column of returns under a mistyped period would be lost among the covariates."""
    first, last = returns[0].position, returns[-1].position
    counts = np.nan_to_num([glimpse_numbers(column) for column in returns])
    for column in roles.where(lambda c: glimpse_counts(c) is not None):
        name = column.name
        if _TOTALS.search(name) or headings.is_measure(name) or headings.is_identifier(name):
            continue
        remedy = "if it holds returns, head it with its period"
        if first < column.position < last:
            raise DataError(f"{column} stands among the chart's periods; {remedy}, or else move it")
        own = np.nan_to_num(glimpse_numbers(column))
        is_alike = own.sum() <= 3 * counts.sum(axis=1).max() and (own != counts.sum(axis=0)).any()
        # Only the first period is blank for most shipments.
        is_first = column.position == first - 1 and column.gaps.any()
        if is_alike and (is_first or column.position == last + 1):
            roles.doubts.append(f"{column} was not read as returns; {remedy}")


def _doubt_jumps(
    roles: Roles, returned: Floats, names: list[str], shipped: Floats, lots: list[str]
) -> None:
    if jumps := periods.jumps(returned, names):
        roles.doubts.append(
            f"the periods of returns step unevenly, {listing(jumps)}, and were read as written; "
            "correct any heading that is mistyped, and add any column that is missing"
        )
    # A period may have no shipment or several, so only rows out of order are suspect.
    steps = np.diff(shipped)
    distinct, rows = np.unique(shipped, return_index=True)
    jumps = periods.jumps(distinct, [lots[row] for row in rows])
    if jumps and (steps < 0).any() and (steps > 0).any():
        roles.doubts.append(
            f"the shipments are out of order and step unevenly, {listing(jumps)}; correct any "
            "period that is mistyped, or sort the rows"
        )


def _doubt_running_totals(roles: Roles, counts: Floats, written: Flags) -> None:
    steps = np.concatenate([np.diff(row[kept]) for row, kept in zip(counts, written, strict=True)])
    only_rise = (steps >= 0).all() and (steps > 0).sum() >= _FEWEST_RISES
    if only_rise and "shipped" not in roles.options.columns:
        roles.doubts.append(
            "the returns never fall along a row, as in running totals, but were read as each "
            f"period's own; {offer(shipped=roles.taken['shipped'])} confirms it, and totals must "
            "be turned into their differences"
        )


def _period_lengths(ends: Floats) -> Floats:
    """Each period begins where the one before it ends, and the first is as long as the second."""
    distinct, index = np.unique(ends, return_inverse=True)
    steps = np.diff(distinct)
    return np.append(steps[0] if len(steps) else 1, steps)[index]


def _failures(roles: Roles, ages: Floats, since: Floats, counts: Floats) -> Rows:
    cells, options = np.nonzero(counts), roles.options
    time = ages[cells]
    # A stated `within` widens exact failures later, as in any other table.
    lower = since[cells] if options.within is None else time
    if (time == 0).any() and options.zeros_before is None:
        first = min(ages[ages > 0], default=1)
        roles.doubts.append(
            f"returns in the period of shipment were taken as failed before age {first:g}; "
            f"{option('zeros_before', int(first))} confirms it"
        )
        time = np.where(time == 0, first, time)
    return Rows(time, np.ones(len(time), bool), lower, counts[cells], cells[0])


def _ages(
    roles: Roles, values: Values, returns: list[Column], filled: Flags
) -> tuple[Floats, bool]:
    """The age of each cell's units, and whether the columns are ages and not dates."""
    names = [column.name for column in returns]
    period = roles.taken.get("period")
    lots = [] if period is None else [heading(cell) for cell in period.cells]
    rows, width = filled.shape
    if period and _holds_periods(period) and all(map(periods.is_period, names)):
        remedy = "give the period of the shipment"
        period.refuse(~period.where(periods.is_period), f"which is no period; {remedy}", remedy)
    placed = periods.place(lots, names) if lots else None
    if placed and np.isfinite(placed[0]).all():
        shipped, returned, unit = placed
        if (
            roles.options.unit
            and vocabulary.UNITS.get(roles.options.unit, roles.options.unit) != unit
        ):
            raise DataError(
                f"the chart's ages are in {unit}, and cannot be given in {roles.options.unit}"
            )
        values.unit = unit
        _doubt_jumps(roles, returned, names, shipped, lots)
    elif not filled[-1, -1] and filled[:, 0].all():
        # The columns are ages, and each shipment has been watched as far as its row is filled.
        if roles.options.as_of is not None:
            raise DataError(f"the chart's columns are ages, so leave out {option('as_of')}")
        stated = np.array([to_number(re.sub(r"\D", "", name), ".") for name in names])
        ages = stated if np.isfinite(stated).all() else np.arange(1.0, width + 1)
        if "shipped" not in roles.options.columns:
            roles.doubts.append(
                "the columns of returns were taken as ages, and each row's last value as the age "
                f"its shipment has reached; {offer(shipped=roles.taken['shipped'])} confirms it"
            )
        return np.tile(ages, (rows, 1)), True
    else:
        returned = np.arange(width, dtype=float)
        offsets = {names.index(lot) - row for row, lot in enumerate(lots) if lot in names}
        if len(offsets) != 1:
            has_returns = np.asarray(filled.any(axis=1))[:width]
            if np.tril(filled, -1).any() or not np.diag(filled)[has_returns].all():
                raise DataError(
                    f"cannot tell when the units in {roles.taken['shipped']} were shipped; label "
                    "the rows and the columns of returns with their months, as in 2024-01"
                )
            offsets = {-1}
            if "shipped" not in roles.options.columns:
                roles.doubts.append(
                    "the table was read as a Nevada chart, with each row's first returns at an "
                    f"age of one period; {offer(shipped=roles.taken['shipped'])} confirms it"
                )
        shipped = np.arange(rows, dtype=float) + offsets.pop()
    return returned - shipped[:, None], False
