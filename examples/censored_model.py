"""A PyMC model written by hand, for right-censored fan lives."""

import arviz as az
import numpy as np
import pymc as pm

import pm_lifedist as pml

fans = pml.datasets.load("generator_fans")

with pm.Model():
    shape = pm.LogNormal("shape", 0, 0.5)
    scale = pm.LogNormal("scale", np.log(20_000), 1)
    pml.Weibull("life", shape=shape, scale=scale, observed=fans)
    idata = pm.sample(nuts_sampler="nutpie", random_seed=1, progressbar=False)

print(az.summary(idata))

draws = {name: idata["posterior"][name].to_numpy() for name in ("shape", "scale")}
failing = pml.Weibull.freeze(**draws).cdf(8_000)
low, middle, high = np.quantile(failing, [0.025, 0.5, 0.975])
print(f"Failing within an 8,000-hour warranty: {middle:.1%} (95%: {low:.1%} to {high:.1%})")
