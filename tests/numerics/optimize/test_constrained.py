"""Descent under an equality constraint, against Lagrange's solutions and SciPy's."""

import numpy as np
import pytest
from known_problems import Formula, Rosenbrock
from numpy.testing import assert_allclose
from scipy import optimize

from pm_lifedist._numerics.optimize.constrained import descend_on_surfaces, gradient


def squared_radius(points, surfaces):
    return (points**2).sum(axis=1)


def minima(problem, function, levels, start, sample=None, iterations=40, preferred=None):
    levels = np.array(levels, dtype=float)
    sample = np.zeros(len(levels), int) if sample is None else np.array(sample)
    starts = np.tile(np.array(start, dtype=float), (len(levels), 1))
    return descend_on_surfaces(
        problem, sample, function, levels, starts, iterations, 1e-12, preferred
    )


def test_the_nearest_point_of_each_plane():
    """On w.x = t, the least |x|^2 is t^2 / |w|^2, at t w / |w|^2."""
    w, t = np.array([1.0, -2.0, 2.0]), np.array([-9, 0.5, 18])
    bowl = Formula(lambda _, a, b, c: a * a + b * b + c * c, 3)
    found = minima(bowl, lambda points, _: points @ w, t, (1, 1, 1))
    assert found.is_reached.all()
    assert not found.held_back.any()
    assert_allclose(found.point, np.outer(t, w) / 9, atol=1e-6)
    assert_allclose(found.value, t * t / 9)
    assert_allclose(found.slope, 2 * t / 9, rtol=1e-5)


def test_the_nearest_point_of_a_circle_for_each_sample():
    """The point of a circle of radius r nearest to m is r m / |m|."""
    m, r = np.array([[3.0, 4.0], [12.0, 5.0]]), np.array([1.0, 2.0, 3.0])
    distance = Formula(lambda s, a, b: (a - m[s, 0]) ** 2 + (b - m[s, 1]) ** 2, 2, 2)
    # So few steps suffice only if they allow for the circle's curvature.
    found = minima(distance, squared_radius, r * r, (0.9, 0.7), [0, 1, 0], iterations=6)
    size = np.array([5, 13, 5])
    assert_allclose(found.point, m[[0, 1, 0]] * (r / size)[:, None], atol=1e-5)
    assert_allclose(found.value, (size - r) ** 2)
    assert_allclose(found.slope, 1 - size / r, rtol=1e-5)


def test_rosenbrock_on_a_sphere_agrees_with_slsqp():
    start = (0.7, 0.5, 0.3)
    on_sphere = {"type": "eq", "fun": lambda x: x @ x - 1}
    expected = optimize.minimize(optimize.rosen, start, constraints=on_sphere, tol=1e-13)
    found = minima(Rosenbrock(3), squared_radius, [1], start)
    assert_allclose(found.point[0], expected.x, atol=1e-5)
    assert found.value[0] == pytest.approx(expected.fun, abs=1e-8)


def test_a_level_that_the_function_never_takes_is_not_reached():
    found = minima(Rosenbrock(2), squared_radius, [-1, 2], (0.9, 0.8))
    assert found.is_reached.tolist() == [False, True]
    assert_allclose(found.value, [np.inf, 0], atol=1e-9)


@pytest.mark.parametrize(
    "function",
    [lambda x, _: x[:, 1], lambda x, _: x[:, 1] + np.tanh(x[:, 0]) / 2],
    ids=["no response", "too small a range"],
)
def test_a_preferred_direction_that_fails_gives_way_to_the_gradient(function):
    bowl = Formula(lambda _, a, b: a * a + b * b, 2)
    on_surface = {"type": "eq", "fun": lambda x: function(x[None], None)[0] - 3}
    expected = optimize.minimize(lambda x: x @ x, (0, 0), constraints=on_surface, tol=1e-13)
    found = minima(bowl, function, [3], (0, 0), preferred=np.array([1.0, 0.0]))
    assert_allclose(found.point[0], expected.x, atol=1e-5)


def test_a_minimum_beyond_the_range_is_held_back():
    centre = np.array([1.0, 9.0])
    problem = Formula(lambda s, a, b: a * a + (b - centre[s]) ** 2, 2, 2, reach=4.0)
    found = minima(problem, lambda x, _: x[:, 0], [1, 1], (0, 0), [0, 1])
    assert_allclose(found.point, [[1, 1], [1, 4]])
    assert found.held_back.tolist() == [False, True]


def test_the_gradient_is_that_of_each_points_own_surface():
    points, factor = np.array([[1.0, 2.0], [-3.0, 0.5]]), np.array([2.0, 5.0])
    found = gradient(lambda x, s: factor[s] * squared_radius(x, s), points, np.array([1, 0]))
    assert_allclose(found, [[10, 20], [-12, 2]], rtol=1e-7)
