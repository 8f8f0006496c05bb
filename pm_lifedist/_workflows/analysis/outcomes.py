"""Whether the data show each requirement."""

import numpy as np
import pandas as pd
from scipy import special

from pm_lifedist._data.lifetimes import has_latest
from pm_lifedist._inference.comparison.rows import Subject, life_rows
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import draws_of
from pm_lifedist._workflows.analysis.answers import without_failures
from pm_lifedist._workflows.analysis.requirements import Requirement
from pm_lifedist._workflows.analysis.safe_bounds import plausible
from pm_lifedist._workflows.analysis.state import AnalysisState
from pm_lifedist._workflows.analysis.trust import withheld

SHOWN, NOT_SHOWN, RULED_OUT = "shown", "not shown", "ruled out"


def _placed(requirement: Requirement, row: str) -> str:
    """The requirement's name, at the covariates that follow a reliability's."""
    return requirement.name + row.partition(")")[2]


def _judged(analysis: AnalysisState, requirement: Requirement) -> dict[str, tuple[str, float]]:
    """At each row of covariates, the outcome and the probability that the requirement is met."""
    rows = life_rows(analysis.is_regression, [requirement.age], analysis.asked.rows())
    names = rows.named(Subject.RELIABILITY)

    def chances(label: str) -> Floats:
        with np.errstate(all="ignore"):
            hazards = rows.quantity(draws_of(analysis.posteriors[label]))[:, -len(names) :]
        return (hazards <= -np.log(requirement.reliability)).mean(axis=0)

    assert analysis.average
    weights, level = analysis.average.weights, analysis.asked.level
    by_law = {label: chances(label) for label in weights}
    each = np.array([by_law[label] for label in plausible(analysis)])
    tests = [each.min(axis=0) >= level, each.max(axis=0) <= 1 - level]
    outcomes = np.select(tests, [SHOWN, RULED_OUT], NOT_SHOWN).tolist()
    overall = np.array(list(weights.values())) @ np.array(list(by_law.values()))
    places = (_placed(requirement, name) for name in names)
    return dict(zip(places, zip(outcomes, overall.tolist(), strict=True), strict=True))


def _by_counting(analysis: AnalysisState, requirement: Requirement) -> dict[str, tuple[str, float]]:
    """By Clopper and Pearson's bound, with each unit not known to outlast the age as a failure."""
    data = analysis.data
    if not (analysis.is_regression or data.entry.any() or has_latest(data)):
        outlast = (data.lower >= requirement.age) & (data.upper > requirement.age)
        survivors = data.count[outlast].sum()
        others, least = data.n_units - survivors, requirement.reliability
        if survivors and special.betainc(survivors, others + 1, least) <= 1 - analysis.asked.level:
            return {f"{requirement.name}, by counting the survivors": (SHOWN, np.nan)}
    return {requirement.name: (NOT_SHOWN, np.nan)}


def _by_assumed_shape(
    analysis: AnalysisState, requirement: Requirement
) -> dict[str, tuple[str, float]]:
    if (bounds := without_failures(analysis, [requirement.age])) is None:
        return _by_counting(analysis, requirement)
    return {
        f"{_placed(requirement, row)}, if the Weibull shape is {shape:g}": (
            SHOWN if lower >= requirement.reliability else NOT_SHOWN,
            np.nan,
        )
        for row, by_shape in bounds.filter(regex=r"^reliability\(").items()
        for shape, lower in by_shape.items()
    }


def judged_requirements(analysis: AnalysisState) -> pd.DataFrame:
    """With no failures, or no bound to stand behind, exact bounds decide and not the priors."""
    has_answer = analysis.data.n_failures and not withheld(analysis)
    judge = _judged if has_answer else _by_assumed_shape
    rows: dict[str, tuple[str, float]] = {}
    for requirement in analysis.requirements:
        rows |= judge(analysis, requirement)
    index = pd.Index(list(rows), name="requirement")
    return pd.DataFrame(list(rows.values()), index, ["outcome", "probability"])
