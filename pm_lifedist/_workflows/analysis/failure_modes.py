"""The answers by failure mode, for data that say why units failed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pm_lifedist._inference.comparison.rows import law_at
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import COLUMNS, central_bounds
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.quantities import AMOUNT, Quantity

if TYPE_CHECKING:  # The command fit takes its labels from here, and must not load the sampler.
    from pm_lifedist._inference.posterior.result import Posterior
    from pm_lifedist._predict.checks.check import PredictiveCheck

# What is asked of each mode: its key in the analysis's table, and its printed label.
MODE_LABELS = {
    "share of failures": "share failing by {}",
    "B10 if alone": "B10 of {} alone",
    "B10 if removed": "B10 without {}",
}


@dataclass(frozen=True)
class ByMode:
    """A model of competing modes, and what follows from it.

    Attributes:
        failures: How many are known to be by each mode.
        table: Estimates with their bounds, by mode and quantity.
        b10: The estimate and bounds of B10 with every mode at work.
    """

    posterior: Posterior
    check: PredictiveCheck
    failures: dict[str, int]
    table: pd.DataFrame
    b10: pd.Series


def by_mode(posterior: Posterior, at: pd.DataFrame | None, level: float) -> ByMode:
    """A regression answers at the first row of `at`, or at the mean of the covariates."""
    data, modes = posterior.data, posterior.family.modes
    index = pd.MultiIndex.from_product([modes, list(MODE_LABELS)], names=["mode", "quantity"])

    def evaluate(draws: LawDraws) -> Floats:
        law = law_at(draws, None if at is None else at.iloc[:1])
        shares = law.cause_probabilities()
        found = [(shares[m], law.mode(m).b_life(10), law.without(m).b_life(10)) for m in modes]
        return np.hstack(np.broadcast_arrays(*(x for row in found for x in row), law.b_life(10)))

    bounds = central_bounds(posterior, Quantity(evaluate, [AMOUNT] * (len(index) + 1)), level)
    return ByMode(
        posterior,
        posterior.check(),
        {mode: int(data.count[data.cause == mode].sum()) for mode in modes},
        pd.DataFrame(bounds[:-1], index, COLUMNS),
        pd.Series(bounds[-1], COLUMNS),
    )
