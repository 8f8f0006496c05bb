"""The result of a predictive check, and the function that makes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError, warn
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._data import lifetimes
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.arviz_adapter import DRAWS, UNIT, InferenceData, dataset
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.checks.questions.covariates import covariates_of
from pm_lifedist._predict.checks.questions.examination import Examination, examine
from pm_lifedist._predict.checks.questions.question import LEVEL, Topic
from pm_lifedist._predict.checks.replicates import filling_plan, replicates, with_few_enough_rows
from pm_lifedist._predict.checks.summaries import (
    extreme_statistics,
    loo_pit_values,
    replicate_tables,
    statistic_questions,
)
from pm_lifedist._predict.checks.verdict import sentences, shown_tests
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_of

_MOST_IDATA_UNITS, _MOST_IDATA_VALUES = 20_000, 10_000_000


@dataclass(frozen=True)
class _Source:
    """Enough to replicate a check's units again, and for a posterior what was asked of them."""

    cohort: Cohort
    source: str
    seed: int
    examination: Examination | None = None


@dataclass(frozen=True, repr=False, eq=False)
class PredictiveCheck(Printable):
    """Tests of a model against its data, and the data beside replicates from the model.

    Read `verdict` first. In the tables of replicates, a failure known only to an interval is filled
    in from each draw.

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
        >>> check = post.check()
        >>> check.passed, list(check.tests.index)
        (True, ["hazard's shape", 'early failures', 'late failures'])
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

    @cached_property
    def _examination(self) -> Examination:
        """Replicates are the judge of a prior, and of a posterior that leaves nothing to ask."""
        if self._origin is not None and (found := self._origin.examination) and found.questions:
            return found
        return Examination(statistic_questions(self.statistics))

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each question that the model has not settled by fitting it.

        The columns are its own `p_value`; the same `adjusted` for all the questions asked; and the
        `observed` and `expected` failures `where` the two differ most. A prior check has a row for
        each of its `statistics` instead.
        """
        return self._examination.table()

    @property
    def p_value(self) -> float:
        """The chance that a right model would do as badly on any of the `tests`; NaN if none."""
        return self._examination.p_value

    @property
    def passed(self) -> bool:
        """Whether `p_value` is at least 0.05."""
        return self.p_value >= LEVEL

    @property
    def failures(self) -> list[str]:
        """The `tests` that fail and, if any does, the `statistics` that are extreme."""
        failed = [question.label for question in self._examination.failed]
        extreme = extreme_statistics(self.statistics, self.loo_pit) if failed else []
        return list(dict.fromkeys(failed + extreme))

    @property
    def verdict(self) -> str:
        """What is wrong, by how much, and what to try; or how much a pass shows."""
        return " ".join(verdict_of(self))

    def _blocks(self) -> list[Block]:
        if self._examination.is_by_replicates:
            return [self.title, self.statistics, *verdict_of(self)]
        return [self.title, *shown_tests(self._examination), *verdict_of(self)]


def examination_of(check: PredictiveCheck) -> Examination:
    return check._examination


def law_examination(check: PredictiveCheck) -> Examination:
    """Without the columns that are left out, which count against every law alike."""
    return check._examination.on(*(topic for topic in Topic if topic is not Topic.LEFT_OUT))


def posterior_cohort(check: PredictiveCheck) -> Cohort | None:
    """The units that were checked, with their draws. None for a prior check."""
    origin = check._origin
    return origin.cohort if origin and origin.source == "posterior" else None


def verdict_of(check: PredictiveCheck, examination: Examination | None = None) -> list[str]:
    """The verdict's sentences: on the whole check, or on some of its questions."""
    return sentences(examination or check._examination, posterior_cohort(check))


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
    covariates = covariates_of(draws) if source == "posterior" else None

    def check(cohort: Cohort, title: str) -> PredictiveCheck:
        cohort, sampling = with_few_enough_rows(cohort, rng)
        note, checked, survival, density, statistics = replicate_tables(cohort, rng)
        loo_pit = None if efficiency is None else loo_pit_values(cohort, efficiency, rng)
        found = None if covariates is None else examine(cohort, covariates)
        tables, origin = (survival, density, statistics), _Source(cohort, source, seed, found)
        return PredictiveCheck(title + sampling + note, checked, *tables, loo_pit, origin)

    if by is None:
        return check(Cohort.of(draws), title)
    (name, units), checks = _units_by_group(data, by), {}
    for value, group in units.groupby("label", dropna=False, observed=True):
        count = group.groupby("row")["count"].sum()
        cohort = Cohort(draws, count.index.to_numpy(), count.to_numpy())
        checks[value] = check(cohort, f"{title}, {name} = {value}")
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
