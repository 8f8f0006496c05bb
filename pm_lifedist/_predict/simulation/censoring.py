"""When each unit would have been censored, had it not failed: the reverse Kaplan-Meier estimate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pm_lifedist._data.empirical import hazard_steps
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Flags, Floats, Indices


@dataclass(frozen=True, eq=False)
class CensoringLaw:
    """The law of each row's censoring time, given what was seen of the row.

    A survivor keeps its own time. A failed unit draws a later one from the estimate for its
    stratum and, past the stratum's last time, from the estimate for all the units.

    Attributes:
        ages: The censoring times of each stratum in turn, then of all the units, then the horizon.
        hazard: The cumulative hazard of censoring at each, summed on from one stratum to the next.
        start: For each failed row, that hazard at its failure.
        stop: The same at the last time of the row's stratum.
        resume: The same at that last time, in the estimate for all the units.
    """

    time: Floats
    failed: Flags
    ages: Floats
    hazard: Floats
    start: Floats
    stop: Floats
    resume: Floats

    @classmethod
    def of(cls, data: Lifetimes, strata: Indices, horizon: float = np.inf) -> CensoringLaw:
        """`horizon` is the limit of a unit that outlasts every censoring time."""
        failed, ages = np.isfinite(data.upper), np.union1d(data.time, data.entry)
        # Times become ranks. A failure comes just before a censoring at the same age.
        leaves = np.searchsorted(ages, data.time) - failed / 2
        enters = np.minimum(np.searchsorted(ages, data.entry), leaves)
        last = np.full(strata.max() + 1, -1.0)
        np.maximum.at(last, strata, leaves)

        # The strata lie end to end on one axis, and a copy of all the units follows them.
        own, pooled = strata * len(ages), len(last) * len(ages)
        steps, shares = hazard_steps(
            np.append(own + leaves, pooled + leaves),
            np.tile(~failed & (leaves > enters), 2),
            np.tile(data.count, 2),
            np.append(own + enters, pooled + enters),
        )
        hazard = np.cumsum(np.r_[0, -np.log(np.maximum(1 - shares, 1e-300)), np.inf])
        start, stop, resume = (
            hazard[np.searchsorted(steps, rank[failed], side="right")]
            for rank in (own + leaves, own + last[strata], pooled + last[strata])
        )
        ages = np.append(ages[steps.astype(int) % len(ages)], horizon)
        return cls(data.time, failed, ages, hazard[1:], start, stop, resume)

    def draw(self, uniform: Floats) -> Floats:
        """Turn uniform numbers, by sample and row, into censoring times."""
        level = self.start - np.log1p(-uniform[:, self.failed])
        level = np.where(level < self.stop, level, level - self.stop + self.resume)
        limits = np.tile(self.time, (len(uniform), 1))
        limits[:, self.failed] = self.ages[np.searchsorted(self.hazard, level, side="right")]
        return limits

    def apportioned(self, count: Indices) -> tuple[Indices, Floats, Indices]:
        """Each row's units shared among its censoring times as expected: (row, time, units)."""
        start, stop, resume = self.start[:, None], self.stop[:, None], self.resume[:, None]
        gained = np.clip(self.hazard, start, stop) - start + np.maximum(self.hazard - resume, 0)
        units = np.diff(np.rint(count[self.failed, None] * -np.expm1(-gained)), prepend=0)
        row, age = np.nonzero(units)
        return (
            np.append(np.flatnonzero(self.failed)[row], np.flatnonzero(~self.failed)),
            np.append(self.ages[age], self.time[~self.failed]),
            np.append(units[row, age], count[~self.failed]).astype(int),
        )
