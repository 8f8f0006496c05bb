"""The array namespace against which every formula is written, and its NumPy form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

# A NumPy array, a Jet or a PyTensor variable, according to the namespace in use.
Array: TypeAlias = Any
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Unary = Callable[[Array], Array]
Binary = Callable[[Array, Array], Array]
Ternary = Callable[[Array, Array, Array], Array]
# (state, given) -> (the next state, whether it has yet to converge), element by element.
Iteration = Callable[[Sequence[Array], Sequence[Array]], tuple[Sequence[Array], Array]]

# Below this log, p, -log(1 - p) and p / (1 - p) are the same double.
NEGLIGIBLE_LOG = -40.0
LARGEST_LOG = 709.0
LOG_2 = float(np.log(2))


class Namespace:
    """Elementwise functions on NumPy arrays. Subclasses give the same for other array types."""

    # The most Newton steps that refine an inverse, and how many orders of derivatives are carried.
    newton_steps = 40
    derivative_order = 0

    exp: Unary = staticmethod(np.exp)
    expm1: Unary = staticmethod(np.expm1)
    log: Unary = staticmethod(np.log)
    log1p: Unary = staticmethod(np.log1p)
    sqrt: Unary = staticmethod(np.sqrt)
    sigmoid: Unary = staticmethod(special.expit)
    gammaln: Unary = staticmethod(special.gammaln)
    log_ndtr: Unary = staticmethod(special.log_ndtr)
    ndtri_exp: Unary = staticmethod(special.ndtri_exp)
    where: Ternary = staticmethod(np.where)
    minimum: Binary = staticmethod(np.minimum)
    maximum: Binary = staticmethod(np.maximum)

    # These have no derivative rules, so formulas call them through `smooth` or on `plain`.
    gammainc: Binary = staticmethod(special.gammainc)
    gammaincc: Binary = staticmethod(special.gammaincc)
    gammaincinv: Binary = staticmethod(special.gammaincinv)
    gammainccinv: Binary = staticmethod(special.gammainccinv)
    betainc: Ternary = staticmethod(special.betainc)
    betaincinv: Ternary = staticmethod(special.betaincinv)

    @property
    def plain(self) -> Namespace:
        """The namespace for results of `value`."""
        return self

    def value(self, x: Array) -> Array:
        """`x` as a constant, through which no derivative flows."""
        return x

    def number(self, x: Array) -> Array:
        """`x` in double precision, with a condition as 0 or 1."""
        return np.asarray(x, dtype=float)[()]

    def is_condition(self, x: Array) -> bool:
        return np.asarray(x).dtype == bool

    def operand(self, x: Array) -> Array:
        """`x` for a user's formula, in which Python's operators must act as they do in NumPy."""
        return np.asarray(x)[()] if self.is_condition(x) else self.number(x)

    def possibly(self, condition: Array) -> bool:
        """False only if `condition` is known to hold nowhere, so that a branch can be skipped."""
        return bool(np.any(condition))

    def smooth(
        self, function: Callable[..., Array], arguments: Sequence[Array], widths: Sequence[Array]
    ) -> Array:
        """`function(xp, *arguments)`, for a function that has no derivative rules.

        Subclasses may take finite differences. `widths` are the scales on which it varies.
        """
        return function(self, *arguments)

    def compactly(
        self, function: Callable[..., tuple[Array, Array]], *arguments: Array
    ) -> tuple[Array, ...]:
        """`function(xp, *arguments)`, for a long formula that is smooth over the whole line.

        PyTensor differentiates it by finite differences, which keeps its graph small.
        """
        return function(self, *arguments)

    def iterate(
        self, step: Iteration, state: Sequence[Array], given: Sequence[Array], most: int
    ) -> Sequence[Array]:
        """The state after `most` steps, without derivatives. A step must keep a converged state."""
        shape = np.broadcast_shapes(*map(np.shape, (*state, *given)))
        state, given = (
            [np.broadcast_to(self.number(x), shape).flatten() for x in arrays]
            for arrays in (state, given)
        )
        active = np.arange(len(state[0]))
        with np.errstate(all="ignore"):
            for _ in range(most):
                ahead, unsettled = step([x[active] for x in state], [x[active] for x in given])
                for whole, part in zip(state, ahead, strict=True):
                    whole[active] = part
                if not len(active := active[unsettled]):
                    break
        return [x.reshape(shape) for x in state]

    def sums(
        self, function: Callable[..., Sequence[Array]], table: Floats, like: Sequence[Array]
    ) -> list[Array]:
        """The sums of `function(*row)` over the rows of a table. It broadcasts against `like`."""
        rank = max(np.ndim(self.value(x)) for x in like)
        columns = (column.reshape(-1, *[1] * rank) for column in table.T)
        return [terms.sum(axis=0) for terms in function(*columns)]

    def abs(self, x: Array) -> Array:
        return self.where(x < 0, -x, x)

    def clip(self, x: Array, lower: float, upper: float) -> Array:
        return self.minimum(self.maximum(x, lower), upper)

    def softplus(self, x: Array) -> Array:
        """log(1 + exp(x))."""
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def log1m(self, x: Array) -> Array:
        """log(1 - x)."""
        return self.log1p(-x)

    def log1mexp(self, x: Array) -> Array:
        """log(1 - exp(x)), for x < 0."""
        near_zero = x > -LOG_2
        near = self.log(-self.expm1(self.where(near_zero, x, -1.0)))
        far = self.log1p(-self.exp(self.where(near_zero, -1.0, x)))
        return self.where(near_zero, near, far)

    def logaddexp(self, a: Array, b: Array) -> Array:
        """log(exp(a) + exp(b))."""
        first = a > b
        return self.where(first, a, b) + self.softplus(self.where(first, b - a, a - b))

    def exp_with_log(self, log_value: Array) -> Array:
        """exp(log_value), for a parameter whose log a formula will ask for."""
        return self.exp(log_value)

    def sigmoid_with_logs(self, log_odds: Array) -> Array:
        """sigmoid(log_odds), for a parameter whose log or `log1m` a formula will ask for."""
        return self.sigmoid(log_odds)

    def odds_from_cumhazard(self, log_cumhazard: Array) -> tuple[Array, Array]:
        """Map log(-log S) to log(F / S). Also return the log of the map's derivative."""
        floored = self.maximum(log_cumhazard, NEGLIGIBLE_LOG)
        cumhazard = self.exp(self.minimum(floored, LARGEST_LOG))
        log_derivative = floored - self.log(-self.expm1(-cumhazard))
        return log_cumhazard - log_derivative + cumhazard, log_derivative

    def cumhazard_from_odds(self, log_odds: Array) -> tuple[Array, Array]:
        """Map log(F / S) to log(-log S). Also return the log of the map's derivative."""
        odds = self.exp(self.clip(log_odds, NEGLIGIBLE_LOG, -NEGLIGIBLE_LOG))
        cumhazard = self.log1p(odds) + self.maximum(log_odds + NEGLIGIBLE_LOG, 0.0)
        log_cumhazard = self.log(cumhazard) + self.minimum(log_odds - NEGLIGIBLE_LOG, 0.0)
        return log_cumhazard, self.log(odds / (1 + odds) / cumhazard)


NUMPY = Namespace()
