"""How often each end of a 95% interval for B10 or B1 misses, by method. It should be 2.5%.

    python benchmarks/bound_coverage.py [--law Weibull] [--design "n = 5"] [--percent 50]

It prints the table in docs/bounds.md, and takes about fifteen minutes on one core.
"""

import argparse
import itertools
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

import pm_lifedist as pml
from pm_lifedist._inference.bounds.calibration import MULTIPLES, SimulatedRoots
from pm_lifedist._inference.bounds.signed_root import SignedRoots
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.wald import linearised
from pm_lifedist._inference.posterior.importance import importance_sample
from pm_lifedist._model.model import Model
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._predict.answers.predictor import draws_of
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import of_law
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_with_fixed_limits

LAWS = {
    "Weibull": {"shape": 2.0, "scale": 1000.0},
    "LogNormal": {"mu": 7.0, "sigma": 0.8},
    "ETIITLHL": dict(zip(pml.family("ETIITLHL").parameter_names, (1.5, 0.5), strict=True)),
}
# Units, and the failures expected by the age at which a censored test ends.
DESIGNS = {f"n = {n}": (n, None) for n in (5, 10, 20, 50)}
DESIGNS |= {f"{failures} of 200": (200, failures) for failures in (3, 5, 10, 20)}
SIDES, TAIL = ("lower", "upper"), 0.025

SAMPLES, PIVOT_SAMPLES, PIVOT_CALIBRATIONS = 1000, 4000, 10
CHECKED = 3
# No calibration is run where the true value's root is nearer 0 than these, which lie well inside
# any calibrated bound. The progress lines give the least roots that did miss, as a check.
SURELY_INSIDE, SURELY_INSIDE_WITH_FEW, FEW = 1.5, 1.2, 5
SURELY_INSIDE_BELOW = {"ETIITLHL": 0.9}  # Its lower bounds can lie well within the profile's.


def draw_samples(law, units, failures, count, rng):
    end = np.inf if failures is None else law.ppf(failures / units)
    return [pml.Lifetimes(np.minimum(t, end), t <= end) for t in law.rvs((count, units), rng)]


def compact(samples):
    """The same samples, with the survivors of each on one row."""
    width = max(data.n_failures for data in samples) + 1
    if width > len(samples[0]):
        return samples
    result = []
    for data in samples:
        first = np.argsort(data.lower)[:width]
        count = np.append(np.ones(width - 1), len(data) - width + 1)
        result.append(pml.Lifetimes(data.lower[first], data.event[first], count=count))
    return result


def life_at(percent):
    return of_law(pml.FrozenLaw.b_life, np.array([percent]), None)


def misses_by_area(areas):
    """From each sample's tail area below the truth, to its misses by side."""
    return np.column_stack([areas < TAIL, areas > 1 - TAIL])


def wald_misses(space, samples, fits, percent, truth):
    """A sample with no Wald interval counts as no miss."""
    points, statuses, hess = fits
    has = (statuses == "converged") & np.array([data.n_failures > 0 for data in samples])
    nearby = linearised(life_at(percent), space, samples[0], points[has], np.linalg.inv(hess[has]))
    ends, misses = nearby.intervals(1 - 2 * TAIL)[:, 0], np.zeros((len(samples), 2), dtype=bool)
    misses[has] = np.column_stack([ends[:, 1] > truth, ends[:, 2] < truth])
    return misses


def calibrated_areas(profiles, samples, places):
    """A bound misses when the truth's calibrated tail area, which is quicker, is under 2.5%."""
    space, roots = profiles.objective.space, places.height
    failures = np.array([data.n_failures for data in samples])
    inside = np.where(failures <= FEW, SURELY_INSIDE_WITH_FEW, SURELY_INSIDE)
    inside = np.where(roots < 0, SURELY_INSIDE_BELOW.get(space.family.label, inside), inside)
    areas = np.where(failures == 0, np.exp(-(roots**2) / 2), 0.5)
    near = np.flatnonzero((np.abs(roots) > inside) & (failures > 0))
    expected = np.sign(roots) * np.maximum(-special.ndtri(TAIL), np.abs(roots) / MULTIPLES.max())
    each = np.repeat(near, len(MULTIPLES))
    targets = np.outer(expected[near], MULTIPLES).ravel()
    laws = profiles.ends(each, 0 * each, targets, tolerance=0.02)[1].point
    for i, own in zip(near, np.split(laws, len(near)), strict=True):
        rng = np.random.default_rng(i)
        plan = plan_with_fixed_limits(Cohort.of(ModelDraws.at_points(space, own, samples[i])), rng)
        replicates = SimulatedRoots(profiles, 0, plan, own, rng)
        areas[i] = replicates.tail_area(places[np.array([i])], np.sign(roots[i]))
    return np.where(roots < 0, areas, 1 - areas)


