"""Recognising the spurious maxima of mixtures, competing modes and thresholds.

The likelihood has no bound where a piece sits on one failure or a threshold meets the first, and
has many small maxima on the way there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Piece
from pm_lifedist._laws.likelihood.causes import failures_of, possible_modes
from pm_lifedist._model.space import Space
from pm_lifedist._model.thresholds import delayed_failures
from pm_lifedist._numerics.namespace import NUMPY, Array, Flags, Floats

# A piece needs this many failures, and a narrow one more: a few fall close together by chance.
LEAST_FAILURES, _LEAST_FAILURES_IF_NARROW = 3, 8
# The log of the ratio of the quartiles of a Weibull law of shape 20.
_NARROW = 0.0786
# A descent that ends this close to a failure, as a share of its time, was stopped by it.
_AT_FAILURE = 1e-5


@dataclass(frozen=True)
class Flaws:
    """What is wrong with each of some points. Arrays are by piece or threshold, then by point.

    Attributes:
        failures: How many of the failures each piece accounts for.
        is_thin: Whether those are too few to support it.
        is_narrow: Whether it is far narrower than the data.
        stopped_at: The failure time that a threshold has run into, or NaN.
    """

    failures: Floats
    is_thin: Flags
    is_narrow: Flags
    stopped_at: Floats


def can_shrink(space: Space, data: Lifetimes, piece: Piece) -> bool:
    """Whether a piece can become a spike: it has a free shape, and no failure names it."""
    law, scales = space.law, [scale.name for scale in piece.law.time_scales]
    has_shape = any(p.name not in (*scales, *space.fixed) for p in piece.law.parameters)
    is_known = len(piece.path) == 1 and failures_of(law, data, piece.path).any()
    return bool(piece.path) and has_shape and not is_known


def _failures_by_piece(law: BoundLaw, data: Lifetimes, rows: Flags) -> Floats:
    structure = law.law.structure
    # The middle of an interval may lie before a threshold, where no piece has any density.
    at_end = data.event | bool(structure.thresholds)
    log_time = np.log(np.where(at_end, data.upper, (data.lower + data.upper) / 2))
    logs = law.law.log_piece_shares(NUMPY, law.values, log_time[rows] - law.log_limit)
    shares = np.exp(np.broadcast_arrays(*logs, np.zeros((1, rows.sum())))[:-1])
    if structure.modes:
        mode_of_piece = [structure.modes.index(piece.path[0]) for piece in structure.pieces]
        shares = shares * possible_modes(law.law, data)[mode_of_piece][:, None, rows]
    return np.nan_to_num(shares / shares.sum(axis=0)) @ data.count[rows]


def _log_width(law: BoundLaw, piece: Piece) -> Array:
    own = BoundLaw(NUMPY, piece.law, law.values)
    delay = sum(law.values[name] for name in piece.thresholds)
    low, high = (delay + own.quantile(own.among_failing(z)) for z in logit([0.25, 0.75]))
    return np.log(high / low)


def flaws(space: Space, data: Lifetimes, points: Floats, regular: Flags) -> Flaws:
    """`regular` says whether each point is a strict local maximum."""
    rows, whole = np.isfinite(data.upper) & (data.count > 0), space.law
    pieces, thresholds = whole.structure.pieces, whole.structure.thresholds
    size = (len(pieces), len(points))
    failures, is_narrow = np.zeros(size), np.zeros(size, dtype=bool)
    stopped_at = np.full((len(thresholds), len(points)), np.nan)
    if not rows.any():
        return Flaws(failures, is_narrow, is_narrow, stopped_at)
    values, time = space.values_at(points[:, None, :]), data.upper[rows]
    with np.errstate(all="ignore"):
        law = space.bind(NUMPY, values, space.predictor.designs(rows))
        failures[:] = _failures_by_piece(law, data, rows)
        count = data.count[rows]
        quartiles = np.quantile(np.log(time), [0.25, 0.75], weights=count, method="inverted_cdf")
        narrow = min(_NARROW, np.ptp(quartiles) / 2 or _NARROW)
        for j, piece in enumerate(pieces):
            widths = np.broadcast_to(_log_width(law, piece), (len(points), len(time)))
            is_narrow[j] = widths[:, 0] < narrow
        for j, name in enumerate(thresholds):
            if name in space.fixed:
                continue
            piece = next(piece for piece in pieces if name in piece.thresholds)
            delay = sum(law.values[n] for n in piece.thresholds[: piece.thresholds.index(name) + 1])
            can_stop = (data.event | delayed_failures(whole, data, name))[rows]
            gaps = np.where(can_stop, np.abs(1 - delay / time), np.inf)
            is_stopped = ~regular & (gaps.min(axis=1) < _AT_FAILURE)
            stopped_at[j] = np.where(is_stopped, time[gaps.argmin(axis=1)], np.nan)
    shrinks = np.array([can_shrink(space, data, piece) for piece in pieces])[:, None]
    is_narrow &= shrinks
    least_if_narrow = np.where(regular, _LEAST_FAILURES_IF_NARROW, np.inf)
    least = np.where(is_narrow, least_if_narrow, LEAST_FAILURES)
    # Three failures that are all but certainly a piece's own add up to a little under three.
    return Flaws(failures, shrinks & (failures < least - 0.01), is_narrow, stopped_at)
