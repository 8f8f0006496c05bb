"""Intervals, goodness of fit, likelihood ratios and ranking."""

import warnings

import numpy as np
import pytest
from helpers import censor, dataset, quiet_fit, reference
from scipy import optimize, stats

import pm_lifedist as pml
from pm_lifedist._base.printing import number

WEEKS, FANS = dataset("weeks_50"), dataset("generator_fans")
MEAN, Z = WEEKS.time.mean(), stats.norm.ppf(0.975)


def test_wald_intervals_of_the_exponential():
    fit, scales = pml.fit(WEEKS, "Exponential"), MEAN * np.exp(np.array([0, -Z, Z]) / 50**0.5)
    for table, expected in (
        (fit.interval(), scales),
        (fit.mean_life(), scales),
        (fit.b_life(10), -np.log(0.9) * scales),
        (fit.reliability(20), np.exp(-20 / scales)),
        (fit.hazard(3), 1 / scales[[0, 2, 1]]),
    ):
        np.testing.assert_allclose(table.iloc[0], expected, rtol=1e-7)
    np.testing.assert_array_equal(fit.reliability([0, np.inf]), [[1, 1, 1], [0, np.nan, np.nan]])


def test_intervals_stay_in_range():
    table = pml.fit(FANS, "Weibull").reliability([1e-3, 1e3, 1e6])
    assert ((table >= 0) & (table <= 1)).all(axis=None)
    lower, upper = pml.fit(dataset("led_58"), "T-UEHL").interval().loc["alpha"].iloc[1:]
    assert -1 < lower < upper < 1


def test_no_interval_comes_with_a_reason():
    with pytest.warns(pml.FitWarning, match="cvm has no standard errors.*bootstrap"):
        assert pml.fit(WEEKS, "Weibull", "cvm").b_life()["lower"].isna().all()


def test_profile_interval():
    def loglik(shape):
        scale = np.mean(WEEKS.time**shape) ** (1 / shape)
        return stats.weibull_min(shape, scale=scale).logpdf(WEEKS.time).sum()

    fit = pml.fit(WEEKS, "Weibull")
    ends = [
        optimize.brentq(lambda k: loglik(k) - fit.loglik + Z**2 / 2, *side)
        for side in ((0.5, 1.6), (1.7, 5))
    ]
    profile = fit.profile("shape")
    assert profile.interval == pytest.approx(ends, rel=1e-7)
    np.testing.assert_allclose(profile.curve, [loglik(k) for k in profile.curve.index], atol=1e-7)


def test_a_profile_can_be_open_or_in_a_derived_parameter():
    # ETIITLHL tends to the Rayleigh law, which these data do not rule out at 99%.
    assert pml.fit(WEEKS, "ETIITLHL").profile("delta", 0.99).interval[1] == np.inf
    fit = pml.fit(WEEKS, "PHL")
    for end in fit.profile("beta").interval:
        held = pml.fit(WEEKS, "PHL", fixed={"beta": end})
        assert fit.loglik - held.loglik == pytest.approx(Z**2 / 2, abs=1e-6)


def test_bootstrap_of_the_exponential():
    fit = pml.fit(WEEKS, "Exponential")
    refits = fit.bootstrap(4000, seed=1)
    expected = stats.gamma(50, scale=MEAN / 50).ppf([0.025, 0.975])
    np.testing.assert_allclose(refits.interval().iloc[0], [MEAN, *expected], rtol=0.02)
    assert refits.estimates.equals(fit.bootstrap(4000, seed=1).estimates)


@pytest.mark.parametrize(
    ("name", "method"),
    [("weeks_50", "msald"), ("weeks_50", "map"), ("part_cracks", "mle"), ("channing_house", "mle")],
)
def test_bootstrap_spread_is_like_the_standard_error(name, method):
    spread = (
        pml.fit(dataset(name), "Weibull", method).bootstrap(150, seed=1).estimates["shape"].std()
    )
    assert 0.7 < spread / pml.fit(dataset(name), "Weibull").se["shape"] < 2


