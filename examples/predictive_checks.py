"""Predictive checks pass a Weibull law for wearing-out parts, and expose an exponential one."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pm_lifedist as pml

lives = pml.Weibull.freeze(shape=4, scale=1000).rvs(120, random_state=3)
data = pml.Lifetimes(np.minimum(lives, 1100), event=lives <= 1100, unit="hours")

figure, grid = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
for label, (left, right) in zip(("Weibull", "Exponential"), grid, strict=True):
    check = pml.sample(data, label, seed=1).check()
    print(check, end="\n\n")
    pml.plots.predictive_survival(check, ax=left)
    pml.plots.loo_pit(check, ax=right)

Path("output").mkdir(exist_ok=True)
figure.savefig("output/predictive_checks.png")
