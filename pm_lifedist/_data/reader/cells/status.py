"""What became of each unit, from a column of flags, codes, words or failure modes."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.numerals import numbers_the_rows
from pm_lifedist._data.reader.cells.table import (
    Column,
    is_error,
    is_gap,
    is_missing,
    listing,
    mostly,
    once_per_column,
    quoted,
)
from pm_lifedist._data.reader.options import Options, StatusValues, option
from pm_lifedist._data.reader.words import headings
from pm_lifedist._data.reader.words.vocabulary import pattern, section, unaccented, words


class Outcome(IntEnum):
    """A unit was still running at its time, or failed then, before then, or in an interval."""

    RUNNING = 0
    FAILED = 1
    BEFORE = 2
    BETWEEN = 3


Outcomes = NDArray[np.int8]
Meanings = dict[str, Outcome]


def _outcomes(name: str) -> Meanings:
    return {word: Outcome[key.upper()] for key, words in section(name).items() for word in words}


_FLAGS = {word: answer == "yes" for answer, words in section("flags").items() for word in words}
_WORDS = _outcomes("status")
_LOOSE_WORDS = _outcomes("loose_status")
_SIDES = _outcomes("censoring_kinds")
_MAYBE_NO_FAILURE = pattern("cells.maybe_no_failure")
_SURVIVAL_CODE = pattern("cells.survival_code")
_SURVIVAL_REMARK = pattern("cells.survival_remark", template=r"\b{}")
_ALL_WORDS = _WORDS | _LOOSE_WORDS | _SIDES
_CODES = {"2", "-1"}
_MOST_CODES_OFFERED = 4
# As in surpyval, brms and MATLAB: left-censored, observed and right-censored.
SIGNED_CODES = {"-1", "0", "1"}


def label(cell: Any) -> str:
    if (text := str(cell)).isascii() and text.replace(".", "").isdecimal() and text[-1] not in "0.":
        return text
    text = unaccented(unicodedata.normalize("NFKC", str(cell))).strip()
    text = re.sub(r"(?<=[a-z])[-_ ]+(?=[a-z])", " ", text.removesuffix(".") or text)
    return re.sub(r"^(\d+)([.,]0+)?(e\+?0+)?$", r"\1", text)


def labels_of(cells: Iterable[Any]) -> set[str]:
    return {label(cell) for cell in set(map(str, cells)) if not is_missing(cell)}


def is_status(cell: Any) -> bool:
    text = label(cell)
    return text in _FLAGS or text in _WORDS or text in _CODES


def are_flags(labels: set[str]) -> bool:
    return labels <= _FLAGS.keys() | set("fx+*")


def is_open_end(cell: Any) -> bool:
    """Whether a cell for the end of a life says that there has been none."""
    if not isinstance(cell, str) or cell[:1].isdecimal():
        return False
    return is_gap(cell) or cell in ("∞", "+") or says_running(label(cell), loosely=True)


def says_running(text: str, loosely: bool = False) -> bool:
    if loosely:
        return _WORDS.get(text, _LOOSE_WORDS.get(text)) == Outcome.RUNNING
    return len(text) > 1 and _WORDS.get(text) == Outcome.RUNNING


def names_a_survivor(cell: Any) -> bool:
    return isinstance(cell, str) and not cell[:1].isdecimal() and says_running(label(cell))


@once_per_column
def holds_status(column: Column) -> bool:
    """Whether nearly every cell is a status flag, code or word, and they are not just 0, 1, 2."""
    return mostly(is_status, column.sample, 0.9) and not numbers_the_rows(column)


def _words_for(labels: set[str], loosely: bool) -> Meanings:
    """Left and right are kinds of censoring only in the company of another kind."""
    known = _WORDS | _LOOSE_WORDS if loosely else _WORDS
    sides = {_SIDES[text] for text in labels & _SIDES.keys()} - {Outcome.FAILED}
    has_outcome = any(len(text) > 1 and text in _WORDS for text in labels)
    if labels & {"interval"} or (labels & {"right"} and (loosely or has_outcome)):
        return known | _SIDES
    return known | _SIDES if loosely and len(sides) > 1 else known


def explains_itself(column: Column, loosely: bool = False) -> bool:
    """Whether the cells name both outcomes, as failed and suspended do."""
    if not mostly(lambda cell: label(cell) in _ALL_WORDS, column.sample, 0.9):
        return False
    labels = labels_of(column.distinct)
    known = _words_for(labels, loosely)
    # F and C may be scales of temperature.
    if not labels <= known.keys() or (labels == {"f", "c"} and not loosely):
        return False
    outcomes = {known[text] for text in labels}
    return len(outcomes) > 1


@once_per_column
def may_mark_censoring(column: Column) -> bool:
    """Whether leaving the column out could turn censored rows into failures."""
    seen = labels_of(column.sample)
    if any(len(text) > 1 and text in _WORDS for text in seen):
        return True
    if {_LOOSE_WORDS.get(text) for text in seen} >= {Outcome.FAILED, Outcome.RUNNING}:
        return True
    if not holds_status(column) and seen not in ({"x"}, {"+"}, {"*"}):
        return False
    # An empty cell counts as a value, since some people mark only one of the two outcomes.
    labels = set(map(label, column.distinct))
    # Plus and minus are more often a factor's two levels.
    return (len(labels) > 1 and labels != {"+", "-"}) or labels == {"s"}


def may_be_outcomes(labels: set[str]) -> bool:
    """Whether a column's two values could be those of a status, in words of its own."""
    is_telling = any(map(pattern("cells.maybe_outcome").fullmatch, labels))
    return len(labels) == 2 and (is_telling or labels in section("opposites").values())


