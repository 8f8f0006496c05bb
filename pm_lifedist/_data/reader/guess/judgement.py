"""Could a column that has no role be a status, a count, a bound or a second time?

Each is judged by its values and its heading. One that plainly has a role gets it, one that may
change what the rows mean stops the reading, and a slight doubt becomes a warning.
"""

import re
from itertools import compress, takewhile

import numpy as np

from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.table import (
    NO_SAVED_VALUE,
    SAMPLE_ROWS,
    UNSAVED,
    Column,
    heading,
    listing,
    quoted,
)
from pm_lifedist._data.reader.guess import judge_counts, judge_ids, judge_status, judge_times
from pm_lifedist._data.reader.guess.status_columns import ends_are_failures
from pm_lifedist._data.reader.input import summaries
from pm_lifedist._data.reader.layouts.rows import Rows
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles
from pm_lifedist._data.reader.words import headings


def take_named_extras(roles: Roles) -> None:
    """Give their roles to the columns of entry ages, last inspections and truncation."""
    for role in "entry", "count":
        if roles.is_open(role) and not (role == "count" and roles.has("failures", "suspensions")):
            roles.take(role, [c for c in roles.named(role) if not dates.holds_dates(c)])
    if not roles.has("time"):
        return
    time = glimpse_numbers(roles.taken["time"])
    if roles.is_open("latest"):
        limits = roles.where(lambda c: headings.is_right_truncation(c.name) and holds_numbers(c))
        # A few rows that break the limit are slips, and are reported as such.
        roles.take("latest", [c for c in limits if (glimpse_numbers(c) < time).mean() < 0.5])
    if roles.is_open("last_inspected"):
        for column in roles.where(
            lambda c: headings.is_last_inspection(c.name) and holds_numbers(c)
        ):
            since = glimpse_numbers(column)
            is_schedule = (since == time).any() or (since == 0).any()
            if is_schedule and not (since > time).any() and not status.holds_status(column):
                roles.take("last_inspected", [column])


def judge_unused(roles: Roles, rows: Rows) -> None:
    """Judge the columns beside rows that go one to one with those of the table."""
    seen = rows.glimpse()
    has_status = roles.has(*STATUS_ROLES, "removed") or not roles.declined.isdisjoint(STATUS_ROLES)
    # A removal date, unlike a failure date, does not say why the unit came out.
    may_be_removals = roles.has("end") and not ends_are_failures(roles) and not roles.has("cause")
    if not has_status and (rows.failed.all() or may_be_removals):
        judge_status.judge(roles, roles.unused, seen)
    elif not has_status and roles.has("upper"):
        # Open ends mark some survivors, and a word beside equal bounds may mark others.
        marking = roles.where(
            lambda c: any(map(status.names_a_survivor, compress(c.glimpse, seen.failed)))
        )
        judge_status.judge(roles, marking, seen)
    elif has_status and not roles.options.states_lives:
        for column in roles.unused:
            judge_status.judge_second_status(roles, column)
    if not has_status and rows.failed.all() and roles.has("time"):
        judge_counts.judge_pair(roles, seen)
    for column in roles.unused:
        if roles.is_open("count"):
            judge_counts.judge(roles, column, seen)
    for column in roles.unused:
        if roles.has("time"):
            judge_times.judge(roles, column, seen)
        elif roles.has("upper"):
            judge_times.judge_beside_bounds(roles, column)
        _as_endpoint(roles, column)
        _as_footer(roles, column)
    if roles.has("time"):
        judge_times.judge_difference(roles, seen)
    judge_ids.judge(roles, rows)
    _last_row_as_total(roles, rows)
    are_exact = rows.since is None and roles.options.within is None
    if are_exact and roles.has("time") and roles.is_open("inspected"):
        _as_inspections(roles, roles.taken["time"])


def judge_workbook(roles: Roles) -> None:
    for column in roles.unused:
        if UNSAVED in column.glimpse:
            name = column.name
            if (
                headings.suggests_status(name)
                or headings.states_count(name)
                or headings.may_be_count(name)
            ):
                column.refuse(column.where(lambda cell: cell == UNSAVED), "")
            roles.doubts.append(f"{column} was not used, and holds {NO_SAVED_VALUE}")
    for role in "time", "end", "upper", "failure_times", "suspension_times":
        if roles.has(role) and roles.taken[role].position in roles.table.merged:
            roles.doubts.append(
                f"{roles.taken[role]} has cells merged over several rows, and each of those rows "
                "was read with that value"
            )


def _as_endpoint(roles: Roles, column: Column) -> None:
    """CDISC's tables have a row for each subject and each kind of event."""
    if column.name.upper() == "PARAMCD" and len(column.distinct) > 1:
        roles.doubts.append(
            f"{column} holds several endpoints ({listing(column.distinct)}), which were pooled; "
            "analyse the rows of one at a time"
        )


def _as_inspections(roles: Roles, time: Column) -> None:
    if headings.is_age_at_inspection(time.name):
        roles.doubts.append(
            f"failures were taken as exact at the ages in {time}; give "
            f"{option('inspected', 'all')} if they happened at some earlier age, or "
            + option("inspected", "none")
        )


def _as_footer(roles: Roles, column: Column) -> None:
    """Last rows that are named like summaries, though their values do not bear that out."""
    names = [heading(cell) for cell in column.cells.iloc[-SAMPLE_ROWS:].tolist()]
    footer = [*takewhile(summaries.may_be_label, reversed(names))][::-1]
    # Below names such as U1 and U2, plain words name something else.
    words = [*takewhile(lambda name: name.replace(" ", "").isalpha(), reversed(names))][::-1]
    numbered = [name for name in names if re.fullmatch(r"\D+\d+", name)]
    if len(set(numbered)) == len(names) - len(words) > max(len(words), 2):
        footer = max(footer, words, key=len)
    above = names[: len(names) - len(footer)]
    # One short word, such as Max or Beta, is as likely a unit's name.
    is_telling = len(footer) > 1 or any(" " in name for name in footer)
    if is_telling and above and len(set(footer) - set(above)) == len(footer):
        roles.doubts.append(
            f"{listing(map(quoted, footer))} in {column} may label summaries, but each was read "
            "as a unit; if they are summaries, move them out of the table"
        )


def _last_row_as_total(roles: Roles, rows: Rows) -> None:
    above, last = rows.time[:-1], rows.time[-1]
    if len(above) >= 4 and roles.has("time") and np.isclose(above.sum(), last, rtol=1e-9):
        roles.doubts.append(
            f"the last time, {last:g}, is the sum of the others, and was read as a unit; if it is "
            "a total, label its row Total"
        )
