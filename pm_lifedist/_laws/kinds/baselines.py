"""The baseline laws, as functions of log time with a time scale of 1."""

from collections.abc import Callable

from pm_lifedist._laws.kinds.steps import Map
from pm_lifedist._numerics import special
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import DensityFirst, Link, Probability


def _linear_on(link: Link, key: str) -> Map:
    def forward(xp: Namespace, log_time: Array, power: Array) -> Probability:
        return Probability(xp, link, power * log_time, xp.log(power))

    def inverse(p: Probability, power: Array) -> Array:
        return p.on(link).value / power

    return Map(key, forward, inverse)


weibull = _linear_on(Link.CUMHAZARD, "weibull")
log_logistic = _linear_on(Link.ODDS, "log-logistic")
frechet = _linear_on(Link.REVERSED, "frechet")


def _unit_weibull(xp: Namespace, log_time: Array, power: Array) -> Probability:
    return _unit_weibull_slope(Probability(xp, Link.REVERSED, -power * xp.log(-log_time)), power)


def _unit_weibull_slope(p: Probability, power: Array) -> Probability:
    value = p.on(Link.REVERSED).value
    return Probability(p.xp, Link.REVERSED, value, p.xp.log(power) + value / power)


def _unit_weibull_inverse(p: Probability, power: Array) -> Array:
    return -p.xp.exp(-p.on(Link.REVERSED).value / power)


unit_weibull = Map(
    "unit-weibull", _unit_weibull, _unit_weibull_inverse, with_slope=_unit_weibull_slope
)
uniform = unit_weibull(1.0)


def _location_scale(
    xp: Namespace,
    log_time: Array,
    sigma: Array,
    log_density: Callable[..., Array],
    odds: Callable[..., tuple[Array, Array]],
    *shapes: Array,
) -> Probability:
    """The law whose log time is `sigma` times a standard variate."""
    w, log_sigma = log_time / sigma, xp.log(sigma)

    def odds_and_slope() -> tuple[Array, Array]:
        log_odds, log_slope = odds(xp, w, *shapes)
        return log_odds, log_slope - log_sigma

    return DensityFirst(xp, log_density(xp, w, *shapes) - log_sigma, odds_and_slope)


log_normal = Map(
    "log-normal",
    lambda xp, t, sigma: _location_scale(
        xp, t, sigma, special.normal_log_density, special.normal_odds
    ),
    lambda p, sigma: sigma * special.normal_quantile(p.xp, p.log_odds),
)


def _generalized_gamma(xp: Namespace, log_time: Array, sigma: Array, q: Array) -> Probability:
    return _location_scale(
        xp, log_time, sigma, special.log_gamma_log_density, special.log_gamma_odds, q
    )


def _generalized_gamma_inverse(p: Probability, sigma: Array, q: Array) -> Array:
    return sigma * special.log_gamma_quantile(p.xp, p.log_odds, q, special.log_gamma_odds)


generalized_gamma = Map("generalized-gamma", _generalized_gamma, _generalized_gamma_inverse)


def _gamma(xp: Namespace, log_time: Array, shape: Array) -> Probability:
    q, centred = 1 / xp.sqrt(shape), log_time - xp.log(shape)
    return _location_scale(xp, centred, q, special.log_gamma_log_density, special.gamma_odds, q)


def _gamma_inverse(p: Probability, shape: Array) -> Array:
    xp, q = p.xp, 1 / p.xp.sqrt(shape)
    return q * special.log_gamma_quantile(xp, p.log_odds, q, special.gamma_odds) + xp.log(shape)


gamma = Map("gamma", _gamma, _gamma_inverse)
