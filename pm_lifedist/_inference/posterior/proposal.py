"""Normal and Student's t laws that approximate a posterior, and their importance ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.newton import Runs

if TYPE_CHECKING:
    from scipy.stats._multivariate import multi_rv_frozen

# Student's t with this many degrees of freedom has heavier tails than a skewed posterior.
FREEDOM = 4


def log_masses(modes: Runs) -> Floats:
    """The log of each regular mode's mass by a normal approximation, relative to the largest."""
    log_mass = -modes.value - np.linalg.slogdet(modes.hess)[1] / 2
    return log_mass - log_mass.max(initial=-np.inf)


@dataclass(frozen=True)
class Proposal:
    """A mixture of distributions over the coordinates. Often it has just one component."""

    components: Sequence[multi_rv_frozen]
    weights: Sequence[float] = (1.0,)

    @classmethod
    def around(cls, modes: Runs) -> Proposal:
        """A t law at each posterior mode."""
        components = [
            stats.multivariate_t(point, np.linalg.inv(hess), FREEDOM, allow_singular=True)
            for point, hess in zip(modes.point, modes.hess, strict=True)
        ]
        # The approximate masses may be far out, so the weights go halfway to equal shares.
        return cls(components, special.softmax(log_masses(modes) / 2))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """A row of coordinates for each draw."""
        if len(self.components) == 1:
            return self.components[0].rvs(count, rng).reshape(count, -1)
        pairs = zip(self.components, rng.multinomial(count, self.weights), strict=True)
        return rng.permutation(np.vstack([law.rvs(n, rng).reshape(n, -1) for law, n in pairs if n]))

    def _log_terms(self, points: Floats) -> Floats:
        log_densities = np.column_stack([law.logpdf(points) for law in self.components])
        return log_densities + np.log(self.weights)

    def log_ratios(self, objective: Objective, points: Floats) -> Floats:
        """The log of the posterior's density over the proposal's, up to a constant."""
        log_posterior = -objective(points, np.zeros(len(points), dtype=int))
        return log_posterior - np.logaddexp.reduce(self._log_terms(points), axis=1)

    def shares(self, points: Floats) -> Floats:
        """For each component, the share of the points that most probably came from it."""
        nearest = self._log_terms(points).argmax(axis=1)
        return np.bincount(nearest, minlength=len(self.components)) / len(points)


def relative_to_largest(log_ratios: Floats) -> Floats:
    """Log ratios of at most 0, and not so small that their exponentials underflow."""
    return np.maximum(log_ratios - log_ratios.max(), -700)
