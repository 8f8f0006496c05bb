"""Printing results in a terminal and in a notebook."""

import html
import math
import shutil
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

# A result is shown as a heading, then sentences and tables. An empty block is left out.
Block: TypeAlias = "str | pd.DataFrame"
BLANK_LINE = " "


def number(value: object) -> str:
    """Four significant digits, or a whole number with commas if large; a dash for NaN."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if 0.999 < value < 1:  # A reliability, whose digits start after the nines.
        return f"{value:.{min(16, 2 - math.floor(math.log10(1 - value)))}f}".rstrip("0")
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e9 else f"{value:.4g}"


def rounded(value: float, digits: int = 3) -> str:
    """As `number`, to fewer significant digits."""
    return number(float(f"{value:.{digits}g}"))


def _table(table: "pd.DataFrame", width: int | None) -> str:
    """A DataFrame in as many bands of columns as the width needs, each with the row names."""

    def band(columns: list[Hashable]) -> str:
        return "\n".join(line.rstrip() for line in cells[columns].to_string().splitlines())

    cells = table.map(number)
    bands: list[list[Hashable]] = [[]]
    for column in cells:
        if width and bands[-1] and max(map(len, band([*bands[-1], column]).splitlines())) > width:
            bands.append([])
        bands[-1].append(column)
    return "\n\n".join(map(band, bands))


def terminal_width() -> int:
    """80 columns if there is no terminal."""
    return min(shutil.get_terminal_size().columns, 120)


def as_text(blocks: Iterable[Block], width: int | None = None) -> str:
    """Without a `width`, each sentence and each row of a table stays on one line."""
    wrapper = textwrap.TextWrapper(
        width or 0, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    parts: list[str] = []
    for block in filter(len, blocks):
        if not isinstance(block, str):
            follows_heading = len(parts) == 1
            parts.append("\n" * follows_heading + _table(block, width) + "\n")
        else:
            parts.append(wrapper.fill(block) if width else block)
    return "\n".join(parts)


def _as_html(block: Block) -> str:
    return f"<p>{html.escape(block)}</p>" if isinstance(block, str) else block.map(number).to_html()


class Printable(ABC):
    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        heading, *blocks = self._blocks()
        body = "".join(map(_as_html, filter(len, blocks)))
        # Jupyter would read the text between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore"><p><b>{html.escape(heading)}</b></p>{body}</div>'


def blocks_of(result: Printable) -> list[Block]:
    return result._blocks()
