"""Finding the lifetimes: in one column, between two bounds, or between two dates."""

from itertools import pairwise, permutations, product

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import censoring_marks, dates, status
from pm_lifedist._data.reader.cells.numerals import (
    glimpse_numbers,
    holds_numbers,
    numbers_the_rows,
)
from pm_lifedist._data.reader.cells.table import Column, listing
from pm_lifedist._data.reader.guess import r_surv
from pm_lifedist._data.reader.guess.time_pairs import (
    are_inspections,
    are_ordered,
    has_open_ends,
    lists_options,
    may_be_entry,
    meet,
    refuse_pair,
    refuse_parts,
    span_options,
)
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import TIME_FORMS, Roles, offer
from pm_lifedist._data.reader.words import headings, vocabulary

_FEW_LEVELS = 6


def find_times(roles: Roles) -> None:
    if roles.options.as_of is not None and isinstance(roles.options.as_of, str):
        named = [c for c in roles.matching(roles.options.as_of) if c.name and c in roles.unused]
        roles.take("as_of", [c for c in named if not roles.options.as_of.isdecimal()])
    form = next((form for form in TIME_FORMS if roles.has(*form)), None) or _evident_form(roles)
    for role in form:
        if role not in roles.taken:
            roles.take(role, _candidates(roles, role))
        if role not in roles.taken:
            raise DataError(f"cannot tell which is the {role} column; {_remedy(roles, role)}")
    if roles.has("end") and not roles.has("as_of"):
        _find_last_sighting(roles)


def _remedy(roles: Roles, role: str) -> str:
    table = roles.table
    remedy = f"choose from {listing(table.columns)} with {option(role)}"
    if role != "time":
        return remedy
    if any(map(dates.holds_dates, roles.unused)):
        return f"{remedy}, or give dates with {option('start')} and {option('end')}"
    if not table.has_header and table.delimiter:
        return f"{remedy}, or give {option('time', 'all')} if every number is a failure time"
    measured = roles.where(is_measured)
    # Beside a status, each row is one unit.
    if len(measured) == 2 and len(table.columns) <= 3 and not roles.where(status.holds_status):
        return f"{remedy}, or give {lists_options(*measured)}"
    return remedy


def holds_times(column: Column) -> bool:
    return (
        holds_numbers(column)
        or dates.holds_durations(column)
        or censoring_marks.holds_marked_times(column)
    )


def is_numeric(column: Column) -> bool:
    return holds_numbers(column) and not status.holds_status(column)


def is_measured(column: Column) -> bool:
    """Whether the column holds numbers that are neither flags nor the names of the rows."""
    is_label = headings.is_identifier(column.name) and not headings.suggests_time(column.name)
    return holds_times(column) and not status.holds_status(column) and not is_label


def _candidates(roles: Roles, role: str) -> list[Column]:
    if role == "time":
        found = _named_times(roles) or _only_numbers(roles) or _hinted_times(roles)
        refuse_parts(roles, found)
        if len(found) == 1:
            _refuse_bounds_beside(roles, found[0])
            found = roles.where(
                lambda column: column is found[0] or _rivals(roles, column, found[0])
            )
        if len(found) != 1:
            refuse_pair(roles, found or roles.where(is_measured))
        return found
    if role in ("lower", "upper"):
        return roles.named(role) or roles.where(lambda c: headings.bound_of(c.name) == role)
    named = roles.where(lambda column: headings.stated_date_role(column.name) == role)
    hinted = roles.where(lambda column: headings.hinted_date_role(column.name) == role)
    dated = [c for c in named if dates.holds_dates(c)] or [*filter(dates.holds_dates, hinted)]
    if role == "end" and not dated and any(map(dates.holds_dates, roles.table.columns)):
        dated = [column for column in named if column.gaps.all()]
    if role == "end" and len(dated) > 1:
        dated = [column for column in dated if is_failure_date(column)] or dated
    return dated or [
        column
        for column in named
        if is_numeric(column)
        and (
            vocabulary.words(column.name)[0] in ("start", "begin", "end", "stop")
            or ("year" in vocabulary.words(column.name) and not _named_times(roles))
        )
    ]


