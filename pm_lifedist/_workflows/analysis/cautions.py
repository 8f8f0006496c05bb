"""What could make an analysis mislead, as sentences."""

from collections.abc import Iterator

from pm_lifedist._base.names import listed
from pm_lifedist._base.printing import number
from pm_lifedist._data.headings import heading_for
from pm_lifedist._data.lifetimes import last_time
from pm_lifedist._inference.comparison.result import Comparison, findings_of
from pm_lifedist._inference.comparison.rows import Subject
from pm_lifedist._model.priors.sparse_data import prior_reliance
from pm_lifedist._model.regression import formula_doubts
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import space_of
from pm_lifedist._predict.checks.check import examination_of, law_examination, verdict_of
from pm_lifedist._predict.checks.questions.question import Topic
from pm_lifedist._predict.checks.verdict import column_misfits
from pm_lifedist._workflows.analysis.answers import answers_of, rows_asked
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.parsimony import FAILURES_PER_PARAMETER, tied_with
from pm_lifedist._workflows.analysis.state import AnalysisState

_CLEAR_GAIN = 2.0
_MOST_NAMED = 5
_LARGE_SHIFT = 2.0

ONLY_THE_PRIOR = (
    "With no failures the posterior's estimates and upper bounds are the prior's, and its lower "
    "bounds depend on the prior too."
)


def cautions(analysis: AnalysisState) -> list[str]:
    """The gravest come first."""
    data, doubts = analysis.data, list(analysis.data.warnings)
    if model := next(iter(analysis.models.values()), None):  # The models share their formulas.
        doubts += formula_doubts(model.formula, data)
    found = [f"Check how the data were read. {doubt}." for doubt in doubts]
    if analysis.posteriors and not data.n_failures:
        found.append(ONLY_THE_PRIOR)
    if analysis.featured:
        found += _misfits(analysis, analysis.featured)
    found += _doubts_about_modes(analysis.modes)
    if analysis.posteriors:
        found += _extrapolations(analysis)
    if analysis.featured:
        found += _weak_evidence(analysis.comparisons[analysis.featured])
    if analysis.recommended:
        found += _rivals(analysis, analysis.recommended)
    for label, posterior in analysis.posteriors.items():
        if analysis.average and posterior.problems:
            found.append(
                f"{label} is left out of the average, as its draws cannot be trusted: "
                f"{'; '.join(posterior.problems)}."
            )
    return found


def _misfits(analysis: AnalysisState, label: str) -> Iterator[str]:
    check = analysis.comparisons[label].check()
    if left_out := [q for q in examination_of(check).failed if q.topic is Topic.LEFT_OUT]:
        yield " ".join(
            ["The analysis leaves out a column that matters.", *column_misfits(left_out)]
        )
    if analysis.misfits(label):
        yield " ".join([f"{label} does not fit.", *verdict_of(check, law_examination(check))])
    if groups := [group.name for group in analysis.group_checks if group.misfits]:
        yield (
            f"{label} fails its predictive check where {'; '.join(groups)}. The formula may lack "
            "a term, or the shape may differ between groups."
        )


def _doubts_about_modes(modes: ByMode | Exception | None) -> Iterator[str]:
    if isinstance(modes, Exception):
        yield f"The failure modes are only pooled, as their model could not be fitted: {modes}."
    elif modes:
        failed = [question.label for question in law_examination(modes.check).failed]
        misfits = [f"it fails its predictive check in {listed(failed)}"] * bool(failed)
        if doubts := [*modes.posterior.problems, *misfits]:
            yield f"Do not rely on the model of the failure modes: {'; '.join(doubts)}."
        if rare := [m for m, n in modes.failures.items() if n < FAILURES_PER_PARAMETER]:
            yield (
                f"Fewer than {FAILURES_PER_PARAMETER} failures are known to be by "
                f"{listed(rare, _MOST_NAMED)}, so the prior does much to set such a mode's answers."
            )


def _extrapolations(analysis: AnalysisState) -> Iterator[str]:
    data, at = analysis.data, analysis.asked.rows()
    first, last = float(data.entry[data.count > 0].min()), last_time(data)
    shown = answers_of(analysis.average or next(iter(analysis.posteriors.values())), analysis)
    ages = dict(shown["estimate"][rows_asked(analysis).named(Subject.LIFE)])
    ages |= {f"reliability({time:.10g})": time for time in analysis.asked.ages()}
    ages |= {f"the required {need.name}": need.age for need in analysis.requirements}
    if late := [name for name, age in ages.items() if age > last]:
        end = f"{number(last)} {data.unit or ''}".strip()
        yield (
            f"Extrapolation beyond the last time observed ({end}): {'; '.join(late)}. There the "
            "laws' shapes decide, not the data, and the intervals allow only for the laws that "
            "were tried."
        )
    if first:
        yield (
            f"Extrapolation: no unit was watched before age {number(first)}. Lives and "
            "reliabilities count from age 0, so they rely on the law for failures before then."
        )
    if at is None or data.covariates is None:
        return
    for name, asked in at.select_dtypes("number").items():
        seen = data.covariates[heading_for(name, list(data.covariates))]
        least, most = seen.min(), seen.max()
        if outside := list(asked[~asked.between(least, most)].unique()):
            yield (
                f"Extrapolation: {name} = {', '.join(map(number, outside))} is outside the range "
                f"in the data, {number(least)} to {number(most)}."
            )


def _weak_evidence(comparison: Comparison) -> Iterator[str]:
    family, failures = comparison.mle.family, comparison.mle.data.n_failures
    wanted = FAILURES_PER_PARAMETER * comparison.mle.n_parameters
    if failures and (reliance := prior_reliance(space_of(comparison.mle), comparison.mle.data)):
        yield reliance
    elif 0 < failures < wanted:
        yield f"Few failures: {failures}, where a model this size wants {wanted} or more."
    if moved := "; ".join(findings_of(comparison).sensitive_lives):
        yield f"The prior moves {moved} under {family.label}, so check that you believe it."
    if (shift := comparison.table["map_shift"].abs().max()) > _LARGE_SHIFT:
        yield (
            f"The MAP of {family.label} lies up to {shift:.1f} standard errors from the MLE, so "
            "the posterior is not centred on the fit that the AIC describes."
        )
    if not family.has_time_scale and not family.is_bounded:
        yield f"{family.label} has no time scale, so its fit depends on the time unit."


def _rivals(analysis: AnalysisState, chosen: str) -> Iterator[str]:
    table = analysis.ranking.drop(chosen)
    gap, regular = table["aic"] - analysis.ranking.at[chosen, "aic"], table["status"] == CONVERGED
    if tied := listed(tied_with(analysis.ranking, chosen), _MOST_NAMED):
        yield (
            f"Near-tie: the data hardly tell {chosen} from {tied}. Such laws can differ widely in "
            "the tails, so rely on the lower bounds."
        )
    if degenerate := listed(table.index[~regular & (gap < -_CLEAR_GAIN)], _MOST_NAMED):
        yield (
            f"A degenerate fit has a lower AIC: {degenerate}. Its maximum cannot be used, but it "
            "may point to something that the regular laws miss, such as a threshold before which "
            "nothing fails."
        )
    for label in analysis.tried[analysis.tried.index(chosen) :]:
        if label in analysis.errors:
            yield f"Not {label}, as {analysis.objection(label)}."
