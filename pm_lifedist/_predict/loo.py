"""Leave-one-out cross-validation, from draws of a law."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._data.clusters import clusters_of
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._predict.draws import LawDraws

MOST_PARETO_K = 0.7


@dataclass(frozen=True, repr=False, eq=False)
class Loo(Printable):
    """Leave-one-out cross-validation by Pareto-smoothed importance sampling, a unit at a time.

    Attributes:
        elpd: The expected log predictive density, summed over units. Larger is better.
        se: Its standard error.
        p_loo: The effective number of parameters.
        pointwise: The contribution of one unit of each row.
        pareto_k: Each row's diagnostic. Above 0.7 its contribution is unreliable.
        n_unreliable: The number of units above that limit.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> post.loo().n_unreliable
        0
    """

    elpd: float
    se: float
    p_loo: float
    pointwise: Floats
    pareto_k: Floats
    n_unreliable: int

    def _blocks(self) -> list[Block]:
        line = f"LOO: elpd {self.elpd:.2f} (se {self.se:.2f}), p_loo {self.p_loo:.2f}"
        if self.n_unreliable:
            line += (
                f"; unreliable, as Pareto k is above {MOST_PARETO_K} for {self.n_unreliable} units"
            )
        return [line]


def total_and_error(pointwise: Floats, count: Indices) -> tuple[float, float]:
    total = float(pointwise @ count)
    return total, float(np.sqrt((pointwise - total / count.sum()) ** 2 @ count))


def leave_one_out(draws: LawDraws, efficiency: float) -> Loo:
    clusters = clusters_of(draws.whole_sample())
    count = clusters.count
    pointwise, fitted, pareto_k = np.zeros((3, len(count)))
    for block in draws.blocks(np.flatnonzero(count)):
        log_likelihood = clusters.totals(draws.log_likelihood, block).T
        log_weights, pareto_k[block] = arviz_adapter.smoothed_weights(-log_likelihood, efficiency)
        pointwise[block] = logsumexp(log_likelihood + log_weights, axis=1)
        fitted[block] = logsumexp(log_likelihood, axis=1) - np.log(len(draws))
    elpd, se = total_and_error(pointwise, count)
    unreliable = int(count[pareto_k > MOST_PARETO_K].sum())
    return Loo(elpd, se, float(fitted @ count) - elpd, pointwise, pareto_k, unreliable)
