"""The numbers in the columns that have a role, in the plan's notation."""

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, numerals, status
from pm_lifedist._data.reader.cells.table import Column, is_gap
from pm_lifedist._data.reader.messages import NEEDS_AGE, option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.roles import ROLES, Role
from pm_lifedist._numerics.namespace import Floats


def parse(plan: ReadingPlan, role: Role) -> Floats:
    """A role's number on each row. Dates are in seconds, and durations in the plan's unit."""
    return plan[role].remember(role, lambda: _parse(plan, role))


def parse_if_any(plan: ReadingPlan, role: Role) -> Floats | None:
    return parse(plan, role) if plan.has(role) else None


def dated_roles(plan: ReadingPlan) -> list[Role]:
    """The roles that hold dates, and not the readings of a meter."""
    has_dates = plan.has("start") and dates.holds_dates(plan["start"])
    return [role for role in ("start", "end", "as_of") if has_dates and plan.has(role)]


def _parse(plan: ReadingPlan, role: Role) -> Floats:
    column, traits, notation = plan[role], ROLES[role], plan.notation
    if role == "time" and role in plan.sums:
        return _added_ages(plan, plan.sums[role])
    if role in plan.sums:
        return np.sum([parse_counts(plan, part, 0) for part in plan.sums[role]], axis=0)
    if role == "time" and notation.marked is not None:
        column = notation.marked.time
    if dates.holds_durations(column):
        return dates.read_durations(column) / dates.seconds_in(str(notation.unit))
    if role in dated_roles(plan):
        return dates.read_dates(column, notation.date_order or "dmy")
    if traits.holds == "counts":
        return parse_counts(plan, column, traits.if_empty)
    remedy = "a unit watched from new has entry 0" if role == "entry" else _needs_age(plan)
    is_open = status.is_open_end if traits.holds == "ends" else is_gap
    return numerals.read_numbers(column, notation.decimal, traits.if_empty, remedy, is_open)


def parse_counts(plan: ReadingPlan, column: Column, if_empty: float | None) -> Floats:
    remedy = "a row of one unit counts 1"
    counts = numerals.read_numbers(column, plan.notation.decimal, if_empty, remedy)
    if column.position in plan.table.merged:
        column.refuse(
            np.append(counts[:-1] == counts[1:], False),
            "in a column with cells merged over several rows, so a count may be for each row "
            "or for all; give each row a count of its own",
        )
    return counts


def _added_ages(plan: ReadingPlan, parts: list[Column]) -> Floats:
    for part in parts:
        if not dates.seconds_of(part.name):
            raise DataError(f"{part} needs a unit such as months in its heading to be added")
    seconds, decimal = dates.seconds_in(str(plan.notation.unit)), plan.notation.decimal
    is_empty = np.all([part.where(is_gap) for part in parts], axis=0)
    parts[0].require(is_empty, NEEDS_AGE)
    ages = [numerals.read_numbers(part, decimal, 0) for part in parts]
    scales = [dates.seconds_of(part.name) / seconds for part in parts]
    return np.sum([age * scale for age, scale in zip(ages, scales, strict=True)], axis=0)


def _needs_age(plan: ReadingPlan) -> str:
    if sum(map(dates.holds_dates, plan.table.columns)) < 2:
        return NEEDS_AGE
    remedy = f"give {option('start')}, {option('end')} and {option('as_of')}"
    return f"{NEEDS_AGE}; to work that out from dates, {remedy}"
