"""Finding two lists side by side: the times of failures, and those of units still running."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import numerals
from pm_lifedist._data.reader.cells.column_kinds import is_measured, is_numeric
from pm_lifedist._data.reader.cells.status import Outcome
from pm_lifedist._data.reader.cells.table import Column, glimpsed
from pm_lifedist._data.reader.guess.status_columns import plain_status
from pm_lifedist._data.reader.guess.time_pairs import lists_options
from pm_lifedist._data.reader.messages import option
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.read.numbers import parse
from pm_lifedist._data.reader.read.outcomes import read_outcomes
from pm_lifedist._data.reader.roles import LIST_ROLES, PART_ROLES, STATUS_ROLES, Role
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags

# Survivors may outlast the failures, but times that differ by more than this are on two scales.
_WIDEST_RATIO = 20
_OUTCOMES = ("failed", "running")


def find_lists(plan: ReadingPlan) -> ReadingPlan:
    if plan.has(*LIST_ROLES):
        for role, outcome in zip(LIST_ROLES, _OUTCOMES, strict=True):
            if not plan.has(role):
                plan = plan.take(role, _headed(plan, outcome) or plan.where(is_measured))
    elif time_forms(plan) or plan.has("failures", "suspensions", "removed"):
        return plan
    elif plan.is_open("suspension_times") and (pair := _pair(plan)):
        failures, others = pair
        if headings.is_last_inspection(others.name):
            return plan.assign(lower=others, upper=failures)
        plan = plan.assign(failure_times=failures, suspension_times=others)
    if plan.has("failure_times"):
        counts = plan.headed(headings.is_counted)
        for role, outcome in zip(PART_ROLES, _OUTCOMES, strict=True):
            if plan.is_open(role) and not plain_status(plan):
                found = [c for c in counts if headings.outcome_of(c.name) == outcome]
                plan = plan.take(role, found)
    return plan


def _headed(plan: ReadingPlan, outcome: str) -> list[Column]:
    named = plan.headed(lambda n: headings.names_only(n, outcome) and not headings.is_counted(n))
    return [c for c in named if is_numeric(c) or (c.gaps.all() and outcome == "running")]


def _pair(plan: ReadingPlan) -> tuple[Column, Column] | None:
    """The columns of failure times and of other times, if the table has both."""
    flag = plain_status(plan)
    if flag and any(not c.gaps.any() and is_numeric(c) for c in plan.named("time")):
        return None
    failures, suspensions = _headed(plan, "failed"), _headed(plan, "running")
    tallies = plan.headed(lambda name: headings.is_counted(name) and headings.outcome_of(name))
    rest = [c for c in plan.where(is_measured) if c not in (*failures, *suspensions, *tallies)]
    rest = [c for c in rest if headings.suggests_time(c.name) or not numerals.numbers_the_rows(c)]
    timed = [column for column in rest if headings.suggests_time(column.name)]
    # Only some units have a time of failure, and another column has the last age of the rest.
    if len(failures) == 1 and failures[0].gaps.any():
        is_timed = headings.suggests_time(failures[0].name)
        last = plan.headed(headings.is_last_sighting) + plan.headed(headings.is_last_inspection)
        sightings = [column for column in rest if column in last]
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
        has_zeros = any((numerals.glimpse_numbers(column) == 0).any() for column in pair)
        are_whole = all(c.gaps.all() or numerals.glimpse_counts(c) is not None for c in pair)
        may_count = are_whole and not any(is_timed_by)
        # Beside a column of times, whole numbers are the counts of a life table.
        if may_count and (timed or (rest and (has_zeros or not any(c.gaps.any() for c in pair)))):
            return None
        if flag and not pair[0].gaps.any():
            return None
        if is_timed_by == [True, False] and has_zeros:
            return None
        if not may_count or not has_zeros:
            return pair
    return _complementary(plan, flag)


def _are_alike(first: Column, second: Column) -> bool:
    """Whether two columns could be times on one scale."""
    one, other = (numerals.glimpse_numbers(column) for column in (first, second))
    one, other = one[np.isfinite(one)], other[np.isfinite(other)]
    if not (len(one) and len(other)):
        return False
    return bool(other.min() > 0 and one.min() <= other.max() <= _WIDEST_RATIO * one.max())


def _is_packed(gaps: Flags) -> bool:
    """Whether all the gaps come last, as under a list."""
    return bool((np.diff(gaps.astype(int)) >= 0).all())


def _complementary(plan: ReadingPlan, flag: Column | None) -> tuple[Column, Column] | None:
    """Two columns of which each row fills one, whatever their headings."""
    if any(not c.gaps.any() and headings.mentions_time(c.name) for c in plan.where(is_measured)):
        return None
    partial = plan.where(lambda column: column.gaps.any() and is_numeric(column))
    for first, second in permutations(partial, 2):
        if (first.gaps == second.gaps).any():
            continue
        if flag is None:
            remedy = lists_options(first, second)
            raise DataError(f"each row has a time in either {first} or {second}; give {remedy}")
        is_reversed = "censored" in (headings.role_of(flag.name), *plan.columns)
        role: Role = "event" if plan.columns.get("event") is flag or not is_reversed else "censored"
        outcomes = read_outcomes(plan.take(role, [flag]), role, [], gaps_run=False)
        if ((outcomes[glimpsed(len(outcomes))] == Outcome.RUNNING) == first.gaps).all():
            return first, second
    return None


def doubt_unnamed_lists(plan: ReadingPlan) -> Iterator[str]:
    """Stop at two lists of unequal length, since choosing either would lose the other's units."""
    lists = plan.where(lambda column: is_measured(column) and not numerals.numbers_the_rows(column))
    others = [column for column in plan.table.columns if column not in lists]
    if time_forms(plan) or len(lists) != 2 or not all(map(numerals.numbers_the_rows, others)):
        return
    longer, shorter = sorted(lists, key=lambda column: column.gaps.sum())
    name, is_timed = shorter.name, headings.suggests_time(shorter.name)
    is_bound = all(headings.names_an_end(c.name) for c in lists)
    # Beside a time for every unit, a column filled only for failures is a status.
    is_detail = headings.outcome_of(name) == "failed" and headings.suggests_time(longer.name)
    is_covariate = headings.is_measure(name) and not is_timed
    if is_bound or is_detail or is_covariate or not shorter.gaps.any():
        return
    is_alike = _are_alike(longer, shorter) or (is_timed and _are_alike(shorter, longer))
    if is_alike and _is_packed(shorter.gaps):
        question = (
            f"{shorter} is a shorter list beside {longer}; give {lists_options(longer, shorter)}; "
            f"if it holds no times, give {offer(time=longer)}"
        )
        if shorter.gaps.sum() > 1 or is_timed:
            raise DataError(question)
        yield question


