"""The first pass of guessing: the roles and the layout, from the options, headings and cells."""

from dataclasses import replace

from pm_lifedist._base.errors import DataError, suggestion
from pm_lifedist._data.reader import roles
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.table import HALF, Table, heading
from pm_lifedist._data.reader.guess import list_columns, status_columns, tally_columns
from pm_lifedist._data.reader.guess.nevada_chart import find_chart
from pm_lifedist._data.reader.guess.time_columns import find_times
from pm_lifedist._data.reader.guess.time_pairs import find_coded_intervals
from pm_lifedist._data.reader.messages import listing, option
from pm_lifedist._data.reader.options import Options
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.layouts import OUTCOME_FORMS, TIME_FORMS, layout_of, time_forms
from pm_lifedist._data.reader.roles import Role
from pm_lifedist._data.reader.words import headings

# A failure's date or time may also tell, by being there, that the unit failed.
_MAY_SHARE = ({"event", "failure_times"}, {"event", "end"}, {"event", "cause"})


def guess(table: Table, options: Options) -> ReadingPlan:
    """Layouts that use the most columns are tried first, so that no column is left over."""
    plan = _stated_plan(table, options)
    plan = find_chart(plan)
    plan = find_coded_intervals(plan)
    plan = list_columns.find_lists(plan)
    if not plan.has("shipped", *roles.LIST_ROLES):
        plan = tally_columns.find_tallies(plan)
        plan = plan.doubt(*list_columns.doubt_unnamed_lists(plan))
        plan = find_times(plan)
        plan = tally_columns.find_removed(plan)
    if not plan.has("shipped", *roles.TALLY_ROLES):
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
        if plan.is_open(role) and not (role == "count" and plan.has(*roles.PART_ROLES)):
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


class NoChartError(DataError):
    """A warranty was given for a table that is no Nevada chart."""


def _refuse_conflicts(plan: ReadingPlan) -> None:
    if plan.options.warranty is not None and not plan.has("shipped"):
        needed = option("shipped")
        raise NoChartError(f"{option('warranty')} is for a Nevada chart, so it needs {needed}")
    if plan.options.as_of is not None and not plan.has("end", "shipped"):
        raise DataError(
            f"{option('as_of')} ends the lives that have no end date, so it needs "
            f"{option('start')} and {option('end')}"
        )
    if plan.has("removed") and plan.has(*roles.LIST_ROLES):
        raise DataError(f"another column lists the survivors, so leave out {option('removed')}")
    for role in "count", "removed", "event", "censored":
        if plan.has(role) and plan.has("shipped", *roles.TALLY_ROLES):
            raise DataError(f"other columns count each row's units, so leave out {option(role)}")


def _stated_plan(table: Table, options: Options) -> ReadingPlan:
    plan = ReadingPlan(table, options)
    for role, choice in options.columns.items():
        plan = _with_choice(plan, role, choice)
    if all(map(plan.has, roles.STATUS_ROLES)):
        raise DataError(f"give {option('event')} or {option('censored')}, not both")
    if len(time_forms(plan)) > 1:
        forms = [" with ".join(map(option, form.roles)) for form in TIME_FORMS.values()]
        raise DataError(f"give only one of {', '.join(forms[:-1])}, and {forms[-1]}")
    return plan


def _with_choice(plan: ReadingPlan, role: Role, choice: str) -> ReadingPlan:
    columns, name, matches = plan.table.columns, heading(choice), plan.table.matching(choice)
    if not matches and (role, name) == ("time", "all") and len(columns) == 1:
        matches = columns
    if not matches and roles.ROLES[role].may_be_sum and "+" in name:
        parts = [plan.table.matching(part) for part in name.split("+")]
        if all(len(found) == 1 for found in parts):
            plan = replace(plan, sums={**plan.sums, role: [found[0] for found in parts]})
            matches = parts[0]
    if not matches and (role, name) == ("inspected", "all"):
        return plan
    if not matches and name.lower() == "none" and not roles.ROLES[role].is_essential:
        return plan.decline(role)
    if not matches:
        hint = suggestion(name, [column.name for column in columns])
        problem = f"{option(role, choice)} matches no column."
        raise DataError(f"{problem}{hint} Choose from: {listing(columns)}")
    if len(matches) > 1:
        positions = " or ".join(option(role, column.position) for column in matches)
        raise DataError(f"several columns are named {name!r}; choose one with {positions}")
    for other, column in plan.columns.items():
        if column is matches[0] and {other, role} not in _MAY_SHARE:
            raise DataError(f"{column} cannot serve two roles; change {option(role, choice)}")
    return plan.take(role, matches)
