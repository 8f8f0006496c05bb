"""A user's model, with draws that are made up or exact, so that nothing needs sampling."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._predict import user_draws

RNG = np.random.default_rng(1)
SIZE = (2, 400)


def container(statistics=True, **variables):
    def dims(name, values):
        return ("chain", "draw", *(f"{name}_dim_{i}" for i in range(values.ndim - 2)))

    groups = {"posterior": xr.Dataset({n: (dims(n, x), x) for n, x in variables.items()})}
    if statistics:
        groups["sample_stats"] = arviz_adapter.dataset({"diverging": np.zeros(SIZE, bool)})
    return arviz_adapter.container(groups)


def bounds(draws):
    return np.quantile(draws, [0.5, 0.02501, 0.975], method="inverted_cdf")


LOT = np.repeat(np.arange(4), 30)
LIVES = RNG.exponential(np.array([10, 30, 100, 300])[LOT])
LOTS = pml.Lifetimes(np.minimum(LIVES, 250), LIVES <= 250, unit="hours")
# Gamma(1, 10) priors on the rates are conjugate, so these are draws from the posteriors.
FAILED, EXPOSED = np.bincount(LOT, LOTS.event), np.bincount(LOT, LOTS.time)
RATES = RNG.gamma(1 + FAILED, 1 / (10 + EXPOSED), (*SIZE, 4))
POOLED = RNG.gamma(1 + FAILED.sum(), 1 / (10 + EXPOSED.sum()), SIZE)


@pytest.fixture(scope="module")
def by_lot():
    with pm.Model() as model:
        rate = pm.Gamma("rate", 1, 10, shape=4)
        duty = pm.Data("duty", 1.0)
        pml.Exponential("life", 1 / (duty * rate[pm.Data("lot", LOT)]), observed=LOTS)
    return model, pml.from_pymc(model, container(rate=RATES))


@pytest.fixture(scope="module")
def pooled():
    with pm.Model() as model:
        pml.Exponential("life", 1 / pm.Gamma("rate", 1, 10), observed=LOTS)
    return pml.from_pymc(model, container(rate=POOLED))


def test_lives_match_a_direct_calculation(by_lot):
    _, post = by_lot
    assert isinstance(post, pml.Posterior)
    expected = bounds(-np.log(0.9) / RATES[..., 2])
    for rows in ({"lot": [2]}, {"row": [70]}):
        np.testing.assert_allclose(post.b_life(10, covariates=rows).iloc[0], expected)
    table = post.b_life(10, covariates={"lot": [2, 2], "duty": [1, 4]})
    np.testing.assert_allclose(table, [expected, expected / 4])
    assert list(post.summary().index) == [f"rate[{i}]" for i in range(4)]
    np.testing.assert_allclose(post.interval().loc["rate[1]"], bounds(RATES[..., 1]))
    running = LOT[~LOTS.event]
    expected = -np.expm1(-100 * RATES[..., running]).sum(axis=-1).mean()
    assert post.forecast(100, seed=1)["expected"].item() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (None, r"add covariates=\{'lot': \[0\]\}"),
        ({"duty": [2]}, "lacks lot"),
        ({"lots": [1]}, "Did you mean 'lot'"),
        ({"lot": [4]}, "spare"),
        ({"lot": [0.5]}, "whole numbers"),
        ({"lot": ["B"]}, "a number"),
        ({"lot": [0], "duty": [-1]}, "invalid parameter"),
        ({"row": [120]}, "from 0 to 119"),
    ],
)
def test_it_says_what_to_pass(by_lot, covariates, message):
    with pytest.raises(pml.LifedistError, match=message):
        by_lot[1].b_life(10, covariates=covariates)


def test_the_check_by_lot_needs_the_lot_effect(by_lot, pooled):
    model, post = by_lot
    assert all(check.passed for check in post.check(by="lot").values())
    assert not any(pooled.check(by=LOT)[lot].passed for lot in (0, 3))
    states = [rv.owner.inputs[0].get_value().bit_generator.state for rv in model.free_RVs]
    assert post.prior_check().statistics.size
    assert states == [rv.owner.inputs[0].get_value().bit_generator.state for rv in model.free_RVs]
    assert (model["lot"].get_value() == LOT).all()


def test_arviz_finds_the_status_under_the_variables_name():
    with pm.Model() as model:
        data = pml.Lifetimes([1, 2, 3], [1, 0, 1])
        pml.Exponential("life", pm.LogNormal("scale"), observed=data)
    groups = arviz_adapter.groups_of(container(scale=np.random.default_rng(1).lognormal(size=SIZE)))
    constants = arviz_adapter.dataset({"life_upper": data.upper}, ("unit",))
    idata = arviz_adapter.container(groups | {"constant_data": constants})
    assert list(pml.from_pymc(model, idata).idata["constant_data"]["life"]) == [1, 0, 1]


def test_loo_matches_the_closed_form_and_ranks_an_average(by_lot, pooled):
    _, post = by_lot
    shape, rate = 1 + FAILED[LOT] - LOTS.event, 10 + EXPOSED[LOT] - LOTS.time
    law = stats.lomax(shape, scale=rate)
    exact = np.where(LOTS.event, law.logpdf(LOTS.time), law.logsf(LOTS.time))
    np.testing.assert_allclose(post.loo().pointwise, exact, atol=0.1)
    assert post.idata["log_likelihood"]["life"].shape == (*SIZE, 120)
    both = pml.average([pooled, post])
    assert both.table["elpd_loo"].iloc[0] == post.loo().elpd
    found = both.b_life(10, covariates={"lot": [0]})["estimate"].item()
    assert found == pytest.approx(np.median(-np.log(0.9) / RATES[..., 0]), rel=0.1)


def test_saving_keeps_all_but_new_covariates(by_lot, tmp_path):
    model, post = by_lot
    post.save(tmp_path / "post.nc")
    loaded = pml.load(tmp_path / "post.nc")
    assert repr(loaded) == repr(post)
    assert loaded.loo().elpd == post.loo().elpd
    assert loaded.check().statistics.equals(post.check().statistics)
    rows = {"row": [0, 119]}
    assert loaded.b_life(10, covariates=rows).equals(post.b_life(10, covariates=rows))
    with pytest.raises(pml.ModelError, match=r"from_pymc\(model, loaded.idata\)"):
        loaded.b_life(10, covariates={"lot": [1]})
    assert pml.from_pymc(model, loaded.idata).loo().elpd == post.loo().elpd


def test_the_data_of_the_draws_are_used_after_set_data():
    data = pml.Lifetimes([1, 2, 3], [1, 1, 0], count=[2, 1, 3])
    with pm.Model() as model:
        x = pm.Data("x", np.repeat([[1.0, 0], [1, 1], [1, 2]], data.count, axis=0))
        pml.Weibull("life", 2, pt.exp(x @ pm.Normal("b", shape=2)), observed=data)
        b = RNG.normal(0, 0.1, (*SIZE, 2))
        idata = pm.to_inference_data(prior={"b": b[0]})
        groups = arviz_adapter.groups_of(idata) | arviz_adapter.groups_of(container(b=b))
        idata = arviz_adapter.container(groups)
        before = pml.from_pymc(model, idata)
        pm.set_data({"x": [[1.0, 9]]})
        pml.set_lifetimes("life", pml.Lifetimes([5]))
    assert before.data is data
    assert "log_likelihood" not in arviz_adapter.groups_of(idata)
    with pytest.warns(pml.LifedistWarning, match="changed after sampling"):
        after = pml.from_pymc(model, idata)
    assert after.loo().elpd == pytest.approx(before.loo().elpd)
    found = after.reliability(2, covariates={"x": [[1, 0.5]]})["estimate"].item()
    assert found == pytest.approx(np.median(np.exp(-4 / np.exp(b @ [1, 0.5]) ** 2)), rel=1e-3)


def test_units_of_one_row_that_differ_get_a_row_each():
    data = pml.Lifetimes([1, 2], [1, 0], count=[2, 3])
    with pm.Model() as model:
        pml.Exponential("life", pm.LogNormal("frailty", shape=5), observed=data)
    frailty = RNG.lognormal(1, 0.3, (*SIZE, 5))
    post = pml.from_pymc(model, container(frailty=frailty))
    assert len(post.loo().pointwise) == 5
    found = post.hazard(1, covariates={"row": [3]}).iloc[0]
    np.testing.assert_allclose(found, bounds(1 / frailty[..., 3]), rtol=1e-2)
    assert [check.data.n_units for check in post.check(by=["a", "b"]).values()] == [2, 3]


def test_many_distinct_rows_are_evaluated_as_they_are_needed(monkeypatch):
    monkeypatch.setattr(user_draws, "MOST_CELLS", 1000)
    with pm.Model() as model:
        rate = pm.Gamma("rate", 1, 10, shape=4)
        pml.Exponential("life", 1 / rate[pm.Data("lot", LOT)], observed=LOTS)
    found = pml.from_pymc(model, container(rate=RATES)).hazard(1, covariates={"row": [119, 0]})
    np.testing.assert_allclose(found, [bounds(RATES[..., 3]), bounds(RATES[..., 0])])


def test_a_law_that_depends_on_other_rows_is_not_asked_at_new_ones():
    with pm.Model() as model:
        x = pm.Data("x", LOT * 1.0)
        pml.Exponential("life", pt.exp(pm.Normal("b") * (x - x.mean())), observed=LOTS)
    post = pml.from_pymc(model, container(b=POOLED))
    with pytest.raises(pml.ModelError, match=r"x\.mean\(\)"):
        post.b_life(10, covariates={"x": [1.0]})


def test_a_mixture_of_pymc_distributions(tmp_path):
    with pm.Model() as model:
        weights = pm.Dirichlet("w", np.ones(2))
        mu = pm.Normal("mu") + pm.Data("x", LOT * 1.0)
        dist = pm.Mixture.dist(weights, [pm.LogNormal.dist(mu, 0.5), pm.Exponential.dist(0.01)])
        pml.Censored("life", dist, observed=LOTS)
    w, mu = RNG.dirichlet([80, 20], SIZE), RNG.normal(2, 0.1, SIZE)
    post, at = pml.from_pymc(model, container(w=w, mu=mu)), {"x": [1.5]}
    survival = w[..., 0] * stats.norm(mu + 1.5, 0.5).sf(np.log(40)) + w[..., 1] * np.exp(-0.4)
    found = post.reliability(40, covariates=at).iloc[0]
    np.testing.assert_allclose(found, bounds(survival), rtol=3e-3)
    median = post.b_life(100 * (1 - found["estimate"]), covariates=at)["estimate"].item()
    assert median == pytest.approx(40, rel=1e-3)
    assert np.isfinite(post.check().statistics["p_value"]).all()
    post.save(tmp_path / "post.nc")
    loaded = pml.load(tmp_path / "post.nc")
    assert loaded.loo().elpd == post.loo().elpd
    with pytest.raises(pml.ModelError, match="from_pymc"):
        loaded.check()


def test_a_pymc_distribution_at_fixed_rows_agrees_with_our_own(by_lot):
    with pm.Model() as model:
        dist = pm.Weibull.dist(1, 1 / pm.Gamma("rate", 1, 10, shape=4)[LOT])
        pml.Censored("life", dist, observed=LOTS)
    post, rows = pml.from_pymc(model, container(rate=RATES)), {"row": [0, 100]}
    assert post.loo().elpd == pytest.approx(by_lot[1].loo().elpd)
    np.testing.assert_allclose(*(p.b_life(1, covariates=rows) for p in (post, by_lot[1])))
    mean = post.mean_life(covariates={"row": [0]}).iloc[0]
    np.testing.assert_allclose(mean, bounds(1 / RATES[..., 0]), rtol=1e-6)
    with pytest.raises(pml.ModelError, match=r"must be in pm\.Data"):
        post.b_life(10)


def test_pymcs_own_censored_variable_and_several_lifetimes(pooled):
    with pm.Model() as model:
        dist = pml.Exponential.dist(1 / pm.Gamma("rate", 1, 10))
        pm.Censored("test", dist, None, 250, observed=LOTS.time)
        pml.Exponential("field", 1 / model["rate"], observed=[3.0, 4.0])
    idata = container(rate=POOLED)
    with pytest.raises(pml.ModelError, match="var_name='test'"):
        pml.from_pymc(model, idata)
    assert pml.from_pymc(model, idata, "test").loo().elpd == pytest.approx(pooled.loo().elpd)
    with pytest.raises(pml.ModelError, match="no draws of rate"):
        pml.from_pymc(model, container(other=POOLED), "field")
    with pytest.warns(pml.SamplingWarning, match="chains disagree"):
        pml.from_pymc(model, container(rate=POOLED * [[1], [2]]), "field")
    approximate = pml.from_pymc(model, container(False, rate=POOLED[:1]), "field")
    assert "ADVI" in repr(approximate)
    assert approximate.divergences == 0
