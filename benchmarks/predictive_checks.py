"""How often the posterior check fails a right model, and how often it catches a wrong one.

    python benchmarks/predictive_checks.py [--samples 500] [--only interval]

It prints the tables in docs/measurements.md, and takes about an hour on two cores. It asks a
check's questions without simulating its replicates, on which they do not depend.
"""

import argparse
import logging
import time
import warnings
import zlib
from collections import Counter
from functools import partial

import loky
import numpy as np
import pandas as pd
from scipy import optimize

import pm_lifedist as pml
from pm_lifedist._inference.posterior.result import sample_of
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._predict.checks.excess import excess
from pm_lifedist._predict.checks.questions.covariates import covariates_of
from pm_lifedist._predict.checks.questions.examination import examine
from pm_lifedist._predict.simulation.inferred_plan import Cohort

SIZES = (20, 50, 200)
SHORT_RUN = {"chains": 2, "draws": 600, "tune": 250}
LAWS = {
    "Weibull": (2.0, 1000.0),
    "LogNormal": (7.0, 0.8),
    "ETIITLHL": (1.5, 0.5),
    "HLUG-TI": (1.0, 0.5, 1.5),
}


def frozen(label):
    family = pml.family(label)
    return family.freeze(**dict(zip(family.parameter_names, LAWS[label], strict=True)))


def censored(lives, ends, **columns):
    return pml.Lifetimes(np.minimum(lives, ends), lives <= ends, **columns)


def between(lives, inspections):
    """`inspections` has a row of ages for each unit."""
    ages = np.pad(inspections, [(0, 0), (1, 1)], constant_values=(0, np.inf))
    units, gap = np.arange(len(lives)), (ages < lives[:, None]).sum(axis=1)
    return pml.Lifetimes.from_intervals(ages[units, gap - 1], ages[units, gap])


# Right models. Each way of watching gives the data, and the formula that is true of them.


def complete(law, n, rng):
    return pml.Lifetimes(law.rvs(n, rng)), None


def right_censored(law, n, rng):
    return censored(law.rvs(n, rng), law.ppf(rng.uniform(0.3, 0.99, n))), None


def shared_intervals(law, n, rng):
    return between(law.rvs(n, rng), np.tile(law.ppf(np.arange(1, 8) / 8), (n, 1))), None


def own_intervals(law, n, rng):
    return between(law.rvs(n, rng), law.ppf(np.sort(rng.random((n, 6))))), None


