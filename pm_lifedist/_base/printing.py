"""Printing results in a terminal and in a notebook."""

import html
import math
import shutil
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

# What a result is shown as: sentences and tables.
Block: TypeAlias = "str | pd.DataFrame"


def number(value: Any) -> str:
    """Four significant digits, or all the whole ones in threes; a dash for a missing value."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if 0.999 < value < 1:  # A reliability, whose digits start after the nines.
        return f"{value:.{min(16, 2 - math.floor(math.log10(1 - value)))}f}".rstrip("0")
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e9 else f"{value:.4g}"


def _table(table: Any, width: int) -> str:
    """A DataFrame in as many bands of columns as the width needs, each with the row names."""

    def band(columns: list[Any]) -> str:
        return "\n".join(line.rstrip() for line in cells[columns].to_string().splitlines())

    cells = table.map(number)
    if table.index.nlevels == 1:
        cells = cells.rename_axis(None)
    bands: list[list[Any]] = [[]]
    for column in cells:
        if bands[-1] and max(map(len, band([*bands[-1], column]).splitlines())) > width:
            bands.append([])
        bands[-1].append(column)
    return "\n\n".join(map(band, bands))


def as_text(blocks: Iterable[Any]) -> str:
    """Sentences and DataFrames within the terminal's width, or 80 columns if there is none."""
    width = min(shutil.get_terminal_size().columns, 120)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    parts = [wrapper.fill(b) if isinstance(b, str) else f"{_table(b, width)}\n" for b in blocks]
    return "\n".join(parts).rstrip()


class Printable(ABC):
    @abstractmethod
    def _blocks(self) -> list[Block]:
        """The heading, then sentences and DataFrames."""

    def __repr__(self) -> str:
        return "\n".join(
            block if isinstance(block, str) else f"\n{block.map(number).to_string()}\n"
            for block in self._blocks()
            if len(block)
        )

    def _repr_html_(self) -> str:
        heading, *blocks = self._blocks()
        # Jupyter would read the text between two dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore"><p><b>{html.escape(heading)}</b></p>'
            + "".join(
                f"<p>{html.escape(block)}</p>"
                if isinstance(block, str)
                else block.map(number).to_html()
                for block in blocks
                if len(block)
            )
            + "</div>"
        )


def blocks_of(result: Printable) -> list[Any]:
    return result._blocks()
