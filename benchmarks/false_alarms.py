"""Sound models under five samplers. Neither test of `from_pymc` may raise an alarm on any.

An alarm is a refusal, a withheld answer, or any warning but one on mixing or divergences.
"""

import argparse
import importlib.util
import logging
import sys
import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import pm_lifedist as pml

RNG = np.random.default_rng(1)
X, LOT = RNG.normal(size=80), np.arange(80) % 4
LIFE, END = 10 * np.exp(0.4 * X) * RNG.weibull(1.8, 80), RNG.uniform(4, 25, 80)
TIME, EVENT = np.minimum(LIFE, END), LIFE <= END
UPPER, DATA = np.where(EVENT, np.inf, TIME), pml.Lifetimes(TIME, EVENT)
MODELS = {}


def model(build):
    """A builder fills the current model, or returns another, or returns its `var_name`."""
    MODELS[build.__name__] = build
    return build


def shape_and_scale():
    return pm.LogNormal("shape", 0, 1), pm.LogNormal("scale", 2, 1)


# The manual's models.


@model
def fans():
    shape, scale = pm.LogNormal("shape", 0, 0.5), pm.LogNormal("scale", 10, 1)
    pml.Weibull("life", shape, scale, observed=pml.datasets.load("generator_fans"))


@model
def cracks():
    shape, scale = pm.LogNormal("shape", 0, 1), pm.LogNormal("scale", np.log(2000), 1)
    pml.Weibull("life", shape, scale, observed=pml.datasets.load("part_cracks"))


@model
def cracks_mixture():
    early = pm.Exponential.dist(scale=pm.LogNormal("early", 6, 1))
    worn = pm.LogNormal.dist(pm.Normal("mu", 7.5, 1), pm.HalfNormal("sigma"))
    either = pm.Mixture.dist(pm.Dirichlet("share", [1, 9]), [early, worn])
    pml.Censored("life", either, observed=pml.datasets.load("part_cracks"), expand_counts=False)


def motors(is_grouped):
    data = pml.datasets.load("motor_insulation")
    temp = data.covariates["temp"].to_numpy()
    x = 11604.5 / (pm.Data("temp", temp) + 273.15) - 11604.5 / (190 + 273.15)
    line = pm.Normal("level", np.log(2000), 1) + pm.Normal("energy", 1, 0.5) * x
    if is_grouped:
        pm.modelcontext(None).add_coord("groups", ["150", "170", "190", "220", "service"])
        offset = pm.HalfNormal("spread", 0.3) * pm.Normal("z", dims="groups")
        line += offset[pm.Data("group", np.unique(temp, return_inverse=True)[1])]
    pml.Weibull("life", pm.LogNormal("shape", np.log(2), 0.5), np.exp(line), observed=data)


MODELS |= {"motors": lambda: motors(False), "motors_grouped": lambda: motors(True)}


@model
def built():
    return pml.build_model(pml.datasets.load("weeks_50"), "ETIITLHL")


# Others.


@model
def pm_censored():
    shape, scale = shape_and_scale()
    scale = pm.Deterministic("each", scale * pt.exp(pm.Normal("slope") * pm.Data("x", X)))
    pm.Censored("life", pm.Weibull.dist(shape, scale), None, UPPER, observed=pm.Data("t", TIME))


@model
def centred_dated_lots():
    pm.modelcontext(None).add_coord("lot", pd.date_range("2024-01-01", periods=4)[::-1])
    mu = pm.Normal("mu", pm.Normal("typical", 2, 1), pm.Gamma("spread", 3, 6), dims="lot")
    pml.LogNormal("life", mu=mu[LOT], sigma=pm.HalfNormal("sigma"), observed=DATA)


@model
def zero_sum_lots():
    shape, scale = shape_and_scale()
    lots = pm.ZeroSumNormal("lots", 0.3, shape=4)
    pml.LogLogistic("life", shape=shape, scale=scale * pt.exp(lots[LOT]), observed=DATA)


@model
def correlated_slopes():
    spreads = pm.HalfNormal.dist(0.3)
    factor, *_ = pm.LKJCholeskyCov("factor", n=2, eta=4, sd_dist=spreads)
    effects = pm.Normal("mean", [2, 0], 1) + pm.Normal("z", shape=(4, 2)) @ factor.T
    pml.Weibull("life", 1.8, pt.exp(effects[LOT, 0] + effects[LOT, 1] * X), observed=DATA)


@model
def prior_as_potential():
    shape, scale = pm.Uniform("shape", 0.2, 8), pm.Uniform("scale", 1, 60)
    pm.Potential("jeffreys", -pt.log(shape) - pt.log(scale))
    pml.Weibull("life", shape, scale, observed=DATA)


@model
def constraint():
    shape, scale = shape_and_scale()
    pm.Potential("bounded", pt.switch(shape * scale < 1e6, 0, -np.inf))
    pml.Weibull("life", shape, scale, observed=DATA)


