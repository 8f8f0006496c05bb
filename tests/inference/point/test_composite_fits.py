"""Fits and posteriors of mixtures, competing modes and thresholds."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import QUICK, REFERENCE, quiet_fit, reference
from matplotlib.figure import Figure
from scipy import integrate, stats

import pm_lifedist as pml
from pm_lifedist._api.cli.launch import main
from pm_lifedist._data.empirical import aalen_johansen

FOLDER = REFERENCE / "life-tests"
BARS = pml.datasets.load("armature_bars")
TWO_MODES = pml.competing(early="Weibull", degradation="Weibull")
TWO_KINDS = pml.mixture("Weibull", "Weibull")


def cases(*features):
    found = [case for case in reference("life-tests/cases") if case["feature"] in features]
    return pytest.mark.parametrize("case", found, ids=lambda case: case["data"])


def data_of(name):
    if not (FOLDER / name).exists():
        return pml.datasets.load(name.removesuffix(".csv"))
    table = pd.read_csv(FOLDER / name)
    return pml.Lifetimes(table["time"], table.get("event"), cause=table.get("cause"))


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


@cases("competing_known_cause", "competing_masked_cause", "poly_weibull")
def test_modes_match_the_reference(case):
    expected, is_named = case["expected"], case["feature"] != "poly_weibull"
    named = pml.competing(**dict.fromkeys(expected["modes"], "Weibull"))
    fit = quiet_fit(data_of(case["data"]), named if is_named else "competing(Weibull, Weibull)")
    law = fit.distribution
    assert (fit.status, "local" in fit.message) == ("converged", not is_named)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    lives = [expected[f"system_{name}"] for name in ("b10", "median", "mean")]
    np.testing.assert_allclose([law.b_life(10), law.median(), law.mean()], lives, rtol=1e-6)
    shares = law.cause_probabilities()
    for mode, (name, params) in zip(fit.family.modes, expected["modes"].items(), strict=True):
        assert law.mode(mode).params == pytest.approx(
            {k: params[k] for k in ("shape", "scale")}, rel=1e-5
        )
        assert shares[mode] == pytest.approx(expected["p_fails_first"][name], rel=1e-6)


@cases("weibull_mixture")
def test_a_mixture_matches_the_reference(case):
    expected, fit = case["expected"], quiet_fit(BARS, TWO_KINDS)
    assert (fit.status, "local" in fit.message) == ("converged", True)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    assert [fit.params["scale_1"], fit.params["scale_2"]] == pytest.approx(
        expected["scales"], rel=1e-5
    )
    regular = [other["loglik"] for other in expected["other_local_maxima"] if other["regular"]]
    assert [-optimum.objective for optimum in fit.optima[1:]] == pytest.approx(regular)
    parts = zip(
        expected["weights"], map(weibull, expected["shapes"], expected["scales"]), strict=True
    )
    joint = np.array(
        [w * np.where(BARS.event, p.pdf(BARS.time), p.sf(BARS.time)) for w, p in parts]
    )
    np.testing.assert_allclose(fit.membership(), (joint / joint.sum(axis=0)).T, atol=1e-6)
    assert quiet_fit(BARS, "Weibull").loglik == pytest.approx(expected["single_weibull_loglik"])


@cases("threshold")
def test_thresholds_match_the_reference(case):
    expected, data = case["expected"], data_of(case["data"])
    family = pml.family(case["inputs"]["distribution"]).shifted()
    fit = quiet_fit(data, family)
    if expected["regular_maximum"]:
        assert fit.status == "converged"
        assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
        assert fit.params == pytest.approx({name: expected[name] for name in fit.params}, rel=1e-5)
        return
    assert (fit.status, np.isnan(fit.aic)) == ("boundary", True)
    assert "first failure at 0.19" in fit.message
    assert "mps" in fit.message
    assert 0 < quiet_fit(data, family, "mps").params["threshold"] < expected["first_failure"]
    for point in expected["profile"]:
        held = quiet_fit(data, family, fixed={"threshold": point["threshold"]})
        assert held.loglik == pytest.approx(point["loglik"], abs=1e-5)


def test_a_threshold_stops_at_zero():
    lives = np.maximum(stats.norm(10, 3).ppf(np.arange(1, 60) / 60), 0.5)
    fit = quiet_fit(lives, "shifted(LogNormal)")
    assert (fit.status, fit.params["threshold"]) == ("boundary", 0)
    assert fit.loglik == pytest.approx(
        stats.lognorm(*stats.lognorm.fit(lives, floc=0)).logpdf(lives).sum()
    )


def test_three_components_come_out_in_order_with_their_shares():
    groups = [
        np.exp(mu + 0.2 * stats.norm.ppf(np.arange(0.5, n) / n))
        for mu, n in ((5, 20), (1, 50), (3, 30))
    ]
    fit = quiet_fit(np.concatenate(groups), pml.mixture(*["LogNormal"] * 3))
    expected = {"weight_1": 0.5, "weight_2": 0.3, "mu_1": 1, "mu_2": 3, "mu_3": 5}
    assert {name: fit.params[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert fit.se["weight_2"] == pytest.approx(np.sqrt(0.3 * 0.7 / 100), rel=1e-3)
    assert fit.profile("weight_1").interval == pytest.approx((0.403, 0.597), abs=1e-3)


def test_a_component_on_one_failure_is_no_estimate():
    fit = quiet_fit([3.0, 5, 6, 8, 40], TWO_KINDS)
    assert fit.status != "converged"
    assert np.isnan(list(fit.se.values())).all()


def test_modes_that_merge_are_no_regular_maximum():
    merged = []
    for seed in range(12):
        lives = np.random.default_rng(seed).weibull(3, 60)
        data = pml.Lifetimes(np.minimum(lives, 0.9), lives <= 0.9)
        single, double = quiet_fit(data, "Weibull"), quiet_fit(data, "competing(Weibull, Weibull)")
        if abs(double.loglik - single.loglik) <= 1e-6:
            merged.append(double.status)
    assert "ridge" in merged
    assert "converged" not in merged


def test_a_mode_with_no_failures_is_named():
    fit = quiet_fit(BARS, pml.competing(early="Weibull", degradation="Weibull", rust="LogNormal"))
    assert fit.status == "boundary"
    assert "mode rust" in fit.message
    assert np.isnan([fit.params["mu_rust"], fit.params["sigma_rust"]]).all()
    assert fit.loglik == pytest.approx(-287.066218, abs=1e-5)
    with pytest.raises(pml.DataError, match=r"'degradation' is none of the modes.*'degrading'"):
        pml.fit(BARS, pml.competing(early="Weibull", degrading="Weibull"))


def test_likelihoods_with_and_without_causes_are_not_compared():
    with pytest.raises(pml.ModelError, match="cannot be compared"):
        pml.rank(BARS, ["Weibull", TWO_MODES])
    assert pml.rank(BARS, ["Weibull", TWO_KINDS]).index[0] == TWO_KINDS.label


def test_every_user_of_the_likelihood_gets_the_causes():
    lower, upper = [40, 90, 0, 0, 100, 10, 150, 300], [40, 90, 50, 420, 200, 380, 260, np.inf]
    causes = ["a", "a|b", "a", "b", "c", "b|c", None, None]
    data = pml.Lifetimes.from_intervals(lower, upper, [0, 20, 0, 0, 0, 0, 0, 100], cause=causes)
    laws = {"a": weibull(0.5, 900), "b": weibull(6, 300), "c": weibull(1.5, 500)}
    params = {f"shape_{k}": law.args[0] for k, law in laws.items()}
    params |= {f"scale_{k}": law.kwds["scale"] for k, law in laws.items()}

    def survival(t):
        return np.prod([law.sf(t) for law in laws.values()])

    def density(t, modes):
        return survival(t) * sum(np.exp(laws[m].logpdf(t) - laws[m].logsf(t)) for m in modes)

    expected = -np.log([survival(t) for t in data.entry])
    for i, (a, b, cause) in enumerate(zip(lower, upper, causes, strict=True)):
        if cause is None:
            expected[i] += np.log(survival(a) - survival(b))
        else:
            modes = cause.split("|")
            expected[i] += np.log(
                density(a, modes) if a == b else integrate.quad(density, a, b, (modes,))[0]
            )
    family = pml.competing(**dict.fromkeys(laws, "Weibull"))
    assert quiet_fit(data, family, fixed=params).loglik == pytest.approx(expected.sum(), abs=1e-5)
    with pm.Model() as model:
        family("life", **params, observed=data)
    found = model.compile_logp(sum=False, mode=QUICK)({})[0]
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("label", [TWO_KINDS.label, TWO_MODES.label, "shifted(LogNormal)"])
def test_the_map_follows_the_time_unit_and_survives_saving(label, tmp_path):
    data = pml.datasets.load("alloy_t7987") if "shifted" in label else BARS
    seconds = pml.Lifetimes(3600 * data.time, data.event, count=data.count, cause=data.cause)
    one, other = (quiet_fit(each, label, "map") for each in (data, seconds))
    lives = [each.distribution.b_life([1, 50]) for each in (one, other)]
    np.testing.assert_allclose(3600 * lives[0], lives[1], rtol=1e-5)
    one.save(tmp_path / "fit.json")
    loaded = pml.load(tmp_path / "fit.json")
    assert (loaded.family, str(loaded)) == (one.family, str(one))


def test_covariates_stretch_every_time_or_one():
    alloy = pml.datasets.load("alloy_t7987")
    twice = {name: np.tile(getattr(alloy, name), 2) for name in ("time", "event", "count")}
    x = np.repeat([0.0, 1.0], len(alloy))

    def fitted(time, formula):
        data = pml.Lifetimes(
            time, twice["event"], count=twice["count"], covariates=pd.DataFrame({"x": x})
        )
        return quiet_fit(data, "shifted(Weibull)", formula=formula)

    whole = fitted(twice["time"] * 3**x, "x")
    assert whole.coef["x"] == pytest.approx(np.log(3))
    assert whole.distribution_at({"x": 1}).params["threshold"] == pytest.approx(3 * 92.9927517)
    one = fitted(92.9927517 + (twice["time"] - 92.9927517) * 3**x, {"scale": "x"})
    assert one.coef["scale~x"] == pytest.approx(np.log(3), abs=0.01)
    assert np.ptp(one.distribution_at({"x": [0, 1]}).params["threshold"]) == 0


def test_refits_keep_the_causes_and_may_pass_the_first_failure():
    shapes = pml.fit(BARS, TWO_MODES).bootstrap(30, seed=1).estimates
    assert (shapes["shape_early"] < 1.5).all()
    assert (shapes["shape_degradation"] > 3).all()
    fit = pml.fit(pml.datasets.load("alloy_t7987"), "shifted(Weibull)", "mps")
    assert fit.bootstrap(30, seed=1).estimates["threshold"].max() > 94


def test_a_study_draws_causes():
    family = pml.competing(a="Exponential", b="Exponential")
    study = pml.simulate(family, {"scale_a": 3, "scale_b": 1}, [200], replicates=20, seed=1)
    assert study.estimates[["scale_a", "scale_b"]].mean().tolist() == pytest.approx([3, 1], rel=0.1)
    with pytest.raises(pml.ModelError, match="in that order"):
        pml.simulate(
            "mixture(Exponential, Exponential)", {"weight_1": 0.5, "scale_1": 9, "scale_2": 1}, [50]
        )


def test_a_posterior_shares_its_draws_between_two_modes():
    # Two narrow components must leave one of three clusters to share, and either end will do.
    logs = np.concatenate(
        [c + 0.05 * stats.norm.ppf(np.arange(0.5, 12) / 12) for c in (-2, 0, 2.01)]
    )
    fixed = {"sigma_1": 0.3, "sigma_2": 0.3}
    priors = {"mu_1": (-4, 4), "mu_2": (-4, 4)}
    post = pml.sample(np.exp(logs), "mixture(LogNormal, LogNormal)", priors, fixed, seed=1)
    draws = post.idata["posterior"]
    assert (draws["mu_1"] <= draws["mu_2"]).all()

    w, one, two = np.meshgrid(
        np.linspace(0.02, 0.98, 25), *[np.linspace(-2.4, 2.4, 97)] * 2, indexing="ij", sparse=True
    )
    density = sum(
        np.log(w * stats.norm.pdf(x, one, 0.3) + (1 - w) * stats.norm.pdf(x, two, 0.3))
        for x in logs
    )
    density += (
        np.log(w * (1 - w))
        + stats.norm(0, 4 / 1.96).logpdf(one)
        + stats.norm(0, 4 / 1.96).logpdf(two)
    )
    mass = np.exp(density - density.max()) * (one < two)
    expected = (mass * (one < -1.5)).sum() / mass.sum()
    assert 0.1 < expected < 0.9
    assert float((draws["mu_1"] < -1.5).mean()) == pytest.approx(expected, abs=0.03)
    assert "has 2 modes" in str(post)
    assert not post.problems


def test_aalen_johansen_by_hand():
    data = pml.Lifetimes(
        [1, 2, 3, 3, 4, 5], [1, 0, 1, 1, 0, 1], cause=["a", None, "a", "b", None, None]
    )
    times, curves = aalen_johansen(data)
    assert times.tolist() == [1, 3, 5]
    expected = {"a": [4, 9, 9], "b": [0, 5, 5], "unknown": [0, 0, 10]}
    assert {cause: (24 * curve).round(9).tolist() for cause, curve in curves.items()} == expected


def test_the_incidence_plot_ends_at_each_modes_share():
    ax = pml.plots.incidence(pml.fit(BARS, TWO_MODES), Figure().subplots())
    [line] = (line for line in ax.lines if line.get_label() == "early")
    early, worn = weibull(0.63536919, 1170.18347), weibull(5.60200654, 344.296639)
    expected = integrate.quad(lambda t: early.pdf(t) * worn.sf(t), 0, BARS.time.max())[0]
    assert line.get_ydata()[-1] == pytest.approx(expected, abs=1e-4)


def test_the_command_line_takes_a_label(capsys):
    assert not main(["fit", "armature_bars", "--family", TWO_MODES.label, "--json"])
    text = capsys.readouterr().out
    assert json.loads(text)["loglik"] == pytest.approx(-287.066218)
    assert "B10 without early" in text
