"""The normal, log-gamma and logit-beta laws, far into both tails.

Each `*_odds` function returns log(F / S) and the log of its derivative in the first argument.
"""

import math
from collections.abc import Callable, Sequence

from pm_lifedist._numerics.namespace import LARGEST_LOG, Array, Namespace

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2

# Past a log-density this low the library functions near underflow, and a short continued
# fraction is already exact.
_DEEP_TAIL = 500.0
# For p up to this, 1 - p loses at most two digits.
_NEARLY_ALL = 0.99

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
_EXP_REMAINDER = tuple(1 / math.factorial(n) for n in range(2, 11))
# The first two coefficient series of Temme's uniform expansion (NIST DLMF, section 8.12).
_TEMME_0 = (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515)
_TEMME_1 = (-1 / 540, -1 / 288, 1 / 378)


def _polynomial(coefficients: Sequence[float], x: Array) -> Array:
    total: Array = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _slope(xp: Namespace, log_density: Array, log_odds: Array) -> Array:
    """The log of the derivative of the log odds, which is f / (F S)."""
    return log_density + xp.softplus(log_odds) + xp.softplus(-log_odds)


def _from_tail(xp: Namespace, log_density: Array, log_ratio: Array) -> tuple[Array, Array]:
    """The log odds of a tail, and their log slope, from log(density / tail)."""
    log_tail = xp.minimum(log_density - log_ratio, -1e-300)
    log_rest = xp.log1mexp(log_tail)
    return log_tail - log_rest, log_ratio - log_rest


def _select(
    xp: Namespace, condition: Array, chosen: tuple[Array, Array], other: tuple[Array, Array]
) -> tuple[Array, Array]:
    return xp.where(condition, chosen[0], other[0]), xp.where(condition, chosen[1], other[1])


def _solve(
    xp: Namespace,
    odds: Callable[..., tuple[Array, Array]],
    start: Callable[..., Array],
    log_odds: Array,
    *shapes: Array,
) -> Array:
    """Invert `odds` by Newton steps, which also carry derivatives through the inverse."""
    if xp.plain is xp:
        root = xp.value(start(xp, log_odds, *shapes))
    else:
        root = _solve(xp.plain, odds, start, xp.value(log_odds), *map(xp.value, shapes))
    for _ in range(xp.newton_steps):
        reached, log_slope = odds(xp, root, *shapes)
        step = (reached - log_odds) * xp.exp(-log_slope)
        root = root - step
        if xp.plain is xp and not xp.possibly(xp.abs(step) > 1e-9 * (1 + xp.abs(root))):
            break
    return root


def normal_log_density(xp: Namespace, w: Array) -> Array:
    return -0.5 * w * w - _LOG_ROOT_2PI


def normal_odds(xp: Namespace, w: Array) -> tuple[Array, Array]:
    log_cdf, log_sf = xp.log_ndtr(w), xp.log_ndtr(-w)
    square = xp.maximum(w * w, 1e5)
    far_slope = xp.log(square) / 2 + 1 / square
    slope = xp.where(w * w > 1e5, far_slope, normal_log_density(xp, w) - log_cdf - log_sf)
    return log_cdf - log_sf, slope


def normal_quantile(xp: Namespace, log_odds: Array) -> Array:
    lower = xp.ndtri_exp(-xp.softplus(xp.abs(log_odds)))
    return xp.where(log_odds < 0, lower, -lower)


# The log-gamma variate is w = log(q^2 G) / q, where G is Gamma(1 / q^2). At q = 0 it is normal.


def _exp_remainder(xp: Namespace, y: Array) -> Array:
    """(exp(y) - 1 - y) / y^2."""
    small = xp.abs(y) < 0.1
    large = xp.where(small, 1.0, y)
    direct = (xp.expm1(xp.minimum(large, LARGEST_LOG - 50)) - large) / (large * large)
    return xp.where(small, _polynomial(_EXP_REMAINDER, xp.where(small, y, 0.0)), direct)


