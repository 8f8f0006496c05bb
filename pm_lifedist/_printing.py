"""Printing results in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from typing import Any


def number(value: Any) -> str:
    """Four significant digits, or all the whole ones, and a dash for a missing value."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if 0.999 < value < 1:  # A reliability, whose digits start after the nines.
        return f"{value:.{min(16, 2 - math.floor(math.log10(1 - value)))}f}".rstrip("0")
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


class Printable(ABC):
    @abstractmethod
    def _blocks(self) -> list[Any]:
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
            )
            + "</div>"
        )
