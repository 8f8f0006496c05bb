"""The data's own distribution, in the forms that plots set a model against."""

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.empirical import empirical
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, last_time
from pm_lifedist._numerics.namespace import Floats

_MOST_POINTS = 1000
# Turnbull's iteration stops with a little mass left where its limit has none.
_NEGLIGIBLE_MASS = 1e-6


class EmpiricalCurves:
    """The empirical, Kaplan-Meier or Turnbull estimate, from the first entry to the last time."""

    def __init__(self, data: Lifetimes) -> None:
        self.data, self.curve, self.last = data, empirical(data), last_time(data)
        self.origin, self.horizon = self.curve.origin, self.curve.horizon
        if self.last <= self.origin:
            raise DataError("no unit was watched for any time, so there is nothing to plot")
        self.label = "data" if data.is_complete else f"data ({self.curve.name})"

    def corners(self) -> tuple[Floats, Floats]:
        """The survival curve as a line. It slopes where a fall is known only to an interval."""
        curve = self.curve
        times = np.column_stack([curve.start, curve.end]).ravel()
        return np.r_[self.origin, times, self.last], np.repeat(np.r_[1.0, curve.survival], 2)

    def positions(self) -> tuple[Floats, Floats]:
        """Times of failure and the shares failed by then, strictly between 0 and 1.

        An exact time takes the middle of its step, and an interval its end.
        """
        curve = self.curve
        exact = np.nextafter(curve.start, np.inf) >= curve.end
        failed = 1 - curve.survival - np.where(exact, curve.mass / 2, 0)
        least = _NEGLIGIBLE_MASS if has_intervals(self.data) else 0
        kept = np.flatnonzero((curve.mass > least) & (failed < 1 - least))
        if len(kept) > _MOST_POINTS:
            # Even steps in log odds keep every point of both tails, where misfit shows.
            odds = np.linspace(-1, 1, _MOST_POINTS) * np.log(2 * len(kept))
            kept = kept[np.unique((len(kept) / (1 + np.exp(-odds))).astype(int))]
        return curve.end[kept], failed[kept]

    def bins(self) -> tuple[Floats, Floats]:
        """The edges of a histogram, and the survival at each."""
        count = int(np.clip(np.sqrt(self.data.n_failures) + 1, 4, 40))
        edges = np.linspace(self.origin, self.last, count + 1)
        if has_intervals(self.data):
            # Only at an inspection is the survival known.
            known = np.r_[self.origin, self.curve.end, self.last]
            edges = np.unique(known[np.abs(known - edges[:, None]).argmin(axis=1)])
        return edges, self.curve.sf(edges)
