"""Weights for an average of laws, in which near-copies of one law share a single vote."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.weighted_draws import evenly_spaced

# Laws are compared at these shares failed, which span the lives that people ask for.
_SHARES = np.array([0.001, 0.01, 0.1, 0.5, 0.9])
# Laws whose log odds of failure differ by this much, in root mean square, are 1/e alike.
_NEAR = 0.5
# Beyond these log odds, two laws agree that failure is impossible or certain.
_MOST_LOG_ODDS = 15.0
_MOST_DRAWS, _MOST_CONDITIONS = 200, 20


def likeness(laws: Sequence[LawDraws]) -> Floats:
    """For each pair of laws, the similarity from 0 to 1 of their median log odds of failure.

    They are compared at quantiles of the first law.
    """
    conditions = np.hstack([draws.conditions for draws in laws])
    rows = np.unique(conditions, axis=0, return_index=True)[1]
    rows = rows[evenly_spaced(len(rows), _MOST_CONDITIONS)]
    bound = [draws.on_rows(rows, evenly_spaced(len(draws), _MOST_DRAWS)) for draws in laws]
    with np.errstate(all="ignore"):
        lives = bound[0].quantile(bound[0].among_failing(logit(_SHARES)[:, None, None]))
        times = np.median(lives, axis=1, keepdims=True)
        odds = [np.median(law.log_odds(times), axis=1) for law in bound]
    curves = np.clip(np.nan_to_num(np.broadcast_arrays(*odds)), -_MOST_LOG_ODDS, _MOST_LOG_ODDS)
    return np.exp(-(((curves[:, None] - curves) / _NEAR) ** 2).mean(axis=(2, 3)))


def diluted_weights(laws: Sequence[LawDraws], log_scores: ArrayLike) -> Floats:
    """Weights in proportion to exp(score), but near-copies share the weight of their best.

    Otherwise a tail would count for more because the list happens to hold it many times.
    """
    scores = np.nan_to_num(np.asarray(log_scores, dtype=float), nan=-np.inf)
    order = np.argsort(-scores, kind="stable")
    support = np.exp(np.maximum(scores[order] - scores.max(), -700))
    votes = likeness([laws[i] for i in order]) * support
    weights = np.empty(len(laws))
    weights[order] = support * (votes.max(axis=1) / votes.sum(axis=1))
    return weights / weights.sum()