def check_against_public(label, samples, areas, percent, truth):
    """Compute the bounds of a few clear misses and near hits, as a user would."""
    tails, agree = np.minimum(areas, 1 - areas), []
    misses, hits = tails < 0.8 * TAIL, (tails > 1.2 * TAIL) & (tails < 3 * TAIL)
    for i in [*np.flatnonzero(misses)[:CHECKED], *np.flatnonzero(hits)[:CHECKED]]:
        side = SIDES[int(areas[i] > 0.5)]
        fit = pml.fit(samples[i], label)
        table = fit.b_life(percent, 1 - TAIL, method="calibrated", side=side, seed=i)
        agree.append((table["lower"].item() <= truth <= table["upper"].item()) == hits[i])
    print(f"  b_life agrees on {sum(agree)} of {len(agree)}", file=sys.stderr)


def pivot_misses(label, space, samples, points, roots, percent):
    """The root of a complete Weibull or LogNormal sample has one law, whatever the parameters.

    So the root at one sample's calibrated bound serves any other. A few are used in turn.
    """
    few = samples[:PIVOT_CALIBRATIONS]
    tables = [
        pml.fit(data, label).b_life(percent, 1 - 2 * TAIL, method="calibrated", seed=i)
        for i, data in enumerate(few)
    ]
    profiles = SignedRoots(likelihood(space, few), points[: len(few)], life_at(percent), few[0])
    bounds = np.ravel([table[list(SIDES)] for table in tables])
    sample, result = np.arange(len(few)).repeat(2), np.zeros(len(bounds), dtype=int)
    at_bounds = profiles.at(sample, result, profiles.positions_of(bounds, result)).height
    critical = at_bounds.reshape(-1, 2)[np.arange(len(samples)) % len(few)]
    return np.column_stack([roots < critical[:, 0], roots > critical[:, 1]])


def posterior_areas(label, samples, percent, truth):
    """The default posterior's probability below the truth: by importance sampling, or else NUTS."""
    model, areas = Model(pml.family(label)), []
    for seed, data in enumerate(samples):
        posterior = importance_sample(model.priors_for(data), data, seed)
        posterior = posterior or pml.sample(data, label, seed=seed, draws=500, progress=False)
        areas.append(np.mean(life_at(percent)(draws_of(posterior)) < truth))
    return np.array(areas)


def likelihood_misses(label, samples, percent, truth, is_pivot):
    space = Model(pml.family(label)).space(samples[0])
    fits = estimate_each(space, "mle", samples)
    # As in a single fit, scattered starts check a law that often has its maximum at a limit.
    restarts = 6 * (label == "ETIITLHL")
    profiles = SignedRoots(
        likelihood(space, samples), fits[0], life_at(percent), samples[0], restarts
    )
    every = np.arange(len(samples))
    places = profiles.at(every, 0 * every, np.full(len(every), np.log(truth)))
    roots = places.height
    assert np.isfinite(roots).all()
    if is_pivot:
        calibrated = pivot_misses(label, space, samples, fits[0], roots, percent)
    else:
        areas = calibrated_areas(replace(profiles, restarts=0), samples, places)
        check_against_public(label, samples, areas, percent, truth)
        calibrated = misses_by_area(areas)
    least = [f"{np.abs(roots[missed]).min(initial=np.inf):.2f}" for missed in calibrated.T]
    print(f"  least roots that missed: {' / '.join(least)}", file=sys.stderr)
    return {
        "Wald": wald_misses(space, samples, fits, percent, truth),
        "profile": misses_by_area(special.ndtr(roots)),
        "calibrated": calibrated,
    }


def run(label, design, percent, only):
    """The percentage of misses for each method, by side."""
    rng = np.random.default_rng([list(LAWS).index(label), list(DESIGNS).index(design)])
    law, (units, failures) = pml.family(label).freeze(**LAWS[label]), DESIGNS[design]
    percent = percent or (10.0 if failures is None else 1.0)
    print(f"{label}, {design}, B{percent:g}", file=sys.stderr)
    is_pivot = failures is None and label != "ETIITLHL"
    count, truth = PIVOT_SAMPLES if is_pivot else SAMPLES, law.b_life(percent)
    samples, misses = compact(draw_samples(law, units, failures, count, rng)), {}
    if only != "posterior":
        misses |= likelihood_misses(label, samples, percent, truth, is_pivot)
    if only != "likelihood":
        misses["posterior"] = misses_by_area(
            posterior_areas(label, samples[:SAMPLES], percent, truth)
        )
    cells = {name: "{:.1f} / {:.1f}".format(*100 * m.mean(axis=0)) for name, m in misses.items()}
    print(f"  {cells}, after {time.process_time():.0f} s", file=sys.stderr)
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--law", nargs="+", choices=LAWS, default=list(LAWS))
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--percent", type=float, help="by default 10, or 1 under censoring")
    parser.add_argument("--only", choices=["likelihood", "posterior"])
    options = parser.parse_args()
    # Many of these small samples have no regular maximum, or next to no failures, and say so.
    warnings.simplefilter("ignore", pml.LifedistWarning)
    cases = itertools.product(options.law, options.design)
    results = pd.DataFrame({case: run(*case, options.percent, options.only) for case in cases})
    print("Lower bound too high / upper bound too low, in per cent")
    print(results.T.to_string())


if __name__ == "__main__":
    main()
