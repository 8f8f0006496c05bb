"""One set of checks that every family passes, built in or composed at random."""

import pickle

import numpy as np
import pytest
from helpers import BUILT_IN, ordinary_params
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import pm_lifedist as pml
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._laws.named import law_of
from pm_lifedist._numerics.jet import JETS, Jet

LEVELS = np.array([0.02, 0.2, 0.5, 0.8, 0.98])


def check_probabilities(law):
    x = law.ppf(LEVELS)
    np.testing.assert_allclose(law.cdf(x), LEVELS, rtol=1e-7)
    np.testing.assert_allclose(law.isf(1 - LEVELS), x, rtol=1e-9)
    np.testing.assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    np.testing.assert_allclose(law.hazard(x), law.pdf(x) / law.sf(x), rtol=1e-10)
    assert stats.kstest(law.rvs(1000, random_state=1), law.cdf).pvalue > 0.01


def check_integrates_to_one(law):
    edges = law.ppf([1e-9, 1e-4, *LEVELS, 1 - 1e-4, 1 - 1e-9])
    # A double cannot resolve a pole at the end of a bounded support, so stop short of it.
    edges = np.log(np.clip(edges, 1e-300, min(law.support()[1] * (1 - 1e-7), 1e300)))
    mass = integrate.tanhsinh(lambda t: np.exp(law.logpdf(np.exp(t)) + t), edges[:-1], edges[1:])
    outside = law.cdf(np.exp(edges[0])) + law.sf(np.exp(edges[-1]))
    assert mass.integral.sum() + outside == pytest.approx(1, abs=1e-7)


def check_derivatives(family, params):
    names = [p.name for p in family.parameters if p.domain != "integer"]
    log_time = np.log(family.freeze(**params).ppf(LEVELS[:4]))

    def jets(point):
        variables = {name: Jet.variable(i, point[name]) for i, name in enumerate(names)}
        law = bind(JETS, law_of(family), point | variables)
        p = law.at(log_time)
        return p.log_density, p.log_cdf, p.log_sf, law.log_quantile(np.array([-2.0, 1.0]))

    for j, name in enumerate(names):
        moved = [jets(params | {name: params[name] + step}) for step in (1e-6, -1e-6)]
        for centre, up, down in zip(jets(params), *moved, strict=True):
            slope = (up.value - down.value) / 2e-6
            np.testing.assert_allclose(centre.grad[j] + 0 * slope, slope, rtol=1e-5, atol=1e-6)
            for i in range(j + 1):
                curvature = (up.grad[i] - down.grad[i]) / 2e-6 + 0 * slope
                exact = centre.hess.get((i, j), 0) + 0 * slope
                np.testing.assert_allclose(exact, curvature, rtol=1e-4, atol=1e-4)


def check_all(family, rng, spread):
    check_at(family, ordinary_params(family, rng, spread))


def check_at(family, params):
    law = family.freeze(**params)
    check_probabilities(law)
    check_integrates_to_one(law)
    check_derivatives(family, params)
    assert pickle.loads(pickle.dumps(family)) == family == pml.family(family.label)
    assert pickle.loads(pickle.dumps(law)).median() == law.median()


@pytest.mark.parametrize("label", BUILT_IN)
def test_built_in_family(label):
    check_all(pml.family(label), np.random.default_rng(0), 0.5)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(BUILT_IN),
    st.lists(st.sampled_from(pml.generators.__all__), min_size=1, max_size=3),
    st.integers(0, 1000),
)
def test_random_composition(label, generators, seed):
    family = pml.family(label)
    for name in generators:
        family = getattr(pml.generators, name)(family)
    check_all(family if family.is_bounded else family.scaled(), np.random.default_rng(seed), 0.2)


COMPOSITES = [
    "mixture(Weibull, LogNormal)",
    "mixture(Exponential, Frechet, LogLogistic)",
    "mixture(Gamma, with_cure(Weibull))",
    "mixture(Kumaraswamy, Topp-Leone)",
    "scaled(competing(Kumaraswamy, Unit-Weibull))",
    "competing(early=Weibull, late=LogNormal)",
    'competing("seal leak"=Gompertz, "a=b, (c)"=Lomax)',
    "shifted(Weibull)",
    "shifted(LogNormal)",
    "shifted(Frechet)",
    "topp_leone(shifted(mixture(Weibull, Weibull)))",
    "competing(mixture(Weibull, LogLogistic), shifted(exponentiated(Weibull)))",
    "mixture(shifted(LogLogistic), poisson(competing(Weibull, shifted(Weibull))))",
]


@pytest.mark.parametrize("label", COMPOSITES)
def test_law_made_of_laws(label):
    family = pml.family(label)
    params = ordinary_params(family, np.random.default_rng(1), 0.3)
    params |= {name: 0.3 for name in params if name.startswith("weight")}
    params |= {name: 0.01 for name in params if name.startswith("cure")}
    # The density is smooth only away from a threshold, and the integral below needs it to be.
    params |= {
        p.name: 2 + params[p.name]
        for p in family.parameters
        if "shifted" in label and p.role == "power"
    }
    assert family.label == label
    check_at(family, params)
