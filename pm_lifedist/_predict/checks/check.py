"""Predictive checks, on replicates that enter and are censored as the data were."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from pm_lifedist._base.errors import DataError, ModelError, warn
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._data import lifetimes
from pm_lifedist._data.empirical import hazard_steps
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.arviz_adapter import DRAWS, UNIT, InferenceData, dataset
from pm_lifedist._numerics.namespace import Flags, Floats
from pm_lifedist._predict.checks.replicates import affordable, filling_plan, replicates
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_of
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan

_MOST_PIT_UNITS = 2000
_MOST_IDATA_UNITS, _MOST_IDATA_VALUES = 20_000, 10_000_000
# Several statistics are checked at once, so the threshold for each p-value is small.
_ALARM = 0.005
_DISTANCE = "largest gap in survival"


@dataclass(frozen=True)
class _Source:
    """What a check was made from: enough to replicate its units again."""

    cohort: Cohort
    source: str
    seed: int


@dataclass(frozen=True, repr=False, eq=False)
class PredictiveCheck(Printable):
    """The data beside replicates from the posterior or the prior.

    A failure known only to an interval is filled in from each draw before the comparison.

    Attributes:
        title: What was checked.
        data: The units that were checked.
        survival: By time, the observed Kaplan-Meier estimate, and the median and 95% band of
            the replicates' estimates.
        density: The same for observed failures per unit and per unit of time, by bin.
        statistics: Each statistic, the replicates' median and 95% band, and its p-value: the
            probability that a replicate's is larger.
        loo_pit: For a posterior, each unit's leave-one-out probability integral transform, drawn
            within its bounds if censored. A good model makes these uniform.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> post.check().failures
        []
    """

    title: str
    data: Lifetimes
    survival: pd.DataFrame
    density: pd.DataFrame
    statistics: pd.DataFrame
    loo_pit: Floats | None
    _origin: _Source | None = None

    @cached_property
    def idata(self) -> InferenceData:
        """The data and the replicates, censored alike, for ArviZ's predictive plots.

        `observed_data` and `posterior_predictive` (or `prior_predictive`) each hold `time`, at
        which a unit failed or was last seen, and `event`, which is 1 for a failure. A failure
        known only to an interval is placed within it by one draw.
        """
        if (origin := self._origin) is None:
            raise ModelError("only a check made by check() or prior_check() has replicates")
        rng = np.random.default_rng([origin.seed, 3])
        if origin.cohort.count.sum() > _MOST_IDATA_UNITS:
            warn(f"idata needs a value for each unit, so it holds a random {_MOST_IDATA_UNITS:,}")
        units = origin.cohort.at_most(_MOST_IDATA_UNITS, rng).expanded()
        draws, observed = units.draws, units.data.lower.copy()
        if has_intervals(units.data):
            [filled] = filling_plan(units).simulate(draws, np.zeros(1, dtype=int), rng).samples
            observed[units.failed & ~units.data.event] = filled.lower
        samples = list(replicates(plan_of(units), draws, rng, most_values=_MOST_IDATA_VALUES))
        time = np.array([[sample.lower.repeat(sample.count) for sample in samples]])
        failed = np.array([[sample.event.repeat(sample.count) for sample in samples]])
        seen = dataset({"time": observed, "event": units.failed * 1}, (UNIT,))
        replicated = dataset({"time": time, "event": failed * 1}, (*DRAWS, UNIT))
        groups = {"observed_data": seen, f"{origin.source}_predictive": replicated}
        return arviz_adapter.container(groups)

    @property
    def failures(self) -> list[str]:
        """The statistics with a p-value within 0.005 of 0 or 1, and LOO-PIT if not uniform."""
        p = self.statistics["p_value"]
        # The largest gap in survival is one-sided: a small gap is no misfit.
        extreme = (p < _ALARM) | ((p > 1 - _ALARM) & (p.index != _DISTANCE))
        return [*p.index[extreme], *["LOO-PIT uniformity"] * bool(self._is_uneven)]

    @cached_property
    def _is_uneven(self) -> bool:
        return self.loo_pit is not None and stats.kstest(self.loo_pit, "uniform").pvalue < _ALARM

    @property
    def passed(self) -> bool:
        """Whether something was tested, and nothing is among the `failures`."""
        return len(self.statistics) > 0 and not self.failures

    def _blocks(self) -> list[Block]:
        return [self.title, self.statistics, verdict_of(self)]


def verdict_of(check: PredictiveCheck) -> str:
    if check.passed:
        return "The data look like the replicates on every statistic."
    if not check.failures:
        return "Nothing could be tested: no replicate differs from the data in any statistic."
    return f"The model fails to reproduce the data in: {'; '.join(check.failures)}."


def predictive_checks(
    draws: LawDraws,
    source: str,
    by: str | ArrayLike | None,
    seed: int,
    efficiency: float | None = None,
) -> Any:
    """One check, or one for each group. LOO-PIT needs the draws' `efficiency`."""
    rng, data = np.random.default_rng([seed, 2]), draws.whole_sample()
    title = f"{source.capitalize()} predictive check of {draws.label}"
    if by is None:
        return _check(_Source(Cohort.of(draws), source, seed), title, rng, efficiency)
    (name, units), checks = _units_by_group(data, by), {}
    for value, group in units.groupby("label", dropna=False, observed=True):
        count = group.groupby("row")["count"].sum()
        cohort = Cohort(draws, count.index.to_numpy(), count.to_numpy())
        origin = _Source(cohort, source, seed)
        checks[value] = _check(origin, f"{title}, {name} = {value}", rng, efficiency)
    return checks


