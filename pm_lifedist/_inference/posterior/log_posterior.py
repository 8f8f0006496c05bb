"""The sampler's target: the log-density of `build_model` in coordinates, with equal rows merged.

It is a sum of compiled parts. One that cannot be traced is called in Python instead.
"""

import functools
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._model.objective import compiled
from pm_lifedist._model.objective.sums import LossRows, Objective
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._numerics.compile.native import Interpreted, Native, summed
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Namespace

_STEP = 1e-6


def _log_prior(priors: Priors, xp: Namespace, position: int, coordinate: Array) -> Array:
    variable = priors.space.variables[position]
    free = variable.centre + variable.spread * coordinate
    value = variable.domain.constrain(xp, free)
    density = priors.by_name[variable.name].log_density(xp, value)
    return density + variable.domain.log_jacobian(xp, free)


def _interpreted_prior(priors: Priors, position: int) -> Native:
    """Its slope is a central difference, whose error cannot bias the sampler."""
    lock = threading.Lock()  # A PyTensor function must not run in two threads at once.
    offsets = np.array([-_STEP, 0.0, _STEP])

    def density(point: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(len(point))
        with lock, np.errstate(all="ignore"):
            back, value, ahead = _log_prior(priors, NUMPY, position, point[position] + offsets)
            gradient[position] = (ahead - back) / (2 * _STEP)
        return float(value), gradient

    return Interpreted(density, priors.space.size)


def _prior_parts(priors: Priors, positions: Sequence[int]) -> list[Native]:
    def joint(xp: Namespace, coordinates: Sequence[Array]) -> Array:
        return sum(_log_prior(priors, xp, i, coordinates[i]) for i in positions)

    if part := compiled.of_coordinates(priors.space.size, joint):
        return [part]
    if len(positions) == 1:
        return [_interpreted_prior(priors, positions[0])]
    return [part for i in positions for part in _prior_parts(priors, [i])]


def _negated(rows: LossRows, law: BoundLaw, *columns: Array) -> Array:
    return -rows.loss(law, *columns)


def _likelihood_part(objective: Objective, rows: LossRows) -> Native:
    assert rows.weight is not None
    space, term = objective.space, functools.partial(_negated, rows)
    if part := compiled.over_rows(space, term, rows.weight, rows.columns, rows.designs):
        return part
    alone = replace(objective, rows=[rows], penalty=None)

    def density(point: Floats) -> tuple[float, Floats]:
        value, gradient, _ = alone.derivatives(point[None], np.zeros(1, dtype=int))
        return -value[0], -gradient[0]

    return Interpreted(density, space.size)


def log_posterior(priors: Priors, likelihood: Objective) -> Native:
    """The log-density up to a constant, from the rows of a likelihood. Its penalty is ignored."""
    parts = [_likelihood_part(likelihood, rows) for rows in likelihood.rows]
    return summed([*_prior_parts(priors, range(priors.space.size)), *parts])
