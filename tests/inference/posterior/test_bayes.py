"""Priors, the MAP and the posterior."""

import functools
import re

import arviz as az
import numpy as np
import pymc as pm
import pytest
from helpers import QUICK, censor, dataset
from scipy import special, stats

import pm_lifedist as pml
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._inference.posterior import family_sample, log_posterior
from pm_lifedist._inference.posterior.quantile_coordinates import QuantileCoordinates
from pm_lifedist._model.model import Model
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.priors.distributions import StatedInLogs
from pm_lifedist._numerics.arviz_adapter import convergence_diagnostics
from pm_lifedist._numerics.compile import machine
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._numerics.nuts import transport

WEEKS, LED, FANS, CRACKS, MOTORS = map(
    dataset, ("weeks_50", "led_58", "generator_fans", "part_cracks", "motor_insulation")
)


@functools.cache
def compared(name, family):
    return pml.compare(dataset(name), family, seed=1, times=[np.median(dataset(name).time)])


def draws(result, name):
    return result.idata["posterior"][name].to_numpy().ravel()


def test_flat_priors_give_the_mle_and_cannot_be_sampled():
    assert pml.fit(WEEKS, "ETIITLHL", "map", priors="flat").params == pytest.approx(
        {"delta": 0.70734846, "gamma": 0.26892832}
    )
    for priors in ("flat", {"shape": pm.HalfFlat.dist()}):
        with pytest.raises(pml.ModelError, match=r"flat prior on shape.*improper"):
            pml.sample(WEEKS, "Weibull", priors=priors)


MODELS = {
    "defaults": (WEEKS, "ETIITLHL", None, None),
    "own priors": (FANS, "Weibull", {"shape": pm.Uniform.dist(0.5, 3), "median": (5e3, 5e4)}, None),
    "regression": (MOTORS, "PHL", {"temp": pm.Normal.dist(-0.03, 0.01)}, "temp"),
    "five parameters": (CRACKS, "scaled(TIIEHL-TL-WL)", None, None),
    "special functions": (FANS, "Gamma", {"shape": pm.Normal.dist(1, 1)}, None),
    "entry and cure": (dataset("channing_house")[:60], "with_cure(LogNormal)", None, None),
}


@pytest.mark.parametrize("case", ["defaults", "own priors", "regression"])
def test_the_map_is_pymcs(case):
    data, family, priors, formula = MODELS[case]
    fit = pml.fit(data, family, "map", priors=priors, formula=formula)
    model = pml.build_model(data, family, priors, formula=formula)
    found = pm.find_MAP(model=model, progressbar=False, options={"ftol": 1e-15, "gtol": 1e-9})
    for name, value in (fit.params | fit.coef).items():
        assert found[name] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("case", MODELS)
def test_the_sampler_targets_the_public_model(case):
    data, family, choices, formula = MODELS[case]
    model = pml.build_model(data, family, choices, formula=formula)
    public = pm.model.transform.conditioning.remove_value_transforms(model).compile_logp(mode=QUICK)
    data = as_lifetimes(data)
    priors = Model(pml.family(family), None, formula, choices).priors_for(data)
    space, rng = priors.space, np.random.default_rng(0)
    shear = QuantileCoordinates(space, -1.0)
    bent = transport.Transport(space.size, space.n_scalars)
    bent.weights[:] = transport.from_draws(
        rng.normal(0, 0.3, (60, space.size)), space.n_scalars
    ).weights
    density = bent.pull_back(
        shear.pull_back(log_posterior.log_posterior(priors, likelihood(space, [data])))
    )

    def values(z):
        """What the priors are stated on, to which the public density refers."""
        found = space.values_at(shear(bent(z)))
        is_log = [isinstance(prior, StatedInLogs) for prior in priors.by_name.values()]
        return np.array(
            [np.log(x) if y else x for x, y in zip(found.values(), is_log, strict=True)]
        )

    def expected(z):
        jacobian = [(values(z + h) - values(z - h)) / 2e-6 for h in 1e-6 * np.eye(space.size)]
        with np.errstate(all="ignore"):
            point = space.to_plain(NUMPY, space.values_at(shear(bent(z))))
            return public(point) + np.linalg.slogdet(jacobian)[1]

    one, other = rng.normal(size=(2, space.size))
    assert density(one)[0] - density(other)[0] == pytest.approx(
        expected(one) - expected(other), abs=1e-5
    )
    slopes = [(density(one + h)[0] - density(one - h)[0]) / 2e-5 for h in 1e-5 * np.eye(space.size)]
    np.testing.assert_allclose(density(one)[1], slopes, rtol=1e-5, atol=1e-5)


