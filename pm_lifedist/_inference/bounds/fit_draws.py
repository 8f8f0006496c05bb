"""Draws that stand for a fit's uncertainty, for forecasts and for any function of its law."""

import numpy as np

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._data.clusters import clusters_of
from pm_lifedist._data.lifetimes import with_counts
from pm_lifedist._inference.bounds.bootstrap import refits
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.methods import ANY, METHODS
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.weighted_draws import WeightedDraws

_DRAWS, _FEWEST_DRAWS = 1000, 200
_MOST_ROWS, _ROWS_AT_ONCE = 2_000_000, 200_000
# With this many failures for each parameter, the normal approximation takes the place of refits.
_MANY_FAILURES = 200


def _reweighted(fit: Estimate, rng: np.random.Generator) -> Floats:
    """Refits with an exponential weight on each unit (Xu, Gotwalt, Hong, King and Meeker, 2020).

    Unlike resampling, that never loses the few failures, and a row's weight is one gamma variate.
    """
    data, space = fit.data, fit.space
    count = int(np.clip(_MOST_ROWS // len(data), _FEWEST_DRAWS, _DRAWS))
    hint, points = np.clip(fit.point, -space.reach, space.reach), []
    batches = min(count, 1 + count * len(data) // _ROWS_AT_ONCE)
    for batch in np.array_split(np.arange(count), batches):
        samples = [with_counts(data, w) for w in clusters_of(data).reweighted(len(batch), rng)]
        points.append(estimate_each(space, fit.method, samples, hint, fit.penalty)[0])
    return np.vstack(points)


def _points(fit: Estimate, rng: np.random.Generator) -> Floats:
    if not fit.space.size:
        return fit.point[None]
    if not fit.data.n_failures:
        raise ModelError("with no failures a fit cannot say how long lives are; use the posterior")
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the interval is only a guide", FitWarning)
    if fit.covariance is not None and fit.data.n_failures >= _MANY_FAILURES * fit.space.size:
        normal = rng.standard_normal((_DRAWS, fit.space.size))
        return fit.point + np.vstack([normal, -normal]) @ np.linalg.cholesky(fit.covariance).T
    fit.require_refitting()
    if METHODS[fit.method].takes == ANY:
        return _reweighted(fit, rng)
    return np.vstack([points for _, points, _ in refits(fit, _DRAWS, int(rng.integers(2**31)))])


def belief_about(fit: Estimate, rng: np.random.Generator) -> WeightedDraws:
    """The estimate, with draws from its sampling distribution."""
    fit.require_success()
    return fit.belief(_points(fit, rng))
