"""A law at parameter values, in one namespace: its functions, quantiles and draws."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pm_lifedist._laws.law import EXACT_TIME, Law, Values
from pm_lifedist._laws.parameters import Params
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import CERTAIN, Link, Probability


def bind(xp: Namespace, law: Law, params: Params, log_scales: Params | None = None) -> BoundLaw:
    """The law at its parameters. `log_scales` can take the place of time parameters, by name."""
    values = {**params, **(log_scales or {})}
    for scale in law.time_scales:
        if not log_scales or scale.name not in log_scales:
            values[scale.name] = scale.log_scale(xp, params)
    return BoundLaw(xp, law, values)


def bind_at_unit_scale(xp: Namespace, law: Law, params: Params) -> BoundLaw:
    """The law with every time scale at 1, whatever `params` says of them."""
    return bind(xp, law, params, {scale.name: 0.0 for scale in law.time_scales})


class BoundLaw:
    def __init__(self, xp: Namespace, law: Law, values: Values) -> None:
        self.xp, self.law, self.values = xp, law, values

    def with_values(self, values: Values) -> BoundLaw:
        return BoundLaw(self.xp, self.law, {**self.values, **values})

    def stretched(self, log_factor: Array) -> BoundLaw:
        """The law whose every life is exp(`log_factor`) times as long."""
        values, thresholds = self.values, self.law.structure.thresholds
        return self.with_values(
            {t.name: values[t.name] + log_factor for t in self.law.time_scales}
            | {name: values[name] * self.xp.exp(log_factor) for name in thresholds}
        )

    def parameters(self) -> dict[str, Array]:
        """The family's own parameters, in order."""
        times = {t.name: t.parameter_value(self.xp, self.values) for t in self.law.time_scales}
        return {p.name: times.get(p.name, self.values[p.name]) for p in self.law.parameters}

    @property
    def upper(self) -> Array:
        return self.law.upper(self.values)

    @cached_property
    def start(self) -> Array:
        return self.law.start(self.xp, self.values)

    @cached_property
    def log_limit(self) -> Array:
        """The log of the upper limit, by which time is divided in the formulas, or 0 if none."""
        return self.xp.log(self.upper) if self.law.limit else 0.0

    @property
    def log_scale(self) -> Array:
        """The log of the first time scale or of the upper limit, or 0 if there is neither."""
        scales = self.law.time_scales
        return self.values[scales[0].name] if scales else self.log_limit

    def at(self, log_time: Array, density: bool = True) -> Probability:
        """The probability at a time inside the support."""
        own_time = log_time - self.log_limit if self.law.limit else log_time
        return self.law.at(self.xp, self.values, own_time, density)

    def log_shares(self, log_time: Array) -> list[Array]:
        """For each mode or component, the log-probability that it caused a failure at a time."""
        own_time = log_time - self.log_limit if self.law.limit else log_time
        return self.law.log_shares(self.xp, self.values, own_time)

    def or_impossible(self, log_probability: Array) -> Array:
        """Restore -inf where a threshold's formulas used -`CERTAIN` for a probability of 0."""
        if not self.law.structure.thresholds:
            return log_probability
        return self.xp.where(log_probability < -math.sqrt(CERTAIN), -math.inf, log_probability)

    def at_infinity(self) -> Probability:
        return self.law.at_infinity(self.xp, self.values)

    def log_quantile(self, level: Array, link: Link = Link.ODDS) -> Array:
        """The log of the time at which log(F / S), or another link, reaches a finite level."""
        own_time = self.law.log_quantile(Probability(self.xp, link, level), self.values)
        return own_time + self.log_limit if self.law.limit else own_time

    def among_failing(self, log_odds: Array) -> Array:
        """Turn log odds among the units that ever fail into log odds among all."""
        if not self.law.is_defective:
            return log_odds
        log_cdf = self.at_infinity().log_cdf - self.xp.softplus(-log_odds)
        return log_cdf - self.xp.log1mexp(log_cdf)

    def log_median(self) -> Array:
        """The log of the median life of the units that ever fail."""
        return self.log_quantile(self.among_failing(np.float64(0)))

    def logpdf_at_quantile(self, log_odds: Array) -> Array:
        """The log-density at a quantile, even one that rounds to an end of the support."""
        p, own_time = self.law.at_quantile(Probability(self.xp, Link.ODDS, log_odds), self.values)
        return p.log_density - own_time - self.log_limit

    # The methods below accept times outside the support, and mask them before any formula runs.

    def anywhere(self, time: Array, density: bool = False) -> AnyTime:
        xp, inside = self.xp, (time > 0) & (time < self.upper)
        if self.law.is_bounded:
            # Near the limit, log(time / limit) is more precise from the distance between them.
            safe = xp.where(inside, time, self.upper / 2)
            near = safe > self.upper / 2
            gap = xp.where(near, (self.upper - safe) / self.upper, 0.0)
            log_time = xp.log(safe)
            own_time = xp.where(near, xp.log1m(gap), log_time - self.log_limit)
        else:
            log_time = xp.log(xp.where(inside, time, 1.0))
            own_time = xp.where(inside, log_time, self.log_scale)
        values = self.values
        if self.law.structure.thresholds:
            values = {**values, EXACT_TIME: xp.where(inside, time, 1.0)}
        return AnyTime(self, time, log_time, self.law.at(xp, values, own_time, density))

    def logpdf(self, time: Array) -> Array:
        point = self.anywhere(time, density=True)
        return point.log_density - point.log_time

    def logcdf(self, time: Array) -> Array:
        return self.anywhere(time).log_cdf

    def logsf(self, time: Array) -> Array:
        return self.anywhere(time).log_sf

    def log_odds(self, time: Array) -> Array:
        return self.anywhere(time).log_odds

    def quantile(self, level: Array, link: Link = Link.ODDS) -> Array:
        xp, bottom, top = self.xp, level <= -math.inf, level >= math.inf
        time = xp.exp(self.log_quantile(xp.where(bottom | top, 0.0, level), link))
        return xp.where(bottom, self.start, xp.where(top, self.upper, time))

    def draw(self, uniform: Array, entry: Array = None, latest: Array = None) -> Array:
        """Turn uniform numbers into lifetimes that end after `entry` and by `latest`."""
        if latest is not None:
            return self.draw_between(uniform, entry, latest)
        xp = self.xp
        log_sf = xp.log1m(xp.maximum(uniform, 2.0**-54))
        if entry is not None:
            log_sf = log_sf + self.logsf(entry)
        return self._inside_support(self.quantile(xp.log(-log_sf), Link.CUMHAZARD))

    def draw_between(self, uniform: Array, lower: Array, upper: Array) -> Array:
        """Turn uniform numbers into lifetimes, given that they end between two times."""
        xp, share = self.xp, self.xp.maximum(uniform, 2.0**-54)
        log_cdf, log_sf = (
            xp.logaddexp(xp.log1m(share) + tail(lower), xp.log(share) + tail(upper))
            for tail in (self.logcdf, self.logsf)
        )
        time = self.quantile(log_cdf - log_sf)
        return self._inside_support(xp.minimum(xp.maximum(time, lower), upper))

    def _inside_support(self, time: Array) -> Array:
        """Move in a draw that rounded to an end of the support, where it has no density."""
        first = 1e-307 + self.start * (1 + 2.0**-52)
        inside = self.xp.minimum(self.xp.maximum(time, first), self.upper * (1 - 2.0**-53))
        return self.xp.where(time < math.inf, inside, time)