def test_the_conjugate_topp_leone_posterior():
    result = pml.sample(LED, "Topp-Leone", priors={"theta": pm.Gamma.dist(3, 2)}, seed=1)
    logs = -np.log(LED.time * (2 - LED.time))
    exact, summary = stats.gamma(61, scale=1 / (2 + logs.sum())), result.summary().loc["theta"]
    assert abs(summary["mean"] - exact.mean()) < 3 * summary["mcse"]
    assert stats.kstest(draws(result, "theta")[::5], exact.cdf).pvalue > 0.01
    # Without a unit, its predictive density is a Lomax density in its log term.
    loo = (
        stats.lomax.logpdf(logs, 60, scale=2 + logs.sum() - logs) + np.log(2 - 2 * LED.time) + logs
    )
    assert result.loo().elpd == pytest.approx(loo.sum(), abs=0.1)


def test_etiitlhl_mixes_well_and_agrees_with_quadrature():
    result = compared("weeks_50", "ETIITLHL").posterior
    gradients = int(result.idata["sample_stats"]["n_steps"].sum())
    assert 1000 * result.summary()["ess_bulk"].min() / gradients > 60
    d, g = np.meshgrid(np.linspace(-5, 13, 600), np.linspace(-10, 2, 600))
    half = np.exp(g)[..., None] * WEEKS.time / 2
    rows = np.log(np.tanh(half)) - 2 * np.exp(d)[..., None] * np.log(np.cosh(half))
    on_delta = map(float, re.match(r"LogNormal\((.*?), (.*?)\)", result.priors["delta"]).groups())
    median = 2 * np.arctanh(np.sqrt(-np.expm1(-np.log(2) * np.exp(-d.clip(-3))))) / np.exp(g)
    prior = stats.norm.logpdf(d, *on_delta)
    prior += stats.norm.logpdf(np.log(median), np.log(WEEKS.time).mean(), 3)
    weights = special.softmax(50 * (d + g) + rows.sum(axis=-1) + prior)
    for name, grid in (("delta", d), ("gamma", g)):
        mean = (weights * grid).sum()
        spread, logs = np.sqrt((weights * (grid - mean) ** 2).sum()), np.log(draws(result, name))
        assert (logs.mean(), logs.std()) == pytest.approx((mean, spread), abs=0.07 * spread)


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("weeks_50", "ETIITLHL"),
        ("devices_30", "HLUG-TI"),
        ("led_58", "T-UEHL"),
        ("kevlar_101", "TIIEHL-TL-WL"),
        ("generator_fans", "Weibull"),
        ("part_cracks", "scaled(TIIEHL-TL-WL)"),
    ],
)
def test_defaults_sample_cleanly(name, family):
    both = compared(name, family)
    assert both.table["r_hat"].max() <= 1.01
    assert both.table["ess_bulk"].min() >= 400
    assert (both.divergences, both.posterior.problems) == (0, [])


def test_the_comparison_table():
    both = compared("generator_fans", "Weibull")
    table, time = both.table, both.times[0]
    assert list(table.index) == ["shape", "scale", "B10", "median life", f"reliability({time:g})"]
    shape, scale = 1 / 0.944781445403632, np.exp(10.1772042556182)
    law = stats.weibull_min(shape, scale=scale)
    np.testing.assert_allclose(
        table["mle"], [shape, scale, law.ppf(0.1), law.median(), law.sf(time)], rtol=1e-6
    )
    shift = np.log(both.map.params["scale"] / scale) / 0.465889661028611
    assert table.loc["scale", "map_shift"] == pytest.approx(shift, rel=1e-4)
    np.testing.assert_allclose(table.iloc[-1, :3], both.mle.reliability(time).iloc[0])
    b10 = draws(both.posterior, "scale") * (-np.log(0.9)) ** (1 / draws(both.posterior, "shape"))
    assert table.loc["B10", "mean"] == pytest.approx(b10.mean())
    assert "centred on the data" in repr(both)


def test_findings_follow_the_numbers():
    findings = " ".join(compared("kevlar_101", "TIIEHL-TL-WL").findings)
    assert "no regular maximum" in findings
    assert "The prior helps to set" in findings
    assert compared("generator_fans", "Exponential").table["prior_sensitivity"].max() < 0.05
    pulled = pml.compare(WEEKS, "Weibull", {"shape": (2.9, 3.1)}, seed=1, methods=["cvm"])
    assert "differ" in pulled.findings[0]
    assert pulled.table.loc["B10", "prior_sensitivity"] > 0.05
    assert pulled.table.loc["shape", "cvm"] == pml.fit(WEEKS, "Weibull", "cvm").params["shape"]


