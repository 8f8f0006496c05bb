"""What could make an analysis mislead. Each caution holds its facts, and prints as a sentence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pm_lifedist._base.printing import number
from pm_lifedist._data.headings import heading_for
from pm_lifedist._data.lifetimes import last_time
from pm_lifedist._inference.comparison.result import Comparison, findings_of
from pm_lifedist._inference.comparison.rows import Subject
from pm_lifedist._model.regression import formula_doubts
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.checks.check import PredictiveCheck, verdict_of
from pm_lifedist._workflows.analysis.answers import answers_of, rows_asked
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.state import AnalysisState

_NEAR_TIE = 2.0
_FEWEST_FAILURES_PER_PARAMETER = 5
_MOST_NAMED = 5
_LARGE_SHIFT = 2.0


class Caution:
    """A reason for care. `str` gives its sentence."""


def _listed(labels: Sequence[str]) -> str:
    more = len(labels) - _MOST_NAMED
    return ", ".join(labels[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


@dataclass(frozen=True)
class DoubtfulReading(Caution):
    doubt: str

    def __str__(self) -> str:
        return f"Check how the data were read. {self.doubt}."


@dataclass(frozen=True)
class OnlyThePrior(Caution):
    def __str__(self) -> str:
        return (
            "With no failures the posterior's estimates and upper bounds are the prior's, and its "
            "lower bounds depend on the prior too."
        )


@dataclass(frozen=True)
class GroupMisfit(Caution):
    label: str
    groups: Sequence[str]

    def __str__(self) -> str:
        return (
            f"{self.label} fails its predictive check where {'; '.join(self.groups)}. The formula "
            "may lack a term, or the shape may differ between groups."
        )


@dataclass(frozen=True)
class LeftOut(Caution):
    label: str
    problems: Sequence[str]

    def __str__(self) -> str:
        return (
            f"{self.label} is left out of the average, as its draws cannot be trusted: "
            f"{'; '.join(self.problems)}."
        )


@dataclass(frozen=True)
class NoAnswerByMode(Caution):
    error: Exception

    def __str__(self) -> str:
        return (
            f"The failure modes are only pooled, as their model could not be fitted: {self.error}."
        )


@dataclass(frozen=True)
class DoubtfulModes(Caution):
    problems: Sequence[str]
    misfits: Sequence[str]

    def __str__(self) -> str:
        doubts = [*self.problems, *(f"it does not reproduce the {x}" for x in self.misfits)]
        return f"Do not rely on the model of the failure modes: {'; '.join(doubts)}."


@dataclass(frozen=True)
class RareModes(Caution):
    modes: Sequence[str]

    def __str__(self) -> str:
        return (
            f"Fewer than {_FEWEST_FAILURES_PER_PARAMETER} failures are known to be by "
            f"{_listed(self.modes)}, so the prior does much to set such a mode's answers."
        )


@dataclass(frozen=True)
class Misfit(Caution):
    check: PredictiveCheck

    def __str__(self) -> str:
        return verdict_of(self.check)


@dataclass(frozen=True)
class BeyondLastTime(Caution):
    answers: Sequence[str]
    last: float
    unit: str | None

    def __str__(self) -> str:
        end = f"{number(self.last)} {self.unit or ''}".strip()
        return (
            f"Extrapolation beyond the last time observed ({end}): {'; '.join(self.answers)}. "
            "There the laws' shapes decide, not the data, and the intervals allow only for the "
            "laws that were tried."
        )


@dataclass(frozen=True)
class UnwatchedYouth(Caution):
    first_entry: float

    def __str__(self) -> str:
        return (
            f"Extrapolation: no unit was watched before age {number(self.first_entry)}. Lives and "
            "reliabilities count from age 0, so they rely on the law for failures before then."
        )


@dataclass(frozen=True)
class CovariateOutOfRange(Caution):
    name: str
    values: Sequence[float]
    least: float
    most: float

    def __str__(self) -> str:
        return (
            f"Extrapolation: {self.name} = {', '.join(map(number, self.values))} is outside the "
            f"range in the data, {number(self.least)} to {number(self.most)}."
        )


@dataclass(frozen=True)
class FewFailures(Caution):
    failures: int
    wanted: int

    def __str__(self) -> str:
        return (
            f"Few failures: {self.failures}, where a model this size wants {self.wanted} or more."
        )


@dataclass(frozen=True)
class PriorMatters(Caution):
    label: str
    answers: Sequence[str]

    def __str__(self) -> str:
        return (
            f"The prior moves {'; '.join(self.answers)} under {self.label}, so check that you "
            "believe it."
        )


@dataclass(frozen=True)
class DistantMode(Caution):
    label: str
    standard_errors: float

    def __str__(self) -> str:
        return (
            f"The MAP of {self.label} lies up to {self.standard_errors:.1f} standard errors from "
            "the MLE, so the posterior is not centred on the fit that the AIC describes."
        )


@dataclass(frozen=True)
class NoTimeScale(Caution):
    label: str

    def __str__(self) -> str:
        return f"{self.label} has no time scale, so its fit depends on the time unit."


@dataclass(frozen=True)
class NearTie(Caution):
    chosen: str
    rivals: Sequence[str]

    def __str__(self) -> str:
        return (
            f"Near-tie: the data hardly tell {self.chosen} from {_listed(self.rivals)} (AIC within "
            f"{_NEAR_TIE:g}). Such laws can differ widely in the tails, so rely on the average."
        )


@dataclass(frozen=True)
class DegenerateRival(Caution):
    rivals: Sequence[str]

    def __str__(self) -> str:
        return (
            f"A degenerate fit has a lower AIC: {_listed(self.rivals)}. Its maximum cannot be "
            "used, but it may point to something that the regular laws miss, such as a threshold "
            "before which nothing fails."
        )


@dataclass(frozen=True)
class NotAnalysed(Caution):
    label: str
    objection: str

    def __str__(self) -> str:
        return f"Not {self.label}, as {self.objection}."


def cautions(analysis: AnalysisState) -> list[Caution]:
    """The gravest come first."""
    data, label = analysis.data, analysis.featured
    found: list[Caution] = [*map(DoubtfulReading, data.warnings)]
    if model := next(iter(analysis.models.values()), None):  # The models share their formulas.
        found += map(DoubtfulReading, formula_doubts(model.formula, data))
    if analysis.posteriors and not data.n_failures:
        found.append(OnlyThePrior())
    if label and (check := analysis.comparisons[label].check()).failures:
        found.append(Misfit(check))
    if label and (groups := [name for name, check in analysis.group_checks if check.failures]):
        found.append(GroupMisfit(label, groups))
    found += _doubts_about_modes(analysis.modes)
    if analysis.posteriors:
        found += _extrapolations(analysis)
    if label:
        found += _weak_evidence(analysis.comparisons[label])
    if analysis.recommended:
        found += _rivals(analysis, analysis.recommended)
    if analysis.average:
        found += [LeftOut(k, p.problems) for k, p in analysis.posteriors.items() if p.problems]
    return found


def _doubts_about_modes(modes: ByMode | Exception | None) -> Iterator[Caution]:
    if isinstance(modes, Exception):
        yield NoAnswerByMode(modes)
    elif modes:
        if modes.posterior.problems or modes.check.failures:
            yield DoubtfulModes(modes.posterior.problems, modes.check.failures)
        if rare := [m for m, n in modes.failures.items() if n < _FEWEST_FAILURES_PER_PARAMETER]:
            yield RareModes(rare)


def _extrapolations(analysis: AnalysisState) -> Iterator[Caution]:
    data, at = analysis.data, analysis.asked.rows()
    first, last = float(data.entry[data.count > 0].min()), last_time(data)
    shown = answers_of(analysis.average or next(iter(analysis.posteriors.values())), analysis)
    ages = dict(shown["estimate"][rows_asked(analysis).named(Subject.LIFE)])
    ages |= {f"reliability({time:.10g})": time for time in analysis.asked.ages()}
    if late := [name for name, age in ages.items() if age > last]:
        yield BeyondLastTime(late, last, data.unit)
    if first:
        yield UnwatchedYouth(first)
    if at is None or data.covariates is None:
        return
    for name, asked in at.select_dtypes("number").items():
        seen = data.covariates[heading_for(name, list(data.covariates))]
        least, most = seen.min(), seen.max()
        if outside := list(asked[~asked.between(least, most)].unique()):
            yield CovariateOutOfRange(name, outside, least, most)


def _weak_evidence(comparison: Comparison) -> Iterator[Caution]:
    mle = comparison.mle
    wanted = _FEWEST_FAILURES_PER_PARAMETER * mle.n_parameters
    if 0 < mle.data.n_failures < wanted:
        yield FewFailures(mle.data.n_failures, wanted)
    if moved := findings_of(comparison).sensitive_lives:
        yield PriorMatters(mle.family.label, moved)
    if (shift := comparison.table["map_shift"].abs().max()) > _LARGE_SHIFT:
        yield DistantMode(mle.family.label, shift)
    if not mle.family.has_time_scale and not mle.family.is_bounded:
        yield NoTimeScale(mle.family.label)


def _rivals(analysis: AnalysisState, chosen: str) -> Iterator[Caution]:
    table = analysis.ranking.drop(chosen)
    gap, regular = table["aic"] - analysis.ranking.at[chosen, "aic"], table["status"] == CONVERGED
    if tied := list(table.index[regular & (gap.abs() < _NEAR_TIE)]):
        yield NearTie(chosen, tied)
    if degenerate := list(table.index[~regular & (gap < -_NEAR_TIE)]):
        yield DegenerateRival(degenerate)
    for label in analysis.ranking.index[analysis.ranking.index.get_loc(chosen) :]:
        if label in analysis.errors:
            yield NotAnalysed(label, analysis.objection(label))
