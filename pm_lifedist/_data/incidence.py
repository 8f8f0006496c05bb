"""The share of units that fail by each cause, estimated with no family."""

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.empirical import product_limit
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._numerics.namespace import Floats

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