def test_seeds_units_and_no_second_compilation():
    first = pml.sample(WEEKS, "HLW", seed=3)
    compiled = len(machine._ENGINES)
    np.testing.assert_array_equal(
        draws(first, "theta"), draws(pml.sample(WEEKS, "HLW", seed=3), "theta")
    )
    rescaled = pml.sample(WEEKS.time * 1e6, "HLW", seed=4)
    for name in ("theta", "delta"):
        assert stats.ks_2samp(draws(first, name)[::5], draws(rescaled, name)[::5]).pvalue > 0.01
    pml.sample(WEEKS[:20], "HLW", seed=1)
    assert len(machine._ENGINES) == compiled


def test_a_range_for_the_median_life():
    result = pml.laplace(FANS, "Weibull", {"median": (1e4, 4e4)}, seed=1)
    prior = result.idata["prior"]
    medians = (prior["scale"] * np.log(2) ** (1 / prior["shape"])).to_numpy()
    np.testing.assert_allclose(np.quantile(medians, [0.025, 0.975]), [1e4, 4e4], rtol=0.05)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"shap": (1, 2)}, "Did you mean 'shape'"),
        ({"shape": (2, 1)}, "increasing"),
        ({"shape": 2}, "fixed="),
        ({"shape": stats.gamma(2)}, "must be a PyMC distribution"),
        ({"shape": pm.Poisson.dist(2)}, "continuous"),
        ({"shape": pm.Normal.dist(-9, 1)}, "outside its domain"),
        ({"shape": pm.Gamma.dist(-1, 1)}, "alpha > 0"),
        ({"shape": pm.Gamma.dist(pm.Exponential.dist(1), 1)}, "hierarchical"),
        ({"median": (1, 2), "scale": (1, 2)}, "keep one"),
        ("vague", "'flat' or a mapping"),
    ],
)
def test_bad_priors_are_named(priors, message):
    with pytest.raises(pml.ModelError, match=message):
        pml.fit(WEEKS, "Weibull", "map", priors=priors)


def test_too_few_draws_are_called_out():
    with pytest.warns(pml.SamplingWarning, match="draw more"):
        assert "Do not trust" in repr(pml.sample(WEEKS, "Weibull", seed=1, draws=30))


def test_laplace_knows_when_it_is_poor():
    times = np.random.default_rng(0).exponential(2, 400)
    good = pml.laplace(times, "Exponential", seed=1)
    assert good.pareto_k < 0.7
    assert np.log(draws(good, "scale")).std() == pytest.approx(1 / 20, rel=0.05)
    with pytest.warns(pml.SamplingWarning, match="far from normal"):
        pml.laplace(dataset("kevlar_101"), "TIIEHLW", seed=1)


def test_checks_replicate_the_censoring():
    data = censor(np.random.default_rng(0).exponential(size=2000), 0.5)
    result = pml.sample(data, "Exponential", seed=1)
    check = result.check()
    assert check.passed
    assert check.survival.loc[0.5, "median"] == pytest.approx(0.607, abs=0.02)
    predicted = result.idata["posterior_predictive"]["lifetime"] > 0.5
    assert float(predicted.mean()) == pytest.approx(0.607, abs=0.02)
    assert check.statistics.loc["last failure", "upper"] <= 0.5


def test_checks_expose_a_wrong_model():
    worn = np.random.default_rng(0).weibull(5, 100)
    inspected = pml.Lifetimes.from_intervals(np.floor(worn * 5) / 5, np.ceil(worn * 5) / 5)
    for data in (worn, censor(worn, 1.0), inspected):
        assert "largest gap in survival" in pml.sample(data, "Exponential", seed=1).check().failures
    assert "LOO-PIT uniformity" in pml.sample(worn, "Exponential", seed=1).check().failures
    assert pml.sample(inspected, "Weibull", seed=1).check().passed


def test_checks_replicate_delayed_entry():
    rng = np.random.default_rng(0)
    lives, entry = rng.weibull(2, 600), rng.uniform(0, 1, 600)
    data = pml.Lifetimes(lives[lives > entry], entry=entry[lives > entry])
    assert pml.sample(data, "Weibull", seed=1).check().passed


