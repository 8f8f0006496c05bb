"""Columns that were lined up for the eye, with runs of spaces or tabs."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.numerals import is_number
from pm_lifedist._data.reader.input import headers
from pm_lifedist._data.reader.options import Options

Splitter = Callable[[str], list[str]]

# A single space may be part of a cell, as in "Still running".
_GUTTER = re.compile(r" *\t[ \t]*|  +")
_PHRASE = re.compile(r"\S+( \S+)*")


def as_tab_separated(text: str, sample: list[str], delimiter: str, options: Options) -> str | None:
    """The text with one tab between cells, if they are lined up and `delimiter` misplaces them."""
    if delimiter not in " \t" or not any(map(_GUTTER.search, sample)):
        return None
    try:
        header, _ = headers.find_header([*map(_at_gutters, sample)], options)
    except DataError:
        return None
    if header is None:
        return None
    top = [line for line in sample[header:] if line.strip()]
    for split in _for_tabs(top) if delimiter == "\t" else _for_spaces(top):
        names, *cells = map(split, top)
        if not _fit(names, cells) or (delimiter == " " and _hides_columns(names, cells)):
            continue
        lines = text.split("\n")
        rows = [split(line) if line.strip() else [] for line in lines[header:]]
        if _fit(names, rows):
            return "\n".join([*lines[:header], *map("\t".join, rows)])
    return None


def _fit(names: list[str], rows: list[list[str]]) -> bool:
    """Whether every row has a cell for each heading, which shows that the split is right."""
    return len(names) > 1 and all(names) and {*map(len, rows)} <= {0, len(names)}


def _hides_columns(names: list[str], rows: list[list[str]]) -> bool:
    """Whether a cell such as "F 48" under "status age" is two cells, one space apart."""
    return any(
        len(words := cell.split()) == len(name.split()) > 1
        and any(map(is_number, words))
        and not headers.is_value(cell)
        for row in rows
        for name, cell in zip(names, row, strict=True)
    )


def _at_gutters(line: str) -> list[str]:
    return _GUTTER.split(line.strip())


def _for_tabs(top: list[str]) -> Iterator[Splitter]:
    places = [[i for i, cell in enumerate(line.split("\t")) if cell.strip()] for line in top]
    has_spaced_rows = any("\t" not in line and " " in line.strip() for line in top)
    if not has_spaced_rows and all(set(row) <= set(places[0]) for row in places):
        return
    # Where only some lines begin with a tab, it stands for an empty cell.
    if len({row[0] for row in places}) == 1:
        yield _at_gutters
    if has_spaced_rows:
        yield str.split


def _for_spaces(top: list[str]) -> Iterator[Splitter]:
    # pandas and R print each row's name at the left, under no heading.
    margin = max((len(line.partition(" ")[0]) for line in top[1:]), default=0)
    has_row_names = all(line[0] != " " for line in top[1:]) and top[0][: margin + 1].isspace()
    if has_row_names:
        yield partial(_at_right_edges, _right_edges(top), True)
    if len({len(line.split()) for line in top}) == 1:
        return
    yield _at_gutters
    # An empty cell shows only by its place, between the gutters that run through every line.
    printed = {i for line in top for i, character in enumerate(line) if character != " "}
    outline = "".join("x" if i in printed else " " for i in range(max(printed) + 1))
    yield partial(_at_places, [phrase.start() for phrase in _PHRASE.finditer(outline)])
    if not has_row_names:
        yield partial(_at_right_edges, _right_edges(top), False)


def _right_edges(top: list[str]) -> list[int]:
    """The places at which a word ends on every line."""
    return sorted(set.intersection(*({w.end() for w in re.finditer(r"\S+", line)} for line in top)))


def _at_right_edges(edges: list[int], has_row_names: bool, line: str) -> list[str]:
    """The cells of columns that are flush right, and may be only one space apart."""
    if has_row_names:
        name = line.partition(" ")[0]
        line = " " * len(name) + line[len(name) :]
    if not edges or len(line.rstrip()) != edges[-1]:
        return [line]
    return _at_places([0, *(edge + 1 for edge in edges[:-1])], line)


def _at_places(starts: list[int], line: str) -> list[str]:
    """The cells that begin at these places, or the whole line if they do not fit it."""
    cells = [line[a:b].strip() for a, b in zip([0, *starts[1:]], [*starts[1:], None], strict=True)]
    is_cut = any(line[start - 1 : start].strip() for start in starts[1:])
    return [line] if is_cut or any(map(_GUTTER.search, cells)) else cells
