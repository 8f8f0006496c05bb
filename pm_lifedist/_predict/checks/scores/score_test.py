"""A score test that needs only posterior draws.

Over data and parameters drawn together, a score T has mean 0 and variance V, the information. By
the law of total variance its posterior mean has variance V - Var(T | data). A direction that the
model has fitted is left with almost none, and drops out. Nothing is fitted again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from pm_lifedist._numerics.namespace import Floats

# With a smaller share of its variance left, a direction counts as fitted: the rest is mostly noise.
_LEAST_LEFT = 0.35
# The least share of a direction's information that must survive the intervals and truncation.
_LEAST_VISIBLE = 0.05
_COLLINEAR = 1e-4
_LARGEST_LOG_TILT = 30.0
_RAYS, _TYPICAL_LEVEL = 4000, 0.05


class ScoreTest(NamedTuple):
    """The result of a test.

    Attributes:
        is_excess: Whether the failures are too many where the first direction is highest.
        axes: The combinations of directions that were tested.
    """

    p_value: float
    is_excess: bool
    axes: Floats = np.zeros((0, 0))


def mean_variance(by_draw: Floats, information: Floats) -> Floats:
    """The variance of the posterior mean of some scores, under a right model."""
    centred = by_draw - by_draw.mean(axis=0)
    return information - centred.T @ centred / len(centred)


def _whitening(variance: Floats, directions: Floats, least: float) -> Floats:
    """Uncorrelated combinations of `directions`, scaled to unit variance from at least `least`."""
    sizes, axes = np.linalg.eigh(directions.T @ variance @ directions)
    return axes[:, sizes > least] / np.sqrt(sizes[sizes > least])


@dataclass(frozen=True, eq=False)
class Scores:
    """Scores in several directions, which are the last axis of each array but `expected`.

    Attributes:
        by_draw: The scores under each draw.
        information: Their variance.
        values: Each direction's value at some points, which stand for all the units and ages.
        expected: The failures expected at each point.
    """

    by_draw: Floats
    information: Floats
    values: Floats
    expected: Floats

    def along(self, combinations: Floats) -> Scores:
        """In new directions, each a column of weights on the present ones."""
        information = combinations.T @ self.information @ combinations
        values = self.values @ combinations
        return Scores(self.by_draw @ combinations, information, values, self.expected)

    @cached_property
    def _exact_information(self) -> Floats:
        return self.values.T * self.expected @ self.values

    @cached_property
    def variance(self) -> Floats:
        return mean_variance(self.by_draw, self.information)

    def _rescaling(self) -> Floats:
        sizes = np.sqrt(np.diag(self._exact_information))
        return np.diag(1 / np.where(sizes > 0, sizes, np.inf))

    def _standardising(self, directions: Floats) -> Floats:
        """Combinations of `directions` with unit information, but none that the data hide."""
        distinct = directions @ _whitening(self._exact_information, directions, _COLLINEAR)
        return distinct @ _whitening(self.information, distinct, _LEAST_VISIBLE)

    def fitted(self) -> Floats:
        """The combinations of directions that the model has fitted."""
        standard = self._standardising(self._rescaling())
        left, axes = np.linalg.eigh(standard.T @ self.variance @ standard)
        return standard @ axes[:, left <= _LEAST_LEFT]

    def test(self, asked: Sequence[int], given: Sequence[int] = ()) -> ScoreTest | None:
        """Of the directions `asked`, less what they share with those `given`.

        It is None if the model has fitted them all.
        """
        every = self._rescaling()
        known, own = self._standardising(every[:, list(given)]), every[:, list(asked)]
        own = own - known @ known.T @ self.information @ own
        standard = self._standardising(own)
        axes = standard @ _whitening(self.variance, standard, _LEAST_LEFT)
        if not axes.size:
            return None
        mean = self.by_draw.mean(axis=0)
        size = max(float(np.linalg.norm(mean @ axes)), 1e-12)
        values = self.values @ (axes @ (mean @ axes)) / size
        if len(given):  # The number of failures is then as good as fixed, whatever the truncation.
            values -= np.average(values, weights=self.expected)
        deviance = _deviance(size, values, self.expected)
        p_value = float(special.chdtrc(axes.shape[1], deviance))
        return ScoreTest(p_value, bool(mean @ own[:, 0] > 0), axes)

    def overlap(self, outcomes: Sequence[ScoreTest], weights: Floats) -> float:
        """The chance that any of some tests fails, over the sum of their chances.

        It is taken where those chances are as their `weights`, and the tests are about to fail.
        """
        axes = np.hstack([outcome.axes for outcome in outcomes])
        space = axes @ _whitening(self.variance, axes, _COLLINEAR)
        # A normal vector is a uniform ray and a chi-squared length, whose tail is known.
        rays = np.random.default_rng(0).standard_normal((_RAYS, space.shape[1]))
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        levels, nearest = _TYPICAL_LEVEL * weights / weights.sum(), np.inf
        for outcome, level in zip(outcomes, levels, strict=True):
            reach = ((rays @ (space.T @ self.variance @ outcome.axes)) ** 2).sum(axis=1)
            nearest = np.minimum(nearest, special.chdtri(outcome.axes.shape[1], level) / reach)
        chance = special.chdtrc(space.shape[1], nearest).mean()
        return float(np.clip(chance, levels.max(), _TYPICAL_LEVEL) / _TYPICAL_LEVEL)


def _deviance(z: float, values: Floats, expected: Floats) -> float:
    """Twice the log-likelihood ratio of the tilt that would give a standardised score `z`.

    It is near z squared, but unlike that it allows for the skew of a few failures.
    """
    values, expected = values[expected > 0], expected[expected > 0]
    if not values.any():
        return 0.0
    values = values / np.sqrt(expected @ values**2)

    # No failure at all is the greatest deficit, but allowing for the fit can carry z past it.
    if values.max() <= 0 and z >= -expected @ values:
        return 2 * float(expected[values < 0].sum())

    def shortfall(tilt: float) -> float:
        return z - float(expected @ (values * np.expm1(tilt * values)))

    tilt = _LARGEST_LOG_TILT / (values.max() if values.max() > 0 else -values.min())
    if shortfall(tilt) < 0:
        tilt = optimize.brentq(shortfall, 0, tilt, rtol=1e-6)
    return 2 * max(float(tilt * z - expected @ (np.expm1(tilt * values) - tilt * values)), 0)


def overdispersion(by_draw: Floats, information: Floats, expected: Floats) -> ScoreTest | None:
    """Whether many groups, each with its score, differ by more than chance.

    This is the score test of a random effect. Taking away the failures, and not their expectation,
    keeps groups with a single failure from counting. The law is matched on three moments.
    """
    left = information - by_draw.var(axis=0)
    if left.sum() <= _LEAST_LEFT * information.sum():
        return None
    left, excess = left.clip(0), by_draw.mean(axis=0)
    share, weight = left / np.maximum(expected, 1e-300), 1 / (1 + left)
    total = weight @ (excess**2 - share * (expected + excess))
    variance = 2 * weight**2 @ left**2
    third = weight**3 @ (4 * left**2 + 8 * left**3)
    z = total / np.sqrt(variance)
    return ScoreTest(float(stats.pearson3.sf(z, third / variance**1.5)), bool(z > 0))
