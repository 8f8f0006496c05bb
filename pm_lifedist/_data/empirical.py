"""Estimates of the distribution that assume no family."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._numerics.namespace import Flags, Floats


@dataclass(frozen=True)
class Empirical:
    """A survival curve that falls to `survival[i]` between `start[i]` and `end[i]`.

    It is conditional on a life that ends after `origin`, the first entry time, and by `horizon`,
    the end of the last window of observation.
    """

    name: str
    start: Floats
    end: Floats
    survival: Floats
    origin: float
    horizon: float = np.inf

    def sf(self, time: ArrayLike) -> Floats:
        return np.append(1.0, self.survival)[np.searchsorted(self.end, time, side="right")]

    @property
    def mass(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)


def empirical(data: Lifetimes) -> Empirical:
    """The Kaplan-Meier estimate, or Turnbull's if there are intervals or windows that end."""
    data = data[data.count > 0]
    if has_intervals(data) or has_latest(data):
        return _turnbull(data)
    times, survival = product_limit(data.lower, data.event, data.count, data.entry)
    name = "empirical" if data.is_complete else "Kaplan-Meier"
    return Empirical(name, times, times, survival, float(data.entry.min()))


def _weight_from(values: Floats, weight: ArrayLike, times: Floats) -> Floats:
    """The total weight of the values that are at least each time."""
    order = np.argsort(values)
    tails = np.append(np.cumsum(np.asarray(weight)[order][::-1])[::-1], 0)
    return tails[np.searchsorted(values[order], times)]


def hazard_steps(
    time: Floats, event: Flags, count: np.ndarray, entry: Floats, entering: np.ndarray | None = None
) -> tuple[Floats, Floats]:
    """The distinct event times, and the share of the units at risk that have an event at each.

    `entering` counts the units at each `entry`, if those are not the rows of `time`.
    """
    times, position = np.unique(time[event], return_inverse=True)
    waiting = _weight_from(entry, count if entering is None else entering, times)
    at_risk = _weight_from(time, count, times) - waiting
    return times, np.bincount(position, count[event]) / at_risk


def product_limit(
    time: Floats, event: Flags, count: np.ndarray, entry: Floats
) -> tuple[Floats, Floats]:
    """The distinct event times, and the Kaplan-Meier survival just after each."""
    times, shares = hazard_steps(time, event, count, entry)
    return times, np.cumprod(1 - shares)


def _turnbull(data: Lifetimes) -> Empirical:
    """Turnbull's self-consistent estimate, by EM on the innermost intervals."""
    none = np.zeros(len(data), dtype=int)
    lower = np.where(data.event, np.nextafter(data.lower, 0), data.lower)
    # An entry time is also a right end of an interval, so that mass can lie just before it.
    entry = np.minimum(data.entry, lower)
    closing = np.concatenate([data.upper, entry[entry > entry.min()]])
    # The end of a truncation window is also a left end, so that mass can lie just after it.
    ends = np.concatenate([closing, lower, data.latest[data.latest < data.latest.max()]])
    order = np.argsort(ends, kind="stable")
    opens = order >= len(closing)
    inner = np.flatnonzero(opens[:-1] & ~opens[1:])
    start, end = ends[order][inner], ends[order][inner + 1]
    first, stop = np.searchsorted(start, lower), np.searchsorted(end, data.upper, side="right")
    entered, size = np.searchsorted(start, entry), len(inner) + 1
    closed = np.searchsorted(end, data.latest, side="right")

    def spread(weight: Floats, begin: np.ndarray, finish: np.ndarray) -> Floats:
        steps = np.bincount(begin, weight, size) - np.bincount(finish, weight, size)
        return np.cumsum(steps)[:-1]

    mass = np.full(len(inner), 1 / len(inner))
    for _ in range(2000):
        after = np.append(np.cumsum(mass[::-1])[::-1], 0)
        seen = spread(data.count / np.maximum(after[first] - after[stop], 1e-300), first, stop)
        # Each unit on record stands for others that failed outside its window.
        drawn = data.count / np.maximum(after[entered] - after[closed], 1e-300)
        unseen = spread(drawn, none, entered) + spread(drawn, closed, none + len(inner))
        previous, mass = mass, mass * (seen + unseen)
        mass /= mass.sum()
        if np.abs(mass - previous).max() < 1e-8:
            break
    finite = np.isfinite(end)
    survival = np.maximum(1 - np.cumsum(mass), 0)
    window = float(data.entry.min()), float(data.latest.max())
    return Empirical("Turnbull", start[finite], end[finite], survival[finite], *window)


UNKNOWN = "unknown"


def aalen_johansen(data: Lifetimes) -> tuple[Floats, dict[str, Floats]]:
    """The distinct failure times, and by cause the cumulative incidence just after each.

    It is conditional on surviving to the first entry. A cause such as "a|b", or `UNKNOWN`, gets a
    curve of its own.
    """
    if has_intervals(data) or has_latest(data):
        raise DataError(
            "the Aalen-Johansen estimate needs exact failure times and no right truncation; "
            "plots.cdf sets such data against the whole law"
        )
    data = data[data.count > 0]
    times, survival = product_limit(data.lower, data.event, data.count, data.entry)
    position, count = np.searchsorted(times, data.lower[data.event]), data.count[data.event]
    fall_per_unit = -np.diff(survival, prepend=1.0) / np.bincount(position, count)
    stated = [None] * len(count) if data.cause is None else data.cause[data.event]
    causes = np.array([cause or UNKNOWN for cause in stated])
    return times, {
        cause: np.cumsum(fall_per_unit * np.bincount(position, count * (causes == cause)))
        for cause in np.unique(causes).tolist()
    }
