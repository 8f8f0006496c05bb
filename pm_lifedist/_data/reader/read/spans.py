"""Times for one unit each: ages, bounds, dates of start and end, or two lists side by side."""

import re
from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import column_kinds, dates, numerals, status
from pm_lifedist._data.reader.cells.status import Outcome, Outcomes, is_open_end
from pm_lifedist._data.reader.messages import NEEDS_AGE, counted, option
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.numbers import dated_roles, parse, parse_if_any
from pm_lifedist._data.reader.read.rows import RowGroups, from_counts, with_outcome
from pm_lifedist._data.reader.roles import LIST_ROLES, PART_ROLES, STATUS_ROLES
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Floats

# A run of nines that is this many times every other bound is no real time.
_FAR_BEYOND = 3


def read_ages(plan: ReadingPlan, outcomes: Outcomes | None) -> RowGroups:
    return _at_ages(plan, parse(plan, "time"), outcomes)


def _at_ages(plan: ReadingPlan, time: Floats, outcomes: Outcomes | None) -> RowGroups:
    failed = np.ones(len(time), bool) if outcomes is None else outcomes != Outcome.RUNNING
    since, doubts = None, []
    if (marked := plan.notation.marked) is not None:
        since, running = numerals.read_numbers(marked.since, plan.notation.decimal), marked.running
        if outcomes is not None:
            plan["time"].refuse(running & failed, "which contradicts the status; correct it")
        failed = failed & ~running
    if plan.all_inspected_once:
        since = np.zeros(len(time))
    elif plan.has("last_inspected"):
        column, since = plan["last_inspected"], parse(plan, "last_inspected")
        column.refuse(failed & (since > time), "which is after the failure; correct it")
        if never := int((failed & np.isnan(since)).sum()):
            doubts.append(
                f"{column} is empty for {counted(never, 'failure')}, taken as failed at some age "
                "before the time given; an exact failure has the same age in both columns"
            )
        since = np.nan_to_num(since)
    elif outcomes is not None and (outcomes == Outcome.BETWEEN).any():
        column = next(plan[role] for role in STATUS_ROLES if plan.has(role))
        remedy = f"name their columns with {option('lower')} and {option('upper')}"
        column.refuse(outcomes == Outcome.BETWEEN, f"which needs two bounds; {remedy}")
    if outcomes is not None and (outcomes == Outcome.BEFORE).any():
        since = np.where(outcomes == Outcome.BEFORE, 0, time if since is None else since)
    return RowGroups(time, failed, since, doubts=tuple(doubts))


def read_bounds(plan: ReadingPlan, outcomes: Outcomes | None) -> RowGroups:
    lower, upper = parse(plan, "lower"), parse(plan, "upper")
    # Programs with no empty cell write -1 for an open end.
    lower = np.where((lower == -1) | (lower == -np.inf), 0, lower)
    stand_in, doubts = _stand_in_for_open_end(lower, upper), []
    upper = np.where((upper == -1) | (upper == stand_in), np.inf, upper)
    # A status column makes the warning needless: it confirms the placeholder or contradicts it.
    if stand_in is not None and not plan.has(*STATUS_ROLES):
        doubts.append(f"{stand_in:.0f} in {plan['upper']} was taken as a unit still running")
    if (is_open := (lower == 0) & np.isinf(upper)).any():
        remedy = f"with no upper bound either, the row tells nothing; {NEEDS_AGE}"
        is_unknown = is_open & plan["lower"].where(is_open_end)
        plan["lower"].refuse(is_unknown, f"and {remedy}", remedy)
    if outcomes is not None:
        running, before = outcomes == Outcome.RUNNING, outcomes == Outcome.BEFORE
        has_open_ends = np.isinf(upper).any()
        if plan.has_surv_codes:
            upper = np.where((outcomes != Outcome.BETWEEN) & (lower > 0), lower, upper)
        # A row that needs one age may give it in either column, or in both.
        if (running & (lower == 0) & np.isfinite(upper)).any():
            has_no_lower = running & plan["lower"].where(is_open_end)
            lower = np.where(has_no_lower, upper, lower)
        upper = np.where(running & ((upper == lower) | (upper == 0)), np.inf, upper)
        upper = np.where(before & np.isinf(upper) & (lower > 0), lower, upper)
        lower = np.where(before & (lower == upper), 0, lower)
        wrong = running == np.isfinite(upper)
        remedy = "correct it"
        if has_open_ends:
            remedy += f", or give {option('event', 'none')} to go by the bounds alone"
        elif wrong.any():
            later = offer(last_inspected=plan["lower"], time=plan["upper"])
            remedy += f", or give {later} if such a unit was still running at the later age"
        plan["upper"].refuse(
            wrong,
            f"which contradicts the status; {remedy}",
            "that is a unit still running, which contradicts the status; for an exact failure, "
            "write its age in both columns",
        )
    failed = np.isfinite(upper)
    return RowGroups(np.where(failed, upper, lower), failed, lower, doubts=tuple(doubts))


