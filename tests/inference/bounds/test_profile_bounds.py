"""Bounds from the likelihood ratio, against closed forms and SciPy."""

import numpy as np
import pytest
from helpers import quiet_fit, tail_areas
from scipy import optimize, special, stats

import pm_lifedist as pml
from pm_lifedist._inference.bounds.signed_root import SignedRoots, profiles_of
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.results.fit import estimate_of
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._predict.quantities import of_law

DROP = special.ndtri(0.975) ** 2 / 2
B10 = of_law(pml.FrozenLaw.b_life, np.array([10.0]), None)


@pytest.fixture(scope="module")
def cages():
    return pml.fit(pml.datasets.load("bearing_cage"), "Weibull")


def ends(table):
    return table[["lower", "upper"]].to_numpy().ravel()


def loglik(law, data):
    """The likelihood of every kind of row, from a SciPy law."""
    with np.errstate(all="ignore"):
        between = np.log(law.sf(data.lower) - law.sf(data.upper))
        window = np.log(law.sf(data.entry) - law.sf(data.latest))
        return data.count @ (np.where(data.event, law.logpdf(data.lower), between) - window)


def greatest(function, low, high):
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=(low, high), method="bounded")
    return -found.fun


def test_the_bearing_cages_have_the_reference_bounds(cages):
    found = ends(cages.interval(method="profile"))
    np.testing.assert_allclose(found, [0.970931798, 3.5795383, 4044.99395, 213597.103], rtol=1e-6)
    found = ends(cages.b_life(10, method="profile"))
    np.testing.assert_allclose(found, [2094.28078, 22144.4268], rtol=1e-6)
    found = 1 - ends(cages.reliability(1000, method="profile"))
    np.testing.assert_allclose(found, [1 - 0.986730928, 1 - 0.997384029], rtol=1e-6)


def test_the_tail_area_at_a_bound_is_its_tail(cages):
    values = np.array([0, 2094.28078, 22144.4268, np.inf])
    areas = tail_areas(profiles_of(estimate_of(cages), B10), values)
    np.testing.assert_allclose(areas, [0, 0.025, 0.975, 1], atol=1e-7)


def test_many_samples_at_once_have_the_closed_form_of_the_exponential():
    samples = [pml.Lifetimes(t) for t in np.random.default_rng(1).exponential(50, (40, 6))]
    space = estimate_of(pml.fit(samples[0], "Exponential")).space
    points = estimate_each(space, "mle", samples)[0]
    profiles = SignedRoots(likelihood(space, samples), points, B10, samples[0])
    means = profiles.quantiles(np.array([0.025, 0.975]))[:, 0] / -np.log(0.9)
    ratio = np.array([[data.lower.mean()] for data in samples]) / means
    np.testing.assert_allclose(6 * (ratio - 1 - np.log(ratio)), DROP, rtol=1e-6)
    assert (means[:, 0] < means[:, 1]).all()


def test_the_mean_and_the_hazard_with_every_kind_of_row():
    data = pml.Lifetimes.from_intervals(
        [3, 5, 9, 0, 4, 8, 12, 6, 7],
        [3, 5, 9, 2, 7, np.inf, np.inf, 6, 11],
        entry=[0, 1, 2, 0, 0, 3, 0, 0, 1],
        count=[1, 2, 1, 1, 3, 2, 1, 1, 2],
        latest=[*[np.inf] * 7, 10, 15],
    )
    fit = pml.fit(data, "Weibull")

    def with_mean(mean):
        return lambda k: loglik(stats.weibull_min(k, scale=mean / special.gamma(1 + 1 / k)), data)

    def with_hazard(h):
        return lambda k: loglik(stats.weibull_min(k, scale=5 * (k / (5 * h)) ** (1 / k)), data)

    held = [*map(with_mean, ends(fit.mean_life(method="profile")))]
    held += map(with_hazard, ends(fit.hazard(5, method="profile")))
    for function in held:
        assert greatest(function, 0.4, 4) == pytest.approx(fit.loglik - DROP, abs=1e-5)


def test_a_lognormal_regression_has_the_bounds_of_least_squares():
    rng = np.random.default_rng(2)
    x, n = np.linspace(0, 3, 12), 12
    y = 4 - x + 0.5 * rng.normal(size=n)
    fit = pml.fit(np.exp(y), "LogNormal", formula="x", covariates={"x": x})
    design = np.column_stack([np.ones(n), x])
    beta, [squares], *_ = np.linalg.lstsq(design, y)

    def expected(row):
        spread = squares * np.expm1(2 * DROP / n) * row @ np.linalg.inv(design.T @ design) @ row
        return row @ beta + np.sqrt(spread) * np.array([-1, 1])

    found = ends(fit.b_life(50, covariates={"x": [-1.0, 2.0]}, method="profile"))
    np.testing.assert_allclose(np.log(found), [*expected(np.r_[1, -1]), *expected(np.r_[1, 2])])
    found = ends(fit.interval(method="profile").loc[["Intercept", "x"]])
    np.testing.assert_allclose(found, [*expected(np.r_[1, 0]), *expected(np.r_[0, 1])], rtol=1e-6)
    found = ends(fit.acceleration_factor({"x": [0.0]}, {"x": [2.0]}, method="profile"))
    np.testing.assert_allclose(np.log(found), expected(np.r_[0, -2]), rtol=1e-6)


