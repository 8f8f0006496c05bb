"""The default priors: what they say, and that they leave the answer to the data."""

import re

import numpy as np
import pymc as pm
import pytest
from helpers import dataset
from scipy import special, stats

import pm_lifedist as pml
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.posterior.importance import importance_sample
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.joint import MapPenalty
from pm_lifedist._numerics import arviz_adapter

CAGES = dataset("bearing_cage")
FEW = {
    "no failures": pml.Lifetimes([1000], [0], count=[20]),
    "One failure": pml.Lifetimes([700, 1000], [1, 0], count=[1, 19]),
    "Two failures": pml.Lifetimes([700, 700]),
}


@pytest.mark.parametrize("words", FEW)
def test_they_sample_cleanly_and_say_whose_answer_it_is(words):
    with pytest.warns(pml.LifedistWarning, match=words) as caught:
        posterior = pml.sample(FEW[words], "Weibull", seed=1)
    assert (len(caught), posterior.divergences, posterior.problems) == (1, 0, [])
    assert words in repr(posterior)
    # The end of the test shows the slope as a second failure would.
    assert ("narrowed" in posterior.priors["shape"]) == (words != "One failure")


def test_ties_are_refused_until_the_shape_is_stated():
    with pytest.raises(pml.ModelError, match=r"all 5 timed failures are at 7.*state shape"):
        pml.sample([7.0] * 5, "Weibull")
    posterior = pml.sample([7.0] * 5, "Weibull", fixed={"shape": 2}, seed=1)
    # The scale's square is nearly inverse gamma, whose median is 5 * 49 / 4.67.
    assert posterior.interval().at["scale", "estimate"] == pytest.approx(7.24, rel=0.03)


@pytest.mark.parametrize("label", ["Weibull", "Gompertz", "with_cure(Weibull)"])
def test_each_sample_of_a_study_has_its_own_default(label):
    times = np.array([1, 2, 2.5, 4, 5, 5, 7, 7])
    samples = [pml.Lifetimes(times * n, np.arange(8) < n) for n in (2, 3, 8)]
    priors = Model(pml.family(label)).priors_for(samples[0])
    space, penalty = priors.space.plain, MapPenalty.for_each(priors, samples)
    found = space.values_at(estimate_each(space, "map", samples, penalty=penalty)[0])
    for i, data in enumerate(samples[: 2 if "cure" in label else 3]):
        alone = pml.fit(data, label, "map").params
        assert [found[n][i] for n in ("shape", "scale")] == pytest.approx(
            [alone["shape"], alone["scale"]], rel=1e-4
        )


def test_weibull_on_the_cages_against_quadrature():
    failed = CAGES.time[CAGES.event]
    log_shape, risk = np.meshgrid(np.linspace(-2.5, 2.2, 300), np.linspace(-12, -3.5, 300))
    shape, log_age = np.exp(log_shape), np.log(failed).mean()
    log_hazards = risk[..., None] + shape[..., None] * (np.log(CAGES.time) - log_age)
    density = (
        CAGES.event * (log_shape[..., None] + log_hazards) - np.exp(log_hazards)
    ) @ CAGES.count
    density += stats.norm.logpdf(risk, np.log(3 / 1703), 3)
    density += stats.norm.logpdf(log_shape, np.log(0.05 * 40) / 2, np.log(40 / 0.05) / 3.92)
    b10, weights = np.exp(log_age + (np.log(-np.log(0.9)) - risk) / shape), special.softmax(density)
    expected = np.quantile(b10, [0.5, 0.05], weights=weights, method="inverted_cdf")
    posterior = pml.sample(CAGES, "Weibull", seed=1)
    assert posterior.b_life(10, 0.9).to_numpy()[0, :2] == pytest.approx(expected, rel=0.04)
    assert posterior.priors["scale"].startswith("set by the risk by age 605")


@pytest.mark.parametrize(
    "label", ["Gompertz", "PHL", "EHL", "Gamma", "LogNormal", "LogLogistic", "Frechet"]
)
def test_no_family_is_dragged_from_its_likelihood_on_the_cages(label):
    _, lower, upper = pml.fit(CAGES, label).b_life(10, 0.8, method="profile").iloc[0]
    drawn = importance_sample(Model(pml.family(label)).priors_for(CAGES), CAGES, seed=1)
    for result in (drawn or pml.sample(CAGES, label, seed=1), pml.fit(CAGES, label, "map")):
        assert lower < result.predict(lambda law: law.b_life(10), seed=1).iloc[0, 0] < upper


