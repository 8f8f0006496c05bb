"""The part of a frozen law that needs no integral: its functions, quantiles and draws."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._laws.evaluated_law import BoundLaw, bind
from pm_lifedist._laws.named import NamedLaw, law_of
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats
from pm_lifedist._numerics.probability import Probability, Tails

_P = ParamSpec("_P")
_Seed = int | np.random.Generator | np.random.SeedSequence | None


def numeric(method: Callable[_P, Array]) -> Callable[_P, Array]:
    """Return scalars as scalars, and let a tail overflow to its infinite limit quietly."""

    @functools.wraps(method)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> Array:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore", under="ignore"):
            return np.asarray(method(*args, **kwargs))[()]

    return wrapper


def numbers(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=float)
    if np.isnan(array).any():
        raise LifedistError("an argument is NaN; remove it or give a number")
    return array


def within(name: str, values: ArrayLike, lower: float, upper: float) -> Floats:
    array = np.asarray(values, dtype=float)
    outside = ~((array >= lower) & (array <= upper))
    if outside.any():
        raise LifedistError(f"{name} must be from {lower:g} to {upper:g}, not {array[outside][0]}")
    return array


def log_odds_of(probability: ArrayLike) -> Floats:
    p = within("a probability", probability, 0, 1)
    return np.log(p) - np.log1p(-p)


def _limit(near: Floats, nearer: Floats) -> Floats:
    """The limit of a log at an end of the support, from two values on the way to it."""
    unbounded = np.where(nearer > near, np.inf, -np.inf)
    return np.where(np.abs(nearer - near) < 1e-9, nearer, unbounded)


class PointwiseLaw:
    def __init__(
        self,
        family: NamedLaw,
        params: Mapping[str, Array],
        log_scale: Array | Mapping[str, Array] = None,
    ):
        """`log_scale` is the log time scale, or several by name, for rates that could overflow."""
        self.family, law = family, law_of(family)
        self.params = {name: np.asarray(value)[()] for name, value in params.items()}
        if log_scale is not None and not isinstance(log_scale, Mapping):
            log_scale = {scale.name: log_scale for scale in law.time_scales}
        try:
            given = (*params.values(), *(log_scale or {}).values())
            self._shape = np.broadcast_shapes(*map(np.shape, given))
        except ValueError:
            shapes = {name: np.shape(value) for name, value in params.items()}
            raise ModelError(f"the parameters' shapes do not broadcast: {shapes}") from None
        self._law = bind(NUMPY, law, self.params, log_scale)

    def __repr__(self) -> str:
        values = (
            f"{k}={np.array2string(np.asarray(v), precision=6)}" for k, v in self.params.items()
        )
        return f"{self.family.label}({', '.join(values)})"

    def support(self) -> tuple[Array, Array]:
        """The least and the greatest possible lifetime.

        Examples:
            >>> print(*pml.Weibull.freeze(shape=2, scale=100).support())
            0.0 inf
        """
        return self._law.start, self._law.upper

    # The distribution, pointwise.

    def _per_time(
        self, x: ArrayLike, quantity: Callable[[Probability], Array], above: Array
    ) -> Array:
        """A log density or hazard per unit time: `above` past the support, and its limit at 0."""
        time = numbers(x)
        law = self._law
        point = law.anywhere(time, density=True)
        value = point.between(-np.inf, quantity(point.inside) - point.log_time, above)
        if not (time == 0).any():
            return value
        near, nearer = (quantity(law.at(law.log_scale + t)) - t for t in np.array([-350.0, -700.0]))
        at_zero = (time == 0) & (law.start == 0)
        return np.where(at_zero, _limit(near, nearer) - law.log_scale, value)

    @numeric
    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the density at the age `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).logpdf(50).round(3))
            -4.855
        """
        value = self._per_time(x, lambda p: p.log_density, -np.inf)
        at_end = np.equal(x, self._law.upper)
        if not (self.family.is_bounded and at_end.any()):
            return value
        ends = (self._law.logpdf_at_quantile(np.float64(z)) for z in (200, 400))
        return np.where(at_end & (self.sf(np.inf) == 0), _limit(*ends), value)

    def _log_tail(self, x: ArrayLike, tail: Callable[[Tails], Array]) -> Array:
        """A log tail probability. At inf it is the limit, in which cured units still survive."""
        time = numbers(x)
        value = tail(self._law.anywhere(time))
        endless = time == np.inf
        return np.where(endless, tail(self._law.at_infinity()), value) if endless.any() else value

    @numeric
    def logcdf(self, x: ArrayLike) -> Array:
        """The log of the probability of failing by `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).logcdf(50).round(3))
            -1.509
        """
        return self._log_tail(x, lambda p: p.log_cdf)

    @numeric
    def logsf(self, x: ArrayLike) -> Array:
        """The log of the reliability at `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).logsf(50).round(3))
            -0.25
        """
        return self._log_tail(x, lambda p: p.log_sf)

    @numeric
    def pdf(self, x: ArrayLike) -> Array:
        """The density at the age `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).pdf(50).round(5))
            0.00779
        """
        return np.exp(self.logpdf(x))

    @numeric
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of failing by `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).cdf([50, 100]).round(3))
            [0.221 0.632]
        """
        return np.exp(self.logcdf(x))

    @numeric
    def sf(self, x: ArrayLike) -> Array:
        """The reliability: the probability of surviving past `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).sf([50, 100]).round(3))
            [0.779 0.368]
        """
        return np.exp(self.logsf(x))

    @numeric
    def hazard(self, x: ArrayLike) -> Array:
        """The failure rate at the age `x`, f / S. It is NaN where no unit can survive.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).hazard(50).round(3))
            0.01
        """
        beyond = np.where(self.sf(np.inf) > 0, -np.inf, np.nan)
        return np.exp(self._per_time(x, lambda p: p.log_hazard, beyond))

    @numeric
    def reversed_hazard(self, x: ArrayLike) -> Array:
        """The rate of failure just before the age `x`, among units failed by then: f / F.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).reversed_hazard(50).round(3))
            0.035
        """
        return np.exp(self._per_time(x, lambda p: p.mirrored().log_hazard, -np.inf))

    @numeric
    def cumulative_hazard(self, x: ArrayLike) -> Array:
        """The integral of the hazard up to the age `x`, which is -log S.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).cumulative_hazard(50).round(3))
            0.25
        """
        return 0.0 - self.logsf(x)

    @numeric
    def odds(self, x: ArrayLike) -> Array:
        """The odds of having failed by the age `x`, F / S.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).odds(50).round(3))
            0.284
        """
        return np.exp(self.logcdf(x) - self.logsf(x))

    @numeric
    def conditional_reliability(self, duration: ArrayLike, age: ArrayLike) -> Array:
        """The probability that a unit of `age` survives a further `duration`.

        Examples:
            >>> law = pml.Weibull.freeze(shape=2, scale=100)
            >>> print(law.conditional_reliability(10, age=50).round(3))
            0.896
        """
        end = numbers(age) + within("duration", duration, 0, np.inf)
        return np.exp(self.logsf(end) - self.logsf(age))

    # Quantiles and draws.

    @numeric
    def ppf(self, q: ArrayLike) -> Array:
        """The time by which the share `q` has failed.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).ppf(0.1).round(1))
            32.5
        """
        return self._law.quantile(log_odds_of(q))

    @numeric
    def isf(self, q: ArrayLike) -> Array:
        """The time that the share `q` survives.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).isf(0.9).round(1))
            32.5
        """
        return self._law.quantile(-log_odds_of(q))

    @numeric
    def quantile_density(self, q: ArrayLike) -> Array:
        """The derivative of `ppf` at the share `q`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).quantile_density(0.5).round(1))
            120.1
        """
        return np.exp(-self.logpdf(self.ppf(q)))

    def b_life(self, percent: ArrayLike) -> Array:
        """The time by which `percent` per cent have failed: `b_life(10)` is B10.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).b_life([1, 10]).round(1))
            [10.  32.5]
        """
        return self.ppf(within("percent", percent, 0, 100) / 100)

    def median(self) -> Array:
        """The median life.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).median().round(1))
            83.3
        """
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """The central range that holds the share `confidence` of lifetimes.

        Examples:
            >>> print(np.round(pml.Weibull.freeze(shape=2, scale=100).interval(0.9), 1))
            [ 22.6 173.1]
        """
        tail = (1 - within("confidence", confidence, 0, 1)) / 2
        return self.ppf(tail), self.isf(tail)

    @numeric
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: _Seed = None) -> Array:
        """Draw lifetimes through the quantile function.

        Args:
            size: The shape of the result; by default that of the parameters.
            random_state: A seed, or a NumPy generator.

        Returns:
            The lifetimes, with inf for a unit that never fails.

        Examples:
            >>> pml.Weibull.freeze(shape=2, scale=100).rvs(5, random_state=1).shape
            (5,)
        """
        uniform = np.random.default_rng(random_state).random(self._shape if size is None else size)
        pairs = zip(self._shape[::-1], uniform.shape[::-1], strict=False)
        if len(self._shape) > uniform.ndim or any(own not in (1, asked) for own, asked in pairs):
            raise LifedistError(f"size {size} must end in the parameters' shape, {self._shape}")
        return self._law.draw(uniform)

    @numeric
    def bowley_skewness(self) -> Array:
        """The skewness of the quartiles. It is NaN if the median is infinite.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).bowley_skewness().round(3))
            0.076
        """
        low, middle, high = (self.ppf(j / 4) for j in (1, 2, 3))
        return 1 - 2 * (middle - low) / (high - low)

    @numeric
    def moors_kurtosis(self) -> Array:
        """The kurtosis of the octiles. It is NaN if the upper quartile is infinite.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).moors_kurtosis().round(3))
            1.204
        """
        e = {j: self.ppf(j / 8) for j in range(1, 8)}
        return (e[7] - e[5] + e[3] - e[1]) / (e[6] - e[2])


def bound_law_of(frozen: PointwiseLaw) -> BoundLaw:
    return frozen._law
