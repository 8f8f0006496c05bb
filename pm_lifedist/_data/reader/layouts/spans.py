"""A unit on each row: its age, the bounds on its failure, or the dates of its start and end."""

import re

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates
from pm_lifedist._data.reader.cells.numerals import to_number
from pm_lifedist._data.reader.cells.status import Outcome, Outcomes, is_open_end
from pm_lifedist._data.reader.cells.table import NEEDS_AGE, counted
from pm_lifedist._data.reader.cells.values import Values
from pm_lifedist._data.reader.guess import r_surv
from pm_lifedist._data.reader.guess.time_columns import is_measured
from pm_lifedist._data.reader.layouts.rows import Rows
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles, offer
from pm_lifedist._data.reader.words.headings import mentions_time
from pm_lifedist._numerics.namespace import Flags, Floats


def read_spans(roles: Roles, values: Values, outcomes: Outcomes | None) -> Rows:
    if roles.has("upper"):
        return _between_bounds(roles, values, outcomes)
    if roles.has("end"):
        time, outcomes = _from_start_to_end(roles, values, outcomes)
    else:
        time = values["time"]
    failed = np.ones(len(time), bool) if outcomes is None else outcomes != Outcome.RUNNING
    since = None
    if values.marked is not None:
        since, running = values["since"], values.marked.running
        if outcomes is not None:
            roles.taken["time"].refuse(running & failed, "which contradicts the status; correct it")
        failed = failed & ~running
    if roles.all_inspected_once:
        since = np.zeros(len(time))
    elif roles.has("last_inspected"):
        column, since = roles.taken["last_inspected"], values["last_inspected"]
        column.refuse(failed & (since > time), "which is after the failure; correct it")
        if never := int((failed & np.isnan(since)).sum()):
            roles.doubts.append(
                f"{column} is empty for {counted(never, 'failure')}, taken as failed at some age "
                "before the time given; an exact failure has the same age in both columns"
            )
        since = np.nan_to_num(since)
    elif outcomes is not None and (outcomes == Outcome.BETWEEN).any():
        next(roles.taken[role] for role in STATUS_ROLES if roles.has(role)).refuse(
            outcomes == Outcome.BETWEEN,
            f"which needs two bounds; name their columns with {option('lower')} and "
            + option("upper"),
        )
    if outcomes is not None and (outcomes == Outcome.BEFORE).any():
        since = np.where(outcomes == Outcome.BEFORE, 0, time if since is None else since)
    return Rows(time, failed, since)


def _between_bounds(roles: Roles, values: Values, outcomes: Outcomes | None) -> Rows:
    columns, lower, upper = roles.taken, values["lower"], values["upper"]
    # Programs with no empty cell write -1 for an open end.
    lower = np.where((lower == -1) | (lower == -np.inf), 0, lower)
    upper = np.where((upper == -1) | _is_stand_in(roles, lower, upper), np.inf, upper)
    if (is_open := (lower == 0) & np.isinf(upper)).any():
        remedy = f"with no upper bound either, the row tells nothing; {NEEDS_AGE}"
        is_unknown = is_open & columns["lower"].where(is_open_end)
        columns["lower"].refuse(is_unknown, f"and {remedy}", remedy)
    if outcomes is not None:
        running, before = outcomes == Outcome.RUNNING, outcomes == Outcome.BEFORE
        has_open_ends = np.isinf(upper).any()
        if r_surv.has_coded_intervals(roles):
            upper = np.where((outcomes != Outcome.BETWEEN) & (lower > 0), lower, upper)
        # A row that needs one age may give it in either column, or in both.
        if (running & (lower == 0) & np.isfinite(upper)).any():
            has_no_lower = running & columns["lower"].where(is_open_end)
            lower = np.where(has_no_lower, upper, lower)
        upper = np.where(running & ((upper == lower) | (upper == 0)), np.inf, upper)
        upper = np.where(before & np.isinf(upper) & (lower > 0), lower, upper)
        lower = np.where(before & (lower == upper), 0, lower)
        wrong = running == np.isfinite(upper)
        remedy = "correct it"
        if has_open_ends:
            remedy += f", or give {option('event', 'none')} to go by the bounds alone"
        elif wrong.any():
            later = offer(last_inspected=columns["lower"], time=columns["upper"])
            remedy += f", or give {later} if such a unit was still running at the later age"
        columns["upper"].refuse(
            wrong,
            f"which contradicts the status; {remedy}",
            "that is a unit still running, which contradicts the status; for an exact failure, "
            "write its age in both columns",
        )
    failed = np.isfinite(upper)
    return Rows(np.where(failed, upper, lower), failed, lower)


