"""The array namespace for PyTensor graphs."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from pm_lifedist._numerics.namespace import Array, Namespace

_ROOT_2 = np.sqrt(2.0)


def as_double(x: Array) -> Array:
    """Make a float64 variable. Left alone, PyTensor computes log(2.0) in float32."""
    if isinstance(x, int | float):
        x = np.float64(x)
    return pt.as_tensor_variable(x).astype("float64")


def uniform_draws(rng: Any, size: Array) -> tuple[Any, Array]:
    """The next state of the generator, and uniform numbers, on either PyTensor line."""
    next_rng, draws = pt.random.uniform.make_node(rng, size, *map(as_double, (0, 1))).outputs
    return next_rng, draws


def _in_double(function: Any) -> Any:
    return staticmethod(lambda *arguments: function(*map(as_double, arguments)))


class TensorNamespace(Namespace):
    newton_steps = 1

    exp = _in_double(pt.exp)
    expm1 = _in_double(pt.expm1)
    log = _in_double(pt.log)
    log1p = _in_double(pt.log1p)
    sqrt = _in_double(pt.sqrt)
    sigmoid = _in_double(pt.sigmoid)
    softplus = _in_double(pt.softplus)
    log1mexp = _in_double(pt.log1mexp)
    gammaln = _in_double(pt.gammaln)
    minimum = _in_double(pt.minimum)
    maximum = _in_double(pt.maximum)
    gammainc = _in_double(pt.gammainc)
    gammaincc = _in_double(pt.gammaincc)
    gammaincinv = _in_double(pt.gammaincinv)
    gammainccinv = _in_double(pt.gammainccinv)
    betainc = _in_double(pt.betainc)
    betaincinv = _in_double(pt.betaincinv)

    def where(self, condition: Array, a: Array, b: Array) -> Array:
        return pt.switch(condition, as_double(a), as_double(b))

    def value(self, x: Array) -> Array:
        return disconnected_grad(as_double(x))

    def possibly(self, condition: Array) -> bool:
        return True

    def log_ndtr(self, x: Array) -> Array:
        left, right = self.where(x < 0, x, 0.0), self.where(x < 0, 0.0, x)
        return self.where(
            x < 0,
            pt.log(pt.erfcx(-left / _ROOT_2) / 2) - left * left / 2,
            pt.log1p(-pt.erfc(right / _ROOT_2) / 2),
        )

    def ndtri_exp(self, log_p: Array) -> Array:
        # Where exp(log_p) would underflow, iterate the Mills ratio expansion.
        deep = self.minimum(log_p, -700.0)
        square = -2 * deep
        for _ in range(3):
            square = -2 * deep - pt.log(2 * np.pi * square) - 2 / square
        usual = -_ROOT_2 * pt.erfcinv(2 * pt.exp(self.maximum(log_p, -700.0)))
        return self.where(log_p < -700, -pt.sqrt(square), usual)


TENSORS = TensorNamespace()
