"""What a result believes about the law: weighted sets of draws, and any function of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._families.frozen.law import FrozenLaw, selected
from pm_lifedist._numerics.namespace import Array, Floats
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


def evenly_spaced(size: int, most: int) -> Array:
    return np.linspace(0, size - 1, min(size, most)).astype(int)


def summarised(
    beliefs: Sequence[WeightedDraws], evaluate: Callable[[LawDraws], Floats], level: float
) -> Floats:
    """A row of (estimate, lower, upper) for each column that `evaluate` gives by draw."""
    found = [evaluate(belief.draws) for belief in beliefs]
    weights = [np.full(len(x), b.weight / len(x)) for b, x in zip(beliefs, found, strict=True)]
    table = percentiles(np.vstack(found), level, np.concatenate(weights))
    if len(beliefs) == 1 and beliefs[0].estimate is not None:
        table[:, 0] = evaluate(beliefs[0].estimate)[0]
    return table


def applied(
    function: Callable[[FrozenLaw], Array], draws: LawDraws, covariates: pd.DataFrame | None
) -> Floats:
    """A user's function of one law, by draw. Each row of covariates has a column for each result.

    It is tried on all the draws at once, and that is kept only if single laws give the same.
    """
    laws, shape = draws.at(covariates), (len(draws), 1 if covariates is None else len(covariates))

    def one_by_one(chosen: Array) -> Floats:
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
