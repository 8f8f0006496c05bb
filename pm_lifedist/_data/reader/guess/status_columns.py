"""Finding the columns that tell failures from units still running, and how units failed."""

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import (
    glimpse_counts,
    glimpse_numbers,
    holds_numbers,
    to_number,
)
from pm_lifedist._data.reader.cells.status import Outcomes
from pm_lifedist._data.reader.cells.table import (
    Column,
    counted,
    glimpsed,
    is_gap,
    listing,
    quoted,
    tidy,
)
from pm_lifedist._data.reader.guess import r_surv
from pm_lifedist._data.reader.guess.time_columns import has_open_dates, is_failure_date, is_numeric
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles, offer
from pm_lifedist._data.reader.words import headings, vocabulary
from pm_lifedist._numerics.namespace import Flags

_MOST_CODES = 10


def plain_status(roles: Roles, besides: tuple[Column, ...] = ()) -> Column | None:
    """A column that is beyond doubt the status, before the other roles are known."""
    chosen = [roles.taken[role] for role in STATUS_ROLES if roles.has(role)]
    named = [column for column in roles.named(*STATUS_ROLES) if status.holds_status(column)]
    found = chosen or [*named, *roles.where(_is_clear)]
    return next((column for column in found if column not in besides), None)


def _is_clear(column: Column) -> bool:
    is_coded = headings.is_code(column.name) and status.labels_of(column.sample) == {"f", "c"}
    return is_coded or status.explains_itself(column, loosely=headings.states_status(column.name))


def ends_are_failures(roles: Roles) -> bool:
    """Whether an end date says that its unit failed, because the others have none."""
    return roles.has("end") and is_failure_date(roles.taken["end"])


def _open_rows(roles: Roles) -> Flags | None:
    """The rows that have no upper bound or end date."""
    if roles.has("upper"):
        column = roles.taken["upper"]
        return column.where(lambda cell: status.is_open_end(cell) or to_number(cell, ".") == np.inf)
    return roles.taken["end"].where(dates.is_no_date) if roles.has("end") else None


def _adds_survivors(roles: Roles, modes: Column) -> bool:
    """Whether a column of modes has survivors among the rows with an upper bound or an end."""
    open_rows = _open_rows(roles)
    if open_rows is None or (holds_numbers(modes) and not headings.may_be_cause(modes.name)):
        return False
    if (modes.where(status.names_a_survivor) & ~open_rows).any():
        return True
    if open_rows.any() or not roles.has("upper"):
        return False
    # With no open end, a survivor can only be a row with equal bounds and no mode.
    labels = [status.label(cell) for cell in modes.glimpse]
    running = status.running_modes(set(labels))
    no_mode = np.array([text in running or status.may_be_no_failure(text) for text in labels])
    lower, upper = (glimpse_numbers(roles.taken[role]) for role in ("lower", "upper"))
    return bool(no_mode.any() and (lower == upper)[no_mode].all())


def find_status(roles: Roles) -> None:
    if roles.is_open(*STATUS_ROLES):
        named = [column for column in roles.named(*STATUS_ROLES) if not dates.holds_dates(column)]
        named = [column for column in named if status.holds_status(column)] or named
        if len(named) > 1:
            raise DataError(
                f"{listing(likeliest_first(named))} could each be the status; choose one with "
                f"{option('event')} or {option('censored')}"
            )
        if named and not _take_modes(roles, named):
            roles.take(str(headings.role_of(named[0].name)), named)
        elif not named:
            _find_unnamed_status(roles)
    is_told = roles.options.failed is not None or roles.options.running not in (None, *"+*†")
    if is_told and not roles.has(*STATUS_ROLES, "cause"):
        keyword = "running" if roles.options.failed is None else "failed"
        found = roles.where(lambda c: is_suspect(c) or headings.suggests_status(c.name))
        causes = roles.where(lambda column: headings.states_cause(column.name))
        if len(causes) == 1 and found in ([], causes) and roles.is_open("cause"):
            roles.take("cause", causes)
            return
        offers = " or ".join(offer(event=column) for column in likeliest_first(found))
        raise DataError(
            f"{option(keyword)} needs a status column; give {offers or option('event')}"
        )


