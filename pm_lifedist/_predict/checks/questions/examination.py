"""All the questions that a posterior's check asks of a cohort, and what they find."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pm_lifedist._base.printing import number
from pm_lifedist._predict.checks.questions.columns import column_questions
from pm_lifedist._predict.checks.questions.covariates import Covariates, note_on_skipped
from pm_lifedist._predict.checks.questions.hazard import (
    EARLY,
    LATE,
    LULL,
    OVERALL,
    TREND,
    hazard_questions,
)
from pm_lifedist._predict.checks.questions.modes import mode_questions
from pm_lifedist._predict.checks.questions.question import (
    LEVEL,
    Question,
    Remedy,
    Topic,
    adjusted,
    overall,
)
from pm_lifedist._predict.checks.questions.rounding import note_on_ties, readings
from pm_lifedist._predict.checks.scores.residuals import Residuals
from pm_lifedist._predict.checks.scores.tilting import Hazards
from pm_lifedist._predict.simulation.inferred_plan import Cohort

# A finding with less than this share of the surprise of the first is not worth a sentence.
_MINOR = 0.15
# The chance that any unit lasts as long as one that is called an outlier.
_RARE = 0.01
_NO_TERMS = "The law differs from unit to unit, but no covariate was tested; hold each in pm.Data."


@dataclass(frozen=True)
class Examination:
    """The questions with their answers.

    Attributes:
        asked: Each question, with those of weight 0, which only explain others.
        on_times: A note, if any, on times that are rounded or that may be mistaken.
        on_skipped: A note, if any, on the columns that were not asked about.
    """

    asked: list[Question]
    on_times: str = ""
    on_skipped: str = ""

    @property
    def questions(self) -> list[Question]:
        return [question for question in self.asked if question.weight]

    @property
    def p_value(self) -> float:
        return overall(self.questions)

    @property
    def failed(self) -> list[Question]:
        """The strongest first."""
        pairs = list(zip(adjusted(self.questions), self.questions, strict=True))
        pairs.sort(key=lambda pair: (pair[0], -pair[1].surprise))
        return [question for p_value, question in pairs if p_value < LEVEL]

    @property
    def is_by_replicates(self) -> bool:
        return any(question.topic is Topic.REPLICATES for question in self.asked)

    def on(self, *topics: Topic) -> Examination:
        """As if only some topics had been asked about."""
        return replace(self, asked=[q for q in self.asked if q.topic in topics])

    def table(self) -> pd.DataFrame:
        rows = [(q.p_value, q.observed, q.expected, q.where) for q in self.questions]
        index = pd.Index([question.label for question in self.questions], name="question")
        table = pd.DataFrame(rows, index, ["p_value", "observed", "expected", "where"])
        table.insert(1, "adjusted", adjusted(self.questions))
        # The scores are kept in single precision, which leaves a trace in whole counts.
        return table if self.is_by_replicates else table.round({"observed": 1})

    @property
    def hazard_findings(self) -> list[Question]:
        """If the hazard fails, the few directions that show how; the strongest first."""
        if not (failed := [q for q in self.failed if q.topic is Topic.HAZARD]):
            return []
        if coarse := [q for q in failed if q.label in (OVERALL, TREND)]:
            return coarse  # While these are wrong, the finer questions mean little.
        ends = [q for q in self.asked if q.label in (EARLY, LATE)]
        found = sorted((q for q in ends if q.p_value < LEVEL), key=lambda q: -q.surprise)
        # Too many failures at both ends leave too few between, so only a deeper lull is news.
        lulls = [q for q in self.asked if q.label == LULL and q.observed < q.expected]
        deep = [q for q in lulls if all(q.surprise > end.surprise for end in ends)]
        found = deep + found or failed
        return [q for q in found if q.surprise >= _MINOR * found[0].surprise]

    @property
    def remedies(self) -> list[Remedy]:
        """Each finding's likeliest, and then the rest."""
        found = [question.remedies for question in self.hazard_findings]
        return list(dict.fromkeys(r for i in range(2) for own in found for r in own[i : i + 1]))


def _likeliest_reading(cohort: Cohort) -> tuple[Residuals, Examination]:
    """The data do not say how they were rounded, so the model has the benefit of the doubt."""
    tried = []
    for data in readings(cohort):
        residuals = Residuals.of(Hazards(cohort, data))
        found = Examination(hazard_questions(residuals, cohort.draws.label))
        tried.append((residuals, found))
        if not found.failed:
            return residuals, found
    return max(tried, key=lambda pair: pair[1].p_value)


def _note_on_an_outlier(residuals: Residuals) -> str:
    """One mistyped time can bend the whole fit."""
    cohort, expected = residuals.hazards.cohort, residuals.tally()[1]
    row, units = np.argmax(expected / cohort.count), cohort.count.sum()
    others = np.delete(expected / cohort.count, row).max(initial=0)
    if cohort.count[row] > 1 or expected[row] < max(np.log(units / _RARE), 2 * others):
        return ""
    return (
        f"The unit with the time {number(float(cohort.data.time[row]))} (row {cohort.rows[row]}, "
        "from 0) far outlasts all that the model expects of it, so check its record."
    )


def examine(cohort: Cohort, covariates: Covariates) -> Examination:
    residuals, of_age = _likeliest_reading(cohort)
    asked = [*of_age.asked, *column_questions(residuals, covariates), *mode_questions(residuals)]
    has_misfit = bool(Examination(asked).hazard_findings)
    outlier = _note_on_an_outlier(residuals) if has_misfit else ""
    on_times = f"{outlier} {note_on_ties(cohort, has_misfit)}".strip()
    on_skipped = note_on_skipped(covariates)
    if cohort.strata.any() and not covariates.terms and not covariates.others:
        on_skipped = f"{_NO_TERMS} {on_skipped}".strip()
    return Examination(asked, on_times, on_skipped)
