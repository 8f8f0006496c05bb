"""What can be asked of draws of a law, each with the scale on which its interval is found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pm_lifedist._base.options import check_level
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._laws.integrals import quick_log_mean
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.domains import POSITIVE, Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Indices
from pm_lifedist._predict.draws import LawDraws

# Far more than the rounding in a sum of weights, and far less than one draw's share.
_TIE_BREAK = 1e-10


@dataclass(frozen=True)
class Measure:
    """The range of a result, and the form in which it is computed ("held") before it is shown.

    A reliability is held as its cumulative hazard, which keeps its digits near 1.
    """

    domain: Domain
    is_reliability: bool = False

    def shown(self, held: Array) -> Array:
        return np.exp(-held) if self.is_reliability else held

    def free(self, held: Array) -> Array:
        """The result mapped to the whole real line, increasing in the value that is shown."""
        return self.domain.unconstrain(NUMPY, held) * (-1 if self.is_reliability else 1)


AMOUNT, RELIABILITY = Measure(POSITIVE), Measure(POSITIVE, is_reliability=True)
SHARE = Measure(Domain(0, 1))


@dataclass(frozen=True)
class Quantity:
    """A function from draws of a law to a row of results for each draw.

    `singly` computes `each` without the other results, where that is quicker.
    """

    function: Callable[[LawDraws], Array]
    measures: Sequence[Measure]
    singly: Callable[[LawDraws, Indices], Array] | None = None

    def __call__(self, draws: LawDraws) -> Floats:
        return np.broadcast_to(self.function(draws), (len(draws), len(self.measures)))

    def each(self, draws: LawDraws, results: Indices) -> Floats:
        """For each draw, the one result whose position `results` gives."""
        if self.singly:
            return self.singly(draws, results)
        return self(draws)[np.arange(len(draws)), results]

    def __add__(self, other: "Quantity") -> "Quantity":
        measures = [*self.measures, *other.measures]
        return Quantity(lambda draws: np.hstack([self(draws), other(draws)]), measures)

    def shown(self, held: Floats) -> Floats:
        """Results in the form that users see, from an array with a row for each result."""
        shown = [measure.shown(row) for measure, row in zip(self.measures, held, strict=True)]
        return np.reshape(shown, held.shape)

    def free(self, held: Floats) -> Floats:
        """Each result on the scale of its Wald interval."""
        return np.array([m.free(value) for m, value in zip(self.measures, held, strict=True)])

    def shown_with_bounds(self, held: Floats) -> Floats:
        """`shown` for rows of (estimate, lower, upper). A reliability's bounds change places."""
        table, falling = self.shown(held), [measure.is_reliability for measure in self.measures]
        table[falling, 1:] = table[falling, :0:-1]
        return table


def _of_named(domains: Mapping[str, Domain]) -> Quantity:
    names, measures = list(domains), list(map(Measure, domains.values()))
    return Quantity(lambda draws: draws.parameters(names) if names else np.zeros(0), measures)


def of_parameters(space: Space, names: Sequence[str]) -> Quantity:
    return _of_named({name: space.domain(name) for name in names})


def of_estimated(draws: LawDraws) -> Quantity:
    """All that was estimated: a family's parameters and coefficients, or a model's variables."""
    return _of_named(draws.estimated)


def of_law(
    function: Callable[[FrozenLaw, Array], Array],
    arguments: Array,
    covariates: pd.DataFrame | None,
    measure: Measure = AMOUNT,
) -> Quantity:
    """`function(law, argument)`, for each argument within each row of covariates."""
    rows = 1 if covariates is None else len(covariates)

    def evaluate(draws: LawDraws) -> Floats:
        found = function(draws.at(covariates), arguments[:, None, None])
        by_argument = np.broadcast_to(found, (len(arguments), len(draws), rows))
        return np.moveaxis(by_argument, 0, -1).reshape(len(draws), -1)

    def singly(draws: LawDraws, results: Indices) -> Floats:
        row, argument = np.divmod(results, len(arguments))
        found = function(draws.at(covariates), arguments[argument, None])
        return np.broadcast_to(found, (len(draws), rows))[np.arange(len(draws)), row]

    return Quantity(evaluate, [measure] * (rows * len(arguments)), singly)


def of_mean(covariates: pd.DataFrame | None) -> Quantity:
    """The mean life at each row of covariates."""

    def quick(law: FrozenLaw, _: Array) -> Array:
        return np.exp(quick_log_mean(bound_law_of(law)))

    once = np.zeros(1)
    exact = of_law(lambda law, _: law.mean(), once, covariates)
    return replace(exact, singly=of_law(quick, once, covariates).singly)


def percentiles(draws: Floats, level: float, weights: Floats | None = None) -> Floats:
    """The median and central interval of each column. Order statistics keep inf as inf."""
    tail = check_level(level)
    # 2.5% of 4,000 draws lies exactly between two of them. Were rounding in the level or in the
    # sum of the weights to choose, the same draws would give different bounds.
    levels = [0.5 - _TIE_BREAK, tail + _TIE_BREAK, 1 - tail - _TIE_BREAK]
    return np.quantile(draws, levels, axis=0, method="inverted_cdf", weights=weights).T
