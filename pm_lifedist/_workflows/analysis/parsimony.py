"""Preferring a plain law, until the evidence for another is more than a search finds by chance."""

import math

import pandas as pd

from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._numerics.optimize.status import CONVERGED

FAILURES_PER_PARAMETER = 5
_LEAST_MARGIN = 2.0


def most_parameters(failures: int, coefficients: int) -> int:
    """How many parameters a law may have, to be tried unasked. Weibull's two always are."""
    return max(len(Weibull.parameters), failures // FAILURES_PER_PARAMETER - coefficients)


def regular(ranking: pd.DataFrame) -> pd.DataFrame:
    return ranking[ranking["status"] == CONVERGED]


def margin(ranking: pd.DataFrame) -> float:
    """The gain in AIC that a rival needs.

    With as much prior probability on the plain law as on all its m rivals together, one of them
    is the more probable only if its likelihood is m times as great.
    """
    return max(_LEAST_MARGIN, 2 * math.log(max(len(regular(ranking)) - 1, 1)))


def plain_choice(ranking: pd.DataFrame) -> str | None:
    """Start from Weibull, and let the best law of each size in turn displace the one in hand.

    Exponential never displaces Weibull, which contains it and does not take its shape as known.
    """
    table = regular(ranking)
    challengers = [str(laws["aic"].idxmin()) for _, laws in table.groupby("k")]
    chosen = Weibull.label if Weibull.label in table.index else next(iter(challengers), None)
    for label in challengers:
        if round(table.at[chosen, "aic"] - table.at[label, "aic"], 6) > margin(ranking):
            chosen = label
    return chosen


def in_order_of_preference(ranking: pd.DataFrame) -> list[str]:
    """The plain choice, and then the others by AIC, in case it cannot be recommended."""
    chosen = plain_choice(ranking)
    return sorted(ranking.index, key=lambda label: label != chosen)


def tied_with(ranking: pd.DataFrame, chosen: str) -> list[str]:
    """The laws that the data cannot rule out. A larger one counts only if its AIC is lower."""
    table, own = regular(ranking).drop(chosen), ranking.loc[chosen]
    allowed = margin(ranking) * (table["k"] <= own["k"]).astype(float)
    return list(table.index[table["aic"] - own["aic"] < allowed])
