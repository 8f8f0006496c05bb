"""The array namespace for PyTensor graphs."""

import functools
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply, Variable
from pytensor.scalar.basic import ScalarType, UnaryScalarOp
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.variable import TensorVariable

from pm_lifedist._base.errors import ModelError
from pm_lifedist._numerics.namespace import Array, Iteration, Namespace

_Function = Callable[..., TensorVariable]
_Method = Callable[..., "_Operand"]

_ROOT_2 = np.sqrt(2.0)
# Below this, six terms of the normal tail's series are exact, and erfc has not yet underflowed.
_FAR_DEVIATE = -25.0


def as_double(x: Array) -> TensorVariable:
    """Make a float64 variable. Left alone, PyTensor computes log(2.0) in float32."""
    if isinstance(x, int | float):
        x = np.float64(x)
    return pt.as_tensor_variable(x).astype("float64")


def uniform_draws(rng: Variable, size: Variable) -> tuple[Variable, TensorVariable]:
    """The next state of the generator, and uniform numbers, on either PyTensor line."""
    next_rng, draws = pt.random.uniform.make_node(rng, size, *map(as_double, (0, 1))).outputs
    return next_rng, draws


class _Held(UnaryScalarOp):
    """A stop-gradient. PyTensor's own is rewritten away before nutpie takes its gradient."""

    nfunc_spec = ("positive", 1, 1)

    def output_types(self, types: Sequence[ScalarType]) -> Sequence[ScalarType]:
        return types

    def impl(self, x: float) -> float:
        return x

    def c_code(
        self, node: Apply, name: str, inputs: list[str], outputs: list[str], sub: dict[str, str]
    ) -> str:
        return f"{outputs[0]} = {inputs[0]};"

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False]]

    def pullback(
        self, inputs: list[Variable], outputs: list[Variable], gradients: list[Variable]
    ) -> list[Variable]:
        return [DisconnectedType()()]

    L_op = pullback


_held = Elemwise(_Held())


def _hold(x: TensorVariable) -> TensorVariable:
    if "pytensor.link.jax.dispatch" in sys.modules:  # Importing it would change JAX's settings.
        _hold_in_jax()
    return _held(x)


@functools.cache
def _hold_in_jax() -> None:
    """JAX's samplers take their own gradient, which is very slow through the incomplete gamma."""
    from pytensor.link.jax.dispatch import jax_funcify

    # JAX is no dependency: this is the copy that PyTensor has loaded for the user's sampler.
    stop_gradient = sys.modules["jax"].lax.stop_gradient
    jax_funcify.register(_Held)(lambda op, **options: stop_gradient)


def _in_double(function: _Function) -> _Function:
    return staticmethod(lambda *arguments: function(*map(as_double, arguments)))


def _variable(x: Array) -> TensorVariable:
    """`x` as a boolean variable if it is a condition, and otherwise as a float64 one."""
    x = x.variable if isinstance(x, _Operand) else x
    x = np.array(x) if isinstance(x, bool) else x
    return pt.as_tensor_variable(x) if _is_condition(x) else as_double(x)


def _number(x: Array) -> TensorVariable:
    # A cast would do, but PyTensor's Numba code crashes on a power whose exponent was cast.
    x = _variable(x)
    return pt.switch(x, as_double(1), as_double(0)) if _is_condition(x) else x


def _is_condition(x: Array) -> bool:
    return isinstance(x, bool) or getattr(x, "dtype", None) in ("bool",)


def _operators(
    on_numbers: _Function, on_conditions: _Function | None = None
) -> tuple[_Method, _Method]:
    """A binary operator's method, and its reflection."""

    def method(*operands: Array) -> "_Operand":
        variables = [_variable(x) for x in operands]
        if on_conditions and all(map(_is_condition, variables)):
            return _Operand(on_conditions(*variables))
        return _Operand(on_numbers(*map(_number, variables)))

    return method, lambda right, left: method(left, right)


def _bitwise(function: _Function) -> tuple[_Method, _Method]:
    """A bitwise operator. As in NumPy it takes whole numbers too, which here are doubles."""
    return _operators(lambda a, b: function(a.astype("int64"), b.astype("int64")), function)


