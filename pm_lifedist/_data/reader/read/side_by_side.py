"""The times of failures in one column, and those of units still running in another."""

from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.status import Outcome, Outcomes
from pm_lifedist._data.reader.cells.table import NEEDS_AGE
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.numbers import parse, parse_if_any
from pm_lifedist._data.reader.read.rows import RowGroups, from_counts, with_outcome
from pm_lifedist._data.reader.roles import LIST_ROLES, PART_ROLES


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
        columns[0].require(
            failed & ~has_failure, "the status is a failure, which needs its time here"
        )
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
