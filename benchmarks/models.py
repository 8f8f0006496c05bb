"""The data and PyMC models of the speed benchmark. As a script, one timed job of a new process.

A peer has the priors that `sample` would choose. A censored Weibull is written in two ways: with
`pm.Censored`, as is usual, and with the survivors in a `pm.Potential`, which is faster.
"""

import sys

import numpy as np

SLOPES = np.array([0.5, -0.3, 0.2])


def censored_weibull(rows, log_scale=0.0):
    rng = np.random.default_rng(1)
    lives = 100 * np.exp(log_scale) * rng.weibull(1.5, rows)
    limits = rng.uniform(0, 250, rows)
    return np.minimum(lives, limits), lives <= limits


def regression(rows):
    x = np.random.default_rng(2).normal(size=(rows, len(SLOPES)))
    return *censored_weibull(rows, x @ SLOPES), x


def typical_log_life(times, failed):
    return np.log(times).mean() - np.log(failed.mean())


def etiitlhl_by_hand(xp, x, delta, gamma):
    """The ETIITLHL log-density as one would write it for a single job."""
    half = gamma * x / 2
    log_cosh = half + xp.log1p(xp.exp(-2 * half)) - np.log(2)
    return xp.log(delta * gamma) + xp.log(xp.tanh(half)) - 2 * delta * log_cosh


def custom_etiitlhl(times):
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        delta = pm.LogNormal("delta", 0, 1.5)
        gamma = pm.LogNormal("gamma", -np.log(times).mean(), 2)
        pm.CustomDist(
            "life", delta, gamma, logp=lambda *a: etiitlhl_by_hand(pt, *a), observed=times
        )
    return model


def built_in_weibull(times, failed, x=None):
    import pymc as pm

    with pm.Model() as model:
        shape = pm.LogNormal("shape", 0, 1.5)
        scale = pm.LogNormal("scale", typical_log_life(times, failed), 2)
        scales = scale, scale
        if x is not None:
            slopes, x = pm.Normal("slopes", 0, 2.5, size=x.shape[1]), x - x.mean(axis=0)
            scales = [scale * pm.math.exp(x[rows] @ slopes) for rows in (failed, ~failed)]
        pm.Weibull("failures", shape, scales[0], observed=times[failed])
        pm.Potential("survivors", -((times[~failed] / scales[1]) ** shape))
    return model


def censored_built_in_weibull(times, failed, x=None):
    """The same as one variable, which is what a family with `observed=` lifetimes stands for."""
    import pymc as pm

    with pm.Model() as model:
        shape = pm.LogNormal("shape", 0, 1.5)
        scale = pm.LogNormal("scale", typical_log_life(times, failed), 2)
        if x is not None:
            slopes = pm.Normal("slopes", 0, 2.5, size=x.shape[1])
            scale = scale * pm.math.exp((x - x.mean(axis=0)) @ slopes)
        upper = np.where(failed, np.inf, times)
        pm.Censored("life", pm.Weibull.dist(shape, scale), None, upper, observed=times)
    return model


def with_our_family(label, times, failed):
    import pymc as pm

    import pm_lifedist as pml

    family = pml.family(label)
    with pm.Model() as model:
        values = {}
        for p in family.parameters:
            if p.name == "scale":
                values[p.name] = pm.LogNormal(p.name, typical_log_life(times, failed), 2)
            elif p.domain == "positive":
                values[p.name] = pm.LogNormal(p.name, 0, 1.5 if label == "Weibull" else 1)
            else:
                values[p.name] = pm.Beta(p.name, 2, 2)
        family("life", **values, observed=pml.Lifetimes(times, failed))
    return model


def posterior_in_a_new_process(path, job, *steps):
    times, failed = np.load(path)
    failed = failed > 0
    if job == "sample":
        import pm_lifedist as pml

        return pml.sample(pml.Lifetimes(times, failed), "Weibull", seed=1, progress=False)
    import pymc as pm
    from pymc.model.transform.optimization import freeze_dims_and_data

    peers = {"built-in": built_in_weibull, "censored": censored_built_in_weibull}
    model = peers[job](times, failed) if job in peers else with_our_family(job, times, failed)
    with freeze_dims_and_data(model) if "frozen" in steps else model:
        return pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, progressbar=False)


if __name__ == "__main__":
    posterior_in_a_new_process(*sys.argv[1:])
