"""Finding out why a likelihood has no regular maximum, beyond what a descent can see."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.optimize import linprog

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._laws.named import law_of
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._model.linear_predictor import Regression
from pm_lifedist._model.objective.likelihood import stacked_columns
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.domains import POSITIVE
from pm_lifedist._numerics.jet import JETS, Jet
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.newton import SAME_OPTIMUM, Runs, descend
from pm_lifedist._numerics.optimize.status import FAR

if TYPE_CHECKING:
    import pandas as pd

# A law is compared with itself at these log odds, which span all but 0.5% of it.
_PROBED_LOG_ODDS = np.linspace(-6, 6, 25)
# Below these shares of the largest, a singular value of exact derivatives is rounding, and so is
# an eigenvalue of a design's cross products.
_NULL_SINGULAR_VALUE, _NULL_EIGENVALUE = 1e-11, 1e-12
# A component of a unit direction that is smaller than this is rounding.
_NO_PART = 1e-6
# Rows of a design that agree to so many decimals are one constraint.
_DECIMALS = 9

# A spike is probed where the log of the sharp parameter has these sizes: far enough for the gain
# to be steady, and near enough for a double to resolve the spike.
_SPIKE_STAGES = np.array([16.0, 19.0, 22.0])
# The other shapes are held at each of these in turn: a density has a pole only if some are below 1.
_RESTING_SHAPES = (0.5, 0.1)
# On a spike the log-likelihood gains at least this per stage, and steadily to within this share.
_SPIKE_GAIN, _STEADY_SHARE = 0.3, 0.05
# Beyond this many rows, probe only this many at each end, where spikes form. Thinning loses them.
_MANY_ROWS, _END_ROWS = 2000, 20

# A walk along a profile grows its coordinate by this share at a time, with so many Newton steps.
_WALK_GROWTH, _WALK_ITERATIONS = 0.2, 30
# The walked coordinate stops at the first. The rest may reach the second, near exp's overflow.
_WALK_END, _WALK_REACH = 400, 700.0
# A limit within this of the best log-likelihood is a rival if a step still gains this much.
_RIVAL_EXCESS, _STILL_GAINING = 1, 1e-3
# A walk is abandoned once it has lost this much log-likelihood, which no usual interval allows.
_HOPELESS_EXCESS = 3


def _generic_coordinate(position: int) -> float:
    """A modest value that is special for no law, and unlike those at the other positions."""
    return 0.4 * np.cos(1 + 2 * position)


@functools.lru_cache(maxsize=256)
def _null_directions(family: Family, fixed: tuple[tuple[str, float], ...]) -> Floats:
    """The directions in the free parameters along which the law does not change."""
    free = [p for p in family.parameters if p.name not in dict(fixed)]
    params = dict(fixed) | {
        p.name: domain_of(p).constrain(JETS, Jet.variable(i, _generic_coordinate(i)))
        for i, p in enumerate(free)
    }
    plain = bind(NUMPY, law_of(family), {name: JETS.value(v) for name, v in params.items()})
    with np.errstate(all="ignore"):
        log_time = plain.log_quantile(plain.among_failing(_PROBED_LOG_ODDS))
        grad = bind(JETS, law_of(family), params).at(log_time, density=False).log_odds.grad
    jacobian = np.column_stack([grad.get(i, 0.0) + 0 * log_time for i in range(len(free))])
    _, sizes, directions = np.linalg.svd(jacobian[np.isfinite(jacobian).all(axis=1)])
    return directions[: len(sizes)][sizes < _NULL_SINGULAR_VALUE * sizes.max(initial=0)]


def redundant(space: Space) -> tuple[dict[str, float], list[str]]:
    """Values at which to hold just enough unidentifiable parameters, and the names of them all."""
    held: dict[str, float] = {}
    involved: list[str] = []
    regressed = [r.parameter for r in space.predictor.regressions if not r.on_time]
    if space.law.structure.pieces:  # Causes can tell parts apart, and a descent finds other ridges.
        return held, involved
    while len(free := space.holding(held).free_parameters) > 1:
        null = _null_directions(space.family, tuple((dict(space.fixed) | held).items()))
        parts = zip(free, null.T, strict=True)
        names = [name for name, part in parts if (abs(part) > _NO_PART).any()]
        # A regression on some other parameter can identify these after all.
        if not names or set(regressed) - {*involved, *names}:
            break
        involved += [name for name in names if name not in involved]
        times = [scale.name for scale in space.law.time_scales]
        name = min(names, key=lambda n: (n in times, n not in regressed))
        held[name] = float(space.domain(name).constrain(NUMPY, 0.0))
    return held, involved


def _shapes(space: Space) -> list[str]:
    scalars = [v for i, v in enumerate(space.variables[: space.n_scalars]) if i not in space.times]
    return [variable.name for variable in scalars if variable.domain == POSITIVE]


class _SpikePath(NamedTuple):
    """A way for the density at the first or last failure to grow without bound.

    The shape `sharp` goes to 0 or inf by its `sign`, and any `partner` to 0. Others stay at `rest`.
    """

    at_last: bool
    sharp: str
    sign: int
    rest: float
    partner: str | None

    def stages(self, shape: str) -> Floats:
        if shape in (self.sharp, self.partner):
            return np.exp(_SPIKE_STAGES * (self.sign if shape == self.sharp else -1))
        return np.full(len(_SPIKE_STAGES), self.rest)

    def describe(self, failure: float) -> str:
        limit = "inf" if self.sign > 0 else "0"
        also = f" and {self.partner} -> 0" if self.partner else ""
        return f"{self.sharp} -> {limit}{also} with the time scale at {failure:g}"


def spikes(objective: Objective) -> dict[int, str]:
    """For each sample whose likelihood has no bound, a path on which it grows.

    Such a path pins the time scale to one failure. It is too narrow for a descent to find.
    """
    space, shapes = objective.space, _shapes(objective.space)
    if space.time is None or not shapes:
        return {}
    lower, upper, count = stacked_columns(objective.samples, "lower", "upper", "count")
    exact = np.where((lower == upper) & (count > 0), lower, np.nan)
    first, last = np.fmin.reduce(exact, axis=1), np.fmax.reduce(exact, axis=1)
    # A single shape can only close in on failures that all share one time.
    samples = np.flatnonzero(first <= last if len(shapes) > 1 else first == last)
    if not len(samples):
        return {}

    choices = itertools.product((True, False), shapes, (1, -1), _RESTING_SHAPES, (None, *shapes))
    paths = [path for path in map(_SpikePath._make, choices) if path.partner != path.sharp]
    anchors = np.where([path.at_last for path in paths], last[samples, None], first[samples, None])
    values = {v.name: v.value(NUMPY, 0.0) for v in space.variables}
    values |= {shape: [path.stages(shape) for path in paths] for shape in shapes}
    del values[space.names[space.time]]
    values[space.times[space.time].stand_in] = anchors[..., None]
    if objective.width > _MANY_ROWS:
        ends = np.r_[0:_END_ROWS, -_END_ROWS:0]
        rows = [
            r.select(lambda a: a[:, ends]) if r.width > len(ends) else r for r in objective.rows
        ]
        objective = replace(objective, rows=rows)
    size = (len(samples), len(paths), len(_SPIKE_STAGES))
    flat = {name: np.broadcast_to(value, size).ravel() for name, value in values.items()}
    found = objective.at_values(flat, np.repeat(samples, size[1] * size[2])).reshape(size)
    with np.errstate(invalid="ignore"):
        earlier, later = np.moveaxis(-np.diff(found), -1, 0)
        unbounded = (later > _SPIKE_GAIN) & (np.abs(earlier - later) < _STEADY_SHARE * later)
    return {
        int(samples[i]): paths[path].describe(anchors[i, path])
        for i, path in enumerate(unbounded.argmax(axis=1))
        if unbounded[i, path]
    }


def rival_limits(objective: Objective, optima: Runs) -> dict[int, Floats]:
    """For each sample whose regular optimum has a rival at a limit, the direction to that limit.

    The walk follows the profile of each extreme shape further than a double could report.
    A limit is a rival if it is better, or close and still gaining where the walk must end.
    """
    space, found = objective.space, dict[int, Floats]()
    is_shape = [i < space.n_scalars and i not in space.times for i in range(space.size)]
    owner, axis = np.nonzero((np.abs(optima.point) > FAR) & is_shape)
    pinned, reach = np.eye(space.size, dtype=bool)[axis], np.full(space.size, _WALK_REACH)
    point, last = optima.point[owner], optima.value[owner]
    heading = np.linalg.inv(optima.hess[owner])[pinned]
    while len(point):
        stride, sample = _WALK_GROWTH * point[pinned] / heading[pinned], optima.sample[owner]
        ahead = point + stride[:, None] * heading
        runs = descend(objective, ahead, sample, _WALK_ITERATIONS, reach=reach, pinned=pinned)
        heading, point = runs.point - point, runs.point
        excess, ended = runs.value - optima.value[owner], np.abs(point[pinned]) > _WALK_END
        gaining = runs.value < last - _STILL_GAINING
        rival = (excess < -SAME_OPTIMUM) | (ended & (excess < _RIVAL_EXCESS) & gaining)
        for i in np.flatnonzero(rival):
            found.setdefault(int(sample[i]), point[i] - optima.point[owner[i]])
        going = (excess < _HOPELESS_EXCESS) & ~ended & ~np.isin(sample, list(found))
        point, heading, last = point[going], heading[going], runs.value[going]
        pinned, owner = pinned[going], owner[going]
    return found


def one_sided_sample(data: Lifetimes) -> str | None:
    """Describe data in which every life is censored on the same side, if these are."""
    remedy = "so the likelihood has no maximum; sample the posterior under priors of your own"
    if not (data.count * np.isfinite(data.upper)).any():
        return f"there are no failures: ever longer lives fit better, {remedy}"
    if not (data.count * (data.lower > 0)).any():
        return f"every unit had failed when first seen: ever shorter lives fit better, {remedy}"
    return None


def too_few_ages(space: Space, data: Lifetimes) -> str | None:
    """Describe inspections that measure fewer shares than there are variables to estimate.

    The likelihood then has a curved ridge, which can look like a minimum from just beside it.
    """
    if space.causes or data.event.any():
        return None
    for part in slice(_MANY_ROWS), slice(None):  # The first rows nearly always settle it.
        ages = np.column_stack([x[part] for x in (data.lower, data.upper, data.entry, data.latest)])
        rows, ends = np.nonzero((ages > 0) & np.isfinite(ages) & (data.count[part, None] > 0))
        cells = np.column_stack([ages[rows, ends], *space.predictor.designs(rows)])
        if (shares := len(np.unique(cells, axis=0))) >= space.size:
            return None
    return (
        f"the inspections measure {shares} share{'s' * (shares > 1)} failed, so the data do not "
        f"identify {', '.join(space.names)}"
    )


class Separation(NamedTuple):
    """Terms that set apart a group with no failures, or no survivors.

    Attributes:
        free: As columns, the directions in the intercept and slopes that move no failure.
    """

    regression: Regression
    free: Floats
    description: str

    @property
    def terms(self) -> list[str]:
        parts = zip(self.regression.names, self.free[1:], strict=True)
        return [name for name, part in parts if np.abs(part).max() > _NO_PART]

    def reaches(self, covariates: pd.DataFrame | None) -> bool:
        """Whether the law at any of these rows, or else at their mean, is left undetermined."""
        design = self.regression.design
        rows = np.zeros((1, len(design.names))) if covariates is None else design.rows(covariates)
        moves = self.free[0] + self.regression.free_columns(rows / design.spread) @ self.free[1:]
        return bool((np.abs(moves) > _NO_PART).any())


def separations(space: Space, data: Lifetimes) -> Iterator[Separation]:
    if not space.predictor.regressions:
        return
    bounded_above, bounded_below = np.isfinite(data.upper), data.lower > 0
    failed = bounded_above & bounded_below & (data.count > 0)
    side = (bounded_below * 1 - bounded_above) * (data.count > 0)
    for regression in space.predictor.regressions:
        design = regression.design
        if not regression.names or not failed.any() or not side.any():
            continue
        matrix = np.column_stack([np.ones(len(data)), regression.standardised])
        sizes, axes = np.linalg.eigh(matrix[failed].T @ matrix[failed])
        free = axes[:, sizes < _NULL_EIGENVALUE * sizes[-1]]
        if not free.size:
            continue
        # Is there a direction that moves no failure and moves censored lives only away from their
        # bounds? Along it the likelihood only rises.
        effect = np.unique((side[:, None] * matrix @ free).round(_DECIMALS), axis=0)
        found = linprog(-effect.sum(axis=0), -effect, np.zeros(len(effect)), bounds=(-1, 1))
        if found.success and found.fun < -_NO_PART:
            direction = free @ found.x
            terms = np.array(regression.names)[np.abs(direction[1:]) > _NO_PART]
            assert data.covariates is not None
            apart = side * (matrix @ direction) > _NO_PART
            group = data.covariates.rename(columns=str)[design.columns][apart]
            all_survive = side[apart].max() > 0
            lack = "there are no failures" if all_survive else "all had failed when first seen"
            shared = [f"{c} = {group[c].iloc[0]}" for c in group if group[c].nunique() == 1]
            where = f"with {' and '.join(shared)}" if shared else "that it sets apart"
            yield Separation(
                regression,
                free,
                f"the coefficient of {', '.join(terms)} cannot be estimated, as {lack} among the "
                f"units {where}; merge that category, or use a prior",
            )
