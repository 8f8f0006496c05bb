"""From a file of armature bars, which fail in two ways, to a posterior for each mode."""

from importlib import resources
from pathlib import Path

import matplotlib.pyplot as plt

import pm_lifedist as pml

with resources.as_file(resources.files(pml) / "_data/bundled/life_tests/armature_bars.csv") as file:
    bars = pml.read_lifetimes(file, unit="hours")

post = pml.sample(bars, pml.competing(early="Weibull", degradation="Weibull"), seed=1)
print(post)
print("\nThe share of bars that each mode ends:")
print(post.cause_probabilities().round(2))
print("\nB10 in hours, as it is and with each mode designed out:")
print(post.b_life(10).round())
gains = post.b_life_by_mode(10, removed=True)
print(gains.round())

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
pml.plots.incidence(post, left)
pml.plots.predictive_survival(post.check(), right)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/failure_modes.png", dpi=100)