def _rivals(roles: Roles, column: Column, time: Column) -> bool:
    """Whether a column could be the lifetime as well as the one that the headings point to."""
    name = column.name
    if _is_plain_time(time.name) or not is_numeric(column) or _has_other_role(column):
        return False
    is_life, is_measure = headings.names_a_life(time.name), headings.is_measure(name)
    if headings.may_name_a_life(name) or (
        headings.suggests_time(name) and not (is_life or is_measure)
    ):
        return True
    values = glimpse_numbers(column)
    values = values[~np.isnan(values)]
    levels = len(set(values))
    if (values < 0).any() or 4 * levels <= min(len(column.glimpse), 40):
        return False
    if not is_life and time.name.casefold() != "t":
        if headings.may_measure_use(name):
            return True
        if not headings.is_usually_a_life(time.name):
            return not is_measure
    # Under any heading, a few levels may be the settings of a test.
    return not is_measure and len(set(time.sample)) <= min(_FEW_LEVELS, levels / 3)


def _has_other_role(column: Column) -> bool:
    name = column.name
    # "Part number" is a label, and "Number of shots" is not.
    is_label = headings.names_units(name) or not (
        is_measured(column) or "of" in vocabulary.words(name)
    )
    others = headings.role_of, headings.is_last_inspection, headings.is_calendar, headings.bound_of
    is_named = is_label or any(is_other(name) for is_other in others)
    return is_named or _counts_units(column) or numbers_the_rows(column)


def _is_plain_time(name: str) -> bool:
    """Whether the heading is like "time", and more than a unit or a letter."""
    is_stated = headings.role_of(name) == "time" and not headings.is_bare_unit(name)
    return is_stated and headings.names_a_life(name)


def _refuse_bounds_beside(roles: Roles, time: Column) -> None:
    """Stop at a time beside two columns that may be bounds, as in L, U and T."""
    others = roles.where(lambda c: c is not time and is_numeric(c) and not numbers_the_rows(c))
    lowers, uppers = (
        [c for c in others if headings.bound_of(c.name) == b] for b in ("lower", "upper")
    )
    # Min and Max are as often a covariate's range, unless an end is open or the time is in doubt.
    pairs = [
        (lower, upper)
        for lower, upper in product(lowers, uppers)
        if has_open_ends(upper)
        or (upper.gaps & ~lower.gaps).any()
        or not headings.names_a_life(time.name)
    ]
    pairs += [pair for pair in pairwise(others) if np.isinf(glimpse_numbers(pair[1])).any()]
    for lower, upper in pairs:
        if are_ordered(lower, upper):
            raise _time_or_bounds(time, lower, upper)


def _time_or_bounds(time: Column, lower: Column, upper: Column) -> DataError:
    remedy = offer(lower=lower, upper=upper)
    if may_be_entry(time, lower):
        remedy += f", adding {offer(entry=time)} if that is the age on coming under observation"
    return DataError(
        f"the lifetimes could be between {lower} and {upper}, or in {time}; give {remedy}, or "
        + offer(time=time)
    )


def is_failure_date(column: Column) -> bool:
    """Whether the column has dates only for the units that failed."""
    return headings.outcome_of(column.name) == "failed" and has_open_dates(column)


def has_open_dates(column: Column) -> bool:
    return dates.holds_dates(column) and bool(column.where(dates.is_no_date).any())


def _evident_form(roles: Roles) -> tuple[str, ...]:
    if len(roles.table.columns) == len(roles.unused) == 1:
        roles.take("time", roles.unused)
        return ()
    if r_surv.take_entry_and_exit(roles):
        return ()
    stated = [column for column in roles.named("time") if holds_times(column)]
    lower, upper = roles.named("lower"), roles.named("upper")
    if lower and upper and stated:
        raise _time_or_bounds(stated[0], lower[0], upper[0])
    if lower and upper:
        return "lower", "upper"
    if roles.options.as_of is None and _take_hinted_bounds(roles):
        return ()
    if roles.options.as_of is None and stated:
        return ("time",)
    start, end = _candidates(roles, "start"), _candidates(roles, "end")
    if start and end and not dates.holds_dates(start[0]):
        raise DataError(
            f"{start[0]} and {end[0]} hold numbers, not dates; give "
            + span_options(roles, start[0], end[0])
        )
    are_stated = all(headings.stated_date_role(column.name) for column in (*start, *end))
    has_ages = roles.options.as_of is None and bool(_named_times(roles) or _hinted_times(roles))
    if start and end and (are_stated or not has_ages):
        return "start", "end"
    return () if not has_ages and _take_ordered_dates(roles) else ("time",)