def names_a_mode(text: str) -> bool:
    """Whether a value is a thing that breaks or a way of breaking, and not a treatment."""
    return headings.has(text, "way_to_fail")


def remarks_on_survival(text: str) -> bool:
    return bool(_SURVIVAL_REMARK.search(text))


def may_be_no_failure(text: str) -> bool:
    return bool(_MAYBE_NO_FAILURE.search(text) or _SURVIVAL_CODE.fullmatch(text))


def has_survival_code(labels: set[str]) -> bool:
    """Whether a short form such as C or DNF stands among failure modes."""
    return "c" in running_modes(labels) or any(map(_SURVIVAL_CODE.fullmatch, labels))


def is_no_mode(text: str) -> bool:
    """Whether a failure mode says that there was no failure."""
    return is_gap(text) or text in ("0", "no") or (len(text) > 1 and says_running(text, True))


def read_outcomes(
    column: Column,
    role: str,
    options: Options,
    notes: list[str],
    gaps_run: bool = False,
    are_codes: bool = False,
) -> Outcomes:
    """Each row's outcome, given that the column's role is event, censored or cause.

    With `gaps_run`, an empty cell is a unit still running. With `are_codes`, the cells are the
    values of `Outcome`, which are those of R's Surv.
    """
    labels = [label(cell) for cell in column.distinct]
    present = sorted({text for text in labels if not is_missing(text)})
    column.refuse(column.where(is_error), "")
    if options.names_outcomes:
        meaning = _as_told(column, role, set(labels), options)
    elif are_codes:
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
        column.refuse(
            unknown,
            f"which is not a known status; correct it, or give {value_options(column)}",
            _options_for_gaps(meaning, labels),
        )
    for outcome, name in zip(
        (Outcome.FAILED, Outcome.BEFORE, Outcome.BETWEEN, Outcome.RUNNING),
        ("failed", "left-censored", "interval-censored", "censored"),
        strict=True,
    ):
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


def _by_convention(column: Column, role: str, labels: set[str]) -> Meanings:
    flags = {flag: Outcome(yes == (role == "event")) for flag, yes in _FLAGS.items()}
    meaning = _words_for(labels, loosely=True) | flags
    if "t" in labels:
        meaning["f"] = meaning["false"]
    if role == "censored" and "cnsr" in words(column.name):
        # In CDISC's tables, every positive code is a reason for censoring.
        meaning |= {text: Outcome.RUNNING for text in labels if text.isdecimal() and int(text)}
    if role == "censored" and labels == SIGNED_CODES:
        meaning["-1"] = Outcome.BEFORE
    if len(labels) == 2 and "" in labels and labels & {"x", "+", "*"}:
        meaning |= {**dict.fromkeys(labels, flags["1"]), "": flags["0"]}
    return meaning