def test_statistics_match_the_reference():
    names = {"KS": "ks", "CvM": "cvm", "AD": "ad", "W*": "w_star", "A*": "a_star", "SS": "ss"}
    for row in reference("fits")[:2] + reference("fits")[12:14]:
        fit = pml.fit(dataset(row["dataset"]), row["family"])
        table = fit.goodness_of_fit(replicates=0)
        np.testing.assert_allclose(
            table["statistic"], [row["best"][k] for k in names.values()], rtol=1e-5
        )
        printed = [row["paper"][f"{key}_p"] for key in ("ks", "cvm", "ad")]
        np.testing.assert_allclose(table["p_known_parameters"][:3], printed, atol=2e-3)
        assert fit.hqic == pytest.approx(row["paper"]["hqic"], abs=1e-3)
    assert pml.fit(WEEKS, "ETIITLHL").aicc == pytest.approx(308.4923, abs=1e-4)


def test_bootstrap_p_value_allows_for_fitting():
    times = dataset("repairable_30").time
    table = pml.fit(times, "Exponential").goodness_of_fit(2000, seed=1)
    expected = stats.goodness_of_fit(stats.expon, times, known_params={"loc": 0}, rng=1).pvalue
    assert table.loc["AD", "p_bootstrap"] == pytest.approx(expected, abs=0.015)
    assert table.loc["AD", "p_known_parameters"] > 0.15


def test_goodness_of_fit_with_censoring():
    data = censor(np.random.default_rng(0).weibull(3, 150), 0.95)
    right, wrong = (
        pml.fit(data, f).goodness_of_fit(199, seed=1) for f in ("Weibull", "Exponential")
    )
    assert right.loc["AD", "p_bootstrap"] > 0.05
    assert wrong.loc["AD", "p_bootstrap"] == 1 / 200
    with pytest.raises(pml.ModelError, match="residuals"):
        pml.fit(dataset("part_cracks"), "Weibull").goodness_of_fit()


def test_likelihood_ratios():
    small, large = (pml.fit(WEEKS, family) for family in ("Exponential", "Weibull"))
    test = pml.likelihood_ratio_test(small, large)
    assert (test.statistic, test.df, test.on_boundary) == (
        pytest.approx(16.4586, abs=1e-3),
        1,
        False,
    )
    assert test.p_value == pytest.approx(stats.chi2.sf(16.4586, 1), rel=1e-3)
    led = dataset("led_58")
    full = pml.fit(led, "T-UEHL")
    assert not pml.likelihood_ratio_test(pml.fit(led, "UEHL"), full).on_boundary
    assert pml.likelihood_ratio_test(pml.fit(led, "T-UEHL", fixed={"alpha": -1}), full).on_boundary
    with pytest.raises(pml.ModelError, match="smaller model first"):
        pml.likelihood_ratio_test(large, small)
    with pytest.raises(pml.ModelError, match="different data"):
        pml.likelihood_ratio_test(small, full)
    with pytest.warns(pml.FitWarning, match="not known to be a special case"):
        pml.likelihood_ratio_test(small, pml.fit(WEEKS, "LogNormal"))


def test_ranking_named_families():
    table = pml.rank(WEEKS, ["Weibull", "Topp-Leone", "EGSHL", pml.Gamma])
    assert list(table.index) == ["EGSHL", "Gamma", "Weibull", "Topp-Leone"]
    aic = np.array([308.0670, 308.1604, 310.1835])
    np.testing.assert_allclose(table["aic"][:3], aic, atol=1e-3)
    np.testing.assert_allclose(
        table["weight"][:3], np.exp(-aic / 2) / np.exp(-aic / 2).sum(), atol=1e-3
    )
    assert table["status"].iloc[-1] == "failed"
    assert "outside the support" in table["message"].iloc[-1]