def _take_hinted_bounds(roles: Roles) -> bool:
    numeric = roles.where(is_numeric)
    hinted = [c for c in numeric if headings.bound_of(c.name) or headings.edge_of(c.name)]
    if any(column not in hinted for column in _named_times(roles)):
        return False
    has_counts = roles.has("count", "failures") or any(
        headings.states_count(c.name) or headings.is_frequency(c.name) for c in numeric
    )
    for lower, upper in permutations(hinted, 2):
        are_bounds = (headings.bound_of(lower.name), headings.bound_of(upper.name)) == (
            "lower",
            "upper",
        )
        are_edges = (headings.edge_of(lower.name), headings.edge_of(upper.name)) == ("start", "end")
        if not (are_bounds or are_edges) or not are_ordered(lower, upper):
            continue
        # An empty end alone could also be a meter that is still turning.
        follow = are_inspections(lower, upper)
        if (
            are_bounds
            or has_open_ends(lower)
            or has_open_ends(upper)
            or (upper.gaps.any() and (lower.gaps.any() or follow))
            or (follow and meet(lower, upper))
            or (has_counts and (follow or lower.gaps.any() or upper.gaps.any()))
        ):
            roles.taken |= {"lower": lower, "upper": upper}
            return True
    return False


def _take_ordered_dates(roles: Roles) -> bool:
    dated = roles.where(dates.holds_dates)
    for start, end in permutations(dated, 2) if len(dated) == 2 else ():
        first, second = dates.glimpse_dates(start), dates.glimpse_dates(end)
        if np.isnan(first).any() or not (second > first).sum() > (second < first).sum():
            continue
        if np.isnan(second).any() or not roles.where(is_measured):
            roles.taken |= {"start": start, "end": end}
            if headings.outcome_of(end.name) != "failed":
                roles.doubts.append(
                    f"each life was taken to run from {start} to {end}; "
                    f"{offer(start=start, end=end)} confirms it"
                )
            return True
    return False


def _find_last_sighting(roles: Roles) -> None:
    """A second date that ends the watch on units with no end date."""
    if has_open_dates(roles.taken["end"]):
        sightings = roles.where(
            lambda column: (
                dates.holds_dates(column)
                and (
                    headings.is_last_sighting(column.name)
                    or headings.outcome_of(column.name) == "running"
                    or headings.edge_of(column.name.casefold().replace("date", "")) == "end"
                    or "removal" in vocabulary.words(column.name)
                )
            )
        )
        roles.take("as_of", sightings)


def _named_times(roles: Roles) -> list[Column]:
    candidates = roles.where(
        lambda column: (
            headings.mentions_time(column.name)
            and headings.role_of(column.name) in (None, "time")
            and holds_times(column)
            and not _holds_bands(column)
        )
    )
    if len(candidates) > 1:
        candidates = [
            c for c in candidates if not headings.is_last_inspection(c.name)
        ] or candidates
    stated = [column for column in candidates if headings.role_of(column.name)]
    # "time" outranks "repair time", but "cycles" does not outrank "operating hours".
    if len(stated) == 1 and _is_plain_time(stated[0].name):
        return stated
    return candidates or roles.named("time")


def _holds_bands(column: Column) -> bool:
    """Whether marked numbers are a factor's few levels, such as <40, 40-65 and 65+."""
    return not holds_numbers(column) and 2 * len(set(map(str, column.sample))) <= len(column.sample)


def _hinted_times(roles: Roles) -> list[Column]:
    hinted = roles.where(
        lambda column: (
            headings.suggests_time(column.name)
            and headings.role_of(column.name) is None
            and not headings.is_last_inspection(column.name)
            and is_measured(column)
        )
    )
    # An age or a calendar month is as often a covariate.
    sure = [
        c for c in hinted if not headings.is_measure(c.name) and not headings.is_calendar(c.name)
    ]
    measured = roles.where(lambda c: is_measured(c) and not _counts_units(c))
    return sure or (hinted if hinted == measured else [])


def _counts_units(column: Column) -> bool:
    return headings.role_of(column.name) == "count" or headings.states_count(column.name)


def _only_numbers(roles: Roles) -> list[Column]:
    numeric = roles.where(
        lambda column: (
            is_measured(column)
            and headings.role_of(column.name) is None
            and not headings.states_count(column.name)
            and not _holds_bands(column)
        )
    )
    if len(numeric) > 1:
        numeric = [column for column in numeric if not numbers_the_rows(column)]
    has_dates = any(map(dates.holds_dates, roles.unused))
    return numeric if len(numeric) == 1 and not has_dates else []
