"""A likelihood over rows as one op, and its gradient as another.

Written out, the gradient of a long chain has over a thousand nodes, which PyTensor rewrites and
Numba links anew in every process. Under Numba these ops call a kernel of our own instead. For every
other backend, and for second derivatives, they are replaced by the plain graph.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph import replace as graphs
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor import TensorVariable as Tensor

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood import row_kinds
from pm_lifedist._laws.likelihood.row_kinds import Observations, RowKind
from pm_lifedist._numerics.jet import JETS, Jet
from pm_lifedist._numerics.namespace import Array, Floats, Namespace
from pm_lifedist._numerics.tensors import TENSORS, as_double

_Tensors = Sequence[Tensor]


@dataclass(frozen=True)
class _Formula:
    """A function of the law's values, in the order of `names`, and then of columns.

    With no `kinds` it is the log-density at one column of times. With `slopes`, a last input
    weights the rows, and the results are the weighted slopes in the inputs at those positions.
    """

    law: Law
    names: tuple[str, ...]
    kinds: frozenset[RowKind] | None
    slopes: tuple[int, ...] = ()

    def _value(self, xp: Namespace, inputs: Sequence[Array]) -> Array:
        law = BoundLaw(xp, self.law, dict(zip(self.names, inputs, strict=False)))
        first, *rest = inputs[len(self.names) :]
        if self.kinds is None:
            return law.logpdf(first)
        return row_kinds.log_likelihood(law, Observations(first > 0, *rest), self.kinds)

    def by_row(self, xp: Namespace, *inputs: Array) -> list[Array]:
        """Each row's contribution to the results. `xp` is a namespace of jets."""
        if not self.slopes:
            return [self._value(xp.plain, inputs)]
        *inputs_left, weight = inputs
        jets = [Jet.variable(i, x) if i in self.slopes else x for i, x in enumerate(inputs_left)]
        found = getattr(self._value(xp, jets), "grad", {})
        return [weight * found.get(i, 0.0) for i in self.slopes]

    def graph(self, inputs: _Tensors) -> _Tensors:
        if not self.slopes:
            return [self._value(TENSORS, inputs)]
        value = self._value(TENSORS, inputs[:-1])
        wanted, weights = [inputs[i] for i in self.slopes], {value: inputs[-1]}
        return pytensor.grad(None, wanted, known_grads=weights, disconnected_inputs="ignore")


class RowOp(Op):
    """Its inputs are scalars and vectors of doubles, with at least one vector."""

    __props__ = ("formula", "is_native")

    def __init__(self, formula: _Formula, is_native: bool = False) -> None:
        self.formula, self.is_native = formula, is_native

    def __setstate__(self, state: dict[str, object]) -> None:
        """Register the Numba code on unpickling, as a worker skips the rewrite that would."""
        self.__dict__.update(state)
        if self.is_native:
            from pm_lifedist._pymc.op.fused_numba import register

            register(RowOp)

    def __str__(self) -> str:
        return "LifetimeSlopes" if self.formula.slopes else "LifetimeLogLikelihood"

    def make_node(self, *inputs: Tensor) -> Apply:
        if self.formula.slopes:
            return Apply(self, inputs, [inputs[i].type() for i in self.formula.slopes])
        lengths = {x.type.shape[0] for x in inputs if x.ndim}
        length = 1 if lengths == {1} else next(iter(lengths - {1, None}), None)
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=(length,))])

    def infer_shape(self, *arguments: Any) -> list[_Tensors]:
        node, shapes = arguments[-2:]
        return [shapes[i] for i in self.formula.slopes or [_longest(node.inputs)]]

    def perform(
        self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]
    ) -> None:
        shape = np.broadcast_shapes(*map(np.shape, inputs))
        with np.errstate(all="ignore"):
            found = self.formula.by_row(JETS, *inputs)
        for rows, variable, output in zip(found, node.outputs, outputs, strict=True):
            rows = np.broadcast_to(rows, shape)
            is_summed = all(variable.type.broadcastable)
            output[0] = np.array(rows.sum(), ndmin=variable.ndim) if is_summed else np.array(rows)

    def pullback(self, inputs: _Tensors, outputs: _Tensors, weights: _Tensors) -> _Tensors:
        if self.formula.slopes:
            return self._second_derivatives(inputs, weights)
        # Gradients in the data are seldom used, so they get a separate op that PyTensor can prune.
        values = range(len(self.formula.names))
        usual = tuple(i for i in values if not isinstance(inputs[i], Constant))
        found: dict[int, Tensor] = {}
        for slopes in filter(None, (usual, tuple(i for i in range(len(inputs)) if i not in usual))):
            op = RowOp(replace(self.formula, slopes=slopes))
            found |= zip(slopes, op(*inputs, as_double(weights[0]), return_list=True), strict=True)
        return [found[i] for i in range(len(inputs))]

    L_op = pullback

    def _second_derivatives(self, inputs: _Tensors, weights: _Tensors) -> _Tensors:
        holders = [x.type() for x in inputs]
        total = pt.as_tensor(np.float64(0))
        for slope, weight in zip(self.formula.graph(holders), weights, strict=True):
            if isinstance(weight.type, pt.TensorType):  # Skip outputs that nothing uses.
                total += (slope * weight).sum()
        found = pytensor.grad(total, holders, disconnected_inputs="ignore")
        return _with_inputs(found, holders, inputs)


