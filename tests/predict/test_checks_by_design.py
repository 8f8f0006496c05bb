"""A predictive check keeps what the design of the test fixed, and does not judge a model by it."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

pytestmark = pytest.mark.filterwarnings("ignore:.*far from normal")
TIMES = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
PROGRESSIVE = pml.Lifetimes.from_progressive(TIMES, [0, 0, 3, 0, 3, 0, 0, 5])
STOPPED = pml.Lifetimes([*TIMES, 7.35], [1] * 8 + [0], count=[1] * 8 + [11])


def replicated(check):
    group = check.idata["posterior_predictive"]
    return group["time"].to_numpy()[0], group["event"].to_numpy()[0]


@pytest.mark.parametrize("data", [PROGRESSIVE, STOPPED], ids=["progressive", "stopped"])
def test_every_replicate_has_the_failures_of_the_design(data):
    check = pml.laplace(data, "Weibull", seed=1, draws=300).check()
    _, event = replicated(check)
    assert event.shape[1] == 19
    assert set(event.sum(axis=1)) == {8}
    assert "number of failures" not in check.statistics.index
    assert check.statistics.loc["last failure", "upper"] > 7.35
    assert check.passed


def test_a_users_model_keeps_the_design_too():
    exposure = PROGRESSIVE.count @ PROGRESSIVE.lower
    rate = np.random.default_rng(1).gamma(1 + 8, 1 / (10 + exposure), (2, 400))
    with pm.Model() as model:
        pml.Exponential("life", 1 / pm.Gamma("rate", 1, 10), observed=PROGRESSIVE)
    groups = {"posterior": {"rate": rate}, "sample_stats": {"diverging": rate < 0}}
    idata = arviz_adapter.container({k: arviz_adapter.dataset(v) for k, v in groups.items()})
    time, event = replicated(pml.from_pymc(model, idata).check())
    assert set(event.sum(axis=1)) == {8}
    # The total time on test is a gamma variate over the rate, which is another.
    expected = stats.betaprime(8, 1 + 8, scale=10 + exposure)
    assert stats.kstest(time.sum(axis=1), expected.cdf).pvalue > 0.001


def test_a_rounded_failure_at_the_end_of_the_test_is_no_misfit():
    lives = np.ceil(stats.weibull_min(3, scale=30).ppf((np.arange(80) + 0.5) / 80))
    data = pml.Lifetimes(np.minimum(lives, 28), lives <= 28)
    check = pml.laplace(data, "Weibull", seed=1, draws=400).check()
    assert replicated(check)[0].max() == 28
    assert "last failure" not in check.statistics.index
    assert "number of failures" in check.statistics.index
    assert check.passed
