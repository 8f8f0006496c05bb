"""Intervals, and their smooth maps to the real line."""

import math
from dataclasses import dataclass

from pm_lifedist._numerics.namespace import Array, Namespace


@dataclass(frozen=True)
class Domain:
    lower: float
    upper: float
    includes_lower: bool = False
    includes_upper: bool = False

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.upper)

    def contains(self, x: Array) -> Array:
        above = x >= self.lower if self.includes_lower else x > self.lower
        return above & (x <= self.upper if self.includes_upper else x < self.upper)

    def constrain(self, xp: Namespace, free: Array) -> Array:
        if self.lower == -math.inf:
            return self.upper - xp.exp(-free) if self.is_bounded else free
        if self.is_bounded:
            above, width = xp.sigmoid_with_logs(free), self.upper - self.lower
        else:
            above, width = xp.exp_with_log(free), 1.0
        return above if (self.lower, width) == (0, 1) else self.lower + width * above

    def unconstrain(self, xp: Namespace, x: Array) -> Array:
        free = 0.0
        if self.lower > -math.inf:
            free = xp.log(x if self.lower == 0 else x - self.lower)
        if self.is_bounded:
            return free - (xp.log1m(x) if self.upper == 1 else xp.log(self.upper - x))
        return free if self.lower > -math.inf else x

    def log_jacobian(self, xp: Namespace, free: Array) -> Array:
        """The log of the derivative of `constrain`."""
        if self.lower == -math.inf:
            return -free if self.is_bounded else 0 * free
        if self.is_bounded:
            return math.log(self.upper - self.lower) - xp.softplus(free) - xp.softplus(-free)
        return free

    def __str__(self) -> str:
        left, right = "(["[self.includes_lower], ")]"[self.includes_upper]
        return f"{left}{self.lower:g}, {self.upper:g}{right}"


POSITIVE = Domain(0, math.inf)
REAL = Domain(-math.inf, math.inf)
