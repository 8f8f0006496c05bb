"""Carrying draws between the modes of a posterior, which NUTS seldom crosses.

Each draw takes Metropolis steps to points proposed around all the modes. Such a step leaves the
posterior as it is, and a few of them give each mode its right share of the draws.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from pm_lifedist._model.label_switching import in_order
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.newton import Runs

# A mode counts if a normal approximation gives it this log of the largest one's mass.
_LEAST_LOG_MASS = -7.0
# Proposals are Student's t with so many degrees of freedom, whose tails cover a skewed mode.
_FREEDOM = 4
# Steps come in rounds, until the modes' shares change by less than chance would change them.
_STEPS_PER_ROUND, _MOST_ROUNDS, _STANDARD_ERRORS = 10, 8, 2.5
_SHARE_WORTH_TELLING = 0.01


@dataclass(frozen=True)
class Jumped:
    """The draws after the jumps, a note on the modes that they found, and any doubt."""

    points: Floats
    note: str = ""
    problem: str = ""


def log_masses(modes: Runs) -> Floats:
    """The log of each regular mode's mass by a normal approximation, over the largest."""
    log_mass = -modes.value - np.linalg.slogdet(modes.hess)[1] / 2
    return log_mass - log_mass.max(initial=-np.inf)


class _Proposal:
    def __init__(self, modes: Runs) -> None:
        # Between equal shares and the approximate masses, in case those are far out.
        self.weights = special.softmax(log_masses(modes) / 2)
        self.each = [
            stats.multivariate_t(point, np.linalg.inv(hess), df=_FREEDOM, allow_singular=True)
            for point, hess in zip(modes.point, modes.hess, strict=True)
        ]

    def log_parts(self, points: Floats) -> Floats:
        return np.column_stack([t.logpdf(points) for t in self.each]) + np.log(self.weights)

    def draw(self, like: Floats, rng: np.random.Generator) -> Floats:
        counts = rng.multinomial(len(like), self.weights)
        drawn = [
            t.rvs(n, random_state=rng).ravel() for t, n in zip(self.each, counts, strict=True) if n
        ]
        return rng.permutation(np.concatenate(drawn).reshape(like.shape))

    def shares(self, points: Floats) -> Floats:
        nearest = self.log_parts(points).argmax(axis=1)
        return np.bincount(nearest, minlength=len(self.each)) / len(points)


def across_modes(
    objective: Objective, modes: Runs, points: Floats, rng: np.random.Generator
) -> Jumped:
    """Put draws in order and share them among the modes. The last axis holds the coordinates."""
    space, modes = objective.space, modes[modes.regular]
    here = in_order(space, points).reshape(-1, space.size)
    modes = modes[log_masses(modes) > _LEAST_LOG_MASS]
    if len(modes.value) < 2:
        return Jumped(here.reshape(points.shape))
    proposal = _Proposal(modes)

    def log_ratio(at: Floats) -> Floats:
        value = objective(at, np.zeros(len(at), dtype=int))
        return -value - special.logsumexp(proposal.log_parts(at), axis=1)

    current, shares = log_ratio(here), proposal.shares(here)
    problem = "the modes' shares of the draws did not settle; use priors to choose among the modes"
    for _ in range(_MOST_ROUNDS):
        for _ in range(_STEPS_PER_ROUND):
            there = proposal.draw(here, rng)
            offered = np.where(
                (in_order(space, there) == there).all(axis=1), log_ratio(there), -np.inf
            )
            accepted = offered - current > -rng.exponential(size=len(here))
            here[accepted], current[accepted] = there[accepted], offered[accepted]
        before, shares = shares, proposal.shares(here)
        if (
            np.abs(shares - before) <= _STANDARD_ERRORS * np.sqrt((shares + before) / len(here))
        ).all():
            problem = ""
            break
    places = [
        f"{share:.0%} near "
        + ", ".join(f"{k} = {v:.3g}" for k, v in space.values_at(point).items())
        for share, point in sorted(zip(shares, modes.point, strict=True), key=lambda pair: -pair[0])
        if share >= _SHARE_WORTH_TELLING
    ]
    note = f". The posterior has {len(places)} modes, which its intervals span: {'; '.join(places)}"
    return Jumped(here.reshape(points.shape), note if len(places) > 1 else "", problem)
