"""How the cells are written: one unit, decimal mark and order of dates for the whole table."""

from dataclasses import replace

from pm_lifedist._data.reader.cells import censoring_marks, dates, numerals
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.messages import listing
from pm_lifedist._data.reader.plan import Notation, ReadingPlan
from pm_lifedist._data.reader.read.numbers import dated_roles, parse
from pm_lifedist._data.reader.roles import ROLES
from pm_lifedist._data.reader.words import headings


def find_notation(plan: ReadingPlan, notes: list[str]) -> ReadingPlan:
    options = plan.options
    numeric_roles = [role for role in plan.columns if ROLES[role].holds != "labels"]
    columns: dict[str, Column] = {role: plan[role] for role in numeric_roles}
    marked = None
    if plan.has("time") and "time" not in plan.sums:
        marked = censoring_marks.take_marks(plan["time"], options, notes)
    if marked is not None:
        columns |= {"time": marked.time, "since": marked.since}

    unit, date_order = options.unit or _unit_in_heading(plan), None
    dated = [columns.pop(role) for role in dated_roles(plan)]
    durations = [column for column in (*dated, *columns.values()) if dates.holds_durations(column)]
    if dated or durations:
        unit = unit or "days"
        dates.seconds_in(unit)  # Refuses a unit such as miles.
        if dated:
            date_order = dates.find_order(dated, options.date_order, notes)
        notes.append(f"durations in {unit}")
    for column in durations:
        dates.read_durations(column)  # Report a bad cell before asking about the decimal mark.

    numeric = [column for column in columns.values() if column not in durations]
    numeric += [part for parts in plan.sums.values() for part in parts[1:]]
    decimal = options.decimal or numerals.find_decimal(numeric, plan.unused, plan.table.delimiter)
    plan = replace(plan, notation=Notation(unit, decimal, date_order, marked))
    for role, parts in plan.sums.items():
        parse(plan, role)  # Report a bad cell before asking about the other columns.
        notes.append(f"added up {listing(parts)}")
    if not options.decimal and (remark := numerals.remark_on(decimal, numeric)):
        notes.append(remark)
    return plan


def _unit_in_heading(plan: ReadingPlan) -> str | None:
    """The unit of the times. An age in parts is given in the smallest of their units."""
    if "time" in plan.sums:
        return headings.unit_of(min((c.name for c in plan.sums["time"]), key=dates.seconds_of))
    column = plan.columns.get("time") or plan.columns.get("failure_times")
    return headings.unit_of(column.name) if column else None
