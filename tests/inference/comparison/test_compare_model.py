"""The MLE and the MAP of a user's model. The draws are made up: they only start the descent."""

import csv

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from helpers import REFERENCE
from scipy import optimize, stats
from test_from_pymc import EXPOSED, FAILED, LOT, LOTS, RATES, SIZE, container

import pm_lifedist as pml

RNG = np.random.default_rng(2)


def test_a_regression_gives_survreg_and_the_mode(tmp_path):
    data = pml.datasets.load("motor_insulation")
    temp = data.covariates["temp"].to_numpy(float)
    with pm.Model() as model:
        a, b = pm.Normal("a", 10, 5), pm.Normal("b", 0, 0.02)
        sigma = pm.HalfNormal("sigma", 0.3)
        pml.Weibull("life", 1 / sigma, pt.exp(a + b * pm.Data("temp", temp)), observed=data)
    draws = {"a": (15, 1), "b": (-0.04, 0.004), "sigma": (0.45, 0.05)}
    idata = container(**{name: RNG.normal(*law, SIZE) for name, law in draws.items()})
    both = pml.compare(model, idata, seed=1, at={"temp": [130]}, times=[2e4])

    with open(REFERENCE / "survreg.csv") as file:
        rows = [
            r for r in csv.DictReader(file) if (r["formula"], r["family"]) == ("temp", "weibull")
        ]
    assert both.mle.status == both.map.status == "converged"
    assert both.mle.loglik == pytest.approx(float(rows[0]["loglik"]), abs=1e-8)
    assert both.mle.params["sigma"] == pytest.approx(float(rows[0]["sigma"]))
    expected = [[float(row["coef"]), float(row["se"])] for row in rows]
    np.testing.assert_allclose(both.table.loc[["a", "b"], ["mle", "mle_se"]], expected, rtol=1e-5)
    row = both.table.loc["reliability(20000) at temp=130"]
    with pytest.warns(pml.FitWarning, match="Wald"):
        fit = pml.fit(data, "Weibull", formula="temp").reliability(2e4, covariates={"temp": 130})
    np.testing.assert_allclose(row[["mle", "mle_lower", "mle_upper"]], fit.iloc[0], rtol=1e-4)

    def loss(x):
        law = stats.weibull_min(1 / x[2], scale=np.exp(x[0] + x[1] * temp))
        fitted = np.where(data.event, law.logpdf(data.time), law.logsf(data.time)).sum()
        return -fitted - stats.norm([10, 0, 0], [5, 0.02, 0.3]).logpdf(x).sum()

    mode = optimize.minimize(loss, [16, -0.04, 0.3], method="Nelder-Mead", tol=1e-6).x
    np.testing.assert_allclose(both.table["map"][:3], mode, rtol=1e-5)
    assert pml.plots.posterior(both, "sigma").get_xlabel() == "sigma"
    plt.close("all")
    assert "With 17 failures, Wald bounds" in repr(both)
    both.save(tmp_path / "both.nc")
    assert repr(pml.load(tmp_path / "both.nc")) == repr(both)


def test_draws_from_stuck_chains_do_not_spoil_the_mle():
    with pm.Model() as model:
        scale = pt.exp(pm.Flat("a") + pm.Flat("b") * (200.0 + 10 * (LOT == 1)))
        pml.Exponential("life", scale, observed=LOTS)
    stuck = {"a": [[0.0], [17]], "b": [[0.9], [-0.3]]}
    with pytest.warns(pml.SamplingWarning):
        both = pml.compare(model, container(**{n: x + np.zeros(SIZE) for n, x in stuck.items()}))
    failed, exposed = (np.array([x[1], x.sum() - x[1]]) for x in (FAILED, EXPOSED))
    assert both.mle.status == "converged"
    assert both.mle.params["b"] == pytest.approx(np.log(exposed / failed) @ [0.1, -0.1])
    assert both.mle.se["b"] == pytest.approx(np.sqrt((1 / failed).sum()) / 10, rel=1e-3)


@pytest.mark.parametrize("centred", [True, False])
def test_a_hierarchical_model_prints_no_number_that_means_nothing(centred):
    effects = -np.log(RATES)
    # Centred, the lots are too few to keep the spread from collapsing under this prior.
    mu, sigma = RNG.normal(4, 0.5, SIZE), RNG.lognormal(-4 if centred else 0.3, 0.3, SIZE)
    with pm.Model() as model:
        typical, spread = pm.Normal("mu", 4, 2), pm.HalfNormal("sigma", 1)
        if centred:
            a = pm.Normal("a", typical, spread, shape=4)
            drawn = {"a": mu[..., None] + sigma[..., None] * RNG.normal(size=(*SIZE, 4))}
        else:
            a = typical + spread * pm.Normal("z", shape=4)
            drawn = {"z": (effects - mu[..., None]) / sigma[..., None]}
        pm.Potential("none", 0 * a.sum())
        pml.Exponential("life", pt.exp(a[pm.Data("lot", LOT)]), observed=LOTS)
    with pytest.warns(pml.FitWarning, match="ridge, in mu, sigma"):
        both = pml.compare(model, idata=container(mu=mu, sigma=sigma, **drawn), at={"lot": [1]})
    table, text = both.table, " ".join(both.findings)
    assert both.mle.status == "ridge"
    assert both.mle.loglik == pytest.approx(FAILED @ (np.log(FAILED / EXPOSED) - 1))
    assert table.loc[["mu", "sigma"], ["mle", "mle_se", "map_shift"]].isna().all(axis=None)
    b10 = -np.log(0.9) * EXPOSED[1] / FAILED[1]
    found = table.loc["B10 at lot=1", ["mle", "mle_se"]]
    np.testing.assert_allclose(found, [b10, b10 / np.sqrt(FAILED[1])], rtol=1e-4)
    assert "does not identify mu, sigma" in text
    assert "can collapse" in text
    assert "potential none" in repr(both)
    if centred:
        assert table.loc["a[2]", "mle"] == pytest.approx(np.log(EXPOSED[2] / FAILED[2]))
        assert "sigma -> 0" in both.map.message
        assert table["map"].isna().all()
    else:
        assert table.loc["z[2]", ["mle", "mle_se"]].isna().all()
        assert both.map.status == "converged"


def test_a_lot_without_failures_is_a_boundary_and_a_potential_is_likelihood():
    with pm.Model() as model:
        a = pm.Normal("a", 3, 1, shape=2)
        pm.Potential("data", pt.sum(-np.array([5, 0]) * a - 100 * pt.exp(-a)))
    with pytest.warns(pml.FitWarning, match=r"a\[1\] -> inf"):
        both = pml.compare(model, container(a=RNG.normal([3, 4], 0.5, (*SIZE, 2))))
    assert both.mle.status == "boundary"
    np.testing.assert_allclose(both.table["mle"], [np.log(20), np.nan])
    assert both.table["mle_se"].isna().all()
    assert "No LOO or check" in repr(both)


def test_what_compare_cannot_take_is_named():
    with pm.Model() as model:
        pml.Exponential("life", 1 + pm.Poisson("n", 3), observed=LOTS)
    with pytest.raises(pml.ModelError, match="n is discrete"):
        pml.compare(model)
    with pytest.raises(pml.ModelError, match="takes no family"):
        pml.compare(model, "Weibull")
    with pytest.raises(pml.ModelError, match="data and a family"):
        pml.compare(LOTS)
