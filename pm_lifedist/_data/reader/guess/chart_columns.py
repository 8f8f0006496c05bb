"""Finding a Nevada chart: its shipments, their periods, and its columns of returns."""

from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates
from pm_lifedist._data.reader.cells.numerals import are_counts, glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.table import Column, mostly
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.words import headings, vocabulary

CHART_TOTALS = vocabulary.pattern("summaries.chart_column", template="(?i){}")
# The shipments stand among the first columns that are not headed by a period.
_FIRST_COLUMNS = 4
# The share of a column's cells that must be periods.
_MOSTLY_PERIODS = 0.6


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
    return [
        column
        for column in later
        if not CHART_TOTALS.search(column.name)
        and (
            column.gaps.all()
            or _holds_counts(column)
            or dates.is_period(column.name)
            # The first period has one cell, which may be the bad one.
            or (column is later[0] and len(column.filled) == 1)
        )
    ]


def _holds_counts(column: Column) -> bool:
    """Whether all cells but one at most are counts or gaps."""
    bad = ~(are_counts(glimpse_numbers(column)) | column.gaps)
    return holds_numbers(column) and int(bad.sum()) <= 1


def holds_periods(column: Column) -> bool:
    return mostly(dates.is_period, column.sample, _MOSTLY_PERIODS)


def _labels(plan: ReadingPlan, shipped: Column) -> Column | None:
    """The column that names each shipment's period."""
    returns = _returns(plan, shipped)
    others = [c for c in plan.table.columns if c is not shipped and c not in returns]
    dated = [c for c in others if holds_periods(c)]
    earlier = [c for c in others if c.position < shipped.position]
    return next(iter(dated or earlier), None)


def _is_chart(plan: ReadingPlan, shipped: Column) -> bool:
    """One bad cell must not hide a chart, or it would be read as some other layout."""
    is_named = headings.is_shipment(shipped.name)
    if not (holds_numbers if is_named else _holds_counts)(shipped):
        return False
    returns, labels = _returns(plan, shipped), _labels(plan, shipped)
    if len(returns) < 2 or any(headings.role_of(column.name) for column in returns):
        return False
    are_dated = all(dates.is_period(column.name) for column in returns)
    returned = np.nansum([glimpse_numbers(column) for column in returns], axis=0)
    too_few = returned > np.nan_to_num(glimpse_numbers(shipped))
    if not is_named and too_few.sum() > (are_dated and len(too_few) > 2):
        return False
    if are_dated:
        return is_named or (labels is not None and holds_periods(labels))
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
