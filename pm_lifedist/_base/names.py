"""Names, as messages and tables show them."""

from collections.abc import Sequence

import numpy as np

_MOST_LISTED = 8


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_LISTED])} and {more} more"


def sentence(clause: str) -> str:
    """The text of a warning, as a sentence to print."""
    return f"{clause[0].upper()}{clause[1:]}."


def scalar_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """As in "b", "a[2]" or "w[0, 1]": by position, as `covariates` gives an index."""
    return [f"{name}{list(index)}" if shape else name for index in np.ndindex(shape)]
