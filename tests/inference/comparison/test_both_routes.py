"""A family and the PyMC model built from it, compared side by side. They share one set of draws."""

import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from test_from_pymc import container

import pm_lifedist as pml

pytestmark = pytest.mark.filterwarnings("ignore::pm_lifedist.LifedistWarning")
FANS, WEEKS, MOTORS = map(pml.datasets.load, ("generator_fans", "weeks_50", "motor_insulation"))
QUICK = {"seed": 1, "draws": 100, "chains": 2, "target_accept": 0.9}
CASES = {
    "regular": (FANS, "Weibull", {}, "converged"),
    "boundary": (pml.Lifetimes([3, 5, 6, 7, 9, 10]), "with_cure(Weibull)", {}, "boundary"),
    "median and bounds": (
        FANS,
        "Weibull",
        {"priors": {"median": (5e3, 5e4), "shape": pm.Uniform.dist(1.5, 3)}},
        "converged",
    ),
    "regression": (MOTORS, "Weibull", {"formula": "temp", "fixed": {"shape": 2}}, "converged"),
}


def assert_alike(ours, theirs):
    """`theirs` is the comparison of a PyMC model."""
    assert type(theirs) is pml.Comparison
    assert type(theirs.posterior) is pml.Posterior
    for one, other in ((ours.mle, theirs.mle), (ours.map, theirs.map)):
        assert type(one) is type(other) is pml.Fit
        assert (other.status, other.unidentified) == (one.status, one.unidentified)
        assert [other.loglik, other.aic] == pytest.approx([one.loglik, one.aic], nan_ok=True)
    assert set(theirs.table) == set(ours.table)
    shared = ours.table.index.intersection(theirs.table.index)
    assert len(shared)
    found = theirs.table.loc[shared, list(ours.table)]
    pd.testing.assert_frame_equal(found, ours.table.loc[shared], rtol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_a_built_model_gives_what_its_family_does(case):
    data, family, options, status = CASES[case]
    ours = pml.compare(data, family, **options, **QUICK)
    model = pml.build_model(data, family, **options)
    theirs = pml.compare(model, idata=ours.posterior.idata)
    assert_alike(ours, theirs)
    assert theirs.mle.status == status
    assert list(theirs.mle.params) == [rv.name for rv in model.free_RVs]
    assert "Wald for the MLE" in repr(theirs)
    assert "profile likelihood for the MLE" in repr(ours)


@pytest.fixture(scope="module")
def by_hand():
    priors = {"shape": pm.LogNormal.dist(0, 1), "scale": pm.Gamma.dist(2, 1e-4)}
    ours = pml.compare(FANS, "Weibull", priors, times=[5000], **QUICK)
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0, 1), pm.Gamma("scale", 2, 1e-4)
        pml.Weibull("life", shape, scale, observed=FANS)
    return ours, pml.compare(model, idata=ours.posterior.idata, times=[5000])


def test_a_model_written_by_hand_gives_the_same_and_a_whole_fit(by_hand):
    assert_alike(*by_hand)
    ours, theirs = (both.mle for both in by_hand)
    for answer in (
        lambda fit: fit.interval(0.9, side="lower"),
        lambda fit: fit.b_life([1, 10]),
        lambda fit: fit.reliability(5000),
        lambda fit: fit.mean_life(),
        lambda fit: fit.covariance,
        lambda fit: fit.residuals().time,
        lambda fit: [fit.bic, fit.distribution.median()],
    ):
        np.testing.assert_allclose(answer(theirs), answer(ours), rtol=1e-4)
    assert pickle.loads(pickle.dumps(theirs)).se == theirs.se
    for refit in (theirs.bootstrap, lambda: theirs.b_life(method="profile")):
        with pytest.raises(pml.ModelError, match="takes a family"):
            refit()


def test_a_loaded_fit_has_its_numbers_and_says_what_needs_the_model(by_hand, tmp_path):
    fit = by_hand[1].mle
    by_hand[1].save(tmp_path / "both.nc")
    loaded = pml.load(tmp_path / "both.nc").mle
    assert (loaded.params, loaded.se, loaded.aic) == (fit.params, fit.se, fit.aic)
    np.testing.assert_allclose(loaded.interval(), fit.interval(), rtol=1e-6)
    for answer in (loaded.b_life, lambda: loaded.covariance):
        with pytest.raises(pml.ModelError, match="does not hold its model"):
            answer()


@pytest.mark.parametrize("change", ["data", "potential"])
def test_a_built_model_that_was_changed_is_estimated_as_it_is(change):
    model = pml.build_model([10, 20, 60], "Exponential")
    with model:
        if change == "data":
            pml.set_lifetimes("lifetime", pml.Lifetimes([10, 20, 90]))
        else:  # A fourth unit, which survived to 30.
            pm.Potential("survivor", -30 / model["scale"])
    draws = np.random.default_rng(1).lognormal(3.5, 0.5, (2, 400))
    assert pml.compare(model, container(scale=draws)).mle.params["scale"] == pytest.approx(40)


def test_results_follow_their_changed_parts(by_hand):
    ours, theirs = by_hand
    assert copy.deepcopy(theirs).mle.distribution.median() == theirs.mle.distribution.median()
    later = dataclasses.replace(ours, times=[9000]).table
    assert later.loc["reliability(9000)", "mle"] == pytest.approx(ours.mle.distribution.sf(9000))
    # A change to the draws in place, here from hours to days.
    days = dataclasses.replace(ours.posterior, idata=copy.deepcopy(ours.posterior.idata))
    hours = days.b_life(10)
    days.idata["posterior"]["scale"] = days.idata["posterior"]["scale"] / 24
    np.testing.assert_allclose(24 * days.b_life(10), hours)


def test_a_models_fit_withholds_what_its_data_cannot_give():
    lives, rng = np.random.default_rng(1).exponential(1, 20), np.random.default_rng(2)
    with pm.Model() as model:
        log_scale = pm.Normal("log_scale", shape=2)
        scale = pm.math.exp(log_scale[pm.Data("lot", np.zeros(20, dtype=int))])
        pml.Exponential("life", scale, observed=lives)
        pm.Potential("running", -0.5 / pm.math.exp(log_scale[0]))
    drawn = {"log_scale": rng.normal(0, [0.2, 1], (2, 400, 2))}
    with pytest.warns(pml.LifedistWarning):
        mle = pml.compare(model, container(**drawn)).mle
    assert mle.distribution_at({"lot": [0]}).mean() == pytest.approx((lives.sum() + 0.5) / 20)
    with pytest.raises(pml.ModelError, match="not identified"):
        mle.distribution_at({"lot": [1]})
    with pytest.raises(pml.ModelError, match="needs every unit"):
        mle.residuals()


def test_a_row_of_no_units_has_no_law_in_a_built_model():
    data = pml.Lifetimes([1, 2, 3, 5, 9], count=[2, 0, 1, 2, 1], covariates={"x": [0, 5, 1, 0, 1]})
    idata = pml.sample(data, "Exponential", formula="x", **QUICK).idata
    posterior = pml.from_pymc(pml.build_model(data, "Exponential", formula="x"), idata)
    with pytest.raises(pml.DataError, match="count is 0"):
        posterior.b_life(10, covariates={"row": [1]})