def test_a_degenerate_fit_is_never_recommended():
    table = pml.rank(dataset("components_50"), ["TIIEHL-TL-WL", "TIIEHLW", "Weibull"])
    assert table.index[table["recommended"]].tolist() == table.index[:1].tolist() == ["Weibull"]
    assert table.loc["TIIEHL-TL-WL", "aic"] < table.loc["Weibull", "aic"]
    assert table["weight"].dropna().to_dict() == {"Weibull": 1}
    assert pml.rank(dataset("kevlar_101"), ["Weibull", "TIIEHLW"]).loc["TIIEHLW", "weight"] > 0.3
    with pytest.warns(pml.FitWarning, match="none is recommended"):
        assert not pml.rank(pml.Lifetimes([1, 2], 0), ["Weibull"])["recommended"].any()


def test_the_default_ranking_ignores_the_time_unit():
    times = dataset("repairable_30").time
    plain, small = pml.rank(times), pml.rank(times * 1e-9)
    assert {"Weibull", "ETIITLHL", "scaled(TIIEHL-TL-WL)"} <= set(plain.index)
    assert not {"scaled(TIITLHL)", "scaled(TIIEHL-TL-W)", "Beta"} & set(plain.index)
    assert "Beta" in small.index
    small = small[small.index.isin(plain.index)]
    assert list(small.index) == list(plain.index)
    assert list(small["status"]) == list(plain["status"])


def test_results_print_what_matters():
    fit = quiet_fit(dataset("kevlar_101"), "TIIEHL-TL-W")
    assert "boundary: " in repr(fit)
    assert "depends on the time unit" in repr(fit)
    assert "a -&gt; inf" in fit._repr_html_()
    assert [number(x) for x in (0.99996123, 26296.8, 0.5)] == ["0.9999612", "26,297", "0.5"]


def test_a_profile_spans_a_second_peak():
    with pytest.warns(pml.FitWarning, match="more than one peak"):
        profile = pml.fit(dataset("led_58"), "T-UEHL").profile("alpha")
    assert profile.interval[0] == -1
    assert 2 * profile.curve.iloc[0] == pytest.approx(124.25, abs=0.02)


def test_a_profile_towards_a_limit_is_open_and_readable():
    with pytest.warns(pml.FitWarning, match="only a guide"):
        profile = quiet_fit(dataset("kevlar_101"), "Gompertz").profile("shape")
    assert profile.interval[1] == np.inf
    assert profile.curve.min() > profile.cutoff - 3
    curve = pml.fit(dataset("repairable_30"), "ETIITLHL").profile("gamma").curve
    assert curve.index.max() / curve.index.min() < 1e6


def test_profile_bounds_span_a_second_peak_at_an_edge():
    # The likelihood at alpha = -1 is within 0.16 of the maximum, so nothing below it is ruled out.
    bounds = pml.fit(dataset("led_58"), "T-UEHL").interval(method="profile")
    assert bounds.loc["alpha", "lower"] == -1


def test_an_estimate_at_the_edge_of_its_range_has_a_profile():
    shares = np.random.default_rng(3).beta(2, 3, 30)
    fit = quiet_fit(shares, "TransmutedKumaraswamy")
    held = [pml.fit(shares, fit.family, fixed={"lam": x}).loglik for x in (-0.5, 0, 0.5, 1)]
    assert fit.params["lam"] == -1
    assert min(held) > fit.loglik - Z**2 / 2
    with pytest.warns(pml.FitWarning, match="only a guide"):
        profile = fit.profile("lam")
    assert profile.interval == (-1, 1)
    middle = profile.curve.loc[-0.9:0.9]
    assert len(middle) > 3
    for lam, loglik in middle.items():
        assert pml.fit(shares, fit.family, fixed={"lam": lam}).loglik == pytest.approx(loglik)


@pytest.mark.parametrize(("family", "name"), [("Lomax", "scale"), ("GeneralizedGamma", "sigma")])
def test_an_open_profile_stops_before_its_fits_break_down(family, name):
    lives = 100 * np.random.default_rng(8).weibull(1.7, 25)
    fit = quiet_fit(censor(lives, 130), family)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        profile = fit.profile(name)
    assert not [w for w in caught if "peak" in str(w.message)]
    assert profile.curve.min() > profile.cutoff - 2