def _stirling_error(xp: Namespace, inverse_shape: Array) -> Array:
    large = inverse_shape < 1 / 15
    shape = 1 / xp.where(large, 1.0, inverse_shape)
    direct = xp.gammaln(shape) - (shape - 0.5) * xp.log(shape) + shape - _LOG_ROOT_2PI
    small = xp.where(large, inverse_shape, 0.0)
    return xp.where(large, small * _polynomial(_STIRLING, small * small), direct)


def log_gamma_log_density(xp: Namespace, w: Array, q: Array) -> Array:
    return -w * w * _exp_remainder(xp, q * w) - _stirling_error(xp, q * q) - _LOG_ROOT_2PI


def log_gamma_odds(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    return xp.compactly(_log_gamma_odds, w, q)


def gamma_odds(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    """`log_gamma_odds` for q > 0 alone, which makes a smaller graph."""

    def in_log_q(xp: Namespace, w: Array, log_q: Array) -> tuple[Array, Array]:
        q = xp.exp_with_log(log_q)
        log_odds, log_slope = _gamma_odds(xp, q * w, q)
        return log_odds, log_slope + log_q

    return xp.compactly(in_log_q, w, xp.log(q))


def _log_gamma_odds(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    nearly_normal = (xp.abs(q) < 0.02) & (xp.abs(q * w) < 0.3)
    size = xp.where(nearly_normal, 1.0, xp.abs(q))
    log_odds, log_slope = _gamma_odds(xp, xp.where(nearly_normal, 0.0, q * w), size)
    result = xp.where(q < 0, -log_odds, log_odds), log_slope + xp.log(size)
    if xp.possibly(nearly_normal):
        series = _temme_odds(xp, xp.where(nearly_normal, w, 0.0), xp.where(nearly_normal, q, 0.0))
        result = _select(xp, nearly_normal, series, result)
    return result


def _temme_odds(xp: Namespace, w: Array, q: Array) -> tuple[Array, Array]:
    deviate = w * xp.sqrt(2 * _exp_remainder(xp, q * w))
    eta = q * deviate
    correction = q * (_polynomial(_TEMME_0, eta) + q * q * _polynomial(_TEMME_1, eta))
    log_odds, log_slope = normal_odds(xp, deviate)
    slope = xp.exp(log_slope)
    cdf_change = xp.log1p(-correction * slope * xp.sigmoid(-log_odds))
    sf_change = xp.log1p(correction * slope * xp.sigmoid(log_odds))
    return (
        log_odds + cdf_change - sf_change,
        log_slope - cdf_change - sf_change - _stirling_error(xp, q * q),
    )


def _central_gamma_odds(xp: Namespace, y: Array, log_shape: Array) -> Array:
    shape, x = xp.exp(log_shape), xp.exp(log_shape + y)
    # Each tail is costly, so take one as the other's complement wherever that is accurate.
    lower = xp.gammainc(shape, xp.where(x < shape + 1, x, 0.0))
    by_upper = (x >= shape + 1) | (lower > _NEARLY_ALL)
    upper = xp.gammaincc(shape, xp.where(by_upper, x, 0.0))
    tail = xp.where(by_upper, upper, lower)
    log_odds = xp.log(tail) - xp.log1m(tail)
    return xp.where(by_upper, -log_odds, log_odds)


def _low_ratio(a: Array, x: Array) -> Array:
    """x f(x) / F(x) for Gamma(a), as a continued fraction that is exact deep in the lower tail."""
    fraction = a + 6
    for n in (3, 2, 1):
        fraction = a + (2 * n - 2) - (a + (n - 1)) * x / (a + (2 * n - 1) + n * x / fraction)
    return fraction


def _high_ratio(a: Array, excess: Array) -> Array:
    """x f(x) / S(x) for Gamma(a), deep in the upper tail, at x = a + excess."""
    fraction = excess + 7
    for n in (3, 2, 1):
        fraction = excess + (2 * n - 1) - n * (n - a) / fraction
    return fraction


def _gamma_odds(xp: Namespace, y: Array, q: Array) -> tuple[Array, Array]:
    """The log odds and log slope of y = log(G / a), where G is Gamma(a) and a = 1 / q^2."""
    a, log_a = 1 / (q * q), -2 * xp.log(q)
    log_density = log_gamma_log_density(xp, y / q, q) - xp.log(q)
    deep = log_density < -_DEEP_TAIL
    low, high = (deep & (y < 0)) | (y + log_a < -30), deep & (y > 0)
    central = xp.smooth(
        _central_gamma_odds, (xp.where(low | high, 0.0, y), log_a), (1 / xp.sqrt(1 + a), 1.0)
    )
    result = central, _slope(xp, log_density, central)
    if xp.possibly(low):
        x = a * xp.exp(xp.where(low, y, -50.0))
        result = _select(xp, low, _from_tail(xp, log_density, xp.log(_low_ratio(a, x))), result)
    if xp.possibly(high):
        excess = xp.where(high, a * xp.expm1(xp.minimum(y, LARGEST_LOG - 50)), a + _DEEP_TAIL)
        log_odds, log_slope = _from_tail(xp, log_density, xp.log(_high_ratio(a, excess)))
        result = _select(xp, high, (-log_odds, log_slope), result)
    return result


def log_gamma_tail(xp: Namespace, a: Array, x: Array, upper: bool) -> Array:
    """The log of either regularised incomplete gamma function, for x > 0, with no underflow."""
    log_density = a * xp.log(x) - x - xp.gammaln(a)
    deep = (log_density < -_DEEP_TAIL) & ((x > a) if upper else (x < a))
    central = (xp.gammaincc if upper else xp.gammainc)(a, xp.where(deep, a, x))
    if upper:
        ratio = _high_ratio(a, xp.where(deep, x - a, a + _DEEP_TAIL))
    else:
        ratio = _low_ratio(a, xp.where(deep, x, 0.0))
    return xp.where(deep, log_density - xp.log(ratio), xp.log(central))


def _log_gamma_start(xp: Namespace, log_odds: Array, q: Array) -> Array:
    deviate = normal_quantile(xp, log_odds)
    nearly_normal = (xp.abs(q) < 0.02) & (xp.abs(q * deviate) < 0.2)
    d = xp.where(nearly_normal, deviate, 0.0)
    cornish_fisher = d - q * (d * d + 2) / 6 + q * q * d * (d * d + 5) / 36
    q = xp.where(nearly_normal, 1.0, q)
    a, z = 1 / (q * q), xp.where(q < 0, -log_odds, log_odds)
    tail = xp.sigmoid(-xp.minimum(xp.abs(z), _DEEP_TAIL))
    x = xp.where(z < 0, xp.gammaincinv(a, tail), xp.gammainccinv(a, tail))
    x = xp.where(z > _DEEP_TAIL, x + (z - _DEEP_TAIL), x)
    from_power_law = (xp.gammaln(a + 1) - xp.softplus(-z)) / a
    log_x = xp.where(
        (from_power_law < -30) | (z < -_DEEP_TAIL), from_power_law, xp.log(xp.maximum(x, 1e-300))
    )
    return xp.where(nearly_normal, cornish_fisher, (log_x - xp.log(a)) / q)


def log_gamma_quantile(
    xp: Namespace, log_odds: Array, q: Array, odds: Callable[..., tuple[Array, Array]]
) -> Array:
    return _solve(xp, odds, _log_gamma_start, log_odds, q)


# The logit-beta variate is z = log(B / (1 - B)), where B is Beta(a, b).


def _log_beta(xp: Namespace, a: Array, b: Array) -> Array:
    """log B(a, b), without the cancellation of three log-gammas."""
    errors = (
        _stirling_error(xp, 1 / a) + _stirling_error(xp, 1 / b) - _stirling_error(xp, 1 / (a + b))
    )
    powers = (a - 0.5) * xp.log1p(b / a) + (b - 0.5) * xp.log1p(a / b)
    return _LOG_ROOT_2PI + errors - powers - xp.log(a + b) / 2


def logit_beta_log_density(xp: Namespace, z: Array, a: Array, b: Array) -> Array:
    return -a * xp.softplus(-z) - b * xp.softplus(z) - _log_beta(xp, a, b)


def _central_beta_odds(xp: Namespace, z: Array, log_a: Array, log_b: Array) -> Array:
    # Work from the end that z is nearer, where the variate keeps its digits.
    a, b = xp.exp(xp.where(z < 0, log_a, log_b)), xp.exp(xp.where(z < 0, log_b, log_a))
    near = xp.betainc(a, b, xp.sigmoid(-xp.abs(z)))
    by_near = near < _NEARLY_ALL
    beyond = xp.where(by_near, 0.0, xp.sigmoid(xp.abs(z)))
    far = xp.where(by_near, 1 - near, xp.betainc(b, a, beyond))
    log_odds = xp.log(near) - xp.log(far)
    return xp.where(z < 0, log_odds, -log_odds)


def logit_beta_odds(xp: Namespace, z: Array, a: Array, b: Array) -> tuple[Array, Array]:
    return xp.compactly(_logit_beta_odds, z, xp.log(a), xp.log(b))


def _logit_beta_odds(xp: Namespace, z: Array, log_a: Array, log_b: Array) -> tuple[Array, Array]:
    a, b, mode = xp.exp(log_a), xp.exp(log_b), log_a - log_b
    log_density = logit_beta_log_density(xp, z, a, b)
    near_an_end = xp.abs(z) > xp.log(100 * (a + b + 1))
    in_tail = near_an_end | (log_density < -_DEEP_TAIL)
    width = 1 / xp.sqrt(1 + a * b / (a + b))
    central = xp.smooth(
        _central_beta_odds, (xp.where(in_tail, mode, z), log_a, log_b), (width,) * 3
    )
    result = central, _slope(xp, log_density, central)
    if xp.possibly(in_tail):
        low = z < xp.where(near_an_end, 0.0, mode)
        p, total = xp.where(low, a, b), a + b
        x = xp.where(in_tail, xp.sigmoid(xp.where(low, z, -z)), 0.0)
        fraction: Array = 1.0
        for n in (2, 1, 0):
            even = (n + 1) * (total - p - (n + 1)) * x / ((p + (2 * n + 1)) * (p + (2 * n + 2)))
            odd = (p + n) * (total + n) * x / ((p + 2 * n) * (p + (2 * n + 1)))
            fraction = 1 - odd / (1 + even / fraction)
        log_odds, log_slope = _from_tail(xp, log_density, xp.log(p * fraction))
        result = _select(xp, in_tail, (xp.where(low, log_odds, -log_odds), log_slope), result)
    return result


def _logit_beta_start(xp: Namespace, log_odds: Array, a: Array, b: Array) -> Array:
    log_beta = _log_beta(xp, a, b)
    left = (log_beta + xp.log(a) - xp.softplus(-log_odds)) / a
    right = (log_beta + xp.log(b) - xp.softplus(log_odds)) / b
    low = log_odds < 0
    tail = xp.sigmoid(-xp.minimum(xp.abs(log_odds), _DEEP_TAIL))
    x = xp.betaincinv(xp.where(low, a, b), xp.where(low, b, a), tail)
    x = xp.where(x > 0, xp.clip(x, 1e-300, 1 - 1e-15), 1e-8)
    central = xp.log(x) - xp.log1m(x)
    return xp.where(
        left < -25, left, xp.where(right < -25, -right, xp.where(low, central, -central))
    )


def logit_beta_quantile(xp: Namespace, log_odds: Array, a: Array, b: Array) -> Array:
    return _solve(xp, logit_beta_odds, _logit_beta_start, log_odds, a, b)
