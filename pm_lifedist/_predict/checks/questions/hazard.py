"""Questions about the hazard as a function of age: its level, its trend and its shape."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pm_lifedist._base.printing import rounded
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.checks.questions.question import (
    Question,
    Remedy,
    Topic,
    mid_shares,
    signed_deviance,
)
from pm_lifedist._predict.checks.scores.residuals import Residuals
from pm_lifedist._predict.checks.scores.score_test import ScoreTest

OVERALL, TREND, SHAPE = "hazard's level", "hazard's trend", "hazard's shape"
EARLY, LATE, LULL = "early failures", "late failures", "a lull in mid-life"
# The shares of the expected failures at which "early" ends and "late" starts.
_EARLY_END, _LATE_START = 0.3, 0.7
# Shares of the median failure time, and of the late failures expected.
_LATE_FIRST, _NEARLY_NONE = 0.05, 0.35
# LULL is no test of its own, but one way in which the verdict can describe a failure of SHAPE.
_WEIGHTS = {OVERALL: 1.0, TREND: 1.0, SHAPE: 1.0, EARLY: 0.5, LATE: 0.5, LULL: 0.0}
Remedies = tuple[Remedy, ...]
# By question and by whether the failures are too many: the finding, and what it points to.
_FINDINGS: dict[tuple[str, bool | None], tuple[str, Remedies]] = {
    (OVERALL, True): ("More failures than {} allows", (Remedy.LOOSER,)),
    (OVERALL, False): ("Fewer failures than {} expects", (Remedy.LOOSER,)),
    (TREND, True): ("The hazard rises with age more than {} allows", (Remedy.LOOSER,)),
    (TREND, False): ("The hazard falls with age more than {} allows", (Remedy.LOOSER,)),
    (EARLY, True): ("More early failures than {} allows", (Remedy.WEAK_BATCH, Remedy.SECOND_MODE)),
    (EARLY, False): ("Fewer early failures than {} expects", (Remedy.THRESHOLD, Remedy.LONG_TAIL)),
    (LATE, True): ("More late failures than {} allows", (Remedy.SECOND_MODE, Remedy.WEAK_BATCH)),
    (LATE, False): ("Fewer late failures than {} expects", (Remedy.CURE, Remedy.LONG_TAIL)),
    (SHAPE, None): ("The hazard bends in a way that {} cannot follow", (Remedy.WEAK_BATCH,)),
    (LULL, None): ("There is a lull between two waves of failures", (Remedy.WEAK_BATCH,)),
}


class _Stretch(NamedTuple):
    """Neighbouring cells, from `first` up to but not including `stop`."""

    first: int
    stop: int
    observed: float
    expected: float


def _worst_stretch(residuals: Residuals, label: str, is_excess: bool, share: Floats) -> _Stretch:
    """Where the failures are most surprising, among the stretches that a question is about."""
    cells = residuals.by_cell
    expected = np.r_[0, cells.expected.cumsum()]
    observed = expected + np.r_[0, cells.by_draw.mean(axis=0).cumsum()]
    first, stop = np.triu_indices(len(expected), 1)
    observed, expected = observed[stop] - observed[first], expected[stop] - expected[first]
    is_first, is_last = first == 0, stop == len(share)
    suits = {
        OVERALL: is_first & is_last,
        TREND: is_first & (share[stop - 1] < _LATE_START),
        EARLY: is_first & (share[stop - 1] < 0.5),
        LATE: is_last & (share[first] > 0.5),
        LULL: ~is_first & ~is_last & (share[first] > 0.1) & (share[stop - 1] < 0.9),
    }.get(label, ~(is_first & is_last))
    surprise = signed_deviance(observed, expected)
    if label == SHAPE:
        surprise = np.abs(surprise)
    # A rising hazard shows as too few early failures.
    elif label == LULL or is_excess == (label == TREND):
        surprise = -surprise
    best = np.argmax(np.where(suits, surprise, -np.inf))
    return _Stretch(first[best], stop[best], max(observed[best], 0), expected[best])


def _where(residuals: Residuals, stretch: _Stretch) -> str:
    inner = [i - 1 for i in (stretch.first, stretch.stop) if 0 < i <= len(residuals.edges)]
    if not inner:
        return "in all"
    start = "between" if len(inner) == 2 else "after" if stretch.first else "before"
    if residuals.hazards.cohort.strata.any():
        percents = (-100 * np.expm1(-residuals.edges[inner])).clip(max=99.99)
        lives = (f"B{rounded(percent, 2 if percent < 99 else 4)}" for percent in percents)
        return f"{start} each unit's own {' and '.join(lives)}"
    ages, unit = " and ".join(map(rounded, residuals.ages[inner])), residuals.hazards.data.unit
    # A unit with a comma is a description, which would break the sentence.
    return f"{start} {ages} {unit}" if unit and "," not in unit else f"{start} age {ages}"


def _plausible(remedies: Remedies, stretch: _Stretch, data: Lifetimes) -> Remedies:
    """A threshold needs a late first failure, and a cure survivors among which few still fail."""
    times = data.upper[np.isfinite(data.upper)]
    starts_late = len(times) and times.min() > _LATE_FIRST * np.median(times)
    if Remedy.THRESHOLD in remedies and not starts_late:
        return remedies[1:]
    if Remedy.CURE in remedies and len(times) == len(data):
        return remedies[1:]
    if Remedy.CURE in remedies and stretch.observed > _NEARLY_NONE * stretch.expected:
        return remedies[::-1]
    return remedies


def hazard_questions(residuals: Residuals, law: str) -> list[Question]:
    """A question of weight 0 only explains the others."""
    cells = residuals.by_cell
    if not cells.expected.sum() > 0:
        return []
    share = mid_shares(cells.expected)
    smooth = np.insert(legvander(2 * share - 1, 4), 1, residuals.ageing, axis=1)
    early, late = np.log(_EARLY_END / share.clip(1e-9)).clip(0), (share - _LATE_START).clip(0)
    fitted = smooth @ cells.along(smooth).fitted()
    scores = cells.along(np.column_stack([smooth, early, late, fitted]))
    level, trend, bends, at_start, at_end = [0], [1], [3, 4, 5], [6], [7]
    found = {OVERALL: scores.test(level), TREND: scores.test(trend, level)}
    # The finer questions ask only what the model has not fitted, and these two have not asked.
    given = [*range(8, 8 + fitted.shape[1]), *(i for i, x in enumerate(found.values()) if x)]
    found |= {
        SHAPE: (shape := scores.test(bends, given)),
        EARLY: scores.test(at_start, given),
        LATE: scores.test(at_end, given),
        LULL: shape,
    }
    outcomes = {label: outcome for label, outcome in found.items() if outcome}
    if not outcomes:
        return []
    weights = np.array([_WEIGHTS[label] for label in outcomes])
    counted = [outcome for label, outcome in outcomes.items() if _WEIGHTS[label]]
    overlap = scores.overlap(counted, weights[weights > 0]) if counted else 1.0

    def question(label: str, outcome: ScoreTest) -> Question:
        stretch = _worst_stretch(residuals, label, outcome.is_excess, share)
        finding, remedies = _FINDINGS.get((label, None)) or _FINDINGS[label, outcome.is_excess]
        return Question(
            *(label, Topic.HAZARD, _WEIGHTS[label], outcome.p_value, _where(residuals, stretch)),
            *(stretch.observed, stretch.expected, finding.format(law)),
            remedies=_plausible(remedies, stretch, residuals.hazards.data),
            overlap=overlap,
        )

    return [question(label, outcome) for label, outcome in outcomes.items()]
