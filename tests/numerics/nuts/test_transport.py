"""The change of coordinates, against finite differences and densities of known shape."""

import known_densities as known
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pm_lifedist._numerics.nuts import transport


def jacobian(function, z, step=1e-6):
    moves = step * np.eye(len(z))
    return np.transpose([(function(z + h) - function(z - h)) / (2 * step) for h in moves])


def inverse(mapping, point):
    found = optimize.root(lambda z: mapping(z) - point, np.zeros(len(point)), tol=1e-12)
    return found.x


@pytest.fixture(params=[0, 2, 3], ids="{} curved".format)
def learnt(request):
    """A map in three dimensions, from draws whose mean bends and whose width varies."""
    a, b, c = np.random.default_rng(0).normal(size=(3, 500))
    draws = np.c_[a * b + np.exp(b / 2) * c, a, a * a / 2 + b] * known.SPREAD + known.MEAN
    return transport.from_draws(draws, request.param)


def test_the_map_can_be_inverted(learnt):
    for z in np.random.default_rng(1).normal(size=(5, 3)):
        assert_allclose(inverse(learnt, learnt(z)), z, atol=1e-7)


def test_the_density_of_z_has_the_log_jacobian(learnt):
    density = learnt.pull_back(known.compiled(known.correlated_normal, 3))
    normal = stats.multivariate_normal(known.MEAN, known.COVARIANCE)
    for z in np.random.default_rng(1).normal(0, 2, (5, 3)):
        at_point = normal.logpdf(learnt(z)) - normal.logpdf(known.MEAN)
        log_jacobian = np.linalg.slogdet(jacobian(learnt, z))[1]
        assert density(z)[0] - at_point == pytest.approx(log_jacobian, abs=1e-5)


def test_the_gradient_is_that_of_the_density(learnt):
    density = learnt.pull_back(known.compiled(known.correlated_normal, 3))
    for z in np.random.default_rng(1).normal(0, 2, (5, 3)):
        expected = jacobian(lambda z: density(z)[0], z)
        assert_allclose(density(z)[1], expected, rtol=1e-5, atol=1e-4)


def test_far_points_stay_finite_and_arrays_keep_their_shape(learnt):
    z = np.random.default_rng(1).normal(0, 1e6, (2, 4, 3))
    assert np.isfinite(learnt(z)).all()
    assert_allclose(learnt(z)[1, 2], learnt(z[1, 2]))


def test_the_curvature_makes_a_normal_standard():
    linear = transport.from_curvature(known.MEAN, known.PRECISION, 3)
    root = np.linalg.cholesky(known.COVARIANCE)
    z = np.array([0.3, -2.0, 1.1])
    assert_allclose(linear(z), known.MEAN + root @ z)
    assert_allclose(linear.pull_back(known.compiled(known.correlated_normal, 3))(z)[1], -z)


@pytest.mark.parametrize("curvature", [0.0, -5.0])
def test_a_direction_that_is_not_convex_gets_a_finite_width(curvature):
    linear = transport.from_curvature(np.zeros(2), np.diag([4.0, curvature]), 2)
    assert_allclose(linear(np.ones(2)), [0.5, np.sqrt(10)])


@pytest.mark.parametrize(
    ("draws", "as_normal"),
    [(known.banana_draws, known.banana_as_normal), (known.funnel_draws, known.funnel_as_normal)],
    ids=["banana", "funnel"],
)
def test_a_learnt_map_takes_normal_draws_to_the_target(draws, as_normal):
    rng = np.random.default_rng(2)
    normal = as_normal(transport.from_draws(draws(rng, 2000), 2)(rng.normal(size=(4000, 2))))
    for column in normal.T:
        assert stats.kstest(column, "norm").statistic < 0.05
    assert abs(stats.spearmanr(np.abs(normal)).statistic) < 0.1


def test_a_chain_that_never_moved_still_gives_a_finite_map():
    stuck = transport.from_draws(np.tile([1.0, 2.0], (50, 1)), 2)
    assert_allclose(stuck(np.array([1.0, -1.0])), [1, 2])
