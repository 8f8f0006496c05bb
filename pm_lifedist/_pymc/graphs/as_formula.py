"""The log-density of a PyMC distribution as a formula, for NumPy and for kernels."""

import functools
import math
import operator
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from pytensor.graph.basic import Apply, Variable
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.elemwise import Elemwise

from pm_lifedist._numerics.compile.tracing import UntraceableError
from pm_lifedist._numerics.namespace import Array, Binary, Floats, Namespace
from pm_lifedist._pymc.graphs.evaluation import dependent_nodes

_OPERATORS: dict[str, Binary] = {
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


def _translated(node: Apply) -> Callable[..., Array]:
    """A node's operation, as a function of a namespace and the node's inputs."""
    op, output = node.op, node.outputs[0]
    name = type(op.scalar_op if isinstance(op, Elemwise) else op).__name__
    # A prior's parameters were checked when it was given.
    if isinstance(op, CheckAndRaise) or (name == "Alloc" and not output.ndim):
        return lambda xp, x, *_: x
    if name in _OPERATORS:
        return lambda xp, *arguments: functools.reduce(_OPERATORS[name], arguments)
    if name.lower() in _FUNCTIONS:
        return lambda xp, *arguments: getattr(xp, name.lower())(*arguments)
    if name in _FORMULAS:
        return _FORMULAS[name]
    if name == "Cast" and output.dtype == "float64":
        return lambda xp, x: xp.number(x)
    raise UntraceableError(f"PyTensor's {name} has no form in our namespaces")


def _widened(constant: ArrayLike) -> Array:
    """PyTensor keeps constants in as few bits as it can, in which derivatives would round."""
    array = np.asarray(constant)
    return array.astype({"f": np.float64, "i": np.int64}.get(array.dtype.kind, array.dtype))[()]


def as_formula(
    output: TensorVariable,
    argument: TensorVariable,
    evaluate: Callable[[list[Variable]], list[Floats]],
) -> Callable[[Namespace, Array], Array]:
    """A scalar graph as a function of one input. `evaluate` computes the constant subgraphs.

    Raises UntraceableError if the graph has an operation that the namespaces lack.
    """
    nodes, dependent = dependent_nodes([output], argument)
    steps = [(node, _translated(node)) for node in nodes]
    free = list({x: None for node in nodes for x in node.inputs if x not in dependent})
    free += [output] * (output not in dependent)
    constants = dict(zip(free, map(_widened, evaluate(free)), strict=True))

    def formula(xp: Namespace, value: Array) -> Array:
        known = {**constants, argument: value}
        for node, operation in steps:
            known[node.outputs[0]] = operation(xp, *(known[x] for x in node.inputs))
        return known[output]

    return formula
