"""A traced formula as one loop over rows in vector instructions: its sum, or each row's value."""

from collections.abc import Callable, Sequence

import numpy as np

from pm_lifedist._numerics.compile.assembly import DOUBLE, LANES, POINTER, VECTOR, WORD, Register
from pm_lifedist._numerics.compile.native import Native, at_each
from pm_lifedist._numerics.compile.program import Program
from pm_lifedist._numerics.compile.tracing import TRACED, UNTRACEABLE, Graph
from pm_lifedist._numerics.namespace import Array, Floats, Indices

# Long sums are taken in pieces of this many vectors, which limits rounding and gives threads work.
_PIECE = 1024


def _write_sums(
    program: Program, point: Register, totals: Register, record: Register, columns: int
) -> None:
    """Write the kernel of `RowSums`. Its record has the literals, rows and number of vectors."""
    code, rows = point.routine, record.load(POINTER, 2)
    shared = program.before_loop(point, record.load(POINTER, 1))
    vectors = program.as_vectors(shared)
    sums = {node.index: code.slot(VECTOR) for node in program.outputs if node.varies}
    for slot in sums.values():
        slot[0] = code.operand(0.0, VECTOR)
    for i in code.range(record.load(WORD, 3)):
        block = rows.at(i * (columns * LANES))
        found = program.in_loop(vectors, [block.load(VECTOR, j * LANES) for j in range(columns)])
        for index, slot in sums.items():
            slot[0] = slot.load(VECTOR) + found[index]

    if sums:
        with code.module.routine("across", DOUBLE, POINTER) as inner:
            lanes = [inner.arguments[0][lane] for lane in range(LANES)]
            while len(lanes) > 1:
                lanes = [a + b for a, b in zip(lanes[::2], lanes[1::2], strict=True)]
            inner.give(lanes[0])
    shared |= {index: code.call(DOUBLE, "across", slot) for index, slot in sums.items()}
    for position, node in enumerate(program.outputs):
        totals[position] += shared[node.index]


def _in_vectors(columns: Sequence[Floats]) -> Floats:
    """The columns as (sample, vector, column, lane), padded with the last row at weight 0."""
    samples, width = max(map(len, columns)), columns[0].shape[1]
    whole, rest = divmod(width, LANES)
    table = np.empty((samples, whole + bool(rest), len(columns), LANES))
    for i, column in enumerate(columns):
        table[:, :whole, i] = column[:, : whole * LANES].reshape(len(column), whole, LANES)
        if rest:
            table[:, -1, i, :rest] = column[:, -rest:]
            table[:, -1, i, rest:] = column[:, -1:] if i else 0.0
    return table


class RowSums(Native):
    """The sums over rows of some outputs of a graph. An output that is constant counts once.

    `columns` have an axis of samples, then one of rows. The first is a weight, by which every
    output that varies must be multiplied. As a `Native` it sums over the first sample.
    """

    def __init__(
        self, graph: Graph, outputs: Sequence[Array], columns: Sequence[Floats] = ()
    ) -> None:
        program = Program(graph, outputs)
        function = program.kernel(_write_sums, len(columns))
        table = _in_vectors(columns) if columns else np.empty((1, 1, 0, LANES))
        samples, vectors = table.shape[:2]
        super().__init__(function, program.literals, table, vectors)

        self._outputs, self._work = len(outputs), len(program.nodes) * min(vectors, _PIECE)
        first = np.arange(0, vectors, _PIECE)
        self._records = np.tile(self.record, (samples, len(first), 1))
        offsets = np.arange(samples)[:, None] * table.strides[0] + first * table.strides[1]
        self._records[..., 2] += offsets.astype(np.uint64)
        self._records[..., 3] = np.minimum(vectors - first, _PIECE)

    def at(self, points: Floats, sample: Indices) -> Floats:
        """The sums at each point, over the rows of its sample. Threading does not affect them."""
        samples, pieces, words = self._records.shape
        if samples == pieces == 1:
            return at_each(self._records[0], points, self._outputs, self._work)
        records = self._records[sample * (samples > 1)].reshape(-1, words)
        totals = at_each(records, np.repeat(points, pieces, axis=0), self._outputs, self._work)
        return totals.reshape(len(points), pieces, self._outputs).sum(axis=1)


def _write_values(
    program: Program, point: Register, values: Register, record: Register, columns: int
) -> None:
    """Write the kernel of `on_grid`. Its record has the literals, row count and columns."""
    code, width = point.routine, record.load(WORD, 2)
    starts = [record.load(POINTER, 3 + j) for j in range(columns)]
    vectors = program.as_vectors(program.before_loop(point, record.load(POINTER, 1)))
    for i in code.range((width + (LANES - 1)) / LANES):
        # The last vector steps back over rows that are done, rather than past the end.
        row = code.call(WORD, "llvm.smin.i64", i * LANES, width - LANES)
        found = program.in_loop(vectors, [start.load(VECTOR, row) for start in starts])
        values[row] = found[program.outputs[0].index]


def on_grid(formula: Callable[..., Array], *arrays: Array) -> Floats | None:
    """`formula(xp, *arrays)` for arrays that broadcast to a matrix, or None if not compiled."""
    height, width = np.broadcast_shapes((1, 1), *map(np.shape, arrays))
    if width < LANES:
        return None
    graph, nodes = Graph(), list[Array]()
    points, columns = list[Floats](), list[Floats]()
    for array in arrays:
        matrix = np.atleast_2d(np.ascontiguousarray(array, dtype=float))
        kept, node = (columns, graph.column) if matrix.shape[1] > 1 else (points, graph.point)
        nodes.append(node(len(kept)) > 0 if TRACED.is_condition(array) else node(len(kept)))
        kept.append(matrix)
    try:
        with np.errstate(all="ignore"):
            program = Program(graph, [formula(TRACED, *nodes)])
        if not program.outputs[0].varies:
            return None
        function = program.kernel(_write_values, len(columns))
    except UNTRACEABLE:
        return None
    native = Native(function, program.literals, width, *columns)
    strides = [0, 0, 0, *(matrix.strides[0] * (len(matrix) > 1) for matrix in columns)]
    records = native.record + np.outer(np.arange(height), strides).astype(np.uint64)
    table = np.hstack([np.empty((height, 0)), *(np.broadcast_to(x, (height, 1)) for x in points)])
    return at_each(records, table, width, len(program.nodes) * width // LANES)
