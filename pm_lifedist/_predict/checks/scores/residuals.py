"""Observed less expected failures, by row and by cell of age.

Age is on each unit's own scale, the cumulative hazard of the typical law, so that "early" means
the same for gently and harshly stressed units.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pm_lifedist._data.lifetimes import has_latest
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.checks.scores.score_test import Scores
from pm_lifedist._predict.checks.scores.tilting import Hazards, tilts

# The cells end at these shares of the expected failures.
_SHARES = np.r_[special.expit([-7, -6, -5, -4.2, -3.5, -2.9]), np.linspace(0.08, 0.92, 15)]
_SHARES = np.r_[_SHARES, special.expit([3, 3.8, 5])]
# No cell at either end is expected to hold fewer failures than this.
_FEWEST_IN_CELL = 0.05
# This share of the cells holds about the first quarter of the failures.
_EARLY_CELLS = 0.4
_TINY, _AGES = 1e-300, 80


def _typical(hazards: Floats) -> Floats:
    return np.median(hazards[:: 1 + len(hazards) // 100], axis=0)


def _typical_edges(hazards: Hazards) -> Floats:
    """The inner edges of the cells, under the typical law."""
    data = hazards.data
    entry, lower, upper = map(_typical, (hazards.entry, hazards.lower, hazards.upper))
    ends = [entry, (lower + np.minimum(upper, lower + 2)) / 2]
    at_risk = [data.count * 1.0, -data.count]
    if has_latest(data):
        latest = _typical(hazards.latest)
        unseen = data.count / np.expm1(np.clip(latest - entry, 1e-100, 100))
        is_cut = unseen > 1e-9
        ends += [entry[is_cut], latest[is_cut]]
        at_risk += [unseen[is_cut], -unseen[is_cut]]
    order = np.argsort(knots := np.concatenate(ends), kind="stable")
    knots, at_risk_after = knots[order], np.concatenate(at_risk)[order].cumsum().clip(0)
    expected = np.r_[0, np.cumsum(at_risk_after[:-1] * np.diff(knots))]
    wanted = _SHARES[np.minimum(_SHARES, 1 - _SHARES) * expected[-1] > _FEWEST_IN_CELL]
    edges = np.interp(wanted * expected[-1], expected, knots)
    if data.n_failures and not data.event.any():
        # Nothing is seen between inspections, so each edge moves to the next one.
        seen = np.unique([lower, upper])
        edges = seen[np.searchsorted(seen, edges).clip(max=len(seen) - 1)]
        edges = edges[edges < seen[-1]]
    return np.unique(edges[edges > 0])


def _edges_by_draw(hazards: Hazards, edges: Floats) -> Floats:
    """The edges under each draw, moved so that they stay near the same ages."""
    data = hazards.data
    failed = np.flatnonzero(np.isfinite(data.upper) if data.n_failures else data.count)
    weights = data.count[failed] / data.count[failed].sum()
    logs = np.log(hazards.upper[:, failed].clip(_TINY))
    typical = _typical(logs)
    logs = logs.clip(typical - 20, typical + 20)
    centre, own_centre = typical @ weights, logs @ weights
    spread, own_spread = (typical - centre) ** 2, (logs - own_centre[:, None]) ** 2
    power = np.sqrt((own_spread @ weights + 1e-3) / (spread @ weights + 1e-3))
    moved = own_centre[:, None] + power[:, None] * (np.log(edges) - centre)
    ends = np.full((len(moved), 1), np.inf)
    return np.exp(np.hstack([-ends, moved.clip(max=700), ends]))[:, None]


@dataclass(frozen=True, eq=False)
class Residuals:
    """The scores of a cohort. By row, they are for three functions of age: 1, `ageing`, early.

    Attributes:
        edges: The inner edges of the cells, as typical cumulative hazards.
        by_cell: The scores of all the rows together, with a direction for each cell.
        ageing: The log of the cumulative hazard in each cell, less the median.
        by_row: The scores by function, draw and row.
        row_information: Their variance, by row and two functions.
        row_expected: By row and two functions, the sum of their product over expected failures.
    """

    hazards: Hazards
    edges: Floats
    by_cell: Scores
    ageing: Floats
    by_row: Floats
    row_information: Floats
    row_expected: Floats

    @classmethod
    def of(cls, hazards: Hazards) -> Residuals:
        edges = _typical_edges(hazards)
        by_draw, cells = _edges_by_draw(hazards, edges), len(edges) + 1
        ageing = _ageing(edges)
        is_early = np.arange(cells) < _EARLY_CELLS * cells
        functions = np.column_stack([np.ones(cells), ageing, is_early])
        draws, rows = hazards.lower.shape
        total, information = np.zeros((draws, cells)), np.zeros((cells, cells))
        expected = np.zeros(cells)
        by_row = np.empty((3, draws, rows), np.float32)
        row_information, row_expected = np.empty((2, rows, 3, 3))
        products = functions[:, :, None] * functions[:, None]
        for block in tilts(hazards, lambda rows: by_draw):
            total += block.excess.sum(axis=1)
            information += block.total_information()
            expected += block.expected.sum(axis=0)
            by_row[:, :, block.rows] = np.moveaxis(block.excess @ functions, -1, 0)
            row_information[block.rows] = block.row_information(functions)
            row_expected[block.rows] = np.tensordot(block.expected, products, 1)
        by_cell = Scores(total, information, np.eye(cells), expected)
        return cls(hazards, edges, by_cell, ageing, by_row, row_information, row_expected)

    def by_columns(self, level: Floats, ageing: Floats) -> Scores:
        """The directions of some columns of values by row: `level`, then `ageing` times age's."""
        columns = np.hstack([level, ageing])
        kind = np.repeat([0, 1], [level.shape[1], ageing.shape[1]])
        parts = list(enumerate((level, ageing)))
        by_draw = np.hstack([self.by_row[i] @ x.astype(np.float32) for i, x in parts]).astype(float)
        information = np.block(
            [[x.T * self.row_information[:, i, j] @ y for j, y in parts] for i, x in parts]
        )
        # Two points for each row match the mean and the variance of its ageing.
        expected = self.row_expected[:, 0, 0]
        mean, square = self.row_expected[:, :2, 1].T / np.maximum(expected, _TINY)
        spread = np.sqrt((square - mean**2).clip(0))
        ages = [np.where(kind, (mean + side * spread)[:, None], 1) for side in (-1, 1)]
        values = np.vstack([columns * age for age in ages])
        return Scores(by_draw, information, values, np.tile(expected / 2, 2))

    @cached_property
    def ages(self) -> Floats:
        """The ages at the `edges`, if all the rows share a law."""
        data = self.hazards.data
        first, last = data.time[data.time > 0].min(), data.time.max()
        if len(seen := np.unique([data.lower, data.time])) > _AGES:
            seen = np.quantile(seen, np.linspace(0, 1, _AGES))
        ages = np.union1d(seen, data.entry.min() + np.geomspace(first / 1000, last, _AGES))
        typical = _typical(self.hazards.on_grid(ages, slice(1))[:, 0])
        return np.interp(np.log(self.edges), np.log(typical.clip(_TINY)), ages)

    @cached_property
    def _mean_by_row(self) -> Floats:
        return self.by_row.mean(axis=1, dtype=float)

    def tally(self, early: bool = False) -> tuple[Floats, Floats]:
        """Each row's observed and expected failures, at all ages or at the early ones."""
        function = 2 * early
        expected = self.row_expected[:, 0, function]
        return expected + self._mean_by_row[function], expected


def _ageing(edges: Floats) -> Floats:
    if not len(edges):
        return np.zeros(1)
    logs = np.log(edges)
    middles = np.r_[logs[0] - 1, (logs[:-1] + logs[1:]) / 2, logs[-1] + 0.1]
    return middles - np.median(middles)
