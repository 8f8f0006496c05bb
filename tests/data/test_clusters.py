"""Rows of one cluster are summed, drawn and weighted together."""

import numpy as np
import pytest

from pm_lifedist._data.clusters import Clusters

# Rows 1, 2 and 4 are one cluster, of which there are two copies.
CLUSTERS = Clusters(of_row=np.array([2, 0, 0, 1, 0, 2]), count=np.array([2, 1, 5]))


def test_totals_add_the_rows_of_each_cluster():
    def by_row(rows):
        return np.array([[1], [-1]]) * 10.0**rows

    assert CLUSTERS.totals(by_row, np.array([2, 0])).tolist() == [
        [100_001, 10_110],
        [-100_001, -10_110],
    ]
    assert CLUSTERS.totals(by_row, np.array([1])).tolist() == [[1000], [-1000]]


@pytest.mark.parametrize(
    ("draw", "variances"),
    [(CLUSTERS.resampled, [2 * 6 / 8, 7 / 8, 5 * 3 / 8]), (CLUSTERS.reweighted, [2, 1, 5])],
    ids=["multinomial", "gamma"],
)
def test_a_cluster_is_drawn_whole(draw, variances):
    counts = draw(20_000, np.random.default_rng(1))
    assert (counts[:, [1, 1, 0]] == counts[:, [2, 4, 5]]).all()
    assert counts[:, [1, 3, 0]].mean(axis=0) == pytest.approx([2, 1, 5], rel=0.03)
    assert counts[:, [1, 3, 0]].var(axis=0) == pytest.approx(variances, rel=0.06)
