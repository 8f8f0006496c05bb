"""Running the study again from each draw, with units that enter and leave as the real ones did.

The cost follows the rows and the failures, never the survivors. Failures are drawn one by one or,
where a few rows hold very many, counted in narrow cells of time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from pm_lifedist._data.empirical import censoring_shares, censoring_times
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, take
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import Array, Flags, Floats, Indices
from pm_lifedist._predict.draws import LawDraws

_REPLICATES = 1000
# The most values drawn for one check, and at one time.
_MOST_VALUES, _VALUES_AT_ONCE = 40_000_000, 500_000
# Up to this many units are simulated one by one, whatever the number of rows.
_FEW_UNITS = 2000
# Counting in cells needs few rows, and must leave room for 200 replicates.
_FEW_ROWS, _MOST_CELLS = 500, _MOST_VALUES // 200
# Beyond this many units, no more failures than these are kept, nor rows of survivors.
_MOST_UNITS, _MOST_KEPT = 100_000, 20_000
# Cells reach this many times beyond the times observed, on either side.
_CELL_REACH = 100
# A test condition has its own censoring times if conditions hold this many units on average.
_UNITS_PER_CONDITION = 5


class Sample(NamedTuple):
    """What one study recorded: groups of units, with the time at which each was last seen."""

    time: Floats
    failed: Flags
    count: Array


@dataclass(frozen=True, eq=False)
class Cohort:
    """Some rows of the data, in order, with the number of units that each stands for."""

    draws: LawDraws
    rows: Indices
    count: Indices

    @cached_property
    def data(self) -> Lifetimes:
        return take(self.draws.data, self.rows, self.count)

    @property
    def failed(self) -> Flags:
        return np.isfinite(self.draws.data.upper[self.rows])

    def with_counts(self, count: Indices) -> Cohort:
        return Cohort(self.draws, self.rows[count > 0], count[count > 0])

    def expanded(self, which: Array = True) -> Cohort:
        """The same units, with a row for each unit of the rows `which`."""
        copies = np.where(which, self.count, 1)
        return Cohort(
            self.draws, *(np.repeat(x, copies) for x in (self.rows, self.count // copies))
        )

    def at_most(self, units: int, rng: np.random.Generator) -> Cohort:
        """A random sample of the units, if there are more than `units`."""
        if self.count.sum() <= units:
            return self
        chosen = rng.choice(self.count.sum(), units, replace=False)
        rows = np.searchsorted(self.count.cumsum(), chosen, side="right")
        return self.with_counts(np.bincount(rows, minlength=len(self.rows)))

    def by_condition(self) -> Iterator[tuple[Flags, Lifetimes]]:
        """The rows that share their censoring times, each as exact or right-censored."""
        data = self.data
        times = np.where(self.failed, (data.lower + data.upper) / 2, data.lower)
        times = np.maximum(times, np.nextafter(data.entry, np.inf))
        simple = Lifetimes(times, self.failed, data.entry, self.count)
        conditions = _distinct(self.draws.conditions[self.rows])[1]
        if conditions.max() > data.n_units / _UNITS_PER_CONDITION:
            conditions[:] = 0
        for condition in range(conditions.max() + 1):
            yield conditions == condition, simple[conditions == condition]


def _distinct(table: Floats) -> tuple[Indices, Indices]:
    """The first position of each distinct row, and which of them each row is."""
    _, first, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def _batches(draws: LawDraws, width: int, most: int = _MOST_VALUES) -> list[Indices]:
    """Evenly spaced draws, as many as the cost of `width` values for each allows."""
    count = max(1, min(len(draws), _REPLICATES, most // width))
    chosen = np.linspace(0, len(draws) - 1, count).astype(int)
    return np.array_split(chosen, np.clip(count * width // _VALUES_AT_ONCE, 1, count))


@dataclass(frozen=True)
class ByUnit:
    """Replicates in which each failure has its own time. Only survivors may share a row."""

    cohort: Cohort
    note: str = ""

    def _limits(self, size: int, rng: np.random.Generator) -> Floats:
        limits = np.empty((size, len(self.cohort.rows)))
        for rows, simple in self.cohort.by_condition():
            limits[:, rows] = censoring_times(simple, size, rng)
        return limits

    def _filled_in(self, batch: Indices, rng: np.random.Generator) -> Floats:
        """The data's times, with each failure that is known to an interval drawn within it."""
        cohort, data = self.cohort, self.cohort.data
        uniform = rng.random((len(batch), len(data)))
        with np.errstate(all="ignore"):
            law = cohort.draws.on_rows(cohort.rows, batch)
            filled = law.draw_between(uniform, data.lower, data.upper)
        filled = np.where(np.isfinite(filled) & (filled > data.lower), filled, data.upper)
        return np.where(cohort.failed, filled, data.lower)

    def _crowds(self, draw: Indices, most: int, rng: np.random.Generator) -> Sample:
        """The rows of many survivors: how many of each fail, and then when."""
        cohort = self.cohort
        draws, rows, count = (
            cohort.draws,
            cohort.rows[cohort.count > 1],
            cohort.count[cohort.count > 1],
        )
        entry, limit = draws.data.entry[rows], draws.data.lower[rows]
        with np.errstate(all="ignore"):
            law = draws.on_rows(rows, draw)
            share = np.nan_to_num(-np.expm1(law.logsf(limit) - law.logsf(entry)), nan=1)
            failures = rng.binomial(count, np.clip(np.ravel(share), 0, 1))
            # A poor model can fail millions, and some of those then stand for the rest.
            drawn = np.ceil(failures * min(1, most / max(int(failures.sum()), 1))).astype(int)
            source, times = np.repeat(np.arange(len(rows)), drawn), np.zeros(0)
            if len(source):
                uniform = rng.random((1, len(source)))
                law = draws.on_rows(rows[source], draw)
                times = law.draw_between(uniform, entry[source], limit[source])[0]
                times = np.fmax(np.fmin(times, limit[source]), np.nextafter(entry[source], np.inf))
        return Sample(
            np.append(times, limit),
            np.arange(len(times) + len(limit)) < len(times),
            np.append(failures[source] / drawn[source], count - failures),
        )

    def samples(
        self, rng: np.random.Generator, most_values: int = _MOST_VALUES
    ) -> Iterator[tuple[Sample | None, Sample]]:
        """For each draw, the data if they have changed since the last, and a replicate."""
        cohort, data = self.cohort, self.cohort.data
        alone, most = cohort.count == 1, max(_FEW_UNITS, 2 * data.n_failures)
        observed: Sample | None = Sample(data.lower, cohort.failed, cohort.count)
        for batch in _batches(cohort.draws, len(data), most_values):
            lives, limits = (
                cohort.draws.lifetimes(cohort.rows, rng, batch),
                self._limits(len(batch), rng),
            )
            filled = self._filled_in(batch, rng) if has_intervals(data) else None
            for i, (life, limit) in enumerate(zip(lives[:, alone], limits[:, alone], strict=True)):
                seen = (life <= limit) & np.isfinite(life)
                replicate = Sample(np.minimum(life, limit), seen, cohort.count[alone])
                if not alone.all():
                    crowds = self._crowds(batch[i : i + 1], most, rng)
                    replicate = Sample._make(map(np.append, replicate, crowds))
                if filled is not None:
                    observed = Sample(filled[i], cohort.failed, cohort.count)
                yield observed, replicate
                observed = None


