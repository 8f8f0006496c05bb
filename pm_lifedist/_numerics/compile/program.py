"""A traced formula as instructions.

What all rows share is computed once, and the rest on a vector of rows at a time. Literals are data
rather than code, so new fixed values, centres and priors of the same form need no new compilation.
"""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from pm_lifedist._numerics.compile import elementary
from pm_lifedist._numerics.compile.assembly import DOUBLE, LANES, VECTOR, WORD, Module, Register
from pm_lifedist._numerics.compile.machine import SCIPY, addresses
from pm_lifedist._numerics.compile.native import SIGNATURE
from pm_lifedist._numerics.compile.tracing import Graph, Node
from pm_lifedist._numerics.namespace import Array

# Up to this many calls of exp and log in a loop are inlined. More would be slow to compile.
_MOST_INLINED = 4

_KERNELS: dict[Hashable, int] = {}


def _bitwise(instruction: str) -> Callable[..., Register]:
    """A bitwise operator on whole numbers, such as `1 * (x > 0)`, which here are doubles."""

    def on_whole_numbers(*operands: Register) -> Register:
        a, b = (x.cast("fptosi", WORD) for x in operands)
        return a.binary(instruction, b).cast("sitofp", DOUBLE)

    return on_whole_numbers


_INSTRUCTIONS: dict[str, Callable[..., Register]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "negative": lambda x: -x,
    "power": lambda a, b: a.intrinsic("pow", b),
    "absolute": lambda x: x.intrinsic("fabs"),
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
    "less": lambda a, b: a < b,
    "less_equal": lambda a, b: a.compare("ole", b),
    "equal": lambda a, b: a.compare("oeq", b),
    "not_equal": lambda a, b: a.compare("une", b),
    "and": lambda a, b: a.binary("and", b),
    "or": lambda a, b: a.binary("or", b),
    "xor": lambda a, b: a.binary("xor", b),
    "not": lambda x: x.binary("xor", 1),
    "where": lambda condition, a, b: condition.choose(a, b),
    "from_condition": lambda condition: condition.choose(1.0, 0.0),
    **{f"bitwise_{name}": _bitwise(name) for name in ("and", "or", "xor")},
}


def _special(name: str, *operands: Register) -> Register:
    """Write a call of a function in `elementary`, or else of SciPy's on each lane in turn."""
    code, type = operands[0].routine, operands[0].type
    if type == DOUBLE and name not in elementary.FUNCTIONS:
        # Cython's functions end with a flag, which means nothing outside a class.
        return code.call(DOUBLE, SCIPY + name, *operands, code.operand(0, "i32"))
    label = f"{name}.{'vector' if type == VECTOR else 'scalar'}"
    if label not in code.module.defined:
        with code.module.routine(label, type, *(x.type for x in operands)) as inner:
            if name in elementary.FUNCTIONS:
                inner.give(elementary.FUNCTIONS[name](*inner.arguments))
            else:
                result = inner.slot(VECTOR)
                for lane in inner.range(LANES):
                    result[lane] = _special(name, *(x.lane(lane) for x in inner.arguments))
                inner.give(result.load(VECTOR))
    return code.call(type, label, *operands)


def _evaluated(node: Node, known: dict[int, Register], inline: bool) -> Register:
    """Write a node's operation, given the registers of its inputs."""
    operands = [known[source.index] for source in node.inputs]
    if node.op in _INSTRUCTIONS:
        return _INSTRUCTIONS[node.op](*operands)
    if inline and node.op in elementary.FUNCTIONS:
        return elementary.FUNCTIONS[node.op](*operands)
    return _special(node.op, *operands)


class Program:
    """The part of a graph that some outputs need."""

    def __init__(self, graph: Graph, outputs: Sequence[Array]) -> None:
        self.outputs = [graph.number(output) for output in outputs]
        self.nodes = graph.needed_for(self.outputs)
        self._literals = [node for node in self.nodes if node.op == "literal"]
        self.literals = np.array([node.detail for node in self._literals])

    def before_loop(self, point: Register, literals: Register) -> dict[int, Register]:
        """Write the operations that all rows share. Return their registers by node index."""
        known = {node.index: literals[i] for i, node in enumerate(self._literals)}
        for node in self.nodes:
            if node.op == "point":
                known[node.index] = point[node.detail]
            elif node.inputs and not node.varies:
                known[node.index] = _evaluated(node, known, inline=False)
        return known

    def as_vectors(self, shared: dict[int, Register]) -> dict[int, Register]:
        """Copy to every lane what the loop will use."""
        used = {source.index for node in self.nodes if node.varies for source in node.inputs}
        return {index: value.broadcast() for index, value in shared.items() if index in used}

    def in_loop(
        self, vectors: dict[int, Register], columns: Sequence[Register]
    ) -> dict[int, Register]:
        """Write the operations that differ by row, given a vector of each column."""
        varying, known = [node for node in self.nodes if node.varies], dict(vectors)
        inline = sum(node.op in elementary.FUNCTIONS for node in varying) <= _MOST_INLINED
        for node in varying:
            known[node.index] = (
                _evaluated(node, known, inline) if node.inputs else columns[node.detail]
            )
        return known

    @property
    def form(self) -> Hashable:
        """A key for the operations, which leaves out the values of the literals."""
        nodes = [node for node in self.nodes if node.op != "literal"]
        steps = [(n.index, n.op, n.detail, *[source.index for source in n.inputs]) for n in nodes]
        return tuple(steps), tuple(node.index for node in self.outputs)

    def kernel(self, write: Callable[..., None], *options: int) -> int:
        """The address of the routine that `write(self, *its three pointers, *options)` writes."""
        form = write, options, self.form
        if form not in _KERNELS:
            module = Module()
            with module.routine("kernel", *SIGNATURE) as code:
                write(self, *code.arguments, *options)
            _KERNELS[form] = addresses(module)["kernel"]
        return _KERNELS[form]
