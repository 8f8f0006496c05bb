"""The quantile of a law that has none in closed form, by Newton steps within a bracket."""

import math
from collections.abc import Sequence

from pm_lifedist._laws.law import Law, Values
from pm_lifedist._numerics.namespace import LARGEST_LOG, Array, Namespace
from pm_lifedist._numerics.probability import Link, Probability

# Bisection alone would close any bracket of doubles in this many steps.
_MOST_STEPS = 72
_FARTHEST = 1e300
# The quantiles that set a bracket are right to fewer digits than a double has.
_SLACK = 1e-9


def _signed_log(xp: Namespace, x: Array) -> Array:
    return xp.where(x < 0, -1.0, 1.0) * xp.log1p(xp.abs(x))


def _middle(xp: Namespace, low: Array, high: Array) -> Array:
    """The midpoint of a bracket, taken on a log scale if the bracket is wide."""
    mean = (_signed_log(xp, low) + _signed_log(xp, high)) / 2
    of_wide = xp.where(mean < 0, -1.0, 1.0) * xp.expm1(xp.abs(mean))
    is_wide = high - low > 1 + xp.minimum(xp.abs(low), xp.abs(high))
    return xp.where(is_wide, of_wide, (low + high) / 2)


def _log_time(xp: Namespace, law: Law, x: Array) -> Array:
    """The search variable `x` is log time or, on the unit interval, -log(-log time)."""
    return -xp.exp(-x) if law.is_bounded else x


def _position(xp: Namespace, law: Law, log_time: Array) -> Array:
    log_time = xp.clip(log_time, -_FARTHEST, -1 / _FARTHEST if law.is_bounded else _FARTHEST)
    return -xp.log(-log_time) if law.is_bounded else log_time


def _newton(
    xp: Namespace, law: Law, values: Values, x: Array, target: Array
) -> tuple[Array, Array]:
    """The log cumulative hazard's excess over its target, and the Newton step."""
    p = law.at(xp, values, _log_time(xp, law, x), density=True).on(Link.CUMHAZARD)
    log_slope = p.log_slope - x if law.is_bounded else p.log_slope
    excess = p.value - target
    return excess, -excess * xp.exp(xp.minimum(-log_slope, LARGEST_LOG / 2))


def _root(
    xp: Namespace, law: Law, values: Values, target: Array, log_times: Sequence[Array]
) -> Array:
    names = [p.name for p in law.parameters if p.name in values]

    def step(state: Sequence[Array], given: Sequence[Array]) -> tuple[Sequence[Array], Array]:
        (x, low, high, last_move, move_before), (target, *rest) = state, given
        excess, move = _newton(xp, law, dict(zip(names, rest, strict=True)), x, target)
        low, high = xp.where(excess < 0, x, low), xp.where(excess < 0, high, x)
        is_safe = (x + move >= low) & (x + move <= high) & (xp.abs(move) <= move_before / 2)
        tolerance = 2e-15 * (1 + xp.abs(x))
        is_on_target = xp.abs(excess) <= 1e-15 * (1 + xp.abs(target))
        has_converged = is_on_target | (xp.abs(move) <= tolerance)
        move = xp.where(is_safe, move, xp.where(has_converged, 0.0, _middle(xp, low, high) - x))
        ahead = xp.minimum(xp.maximum(x + move, low), high)
        is_unsettled = ~has_converged & (high - low > tolerance)
        return (ahead, low, high, xp.abs(move), last_move), is_unsettled

    start, low, high = (_position(xp, law, log_time) for log_time in log_times)
    low, high = low - _SLACK * (1 + xp.abs(low)), high + _SLACK * (1 + xp.abs(high))
    state, given = (start, low, high, math.inf, math.inf), (target, *(values[n] for n in names))
    return xp.iterate(step, state, given, _MOST_STEPS)[0]


def searched_quantile(
    law: Law, p: Probability, values: Values, start: Array, low: Array, high: Array
) -> Array:
    """The log time at which `law` reaches `p`, from a guess and a bracket in log time."""
    xp, target = p.xp, p.on(Link.CUMHAZARD).value
    held = {name: xp.value(value) for name, value in values.items()}
    x = xp.value(_root(xp.plain, law, held, xp.value(target), (start, low, high)))
    # Newton steps at the root leave its value alone, and give it its implicit derivatives.
    for _ in range(xp.derivative_order):
        move = _newton(xp, law, values, x, target)[1]
        x = x + xp.where(xp.abs(move) < _SLACK * (1 + xp.abs(x)), move, 0.0)
    return _log_time(xp, law, x)