@dataclass(frozen=True)
class ByCell:
    """Replicates in which failures are counted between `edges`, and timed at the later edge.

    Attributes:
        groups: For each group of units that share a law, an entry and a limit, one of its rows.
        limits: When each group leaves the study.
        sizes: The number of units in each.
    """

    cohort: Cohort
    edges: Floats
    groups: Indices
    limits: Floats
    sizes: Indices
    note: str = ""

    @classmethod
    def of(cls, cohort: Cohort, grid: Floats) -> ByCell:
        data, parts = cohort.data, []
        for rows, simple in cohort.by_condition():
            times, shares = censoring_shares(simple)
            sizes = np.diff(np.rint(simple.count[:, None] * shares.cumsum(axis=1)), prepend=0)
            row, column = np.nonzero(sizes)
            parts.append((cohort.rows[rows][row], times[column], sizes[row, column]))
        groups, limits, sizes = map(np.concatenate, zip(*parts, strict=True))
        whole = cohort.draws.data
        entry, latest = whole.entry[groups], whole.latest[groups]
        first, which = _distinct(
            np.column_stack([cohort.draws.conditions[groups], entry, latest, limits])
        )
        known = np.concatenate([data.lower, data.upper, data.entry, data.latest, limits, grid])
        known = known[(known > 0) & (known < np.inf)]
        outer = np.geomspace(known.min() / _CELL_REACH, known.max() * _CELL_REACH, len(grid) // 2)
        edges = np.unique(np.r_[0, known, outer])
        limits = np.minimum(np.minimum(limits, latest), edges[-1])
        return cls(
            cohort, edges, groups[first], limits[first], np.bincount(which, sizes).astype(int)
        )

    def _counted(
        self,
        law: BoundLaw,
        start: Floats,
        end: Floats,
        may_survive: Flags,
        size: Array,
        rng: np.random.Generator,
    ) -> tuple[Indices, Indices]:
        """By draw: the failures in each cell, and the survivors at `end` of each group."""
        left, right = self.edges[:-1, None, None], self.edges[1:, None, None]
        with np.errstate(all="ignore"):
            # The floor spreads a group evenly where a draw holds all its cells impossible.
            log_shares = np.maximum(log_within(law, left, right), -1e300)
            log_shares = np.where((left >= start) & (right <= end), log_shares, -np.inf)
            log_survives = np.where(may_survive, np.fmax(law.logsf(end), -1e300), -np.inf)
            log_shares = np.concatenate(
                [log_shares, np.broadcast_to(log_survives, log_shares[:1].shape)]
            )
        counts = rng.multinomial(size, np.moveaxis(softmax(log_shares, axis=0), 0, -1))
        return counts[..., :-1].sum(axis=1), counts[..., -1]

    def _sample(self, failures: Array, limits: Floats, survivors: Array) -> Sample:
        failed = np.arange(len(failures) + len(limits)) < len(failures)
        return Sample(np.append(self.edges[1:], limits), failed, np.append(failures, survivors))

    def samples(self, rng: np.random.Generator) -> Iterator[tuple[Sample | None, Sample]]:
        cohort, data, draws = self.cohort, self.cohort.data, self.cohort.draws
        vague, running = cohort.failed & ~data.event, ~cohort.failed
        cell = np.searchsorted(self.edges, data.upper[data.event]) - 1
        exact = np.bincount(cell, data.count[data.event], len(self.edges) - 1)
        entry, is_open = draws.data.entry[self.groups], np.isinf(draws.data.latest[self.groups])
        is_first = True
        for batch in _batches(draws, len(self.groups) * len(self.edges)):
            law = draws.on_rows(self.groups, batch)
            failures, survivors = self._counted(law, entry, self.limits, is_open, self.sizes, rng)
            filled: Array = np.zeros((len(batch), 1))
            if vague.any():
                law, bounds = (
                    draws.on_rows(cohort.rows[vague], batch),
                    (data.lower[vague], data.upper[vague]),
                )
                filled = self._counted(law, *bounds, running[vague], data.count[vague], rng)[0]
            for i in range(len(batch)):
                observed = None
                if is_first or vague.any():
                    observed = self._sample(
                        exact + filled[i], data.lower[running], data.count[running]
                    )
                yield observed, self._sample(failures[i], self.limits, survivors[i])
                is_first = False


def _with_fewer_survivor_rows(cohort: Cohort) -> Cohort:
    """Evenly spaced survivors, in order of age, stand for their neighbours."""
    running = np.flatnonzero(~cohort.failed)
    running = running[np.argsort(cohort.draws.data.lower[cohort.rows[running]], kind="stable")]
    so_far = cohort.count[running].cumsum()
    edges = np.rint(np.linspace(0, so_far[-1], _MOST_KEPT + 1)).astype(int)
    middles = running[np.searchsorted(so_far, (edges[:-1] + edges[1:]) // 2, side="right")]
    count = cohort.count * cohort.failed
    np.add.at(count, middles, np.diff(edges))
    return cohort.with_counts(count)


def replicator(cohort: Cohort, grid: Floats, rng: np.random.Generator) -> ByUnit | ByCell:
    """The cheapest way to replicate a cohort whose survival is wanted at the times of `grid`."""
    units, failures = int(cohort.count.sum()), int(cohort.count[cohort.failed].sum())
    if units <= _FEW_UNITS:
        return ByUnit(cohort.expanded())
    if failures > _FEW_UNITS and len(cohort.rows) <= _FEW_ROWS:
        cells = ByCell.of(cohort, grid)
        if len(cells.groups) * len(cells.edges) <= _MOST_CELLS:
            return cells
    note = ""
    if units > _MOST_UNITS and failures > _MOST_KEPT:
        kept = max(_MOST_UNITS, units * _MOST_KEPT // failures)
        cohort = cohort.with_counts(rng.binomial(cohort.count, kept / units))
        note = f", on a random {cohort.count.sum():,} units"
    if len(cohort.rows) > _MOST_UNITS and (~cohort.failed).sum() > _MOST_KEPT:
        cohort = _with_fewer_survivor_rows(cohort)
        note += f", with {_MOST_KEPT:,} rows standing for all the survivors"
    return ByUnit(cohort.expanded(cohort.failed), note)
