"""Root finding by continuation: where each of many increasing curves reaches its target height.

A curve's height at a position comes from an inner optimisation, as a profile likelihood's does, so
each step starts from the solution at the last. Steps are Newton's, with bisection as a safeguard.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._numerics.optimize.problem import Batch
from pm_lifedist._numerics.optimize.status import FAR

_MOST_STEPS, _MOST_FAILURES = 80, 6
# A step may be this many times as long as the longest before it.
_GROWTH = 2.5
# A curve has levelled off if it gains less than this while its solution moves this far out.
_LEVEL, _LONG_MOVE = 1e-3, 3.0


@dataclass
class CurvePoints(Batch):
    """One evaluation of each curve.

    Attributes:
        height: The curve there, or NaN if it could not be computed. It is infinite beyond a wall,
            which is a hard limit on the position. A walk that meets a wall ends there.
        slope: Its derivative, which need only be rough.
        point: The solution of the inner optimisation, from which to start the next.
        is_overstated: Whether that solution may fall short, so the true height is nearer to 0.
    """

    position: Floats
    height: Floats
    slope: Floats
    point: Floats
    is_overstated: Flags


# (curves, positions, starting points by guess, curve and coordinate) -> the curves evaluated there.
Curves = Callable[[Indices, Floats, Floats], CurvePoints]


def walk(
    curves: Curves, start: CurvePoints, target: Floats, stride: Floats, tolerance: float
) -> tuple[Floats, CurvePoints]:
    """The position at which each curve has its `target` height, and its last evaluation.

    The position is infinite if the curve levels off short of the target or cannot be followed.
    No first step is longer than `stride`. `tolerance` is in heights.
    """
    every = np.arange(len(target))
    way = np.where(target < start.height, -1.0, 1.0)
    # The root lies between `inner`, the furthest point short of the target, and `outer`, the
    # nearest position past it. `end` is NaN while a curve is still being followed.
    inner, latest = start[every], start[every]
    outer, end = way * np.inf, np.where(start.height == target, start.position, np.nan)
    heading, failures = np.zeros(start.point.shape), np.zeros(len(target), dtype=int)
    stride, last_gap = stride.copy(), np.full(len(target), np.inf)
    least_width = tolerance * stride / 10

    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            on = np.flatnonzero(np.isnan(end) & (failures < _MOST_FAILURES))
            if not len(on):
                break
            near, last, ahead = inner[on], latest[on], way[on]
            gap, width = target[on] - last.height, ahead * (outer[on] - near.position)
            step = ahead * (last.position + gap / last.slope - near.position)
            is_slow = np.isfinite(width) & (np.abs(gap) > 0.7 * last_gap[on])
            step = np.where((step > 0) & (step < width) & ~is_slow, step, width / 2)
            step, last_gap[on] = ahead * np.minimum(step, stride[on]), np.abs(gap)
            guesses = np.stack([near.point + heading[on] * step[:, None], near.point])
            found = curves(on, near.position + step, guesses)

            short = ahead * (target[on] - found.height)
            lost = ~np.isfinite(short) | ((short < tolerance) & found.is_overstated)
            inside, past = ~lost & (short > 0), ~lost & (short <= 0)
            at_wall = np.isinf(short) & (np.abs(near.point) < FAR).all(axis=1)
            failures[on[lost & ~at_wall]] += 1
            touching = at_wall & (np.abs(step) < least_width[on])
            end[on[touching]] = near.position[touching]
            stride[on] = np.where(lost, np.abs(step) / 4, np.fmax(stride[on], _GROWTH * abs(step)))
            outer[on[past]] = found.position[past]
            doubted = lost & found.is_overstated
            outer[on[doubted]] = ahead[doubted] * np.inf
            latest[on[~lost]], inner[on[inside]] = found[~lost], found[inside]
            move = found.point - near.point
            heading[on[~lost]] = (move / step[:, None])[~lost]

            runs_off = np.abs(found.point) > np.maximum(np.abs(near.point) + _LONG_MOVE, FAR + 4)
            is_level = runs_off.any(axis=1) & (np.abs(found.height - near.height) < _LEVEL)
            levelled = on[inside & is_level & np.isinf(width)]
            end[levelled] = outer[levelled]
            closed = on[np.abs(outer[on] - inner.position[on]) < least_width[on]]
            end[closed] = outer[closed]
            there = ~lost & (np.abs(short) < tolerance)
            rest = np.nan_to_num(short / found.slope, posinf=0, neginf=0)
            rest = np.clip(rest, -np.abs(step), np.abs(step))
            end[on[there]] = (found.position + ahead * rest)[there]
            inner[on[there]] = found[there]
    return np.where(np.isnan(end), outer, end), inner
