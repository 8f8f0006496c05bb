"""Could a column with no role say that some of the rows are not failures?"""

import re
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, holds_numbers
from pm_lifedist._data.reader.cells.table import Column, is_gap
from pm_lifedist._data.reader.guess import status_columns
from pm_lifedist._data.reader.messages import counted, option, quoted
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.outcomes import value_options
from pm_lifedist._data.reader.read.rows import Glimpse, RowGroups
from pm_lifedist._data.reader.roles import STATUS_ROLES
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Flags, Floats

_ALL_FAILED = f"{option('event', 'none')} if every unit failed"
# More empty cells than this are no longer the odd missing value.
_MANY_GAPS = 0.25
# Fewer units than this may share the longest time by chance.
_FEWEST_AT_END = 3
_REFERENCE = re.compile(r"[A-Za-z#]+[-/ ]?\d[-/\d]+")


class _StatusQuestion(NamedTuple):
    text: str
    must_stop: bool


def doubt_status(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
    seen = rows.glimpse()
    # A removal date, unlike a failure date, does not say why the unit came out.
    has_reasons = plan.has("cause") or status_columns.ends_are_failures(plan)
    if not status_columns.lacks_status(plan):
        yield from _doubt_second_status(plan)
    elif rows.failed.all() or (plan.has("end") and not has_reasons):
        yield from _doubt_candidates(plan, plan.unused, seen)
    elif plan.has("upper"):
        # Open ends mark some survivors, and a word beside equal bounds may mark others.
        marking = plan.where(
            lambda c: any(map(status.names_a_survivor, compress(c.glimpse, seen.failed)))
        )
        yield from _doubt_candidates(plan, marking, seen)


def doubt_failed_survivors(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
    """Warn where another column made a failure of a row whose mode says that it is running."""
    is_settled = plan.options.names_outcomes or not plan.declined.isdisjoint(STATUS_ROLES)
    if is_settled or not plan.has("cause"):
        return
    modes = plan["cause"]
    if (wrong := rows.failed_on(len(modes.cells)) & modes.where(status.names_a_survivor)).any():
        yield (
            f"{modes} says {quoted(modes.cells.iloc[wrong.argmax()])} on "
            f"{counted(int(wrong.sum()), 'row')} that the other columns call failed; they were "
            "read as failures of unknown cause"
        )


def _doubt_candidates(plan: ReadingPlan, columns: list[Column], seen: Glimpse) -> list[str]:
    """Judge the columns of a table that has no status, and name every candidate."""
    columns = status_columns.likeliest_first(columns)
    asked = {column: found for column in columns if (found := _question(plan, column, seen))}
    if not any(question.must_stop for question in asked.values()):
        return [question.text for question in asked.values()]
    first, *others = [column for column in asked if not column.where(is_gap).all()]
    rest = ", ".join(f"{column} with {offer(event=column)}" for column in others)
    rest = f". Other candidates, the likeliest first: {rest}" if rest else ""
    raise DataError(asked[first].text + rest)


def _question(plan: ReadingPlan, column: Column, seen: Glimpse) -> _StatusQuestion | None:
    is_headed = headings.suggests_status(column.name)
    is_possible = headings.is_code(column.name) and _holds_codes(column)
    is_failure_date = headings.outcome_of(column.name) and "date" in vocabulary.words(column.name)
    if (headings.states_status(column.name) or is_failure_date) and column.where(is_gap).all():
        taken = "every unit" if seen.failed.all() else "every unit with an end"
        question = f"{column} is empty, so {taken} was taken as failed; give {_ALL_FAILED}"
        return _StatusQuestion(question, False)
    if plan.has("upper"):
        # Bounds can hide a survivor only as a row whose two bounds are equal.
        are_equal = seen.since == seen.time
        marks_equal = _marks_only(column, are_equal)
        is_likely = marks_equal and (
            status_columns.is_suspect(column)
            or (not holds_numbers(column) and (is_headed or _marks_last(column, are_equal, seen)))
        )
        # A covariate would vary among the other rows too.
        is_possible |= marks_equal and len(set(status.glimpse_labels(column)[~are_equal])) == 1
    elif dates.holds_dates(column):
        is_likely = False
        if not plan.has("end") or seen.failed.all():
            return _about_dates(column)
    elif about_survivors := _about_survivors(plan, column):
        return about_survivors
    else:
        # Left and right are kinds of censoring in a table of counts, and elsewhere mostly sides.
        may_tell_sides = headings.is_code(column.name) and plan.has("count")
        is_likely = status_columns.is_suspect(column) or _marks_end_of_test(column, seen.time)
        is_likely |= _may_hold_modes(column)
        is_likely |= may_tell_sides and status.explains_itself(column, loosely=True)
        labels = set(status.glimpse_labels(column))
        is_possible |= _records_failures(column) or status.may_be_outcomes(labels)
        is_possible |= any(map(status.remarks_on_survival, labels))
    if not (is_likely or is_possible):
        return None
    verb = "looks like" if is_likely else "may be"
    return _StatusQuestion(f"{column} {verb} a status; give {_status_options(column)}", is_likely)


def _doubt_second_status(plan: ReadingPlan) -> Iterator[str]:
    """Beside a status of failed or not, another column may tell how a failure was censored."""
    if plan.has("time") and not plan.options.states_lives:
        for column in plan.where(lambda c: "left censored" in status.labels_of(c.sample)):
            yield (
                f"{column} speaks of left censoring, but was not used; give {offer(event=column)} "
                "if it is the status"
            )


def _about_dates(column: Column) -> _StatusQuestion | None:
    name = column.name
    # Dates of inspections or routine work do not show whether a unit failed.
    is_routine = headings.has(name, "routine", "inspection")
    date_role = headings.stated_date_role(name) or headings.hinted_date_role(name)
    if not dates.has_open_dates(column) or is_routine or date_role == "start":
        return None
    question = (
        f"{column} has a date for only some units; give {offer(event=column)} if those are the "
        f"failures, {offer(censored=column)} if they are the units that had not failed, or "
        + _ALL_FAILED
    )
    if date_role or headings.outcome_of(name) or column.gaps.mean() > _MANY_GAPS:
        return _StatusQuestion(question, True)
    return None if name.casefold() == "date" else _StatusQuestion(question, False)


def _about_survivors(plan: ReadingPlan, column: Column) -> _StatusQuestion | None:
    """Ask what the numbers are under a heading such as Suspensions."""
    is_headed = plan.has("time") and headings.names_only(column.name, "running")
    if not (is_headed and holds_numbers(column)) or status_columns.is_suspect(column):
        return None
    remedies = []
    if glimpse_counts(column) is not None and not headings.suggests_time(column.name):
        remedies.append(f"{offer(removed=column)} if each row is a failure with so many withdrawn")
        if sum(map(holds_numbers, plan.unused)) > 1:
            others = f"{offer(suspensions=column)} if another column counts the failures"
            remedies.insert(0, others)
    if not remedies or column.gaps.any():
        lists = offer(failure_times=plan["time"], suspension_times=column)
        remedies.append(f"{lists} if it lists their times")
    remedy = f"{', '.join(remedies)}, or {_ALL_FAILED}"
    return _StatusQuestion(f"{column} seems to hold units still running; give {remedy}", True)


def _holds_codes(column: Column) -> bool:
    """Whether there are several small codes, of which 0 is far the commonest."""
    codes = glimpse_counts(column)
    if codes is None or status.holds_status(column) or not 2 < len(set(codes)) <= status.MOST_CODES:
        return False
    return bool((codes == 0).mean() > 2 / len(set(codes)))


def _records_failures(column: Column) -> bool:
    """Whether only some units have an entry such as a claim, a repair or a job's number."""
    if not _MANY_GAPS < column.gaps.mean() < 1:
        return False
    cells = [str(cell) for cell in column.filled]
    are_references = len(set(cells)) == len(cells) > 1 and all(map(_REFERENCE.fullmatch, cells))
    numbers_jobs = are_references and not headings.is_identifier(column.name)
    return numbers_jobs or headings.hinted_date_role(column.name) == "end"


def _marks_only(column: Column, rows: Flags) -> bool:
    """Whether one of a few values occurs only on these rows."""
    labels = status.glimpse_labels(column)
    only_here = set(labels[rows]) - set(labels[~rows])
    return bool(only_here) and 1 < len(set(labels)) <= status.MOST_WORDS


def _marks_last(column: Column, rows: Flags, seen: Glimpse) -> bool:
    """Whether one value marks just these rows, which outlast all the others."""
    is_last = seen.time[rows].max() == seen.time.max()
    return bool(is_last and rows.sum() > 1 and len(set(status.glimpse_labels(column)[rows])) == 1)


def _marks_end_of_test(column: Column, time: Floats) -> bool:
    """Whether one value marks just the units that share the longest time, as when a test stops."""
    at_end = time == time.max()
    if at_end.sum() < _FEWEST_AT_END or at_end.all() or headings.is_measure(column.name):
        return False
    return len(set(status.glimpse_labels(column)[at_end])) == 1 and _marks_only(column, at_end)


def _may_hold_modes(column: Column) -> bool:
    """Whether the column describes failures, and has nothing to say of some units."""
    labels = set(status.glimpse_labels(column))
    if not headings.may_be_cause(column.name):
        return "none" in labels and any(map(status.names_a_mode, labels))
    blank = {text for text in labels if status.is_no_mode(text)}
    outcome, has_many_gaps = headings.outcome_of(column.name), column.gaps.mean() > _MANY_GAPS
    if holds_numbers(column):
        return bool(outcome == "failed" and has_many_gaps)
    if any(map(status.may_be_no_failure, labels)):
        return True
    is_telling = outcome or blank - {""} or has_many_gaps
    return bool(blank and blank != labels and is_telling)


def _status_options(column: Column) -> str:
    """The options that read this column's values, whichever way round they are meant."""
    labels = set(map(status.label, column.distinct))
    filled, event = labels - {""}, offer(event=column)
    if status.explains_itself(column, loosely=True):
        return f"{event} if it is, or {_ALL_FAILED}"
    if labels == status.SIGNED_CODES:
        return (
            f"{offer(censored=column)} if -1 is left-censored, 0 a failure and 1 still running, "
            f"or {event} and {value_options(column)}; or give {_ALL_FAILED}"
        )
    if filled == {"1", "2"}:
        return f"{event} with {option('failed', 1)} or {option('failed', 2)}, or {_ALL_FAILED}"
    are_flags = filled <= status.FLAGS.keys() | set("fx+*")
    if are_flags and len(labels) == 2 and ("" not in labels or filled <= set("x+*")):
        return (
            f"{event} if it marks failures, {offer(censored=column)} if it marks units still "
            f"running, or {_ALL_FAILED}"
        )
    if labels == {"+", "-"} or (len(filled) == 1 and "" in labels):
        mark = min(filled)
        if status.says_running(mark):
            return f"{event} with {option('running', mark)} if the other units failed"
        return (
            f"{event} with {option('failed', mark)} if that marks failures, or with "
            f"{option('running', mark)} if it marks units still running, or {_ALL_FAILED}"
        )
    if _may_hold_modes(column) or _records_failures(column):
        blank = sorted(x for x in labels if status.is_no_mode(x) or status.may_be_no_failure(x))
        running = option("running", ",".join(blank))
        return f"{event} with {running} if those units had not failed, or {_ALL_FAILED}"
    remarks = sorted(filter(status.remarks_on_survival, labels))
    if not all(map(status.says_running, remarks)):
        running = option("running", ",".join(remarks))
        return f"{event} with {running} if all the other units failed, or {_ALL_FAILED}"
    remedy = f"{event} and {value_options(column)}"
    return remedy if any(map(status.says_running, labels)) else f"{remedy}; or give {_ALL_FAILED}"
