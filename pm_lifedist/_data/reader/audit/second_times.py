"""Could a column with no role be an entry, an exit, a bound, or a second count of survivors?"""

import re
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import column_kinds, numerals, status
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.guess import tally_columns, time_pairs
from pm_lifedist._data.reader.messages import option
from pm_lifedist._data.reader.plan import ReadingPlan, offer, offer_sum
from pm_lifedist._data.reader.read.rows import Glimpse
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Floats

# An order between two columns that shuffled rows would keep less often than this is no accident.
_CHANCE = 1e-4
# The share of rows on which the time must equal the difference of two ages.
_MOSTLY_AGREE = 0.8
# Ages of the same units correlate above this. The test needs at least this many rows.
_HIGH_CORRELATION, _FEWEST_CORRELATED = 0.9, 8


def doubt_beside_time(plan: ReadingPlan, column: Column, seen: Glimpse) -> Iterator[str]:
    if not column_kinds.is_numeric(column) or numerals.numbers_the_rows(column):
        return
    name, values = column.name, numerals.glimpse_numbers(column)
    # With the time and the status stated, only a heading can still make a column a second time.
    is_inspection = headings.is_last_inspection(name)
    if plan.options.states_lives and not (headings.is_entry(name) or is_inspection):
        return
    known = np.isfinite(values) & (values != -1)
    other, own = values[known], seen.time[known]
    equal = values == seen.time
    if len(other) < 2 or equal[known].all() or np.allclose(other, own**2):
        return
    is_chosen = plan.is_stated("time")
    # An entry or an exit is never the age of a failure, and never missing.
    must_be_bound = bool((equal & seen.failed).any() or not known.all())
    if (other <= own).all() and other.min() >= 0 and plan.is_open("entry", "last_inspected"):
        is_linked = _is_no_accident(other, own)
        is_named = _is_named(plan, name, "start", "lower", is_linked)
        is_likely = is_named or is_inspection
        # A failure's lower bound is 0, its own time, or the time of an earlier inspection.
        is_likely |= is_linked and equal.any() and (other == 0).any()
        is_likely |= known.all() and time_pairs.are_inspections(column, plan["time"])
        question = _about_earlier(plan, column, must_be_bound or is_inspection)
    elif (other >= own).all() and not is_chosen:
        is_linked = _is_no_accident(own, other)
        is_likely = _is_named(plan, name, "end", "upper", is_linked)
        # A time that survivors reach and failures do not is the end of observation.
        if not is_likely and not seen.failed.all() and equal[~seen.failed].all():
            return
        is_likely |= is_linked and equal.any() and not known.all()
        question = _about_later(plan, column, must_be_bound, bool(seen.failed.all()))
    else:
        return
    if is_likely and not is_chosen:
        raise DataError(question)
    is_covariate = headings.is_measure(name) and not _is_same_kind_of_time(plan, name)
    may_be_time = not (is_covariate or headings.is_derived(name))
    may_be_age = may_be_time or name.casefold() == "age"
    if is_likely or (is_linked and may_be_time) or (may_be_age and _move_together(other, own)):
        yield question


def doubt_difference(plan: ReadingPlan, seen: Glimpse) -> Iterator[str]:
    """Warn if the time is one age less another: it may be the follow-up, and not the life."""
    if plan.is_stated("time") or not plan.is_open("entry"):
        return
    numeric = plan.where(column_kinds.is_numeric)
    ages = [column for column in numeric if headings.has(column.name, "age")]
    for entry, last in product(ages, numeric):
        first = numerals.glimpse_numbers(entry)
        agrees = np.isclose(numerals.glimpse_numbers(last) - first, seen.time) & (first > 0)
        if agrees.sum() > max(2, _MOSTLY_AGREE * len(agrees)):
            time = plan["time"]
            yield (
                f"{time} is {last} less {entry}, and was taken as the life; {offer(time=time)} "
                f"confirms it, or give {offer(entry=entry, time=last)} if lives count from age 0"
            )
            return


def doubt_beside_bounds(plan: ReadingPlan, column: Column) -> Iterator[str]:
    lower = plan["lower"]
    is_time = headings.role_of(column.name) == "time"
    if plan.is_open("entry") and is_time and time_pairs.may_be_entry(column, lower):
        yield (
            f"{column} is never above {lower}; give {offer(entry=column)} if it is the age at "
            f"which each unit came under observation, or {option('entry', 'none')}"
        )


