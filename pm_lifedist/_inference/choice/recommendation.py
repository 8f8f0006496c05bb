"""The one rule for which law of a ranking is recommended."""

from collections.abc import Callable, Mapping, Sequence

from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._numerics.optimize.status import CONVERGED


def objection(fit: Fit | Exception, doubts: Sequence[str] = ()) -> str:
    """Why a law cannot be recommended, given any doubts about its draws. Empty if it can."""
    if isinstance(fit, Exception):
        return f"it could not be analysed: {fit}"
    if fit.status != CONVERGED:
        return f"its fit has status {fit.status}: {fit.message}"
    return f"its draws cannot be trusted: {'; '.join(doubts)}" if doubts else ""


def recommended(
    objections: Mapping[str, str], reservation: Callable[[str], str] = lambda label: ""
) -> str | None:
    """Of the laws with no objection, the first that meets no reservation, or else the first."""
    sound = [label for label, reason in objections.items() if not reason]
    return min(sound, key=lambda label: bool(reservation(label)), default=None)
