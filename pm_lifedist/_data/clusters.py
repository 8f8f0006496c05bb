"""Which rows of the data are independent of each other.

Whatever counts, resamples or leaves out independent observations asks here: the information
criteria, the bootstraps and LOO.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Floats, Indices


@dataclass(frozen=True, eq=False)
class Clusters:
    """Sets of rows that depend on each other. Different clusters are independent.

    Attributes:
        of_row: The cluster of each row, numbered from 0.
        count: For each cluster, how many independent copies of it the data hold.
    """

    of_row: Indices
    count: Indices

    @property
    def sample_size(self) -> int:
        """The number of independent observations."""
        return int(self.count.sum())

    def resampled(self, samples: int, rng: np.random.Generator) -> Indices:
        """By sample and row, the counts when clusters are drawn with replacement."""
        size = self.sample_size
        return rng.multinomial(size, self.count / size, size=samples)[:, self.of_row]

    def reweighted(self, samples: int, rng: np.random.Generator) -> Floats:
        """By sample and row, Bayesian bootstrap weights: an exponential variate for each copy."""
        return rng.gamma(self.count, size=(samples, len(self.count)))[:, self.of_row]

    @cached_property
    def _rows_in_order(self) -> tuple[Indices, Indices]:
        """The rows sorted by cluster, and where each cluster starts among them."""
        order = np.argsort(self.of_row, kind="stable")
        return order, np.searchsorted(self.of_row[order], np.arange(len(self.count) + 1))

    def totals(self, by_row: Callable[[Indices], Floats], clusters: Indices) -> Floats:
        """Sum `by_row(rows)` within each of `clusters`. Its last axis is that of rows."""
        order, starts = self._rows_in_order
        sizes = starts[clusters + 1] - starts[clusters]
        first = sizes.cumsum() - sizes
        rows = order[np.arange(sizes.sum()) + np.repeat(starts[clusters] - first, sizes)]
        values = by_row(rows)
        return values if len(rows) == len(clusters) else np.add.reduceat(values, first, axis=-1)


def clusters_of(data: Lifetimes) -> Clusters:
    """Each row is a cluster of its own, and each of its units a copy."""
    return Clusters(np.arange(len(data)), data.count)
