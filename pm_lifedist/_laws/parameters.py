"""Parameter declarations, from which validation, transforms, priors and docs all follow."""

import keyword
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError
from pm_lifedist._numerics.domains import POSITIVE, REAL, Domain
from pm_lifedist._numerics.namespace import Array, Floats, Namespace

DomainName = Literal["positive", "nonnegative", "real", "unit", "share", "signed", "integer"]
Role = Literal["shape", "power", "scale", "rate", "log_scale", "power_rate", "limit", "threshold"]
Params = Mapping[str, Array]

_DOMAINS = {
    "positive": POSITIVE,
    "nonnegative": Domain(0, math.inf, includes_lower=True),
    "real": REAL,
    "unit": Domain(0, 1),
    "share": Domain(0, 1, includes_lower=True),
    "signed": Domain(-1, 1, includes_lower=True, includes_upper=True),
    "integer": Domain(1, math.inf, includes_lower=True),
}


@dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter.

    Attributes:
        name: The keyword by which it is given.
        domain: "positive", "nonnegative", "real", "unit" for (0, 1), "share" for [0, 1), "signed"
            for [-1, 1], or "integer" for a positive whole number that is given, never estimated.
        meaning: What it does, in a few words.
        role: How it changes with the time unit. A "shape" does not, nor does a "power", which is
            an exponent of time. Time is divided by a "scale", by 1 / "rate", by exp("log_scale")
            or by "power_rate" ** (-1 / power). A "limit" is the known upper end of the support,
            and a "threshold" is a time that is subtracted.

    Examples:
        >>> pml.Parameter("t", "signed", "tilts the law").domain
        'signed'
    """

    name: str
    domain: DomainName = "positive"
    meaning: str = ""
    role: Role = "shape"

    def __post_init__(self) -> None:
        if not self.name.isidentifier() or keyword.iskeyword(self.name):
            raise ModelError(f"{self.name!r} cannot name a parameter; use a Python identifier")
        for field, choices in (("domain", get_args(DomainName)), ("role", get_args(Role))):
            if getattr(self, field) not in choices:
                raise ModelError(
                    f"{self.name} has the unknown {field} {getattr(self, field)!r}; "
                    f"choose from {', '.join(choices)}"
                )
        needed = {"log_scale": "real", "threshold": "nonnegative"}.get(self.role, "positive")
        if self.role not in ("shape", "power") and self.domain != needed:
            raise ModelError(f"{self.name} is a {self.role}, so its domain must be {needed!r}")


def domain_of(parameter: Parameter) -> Domain:
    return _DOMAINS[parameter.domain]


def is_valid(parameter: Parameter, value: Array) -> Array:
    inside = domain_of(parameter).contains(value)
    return inside & (value % 1 <= 0) if parameter.domain == "integer" else inside


def requirement(parameter: Parameter) -> str:
    """The condition on a parameter, as text such as "shape > 0"."""
    condition = {
        "positive": "> 0",
        "nonnegative": ">= 0",
        "real": "finite",
        "integer": "a positive integer",
    }.get(parameter.domain, f"in {domain_of(parameter)}")
    return f"{parameter.name} {condition}"


def checked(label: str, parameter: Parameter, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"{label}: {parameter.name} must be a number, not {value!r}") from None
    with np.errstate(invalid="ignore"):
        valid = is_valid(parameter, array)
    if not valid.all():
        raise ModelError(f"{label} needs {requirement(parameter)}, but got {array[~valid][0]:g}")
    return array


@dataclass(frozen=True)
class TimeScale:
    """A parameter that sets a time scale, and the conversion between the two.

    Attributes:
        power: The name of the exponent, for a rate that multiplies a power of time.
        stand_in: The name under which the time scale is estimated in place of such a rate.
    """

    parameter: Parameter
    power: str | None = None
    stand_in: str = "time_scale"

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def sign(self) -> float:
        """1 if the parameter grows with the time scale, and -1 if it falls."""
        return -1.0 if self.power or self.parameter.role == "rate" else 1.0

    def _log_per_log_scale(self, params: Params) -> Array:
        return -params[self.power] if self.power else self.sign

    def log_scale(self, xp: Namespace, params: Params) -> Array:
        if self.parameter.role == "log_scale":
            return params[self.name]
        return xp.log(params[self.name]) / self._log_per_log_scale(params)

    def parameter_value(self, xp: Namespace, values: Mapping[str, Array]) -> Array:
        """The parameter itself, from `values` that hold the log of its time scale."""
        if self.parameter.role == "log_scale":
            return values[self.name]
        return xp.exp_with_log(values[self.name] * self._log_per_log_scale(values))

    def suffixed(self, suffix: str) -> "TimeScale":
        parameter = replace(self.parameter, name=self.name + suffix)
        return TimeScale(parameter, self.power and self.power + suffix, self.stand_in + suffix)
