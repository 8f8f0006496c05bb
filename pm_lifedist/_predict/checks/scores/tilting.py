"""The score and the information for multiplying the hazard by exp(e), within cells of age.

For a unit watched until it fails or is censored, the score is the failures in a cell less the
cumulative hazard gained there, and the information is that hazard. Intervals and right truncation
add the derivatives of their own terms of the likelihood. None needs a model of the censoring.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._numerics.namespace import Array, Floats, Indices
from pm_lifedist._predict.simulation.inferred_plan import Cohort
from pm_lifedist._predict.weighted_draws import evenly_spaced

# Draws times rows, within these limits on the draws.
_BUDGET, _FEWEST_DRAWS, _MOST_DRAWS = 400_000, 50, 600
_VALUES_AT_ONCE = 250_000
# An infinite cumulative hazard is cut to this, and an interval that gains less is an exact time.
_MOST_HAZARD, _LEAST_GAIN = 1e6, 1e-200
# The cells' edges on some rows, as cumulative hazards by draw, row and edge.
Edges = Callable[[slice], Floats]


def _cumulative_hazard(law: BoundLaw, time: Array) -> Array:
    return -law.logsf(time)


@dataclass(frozen=True, eq=False)
class Hazards:
    """Cumulative hazards since the first entry, by draw and row. `data` holds the rows' times."""

    cohort: Cohort
    data: Lifetimes
    most_draws: int = _MOST_DRAWS

    @cached_property
    def chosen(self) -> Indices:
        count = np.clip(_BUDGET // len(self.data), _FEWEST_DRAWS, self.most_draws)
        return evenly_spaced(len(self.cohort.draws), count)

    def _since_new(self, time: Floats) -> Floats:
        draws, rows = self.cohort.draws, self.cohort.rows
        if not time.any():
            return np.broadcast_to(0.0, (len(self.chosen), len(rows)))
        return np.fmin(draws.on_cells(_cumulative_hazard, rows, self.chosen, time), _MOST_HAZARD)

    @cached_property
    def _origin(self) -> Floats:
        # The data say nothing of the hazard before any unit entered, so draws disagree on it.
        return self._since_new(np.full(len(self.data), self.data.entry.min()))

    def _at(self, time: Floats) -> Floats:
        return np.maximum(self._since_new(time) - self._origin, 0)

    def on_grid(self, ages: Floats, rows: slice) -> Floats:
        """By draw, row and age. Rows that all share a law are given once."""
        rows = rows if self.cohort.strata.any() else slice(1)
        law = self.cohort.draws.on_rows(self.cohort.rows[rows], self.chosen)
        with np.errstate(all="ignore"):
            found = np.fmin(_cumulative_hazard(law, ages[:, None, None]), _MOST_HAZARD)
        return np.moveaxis(found - self._origin[:, rows], 0, -1).clip(0)

    @cached_property
    def entry(self) -> Floats:
        return self._at(self.data.entry) if self.data.entry.any() else self._origin

    @cached_property
    def lower(self) -> Floats:
        return self._at(self.data.lower)

    @cached_property
    def upper(self) -> Floats:
        """A survivor's is that at its censoring time."""
        return self._at(self.data.time) if has_intervals(self.data) else self.lower

    @cached_property
    def latest(self) -> Floats:
        return self._at(self.data.latest)


class _Span(NamedTuple):
    """A stretch of each row's ages, over which the cumulative hazard gains `gained` in each cell.

    Attributes:
        slope: The derivative of the row's log-likelihood in the whole gain.
        bend: Minus the second derivative.
        exposed: The share of the gain that units are expected to have been exposed to.
    """

    gained: Floats
    slope: Floats
    bend: Floats
    exposed: Floats


def _odds_of_surviving(gain: Floats) -> Floats:
    with np.errstate(over="ignore", divide="ignore"):
        return np.where(gain > _LEAST_GAIN, 1 / np.expm1(gain), 0)


def _gained(edges: Floats, start: Floats, end: Floats) -> Floats:
    return np.diff(np.minimum(np.maximum(edges, start[..., None]), end[..., None]))


def _spans(hazards: Hazards, rows: slice, edges: Floats) -> Iterator[_Span]:
    """The interval in which each unit failed, and the window in which it had to."""

    def gained(start: Floats, end: Floats) -> Floats:
        return _gained(edges, start[:, rows], end[:, rows])

    if has_intervals(hazards.data):
        gain = hazards.upper[:, rows] - hazards.lower[:, rows]
        odds = _odds_of_surviving(gain)
        before_failing = np.where(gain > 1e-6, 1 / np.maximum(gain, 1e-6) - odds, 0.5)
        yield _Span(gained(hazards.lower, hazards.upper), odds, odds * (1 + odds), before_failing)
    if has_latest(hazards.data):
        # For each unit on record, this many outlasted their window unseen.
        odds = _odds_of_surviving(hazards.latest[:, rows] - hazards.entry[:, rows])
        yield _Span(gained(hazards.entry, hazards.latest), -odds, -odds * (1 + odds), odds)


class Tilts(NamedTuple):
    """For some rows, the score and the information of all their units in each cell.

    Attributes:
        excess: The score, which is observed less expected failures, by draw, row and cell.
        expected: The expected failures, by row and cell.
        diagonal: With `outer`, the information: by row, its diagonal in the cells.
        outer: Pairs of a weight by draw and row, and a vector in the cells whose square it adds.
    """

    rows: slice
    excess: Floats
    expected: Floats
    diagonal: Floats
    outer: Sequence[tuple[Floats, Floats]]

    def total_information(self) -> Floats:
        """By cell and cell."""
        total = np.diag(self.diagonal.sum(axis=0))
        for weight, vector in self.outer:
            total += np.tensordot(weight[..., None] * vector, vector, ([0, 1], [0, 1]))
        return total

    def row_information(self, functions: Floats) -> Floats:
        """By row and two functions of age, each a column of values in the cells."""
        total = np.tensordot(self.diagonal, functions[:, :, None] * functions[:, None], 1)
        for weight, vector in self.outer:
            along = vector @ functions
            total += np.einsum("dr,dri,drj->rij", weight, along, along)
        return total


def tilts(hazards: Hazards, edges_on: Edges) -> Iterator[Tilts]:
    """The rows in blocks. The first edge must be 0 and the last infinite."""
    data, draws = hazards.data, len(hazards.chosen)
    step = max(1, _VALUES_AT_ONCE // (draws * edges_on(slice(1)).shape[-1]))
    is_failure = np.isfinite(data.upper)
    for start in range(0, len(data), step):
        rows = slice(start, start + step)
        edges, count = edges_on(rows), data.count[rows]
        lower = hazards.lower[:, rows]
        gained, others = _gained(edges, hazards.entry[:, rows], lower), _spans(hazards, rows, edges)
        excess, expected = -gained, gained.sum(axis=0)
        diagonal, outer = expected.copy(), []
        for span in others:
            change = span.slope[..., None] * span.gained
            excess += change
            diagonal -= change.sum(axis=0)
            expected += np.einsum("dr,drc->rc", span.exposed, span.gained)
            outer.append((count / draws * span.bend, span.gained))
        is_exact = is_failure[rows] & (hazards.upper[:, rows] - lower <= _LEAST_GAIN)
        cell = (edges[..., 1:-1] < lower[..., None]).sum(axis=-1)
        excess[(*np.indices(cell.shape), cell)] += is_exact
        count = count[:, None]
        yield Tilts(rows, excess * count, expected * count / draws, diagonal * count / draws, outer)
