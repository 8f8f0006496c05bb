"""Finding a Nevada chart: its columns, the age in each cell, and which cells were watched.

A blank cell may mean no returns, a month to come, or an ended warranty. Each array here has a row
for each shipment and a column for each period of returns.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, numerals
from pm_lifedist._data.reader.cells.table import Column, heading, mostly
from pm_lifedist._data.reader.messages import counted, listing, option
from pm_lifedist._data.reader.plan import ChartTimes, ReadingPlan, offer
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.read.nevada import ChartCells, read_cells, refuse_impossible
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._data.reader.words.vocabulary import UNITS
from pm_lifedist._numerics.namespace import Flags, Floats

CHART_TOTALS = vocabulary.pattern("summaries.chart_column", template="(?i){}")
# The shipments stand among the first columns that are not headed by a period.
_FIRST_COLUMNS = 4
# The share of a column's cells that must be periods.
_MOSTLY_PERIODS = 0.6
# Where a typical cell has this many returns, a period with none is a surprise.
_MANY_RETURNS = 5
# With this many returns expected, the chance of none is under 1 in 1,000.
_SURELY_SOME = 7


def find_chart(plan: ReadingPlan) -> ReadingPlan:
    if plan.is_open("shipped") and not time_forms(plan) and plan.table.has_header:
        columns = plan.headed(lambda name: not dates.is_period(name))[:_FIRST_COLUMNS]
        for column in sorted(columns, key=lambda c: not headings.is_shipment(c.name)):
            if not headings.suggests_time(column.name) and _is_chart(plan, column):
                plan = plan.assign(shipped=column)
                break
    if plan.has("shipped") and (labels := _labels(plan, plan["shipped"])):
        return plan.assign(period=labels)
    return plan


def find_returns(plan: ReadingPlan) -> ReadingPlan:
    if not (returns := _returns(plan, plan["shipped"])):
        raise DataError(f"a Nevada chart needs columns of returns after {plan['shipped']}")
    return replace(plan, returns=tuple(returns))


def _returns(plan: ReadingPlan, shipped: Column) -> list[Column]:
    dated = [column for column in plan.table.columns if dates.is_period(column.name)]
    if len(dated) > 1:
        return dated
    later = [column for column in plan.table.columns if column.position > shipped.position]

    def may_hold_returns(column: Column) -> bool:
        # The first period has one cell, which may be the bad one.
        is_first = column is later[0] and len(column.filled) == 1
        return bool(is_first or column in dated or column.gaps.all() or _holds_counts(column))

    return [c for c in later if not CHART_TOTALS.search(c.name) and may_hold_returns(c)]


def _holds_counts(column: Column) -> bool:
    """Whether all cells but one at most are counts or gaps."""
    bad = ~(numerals.are_counts(numerals.glimpse_numbers(column)) | column.gaps)
    return numerals.holds_numbers(column) and int(bad.sum()) <= 1


def _holds_periods(column: Column) -> bool:
    return mostly(dates.is_period, column.sample, _MOSTLY_PERIODS)


def _labels(plan: ReadingPlan, shipped: Column) -> Column | None:
    """The column that names each shipment's period."""
    returns = _returns(plan, shipped)
    others = [c for c in plan.table.columns if c is not shipped and c not in returns]
    dated = [c for c in others if _holds_periods(c)]
    earlier = [c for c in others if c.position < shipped.position]
    return next(iter(dated or earlier), None)


def _is_chart(plan: ReadingPlan, shipped: Column) -> bool:
    """One bad cell must not hide a chart, or it would be read as some other layout."""
    is_named = headings.is_shipment(shipped.name)
    if not (numerals.holds_numbers if is_named else _holds_counts)(shipped):
        return False
    returns, labels = _returns(plan, shipped), _labels(plan, shipped)
    if len(returns) < 2 or any(headings.role_of(column.name) for column in returns):
        return False
    are_dated = all(dates.is_period(column.name) for column in returns)
    returned = np.nansum([numerals.glimpse_numbers(column) for column in returns], axis=0)
    too_few = returned > np.nan_to_num(numerals.glimpse_numbers(shipped))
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
    return bool(is_named and (by_date or by_age) and not plan.named("time"))


def find_chart_times(plan: ReadingPlan, notes: list[str]) -> ReadingPlan:
    cells, options = read_cells(plan), plan.options
    plan, ages, are_ages = _ages(plan, cells.filled)
    refuse_impossible(plan, cells, ages)
    watched, warranty, doubts = _watched_cells(plan, cells, ages, are_ages)
    zeros_before = None
    if cells.counts[ages == 0].any() and options.zeros_before is None:
        zeros_before = float(min(ages[ages > 0], default=1))
    taken = ", each within its period" if options.within is None else ""
    if options.within == 0:
        taken = ", taken as exact at whole periods"
    notes.append(f"a Nevada chart with {watched.any(axis=0).sum()} periods of returns{taken}")
    chart = ChartTimes(ages, are_ages, watched, warranty, zeros_before)
    return replace(plan, chart=chart).doubt(*doubts)


