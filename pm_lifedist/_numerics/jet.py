"""Forward-mode numbers that carry exact first and second derivatives through NumPy."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy import special

from pm_lifedist._numerics.namespace import LARGEST_LOG, NUMPY, Array, Namespace, Unary

# Derivatives, by a variable's number or, in a Hessian, by a pair of numbers.
Key = TypeVar("Key", int, tuple[int, int])
Terms = dict[Key, Array]


class Jet:
    """An array with its derivatives in numbered variables.

    `grad[i]` and `hess[i, j]`, with i <= j, broadcast against `value`. Zeros are left out, so
    the early steps of a formula do not pay for parameters that enter later.
    """

    __slots__ = ("grad", "hess", "log", "log1m", "value")
    __array_ufunc__ = None

    def __init__(self, value: Array, grad: Terms[int], hess: Terms[tuple[int, int]]) -> None:
        self.value, self.grad, self.hess = value, grad, hess
        # log(x) and log(1 - x), where known exactly. They stay finite when x rounds to 0 or 1.
        self.log: Jet | None = None
        self.log1m: Jet | None = None

    @classmethod
    def variable(cls, index: int, value: Array) -> Jet:
        return cls(value, {index: 1.0}, {})

    def compose(self, *functions: tuple[Array, Array, Array]) -> list[Jet]:
        """Apply functions of one argument, each given as (value, first, second derivative)."""
        squares = {
            (i, j): self.grad[i] * self.grad[j]
            for i, j in itertools.combinations_with_replacement(sorted(self.grad), 2)
        }
        return [
            Jet(
                value,
                _times(self.grad, first),
                _plus(_times(squares, second), _times(self.hess, first)),
            )
            for value, first, second in functions
        ]

    def linear(self, operation: Unary) -> Jet:
        """Apply a linear operation, such as indexing or summing, to every component."""

        def applied(terms: Terms[Key]) -> Terms[Key]:
            shape = self.value.shape
            return {key: operation(np.broadcast_to(term, shape)) for key, term in terms.items()}

        return Jet(operation(self.value), applied(self.grad), applied(self.hess))

    def __getitem__(self, index: object) -> Jet:
        return self.linear(lambda term: term[index])

    def sum(self, axis: int, keepdims: bool = False) -> Jet:
        return self.linear(lambda term: term.sum(axis=axis, keepdims=keepdims))

    def __neg__(self) -> Jet:
        return Jet(-self.value, _negated(self.grad), _negated(self.hess))

    def __pos__(self) -> Jet:
        return self

    def __abs__(self) -> Jet:
        return JETS.abs(self)

    def __add__(self, other: Array) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.grad, self.hess)
        value = self.value + other.value
        return Jet(value, _plus(self.grad, other.grad), _plus(self.hess, other.hess))

    def __sub__(self, other: Array) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.grad, self.hess)
        value = self.value - other.value
        return Jet(value, _minus(self.grad, other.grad), _minus(self.hess, other.hess))

    def __rsub__(self, other: Array) -> Jet:
        return -self + other

    def __mul__(self, other: Array) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value * other, _times(self.grad, other), _times(self.hess, other))
        hess = _plus(_times(self.hess, other.value), _times(other.hess, self.value))
        for (i, mine), (j, theirs) in itertools.product(self.grad.items(), other.grad.items()):
            cross = 2 * mine * theirs if i == j else mine * theirs
            hess = _plus(hess, {(min(i, j), max(i, j)): cross})
        grad = _plus(_times(self.grad, other.value), _times(other.grad, self.value))
        return Jet(self.value * other.value, grad, hess)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Array) -> Jet:
        return self * (1 / other)

    def __rtruediv__(self, other: Array) -> Jet:
        inverse = 1 / self.value
        square = inverse * inverse
        return self.compose((inverse, -square, 2 * square * inverse))[0] * other

    def __floordiv__(self, other: Array) -> Array:
        return self.value // JETS.value(other)

    def __rfloordiv__(self, other: Array) -> Array:
        return other // self.value

    def __mod__(self, other: Array) -> Jet:
        return self - other * (self // other)

    def __rmod__(self, other: Array) -> Jet:
        return other - self * (other // self)

    def __pow__(self, power: Array) -> Jet:
        if isinstance(power, Jet):
            return power.__rpow__(self)
        # Where a factor is 0 its power of x may be infinite, as in the derivatives of 0**1.
        x, falling = self.value, power * (power - 1)
        first = power * x ** ((power - 1) * (power != 0))
        return self.compose((x**power, first, falling * x ** ((power - 2) * (falling != 0))))[0]

    def __rpow__(self, base: Array) -> Jet:
        base = base if isinstance(base, Jet) else np.multiply(base, 1.0)
        # A zero base whose log is known is an underflow, and not a true zero.
        if getattr(base, "log", None) is not None or not np.any(zero := base == 0):
            return JETS.exp(self * JETS.log(base))
        elsewhere = JETS.exp(self * JETS.log(JETS.where(zero, 1.0, base)))
        return JETS.where(zero, np.where(zero, 0.0, 1.0) ** self.value, elsewhere)

    def __eq__(self, other: Array) -> Array:
        return np.equal(self.value, JETS.value(other))

    def __ne__(self, other: Array) -> Array:
        return np.not_equal(self.value, JETS.value(other))

    __hash__ = object.__hash__

    def __lt__(self, other: Array) -> Array:
        return np.less(self.value, JETS.value(other))

    def __le__(self, other: Array) -> Array:
        return np.less_equal(self.value, JETS.value(other))

    def __gt__(self, other: Array) -> Array:
        return np.greater(self.value, JETS.value(other))

    def __ge__(self, other: Array) -> Array:
        return np.greater_equal(self.value, JETS.value(other))


def _negated(terms: Terms[Key]) -> Terms[Key]:
    return {key: -term for key, term in terms.items()}


def _times(terms: Terms[Key], factor: Array) -> Terms[Key]:
    return {key: term * factor for key, term in terms.items()}


def _plus(left: Terms[Key], right: Terms[Key]) -> Terms[Key]:
    total = dict(left)
    for key, term in right.items():
        total[key] = total[key] + term if key in total else term
    return total


def _minus(left: Terms[Key], right: Terms[Key]) -> Terms[Key]:
    total = dict(left)
    for key, term in right.items():
        total[key] = total[key] - term if key in total else -term
    return total


def _rule(
    function: Unary, derivatives: Callable[[Array, Array], tuple[Array, Array]]
) -> Callable[..., Array]:
    """Extend `function` to jets, given its two derivatives in terms of x and y = function(x)."""

    def extended(x: Array) -> Array:
        if not isinstance(x, Jet):
            return function(x)
        y = function(x.value)
        return x.compose((y, *derivatives(x.value, y)))[0]

    return staticmethod(extended)


def _log_derivatives(argument: Array) -> tuple[Array, Array]:
    inverse = 1 / argument
    return inverse, -inverse * inverse


def _softplus_derivatives(x: Array, y: Array) -> tuple[Array, Array]:
    complement = np.exp(-y)
    first = -np.expm1(-y)
    return first, first * complement


def _normal_hazard(x: Array) -> Array:
    return np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2))


def _log_ndtr_derivatives(x: Array, y: Array) -> tuple[Array, Array]:
    first = _normal_hazard(-x)
    return first, -first * (x + first)


def _ndtri_exp_derivatives(x: Array, y: Array) -> tuple[Array, Array]:
    first = 1 / _normal_hazard(-y)
    return first, first * (1 + y * first)


class JetNamespace(Namespace):
    """The namespace for jets. Plain arrays pass through as constants."""

    newton_steps = derivative_order = 2

    exp = _rule(np.exp, lambda x, y: (y, y))
    expm1 = _rule(np.expm1, lambda x, y: (np.exp(x),) * 2)
    log1p = _rule(np.log1p, lambda x, y: _log_derivatives(1 + x))
    sqrt = _rule(np.sqrt, lambda x, y: (0.5 / y, -0.25 / (x * y)))
    sigmoid = _rule(
        special.expit, lambda x, y: (y * special.expit(-x), y * special.expit(-x) * (1 - 2 * y))
    )
    softplus = _rule(NUMPY.softplus, _softplus_derivatives)
    gammaln = _rule(special.gammaln, lambda x, y: (special.digamma(x), special.zeta(2, x)))
    log_ndtr = _rule(special.log_ndtr, _log_ndtr_derivatives)
    ndtri_exp = _rule(special.ndtri_exp, _ndtri_exp_derivatives)
    _log = _rule(np.log, lambda x, y: _log_derivatives(x))

    @property
    def plain(self) -> Namespace:
        return NUMPY

    def value(self, x: Array) -> Array:
        return x.value if isinstance(x, Jet) else x

    def number(self, x: Array) -> Array:
        return x if isinstance(x, Jet) else NUMPY.number(x)

    def is_condition(self, x: Array) -> bool:
        return not isinstance(x, Jet) and NUMPY.is_condition(x)

    def log(self, x: Array) -> Array:
        return x.log if isinstance(x, Jet) and x.log is not None else self._log(x)

    def log1m(self, x: Array) -> Array:
        return x.log1m if isinstance(x, Jet) and x.log1m is not None else self.log1p(-x)

    def exp_with_log(self, log_value: Array) -> Array:
        result = self.exp(log_value)
        if isinstance(result, Jet):
            result.log = log_value
        return result

    def sigmoid_with_logs(self, log_odds: Array) -> Array:
        result = self.sigmoid(log_odds)
        if isinstance(result, Jet):
            result.log, result.log1m = -self.softplus(-log_odds), -self.softplus(log_odds)
        return result

    def where(self, condition: Array, a: Array, b: Array) -> Array:
        if not isinstance(a, Jet) and not isinstance(b, Jet):
            return np.where(condition, a, b)
        a, b = (x if isinstance(x, Jet) else Jet(x, {}, {}) for x in (a, b))

        def chosen(left: Terms[Key], right: Terms[Key]) -> Terms[Key]:
            return {
                key: np.where(condition, left.get(key, 0.0), right.get(key, 0.0))
                for key in left | right
            }

        value = np.where(condition, a.value, b.value)
        return Jet(value, chosen(a.grad, b.grad), chosen(a.hess, b.hess))

    def minimum(self, a: Array, b: Array) -> Array:
        return self.where(a > b, b, a)

    def maximum(self, a: Array, b: Array) -> Array:
        return self.where(a < b, b, a)

    # A fit spends most of its time in the next two, so they get derivative rules of their own.

    def odds_from_cumhazard(self, log_cumhazard: Array) -> tuple[Array, Array]:
        if not isinstance(log_cumhazard, Jet):
            return NUMPY.odds_from_cumhazard(log_cumhazard)
        log_odds, log_derivative = NUMPY.odds_from_cumhazard(log_cumhazard.value)
        cumhazard = np.exp(np.minimum(log_cumhazard.value, LARGEST_LOG))
        first = np.exp(log_derivative)
        per_odds = first * np.exp(-cumhazard)
        growth = 1 - per_odds
        odds, derivative = log_cumhazard.compose(
            (log_odds, first, first * growth),
            (log_derivative, growth, per_odds * (cumhazard - growth)),
        )
        return odds, derivative

    def cumhazard_from_odds(self, log_odds: Array) -> tuple[Array, Array]:
        if not isinstance(log_odds, Jet):
            return NUMPY.cumhazard_from_odds(log_odds)
        log_cumhazard, log_derivative = NUMPY.cumhazard_from_odds(log_odds.value)
        first = np.exp(log_derivative)
        survival = 1 / (1 + np.exp(np.minimum(log_odds.value, LARGEST_LOG)))
        growth = survival - first
        second = first * growth
        cumhazard, derivative = log_odds.compose(
            (log_cumhazard, first, second),
            (log_derivative, growth, survival * (survival - 1) - second),
        )
        return cumhazard, derivative

    def smooth(
        self, function: Callable[..., Array], arguments: Sequence[Array], widths: Sequence[Array]
    ) -> Array:
        """Differentiate by fourth-order differences: SciPy has no derivatives in the shapes."""
        point = [self.value(x) for x in arguments]
        steps = [4e-3 * self.value(width) for width in widths]
        centre = function(self.plain, *point)

        at = list(enumerate(point))

        def along(*axes: int) -> tuple[Array, Array]:
            far_back, back, ahead, far_ahead = (
                function(self.plain, *(x + n * steps[i] if i in axes else x for i, x in at))
                for n in (-2, -1, 1, 2)
            )
            first = (8 * (ahead - back) - (far_ahead - far_back)) / 12
            return first, (16 * (ahead + back) - (far_ahead + far_back) - 30 * centre) / 12

        moves = {i: (x - x.value) / steps[i] for i, x in enumerate(arguments) if isinstance(x, Jet)}
        result, curvature = centre, {}
        for i, move in moves.items():
            first, curvature[i] = along(i)
            result = result + move * first + move * move * (curvature[i] / 2)
        for i, j in itertools.combinations(moves, 2):
            mixed = (along(i, j)[1] - curvature[i] - curvature[j]) / 2
            result = result + moves[i] * moves[j] * mixed
        return result


JETS = JetNamespace()
