"""Finding the columns that count failures and survivors: life tables, inspections, withdrawals."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.column_kinds import holds_times, is_measured
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, numbers_the_rows
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.guess.status_columns import plain_status
from pm_lifedist._data.reader.guess.time_pairs import are_inspections
from pm_lifedist._data.reader.messages import NO_TALLY, listing, option
from pm_lifedist._data.reader.plan import ReadingPlan, offer, offer_sum
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.read.tallies import lost_between_rows
from pm_lifedist._data.reader.roles import PART_ROLES, STATUS_ROLES, TALLY_ROLES, TOTAL_ROLES, Role
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Floats


def _counts(column: Column) -> Floats:
    counts = glimpse_counts(column)
    return np.zeros(len(column.glimpse)) if counts is None else counts


def _holds_counts(column: Column) -> bool:
    return not headings.suggests_time(column.name) and glimpse_counts(column) is not None


def _headed(plan: ReadingPlan, role: Role, outcome: str) -> Column | None:
    if not plan.is_open(role):
        return plan.columns.get(role)
    found = plan.headed(lambda n: headings.outcome_of(n) == outcome and not headings.is_derived(n))
    found = [c for c in found if not headings.bound_of(c.name)]
    found = [c for c in found if _holds_counts(c) or (c.gaps.all() and c.name.endswith("s"))]
    # "Failures" is the sum of "Seal failures" and the like, and "Failure load" is no count.
    found = [column for column in found if headings.is_only_outcome(column.name)] or found
    is_tally = any(_counts(column).max() > 1 for column in found)
    if len(found) > 1 and is_tally and not plain_status(plan):
        raise DataError(
            f"{listing(found)} each seem to count {role}; give {offer_sum(role, found)} if they "
            f"count different units, name the one that counts them all with {option(role)}, or "
            f"give {option(role, 'none')} if none does"
        )
    return found[0] if len(found) == 1 else None


def _parts_of_at_risk(plan: ReadingPlan) -> tuple[Column, Column] | None:
    """The failures and survivors by which the number at risk falls from each row to the next."""
    total, kind = _total(plan, None, plan.unused)
    if total is None or kind != "at_risk" or not plan.is_open(*PART_ROLES):
        return None
    parts = plan.where(lambda c: c is not total and may_count_part(c, total) and _counts(c).any())
    pairs = [
        (failures, survivors)
        for failures, survivors in permutations(parts, 2)
        if headings.outcome_of(survivors.name) == "running" != headings.outcome_of(failures.name)
        and not lost_between_rows(_counts(total), _counts(failures) + _counts(survivors)).any()
    ]
    return pairs[0] if len(pairs) == 1 else None


def _are_stated(plan: ReadingPlan) -> bool:
    return plan.has(*TALLY_ROLES) or plan.all_inspected_once


def find_tallies(plan: ReadingPlan) -> ReadingPlan:
    is_stated = _are_stated(plan)
    has_outcomes = not plan.is_open(*STATUS_ROLES) or plan.options.names_outcomes
    is_ruled_out = has_outcomes or "failures" in plan.declined or plan.has("removed", "end")
    if is_ruled_out and not is_stated:
        return plan
    failures, survivors = _parts_of_at_risk(plan) or (
        _headed(plan, "failures", "failed"),
        _headed(plan, "suspensions", "running"),
    )
    named = tuple(column for column in (failures, survivors) if column)
    has_status = plan.has(*STATUS_ROLES) or (len(named) < 2 and all(map(_is_flag, named)))
    if plan.all_inspected_once and not plan.has(*TALLY_ROLES) and has_status:
        return plan
    others = plan.where(lambda column: column not in named)
    has_times = time_forms(plan) or any(map(holds_times, others))
    if not is_stated and (plain_status(plan, named) or not has_times):
        return plan
    total, kind = _total(plan, failures or survivors, others)
    if not named and not is_stated:
        if total and kind != "total":
            _refuse_unnamed_part(plan, total, kind)
        return plan
    if is_stated and not failures and not (survivors and total):
        parts = [c for c in others if c is not total and may_count_part(c, total)]
        if not parts:
            remedy = option("failures")
            raise DataError(f"cannot tell which column counts the failures; give {remedy}")
        plan = plan.take("failures", parts)
        failures = parts[0]
    if failures and survivors:
        return _take_both(plan, failures, survivors, total, kind)
    if total and (is_stated or kind != "total" or not _is_flag(named[0])):
        return _take_with_total(plan, failures, survivors, total, kind)
    if failures and is_stated:
        return plan.assign(failures=failures)
    if failures and not _is_flag(failures) and headings.is_only_outcome(failures.name):
        return _take_failures_alone(plan, failures, others)
    return plan


def _is_flag(column: Column) -> bool:
    labels = status.labels_of(column.sample)
    is_coded = labels <= {"1", "2"} and headings.role_of(column.name) is not None
    return is_coded or labels <= status.BOOLEANS


def may_count_part(column: Column, total: Column | None) -> bool:
    if not _holds_counts(column) or headings.is_measure(column.name) or numbers_the_rows(column):
        return False
    return total is None or bool((_counts(column) <= _counts(total)).all())


def _total(plan: ReadingPlan, part: Column | None, rest: list[Column]) -> tuple[Column | None, str]:
    """The column that counts all of a row's units, and its kind as in `headings.total_of`."""
    for role in TOTAL_ROLES:
        if plan.has(role):
            return plan[role], role
    for kind in "inspected", "at_risk", "total":
        for column in rest if kind not in plan.declined else ():
            if headings.total_of(column.name) != kind or not _holds_counts(column):
                continue
            is_enough = part is None or (_counts(part) <= _counts(column)).all() or kind != "total"
            if is_enough and _counts(column).max() > 1 and not numbers_the_rows(column):
                return column, kind
    return None, ""


