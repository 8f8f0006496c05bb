"""A fit's confidence bounds by each method, and when each should be doubted."""

from functools import partial

import numpy as np
from scipy.special import ndtri

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.bounds.calibration import calibrated_quantiles
from pm_lifedist._inference.bounds.signed_root import is_one_sided, lacks_profile, profiles_of
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.point.user_estimate import AnyEstimate, UserEstimate, of_family
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.bound_options import BoundMethod, BoundOptions
from pm_lifedist._predict.quantities import Quantity

# With 50 complete failures a Wald bound still misses about twice as often as it says.
_FEW, _FEW_PER_PARAMETER = 40, 10


def bounds(fit: AnyEstimate, quantity: Quantity, request: BoundOptions) -> Floats:
    """A row of (estimate, lower, upper) for each result, before `Quantity.shown` converts it."""
    if request.method in (None, "wald") or not of_family(fit).space.size:
        return request.from_central(partial(_wald, fit, quantity), quantity.measures)
    fit = of_family(fit)
    profiles, areas = profiles_of(fit, quantity), request.areas(quantity.measures)
    if request.method == "calibrated":
        ends = calibrated_quantiles(fit, profiles, areas, request.seed)
    else:
        [ends] = profiles.quantiles(areas)
    if (endless := (ends[:, 0] == np.inf)).any():
        ends[endless, 0] = _lower_if_all_fail(fit, quantity, areas[:, 0])[endless]
    # Without a maximum, the estimate is only where the search stopped.
    estimates = fit.value_of(quantity) if fit.has_maximum else np.full(len(ends), np.nan)
    return np.column_stack([estimates, ends])


def _wald(fit: AnyEstimate, quantity: Quantity, level: float) -> Floats:
    """Wald bounds, which are NaN where the fit has no standard errors."""
    fit.require_success()
    if nearby := fit.linearised(quantity):
        return nearby.intervals(level)[0]
    return fit.value_of(quantity)[:, None] * np.array([1, np.nan, np.nan])


def _lower_if_all_fail(fit: Estimate, quantity: Quantity, areas: Floats) -> Floats:
    """Lower bounds from the fit with a cured share of 0, the only one whose mean is finite."""
    law, ends = fit.space.law, np.full(len(areas), np.inf)
    shares = {p.name: 0.0 for p in law.parameters if p.domain == "share"}
    space = fit.space.holding({name: 0.0 for name in shares if name in fit.space.names})
    is_regressed = shares.keys() & space.predictor.formulas
    if not law.is_defective or not 0 < space.size < fit.space.size or is_regressed:
        return ends
    edge = estimate(space, fit.data, METHODS["mle"])
    spare = ndtri(areas) ** 2 - 2 * max(fit.loglik - edge.loglik, 0)
    if lacks_profile(edge) or not (spare > 0).any():
        return ends
    roots = -np.sqrt(np.maximum(spare, 0))
    found = profiles_of(edge, quantity).values_with(roots[:, None])[0, :, 0]
    return np.where(spare > 0, found, ends)


def few_failures(data: Lifetimes, parameters: int) -> str:
    """Text such as "3 failures" if they are too few for Wald bounds to cover, and else empty."""
    if data.n_failures >= max(_FEW, _FEW_PER_PARAMETER * parameters):
        return ""
    return f"{data.n_failures} failure{'s' * (data.n_failures != 1)}"


def why_prefer_posterior(fit: AnyEstimate) -> str:
    """Why a fit's Wald bounds are worse than the posterior's. Empty if there is no reason."""
    if not (estimated := int(np.isfinite(list(fit.errors.values())).sum())):
        return f"no Wald interval, as the fit's status is {fit.status}; use the posterior"
    few = "" if fit.draws.objection else few_failures(fit.draws.data, estimated)
    return few and f"with {few}, Wald bounds are too hopeful; prefer the posterior's"


def doubt_about(fit: AnyEstimate, method: BoundMethod | None) -> str:
    """What to warn of, if bounds by this method cannot be relied on for this fit."""
    if isinstance(fit, UserEstimate):
        return why_prefer_posterior(fit)
    if not fit.space.size:
        return ""
    if method in (None, "wald"):
        return _why_prefer_refits(fit)
    if is_one_sided(fit.data):
        if method == "calibrated":
            return ""
        lack = "no failures" if fit.data.n_failures == 0 else "no unit seen running"
        return f"with {lack} profile bounds are too hopeful; method='calibrated' gives exact ones"
    if fit.status != CONVERGED:
        return f"the fit's status is {fit.status}, so the bounds are only a guide"
    return ""


def _why_prefer_refits(fit: Estimate) -> str:
    better = "the posterior" if lacks_profile(fit) else "method='calibrated' or method='profile'"
    if fit.covariance is None:
        reason = f"{fit.method} has no standard errors"
        if fit.status != CONVERGED:
            reason = f"the fit's status is {fit.status}"
        if is_one_sided(fit.data) and fit.method == "mle":
            return f"no Wald interval, as {reason}; method='calibrated' gives an exact bound"
        return f"no Wald interval, as {reason}; use bootstrap() or {better}"
    few = few_failures(fit.data, fit.space.size)
    return few and f"with {few}, Wald bounds miss far more often than they say; use {better}"
