"""The times of failures in one column, and those of units still running in another."""

from itertools import permutations

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.numerals import (
    glimpse_counts,
    glimpse_numbers,
    numbers_the_rows,
)
from pm_lifedist._data.reader.cells.status import Outcome, Outcomes
from pm_lifedist._data.reader.cells.table import NEEDS_AGE, Column, glimpsed
from pm_lifedist._data.reader.cells.values import Values
from pm_lifedist._data.reader.guess.status_columns import plain_status
from pm_lifedist._data.reader.guess.time_columns import is_measured, is_numeric
from pm_lifedist._data.reader.guess.time_pairs import lists_options
from pm_lifedist._data.reader.layouts.rows import Rows, from_counts
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles, offer
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags

_LISTS = ("failure_times", "suspension_times")


def find_lists(roles: Roles) -> None:
    if roles.has(*_LISTS):
        for role, outcome in ("failure_times", "failed"), ("suspension_times", "running"):
            if not roles.has(role):
                roles.take(role, _headed(roles, outcome) or roles.where(is_measured))
    elif roles.has_times or roles.has("failures", "suspensions", "removed"):
        return
    elif roles.is_open("suspension_times") and (pair := _pair(roles)):
        failures, others = pair
        if headings.is_last_inspection(others.name):
            roles.taken |= {"lower": others, "upper": failures}
            return
        roles.taken |= {"failure_times": failures, "suspension_times": others}
    if roles.has("failure_times"):
        for role, outcome in ("failures", "failed"), ("suspensions", "running"):
            if roles.is_open(role) and not plain_status(roles):
                counted = roles.where(lambda column: headings.is_counted(column.name))
                roles.take(role, [c for c in counted if headings.outcome_of(c.name) == outcome])


def _headed(roles: Roles, outcome: str) -> list[Column]:
    return roles.where(
        lambda column: (
            headings.outcome_of(column.name) == outcome
            and headings.is_only_outcome(column.name)
            and not headings.is_counted(column.name)
            and (is_numeric(column) or (column.gaps.all() and outcome == "running"))
        )
    )


def _pair(roles: Roles) -> tuple[Column, Column] | None:
    """The columns of failure times and of other times, if the table has both."""
    flag = plain_status(roles)
    if flag and any(not c.gaps.any() and is_numeric(c) for c in roles.named("time")):
        return None
    failures, suspensions = _headed(roles, "failed"), _headed(roles, "running")
    rest = roles.where(
        lambda column: (
            column not in (*failures, *suspensions)
            and is_measured(column)
            and not (headings.is_counted(column.name) and headings.outcome_of(column.name))
            and (headings.suggests_time(column.name) or not numbers_the_rows(column))
        )
    )
    timed = [column for column in rest if headings.suggests_time(column.name)]
    if len(failures) == 1 and failures[0].gaps.any():
        is_timed = headings.suggests_time(failures[0].name)
        sightings = [
            column
            for column in rest
            if headings.is_last_sighting(column.name) or headings.is_last_inspection(column.name)
        ]
        if not suspensions and len(others := sightings or (timed if is_timed else [])) == 1:
            return (failures[0], others[0]) if not others[0].gaps[failures[0].gaps].any() else None
    if not failures and len(suspensions) == 1 and len(rest) == 1 and not flag:
        # Beside plain times, a shorter list of survivors; counts of them would have zeros.
        is_shorter = suspensions[0].gaps.any() and _is_packed(suspensions[0].gaps)
        if (is_shorter or rest[0].gaps.any()) and _are_alike(rest[0], suspensions[0]):
            return rest[0], suspensions[0]
    if len(failures) == len(suspensions) == 1:
        pair = failures[0], suspensions[0]
        is_timed_by = [headings.suggests_time(column.name) for column in pair]
        has_zeros = any((glimpse_numbers(column) == 0).any() for column in pair)
        are_counts = all(c.gaps.all() or glimpse_counts(c) is not None for c in pair) and not any(
            is_timed_by
        )
        if are_counts and (timed or (rest and (has_zeros or not any(c.gaps.any() for c in pair)))):
            return None
        if flag and not pair[0].gaps.any():
            return None
        if is_timed_by == [True, False] and has_zeros:
            return None
        if not are_counts or not has_zeros:
            return pair
    return _complementary(roles, flag)


def _are_alike(first: Column, second: Column) -> bool:
    """Whether two columns could be times on one scale."""
    one, other = (glimpse_numbers(column) for column in (first, second))
    one, other = one[np.isfinite(one)], other[np.isfinite(other)]
    if not (len(one) and len(other)):
        return False
    return bool(other.min() > 0 and one.min() <= other.max() <= 20 * one.max())


def _is_packed(gaps: Flags) -> bool:
    """Whether all the gaps come last, as under a list."""
    return bool((np.diff(gaps.astype(int)) >= 0).all())