class AnyTime:
    """A Probability's quantities at times that may lie outside the support.

    A unit that never fails counts as failing at inf itself, so an interval up to inf includes it.

    Attributes:
        inside: The probability, in which times outside the support are replaced by safe ones.
        log_time: The log of those times.
    """

    def __init__(self, law: BoundLaw, time: Array, log_time: Array, inside: Probability) -> None:
        self.xp, self.log_time, self.inside = law.xp, log_time, inside
        self._law, self._time = law, time

    def between(self, below: Array, value: Array, above: Array) -> Array:
        """`value` inside the support, `below` before it and `above` after it."""
        xp, time = self.xp, self._time
        value = xp.where(time >= self._law.upper, above, value)
        return xp.where(time > self._law.start, value, below)

    def _tail(self, quantity: Callable[[Probability], Array], first: float, last: Array) -> Array:
        if self._law.law.is_bounded and self._law.law.is_defective:
            last = self.xp.where(self._time < math.inf, quantity(self._law.at_infinity()), last)
        return self.between(first, quantity(self.inside), last)

    @property
    def log_cdf(self) -> Array:
        return self._tail(lambda p: p.log_cdf, -math.inf, 0.0)

    @property
    def log_sf(self) -> Array:
        return self._tail(lambda p: p.log_sf, 0.0, -math.inf)

    @property
    def log_odds(self) -> Array:
        return self._tail(lambda p: p.log_odds, -math.inf, math.inf)

    @property
    def log_density(self) -> Array:
        """The log of the density of log time."""
        return self.between(-math.inf, self.inside.log_density, -math.inf)
