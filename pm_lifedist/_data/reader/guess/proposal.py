"""The first pass of guessing: the roles and the layout, from the headings and the raw cells."""

from dataclasses import replace

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.table import HALF, Table
from pm_lifedist._data.reader.guess import (
    chart_columns,
    list_columns,
    r_surv,
    status_columns,
    tally_columns,
    time_columns,
)
from pm_lifedist._data.reader.guess.stated import stated_plan
from pm_lifedist._data.reader.options import Options, option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.layouts import OUTCOME_FORMS, layout_of
from pm_lifedist._data.reader.roles import LIST_ROLES, PART_ROLES, TALLY_ROLES
from pm_lifedist._data.reader.words import headings


def guess(table: Table, options: Options) -> ReadingPlan:
    """Layouts that use the most columns are tried first, so that no column is left over."""
    plan = stated_plan(table, options)
    plan = chart_columns.find_chart(plan)
    plan = r_surv.find_coded_intervals(plan)
    plan = list_columns.find_lists(plan)
    if not plan.has("shipped", *LIST_ROLES):
        plan = tally_columns.find_tallies(plan)
        plan = plan.doubt(*list_columns.doubt_unnamed_lists(plan))
        plan = time_columns.find_times(plan)
        plan = tally_columns.find_removed(plan)
    if not plan.has("shipped", *TALLY_ROLES):
        plan = status_columns.find_status(plan)
    if not plan.has("shipped"):
        plan = _find_named_extras(plan)
    _refuse_conflicts(plan)
    is_cumulative = plan.has("failures") and headings.is_cumulative(plan["failures"].name)
    plan = replace(plan, layout=layout_of(plan), is_cumulative=is_cumulative)
    has_status = OUTCOME_FORMS[plan.layout.outcomes].has_status
    return status_columns.choose_status(plan) if has_status else plan


def _find_named_extras(plan: ReadingPlan) -> ReadingPlan:
    """Find the columns of entry ages, counts, right truncation and last inspections."""
    for role in "entry", "count":
        if plan.is_open(role) and not (role == "count" and plan.has(*PART_ROLES)):
            plan = plan.take(role, [c for c in plan.named(role) if not dates.holds_dates(c)])
    if not plan.has("time"):
        return plan
    time = glimpse_numbers(plan["time"])
    if plan.is_open("latest"):
        limits = filter(holds_numbers, plan.headed(headings.is_right_truncation))
        # A minority of rows that break the limit are slips, and are reported as such.
        plan = plan.take("latest", [c for c in limits if (glimpse_numbers(c) < time).mean() < HALF])
    if plan.is_open("last_inspected"):
        for column in filter(holds_numbers, plan.headed(headings.is_last_inspection)):
            since = glimpse_numbers(column)
            is_schedule = (since == time).any() or (since == 0).any()
            if is_schedule and not (since > time).any() and not status.holds_status(column):
                plan = plan.assign(last_inspected=column)
    return plan


def _refuse_conflicts(plan: ReadingPlan) -> None:
    if plan.options.warranty is not None and not plan.has("shipped"):
        raise DataError(
            f"{option('warranty')} is for a Nevada chart, so it needs {option('shipped')}"
        )
    if plan.options.as_of is not None and not plan.has("end", "shipped"):
        raise DataError(
            f"{option('as_of')} ends the lives that have no end date, so it needs "
            f"{option('start')} and {option('end')}"
        )
    if plan.has("removed") and plan.has(*LIST_ROLES):
        raise DataError(f"another column lists the survivors, so leave out {option('removed')}")
    for role in "count", "removed", "event", "censored":
        if plan.has(role) and plan.has("shipped", *TALLY_ROLES):
            raise DataError(f"other columns count each row's units, so leave out {option(role)}")
