"""Could a column with no role count the units on each row?"""

from collections.abc import Iterator

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, numbers_the_rows
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.guess import status_columns, time_pairs
from pm_lifedist._data.reader.messages import NO_TALLY, option
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.rows import Glimpse, RowGroups
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Floats

# People group like units to keep a table short.
_LONGEST_GROUPED_TABLE = 60
# Failures come in ones and twos, while survivors are taken off test together.
_FEW = 3
# A batch of survivors has at least this many units. In a table of counts, some row has at most
# this many failures.
_HANDFUL = 5
# A group of failures is seldom larger than the first, and a group of any kind than the second.
_USUAL_FAILURES, _USUAL_GROUP = 12, 20
# The largest count among survivors over the largest among failures: from the first ratio a column
# may hold counts, and from the second it very likely does.
_HINTING_RATIO, _TELLING_RATIO = 2, 3
_FEWEST_BATCHED_ROWS = 5
# A column that reaches beyond this is no code.
_LARGEST_CODE = 10
# A column numbers the rows if these shares of its steps are 1: once sorted, or as it stands.
_SORTED_STEPS, _UNSORTED_STEPS = 0.7, 0.5
_TALLY_LETTERS = vocabulary.section("heading_words")["tally"]


def find_count(plan: ReadingPlan, rows: RowGroups) -> ReadingPlan:
    seen = rows.glimpse()
    if plan.has("time") and rows.failed.all() and status_columns.lacks_status(plan):
        plan = _judge_pair(plan, seen)
    for column in plan.unused:
        if plan.is_open("count") and (counts := glimpse_counts(column)) is not None:
            if seen.failed.all() and plan.has("time") and plan.is_open("failures"):
                plan = plan.doubt(*_doubt_tally(plan, column, counts, seen))
            plan = _judge(plan, column, counts, seen)
    return plan


def _judge(plan: ReadingPlan, column: Column, counts: Floats, seen: Glimpse) -> ReadingPlan:
    name = column.name
    if headings.suggests_time(name) or headings.is_derived(name):
        return plan
    # "Number of events" may instead be a covariate, which is 0 for some units.
    is_stated = headings.states_count(name) and (counts.min() > 0 or not headings.outcome_of(name))
    if is_stated or (headings.is_just(name, "frequency") and plan.has("upper")):
        return plan.assign(count=column)
    if headings.is_measure(name) or _names_the_rows(column, counts):
        return plan

    are_distinct = len(set(zip(*seen, strict=True))) == len(counts)
    ends = np.where(seen.failed, seen.time, np.inf)
    is_schedule = are_distinct and time_pairs.are_consecutive(seen.since, ends)
    ratio = _batch_ratio(counts, seen) if are_distinct else 0
    is_bare = headings.is_just(name, "frequency") or headings.may_be_count(name)
    is_hinted = is_bare or headings.is_counted(name)
    if is_hinted and (is_schedule or ratio >= _TELLING_RATIO):
        return plan.assume(f"{column} was taken to count the units on each row", count=column)

    remedy = f"{offer(count=column)} if it does, or {option('count', 'none')}"
    question = f"{column} may count the units on each row; give {remedy}"
    if headings.is_just(name, "frequency"):
        raise DataError(question)
    if counts.max() <= 1 or column.gaps.any():
        return plan
    is_short = are_distinct and len(column.cells) <= _LONGEST_GROUPED_TABLE
    if is_schedule or (is_bare and counts.min() <= _FEW) or (is_short and ratio >= _TELLING_RATIO):
        raise DataError(question)
    is_small = is_hinted and (counts.min() == 1 or (is_bare and np.median(counts) < _USUAL_GROUP))
    is_sorted = (np.diff(seen.time) >= 0).all()
    is_batched = ratio >= _HINTING_RATIO and len(counts) >= _FEWEST_BATCHED_ROWS and is_sorted
    is_timetable = 0 < counts.min() <= _FEW and seen.failed.all() and _is_timetable(seen.time)
    return plan.doubt(question) if is_short and (is_small or is_batched or is_timetable) else plan


