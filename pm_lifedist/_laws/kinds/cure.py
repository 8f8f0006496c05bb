"""A cure model, in which a share of the units never fails: F = (1 - share) G."""

import math
from dataclasses import dataclass

from pm_lifedist._laws.kinds.chain import Generated
from pm_lifedist._laws.kinds.maps import ONE, log_blend
from pm_lifedist._laws.kinds.steps import Map
from pm_lifedist._laws.law import Law, Nesting, Structure, Values
from pm_lifedist._laws.parameters import Parameter
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import CERTAIN, Link, Probability


def _cure(p: Probability, share: Array) -> Probability:
    p = p.on(Link.ODDS)
    log_sf = log_blend(p, share, ONE)
    return p.moved(Link.ODDS, p.xp.log1m(share) + p.log_cdf - log_sf, p.log_sf - log_sf)


def _cured_part(p: Probability, share: Array) -> Array:
    """The share of the survivors at `p` that never fail."""
    return share * p.xp.exp(p.xp.minimum(-p.log_sf, 700.0))


def _cure_inverse(p: Probability, share: Array) -> Probability:
    part = _cured_part(p, share)
    return p.shifted(Link.ODDS, -p.xp.log1m(p.xp.where(part < 1, part, 0.0)))


_CURE = Map("cure", _cure, _cure_inverse, Nesting.AT_EDGE)


@dataclass(frozen=True)
class Cured(Generated):
    @property
    def is_defective(self) -> bool:
        return True

    @property
    def structure(self) -> Structure:
        return self.parent.structure

    def log_quantile(self, p: Probability, values: Values) -> Array:
        never = _cured_part(p, *self.step.given(values)) >= 1
        return p.xp.where(never, math.inf, super().log_quantile(p, values))

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        if self.parent.is_defective:
            return super().at_infinity(xp, values)
        return self._forward(Probability(xp, Link.ODDS, CERTAIN), values)


def cured(parent: Law, name: str) -> Law:
    share = Parameter(name, "share", "the share that never fails")
    return Cured((*parent.parameters, share), parent, _CURE(name))
