"""A law at fixed parameters, with its properties."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._errors import LifedistError, ModelError
from pm_lifedist._families import integrals, maps
from pm_lifedist._families.chain import BoundChain
from pm_lifedist._families.family import Family
from pm_lifedist._numerics.namespace import NUMPY, Array
from pm_lifedist._numerics.probability import Probability

_P = ParamSpec("_P")


def _numeric(method: Callable[_P, Array]) -> Callable[_P, Array]:
    """Return scalars as scalars, and let a tail overflow to its infinite limit quietly."""

    @functools.wraps(method)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Array:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore", under="ignore"):
            return np.asarray(method(*args, **kwargs))[()]

    return wrapper


def _times(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise LifedistError("an argument is NaN; remove it or give a number")
    return array


def _within(name: str, values: ArrayLike, lower: float, upper: float) -> Array:
    array = np.asarray(values, dtype=float)
    outside = ~((array >= lower) & (array <= upper))
    if outside.any():
        raise LifedistError(f"{name} must be from {lower:g} to {upper:g}, not {array[outside][0]}")
    return array


def _log_odds(probability: ArrayLike) -> Array:
    p = _within("a probability", probability, 0, 1)
    return np.log(p) - np.log1p(-p)


def _log_power(law: BoundChain, z: Array, order: Array, log_cap: Array) -> Array:
    return np.where(order == 0, 0.0, order * np.minimum(law.log_quantile(z), log_cap))


def _log_distance(law: BoundChain, z: Array, order: Array, centre: Array) -> Array:
    log_time, log_centre = law.log_quantile(z), np.log(centre)
    log_gap = np.maximum(log_time, log_centre) + np.log(-np.expm1(-np.abs(log_time - log_centre)))
    return np.where(order == 0, 0.0, order * log_gap)


class FrozenLaw:
    """A lifetime law at fixed parameters, made by `Family.freeze`.

    Methods that SciPy has take SciPy's names. All broadcast over their arguments and the
    parameters. A moment that does not exist is inf.

    Attributes:
        family: The family it belongs to.
        params: The parameters by name.
    """

    def __init__(self, family: Family, params: Mapping[str, Array], log_scale: Array = None):
        self.family = family
        self.params = {name: np.asarray(value)[()] for name, value in params.items()}
        try:
            self._shape = np.broadcast_shapes(*map(np.shape, params.values()), np.shape(log_scale))
        except ValueError:
            shapes = {name: np.shape(value) for name, value in params.items()}
            raise ModelError(f"the parameters' shapes do not broadcast: {shapes}") from None
        self._law = BoundChain(NUMPY, family._chain, self.params, log_scale)

    def __repr__(self) -> str:
        values = (
            f"{k}={np.array2string(np.asarray(v), precision=6)}" for k, v in self.params.items()
        )
        return f"{self.family.label}({', '.join(values)})"

    def support(self) -> tuple[float, Array]:
        """The ends of the support."""
        return 0.0, self._law.upper

    # The distribution, pointwise.

    def _per_time(
        self, x: ArrayLike, quantity: Callable[[Probability], Array], above: float
    ) -> Array:
        """A log density or hazard, taking its limit at time 0."""
        time = _times(x)
        value = self._law.evaluate(time, quantity, -np.inf, above, per_time=True)
        if not (time == 0).any():
            return value
        near, nearer = (quantity(self._law.at_scaled(np.float64(t))) - t for t in (-350, -700))
        limit = np.where(nearer > near, np.inf, -np.inf)
        limit = np.where(np.abs(nearer - near) < 1e-9, nearer - self._law.log_scale, limit)
        return np.where(time == 0, limit, value)

    @_numeric
    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the density."""
        return self._per_time(x, lambda p: p.log_density, -np.inf)

    def _log_tail(
        self, x: ArrayLike, tail: Callable[[Any], Array], value: Callable[..., Array]
    ) -> Array:
        time = _times(x)
        if self.family._chain.has_cure:
            return np.where(time >= self._law.upper, tail(self._law.at_infinity()), value(time))
        return value(time)

    @_numeric
    def logcdf(self, x: ArrayLike) -> Array:
        """The log of the probability of failing by `x`."""
        return self._log_tail(x, lambda p: p.log_cdf, self._law.logcdf)

    @_numeric
    def logsf(self, x: ArrayLike) -> Array:
        """The log of the reliability at `x`."""
        return self._log_tail(x, lambda p: p.log_sf, self._law.logsf)

    @_numeric
    def pdf(self, x: ArrayLike) -> Array:
        """The density."""
        return np.exp(self.logpdf(x))

    @_numeric
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of failing by `x`."""
        return np.exp(self.logcdf(x))

    @_numeric
    def sf(self, x: ArrayLike) -> Array:
        """The reliability: the probability of surviving past `x`."""
        return np.exp(self.logsf(x))

    @_numeric
    def hazard(self, x: ArrayLike) -> Array:
        """The failure rate, f / S. It is NaN from the upper end of the support on."""
        return np.exp(self._per_time(x, lambda p: p.log_hazard, np.nan))

    @_numeric
    def reversed_hazard(self, x: ArrayLike) -> Array:
        """f / F."""
        return np.exp(self._per_time(x, lambda p: p.mirrored().log_hazard, -np.inf))

    @_numeric
    def cumulative_hazard(self, x: ArrayLike) -> Array:
        """-log S."""
        return 0.0 - self.logsf(x)

    @_numeric
    def odds(self, x: ArrayLike) -> Array:
        """The odds of having failed, F / S."""
        return np.exp(self.logcdf(x) - self.logsf(x))

    @_numeric
    def conditional_reliability(self, duration: ArrayLike, age: ArrayLike) -> Array:
        """The probability that a unit of `age` survives a further `duration`."""
        end = _times(age) + _within("duration", duration, 0, np.inf)
        return np.exp(self.logsf(end) - self.logsf(age))

    # Quantiles and draws.

    @_numeric
    def ppf(self, q: ArrayLike) -> Array:
        """The time by which the share `q` has failed."""
        return self._law.quantile(_log_odds(q))

    @_numeric
    def isf(self, q: ArrayLike) -> Array:
        """The time that the share `q` survives."""
        return self._law.quantile(-_log_odds(q))

    @_numeric
    def quantile_density(self, q: ArrayLike) -> Array:
        """The derivative of `ppf`."""
        return np.exp(-self.logpdf(self.ppf(q)))

    def b_life(self, percent: ArrayLike) -> Array:
        """The time by which `percent` per cent have failed: `b_life(10)` is B10."""
        return self.ppf(_within("percent", percent, 0, 100) / 100)

    def median(self) -> Array:
        """The median life."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """The central range that holds the share `confidence` of lifetimes."""
        tail = (1 - _within("confidence", confidence, 0, 1)) / 2
        return self.ppf(tail), self.isf(tail)

    @_numeric
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Draw lifetimes through the quantile function."""
        generator = np.random.default_rng(random_state)
        return self._law.draw(generator.random(self._shape if size is None else size))

    @_numeric
    def bowley_skewness(self) -> Array:
        """The skewness of the quartiles."""
        low, middle, high = (self.ppf(j / 4) for j in (1, 2, 3))
        return (high - 2 * middle + low) / (high - low)

    @_numeric
    def moors_kurtosis(self) -> Array:
        """The kurtosis of the octiles."""
        e = {j: self.ppf(j / 8) for j in range(1, 8)}
        return (e[7] - e[5] + e[3] - e[1]) / (e[6] - e[2])

    def order_statistic(self, rank: int, size: int) -> FrozenLaw:
        """The law of the `rank`-th failure among `size` independent units."""
        if not (rank == int(rank) and size == int(size) and 1 <= rank <= size):
            raise LifedistError(f"rank and size must be whole, 1 <= rank <= size: {rank}, {size}")
        chain, step = self.family._chain, maps.beta(float(rank), float(size - rank + 1))
        label = f"failure {rank} of {size} from {self.family.label}"
        ordered = Family(label, replace(chain, generators=(*chain.generators, step)))
        return FrozenLaw(ordered, self.params, self._law.log_scale)

    # Expectations.

    def _log_moment(self, order: Array, upper: Array = np.inf, log_cap: Array = np.inf) -> Array:
        return integrals.expectation(self._law, _log_power, order, log_cap, upper=upper)

    def _log_distances(self, order: Array, centre: Array) -> list[Array]:
        """log E |T - centre|^order over the times below a finite centre, and over those above."""
        split = self._law.log_odds(centre)
        return [
            integrals.expectation(self._law, _log_distance, order, centre, lower=low, upper=high)
            for low, high in ((-np.inf, split), (split, np.inf))
        ]

    @_numeric
    def moment(self, order: ArrayLike) -> Array:
        """E T^order, for any real order."""
        return np.exp(self._log_moment(_times(order)))

    def mean(self) -> Array:
        """The mean life."""
        return self.moment(1)

    def _relative_moment(self, order: Array, mean: Array) -> Array:
        """E (T / mean - 1)^order, which stays in range whatever the time unit."""
        centre = np.where(np.isfinite(mean), mean, 1.0)
        below, above = (
            np.exp(d - order * np.log(centre)) for d in self._log_distances(order, centre)
        )
        return np.where(np.isfinite(mean), above + (-1.0) ** order * below, np.inf)

    @_numeric
    def central_moment(self, order: ArrayLike) -> Array:
        """E (T - mean)^order, for a whole order."""
        whole, mean = _within("order", order, 0, np.inf), self.mean()
        if (whole % 1).any():
            raise LifedistError(f"a central moment needs a whole order, not {order!r}")
        return self._relative_moment(whole, mean) * mean**whole

    def var(self) -> Array:
        """The variance."""
        return self.central_moment(2)

    def std(self) -> Array:
        """The standard deviation."""
        return np.sqrt(self.var())

    def _standardised(self, order: float) -> Array:
        mean = self.mean()
        moment = self._relative_moment(order, mean)
        return np.where(
            np.isinf(moment), np.inf, moment / self._relative_moment(2.0, mean) ** (order / 2)
        )

    @_numeric
    def skewness(self) -> Array:
        """The third standardised moment."""
        return self._standardised(3.0)

    @_numeric
    def kurtosis(self) -> Array:
        """The fourth standardised moment, which is 3 for a normal law."""
        return self._standardised(4.0)

    def stats(self, moments: str = "mv") -> Any:
        """The mean, variance, skewness and excess kurtosis named by letters, as in SciPy."""
        methods = {
            "m": self.mean,
            "v": self.var,
            "s": self.skewness,
            "k": lambda: self.kurtosis() - 3,
        }
        if not moments or set(moments) - set(methods):
            raise LifedistError(f"moments must be made of the letters m, v, s, k, not {moments!r}")
        values = tuple(method() for letter, method in methods.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    @_numeric
    def incomplete_moment(self, order: ArrayLike, x: ArrayLike) -> Array:
        """The integral of t^order f(t) from 0 to `x`."""
        time = _within("x", x, 0, np.inf)
        return np.exp(self._log_moment(_times(order), self._law.log_odds(time), np.log(time)))

    @_numeric
    def restricted_mean(self, horizon: ArrayLike) -> Array:
        """The mean time in service up to `horizon`, E min(T, horizon)."""
        time = _within("horizon", horizon, 0, np.inf)
        survivors = np.where(np.isinf(time), 0.0, time * self.sf(time))
        return self.incomplete_moment(1, time) + survivors

    @_numeric
    def mean_residual_life(self, age: ArrayLike) -> Array:
        """The mean remaining life of a unit that has reached `age`."""
        time = _within("age", age, 0, np.inf)
        split = self._law.log_odds(time)
        log_rest = integrals.expectation(self._law, _log_distance, 1.0, time, lower=split)
        return np.where(time >= self._law.upper, 0.0, np.exp(log_rest - self.logsf(time)))

    @_numeric
    def mean_deviation(self, about: Literal["mean", "median"] = "mean") -> Array:
        """The mean absolute distance from the mean or the median."""
        if about not in ("mean", "median"):
            raise LifedistError(f"about must be 'mean' or 'median', not {about!r}")
        centre = self.mean() if about == "mean" else self.median()
        finite = np.isfinite(centre)
        total = np.exp(np.logaddexp(*self._log_distances(1.0, np.where(finite, centre, 1.0))))
        return np.where(finite, total, np.inf)

    @_numeric
    def lorenz(self, q: ArrayLike) -> Array:
        """The share of all life that is lived by the first share `q` to fail."""
        log_mean = self._log_moment(1.0)
        if np.isinf(log_mean).any():
            raise ModelError(f"{self!r} has an infinite mean, so it has no Lorenz curve")
        return np.exp(self._log_moment(1.0, _log_odds(q)) - log_mean)

    @_numeric
    def bonferroni(self, q: ArrayLike) -> Array:
        """The Lorenz curve divided by `q`."""
        return np.where(np.equal(q, 0), 0.0, self.lorenz(q) / np.asarray(q))

    @_numeric
    def mgf(self, t: ArrayLike) -> Array:
        """The moment-generating function, E exp(t T)."""

        def exponent(law: BoundChain, z: Array, t: Array) -> Array:
            return np.where(t == 0, 0.0, t * np.exp(law.log_quantile(z)))

        rate = _times(t)
        end = np.where(rate < 0, self._law.at_infinity().log_odds, np.inf)
        return np.exp(integrals.expectation(self._law, exponent, rate, upper=end))

    @_numeric
    def factorial_mgf(self, t: ArrayLike) -> Array:
        """The factorial moment-generating function, E (1 + t)^T."""
        return self.mgf(np.log1p(_within("t", t, -1, np.inf)))

    @_numeric
    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function, E exp(i t T)."""
        self._require_finite_life("characteristic function")

        def one(frequency: float, log_scale: float, *values: float) -> complex:
            params = dict(zip(self.params, values, strict=True))
            law = BoundChain(NUMPY, self._law.chain, params, log_scale)
            return integrals.characteristic(law, frequency)

        return np.vectorize(one, [complex])(_times(t), self._law.log_scale, *self.params.values())

    @_numeric
    def entropy(self) -> Array:
        """The Shannon entropy, in nats."""
        self._require_finite_life("entropy")
        return -integrals.expectation(self._law, BoundChain.logpdf_at_quantile, log=False)

    @_numeric
    def renyi_entropy(self, order: ArrayLike) -> Array:
        """The Rényi entropy, in nats. Order 1 is Shannon's."""
        self._require_finite_life("entropy")
        excess = _within("order", order, 0, 1e300) - 1

        def log_power(law: BoundChain, z: Array, excess: Array) -> Array:
            return excess * law.logpdf_at_quantile(z)

        value = -integrals.expectation(self._law, log_power, excess) / excess
        return np.where(excess == 0, self.entropy(), value) if (excess == 0).any() else value

    def _require_finite_life(self, quantity: str) -> None:
        if self.family._chain.has_cure and np.any(self.sf(np.inf) > 0):
            raise ModelError(f"some units of {self!r} never fail, so it has no {quantity}")


@_numeric
def stress_strength(*, stress: FrozenLaw, strength: FrozenLaw) -> Array:
    """Return the probability that the strength exceeds an independent stress."""
    held, names = strength._law, list(strength.params)

    def log_survives(law: BoundChain, z: Array, log_scale: Array, *values: Array) -> Array:
        other = BoundChain(NUMPY, held.chain, dict(zip(names, values, strict=True)), log_scale)
        log_ratio = np.minimum(law.log_quantile(z) - log_scale, 1e300)
        if other.chain.is_bounded:
            log_ratio = np.minimum(log_ratio, -1e-300)
        return other.at_scaled(log_ratio, density=False).log_sf

    # Stop where the strength's support ends or the stress turns infinite: there is a kink.
    end = np.minimum(
        stress._law.log_odds(np.asarray(held.upper)), stress._law.at_infinity().log_odds
    )
    arguments = (held.log_scale, *held.params.values())
    total = np.exp(integrals.expectation(stress._law, log_survives, *arguments, upper=end))
    if held.chain.is_bounded:
        total = total + strength.sf(np.inf) * (stress.sf(held.upper) - stress.sf(np.inf))
    return np.minimum(total, 1.0)
