"""The MAP closes in on the MLE as the sample grows, even under a prior that is wrong."""

import pandas as pd

import pm_lifedist as pml

lives = pml.Weibull.freeze(shape=2, scale=100).rvs(10_000, random_state=1)
rows = []
for n in (10, 100, 1000, 10_000):
    mle = pml.fit(lives[:n], "Weibull")
    mode = pml.fit(lives[:n], "Weibull", "map", priors={"shape": (0.7, 1.4)})
    shift = (mode.params["shape"] - mle.params["shape"]) / mle.se["shape"]
    rows.append((n, mle.params["shape"], mode.params["shape"], shift))

print("The true shape is 2; the prior says 0.7 to 1.4.")
print(
    pd.DataFrame(rows, columns=["n", "MLE", "MAP", "shift in SE"]).round(3).to_string(index=False)
)