def progressive(law, n, rng):
    running, times = np.sort(law.rvs(n, rng)), []
    removed = (np.arange(4 * n // 5) % 4 == 0) * 1
    for count in removed:
        times.append(running[0])
        running = np.delete(running[1:], rng.choice(len(running) - 1, count, replace=False))
    return pml.Lifetimes.from_progressive(times, removed), None


def late_entry(law, n, rng):
    before = rng.uniform(0, 0.6, n)
    lives, ends = law.ppf(rng.uniform(before, 1)), law.ppf(rng.uniform((1 + before) / 2, 1))
    return censored(lives, ends, entry=law.ppf(before)), None


def censoring_follows_x(law, n, rng):
    x = rng.normal(size=n)
    lives, ends = np.exp(1.5 * x) * [law.rvs(n, rng), rng.uniform(0, 2.2 * law.median(), n)]
    return censored(lives, ends, covariates={"x": x, "z": np.arange(n) % 2}), "x"


def fifty_spare_columns(law, n, rng):
    kinds = [
        lambda: rng.normal(size=n),
        lambda: rng.lognormal(0, 2, n),
        lambda: rng.random(n) < 0.15,
        lambda: rng.choice(list("ABCDE"), n, p=[0.5, 0.3, 0.1, 0.05, 0.05]),
        lambda: rng.integers(n // 4, size=n).astype(str),
    ]
    data, _ = right_censored(law, n, rng)
    columns = {f"c{i}": kinds[i % len(kinds)]() for i in range(50)}
    return pml.Lifetimes(data.time, data.event, covariates=columns), None


def rounded_up(law, n, rng):
    return censored(np.ceil(law.rvs(n, rng) / law.median() * 10), 15), None


def right_truncated(law, n, rng):
    share = rng.uniform(0.2, 0.95, n)
    return pml.Lifetimes(law.ppf(share * rng.random(n)), latest=law.ppf(share)), None


def two_modes(n, rng):
    """A fifth of the causes are not recorded."""
    lives = np.array([3 * rng.weibull(0.8, n), rng.weibull(4, n)])
    life, ends = lives.min(axis=0), rng.uniform(0.5, 2, n)
    is_known = (life <= ends) & (rng.random(n) < 0.8)
    cause = np.where(is_known, np.array(["a", "b"])[lives.argmin(axis=0)], None)
    return censored(life, ends, cause=cause), None


def some_never_fail(n, rng):
    lives = np.where(rng.random(n) < 0.3, np.inf, rng.weibull(2, n))
    return censored(lives, rng.uniform(1, 4, n)), None


OTHER_MODELS = {
    "LogNormal, censoring follows x": (
        "LogNormal",
        partial(censoring_follows_x, frozen("LogNormal")),
    ),
    "two competing modes": ("competing(a=Weibull, b=Weibull)", two_modes),
    "a share that never fails": ("with_cure(Weibull)", some_never_fail),
}
FOR_EVERY_LAW = [right_censored, shared_intervals, progressive, late_entry]
FOR_WEIBULL = [complete, own_intervals, censoring_follows_x, fifty_spare_columns]
FOR_WEIBULL += [rounded_up, right_truncated]

# Truths to which a Weibull law is fitted.

WRONG_LAWS = {
    "lognormal": lambda n, rng: rng.lognormal(0, 1, n),
    "bathtub": lambda n, rng: np.minimum(4 * rng.weibull(0.5, n), rng.weibull(5, n)),
    "a weak batch of 30%": lambda n, rng: rng.weibull(3, n) / (1 + 3 * (rng.random(n) < 0.3)),
    "30% never fail": lambda n, rng: np.where(rng.random(n) < 0.3, np.inf, rng.weibull(2, n)),
}
# The lives given x and z, the formula that is fitted, and the column that the verdict should name.
WRONG_FORMULAS = {
    "z is left out": (lambda x, z, rng: np.exp(0.7 * z) * rng.weibull(2, len(x)), "x", "z"),
    "the shape differs by z": (lambda x, z, rng: rng.weibull(1.2 + 1.8 * z), "x + z", "z"),
    "curved in x": (lambda x, z, rng: np.exp(0.3 * x**2) * rng.weibull(2, len(x)), "x", "x"),
}


def wrong_law(name, is_censored):
    lives = WRONG_LAWS[name]
    many = lives(100_000, np.random.default_rng(0))
    longest = optimize.brentq(lambda top: np.minimum(many / top, 1).mean() - 0.5, 1e-3, 1e3)

    def sample(n, rng):
        ends = rng.uniform(0, longest, n) if is_censored else 3 if np.isinf(many).any() else np.inf
        return censored(lives(n, rng), ends), None

    return sample


def wrong_formula(name, n, rng):
    rest, formula, _ = WRONG_FORMULAS[name]
    x, z = rng.normal(size=n), np.arange(n) % 2
    lives = np.exp(0.5 * x) * rest(x, z, rng)
    ends = rng.uniform(0, 2.3 * np.median(lives), n)
    return censored(lives, ends, covariates={"x": x, "z": z}), formula


def family_posteriors(label, sample, n, rng, **sampler):
    while True:
        data, formula = sample(n, rng)
        seed = rng.integers(2**31)
        yield pml.sample(data, label, formula=formula, seed=seed, progress=False, **sampler)


def hierarchical_posteriors(n, rng):
    """Ten lots whose scales differ at random, and a load that is in the model."""
    import nutpie
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    lot, load = np.arange(n) % 10, rng.normal(size=n)
    with pm.Model() as model:
        offset = pm.HalfNormal("spread", 0.5) * pm.Normal("z", shape=10)
        line = pm.Normal("level", 0, 2) + pm.Normal("slope") * pm.Data("load", load)
        scale = np.exp(line + offset[pm.Data("lot", lot)])
        pml.Weibull("life", pm.LogNormal("shape", 0.5, 1), scale, observed=censored(load**2, 1))
    compiled = nutpie.compile_pymc_model(model)
    while True:
        lives = np.exp(0.5 * load + rng.normal(0, 0.4, 10)[lot]) * rng.weibull(2, n)
        pml.set_lifetimes("life", censored(lives, rng.uniform(0.5, 3, n)), model=model)
        compiled = compiled.with_data(**{x.name: x.get_value() for x in model.data_vars})
        options = {"seed": rng.integers(2**31), "target_accept": 0.9, "progress_bar": False}
        idata = nutpie.sample(compiled, chains=2, cores=1, **options)
        kept = {name: idata[name] for name in ("posterior", "sample_stats")}
        yield pml.from_pymc(model, arviz_adapter.container(kept))


def leaves(band):
    return bool(((band["excess"] < band["lower"]) | (band["excess"] > band["upper"])).any())


def run(name, n, posteriors, samples, with_bands):
    # The chains are short, and draws with a warning are checked like the rest.
    warnings.simplefilter("ignore", pml.SamplingWarning)
    rng, rows, named = np.random.default_rng([n, zlib.crc32(name.encode())]), [], Counter()
    for _, posterior in zip(range(samples), posteriors(n, rng), strict=False):
        draws = sample_of(posterior).draws
        covariates = covariates_of(draws)
        found = examine(cohort := Cohort.of(draws), covariates)
        rows.append({"failures": draws.data.n_failures, "fails": found.p_value < 0.05})
        if found.failed:
            columns = [question.subject for question in found.failed if question.subject]
            named.update((columns or [remedy.value for remedy in found.remedies] or [""])[:1])
        if with_bands:
            rows[-1]["by age"] = leaves(excess(cohort))
            for kind, column in {"by number": "c0", "by level": "c3"}.items():
                if column in covariates.others:
                    rows[-1][kind] = leaves(excess(cohort, covariates.others[column]))
    result = pd.DataFrame(rows).astype(float).mean().to_dict()
    print(f"{name}, {n} units: {result} {dict(named)}", flush=True)
    return result, named


def designs(samples):
    """By table, row and size: the arguments of `run`."""
    wrong = {
        f"{name}, {'half censored' if half else 'complete'}": wrong_law(name, half)
        for name in WRONG_LAWS
        for half in (False, True)
    } | {name: partial(wrong_formula, name) for name in WRONG_FORMULAS}
    for name, sample in wrong.items():
        for n in SIZES[1:]:
            posteriors = partial(family_posteriors, "Weibull", sample, **SHORT_RUN)
            yield "wrong", name, n, posteriors, samples, False
    for n in SIZES[1:]:
        yield "right", "a hierarchical model", n, hierarchical_posteriors, 2 * samples // 5, False
        for name, model in OTHER_MODELS.items():
            yield "right", name, n, partial(family_posteriors, *model, **SHORT_RUN), samples, False
    for i, label in enumerate(LAWS):
        for j, watch in enumerate(FOR_EVERY_LAW + FOR_WEIBULL * (label == "Weibull")):
            name = f"{label}, {watch.__name__.replace('_', ' ')}"
            posteriors = partial(
                family_posteriors, label, partial(watch, frozen(label)), **SHORT_RUN
            )
            # To save time, the other laws each go without one size, in turn.
            for n in SIZES if label == "Weibull" else np.delete(SIZES, (i + j) % 3).tolist():
                yield "right", name, n, posteriors, samples, label == "Weibull"


def print_tables(results):
    for table in dict.fromkeys(key[0] for key in results):
        cells = {}
        for (kind, name, n), (result, named) in results.items():
            if kind == "right":
                cell = f"{100 * result['fails']:.1f} ({result['failures']:.0f})"
            else:
                first = WRONG_FORMULAS[name][2] if name in WRONG_FORMULAS else None
                first = first or max(named, key=named.get, default="")
                share = named[first] / max(named.total(), 1)
                cell = f"{100 * result['fails']:.0f}; {first}, {100 * share:.0f}"
            if kind == table:
                cells.setdefault(name, {})[n] = cell
        print(f"\n{table} models")
        for name, row in cells.items():
            sizes = SIZES[table == "wrong" :]
            print(f"| {name} | {' | '.join(row.get(n, '') for n in sizes)} |")
    bands = pd.DataFrame([result for result, _ in results.values()]).filter(like="by ")
    if bands.size:
        print(f"\nThe plot's band is left:\n{(100 * bands.agg(['min', 'mean', 'max'])).round(1)}")


def print_time():
    rng = np.random.default_rng(1)
    for watch in (right_censored, own_intervals, censoring_follows_x, fifty_spare_columns):
        posterior = next(family_posteriors("Weibull", partial(watch, frozen("Weibull")), 2000, rng))
        posterior.check()
        started = time.perf_counter()
        posterior.check()
        print(
            f"A whole check on 2,000 rows, {watch.__name__}: {time.perf_counter() - started:.2f} s"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the designs' names")
    options = parser.parse_args()
    chosen = [d for d in designs(options.samples) if any(part in d[1] for part in options.only)]
    with loky.ProcessPoolExecutor(loky.cpu_count()) as workers:
        jobs = {design[:3]: workers.submit(run, *design[1:]) for design in chosen}
        results = {key: job.result() for key, job in jobs.items()}
    if results:
        print_tables(results)
    print_time()


if __name__ == "__main__":
    main()