def running_modes(labels: set[str]) -> set[str]:
    """The values in a column of failure modes that stand for no failure."""
    # Lone letters are modes, unless S or C stands among modes that are spelled out.
    letters = {text for text in labels if len(text) == 1 and text.isalpha()}
    has_others = not all(map(is_no_mode, labels - letters))
    suspended = letters if letters <= {"s", "c"} and has_others else set()
    # Right is a kind of censoring beside Interval, and otherwise a part that fails.
    sides = labels & {"right"} if "interval" in labels else set()
    return {text for text in labels if is_no_mode(text)} | suspended | sides


def _of_modes(column: Column, labels: set[str], gaps_run: bool) -> Meanings:
    running = running_modes(labels)
    kinds = {"left censored": Outcome.BEFORE, "interval censored": Outcome.BETWEEN}
    if "interval" in labels:
        kinds["left"] = Outcome.BEFORE
    unsure = sorted(text for text in labels - running - kinds.keys() if may_be_no_failure(text))
    if "" in labels and any(map(says_running, labels)) and not gaps_run:
        # Where survivors are named, an empty cell may be a failure of unknown mode.
        running, unsure = running - {""}, [*unsure, ""]
    if unsure:
        otherwise = (
            option("running", ",".join(sorted(running))) if running else option("event", "none")
        )
        raise DataError(
            f"{column} holds {listing(map(quoted, unsure))}, which may not be a failure; give "
            f"{option('running', ','.join(sorted([*running, *unsure])))} if such units had not "
            f"failed, or {otherwise} if they had"
        )
    return dict.fromkeys(labels, Outcome.FAILED) | kinds | dict.fromkeys(running, Outcome.RUNNING)


def _as_told(column: Column, role: str, labels: set[str], options: Options) -> Meanings:
    present = {text for text in labels if not is_missing(text)}
    if len(present) == 1 or role == "cause":
        present |= labels if labels == {"+", "-"} else labels & {""}
    told: Meanings = {}
    for keyword, given, outcome in (
        ("running", options.running, Outcome.RUNNING),
        ("failed", options.failed, Outcome.FAILED),
    ):
        for text in _given_labels(given, labels):
            if text not in labels or text in told:
                problem = "is given for both outcomes in" if text in told else "is not in"
                raise DataError(
                    f"{option(keyword, given if isinstance(given, int | float) else text)} "
                    f"{problem} {column}, which holds {listing(map(quoted, sorted(present)))}"
                )
            told[text] = outcome
    if options.failed is None or options.running is None:
        told = dict.fromkeys(present, Outcome(options.failed is None)) | told
    # A failure that is called left-censored stays so.
    kinds = _words_for(labels, loosely=True)
    return {text: max(o, kinds.get(text, o)) if o else o for text, o in told.items()}


def _given_labels(given: StatusValues | None, labels: set[str]) -> list[str]:
    if given is None:
        return []
    if isinstance(given, str):
        return [label(given)] if label(given) in labels else [*map(label, given.split(","))]
    return [*map(label, given)] if isinstance(given, Iterable) else [label(given)]


def value_options(column: Column) -> str:
    """The options that say which of a column's values mean what, with values where they show."""
    labels = labels_of(column.distinct)
    running = sorted(text for text in labels if says_running(text, loosely=True))
    rest = sorted(labels.difference(running))
    if running and len(rest) == 1:
        return f"{option('failed', rest[0])} if that is a failure"
    if running and not any(map(may_be_no_failure, rest)) and not any(map(is_status, rest)):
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


def read_causes(column: Column, failed: NDArray[np.bool_]) -> NDArray[np.object_]:
    """Each failure's mode as it is written, and None where it is unknown or there is no failure."""
    column.refuse(column.where(is_error) & failed, "")
    # "Seal" and "seal" are one mode, under its first spelling.
    spellings: dict[str, str] = {}
    causes = column.spread((_cause(cell, spellings) for cell in column.distinct), object)
    causes[~failed] = None
    return causes


def _cause(cell: Any, spellings: dict[str, str]) -> str | None:
    if is_no_mode(label(cell)) or label(cell) in section("causes")["unknown"]:
        return None
    names = [name.strip() for name in cell.split("|")] if isinstance(cell, str) else [label(cell)]
    return "|".join(spellings.setdefault(label(name), name) for name in names)
