"""Finding the lifetimes: in one column, between two bounds, or between two dates."""

from itertools import pairwise, permutations, product

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.column_kinds import holds_times, is_measured, is_numeric
from pm_lifedist._data.reader.cells.numerals import glimpse_numbers, holds_numbers, numbers_the_rows
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.guess import time_pairs
from pm_lifedist._data.reader.messages import listing, option
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.layouts import TIME_FORMS, time_forms
from pm_lifedist._data.reader.roles import Role
from pm_lifedist._data.reader.words import headings, vocabulary

# The settings of a test have at most this many levels.
_FEW_LEVELS = 6
# Lifetimes seldom repeat: over a quarter of the rows, counting at most 40, are distinct.
_ROWS_JUDGED, _LEAST_DISTINCT = 40, 1 / 4
# Lifetimes have at least this many times the levels of a setting.
_LEVELS_RATIO = 3
_READINGS = vocabulary.section("heading_words")["reading"]


def find_times(plan: ReadingPlan) -> ReadingPlan:
    if isinstance(as_of := plan.options.as_of, str) and not as_of.isdecimal():
        plan = plan.take("as_of", plan.where(lambda c: c.name and c in plan.table.matching(as_of)))
    plan = _fill(plan, time_forms(plan)[0]) if time_forms(plan) else _find_form(plan)
    if plan.has("end") and not plan.has("as_of") and dates.has_open_dates(plan["end"]):
        return plan.take("as_of", plan.where(_is_last_sighting))
    return plan


def _fill(plan: ReadingPlan, form: str) -> ReadingPlan:
    """Find a column for each role of a time form that has none yet."""
    for role in TIME_FORMS[form].roles:
        if not plan.has(role):
            plan = plan.take(role, _candidates(plan, role))
        if not plan.has(role):
            raise DataError(f"cannot tell which is the {role} column; {_remedy(plan, role)}")
    return plan


def _remedy(plan: ReadingPlan, role: Role) -> str:
    table = plan.table
    remedy = f"choose from {listing(table.columns)} with {option(role)}"
    if role != "time":
        return remedy
    if any(map(dates.holds_dates, plan.unused)):
        return f"{remedy}, or give dates with {option('start')} and {option('end')}"
    if not table.has_header and table.delimiter:
        return f"{remedy}, or give {option('time', 'all')} if every number is a failure time"
    measured = plan.where(is_measured)
    # Beside a status, each row is one unit.
    if len(measured) == 2 and len(table.columns) <= 3 and not plan.where(status.holds_status):
        return f"{remedy}, or give {time_pairs.lists_options(*measured)}"
    return remedy


def _candidates(plan: ReadingPlan, role: Role) -> list[Column]:
    if role == "time":
        found = _named_times(plan) or _only_numbers(plan) or _hinted_times(plan)
        time_pairs.refuse_parts(plan, found)
        if len(found) == 1:
            _refuse_bounds_beside(plan, found[0])
            found = plan.where(lambda c: c is found[0] or _may_be_life_too(plan, c, found[0]))
        if len(found) != 1:
            time_pairs.refuse_pair(plan, found or plan.where(is_measured))
        return found
    if role in ("lower", "upper"):
        return plan.named(role) or plan.headed(lambda name: headings.bound_of(name) == role)
    named = plan.headed(lambda name: headings.stated_date_role(name) == role)
    hinted = plan.headed(lambda name: headings.hinted_date_role(name) == role)
    dated = [c for c in named if dates.holds_dates(c)] or [*filter(dates.holds_dates, hinted)]
    if role == "end" and not dated and any(map(dates.holds_dates, plan.table.columns)):
        dated = [column for column in named if column.gaps.all()]
    if role == "end" and len(dated) > 1:
        dated = [column for column in dated if dates.is_failure_date(column)] or dated
    return dated or [c for c in named if is_numeric(c) and _heads_readings(plan, c.name)]


def _heads_readings(plan: ReadingPlan, name: str) -> bool:
    words = vocabulary.words(name)
    return words[0] in _READINGS or ("year" in words and not _named_times(plan))


