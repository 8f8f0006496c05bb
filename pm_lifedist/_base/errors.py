"""The package's exceptions and warnings."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from unicodedata import normalize


class LifedistError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Examples:
        >>> try:
        ...     pml.Lifetimes([5, -1])
        ... except pml.LifedistError as error:
        ...     print(type(error).__name__)
        DataError
    """


class DataError(LifedistError):
    """The data cannot be used as given.

    Attributes:
        problem: The message without the row's position.
        row: The position of the first offending row, from 0, if one row is to blame.

    Examples:
        >>> try:
        ...     pml.Lifetimes([5, -1])
        ... except pml.DataError as error:
        ...     print(error.row)
        1
    """

    def __init__(self, problem: str, row: int | None = None) -> None:
        super().__init__(problem if row is None else f"row {row} (counting from 0): {problem}")
        self.problem = problem
        self.row = row


class ModelError(LifedistError):
    """A family, parameter, prior, formula or option is unknown or invalid.

    Examples:
        >>> try:
        ...     pml.family("Wiebull")
        ... except pml.ModelError as error:
        ...     print("Did you mean" in str(error))
        True
    """


class SavedFileError(LifedistError):
    """A file is not a saved result that this version can open.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("other.json").write_text("{}")
        >>> try:
        ...     pml.load("other.json")
        ... except pml.SavedFileError:
        ...     print("not a saved result")
        not a saved result
    """


class LifedistWarning(UserWarning):
    """A result needs care. The message says why.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=pml.LifedistWarning):
        ...     pml.fit([10, 20, 60], "Exponential").status
        'converged'
    """


class FitWarning(LifedistWarning):
    """A fit has no regular optimum, or an interval cannot be relied on.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=pml.FitWarning):
        ...     pml.fit(pml.Lifetimes([10, 20], [0, 0]), "Exponential").status
        'boundary'
    """


class SamplingWarning(LifedistWarning):
    """Posterior draws failed their diagnostics.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=pml.SamplingWarning):
        ...     bool(pml.sample([10, 20, 60], "Exponential", draws=50, seed=1).problems)
        True
    """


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
    if not nearest:
        return ""
    given, meant = str(name), by_lower_case[nearest[0]]
    # Python respells a keyword argument such as gap_µm, and the two then look the same.
    if given != meant and normalize("NFKC", given) == normalize("NFKC", str(meant)):
        return f" Did you mean {meant!r}? It is spelt {meant!a}, and not {given!a}."
    return f" Did you mean {meant!r}?"