def test_open_ends_are_open_and_an_infinite_mean_still_has_a_lower_bound():
    data = pml.datasets.load("generator_fans")
    fit = pml.fit(data, "Lomax")
    # The Exponential, which is the Lomax's limit, fits well enough.
    assert pml.fit(data, "Exponential").loglik > fit.loglik - DROP
    assert (fit.interval(method="profile")["upper"] == np.inf).all()
    estimate, lower, upper = fit.mean_life(method="profile").iloc[0]
    assert estimate == upper == np.inf

    def held(u):
        return loglik(stats.lomax(1 + np.exp(u), scale=lower * np.exp(u)), data)

    assert greatest(held, -2, 15) == pytest.approx(fit.loglik - DROP, abs=1e-4)


def test_results_that_nothing_moves_are_their_own_bounds(cages):
    assert cages.reliability(0, method="profile").to_numpy().tolist() == [[1, 1, 1]]
    assert ends(cages.b_life([0, 100], method="profile")).tolist() == [0, 0, np.inf, np.inf]


@pytest.mark.filterwarnings("ignore::pm_lifedist.FitWarning")
@pytest.mark.parametrize("method", ["wald", "profile", None])
def test_one_bound_is_an_end_of_the_wider_interval(cages, method):
    result = cages if method else cages.bootstrap(50, seed=1)
    for answer, at, top in ((result.b_life, 10, np.inf), (result.reliability, 1000, 1)):
        lower, upper = ends(answer(at, 0.8, method=method))
        found = [ends(answer(at, 0.9, method=method, side=side)) for side in ("lower", "upper")]
        np.testing.assert_allclose(found, [[lower, top], [0, upper]], rtol=1e-7)
        np.testing.assert_allclose(ends(answer(at, 0.1, method=method, side="lower"))[0], upper)


def test_what_has_no_such_bounds_is_refused(cages):
    with pytest.raises(pml.LifedistError, match="Did you mean 'profile'"):
        cages.b_life(10, method="profil")
    with pytest.raises(pml.LifedistError, match="side is one of"):
        cages.b_life(10, side="left")
    with pytest.raises(pml.ModelError, match="leave method out"):
        pml.fit([1, 2, 4, 7], "Exponential").bootstrap(20, seed=1).b_life(method="profile")
    with pytest.raises(pml.ModelError, match="not by maximum likelihood"):
        pml.fit([1, 2, 4, 7], "Weibull", method="mps").b_life(method="profile")
    with pytest.raises(pml.ModelError, match="unbounded"):
        quiet_fit([5, 5, 5], "Weibull").b_life(method="profile")


def test_a_mean_that_is_finite_only_with_no_cure_has_its_bound_there():
    data = pml.datasets.load("generator_fans")
    fit = pml.fit(data, "with_cure(Exponential)")
    lower = fit.mean_life(method="profile")["lower"].item()
    assert loglik(stats.expon(0, lower), data) == pytest.approx(fit.loglik - DROP, abs=1e-5)


def test_a_threshold_ends_at_the_first_failure():
    fit = pml.fit(pml.datasets.load("alloy_t7987"), pml.Weibull.shifted())
    assert fit.interval(method="profile").at["threshold", "upper"] == pytest.approx(94, rel=1e-4)


def test_the_edge_of_a_region_has_the_chi_square_likelihood(cages):
    region = cages.region("scale", "shape", 0.9)
    cutoff = cages.loglik - stats.chi2.ppf(0.9, 2) / 2
    assert region.cutoff == pytest.approx(cutoff)
    for scale, shapes in region.outline.iloc[::6].iterrows():
        found = [loglik(stats.weibull_min(k, scale=scale), cages.data) for k in shapes]
        np.testing.assert_allclose(found, cutoff, atol=1e-3)
    assert region.outline.index[[0, -1]].tolist() == pytest.approx(region.extent["scale"])
    assert region.outline["upper"].max() == pytest.approx(region.extent["shape"][1], rel=0.01)
    with pytest.raises(pml.ModelError, match="two different"):
        cages.region("shape", "shape")
    lomax = pml.fit(pml.datasets.load("generator_fans"), "Lomax").region("shape", "scale")
    assert lomax.extent["shape"][1] == np.inf


def test_a_profile_from_a_limit_finds_the_highest_ridge():
    data = pml.datasets.load("kevlar_101")
    fit = quiet_fit(data, "TIIEHL-TL-WL")
    with pytest.warns(pml.FitWarning):
        profile = fit.profile("a")
    lower = profile.interval[0]
    held = quiet_fit(data, "TIIEHL-TL-WL", fixed={"a": lower})
    assert fit.loglik - held.loglik == pytest.approx(DROP, abs=1e-3)
    assert profile.curve.index[0] < lower
