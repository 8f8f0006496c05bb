"""From a table to Lifetimes: guess a plan, read by it, and audit the two."""

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._data.reader.audit import charts, hidden_status, second_times, unused_columns
from pm_lifedist._data.reader.cells.table import Table
from pm_lifedist._data.reader.guess import count_column, list_columns, nevada_chart, status_columns
from pm_lifedist._data.reader.guess.notation import find_notation
from pm_lifedist._data.reader.guess.proposal import guess
from pm_lifedist._data.reader.messages import listing
from pm_lifedist._data.reader.options import Options
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read import outcomes
from pm_lifedist._data.reader.read.layouts import OUTCOME_FORMS, TIME_FORMS
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.read.to_lifetimes import to_lifetimes


def assemble(table: Table, options: Options, notes: list[str]) -> tuple[Lifetimes, ReadingPlan]:
    """Read a table, and start `notes` with a description of how each column was used."""
    account: list[str] = []
    plan = guess(table, options)
    plan = plan.doubt(*unused_columns.doubt_workbook(plan))
    plan = find_notation(plan, notes)
    plan = _refine_by_numbers(plan, account)

    time_form, outcome_form = TIME_FORMS[plan.layout.times], OUTCOME_FORMS[plan.layout.outcomes]
    rows = time_form.read(plan, outcomes.read_status(plan, account))
    plan = plan.doubt(*rows.doubts)
    if outcome_form.has_status and rows.origin is None and np.isfinite(rows.time).all():
        plan = _refine_by_rows(plan, rows, account)
    if outcome_form.read:
        rows = outcome_form.read(plan, rows)
        plan = plan.doubt(*rows.doubts)
    data = to_lifetimes(plan, rows, account)

    data.warnings = (*plan.doubts, *hidden_status.doubt_failed_survivors(plan, rows))
    notes[:0] = [", ".join(f"{role} from {c}" for role, c in plan.columns.items()), *account]
    if plan.unused:
        notes.append(f"unused, kept as covariates: {listing(plan.unused)}")
    return data, plan


def _refine_by_numbers(plan: ReadingPlan, account: list[str]) -> ReadingPlan:
    """Settle what a layout leaves open until its numbers can be parsed."""
    if plan.layout.times == "chart":
        plan = nevada_chart.find_returns(plan)
        plan = plan.doubt(*charts.doubt_neighbours(plan))
        plan = nevada_chart.find_chart_times(plan, account)
        return plan.doubt(*charts.doubt_returns(plan))
    if plan.layout.times == "lists":
        return list_columns.find_row_meaning(plan)
    if plan.layout.outcomes == "tallies":
        return plan.doubt(*second_times.doubt_tallies(plan))
    return plan


def _refine_by_rows(plan: ReadingPlan, rows: RowGroups, account: list[str]) -> ReadingPlan:
    """Find the count and the cause, which show only once it is known which rows are failures."""
    plan = plan.doubt(*hidden_status.doubt_status(plan, rows))
    plan = count_column.find_count(plan, rows)
    plan = plan.doubt(*unused_columns.doubt_unused(plan, rows))
    if plan.status is None and rows.failed.all() and not plan.has("upper", "removed"):
        account.append("no status, so every unit failed")
    return status_columns.find_cause(plan, rows.failed)
