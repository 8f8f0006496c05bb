"""The elementary generators. Each maps a parent's CDF G to a new CDF F; Gb is 1 - G."""

from collections.abc import Callable

import numpy as np

from pm_lifedist._laws.kinds.steps import Map
from pm_lifedist._laws.law import Nesting
from pm_lifedist._numerics import special
from pm_lifedist._numerics.namespace import LOG_2, Array, Namespace
from pm_lifedist._numerics.probability import DensityFirst, Link, Probability


def _shift(
    key: str,
    source: Link,
    target: Link,
    amount: Callable[..., Array],
    neutral: Nesting | None = None,
) -> Map:
    """The generator with target(F) = source(G) + amount(xp, *arguments)."""

    def forward(p: Probability, *arguments: Array) -> Probability:
        p = p.on(source)
        return p.moved(target, p.value + amount(p.xp, *arguments))

    def inverse(p: Probability, *arguments: Array) -> Probability:
        p = p.on(target)
        return p.moved(source, p.value - amount(p.xp, *arguments))

    return Map(key, forward, inverse, neutral)


# F = G^b
power = _shift("power", Link.REVERSED, Link.REVERSED, lambda xp, b: -xp.log(b), Nesting.INSIDE)
# S = Gb^a
hazards = _shift("hazards", Link.CUMHAZARD, Link.CUMHAZARD, lambda xp, a: xp.log(a), Nesting.INSIDE)
# S = alpha Gb / (G + alpha Gb)
marshall_olkin = _shift(
    "marshall-olkin", Link.ODDS, Link.ODDS, lambda xp, alpha: -xp.log(alpha), Nesting.INSIDE
)
# F = G / (1 + Gb)
half_logistic_1 = _shift("half-logistic-1", Link.ODDS, Link.ODDS, lambda xp: -LOG_2)()
# S = Gb / (1 + G)
half_logistic_2 = _shift("half-logistic-2", Link.ODDS, Link.ODDS, lambda xp: LOG_2)()
# S = (1 - theta) Gb / (1 - theta Gb)
geometric = _shift(
    "geometric", Link.ODDS, Link.ODDS, lambda xp, theta: -xp.log1m(theta), Nesting.AT_EDGE
)
# S = exp(-lam G / Gb)
odds = _shift("odds", Link.ODDS, Link.CUMHAZARD, lambda xp, lam: xp.log(lam))
# F = exp(-lam Gb / G)
inverse_odds = _shift("inverse-odds", Link.ODDS, Link.REVERSED, lambda xp, lam: -xp.log(lam))


def _tilt(p: Probability, log_rate: Array) -> Probability:
    """F = (1 - exp(-rate G)) / (1 - exp(-rate)). Most power series are built on it."""
    xp, p = p.xp, p.on(Link.ODDS)
    log_lower = log_rate + p.log_cdf
    # Each is log(h / (1 - exp(-h))), for h = rate G, rate Gb and rate.
    lower, upper, whole = (
        xp.odds_from_cumhazard(log_h)[1] for log_h in (log_lower, log_rate + p.log_sf, log_rate)
    )
    return p.moved(Link.ODDS, p.value - lower + upper + xp.exp(log_lower), lower + upper - whole)


def _untilt(p: Probability, log_rate: Array) -> Probability:
    """The inverse of `_tilt`."""
    xp, p = p.xp, p.on(Link.ODDS)
    whole = xp.odds_from_cumhazard(log_rate)[1]
    rate, log_reach = xp.exp(log_rate), log_rate - whole
    log_lower, lower = xp.cumhazard_from_odds(log_reach - xp.logaddexp(-p.value, -rate))
    log_upper, upper = xp.cumhazard_from_odds(log_reach + (rate + p.log_sf))
    return p.moved(Link.ODDS, log_lower - log_upper, lower + upper + whole)


def _logarithmic_rate(xp: Namespace, theta: Array) -> Array:
    return xp.log(-xp.log1m(theta))


