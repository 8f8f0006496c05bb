"""The baseline laws, as functions of log time with a time scale of 1."""

from pm_lifedist._families.chain import Formula
from pm_lifedist._numerics import special
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import DensityFirst, Link, Probability


def _linear_on(link: Link, key: str) -> Formula:
    def forward(xp: Namespace, log_time: Array, power: Array) -> Probability:
        return Probability(xp, link, power * log_time, xp.log(power))

    def inverse(p: Probability, power: Array) -> Array:
        return p.on(link).value / power

    return Formula(key, forward, inverse)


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


unit_weibull = Formula("unit-weibull", _unit_weibull, _unit_weibull_inverse, with_slope=_unit_weibull_slope)
uniform = unit_weibull(1.0)


def _log_normal(xp: Namespace, log_time: Array, sigma: Array) -> Probability:
    w, log_sigma = log_time / sigma, xp.log(sigma)

    def odds_and_slope() -> tuple[Array, Array]:
        log_odds, log_slope = special.normal_odds(xp, w)
        return log_odds, log_slope - log_sigma

    return DensityFirst(xp, special.normal_log_density(w) - log_sigma, odds_and_slope)


log_normal = Formula(
    "log-normal", _log_normal, lambda p, sigma: sigma * special.normal_quantile(p.xp, p.log_odds)
)


def _generalized_gamma(xp: Namespace, log_time: Array, sigma: Array, q: Array) -> Probability:
    w, log_sigma = log_time / sigma, xp.log(sigma)

    def odds_and_slope() -> tuple[Array, Array]:
        log_odds, log_slope = special.log_gamma_odds(xp, w, q)
        return log_odds, log_slope - log_sigma

    return DensityFirst(xp, special.log_gamma_log_density(xp, w, q) - log_sigma, odds_and_slope)


def _generalized_gamma_inverse(p: Probability, sigma: Array, q: Array) -> Array:
    return sigma * special.log_gamma_quantile(p.xp, p.log_odds, q)


generalized_gamma = Formula("generalized-gamma", _generalized_gamma, _generalized_gamma_inverse)


def _gamma(xp: Namespace, log_time: Array, shape: Array) -> Probability:
    q = 1 / xp.sqrt(shape)
    return _generalized_gamma(xp, log_time - xp.log(shape), q, q)


def _gamma_inverse(p: Probability, shape: Array) -> Array:
    q = 1 / p.xp.sqrt(shape)
    return _generalized_gamma_inverse(p, q, q) + p.xp.log(shape)


gamma = Formula("gamma", _gamma, _gamma_inverse)
