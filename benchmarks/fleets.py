"""B10 from young fleets with few failures: by the default posterior, and by `analyze`.

python benchmarks/fleets.py [posterior] [analysis] [large]
"""

import argparse
import multiprocessing
import warnings

import numpy as np
import pandas as pd
from scipy import optimize

import pm_lifedist as pml

_CAGES = pml.datasets.load("bearing_cage")
# The ages of the units, as shares of the oldest's.
FLEETS = {
    "cages": np.repeat(_CAGES.time, _CAGES.count) / _CAGES.time.max(),
    "growing": np.repeat(np.arange(1, 13) / 12, np.arange(80, 20, -5)),
    "small": np.repeat(np.arange(3, 9) / 8, 20),
}
# The family, its shape, and by fleet the failures expected.
_USUAL = (("small", 3), ("growing", 3), ("growing", 8), ("cages", 6), ("cages", 20))
_FEWER = (("small", 3), ("growing", 8), ("cages", 6))
DESIGNS = [
    *(("Weibull", {"shape": x}, *fleet) for x in (0.7, 1.5, 2.5, 4) for fleet in _USUAL),
    *(("LogNormal", {"sigma": x}, *fleet) for x in (0.5, 2) for fleet in _USUAL),
    *(("Gompertz", {"shape": x}, *fleet) for x in (0.3, 0.002) for fleet in _FEWER),
    *(("ETIITLHL", {"delta": x}, *fleet) for x in (1.5, 0.1) for fleet in _FEWER),
]
UNKNOWN = [
    ("Weibull", {"shape": 2}, "cages", 6),
    ("Weibull", {"shape": 1.2}, "growing", 15),
    ("LogNormal", {"sigma": 1}, "cages", 6),
    ("LogNormal", {"sigma": 1.5}, "growing", 15),
    ("LogLogistic", {"shape": 3}, "cages", 6),
    ("LogLogistic", {"shape": 1.5}, "growing", 15),
]
LARGE = {
    "LogNormal": {"mu": 5, "sigma": 0.8},
    "LogLogistic": {"shape": 2.5, "scale": 100},
    "Gompertz": {"shape": 0.1, "scale": 100},
    "ETIITLHL": {"delta": 0.15, "gamma": 0.5},
    "HLUG-TI": {"lam": 0.5, "beta": 1.0, "phi": 1.5},
}


def law_for(label, shapes, fleet, failures):
    """The law whose time scale gives the fleet so many failures, on average."""

    def law(log_scale):
        time = {"LogNormal": {"mu": log_scale}, "ETIITLHL": {"gamma": np.exp(-log_scale)}}
        return pml.family(label).freeze(**shapes, **time.get(label, {"scale": np.exp(log_scale)}))

    return law(optimize.brentq(lambda x: law(x).cdf(FLEETS[fleet]).sum() - failures, -5, 25))


def watched(law, ages, least, rng):
    """A fleet with at least so many failures."""
    while (failed := (lives := law.rvs(len(ages), rng)) <= ages).sum() < least:
        pass
    running, count = np.unique(ages[~failed], return_counts=True)
    ones = np.ones(failed.sum(), dtype=int)
    times, event = np.r_[lives[failed], running], np.r_[ones, 0 * count]
    return pml.Lifetimes(times, event, count=np.r_[ones, count])


def of_posterior(task):
    number, samples = task
    label, shapes, fleet, failures = DESIGNS[number]
    law, rng, rows = law_for(*DESIGNS[number]), np.random.default_rng([24, number]), []
    for seed in range(samples):
        data = watched(law, FLEETS[fleet], 1, rng)
        posterior = pml.sample(data, label, seed=seed, chains=2, draws=500, progress=False)
        rows.append(posterior.b_life(10).to_numpy()[0] / law.b_life(10))
    estimate, lower, upper = np.transpose(rows)
    misses = f"{100 * np.mean(lower > 1):.1f} / {100 * np.mean(upper < 1):.1f}"
    return f"{label} {shapes}, {fleet}, {failures}: {np.median(estimate):.2f}; {misses}"


def of_analysis(task):
    number, seed = task
    label, shapes, fleet, failures = UNKNOWN[number]
    law = law_for(*UNKNOWN[number])
    data = watched(law, FLEETS[fleet], 3, np.random.default_rng([25, number, seed]))
    found = pml.analyze(data, seed=seed, progress=False)
    estimate, lower, _ = found.b_life(10, side="lower").to_numpy()[0] / law.b_life(10)
    return {
        "truth": label,
        "design": f"{shapes}, {fleet}, {failures}",
        "bound too high": lower > 1,
        "not Weibull": found.recommended != "Weibull",
        "bound": lower,
        "estimate": estimate,
        "error factor": max(estimate, 1 / estimate),
    }


def of_large_sample(task):
    label, seed = task
    lives = pml.family(label).freeze(**LARGE[label]).rvs(500, np.random.default_rng([26, seed]))
    found = pml.analyze(lives, seed=seed, progress=False)
    gap = found.ranking.at[found.recommended, "aic"] - found.ranking.at[label, "aic"]
    behind = found.ranking.at["Weibull", "aic"] - found.ranking.at[label, "aic"]
    return f"{label}: {found.recommended}, whose AIC is {gap:+.1f} from it; Weibull's {behind:+.1f}"


def quietly():
    # Short chains and very few failures warn, and every sample is counted.
    warnings.simplefilter("ignore", pml.LifedistWarning)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["posterior", "analysis", "large"])
    parser.add_argument("--samples", type=int, default=500, help="for each posterior's design")
    parser.add_argument("--fleets", type=int, default=60, help="for each design of analyze")
    parser.add_argument("--family", help="only this family's posteriors")
    options = parser.parse_args()
    with multiprocessing.get_context("spawn").Pool(initializer=quietly) as pool:
        if "posterior" in options.parts:
            print("median B10 over the truth; per cent with the lower end too high / upper too low")
            chosen = [i for i, design in enumerate(DESIGNS) if options.family in (None, design[0])]
            for line in pool.imap(of_posterior, [(i, options.samples) for i in chosen]):
                print(line, flush=True)
        if "analysis" in options.parts:
            tasks = [(i, seed) for i in range(len(UNKNOWN)) for seed in range(options.fleets)]
            rows = pd.DataFrame(pool.map(of_analysis, tasks, 5))
            figures = dict.fromkeys(rows.columns[2:4], "mean")
            figures |= dict.fromkeys(rows.columns[4:], "median")
            for keys in ["truth", "design"], ["truth"]:
                print(rows.groupby(keys).agg(figures).round(3).to_string(), flush=True)
        if "large" in options.parts:
            for line in pool.imap(of_large_sample, [(k, seed) for k in LARGE for seed in range(3)]):
                print(line, flush=True)


if __name__ == "__main__":
    main()
