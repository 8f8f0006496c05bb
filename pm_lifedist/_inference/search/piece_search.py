"""The search for a mixture, competing modes or a threshold, whose best optimum may be spurious."""

from dataclasses import dataclass, replace

import numpy as np

from pm_lifedist._inference.search.piece_starts import piece_starts
from pm_lifedist._inference.search.spurious_maxima import can_shrink, flaws
from pm_lifedist._model.label_switching import in_order
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Flags, Floats, Indices
from pm_lifedist._numerics.optimize.newton import ITERATIONS, Runs, descend

# Starts in a thorough search and in a quick one: for each piece after the first that no recorded
# cause identifies, and for each threshold.
_STARTS_PER_PIECE, _STARTS_PER_THRESHOLD = {True: 48, False: 8}, {True: 8, False: 3}
_MOST_STARTS = 160
# The other variables settle for so many steps before a threshold may move.
_SETTLING_STEPS = 12
# Beyond this many rows, search a thinned copy of them, and refine its best optima on all rows.
_MANY_ROWS, _STAND_IN_ROWS, _FROM_STAND_IN = 600, 250, 5
# A narrow piece must gain this much log-likelihood over the best fit that has none.
_NARROW_HANDICAP = 4.0
# Where two parts have merged the ridge bends, so a point just off it shows a little curvature.
_LEAST_CURVATURE = 1e-3


@dataclass(frozen=True)
class _SeparateRuns:
    """An objective that gives each start its own sample index.

    `descend` drops runs far behind their sample's best, which here may be a spurious spike.
    """

    objective: Objective
    samples: Indices

    @property
    def space(self) -> Space:
        return self.objective.space

    @property
    def n_samples(self) -> int:
        return len(self.samples)

    def derivatives(self, points: Floats, sample: Indices) -> tuple[Floats, Floats, Floats]:
        return self.objective.derivatives(points, self.samples[sample])


def _descended(
    objective: Objective, points: Floats, samples: Indices, steps: int, pinned: Flags | None = None
) -> Runs:
    separate = _SeparateRuns(objective, samples)
    runs = descend(separate, points, np.arange(len(points)), steps, pinned=pinned)
    runs = replace(runs, sample=samples)
    structure = objective.space.law.structure
    if structure.splits and pinned is None:
        kept = np.flatnonzero(~np.isin(objective.space.names, structure.thresholds))
        curvatures = np.linalg.eigvalsh(runs.hess[runs.regular][:, kept][:, :, kept])
        runs.regular[runs.regular] = curvatures.min(axis=1, initial=np.inf) > _LEAST_CURVATURE
    return runs


def _from_starts(objective: Objective, points: Floats, samples: Indices) -> Runs:
    space = objective.space
    is_threshold = np.isin(space.names, space.law.structure.thresholds)
    if is_threshold.any() and not is_threshold.all():
        pinned = np.broadcast_to(is_threshold, points.shape)
        points = _descended(objective, points, samples, _SETTLING_STEPS, pinned).point
    return _descended(objective, points, samples, ITERATIONS)


def _number_of_starts(objective: Objective, thorough: bool) -> int:
    space, data = objective.space, objective.samples[0]
    structure = space.law.structure
    unplaced = sum(can_shrink(space, data, piece) for piece in structure.pieces)
    if not space.causes:
        unplaced = len(structure.pieces) - 1
    thresholds = sum(name not in space.fixed for name in structure.thresholds)
    count = unplaced * _STARTS_PER_PIECE[thorough]
    count += max(thresholds, 1) * _STARTS_PER_THRESHOLD[thorough]
    return min(count, _MOST_STARTS)


def _without_spurious(objective: Objective, runs: Runs) -> Runs:
    """For each sample, the distinct runs that are not spurious. If all are, none is regular."""
    kept = []
    for sample, data in enumerate(objective.samples):
        own = runs[runs.sample == sample].distinct()
        found = flaws(objective.space, data, own.point, own.regular)
        is_spurious = np.isfinite(found.stopped_at).any(axis=0)
        is_narrow = np.zeros(len(own.value), dtype=bool)
        if objective.is_pure_likelihood:
            is_spurious |= found.is_thin.any(axis=0)
            is_narrow = found.is_narrow.sum(axis=0) > 0
        is_sound = ~is_spurious & np.isfinite(own.value)
        # An unfinished run may be heading for a spurious maximum.
        if (is_sound & own.regular).any():
            is_sound &= own.regular | own.finished
        best_broad = own.value[is_sound & ~is_narrow].min(initial=np.inf)
        is_sound &= ~is_narrow | (own.value < best_broad - _NARROW_HANDICAP)
        if not is_sound.any():
            # A spurious maximum is still of more use than a point on the way to a spike.
            is_sound = own.regular.copy() if own.regular.any() else ~is_sound
            own.regular[:], own.idle_distance[:] = False, np.inf
        kept.append(own[is_sound])
    return sum(kept[1:], kept[0])


def _ordered(objective: Objective, runs: Runs) -> Runs:
    points = in_order(objective.space, runs.point)
    moved = (points != runs.point).any(axis=1) & np.isfinite(runs.value)
    if not moved.any():
        return runs
    again = _descended(objective, points[moved], runs.sample[moved], ITERATIONS)
    again.idle_distance += runs.idle_distance[moved]
    again.regular &= runs.regular[moved]
    return runs[~moved] + again


def piece_search(objective: Objective, thorough: bool, hint: Floats | None) -> Runs:
    """The descents that are worth reporting, with exchangeable parts in a fixed order."""
    space, count = objective.space, _number_of_starts(objective, thorough)
    starts = piece_starts(space, objective.samples, count)
    if hint is not None:
        starts = np.concatenate([starts, np.broadcast_to(hint, starts[:, :1].shape)], axis=1)
    samples = np.repeat(np.arange(objective.n_samples), starts.shape[1])
    points = starts.reshape(-1, space.size)
    if objective.width > _MANY_ROWS and starts.shape[1] > _FROM_STAND_IN:
        stand_in = objective.thinned(_STAND_IN_ROWS)
        rough = _without_spurious(stand_in, _from_starts(stand_in, points, samples))
        rough = rough.best(_FROM_STAND_IN)
        # Thinning drops the first failure and perhaps a rare mode, so add some fresh starts.
        fresh = np.arange(len(points)) % starts.shape[1] <= bool(space.law.structure.thresholds)
        points = np.vstack([rough.point, points[fresh]])
        samples = np.append(rough.sample, samples[fresh])
    runs = _from_starts(objective, points, samples)
    best = _without_spurious(objective, replace(runs, regular=runs.regular.copy())).best()
    if len((slow := best[~best.finished & np.isfinite(best.value)]).value):
        runs = runs + _descended(objective, slow.point, slow.sample, 2 * ITERATIONS)
    return _ordered(objective, _without_spurious(objective, runs))