def _is_stand_in(roles: Roles, lower: Floats, upper: Floats) -> Flags:
    """Where an upper bound that cannot be meant, such as 99999, -99 or 0, is an open end."""
    largest, least = upper.max(), upper.min()
    others = max(lower.max(), upper[upper < largest].max(initial=0))
    if largest > 3 * others and re.fullmatch(r"9{3,}", f"{largest:.0f}"):
        stand_in = largest
    elif re.fullmatch(r"0|-9+", f"{least:g}") and (lower[upper == least] > 0).all():
        stand_in = least
    else:
        return np.zeros(len(upper), bool)
    # A status says as much, and contradicts the stand-in where it is a slip.
    if not roles.has(*STATUS_ROLES):
        roles.doubts.append(
            f"{stand_in:.0f} in {roles.taken['upper']} was taken as a unit still running"
        )
    return np.asarray(upper == stand_in)


def _from_start_to_end(
    roles: Roles, values: Values, outcomes: Outcomes | None
) -> tuple[Floats, Outcomes | None]:
    columns, start, end = roles.taken, values["start"], values["end"]
    columns["start"].refuse(np.isinf(start), "which is no start", "every unit needs its start")
    is_open = np.isinf(end)
    if is_open.any():
        if outcomes is None:
            outcomes = (~is_open).astype(np.int8)
        remedy = "the status is a failure, which needs its end"
        columns["end"].refuse(is_open & (outcomes != Outcome.RUNNING), f"but {remedy}", remedy)
        if roles.has("as_of"):
            end = np.where(is_open, values["as_of"], end)
    given = roles.options.as_of
    if given is not None and columns.get("as_of") not in roles.matching(str(given)):
        as_of, slack = _as_of(roles, values)
        late = f"which is after {option('as_of')}; give the date on which the records end"
        columns["end"].refuse(np.isfinite(end) & (end > as_of + slack), late)
        columns["start"].refuse(np.isinf(end) & (start > as_of), late)
        end = np.where(np.isinf(end), as_of, end)
    if np.isinf(end).any():
        remedy = _still_running(roles)
        columns["end"].refuse(np.isinf(end), f"which is no end; {remedy}", remedy)
    if roles.has("as_of"):
        columns["as_of"].refuse(is_open & (end < start), "which is before the start")
    columns["end"].refuse(~is_open & (end < start), "which is before the start")
    return (end - start) / values.span_scale, outcomes


def _as_of(roles: Roles, values: Values) -> tuple[float, float]:
    """The end of the records, and how far past it an end may lie on the same day."""
    given = roles.options.as_of
    if dates.holds_dates(roles.taken["start"]):
        return dates.read_as_of(given, roles.options.date_order), dates.DAY - 1
    if np.isnan(reading := to_number(given, values.decimal or ".")):
        raise DataError(f"{option('as_of', given)} must be a number, like {roles.taken['start']}")
    return reading, 0


def _still_running(roles: Roles) -> str:
    remedy = (
        f"if such units are still running, give the date on which the records end with "
        f"{option('as_of')}"
    )
    for ages in roles.where(
        lambda c: mentions_time(c.name) and is_measured(c) and not c.gaps.any()
    ):
        return f"{remedy}, or {offer(time=ages, event=roles.taken['end'])} if that holds their ages"
    return remedy
