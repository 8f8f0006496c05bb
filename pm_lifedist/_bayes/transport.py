"""A smooth change of coordinates that makes a curved, narrowing posterior look standard normal.

Each coordinate is `mean(z) + exp(log_width(z)) * z[i]`, where the mean and log width depend only
on earlier elements of z. So the map is invertible, and its log Jacobian is the sum of the log
widths. It changes how fast the sampler mixes, and never the posterior.
"""

import functools
import itertools
from typing import Any

import numpy as np

from pm_lifedist._data.lifetimes import Floats
from pm_lifedist._numerics.namespace import Array


@functools.cache
def _bends(size: int, curved: int) -> tuple[Floats, Floats]:
    """Directions among the first `curved` elements, and offsets, at which the mean may bend."""
    axes = np.eye(size)[:curved]
    bends = [(axis, offset) for axis in axes for offset in (-1.5, 0.0, 1.5)]
    bends += [((a + s * b) / 2**0.5, 0.0) for a, b in itertools.combinations(axes, 2) for s in (1, -1)]
    directions, offsets = zip(*bends or [(np.zeros(size), 0.0)], strict=True)
    return np.array(directions), np.array(offsets)


def _features(xp: Any, z: Array, curved: int, size: int) -> Array:
    """Hyperbolas grow only linearly and the rest are bounded, so the far tails stay tame."""
    directions, offsets = _bends(size, curved)
    along, bounded = (directions * z[..., None, :]).sum(axis=-1) + offsets, xp.tanh(z / 2.5)
    return xp.concatenate([z, xp.sqrt(1 + along * along), bounded, bounded * bounded], axis=-1)


def transported(xp: Any, z: Array, weights: Array, size: int, curved: int) -> tuple[Array, Array]:
    """The coordinates at z and the log Jacobian. `xp` is numpy or pytensor.tensor."""
    features = _features(xp, z, curved, size)[..., None, :]
    both = (weights[:, 1:] * features).sum(axis=-1) + weights[:, 0]
    mean, log_width = both[..., :size], both[..., size:]
    return mean + xp.exp(log_width) * z, log_width.sum(axis=-1)


def _no_weights(size: int, curved: int) -> Floats:
    return np.zeros((2 * size, 1 + 3 * size + len(_bends(size, curved)[1])))


def from_curvature(mode: Floats, hess: Floats, curved: int) -> Floats:
    """The weights of the linear map to the Laplace approximation."""
    size = len(mode)
    curvature, axes = np.linalg.eigh(hess)
    root = np.linalg.cholesky(axes / np.maximum(curvature, 0.1) @ axes.T)
    weights = _no_weights(size, curved)
    weights[:, 0] = np.concatenate([mode, np.log(np.diag(root))])
    weights[:size, 1 : size + 1] = np.tril(root, -1)
    return weights


def from_draws(draws: Floats, curved: int) -> Floats:
    """Learn the weights by regressing each coordinate on the earlier ones."""
    count, size = draws.shape
    directions = _bends(size, curved)[0]
    weights, z, earlier = _no_weights(size, curved), np.zeros(draws.shape), np.zeros(size, dtype=bool)
    # The coordinate that the others pin down most tightly goes last.
    tightness = np.diag(np.linalg.pinv(np.atleast_2d(np.cov(draws.T)), hermitian=True))
    for i in np.argsort(tightness, kind="stable"):
        features = np.column_stack([np.ones(count), _features(np, z, curved, size)])
        bends = directions.any(axis=1) & ~directions[:, ~earlier].any(axis=1)
        bending, none = earlier & (np.arange(size) < curved), np.zeros(size, dtype=bool)
        in_mean = np.concatenate([[True], earlier, bends, none, none])
        in_width = np.concatenate([[True], none, bends & False, bending, bending])
        weights[i, in_mean], weights[size + i, in_width] = _regress(
            draws[:, i], features[:, in_mean], features[:, in_width], 1 + earlier.sum()
        )
        z[:, i] = (draws[:, i] - features @ weights[i]) * np.exp(-features @ weights[size + i])
        earlier[i] = True
    return weights


def _regress(y: Floats, for_mean: Floats, for_width: Floats, linear: int) -> tuple[Floats, Floats]:
    """Fit a normal's mean and log width, shrinking all but the first `linear` mean terms."""

    def ridge(x: Floats, target: Floats, weight: Array, free: int, strength: float) -> Floats:
        penalty = np.diag(np.where(np.arange(x.shape[1]) < free, 1e-9, strength))
        return np.linalg.solve(x.T * weight @ x + penalty, x.T * weight @ target)

    centre, spread = y.mean(), y.std() + 1e-12
    y, log_width = (y - centre) / spread, np.zeros(len(y))
    for _ in range(12):
        precision = np.exp(-2 * log_width)
        mean = ridge(for_mean, y, precision / precision.mean(), linear, 1.0)
        squares = (y - for_mean @ mean) ** 2 * precision + 1e-9
        working = log_width + np.log(squares.mean()) / 2 + (squares / squares.mean() - 1) / 3
        width = ridge(for_width, working, 1.0, 1, 3.0)
        log_width = for_width @ width
    mean, width[0] = mean * spread, width[0] + np.log(spread)
    mean[0] += centre
    return mean, width
