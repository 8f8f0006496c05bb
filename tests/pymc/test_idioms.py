"""PyMC's own ways of doing things work, or fail with the way that does."""

import inspect
import pickle
import warnings

import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import QUICK
from scipy import stats

import pm_lifedist as pml

DATA = pml.Lifetimes([1, 2, 3], [1, 0, 1], count=[2, 1, 1])


def logp_of(model, point=None):
    return model.compile_logp(model.observed_RVs, sum=False, mode=QUICK)(point or {})[0]


def draw(variable, count=1):
    return pm.draw(variable, count, random_seed=1, mode=QUICK)


def test_parameters_by_position_and_in_signatures():
    value = pm.logp(pml.Weibull.dist(2, 5), 3.0).eval(mode=QUICK)
    assert value == pytest.approx(stats.weibull_min(2, scale=5).logpdf(3))
    names = list(inspect.signature(pml.Weibull).parameters)
    assert names[:5] == ["name", "shape", "scale", "observed", "expand_counts"]
    assert list(inspect.signature(pml.LogNormal.dist).parameters)[:2] == ["mu", "sigma"]
    assert "(name, /, shape, scale, *, observed=None" in pml.Weibull.__doc__
    unpickled = pickle.loads(pickle.dumps(inspect.signature(pml.Weibull)))
    assert list(unpickled.parameters) == names
    with pm.Model():
        with pytest.raises(pml.ModelError, match="takes 2 parameters"):
            pml.Weibull("t", 1, 2, DATA)
        with pytest.raises(pml.ModelError, match="both by position and by name"):
            pml.Weibull("t", 1, 2, shape=3)
        with pytest.raises(pml.ModelError, match="variable's name"):
            pml.Weibull(1, 2)


def test_counts_weigh_rows_that_are_not_expanded():
    fleet = pml.Lifetimes([1, 2, 3], [1, 0, 1], count=[7, 10**9, 0])
    law = stats.weibull_min(2, scale=[1e3, 2e3, 1])
    with pm.Model() as model:
        with pytest.raises(pml.DataError, match="expand_counts=False"):
            pml.Weibull("t", 2, 1e3, observed=fleet)
        life = pml.Weibull("t", 2, [1e3, 2e3, 1], observed=fleet, expand_counts=False)
    expected = [7 * law.logpdf(1)[0], 1e9 * law.logsf(2)[1], 0]
    np.testing.assert_allclose(logp_of(model), expected)
    assert draw(life).shape == (3,)


def by_family(scale, **options):
    return pml.Exponential("t", scale, **options)


def by_wrapping(scale, **options):
    return pml.Censored("t", pm.Exponential.dist(scale=scale), **options)


@pytest.mark.parametrize("observe", [by_family, by_wrapping])
def test_new_rows(observe):
    with pm.Model() as model:
        life = observe(pt.exp(pm.Data("x", np.zeros(4))), observed=DATA)
        pm.set_data({"x": [0.0, 20.0]})
        first, second = draw(life)
        assert first < 100 < second
        with pytest.raises(AssertionError, match="set_lifetimes"):
            logp_of(model)
        pml.set_lifetimes("t", pml.Lifetimes.from_intervals([1, 5], [2, np.inf]))
        expected = [np.log(np.exp(-1) - np.exp(-2)), -5 / np.exp(20)]
        np.testing.assert_allclose(logp_of(model), expected)
        with pytest.raises(pml.ModelError, match="Did you mean 't'"):
            pml.set_lifetimes("tt", DATA)
        with pytest.raises(pml.ModelError, match="no latest"):
            pml.set_lifetimes("t", pml.Lifetimes([1], latest=[2]))


def test_new_rows_along_a_dimension():
    with pm.Model(coords={"unit": list("abcd")}) as model:
        life = by_family(pm.Data("x", np.ones(4), dims="unit"), observed=DATA, dims="unit")
        pm.set_data({"x": [1.0, 2.0]}, coords={"unit": ["e", "f"]})
        with pytest.raises(AssertionError, match="set_lifetimes"):
            draw(life)
        pml.set_lifetimes("t", pml.Lifetimes([50, 60], entry=[40, 55]))
    assert model.coords["unit"] == ("e", "f")
    assert (draw(life) > [40, 55]).all()
    np.testing.assert_allclose(logp_of(model), [-10, -2.5 - np.log(2)])


def test_functions_that_take_only_arrays_give_the_way():
    with pm.Model() as model:
        pml.Weibull("free", 1, 2, size=3)
        with pytest.raises(pml.DataError, match=r"pml\.Censored"):
            pm.Mixture("t", [0.5, 0.5], pml.Weibull.dist([1, 2], 3), observed=DATA)
        with pytest.raises(pml.DataError, match=r"pml\.set_lifetimes"):
            pm.Data("d", DATA)
    with pytest.raises(pml.DataError, match=r"pml\.Censored"):
        pm.observe(model, {"free": DATA})


def test_variables_with_named_dimensions():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*experimental")
        import pymc.dims as pmd

    with pm.Model(coords={"lot": range(2), "unit": range(4)}) as model:
        scale = pmd.LogNormal("scale", 0, 1, dims="lot")
        lot = pmd.Data("lots", [0, 0, 1, 1], dims="unit")
        pml.Weibull("t", 2, scale.isel(lot=lot), observed=DATA)
        spare = pml.Weibull("spare", pmd.Data("k", [1.0, 2, 3, 4], dims="unit"), scale)
    assert spare.dims == ("unit", "lot")
    assert model.named_vars_to_dims["t"] == ("unit",)
    point = {"scale_log__": np.log([2.0, 3.0]), "spare_log__": np.zeros((4, 2))}
    first, second = (stats.weibull_min(2, scale=s) for s in (2, 3))
    expected = [*[first.logpdf(1)] * 2, second.logsf(2), second.logpdf(3)]
    np.testing.assert_allclose(logp_of(model, point), expected)


