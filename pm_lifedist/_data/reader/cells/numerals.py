"""Numbers as people write them, with either decimal mark."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import pairwise
from numbers import Real

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.table import Column, is_gap, mostly, once_per_column, tidy
from pm_lifedist._data.reader.messages import option, quoted
from pm_lifedist._numerics.namespace import Flags, Floats

_OTHER_MARK = {".": ",", ",": "."}
_GROUPING = {mark: f"[{other} '\u2019]" for mark, other in _OTHER_MARK.items()}
_NUMBER = {
    mark: re.compile(
        # Groups of two are the Indian style, as in 1,23,456.
        rf"[-+]?(?:(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)",
        re.IGNORECASE,
    )
    for mark, group in _GROUPING.items()
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def to_number(cell: object, decimal: str | None) -> float:
    """The cell's value, or NaN. With no decimal mark, a value that needs one is NaN too."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real | Decimal) else np.nan
    text = cell if cell.isascii() else _plain_characters(cell)
    mark = decimal or "."
    is_ambiguous = decimal is None and _EITHER_WAY.fullmatch(text)
    if is_ambiguous or not _NUMBER[mark].fullmatch(text) or text.count(mark) > 1:
        return np.nan
    return float(re.sub(_GROUPING[mark], "", text).replace(",", "."))


def _plain_characters(text: str) -> str:
    # Normalising would also turn the superscript of 10² into a plain digit.
    if any(character.isdigit() and not character.isdecimal() for character in text):
        return text
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _marks_that_fit(cell: object) -> list[str]:
    return [mark for mark in _NUMBER if not np.isnan(to_number(cell, mark))]


def is_number(cell: object) -> bool:
    return bool(_marks_that_fit(cell))


@once_per_column
def holds_numbers(column: Column) -> bool:
    """Whether the column is mostly numbers, so that one bad cell does not hide its purpose."""
    return mostly(is_number, column.filled)


def counts_up(cells: Iterable[object]) -> bool:
    return all(b - a == 1 for a, b in pairwise(to_number(cell, ".") for cell in cells))


@once_per_column
def numbers_the_rows(column: Column) -> bool:
    return len(column.cells) > 2 and counts_up(column.cells.iloc[:20].tolist())


@once_per_column
def glimpse_numbers(column: Column) -> Floats:
    """The column's sampled cells as numbers or NaN, before the decimal mark is known."""
    with contextlib.suppress(TypeError, ValueError):
        plain = np.where(column.gaps, np.nan, np.array(column.glimpse, dtype=object)).astype(float)
        marked = (cell for cell in column.filled if isinstance(cell, str) and "." in cell)
        if not _EITHER_WAY.fullmatch(next(marked, "")):
            return plain
    point, comma = (np.array([to_number(cell, mark) for cell in column.glimpse]) for mark in ".,")
    unread = np.isnan(point).sum() - np.isnan(comma).sum()
    # Beside 850, the cell 1.234 is more likely a whole number too.
    has_thousands = (point == comma).any() and _are_whole(comma) and not _are_whole(point)
    return comma if unread > 0 or (unread == 0 and has_thousands) else point


