"""Walks along curves whose inverses are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pm_lifedist._numerics.optimize.walk import CurvePoints, walk


def walked(height, slope, targets, overstated_beyond=np.inf, tried=None):
    """Walk from 0 on `height(x, curves)`. The point behind each place is its position."""

    def places(curves, x, guesses=None):
        if tried is not None:
            tried.append((x, guesses))
        return CurvePoints(
            x, height(x, curves), slope(x, curves), x[:, None], x > overstated_beyond
        )

    count = len(targets)
    start = places(np.arange(count), np.zeros(count))
    return walk(places, start, np.array(targets, dtype=float), np.ones(count), 1e-6)


def line(x, _):
    return x.copy()


def one(x, _):
    return np.ones(len(x))


def test_each_curve_reaches_its_own_target_on_either_side():
    rate, targets = np.array([1, 0.01, 30, 2, 1]), [2, -3, 5, -1e3, 0]
    ends, last = walked(
        lambda x, i: np.sinh(rate[i] * x), lambda x, i: rate[i] * np.cosh(rate[i] * x), targets
    )
    assert_allclose(ends, np.arcsinh(targets) / rate, rtol=1e-6)
    assert_allclose(last.height, targets, rtol=1e-4)


@pytest.mark.parametrize("slope", [0.0, -1.0, 0.1, 3.0, np.nan])
def test_a_wrong_slope_only_costs_steps(slope):
    ends, _ = walked(lambda x, _: x + x**3, lambda x, _: np.full(len(x), slope), [10, -30])
    assert_allclose(ends, [2, -3], atol=1e-5)


def test_bisection_takes_over_when_newtons_steps_are_too_short():
    ends, _ = walked(line, lambda x, _: 100.0 * (x > 0), [0.3])
    assert ends[0] == pytest.approx(0.3, abs=1e-5)


def test_steps_grow_from_the_stride_and_each_point_is_extrapolated():
    tried = []
    walked(line, one, [20], tried=tried)
    assert_allclose([x[0] for x, _ in tried], [0, 1, 3.5, 9.75, 20])
    assert_allclose(tried[-1][1].ravel(), [20, 9.75])


def test_a_curve_that_levels_off_short_of_its_target_ends_at_infinity():
    tried = []
    ends, last = walked(
        lambda x, _: np.tanh(x), lambda x, _: np.cosh(x) ** -2, [2, -2, 0.5], tried=tried
    )
    assert_allclose(ends, [np.inf, -np.inf, np.arctanh(0.5)])
    assert_allclose(last.height, [1, -1, 0.5], atol=1e-5)
    assert len(tried) < 10


def test_a_curve_that_jumps_over_its_target_ends_at_the_jump():
    ends, _ = walked(lambda x, _: x + 10 * (x > 1.7), one, [5])
    assert ends[0] == pytest.approx(1.7, abs=1e-6)


def test_a_walk_ends_at_a_wall():
    ends, _ = walked(lambda x, _: np.where(x > 1.7, np.inf, x), one, [5, 1.5])
    assert_allclose(ends, [1.7, 1.5], atol=1e-5)


def test_nan_before_the_target_leaves_the_end_open():
    ends, last = walked(lambda x, _: np.where(x > 1.7, np.nan, x), one, [5])
    assert ends[0] == np.inf
    assert 1 <= last.position[0] <= 1.7


def test_a_step_into_nan_past_the_target_is_shortened():
    ends, _ = walked(lambda x, _: np.where(x > 0.6, np.nan, x**3), lambda x, _: 3 * x * x, [0.125])
    assert ends[0] == pytest.approx(0.5)


def test_an_overstated_height_does_not_count_as_reaching_the_target():
    ends, _ = walked(line, one, [5, 2], overstated_beyond=3)
    assert_allclose(ends, [np.inf, 2])
