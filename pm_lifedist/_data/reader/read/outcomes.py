"""What became of the units on each row, from a column of flags, codes, words, dates or modes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import to_number
from pm_lifedist._data.reader.cells.status import Meanings, Outcome, Outcomes, label
from pm_lifedist._data.reader.cells.table import Column, is_error, is_gap, is_missing
from pm_lifedist._data.reader.messages import listing, option, quoted
from pm_lifedist._data.reader.options import Options, StatusValues
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.roles import Role
from pm_lifedist._data.reader.words.vocabulary import section, words
from pm_lifedist._numerics.namespace import Flags

_MOST_CODES_OFFERED = 4
_CENSORED = {Outcome.BEFORE: "left-censored", Outcome.BETWEEN: "interval-censored"}
_NAMES = {Outcome.FAILED: "failed", **_CENSORED, Outcome.RUNNING: "censored"}


def read_status(plan: ReadingPlan, notes: list[str]) -> Outcomes | None:
    """Each row's outcome, or None if no column tells."""
    if (role := plan.status) is None:
        return None
    column = plan[role]
    if dates.holds_dates(column) or column is plan.columns.get("failure_times"):
        is_filled = ~column.where(dates.is_no_date)
        if dates.holds_dates(column):
            column.refuse(is_filled & ~column.where(dates.is_date), "which is not a date")
        notes.append(f"a value in {column} = {'failed' if role == 'event' else 'censored'}")
        return (is_filled == (role == "event")).astype(np.int8)
    meanings: list[str] = []
    # A unit with no end needs no status to say that it is still running.
    is_open = rows_with_no_end(plan)
    gaps_run = is_open is not None and bool(is_open[column.where(is_gap)].all())
    outcomes = read_outcomes(plan, role, meanings, gaps_run)
    notes.append(", ".join(meanings))
    return outcomes


def rows_with_no_end(plan: ReadingPlan) -> Flags | None:
    """The rows that have no upper bound or end date."""
    if plan.has("upper"):
        column = plan["upper"]
        return column.where(lambda cell: status.is_open_end(cell) or to_number(cell, ".") == np.inf)
    return plan["end"].where(dates.is_no_date) if plan.has("end") else None


def read_outcomes(plan: ReadingPlan, role: Role, notes: list[str], gaps_run: bool) -> Outcomes:
    """Each row's outcome by the event, censored or cause. With `gaps_run`, a gap is a survivor."""
    column, options = plan[role], plan.options
    labels = [label(cell) for cell in column.distinct]
    present = sorted({text for text in labels if not is_missing(text)})
    column.refuse(column.where(is_error), "")
    if options.names_outcomes:
        meaning = _as_told(column, role, set(labels), options)
    elif plan.has_surv_codes:  # The values of `Outcome` are those of R's Surv.
        meaning = {str(outcome.value): outcome for outcome in Outcome}
    elif role == "cause":
        meaning = _of_modes(column, set(labels), gaps_run)
    elif present in (["1", "2"], ["2"]):
        raise DataError(
            f"{column} is coded 1/2, and either could mean a failure; give "
            f"{option('failed', 1)} or {option('failed', 2)}"
        )
    else:
        meaning = _by_convention(column, role, set(labels))
    if gaps_run:
        meaning |= {text: Outcome.RUNNING for text in labels if is_gap(text)}
    unknown = column.spread((text not in meaning for text in labels), bool)
    if unknown.any():
        problem = f"which is not a known status; correct it, or give {value_options(column)}"
        column.refuse(unknown, problem, _options_for_gaps(meaning, labels))
    for outcome, name in _NAMES.items():
        if values := [quoted(text) for text in sorted(set(labels)) if meaning[text] == outcome]:
            notes.append(f"{listing(values)} = {name}")
    return column.spread((meaning[text] for text in labels), np.int8)


def _options_for_gaps(meaning: Meanings, labels: list[str]) -> str:
    running, failed = (
        sorted({text for text in labels if meaning.get(text) == outcome} | {""}, reverse=True)
        for outcome in (Outcome.RUNNING, Outcome.FAILED)
    )
    if any(text and text not in meaning for text in labels):
        return f"list it with the values for {option('running')} or {option('failed')}, as in 'ok,'"
    return (
        f"give {option('running', ','.join(running))} if that means a unit still running, or "
        f"{option('failed', ','.join(failed))} if it means a failure"
    )


def _by_convention(column: Column, role: Role, labels: set[str]) -> Meanings:
    flags = {flag: Outcome(yes == (role == "event")) for flag, yes in status.FLAGS.items()}
    meaning = status.words_for(labels, loosely=True) | flags
    if "t" in labels:
        meaning["f"] = meaning["false"]
    if role == "censored" and "cnsr" in words(column.name):
        # In CDISC's tables, every positive code is a reason for censoring.
        meaning |= {text: Outcome.RUNNING for text in labels if text.isdecimal() and int(text)}
    if role == "censored" and labels == status.SIGNED_CODES:
        meaning["-1"] = Outcome.BEFORE
    if len(labels) == 2 and "" in labels and labels & {"x", "+", "*"}:
        meaning |= {**dict.fromkeys(labels, flags["1"]), "": flags["0"]}
    return meaning