def _binomial(p: Probability, theta: Array, m: Array) -> Probability:
    log_rate = p.xp.log(p.xp.log1p(theta))
    return _tilt(_untilt(p, log_rate), log_rate + p.xp.log(m))


def _binomial_inverse(p: Probability, theta: Array, m: Array) -> Probability:
    log_rate = p.xp.log(p.xp.log1p(theta))
    return _tilt(_untilt(p, log_rate + p.xp.log(m)), log_rate)


poisson = Map(
    "poisson",
    lambda p, theta: _tilt(p, p.xp.log(theta)),
    lambda p, theta: _untilt(p, p.xp.log(theta)),
    Nesting.AT_EDGE,
)
logarithmic = Map(
    "logarithmic",
    lambda p, theta: _untilt(p.mirrored(), _logarithmic_rate(p.xp, theta)).mirrored(),
    lambda p, theta: _tilt(p.mirrored(), _logarithmic_rate(p.xp, theta)).mirrored(),
    Nesting.AT_EDGE,
)
binomial = Map("binomial", _binomial, _binomial_inverse, Nesting.AT_EDGE)
dus = Map(
    "dus",
    lambda p: _tilt(p.mirrored(), 0.0).mirrored(),
    lambda p: _untilt(p.mirrored(), 0.0).mirrored(),
)()


ONE = np.ones(())  # PyTensor takes a NumPy comparison, but not a Python one.


def log_blend(p: Probability, cdf_weight: Array, sf_weight: Array) -> Array:
    """log(cdf_weight G + sf_weight Gb), with a finite gradient when either weight is 0."""
    xp = p.xp
    by_cdf = (cdf_weight > 0) & ((p.log_odds >= 0) | (sf_weight <= 0))
    ratio = xp.exp(xp.minimum(xp.where(by_cdf, -p.log_odds, p.log_odds), 300.0))
    rest = xp.where(by_cdf, cdf_weight + sf_weight * ratio, sf_weight + cdf_weight * ratio)
    return xp.where(by_cdf, p.log_cdf, p.log_sf) + xp.log(rest)


def _transmute(p: Probability, t: Array) -> Probability:
    p = p.on(Link.ODDS)
    cdf_factor, sf_factor = log_blend(p, ONE, 1 + t), log_blend(p, 1 - t, ONE)
    log_derivative = log_blend(p, 1 - t, 1 + t) - cdf_factor - sf_factor
    return p.moved(Link.ODDS, p.value + cdf_factor - sf_factor, log_derivative)


def _transmute_inverse(p: Probability, t: Array) -> Probability:
    xp, p = p.xp, p.on(Link.ODDS)
    log_root = log_blend(p, (1 - t) * (1 - t), (1 + t) * (1 + t)) / 2

    def log_plus_root(term: Array) -> Array:
        return xp.where(term > 0, xp.log(xp.maximum(term + xp.exp(log_root), 1e-300)), log_root)

    return p.moved(Link.ODDS, p.value + log_plus_root(1 - t) - log_plus_root(1 + t))


transmute = Map("transmute", _transmute, _transmute_inverse, Nesting.INSIDE)


def _beta(p: Probability, a: Array, b: Array) -> Probability:
    """F is the regularised incomplete beta function of G."""
    xp, p = p.xp, p.on(Link.ODDS)
    if p.log_slope is None:
        return p.moved(Link.ODDS, special.logit_beta_odds(xp, p.value, a, b)[0])

    def odds_and_slope() -> tuple[Array, Array]:
        log_odds, log_derivative = special.logit_beta_odds(xp, p.value, a, b)
        return log_odds, p.log_slope + log_derivative

    log_density = p.log_slope + special.logit_beta_log_density(xp, p.value, a, b)
    return DensityFirst(xp, log_density, odds_and_slope)


beta = Map(
    "beta",
    _beta,
    lambda p, a, b: p.moved(Link.ODDS, special.logit_beta_quantile(p.xp, p.log_odds, a, b)),
)
