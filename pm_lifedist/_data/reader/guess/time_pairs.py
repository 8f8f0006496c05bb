"""What two columns of times may be: the ends of a span, two lists, parts, or R's Surv."""

from itertools import pairwise, permutations, starmap

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.status import Outcome
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.messages import listing, option
from pm_lifedist._data.reader.plan import ReadingPlan, offer, offer_sum
from pm_lifedist._data.reader.read.layouts import time_forms
from pm_lifedist._data.reader.roles import STATUS_ROLES
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Floats

# The share of spans that must end where another begins.
_MOSTLY = 0.6
# No part of an age is finer than the days of a year.
_DAYS_IN_YEAR = 366
# Among more columns than this, some pair is in order by chance.
_MOST_PAIRED = 5
# The ranges of fewer rows than this may overlap by chance.
_FEWEST_OVERLAPPING = 4
_SURV_HEADINGS = (("time", "time2"), ("tstart", "tstop"))


def are_ordered(first: Column, second: Column) -> bool:
    """Whether the second is never less than the first, open ends aside."""
    low, high = glimpse_numbers(first), glimpse_numbers(second)
    return bool((low < high).any() and not ((low > high) & (high > 0)).any())


def has_open_ends(column: Column) -> bool:
    values = glimpse_numbers(column)
    return bool(np.isinf(values).any() or (values == -1).any() or "*" in column.glimpse)


def are_inspections(lower: Column, upper: Column) -> bool:
    return are_consecutive(np.nan_to_num(glimpse_numbers(lower)), glimpse_numbers(upper))


def are_consecutive(low: Floats, high: Floats) -> bool:
    """Whether the spans follow one another, as those of a schedule of inspections do."""
    ends = high[np.isfinite(high) & (high > low)]
    followed = int(np.isin(ends, low).sum())
    return len(ends) > 1 and followed >= max(len(ends) - 1, _MOSTLY * len(ends))


def may_be_entry(column: Column, lower: Column) -> bool:
    """Whether a column is never above the lower bounds, those of left-censored rows aside."""
    entry, low = glimpse_numbers(column), glimpse_numbers(lower)
    return bool((entry >= 0).all() and (entry < low).any() and not (entry > low)[low > 0].any())


def are_ever_equal(first: Column, second: Column) -> bool:
    return bool((glimpse_numbers(first) == glimpse_numbers(second)).any())


def span_options(plan: ReadingPlan, first: Column, second: Column) -> str:
    bounds = f"{offer(lower=first, upper=second)} if each failure lies between them"
    ages = f"{offer(entry=first, time=second)} if they are ages at entry and at exit"
    difference = f"{offer(start=first, end=second)} if the lifetime is their difference"
    is_schedule = are_ever_equal(first, second) and are_inspections(first, second)
    if first.gaps.any() or has_open_ends(second) or is_schedule:
        return bounds
    if second.gaps.any():
        return f"{bounds}, or {difference}"
    # Between bounds, a unit still running would have an open end or the same age twice.
    if plan.named(*STATUS_ROLES) and not are_ever_equal(first, second):
        return f"{ages}, or {difference}"
    return f"{ages}, {difference}, or {bounds}"


def lists_options(first: Column, second: Column) -> str:
    return ", or ".join(
        f"{offer(failure_times=one, suspension_times=other)} if {one} lists failures and the "
        "other units still running"
        for one, other in permutations((first, second))
    )


def refuse_parts(plan: ReadingPlan, times: list[Column]) -> None:
    """Stop at an age that is split over columns, such as years and months."""
    for time in times:
        parts = [c for c in plan.where(holds_numbers) if _differ_in_unit(c, time)]
        parts = sorted([time, *parts], key=lambda column: -dates.seconds_of(column.name))
        if len(parts) > 1 and all(starmap(_is_remainder, pairwise(parts))):
            raise DataError(
                f"{listing(parts)} may be the parts of one age; give "
                f"{offer_sum('time', parts)} to add them up, or choose one with {option('time')}"
            )


def _differ_in_unit(one: Column, other: Column) -> bool:
    """Whether two headings are the same but for their units of time."""
    names = one.name, other.name
    units = {dates.seconds_of(name) for name in names if len(name) > 1} - {0}
    return len(units) == 2 and len({*map(headings.stem, names)}) == 1


