"""A probability held on a scale on which neither tail loses digits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property, reduce
from typing import Protocol

from pm_lifedist._numerics.namespace import Array, Namespace

# Log odds that stand for certainty, yet keep a probability of 0 clear of inf - inf.
CERTAIN = 1e100
# Below this log, a term adds nothing to 1 and its exponential underflows.
_VANISHING_LOG = -750.0


class Link(IntEnum):
    """Three increasing maps from a CDF value F, with S = 1 - F, to the whole real line."""

    CUMHAZARD = 1  # log(-log S)
    ODDS = 0  # log(F / S)
    REVERSED = -1  # -log(-log F)


class Probability:
    """A CDF value on one link, with the log of its derivative in log time.

    Most generators add a constant on one of the links and leave that derivative alone, so no
    two huge logs are ever subtracted. `log_slope` is None where no density is wanted.
    """

    def __init__(self, xp: Namespace, link: Link, value: Array, log_slope: Array = None) -> None:
        self.xp, self.link, self.value, self.log_slope = xp, link, value, log_slope

    def moved(self, link: Link, value: Array, log_derivative: Array = None) -> Probability:
        """This probability mapped to `value`. The map's `log_derivative` is 0 by default."""
        log_slope = self.log_slope
        if log_slope is not None and log_derivative is not None:
            log_slope = log_slope + log_derivative
        return Probability(self.xp, link, value, log_slope)

    def mirrored(self) -> Probability:
        """This probability with F and S exchanged."""
        return self.moved(Link(-self.link), -self.value)

    def on(self, link: Link) -> Probability:
        if link is self.link:
            return self
        if link is Link.ODDS:
            return self._as_odds
        if link is Link.REVERSED:
            return self._as_odds.mirrored().on(Link.CUMHAZARD).mirrored()
        odds = self._as_odds
        return odds.moved(link, *self.xp.cumhazard_from_odds(odds.value))

    @cached_property
    def _as_odds(self) -> Probability:
        if self.link is Link.REVERSED:
            return self.mirrored().on(Link.ODDS).mirrored()
        if self.link is Link.CUMHAZARD:
            return self.moved(Link.ODDS, *self.xp.odds_from_cumhazard(self.value))
        return self.moved(Link.ODDS, self.value)

    def shifted(self, link: Link, amount: Array) -> Probability:
        start = self.on(link)
        return start.moved(link, start.value + amount)

    @property
    def log_odds(self) -> Array:
        return self.on(Link.ODDS).value

    @cached_property
    def log_cdf(self) -> Array:
        if self.link is Link.REVERSED:
            return -self.xp.exp(-self.value)
        return -self.xp.softplus(-self.log_odds)

    @cached_property
    def log_sf(self) -> Array:
        if self.link is Link.CUMHAZARD:
            return -self.xp.exp(self.value)
        return -self.xp.softplus(self.log_odds)

    @property
    def log_hazard(self) -> Array:
        """The log of the hazard of log time."""
        if self.link is Link.CUMHAZARD:
            return self.log_slope + self.value
        return self.on(Link.ODDS).log_slope + self.log_cdf

    @property
    def log_density(self) -> Array:
        """The log of the density of log time."""
        if self.link is Link.REVERSED:
            return self.mirrored().log_density
        return self.log_hazard + self.log_sf


class DensityFirst(Probability):
    """A probability with a cheap density, whose costly CDF is computed only if asked for."""

    def __init__(
        self, xp: Namespace, log_density: Array, odds_and_slope: Callable[[], tuple[Array, Array]]
    ) -> None:
        self.xp, self.link = xp, Link.ODDS
        self._log_density, self._odds_and_slope = log_density, odds_and_slope

    def __getattr__(self, name: str) -> Array:
        if name not in ("value", "log_slope"):
            raise AttributeError(name)
        self.value, self.log_slope = self._odds_and_slope()
        return getattr(self, name)

    @property
    def log_density(self) -> Array:
        return self._log_density


def from_tails(
    xp: Namespace, log_cdf: Array, log_sf: Array, log_density: Array = None
) -> Probability:
    log_slope = None if log_density is None else log_density - log_cdf - log_sf
    return Probability(xp, Link.ODDS, log_cdf - log_sf, log_slope)


def _split_log_sum(xp: Namespace, logs: Sequence[Array]) -> tuple[Array, Array]:
    """A log-sum-exp as two terms: the largest log, with no derivative, and the remainder."""
    top = reduce(xp.plain.maximum, map(xp.value, logs))
    first, *rest = (xp.exp(xp.maximum(log - top, _VANISHING_LOG)) for log in logs)
    return top, xp.log(sum(rest, first))


def log_sum(xp: Namespace, logs: Sequence[Array]) -> Array:
    """The log of a sum, from the finite logs of its terms."""
    top, rest = _split_log_sum(xp, logs)
    return rest + top


def log_shares(xp: Namespace, logs: Sequence[Array]) -> list[Array]:
    """The log of each term's share of the sum, which keeps its digits however large the logs."""
    top, rest = _split_log_sum(xp, logs)
    return [(log - top) - rest for log in logs]


class Tails(Protocol):
    """Both tails of a probability, in logs."""

    xp: Namespace

    @property
    def log_cdf(self) -> Array: ...

    @property
    def log_sf(self) -> Array: ...

    @property
    def log_odds(self) -> Array: ...


def log_between(lower: Tails, upper: Tails) -> Array:
    """log(F_upper - F_lower), exact however far into either tail both lie."""
    return upper.log_cdf + lower.log_sf + lower.xp.log1mexp(lower.log_odds - upper.log_odds)
