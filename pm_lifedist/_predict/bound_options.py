"""Which bounds are asked for: their level, their side, and the method that finds them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar, get_args

import numpy as np

from pm_lifedist._base.errors import LifedistError, suggestion
from pm_lifedist._base.options import check_count, check_level
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.quantities import Measure

BoundMethod = Literal["wald", "profile", "calibrated"]
Side = Literal["both", "lower", "upper"]
BOUND_METHODS: tuple[BoundMethod, ...] = get_args(BoundMethod)
SIDES: tuple[Side, ...] = get_args(Side)

_Choice = TypeVar("_Choice", bound=str)
_LEAST_LEVEL = 1e-12


def chosen(name: str, value: object, known: Sequence[_Choice]) -> _Choice:
    for choice in known:
        if isinstance(value, str) and value == choice:
            return choice
    choices = ", ".join(map(repr, known))
    raise LifedistError(f"{name} is one of {choices}, not {value!r}.{suggestion(value, known)}")


@dataclass(frozen=True)
class BoundOptions:
    """The arguments that every answer takes. They are described on `Predictor`."""

    level: float = 0.95
    method: BoundMethod | None = None
    side: Side = "both"
    seed: int | None = None

    def __post_init__(self) -> None:
        check_level(self.level)
        chosen("side", self.side, SIDES)
        if self.method is not None:
            chosen("method", self.method, BOUND_METHODS)
        if self.seed is not None:
            check_count("seed", self.seed, 0)

    def areas(self, measures: Sequence[Measure]) -> Floats:
        """By result, the probability below each bound (a reliability's as a cumulative hazard)."""
        tail = 1 - self.level
        shown = {"both": [tail / 2, 1 - tail / 2], "lower": [tail, 1.0], "upper": [0.0, 1 - tail]}
        areas = np.array(shown[self.side])
        held = [1 - areas[::-1] if measure.is_reliability else areas for measure in measures]
        return np.reshape(held, (-1, 2))

    def from_central(
        self, central: Callable[[float], Floats], measures: Sequence[Measure]
    ) -> Floats:
        """Rows of (estimate, lower, upper), given those of central intervals by their level."""
        if self.side == "both":
            return central(self.level)
        table = central(max(abs(2 * self.level - 1), _LEAST_LEVEL))
        areas = self.areas(measures)
        bounds = np.where(areas < 0.5, table[:, 1:2], table[:, 2:])
        ends = np.reshape([(m.domain.lower, m.domain.upper) for m in measures], (-1, 2))
        return np.column_stack([table[:, 0], np.where(areas % 1 == 0, ends, bounds)])