def _is_remainder(whole: Column, part: Column) -> bool:
    """Whether a column holds what is left over from the whole units in the column before it."""
    if glimpse_counts(whole) is None or part.position != whole.position + 1:
        return False
    names = whole.name, part.name
    most = np.ceil(dates.seconds_of(whole.name) / dates.seconds_of(part.name))
    is_date = any(headings.is_just(n, "calendar") or n.casefold() == "year" for n in names)
    return most <= _DAYS_IN_YEAR and not is_date and not (glimpse_numbers(part) >= most).any()


def refuse_pair(plan: ReadingPlan, columns: list[Column]) -> None:
    """Where two columns look like the ends of one span, choosing either alone would be wrong."""
    if not 1 < len(columns) <= _MOST_PAIRED or not plan.table.has_header:
        return
    for first, second in permutations(columns, 2):
        if len(columns) > 2 and not (has_open_ends(second) or are_inspections(first, second)):
            continue
        if are_ordered(first, second) and _measure_one_thing(first, second):
            remedy = span_options(plan, first, second)
            if first.gaps.any() and not second.gaps.any():
                both = offer(failure_times=first, suspension_times=second)
                remedy += f", or {both} if the first is the age at failure and the second today's"
            if not (second.gaps.any() or has_open_ends(second)):
                flags = plan.named("event")
                status = {"event": flags[0]} if len(flags) == 1 else {}
                alone = " or ".join(offer(time=column, **status) for column in (second, first))
                remedy += f"; if only one of them is a time, give {alone}"
            raise DataError(
                f"{first} is never above {second}, so they may be the ends of a span; give {remedy}"
            )


def _measure_one_thing(first: Column, second: Column) -> bool:
    """Whether two columns measure one thing, by their headings or because their ranges overlap."""
    one, other = (" ".join(vocabulary.words(column.name)) for column in (first, second))
    units = {headings.unit_of(first.name), headings.unit_of(second.name)} - {None}
    if headings.edge_of(first.name) or (len(other) > 2 and other[:3] == one[:3] and len(units) < 2):
        return True
    low, high = glimpse_numbers(first), glimpse_numbers(second)
    overlap = np.nanmax([0, *low]) >= np.nanmin([np.inf, *high])
    has_one_scale = overlap and len(low) >= _FEWEST_OVERLAPPING and len(units) < 2
    return has_open_ends(second) or bool(has_one_scale)


def find_entry_and_exit(plan: ReadingPlan) -> ReadingPlan | None:
    by_name = {column.name.casefold(): column for column in plan.unused}
    flags = [c for c in plan.named("event") if status.labels_of(c.sample) <= status.BOOLEANS]
    for first, second in _SURV_HEADINGS:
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
        if not _holds_surv_codes(codes):
            continue
        timed = plan.headed(lambda n: headings.suggests_time(n) or headings.names_an_end(n))
        times = [column for column in timed if holds_numbers(column) and column is not codes]
        pairs = [(plan["lower"], plan["upper"])] if has_bounds else [*permutations(times, 2)]
        found = [pair for pair in pairs if _agree_with_codes(*pair, codes)]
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
    return _holds_surv_codes(codes) and _agree_with_codes(lower, upper, codes)


def _holds_surv_codes(column: Column) -> bool:
    codes = glimpse_counts(column)
    return codes is not None and bool(codes.min() < codes.max() == Outcome.BETWEEN)


def _agree_with_codes(lower: Column, upper: Column, column: Column) -> bool:
    low, high, codes = map(glimpse_numbers, (lower, upper, column))
    is_span = np.isfinite(high) & (high > low)
    is_interval = codes == Outcome.BETWEEN
    # Where R ignores the second time, people leave it empty, repeat the first, or write 0 or 1.
    is_spare = ~np.isfinite(high) | (high == low) | np.isin(high, (0, 1)) & ~is_span
    is_left = (codes == Outcome.BEFORE) & ~(low > 0)
    return bool(np.where(is_interval, is_span, is_spare | is_left).all())
