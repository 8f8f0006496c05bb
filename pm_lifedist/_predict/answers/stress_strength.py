"""Stress-strength reliability, of laws and of results."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._base.options import check_count, check_level
from pm_lifedist._families.frozen.interference import probability_of_holding
from pm_lifedist._families.frozen.law import FrozenLaw, selected
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import COLUMNS, Predictor, weighted_draws_of
from pm_lifedist._predict.quantities import percentiles
from pm_lifedist._predict.weighted_draws import WeightedDraws

_PAIRS = 2000


def _drawn(law: WeightedDraws | FrozenLaw, count: int, rng: np.random.Generator) -> FrozenLaw:
    if isinstance(law, FrozenLaw):
        return law
    size = len(law.draws)
    return selected(law.draws.at(None), (size, 1), (np.resize(rng.permutation(size), count), 0))


def _best(law: WeightedDraws | FrozenLaw) -> FrozenLaw | None:
    if isinstance(law, FrozenLaw):
        return law
    return None if law.estimate is None else law.estimate.at(None)


def stress_strength(
    *,
    stress: FrozenLaw | Predictor,
    strength: FrozenLaw | Predictor,
    needed: int = 1,
    out_of: int = 1,
    level: float = 0.95,
    seed: int | None = None,
) -> Floats | pd.DataFrame:
    """Return the probability that enough parts are stronger than the stress on them.

    Args:
        stress: The law of the load, which all the parts bear in full; or a result, such as a fit
            or a posterior, for it.
        strength: The same for the strength of one part, independent of the stress and the others.
        needed: How many parts must hold.
        out_of: How many parts there are.
        level: With results, the level of the interval.
        seed: Makes that interval repeatable.

    Returns:
        For two laws, the probability. Otherwise a table of one row: estimate, lower and upper.

    Examples:
        >>> load = pml.Weibull.freeze(shape=1.5, scale=60)
        >>> part = pml.Weibull.freeze(shape=3, scale=100)
        >>> print(pml.stress_strength(stress=load, strength=part, needed=2, out_of=4).round(4))
        0.8575
    """
    if not all(isinstance(given, FrozenLaw | Predictor) for given in (stress, strength)):
        raise ModelError(
            "give two frozen laws or results; against a constant stress, use strength.sf(stress)"
        )
    if check_count("needed", needed) > check_count("out_of", out_of):
        raise LifedistError(f"a system cannot need {needed} parts out of {out_of}")
    check_level(level)

    def holding(load: FrozenLaw, part: FrozenLaw) -> Floats:
        # The system holds until one more part has broken than it can spare.
        system = part if out_of == 1 else part.order_statistic(out_of - needed + 1, out_of)
        return probability_of_holding(load, system)

    if isinstance(stress, FrozenLaw) and isinstance(strength, FrozenLaw):
        return holding(stress, strength)
    rng = np.random.default_rng(seed)
    sides: list[Sequence[WeightedDraws | FrozenLaw]] = [
        [given] if isinstance(given, FrozenLaw) else weighted_draws_of(given, rng)
        for given in (stress, strength)
    ]
    found = []
    for pair in itertools.product(*sides):
        share = np.prod([law.weight for law in pair if isinstance(law, WeightedDraws)])
        if count := round(share * _PAIRS):
            found.append(holding(*(_drawn(law, count, rng) for law in pair)))
    table = percentiles(np.concatenate(found)[:, None], level)
    load, part = (_best(side[0]) if len(side) == 1 else None for side in sides)
    if load is not None and part is not None:
        table[:, 0] = np.ravel(holding(load, part))
    return pd.DataFrame(table, pd.Index([f"{needed} of {out_of}"], name="system"), COLUMNS)
