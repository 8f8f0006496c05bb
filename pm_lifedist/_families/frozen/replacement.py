"""Age replacement: renew a unit at a set age or on failure, whichever comes first."""

from dataclasses import dataclass

import numpy as np

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._numerics.namespace import Array, Floats, Indices

# The ages tried, as log odds of having failed. Beyond the last, nothing is left to save.
_LOG_ODDS = np.linspace(-35, 25, 181)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_HALVINGS = 45
# A smaller saving is within the error of the integrals.
_LEAST_SAVING = 1e-8


@dataclass(frozen=True, repr=False)
class Replacement(Printable):
    """The best age of replacement, made by `FrozenLaw.replacement`.

    Attributes:
        time: The age at which to replace a working unit; inf if no age pays.
        cost_rate: The long-run cost per unit of time under that policy.
        run_to_failure: The cost rate if units are replaced only when they fail.
        saving: The share of that cost which the policy saves.

    Examples:
        >>> law = pml.Weibull.freeze(shape=2.5, scale=1000)
        >>> print(round(law.replacement(cost_planned=1, cost_failure=5).saving, 2))
        0.39
    """

    time: Array
    cost_rate: Array
    run_to_failure: Array
    saving: Array

    def _blocks(self) -> list[Block]:
        if np.ndim(self.time):
            return [f"Replacement ages of {np.size(self.time):,} laws; see time and cost_rate."]
        rate, unplanned = number(float(self.cost_rate)), number(float(self.run_to_failure))
        if np.isinf(self.time):
            return [
                "No age of replacement pays: the hazard does not rise enough for these costs. "
                f"Running to failure costs {rate} per unit of time."
            ]
        return [
            f"Replace at age {number(float(self.time))}: that costs {rate} per unit of time, "
            f"against {unplanned} for running to failure, and saves {self.saving:.1%}."
        ]


def _time_in_service(law: BoundLaw, start: Floats, end: Floats) -> Floats:
    """The integral of the survival function between two close ages, taken in log time."""
    half, total = np.log(end / start) / 2, np.zeros(())
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        time = start * np.exp(half * (1 + node))
        total = total + weight * half * time * np.exp(law.logsf(time))
    return total


def best_replacement(
    law: BoundLaw, shape: tuple[int, ...], mean: Floats, cost_planned: float, cost_failure: float
) -> Replacement:
    """A grid finds the least cost rate, and bisection on its slope refines it."""
    for name, cost in (("cost_planned", cost_planned), ("cost_failure", cost_failure)):
        if np.ndim(cost) or not 0 < cost < np.inf:
            raise LifedistError(f"{name} must be a positive number, not {cost!r}")
    extra = cost_failure - cost_planned

    def cycle_cost(age: Floats) -> Floats:
        return cost_planned + extra * np.exp(law.logcdf(age))

    def at(table: Floats, position: Indices) -> Floats:
        return np.take_along_axis(table, np.clip(position, 0, len(table) - 1)[None], axis=0)[0]

    with np.errstate(all="ignore"):
        ages = law.quantile(law.among_failing(_LOG_ODDS.reshape(-1, *[1] * len(shape))))
        ages = np.broadcast_to(np.clip(ages, 1e-300, 1e300), (len(_LOG_ODDS), *shape))
        served = np.cumsum([ages[0], *_time_in_service(law, ages[:-1], ages[1:])], axis=0)
        best = np.asarray(np.argmin(np.nan_to_num(cycle_cost(ages) / served, nan=np.inf), axis=0))
        start, before = at(ages, best - 1), at(served, best - 1)
        low, high = start, at(ages, best + 1)
        for _ in range(_HALVINGS):
            age = (low + high) / 2
            length = before + _time_in_service(law, start, age)
            rising = extra * np.exp(law.logpdf(age) - law.logsf(age)) * length > cycle_cost(age)
            low, high = np.where(rising, low, age), np.where(rising, age, high)
        rate, unplanned = cycle_cost(age) / length, cost_failure / np.asarray(mean)
        pays = rate < unplanned * (1 - _LEAST_SAVING)
        saving = np.where(pays, 1 - rate / unplanned, 0.0)
    time, rate = np.where(pays, age, np.inf), np.where(pays, rate, unplanned)
    return Replacement(time[()], rate[()], unplanned[()], saving[()])
