"""Tables whose rows count failures and survivors: life tables, inspections and withdrawals."""

from dataclasses import replace

import numpy as np

from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.numbers import parse, parse_if_any
from pm_lifedist._data.reader.read.rows import RowGroups, from_counts, with_outcome
from pm_lifedist._data.reader.roles import TOTAL_ROLES
from pm_lifedist._numerics.namespace import Floats


def lost_between_rows(at_risk: Floats, leaving: Floats) -> Floats:
    """How many units go missing between each row and the next."""
    return (at_risk - leaving)[:-1] - at_risk[1:]


def read_tallies(plan: ReadingPlan, spans: RowGroups) -> RowGroups:
    """Turn each row's time or interval into its failures and its units still running."""
    rows, doubts = len(spans.time), []
    failures, survivors = parse_if_any(plan, "failures"), parse_if_any(plan, "suspensions")
    total = next((role for role in TOTAL_ROLES if plan.has(role)), None)
    if total and failures is None:
        failures = parse(plan, total) - parse(plan, "suspensions")
    assert failures is not None
    if plan.is_cumulative:
        failures = np.diff(failures, prepend=0)
        plan["failures"].refuse(failures < 0, "but a running total cannot fall; correct it")
        doubts.append(f"{plan['failures']} was taken as a running total of one group")
        if total and np.ptp(parse(plan, total)) == 0:
            survivors = np.append(np.zeros(rows - 1), parse(plan, total)[-1] - failures.sum())
            plan[total].refuse(survivors < 0, "which is fewer than the failures")
            total = None
    if total:
        survivors = parse(plan, total) - failures
        too_few = (survivors < 0) | (failures < 0)
        plan[total].refuse(too_few, "which is fewer than the row's other count")
    if total == "at_risk":
        at_risk = parse(plan, total)
        survivors = np.append(lost_between_rows(at_risk, failures), at_risk[-1] - failures[-1])
        plan[total].refuse(
            np.append(False, survivors[:-1] < 0),
            "which is more than were left on the row above; the rows must follow one group in "
            "order of age",
        )
    elif plan.has("remaining"):
        survivors = np.append(np.zeros(rows - 1), parse(plan, "remaining")[-1])
    elif survivors is None:
        survivors = np.zeros(rows)
    since = spans.since
    if total == "inspected" or plan.all_inspected_once:
        since = np.zeros(rows)
    elif since is not None and (spans.failed & (since < spans.time) & (survivors > 0))[:-1].any():
        doubts.append("units that left during an interval were taken as running to its end")
    # The units on a row with no upper bound had not failed, whichever column counts them.
    survivors = survivors + np.where(spans.failed, 0, failures)
    failed = RowGroups(spans.time, np.ones(rows, bool), since, np.where(spans.failed, failures, 0))
    groups = from_counts(failed, with_outcome(spans.time, False, survivors))
    return replace(groups, doubts=tuple(doubts))


def add_removed(plan: ReadingPlan, rows: RowGroups) -> RowGroups:
    """The rows in order of time, and then the groups withdrawn, as in `from_progressive`."""
    removed, count = parse(plan, "removed"), parse_if_any(plan, "count")
    order = np.argsort(rows.time, kind="stable")
    groups = order[removed[order] != 0]
    origin = np.append(order, groups)
    failed = np.append(rows.failed[order], np.zeros(len(groups), bool))
    since = None if rows.since is None else rows.since[origin]
    count = np.append(np.ones(len(order)) if count is None else count[order], removed[groups])
    return RowGroups(rows.time[origin], failed, since, count, origin)