class _Operand:
    """A variable with NumPy's operators.

    PyTensor's own `==` compares objects, and its arithmetic on conditions is in 8 or 32 bits.
    """

    __array_priority__ = 1000.0

    def __init__(self, variable: TensorVariable) -> None:
        self.variable = variable

    def __getattr__(self, name: str) -> Any:
        """Methods such as `astype` give plain variables, which mix with operands."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.variable, name)

    def __bool__(self) -> bool:
        raise ModelError("a formula cannot branch with if, and, or, min or max; use xp.where")

    __add__, __radd__ = _operators(pt.add, pt.or_)
    __sub__, __rsub__ = _operators(pt.sub)
    __mul__, __rmul__ = _operators(pt.mul, pt.and_)
    __truediv__, __rtruediv__ = _operators(pt.true_div)
    __floordiv__, __rfloordiv__ = _operators(lambda a, b: _hold(pt.floor(a / b)))
    __mod__, __rmod__ = _operators(lambda a, b: a - b * _hold(pt.floor(a / b)))
    __pow__, __rpow__ = _operators(pt.pow)
    __and__, __rand__ = _bitwise(pt.and_)
    __or__, __ror__ = _bitwise(pt.or_)
    __xor__, __rxor__ = _bitwise(pt.xor)
    __lt__, __gt__ = _operators(pt.lt)
    __le__, __ge__ = _operators(pt.le)
    __eq__: Any = _operators(pt.eq)[0]
    __ne__: Any = _operators(pt.neq)[0]
    __neg__ = _operators(pt.neg)[0]
    __pos__ = _operators(pt.identity)[0]
    __abs__ = _operators(pt.abs, pt.identity)[0]
    __invert__ = _operators(lambda a: -1 - a, pt.invert)[0]


class TensorNamespace(Namespace):
    newton_steps = derivative_order = 1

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
        return _hold(as_double(x))

    def number(self, x: Array) -> Array:
        return _number(x)

    def is_condition(self, x: Array) -> bool:
        return _is_condition(x)

    def operand(self, x: Array) -> Array:
        return _Operand(_variable(x))

    def compactly(
        self, function: Callable[..., tuple[Array, Array]], *arguments: Array
    ) -> tuple[Array, ...]:
        """Differentiate by central differences: the symbolic gradient takes minutes to compile."""
        given = [as_double(x) for x in arguments]
        centre = [_hold(x) for x in given]
        steps = [3e-6 * (1 + pt.abs(x)) for x in centre]
        moved = [
            [*centre[:i], centre[i] + way * step, *centre[i + 1 :]]
            for i, step in enumerate(steps)
            for way in (1, -1)
        ]
        results = []
        for middle, *rest in zip(*self._on_stencil(function, [centre, *moved]), strict=True):
            axes = zip(rest[::2], rest[1::2], steps, given, centre, strict=True)
            terms = (_hold((up - down) / (2 * step)) * (x - at) for up, down, step, x, at in axes)
            results.append(_hold(middle) + sum(terms))
        return tuple(results)

    def _on_stencil(
        self, function: Callable[..., tuple[Array, Array]], points: Sequence[Sequence[Array]]
    ) -> Sequence[Sequence[Array]]:
        """The function at each point, from one copy of its graph."""
        rank = max(x.ndim for x in points[0])
        by_argument = zip(*points, strict=True)
        stacked = (pt.stack([pt.atleast_Nd(x, n=rank) for x in xs]) for xs in by_argument)
        results = function(self, *stacked)
        return [[result[i] for result in results] for i in range(len(points))]

    def iterate(
        self, step: Iteration, state: Sequence[Array], given: Sequence[Array], most: int
    ) -> Sequence[Array]:
        """Every step is taken, as JAX has no scan that stops early."""
        held = [self.value(x) for x in (*state, *given)]
        zeros = pt.zeros_like(pt.add(*held))
        flat, size = [(x + zeros).ravel() for x in held], len(state)
        history = pytensor.scan(
            lambda *each: [
                pt.specify_shape(x, each[0].shape) for x in step(each[:size], each[size:])[0]
            ],
            outputs_info=flat[:size],
            non_sequences=flat[size:],
            n_steps=most,
            return_updates=False,
        )
        return [x[-1].reshape(zeros.shape, ndim=zeros.ndim) for x in history]

    def possibly(self, condition: Array) -> bool:
        return True

    def log_ndtr(self, x: Array) -> Array:
        """Without erfcx, which JAX lacks under PyMC 5: the far tail is the Mills ratio's series."""
        is_far = x < _FAR_DEVIATE
        far, near = self.where(is_far, x, _FAR_DEVIATE), self.where(is_far, 0.0, x)
        tail = pt.erfc(self.where(near < 0, -near, near) / _ROOT_2) / 2
        series = as_double(1)
        for odd in (11, 9, 7, 5, 3, 1):
            series = 1 - odd * series / (far * far)
        return self.where(
            is_far,
            pt.log(series / (-far * np.sqrt(2 * np.pi))) - far * far / 2,
            self.where(x < 0, pt.log(self.where(x < 0, tail, 1.0)), pt.log1p(-tail)),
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
