"""How often the bootstrap test rejects a true model, and how often 95% intervals cover."""

import argparse
import warnings

import numpy as np
import pandas as pd

import pm_lifedist as pml

# Label, true parameters, sample size, share censored at the end of the test.
CASES = [
    ("Weibull", {"shape": 1.5, "scale": 2}, 50, 0),
    ("Weibull", {"shape": 1.5, "scale": 2}, 50, 0.4),
    ("ETIITLHL", {"delta": 0.25, "gamma": 0.75}, 100, 0),
]
REFITS = 199


def trial(label, truth, size, censored, rng):
    law, name = pml.family(label).freeze(**truth), next(iter(truth))
    lives, end = law.rvs(size, rng), law.isf(censored)
    fit = pml.fit(pml.Lifetimes(np.minimum(lives, end), lives <= end), label)
    seed = int(rng.integers(2**31))
    p_values = fit.goodness_of_fit(REFITS, seed)

    def covers(bounds, value):
        return bounds[0] <= value <= bounds[1]

    def ends(table):
        return table[["lower", "upper"]].iloc[0].to_numpy()

    return {
        "KS rejects": p_values.loc["KS", "p_bootstrap"] <= 0.05,
        "AD rejects": p_values.loc["AD", "p_bootstrap"] <= 0.05,
        "Wald": covers(ends(fit.interval()), truth[name]),
        "profile": covers(fit.profile(name).interval, truth[name]),
        "bootstrap": covers(ends(fit.bootstrap(REFITS, seed).interval()), truth[name]),
        "Wald B10": covers(ends(fit.b_life(10)), law.b_life(10)),
        "Wald R(median)": covers(ends(fit.reliability(law.median())), 0.5),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=800)
    samples = parser.parse_args().samples
    # A fit with no interval counts as not covering, so its warning adds nothing.
    warnings.simplefilter("ignore", pml.FitWarning)
    rows = {}
    for number, (label, truth, size, censored) in enumerate(CASES):
        rng = np.random.default_rng(number)
        trials = pd.DataFrame(trial(label, truth, size, censored, rng) for _ in range(samples))
        rows[f"{label}, n = {size}, {censored:.0%} censored"] = 100 * trials.mean()
    print(pd.DataFrame(rows).T.round(1).to_string())
    print(f"Per cent of {samples} samples; standard error {100 * np.sqrt(0.0475 / samples):.1f}")


if __name__ == "__main__":
    main()
