"""Setting a law's time scale by a point on its curve, where the data can measure it."""

from dataclasses import dataclass

import numpy as np

from pm_lifedist._laws.evaluated_law import BoundLaw, bind_at_unit_scale
from pm_lifedist._laws.law import Law, Values
from pm_lifedist._laws.parameters import Params, TimeScale
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._numerics.probability import Link

# A nearly flat hazard could put the time scale beyond the range of a double.
_FARTHEST_LOG_SCALE = 690.0


@dataclass(frozen=True)
class Anchor:
    """An age and the log cumulative hazard by then. One is a variable, and the other is held.

    For a batch of samples, the last three attributes have a row for each.

    Attributes:
        replaces: The variable of the time scale.
        law: The whole law, or one mode of it.
        by_risk: Whether the variable is the log cumulative hazard, and not the log age.
    """

    replaces: Variable
    law: Law
    log_age: Array
    log_hazard: Array
    by_risk: Array

    @property
    def name(self) -> str:
        return f"{self.replaces.name}_anchor"

    @property
    def scale(self) -> TimeScale:
        return self.law.time_scales[0]

    @property
    def centre(self) -> float:
        """The variable's value in the data, roughly."""
        return self.log_hazard if self.by_risk else self.log_age

    def log_scale(self, xp: Namespace, shapes: Params, value: Array) -> Array:
        """The log time scale at which the variable has a given value."""
        log_age, log_hazard = (self.log_age, value) if self.by_risk else (value, self.log_hazard)
        unscaled = bind_at_unit_scale(xp, self.law, shapes).log_quantile(log_hazard, Link.CUMHAZARD)
        return xp.clip(log_age - unscaled, -_FARTHEST_LOG_SCALE, _FARTHEST_LOG_SCALE)

    def value(self, xp: Namespace, values: Values) -> Array:
        """The variable, under the law that has these values."""
        law = BoundLaw(xp, self.law, values)
        if not np.any(self.by_risk):
            return law.log_quantile(self.log_hazard, Link.CUMHAZARD)
        risk = law.at(self.log_age, density=False).on(Link.CUMHAZARD).value
        if np.all(self.by_risk):
            return risk
        return xp.where(self.by_risk, risk, law.log_quantile(self.log_hazard, Link.CUMHAZARD))

    def replaced_value(self, xp: Namespace, values: Values) -> Array:
        """The value of the variable that this one stands in for."""
        if self.replaces.name == self.scale.name:
            return self.scale.parameter_value(xp, values)
        return xp.exp_with_log(values[self.scale.name])
