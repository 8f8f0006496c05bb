"""A smooth change of coordinates that makes a curved, narrowing posterior look standard normal.

Each coordinate is `mean(z) + exp(log_width(z)) * z[i]`, where the mean and log width depend only
on earlier elements of z. So the map is invertible, and its log Jacobian is the sum of the log
widths. It changes how fast the sampler mixes, and never the posterior.
"""

import functools
import itertools

import numpy as np

from pm_lifedist._numerics.compile.assembly import DOUBLE, POINTER, WORD, Module, Register
from pm_lifedist._numerics.compile.machine import addresses
from pm_lifedist._numerics.compile.native import SIGNATURE, Native, at_each, call
from pm_lifedist._numerics.namespace import Floats

# The widths level off at about this many standard deviations from the centre.
_WIDTH_RANGE = 2.5


@functools.cache
def _bends(size: int, curved: int) -> tuple[Floats, Floats]:
    """Directions among the first `curved` elements, and offsets, at which the mean may bend."""
    axes = np.eye(size)[:curved]
    bends = [(axis, offset) for axis in axes for offset in (-1.5, 0.0, 1.5)]
    bends += [
        ((a + s * b) / 2**0.5, 0.0) for a, b in itertools.combinations(axes, 2) for s in (1, -1)
    ]
    directions, offsets = zip(*bends or [(np.zeros(size), 0.0)], strict=True)
    return np.array(directions), np.array(offsets)


class _MapWriter:
    """Writes the map as LLVM assembly. `Transport._native` gives the layout of `record`."""

    def __init__(self, z: Register, record: Register) -> None:
        self.code, self.z = z.routine, z
        self.size, self.bends, self.count = (record.load(WORD, i) for i in (1, 2, 3))
        self.weights, self.directions, self.offsets = (record.load(POINTER, i) for i in (4, 5, 6))
        self.first_bend, self.first_bounded = 1 + self.size, 1 + self.size + self.bends

    def features(self, out: Register) -> Register:
        """Write the basis functions of z to `out`, and return their derivatives.

        They are 1, z, a hyperbola along each bend, a tanh of z, and its square. None grows faster
        than linearly, so the map cannot overflow in the far tails.
        """
        code, z, size = self.code, self.z, self.size
        slopes = code.zeros(self.count)
        out[0] = 1.0
        for j in code.range(self.bends):
            at = self.first_bend + j
            out[at] = self.offsets[j]
            for i in code.range(size):
                out[at] += self.directions[j * size + i] * z[i]
            along = out[at]
            out[at] = (1 + along * along).intrinsic("sqrt")
            slopes[at] = along / out[at]
        for i in code.range(size):
            bounded, at = code.call(DOUBLE, "tanh", z[i] / _WIDTH_RANGE), self.first_bounded + i
            out[1 + i], out[at], out[at + size] = z[i], bounded, bounded * bounded
            slopes[at] = (1 - bounded * bounded) / _WIDTH_RANGE
            slopes[at + size] = 2 * bounded * slopes[at]
        return slopes

    def forward(self, point: Register, log_jacobian: Register) -> tuple[Register, Register]:
        """Write the point, and add to the log Jacobian. Returns the widths and features' slopes."""
        code, size = self.code, self.size
        features, sums, widths = code.zeros(self.count), code.zeros(2 * size), code.zeros(size)
        slopes = self.features(features)
        for j in code.range(self.count):
            feature = features[j]
            for i in code.range(2 * size):
                sums[i] += self.weights[i * self.count + j] * feature
        for i in code.range(size):
            widths[i] = sums[size + i].intrinsic("exp")
            point[i] = sums[i] + widths[i] * self.z[i]
            log_jacobian[0] += sums[size + i]
        return widths, slopes

    def backward(
        self, widths: Register, slopes: Register, at_point: Register, out: Register
    ) -> None:
        """Turn the gradient at the point into that at z, with the log Jacobian's added."""
        code, size = self.code, self.size
        at_features = code.zeros(self.count)
        for i in code.range(size):
            on_mean, direct = at_point[i], at_point[i] * widths[i]
            on_width = direct * self.z[i] + 1
            out[i] += direct
            means, log_widths = (self.weights.at(row * self.count) for row in (i, size + i))
            for j in code.range(self.count):
                at_features[j] += on_mean * means[j] + on_width * log_widths[j]
        for i in code.range(size):
            at = self.first_bounded + i
            out[i] += (
                at_features[1 + i]
                + at_features[at] * slopes[at]
                + at_features[at + size] * slopes[at + size]
            )
        for j in code.range(self.bends):
            along = at_features[self.first_bend + j] * slopes[self.first_bend + j]
            for i in code.range(size):
                out[i] += along * self.directions[j * size + i]


