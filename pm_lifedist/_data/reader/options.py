"""The keywords of `read_lifetimes`: checked, and printed as a call or as flags."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.messages import as_flag, option
from pm_lifedist._data.reader.roles import ROLES, Role

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

StatusValues = str | float | Sequence[str | float]


@dataclass(frozen=True)
class Options:
    """The keywords of `read_lifetimes`, with the columns that the caller chose by role."""

    columns: dict[Role, str]
    failed: StatusValues | None
    running: StatusValues | None
    as_of: str | float | date | None
    decimal: str | None
    date_order: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None
    unit: str | None
    within: float | None
    zeros_before: float | None
    warranty: float | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"{option('decimal', self.decimal)} must be '.' or ','")
        if self.date_order not in (None, *DATE_ORDERS):
            raise DataError(f"{option('date_order', self.date_order)} must be dmy, mdy or ymd")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            stated, names = option("delimiter", self.delimiter), ", ".join(DELIMITERS)
            raise DataError(f"{stated} must be one character, or one of {names}")

    @property
    def names_outcomes(self) -> bool:
        """Whether the caller said which status values mean what."""
        return self.failed is not None or self.running is not None

    @property
    def states_lives(self) -> bool:
        """Whether the caller gave both the time and the status."""
        has_status = self.names_outcomes or bool(self.columns.keys() & {"event", "censored"})
        return has_status and "time" in self.columns

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` stands for."""
        if self.delimiter is None:
            return None
        return {**DELIMITERS, r"\t": "\t"}.get(self.delimiter, self.delimiter)


class ReadingOptions(Mapping[str, Any]):
    """Keywords of `read_lifetimes`, which print as they would be written in a call."""

    def __init__(self, given: Mapping[str, object], inferred: Mapping[str, object]) -> None:
        """`given` has every keyword in order, with None for those that the caller left out."""
        chosen = {key: inferred.get(key) if given[key] is None else given[key] for key in given}
        self._values = {key: _literal(value) for key, value in chosen.items() if value is not None}

    def __getitem__(self, keyword: str) -> object:
        return self._values[keyword]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return ", ".join(f"{keyword}={value!r}" for keyword, value in self.items())


def _literal(value: object) -> object:
    """The value in Python's own types, whose printed forms need no import."""
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_literal, value))
    return value if isinstance(value, int | float) else str(value)


def as_flags(reading: Mapping[str, object]) -> str:
    """The keywords as flags of the command line, quoted for a POSIX shell."""
    return " ".join(
        as_flag(keyword, ",".join(map(str, value)) if isinstance(value, tuple) else value)
        for keyword, value in reading.items()
    )


def parse_options(given: Mapping[str, Any]) -> Options:
    """Check the keywords of `read_lifetimes`, and gather those that choose columns."""
    roles = [role for role, traits in ROLES.items() if traits.has_keyword]
    columns = {role: str(given[role]) for role in roles if given[role] is not None}
    others = {keyword: value for keyword, value in given.items() if keyword not in roles}
    for keyword in "within", "zeros_before", "warranty":
        others[keyword] = length_of_time(keyword, given[keyword])
    return Options(columns, **others)


def length_of_time(keyword: str, given: float | str | None) -> float | None:
    """An option's value as a number. The command line gives it as text."""
    if given is None:
        return None
    if keyword == "warranty" and given == "none":
        return math.inf
    may_be_zero = keyword == "within"
    try:
        length = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError):
        length = math.nan
    if not (0 < length < math.inf or (may_be_zero and length == 0)):
        least = "0 or more" if may_be_zero else "above 0"
        stated = option(keyword, given)
        raise DataError(f"{stated} must be a number in the data's time unit, {least}")
    return length
