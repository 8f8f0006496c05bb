"""How large the data allow each threshold to be."""

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes, last_time
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood.causes import failures_of
from pm_lifedist._numerics.namespace import Flags


def delayed_failures(law: Law, data: Lifetimes, threshold: str) -> Flags:
    """The rows of failures that cannot have come before a threshold."""
    leading = law.structure.leading_thresholds
    if threshold in leading():
        return np.isfinite(data.upper) & (data.count > 0)
    modes = [mode for mode in law.structure.modes if threshold in leading([mode])]
    return failures_of(law, data, modes) if modes else np.zeros(len(data), dtype=bool)


def threshold_limit(law: Law, data: Lifetimes, threshold: str) -> float:
    """A threshold's upper bound: the first failure that it delays, or else the last time seen."""
    rows = delayed_failures(law, data, threshold)
    return float(data.upper[rows].min()) if rows.any() else last_time(data) or 1.0
