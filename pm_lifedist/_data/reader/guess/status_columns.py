"""Finding the columns that tell failures from units still running, and how units failed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import column_kinds, dates, status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, glimpse_numbers, holds_numbers
from pm_lifedist._data.reader.cells.table import Column, glimpsed, tidy
from pm_lifedist._data.reader.guess import time_pairs
from pm_lifedist._data.reader.messages import listing, option, quoted
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.outcomes import read_status, rows_with_no_end
from pm_lifedist._data.reader.roles import STATUS_ROLES, Role
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Flags


def plain_status(plan: ReadingPlan, besides: tuple[Column, ...] = ()) -> Column | None:
    """A column that is beyond doubt the status, before the other roles are known."""
    chosen = [plan[role] for role in STATUS_ROLES if plan.has(role)]
    named = [column for column in plan.named(*STATUS_ROLES) if status.holds_status(column)]
    found = chosen or [*named, *plan.where(_is_clear)]
    return next((column for column in found if column not in besides), None)


def lacks_status(plan: ReadingPlan) -> bool:
    """Whether nothing tells the outcomes, and the caller did not say that nothing does."""
    return plan.is_open(*STATUS_ROLES) and not plan.has("removed")


def _is_clear(column: Column) -> bool:
    is_coded = headings.is_code(column.name) and status.labels_of(column.sample) == {"f", "c"}
    return is_coded or status.explains_itself(column, loosely=headings.states_status(column.name))


def ends_are_failures(plan: ReadingPlan) -> bool:
    """Whether an end date says that its unit failed, because the others have none."""
    return plan.has("end") and dates.is_failure_date(plan["end"])


def _adds_survivors(plan: ReadingPlan, modes: Column) -> bool:
    """Whether a column of modes has survivors among the rows with an upper bound or an end."""
    open_rows = rows_with_no_end(plan)
    if open_rows is None or (holds_numbers(modes) and not headings.may_be_cause(modes.name)):
        return False
    if (modes.where(status.names_a_survivor) & ~open_rows).any():
        return True
    if open_rows.any() or not plan.has("upper"):
        return False
    # With no open end, a survivor can only be a row with equal bounds and no mode.
    labels = status.glimpse_labels(modes)
    running = status.running_modes(set(labels))
    no_mode = np.array([text in running or status.may_be_no_failure(text) for text in labels])
    lower, upper = (glimpse_numbers(plan[role]) for role in ("lower", "upper"))
    return bool(no_mode.any() and (lower == upper)[no_mode].all())


def find_status(plan: ReadingPlan) -> ReadingPlan:
    if plan.is_open(*STATUS_ROLES):
        plan = _find_named_status(plan) or _find_unnamed_status(plan)
    # `running` may name a censoring mark on the times, and not a status value.
    is_told = plan.options.failed is not None or plan.options.running not in (None, *"+*†")
    if not is_told or plan.has(*STATUS_ROLES, "cause"):
        return plan
    found = plan.where(lambda c: is_suspect(c) or headings.suggests_status(c.name))
    causes = plan.headed(headings.states_cause)
    if len(causes) == 1 and found in ([], causes) and plan.is_open("cause"):
        return plan.take("cause", causes)
    keyword = "running" if plan.options.failed is None else "failed"
    offers = " or ".join(offer(event=column) for column in likeliest_first(found))
    raise DataError(f"{option(keyword)} needs a status column; give {offers or option('event')}")


def choose_status(plan: ReadingPlan) -> ReadingPlan:
    """Choose the role that tells the outcomes. Failure modes do so only where nothing else does."""
    role = next((role for role in STATUS_ROLES if plan.has(role)), None)
    if plan.has("cause") and plan.is_open(*STATUS_ROLES):
        has_ends = plan.has("upper") or ends_are_failures(plan)
        if not has_ends or plan.options.names_outcomes or _adds_survivors(plan, plan["cause"]):
            role = "cause"
    return replace(plan, status=role, has_surv_codes=time_pairs.has_coded_intervals(plan))


def _find_named_status(plan: ReadingPlan) -> ReadingPlan | None:
    named = [column for column in plan.named(*STATUS_ROLES) if not dates.holds_dates(column)]
    named = [column for column in named if status.holds_status(column)] or named
    if len(named) > 1:
        raise DataError(
            f"{listing(likeliest_first(named))} could each be the status; choose one with "
            f"{option('event')} or {option('censored')}"
        )
    if not named:
        return None
    role: Role = "event" if named[0] in plan.named("event") else "censored"
    return _find_modes(plan, named) or plan.take(role, named)


def _find_unnamed_status(plan: ReadingPlan) -> ReadingPlan:
    has_bounds = plan.has("upper")
    if clear := plan.where(_is_clear):
        plan = plan.take("event", [c for c in clear if status.explains_itself(c)] or clear)
        has_open_rows = has_bounds and np.any(rows_with_no_end(plan))
        return plan.keep_as_covariate("event") if has_open_rows else plan
    if plan.has("cause"):
        return plan
    if (has_bounds and not plan.options.names_outcomes) or ends_are_failures(plan):
        return _find_modes(plan, plan.where(lambda c: _adds_survivors(plan, c))) or plan
    if found := _find_modes(plan, plan.unused):
        return found
    suspects = plan.where(is_suspect)
    is_bare_pair = not plan.table.has_header and len(plan.table.columns) == 2
    if is_bare_pair:
        suspects = plan.where(status.holds_status) or suspects
    if len(suspects) == 1 and (plan.options.names_outcomes or is_bare_pair):
        return plan.take("event", suspects)
    if len(dated := plan.where(dates.is_failure_date)) == 1:
        assumption = f"units with no date in {dated[0]} were taken as still running"
        return plan.assume(assumption, event=dated[0])
    return plan


def is_suspect(column: Column) -> bool:
    """Whether the column is enough like a status that it must not be passed over."""
    if status.may_mark_censoring(column):
        return True
    if not headings.mentions_status(column.name) or dates.holds_dates(column):
        return False
    levels = len(set(map(str, column.sample)))
    if column_kinds.is_numeric(column):
        codes = glimpse_counts(column)
        return bool(codes is not None and levels > 1 and codes.max() < status.MOST_CODES)
    return 0 < levels <= status.MOST_WORDS


def likeliest_first(columns: list[Column]) -> list[Column]:
    """Candidates for the status: by their headings, and then by the words in their cells."""

    def evidence(column: Column) -> tuple[bool, ...]:
        name = column.name
        return (
            headings.role_of(name) in STATUS_ROLES,
            headings.states_status(name),
            headings.has(name, "abbreviated_status"),
            any(map(status.says_running, status.labels_of(column.sample))),
            headings.suggests_status(name),
            not headings.is_measure(name),
        )

    return sorted(columns, key=evidence, reverse=True)


def _find_modes(plan: ReadingPlan, columns: list[Column]) -> ReadingPlan | None:
    """Take as the status a column of failure modes that has a word for units still running."""
    if not plan.is_open("cause"):
        return None
    for column in columns:
        labels = set(status.glimpse_labels(column))
        modes = {text for text in labels if not status.is_no_mode(text)}
        if status.holds_status(column) or dates.holds_dates(column) or not modes:
            continue
        is_stated = headings.states_cause(column.name)
        is_hinted = headings.may_be_cause(column.name)
        are_words = not any(map(status.is_status, modes))
        has_word = are_words and any(map(status.says_running, labels))
        is_bare_mode = vocabulary.words(column.name) == ["mode"] and "none" in labels
        names_modes = any(map(status.names_a_mode, modes))
        is_described = (
            any(status.says_running(text, loosely=True) for text in labels - modes)
            and (is_hinted or headings.states_status(column.name))
            and (len(modes) > 1 and names_modes and are_words)
        )
        has_code = status.has_survival_code(labels)
        has_survivors = has_code or modes < labels or any(map(status.may_be_no_failure, modes))
        is_coded = has_code and is_hinted and names_modes and not plan.where(is_suspect)
        if is_coded or (is_stated and has_survivors):
            is_sure = any(status.says_running(text, loosely=True) for text in labels)
            is_sure |= plan.has("end") and dates.has_open_dates(plan["end"])
        elif is_described and not plan.options.names_outcomes:
            is_sure = True
        elif (has_word or is_bare_mode) and not plan.options.names_outcomes:
            is_sure = is_hinted
            # "Running" is also a duty, beside standby and idle.
            if labels & {"running", ""} and not (is_sure or headings.suggests_status(column.name)):
                continue
        else:
            continue
        plan = plan.assign(cause=column)
        return plan if is_sure or plan.options.names_outcomes else plan.doubt(*_doubt_modes(plan))
    return None


def _doubt_modes(plan: ReadingPlan) -> Iterator[str]:
    """Say which values of a likely column of modes were read as units still running."""
    column, outcomes = plan["cause"], read_status(choose_status(plan), [])
    if outcomes is None:
        return
    cells = column.cells[outcomes == status.Outcome.RUNNING].unique()
    running = listing(map(quoted, sorted({status.label(tidy(cell)) for cell in cells})))
    if plan.has("upper"):
        raise DataError(
            f"{column} may hold failure modes, with {running} for a unit still running; give "
            f"{offer(cause=column)} if it does, or {option('event', 'none')} to go by the "
            "bounds alone"
        )
    yield (
        f"in {column}, {running} was taken as a unit still running, and every other value as a "
        f"failure mode; {offer(cause=column)} confirms it"
    )


def find_cause(plan: ReadingPlan, failed: Flags) -> ReadingPlan:
    """Find a column of failure modes, once it is known which rows are failures."""
    if plan.is_open("cause"):
        seen = failed[glimpsed(len(failed))]
        found = plan.where(lambda column: _holds_modes(column, seen))
        found = [column for column in found if headings.states_cause(column.name)] or found
        if len(found) > 1:
            return plan.doubt(
                f"{listing(found)} could each be the failure mode, so none was taken; choose one "
                f"with {option('cause')}"
            )
        plan = plan.take("cause", found)
    return plan.keep_as_covariate("cause") if plan.has("cause") else plan


def _holds_modes(column: Column, failed: Flags) -> bool:
    is_stated = headings.states_cause(column.name)
    if not (is_stated or headings.may_be_cause(column.name)) or dates.holds_dates(column):
        return False
    labels = status.glimpse_labels(column)
    has_mode = np.array([not status.is_no_mode(text) for text in labels])
    is_coded = status.holds_status(column) or holds_numbers(column)
    if not has_mode[failed].any() or (is_coded and not is_stated):
        return False
    is_apart = not set(labels[failed & has_mode]) & set(labels[~failed])
    if is_stated:
        return is_apart or headings.outcome_of(column.name) == "failed"
    return bool(is_apart and not failed.all() and not has_mode[~failed].any())