EVERY_KIND = pml.Lifetimes.from_intervals(
    lower=[1, 2, 0, 1, 3, 0, 2],
    upper=[1, np.inf, 2, 3, 3, np.inf, 2],
    entry=[0, 0, 0, 0.5, 2, 0, 1],
    latest=[*[np.inf] * 6, 4],
    count=[2, 1, 1, 1, 1, 1, 3],
)


class Blend:
    def __getattr__(self, name):
        parts = [getattr(law, name) for law in (stats.lognorm(0.5), stats.gamma(3))]
        return lambda t: 0.3 * parts[0](t) + 0.7 * parts[1](t)


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda s: pm.LogNormal.dist(0, s), stats.lognorm(0.5)),
        (lambda s: pm.Normal.dist(1, s), stats.norm(1, 0.5)),
        (lambda s: pm.Wald.dist(5 * s, 4, alpha=0.75), stats.invgauss(2.5 / 4, 0.75, 4)),
        (lambda s: pm.Mixture.dist([0.3, 0.7], [pm.LogNormal.dist(0, s), pm.Gamma.dist(3, 1)]), 0),
    ],
    ids=["lognormal", "normal", "wald", "mixture"],
)
def test_any_distribution_takes_every_kind_of_row(make, law):
    law = law or Blend()
    with pm.Model() as model:
        dist = make(pm.Flat("s"))
        life = pml.Censored("t", dist, observed=EVERY_KIND, expand_counts=False)
    expected = [
        law.pdf(1),
        law.sf(2),
        law.cdf(2),
        (law.sf(1) - law.sf(3)) / law.sf(0.5),
        law.pdf(3) / law.sf(2),
        1,
        law.pdf(2) / (law.sf(1) - law.sf(4)),
    ]
    found = logp_of(model, {"s": 0.5})
    np.testing.assert_allclose(found, np.log(expected) * EVERY_KIND.count, atol=1e-7)
    assert life.str_repr().startswith("t ~ Censored(")


def test_any_distribution_draws_given_entry_and_keeps_a_far_survival():
    late = pml.Lifetimes([40], [0], entry=[30], count=[100])
    with pm.Model() as model:
        parts = [pm.Weibull.dist(2, 1), pm.Weibull.dist(2, 0.5)]
        life = pml.Censored("t", pm.Mixture.dist([0.5, 0.5], parts), observed=late)
    assert logp_of(model)[0] == pytest.approx(30**2 - 40**2)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        draws = draw(life)
    assert stats.kstest(draws**2 - 30**2, "expon").pvalue > 0.01


@pytest.mark.parametrize("law", [pm.Normal, pm.LogNormal, pm.Weibull, pm.Wald])
def test_an_invalid_parameter_makes_censored_rows_impossible(law):
    with pm.Model() as model:
        data = pml.Lifetimes.from_intervals([0, 2], [2, np.inf])
        pml.Censored("t", law.dist(3, pm.Flat("s")), observed=data)
    assert np.isfinite(logp_of(model, {"s": 0.5})).all()
    assert (logp_of(model, {"s": -0.5}) == -np.inf).all()


def test_a_gamma_keeps_both_far_tails_and_their_slopes():
    ends = [(800, np.inf), (2e4, np.inf), (600, np.inf), (300, np.inf), (0, 1), (0, 8), (0, 150)]
    data = pml.Lifetimes.from_intervals(*np.transpose(ends))
    with pm.Model() as model:
        pml.Censored("t", pm.Gamma.dist(200.5, pm.Flat("rate")), observed=data)

    def exact(rate):
        parts = (mpmath.gammainc(200.5, rate * a, rate * b, regularized=True) for a, b in ends)
        return [mpmath.log(part) for part in parts]

    np.testing.assert_allclose(logp_of(model, {"rate": 2.0}), np.array(exact(2), float), rtol=1e-9)
    slope = model.compile_dlogp(mode=QUICK)({"rate": 2.0}).item()
    assert slope == pytest.approx(float(mpmath.diff(lambda rate: sum(exact(rate)), 2)), rel=1e-7)


def test_a_discrete_distribution_counts_cycles():
    with pm.Model() as model:
        pml.Censored("t", pm.Geometric.dist(0.1), observed=pml.Lifetimes([5, 7, 8], [1, 1, 0]))
    law = stats.geom(0.1)
    np.testing.assert_allclose(logp_of(model), [*law.logpmf([5, 7]), law.logsf(8)], rtol=1e-6)


def test_what_cannot_be_censored_is_named():
    with pm.Model():
        with pytest.raises(pml.ModelError, match="unnamed distribution"):
            pml.Censored("t", pm.LogNormal("x"), observed=DATA)
        with pytest.raises(pml.ModelError, match="no log-CDF"):
            pml.Censored("t", pm.VonMises.dist(), observed=DATA)
        with pytest.raises(pml.ModelError, match="3 values for 4 units"):
            pml.Censored("t", pm.LogNormal.dist(np.zeros(3)), observed=DATA)