@model
def prior_on_b10():
    shape, scale = shape_and_scale()
    pm.Potential("expert", pm.logp(pm.LogNormal.dist(1, 0.5), scale * 0.105 ** (1 / shape)))
    pml.Weibull("life", shape, scale, observed=DATA)
    return "life"


@model
def with_measurements():
    shape, scale = shape_and_scale()
    pm.Normal("wear", 1 / scale, pm.HalfNormal("noise", 0.1), observed=0.1 + 0.02 * X[:10])
    pml.Weibull("life", shape, scale, observed=DATA)
    return "life"


@model
def with_prediction():
    shape, scale = shape_and_scale()
    pm.Weibull("next", shape, scale)
    pm.Weibull("life", shape, scale, observed=LIFE)


@model
def cycles():
    law = pm.Geometric.dist(pm.Beta("p", 1, 3))
    pm.Censored("life", law, None, 12, observed=np.minimum(np.ceil(LIFE), 12))


@model
def ordered_mixture():
    ordered = pm.distributions.transforms.ordered
    mu = pm.Normal("mu", [1, 3], 0.5, transform=ordered, initval=[1, 3])
    parts = pm.LogNormal.dist(mu, pm.HalfNormal("sigma"))
    pm.Mixture("life", pm.Dirichlet("share", [4, 4]), parts, observed=LIFE)


@model
def gamma_with_entry():
    shape, scale = shape_and_scale()
    data = pml.Lifetimes(TIME, EVENT, entry=TIME * 0.2 * (LOT == 0))
    pml.Censored("life", pm.Gamma.dist(shape, 1 / scale), observed=data)


@model
def custom():
    def logp(t, shape, scale):
        return pt.log(shape / t) + shape * pt.log(t / scale) - (t / scale) ** shape

    def logcdf(t, shape, scale):
        return pt.log1mexp(-((t / scale) ** shape))

    def random(shape, scale, rng, size):
        return scale * rng.weibull(shape, size)

    functions = {"logp": logp, "logcdf": logcdf, "random": random}
    pm.CustomDist("life", *shape_and_scale(), **functions, observed=LIFE)


@model
def many_units():
    data = pml.Lifetimes([1, 2, 3, 3], [1, 1, 1, 0], count=[2_000, 5_000, 8_000, 300_000])
    pml.Weibull("life", *shape_and_scale(), observed=data, expand_counts=False)


def drawn(sampler):
    common = {"random_seed": 1, "progressbar": False}
    if sampler == "advi":
        optimizer = pm.adam(learning_rate=0.01)
        return pm.fit(10_000, obj_optimizer=optimizer, **common).sample(500, random_seed=1)
    common |= {"chains": 2, "cores": 1, "compute_convergence_checks": False}
    if sampler == "smc":
        return pm.sample_smc(400, **common)
    return pm.sample(200, tune=200, nuts_sampler=sampler, **common)


def alarms_before_and_after_prediction(own, idata, var_name):
    found = alarms(own, idata, var_name)
    options = {"extend_inferencedata": True, "random_seed": 1, "progressbar": False}
    pm.sample_posterior_predictive(idata, own, **options)
    return found + alarms(own, idata, var_name)


def alarms(own, idata, var_name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            pml.from_pymc(own, idata, var_name).loo()
        except pml.LifedistError as error:
            return [str(error)]
    ours = [w for w in caught if issubclass(w.category, pml.LifedistWarning)]
    usual = [
        w for w in ours if w.category is pml.SamplingWarning and "lie far" not in str(w.message)
    ]
    return [str(w.message) for w in ours if w not in usual]


def main():
    samplers = ["pymc", "nutpie", "numpyro", "smc", "advi"]
    if not importlib.util.find_spec("numpyro"):
        samplers.remove("numpyro")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=list(MODELS), choices=list(MODELS))
    parser.add_argument("--samplers", nargs="+", default=samplers, choices=samplers)
    options = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    results = []
    for name in options.models:
        for sampler in options.samplers:
            with pm.Model() as own:
                returned = MODELS[name]()
            own, var_name = (returned, None) if isinstance(returned, pm.Model) else (own, returned)
            try:
                with own:
                    idata = drawn(sampler)
            except Exception as error:  # The sampler's own failure leaves nothing to test.
                print(f"{name}, {sampler}: not sampled ({error!r:.100})", flush=True)
                continue
            results.append(alarms_before_and_after_prediction(own, idata, var_name))
            print(f"{name}, {sampler}: {'; '.join(results[-1]) or 'quiet'}", flush=True)
    count = sum(map(bool, results))
    print(f"PyMC {pm.__version__}: {count} alarms in {len(results)} runs")
    sys.exit(bool(count))


if __name__ == "__main__":
    main()
