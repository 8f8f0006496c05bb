"""How the units of a life test are watched, and the one way to run that test under a law.

A plan does not depend on the law's parameters, so a new sample's likelihood is its probability, up
to a factor that all laws share. The cost follows the groups and the failures, never the survivors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from pm_lifedist._data.lifetimes import Lifetimes, unchecked_samples
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.causes import drawn_causes
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats, Indices
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.censoring import CensoringLaw

# Under an extreme law a life can underflow or overflow, and must still be a time.
_SHORTEST, _LONGEST = 1e-307, 1e300


class Inspections(NamedTuple):
    """Ages from 0 to inf, and for each gap whether a failure in it has its exact time."""

    ages: Floats
    is_timed: Flags


class Replicates(NamedTuple):
    """Samples of one length, padded with counts of 0, and the row of the data behind each row."""

    source: Indices
    samples: list[Lifetimes]


class _Outcomes(NamedTuple):
    """The group of each row and, by sample and row, when its units fail or are censored."""

    group: Indices
    time: Floats
    failed: Flags
    units: np.ndarray

    def beside(self, other: _Outcomes) -> _Outcomes:
        return _Outcomes._make(np.hstack(pair) for pair in zip(self, other, strict=True))


def _outcomes(
    group: Indices, time: Floats, failed: Flags | bool, units: np.ndarray | int
) -> _Outcomes:
    return _Outcomes(group, *np.broadcast_arrays(time, failed, units))


@dataclass(frozen=True, eq=False)
class ObservationPlan:
    """Groups of units that are watched alike.

    Attributes:
        row: For each group, the row of the data whose law it has.
        count: Its units.
        entry: The age at which they come under observation.
        latest: The age by which they must fail to be on record.
        limit: The age at which its survivors are censored, or a law to draw it from in each sample.
        removed: The survivors withdrawn at each failure, if failures end the test in place of
            `limit`. All the units then share a law and are watched from new.
        inspections: When failures are looked for, unless each has its exact time.
        diagnosed: The share of failures whose mode is recorded.
        most_timed: If more units than this fail in groups of several, about this many are given
            times, with fractional counts that stand for the rest.
        cells: For huge counts, the edges of narrow cells of time. Failures are then counted in
            each cell and timed at its later edge. Every entry and limit must be an edge.
    """

    row: Indices
    count: Indices
    entry: Floats
    latest: Floats
    limit: Floats | CensoringLaw | BoundLaw
    removed: Indices | None = None
    inspections: Inspections | None = None
    diagnosed: float = 0.0
    most_timed: int | None = None
    cells: Floats | None = None

    def simulate(
        self, draws: LawDraws, chosen: Indices, rng: Generator, cause_rng: Generator | None = None
    ) -> Replicates:
        """A sample under each of the `chosen` draws, which may repeat.

        A study's seed fixes its samples, so the order of the random numbers must stay: one for
        each life, then one for each limit, and from `cause_rng` one for each row.
        """
        uniform = rng.random((len(chosen), len(self.row if self.removed is None else self.removed)))
        with np.errstate(all="ignore"):
            end = np.minimum(self.limits(len(chosen), rng), self.latest)
            if self.removed is not None:
                outcomes = _progressive(draws.on_rows(self.row[:1], chosen), self.removed, uniform)
            elif self.cells is not None:
                outcomes = self._in_cells(draws.on_rows(self.row, chosen), end, self.cells, rng)
            else:
                outcomes = self._single_units(draws, chosen, end, uniform)
                if (self.count > 1).any():
                    outcomes = outcomes.beside(self._larger_groups(draws, chosen, end, rng))

        group, time, failed, count = outcomes
        source, entry, latest = self.row[group], self.entry[group], self.latest[group]
        lower, upper, cause = time, np.where(failed, time, latest), None
        if self.inspections is not None:
            ages, is_timed = self.inspections
            gap = np.searchsorted(ages, time) - 1
            is_vague = failed & ~is_timed[gap]
            lower = np.where(is_vague, np.maximum(ages[gap], entry), lower)
            upper = np.where(is_vague, np.minimum(ages[gap + 1], end[:, group]), upper)
        if self.diagnosed:
            cause_rng = cause_rng or rng
            cause = drawn_causes(draws.on_rows(source, chosen), time, cause_rng)
            is_recorded = cause_rng.random(time.shape) < self.diagnosed
            cause[~(is_recorded & failed & np.isfinite(upper))] = None
        return Replicates(source, unchecked_samples(lower, upper, count, cause, entry, latest))

    def limits(self, samples: int, rng: Generator) -> Floats:
        """The censoring times, by sample and group."""
        if isinstance(self.limit, np.ndarray):
            return np.broadcast_to(self.limit, (samples, len(self.row)))
        return self.limit.draw(rng.random((samples, len(self.row))))

    @property
    def last_age(self) -> float:
        """The greatest age to which any sample can watch a unit."""
        if self.removed is not None:
            return np.inf
        if isinstance(self.limit, np.ndarray):
            return float(self.limit.max())
        return float(self.limit.draw(np.full((1, len(self.row)), 1 - 1e-15)).max())

    def _single_units(
        self, draws: LawDraws, chosen: Indices, end: Floats, uniform: Floats
    ) -> _Outcomes:
        """Groups of one unit: its whole life is drawn, and censored if it passes the `end`."""
        group = np.flatnonzero(self.count == 1)
        entry, latest = self.entry[group], self.latest[group]
        if len(group) < len(self.row):
            end, uniform = end[:, group], uniform[:, group]
        life = draws.lives_from(uniform, self.row[group], chosen, entry, latest)
        life = np.fmin(life, np.minimum(latest, _LONGEST))
        return _outcomes(group, np.minimum(life, end), life <= end, 1)

    def _larger_groups(
        self, draws: LawDraws, chosen: Indices, end: Floats, rng: Generator
    ) -> _Outcomes:
        """Groups of several units: a binomial number fail by the `end`, and only they get times."""
        group = np.flatnonzero(self.count > 1)
        entry, latest, end = self.entry[group], self.latest[group], end[:, group]
        law = draws.on_rows(self.row[group], chosen)
        start = law.logsf(entry)
        share = np.expm1(law.logsf(end) - start) / np.expm1(law.logsf(latest) - start)
        failures = timed = rng.binomial(self.count[group], np.fmin(share, 1).clip(0))
        if self.most_timed is not None:
            kept = np.minimum(1, self.most_timed / failures.sum(axis=1, keepdims=True))
            timed = np.ceil(failures * kept).astype(int)

        # Each group has as many rows as it has timed failures in any sample.
        most = timed.max(axis=0)
        owner = np.repeat(np.arange(len(group)), most)
        is_used = np.arange(len(owner)) - (np.cumsum(most) - most)[owner] < timed[:, owner]
        time, (sample, column) = np.minimum(end, _LONGEST)[:, owner], np.nonzero(is_used)
        if len(sample):  # The law is evaluated at the failures alone, not at the padding.
            at = sample[None], owner[column][None]
            values = {name: np.broadcast_to(x, end.shape)[at] for name, x in law.values.items()}
            lower, uniform = entry[owner[column]], rng.random((1, len(sample)))
            [life] = law.with_values(values).draw_between(uniform, lower, end[at])
            time[is_used] = np.fmax(np.fmin(life, time[is_used]), np.nextafter(lower, np.inf))
        weight = 1 if timed is failures else (failures / np.maximum(timed, 1))[:, owner]
        outcomes = _outcomes(group[owner], time, is_used, is_used * weight)
        return outcomes.beside(self._survivors(group, end, self.count[group] - failures))

    def _in_cells(self, law: BoundLaw, end: Floats, edges: Floats, rng: Generator) -> _Outcomes:
        """One multinomial count of each group's failures by cell, and of its survivors."""
        left, right, last = edges[:-1, None, None], edges[1:, None, None], end[0]
        # The floor spreads a group evenly where a draw holds all its cells impossible.
        log_fails = np.maximum(log_within(law, left, right), -1e300)
        log_fails = np.where((left >= self.entry) & (right <= last), log_fails, -np.inf)
        log_survives = np.maximum(log_within(law, last, self.latest), -1e300)
        log_survives = np.where(last < self.latest, log_survives, -np.inf)
        shares = softmax(np.concatenate([log_fails, log_survives[None]]), axis=0)
        counts = rng.multinomial(self.count, np.moveaxis(shares, 0, -1), size=end.shape)

        # Neighbouring groups with one row differ only in their limits, so their failures pool.
        first = np.flatnonzero(np.diff(self.row, prepend=-1))
        failures = np.add.reduceat(counts[..., :-1], first, axis=1)
        pool, cell = np.nonzero(failures.any(axis=0))
        outcomes = _outcomes(first[pool], edges[cell + 1], True, failures[:, pool, cell])
        return outcomes.beside(self._survivors(np.arange(len(last)), end, counts[..., -1]))

    def _survivors(self, group: Indices, end: Floats, count: Indices) -> _Outcomes:
        can_survive = (end < self.latest[group]).any(axis=0)
        return _outcomes(group[can_survive], end[:, can_survive], False, count[:, can_survive])


def _progressive(law: BoundLaw, removed: Indices, uniform: Floats) -> _Outcomes:
    """Between failures the cumulative hazard gains an exponential variate over the risk set."""
    at_risk = np.cumsum(removed[::-1] + 1)[::-1]
    log_sf = np.cumsum(np.log1p(-np.maximum(uniform, 2.0**-54)) / at_risk, axis=1)
    time = np.maximum(np.fmin(law.quantile(NUMPY.log1mexp(log_sf) - log_sf), _LONGEST), _SHORTEST)
    group, leave = np.zeros_like(removed), removed > 0
    failures = _outcomes(group, time, True, 1)
    return failures.beside(_outcomes(group[leave], time[:, leave], False, removed[leave]))
