"""A check's answer in words: what is wrong, by how much, and what to try."""

from collections.abc import Iterator

import numpy as np

from pm_lifedist._base.names import listed
from pm_lifedist._base.printing import Block, number, rounded
from pm_lifedist._data.lifetimes import modes_in
from pm_lifedist._families.catalogue import LogLogistic, Weibull
from pm_lifedist._families.family import Family
from pm_lifedist._families.registry import competing, mixture
from pm_lifedist._predict.checks.questions.examination import Examination
from pm_lifedist._predict.checks.questions.question import Question, Remedy, Topic
from pm_lifedist._predict.checks.replicates import MOST_UNITS
from pm_lifedist._predict.simulation.inferred_plan import Cohort

_MOST_COLUMNS, _MOST_REMEDIES, _MOST_MODES_NAMED, _MOST_ROWS = 3, 3, 4, 12
# With fewer failures than this, a pass shows little.
FEW_FAILURES = 30
# A test at 5% finds an effect of this many standard errors four times in five.
_DETECTABLE = 2.8


def law_for(remedy: Remedy) -> Family:
    """The plainest law that has what a misfit points to."""
    return {
        Remedy.WEAK_BATCH: lambda: mixture(Weibull, Weibull),
        Remedy.SECOND_MODE: lambda: competing(Weibull, Weibull),
        Remedy.THRESHOLD: Weibull.shifted,
        Remedy.CURE: Weibull.with_cure,
        Remedy.LONG_TAIL: lambda: LogLogistic,
    }[remedy]()


def _p_value(p_value: float) -> str:
    if p_value < 1e-4:
        return "< 0.0001"
    return f"{p_value:.3f}" if p_value > 0.01 else f"{p_value:.2g}"


def _count(failures: float) -> str:
    return number(round(failures)) if failures >= 10 else rounded(round(failures, 2), 2)


def shown_tests(examination: Examination) -> list[Block]:
    """The table as text. A long one keeps the rows that come nearest to failing."""
    if examination.is_by_replicates:
        return []
    tests = examination.table().rename_axis(None)
    forms = {"p_value": _p_value, "adjusted": _p_value, "expected": _count}
    forms["observed"] = lambda failures: f"{failures:,.0f}"
    shown = tests.iloc[np.sort(np.lexsort([tests["p_value"], tests["adjusted"]])[:_MOST_ROWS])]
    shown = shown.assign(**{name: shown[name].map(form) for name, form in forms.items()})
    more = f"These are the {len(shown)} of {len(tests):,} tests that come nearest to failing."
    return [shown.rename(columns={"p_value": "p-value"}), *[more] * (len(shown) < len(tests))]


def _found(question: Question) -> str:
    observed, expected = round(question.observed), question.expected
    size = f"{observed:,} failed {question.where}, against {_count(expected)} expected"
    if question.is_small:
        size += f", a gap of only {rounded(100 * question.gap, 2)}% that may not matter"
    return f"{question.finding}: {size}."


def _loosening(cohort: Cohort) -> str:
    """What may be keeping the model from the level or the trend of the hazard."""
    draws = cohort.draws
    # Only above MOST_UNITS can some of the units be a random sample, and no group.
    if cohort.count.sum() < draws.data.n_units and draws.data.n_units <= MOST_UNITS:
        return "a scale or a shape of its own for this group"
    if draws.fixed:
        return f"estimating {listed(draws.fixed)}, which you fixed"
    if len(cohort.law.parameters) == 1:
        return f"a law with a shape, as in {Weibull.label}"
    return "freeing any parameter that is held, wider priors, or another law"


def _laws_to_try(examination: Examination, cohort: Cohort) -> Iterator[str]:
    modes, remedies, structure = modes_in(cohort.data), examination.remedies, cohort.law.structure
    if remedies and structure.splits:
        yield f"another law for one of the {'modes' if structure.modes else 'parts'}"
        return
    if remedies and 1 < len(modes) <= _MOST_MODES_NAMED:
        law = competing(**dict.fromkeys(modes, Weibull))
        yield f"a law for each mode that the data name, as in {law.label}"
        remedies = [remedy for remedy in remedies if remedy is not Remedy.SECOND_MODE]
    elif Remedy.SECOND_MODE in remedies and Weibull.label not in cohort.draws.label:
        yield f"a hazard that keeps rising, as in {Weibull.label}"
        remedies = [remedy for remedy in remedies if remedy is not Remedy.LONG_TAIL]
    for remedy in remedies:
        if remedy is Remedy.LOOSER:
            yield _loosening(cohort)
        elif (label := law_for(remedy).label) != cohort.draws.label:
            yield f"{remedy.value}, as in {label}"


def column_misfits(failed: list[Question]) -> Iterator[str]:
    """The strongest finding on each column, and on the modes."""
    strongest: dict[str, Question] = {}
    for question in failed:
        if question.topic is not Topic.HAZARD:
            strongest.setdefault(question.subject, question)
    for question in list(strongest.values())[:_MOST_COLUMNS]:
        yield f"{_found(question)} {question.advice[0].upper()}{question.advice[1:]}."
    if others := list(strongest)[_MOST_COLUMNS:]:
        yield f"There is a misfit in {listed(others)} too."


def _misfits(examination: Examination, cohort: Cohort) -> Iterator[str]:
    """Columns come first: one that is missing or misused also bends the hazard."""
    yield from (earlier := list(column_misfits(examination.failed)))
    yield from map(_found, examination.hazard_findings)
    yield (doubt := examination.on_times)
    if laws := list(_laws_to_try(examination, cohort))[:_MOST_REMEDIES]:
        yield f"{'If the misfit remains, try' if earlier or doubt else 'Try'} {'; or '.join(laws)}."


def _reach_of_a_pass(failures: int) -> str:
    if not failures:
        return "With no failures a pass shows next to nothing."
    factor = np.exp(_DETECTABLE * np.sqrt(3 / failures + 1.5 / failures))
    error = f"a factor of {rounded(factor, 2)}"
    if factor < 2:
        error = f"{rounded(100 * (factor - 1), 2)}%"
    worth = "a pass shows little: " * (failures < FEW_FAILURES)
    return (
        f"With {failures:,} failure{'s' * (failures > 1)}, {worth}a hazard that is off by {error} "
        "in a third of the data could go unseen."
    )


def sentences(examination: Examination, cohort: Cohort | None) -> list[str]:
    """`cohort` holds the units of a posterior's check."""
    saturated = "the law can fit all that these data show"
    if not examination.questions:
        reason = saturated if cohort else "no replicate differs from the data in any statistic"
        return [f"Nothing could be tested: {reason}."]
    p_value, failed = _p_value(examination.p_value), examination.failed
    p_value = p_value if p_value.startswith("<") else f"= {p_value}"
    outcome = f"The check {'fails' if failed else 'passes'} (p {p_value})."
    if cohort and not examination.is_by_replicates:
        reach = _reach_of_a_pass(cohort.data.n_failures), examination.on_times
        details = _misfits(examination, cohort) if failed else reach
        return list(filter(None, [outcome, *details, examination.on_skipped]))
    if failed:
        gaps = (f"{q.label} ({number(q.observed)} against {number(q.expected)})" for q in failed)
        advice = "Look at the priors, and at their units."
        return [outcome, f"The replicates miss the data in: {'; '.join(gaps)}.", advice]
    if cohort:
        return [outcome, f"That shows next to nothing, as {saturated}."]
    return [outcome, "Data like these are plausible under the priors."]
