"""The data beside replicates that enter and are censored as the data were."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.empirical import hazard_steps
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Array, Flags, Floats
from pm_lifedist._predict.checks.questions.question import Question, Topic
from pm_lifedist._predict.checks.replicates import (
    MOST_REPLICATES,
    affordable,
    filling_plan,
    replicates,
)
from pm_lifedist._predict.simulation.inferred_plan import Cohort
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan
from pm_lifedist._predict.weighted_draws import evenly_spaced

_MOST_PIT_UNITS, _FEWEST_PIT_DRAWS, _PIT_VALUES = 2000, 500, 400_000
# The most draws for each effective draw, in weights that need no smoothing.
_EVEN_WEIGHTS = 1.5
_DISTANCE = "largest gap in survival"
# Several statistics are looked at together, so only a p-value this near 0 or 1 is extreme.
_EXTREME = 0.005


class Tables(NamedTuple):
    """The tables of a check, the units that they describe, and a note of any left out."""

    note: str
    data: Lifetimes
    survival: pd.DataFrame
    density: pd.DataFrame
    statistics: pd.DataFrame


def _summaries(
    time: Floats, failed: Flags, count: np.ndarray, data: Lifetimes, grid: Floats, edges: Floats
) -> tuple[Floats, Floats, list[float]]:
    """A sample's survival on the grid, its density in the bins, and statistics of its failures."""
    used = count > 0
    time, failed, count = time[used], failed[used], count[used]
    # Under right truncation every unit fails, so ignore entry and use the empirical survival.
    entry = 0 * data.entry if has_latest(data) else data.entry
    steps, shares = hazard_steps(time, failed, count, entry, data.count)
    failures, weights = time[failed], count[failed]
    density = np.histogram(failures, edges, weights=weights)[0] / np.diff(edges) / data.n_units
    total, shape = weights.sum(), [np.nan] * 3
    if len(failures):
        logs = np.log(failures)
        variance = weights @ (logs - weights @ logs / total) ** 2 / total
        shape = [steps[0], steps[-1], np.sqrt(variance) * (len(steps) > 1)]
    curve = np.append(1.0, np.cumprod(1 - shares))[np.searchsorted(steps, grid, side="right")]
    return curve, density, [np.rint(total), *shape]


def _observed_samples(
    cohort: Cohort, plan: ObservationPlan, rng: np.random.Generator
) -> Iterator[tuple[Floats, Flags, np.ndarray]]:
    """The data as (time, failed, count): once or, with intervals, as each draw fills them in."""
    data = cohort.data
    if not has_intervals(data):
        yield data.lower, data.event, data.count
        return
    known = data.event | ~cohort.failed
    time, failed, count = data.lower[known], data.event[known], data.count[known]
    for new in replicates(filling_plan(cohort, plan.cells), cohort.draws, rng, like=plan):
        yield np.append(time, new.lower), np.append(failed, new.event), np.append(count, new.count)


def _marks(data: Lifetimes) -> Floats:
    """The times by which a tenth, half and nine tenths of the failures had happened."""
    if not data.n_failures:
        return np.zeros(0)
    order = np.argsort(data.upper)
    ranks = np.floor(np.array([0.1, 0.5, 0.9]) * (data.n_failures - 1))
    positions = np.searchsorted(data.count[order].cumsum(), ranks, side="right")
    return np.unique(data.upper[order][positions])


