"""The package's exceptions and warnings."""

import difflib
import sys
import warnings
from collections.abc import Iterable


class LifedistError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataError(LifedistError):
    """The data cannot be used as given.

    Attributes:
        problem: The message without the row's position.
        row: The position of the first offending row, from 0, if one row is to blame.
    """

    def __init__(self, problem: str, row: int | None = None) -> None:
        super().__init__(problem if row is None else f"row {row} (counting from 0): {problem}")
        self.problem = problem
        self.row = row


class ModelError(LifedistError):
    """A family, parameter, prior, formula or option is unknown or invalid."""


class SavedFileError(LifedistError):
    """A file is not a saved result that this version can open."""


class LifedistWarning(UserWarning):
    """A result needs care. The message says why."""


class FitWarning(LifedistWarning):
    """A fit has no regular optimum, or an interval cannot be relied on."""


class SamplingWarning(LifedistWarning):
    """Posterior draws failed their diagnostics."""


def warn(message: str, category: type[LifedistWarning] = LifedistWarning) -> None:
    """Warn at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pm_lifedist."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing if none is near."""
    by_lower_case = {str(option).lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.55)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
