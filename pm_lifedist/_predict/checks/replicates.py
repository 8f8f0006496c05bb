"""The samples that a check compares, at a cost that is bounded however many units there are."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_in_cells, plan_of
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan
from pm_lifedist._predict.weighted_draws import evenly_spaced

MOST_REPLICATES = 1000
# The most values drawn for one check, and at one time.
_MOST_VALUES, _VALUES_AT_ONCE = 40_000_000, 500_000
# Up to this many units are simulated one by one, whatever the number of rows.
_FEW_UNITS = 2000
# Counting in cells needs few rows, and must leave room for 200 replicates.
_FEW_ROWS, _MOST_CELLS = 500, _MOST_VALUES // 200
# Beyond this many units, keep about this many failures and at most as many rows of survivors.
MOST_UNITS, _MOST_KEPT, _MOST_SHARE_KEPT = 100_000, 20_000, 0.9


def _width(plan: ObservationPlan) -> int:
    return len(plan.row) * (1 if plan.cells is None else len(plan.cells))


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


def _random_sample(cohort: Cohort, rng: np.random.Generator) -> tuple[Cohort, str]:
    """Fewer units, with a note that says so, if that leaves enough failures and saves enough."""
    units, failures = int(cohort.count.sum()), int(cohort.count[cohort.failed].sum())
    kept = max(MOST_UNITS, units * _MOST_KEPT // max(failures, 1))
    if kept > _MOST_SHARE_KEPT * units:
        return cohort, ""
    cohort = cohort.with_counts(rng.binomial(cohort.count, kept / units))
    return cohort, f", on a random {cohort.count.sum():,} units"


def with_few_enough_rows(cohort: Cohort, rng: np.random.Generator) -> tuple[Cohort, str]:
    return _random_sample(cohort, rng) if len(cohort.rows) > MOST_UNITS else (cohort, "")


def affordable(
    cohort: Cohort, grid: Floats, rng: np.random.Generator
) -> tuple[Cohort, ObservationPlan, str]:
    """The units to check at the times of `grid`, their plan, and a note of any left out."""
    units, failures = int(cohort.count.sum()), int(cohort.count[cohort.failed].sum())
    if failures > _FEW_UNITS and len(cohort.rows) <= _FEW_ROWS:
        plan = plan_in_cells(cohort, grid)
        if _width(plan) <= _MOST_CELLS:
            return cohort, plan, ""
    cohort, note = _random_sample(cohort, rng)
    if len(cohort.rows) > MOST_UNITS and (~cohort.failed).sum() > _MOST_KEPT:
        cohort = _with_fewer_survivor_rows(cohort)
        note += f", with {_MOST_KEPT:,} rows standing for all the survivors"
    cohort = cohort.expanded(cohort.failed | (units <= _FEW_UNITS))
    plan = plan_of(cohort)
    if plan.count.max() > 1:  # A poor model can fail millions of the survivors.
        plan = replace(plan, most_timed=max(_FEW_UNITS, 2 * cohort.data.n_failures))
    return cohort, plan, note


def filling_plan(cohort: Cohort, cells: Floats | None = None) -> ObservationPlan:
    """The plan that draws a time for each failure known only to an interval, within that."""
    data = cohort.data
    vague = cohort.failed & ~data.event
    lower, upper = data.lower[vague], data.upper[vague]
    return ObservationPlan(cohort.rows[vague], data.count[vague], lower, upper, upper, cells=cells)


def replicates(
    plan: ObservationPlan,
    draws: LawDraws,
    rng: np.random.Generator,
    like: ObservationPlan | None = None,
    most_values: int = _MOST_VALUES,
) -> Iterator[Lifetimes]:
    """Samples with exact times under evenly spaced draws: the same draws as for the plan `like`.

    Inspections are skipped, since filling in an interval from the same draw would undo them.
    """
    plan = replace(plan, inspections=None, diagnosed=0.0)
    count = np.clip(most_values // _width(like or plan), 1, MOST_REPLICATES)
    chosen = evenly_spaced(len(draws), count)
    values = len(chosen) * (_width(plan) + (plan.most_timed or 0))
    for batch in np.array_split(chosen, np.clip(values // _VALUES_AT_ONCE, 1, len(chosen))):
        yield from plan.simulate(draws, batch, rng).samples
