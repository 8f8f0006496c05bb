"""Compiled densities with known moments, and exact draws from them.

A learnt map conditions the narrower coordinate on the wider, so in each pair b is the narrower.
"""

import numpy as np

from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.tracing import TRACED_JETS, Graph
from pm_lifedist._numerics.jet import Jet

MEAN = np.array([1.0, -20.0, 300.0])
SPREAD = np.array([0.01, 1.0, 2.0])
CORRELATION = np.array([[1, 0.95, -0.5], [0.95, 1, -0.4], [-0.5, -0.4, 1]])
COVARIANCE = CORRELATION * np.outer(SPREAD, SPREAD)
PRECISION = np.linalg.inv(COVARIANCE)


def compiled(log_density, size):
    """`log_density(xp, *point)` as machine code, with its gradient."""
    graph = Graph()
    jet = log_density(TRACED_JETS, *(Jet.variable(i, graph.point(i)) for i in range(size)))
    return RowSums(graph, [jet.value, *(jet.grad[i] for i in range(size))])


def correlated_normal(xp, *point):
    gaps = [x - mean for x, mean in zip(point, MEAN, strict=True)]
    return sum(gaps[i] * gaps[j] * (-PRECISION[i, j] / 2) for i, j in np.ndindex(3, 3))


def banana(xp, a, b):
    """a is standard normal, and b is normal about a^2 / 4 with a standard deviation of 1/8."""
    return -a * a / 2 - 2 * (4 * b - a * a) ** 2


def banana_as_normal(points):
    a, b = points.T
    return np.c_[a, 2 * (4 * b - a * a)]


def banana_draws(rng, count):
    a, noise = rng.normal(size=(2, count))
    return np.c_[a, a * a / 4 + noise / 8]


def funnel(xp, a, b):
    """a is standard normal, and b is normal about 0 with a standard deviation of exp(a) / 10."""
    return -a * a / 2 - a - 50 * b * b * xp.exp(-2 * a)


def funnel_as_normal(points):
    a, b = points.T
    return np.c_[a, 10 * b * np.exp(-a)]


def funnel_draws(rng, count):
    a, noise = rng.normal(size=(2, count))
    return np.c_[a, noise * np.exp(a) / 10]
