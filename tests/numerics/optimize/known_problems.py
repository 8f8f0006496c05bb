"""Small minimisation problems for the optimiser's tests."""

import numpy as np
from scipy import optimize

from pm_lifedist._numerics.domains import POSITIVE
from pm_lifedist._numerics.jet import Jet
from pm_lifedist._numerics.optimize.newton import descend
from pm_lifedist._numerics.optimize.problem import Variable


class Formula:
    """A `Problem` from `formula(sample, *coordinates)`, whose variables are named a, b, c."""

    def __init__(self, formula, size, n_samples=1, reach=30.0):
        self.formula, self.n_samples, self.space = formula, n_samples, self
        self.variables = tuple(Variable(name, POSITIVE) for name in "abcde"[:size])
        self.reach = np.full(size, reach)
        self.evaluated = []

    def derivatives(self, points, sample):
        self.evaluated.append(points.copy())
        count, size = points.shape
        jet = self.formula(sample, *(Jet.variable(i, x) for i, x in enumerate(points.T)))
        grad, hess = np.zeros((count, size)), np.zeros((count, size, size))
        for i, slope in jet.grad.items():
            grad[:, i] = slope
        for (i, j), curvature in jet.hess.items():
            hess[:, i, j] = hess[:, j, i] = curvature
        return np.where(np.isfinite(jet.value), jet.value, np.inf), grad, hess


class Rosenbrock(Formula):
    """With SciPy's own derivatives."""

    def __init__(self, size):
        super().__init__(None, size)

    def derivatives(self, points, sample):
        parts = optimize.rosen, optimize.rosen_der, optimize.rosen_hess
        return tuple(np.array([part(point) for point in points]) for part in parts)


def from_starts(problem, *starts, **options):
    """A descent from each start, all on the first sample."""
    return descend(problem, np.array(starts, dtype=float), np.zeros(len(starts), int), **options)