def _complementary(roles: Roles, flag: Column | None) -> tuple[Column, Column] | None:
    """Two columns of which each row fills one, whatever their headings."""
    if any(not c.gaps.any() and headings.mentions_time(c.name) for c in roles.where(is_measured)):
        return None
    partial = roles.where(lambda column: column.gaps.any() and is_numeric(column))
    for first, second in permutations(partial, 2):
        if (first.gaps == second.gaps).any():
            continue
        if flag is None:
            raise DataError(
                f"each row has a time in either {first} or {second}; give "
                + lists_options(first, second)
            )
        is_reversed = "censored" in (headings.role_of(flag.name), *roles.taken)
        role = "censored" if is_reversed and roles.taken.get("event") is not flag else "event"
        outcomes = status.read_outcomes(flag, role, roles.options, [])
        if ((outcomes[glimpsed(len(outcomes))] == Outcome.RUNNING) == first.gaps).all():
            return first, second
    return None


def judge_unnamed_lists(roles: Roles) -> None:
    """Stop at two lists of unequal length, since choosing either would lose the other's units."""
    lists = roles.where(lambda column: is_measured(column) and not numbers_the_rows(column))
    others = [column for column in roles.table.columns if column not in lists]
    if roles.has_times or len(lists) != 2 or not all(map(numbers_the_rows, others)):
        return
    longer, shorter = sorted(lists, key=lambda column: column.gaps.sum())
    is_bound = all(headings.bound_of(c.name) or headings.edge_of(c.name) for c in lists)
    # Beside every unit's age, a detail of the failures is a status.
    is_detail = headings.outcome_of(shorter.name) == "failed" and headings.suggests_time(
        longer.name
    )
    is_covariate = headings.is_measure(shorter.name) and not headings.suggests_time(shorter.name)
    if is_bound or is_detail or is_covariate or not shorter.gaps.any():
        return
    is_alike = _are_alike(longer, shorter) or (
        headings.suggests_time(shorter.name) and _are_alike(shorter, longer)
    )
    if is_alike and _is_packed(shorter.gaps):
        question = (
            f"{shorter} is a shorter list beside {longer}; give {lists_options(longer, shorter)}; "
            f"if it holds no times, give {offer(time=longer)}"
        )
        if shorter.gaps.sum() > 1 or headings.suggests_time(shorter.name):
            raise DataError(question)
        roles.doubts.append(question)


def read_lists(roles: Roles, values: Values, outcomes: Outcomes | None) -> Rows:
    for role in _LISTS:
        if not roles.has(role):
            raise DataError(f"cannot tell which is the {role} column; give {option(role)}")
    columns = roles.taken["failure_times"], roles.taken["suspension_times"]
    failures, suspensions = values["failure_times"], values["suspension_times"]
    has_failure, has_suspension = ~np.isnan(failures), ~np.isnan(suspensions)
    if outcomes is None and _is_one_unit_a_row(roles, values):
        outcomes = has_failure.astype(np.int8)
    if outcomes is not None:
        failed = outcomes != Outcome.RUNNING
        remedy = "the status is a failure, which needs its time here"
        columns[0].refuse(failed & ~has_failure, f"but {remedy}", remedy)
        columns[0].refuse(~failed & has_failure & ~has_suspension, "which contradicts the status")
        columns[1].refuse(~failed & ~has_suspension, f"but {NEEDS_AGE}", NEEDS_AGE)
        return Rows(np.where(failed, failures, suspensions), failed)
    parts = []
    for column, times, role in zip(
        columns, (failures, suspensions), ("failures", "suspensions"), strict=True
    ):
        rows, count = np.flatnonzero(~np.isnan(times)), values.get(role)
        if count is not None:
            column.refuse(np.isnan(times) & (count > 0), "but its units are counted", NEEDS_AGE)
            counts = roles.taken[role]
            counts.refuse(
                ~np.isnan(times) & counts.where(status.is_open_end),
                "",
                "a time of one unit counts 1",
            )
            count = count[rows]
        parts.append(Rows(times[rows], np.full(len(rows), role == "failures"), None, count, rows))
    return from_counts(*parts)


def _is_one_unit_a_row(roles: Roles, values: Values) -> bool:
    """Whether a row is a unit, as opposed to a place in two separate lists."""
    failures, others = roles.taken["failure_times"], roles.taken["suspension_times"]
    has_failure, has_suspension = (~np.isnan(values[role]) for role in _LISTS)
    if not roles.is_open(*STATUS_ROLES) or roles.has("failures", "suspensions"):
        return False
    if not (has_failure & has_suspension).any():
        return True
    is_chosen = "suspension_times" in roles.options.columns
    if headings.is_last_sighting(others.name) or (
        headings.outcome_of(others.name) != "running" and not is_chosen
    ):
        return True
    is_bare = all(map(numbers_the_rows, roles.unused))
    # A unit's failure would come no later than the end of the watch on it.
    is_apart = not (values["failure_times"] <= values["suspension_times"])[has_failure].all()
    if (
        _is_packed(~has_failure)
        and _is_packed(~has_suspension)
        and (is_bare or is_apart or is_chosen)
    ):
        if has_failure.all() and has_suspension.all() and not is_chosen:
            roles.doubts.append(
                f"{failures} and {others} were read as two lists, with a unit in every cell; "
                f"{offer(failure_times=failures, suspension_times=others)} confirms it"
            )
        return False
    raise DataError(
        f"some rows have a time in both {failures} and {others}; give {option('event', 'none')} if "
        f"each cell is a unit, or {offer(event=failures)} if each row is a unit, which failed if "
        "it has a failure time",
        int((has_failure & has_suspension).argmax()),
    )
