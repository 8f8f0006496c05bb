"""Evenly scattered points, from which to start descents."""

import functools

import numpy as np
from scipy.stats import qmc

from pm_lifedist._numerics.namespace import Floats


@functools.cache
def scattered(size: int, count: int) -> Floats:
    """The origin, then Sobol points in [-1, 1]. They are the same in every run."""
    points = qmc.Sobol(size, rng=0).random_base2(int(np.ceil(np.log2(max(count, 2)))))
    return np.vstack([np.zeros(size), 2 * points - 1])[:count]
