"""What a design must achieve, as a share of the units that must outlast an age."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.printing import number

_LIFE = re.compile(r"B\s*([\d.]+)", re.IGNORECASE)
_RELIABILITY = re.compile(r"(?:reliability|R)\s*\(([-+\d.e\s]+)\)", re.IGNORECASE)


class Requirement(NamedTuple):
    name: str
    age: float
    reliability: float


def _number_in(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _requirement(name: str, least: object) -> Requirement:
    value = float(least) if isinstance(least, Real) else math.nan
    if life := _LIFE.fullmatch(name):
        percent = _number_in(life[1])
        found = Requirement(f"B{percent:g} of {number(value)}", value, 1 - percent / 100)
    elif reliability := _RELIABILITY.fullmatch(name):
        age = _number_in(reliability[1])
        found = Requirement(f"reliability({age:.10g}) of {value:.10g}", age, value)
    else:
        raise LifedistError(
            f"a requirement is on a life, as 'B10', or on a reliability, as 'reliability(5000)'; "
            f"not on {name!r}"
        )
    if not (0 < found.age < math.inf and 0 < found.reliability < 1):
        raise LifedistError(
            f"cannot require {name} to be {least!r}: an age is above 0, a reliability is between "
            "0 and 1, and a B life's per cent is between 0 and 100"
        )
    return found


def requirements_from(stated: Mapping[str, float] | None) -> tuple[Requirement, ...]:
    if stated is not None and not isinstance(stated, Mapping):
        raise LifedistError(
            f"require maps names to least values, as in {{'B10': 8000}}, not {stated!r}"
        )
    return tuple(_requirement(str(name).strip(), least) for name, least in (stated or {}).items())
