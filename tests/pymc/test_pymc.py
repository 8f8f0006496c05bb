"""Families inside PyMC."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import BUILT_IN, QUICK, assert_matches_reference, ordinary_params, reference
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode
from scipy import stats

import pm_lifedist as pml

# The rewrites that could spoil a tail, without the seconds that compiling each graph takes.
INTERPRETED = Mode(linker="py", optimizer="fast_run").excluding("fusion", "inplace")


def value_of(graph):
    return pm.compile([], graph, mode=QUICK)()


@pytest.mark.parametrize("label", BUILT_IN)
def test_family_in_pytensor(label):
    family = pml.family(label)
    symbols, x, q = [pt.dscalar(n) for n in family.parameter_names], pt.dvector(), pt.dvector()
    variable = family.dist(**{s.name: s for s in symbols})
    assert isinstance(variable.owner.op, CustomSymbolicDistRV)
    logs = [method(variable, x) for method in (pm.logp, pm.logcdf, pm.logccdf)]
    evaluate = pytensor.function([x, *symbols], logs, mode=INTERPRETED)
    with np.errstate(all="ignore"):
        for row in reference("values"):
            if row["family"] == label:
                assert list(row["params"]) == list(family.parameter_names)
                assert_matches_reference(row, *evaluate(row["x"], *row["params"].values()))

        params = ordinary_params(family, np.random.default_rng(0))
        law, values = family.freeze(**params), list(params.values())
        logpdf, logcdf, logsf = evaluate([-1, 0, 1e300, np.inf], *values)
        assert (logpdf[[0, 1, 3]] == -np.inf).all()
        assert logpdf[2] < -600
        assert (np.exp(logcdf).round(9) == [0, 0, 1, 1]).all()
        assert (np.exp(logsf).round(9) == [1, 1, 0, 0]).all()

        levels = np.array([0, 1e-30, 0.3, 0.9, 1])
        quantile = pytensor.function([q, *symbols], pm.icdf(variable, q), mode=QUICK)
        np.testing.assert_allclose(quantile(levels, *values), law.ppf(levels), rtol=1e-9)

        times, last = law.ppf([1e-20, 0.3, 0.999]), family.parameter_names[0]
        slopes = pytensor.function([x, *symbols], pt.grad(sum(logs).sum(), symbols), mode=QUICK)
        for name, slope in zip(params, slopes(times, *values), strict=True):
            if name != "m":
                up, down = (
                    family.freeze(**params | {name: params[name] + h}) for h in (1e-6, -1e-6)
                )
                change = sum(
                    getattr(up, method)(times) - getattr(down, method)(times)
                    for method in ("logpdf", "logcdf", "logsf")
                )
                assert slope == pytest.approx(change.sum() / 2e-6, rel=1e-4, abs=1e-5)
        with pytest.raises(ParameterValueError, match=last):
            evaluate(times, np.inf, *values[1:])


def test_far_censoring_and_broadcast_draws():
    censored = pm.Censored.dist(pml.Weibull.dist(shape=2, scale=1), lower=None, upper=30)
    assert pm.logp(censored, 30).eval() == pytest.approx(-900, rel=1e-12)
    assert len(set(pm.draw(pml.Weibull.dist(shape=2, scale=[1, 1, 1]), random_seed=1))) == 3


def test_draws_follow_the_cdf():
    family, params = pml.family("HLUG-TI"), {"lam": 1, "beta": 2, "phi": 3}
    draws = pm.draw(family.dist(**params, shape=(2, 1000)), random_seed=1, mode=QUICK)
    assert draws.shape == (2, 1000)
    assert stats.kstest(draws.ravel(), family.freeze(**params).cdf).pvalue > 0.01
    cured = pml.Exponential.with_cure().dist(scale=1, cure=0.3, size=2000)
    assert np.isinf(pm.draw(cured, random_seed=1, mode=QUICK)).mean() == pytest.approx(
        0.3, abs=0.03
    )
    with pytest.raises(AssertionError, match="scale > 0"):
        pm.draw(pml.Exponential.dist(scale=-1), mode=QUICK)


def test_truncated_draws_and_density_far_in_the_tail():
    late = pm.Truncated.dist(pml.Exponential.dist(scale=1), lower=100, size=1000)
    assert stats.kstest(pm.draw(late, random_seed=1), stats.expon(100).cdf).pvalue > 0.01
    np.testing.assert_allclose(value_of(pm.logp(late, 101)), -1)
    far = pm.Truncated.dist(pml.Weibull.dist(shape=2, scale=1), lower=30, upper=31)
    assert value_of(pm.logp(far, 30.1)) == pytest.approx(np.log(60.2) - 6.01)
    window = pm.Truncated.dist(pml.Exponential.dist(scale=1), lower=[1, 2], upper=3)
    draws = pm.draw(window, 500, random_seed=1, mode=QUICK)
    assert stats.kstest(draws[:, 0], stats.truncexpon(2, loc=1).cdf).pvalue > 0.01
    assert value_of(pm.logp(window, 2.5))[1] == pytest.approx(stats.truncexpon(1, 2).logpdf(2.5))


def test_mixtures():
    expected = np.log(0.3 * stats.weibull_min(2).pdf(1.5) + 0.7 * stats.expon(scale=4).pdf(1.5))
    listed = [pml.Weibull.dist(shape=2, scale=1), pml.Exponential.dist(scale=4)]
    for components in (listed, pml.Weibull.dist(shape=[2, 1], scale=[1, 4])):
        mixture = pm.Mixture.dist([0.3, 0.7], components, size=3)
        np.testing.assert_allclose(value_of(pm.logp(mixture, np.full(3, 1.5))), expected)
        assert len(set(pm.draw(mixture, random_seed=1, mode=QUICK))) == 3


def test_dims_and_new_data():
    with pm.Model(coords={"unit": range(3)}) as model:
        scale = pm.Data("scale", [1.0, 2.0, 3.0], dims="unit")
        times = pm.Data("times", [1.0, 1.0, 1.0], dims="unit")
        t = pml.Weibull("t", shape=2, scale=scale, observed=times, dims="unit")
        pm.set_data({"scale": np.ones(5), "times": np.full(5, 2.0)}, coords={"unit": range(5)})
    assert pm.draw(t, mode=QUICK).shape == (5,)
    assert value_of(model.logp()) == pytest.approx(5 * stats.weibull_min(2).logpdf(2))
    assert "t ~ Weibull(2" in " ".join(model.str_repr().split())


def test_unobserved_variables_start_at_the_median():
    with pm.Model() as model:
        pml.Exponential("a", scale=2, size=2)
        pml.LehmannTypeI("b", alpha=0.5)
        pml.LehmannTypeI.scaled()("c", alpha=0.5, scale=40)
    point = model.initial_point()
    np.testing.assert_allclose(point["a_log__"], np.log([2 * np.log(2)] * 2))
    assert point["b_logodds__"] == pytest.approx(-np.log(3))
    assert point["c_interval__"] == pytest.approx(-np.log(3))


MIXED = pml.Lifetimes.from_intervals(
    lower=[1, 2, 0, 1, 3, 0, 0],
    upper=[1, np.inf, 2, 3, 3, np.inf, 4],
    entry=[0, 0, 0, 0.5, 2, 0, 1],
    count=[2, 1, 1, 1, 1, 1, 1],
)


def test_observed_lifetimes_of_every_kind():
    law = stats.weibull_min(1.5, scale=2)
    expected = np.log(
        [
            *[law.pdf(1)] * 2,
            law.sf(2),
            law.cdf(2),
            (law.cdf(3) - law.cdf(1)) / law.sf(0.5),
            law.pdf(3) / law.sf(2),
            1,
            (law.cdf(4) - law.cdf(1)) / law.sf(1),
        ]
    )
    with pm.Model() as model:
        t = pml.Weibull("t", shape=pm.Flat("shape"), scale=2, observed=MIXED)
    assert model.observed_RVs == [t]
    point = {"shape": 1.5}
    np.testing.assert_allclose(model.compile_logp(t, sum=False)(point)[0], expected, atol=1e-12)
    assert np.isfinite(model.compile_dlogp(mode=QUICK)(point)).all()
    draws = pm.draw(pm.do(model, point)["t"], 500, random_seed=1, mode=QUICK)
    assert stats.kstest(draws[:, 5], lambda x: 1 - law.sf(x) / law.sf(2)).pvalue > 0.01
    assert (draws[:, 2] < 2).any()


def test_new_data_cannot_bring_a_new_kind_of_censoring():
    with pm.Model() as model:
        pml.Exponential("t", scale=2, observed=pml.Lifetimes([1, 2], [1, 0]))
        pm.set_data({"t_entry": [0, 1]})
    with pytest.raises(AssertionError, match="kind of censoring"):
        value_of(model.logp())


def test_gradients_at_the_edges_of_a_transmutation_and_at_infinite_bounds():
    family, t = pml.generators.transmuted("Exponential"), pt.dscalar()
    variable = pm.Censored.dist(family.dist(scale=1, t=t), lower=0, upper=[np.inf, 2, np.inf])
    slope = pytensor.function([t], pt.grad(pm.logp(variable, [0.5, 2, 900]).sum(), t))
    assert np.isfinite([slope(-1), slope(1)]).all()
    # At t = 0 the slopes of log f and log S are 1 - 2 G and -G.
    g = stats.expon.cdf([0.5, 2, 900])
    assert slope(0) == pytest.approx(2 - 2 * g[0] - g[1] - 2 * g[2])


@pytest.mark.parametrize(
    "options",
    [{"nuts_sampler": "pymc", "cores": 2, "mp_ctx": "spawn"}, {"nuts_sampler": "nutpie"}],
    ids=["spawn", "nutpie"],
)
def test_sampling_a_family_composed_in_a_function(options):
    # The hazard a is conjugate: Gamma(2 + failures, 1 + time at risk).
    family = pml.generators.proportional_hazards("Exponential")
    data = pml.Lifetimes([1, 2, 3, 4], [1, 1, 0, 1], entry=[0, 0, 1, 2])
    with pm.Model():
        family("t", scale=1, a=pm.Gamma("a", 2, 1), observed=data)
        idata = pm.sample(800, tune=300, chains=2, random_seed=1, progressbar=False, **options)
        pm.compute_log_likelihood(idata, progressbar=False)
        predictive = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    assert float(idata.posterior["a"].mean()) == pytest.approx(5 / 8, abs=0.05)
    assert idata.log_likelihood["t"].shape == (2, 800, 4)
    assert idata.constant_data["t_event"].values.tolist() == [1, 1, 0, 1]
    assert (predictive.posterior_predictive["t"].values > data.entry).all()


def test_mistakes_in_a_model_are_named():
    with pm.Model():
        with pytest.raises(pml.ModelError, match=r"no parameter 'sclae'. Did you mean 'scale'"):
            pml.Weibull("t", shape=1, sclae=2)
        with pytest.raises(pml.ModelError, match="size="):
            pml.Weibull("t", shape=(3,), scale=2)
        with pytest.raises(pml.DataError, match=r"row 1.*outside the support"):
            pml.ToppLeone("t", theta=1, observed=[0.5, 2])
        with pytest.raises(pml.DataError, match="read_lifetimes"):
            pml.Weibull("t", shape=1, scale=2, observed=pd.DataFrame({"time": [2], "event": [1]}))
        with pytest.raises(pml.ModelError, match="7 values for 8 units"):
            pml.Weibull("t", shape=1, scale=np.ones(7), observed=MIXED)
    assert value_of(pm.logp(pml.Exponential.dist(scale=1), np.nan)) == -np.inf
