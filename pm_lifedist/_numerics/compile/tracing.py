"""Recording a formula as a graph, by running its NumPy form on symbolic values.

Calling a NumPy or SciPy function on a `Node` adds that operation to the graph. So a jet of nodes
records a formula with its derivatives, by the same rules that the optimiser uses on arrays.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from pm_lifedist._numerics.jet import Jet, JetNamespace
from pm_lifedist._numerics.namespace import NUMPY, Array, Binary, Floats, Namespace

# A longer graph comes from a loop that waits for convergence, which a trace never reaches.
MOST_NODES = 200_000
# About the square root of the relative error of SciPy's incomplete gamma and beta functions.
_SLOPE_STEP = 1e-7
_COMPARISONS = ("less", "less_equal", "equal", "not_equal")
_COMMUTATIVE = ("add", "multiply", "equal", "not_equal", "and", "or", "xor")


class UntraceableError(TypeError):
    """A formula did something that depends on the numbers themselves."""


# What a formula raises when it takes a node for an array or a float.
UNTRACEABLE = (TypeError, AttributeError)


class Graph:
    """Operations in the order of evaluation. A repeated operation reuses its node."""

    def __init__(self, most_nodes: int = MOST_NODES) -> None:
        self._most_nodes = most_nodes
        self.nodes: list[Node] = []
        self._known: dict[Hashable, Node] = {}

    def point(self, position: int) -> Node:
        """An input that all rows share."""
        return self._node("point", (), position)

    def column(self, position: int) -> Node:
        """An input that differs from row to row."""
        return self._node("column", (), position)

    def number(self, x: Array) -> Node:
        """`x` as a node, with a condition as 0 or 1."""
        if isinstance(x, Node):
            return self._node("from_condition", (x,)) if x.is_condition else x
        if not isinstance(x, float | int) and np.ndim(x):
            raise UntraceableError("an array cannot be part of a formula for one row")
        return self._node("literal", (), float(x))

    def condition(self, x: Array) -> Node:
        if isinstance(x, Node) and x.is_condition:
            return x
        return self.apply("not_equal", x, 0.0)

    def apply(self, name: str, *arguments: Array) -> Node:
        """The NumPy or SciPy function of that name."""
        if name in _ON_CONDITIONS and all(map(_is_condition, arguments)):
            return self._node(_ON_CONDITIONS[name], tuple(map(self.condition, arguments)))
        numbers = tuple(map(self.number, arguments))
        if name in _IN_OTHER_TERMS:
            return _IN_OTHER_TERMS[name](*numbers)
        simpler = _simplified(name, *numbers)
        return self._node(name, numbers) if simpler is None else simpler

    def where(self, condition: Array, a: Array, b: Array) -> Node:
        a, b = self.number(a), self.number(b)
        if not isinstance(condition, Node):
            return a if condition else b
        return a if a is b else self._node("where", (self.condition(condition), a, b))

    def _node(self, op: str, inputs: tuple[Node, ...], detail: float | None = None) -> Node:
        if op in _COMMUTATIVE and inputs[0].index > inputs[1].index:
            inputs = inputs[::-1]
        # A literal's key is its repr, which tells -0.0 from 0.0 and makes NaN equal to itself.
        key = (op, *[node.index for node in inputs]) if inputs else (op, repr(detail))
        if (node := self._known.get(key)) is None:
            if len(self.nodes) == self._most_nodes:
                raise UntraceableError("the formula is too long to compile")
            node = self._known[key] = Node(self, op, inputs, detail)
            self.nodes.append(node)
        return node

    def needed_for(self, outputs: Iterable[Node]) -> list[Node]:
        """The nodes on which the outputs depend, each after its inputs."""
        needed = {node.index for node in outputs}
        for node in reversed(self.nodes):
            if node.index in needed:
                needed.update([source.index for source in node.inputs])
        return [node for node in self.nodes if node.index in needed]


def _is_condition(x: Array) -> bool:
    if isinstance(x, Node):
        return x.is_condition
    return not isinstance(x, float | Jet) and NUMPY.is_condition(x)


def _simplified(name: str, a: Node, b: Node | None = None, *rest: Node) -> Node | None:
    """A shorter form with the same value, infinities and NaN included, if there is one."""
    if b is None:
        return a.inputs[0] if name == a.op == "negative" else None
    if name in ("add", "multiply") and a.literal is not None:
        a, b = b, a
    if (name, b.literal) in (("add", 0), ("subtract", 0), ("multiply", 1), ("power", 1)):
        return a
    if name == "multiply" and b.literal == -1:
        return -a
    if name == "multiply" and "negative" in (a.op, b.op):
        # Factoring out the sign lets more products share a node.
        return -(a.inputs[0] * b) if a.op == "negative" else -(a * b.inputs[0])
    if name == "power" and b.literal in (0, 2):
        return a * a if b.literal else a.graph.number(1.0)
    return None


def _extreme(beats: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
    """NumPy's minimum or maximum, which is NaN if either argument is."""

    def choose(a: Node, b: Node) -> Node:
        is_number = b.literal is not None and not np.isnan(b.literal)
        return a.graph.where(beats(b, a) if is_number else beats(b, a) | (b != b), b, a)

    return choose


