"""The scores behind a check, against derivatives of the likelihood and against closed forms."""

import numpy as np
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._model.model import Model
from pm_lifedist._predict.checks.questions.question import Question, Topic, adjusted
from pm_lifedist._predict.checks.scores.score_test import Scores, overdispersion
from pm_lifedist._predict.checks.scores.tilting import Hazards, tilts
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort

INF = np.inf
EDGES = np.array([0, 0.4, 1.1, INF])
# Exact, running, in an interval, left-censored; then with late entry, and with right truncation.
LOWER = np.array([0.7, 1.5, 0.2, 0.0, 1.3, 0.5, 0.9, 0.3, 0.3])
UPPER = np.array([0.7, INF, 1.4, 0.9, 1.3, 1.2, INF, 0.3, 0.8])
ENTRY = np.array([0.0, 0.0, 0.0, 0.0, 0.3, 0.1, 0.5, 0.0, 0.1])
LATEST = np.array([INF] * 7 + [1.0, 2.0])
COUNT = np.arange(1, 10)


def tilted_log_likelihood(tilt):
    """Under a piecewise exponential law whose hazard in each cell is exp(tilt)."""

    def survival(time):
        return np.exp(-np.diff(np.minimum(EDGES, time[:, None])) @ np.exp(tilt))

    density = np.exp(tilt)[np.searchsorted(EDGES, LOWER) - 1] * survival(LOWER)
    chance = np.where(LOWER == UPPER, density, survival(LOWER) - survival(UPPER))
    return COUNT @ np.log(chance / (survival(ENTRY) - survival(LATEST)))


def test_score_and_information_are_the_likelihoods_for_every_kind_of_row():
    data = pml.Lifetimes.from_intervals(LOWER, UPPER, ENTRY, COUNT, latest=LATEST)
    draws = ModelDraws(Model(pml.Exponential).space(data), {"scale": np.ones((1, 1))}, data)
    [block] = tilts(Hazards(Cohort.of(draws), data), lambda rows: EDGES[None, None])
    f, steps = tilted_log_likelihood, 1e-4 * np.eye(3)
    score = [(f(a) - f(-a)) / 2e-4 for a in steps]
    bend = [[(f(a + b) - f(a - b) - f(b - a) + f(-a - b)) / 4e-8 for a in steps] for b in steps]
    np.testing.assert_allclose(block.excess[0].sum(axis=0), score, rtol=1e-6)
    np.testing.assert_allclose(block.total_information(), -np.array(bend), atol=1e-4)
    np.testing.assert_allclose(block.row_information(np.eye(3)).sum(0), -np.array(bend), atol=1e-4)
    assert (block.expected + block.excess[0]).sum() == pytest.approx(COUNT @ (UPPER < INF))


@pytest.mark.parametrize(("observed", "expected"), [(3, 0.2), (0, 5), (130, 100)])
def test_one_count_gets_the_poisson_likelihood_ratio_test(observed, expected):
    one = np.ones((1, 1))
    scores = Scores((observed - expected) * one, expected * one, one, np.array([expected]))
    ratio = stats.poisson.logpmf(observed, observed) - stats.poisson.logpmf(observed, expected)
    assert scores.test([0]).p_value == pytest.approx(stats.chi2.sf(2 * ratio, 1), rel=1e-4)
    assert scores.test([0]).is_excess == (observed > expected)


@pytest.mark.parametrize("fitted_share", [0.5, 0.95])
def test_what_the_posterior_has_fitted_is_taken_from_the_variance(fitted_share):
    information = 1e8
    spread = np.sqrt(fitted_share * information) * np.array([[-1], [1]])
    scores = Scores(1e4 + spread, np.array([[information]]), np.ones((1, 1)), np.array([1e8]))
    if fitted_share > 0.9:
        assert scores.test([0]) is None
    else:
        assert scores.test([0]).p_value == pytest.approx(stats.chi2.sf(2, 1), rel=0.2)


@pytest.mark.parametrize("mean", [0.3, 5])
def test_many_groups_that_are_alike_fail_at_the_stated_rate(mean):
    rng, expected = np.random.default_rng(1), np.full(150, float(mean))

    def rate(spread):
        counts = rng.poisson(mean * rng.lognormal(-(spread**2) / 2, spread, (1000, 1, 150)))
        return np.mean(
            [overdispersion(x - mean, expected, expected).p_value < 0.05 for x in counts]
        )

    assert rate(0) == pytest.approx(0.05, abs=0.02)
    assert rate(1.2) > 0.7


def test_the_allowance_for_many_questions_is_exact_if_they_are_independent():
    topics = [Topic.HAZARD] * 3 + [Topic.LEFT_OUT] * 50

    def least(p_values):
        pairs = enumerate(zip(topics, p_values, strict=True))
        return adjusted([Question("", t, 1 + i % 2, p, "", 0, 0) for i, (t, p) in pairs]).min()

    found = list(map(least, np.random.default_rng(1).random((1000, len(topics)))))
    assert stats.kstest(found, "uniform").pvalue > 0.01
