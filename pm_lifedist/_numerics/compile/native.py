"""Compiled functions with their data, which call each other without the interpreter.

Each is `void function(point, totals, record)`, and adds its results at `point` to `totals`. A
record is an array of words: the function's address, then whatever it needs. For a density, the
totals are its log and then its gradient.
"""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pm_lifedist._numerics.compile.assembly import POINTER, WORD, Module, Register
from pm_lifedist._numerics.compile.machine import addresses
from pm_lifedist._numerics.namespace import Floats

SIGNATURE = ("void", POINTER, POINTER, POINTER)
_FUNCTION = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)
_EACH = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 4)
# A thread is worth starting for about a millisecond of work: this many vector operations.
_WORK_FOR_A_THREAD = 200_000


def call(record: Register, point: Register, totals: Register) -> None:
    """Write a call of the function to which a record belongs."""
    record.routine.call("void", record.load(POINTER), point, totals, record)


@functools.cache
def _routines() -> dict[str, int]:
    module = Module()
    with module.routine("sum", *SIGNATURE) as code:
        point, totals, record = code.arguments
        for i in code.range(record.load(WORD, 1)):
            call(record.load(POINTER, 2 + i), point, totals)
    with module.routine("each", *SIGNATURE, *[WORD] * 4) as code:
        points, totals, records, count, *strides = code.arguments
        for i in code.range(count):
            call(records.at(i * strides[2]), points.at(i * strides[0]), totals.at(i * strides[1]))
    return addresses(module)


def cores() -> int:
    """How many processors this process may use, within any quota that a container sets."""
    import loky

    return loky.cpu_count()


def at_each(records: np.ndarray, points: Floats, outputs: int, work: int = 0) -> Floats:
    """The totals at each point. There is a record for each point, or one for all.

    `work` is the number of vector operations for one point, and sets the number of threads.
    """
    points, totals = np.ascontiguousarray(points, dtype=float), np.zeros((len(points), outputs))
    each, is_shared = _EACH(_routines()["each"]), len(records) == 1
    strides = points.shape[1], outputs, 0 if is_shared else records.shape[1]

    def run(start: int, stop: int) -> None:
        arrays = points[start:], totals[start:], records if is_shared else records[start:]
        each(*(array.ctypes.data for array in arrays), stop - start, *strides)

    threads = min(len(points), work * len(points) // _WORK_FOR_A_THREAD)
    if threads < 2 or (threads := min(threads, cores())) < 2:
        run(0, len(points))
    else:
        edges = [len(points) * i // threads for i in range(threads + 1)]
        with ThreadPoolExecutor(threads - 1) as pool:
            pool.map(run, edges[1:-1], edges[2:])
            run(0, edges[1])
    return totals


class Native:
    """A function with its record. It keeps alive all that the record points to."""

    def __init__(self, function: int, *fields: int | np.ndarray | Native) -> None:
        self._fields = fields
        self.record = np.array([function, *map(_word, fields)], dtype=np.uint64)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """For a density, its log and its gradient."""
        [totals] = at_each(self.record[None], point[None], 1 + len(point))
        self.raise_errors()
        return float(totals[0]), totals[1:]

    def raise_errors(self) -> None:
        """Re-raise any exception from a Python callback, which cannot pass through machine code."""
        for field in self._fields:
            if isinstance(field, Native):
                field.raise_errors()


def _word(field: int | np.ndarray | Native) -> int:
    array = field.record if isinstance(field, Native) else field
    if not isinstance(array, np.ndarray):
        return array
    assert array.flags.c_contiguous
    return array.ctypes.data


def summed(parts: Sequence[Native]) -> Native:
    return Native(_routines()["sum"], len(parts), *parts)


class Interpreted(Native):
    """A density in Python, for a formula that cannot be traced."""

    def __init__(self, density: Callable[[Floats], tuple[float, Floats]], size: int) -> None:
        errors = self._errors = list[BaseException]()
        doubles = ctypes.c_double * size, ctypes.c_double * (1 + size)

        def add(point: int, totals: int, record: int) -> None:
            found = np.asarray(doubles[1].from_address(totals))
            try:
                found += np.append(*density(np.array(doubles[0].from_address(point))))
            except BaseException as error:
                found[:], errors[:] = np.nan, [error]

        self._callback = _FUNCTION(add)
        super().__init__(ctypes.cast(self._callback, ctypes.c_void_p).value or 0)

    def raise_errors(self) -> None:
        if self._errors:
            raise self._errors.pop()
