"""The observation plan behind some data, as far as they show it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest, last_time, take
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood.causes import cause_codes
from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.censoring import CensoringLaw
from pm_lifedist._predict.simulation.observation_plan import Inspections, ObservationPlan

# If a larger share of failures are tied, rounding may also have tied one with the end of the test.
MOST_TIED = 0.1
# With fixed limits, more groups of survivors than this are merged with their neighbours.
_MOST_SURVIVOR_GROUPS = 300
# Fewer units than this give no useful estimate of their censoring times.
_FEWEST_IN_STRATUM = 5
# Cells reach this many times beyond the times observed, on either side.
_CELL_REACH = 100


@dataclass(frozen=True, eq=False)
class Cohort:
    """Some rows of the data, in order, with the number of units that each stands for."""

    draws: LawDraws
    rows: Indices
    count: Indices

    @classmethod
    def of(cls, draws: LawDraws) -> Cohort:
        rows = np.flatnonzero(draws.data.count)
        return cls(draws, rows, draws.data.count[rows])

    @cached_property
    def data(self) -> Lifetimes:
        return take(self.draws.data, self.rows, self.count)

    @cached_property
    def strata(self) -> Indices:
        """A number from 0 for each row, equal where the rows share a law."""
        conditions = self.draws.conditions[self.rows]
        if (conditions == conditions[0]).all():
            return np.zeros_like(self.rows)
        return _distinct(conditions)[1]

    @cached_property
    def law(self) -> Law:
        return self.draws.on_rows(self.rows[:1], slice(1)).law

    @property
    def failed(self) -> Flags:
        return np.isfinite(self.draws.data.upper[self.rows])

    def with_counts(self, count: Indices) -> Cohort:
        return Cohort(self.draws, self.rows[count > 0], count[count > 0])

    def expanded(self, which: Flags | bool = True) -> Cohort:
        """The same units, with a row for each unit of the rows `which`."""
        copies = np.where(which, self.count, 1)
        if (copies == 1).all():
            return self
        return Cohort(self.draws, self.rows.repeat(copies), (self.count // copies).repeat(copies))

    def at_most(self, units: int, rng: np.random.Generator) -> Cohort:
        """A random sample of the units, if there are more than `units`."""
        if self.count.sum() <= units:
            return self
        chosen = rng.choice(self.count.sum(), units, replace=False)
        rows = np.searchsorted(self.count.cumsum(), chosen, side="right")
        return self.with_counts(np.bincount(rows, minlength=len(self.rows)))


def _distinct(table: Floats) -> tuple[Indices, Indices]:
    """The first position of each distinct row, and which of them each row is."""
    _, first, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def _removals(cohort: Cohort) -> Indices | None:
    """The survivors withdrawn at each failure under (progressive) Type II censoring, or None."""
    data, running = cohort.data, ~cohort.failed
    is_whole = data.n_units == cohort.draws.data.n_units
    # A test that waits for a failure might never end if some units never fail.
    if not is_whole or cohort.strata.any() or cohort.law.is_defective:
        return None
    if cohort.draws.data.removed is not None:
        return cohort.draws.data.removed
    is_plain = not (has_intervals(data) or data.entry.any() or has_latest(data))
    if not (is_plain and running.any() and data.n_failures):
        return None
    times, which = np.unique(data.lower[~running], return_inverse=True)
    failures = np.bincount(which, data.count[~running])
    is_rounded = failures[-1] > 1 or len(times) < (1 - MOST_TIED) * data.n_failures
    if is_rounded or (data.lower[running] != times[-1]).any():
        return None
    return np.append(np.zeros(data.n_failures - 1, dtype=int), data.count[running].sum())


def _inspections(data: Lifetimes) -> Inspections:
    """All the ages that bound an interval, and the gaps in which most failures were timed."""
    inexact = np.isfinite(data.upper) & ~data.event
    lower, upper, count = data.lower[inexact], data.upper[inexact], data.count[inexact]
    ages = np.unique([0.0, *lower[lower > data.entry[inexact]], *upper, np.inf])
    gap = np.searchsorted(ages, data.lower[data.event]) - 1
    timed = np.bincount(gap, data.count[data.event], len(ages) - 1)
    first, stop = np.searchsorted(ages, lower, side="right") - 1, np.searchsorted(ages, upper)
    each = count / (stop - first)
    untimed = np.cumsum(np.bincount(first, each, len(ages)) - np.bincount(stop, each, len(ages)))
    return Inspections(ages, (timed >= untimed[:-1] - 1e-9) & timed.any())


def _censoring_strata(cohort: Cohort) -> Indices:
    """The rows whose censoring times are alike: those that share a law, if enough of them do.

    With continuous covariates few do. Neighbours in the combination of covariates that best
    predicts a survivor's time then make a stratum.
    """
    data, running = cohort.data, ~cohort.failed
    size = np.bincount(cohort.strata, data.count)[cohort.strata]
    if not cohort.strata.any() or np.average(size >= _FEWEST_IN_STRATUM, weights=data.count) > 0.5:
        return cohort.strata
    design = cohort.draws.conditions[cohort.rows]
    design = (design - design.mean(axis=0)) / np.where(np.ptp(design, 0), design.std(axis=0), 1)
    design, known = np.column_stack([np.ones(len(data)), design]), running & (data.time > 0)
    slopes = np.linalg.lstsq(design[known], np.log(data.time[known]), rcond=None)[0]
    _, rank = np.unique(design @ slopes, return_inverse=True)
    units = np.bincount(rank, data.count)
    each = max(_FEWEST_IN_STRATUM, np.sqrt(data.n_units))
    return np.unique(((units.cumsum() - units) // each)[rank], return_inverse=True)[1]


def _plan_by_row(cohort: Cohort) -> ObservationPlan:
    data = cohort.data
    horizon = last_time(data) if cohort.law.is_defective else np.inf
    limit: Floats | CensoringLaw = np.full(len(data), horizon)
    if not cohort.failed.all():
        limit = CensoringLaw.of(data, _censoring_strata(cohort), horizon)
    inspections = _inspections(data) if has_intervals(data) else None
    if inspections and not data.event.any() and (data.lower == data.entry)[cohort.failed].all():
        # Current status data: each unit was inspected once.
        limit, inspections = data.time, Inspections(np.array([0, np.inf]), np.array([False]))
    diagnosed = data.count[cause_codes(cohort.law, data) > 0].sum() / max(data.n_failures, 1)
    groups = cohort.rows, cohort.count, data.entry, data.latest
    return ObservationPlan(*groups, limit, _removals(cohort), inspections, diagnosed)


def plan_of(cohort: Cohort) -> ObservationPlan:
    """The plan of a cohort. Each failed unit is a group, since it draws a limit of its own."""
    return _plan_by_row(cohort.expanded(cohort.failed))


def _regrouped(
    plan: ObservationPlan, strata: Indices, group: Indices, limit: Floats, count: Indices
) -> ObservationPlan:
    """The plan with `count` units of each `group` at a fixed `limit`, merged where alike."""
    example, kind = _distinct(np.column_stack([strata, plan.entry, plan.latest]))
    first, merged = _distinct(np.column_stack([kind[group], limit]))
    kept, count = example[kind[group[first]]], np.bincount(merged, count).astype(int)
    row, entry, latest = plan.row[kept], plan.entry[kept], plan.latest[kept]
    return replace(plan, row=row, count=count, entry=entry, latest=latest, limit=limit[first])


def plan_with_fixed_limits(cohort: Cohort, rng: np.random.Generator) -> ObservationPlan:
    """The plan at one draw of its limits. It has few groups, so its samples are quick to fit."""
    cohort = cohort.expanded(cohort.failed)
    plan = _plan_by_row(cohort)
    [limit] = plan.limits(1, rng)
    first, group = _distinct(np.column_stack([cohort.strata, plan.entry, plan.latest, limit]))
    count = np.bincount(group, cohort.count).astype(int)
    survivors = np.flatnonzero(np.bincount(group, cohort.failed) == 0)
    if len(survivors) > _MOST_SURVIVOR_GROUPS:
        edges = np.linspace(0, len(survivors), _MOST_SURVIVOR_GROUPS + 1).astype(int)
        merged, count[survivors] = np.add.reduceat(count[survivors], edges[:-1]), 0
        count[survivors[(edges[:-1] + edges[1:]) // 2]] = merged
    kept = first[count > 0]
    return _regrouped(plan, cohort.strata, kept, limit[kept], count[count > 0])


def plan_in_cells(cohort: Cohort, grid: Floats) -> ObservationPlan:
    """The plan for huge counts, with an edge at each time of the data and of `grid`."""
    plan, data = _plan_by_row(cohort), cohort.data
    known = np.concatenate([data.lower, data.upper, data.entry, data.latest, grid])
    known = known[(known > 0) & (known < np.inf)]
    outer = np.geomspace(known.min() / _CELL_REACH, known.max() * _CELL_REACH, len(grid) // 2)
    edges = np.unique(np.r_[0, known, outer])
    if isinstance(plan.limit, CensoringLaw):
        group, limit, count = plan.limit.apportioned(data.count)
    else:
        group, limit, count = np.arange(len(data)), np.asarray(plan.limit), data.count
    plan = _regrouped(plan, cohort.strata, group, np.minimum(limit, edges[-1]), count)
    return replace(plan, cells=edges)
