"""Draws must belong to the model and its data."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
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
    log_posterior,
    priors,
    quietly,
    recorded,
)

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

LP = log_posterior(K, S)


def model_of(family=pml.Weibull, time=TIME):
    with pm.Model() as model:
        k, s = priors()
        pm.Deterministic("rate", 1 / s)
        pm.Censored("life", family.dist(k, s), None, np.where(EVENT, np.inf, time), observed=time)
    return model


def b10(post, **options):
    return post.b_life(10, **options)["estimate"].item()


def changed(idata, name, change):
    groups = arviz_adapter.groups_of(idata)
    return arviz_adapter.container(groups | {name: change(groups[name])})


@pytest.mark.parametrize(
    "statistics",
    [
        recorded(),
        recorded("logp"),
        recorded(values=-LP),
        recorded(values=LP.astype("float32") + 7),
        recorded(values=LP * [[1], [-1]]),
        recorded(values=LP - np.log(K * S)),
        recorded(values=0 * LP),
        {
            "sample_stats": arviz_adapter.dataset(
                {"lp": np.dstack([0 * LP, LP])}, ("chain", "draw", "step")
            )
        },
        {},
    ],
    ids=[
        "PyMC",
        "nutpie",
        "NumPyro",
        "single",
        "mixed",
        "untransformed",
        "Metropolis last",
        "two steps",
        "nothing",
    ],
)
def test_every_samplers_record_is_understood(statistics):
    post = quietly(pml.from_pymc, model_of(), idata_of(**statistics))
    assert b10(post) == pytest.approx(B10, rel=0.01)


@pytest.mark.parametrize(
    ("model", "variables"),
    [
        (lambda: model_of(pml.LogLogistic), {}),
        (lambda: model_of(time=TIME * 1.02), {}),
        (model_of, {"s": S * 1.02}),
        (model_of, {"s": np.stack([S[0], S[1, ::-1]])}),
    ],
    ids=["another family", "other data", "shifted after sampling", "one chain shuffled"],
)
def test_the_recorded_log_density_exposes_foreign_draws(model, variables):
    for function in pml.from_pymc, pml.compare:
        with pytest.raises(pml.ModelError, match=r"do not belong.*departs from the sampler's"):
            function(model(), idata_of(variables, **recorded()))


def test_predictive_sampling_on_the_same_data_changes_nothing():
    model, observed = model_of(), arviz_adapter.dataset({"life": TIME}, ("life_dim_0",))
    idata = idata_of(observed_data=observed, **recorded())
    pm.sample_posterior_predictive(idata, model, extend_inferencedata=True, progressbar=False)
    both = quietly(pml.compare, model, idata)
    assert b10(both.posterior) == pytest.approx(B10, rel=0.01)
    sample = stats.CensoredData.right_censored(TIME, ~EVENT)
    assert both.mle.params["k"] == pytest.approx(stats.weibull_min.fit(sample, floc=0)[0], rel=1e-4)


def test_bambis_shift_is_named():
    idata = idata_of({"s": S / 4}, **recorded())
    idata = changed(idata, "posterior", lambda x: x.assign_attrs(modeling_interface="bambi"))
    with pytest.raises(pml.ModelError, match="center_predictors=False"):
        pml.from_pymc(model_of(), idata)


def test_with_no_log_density_the_other_records_are_used():
    observed = arviz_adapter.dataset({"life": TIME}, ("unit",))
    quietly(pml.from_pymc, model_of(), idata_of({"rate": 1 / S}, observed_data=observed))
    with pytest.raises(pml.ModelError, match="other values of life"):
        pml.from_pymc(model_of(time=TIME * 1.02), idata_of(observed_data=observed))
    with pytest.raises(pml.ModelError, match="other values of rate"):
        pml.from_pymc(model_of(), idata_of({"rate": 1.02 / S}))
    with pytest.raises(pml.ModelError, match="no probability"):
        pml.from_pymc(model_of(), idata_of({"s": -S}))
    with pytest.warns(pml.SamplingWarning, match="far from this model's posterior: shifting"):
        assert pml.from_pymc(model_of(time=TIME * 24), idata_of()).problems


def test_a_samplers_draws_are_held_to_more_than_an_approximations():
    """Four standard deviations off."""
    shifted = {"s": S * np.exp(-4 * np.log(S).std())}
    quietly(pml.from_pymc, model_of(), idata_of(shifted))
    with pytest.warns(pml.SamplingWarning, match="shifting s"):
        pml.from_pymc(model_of(), idata_of(shifted, **recorded("accept", 0 * K + 0.5)))


def test_a_selection_of_the_draws():
    idata, model = idata_of(**recorded()), model_of()
    one = pml.from_pymc(model, idata.sel(chain=1))
    assert b10(one) == pytest.approx(np.median((S * (-np.log(0.9)) ** (1 / K))[1]), rel=0.01)
    with pytest.warns(pml.SamplingWarning):
        assert len(pml.from_pymc(model, idata.isel(draw=[0])).summary()) == 2
    thinned = changed(idata, "posterior", lambda x: x.isel(chain=[1, 0], draw=slice(1, None, 2)))
    assert b10(pml.from_pymc(model, thinned)) == pytest.approx(B10, rel=0.03)
    for change, message in [
        (lambda x: x.sel(draw=0), "by chain and draw"),
        (lambda x: x.mean("draw"), "by chain and draw"),
        (lambda x: x.where(x["k"] > 1.4), "NaN"),
        (lambda x: x.expand_dims(extra=2), "dimensions"),
    ]:
        with pytest.raises(pml.ModelError, match=message):
            pml.from_pymc(model, changed(idata, "posterior", change))


class TestLots:
    """Exponential lives in three lots. Gamma priors on the rates are conjugate."""

    LABELS, LOT = ["west", "east", "north"], np.arange(60) % 3
    LIVES = RNG.exponential(np.array([10, 30, 100])[LOT])
    RATES = RNG.gamma(21, 1 / (10 + np.bincount(LOT, LIVES)), (*K.shape, 3))
    LP = stats.expon(scale=1 / RATES[..., LOT]).logpdf(LIVES).sum(axis=-1) + (
        stats.gamma(1, scale=0.1).logpdf(RATES) + np.log(RATES)
    ).sum(axis=-1)
    EAST = np.median(-np.log(0.9) / RATES[..., 1])

    def model(self, labels=LABELS, lot=LOT):
        with pm.Model(coords={"lots": labels}) as model:
            rate = pm.Gamma("rate", 1, 10, dims="lots")
            pml.Exponential("life", 1 / rate[pm.Data("lot", lot)], observed=self.LIVES)
        return model

    def idata(self, is_recorded, lot=LOT, **groups):
        groups["constant_data"] = arviz_adapter.dataset({"lot": lot}, ("unit",))
        groups |= recorded(values=self.LP) if is_recorded else {}
        return idata_of({"rate": (("lots",), self.RATES)}, {"lots": self.LABELS}, **groups)

    @pytest.mark.parametrize("is_recorded", [True, False])
    def test_draws_are_matched_by_label(self, is_recorded):
        idata = changed(
            self.idata(is_recorded), "posterior", lambda x: x.sortby("lots").transpose()
        )
        post = quietly(pml.from_pymc, self.model(), idata)
        assert b10(post, covariates={"lot": [1]}) == pytest.approx(self.EAST, rel=0.01)

    def test_other_labels_need_the_samplers_record(self):
        renamed = self.model(["W", "E", "N"])
        quietly(pml.from_pymc, renamed, self.idata(True))
        with pytest.raises(pml.ModelError, match="labelled W, E, N, and theirs west"):
            pml.from_pymc(renamed, self.idata(False))

    def test_a_model_rebuilt_with_its_lots_in_another_order(self):
        model = self.model(self.LABELS[1:] + self.LABELS[:1], (self.LOT - 1) % 3)
        with pytest.warns(pml.LifedistWarning, match="values that the model holds"):
            post = pml.from_pymc(model, self.idata(True))
        assert b10(post, covariates={"lot": [0]}) == pytest.approx(self.EAST, rel=0.01)
        with pytest.raises(pml.ModelError, match="another order"):
            pml.from_pymc(model, self.idata(False))

    @pytest.mark.parametrize("is_recorded", [True, False])
    @pytest.mark.parametrize("is_set_back", [True, False])
    def test_data_that_predictive_sampling_overwrote(self, is_recorded, is_set_back):
        model, new = self.model(), np.zeros(60, int)
        idata = self.idata(
            is_recorded, new, posterior_predictive=arviz_adapter.dataset({"life": K})
        )
        if not is_set_back:
            model.set_data("lot", new)
        with pytest.warns(pml.LifedistWarning, match="do not suit idata's lot"):
            post = pml.from_pymc(model, idata)
        assert b10(post, covariates={"row": [1]}) == pytest.approx(self.EAST, rel=0.01)
        assert (post.idata["constant_data"]["lot"] == self.LOT).all()

    def test_overwritten_data_that_nothing_remembers(self):
        with pm.Model() as model:
            rate = pm.Gamma("rate", 1, 10, shape=3)
            pm.Exponential("life", rate[pm.Data("lot", self.LOT)], observed=self.LIVES)
            pm.set_data({"lot": (new := np.zeros(60, int))})
        idata = self.idata(True, new, posterior_predictive=xr.Dataset({"life": ("unit", new)}))
        with pytest.raises(pml.ModelError, match="set the model's data back"):
            pml.from_pymc(model, idata)


def test_a_real_samplers_record_with_every_usual_transform():
    with pm.Model() as model:
        k, s = pm.Uniform("k", 0.5, 4), pm.HalfNormal("s", 200)
        share = pm.Dirichlet("share", [5, 5])
        pml.Weibull("life", k, s * pt.sqrt(2 * share[0]), observed=DATA)
        options = {"chains": 1, "random_seed": 1, "progressbar": False, "nuts_sampler": "pymc"}
        idata = pm.sample(16, tune=5, max_treedepth=3, **options)
    with pytest.warns(pml.SamplingWarning):
        assert np.isfinite(b10(pml.from_pymc(model, idata)))
    with pytest.raises(pml.ModelError, match="departs"):
        pml.from_pymc(model, changed(idata, "posterior", lambda x: x.assign(s=x["s"] * 2)))
