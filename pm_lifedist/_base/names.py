"""Names, as messages and tables show them."""

from collections.abc import Iterable

import numpy as np


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first `most` names and a count of the rest, unless that would hide only one."""
    names = [str(item) for item in items]
    more = len(names) - most
    return ", ".join(names) if more < 2 else f"{', '.join(names[:most])} and {more:,} more"


def sentence(clause: str) -> str:
    """The text of a warning, as a sentence to print."""
    return f"{clause[0].upper()}{clause[1:]}."


def scalar_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """As in "b", "a[2]" or "w[0, 1]": by position, as `covariates` gives an index."""
    return [f"{name}{list(index)}" if shape else name for index in np.ndindex(shape)]
