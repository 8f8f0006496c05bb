"""The negative log-likelihood as an objective: rows sorted by kind, with duplicates merged."""

import functools
from collections.abc import Sequence

import numpy as np

from pm_lifedist._data.lifetimes import Floats, Lifetimes
from pm_lifedist._estimate.objective import Objective, Penalty, stack
from pm_lifedist._estimate.space import Space
from pm_lifedist._families.chain import BoundChain
from pm_lifedist._families.likelihood import log_probability
from pm_lifedist._numerics.namespace import NUMPY, Array

KINDS = ("exact", "right", "left", "interval", "entry")


def rows_by_kind(
    space: Space, data: Lifetimes, designs: Sequence[Floats]
) -> dict[str, list[Floats]]:
    """For each kind of row that carries information: (weight, *log times, *design matrices)."""
    end = BoundChain(NUMPY, space.family._chain, space.fixed, 0.0).upper
    lower, exact, present = data.lower, data.event, data.count > 0
    # Only a unit that never fails outlives a bounded support; just inside it, S is their share.
    if end < np.inf:
        lower = np.minimum(lower, end * (1 - 1e-14))
    closed = (data.upper < end) & ~exact
    selected: dict[str, tuple[Array, ...]] = {
        "exact": (exact, lower),
        "right": (~closed & ~exact & (lower > 0), lower),
        "left": (closed & (lower == 0), data.upper),
        "interval": (closed & (lower > 0), lower, data.upper),
        "entry": (data.entry > 0, data.entry),
    }
    result = {}
    for kind, (rows, *times) in selected.items():
        rows = rows & present
        result[kind] = _merged(
            data.count[rows], [t[rows] for t in times], [x[rows] for x in designs]
        )
    return result


def _merged(count: Array, times: list[Floats], designs: list[Floats]) -> list[Floats]:
    """Sorting makes the result independent of the order of rows, to the last bit."""
    if len(count) == 0:
        return [count, *times, *designs]
    if len(times) == 1 and not designs and count.max() == 1:
        time = np.sort(times[0])
        first = np.flatnonzero(np.concatenate(([True], time[1:] != time[:-1], [True])))
        return [first[1:] - first[:-1], np.log(time[first[:-1]])]
    table = np.column_stack([*times, *designs])
    order = np.lexsort(table.T[::-1])
    first = np.flatnonzero(np.append(True, (table[order][1:] != table[order][:-1]).any(axis=1)))
    kept = order[first]
    weight = np.add.reduceat(count[order], first)
    return [weight, *(np.log(t[kept]) for t in times), *(x[kept] for x in designs)]


def row_loss(kind: str, law: BoundChain, *log_times: Array) -> Array:
    loss = -log_probability(law, kind, *log_times)
    if kind == "entry":
        # So deep in the tail, rounding in log S(time) - log S(entry) could pass for a maximum.
        return law.xp.where(loss < -1e6, np.inf, loss)
    return loss


def level(data: Lifetimes) -> tuple[float, float]:
    """A rough log time and the log odds of failing by it."""
    weight = data.count * np.isfinite(data.upper)
    failures = weight.sum()
    if not failures:
        return float(np.log(data.lower.max() or 1.0)), -3.0
    times = np.where(weight > 0, (data.lower + data.upper) / 2, 1.0)
    share = failures / (2 * data.count.sum())
    return float(np.log(times) @ weight / failures), float(np.log(share / (1 - share)))


def likelihood(
    space: Space,
    samples: Sequence[Lifetimes],
    penalty: Penalty | None = None,
    designs: Sequence[Sequence[Floats]] | None = None,
) -> Objective:
    """`designs` has each sample's design matrices, by default those of the space's own data."""
    designs = designs or [space.data_rows] * len(samples)
    grouped = [rows_by_kind(space, *pair) for pair in zip(samples, designs, strict=True)]
    rows = []
    for kind in KINDS:
        loss = functools.partial(row_loss, kind)
        rows += stack(loss, [sample[kind] for sample in grouped], len(space.regressions))
    return Objective(space, rows, np.array([level(data) for data in samples]), penalty=penalty)
