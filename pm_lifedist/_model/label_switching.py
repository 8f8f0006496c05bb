"""Undoing label switching, by sorting the parts of a law that the model makes exchangeable."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Part, Split
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats, Indices


def _signature(space: Space, part: Part) -> Hashable:
    """A key that is equal for parts that can be exchanged without changing the model."""
    names, formulas = part.names.values(), space.predictor.formulas
    by_parameter = tuple((space.fixed.get(name), formulas.get(name)) for name in names)
    variables = (space.variables[i] for i in _positions(space, names))
    by_variable = tuple((v.domain, v.centre, space.own_priors.get(v.name)) for v in variables)
    is_mode = any(part is mode for mode in space.law.structure.parts)
    causes = tuple(is_mode and part.name in cause for cause in space.causes)
    return part.original, by_parameter, by_variable, causes


def _positions(space: Space, parameters: Collection[str]) -> list[int]:
    """The positions of the variables that set some parameters, then those of their slopes."""
    scalars = [space.position_of(name) for name in parameters if name not in space.fixed]
    blocks = [space.blocks[name] for name in parameters if name in space.blocks]
    return scalars + [i for block in blocks for i in range(block.start, block.stop)]


def exchangeable_parts(space: Space) -> Iterator[tuple[Split, list[int]]]:
    """Each group of exchangeable parts, as a split and positions in it."""
    for split in space.law.structure.splits:
        if any(name in space.fixed or name in space.own_priors for name in split.weights):
            continue
        groups: dict[Hashable, list[int]] = {}
        for number, part in enumerate(split.parts):
            groups.setdefault(_signature(space, part), []).append(number)
        yield from ((split, group) for group in groups.values() if len(group) > 1)


def log_lives(law: BoundLaw, split: Split, group: list[int]) -> list[Floats]:
    """The log quantile by which each of a group of exchangeable parts is sorted."""
    each = [BoundLaw(NUMPY, split.parts[i].law, law.values) for i in group]
    return [part.log_quantile(part.among_failing(np.float64(split.ordered_at))) for part in each]


def in_order(space: Space, points: Floats) -> Floats:
    """The points with exchangeable parts sorted by life. The last axis holds the coordinates."""
    flat = points.reshape(-1, space.size).copy()
    for split, group in exchangeable_parts(space):
        with np.errstate(all="ignore"):
            law = space.bind(NUMPY, space.values_at(flat))
            lives = log_lives(law, split, group)
            order = np.argsort(np.broadcast_arrays(flat[:, 0], *lives)[1:], axis=0, kind="stable").T
            rows = np.flatnonzero((order != np.arange(len(group))).any(axis=1))
            names = (split.parts[i].names.values() for i in group)
            positions = np.array([_positions(space, each) for each in names], dtype=int)
            flat[rows[:, None, None], positions] = flat[rows[:, None, None], positions[order[rows]]]
            if split.weights:
                flat[rows] = _with_weights_moved(space, split, flat[rows], group, order[rows])
    return flat.reshape(points.shape)


def _with_weights_moved(
    space: Space, split: Split, points: Floats, group: list[int], order: Indices
) -> Floats:
    if len(split.parts) == 2:  # The log odds change sign, and so do their slopes.
        points[:, _positions(space, split.weights)] *= -1
        return points
    values = space.bind(NUMPY, space.values_at(points)).values
    weights = np.column_stack([values[name] for name in split.weights])
    weights = np.column_stack([weights, np.maximum(1 - weights.sum(axis=1), 1e-16)])
    weights[:, group] = np.take_along_axis(weights[:, group], order, axis=1)
    return space.with_weights(points, split, weights)
