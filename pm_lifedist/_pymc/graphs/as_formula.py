"""The log-density of a PyMC distribution in another namespace, so that it can be compiled."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import Elemwise

from pm_lifedist._numerics.compile.tracing import UntraceableError
from pm_lifedist._numerics.namespace import Array, Namespace

_OPERATORS: dict[str, Any] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mul": operator.mul,
    "TrueDiv": operator.truediv,
    "LT": operator.lt,
    "LE": operator.le,
    "GT": operator.gt,
    "GE": operator.ge,
    "EQ": operator.eq,
    "NEQ": operator.ne,
    "AND": operator.and_,
    "OR": operator.or_,
    "Pow": operator.pow,
}
_FUNCTIONS = {
    *("exp", "expm1", "log", "log1p", "sqrt", "abs", "sigmoid", "softplus", "log1mexp", "gammaln"),
    *("minimum", "maximum"),
}
_FORMULAS: dict[str, Callable[..., Array]] = {
    "Switch": lambda xp, condition, a, b: xp.where(condition, a, b),
    "Neg": lambda xp, x: -x,
    "Invert": lambda xp, x: ~x,
    "Sqr": lambda xp, x: x * x,
    "Reciprocal": lambda xp, x: 1 / x,
    "Identity": lambda xp, x: x,
    "Second": lambda xp, _, x: x,
    "IsInf": lambda xp, x: xp.abs(x) == math.inf,
    "IsNan": lambda xp, x: x != x,
    "_Held": lambda xp, x: xp.value(x),
}


def _applied(xp: Namespace, node: Any, arguments: list[Array]) -> Array:
    if isinstance(node.op, CheckAndRaise):  # A prior's parameters were checked when it was given.
        return arguments[0]
    name = type(node.op.scalar_op if isinstance(node.op, Elemwise) else node.op).__name__
    if name in _OPERATORS:
        return functools.reduce(_OPERATORS[name], arguments)
    if name.lower() in _FUNCTIONS:
        return getattr(xp, name.lower())(*arguments)
    if name in _FORMULAS:
        return _FORMULAS[name](xp, *arguments)
    if name == "Alloc" and not node.outputs[0].ndim:
        return arguments[0]
    if name == "Cast" and node.outputs[0].dtype == "float64":
        return xp.number(arguments[0])
    raise UntraceableError(f"PyTensor's {name} has no compiled form")


def as_formula(
    output: Any, argument: Any, evaluate: Callable[[list[Any]], list[Array]]
) -> Callable[[Namespace, Array], Array]:
    """A scalar graph as a function of one input. `evaluate` gives the parts that are free of it."""
    dependent, steps = {argument}, []
    for node in toposort([output]):
        if not dependent.isdisjoint(node.inputs):
            dependent.update(node.outputs)
            steps.append(node)
    free = list({x: None for node in steps for x in node.inputs if x not in dependent})
    free += [output] * (output not in dependent)
    constants = {x: np.asarray(value)[()] for x, value in zip(free, evaluate(free), strict=True)}

    def formula(xp: Namespace, value: Array) -> Array:
        known = {**constants, argument: value}
        for node in steps:
            known[node.outputs[0]] = _applied(xp, node, [known[x] for x in node.inputs])
        return known[output]

    return formula
