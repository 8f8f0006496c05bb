"""A result's uncertainty as weighted sets of draws, and the summary of any function of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError
from pm_lifedist._families.frozen.law import FrozenLaw, selected
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import percentiles

# A function that takes one law at a time is called on no more draws than this.
_MOST_CALLS = 1000


@dataclass(frozen=True)
class WeightedDraws:
    """Draws that express the uncertainty of one law.

    Attributes:
        estimate: The point estimate as a single draw, if the result has one.
        weight: The law's share, where several are averaged.
    """

    draws: LawDraws
    estimate: LawDraws | None = None
    weight: float = 1.0


def evenly_spaced(size: int, most: int) -> Indices:
    """At most `most` positions, spread from the first of `size` to the last."""
    return np.linspace(0, size - 1, min(size, most)).astype(int)


def summarised(
    laws: Sequence[WeightedDraws], evaluate: Callable[[LawDraws], Floats], level: float
) -> Floats:
    """A row of (estimate, lower, upper) for each column that `evaluate` gives by draw."""
    if len(laws) > 1:
        found = [evaluate(law.draws) for law in laws]
        weights = [np.full(len(x), law.weight / len(x)) for law, x in zip(laws, found, strict=True)]
        return percentiles(np.vstack(found), level, np.concatenate(weights))
    [law] = laws
    table = percentiles(evaluate(law.draws), level)
    if law.estimate is not None:
        table[:, 0] = evaluate(law.estimate)[0]
    return table


def applied(
    function: Callable[[FrozenLaw], ArrayLike], draws: LawDraws, covariates: pd.DataFrame | None
) -> Floats:
    """A user's function of one law, by draw. Each row of covariates has a column for each result.

    The function is first called on all the draws at once. That result is used only if it agrees
    with calls on a few single laws.
    """
    laws, shape = draws.at(covariates), (len(draws), 1 if covariates is None else len(covariates))

    def one_by_one(chosen: Indices) -> Floats:
        results = [function(selected(laws, shape, (d, r))) for d in chosen for r in range(shape[1])]
        try:
            return np.array(results, dtype=float).reshape(len(chosen), -1)
        except (TypeError, ValueError) as error:
            raise ModelError(
                f"the function must return a number or a list of numbers, not {results[0]!r}"
            ) from error

    probes = evenly_spaced(len(draws), 3)
    expected = one_by_one(probes)
    try:
        whole = np.asarray(function(laws), dtype=float)
        whole = np.broadcast_to(whole, (len(draws), expected.shape[1]))
        if np.allclose(whole[probes], expected, rtol=1e-7, atol=0, equal_nan=True):
            return whole
    except (TypeError, ValueError, IndexError):
        pass  # It works on a single law, so the fault is only that it does not broadcast.
    return one_by_one(evenly_spaced(len(draws), _MOST_CALLS))