def _ages(plan: ReadingPlan, filled: Flags) -> tuple[ReadingPlan, Floats, bool]:
    """The plan with its unit and doubts, each cell's age, and whether the columns are ages."""
    names = [column.name for column in plan.returns]
    period = plan.columns.get("period")
    lots = [] if period is None else [heading(cell) for cell in period.cells]
    rows, width = filled.shape
    if period and _holds_periods(period) and all(map(dates.is_period, names)):
        remedy = "give the period of the shipment"
        period.refuse(~period.where(dates.is_period), f"which is no period; {remedy}", remedy)
    placed = dates.place_periods(lots, names) if lots else None
    if placed and np.isfinite(placed[0]).all():
        shipped, returned, unit = placed
        if (wanted := plan.options.unit) and UNITS.get(wanted, wanted) != unit:
            raise DataError(f"the chart's ages are in {unit}, and cannot be given in {wanted}")
        plan = replace(plan, notation=plan.notation._replace(unit=unit))
        plan = plan.doubt(*_doubt_jumps(returned, names, shipped, lots))
        return plan, returned - shipped[:, None], False

    confirms = f"{offer(shipped=plan['shipped'])} confirms it"
    if not filled[-1, -1] and filled[:, 0].all():
        # The columns are ages, and each shipment has been watched as far as its row is filled.
        if plan.options.as_of is not None:
            raise DataError(f"the chart's columns are ages, so leave out {option('as_of')}")
        stated = np.array([numerals.to_number(re.sub(r"\D", "", name), ".") for name in names])
        ages = stated if np.isfinite(stated).all() else np.arange(1.0, width + 1)
        if not plan.is_stated("shipped"):
            plan = plan.doubt(
                "the columns of returns were taken as ages, and each row's last value as the age "
                f"its shipment has reached; {confirms}"
            )
        return plan, np.tile(ages, (rows, 1)), True

    offsets = {names.index(lot) - row for row, lot in enumerate(lots) if lot in names}
    if len(offsets) != 1:
        has_returns = np.asarray(filled.any(axis=1))[:width]
        if np.tril(filled, -1).any() or not np.diag(filled)[has_returns].all():
            raise DataError(
                f"cannot tell when the units in {plan['shipped']} were shipped; label the rows "
                "and the columns of returns with their months, as in 2024-01"
            )
        offsets = {-1}
        if not plan.is_stated("shipped"):
            plan = plan.doubt(
                "the table was read as a Nevada chart, with each row's first returns at an age of "
                f"one period; {confirms}"
            )
    shipped = np.arange(rows, dtype=float) + offsets.pop()
    return plan, np.arange(width) - shipped[:, None], False


def _doubt_jumps(
    returned: Floats, names: list[str], shipped: Floats, lots: list[str]
) -> Iterator[str]:
    if jumps := dates.uneven_steps(returned, names):
        yield (
            f"the periods of returns step unevenly, {listing(jumps)}, and were read as written; "
            "correct any heading that is mistyped, and add any column that is missing"
        )
    # A period may have no shipment or several, so only rows out of order are suspect.
    steps = np.diff(shipped)
    distinct, rows = np.unique(shipped, return_index=True)
    jumps = dates.uneven_steps(distinct, [lots[row] for row in rows])
    if jumps and (steps < 0).any() and (steps > 0).any():
        yield (
            f"the shipments are out of order and step unevenly, {listing(jumps)}; correct any "
            "period that is mistyped, or sort the rows"
        )


class _EndOfRecords(NamedTuple):
    """One way for the records to end: at a date, or at an age."""

    clock: Floats  # Each cell's place on that axis: its period's rank, or its age.
    stated: float | None  # The end that the caller gave, if any.
    past: Callable[[float], str]  # Words for where the cells past an end lie.
    meaning: str  # What those cells are, if the records do end there.
    offer: Callable[[float], str]  # The option that states an end, or at inf that there is none.


class _End(NamedTuple):
    """The date or age of the last cell in use, and the cells past it."""

    limit: _EndOfRecords
    at: float
    cells: Flags


