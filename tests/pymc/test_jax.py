"""JAX's samplers take their own gradient of the log-density. JAX is optional."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import pm_lifedist as pml

jax = pytest.importorskip("jax")
DATA = pml.Lifetimes([0.5, 2, 3, 40], [1, 1, 0, 0])


@pytest.mark.parametrize(
    ("observe", "law"),
    [
        (lambda k: pml.Gamma("t", k, 2, observed=DATA), lambda k: stats.gamma(k, scale=2)),
        (lambda k: pml.LogNormal("t", 0, k / 15, observed=DATA), lambda k: stats.lognorm(k / 15)),
    ],
    ids=["Gamma", "LogNormal"],
)
def test_a_censored_law_in_jax(observe, law):
    from pymc.sampling.jax import get_jaxified_logp

    def expected(k):
        return np.where(DATA.event, law(k).logpdf(DATA.time), law(k).logsf(DATA.time)).sum()

    with pm.Model() as model:
        observe(pm.Flat("k"))
    function, point = jax.value_and_grad(get_jaxified_logp(model)), [np.array(1.5)]
    # The derivative of the incomplete gamma function is what made sampling so slow.
    assert "igamma_grad_a" not in str(jax.make_jaxpr(function)(point))
    value, [slope] = jax.jit(function)(point)
    assert float(value) == pytest.approx(expected(1.5), rel=1e-10)
    assert float(slope) == pytest.approx((expected(1.5001) - expected(1.4999)) / 2e-4, rel=1e-6)
