"""How the units were watched, as far as the data show it, so that the study can be run again.

Nothing here depends on the law, so a new sample's likelihood is its probability, up to a factor
that all laws share.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pm_lifedist._data.empirical import censoring_times
from pm_lifedist._data.lifetimes import Lifetimes, has_latest, last_time, unchecked_samples
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.causes import cause_codes, drawn_causes
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats, Indices
from pm_lifedist._predict.simulation.progressive import progressive_samples

# More groups of survivors than this are merged with their neighbours.
_MOST_SURVIVOR_GROUPS = 300
_MOST_STRATA = 50


@dataclass(frozen=True)
class Scheme:
    """Groups of units that are watched alike.

    Attributes:
        row: For each group, a row of the data with its covariates, entry and window.
        count: Its units.
        limit: The age at which its survivors are censored.
        inspections: The ages, from 0 to inf, between which a failure is placed.
        is_timed: For each gap between those, whether a failure there has its exact time instead.
        diagnosed: The share of failures whose mode is recorded.
        removed: The survivors withdrawn at each failure, if failures and not ages end the test.
    """

    space: Space
    data: Lifetimes
    row: Indices
    count: Indices
    limit: Floats
    inspections: Floats
    is_timed: Flags
    diagnosed: float
    removed: Indices | None

    def run(
        self, points: Floats, each: int, rng: np.random.Generator
    ) -> tuple[Space, list[Lifetimes]]:
        """`each` new samples at each row of coordinates, and a space with their covariates."""
        space, data = self.space, self.data
        if self.removed is not None:
            laws = (space.bind(NUMPY, space.values_at(point)) for point in points)
            shape = (each, len(self.removed))
            tests = [progressive_samples(law, self.removed, rng.random(shape)) for law in laws]
            return space, [sample for samples in tests for sample in samples]

        values = space.values_at(np.repeat(points, each, axis=0)[:, None])
        entry, latest = data.entry[self.row], data.latest[self.row]
        with np.errstate(all="ignore"):
            law = space.bind(NUMPY, values, space.predictor.designs(self.row))
            start = law.logsf(entry)
            share = np.expm1(law.logsf(self.limit) - start) / np.expm1(law.logsf(latest) - start)
        share = np.where(self.limit >= latest, 1.0, np.clip(np.nan_to_num(share), 0, 1))
        failures = rng.binomial(
            self.count, np.broadcast_to(share, (len(points) * each, len(entry)))
        )

        # Each group gets as many rows as it has failures in any sample, and one for its survivors.
        most = failures.max(axis=0)
        group = np.repeat(np.arange(len(most)), most)
        is_used = np.arange(len(group)) - (np.cumsum(most) - most)[group] < failures[:, group]
        end = np.minimum(self.limit, latest)[group]
        with np.errstate(all="ignore"):
            rows = space.predictor.designs(self.row[group])
            law = space.bind(NUMPY, values, rows)
            time = law.draw_between(rng.random(is_used.shape), entry[group], end)
        time = np.clip(np.nan_to_num(time, nan=1.0), 1e-300, 1e300)
        gap = np.searchsorted(self.inspections, time) - 1
        lower = np.where(self.is_timed[gap], time, np.maximum(self.inspections[gap], entry[group]))
        upper = np.where(self.is_timed[gap], time, np.minimum(self.inspections[gap + 1], end))

        ends = np.flatnonzero(self.limit < latest)
        survivors = (self.count - failures)[:, ends]
        source = self.row[np.append(group, ends)]
        cause = None
        if self.diagnosed:
            cause = np.hstack([self._causes(law, time, rng), np.full(survivors.shape, None)])
        samples = unchecked_samples(
            np.hstack([lower, np.broadcast_to(self.limit[ends], survivors.shape)]),
            np.hstack([upper, np.broadcast_to(latest[ends], survivors.shape)]),
            np.hstack([is_used, survivors]),
            cause,
            data.entry[source],
            data.latest[source],
        )
        return replace(space, predictor=space.predictor.on_rows(source)), samples

    def _causes(self, law: BoundLaw, time: Floats, rng: np.random.Generator) -> np.ndarray:
        cause = drawn_causes(law, time, rng)
        cause[rng.random(time.shape) >= self.diagnosed] = None
        return cause


def _removals(space: Space, data: Lifetimes) -> Indices | None:
    """The progressive scheme, of which a test that stopped at a failure is one."""
    if space.predictor.regressions or space.law.is_defective:
        return None
    if data.removed is not None:
        return data.removed
    data = data[data.count > 0]
    running = np.isinf(data.upper)
    is_plain = (data.event | running).all() and not data.entry.any() and not has_latest(data)
    if is_plain and running.any() and (data.lower[running] == data.lower[~running].max()).all():
        return np.append(np.zeros(data.n_failures - 1, dtype=int), data.count[running].sum())
    return None


def _limits(
    data: Lifetimes, row: Indices, count: Indices, strata: Indices, rng: np.random.Generator
) -> Floats:
    """When each unit would have been censored: as those of its stratum were, or else as all."""
    time, failed = data.time[row], np.isfinite(data.upper[row])
    limit = np.full(len(row), np.inf)
    if failed.all():
        return limit
    units = Lifetimes(time, failed, np.minimum(data.entry[row], np.nextafter(time, 0)), count)
    [limit] = censoring_times(units, 1, rng)
    mixed = np.intersect1d(strata[failed], strata[~failed])
    if strata.any() and len(mixed) <= _MOST_STRATA:
        for stratum in mixed:
            [limit[strata == stratum]] = censoring_times(units[strata == stratum], 1, rng)
    return limit


def _inspections(data: Lifetimes) -> tuple[Floats, Flags]:
    """All the ages that bound an interval, and the gaps in which most failures were timed."""
    inexact = np.isfinite(data.upper) & ~data.event & (data.count > 0)
    lower, upper, count = data.lower[inexact], data.upper[inexact], data.count[inexact]
    ages = np.unique([0.0, *lower[lower > data.entry[inexact]], *upper, np.inf])
    gap = np.searchsorted(ages, data.lower[data.event]) - 1
    timed = np.bincount(gap, data.count[data.event], len(ages) - 1)
    first, stop = np.searchsorted(ages, lower, side="right") - 1, np.searchsorted(ages, upper)
    each = count / (stop - first)
    untimed = np.cumsum(np.bincount(first, each, len(ages)) - np.bincount(stop, each, len(ages)))
    return ages, (timed >= untimed[:-1] - 1e-9) & timed.any()


def scheme_of(space: Space, data: Lifetimes, rng: np.random.Generator) -> Scheme:
    """The scheme behind data that have failures, with a draw of the censoring times they hid."""
    failed = np.isfinite(data.upper)
    row = np.repeat(np.arange(len(data)), np.where(failed, data.count, data.count > 0))
    count = np.where(failed, 1, data.count)[row]
    conditions = np.hstack([np.zeros((len(data), 1)), *space.predictor.designs()])[row]
    strata = np.unique(conditions, axis=0, return_inverse=True)[1].ravel()
    if (data.lower == data.entry)[row[failed[row]]].all() and not data.event.any():
        # Each unit was looked at once.
        limit, inspections, is_timed = data.time[row], np.array([0, np.inf]), np.array([False])
    else:
        limit, (inspections, is_timed) = _limits(data, row, count, strata, rng), _inspections(data)
    if space.law.is_defective:
        limit = np.minimum(limit, last_time(data))

    table = np.column_stack([strata, data.entry[row], data.latest[row], limit])
    _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    count = np.bincount(group.ravel(), count).astype(int)
    survivors = np.flatnonzero(np.bincount(group.ravel(), failed[row]) == 0)
    if len(survivors) > _MOST_SURVIVOR_GROUPS:
        edges = np.linspace(0, len(survivors), _MOST_SURVIVOR_GROUPS + 1).astype(int)
        merged, count[survivors] = np.add.reduceat(count[survivors], edges[:-1]), 0
        count[survivors[(edges[:-1] + edges[1:]) // 2]] = merged
    first, count = first[count > 0], count[count > 0]
    diagnosed = data.count[cause_codes(space.law, data) > 0].sum() / data.n_failures
    removed = None if diagnosed else _removals(space, data)
    return Scheme(
        space, data, row[first], count, limit[first], inspections, is_timed, diagnosed, removed
    )
