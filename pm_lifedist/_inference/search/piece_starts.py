"""Starting points for a law made of pieces, each set to explain some of the failures."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._laws.law import Piece
from pm_lifedist._laws.likelihood.causes import failures_of
from pm_lifedist._model.space import Space
from pm_lifedist._model.thresholds import delayed_failures
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats, Indices
from pm_lifedist._numerics.optimize.scatter import scattered

# The gap from a threshold to the first failure, as a share of that time, in successive starts.
_GAPS = np.array([0.3, 0.03, 0.7, 0.1, 0.003, 0.95, 0.5, 0.01])
QUARTILES = np.array([0.25, 0.5, 0.75])
# A piece's shapes are the best of so many, within a factor of 20 of their usual values.
_SHAPES_TRIED, _SHAPE_SPREAD = 32, 3.0
# Tied times would give a piece no width in log time.
_LEAST_WIDTH = 0.05


def _windows(pieces: int, count: int) -> Floats:
    """By start and piece, the two quantiles of the failures between which the piece starts.

    Two starts in three divide the failures among the pieces. In the third, one has a narrow
    window and the others divide them all, as when one batch lies inside the spread of another.
    """
    uniform = (scattered(2 * pieces + 1, count) + 1) / 2
    # Small groups at either end are common, and need a cut close by.
    cuts = 0.02 + 0.96 * np.sin(np.pi / 2 * uniform[:, : pieces - 1]) ** 2
    cuts[0] = np.arange(1, pieces) / pieces

    def divided(cuts: Floats) -> Floats:
        edges = np.pad(np.sort(cuts), ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
        return np.stack([edges[:, :-1], edges[:, 1:]], axis=-1)

    windows = divided(cuts)
    if pieces > 1:
        width = 0.08 + 0.5 * uniform[:, -2] ** 2
        narrow = ((1 - width) * uniform[:, -1])[:, None] + width[:, None] * np.array([0, 1])
        windows[2::3] = np.concatenate([divided(cuts[:, 1:]), narrow[:, None]], axis=1)[2::3]
    turn = np.argsort(uniform[:, pieces - 1 : 2 * pieces - 1], kind="stable")
    return np.take_along_axis(windows, turn[:, :, None], axis=1)


def _times_at(time: Floats, count: Indices, rows: Flags, shares: Floats) -> Floats:
    order = np.flatnonzero(rows)[np.argsort(time[rows], kind="stable")]
    reached = (np.cumsum(count[order]) - count[order] / 2) / count[order].sum()
    return np.exp(np.interp(shares, reached, np.log(time[order])))


def _time_slopes(
    space: Space, data: Lifetimes, log_time: Floats, rows: Flags
) -> tuple[Floats, Floats]:
    """Coordinates with least-squares slopes on the whole time scale, and each row's log factor."""
    point, offset = np.zeros(space.size), np.zeros(len(data))
    for regression in (r for r in space.predictor.regressions if r.on_time and r.names):
        matrix = regression.standardised
        root = np.sqrt(data.count[rows])
        terms = np.column_stack([np.ones(len(data)), matrix])[rows] * root[:, None]
        centred = log_time[rows] - np.average(log_time[rows], weights=data.count[rows])
        slopes = np.linalg.lstsq(terms, centred * root, rcond=1e-6)[0][1:]
        point[space.blocks[regression.parameter]] = slopes
        offset = matrix @ slopes
    return point, offset


def _targets(
    space: Space, data: Lifetimes, windows: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """What the starts for one sample aim at.

    Returns the points, with only their thresholds and slopes set. Then, by start and piece: its
    share of the units, the log quartiles of its failure times less its thresholds, and the log
    odds of failure at those quartiles.
    """
    law, count, pieces = space.law, len(windows), space.law.structure.pieces
    failed = np.isfinite(data.upper) & (data.count > 0)
    share_failed = max(data.n_failures, 0.5) / data.n_units
    time = np.maximum(np.where(failed, (data.lower + data.upper) / 2, data.lower), 1e-300)
    rows = failed if failed.any() else data.count > 0
    point, offset = _time_slopes(space, data, np.log(time), rows)
    time, points = time * np.exp(-offset), np.tile(point, (count, 1))

    windows, own_rows = windows.copy(), []
    for j, piece in enumerate(pieces):
        known = failures_of(law, data, piece.path[:1]) if space.causes else np.zeros(1, dtype=bool)
        own_rows.append(known if known.any() else rows)
        if known.any() and len(piece.path) == 1:
            windows[:, j] = 0, 1
    begin, width = windows[..., 0], np.diff(windows)[..., 0]
    shares = begin[..., None] + width[..., None] * np.append(0, QUARTILES)
    by_piece = [_times_at(time, data.count, own, shares[:, j]) for j, own in enumerate(own_rows)]
    times = np.stack(by_piece, axis=1)

    for turn, name in enumerate(law.structure.thresholds):
        delayed = [j for j, piece in enumerate(pieces) if name in piece.thresholds]
        value = np.full(count, space.fixed.get(name, 0.0))
        if name not in space.fixed:
            first = time[delayed_failures(law, data, name)].min(initial=np.inf)
            room = np.minimum(times[:, delayed, 0].min(axis=1), first)
            value = room * (1 - _GAPS[np.arange(count) // (1 + 2 * turn) % len(_GAPS)])
            position = space.position_of(name)
            points[:, position] = space.variables[position].coordinate(value)
        undelayed = times[:, delayed] - value[:, None, None]
        times[:, delayed] = np.maximum(undelayed, 1e-6 * times[:, delayed])

    own_share = np.array([data.count[r].sum() for r in own_rows]) / data.count[rows].sum()
    overlap = np.maximum((own_share * width).sum(axis=1, keepdims=True), 1)
    failing = share_failed * own_share * width / overlap
    # The survivors of a mixture go to the component that fails last.
    is_last = np.arange(len(pieces)) == times[..., 2].argmax(axis=1)[:, None]
    units = failing + is_last * (1 - share_failed)
    competes = np.array([piece.competes for piece in pieces])
    reached = failing / np.where(competes, np.maximum(1 - share_failed * begin, failing), units)
    return points, units, np.log(times[..., 1:]), logit(reached[..., None] * QUARTILES)


def _place(space: Space, piece: Piece, points: Floats, log_times: Floats, log_odds: Floats) -> None:
    """Give a piece the shapes and time scale that best pass through three points of its CDF."""
    own = [space.position_of(p.name) for p in piece.law.parameters if p.name not in space.fixed]
    times = [i for i in own if i in space.times]
    shapes = [i for i in own if i not in times]
    tried = np.zeros((_SHAPES_TRIED if shapes else 1, 1, space.size))
    if shapes:
        tried[:, 0, shapes] = _SHAPE_SPREAD * scattered(len(shapes), _SHAPES_TRIED)
    whole = space.bind(NUMPY, space.values_at(tried))
    law = bind_at_unit_scale(NUMPY, piece.law, whole.values)
    law = law if times else law.with_values(whole.values)
    # By row, shapes tried and quartile.
    found = law.log_quantile(law.among_failing(log_odds[:, None, :])) + whole.log_limit
    found = np.broadcast_to(found, (len(points), len(tried), len(QUARTILES)))
    width = np.maximum(log_times[:, 2:] - log_times[:, :1], _LEAST_WIDTH)
    shift = log_times[:, 1:2] - found[..., 1]
    unusual = 0.02 * (tried[:, 0] ** 2).sum(axis=1)
    miss = np.log((found[..., 2] - found[..., 0]) / width) ** 2 + unusual
    miss = miss if times else miss + (shift / width) ** 2
    best = np.nan_to_num(miss, nan=np.inf).argmin(axis=1)
    points[:, shapes] = tried[best, 0][:, shapes]
    for position in times:
        log_scale = shift[np.arange(len(points)), best]
        placed = space.bind(NUMPY, space.values_at(points))
        placed = placed.with_values({space.times[position].name: log_scale})
        coordinate = space.variables[position].coordinate(space.time_values(placed)[position])
        points[:, position] = coordinate


def piece_starts(space: Space, samples: Sequence[Lifetimes], count: int) -> Floats:
    """`count` starts for each sample."""
    pieces, splits = space.law.structure.pieces, space.law.structure.splits
    windows = _windows(len(pieces), count)
    with np.errstate(all="ignore"):
        each = zip(*(_targets(space, data, windows) for data in samples), strict=True)
        points, units, log_times, log_odds = map(np.concatenate, each)
        points = np.nan_to_num(points, posinf=0, neginf=0)
        for j, piece in enumerate(pieces):
            _place(space, piece, points, log_times[:, j], log_odds[:, j])
        for split in (split for split in splits if split.weights):
            weights = [
                sum(units[:, j] for j, piece in enumerate(pieces) if part.holds(piece))
                for part in split.parts
            ]
            points = space.with_weights(points, split, np.column_stack(weights))
    return np.nan_to_num(points, posinf=0, neginf=0).reshape(len(samples), count, space.size)
