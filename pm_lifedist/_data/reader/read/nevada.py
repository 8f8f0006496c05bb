"""Nevada charts: a row for each period's shipment, and a column for each period's returns."""

from typing import NamedTuple

import numpy as np

from pm_lifedist._data.reader.cells.numerals import are_counts
from pm_lifedist._data.reader.cells.status import Outcomes
from pm_lifedist._data.reader.cells.table import Column, is_gap
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.numbers import parse_counts
from pm_lifedist._data.reader.read.rows import RowGroups, from_counts, with_outcome
from pm_lifedist._numerics.namespace import Flags, Floats


class ChartCells(NamedTuple):
    """The size of each shipment, its returns in each period, and which cells are not blank."""

    shipped: Floats
    counts: Floats
    filled: Flags


def read_chart(plan: ReadingPlan, _outcomes: Outcomes | None) -> RowGroups:
    """Returns fail within their periods, and the rest run for as long as they were watched."""
    chart, (shipped, counts, _) = plan.chart, read_cells(plan)
    assert chart is not None
    returned = np.nonzero(counts)
    time = chart.ages[returned]
    # A stated `within` widens exact failures later, as in any other table.
    since = period_starts(chart.ages)[returned] if plan.options.within is None else time
    if chart.zeros_before is not None:
        time = np.where(time == 0, chart.zeros_before, time)
    failures = RowGroups(time, np.ones(len(time), bool), since, counts[returned], returned[0])
    last_ages = np.where(chart.watched, chart.ages, 0).max(axis=1)
    return from_counts(failures, with_outcome(last_ages, False, shipped - counts.sum(axis=1)))


def read_cells(plan: ReadingPlan) -> ChartCells:
    shipped, *by_period = (_read_counts(plan, c) for c in (plan["shipped"], *plan.returns))
    filled = ~np.array([column.where(is_gap) for column in plan.returns]).T
    return ChartCells(shipped, np.array(by_period).T, filled)


def _read_counts(plan: ReadingPlan, column: Column) -> Floats:
    counts = column.remember(_read_counts, lambda: parse_counts(plan, column, 0))
    column.refuse(~are_counts(counts), "which is not a number of units; correct it")
    return counts


def refuse_impossible(plan: ReadingPlan, cells: ChartCells, ages: Floats) -> None:
    """Stop at returns that come before their shipment, or outnumber it."""
    for column, age, count in zip(plan.returns, ages.T, cells.counts.T, strict=True):
        column.refuse((age < 0) & (count > 0), "which is before the row's shipment; correct it")
    column, too_few = plan["shipped"], cells.shipped < cells.counts.sum(axis=1)
    column.require(too_few & column.where(is_gap), "a row with returns needs the number shipped")
    column.refuse(too_few, "which is fewer than the row's returns; correct it")
    too_late = (ages.max(axis=1) < 0) & (cells.shipped > 0)
    column.refuse(too_late, "which was shipped after the last period of returns; correct it")


def period_starts(ages: Floats) -> Floats:
    """Each period begins where the one before it ends, and the first is as long as the second."""
    distinct, index = np.unique(ages[0], return_inverse=True)
    steps = np.diff(distinct)
    return np.maximum(ages - np.append(steps[0] if len(steps) else 1, steps)[index], 0)