def _of_modes(column: Column, labels: set[str], gaps_run: bool) -> Meanings:
    running = status.running_modes(labels)
    kinds = {"left censored": Outcome.BEFORE, "interval censored": Outcome.BETWEEN}
    if "interval" in labels:
        kinds["left"] = Outcome.BEFORE
    unsure = sorted(filter(status.may_be_no_failure, labels - running - kinds.keys()))
    if "" in labels and any(map(status.says_running, labels)) and not gaps_run:
        # Where survivors are named, an empty cell may be a failure of unknown mode.
        running, unsure = running - {""}, [*unsure, ""]
    if unsure:
        listed = ",".join(sorted(running))
        otherwise = option("running", listed) if running else option("event", "none")
        raise DataError(
            f"{column} holds {listing(map(quoted, unsure))}, which may not be a failure; give "
            f"{option('running', ','.join(sorted([*running, *unsure])))} if such units had not "
            f"failed, or {otherwise} if they had"
        )
    return dict.fromkeys(labels, Outcome.FAILED) | kinds | dict.fromkeys(running, Outcome.RUNNING)


def _as_told(column: Column, role: Role, labels: set[str], options: Options) -> Meanings:
    present = {text for text in labels if not is_missing(text)}
    if len(present) == 1 or role == "cause":
        present |= labels if labels == {"+", "-"} else labels & {""}
    told: Meanings = {}
    for keyword, given in ("running", options.running), ("failed", options.failed):
        for text in _given_labels(given, labels):
            if text not in labels or text in told:
                problem = "is given for both outcomes in" if text in told else "is not in"
                raise DataError(
                    f"{option(keyword, given if isinstance(given, int | float) else text)} "
                    f"{problem} {column}, which holds {listing(map(quoted, sorted(present)))}"
                )
            told[text] = Outcome[keyword.upper()]
    if options.failed is None or options.running is None:
        told = dict.fromkeys(present, Outcome(options.failed is None)) | told
    # A failure that is called left-censored stays so.
    kinds = status.words_for(labels, loosely=True)
    return {text: max(o, kinds.get(text, o)) if o else o for text, o in told.items()}


def _given_labels(given: StatusValues | None, labels: set[str]) -> list[str]:
    if given is None:
        return []
    if isinstance(given, str):
        return [label(given)] if label(given) in labels else [*map(label, given.split(","))]
    return [*map(label, given)] if isinstance(given, Iterable) else [label(given)]


def value_options(column: Column) -> str:
    """The options that say which of a column's values mean what, with values where they show."""
    labels = status.labels_of(column.distinct)
    running = sorted(text for text in labels if status.says_running(text, loosely=True))
    rest = sorted(labels.difference(running))
    if running and len(rest) == 1:
        return f"{option('failed', rest[0])} if that is a failure"
    if running and not any(status.may_be_no_failure(x) or status.is_status(x) for x in rest):
        return f"{option('running', ','.join(running))} if every other value is a failure"
    if len(rest) == len(labels) == 2:
        return " or ".join(option("failed", text) for text in rest) + ", whichever is a failure"
    if "0" in labels and all(map(str.isdecimal, labels)):
        remedies = [
            f"{option('running', 0)} if every other code is a failure",
            f"{option('failed', 0)} if every other code is a unit still running",
        ]
        either = ", or ".join(remedies[:: -1 if "cens" in column.name.casefold() else 1])
        codes = sorted(map(int, labels - {"0"}))
        alone = " or ".join(option("failed", code) for code in codes[:_MOST_CODES_OFFERED])
        return f"{alone} if only that code is a failure, {either}" if len(codes) > 1 else either
    return (
        f"all the values that mean a failure with {option('failed')}, or all that mean a unit "
        f"still running with {option('running')}, between commas, from "
        + listing(map(quoted, sorted(labels)))
    )


def read_causes(column: Column, failed: Flags) -> NDArray[np.object_]:
    """Each failure's mode as it is written, and None where it is unknown or there is no failure."""
    column.refuse(column.where(is_error) & failed, "")
    # "Seal" and "seal" are one mode, under its first spelling.
    spellings: dict[str, str] = {}
    causes = column.spread((_cause(cell, spellings) for cell in column.distinct), object)
    causes[~failed] = None
    return causes


def _cause(cell: object, spellings: dict[str, str]) -> str | None:
    if status.is_no_mode(label(cell)) or label(cell) in section("causes")["unknown"]:
        return None
    names = [name.strip() for name in cell.split("|")] if isinstance(cell, str) else [label(cell)]
    return "|".join(spellings.setdefault(label(name), name) for name in names)
