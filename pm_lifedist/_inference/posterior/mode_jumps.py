"""Carrying draws between the modes of a posterior, which NUTS seldom crosses.

Each draw takes Metropolis steps to points proposed around all the modes. Such a step leaves the
posterior as it is, and a few of them give each mode its right share of the draws.
"""

from dataclasses import dataclass

import numpy as np

from pm_lifedist._inference.posterior.proposal import Proposal, log_masses
from pm_lifedist._model.label_switching import in_order
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.newton import Runs

# A mode is ignored if the log of its approximate mass, relative to the largest, is below this.
_LEAST_LOG_MASS = -7.0
# Steps come in rounds, until the modes' shares change by less than chance would change them.
_STEPS_PER_ROUND, _MOST_ROUNDS, _STANDARD_ERRORS = 10, 8, 2.5
_SHARE_WORTH_TELLING = 0.01


@dataclass(frozen=True)
class JumpedDraws:
    """The draws after the jumps, a note on the modes that they found, and any doubt."""

    points: Floats
    note: str = ""
    problem: str = ""


def place_of(space: Space, point: Floats) -> str:
    values = space.to_plain(NUMPY, space.values_at(point))
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())


def across_modes(
    objective: Objective, modes: Runs, points: Floats, rng: np.random.Generator
) -> JumpedDraws:
    """Undo label switching, and give each posterior mode its share of the draws."""
    space, modes = objective.space, modes[modes.regular]
    here = in_order(space, points).reshape(-1, space.size)
    modes = modes[log_masses(modes) > _LEAST_LOG_MASS]
    if len(modes.value) < 2:
        return JumpedDraws(here.reshape(points.shape))
    proposal = Proposal.around(modes)
    current, shares = proposal.log_ratios(objective, here), proposal.shares(here)
    problem = "the modes' shares of the draws did not settle; use priors to choose among the modes"
    for _ in range(_MOST_ROUNDS):
        for _ in range(_STEPS_PER_ROUND):
            there = proposal.draw(len(here), rng)
            is_in_order = (in_order(space, there) == there).all(axis=1)
            offered = np.where(is_in_order, proposal.log_ratios(objective, there), -np.inf)
            accepted = offered - current > -rng.exponential(size=len(here))
            here[accepted], current[accepted] = there[accepted], offered[accepted]
        before, shares = shares, proposal.shares(here)
        chance = _STANDARD_ERRORS * np.sqrt((shares + before) / len(here))
        if (np.abs(shares - before) <= chance).all():
            problem = ""
            break
    places = []
    for share, point in sorted(zip(shares, modes.point, strict=True), key=lambda pair: -pair[0]):
        if share >= _SHARE_WORTH_TELLING:
            places.append(f"{share:.0%} near {place_of(space, point)}")
    note = f". The posterior has {len(places)} modes, which its intervals span: {'; '.join(places)}"
    return JumpedDraws(here.reshape(points.shape), note if len(places) > 1 else "", problem)
