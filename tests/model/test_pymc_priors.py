"""A PyMC prior gives SciPy's numbers, whether or not its graph can be translated."""

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, stats

import pm_lifedist as pml

TIMES = np.array([0.6, 1.1, 1.9, 2.4, 4.0])
PRIORS = {
    "translated": (pm.Gamma.dist(4, 3), stats.gamma(4, scale=1 / 3)),
    "interpreted": (pm.SkewNormal.dist(mu=1, sigma=1, alpha=3), stats.skewnorm(3, 1, 1)),
}


@pytest.mark.parametrize(("dist", "reference"), PRIORS.values(), ids=PRIORS)
def test_the_map_is_scipys(dist, reference):
    def log_density(scale):
        return reference.logpdf(scale) + stats.expon.logpdf(TIMES, scale=scale).sum()

    best = optimize.minimize_scalar(lambda scale: -log_density(scale), (1, 2), tol=1e-10).x
    fit = pml.fit(TIMES, "Exponential", "map", priors={"scale": dist})
    assert fit.params["scale"] == pytest.approx(best, rel=1e-6)


def test_a_map_on_a_kink_of_the_prior_still_optimises_the_other_parameters():
    motors, lasso = pml.datasets.load("motor_insulation"), {"temp": pm.Laplace.dist(0, 1e-4)}
    with pytest.warns(pml.FitWarning):
        fit = pml.fit(motors, "Weibull", "map", formula="temp", priors=lasso)
    assert fit.params == pytest.approx(pml.fit(motors, "Weibull", "map").params, rel=0.005)