def _doubt_tally(plan: ReadingPlan, column: Column, counts: Floats, seen: Glimpse) -> Iterator[str]:
    """The column may be a running total of failures, or the periods in which they were counted."""
    name, time = column.name, plan["time"]
    is_total = headings.is_cumulative(name) and headings.outcome_of(name) == "failed"
    sees_all = len(counts) == len(column.cells)
    if numbers_the_rows(column):
        is_guessed = not plan.is_stated("time") and not headings.suggests_time(time.name)
        if is_guessed and headings.suggests_time(name) and glimpse_counts(time) is not None:
            yield (
                f"{time} was taken as the ages; give {offer(time=column, failures=time)} if it "
                f"counts the failures at each age in {column}, or {offer(time=time)}"
            )
    elif is_total and sees_all and (np.diff([counts, seen.time]) >= 0).all():
        raise DataError(
            f"{column} may count the failures so far; give {offer(failures=column)} if it does, "
            f"with {option('at_risk')} for any column of the units on test, or {NO_TALLY}"
        )


def _judge_pair(plan: ReadingPlan, seen: Glimpse) -> ReadingPlan:
    """With no status, two columns of counts at rising ages may be failures and survivors."""
    found = {
        column: counts
        for column in plan.headed(lambda n: not (headings.is_measure(n) or headings.is_derived(n)))
        if (counts := glimpse_counts(column)) is not None
        and not (headings.suggests_time(column.name) or _names_the_rows(column, counts))
    }
    rises = 2 < len(seen.time) <= _LONGEST_GROUPED_TABLE and (np.diff(seen.time) > 0).all()
    if len(found) != 2 or not rises or not plan.is_open("failures", "count"):
        return plan
    (first, fewer), (second, more) = sorted(found.items(), key=lambda item: item[1].sum())
    remedy = f"{offer(failures=first, suspensions=second)} if the second counts units still running"
    if is_part := (fewer <= more).all():
        inspected = offer(failures=first, inspected=second)
        remedy = f"{inspected} if the second counts units inspected once"
        if (more[1:] <= (more - fewer)[:-1]).all():
            remedy += f", {offer(failures=first, at_risk=second)} if it counts units on test"
    else:
        remedy += " and the first failures, or the other way round"
    question = f"{first} and {second} may count each row's units; give {remedy}, or {NO_TALLY}"
    is_round = _is_timetable(seen.time)
    names = [second.name] if is_part else [first.name, second.name]
    is_hinted = all(name.casefold() in _TALLY_LETTERS or headings.total_of(name) for name in names)
    has_zeros_and_batches = min(*fewer, *more) == 0 and more.max() > _LARGEST_CODE
    if (is_hinted and fewer.min() <= _HANDFUL) or (is_round and has_zeros_and_batches):
        raise DataError(question)
    if is_round and fewer.min() <= _HANDFUL:
        return plan.doubt(question).decline("count")
    return plan


def _names_the_rows(column: Column, counts: Floats) -> bool:
    if numbers_the_rows(column):
        return True
    if not headings.is_identifier(column.name):
        return False
    # "Number of pumps" begins with its counting word, and "Pump number" does not.
    words = vocabulary.words(column.name)
    if len(words) > 1:
        return not headings.is_counted(words[0])
    if not headings.may_be_count(column.name) or counts.min() > _USUAL_GROUP or len(counts) < 3:
        return True
    in_order, as_given = np.diff(np.sort(counts)) == 1, np.diff(counts) == 1
    return bool(in_order.mean() > _SORTED_STEPS or as_given.mean() > _UNSORTED_STEPS)


def _batch_ratio(counts: Floats, seen: Glimpse) -> float:
    """How much the largest group of survivors outnumbers the largest of a few failures."""
    failures, survivors = counts[seen.failed], counts[~seen.failed]
    if not (len(failures) and len(survivors)) or counts.min() < 1 or survivors.max() < _HANDFUL:
        return 0
    ratio = float(survivors.max() / failures.max())
    if failures.min() <= _FEW:
        return ratio
    return min(ratio, _HINTING_RATIO) if np.median(failures) <= _USUAL_FAILURES else 0


def _is_timetable(time: Floats) -> bool:
    """Failures do not come at even steps, but the rows of a table of counts do."""
    steps = np.diff(time)
    if len(steps) < 2 or steps.min() <= 0:
        return False
    if len(steps) < 3 or steps.min() <= 1:
        return bool(np.allclose(steps, steps[0]))
    return bool(np.median(steps) <= 2 * steps.min() and not (time % steps.min()).any())