def test_a_steep_gompertz_law_keeps_its_shape():
    residents = dataset("channing_house")
    mle, mode = (pml.fit(residents, "Gompertz", method) for method in ("mle", "map"))
    assert mode.params == pytest.approx(mle.params, rel=0.2)


@pytest.mark.parametrize("label", ["Gompertz", "LogNormal", "PHL"])
@pytest.mark.parametrize("name", ["bearing_cage", "weeks_50"])
def test_the_defaults_are_free_of_the_time_unit(name, label):
    data = dataset(name)
    fits = [
        pml.fit(pml.Lifetimes(data.time * unit, data.event, count=data.count), label, "map")
        for unit in (1, 3600)
    ]
    one, other = (fit.distribution.b_life(np.array([1, 50])) for fit in fits)
    assert other == pytest.approx(3600 * one, rel=1e-5)


def test_a_mode_has_the_priors_that_it_would_have_alone():
    bars = dataset("armature_bars")
    both = pml.fit(bars, pml.competing(early="Weibull", degradation="Gompertz"), "map")
    for mode, label in (("early", "Weibull"), ("degradation", "Gompertz")):
        alone = pml.fit(
            pml.Lifetimes(bars.time, bars.cause == mode, count=bars.count), label, "map"
        )
        own = {name: both.params[f"{name}_{mode}"] for name in alone.params}
        assert own == pytest.approx(alone.params, rel=1e-4)


@pytest.mark.parametrize(
    ("label", "names", "log_density"),
    [
        ("Weibull", ["shape", "scale"], lambda t, k, s: stats.weibull_min.logpdf(t, k, scale=s)),
        ("LogNormal", ["mu", "sigma"], lambda t, m, s: stats.lognorm.logpdf(t, s, scale=np.exp(m))),
    ],
)
def test_draws_mean_the_same_in_a_model_built_on_other_units(label, names, log_density):
    drawn = pml.sample(dataset("generator_fans"), label, seed=1).idata["posterior"]
    few = drawn.isel(chain=[0], draw=range(5))
    held_out = np.array([900.0, 4000, 20000])
    model = pml.build_model(held_out, label)
    assert {rv.name for rv in model.free_RVs} == set(names)
    idata = arviz_adapter.container(
        {"posterior": arviz_adapter.dataset({n: few[n].values for n in names})}
    )
    pm.compute_log_likelihood(
        idata, model=model, progressbar=False, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    expected = log_density(held_out, *(few[name].values[..., None] for name in names))
    np.testing.assert_allclose(idata["log_likelihood"]["lifetime"], expected, rtol=1e-9)


def test_a_built_models_prior_draws_are_those_of_the_printed_prior():
    cages = dataset("bearing_cage")
    model = pml.build_model(cages, "Weibull")
    shape, scale = pm.draw(model.free_RVs, 400, random_seed=2, mode="FAST_COMPILE")
    text = pml.fit(cages, "Weibull", "map").priors["scale"]
    age, mean, spread = map(float, re.search(r"age (\d+).*Normal\((.*?), (.*?)\)", text).groups())
    assert stats.kstest(shape * np.log(age / scale), stats.norm(mean, spread).cdf).pvalue > 0.01


def test_a_built_model_reads_our_draws_of_a_shape_stated_in_logs():
    weeks = dataset("weeks_50")
    ours, model = pml.sample(weeks, "ETIITLHL", seed=1), pml.build_model(weeks, "ETIITLHL")
    assert [rv.name for rv in model.free_RVs] == ["delta", "gamma"]
    np.testing.assert_allclose(pml.from_pymc(model, ours).interval(), ours.interval())


def test_right_truncation_does_not_let_a_wide_prior_promise_long_lives():
    rng = np.random.default_rng(1)
    law, latest = stats.gompertz(0.2, scale=500), rng.uniform(200, 700, 400)
    lives = law.rvs(400, rng)
    data = pml.Lifetimes(lives[lives < latest][:40], latest=latest[lives < latest][:40])
    _, lower, upper = pml.sample(data, "Gompertz", seed=1).b_life(10).iloc[0]
    assert lower < law.ppf(0.1) < upper