def _is_no_accident(low: Floats, high: Floats) -> bool:
    """Whether `low` being at most `high` on every row is more than their sizes explain."""
    shares = np.searchsorted(np.sort(low), high, side="right") / len(low)
    return bool(np.log(shares).sum() < np.log(_CHANCE))


def _move_together(one: Floats, other: Floats) -> bool:
    """Whether two columns share a scale and rise together, as ages of the same units do."""
    if len(one) < _FEWEST_CORRELATED or max(one.min(), other.min()) >= min(one.max(), other.max()):
        return False
    return bool(np.corrcoef(one, other)[0, 1] > _HIGH_CORRELATION)


def _is_same_kind_of_time(plan: ReadingPlan, name: str) -> bool:
    """A patient's age at the start is a covariate, unless the lifetime is an age too."""
    words, own = vocabulary.words(name), vocabulary.words(plan["time"].name)
    return headings.suggests_time(name) and ("age" not in words or "age" in own)


def _is_named(plan: ReadingPlan, name: str, edge: str, bound: str, is_linked: bool) -> bool:
    """Whether the heading is the time's own with another number, or names this end of a span."""
    stems = {re.sub(r"[\W\d_]+$", "", text.casefold()) for text in (name, plan["time"].name)}
    if len(stems) == 1 and name:
        return True
    is_edge = headings.edge_of(name) == edge
    if not is_edge and headings.bound_of(name) != bound:
        return False
    # L, min and high head many things but times.
    is_plain = headings.role_of(name) == bound or (is_edge and name.isalpha())
    is_timed = _is_same_kind_of_time(plan, name) and not headings.is_bare_unit(name)
    return is_linked or is_plain or is_timed


def _about_earlier(plan: ReadingPlan, column: Column, must_be_bound: bool) -> str:
    remedy = f"{offer(last_inspected=column)} if each failure lies between the two"
    if must_be_bound:
        remedy += f", or {option('last_inspected', 'none')}"
    else:
        entry = f"{offer(entry=column)} if it is the age at which each unit came under observation"
        remedy = f"{entry}, {remedy}, or {option('entry', 'none')}"
    return f"{column} is never above {plan['time']}; give {remedy}"


def _about_later(plan: ReadingPlan, column: Column, must_be_bound: bool, all_failed: bool) -> str:
    time = plan["time"]
    remedies = []
    if not must_be_bound:
        remedies.append(f"{offer(entry=time, time=column)} if they are ages at entry and at exit")
    if must_be_bound or all_failed:
        remedies.append(f"{offer(lower=time, upper=column)} if each failure lies between them")
    return (
        f"{column} is never below {time}; give {', '.join(remedies)}, or {offer(time=time)} alone "
        f"if {column} is a covariate"
    )


def doubt_tallies(plan: ReadingPlan) -> Iterator[str]:
    if plan.has("suspensions") and not plan.is_stated("suspensions"):
        survivors = plan["suspensions"]
        for column in plan.headed(lambda name: status.may_be_no_failure(name.casefold())):
            is_other = headings.is_identifier(column.name) or headings.is_derived(column.name)
            if tally_columns.may_count_part(column, None) and not (is_other or plan.has("at_risk")):
                yield (
                    f"{column} may count more units that had not failed; give "
                    f"{offer_sum('suspensions', [survivors, column])} if it does, or "
                    + offer(suspensions=survivors)
                )
    is_settled = plan.is_stated("time") or plan.has("inspected", "last_inspected")
    if plan.has("time") and not is_settled:
        yield from _doubt_intervals(plan, plan["time"])


def _doubt_intervals(plan: ReadingPlan, time: Column) -> Iterator[str]:
    for column in plan.where(lambda column: column.name and column_kinds.is_measured(column)):
        for lower, upper in permutations((column, time)):
            if time_pairs.are_ordered(lower, upper) and time_pairs.are_inspections(lower, upper):
                raise DataError(
                    f"{lower} and {upper} look like the ends of intervals; give "
                    f"{offer(lower=lower, upper=upper)} if each row's failures lie between them, "
                    f"or {offer(time=time)} if they happened at that age"
                )
    if headings.edge_of(time.name) == "start":
        taken = "just before" if plan.options.within else "exact at"
        yield (
            f"failures were taken as {taken} the ages in {time}; if intervals begin there, add a "
            f"column of their ends, and give {offer(lower=time)} with {option('upper')}"
        )