@functools.cache
def _routines() -> dict[str, int]:
    module = Module()
    with module.routine("features", *SIGNATURE) as code:
        z, out, record = code.arguments
        _MapWriter(z, record).features(out)
    with module.routine("point", *SIGNATURE) as code:
        z, out, record = code.arguments
        _MapWriter(z, record).forward(out, code.slot(DOUBLE))
    with module.routine("density", *SIGNATURE) as code:
        z, totals, record = code.arguments
        writer = _MapWriter(z, record)
        point, inner = code.zeros(writer.size), code.zeros(1 + writer.size)
        widths, slopes = writer.forward(point, totals)
        call(record.load(POINTER, 7), point, inner)
        totals[0] += inner[0]
        writer.backward(widths, slopes, inner.at(1), totals.at(1))
    return addresses(module)


class Transport:
    """The map from z to a point. The means and log widths are linear in basis functions of z.

    `weights` has a row for each mean and then for each log width, and zero weights give the
    identity. Only the first `curved` elements of z enter the nonlinear basis functions.
    """

    def __init__(self, size: int, curved: int) -> None:
        self.size, self.bends = size, _bends(size, curved)
        self.weights = np.zeros((2 * size, 1 + 3 * size + len(self.bends[1])))

    def _native(self, routine: str, *target: Native) -> Native:
        counts = self.size, len(self.bends[1]), self.weights.shape[1]
        return Native(_routines()[routine], *counts, self.weights, *self.bends, *target)

    def __call__(self, z: Floats) -> Floats:
        record = self._native("point").record[None]
        return at_each(record, z.reshape(-1, self.size), self.size).reshape(z.shape)

    def pull_back(self, target: Native) -> Native:
        """The density of z, when the point has the density `target`."""
        return self._native("density", target)

    def features(self, z: Floats) -> Floats:
        return at_each(self._native("features").record[None], z, self.weights.shape[1])


def from_curvature(mode: Floats, hess: Floats, curved: int) -> Transport:
    """The linear map to the Laplace approximation."""
    size = len(mode)
    curvature, axes = np.linalg.eigh(hess)
    root = np.linalg.cholesky(axes / np.maximum(curvature, 0.1) @ axes.T)
    transport = Transport(size, curved)
    weights = transport.weights
    weights[:, 0] = np.concatenate([mode, np.log(np.diag(root))])
    weights[:size, 1 : size + 1] = np.tril(root, -1)
    return transport


def from_draws(draws: Floats, curved: int) -> Transport:
    """Learn the weights by regressing each coordinate on the earlier ones."""
    size = draws.shape[1]
    transport = Transport(size, curved)
    weights, directions = transport.weights, transport.bends[0]
    z, earlier = np.zeros(draws.shape), np.zeros(size, dtype=bool)
    # The coordinate with the least variance, given a linear fit on the others, goes last.
    precision = np.diag(np.linalg.pinv(np.atleast_2d(np.cov(draws.T)), hermitian=True))
    for i in np.argsort(precision, kind="stable"):
        features = transport.features(z)
        bends = directions.any(axis=1) & ~directions[:, ~earlier].any(axis=1)
        bending, none = earlier & (np.arange(size) < curved), np.zeros(size, dtype=bool)
        in_mean = np.concatenate([[True], earlier, bends, none, none])
        in_width = np.concatenate([[True], none, bends & False, bending, bending])
        weights[i, in_mean], weights[size + i, in_width] = _regress(
            draws[:, i], features[:, in_mean], features[:, in_width], 1 + earlier.sum()
        )
        z[:, i] = (draws[:, i] - features @ weights[i]) * np.exp(-features @ weights[size + i])
        earlier[i] = True
    return transport


def _regress(y: Floats, for_mean: Floats, for_width: Floats, linear: int) -> tuple[Floats, Floats]:
    """Fit a normal's mean and log width, shrinking all but the first `linear` mean terms."""

    def ridge(
        x: Floats, target: Floats, weight: Floats | float, free: int, strength: float
    ) -> Floats:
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
