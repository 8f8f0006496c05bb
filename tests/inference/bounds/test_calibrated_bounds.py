"""Calibrated bounds, against the exact ones where those are known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import quiet_fit, tail_areas
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._inference.bounds.signed_root import profiles_of
from pm_lifedist._inference.results.fit import estimate_of
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import of_law
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_with_fixed_limits

CALIBRATED = {"method": "calibrated", "seed": 1}
UNFAILED = pml.Lifetimes(np.arange(1, 9) * 500.0, [0] * 8, count=[10, 12, 8, 9, 7, 9, 6, 3])


def ends(table):
    return table[["lower", "upper"]].to_numpy().ravel()


def new_samples(fit, count, rng):
    draws = ModelDraws.at_points(fit.space, fit.point[None], fit.data)
    plan = plan_with_fixed_limits(Cohort.of(draws), rng)
    return plan.simulate(draws, np.zeros(count, dtype=int), rng).samples


def assert_tails(below, above, expected=0.025):
    """The simulation's own error in a tail of 2.5% is about 0.25%."""
    np.testing.assert_allclose([below, above], expected, atol=0.008)


def test_weibayes_is_exact():
    fit = quiet_fit(UNFAILED, "Weibull", fixed={"shape": 2})
    estimate, lower, upper = fit.b_life(10, method="calibrated", side="lower").iloc[0]
    assert (lower, upper) == pytest.approx((3327.13417, np.inf), rel=1e-7)
    assert np.isnan(estimate)
    for level, scale in ((0.95, 10250.1771), (1 - np.exp(-1), 17741.195)):
        found = fit.interval(level, method="calibrated", side="lower").at["scale", "lower"]
        assert found == pytest.approx(scale, rel=1e-7)
    assert "exact bounds" in repr(fit)
    with pytest.warns(pml.FitWarning, match="calibrated' gives exact"):
        fit.b_life(10, method="profile")


def test_with_no_failures_and_a_free_shape_only_the_success_run_is_shown():
    fit = quiet_fit(pml.Lifetimes([1000], [0], count=[22]), "Weibull")
    found = fit.reliability([900, 1100], 0.9, method="calibrated", side="lower")["lower"]
    np.testing.assert_allclose(found, [0.1 ** (1 / 22), 0], rtol=1e-3)


def test_bounds_with_no_failures_do_not_depend_on_where_the_search_stopped():
    fit = estimate_of(quiet_fit(pml.Lifetimes([120], [0], count=[200]), "Weibull"))
    spike = replace(fit, point=np.array([11.0, fit.space.variables[1].coordinate(120.1)]))
    profiles = profiles_of(spike, of_law(pml.FrozenLaw.b_life, np.array([1.0]), None))
    # At best 1% fail by the test's end, as they do if the shape is tiny.
    expected = stats.norm.cdf(-np.sqrt(-2 * 200 * np.log(0.99)))
    assert tail_areas(profiles, np.array([100.0])).item() == pytest.approx(expected, rel=0.02)


def test_five_lognormal_lives_have_the_tolerance_limits_of_the_noncentral_t():
    y = np.array([6.1, 6.9, 7.2, 7.4, 8.3])
    fit = pml.fit(np.exp(y), "LogNormal")
    law = stats.nct(4, stats.norm.ppf(0.1) * 5**0.5, y.mean(), y.std(ddof=1) / 5**0.5)
    lower, upper = np.log(ends(table := fit.b_life(10, **CALIBRATED)))
    assert_tails(law.cdf(lower), law.sf(upper))
    assert law.cdf(np.log(ends(fit.b_life(10, method="profile"))[0])) > 0.06
    assert table.equals(fit.b_life([10, 50], **CALIBRATED).iloc[:1])
    assert not table.equals(fit.b_life(10, method="calibrated", seed=2))


def test_a_slope_has_the_interval_of_students_t():
    x, y = np.arange(6.0), np.array([5.2, 4.1, 4.4, 3.0, 2.9, 1.5])
    fit, line = (
        pml.fit(np.exp(y), "LogNormal", formula="x", covariates={"x": x}),
        stats.linregress(x, y),
    )
    lower, upper = np.log(ends(fit.acceleration_factor({"x": [1.0]}, {"x": [0.0]}, **CALIBRATED)))
    law = stats.t(4, line.slope, line.stderr)
    assert_tails(law.cdf(lower), law.sf(upper))


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes.from_progressive([2, 8, 13], [2, 0, 3]),
        pml.Lifetimes([2, 8, 13, 13], [1, 1, 1, 0], count=[1, 1, 1, 40]),
    ],
)
def test_a_test_that_ends_at_a_failure_has_the_chi_square_interval(data):
    pivots = (
        2 * (data.count @ data.lower) / ends(pml.fit(data, "Exponential").mean_life(**CALIBRATED))
    )
    assert_tails(stats.chi2.sf(pivots[0], 6), stats.chi2.cdf(pivots[1], 6))


def test_one_inspection_gives_the_bounds_of_clopper_and_pearson():
    data = pml.Lifetimes.from_intervals([0, 100], [100, np.inf], count=[2, 48])
    lower, upper = 1 - ends(pml.fit(data, "Exponential").reliability(100, **CALIBRATED))
    assert_tails(stats.binom.cdf(2, 50, lower), stats.binom.sf(1, 50, upper))


def test_new_samples_are_watched_as_the_data_were():
    data = pml.Lifetimes.from_intervals(
        [0, 10, 25, 27, 30], [10, 20, 25, 27, np.inf], [0, 0, 5, 5, 5], [2, 3, 1, 1, 9]
    )
    fit, rng = estimate_of(pml.fit(data, "Weibull")), np.random.default_rng(1)
    samples = new_samples(fit, 2000, rng)
    lower, upper, count = (
        np.array([getattr(s, n) for s in samples]) for n in ("lower", "upper", "count")
    )
    assert (count.sum(axis=1) == 16).all()
    timed, seen = lower == upper, count > 0
    assert ((lower > 20) & (lower < 30))[timed & seen].all()
    spans = set(zip(lower[seen & ~timed], upper[seen & ~timed], strict=True))
    assert spans == {(0, 10), (5, 10), (10, 20), (30, np.inf)}
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    survivors = (count * np.isinf(upper)).sum(axis=1).mean()
    assert survivors == pytest.approx(law.sf(30) * (5 + 11 / law.sf(5)), rel=0.02)


def test_new_samples_have_causes_in_proportion_to_the_hazards():
    data = pml.Lifetimes([1, 2, 3, 5, 8, 9, 12, 20], cause=[*"aaabaa", "a", "b"])
    fit = estimate_of(pml.fit(data, pml.competing(a="Exponential", b="Exponential")))
    rng = np.random.default_rng(1)
    samples = new_samples(fit, 500, rng)
    assert np.mean([sample.cause == "a" for sample in samples]) == pytest.approx(0.75, abs=0.025)


def test_wald_bounds_warn_only_where_they_mislead(recwarn):
    lives = stats.weibull_min(2).ppf(np.linspace(0.01, 0.99, 80))
    pml.fit(lives, "Weibull").b_life(10)
    few = pml.fit(lives[::10], "Weibull")
    few.b_life(10, method="profile")
    assert "profile likelihood bounds" in repr(few)
    assert not recwarn.list
    with pytest.warns(pml.FitWarning, match="with 8 failures.*method='calibrated'"):
        assert few.b_life(10).equals(few.b_life(10, method="wald"))
