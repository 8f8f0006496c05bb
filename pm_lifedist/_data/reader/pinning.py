"""The options that state a plan, so that a script can read later files in the same way.

Only what the table showed is stated. An option that would answer for a column or a value that a
later file brings is left out: "none" for a role, or `failed` without `running`.
"""

import numpy as np

from pm_lifedist._data.reader.cells import dates, numerals, status
from pm_lifedist._data.reader.cells.status import Outcome
from pm_lifedist._data.reader.cells.table import Column, is_gap
from pm_lifedist._data.reader.guess.status_columns import choose_status
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.numbers import parse
from pm_lifedist._data.reader.roles import LIST_ROLES, ROLES, STATUS_ROLES, Role
from pm_lifedist._data.reader.words import headings


def inferred_options(plan: ReadingPlan) -> dict[str, object]:
    """The options for what was inferred. The caller's own belong on top of them."""
    roles = [role for role in plan.columns if _can_state(plan, role)]
    options: dict[str, object] = {role: _handle(plan, plan[role]) for role in roles}
    if plan.row_is_unit and not plan.is_stated("suspension_times"):
        options |= _unit_on_each_row(plan)
    if plan.status in STATUS_ROLES and plan.status in options:
        options |= _status_words(plan, plan[plan.status])
    if plan.chart is not None:
        options |= {"warranty": plan.chart.warranty, "zeros_before": plan.chart.zeros_before}
    options |= {"unit": plan.notation.unit, "decimal": _decimal(plan), "date_order": _order(plan)}
    return options | plan.table.inferred


def _handle(plan: ReadingPlan, column: Column) -> str | int:
    is_unique = plan.table.matching(column.name) == [column]
    return column.name if column.name not in ("", "all") and is_unique else column.position


def _can_state(plan: ReadingPlan, role: Role) -> bool:
    """Whether the role's keyword would read its column just as the guess did."""
    if role == "as_of":
        return isinstance(_handle(plan, plan[role]), str)
    if role == "cause":
        # Once stated, failure modes are the status too, unless another column is.
        return choose_status(plan).status == plan.status
    if role == "event" and plan[role] in plan.also_covariates:
        return False
    return ROLES[role].has_keyword


def _unit_on_each_row(plan: ReadingPlan) -> dict[str, object]:
    """Options that keep a row of two lists as one unit. Stating both lists would make it two."""
    failures, others = (parse(plan, role) for role in LIST_ROLES)
    has_both = (~np.isnan(failures) & ~np.isnan(others)).any()
    if has_both or not headings.names_only(plan["suspension_times"].name, "running"):
        return {"event": _handle(plan, plan["failure_times"])}
    # No row has both times, so leave this column unstated: its heading will find it again.
    return {"suspension_times": None}


def _status_words(plan: ReadingPlan, column: Column) -> dict[str, object]:
    """The words for both outcomes, so that any other word stops the reading.

    Flags and codes need none, since the role says what they mean. Beside failure modes, the words
    would silence the check of one column against the other.
    """
    if plan.options.names_outcomes or plan.has("cause") or dates.holds_dates(column):
        return {}
    if not status.explains_itself(column, loosely=True) or any(map(is_gap, column.distinct)):
        return {}
    spellings = {status.label(cell): str(cell) for cell in reversed(column.distinct)}
    meanings = status.words_for(set(spellings), loosely=True)
    failed = sorted(cell for text, cell in spellings.items() if meanings[text] == Outcome.FAILED)
    running = sorted(cell for text, cell in spellings.items() if meanings[text] == Outcome.RUNNING)
    if len(failed) + len(running) < len(spellings):
        return {}
    return {"failed": ",".join(failed), "running": ",".join(running)}


def _decimal(plan: ReadingPlan) -> str | None:
    """The decimal mark, unless it is a point only because no number has a mark."""
    cells = (cell for column in plan.columns.values() for cell in column.sample)
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    is_shown = plan.notation.decimal == "," or any(map(numerals.is_number, marked))
    return plan.notation.decimal if is_shown else None


def _order(plan: ReadingPlan) -> str | None:
    """The order of day and month, unless the caller wrote `as_of` in another."""
    order, as_of = plan.notation.date_order, plan.options.as_of
    if order and dates.is_date(as_of) and np.isnan(dates.timestamp(as_of, order)):
        return None
    return order