def find_row_meaning(plan: ReadingPlan) -> ReadingPlan:
    """With no status, decide whether a row is one unit, or a place in two separate lists."""
    if plan.status or not all(map(plan.has, LIST_ROLES)):
        return plan
    failures, others = plan["failure_times"], plan["suspension_times"]
    failure_times, other_times = (parse(plan, role) for role in LIST_ROLES)
    has_failure, has_other = ~np.isnan(failure_times), ~np.isnan(other_times)
    if not plan.is_open(*STATUS_ROLES) or plan.has(*PART_ROLES):
        return plan
    has_both, is_chosen = has_failure & has_other, plan.is_stated("suspension_times")
    lists_survivors = is_chosen or headings.outcome_of(others.name) == "running"
    if not has_both.any() or headings.is_last_sighting(others.name) or not lists_survivors:
        return replace(plan, row_is_unit=True)
    is_bare = all(map(numerals.numbers_the_rows, plan.unused))
    # One unit's failure would come no later than the end of its observation.
    is_apart = not (failure_times <= other_times)[has_failure].all()
    are_packed = _is_packed(~has_failure) and _is_packed(~has_other)
    if not (are_packed and (is_bare or is_apart or is_chosen)):
        raise DataError(
            f"some rows have a time in both {failures} and {others}; give "
            f"{option('event', 'none')} if each cell is a unit, or {offer(event=failures)} if each "
            "row is a unit, which failed if it has a failure time",
            int(has_both.argmax()),
        )
    if has_both.all() and not is_chosen:
        assumption = f"{failures} and {others} were read as two lists, with a unit in every cell"
        return plan.assume(assumption, failure_times=failures, suspension_times=others)
    return plan
