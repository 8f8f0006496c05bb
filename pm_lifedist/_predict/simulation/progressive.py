"""Samples under progressive type-II censoring."""

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._numerics.namespace import NUMPY, Floats, Indices


def progressive_samples(law: BoundLaw, removed: Indices, uniform: Floats) -> list[Lifetimes]:
    """A test for each row of uniform numbers, which has one for each failure.

    Between failures the cumulative hazard gains an exponential variate over the number at risk.
    """
    at_risk = np.cumsum(removed[::-1] + 1)[::-1]
    log_sf = np.cumsum(np.log1p(-np.maximum(uniform, 2.0**-54)) / at_risk, axis=1)
    with np.errstate(all="ignore"):
        times = law.quantile(NUMPY.log1mexp(log_sf) - log_sf)
    if not np.isfinite(times).all():
        raise ModelError("some units never fail, so a test that waits for a failure may never end")
    return [Lifetimes.from_progressive(row, removed) for row in np.maximum(times, 1e-307)]