def test_prior_checks():
    assert pml.prior_check(FANS, "Weibull", seed=1).passed
    assert not pml.prior_check(FANS, "Weibull", {"median": (1, 10), "shape": (1, 2)}, seed=1).passed


def test_loo_is_arvizs_and_counts_units():
    results = {f: pml.sample(CRACKS, f, seed=1) for f in ("Weibull", "LogNormal", "Exponential")}
    idata = results["Weibull"].idata
    assert idata["log_likelihood"]["lifetime"].shape == (4, 1000, 167)
    assert set(az.summary(idata).index) == {"shape", "scale"}
    options = {"round_to": "none"} if az.__version__ >= "1" else {}
    theirs = az.compare({label: result.idata for label, result in results.items()}, **options)
    mixed = pml.average(results.values())
    ours = mixed.table
    assert list(ours.index) == list(theirs.index)
    np.testing.assert_allclose(
        ours["elpd_loo"], theirs.get("elpd", theirs.get("elpd_loo")), atol=0.01
    )
    np.testing.assert_allclose(ours["dse"], theirs["dse"], rtol=0.01)
    np.testing.assert_allclose(ours["stacking_weight"], theirs["weight"], atol=0.05)
    each = [result.b_life(10)["estimate"].item() for result in results.values()]
    assert min(each) <= mixed.b_life(10)["estimate"].item() <= max(each)

    ranked = pml.rank(CRACKS, [*results, "Beta"], by="loo", seed=1)
    assert list(ranked.index) == [*ours.index, "Beta"]
    assert ranked.loc["Weibull", "aic"] == pytest.approx(2 * 309.631181 + 4)
    with pytest.raises(pml.ModelError, match="different data"):
        pml.average([results["Weibull"], compared("generator_fans", "Weibull").posterior])


def test_an_influential_unit_is_flagged():
    result = pml.sample([1, 1.1, 0.9, 1.2, 0.8, 1000], "Exponential", seed=1)
    assert result.loo().pareto_k.argmax() == 5
    with pytest.warns(pml.SamplingWarning, match="Pareto k"):
        pml.average([result])


def test_very_many_units_keep_their_loo(monkeypatch):
    expected = pml.sample(CRACKS, "Weibull", seed=1).loo().elpd
    monkeypatch.setattr(family_sample, "_MOST_CELLS", 1000)
    with pytest.warns(pml.LifedistWarning, match="leaves out"):
        assert pml.sample(CRACKS, "Weibull", seed=1).loo().elpd == expected


def test_huge_counts_are_never_expanded():
    data = pml.Lifetimes([1, 2, 3, 4], [1, 1, 1, 0], count=[1000, 1000, 1000, 10**10])
    with pytest.warns(pml.LifedistWarning, match="leaves out"):
        result = pml.laplace(data, "Exponential", seed=1, draws=100)
    assert result.check().statistics.loc["number of failures", "observed"] == 3000
    with pytest.raises(pml.DataError, match="a row for each"):
        pml.fit(data, "Exponential", "cvm")


def test_priors_are_described_truly():
    fit = pml.fit(WEEKS, "Weibull", "map", priors={"scale": pm.Normal.dist(5000, 10)})
    assert fit.priors["scale"] == "Normal cut to (0, inf), 95% from 4980 to 5020 (yours)"
    fit = pml.fit(WEEKS, "Weibull", "map", priors={"shape": pm.Gamma.dist(0.001, 0.001)})
    assert float(fit.priors["shape"].split()[-2]) < 1e-6
    with pytest.warns(pml.FitWarning, match="no failures"):
        pml.fit(pml.Lifetimes([5, 5], 0), "Weibull", "map")


def test_diagnostics_of_draws_with_a_tiny_spread():
    noise = np.random.default_rng(0).normal(size=(4, 1000))
    assert convergence_diagnostics(1 + 1e-10 * noise)["mcse"] * 1e10 == pytest.approx(
        4000**-0.5, rel=0.1
    )


def test_no_failures_under_a_fixed_shape():
    # The failure rate is conjugate: a Gamma(2, 100) prior and 900 hours give Gamma(2, 1000).
    data, priors = pml.Lifetimes([300], 0, count=3), {"scale": pm.InverseGamma.dist(2, 100)}
    result = pml.sample(data, "Weibull", priors, fixed={"shape": 1}, seed=1)
    assert result.problems == []
    assert (1 / draws(result, "scale")).mean() == pytest.approx(2 / 1000, rel=0.08)
