"""How messages spell cells, lists and options."""

import shlex
from collections.abc import Iterable

from pm_lifedist._base.errors import DataError
from pm_lifedist._base.names import listed

NEEDS_AGE = "a unit still running belongs in the data too, at its age when last seen"
NO_RESULT = (
    "a formula with no saved value; open the workbook in a spreadsheet program and save it again"
)


class LineError(DataError):
    """A problem whose `row` is a line of the file, or a row of the sheet, counted from 1."""


def quoted(cell: object) -> str:
    """Show a cell briefly and on one line."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 12) -> str:
    return listed(items, most)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def option(keyword: str, value: object = ...) -> str:
    """Spell an option both as a flag and as a keyword."""
    if value is ...:
        return f"{as_flag(keyword)} ({keyword}=)"
    return f"{as_flag(keyword, value)} ({keyword}={value!r})"


def as_flag(keyword: str, *values: object) -> str:
    return shlex.join(["--" + keyword.replace("_", "-"), *map(str, values)])


NO_TALLY = f"{option('failures', 'none')} if each row is one unit"