def _find_unnamed_status(roles: Roles) -> None:
    has_bounds = roles.has("upper")
    if clear := roles.where(_is_clear):
        roles.take("event", [c for c in clear if status.explains_itself(c)] or clear)
        if has_bounds and np.any(_open_rows(roles)):
            roles.also_covariates.append(roles.taken["event"])
        return
    if roles.has("cause"):
        return
    if (has_bounds and not roles.options.names_outcomes) or ends_are_failures(roles):
        _take_modes(roles, roles.where(lambda column: _adds_survivors(roles, column)))
        return
    suspects = roles.where(is_suspect)
    is_bare_pair = not roles.table.has_header and len(roles.table.columns) == 2
    if is_bare_pair:
        suspects = roles.where(status.holds_status) or suspects
    if _take_modes(roles, roles.unused):
        return
    if len(suspects) == 1 and (roles.options.names_outcomes or is_bare_pair):
        roles.take("event", suspects)
    elif len(dated := roles.where(is_failure_date)) == 1:
        roles.take("event", dated)
        roles.doubts.append(
            f"units with no date in {dated[0]} were taken as still running; "
            f"{offer(event=dated[0])} confirms it"
        )


def is_suspect(column: Column) -> bool:
    """Whether the column is enough like a status that it must not be passed over."""
    if status.may_mark_censoring(column):
        return True
    if not headings.mentions_status(column.name) or dates.holds_dates(column):
        return False
    levels = len(set(map(str, column.sample)))
    if is_numeric(column):
        codes = glimpse_counts(column)
        return bool(codes is not None and levels > 1 and codes.max() < _MOST_CODES)
    return 0 < levels <= 5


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


def _take_modes(roles: Roles, columns: list[Column]) -> bool:
    """Take as the status a column of failure modes that has a word for units still running."""
    if not roles.is_open("cause"):
        return False
    for column in columns:
        labels = set(map(status.label, column.glimpse))
        modes = {text for text in labels if not status.is_no_mode(text)}
        if status.holds_status(column) or dates.holds_dates(column) or not modes:
            continue
        is_stated = headings.states_cause(column.name)
        has_word = any(map(status.says_running, labels)) and not any(map(status.is_status, modes))
        is_bare_mode = vocabulary.words(column.name) == ["mode"] and "none" in labels
        is_described = (
            any(status.says_running(text, loosely=True) for text in labels - modes)
            and (headings.may_be_cause(column.name) or headings.states_status(column.name))
            and len(modes) > 1
            and any(map(status.names_a_mode, modes))
            and not any(map(status.is_status, modes))
        )
        names_modes = headings.may_be_cause(column.name) and any(map(status.names_a_mode, modes))
        is_coded = status.has_survival_code(labels) and (
            is_stated or (names_modes and not roles.where(is_suspect))
        )
        if is_coded or (
            is_stated and (modes < labels or any(map(status.may_be_no_failure, modes)))
        ):
            is_sure = any(status.says_running(text, loosely=True) for text in labels)
            is_sure |= roles.has("end") and has_open_dates(roles.taken["end"])
        elif is_described and not roles.options.names_outcomes:
            is_sure = True
        elif has_word or is_bare_mode:
            # "Running" is also a duty, beside standby and idle.
            is_sure = headings.may_be_cause(column.name)
            if labels & {"running", ""} and not (is_sure or headings.suggests_status(column.name)):
                continue
            if roles.options.names_outcomes:
                continue
        else:
            continue
        roles.take("cause", [column])
        if not is_sure and not roles.options.names_outcomes:
            _doubt_modes(roles, column)
        return True
    return False