def _refuse_unnamed_part(plan: ReadingPlan, total: Column, kind: str) -> None:
    for part in plan.where(lambda column: column is not total and may_count_part(column, total)):
        raise DataError(
            f"{part} may count the failures among the units in {total}; give "
            f"{offer(failures=part, **{kind: total})} if it does, or {option('failures', 'none')}"
        )


def _take_both(
    plan: ReadingPlan, failures: Column, survivors: Column, total: Column | None, kind: str
) -> ReadingPlan:
    failed, running = _counts(failures), _counts(survivors)
    if not _are_stated(plan) and _is_flag(survivors) and headings.role_of(survivors.name):
        if _is_flag(failures) or ((failed == 0) & (running == 0)).any():
            return plan
        raise DataError(
            f"{failures} and {survivors} may count units; give "
            f"{offer(failures=failures, suspensions=survivors)} if they do, or "
            f"{offer(censored=survivors)} if each row is one unit"
        )
    plan = plan.assign(failures=failures, suspensions=survivors)
    if total and kind == "inspected" and (_counts(total) == failed + running).all():
        return plan.assign(inspected=total)
    is_followed = total and not lost_between_rows(_counts(total), failed + running).any()
    if total and kind != "inspected" and len(failed) > 1 and is_followed:
        return plan.assign(at_risk=total)
    if plan.is_stated("suspensions", "inspected"):
        return plan
    if len(failed) > 2 and (running[:-1] - failed[1:] == running[1:]).all():
        others: dict[Role, Column] = {r: c for r, c in plan.columns.items() if r != "suspensions"}
        plan = replace(plan, columns=others).assign(remaining=survivors)
        return plan.doubt(
            f"{survivors} falls by each row's failures, so only its last value was taken as units "
            f"still running; give {offer(suspensions=survivors)} if each row's units are new ones"
        )
    if headings.has(survivors.name, "sound", "negation") and not _is_flag(survivors):
        raise DataError(
            f"{failures} may count units found failed at a single inspection; give "
            f"{option('inspected', 'all')} if they failed at some earlier age, or "
            f"{offer(suspensions=survivors)} if they failed at the row's time"
        )
    return plan


def _take_with_total(
    plan: ReadingPlan, failures: Column | None, survivors: Column | None, total: Column, kind: str
) -> ReadingPlan:
    role: Role = "failures" if failures else "suspensions"
    part = failures or survivors
    assert part is not None
    may_follow = failures and (lost_between_rows(_counts(total), _counts(part)) >= 0).all()
    is_inspected = kind == "inspected" and not (may_follow and "test" in total.name.casefold())
    is_clear = plan.has(*TOTAL_ROLES) or kind == "at_risk" or is_inspected
    if not is_clear and (may_follow or not plan.has(role)):
        if failures is None and kind == "total":
            return plan
        remedy = f"{offer(**{role: part}, inspected=total)} if each unit was inspected once"
        if may_follow:
            remedy += f", or {offer(failures=part, at_risk=total)} if one group was followed"
        raise DataError(f"{part} seems to count some of the units in {total}; give {remedy}")
    return plan.assign(**{role: part, "inspected" if kind == "total" else kind: total})


def _take_failures_alone(plan: ReadingPlan, failures: Column, others: list[Column]) -> ReadingPlan:
    columns = [*plan.columns.values(), *others]
    ends = [c for c in columns if headings.names_an_end(c.name)]
    unknown = [c for c in others if len(columns) > 1 and c not in ends and may_count_part(c, None)]
    if len(ends) == 2 and are_inspections(*ends) and not unknown:
        return plan.assign(failures=failures)
    if headings.has(failures.name, "flaws"):
        return plan
    remedy = f"{offer(failures=failures)} if it does and there are no other units"
    for other in unknown[-1:]:
        remedy = f"{offer(failures=failures, suspensions=other)} if that counts units still running"
        if (_counts(failures) <= _counts(other)).all():
            remedy += f", {offer(failures=failures, inspected=other)} if it counts units inspected"
    if len(lists := [c for c in columns if is_measured(c)]) == 1 and not time_forms(plan):
        both = offer(failure_times=failures, suspension_times=lists[0])
        remedy += f", {both} if they list the times of failures and of units still running"
    raise DataError(f"{failures} may count the failures on each row; give {remedy}, or {NO_TALLY}")


def find_removed(plan: ReadingPlan) -> ReadingPlan:
    """Survivors withdrawn at each failure of a progressively censored test."""
    if not plan.is_open("removed") or plan.has(*TALLY_ROLES) or not plan.has("time"):
        return plan
    flag = plain_status(plan)
    for column in filter(_holds_counts, plan.headed(lambda name: headings.has(name, "withdrawal"))):
        if flag is not None and flag is not column:
            all_failed = status.labels_of(flag.sample) <= {"1", "true", "yes", "f", "failed"}
        else:
            all_failed = not status.holds_status(column)
        if all_failed and headings.outcome_of(column.name) == "running":
            plan = plan.assign(removed=column)
    return plan
