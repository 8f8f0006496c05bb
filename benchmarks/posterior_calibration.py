"""Simulation-based calibration: true values drawn from the prior must rank uniformly."""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import pm_lifedist as pml

# Each positive parameter's prior is this 95% range. The others keep their defaults, which do not
# depend on the data either.
RANGE = (0.5, 3.0)
FAMILIES = ["Topp-Leone", "ETIITLHL", "HLUG-TI", "T-UEHL", "TIIEHL-TL-WL"]
PRIORS = {
    "positive": stats.lognorm(np.log(6) / (2 * stats.norm.ppf(0.975)), scale=np.sqrt(1.5)),
    "unit": stats.beta(2, 2),
    "signed": stats.uniform(-1, 2),
}
UNITS, KEPT = 30, 49


def one_sample(family, censored, rng):
    """Each true parameter's rank among thinned draws, as a uniform number, and the divergences."""
    truth = {p.name: PRIORS[p.domain].rvs(random_state=rng) for p in family.parameters}
    lives = family.freeze(**truth).rvs(UNITS, rng)
    limits = rng.uniform(0, 2 if family.label == "ETIITLHL" else 1, UNITS) + 0.2
    limits = limits if censored else np.inf
    posterior = pml.sample(
        pml.Lifetimes(np.minimum(lives, limits), lives <= limits),
        family,
        {p.name: RANGE for p in family.parameters if p.domain == "positive"},
        seed=int(rng.integers(2**31)),
        draws=5 * KEPT,
        tune=150,
        chains=2,
    )
    draws = posterior.idata["posterior"]
    ranks = [(draws[name].to_numpy().ravel()[::10] < value).sum() for name, value in truth.items()]
    return (np.array(ranks) + rng.random(len(ranks))) / (KEPT + 1), posterior.divergences


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=150)
    parser.add_argument("--figure", type=Path, default=Path("docs/images/calibration.png"))
    options = parser.parse_args()
    # The chains are short on purpose, and divergences are counted below.
    warnings.simplefilter("ignore", pml.SamplingWarning)
    figure, grid = plt.subplots(
        2, 5, figsize=(12, 5), sharex=True, sharey=True, layout="constrained"
    )
    band, levels = stats.kstwo.ppf(0.95, options.samples), np.linspace(0, 1, 101)
    for (censored, column), axes in np.ndenumerate(grid):
        family, rng = pml.family(FAMILIES[column]), np.random.default_rng([censored, column])
        results = [one_sample(family, censored, rng) for _ in range(options.samples)]
        ranks, divergences = map(np.array, zip(*results, strict=True))
        title, p_values = family.label + ", censored" * censored, []
        axes.axhspan(-band, band, color="0.9")
        for name, values in zip(family.parameter_names, ranks.T, strict=True):
            axes.plot(levels, (values[:, None] <= levels).mean(axis=0) - levels, label=name)
            p_values.append(f"{name} {stats.kstest(values, 'uniform').pvalue:.2f}")
        axes.set(title=title, ylim=(-2 * band, 2 * band))
        axes.legend(ncols=2, fontsize="small", loc="lower center", frameon=False)
        print(
            f"{title}: KS p-values {', '.join(p_values)}; {divergences.sum()} divergences",
            flush=True,
        )
    figure.supxlabel("rank of the true value among the posterior draws, from 0 to 1")
    figure.supylabel("share of ranks below, less the uniform share", fontsize="medium")
    figure.savefig(options.figure, dpi=90)


if __name__ == "__main__":
    main()
