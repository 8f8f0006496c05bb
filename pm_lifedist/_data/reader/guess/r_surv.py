"""The two forms of R's Surv(time, time2, event): entry and exit ages, and coded intervals."""

from itertools import permutations

import numpy as np

from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.status import Outcome
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.roles import STATUS_ROLES
from pm_lifedist._data.reader.words import headings

_SPANS = (("time", "time2"), ("tstart", "tstop"))


def find_entry_and_exit(plan: ReadingPlan) -> ReadingPlan | None:
    by_name = {column.name.casefold(): column for column in plan.unused}
    flags = [c for c in plan.named("event") if status.labels_of(c.sample) <= status.BOOLEANS]
    for first, second in _SPANS:
        if flags and first in by_name and second in by_name and plan.is_open("entry"):
            entry, time = by_name[first], by_name[second]
            if (glimpse_numbers(entry) < glimpse_numbers(time)).all():
                if first != "time" and plan.named("time"):
                    return None
                return plan.assign(time=time, entry=entry).doubt(
                    f"{entry} and {time} were read as ages at entry and at exit, as R's Surv "
                    f"takes them; {offer(entry=entry, time=time)} confirms it"
                )
    return None


def find_coded_intervals(plan: ReadingPlan) -> ReadingPlan:
    """Two times beside codes 0 to 3, of which only 3 has a second time beyond its first."""
    chosen = [plan["event"]] if plan.has("event") else []
    has_bounds = plan.has("lower") and plan.has("upper")
    if plan.options.names_outcomes or (time_forms(plan) and not has_bounds):
        return plan
    if not chosen and not plan.is_open(*STATUS_ROLES):
        return plan
    for codes in chosen or plan.headed(headings.suggests_status):
        if not _holds_codes(codes):
            continue
        timed = plan.headed(lambda n: headings.suggests_time(n) or headings.names_an_end(n))
        times = [column for column in timed if holds_numbers(column) and column is not codes]
        pairs = [(plan["lower"], plan["upper"])] if has_bounds else None
        found = [pair for pair in pairs or permutations(times, 2) if _agree(*pair, codes)]
        if len(found) == 1:
            lower, upper = found[0]
            plan = plan.assign(lower=lower, upper=upper, event=codes)
            if not (has_bounds and chosen):
                plan = plan.doubt(
                    f"{codes} was read as R's Surv takes it: 0 is still running, 1 a failure, 2 "
                    "left-censored and 3 between the two times; "
                    f"{offer(lower=lower, upper=upper, event=codes)} confirms it"
                )
            break
    return plan


def has_coded_intervals(plan: ReadingPlan) -> bool:
    if plan.options.names_outcomes or not (plan.has("upper") and plan.has("event")):
        return False
    lower, upper, codes = (plan[role] for role in ("lower", "upper", "event"))
    return _holds_codes(codes) and _agree(lower, upper, codes)


def _holds_codes(column: Column) -> bool:
    codes = glimpse_counts(column)
    return bool(
        codes is not None and codes.max() == Outcome.BETWEEN and codes.min() < Outcome.BETWEEN
    )


def _agree(lower: Column, upper: Column, column: Column) -> bool:
    low, high, codes = map(glimpse_numbers, (lower, upper, column))
    is_span = np.isfinite(high) & (high > low)
    is_interval = codes == Outcome.BETWEEN
    # Where R ignores the second time, people leave it empty, repeat the first, or write 0 or 1.
    is_spare = ~np.isfinite(high) | (high == low) | np.isin(high, (0, 1)) & ~is_span
    is_left = (codes == Outcome.BEFORE) & ~(low > 0)
    return bool(np.where(is_interval, is_span, is_spare | is_left).all())
