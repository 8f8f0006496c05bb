"""A censored Weibull sample, with draws and log-densities of its posterior from SciPy alone."""

import warnings

import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import special, stats

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

RNG = np.random.default_rng(3)
LIFE, END = 100 * RNG.weibull(1.5, 80), RNG.uniform(20, 200, 80)
TIME, EVENT = np.minimum(LIFE, END), LIFE <= END
DATA = pml.Lifetimes(TIME, EVENT)


def priors():
    return pm.LogNormal("k", 0, 1), pm.LogNormal("s", 4, 2)


def log_posterior(k, s):
    """Of log k and log s, as a sampler sees it."""
    law = stats.weibull_min(k[..., None], scale=s[..., None])
    fitted = np.where(EVENT, law.logpdf(TIME), law.logsf(TIME)).sum(axis=-1)
    return fitted + stats.norm(0, 1).logpdf(np.log(k)) + stats.norm(4, 2).logpdf(np.log(s))


def _from_grid():
    k, s = np.exp(np.meshgrid(np.linspace(-0.3, 1.1, 120), np.linspace(4, 5.4, 120)))
    weights = special.softmax(log_posterior(k, s).ravel())
    chosen = RNG.choice(k.size, (2, 400), p=weights)
    return k.ravel()[chosen], s.ravel()[chosen]


K, S = _from_grid()
B10 = np.median(S * (-np.log(0.9)) ** (1 / K))


def idata_of(variables=None, coords=None, **groups):
    """`variables` are (dims, values) beyond chain and draw, or plain values."""
    given = {"k": K, "s": S} | (variables or {})
    pairs = {n: x if isinstance(x, tuple) else ((), x) for n, x in given.items()}
    labels = {"chain": [0, 1], "draw": np.arange(400)} | (coords or {})
    drawn = xr.Dataset(
        {n: ((*arviz_adapter.DRAWS, *dims), x) for n, (dims, x) in pairs.items()}, labels
    )
    return arviz_adapter.container({"posterior": drawn, **groups})


def recorded(name="lp", values=None):
    values = log_posterior(K, S) if values is None else values
    return {"sample_stats": arviz_adapter.dataset({name: values})}


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="error", category=pml.LifedistWarning):
        return function(*arguments, **options)


@pytest.fixture(autouse=True)
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield
