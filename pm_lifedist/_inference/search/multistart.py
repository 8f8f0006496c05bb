"""The search for the global optimum: starts from the data, multistart, and kinked objectives."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pm_lifedist._inference.search.piece_search import piece_search
from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats, Indices
from pm_lifedist._numerics.optimize import newton
from pm_lifedist._numerics.optimize.newton import ITERATIONS, SAME_OPTIMUM, Runs, descend
from pm_lifedist._numerics.optimize.scatter import scattered
from pm_lifedist._numerics.optimize.status import FAR

# Beyond this many rows, the multistart runs on a thinned copy of them, the stand-in. Only the
# optima that it finds are followed on all the rows.
_MANY_ROWS = 1500
_STAND_IN_ROWS, _STAND_IN_ROWS_PER_COORDINATE = 300, 20
# Thinning misjudges a rival optimum's value by up to this much, plus this much for each row.
_STAND_IN_ERROR, _STAND_IN_ERROR_PER_ROW = 5, 1e-3
# If the thinned rows misled, this many new starts are screened on all rows, and this many kept.
_FRESH_TRIED, _FRESH_KEPT = 16, 2
# A resumed run that gains less than this is still idle, and its `idle_distance` accumulates.
_STILL_IDLE = 1e-4
# The first starts have shapes within a factor of 12 of their usual values, as most estimates do.
_FIRST_SPREAD = 2.5
# A start costs far less to evaluate than to descend from, so a wide one is the best of so many.
_SCREENED_PER_WIDE_START = 8
# With more variables than this, first starts that agree have often all missed the best optimum.
FEW_VARIABLES = 2
# Following first and wide starts in one batch leaves no second round, so it gets more steps.
_ITERATIONS_IN_ONE_BATCH = 70

# The widths to which kinks are rounded: to find the basins, to judge their minima, and to finish.
_ROUNDEST, _JUDGING_WIDTHS, _FINISHING_WIDTHS = 0.3, (2e-2, 2e-3), (2e-4, 2e-5, 2e-6, 1e-7)
# Steps at each judging width, and in each further attempt to finish. A kink shortens the steps.
_JUDGING_ITERATIONS, _FINISHING_ITERATIONS, _FINISHING_RADIUS = 80, (30, 100, 300), 0.1
# How many of the best basins are explored, and how many of their minima finished.
_BASINS, _FINISHED_MINIMA = 3, 4
# Starts in a basin lie within 1.5 standard errors, each capped at 1.4 by a floor on curvature.
_BASIN_SPREAD, _LEAST_BASIN_CURVATURE = 1.5, 0.5
# A minimum that moves less than this as the kinks sharpen is still the same one.
_SAME_PLACE = 0.5
# A finished minimum is probed at these distances, in so many directions for each coordinate.
_PROBE_RADII, _PROBES_PER_COORDINATE = (1e-3, 1e-5), 8


class _Effort(NamedTuple):
    """How widely to search. Counts of starts are per shape parameter, except `spare_first`.

    The first starts lie near the usual shapes, and the wide ones far from them.

    Attributes:
        screened_first: First starts that are evaluated.
        spare_first: How many more of them are followed than there are shapes.
        wide: Starts that are followed at each of `wide_spreads`, if the first disagree.
        further_iterations: For a best run that has not finished.
        from_stand_in: Optima of a stand-in that are followed on all the rows.
    """

    screened_first: int
    spare_first: int
    wide: int
    wide_spreads: tuple[float, ...]
    further_iterations: int
    from_stand_in: int


# The widest spread reaches the limits at which a family becomes a simpler one.
_THOROUGH = _Effort(8, 2, 3, (1.5, 3.0, 6.0, 12.0), 150, 3)
_QUICK = _Effort(4, 1, 1, (3.0, 6.0, 12.0), ITERATIONS, 1)


def starts(objective: Objective, samples: Indices, count: int, spread: float) -> Floats:
    """Shapes spread about their usual values, each with the time scale that suits the sample.

    A law with parts or a threshold gets none, as they could lead to a spike or switch its labels.
    """
    space = objective.space
    if space.law.structure.pieces:
        return np.zeros((len(samples), 0, space.size))
    points = np.zeros((len(samples), count, space.size))
    if space.n_scalars:
        points[..., : space.n_scalars] = spread * scattered(space.n_scalars, count)
    if not space.times:
        return points
    with np.errstate(all="ignore"):
        shapes = {**space.fixed, **space.values_at(points[0])}
        law = bind_at_unit_scale(NUMPY, space.law, shapes)
        log_time, log_odds = objective.levels[samples].T[:, :, None]
        law = law.stretched(log_time - law.log_quantile(law.among_failing(log_odds)))
        for position, value in space.time_values(law).items():
            placed = space.variables[position].coordinate(value)
            points[..., position] = np.where(np.isfinite(placed), placed, points[..., position])
    return points


def _screened(
    objective: Objective, samples: Indices, spread: float, tried: int, kept: int
) -> Floats:
    """The `kept` most promising of `tried` starts, for each sample."""
    points = starts(objective, samples, tried, spread)
    if kept < tried:
        values = objective.screen(points.reshape(-1, points.shape[-1]), np.repeat(samples, tried))
        order = np.argsort(values.reshape(-1, tried), axis=1, kind="stable")[:, :kept]
        points = np.take_along_axis(points, order[:, :, None], axis=1)
    return points


def _descend_from(
    objective: Objective, samples: Indices, points: Floats, iterations: int = ITERATIONS
) -> Runs:
    flat = points.reshape(-1, points.shape[-1])
    return descend(objective, flat, np.repeat(samples, points.shape[1]), iterations)


def _multistart(objective: Objective, thorough: bool, hint: Floats | None) -> Runs:
    space, samples = objective.space, np.arange(objective.n_samples)
    shapes = space.n_scalars - bool(space.times)
    effort = _THOROUGH if thorough else _QUICK
    tried = max(effort.screened_first * shapes, 1)
    kept = min(tried, shapes + effort.spare_first)
    first = _screened(objective, samples, _FIRST_SPREAD, tried, kept)
    if hint is not None:
        first[:, -1] = hint
    if thorough and space.n_scalars > FEW_VARIABLES:
        runs, doubtful = None, samples
    else:
        runs = _descend_from(objective, samples, first)
        best, ends = runs.best(), runs.value.reshape(len(samples), -1)
        agreed = (ends <= best.value[:, None] + SAME_OPTIMUM).all(axis=1)
        doubtful = samples[~(best.regular & agreed)]
        if not len(doubtful):
            return runs

    each = max(shapes, 1) * effort.wide
    tried = _SCREENED_PER_WIDE_START * each
    wide = [_screened(objective, doubtful, spread, tried, each) for spread in effort.wide_spreads]
    if runs is None:
        together = np.hstack([first, *wide])
        runs = _descend_from(objective, doubtful, together, _ITERATIONS_IN_ONE_BATCH)
    else:
        runs = runs + _descend_from(objective, doubtful, np.hstack(wide))
    unfinished = (best := runs.best())[~best.finished & np.isfinite(best.value)]
    if len(unfinished.value):
        runs = runs + _resumed(objective, unfinished, effort.further_iterations)
    return runs


def _resumed(objective: Objective, runs: Runs, iterations: int = ITERATIONS) -> Runs:
    """Continue the descents from where `runs` ended, keeping their recent history."""
    more = descend(objective, runs.point, runs.sample, iterations)
    short = np.abs(more.last_move).max(axis=1) < newton.DIRECTION_SPAN
    more.last_move[short] += runs.last_move[short]
    more.last_fall[short] += runs.last_fall[short]
    more.idle_distance += np.where(more.last_fall > _STILL_IDLE, 0.0, runs.idle_distance)
    return more


def _smooth_search(objective: Objective, thorough: bool, hint: Floats | None) -> Runs:
    if objective.space.law.structure.pieces:
        return piece_search(objective, thorough, hint)
    stand_in_rows = max(_STAND_IN_ROWS, _STAND_IN_ROWS_PER_COORDINATE * objective.space.size)
    if objective.width <= max(_MANY_ROWS, 2 * stand_in_rows):
        return _multistart(objective, thorough, hint)
    rough = _multistart(objective.thinned(stand_in_rows), thorough, hint)
    if objective.n_samples == 1:
        rough = rough.distinct()
        error = _STAND_IN_ERROR + _STAND_IN_ERROR_PER_ROW * objective.width
        close = rough.value <= rough.value[0] + error
        # The best, its closest rival, and the best regular optimum.
        keep = np.flatnonzero(close)[:2].tolist() + np.flatnonzero(rough.regular)[:1].tolist()
        rough = rough[sorted(set(keep))]
    runs = _resumed(objective, rough.best((_THOROUGH if thorough else _QUICK).from_stand_in))
    best = runs.best()
    # Thinned rows that lack some levels of a factor send their coefficients far astray.
    astray = ~best.regular & bool(objective.space.blocks)
    if len(lost := best.sample[astray | ~np.isfinite(best.value)]):
        fresh = _screened(objective, lost, _FIRST_SPREAD, _FRESH_TRIED, _FRESH_KEPT)
        runs = runs + _descend_from(objective, lost, fresh)
    return runs


def _kinked_search(objective: Objective, thorough: bool, hint: Floats | None) -> Runs:
    """Round the kinks off, then sharpen them in stages, and check the result by a local search."""
    assert objective.smoothed
    smoothed, size = objective.smoothed, objective.space.size
    rounded = _smooth_search(replace(objective, rows=smoothed(_ROUNDEST)), thorough, hint)
    rounded = rounded.distinct()[:_BASINS] if objective.n_samples == 1 else rounded.best()

    # Rounding hides nearby minima, so scatter new starts over about a standard error.
    curvature, axes = np.linalg.eigh(np.nan_to_num(rounded.hess, posinf=0, neginf=0))
    axes = axes / np.sqrt(np.maximum(curvature, _LEAST_BASIN_CURVATURE))[:, None, :]
    count = _THOROUGH.screened_first * size if thorough else size + 1
    count = count if objective.width <= _MANY_ROWS else 1
    moves = _BASIN_SPREAD * scattered(size, count) @ axes.swapaxes(1, 2)
    nearby_starts = rounded.point[:, None, :] + moves
    runs = rounded[np.repeat(np.arange(len(nearby_starts)), count)]
    runs.point = nearby_starts.reshape(-1, size)
    verified = np.full(runs.point.shape, np.inf)
    for width in _JUDGING_WIDTHS:
        runs = _resumed(replace(objective, rows=smoothed(width)), runs, _JUDGING_ITERATIONS)
        verified[runs.regular] = runs.point[runs.regular]
    # Sharp kinks can defeat the curvature test, so a regular minimum at a smoother stage counts.
    runs.regular = np.abs(runs.point - verified).max(axis=1) < _SAME_PLACE
    runs.value = objective(runs.point, runs.sample)
    runs = runs.distinct()[:_FINISHED_MINIMA] if objective.n_samples == 1 else runs.best()

    unsettled = np.flatnonzero(np.isfinite(runs.value))
    for iterations in _FINISHING_ITERATIONS:
        point, sample = runs.point[unsettled], runs.sample[unsettled]
        for width in _FINISHING_WIDTHS:
            sharp = replace(objective, rows=smoothed(width))
            found = descend(sharp, point, sample, iterations, radius=_FINISHING_RADIUS)
            runs.regular[unsettled] |= found.regular
            point = found.point
        runs.point[unsettled], runs.value[unsettled] = point, objective(point, sample)
        beaten = _is_beaten_nearby(objective, runs[unsettled])
        near = np.abs(point).max(axis=1) < FAR
        unsettled = unsettled[np.where(runs.regular[unsettled], beaten, near & ~found.finished)]
        if not len(unsettled):
            break
    runs.regular[unsettled] = False
    return runs


def _is_beaten_nearby(objective: Objective, runs: Runs) -> Flags:
    size = objective.space.size
    directions = scattered(size, _PROBES_PER_COORDINATE * size + 1)[1:]
    moves = np.vstack([radius * directions for radius in _PROBE_RADII])
    near = (runs.point[:, None, :] + moves).reshape(-1, size)
    nearby = objective(near, np.repeat(runs.sample, len(moves))).reshape(-1, len(moves))
    return nearby.min(axis=1) < runs.value - SAME_OPTIMUM * (1 + np.abs(runs.value))


def search(objective: Objective, thorough: bool = True, hint: Floats | None = None) -> Runs:
    """Every descent made on every sample.

    A search that is not `thorough` tries fewer starts, to be quick on many samples. Either widens
    on a sample whose first starts disagree or do not end at a regular minimum.
    """
    return (_kinked_search if objective.smoothed else _smooth_search)(objective, thorough, hint)