def are_counts(values: Floats) -> Flags:
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _are_whole(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return bool((np.isfinite(known) & (known == np.floor(known))).all())


@once_per_column
def glimpse_counts(column: Column) -> Floats | None:
    """The column's sampled cells as counts, with 0 for a gap, or None if they are not counts."""
    if not holds_numbers(column):
        return None
    values = np.where(column.gaps, 0, glimpse_numbers(column))
    damaged = ~are_counts(values)
    # One damaged cell among four or more must not hide the column's purpose.
    return np.where(damaged, 1, values) if damaged.sum() <= (len(values) > 3) else None


def to_numbers(column: Column, decimal: str | None) -> Floats:
    """The column's values, with NaN for each cell that is not a number."""
    if column.cells.dtype.kind in "biuf":
        return column.cells.to_numpy(dtype=float, na_value=np.nan)
    # Bare digits, the usual case, convert in bulk. Anything else goes cell by cell.
    text = column.joined
    with contextlib.suppress(ValueError):
        if text and not text.encode().translate(None, f"0123456789eE+- \0{decimal or ''}".encode()):
            cells = column.cells.to_numpy(dtype=object)
            if "," in text:
                cells = np.array(text.replace(",", ".").split("\0"), dtype=object)
            if "\0\0" in text or "\0" in (text[0], text[-1]):
                cells = np.where(cells == "", np.nan, cells)
            return cells.astype(float)
    return column.spread(to_number(cell, decimal) for cell in column.distinct)


def read_numbers(
    column: Column,
    decimal: str | None,
    missing: float | None = None,
    if_empty: str = "every row needs a value here",
    is_open: Callable[[object], bool] = is_gap,
) -> Floats:
    """The column's values. Open cells become `missing`, or are refused without it."""
    values = to_numbers(column, decimal)
    bad = np.isnan(values)
    if missing is not None and bad.any():
        gaps = Column(column.name, column.position, column.cells[bad])
        values = np.where(bad, missing, values)
        bad[bad] = ~gaps.where(is_open)
    problem = "which is not a number; correct it"
    if bad.any() and is_open(tidy(column.cells.iloc[bad.argmax()])):
        problem = f"which is not a number; {if_empty}"
    if bad.any() and is_number(column.cells.iloc[bad.argmax()]):
        problem = (
            f"which is not a number with the decimal mark {decimal or '.'!r}; correct it, or "
            f"give {option('decimal', _OTHER_MARK[decimal or '.'])}"
        )
    column.refuse(bad, problem, if_empty)
    return values


def find_decimal(used: list[Column], unused: list[Column], delimiter: str | None) -> str | None:
    """Learn the decimal mark from a cell that can be read only one way. None if nothing tells."""
    doubtful: tuple[Column, int, str] | None = None
    for column in used:
        for row, cell in _marked_cells(column):
            if _EITHER_WAY.fullmatch(cell):
                doubtful = doubtful or (column, row, cell)
            elif len(marks := _marks_that_fit(cell)) == 1:
                return marks[0]
    fits = (set(_NUMBER).intersection(*map(_marks_that_fit, c.sample)) for c in unused)
    told = {marks.pop() for marks in fits if len(marks) == 1}
    if len(told) == 1:
        return told.pop()
    if doubtful is None:
        cells = (str(cell) for column in unused for cell in column.sample)
        has_commas = any("," in cell and _EITHER_WAY.fullmatch(cell) for cell in cells)
        return None if delimiter == ";" or told or has_commas else "."
    column, row, cell = doubtful
    # A point is decimal unless the file hints otherwise: by semicolons, or by 850 beside 1.234.
    beside_hundreds = any(re.fullmatch(r"\d{3}", str(other)) for other in column.sample)
    if "." in cell and delimiter != ";" and (delimiter == "," or not beside_hundreds):
        return "."
    raise DataError(
        f"{column} holds {quoted(cell)}, which is {to_number(cell, '.'):g} with a decimal point "
        f"and {to_number(cell, ','):g} with a decimal comma; give {option('decimal', '.')} or "
        + option("decimal", ","),
        row,
    )


def _marked_cells(column: Column) -> Iterator[tuple[int, str]]:
    if column.cells.dtype.kind == "O" and any(mark in (column.joined or ".") for mark in ".,"):
        for row, cell in enumerate(column.cells.to_numpy(dtype=object)):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                yield row, cell.strip()


def remark_on(decimal: str | None, columns: list[Column]) -> str | None:
    """Say how the marks were read, unless they were plainly decimal points."""
    if decimal == ",":
        return "decimal comma"
    cells = [cell for column in columns for cell in column.sample if isinstance(cell, str)]
    if any("," in cell for cell in cells):
        return "commas between thousands"
    pointed = [cell for cell in cells if "." in cell]
    return "decimal point" if pointed and all(map(_EITHER_WAY.fullmatch, pointed)) else None
