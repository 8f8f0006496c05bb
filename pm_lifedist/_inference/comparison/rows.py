"""The rows of a comparison: the parameters, then lives and reliabilities."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.draws import LawDraws, ModelDraws
from pm_lifedist._predict.quantities import AMOUNT, RELIABILITY, Quantity, of_estimated
from pm_lifedist._predict.user_draws import UserDraws

MEDIAN_LIFE = "median life"
_LIVES = {"B10": 0.1, MEDIAN_LIFE: 0.5}


class Subject(Enum):
    PARAMETER = "parameter"
    LIFE = "life"
    RELIABILITY = "reliability"


@dataclass(frozen=True)
class ComparedRows:
    """What each row is about, by name, and the quantity that gives them all."""

    subjects: dict[str, Subject]
    quantity: Quantity

    def named(self, *subjects: Subject) -> list[str]:
        return [name for name, subject in self.subjects.items() if subject in subjects]


def law_at(draws: LawDraws, at: pd.DataFrame | None) -> FrozenLaw:
    """The laws at rows of covariates or, for a family, by default at their mean."""
    if at is None and isinstance(draws, ModelDraws):
        return draws.space.frozen(draws.values)
    return draws.at(at)


def life_rows(is_regression: bool, times: Sequence[float], at: pd.DataFrame | None) -> ComparedRows:
    places = [" at mean covariates" if is_regression else ""]
    if at is not None:
        records = at.to_dict("records")
        places = [" at " + ", ".join(f"{k}={v}" for k, v in row.items()) for row in records]
    lives = [life + place for life in _LIVES for place in places]
    reliabilities = [f"reliability({time:.10g}){place}" for time in times for place in places]

    def of_the_law(draws: LawDraws) -> Floats:
        law = law_at(draws, at)
        parts = [*map(law.ppf, _LIVES.values()), *map(law.cumulative_hazard, times)]
        return np.hstack([np.broadcast_to(part, (len(draws), len(places))) for part in parts])

    measures = [AMOUNT] * len(lives) + [RELIABILITY] * len(reliabilities)
    return ComparedRows(
        dict.fromkeys(lives, Subject.LIFE) | dict.fromkeys(reliabilities, Subject.RELIABILITY),
        Quantity(of_the_law, measures),
    )


def compared_rows(draws: LawDraws, times: Sequence[float], at: pd.DataFrame | None) -> ComparedRows:
    """What was estimated, then lives. A user's model has lives at `at`, or if it has one law."""
    subjects, quantity = dict.fromkeys(draws.estimated, Subject.PARAMETER), of_estimated(draws)
    if isinstance(draws, UserDraws) and at is None and not draws.has_one_law:
        if times:
            raise ModelError(f"a reliability depends on the unit; {draws.rows.advice('at')}")
        return ComparedRows(subjects, quantity)
    lives = life_rows(bool(draws.formulas), times, at)
    # A variable may itself be called "B10".
    labels = {n + " of the law" * (n in subjects): kind for n, kind in lives.subjects.items()}
    return ComparedRows(subjects | labels, quantity + lives.quantity)
