"""The caller's choices, and how messages refer to them."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pm_lifedist._base.errors import DataError

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

StatusValues = str | float | Sequence[str | float]


@dataclass(frozen=True)
class Options:
    """The keywords of `read_lifetimes`, with the columns that the caller chose by role."""

    columns: dict[str, str]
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
            raise DataError(
                f"{option('delimiter', self.delimiter)} must be one character, or one of "
                + ", ".join(DELIMITERS)
            )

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


def length_of_time(
    keyword: str, given: float | str | None, may_be_zero: bool = False
) -> float | None:
    """An option's value as a number. The command line gives it as text."""
    if given is None:
        return None
    try:
        length = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError):
        length = math.nan
    if not (0 < length < math.inf or (may_be_zero and length == 0)):
        least = "0 or more" if may_be_zero else "above 0"
        raise DataError(
            f"{option(keyword, given)} must be a number in the data's time unit, {least}"
        )
    return length


def option(keyword: str, value: object = ...) -> str:
    """Spell an option both as a flag and as a keyword."""
    flag = "--" + keyword.replace("_", "-")
    if value is ...:
        return f"{flag} ({keyword}=)"
    return f"{flag} {shlex.quote(str(value))} ({keyword}={value!r})"
