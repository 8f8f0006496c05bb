"""Plans for tests that demonstrate a reliability."""

import bisect
from dataclasses import dataclass

import numpy as np
from scipy import special

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._base.options import check_count
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._numerics.namespace import Array
from pm_lifedist._predict.answers.predictor import Predictor, weighted_draws_of

_MOST_UNITS = 10**12


def _chance_of_at_most(failures: int, units: int, risk: Array) -> Array:
    return special.betaincc(failures + 1, units - failures, risk)


@dataclass(frozen=True, repr=False)
class DemonstrationTest(Printable):
    """A test plan, made by `demonstration_test`. The other attributes are its arguments.

    Attributes:
        units: How many units to test.
        duration: How long to test each.

    Examples:
        >>> plan = pml.demonstration_test(
        ...     reliability=0.9, confidence=0.95, mission=1000, shape=2, duration=1500
        ... )
        >>> plan.units
        13
    """

    units: int
    duration: float
    failures: int
    reliability: float
    confidence: float
    mission: float

    def pass_probability(self, product: FrozenLaw | Predictor, seed: int | None = None) -> Array:
        """The chance that a product passes this test.

        Args:
            product: Its law, or a result such as a fit or a posterior, over whose uncertainty
                the chance is averaged.
            seed: Makes the answer from a fit repeatable.

        Examples:
            >>> plan = pml.demonstration_test(
            ...     reliability=0.9, confidence=0.95, mission=1000, shape=2, duration=1500
            ... )
            >>> print(np.round(plan.pass_probability(pml.Weibull.freeze(shape=2, scale=8000)), 2))
            0.63
        """

        def chance(law: FrozenLaw) -> Array:
            return _chance_of_at_most(self.failures, self.units, law.cdf(self.duration))

        if isinstance(product, FrozenLaw):
            return chance(product)
        if not isinstance(product, Predictor):
            raise ModelError("give a frozen law, as in Weibull.freeze(...), or a fit or posterior")
        laws = weighted_draws_of(product, np.random.default_rng(seed))
        return sum(law.weight * np.mean(chance(law.draws.at(None))) for law in laws)

    def _blocks(self) -> list[Block]:
        outcome = f"failures number {self.failures} or fewer" if self.failures else "none fails"
        return [
            f"Test {self.units:,} units for {number(self.duration)} each. If {outcome}, that shows "
            f"a reliability of {self.reliability} at {number(self.mission)} with "
            f"{100 * self.confidence:g}% confidence."
        ]


def _fewest_units(failures: int, risk: float, confidence: float) -> int:
    def suffice(units: int) -> bool:
        return bool(_chance_of_at_most(failures, units, risk) <= (1 - confidence) * (1 + 1e-12))

    if not suffice(_MOST_UNITS):
        raise LifedistError("no number of units could show that in so short a test; lengthen it")
    return failures + 1 + bisect.bisect_left(range(failures + 1, _MOST_UNITS), True, key=suffice)


def demonstration_test(
    reliability: float,
    confidence: float,
    mission: float = 1.0,
    shape: float | None = None,
    failures: int = 0,
    *,
    duration: float | None = None,
    units: int | None = None,
) -> DemonstrationTest:
    """Plan a test that shows a reliability: the units for a duration, or the reverse.

    A product that only just has the reliability passes with probability 1 - `confidence` at most.

    Args:
        reliability: The share that must survive the mission.
        confidence: How sure a pass must make you, such as 0.9.
        mission: The age at which the reliability is promised.
        shape: The Weibull shape, taken as known. It is needed only to trade time against units.
            If the test outlasts the mission, too high a guess makes the plan too easy.
        failures: The most failures with which the test still passes.
        duration: How long each unit can be tested; by default the mission.
        units: How many units can be tested. Give this in place of `duration`.

    Returns:
        The plan, with its `units`, its `duration` and the `pass_probability` of any product.

    Examples:
        >>> pml.demonstration_test(0.9, 0.95, mission=1000, shape=2, duration=1500).units
        13
    """
    for name, share in (("reliability", reliability), ("confidence", confidence)):
        if not 0 < share < 1:
            raise LifedistError(f"{name} must lie between 0 and 1, such as 0.9, not {share}")
    for name, size in (("mission", mission), ("shape", shape), ("duration", duration)):
        if size is not None and not 0 < size < np.inf:
            raise LifedistError(f"{name} must be a positive number, not {size}")
    failures = check_count("failures", failures, 0)
    if units is not None and duration is not None:
        raise LifedistError("give duration or units, not both; the plan finds the other")
    if shape is None and (units is not None or duration not in (None, mission)):
        raise LifedistError("a test of another length than the mission needs the Weibull shape")
    power, allowed_hazard = shape or 1.0, -np.log(reliability)
    if units is None:
        duration = duration or mission
        with np.errstate(over="ignore"):
            risk = -np.expm1(-allowed_hazard * np.float64(duration / mission) ** power)
        units = _fewest_units(failures, risk, confidence)
    elif check_count("units", units) <= failures:
        raise LifedistError(
            f"a test of {units} units that allows {failures} failures cannot be failed, so it "
            "shows nothing; test more units, or allow fewer failures"
        )
    else:
        risk = special.betaincinv(failures + 1, units - failures, confidence)
        duration = mission * (-np.log1p(-risk) / allowed_hazard) ** (1 / power)
    return DemonstrationTest(
        int(units), float(duration), failures, reliability, confidence, float(mission)
    )