def _doubt_modes(roles: Roles, column: Column) -> None:
    """Say which values of a likely column of modes were read as units still running."""
    outcomes = read_status(roles, [])
    if outcomes is None:
        return
    cells = column.cells[outcomes == status.Outcome.RUNNING].unique()
    running = listing(map(quoted, sorted({status.label(tidy(cell)) for cell in cells})))
    if roles.has("upper"):
        raise DataError(
            f"{column} may hold failure modes, with {running} for a unit still running; give "
            f"{offer(cause=column)} if it does, or {option('event', 'none')} to go by the "
            "bounds alone"
        )
    roles.doubts.append(
        f"in {column}, {running} was taken as a unit still running, and every other value as a "
        f"failure mode; {offer(cause=column)} confirms it"
    )


def read_status(roles: Roles, notes: list[str]) -> Outcomes | None:
    """Each row's outcome, or None if no column tells."""
    role = next((role for role in STATUS_ROLES if roles.has(role)), None)
    if role is None and roles.has("cause") and roles.declined.isdisjoint(STATUS_ROLES):
        has_ends = roles.has("upper") or ends_are_failures(roles)
        if (
            not has_ends
            or roles.options.names_outcomes
            or _adds_survivors(roles, roles.taken["cause"])
        ):
            role = "cause"
    if role is None:
        return None
    column = roles.taken[role]
    if dates.holds_dates(column) or column is roles.taken.get("failure_times"):
        is_filled = ~column.where(dates.is_no_date)
        if dates.holds_dates(column):
            column.refuse(is_filled & ~column.where(dates.is_date), "which is not a date")
        notes.append(f"a value in {column} = {'failed' if role == 'event' else 'censored'}")
        return (is_filled == (role == "event")).astype(np.int8)
    meanings: list[str] = []
    # A unit with no end needs no status to say that it is still running.
    open_rows = _open_rows(roles)
    gaps_run = open_rows is not None and bool(open_rows[column.where(is_gap)].all())
    are_codes = r_surv.has_coded_intervals(roles)
    outcomes = status.read_outcomes(column, role, roles.options, meanings, gaps_run, are_codes)
    notes.append(", ".join(meanings))
    return outcomes


def doubt_failed_survivors(roles: Roles, failed: Flags) -> None:
    """Warn where another column made a failure of a row whose mode says that it is running."""
    modes = roles.taken["cause"]
    if roles.options.names_outcomes or not roles.declined.isdisjoint(STATUS_ROLES):
        return
    if (rows := failed & modes.where(status.names_a_survivor)).any():
        roles.doubts.append(
            f"{modes} says {quoted(modes.cells.iloc[rows.argmax()])} on "
            f"{counted(int(rows.sum()), 'row')} that the other columns call failed; they were "
            "read as failures of unknown cause"
        )


def find_cause(roles: Roles, failed: Flags) -> None:
    """Take a column of failure modes, once it is known which rows are failures."""
    if roles.is_open("cause"):
        seen = failed[glimpsed(len(failed))]
        found = roles.where(lambda column: _holds_modes(column, seen))
        found = [column for column in found if headings.states_cause(column.name)] or found
        if len(found) > 1:
            roles.doubts.append(
                f"{listing(found)} could each be the failure mode, so none was taken; choose one "
                f"with {option('cause')}"
            )
        else:
            roles.take("cause", found)
    if roles.has("cause"):
        roles.also_covariates.append(roles.taken["cause"])


def _holds_modes(column: Column, failed: Flags) -> bool:
    is_stated = headings.states_cause(column.name)
    if not (is_stated or headings.may_be_cause(column.name)) or dates.holds_dates(column):
        return False
    labels = np.array([status.label(cell) for cell in column.glimpse])
    has_mode = np.array([not status.is_no_mode(text) for text in labels])
    if not has_mode[failed].any() or (status.holds_status(column) and not is_stated):
        return False
    if holds_numbers(column) and not is_stated:
        return False
    is_apart = not set(labels[failed & has_mode]) & set(labels[~failed])
    if is_stated:
        return is_apart or headings.outcome_of(column.name) == "failed"
    return bool(is_apart and not failed.all() and not has_mode[~failed].any())