def _may_be_life_too(plan: ReadingPlan, column: Column, time: Column) -> bool:
    """Whether a column could be the lifetime as well as the one that the headings point to."""
    name = column.name
    if _is_plain_time(time.name) or not is_numeric(column) or _has_other_role(column):
        return False
    is_life, is_measure = headings.names_a_life(time.name), headings.is_measure(name)
    is_another_time = headings.suggests_time(name) and not (is_life or is_measure)
    if is_another_time or headings.may_name_a_life(name):
        return True
    values = glimpse_numbers(column)
    values = values[~np.isnan(values)]
    levels = len(set(values))
    if (values < 0).any() or levels <= _LEAST_DISTINCT * min(len(column.glimpse), _ROWS_JUDGED):
        return False
    if not is_life and time.name.casefold() != "t":
        if headings.suggests_time(name) or headings.has(name, "use"):
            return True
        if not headings.is_usually_a_life(time.name):
            return not is_measure
    # Under any heading, a few levels may be the settings of a test.
    return not is_measure and len(set(time.sample)) <= min(_FEW_LEVELS, levels / _LEVELS_RATIO)


def _has_other_role(column: Column) -> bool:
    name = column.name
    # "Part number" is a label, and "Number of shots" is not.
    if headings.names_units(name) or not (is_measured(column) or "of" in vocabulary.words(name)):
        return True
    if headings.role_of(name) or headings.is_last_inspection(name) or headings.bound_of(name):
        return True
    return headings.is_just(name, "calendar") or _counts_units(column) or numbers_the_rows(column)


def _is_plain_time(name: str) -> bool:
    """Whether the heading is like "time", and more than a unit or a letter."""
    is_stated = headings.role_of(name) == "time" and not headings.is_bare_unit(name)
    return is_stated and headings.names_a_life(name)


def _refuse_bounds_beside(plan: ReadingPlan, time: Column) -> None:
    """Stop at a time beside two columns that may be bounds, as in L, U and T."""
    others = plan.where(lambda c: c is not time and is_numeric(c) and not numbers_the_rows(c))
    lowers = [column for column in others if headings.bound_of(column.name) == "lower"]
    uppers = [column for column in others if headings.bound_of(column.name) == "upper"]
    is_life = headings.names_a_life(time.name)
    for lower, upper in product(lowers, uppers):
        # Min and Max are as often a covariate's range, unless an end is open or the time is unsure.
        is_open = time_pairs.has_open_ends(upper) or (upper.gaps & ~lower.gaps).any()
        if (is_open or not is_life) and time_pairs.are_ordered(lower, upper):
            raise _time_or_bounds(time, lower, upper)
    for lower, upper in pairwise(others):
        if np.isinf(glimpse_numbers(upper)).any() and time_pairs.are_ordered(lower, upper):
            raise _time_or_bounds(time, lower, upper)


def _time_or_bounds(time: Column, lower: Column, upper: Column) -> DataError:
    remedy = offer(lower=lower, upper=upper)
    if time_pairs.may_be_entry(time, lower):
        remedy += f", adding {offer(entry=time)} if that is the age on coming under observation"
    problem = f"the lifetimes could be between {lower} and {upper}, or in {time}"
    return DataError(f"{problem}; give {remedy}, or {offer(time=time)}")


def _find_form(plan: ReadingPlan) -> ReadingPlan:
    if len(plan.table.columns) == len(plan.unused) == 1:
        return plan.take("time", plan.unused)
    if found := time_pairs.find_entry_and_exit(plan):
        return found
    stated = [column for column in plan.named("time") if holds_times(column)]
    lower, upper = plan.named("lower"), plan.named("upper")
    if lower and upper and stated:
        raise _time_or_bounds(stated[0], lower[0], upper[0])
    if lower and upper:
        return _fill(plan, "bounds")
    if plan.options.as_of is None and (found := _find_hinted_bounds(plan)):
        return found
    if plan.options.as_of is None and stated:
        return _fill(plan, "ages")
    start, end = _candidates(plan, "start"), _candidates(plan, "end")
    if start and end and not dates.holds_dates(start[0]):
        remedy = time_pairs.span_options(plan, start[0], end[0])
        raise DataError(f"{start[0]} and {end[0]} hold numbers, not dates; give {remedy}")
    are_stated = all(headings.stated_date_role(column.name) for column in (*start, *end))
    has_ages = plan.options.as_of is None and bool(_named_times(plan) or _hinted_times(plan))
    if start and end and (are_stated or not has_ages):
        return _fill(plan, "dates")
    if not has_ages and (found := _find_ordered_dates(plan)):
        return found
    return _fill(plan, "ages")


