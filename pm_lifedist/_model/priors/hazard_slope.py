"""Carrying a range for the hazard's slope over to the shape that sets it, in any family.

The slope is that of the log cumulative hazard in log time, which is Weibull's shape.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.probability import Link

# Fixed parameters, in a form that can be cached.
Held = frozenset[tuple[str, float]]

_LOG_SHAPES = np.linspace(-45, 45, 361)
_CENTRE, _NEARBY = len(_LOG_SHAPES) // 2, np.array([-1.5, 0.0, 1.5])
_AT_MEDIAN = float(np.log(np.log(2)))
# A family may only approach a slope. Its range then stops so far short of that limit, in logs.
_SHORT_OF_FLATTEST, _SHORT_OF_STEEPEST = 0.05, (1e-6, 0.005)
_NO_EFFECT = 0.01


class SlopeSetter(NamedTuple):
    """A shape, and whether the slope is in direct or inverse proportion to it."""

    name: str
    is_proportional: bool


def _log_slopes(law: Law, held: Held, name: str, log_shapes: Floats, log_hazard: float) -> Floats:
    """At values of one shape. The other free ones stay at the middle of their domains."""
    usual = {p.name: domain_of(p).constrain(NUMPY, np.float64(0)) for p in law.parameters}
    with np.errstate(all="ignore"):
        bound = bind_at_unit_scale(NUMPY, law, usual | dict(held) | {name: np.exp(log_shapes)})
        log_age = bound.log_quantile(np.float64(log_hazard), Link.CUMHAZARD)
        found = bound.at(log_age).on(Link.CUMHAZARD).log_slope
    return np.broadcast_to(np.where(np.isfinite(found), found, np.nan), log_shapes.shape)


@lru_cache(maxsize=256)
def slope_setter(law: Law, held: Held) -> SlopeSetter | None:
    """Of the free positive shapes, one that is proportional to the slope, or moves it the most."""
    found = []
    for parameter in law.parameters:
        is_shape = parameter.domain == "positive" and parameter.role in ("shape", "power")
        if is_shape and parameter.name not in dict(held):
            steps = np.abs(np.diff(_log_slopes(law, held, parameter.name, _NEARBY, _AT_MEDIAN)))
            if steps.sum() > _NO_EFFECT:
                is_proportional = np.allclose(steps, np.diff(_NEARBY))
                found.append((is_proportional, steps.sum(), parameter.name))
    return SlopeSetter(max(found)[2], max(found)[0]) if found else None


@lru_cache(maxsize=1024)
def log_range(
    law: Law, held: Held, name: str, log_hazard: float, slopes: tuple[float, float]
) -> tuple[float, float]:
    """The log shapes that give the flatter slope at the observed risk, and the steeper at B50."""
    rises = np.diff(_log_slopes(law, held, name, _NEARBY, _AT_MEDIAN)).sum() > 0
    log_shapes = _LOG_SHAPES if rises else -_LOG_SHAPES

    def rising_curve(at: float) -> Floats:
        """Made monotone from the centre outwards, as extreme shapes lose their digits."""
        found = _log_slopes(law, held, name, log_shapes, at)
        below = np.fmin.accumulate(found[_CENTRE::-1])[:0:-1]
        return np.concatenate([below, np.fmax.accumulate(found[_CENTRE:])])

    early, later = rising_curve(log_hazard), rising_curve(_AT_MEDIAN)
    flattest = max(np.log(slopes[0]), early[0] + _SHORT_OF_FLATTEST)
    # Early failures cannot show how long a hazard stays steep, and to doubt it would be hopeful.
    # So the farther the median lies beyond them, the nearer the range goes to a steep limit.
    short = np.clip(np.exp(1.5 * (log_hazard - _AT_MEDIAN)) / 40, *_SHORT_OF_STEEPEST)
    steepest = min(np.log(slopes[1]), later[-1] - short)
    ends = np.interp(flattest, early, log_shapes), np.interp(steepest, later, log_shapes)
    return float(min(ends)), float(max(ends))
