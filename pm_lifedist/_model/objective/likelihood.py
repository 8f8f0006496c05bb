"""The negative log-likelihood as an objective: rows sorted by kind, with duplicates merged."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import KINDS, Observations, RowKind, moved_inside
from pm_lifedist._model.objective.sums import LossRows, Objective, Penalty, stack, stacked
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import LOG_2, Array, Flags, Floats

# If a truncation window is less probable than this, rounding error could pass for a maximum.
_LEAST_LOG_WINDOW = -1e6


def _by_kind(
    space: Space, rows: Observations, count: np.ndarray
) -> Iterator[tuple[RowKind, Flags, list[Floats]]]:
    """Each kind of row, which rows are of it, and their times."""
    law = space.law
    rows = moved_inside(rows, law.upper(space.fixed), law.is_defective)
    counted = count > 0
    for kind in KINDS:
        yield kind, kind.applies(rows) & counted, kind.times_of(rows)


def rows_by_kind(
    space: Space, data: Lifetimes, designs: Sequence[Floats]
) -> dict[RowKind, list[Floats]]:
    """For each kind, the distinct rows as (weight, *log times, *design matrices)."""
    observations, found = Observations.of(data, law=space.law), {}
    for kind, applies, times in _by_kind(space, observations, data.count):
        rows = np.flatnonzero(applies)  # Positions select far faster than a mask.
        own_times, own_designs = [t[rows] for t in times], [x[rows] for x in designs]
        found[kind] = _merged(data.count[rows], own_times, own_designs)
    return found


def stacked_columns(samples: Sequence[Lifetimes], *names: str) -> list[np.ndarray]:
    return [stacked([getattr(data, name) for data in samples]) for name in names]


def _rows_of_many(space: Space, samples: Sequence[Lifetimes]) -> Iterator[LossRows]:
    """The rows of each kind for samples of equal length: sorted and padded, but not merged."""
    [count], law = stacked_columns(samples, "count"), space.law
    columns = map(np.array, zip(*(Observations.of(data, law=law) for data in samples), strict=True))
    for kind, rows, times in _by_kind(space, Observations(*columns), count):
        if rows.any():
            order = np.argsort(np.where(rows, times[0], np.inf))[:, : rows.sum(axis=1).max()]
            sample = np.arange(len(samples))[:, None]
            weight = (count * rows)[sample, order].astype(float)
            # Pad with the sample's own first row of this kind or, if it has none, another's.
            source = np.where(weight[:, :1] > 0, sample, weight[:, 0].argmax())
            order = np.where(weight > 0, order, order[source, 0])
            log_times = tuple(np.log(t[source, order]) for t in times)
            designs = tuple(space.predictor.designs(order))
            yield LossRows(functools.partial(row_loss, kind), log_times, weight, designs)


def _merged(count: np.ndarray, times: list[Floats], designs: list[Floats]) -> list[Floats]:
    """Merge equal rows. Sorting makes the result independent of row order, to the last bit."""
    if len(count) == 0:
        return [count, *times, *designs]
    if len(times) == 1 and not designs and count.max() == 1:
        time = np.sort(times[0])
        if (is_new := time[1:] != time[:-1]).all():
            return [count, np.log(time)]
        first = np.flatnonzero(np.concatenate(([True], is_new, [True])))
        return [first[1:] - first[:-1], np.log(time[first[:-1]])]
    table = np.column_stack([*times, *designs])
    order = np.argsort(times[0])
    if (np.diff(times[0][order]) == 0).any():  # Only ties need the slow sort on every column.
        order = np.lexsort(table.T[::-1])
    table = table[order]
    first = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))
    kept = order[first]
    weight = np.add.reduceat(count[order], first)
    return [weight, *(np.log(t[kept]) for t in times), *(x[kept] for x in designs)]


def row_loss(kind: RowKind, law: BoundLaw, *log_times: Array) -> Array:
    term = kind.term(law, *log_times)
    if kind.sign > 0:
        return -term
    return law.xp.where(term < _LEAST_LOG_WINDOW, np.inf, term)


def rough_quantiles(samples: Sequence[Lifetimes]) -> Floats:
    """For each sample, a rough log time and the log odds of failing by it."""
    count, lower, upper = stacked_columns(samples, "count", "lower", "upper")
    failed = np.isfinite(upper)
    failing = count * failed
    failures = failing.sum(axis=1)
    # In place and without masks: on a million rows, this can take longer than the optimiser.
    log_times = np.add(lower, upper)
    np.log(np.minimum(log_times, np.finfo(float).max, out=log_times), out=log_times)
    typical = np.einsum("ij,ij->i", failing, log_times) / np.maximum(failures, 1) - LOG_2
    longest = lower.max(axis=1)
    log_time = np.where(failures > 0, typical, np.log(np.where(longest > 0, longest, 1.0)))
    share = np.maximum(failures, 0.5) / (2 * np.maximum(count.sum(axis=1), 0.5))
    return np.column_stack([log_time, np.log(share / (1 - share))])


def likelihood(
    space: Space, samples: Sequence[Lifetimes], penalty: Penalty | None = None
) -> Objective:
    """The samples have one length, and in a regression the covariates of the space's own data."""
    if len(samples) > 1:
        rows = list(_rows_of_many(space, samples))
    else:
        rows = []
        for kind, arrays in rows_by_kind(space, samples[0], space.predictor.designs()).items():
            loss = functools.partial(row_loss, kind)
            rows += stack(loss, [arrays], len(space.predictor.regressions))
    levels = rough_quantiles(samples)
    return Objective(space, rows, levels, penalty=penalty, samples=samples, is_likelihood=True)