def _find_hinted_bounds(plan: ReadingPlan) -> ReadingPlan | None:
    numeric = plan.where(is_numeric)
    hinted = [c for c in numeric if headings.names_an_end(c.name)]
    if any(column not in hinted for column in _named_times(plan)):
        return None
    counts = plan.headed(lambda n: headings.states_count(n) or headings.is_just(n, "frequency"))
    has_counts = plan.has("count", "failures") or any(map(is_numeric, counts))
    for lower, upper in permutations(hinted, 2):
        names = lower.name, upper.name
        are_bounds = [*map(headings.bound_of, names)] == ["lower", "upper"]
        are_edges = [*map(headings.edge_of, names)] == ["start", "end"]
        if not (are_bounds or are_edges) or not time_pairs.are_ordered(lower, upper):
            continue
        # An empty end alone could also be a meter that is still turning.
        follow = time_pairs.are_inspections(lower, upper)
        is_open = time_pairs.has_open_ends(lower) or time_pairs.has_open_ends(upper)
        has_gaps = upper.gaps.any() and (lower.gaps.any() or follow)
        is_tallied = has_counts and (follow or lower.gaps.any() or upper.gaps.any())
        is_schedule = follow and time_pairs.are_ever_equal(lower, upper)
        if are_bounds or is_open or has_gaps or is_schedule or is_tallied:
            return plan.assign(lower=lower, upper=upper)
    return None


def _find_ordered_dates(plan: ReadingPlan) -> ReadingPlan | None:
    dated = plan.where(dates.holds_dates)
    for start, end in permutations(dated, 2) if len(dated) == 2 else ():
        first, second = dates.glimpse_dates(start), dates.glimpse_dates(end)
        if np.isnan(first).any() or not (second > first).sum() > (second < first).sum():
            continue
        if np.isnan(second).any() or not plan.where(is_measured):
            if headings.outcome_of(end.name) == "failed":
                return plan.assign(start=start, end=end)
            assumption = f"each life was taken to run from {start} to {end}"
            return plan.assume(assumption, start=start, end=end)
    return None


def _is_last_sighting(column: Column) -> bool:
    """Whether the column dates the end of observation, for the units with no end date."""
    return dates.holds_dates(column) and (
        headings.is_last_sighting(column.name)
        or headings.outcome_of(column.name) == "running"
        or headings.edge_of(column.name.casefold().replace("date", "")) == "end"
        or "removal" in vocabulary.words(column.name)
    )


def _named_times(plan: ReadingPlan) -> list[Column]:
    inspections = plan.headed(headings.is_last_inspection)
    named = plan.headed(headings.mentions_time)
    named = [column for column in named if headings.role_of(column.name) in (None, "time")]
    candidates = [column for column in named if holds_times(column) and not _holds_bands(column)]
    candidates = [c for c in candidates if c not in inspections] or candidates
    stated = [column for column in candidates if headings.role_of(column.name)]
    # "time" outranks "repair time", but "cycles" does not outrank "operating hours".
    if len(stated) == 1 and _is_plain_time(stated[0].name):
        return stated
    return candidates or plan.named("time")


def _holds_bands(column: Column) -> bool:
    """Whether marked numbers are a factor's few levels, such as <40, 40-65 and 65+."""
    return not holds_numbers(column) and 2 * len(set(map(str, column.sample))) <= len(column.sample)


def _hinted_times(plan: ReadingPlan) -> list[Column]:
    named = plan.headed(lambda name: headings.suggests_time(name) and not headings.role_of(name))
    hinted = [c for c in named if is_measured(c) and not headings.is_last_inspection(c.name)]
    # An age or a calendar month is as often a covariate.
    unsure = plan.headed(lambda n: headings.is_measure(n) or headings.is_just(n, "calendar"))
    sure = [column for column in hinted if column not in unsure]
    measured = plan.where(lambda c: is_measured(c) and not _counts_units(c))
    return sure or (hinted if hinted == measured else [])


def _counts_units(column: Column) -> bool:
    return headings.role_of(column.name) == "count" or headings.states_count(column.name)


def _only_numbers(plan: ReadingPlan) -> list[Column]:
    free = plan.headed(lambda name: not (headings.role_of(name) or headings.states_count(name)))
    numeric = [column for column in free if is_measured(column) and not _holds_bands(column)]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not numbers_the_rows(column)]
    has_dates = any(map(dates.holds_dates, plan.unused))
    return numeric if len(numeric) == 1 and not has_dates else []
