"""Finding the optimum, and saying when there is none."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import censor, dataset, quiet_fit, reference, survreg
from scipy import optimize, stats

import pm_lifedist as pml

WEEKS, LED, FANS = map(dataset, ("weeks_50", "led_58", "generator_fans"))
METHODS = [*reference("estimators")[0]["methods"], "log_percentile"]


@pytest.mark.parametrize("row", reference("fits"), ids=lambda r: f"{r['dataset']}-{r['family']}")
def test_reference_fits(row):
    fit = quiet_fit(dataset(row["dataset"]), row["family"], fixed=row["fixed"])
    best, deviance = row["best"], -2 * fit.loglik
    assert fit.n_parameters == row["k"]
    assert fit.distribution.logpdf(fit.data.time).sum() == pytest.approx(fit.loglik, abs=1e-6)
    if row["status"] == "interior":
        assert fit.status == "converged"
        assert (deviance, fit.aic, fit.bic) == pytest.approx(
            (best["neg2loglik"], best["aic"], best["bic"]), abs=1e-5
        )
        assert fit.se == pytest.approx(best["se"], rel=1e-3)
    else:
        assert fit.status == row["status"]
        assert np.isnan(list(fit.se.values())).all()
        assert deviance <= (row["paper"] or best)["neg2loglik"] + 1e-3
        assert deviance >= ((row["limit"] or best)["neg2loglik"] or -np.inf) - 1e-6


@pytest.mark.parametrize(
    ("name", "deviance"),
    [("chemotherapy_45", 114.214), ("kevlar_101", 203.349), ("components_50", None)],
)
def test_an_unbounded_likelihood_reports_its_regular_maximum(name, deviance):
    fit = quiet_fit(dataset(name), "TIIEHLW")
    assert "unbounded as gamma -> inf" in fit.message
    assert fit.aic == pytest.approx(deviance + 8 if deviance else np.nan, abs=1e-3, nan_ok=True)


def test_messages_name_the_parameters():
    kevlar = dataset("kevlar_101")
    assert quiet_fit(kevlar, "TIIEHL-TL-W").message.endswith("a -> inf, b -> inf, lam -> 0")
    assert quiet_fit(kevlar, "TIIEHL-TL-WL", fixed={"a": 1}).message.endswith("as theta -> 0")
    assert "alpha, a act only in combination" in quiet_fit(kevlar, "TIIGIE-Lx").message
    assert quiet_fit(kevlar, "TIIEHL-TL-WB", fixed={"m": 1, "lam": 1}).status == "ridge"
    nested = quiet_fit(kevlar, "scaled(TIIEHL-TL-WL)")
    assert (nested.status, -2 * nested.loglik) == ("boundary", pytest.approx(203.349, abs=1e-3))


def test_a_second_optimum_is_kept():
    first, second = pml.fit(LED, "T-UEHL").optima[:2]
    assert (2 * first.objective, 2 * second.objective) == pytest.approx(
        (-124.56, -124.25), abs=5e-3
    )
    assert (second.params["alpha"], second.status) == (-1, "boundary")


@pytest.mark.parametrize(
    ("entry", "method"),
    [(entry, method) for entry in reference("estimators") for method in entry["methods"]],
    ids=lambda value: value if isinstance(value, str) else value["family"],
)
def test_reference_objectives(entry, method):
    fit = quiet_fit(dataset(entry["dataset"]), entry["family"], method)
    assert fit.objective == pytest.approx(entry["methods"][method]["objective"], rel=1e-6)
    assert fit.status == "converged"


def test_topp_leone_closed_forms():
    expected = reference("estimators")[2]["closed_form"]
    for method, theta in expected.items():
        assert pml.fit(LED, "Topp-Leone", method).params["theta"] == pytest.approx(theta, rel=1e-13)


def test_methods_answer_to_their_names():
    names = {"MLE": "mle", "Cramér-von Mises": "cvm", "CVME": "cvm", "maximum spacing": "mps"}
    names |= {"LSE": "ols", "RTADE": "rtad", "minimum spacing square distance": "mssd"}
    assert {name: pml.fit(WEEKS, "Exponential", name).method for name in names} == names
    with pytest.raises(pml.ModelError, match="Did you mean 'wls'"):
        pml.fit(WEEKS, "Exponential", "wlss")


def test_tied_values_share_a_spacing():
    def objective(scale):
        gaps = np.diff([0, *stats.expon.cdf([1, 2, 4], scale=scale), 1])
        return -np.log([gaps[0], gaps[1] / 2, gaps[1] / 2, gaps[2], gaps[3]]).mean()

    best = optimize.minimize_scalar(objective, bounds=(0.1, 20))
    assert pml.fit([1, 2, 2, 4], "Exponential", "mps").objective == pytest.approx(best.fun)
    for method in ("msald", "mssld"):
        assert np.isfinite(pml.fit(LED, "Topp-Leone", method).objective)


@pytest.mark.parametrize(
    "row", list(survreg().query("formula == '1'").itertuples()), ids=lambda r: r.family
)
def test_censored_fits_match_r(row):
    fit = pml.fit(dataset(row.dataset), row.family)
    assert fit.loglik == pytest.approx(row.loglik, abs=1e-7)
    error = fit.se["mu"] if row.family == "lognormal" else fit.se["scale"] / fit.params["scale"]
    assert error == pytest.approx(row.se, rel=1e-5)


def test_delayed_entry():
    fit = pml.fit(dataset("channing_house"), "Weibull")
    assert fit.loglik == pytest.approx(-1079.511511, abs=1e-5)
    assert fit.params == pytest.approx({"shape": 8.89957, "scale": 1044.814}, rel=1e-5)


def test_censored_gamma_matches_scipy():
    data = stats.CensoredData.right_censored(FANS.time / 1000, ~FANS.event)
    shape, _, scale = stats.gamma.fit(data, floc=0)
    assert pml.fit(data, "Gamma").params == pytest.approx(
        {"shape": shape, "scale": scale}, rel=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_right_censoring_by_every_method(method):
    rng = np.random.default_rng(1)
    data = censor(3 * rng.weibull(2, 2500), rng.uniform(0, 6, 2500))
    if method.startswith("ms"):
        with pytest.raises(pml.ModelError, match=r"not defined for right-censored.*mps, ols"):
            pml.fit(data, "Weibull", method)
    else:
        fit = quiet_fit(data, "Weibull", method)
        tolerance = 0.2 if method == "ad2l" else 0.08
        assert fit.params == pytest.approx({"shape": 2, "scale": 3}, rel=tolerance)


def test_other_censoring_is_for_the_likelihood_alone():
    for name in ("part_cracks", "channing_house"):
        with pytest.raises(pml.ModelError, match=r"use one of mle, map$"):
            pml.fit(dataset(name), "Weibull", "cvm")


@pytest.mark.parametrize("method", ["mle", "map", "mps", "percentile", "ks"])
def test_units_order_and_counts_change_nothing(method):
    times, counts = np.unique(dataset("repairable_30").time, return_counts=True)
    plain = pml.fit(dataset("repairable_30"), "PHL", method).params["theta"]
    for factor in (1e-9, 1e9):
        data = pml.Lifetimes(factor * times[::-1], count=counts[::-1])
        assert pml.fit(data, "PHL", method).params["theta"] == pytest.approx(plain, rel=1e-6)


def test_many_rows():
    times = 3 * np.random.default_rng(0).weibull(1.5, 30_000)
    shape = optimize.brentq(
        lambda k: 1 / k + np.log(times).mean() - np.average(np.log(times), weights=times**k), 1, 2
    )
    assert pml.fit(times, "Weibull").params["shape"] == pytest.approx(shape, rel=1e-9)


def test_almost_everything_censored():
    data = pml.Lifetimes([10, 30, 50, 60], [1, 1, 1, 0], count=[1, 1, 1, 297])
    fit = quiet_fit(data, "Exponential")
    assert (fit.params["scale"], fit.se["scale"]) == pytest.approx((5970, 5970 / 3**0.5))
    assert quiet_fit(data, "Weibull").status == "converged"


@pytest.mark.parametrize("family", ["Weibull", "LogNormal", "Gamma", "scaled(TIIEHL-TL-WL)"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pml.Lifetimes([5, 6, 7], 0), "no failures"),
        (pml.Lifetimes.from_intervals([0, 0], [1, 2]), "when first seen"),
        (pml.Lifetimes([5, 6, 7], [0, 0, 1]), "unbounded"),
        ([4.2] * 10, "unbounded"),
        ([4.2], "unbounded"),
    ],
    ids=["no-failures", "all-left", "last-fails", "all-equal", "one-row"],
)
def test_data_without_a_maximum(family, data, cause):
    with pytest.warns(pml.FitWarning, match=cause):
        fit = pml.fit(data, family)
    assert fit.status == "boundary"
    assert np.isnan([fit.aic, *fit.se.values()]).all()


def test_more_parameters_than_the_data_support():
    draws = np.random.default_rng(0).exponential(size=30)
    fit = quiet_fit(draws, "TIIEHLW")
    assert fit.status == "boundary"
    assert fit.loglik > stats.expon(scale=draws.mean()).logpdf(draws).sum() - 1
    assert quiet_fit([1, 2], "scaled(TIIEHL-TL-WL)").status == "boundary"
    inspected_once = pml.Lifetimes.from_intervals([0, 5], [5, np.inf], count=[30, 70])
    fit = quiet_fit(inspected_once, "Weibull")
    assert (fit.status, fit.distribution.cdf(5)) == ("ridge", pytest.approx(0.3))


def test_a_row_censored_at_zero_is_harmless():
    padded = pml.Lifetimes([0, *WEEKS.time], [0] + [1] * 50)
    for method in ("mle", "mps", "cvm", "msad"):
        expected = pml.fit(WEEKS, "Weibull", method).params
        assert pml.fit(padded, "Weibull", method).params == pytest.approx(expected)


def test_known_upper_limits_and_fixed_values():
    expected = pml.fit(LED, "Topp-Leone").params["theta"]
    fit = pml.fit(LED.time * 500, "scaled(Topp-Leone)", fixed={"scale": 500})
    assert fit.params == pytest.approx({"theta": expected, "scale": 500})
    fit = pml.fit(WEEKS, "Exponential", fixed={"scale": 9})
    assert fit.aic == pytest.approx(-2 * stats.expon(scale=9).logpdf(WEEKS.time).sum())


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("Topp-Leone", {}, r"row 0.*outside the support.*scaled\(Topp-Leone\)"),
        ("scaled(Topp-Leone)", {}, "never estimated.*fixed="),
        ("scaled(Topp-Leone)", {"fixed": {"scale": 20}}, "fix a larger scale"),
        ("TIIEHL-TL-WB", {}, "m of .* never estimated"),
        ("Weibull", {"fixed": {"shap": 1}}, "Did you mean 'shape'"),
        ("Weibull", {"fixed": {"shape": 0}}, "shape > 0"),
        ("Weibull", {"priors": "flat"}, "method='map'"),
    ],
)
def test_bad_requests_are_named(family, options, message):
    with pytest.raises(pml.LifedistError, match=message):
        pml.fit(WEEKS, family, **options)


def test_a_likelihood_fit_imports_no_heavy_library():
    script = (
        "import sys, pm_lifedist as pml; print(pml.fit([1, 2, 4], 'Weibull'));"
        "assert not {'pymc', 'pytensor', 'arviz', 'matplotlib', 'numba'} & set(sys.modules);"
        "assert 'llvmlite' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_a_rate_beyond_the_range_of_a_double():
    times = np.random.default_rng(0).normal(1, 0.002, 25)
    near_one, large = pml.fit(times, "PHL"), pml.fit(times * 1e4, "PHL")
    assert large.params["theta"] == pytest.approx(near_one.params["theta"])
    assert large.distribution.median() == pytest.approx(1e4 * near_one.distribution.median())
    assert "beyond the range of a double" in large.message


def test_extreme_units_and_very_little_scatter():
    plain = pml.fit(WEEKS, "Weibull").se["scale"]
    for factor in (1e-200, 1e200):
        assert pml.fit(WEEKS.time * factor, "Weibull").se["scale"] / factor == pytest.approx(plain)
    times = 1e6 + WEEKS.time / 100
    fit = quiet_fit(times, "LogNormal")
    assert (fit.status, fit.params["sigma"] / np.log(times).std()) == (
        "converged",
        pytest.approx(1),
    )


@pytest.mark.parametrize("method", ["mle", "ad", "cvm", "ks"])
def test_only_what_runs_away_is_named(method):
    times = 100 * np.random.default_rng(0).weibull(1.7, 40)
    fit = quiet_fit(censor(times, 120), "with_cure(Weibull)", method)
    assert fit.status == "boundary"
    assert fit.message.endswith("improving as cure -> 0")


@pytest.mark.parametrize(
    ("name", "expected"),
    [("bearing_cage", (2.2202822, 7139.1699)), ("generator_fans", (1.2511508, 16868.030))],
)
def test_rank_regression_with_suspensions(name, expected):
    fit = pml.fit(dataset(name), "Weibull", "rank_regression")
    assert tuple(fit.params.values()) == pytest.approx(expected, rel=1e-7)


def test_rank_regression_is_the_line_on_any_probability_paper():
    times = np.sort(dataset("weeks_50").time)
    line = stats.linregress(stats.norm.ppf((np.arange(1, 51) - 0.3) / 50.4), np.log(times))
    fit = pml.fit(times, "LogNormal", "median rank regression")
    assert fit.params == pytest.approx({"mu": line.intercept, "sigma": line.slope})


@pytest.mark.parametrize("failed", [2, 5, 20, 300])
def test_one_inspection_cannot_identify_two_parameters(failed):
    data = pml.Lifetimes.from_intervals([0, 1000], [1000, np.inf], count=[failed, 1000 - failed])
    for label in "Weibull", "LogNormal":
        with pytest.warns(pml.FitWarning, match="measure 1 share failed"):
            fit = pml.fit(data, label)
        assert fit.status == "ridge"
        assert fit.distribution.cdf(1000) == pytest.approx(failed / 1000, rel=1e-4)
    assert pml.fit(data, "Exponential").status == "converged"