def replicate_tables(cohort: Cohort, rng: np.random.Generator) -> Tables:
    data = cohort.data
    first, last = data.entry.min(), data.time.max()
    if last <= first:
        raise DataError("no unit was watched for any time, so there is nothing to check")
    marks = _marks(data)
    grid = np.union1d(np.linspace(first, last, 201), marks)
    edges = np.linspace(first, last, int(np.clip(np.sqrt(data.n_failures), 4, 30)) + 1)
    checked, plan, note = affordable(cohort, np.union1d(grid, edges), rng)
    data = checked.data
    own_samples = _observed_samples(checked, plan, rng)
    observed = [_summaries(*sample, data, grid, edges) for sample in own_samples]
    replicated = [
        _summaries(sample.lower, sample.event, sample.count, data, grid, edges)
        for sample in replicates(plan, cohort.draws, rng)
    ]

    survival, density, shape = map(np.array, zip(*observed, strict=True))
    survivals, densities, shapes = map(np.array, zip(*replicated, strict=True))
    typical, at = survivals.mean(axis=0), np.searchsorted(grid, marks)
    own, theirs = (
        np.column_stack([rest, curves[:, at], np.abs(curves - typical).max(axis=1)])
        for curves, rest in ((survival, shape), (survivals, shapes))
    )
    names = ["number of failures", "first failure", "last failure", "spread of log failure times"]
    names += [*(f"survival at {mark:.6g}" for mark in marks), _DISTANCE]
    table = _band(own, theirs, pd.Index(names, name="statistic"))
    tied = np.isclose(theirs, own, rtol=1e-12, atol=0)
    comparable = np.maximum((~np.isnan(theirs - own)).sum(axis=0), 1)
    table["p_value"] = (((theirs > own) & ~tied).sum(axis=0) + tied.sum(axis=0) / 2) / comparable
    # A statistic that no replicate can vary, such as the count without censoring, says nothing.
    informative = ~tied.all(axis=0) & (~np.isnan(theirs - own)).any(axis=0)
    informative[0] &= not cohort.failed.all() or cohort.law.is_defective
    # No replicate can match a last failure at the very end of the test, however good the model.
    informative[2] &= not (data.lower[data.event] >= plan.last_age).any()
    return Tables(
        note,
        data,
        _band(survival, survivals, pd.Index(grid, name="time")),
        _band(density, densities, pd.IntervalIndex.from_breaks(edges, name="time")),
        table[informative],
    )


def _band(observed: Floats, replicated: Floats, index: pd.Index) -> pd.DataFrame:
    band = pd.DataFrame(replicated, columns=index).quantile([0.5, 0.025, 0.975]).T
    band.columns = ["median", "lower", "upper"]
    band.insert(0, "observed", pd.DataFrame(observed).median().to_numpy())
    return band


def _share_failed(law: BoundLaw, entry: Array, time: Array, latest: Array) -> Array:
    return law.xp.exp(log_within(law, entry, time) - log_within(law, entry, latest))


def _loo_weights(log_likelihood: Floats, efficiency: float) -> Floats:
    """By unit and draw. Only uneven weights gain from smoothing, which is slow."""
    weights = special.softmax(-log_likelihood.T, axis=1)
    is_uneven = ~((weights**2).sum(axis=1) * len(log_likelihood) < _EVEN_WEIGHTS)
    if is_uneven.any():
        smoothed, _ = arviz_adapter.smoothed_weights(-log_likelihood.T[is_uneven], efficiency)
        weights[is_uneven] = np.exp(smoothed)
    return weights


def loo_pit_values(cohort: Cohort, efficiency: float, rng: np.random.Generator) -> Floats:
    cohort = cohort.at_most(_MOST_PIT_UNITS, rng)
    draws, data, rows = cohort.draws, cohort.data, cohort.rows
    chosen = evenly_spaced(len(draws), max(_FEWEST_PIT_DRAWS, _PIT_VALUES // len(rows)))
    with np.errstate(invalid="ignore"):
        weights = _loo_weights(draws.log_likelihood(rows, chosen), efficiency).T
    shares = (
        draws.on_cells(_share_failed, rows, chosen, data.entry, end, data.latest)
        for end in (data.lower, data.upper)
    )
    low, high = ((weights * np.nan_to_num(x)).sum(axis=0).repeat(cohort.count) for x in shares)
    return low + rng.random(len(low)) * (high - low)


def _smaller_tail(statistics: pd.DataFrame) -> pd.Series:
    """The largest gap in survival has only one tail, since a small gap is no misfit."""
    p = statistics["p_value"]
    return p.where(p.index == _DISTANCE, np.minimum(p, 1 - p))


def extreme_statistics(statistics: pd.DataFrame, loo_pit: Floats | None) -> list[str]:
    is_uneven = loo_pit is not None and stats.kstest(loo_pit, "uniform").pvalue < _EXTREME
    extreme = statistics.index[_smaller_tail(statistics) < _EXTREME]
    return [*extreme, *["LOO-PIT uniformity"] * bool(is_uneven)]


def statistic_questions(statistics: pd.DataFrame) -> list[Question]:
    # The replicates are too few to show a smaller tail.
    tails = _smaller_tail(statistics).clip(lower=0.5 / MOST_REPLICATES)
    p_values = tails * np.where(statistics.index == _DISTANCE, 1, 2)
    rows = zip(
        statistics.index, p_values, statistics["observed"], statistics["median"], strict=True
    )
    return [
        Question(name, Topic.REPLICATES, 1, p, "", own, theirs) for name, p, own, theirs in rows
    ]
