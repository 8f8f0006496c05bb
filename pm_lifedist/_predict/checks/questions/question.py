"""One question of a check with its answer, and the allowance for asking many."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.special import xlogy

from pm_lifedist._numerics.namespace import Floats

LEVEL = 0.05
# Failures within this share of those expected make a misfit small.
_SMALL = 0.1


class Topic(Enum):
    HAZARD = "the hazard"
    TERMS = "the model's terms"
    LEFT_OUT = "the columns left out"
    MODES = "the modes"
    REPLICATES = "the replicates"


class Remedy(Enum):
    """What a misfit of the hazard points to."""

    WEAK_BATCH = "a weak batch"
    SECOND_MODE = "a second failure mode"
    THRESHOLD = "a threshold before which nothing fails"
    CURE = "a share that never fails"
    LONG_TAIL = "a hazard that levels off"
    LOOSER = "a model that is freer to follow the data"


@dataclass(frozen=True)
class Question:
    """A row of `PredictiveCheck.tests`.

    Attributes:
        weight: Its part of the chance of a false alarm, relative to others on its topic or term.
        where: The ages or the units at which the data are farthest from the model.
        observed, expected: The failures there.
        finding: What is wrong, if the question fails.
        advice: What to try then.
        subject: What it asks about. A verdict gives one finding on each column.
        remedies: For the hazard, the laws that would mend it, the likeliest first.
        overlap: Below 1 if the questions of its topic tend to fail together, and so count as fewer.
    """

    label: str
    topic: Topic
    weight: float
    p_value: float
    where: str
    observed: float
    expected: float
    finding: str = ""
    advice: str = ""
    subject: str = ""
    remedies: tuple[Remedy, ...] = ()
    overlap: float = 1.0

    @property
    def gap(self) -> float:
        return abs(self.observed / max(self.expected, 1e-300) - 1)

    @property
    def is_small(self) -> bool:
        return self.gap < _SMALL

    @property
    def surprise(self) -> float:
        """Ranks misfits that are all beyond doubt, whose p-values can round to 0."""
        return abs(float(signed_deviance(np.array(self.observed), np.array(self.expected))))


def adjusted(questions: Sequence[Question]) -> Floats:
    """Each p-value, allowing for all the others by Šidák's rule with weights.

    Each topic has one share of the chance of a false alarm, but each term has its own, up to two
    shares in all. So more columns make each other's tests stricter, and no others.
    """
    families = [(q.topic, q.subject if q.topic is Topic.TERMS else "") for q in questions]
    totals: dict[tuple[Topic, str], float] = defaultdict(float)
    for family, question in zip(families, questions, strict=True):
        totals[family] += question.weight * question.overlap
    terms = sum(topic is Topic.TERMS for topic, _ in totals)
    shares = {key: min(1, 2 / terms) if key[0] is Topic.TERMS else 1 for key in totals}
    pairs = zip(families, questions, strict=True)
    weights = np.array([shares[family] * q.weight / totals[family] for family, q in pairs])
    p_values = np.array([question.p_value for question in questions]).clip(max=1 - 1e-16)
    return -np.expm1(np.log1p(-p_values) * np.maximum(sum(shares.values()) / weights, 1))


def overall(questions: Sequence[Question]) -> float:
    return float(adjusted(questions).min()) if questions else np.nan


def mid_shares(amounts: Floats) -> Floats:
    """The share of the total that comes before each amount, counting half of its own."""
    return (amounts.cumsum() - amounts / 2) / amounts.sum()


def signed_deviance(observed: Floats, expected: Floats) -> Floats:
    """How surprising each count of failures is, positive if it is too many."""
    observed, expected = np.maximum(observed, 0), np.maximum(expected, 1e-12)
    size = xlogy(observed, observed / expected) - observed + expected
    return np.sign(observed - expected) * size
