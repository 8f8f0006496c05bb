"""The points from which descents start."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pm_lifedist._numerics.optimize.scatter import scattered


@pytest.mark.parametrize("count", [1, 2, 3, 16, 17, 100])
def test_the_origin_comes_first_and_the_rest_are_distinct_within_the_cube(count):
    points = scattered(3, count)
    assert points.shape == np.unique(points, axis=0).shape == (count, 3)
    assert not points[0].any()
    assert np.abs(points).max() <= 1


def test_sixteen_points_put_one_in_each_cell_of_a_grid():
    a, b = scattered(2, 17)[1:].T
    assert (np.histogram2d(a, b, bins=4, range=[(-1, 1)] * 2)[0] == 1).all()


def test_asking_again_for_more_extends_the_same_points():
    few = scattered(4, 5)
    scattered.cache_clear()
    assert_array_equal(scattered(4, 40)[:5], few)
