"""NUTS on densities with known moments. Tolerances are at least five Monte Carlo errors."""

import known_densities as known
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

from pm_lifedist._numerics.nuts import transport
from pm_lifedist._numerics.nuts.run import run_nuts


def identity(size):
    return transport.Transport(size, size)


def sampled(log_density, mapping, seed=1, **settings):
    settings = {"draws": 4000, "tune": 300, "chains": 2, "target_accept": 0.9} | settings
    density = known.compiled(log_density, mapping.size)
    return run_nuts(density, mapping, np.random.default_rng(seed), **settings)


def assert_standard_normal(points):
    assert_allclose(points.mean(axis=0), 0, atol=0.12)
    assert_allclose(np.cov(points.T), np.eye(points.shape[1]), atol=0.17)


@pytest.mark.parametrize("is_exact", [True, False], ids=["exact map", "poor map"])
def test_a_correlated_normal_has_its_moments_whatever_the_map(is_exact):
    if is_exact:
        mapping = transport.from_curvature(known.MEAN, known.PRECISION, 3)
    else:
        mapping = transport.from_curvature(known.MEAN + 1, np.eye(3), 3)
    run = sampled(known.correlated_normal, mapping)
    gaps = run.points.reshape(-1, 3) - known.MEAN
    assert_standard_normal(gaps @ np.linalg.cholesky(known.PRECISION))
    assert not run.statistics["diverging"].any()


@pytest.mark.parametrize(
    ("log_density", "as_normal"),
    [(known.banana, known.banana_as_normal), (known.funnel, known.funnel_as_normal)],
    ids=["banana", "funnel"],
)
def test_a_map_learnt_from_a_pilot_run_gives_the_moments_in_fewer_steps(log_density, as_normal):
    pilot = sampled(log_density, identity(2))
    run = sampled(log_density, transport.from_draws(pilot.points.reshape(-1, 2), 2))
    assert_standard_normal(as_normal(run.points.reshape(-1, 2)))
    assert run.statistics["n_steps"].mean() < pilot.statistics["n_steps"].mean()


def test_the_seed_decides_the_draws():
    first, again, other = (sampled(known.banana, identity(2), s, draws=50) for s in (1, 1, 2))
    assert_array_equal(first.points, again.points)
    assert_equal(first.statistics, again.statistics)
    assert not np.isin(first.points, other.points).any()
    assert not np.isin(*first.points).any()


def test_warm_up_is_left_out_and_the_statistics_have_arviz_names():
    run = sampled(known.banana, identity(2), draws=40, tune=70, chains=3)
    assert run.points.shape == (3, 40, 2)
    names = "diverging", "n_steps", "tree_depth", "energy", "step_size", "acceptance_rate"
    assert {name: x.shape for name, x in run.statistics.items()} == dict.fromkeys(names, (3, 40))


def test_a_higher_target_accept_takes_smaller_steps():
    low, high = (sampled(known.banana, identity(2), draws=50, target_accept=t) for t in (0.6, 0.99))
    assert high.statistics["step_size"].max() < low.statistics["step_size"].min()


@pytest.mark.parametrize(
    "beyond",
    [
        lambda xp, a: np.nan,
        lambda xp, a: -np.inf,
        lambda xp, a: -1e6,
        lambda xp, a: xp.sqrt(0 * a) - a * a / 2,
    ],
    ids=["nan", "zero density", "cliff", "nan gradient"],
)
def test_steps_past_a_wall_count_as_divergences_and_are_never_drawn(beyond):
    run = sampled(lambda xp, a: xp.where(a < 1.2, -a * a / 2, beyond(xp, a)), identity(1))
    assert 0.02 < run.statistics["diverging"].mean() < 0.6
    assert run.points.max() < 1.2
    assert run.points.mean() == pytest.approx(stats.truncnorm(-np.inf, 1.2).mean(), abs=0.15)