def _longest(inputs: _Tensors) -> int:
    """The position of an input that has an element for each row."""
    return max(range(len(inputs)), key=lambda i: (inputs[i].ndim, not all(inputs[i].broadcastable)))


def _with_inputs(outputs: _Tensors, holders: _Tensors, inputs: _Tensors) -> _Tensors:
    """Put the inputs back. Placeholders were needed as one variable may serve as two inputs."""
    swaps = dict(zip(holders, inputs, strict=True))
    return graphs.graph_replace(list(outputs), swaps, strict=False)


@node_rewriter([RowOp])
def _make_native(fgraph: FunctionGraph, node: Apply) -> _Tensors | None:
    from pm_lifedist._pymc.op.fused_numba import kernel_of, register

    if node.op.is_native or not kernel_of(node):
        return None
    register(RowOp)
    return RowOp(node.op.formula, is_native=True)(*node.inputs, return_list=True)


@node_rewriter([RowOp])
def _make_plain(fgraph: FunctionGraph, node: Apply) -> _Tensors | None:
    if node.op.is_native:
        return None
    holders = [x.type() for x in node.inputs]
    return _with_inputs(node.op.formula.graph(holders), holders, node.inputs)


@graphs._vectorize_node.register(RowOp)
def _vectorize(op: RowOp, node: Apply, *batched: Tensor) -> _Tensors:
    holders = [x.type() for x in node.inputs]
    swaps = dict(zip(holders, batched, strict=True))
    return graphs.vectorize_graph(op.formula.graph(holders), swaps)


# Both come before any other rewrite, which can then work on the plain graph.
optdb.register("pm_lifedist_native", in2out(_make_native), "numba", position=-0.2)
optdb.register("pm_lifedist_plain", in2out(_make_plain), "fast_run", "fast_compile", position=-0.1)


def _fused(law: BoundLaw, kinds: frozenset[RowKind] | None, *columns: Tensor) -> Tensor | None:
    inputs = [as_double(x) for x in (*law.values.values(), *columns)]
    if type(law) is not BoundLaw or max(x.ndim for x in inputs) != 1:
        return None
    return RowOp(_Formula(law.law, tuple(law.values), kinds))(*inputs)


def log_density(law: BoundLaw, time: Tensor) -> Tensor:
    found = _fused(law, None, time) if time.ndim else None
    return law.logpdf(time) if found is None else found


def log_likelihood(law: BoundLaw, rows: Observations, kinds: Collection[RowKind]) -> Tensor:
    found = _fused(law, frozenset(kinds), *rows)
    return row_kinds.log_likelihood(law, rows, kinds) if found is None else found
