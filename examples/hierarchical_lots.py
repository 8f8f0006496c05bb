"""Simulated production lots that share a shape, with rates drawn from one population."""

import numpy as np
import pandas as pd
import pymc as pm

import pm_lifedist as pml

family, rng = pml.family("ETIITLHL"), np.random.default_rng(1)
lot = np.repeat(np.arange(6), 20)
true_rates = rng.lognormal(np.log(0.02), 0.4, 6)
lives = family.freeze(delta=0.7, gamma=true_rates[lot]).rvs(random_state=rng)
data = pml.Lifetimes(np.minimum(lives, 200), event=lives <= 200)

with pm.Model(coords={"lot": list("ABCDEF")}):
    delta = pm.LogNormal("delta", np.log(0.7), 0.3)
    typical = pm.Normal("typical", np.log(0.02), 1)
    spread = pm.Gamma("spread", 3, 6)
    gamma = pm.LogNormal("gamma", typical, spread, dims="lot")
    family("life", delta=delta, gamma=gamma[lot], observed=data)
    idata = pm.sample(nuts_sampler="nutpie", target_accept=0.9, random_seed=1, progressbar=False)

draws = idata["posterior"]
laws = family.freeze(delta=draws["delta"].to_numpy()[..., None], gamma=draws["gamma"].to_numpy())
bounds = np.quantile(laws.b_life(10), [0.5, 0.025, 0.975], axis=(0, 1))
table = pd.DataFrame(bounds.T, list("ABCDEF"), ["B10", "lower", "upper"])
print(table.assign(truth=family.freeze(delta=0.7, gamma=true_rates).b_life(10)).round(1))