def _units_by_group(data: Lifetimes, by: str | ArrayLike) -> tuple[str, pd.DataFrame]:
    """The grouping's name, and the label, row and count of each set of units."""
    rows, count = np.arange(len(data)), data.count
    # A model whose counts were expanded has a label for each unit.
    shape = np.shape(by.get_value() if hasattr(by, "get_value") else by)
    if shape == (data.n_units,) and data.n_units != len(data):
        data, rows = lifetimes.one_row_per_unit(data), lifetimes.unit_rows(data)
        count = data.count
    name, labels = lifetimes.row_labels(data, by, "by")
    return name, pd.DataFrame({"label": labels, "row": rows, "count": count})[count > 0]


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


def _check(
    origin: _Source, title: str, rng: np.random.Generator, efficiency: float | None
) -> PredictiveCheck:
    cohort, data = origin.cohort, origin.cohort.data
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
    return PredictiveCheck(
        title + note,
        data,
        _band(survival, survivals, pd.Index(grid, name="time")),
        _band(density, densities, pd.IntervalIndex.from_breaks(edges, name="time")),
        table[informative],
        None if efficiency is None else _loo_pit(cohort, efficiency, rng),
        origin,
    )


def _band(observed: Floats, replicated: Floats, index: pd.Index) -> pd.DataFrame:
    band = pd.DataFrame(replicated, columns=index).quantile([0.5, 0.025, 0.975]).T
    band.columns = ["median", "lower", "upper"]
    band.insert(0, "observed", pd.DataFrame(observed).median().to_numpy())
    return band


def _loo_pit(cohort: Cohort, efficiency: float, rng: np.random.Generator) -> Floats:
    cohort = cohort.at_most(_MOST_PIT_UNITS, rng)
    draws, data, bounds = cohort.draws, cohort.draws.data, []
    for rows in draws.blocks(cohort.rows):
        log_weights, _ = arviz_adapter.smoothed_weights(-draws.log_likelihood(rows).T, efficiency)
        law, weights = draws.on_rows(rows), np.exp(log_weights).T
        entry, ends = data.entry[rows], np.array([data.lower[rows], data.upper[rows]])[:, None]
        with np.errstate(all="ignore"):
            log_window = log_within(law, entry, data.latest[rows])
            shares = np.exp(log_within(law, entry, ends) - log_window)
        bounds.append((weights * np.nan_to_num(shares)).sum(axis=1))
    low, high = np.repeat(np.hstack(bounds), cohort.count, axis=1)
    return low + rng.random(len(low)) * (high - low)
