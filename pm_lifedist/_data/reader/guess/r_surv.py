"""The two forms of R's Surv(time, time2, event): entry and exit ages, and coded intervals."""

from itertools import permutations

import numpy as np

from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.status import Outcome
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles, offer
from pm_lifedist._data.reader.words import headings

_SPANS = (("time", "time2"), ("tstart", "tstop"))


def take_entry_and_exit(roles: Roles) -> bool:
    by_name = {column.name.casefold(): column for column in roles.unused}
    flags = [
        c for c in roles.named("event") if status.labels_of(c.sample) <= {"0", "1", "true", "false"}
    ]
    for first, second in _SPANS:
        if flags and first in by_name and second in by_name and roles.is_open("entry"):
            entry, time = by_name[first], by_name[second]
            if (glimpse_numbers(entry) < glimpse_numbers(time)).all():
                if first != "time" and roles.named("time"):
                    return False
                roles.taken |= {"time": time, "entry": entry}
                roles.doubts.append(
                    f"{entry} and {time} were read as ages at entry and at exit, as R's Surv "
                    f"takes them; {offer(entry=entry, time=time)} confirms it"
                )
                return True
    return False


def find_coded_intervals(roles: Roles) -> None:
    """Two times beside codes 0 to 3, of which only 3 has a second time beyond its first."""
    chosen = [roles.taken["event"]] if roles.has("event") else []
    has_bounds = roles.has("lower") and roles.has("upper")
    if roles.options.names_outcomes or (roles.has_times and not has_bounds):
        return
    if not chosen and not roles.is_open(*STATUS_ROLES):
        return
    for codes in chosen or roles.where(lambda column: headings.suggests_status(column.name)):
        if not _holds_codes(codes):
            continue
        times = [c for c in roles.where(holds_numbers) if c is not codes and _may_be_time(c.name)]
        pairs = [(roles.taken["lower"], roles.taken["upper"])] if has_bounds else None
        found = [pair for pair in pairs or permutations(times, 2) if _agree(*pair, codes)]
        if len(found) == 1:
            lower, upper = found[0]
            roles.taken |= {"lower": lower, "upper": upper, "event": codes}
            if not (has_bounds and chosen):
                roles.doubts.append(
                    f"{codes} was read as R's Surv takes it: 0 is still running, 1 a failure, 2 "
                    "left-censored and 3 between the two times; "
                    f"{offer(lower=lower, upper=upper, event=codes)} confirms it"
                )
            return


def has_coded_intervals(roles: Roles) -> bool:
    if roles.options.names_outcomes or not (roles.has("upper") and roles.has("event")):
        return False
    lower, upper, codes = (roles.taken[role] for role in ("lower", "upper", "event"))
    return _holds_codes(codes) and _agree(lower, upper, codes)


def _may_be_time(name: str) -> bool:
    return bool(headings.suggests_time(name) or headings.bound_of(name) or headings.edge_of(name))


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