def _stand_in_for_open_end(lower: Floats, upper: Floats) -> float | None:
    """An upper bound that cannot be meant, such as 99999, -99 or 0."""
    largest, least = upper.max(), upper.min()
    others = max(lower.max(), upper[upper < largest].max(initial=0))
    if largest > _FAR_BEYOND * others and re.fullmatch(r"9{3,}", f"{largest:.0f}"):
        return float(largest)
    is_impossible = re.fullmatch(r"0|-9+", f"{least:g}") and (lower[upper == least] > 0).all()
    return float(least) if is_impossible else None


def read_start_to_end(plan: ReadingPlan, outcomes: Outcomes | None) -> RowGroups:
    start, end = parse(plan, "start"), parse(plan, "end")
    plan["start"].refuse(np.isinf(start), "which is no start", "every unit needs its start")
    is_open = np.isinf(end)
    if is_open.any():
        if outcomes is None:
            outcomes = (~is_open).astype(np.int8)
        lacks_end = is_open & (outcomes != Outcome.RUNNING)
        plan["end"].require(lacks_end, "the status is a failure, which needs its end")
        if plan.has("as_of"):
            end = np.where(is_open, parse(plan, "as_of"), end)
    given = plan.options.as_of
    if given is not None and plan.columns.get("as_of") not in plan.table.matching(str(given)):
        as_of, slack = _as_of(plan)
        late = f"which is after {option('as_of')}; give the date on which the records end"
        plan["end"].refuse(np.isfinite(end) & (end > as_of + slack), late)
        plan["start"].refuse(np.isinf(end) & (start > as_of), late)
        end = np.where(np.isinf(end), as_of, end)
    if np.isinf(end).any():
        remedy = _still_running(plan)
        plan["end"].refuse(np.isinf(end), f"which is no end; {remedy}", remedy)
    if plan.has("as_of"):
        plan["as_of"].refuse(is_open & (end < start), "which is before the start")
    plan["end"].refuse(~is_open & (end < start), "which is before the start")
    scale = dates.seconds_in(str(plan.notation.unit)) if dated_roles(plan) else 1.0
    return _at_ages(plan, (end - start) / scale, outcomes)


def _as_of(plan: ReadingPlan) -> tuple[float, float]:
    """The end of the records, and how far past it an end may lie on the same day."""
    given = plan.options.as_of
    if dates.holds_dates(plan["start"]):
        return dates.read_as_of(given, plan.options.date_order), dates.DAY - 1
    if np.isnan(reading := numerals.to_number(given, plan.notation.decimal or ".")):
        raise DataError(f"{option('as_of', given)} must be a number, like {plan['start']}")
    return reading, 0


def _still_running(plan: ReadingPlan) -> str:
    remedy = "if such units are still running, give the date on which the records end with "
    remedy += option("as_of")
    for ages in plan.headed(headings.mentions_time):
        if column_kinds.is_measured(ages) and not ages.gaps.any():
            return f"{remedy}, or {offer(time=ages, event=plan['end'])} if that holds their ages"
    return remedy


def read_lists(plan: ReadingPlan, outcomes: Outcomes | None) -> RowGroups:
    for role in LIST_ROLES:
        if not plan.has(role):
            raise DataError(f"cannot tell which is the {role} column; give {option(role)}")
    columns = plan["failure_times"], plan["suspension_times"]
    failures, suspensions = parse(plan, "failure_times"), parse(plan, "suspension_times")
    has_failure, has_suspension = ~np.isnan(failures), ~np.isnan(suspensions)
    if plan.row_is_unit:
        outcomes = has_failure.astype(np.int8)
    if outcomes is not None:
        failed = outcomes != Outcome.RUNNING
        lacks_time = failed & ~has_failure
        columns[0].require(lacks_time, "the status is a failure, which needs its time here")
        columns[0].refuse(~failed & has_failure & ~has_suspension, "which contradicts the status")
        columns[1].require(~failed & ~has_suspension, NEEDS_AGE)
        return RowGroups(np.where(failed, failures, suspensions), failed)
    parts = []
    for column, times, role in zip(columns, (failures, suspensions), PART_ROLES, strict=True):
        rows, count = np.flatnonzero(~np.isnan(times)), parse_if_any(plan, role)
        if count is not None:
            column.refuse(np.isnan(times) & (count > 0), "but its units are counted", NEEDS_AGE)
            is_uncounted = ~np.isnan(times) & plan[role].where(status.is_open_end)
            plan[role].refuse(is_uncounted, "", "a time of one unit counts 1")
            count = count[rows]
        parts.append(replace(with_outcome(times[rows], role == "failures", count), origin=rows))
    return from_counts(*parts)
