"""The fused ops under Numba: a few lines that hand their arrays to a kernel."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from pm_lifedist._numerics.compile.assembly import LANES, POINTER, VECTOR, WORD, Register
from pm_lifedist._numerics.compile.machine import export
from pm_lifedist._numerics.compile.program import Program
from pm_lifedist._numerics.compile.tracing import TRACED_SLOPES, UNTRACEABLE, Graph


def _write_rows(
    program: Program, point: Register, literals: Register, record: Register, columns: int
) -> None:
    """Emit the loop over rows. `record` has their count, then each array's address and stride."""
    code, count = point.routine, record.load(WORD)
    arrays = [
        (record.load(POINTER, 1 + 2 * i), record.load(WORD, 2 + 2 * i), code.slot(VECTOR))
        for i in range(columns + len(program.outputs))
    ]
    vectors = program.as_vectors(program.before_loop(point, literals))
    for i in code.range((count + (LANES - 1)) / LANES):
        first = i * LANES
        for lane in code.range(LANES):  # Spare lanes repeat the last row.
            row = code.call(WORD, "llvm.smin.i64", first + lane, count - 1)
            for start, step, lanes in arrays[:columns]:
                lanes[lane] = start[row * step]
        found = program.in_loop(vectors, [lanes.load(VECTOR) for *_, lanes in arrays[:columns]])
        for node, (*_, lanes) in zip(program.outputs, arrays[columns:], strict=True):
            lanes[0] = found[node.index]
        for lane in code.range(code.call(WORD, "llvm.smin.i64", count - first, count.like(LANES))):
            for start, step, lanes in arrays[columns:]:
                start[(first + lane) * step] += lanes[lane]


@functools.lru_cache(maxsize=256)
def _kernel(formula: Any, ranks: tuple[int, ...]) -> tuple[str, tuple[float, ...]] | None:
    """The name under which the kernel is exported, and its literals. None if there is none."""
    graph = Graph()
    inputs = [(graph.column if r else graph.point)(ranks[:i].count(r)) for i, r in enumerate(ranks)]
    try:
        with np.errstate(all="ignore"):
            program = Program(graph, formula.by_row(TRACED_SLOPES, *inputs))
        if not all(node.varies for node in program.outputs):
            return None
        address = program.kernel(_write_rows, sum(ranks))
    except UNTRACEABLE:
        return None
    name = "pm_lifedist_" + hashlib.sha256(repr((program.form, ranks)).encode()).hexdigest()
    export(name, address)
    return name, tuple(program.literals.tolist())


def kernel_of(node: Apply) -> tuple[str, tuple[float, ...]] | None:
    return _kernel(node.op.formula, tuple(x.ndim for x in node.inputs))


def _source(node: Apply) -> str:
    given = {f"x{i}": x for i, x in enumerate(node.inputs)}
    results = {f"y{i}": y for i, y in enumerate(node.outputs)}
    scalars = [name for name, x in given.items() if not x.ndim]
    columns = [name for name, x in given.items() if x.ndim]
    long = [name for name, x in (given | results).items() if not all(x.broadcastable)]
    others = " or ".join(f"len({name}) != count" for name in long if name in given)
    words = ["count"]
    for name in (*columns, *results):
        words += [f"{name}.ctypes.data", f"{name}.strides[0] // 8" if name in long else "0"]
    lines = [
        f"def lifetime_rows({', '.join(given)}):",
        f"count = len({(long or columns)[0]})",
        f"if {others or False}: raise ValueError('the parameters and the rows differ in length')",
        *(
            f"{name} = np.zeros({'count' if name in long else (1,) * y.ndim})"
            for name, y in results.items()
        ),
        f"point, record = np.empty({len(scalars)}), np.empty({len(words)}, np.int64)",
        *(f"point[{i}] = {name}.item()" for i, name in enumerate(scalars)),
        *(f"record[{i}] = {word}" for i, word in enumerate(words)),
        "kernel(point.ctypes, literals.ctypes, record.ctypes)",
        f"return {', '.join(results)}",
    ]
    return "\n    ".join(lines)


def _as_numba(op: Op, node: Apply, **options: object) -> tuple[Callable[..., object], str]:
    """The kernel is called by name, so Numba can keep the caller in PyTensor's cache."""
    found, source = kernel_of(node), _source(node)
    assert found
    kernel = numba.types.ExternalFunction(found[0], numba.void(*[numba.types.voidptr] * 3))
    scope = {"np": np, "kernel": kernel, "literals": np.array([*found[1], 0.0])}
    function = numba_njit(compile_numba_function_src(source, "lifetime_rows", scope))
    return function, hashlib.sha256(repr((found, source)).encode()).hexdigest()


@functools.cache
def register(op_type: type) -> None:
    register_funcify_and_cache_key(op_type)(_as_numba)
