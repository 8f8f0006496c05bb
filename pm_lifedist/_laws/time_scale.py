"""The parameters that set a law's time scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pm_lifedist._laws.parameters import Parameter
from pm_lifedist._numerics.namespace import Array, Namespace


@dataclass(frozen=True)
class TimeScale:
    """A parameter that sets a time scale, and the conversion between the two.

    Attributes:
        power: The name of the exponent, for a rate that multiplies a power of time.
        stand_in: The name of the time scale itself, where it is estimated in the parameter's place.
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

    def _log_per_log_scale(self, params: Mapping[str, Array]) -> Array:
        return -params[self.power] if self.power else self.sign

    def log_scale(self, xp: Namespace, params: Mapping[str, Array]) -> Array:
        if self.parameter.role == "log_scale":
            return params[self.name]
        return xp.log(params[self.name]) / self._log_per_log_scale(params)

    def parameter_value(self, xp: Namespace, values: Mapping[str, Array]) -> Array:
        """The parameter itself, from `values` that hold the log of its time scale."""
        if self.parameter.role == "log_scale":
            return values[self.name]
        return xp.exp_with_log(values[self.name] * self._log_per_log_scale(values))

    def suffixed(self, suffix: str) -> TimeScale:
        parameter = replace(self.parameter, name=self.name + suffix)
        return TimeScale(parameter, self.power and self.power + suffix, self.stand_in + suffix)
