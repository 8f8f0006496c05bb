"""What a status flag, code or word, or a failure mode, says of a unit."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._data.reader.cells import table
from pm_lifedist._data.reader.cells.numerals import numbers_the_rows
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.words import headings
from pm_lifedist._data.reader.words.vocabulary import pattern, section, unaccented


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


FLAGS = {word: answer == "yes" for answer, words in section("flags").items() for word in words}
_WORDS = _outcomes("status")
_LOOSE_WORDS = _outcomes("loose_status")
_SIDES = _outcomes("censoring_kinds")
_MAYBE_NO_FAILURE = pattern("cells.maybe_no_failure")
_SURVIVAL_CODE = pattern("cells.survival_code")
_SURVIVAL_REMARK = pattern("cells.survival_remark", template=r"\b{}")
_ALL_WORDS = _WORDS | _LOOSE_WORDS | _SIDES
_CODES = {"2", "-1"}
BOOLEANS = {"0", "1", "true", "false"}
# A status has small codes, or a few words.
MOST_CODES, MOST_WORDS = 10, 5
# As in surpyval, brms and MATLAB: left-censored, observed and right-censored.
SIGNED_CODES = {"-1", "0", "1"}


def label(cell: object) -> str:
    """The cell as it is compared: "Right-Censored." is "right censored", and 1.0 is "1"."""
    if (text := str(cell)).isascii() and text.replace(".", "").isdecimal() and text[-1] not in "0.":
        return text
    text = unaccented(unicodedata.normalize("NFKC", str(cell))).strip()
    text = re.sub(r"(?<=[a-z])[-_ ]+(?=[a-z])", " ", text.removesuffix(".") or text)
    return re.sub(r"^(\d+)([.,]0+)?(e\+?0+)?$", r"\1", text)


@table.once_per_column
def glimpse_labels(column: Column) -> NDArray[np.object_]:
    return np.array([label(cell) for cell in column.glimpse], dtype=object)


def labels_of(cells: Iterable[object]) -> set[str]:
    return {label(cell) for cell in set(map(str, cells)) if not table.is_missing(cell)}


def is_status(cell: object) -> bool:
    text = label(cell)
    return text in FLAGS or text in _WORDS or text in _CODES


def is_open_end(cell: object) -> bool:
    """Whether a cell for the end of a life says that there has been none."""
    if not isinstance(cell, str) or cell[:1].isdecimal():
        return False
    return table.is_gap(cell) or cell in ("∞", "+") or says_running(label(cell), loosely=True)


def says_running(text: str, loosely: bool = False) -> bool:
    if loosely:
        return _WORDS.get(text, _LOOSE_WORDS.get(text)) == Outcome.RUNNING
    return len(text) > 1 and _WORDS.get(text) == Outcome.RUNNING


def names_a_survivor(cell: object) -> bool:
    return isinstance(cell, str) and not cell[:1].isdecimal() and says_running(label(cell))


@table.once_per_column
def holds_status(column: Column) -> bool:
    """Whether nearly every cell is a status flag, code or word, and they are not just 0, 1, 2."""
    return table.mostly(is_status, column.sample, table.NEARLY_ALL) and not numbers_the_rows(column)


def words_for(labels: set[str], loosely: bool) -> Meanings:
    """The status words, with left and right only where another kind of censoring is present."""
    known = _WORDS | _LOOSE_WORDS if loosely else _WORDS
    sides = {_SIDES[text] for text in labels & _SIDES.keys()} - {Outcome.FAILED}
    has_outcome = any(len(text) > 1 and text in _WORDS for text in labels)
    has_right = "right" in labels and (loosely or has_outcome)
    has_sides = "interval" in labels or has_right or (loosely and len(sides) > 1)
    return known | _SIDES if has_sides else known


def explains_itself(column: Column, loosely: bool = False) -> bool:
    """Whether the cells name both outcomes, as failed and suspended do."""
    if not table.mostly(lambda cell: label(cell) in _ALL_WORDS, column.sample, table.NEARLY_ALL):
        return False
    labels = labels_of(column.distinct)
    known = words_for(labels, loosely)
    # F and C may be scales of temperature.
    if not labels <= known.keys() or (labels == {"f", "c"} and not loosely):
        return False
    return len({known[text] for text in labels}) > 1


@table.once_per_column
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
    return table.is_gap(text) or text in ("0", "no") or (len(text) > 1 and says_running(text, True))


def running_modes(labels: set[str]) -> set[str]:
    """The values in a column of failure modes that stand for no failure."""
    # Lone letters are modes, unless S or C stands among modes that are spelled out.
    letters = {text for text in labels if len(text) == 1 and text.isalpha()}
    has_others = not all(map(is_no_mode, labels - letters))
    suspended = letters if letters <= {"s", "c"} and has_others else set()
    # Right is a kind of censoring beside Interval, and otherwise a part that fails.
    sides = labels & {"right"} if "interval" in labels else set()
    return {text for text in labels if is_no_mode(text)} | suspended | sides
