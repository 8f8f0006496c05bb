"""The age of the units in each cell of a Nevada chart, from its headings or from its shape."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import periods
from pm_lifedist._data.reader.cells.numerals import to_number
from pm_lifedist._data.reader.cells.table import heading, listing
from pm_lifedist._data.reader.guess.chart_blanks import watched_cells
from pm_lifedist._data.reader.guess.chart_columns import holds_periods
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.plan import ChartTimes, ReadingPlan, offer
from pm_lifedist._data.reader.read.nevada import read_cells, refuse_impossible
from pm_lifedist._data.reader.words.vocabulary import UNITS
from pm_lifedist._numerics.namespace import Flags, Floats


def find_chart_times(plan: ReadingPlan, notes: list[str]) -> ReadingPlan:
    cells, options = read_cells(plan), plan.options
    plan, ages, are_ages = _ages(plan, cells.filled)
    refuse_impossible(plan, cells, ages)
    watched, warranty, doubts = watched_cells(plan, cells, ages, are_ages)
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
    if period and holds_periods(period) and all(map(periods.is_period, names)):
        remedy = "give the period of the shipment"
        period.refuse(~period.where(periods.is_period), f"which is no period; {remedy}", remedy)
    placed = periods.place(lots, names) if lots else None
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
        stated = np.array([to_number(re.sub(r"\D", "", name), ".") for name in names])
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
    if jumps := periods.jumps(returned, names):
        yield (
            f"the periods of returns step unevenly, {listing(jumps)}, and were read as written; "
            "correct any heading that is mistyped, and add any column that is missing"
        )
    # A period may have no shipment or several, so only rows out of order are suspect.
    steps = np.diff(shipped)
    distinct, rows = np.unique(shipped, return_index=True)
    jumps = periods.jumps(distinct, [lots[row] for row in rows])
    if jumps and (steps < 0).any() and (steps > 0).any():
        yield (
            f"the shipments are out of order and step unevenly, {listing(jumps)}; correct any "
            "period that is mistyped, or sort the rows"
        )
