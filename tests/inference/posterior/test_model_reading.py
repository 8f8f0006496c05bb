"""Our reading of a model must reproduce its likelihood, or withhold what would be wrong."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from weibull_posterior import (
    B10,
    DATA,
    EVENT,
    RNG,
    TIME,
    K,
    S,
    idata_of,
    interpreted,  # noqa: F401
    priors,
    quietly,
    recorded,
)

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

FAILED, RUNNING = TIME[EVENT], TIME[~EVENT]
LATER = RUNNING + RNG.exponential(50, (*K.shape, len(RUNNING)))
SURVIVORS = {
    "potential": lambda k, s: pm.Potential("running", -((RUNNING / s) ** k)),
    "summed": lambda k, s: pm.Potential("running", -((RUNNING / s) ** k).sum()),
    "indicators": lambda k, s: pm.Bernoulli(
        "running", pt.exp(-((RUNNING / s) ** k)), observed=np.ones(len(RUNNING))
    ),
    "variable": lambda k, s: pm.Censored(
        "running", pm.Weibull.dist(k, s), None, RUNNING, observed=RUNNING
    ),
}


def assert_only_lives(post):
    assert post.b_life(10)["estimate"].item() == pytest.approx(B10, rel=0.01)
    risk = -np.expm1(-((50 / S) ** K)).mean()
    assert post.forecast(50, fleet=[0])["expected"].item() == pytest.approx(risk, rel=0.01)
    assert "log_likelihood" not in arviz_adapter.groups_of(post.idata)
    assert "withheld" in repr(post)
    for answer in (
        *(post.loo, post.check, post.prior_check),
        *(lambda: post.forecast(50), lambda: pml.average([post, post])),
    ):
        with pytest.raises(pml.ModelError, match=r"observed=pml\.Lifetimes"):
            answer()


@pytest.mark.parametrize("idiom", SURVIVORS)
def test_survivors_elsewhere_leave_only_the_lives(idiom):
    with pm.Model() as model:
        k, s = priors()
        failures = pm.Weibull if idiom == "variable" else pml.Weibull
        failures("failed", k, s, observed=FAILED)
        SURVIVORS[idiom](k, s)
    with pytest.warns(pml.LifedistWarning, match="The lives stand"):
        assert_only_lives(pml.from_pymc(model, idata_of(**recorded())))


@pytest.mark.parametrize("law", ["Weibull", "competing", "by the risk at that time"])
def test_survivors_at_one_time_are_not_taken_for_a_prior(law):
    """In the last two, the log-survival is a sum of terms in single variables, as a prior is."""
    with pm.Model() as model:
        k, s = priors()
        shape, scale = {
            "Weibull": (k, s),
            "competing": (1, 1 / (k / 1e4 + 1 / s)),
            "by the risk at that time": (k, 120 * (s / 120) ** (1 / k)),
        }[law]
        pml.Weibull("failed", shape, scale, observed=FAILED)
        pm.Potential("running", -20 * (120 / scale) ** shape)
    with pytest.warns(pml.LifedistWarning, match="potential 'running', which may hold units"):
        post = pml.from_pymc(model, idata_of())
    with pytest.raises(pml.ModelError, match="var_name='failed'"):
        post.loo()


@pytest.mark.parametrize("idiom", ["survivors at x = 0", "the survivors' hazard taken back"])
def test_units_in_a_potential_that_is_linear_in_the_coefficients(idiom):
    x = np.arange(len(TIME)) % 2 + 1.0
    with pm.Model() as model:
        k, s = priors()
        log_scale = pt.log(s) + x * pt.log(k) / 100
        if idiom == "survivors at x = 0":
            pml.Exponential("life", pt.exp(log_scale[EVENT]), observed=FAILED)
            pm.Potential("rest", -20 * 120 / s)
        else:
            pml.Exponential("life", pt.exp(log_scale), observed=TIME)
            pm.Potential("rest", log_scale[~EVENT])
    with pytest.warns(pml.LifedistWarning, match="potential 'rest', which may hold units"):
        pml.from_pymc(model, idata_of())


def test_what_is_withheld_stays_so_in_a_comparison_and_a_file(tmp_path):
    with pm.Model() as model:
        k, s = priors()
        pml.Weibull("failed", k, s, observed=FAILED)
        SURVIVORS["potential"](k, s)
    with pytest.warns(pml.LifedistWarning, match="The lives stand"):
        both = pml.compare(model, idata_of(**recorded()))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(FAILED, right=RUNNING), floc=0)
    assert both.mle.params == pytest.approx({"k": shape, "s": scale}, rel=1e-4)
    both.save(tmp_path / "both.nc")
    loaded = pml.load(tmp_path / "both.nc")
    assert repr(loaded) == repr(both)
    assert repr(both).count("which may hold units") == 1
    with pytest.raises(pml.ModelError, match="needs every unit"):
        loaded.loo()
    with pytest.warns(pml.LifedistWarning, match="'failed' holds only failures"):
        pml.from_pymc(model, idata_of(**recorded()), "failed")


@pytest.mark.parametrize("is_long", [False, True], ids=["short follow-up", "long follow-up"])
def test_a_share_that_never_fails_withholds_the_lives_too(is_long):
    with pm.Model() as model:
        (k, s), weak = priors(), pm.Beta("weak", 50, 1)
        pml.Weibull("failed", k, s, observed=FAILED)
        survival = 0 if is_long else pt.exp(-((RUNNING / s) ** k))
        pm.Potential("running", pt.log(1 - weak + weak * survival))
    idata = idata_of({"weak": RNG.beta(50, 1, K.shape)})
    with pytest.warns(pml.LifedistWarning, match="and so are the lives"):
        pml.from_pymc(model, idata, "failed")
    with pytest.warns(pml.LifedistWarning, match="brings in weak"):
        post = pml.from_pymc(model, idata)
    assert post.summary().loc["k", "median"] == pytest.approx(np.median(K))
    with pytest.raises(pml.ModelError, match="never fails"):
        post.b_life(10)


@pytest.mark.parametrize(
    ("potential", "var_name"),
    [
        (lambda k, s: pt.switch(k * s < 1e4, 0, -np.inf), None),
        (lambda k, s: -pt.log(k * s), None),
        (lambda k, s: pm.logp(pm.LogNormal.dist(3, 2), s * 0.105 ** (1 / k)), "life"),
    ],
    ids=["constraint", "prior on each", "prior on B10"],
)
def test_a_prior_or_a_constraint_is_not_locked_out(potential, var_name):
    with pm.Model() as model:
        k, s = priors()
        pm.Potential("belief", potential(k, s))
        pml.Weibull("life", k, s, observed=DATA)
    post = quietly(pml.from_pymc, model, idata_of(), var_name)
    law = stats.weibull_min(K.reshape(-1, 1), scale=S.reshape(-1, 1))
    each = np.where(EVENT, law.pdf(TIME), law.sf(TIME))
    assert post.loo().elpd == pytest.approx(-np.log((1 / each).mean(axis=0)).sum(), abs=0.1)
    with pytest.warns(pml.LifedistWarning, match="ignore the potential belief"):
        post.prior_check()


def test_a_missing_covariate_is_not_an_imputed_life():
    z = np.ma.masked_invalid([np.nan, *RNG.normal(size=len(TIME) - 1)])
    with pm.Model() as model:
        k, s = priors()
        with pytest.warns(pm.ImputationWarning):
            covariate = pm.Normal("z", pm.Flat("m"), observed=z)
        pml.Weibull("life", k, s * pt.exp(covariate / 100), observed=DATA)
    m = RNG.normal(z.mean(), len(z) ** -0.5, K.shape)
    idata = idata_of({"m": m, "z_unobserved": (("gap",), RNG.normal(m)[..., None])})
    assert quietly(pml.from_pymc, model, idata).check().passed


def test_other_data_are_named_and_can_be_set_aside():
    with pm.Model() as model:
        k, s = priors()
        pml.Weibull("life", k, s, observed=DATA)
        pm.Normal("wear", pt.log(s), 5, observed=[4.0, 5.0])
    with pytest.warns(pml.LifedistWarning, match="not the observed 'wear'; say var_name='life'"):
        unnamed = pml.from_pymc(model, idata_of())
    named = quietly(pml.from_pymc, model, idata_of(), "life")
    assert named.loo().elpd == unnamed.loo().elpd
    assert "none of these units: wear" in repr(named)


def test_imputed_survivors_give_no_mode_and_no_check():
    with pm.Model() as model:
        k, s = priors()
        pml.Weibull("failed", k, s, observed=FAILED)
        beyond = pm.distributions.transforms.Interval(bounds_fn=lambda *_: (RUNNING, None))
        pm.Weibull("later", k, s, size=len(RUNNING), default_transform=beyond, initval=RUNNING + 1)
    with pytest.warns(pml.LifedistWarning, match="imputed 'later'|imputes censored lives"):
        both = pml.compare(model, idata_of({"later": (("unit",), LATER)}))
    assert both.table[["mle", "map"]].isna().all(axis=None)
    assert "no MLE or MAP: later imputes" in " ".join(both.findings)
    assert_only_lives(both.posterior)


def test_a_variable_that_only_predicts_is_not_an_imputed_life():
    with pm.Model() as model:
        k, s = priors()
        pml.Weibull("life", k, s, observed=DATA)
        pm.Weibull("next", k, s)
    post = quietly(pml.from_pymc, model, idata_of({"next": S * RNG.weibull(K)}))
    assert post.check().passed


def test_a_logp_that_censors_by_itself_is_not_taken_for_a_density():
    def logp(t, k, s, event):
        return event * (pt.log(k / t) + k * pt.log(t / s)) - (t / s) ** k

    def logcdf(t, k, s, event):
        return pt.log1mexp(-((t / s) ** k))

    with pm.Model() as model:
        pm.CustomDist("life", *priors(), EVENT * 1.0, logp=logp, logcdf=logcdf, observed=TIME)
    with pytest.warns(pml.LifedistWarning, match="not the log-density that goes with"):
        post = pml.from_pymc(model, idata_of(**recorded()))
    with pytest.raises(pml.ModelError, match=r"pml\.Censored"):
        post.loo()


def test_a_likelihood_that_we_misread_is_noticed(monkeypatch):
    with pm.Model() as model:
        upper = np.where(EVENT, np.inf, TIME)
        pm.Censored("life", pml.Weibull.dist(*priors()), None, upper, observed=TIME)
    assert quietly(pml.from_pymc, model, idata_of(**recorded())).data.n_failures == EVENT.sum()
    all_failed = pml.Lifetimes(TIME)
    monkeypatch.setattr("pm_lifedist._pymc.observed.lifetimes_in", lambda *_: (all_failed,) * 2)
    with pytest.warns(pml.LifedistWarning, match="departs from the model's by up to"):
        post = pml.from_pymc(model, idata_of(**recorded()))
    with pytest.raises(pml.ModelError, match="departs"):
        post.b_life(10)


def test_a_discrete_limit_means_at_least_that_many_cycles():
    with pm.Model() as model:
        law = pm.Geometric.dist(pm.Beta("p", 1, 1))
        pm.Censored("life", law, [2, 0, 0, 0], [9, 9, 4, 1], observed=[2, 3, 4, 1])
    p = RNG.beta(3, 6, K.shape)
    found = pml.from_pymc(model, idata_of({"p": p})).idata["log_likelihood"]["life"]
    law = stats.geom(p)
    expected = [law.logcdf(2), law.logpmf(3), law.logsf(3), 0 * p]
    np.testing.assert_allclose(found, np.stack(expected, axis=-1), atol=1e-12)


@pytest.mark.parametrize(
    ("observe", "doubt"),
    [
        (lambda k, s: pm.Logistic("y", pt.log(s), 1 / k, observed=np.log(FAILED + 2)), "real line"),
        (lambda k, s: pml.Censored("y", pm.Normal.dist(s, s / k), observed=DATA), "real line"),
        (lambda k, s: pm.Binomial("y", 9, 1 - pt.exp(-((90 / s) ** k)), observed=[5]), "counts"),
        (lambda k, s: pm.Truncated("y", pml.Weibull.dist(k, s), 1, observed=[90]), "late entry"),
    ],
    ids=["log time", "normal", "counts", "truncated"],
)
def test_a_law_that_may_not_be_of_lives_draws_a_warning(observe, doubt):
    with pm.Model() as model:
        observe(*priors())
    with pytest.warns(pml.LifedistWarning, match=doubt):
        assert doubt in repr(pml.from_pymc(model, idata_of()))


@pytest.mark.parametrize("form", ["batched", "list", "ours"])
def test_an_observed_mixture(form):
    with pm.Model() as model:
        k, s = priors()
        parts = {
            "batched": pm.Weibull.dist(k, s * np.array([0.8, 1.2])),
            "list": [pm.Weibull.dist(k, s * x) for x in (0.8, 1.2)],
            "ours": [pml.Weibull.dist(k, s * x) for x in (0.8, 1.2)],
        }[form]
        if form == "list":
            upper = np.where(EVENT, np.inf, TIME)
            pm.Censored("life", pm.Mixture.dist([0.3, 0.7], parts), None, upper, observed=TIME)
        else:
            pm.Mixture("life", [0.3, 0.7], parts, observed=[60.0, 90.0, 130.0])
    expected = sum(w * np.exp(-((50 / (S * x)) ** K)) for w, x in [(0.3, 0.8), (0.7, 1.2)])
    found = quietly(pml.from_pymc, model, idata_of()).reliability(50)["estimate"].item()
    assert found == pytest.approx(np.median(expected), rel=1e-3)


@pytest.mark.parametrize("form", ["Poisson", "log time", "logp"])
def test_a_comparison_needs_no_lifetimes(form):
    with pm.Model() as model:
        s = pm.LogNormal("s", 4, 2)
        if form == "Poisson":
            pm.Poisson("y", TIME / s, observed=EVENT * 1)
        elif form == "log time":
            pm.Gumbel("y", -pt.log(s), 1, observed=-np.log(TIME))
        else:
            pm.CustomDist(
                "y", s, logp=lambda t, s: -EVENT.astype(int) * pt.log(s) - t / s, observed=TIME
            )
    failures = len(TIME) if form == "log time" else EVENT.sum()
    idata = idata_of({"s": TIME.sum() / RNG.gamma(failures, size=K.shape)})
    both = quietly(pml.compare, model, idata)
    assert both.mle.params["s"] == pytest.approx(TIME.sum() / failures)
    assert "No LOO or check" in repr(both)
    with pytest.raises(pml.LifedistError, match=r"does not hold lifetimes|no log-CDF"):
        pml.compare(model, idata, times=[10])


def test_a_minibatch_is_refused_for_what_it_is():
    with pm.Model() as model:
        batch = pm.Minibatch(TIME, batch_size=10)
        pm.Weibull("life", *priors(), observed=batch, total_size=len(TIME))
    with pytest.raises(pml.ModelError, match="Minibatch"):
        pml.compare(model, idata_of())