def _watched_cells(
    plan: ReadingPlan, chart: ChartCells, ages: Floats, columns_are_ages: bool
) -> tuple[Flags, float | None, list[str]]:
    """The cells in which a return would have been recorded, the warranty they show, and doubts."""
    calendar, warranty = _calendar(plan, ages), _warranty(plan, ages)
    watched = (ages > 0) & (chart.shipped[:, None] > 0)
    for limit in calendar, warranty:
        if limit.stated is not None:
            watched &= limit.clock <= limit.stated
            late = (limit.clock > limit.stated) & (chart.counts > 0)
            for column, cells in zip(plan.returns, late.T, strict=True):
                column.refuse(cells, f"which is past {limit.offer(limit.stated)}; correct either")
    written = watched & chart.filled
    if columns_are_ages:
        return written, None, []
    # A stated end past the last filled period implies that blank cells are zeros.
    if not written.any() or (calendar.stated or 0) > calendar.clock[written].max():
        return watched, None, []

    unstated = [limit for limit in (calendar, warranty) if limit.stated is None]
    warranty_end, doubts = None, []
    for limit, end, cells in _blank_ends(unstated, watched, written):
        watched = watched & ~cells
        warranty_end = end if limit is warranty else warranty_end
        doubts.append(
            f"the chart is blank {limit.past(end)}, and those cells were taken as "
            f"{limit.meaning}; {limit.offer(end)} confirms it, and {limit.offer(np.inf)} counts "
            "them as no returns"
        )
    if chart.counts[watched].any():
        doubts += _doubt_zeros(unstated, watched, chart)
    is_busy = chart.counts.any() and np.median(chart.counts[chart.counts > 0]) >= _MANY_RETURNS
    expects_zeros = is_busy or (chart.counts[written] == 0).any()
    if warranty.stated != np.inf and expects_zeros and (blank := watched & ~written).any():
        doubts.append(
            f"the chart has {counted(int(blank.sum()), 'blank cell')} in "
            f"{listing(compress(plan.returns, map(np.any, blank.T)))}, taken as no returns; a 0 in "
            "each confirms it"
        )
    return watched, warranty_end, doubts


def _ends(limits: list[_EndOfRecords], watched: Flags, used: Flags) -> list[_End]:
    """Where the `used` cells end on each axis."""
    ends = []
    for limit in limits:
        end = float(limit.clock[used].max())
        ends.append(_End(limit, end, watched & (limit.clock > end)))
        # Months to come are past the oldest age too, which is no sign of a warranty.
        watched = watched & (limit.clock <= end)
    return ends


def _blank_ends(limits: list[_EndOfRecords], watched: Flags, written: Flags) -> list[_End]:
    """Blanks past the last value were not watched, unless the chart leaves its zeros blank."""
    ends = _ends(limits, watched, written)
    inside = watched & ~np.any([end.cells for end in ends], axis=0)
    if not (inside & ~written).any():
        return [end for end in ends if end.cells.any()]
    questions = [
        f"blank {limit.past(end)}; give {limit.offer(end)} if those cells are {limit.meaning}, or "
        f"{limit.offer(np.inf)} if they had no returns"
        for limit, end, cells in ends
        if cells.sum() > 1
    ]
    if questions:
        asked = ". It is also ".join(questions)
        raise DataError(f"the chart has blanks among its returns, and is {asked}")
    return []


def _doubt_zeros(limits: list[_EndOfRecords], watched: Flags, chart: ChartCells) -> Iterator[str]:
    """A spreadsheet's formulas give 0 for months to come."""
    units = np.broadcast_to(chart.shipped[:, None], watched.shape)
    for limit, end, cells in _ends(limits, watched, watched & (chart.counts > 0)):
        watched = watched & ~cells
        # Early failures say little about the rate at the end.
        recent = watched & (limit.clock >= np.median(limit.clock[watched]))
        expected = units[cells].sum() * chart.counts[recent].sum() / units[recent].sum()
        if cells.sum() > 1 and expected > _SURELY_SOME:
            yield (
                f"the chart has only zeros {limit.past(end)}, taken as no returns; give "
                f"{limit.offer(end)} if those cells are {limit.meaning}, or {limit.offer(np.inf)}"
            )


def _calendar(plan: ReadingPlan, ages: Floats) -> _EndOfRecords:
    order = np.argsort(ages[0], kind="stable")
    columns = [plan.returns[index] for index in order]
    as_of, stated = plan.options.as_of, None
    if as_of is not None:
        named = [column for column in plan.table.matching(str(as_of)) if column in columns]
        named = named or [column for column in columns if dates.are_same_period(as_of, column.name)]
        if len(named) != 1:
            raise DataError(
                f"{option('as_of', as_of)} must name the chart's last period so far, by its "
                f"heading or its position; choose from {listing(columns)}"
            )
        stated = columns.index(named[0])

    def state(end: float) -> str:
        column = columns[int(min(end, len(columns) - 1))]
        is_unique = len(plan.table.matching(column.name)) == 1
        return option("as_of", column.name if is_unique else column.position)

    def past(end: float) -> str:
        return f"from {columns[int(end) + 1]} on"

    ranks = np.broadcast_to(np.argsort(order).astype(float), ages.shape)
    return _EndOfRecords(ranks, stated, past, "periods still to come", state)


def _warranty(plan: ReadingPlan, ages: Floats) -> _EndOfRecords:
    def state(end: float) -> str:
        return option("warranty", "none" if np.isinf(end) else int(end) if end % 1 == 0 else end)

    past = "past age {:g}".format
    return _EndOfRecords(ages, plan.options.warranty, past, "after the warranty's end", state)
