"""Questions about each failure mode: given that a unit failed at an age, was it by that mode?"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legvander

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.causes import candidates, cause_codes
from pm_lifedist._laws.likelihood.row_kinds import Observations, kinds_in, log_likelihood
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Indices
from pm_lifedist._predict.checks.questions.question import (
    Question,
    Topic,
    mid_shares,
    signed_deviance,
)
from pm_lifedist._predict.checks.scores.residuals import Residuals
from pm_lifedist._predict.checks.scores.score_test import Scores

_THIRDS = ("earliest", "middle", "latest")


def _chances(residuals: Residuals, rows: Indices) -> Floats:
    """By mode, draw and row, the chance of that mode given when the unit failed."""
    cohort = residuals.hazards.cohort
    times, source = Observations.of(cohort.data, rows)[:-1], cohort.rows[rows]
    kinds = kinds_in(Observations(*times, np.ones(len(rows))))

    def formula(law: BoundLaw, *columns: Array) -> Array:
        return log_likelihood(law, Observations(*columns), kinds)

    codes = (np.full(len(rows), 2.0**i) for i in range(len(cohort.law.structure.modes)))
    draws, chosen = cohort.draws, residuals.hazards.chosen
    logs = np.array([draws.on_cells(formula, source, chosen, *times, code) for code in codes])
    chances = np.exp(logs.clip(-1e300) - logs.clip(-1e300).max(axis=0))
    return chances / chances.sum(axis=0)


def mode_questions(residuals: Residuals) -> Iterator[Question]:
    cohort = residuals.hazards.cohort
    modes, codes = cohort.law.structure.modes, cause_codes(cohort.law, cohort.data)
    if not len(rows := np.flatnonzero(codes)):
        return
    count, chances = cohort.count[rows], _chances(residuals, rows)
    # A cause that is only narrowed to several modes is shared among them.
    found = chances * np.array(candidates(NUMPY, codes[rows], len(modes)))[:, None]
    found /= found.sum(axis=0).clip(1e-300)
    # Failures at one age must rank alike, whatever the order of their causes.
    _, tie = np.unique(residuals.hazards.upper[:, rows].mean(axis=0), return_inverse=True)
    share = mid_shares(np.bincount(tie, count) * 1.0)[tie]
    ages, third = legvander(2 * share - 1, 3), (3 * share).astype(int)
    suspects = " or ".join(modes) if len(modes) == 2 else "that mode, or for its rivals"
    for mode, chance, own in zip(modes, chances, found, strict=True):
        variance = count * (chance * (1 - chance) - own * (1 - own)).mean(axis=0)
        typical = chance.mean(axis=0)
        scores = Scores(
            count * (own - chance) @ ages,
            ages.T * variance @ ages,
            np.vstack([ages * (1 - typical[:, None]), -ages * typical[:, None]]),
            np.r_[count * typical, count * (1 - typical)],
        )
        if outcome := scores.test(range(ages.shape[1])):
            observed, expected = (
                np.bincount(third, count * x) * 1.0 for x in (own.mean(0), typical)
            )
            worst = np.argmax(np.abs(signed_deviance(observed, expected)))
            yield Question(
                *(f"share of {mode}", Topic.MODES, 1, outcome.p_value),
                *(f"by {mode}, in the {_THIRDS[worst]} third", observed[worst], expected[worst]),
                f"The share of the failures that are by {mode} is not as the model has it",
                f"try another law for {suspects}",
                subject="the modes",
                overlap=0.5 if len(modes) == 2 else 1,
            )
