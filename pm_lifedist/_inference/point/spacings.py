"""Objectives on the spacings D of the CDF between neighbouring failures.

A tie has a spacing of 0. Methods that take its log follow the equal-share rule instead: r tied
values share the spacing that ends at them, D / r each. That does not depend on the time unit.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import BETWEEN, EXACT, FAILURE, RIGHT, SURVIVAL, Term
from pm_lifedist._model.objective.likelihood import rough_quantiles, row_loss, rows_by_kind
from pm_lifedist._model.objective.sums import LossRows, Objective, stack
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Array, Namespace


def _absolute(xp: Namespace, x: Array, width: float) -> Array:
    return xp.sqrt(x * x + width * width) if width else xp.abs(x)


@dataclass(frozen=True)
class Spacing:
    """The sum of `loss(xp, log((n + 1) D), n + 1, kink width)`, over (n + 1) ** `power`."""

    loss: Callable[[Namespace, Array, Array, float], Array]
    power: int
    shares_ties: bool
    has_kinks: bool = False
    # Whether the published objective takes the log of D, and not of (n + 1) D.
    is_log_product: bool = False

    def _row_loss(self, term: Term, width: float, law: BoundLaw, *columns: Array) -> Array:
        *log_times, shift, gaps = columns
        return self.loss(law.xp, term(law, *log_times) + shift, gaps, width)

    def __call__(self, space: Space, samples: Sequence[Lifetimes]) -> Objective:
        spacings: dict[Term, list[list[Array]]] = {FAILURE: [], BETWEEN: [], SURVIVAL: []}
        censored, units, constants = [], [], []
        for data in samples:
            rows = rows_by_kind(space, data, [])
            ties, log_time = rows[EXACT]
            gaps = ties.sum() + rows[RIGHT][0].sum() + 1.0
            weight = np.append(ties if self.shares_ties else np.ones(len(ties)), 1)
            shift, size = np.log(gaps / weight), np.full(len(weight), gaps)
            for term, part, times in (
                (FAILURE, slice(1), [log_time[:1]]),
                (BETWEEN, slice(1, -1), [log_time[:-1], log_time[1:]]),
                (SURVIVAL, slice(-1, None), [log_time[-1:]]),
            ):
                spacings[term].append([weight[part], *times, shift[part], size[part]])
            censored.append(rows[RIGHT])
            units.append(gaps**self.power)
            empty = ties.sum() + 1 - weight.sum()
            constant = empty * self.loss(NUMPY, -np.inf, gaps, 0.0) if empty else 0.0
            if self.is_log_product:
                constant = weight.sum() * np.log(gaps)
            constants.append(constant / units[-1])
        stacked = {term: stack(self._row_loss, arrays) for term, arrays in spacings.items()}
        survivors = stack(functools.partial(row_loss, RIGHT), censored)

        def smoothed(width: float) -> list[LossRows]:
            return survivors + [
                replace(rows, loss=functools.partial(self._row_loss, term, width))
                for term, found in stacked.items()
                for rows in found
            ]

        objective = Objective(
            space, smoothed(0.0), rough_quantiles(samples), np.array(units), np.array(constants)
        )
        return replace(objective, smoothed=smoothed) if self.has_kinks else objective


def _linex(xp: Namespace, log_ratio: Array, gaps: Array, width: float) -> Array:
    excess = xp.expm1(log_ratio) / gaps
    return (xp.expm1(excess) - excess) * gaps**2


maximum_spacing = Spacing(lambda xp, r, gaps, width: -r, 1, shares_ties=True, is_log_product=True)
absolute = Spacing(
    lambda xp, r, gaps, width: _absolute(xp, xp.expm1(r), width), 1, False, has_kinks=True
)
absolute_log = Spacing(lambda xp, r, gaps, width: _absolute(xp, r, width), 0, True, has_kinks=True)
square = Spacing(lambda xp, r, gaps, width: xp.expm1(r) ** 2, 2, shares_ties=False)
square_log = Spacing(lambda xp, r, gaps, width: r * r, 0, shares_ties=True)
linex = Spacing(_linex, 2, shares_ties=False)