_ON_CONDITIONS = {
    "add": "or",
    "multiply": "and",
    "maximum": "or",
    "minimum": "and",
    "invert": "not",
    **{f"bitwise_{name}": name for name in ("and", "or", "xor")},
}
_IN_OTHER_TERMS: dict[str, Callable[..., Node]] = {
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "minimum": _extreme(lambda a, b: a < b),
    "maximum": _extreme(lambda a, b: a > b),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * (a // b),
    "invert": lambda x: -1 - x,
    "positive": lambda x: x,
}


def _operator(name: str) -> tuple[Binary, Binary]:
    """A binary operator's method, and its reflection. With a jet, it defers to the jet's."""

    def method(self: Node, other: Array) -> Array:
        return NotImplemented if isinstance(other, Jet) else self.graph.apply(name, self, other)

    return method, lambda self, other: self.graph.apply(name, other, self)


class Node:
    """A number or a condition that is not known yet.

    Attributes:
        detail: The position of an input, or the value of a literal.
        varies: Whether it differs from row to row.
    """

    __slots__ = ("detail", "graph", "index", "inputs", "is_condition", "literal", "op", "varies")

    def __init__(self, graph: Graph, op: str, inputs: tuple[Node, ...], detail: Any) -> None:
        self.graph, self.op, self.inputs, self.detail = graph, op, inputs, detail
        self.index, self.literal = len(graph.nodes), detail if op == "literal" else None
        self.varies: bool = op == "column" or True in [node.varies for node in inputs]
        self.is_condition = op in _COMPARISONS or op in ("and", "or", "xor", "not")

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Array, **options: object
    ) -> Node:
        if method != "__call__" or any(option is not None for option in options.values()):
            raise UntraceableError(f"{ufunc.__name__} must act on each row alone")
        return self.graph.apply(ufunc.__name__, *inputs)

    def __array_function__(
        self, function: object, types: object, arguments: Sequence[Array], options: object
    ) -> Node | bool:
        if function is np.any:  # A condition may hold somewhere, so no branch can be skipped.
            return True
        return self.graph.where(*arguments) if function is np.where else NotImplemented

    def _unknown(self, *arguments: object, **options: object) -> NoReturn:
        raise UntraceableError("the value is not known while a formula is traced")

    __bool__ = __array__ = _unknown

    def __neg__(self) -> Node:
        return self.graph.apply("negative", self)

    def __pos__(self) -> Node:
        return self

    def __abs__(self) -> Node:
        return self if self.is_condition else self.graph.apply("absolute", self)

    def __invert__(self) -> Node:
        return self.graph.apply("invert", self)

    __add__, __radd__ = _operator("add")
    __sub__, __rsub__ = _operator("subtract")
    __mul__, __rmul__ = _operator("multiply")
    __truediv__, __rtruediv__ = _operator("divide")
    __floordiv__, __rfloordiv__ = _operator("floor_divide")
    __mod__, __rmod__ = _operator("remainder")
    __pow__, __rpow__ = _operator("power")
    __and__, __rand__ = _operator("bitwise_and")
    __or__, __ror__ = _operator("bitwise_or")
    __xor__, __rxor__ = _operator("bitwise_xor")
    __lt__: Any = _operator("less")[0]
    __gt__: Any = _operator("greater")[0]
    __le__: Any = _operator("less_equal")[0]
    __ge__: Any = _operator("greater_equal")[0]
    __eq__ = _operator("equal")[0]
    __ne__ = _operator("not_equal")[0]


class _Traced(Namespace):
    """The namespace for nodes."""

    # A trace cannot tell when Newton's method has converged, and its starts are nearly exact.
    newton_steps = 1

    def number(self, x: Array) -> Array:
        return x.graph.number(x) if isinstance(x, Node) else super().number(x)

    def is_condition(self, x: Array) -> bool:
        return _is_condition(x)

    def operand(self, x: Array) -> Array:
        return x if isinstance(x, Node) else super().operand(x)

    def iterate(self, *arguments: object, **options: object) -> NoReturn:
        raise UntraceableError("a search for a root has no fixed length")

    def sums(
        self, function: Callable[..., Sequence[Array]], table: Floats, like: Sequence[Array]
    ) -> list[Array]:
        return [sum(terms) for terms in zip(*(function(*row) for row in table), strict=True)]


class TracedJets(_Traced, JetNamespace):
    """The namespace for jets of nodes."""

    newton_steps = JetNamespace.newton_steps

    @property
    def plain(self) -> Namespace:
        return TRACED


class _TracedSlopes(TracedJets):
    """The namespace for jets of nodes whose Hessian is not needed."""

    newton_steps = 1

    def smooth(
        self, function: Callable[..., Array], arguments: Sequence[Array], widths: Sequence[Array]
    ) -> Array:
        """One more evaluation for each argument gives six digits, which is ample for a sampler."""
        point = [self.value(x) for x in arguments]
        result = centre = function(TRACED, *point)
        for i, x in enumerate(arguments):
            if isinstance(x, Jet):
                step = _SLOPE_STEP * self.value(widths[i])
                ahead = function(TRACED, *point[:i], x.value + step, *point[i + 1 :])
                result = result + Jet(0.0, x.grad, {}) * ((ahead - centre) / step)
        return result


TRACED, TRACED_JETS, TRACED_SLOPES = _Traced(), TracedJets(), _TracedSlopes()


def digest(formula: Callable[..., Sequence[Array]], arguments: int) -> str:
    """A digest of what `formula(xp, *arguments)` computes, which is the same in every process."""
    graph = Graph()
    with np.errstate(all="ignore"):
        found = formula(TRACED, *map(graph.point, range(arguments)))
    outputs = [graph.number(x).index for x in found]
    steps = [(n.op, n.detail, [source.index for source in n.inputs]) for n in graph.nodes]
    return hashlib.sha256(repr((steps, outputs)).encode()).hexdigest()
