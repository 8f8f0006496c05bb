"""A law at fixed parameters, with the properties that are expectations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._families.frozen.parts import PartedLaw
from pm_lifedist._families.frozen.pointwise import log_odds_of, numbers, numeric, within
from pm_lifedist._families.frozen.replacement import Replacement, best_replacement
from pm_lifedist._laws import integrals
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.kinds import maps
from pm_lifedist._laws.kinds.chain import Generated
from pm_lifedist._laws.named import NamedLaw
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats


def _log_power(law: BoundLaw, z: Floats, order: Floats, log_cap: Floats) -> Floats:
    return np.where(order == 0, 0.0, order * np.minimum(law.log_quantile(z), log_cap))


def _log_distance(law: BoundLaw, z: Floats, order: Floats, centre: Floats) -> Floats:
    log_time, log_centre = law.log_quantile(z), np.log(centre)
    log_gap = np.maximum(log_time, log_centre) + np.log(-np.expm1(-np.abs(log_time - log_centre)))
    return np.where(order == 0, 0.0, order * log_gap)


class FrozenLaw(PartedLaw):
    """A lifetime law at fixed parameters, made by `Family.freeze`.

    Methods that SciPy has take SciPy's names. All broadcast over their arguments and the
    parameters. A moment that does not exist is inf.

    Attributes:
        family: The family it belongs to.
        params: The parameters by name.

    Examples:
        >>> law = pml.Weibull.freeze(shape=2, scale=[100, 200])
        >>> print(law.b_life(10).round(1))
        [32.5 64.9]
    """

    def order_statistic(self, rank: int, size: int) -> FrozenLaw:
        """The law of the `rank`-th failure among `size` independent units.

        Examples:
            >>> first_of_four = pml.Weibull.freeze(shape=2, scale=100).order_statistic(1, 4)
            >>> print(first_of_four.sf(50).round(3))
            0.368
        """
        if not (rank == int(rank) and size == int(size) and 1 <= rank <= size):
            raise LifedistError(f"rank and size must be whole, 1 <= rank <= size: {rank}, {size}")
        parent, step = self._law.law, maps.beta(float(rank), float(size - rank + 1))
        law = Generated(parent.parameters, parent, step)
        label = f"failure {rank} of {size} from {self.family.label}"
        ordered = type(self.family)(label, law)
        return frozen(ordered, BoundLaw(NUMPY, law, self._law.values), self.params)

    def _log_moment(self, order: Array, upper: Array = np.inf, log_cap: Array = np.inf) -> Array:
        upper = np.minimum(upper, self._end_of_mass(order < 0))
        return integrals.expectation(self._law, _log_power, order, log_cap, upper=upper)

    def _end_of_mass(self, vanishes: Array) -> Array:
        """The upper limit in log odds: that of the units that fail if `vanishes`, or else inf."""
        return np.where(vanishes, self._law.at_infinity().log_odds, np.inf)

    def _log_distances(self, order: Array, centre: Array) -> list[Array]:
        """log E |T - centre|^order over the times below a finite centre, and over those above."""
        split = self._law.log_odds(centre)
        return [
            integrals.expectation(self._law, _log_distance, order, centre, lower=low, upper=high)
            for low, high in ((-np.inf, split), (split, np.inf))
        ]

    @numeric
    def moment(self, order: ArrayLike) -> Array:
        """The mean of the lifetime to the power `order`, which may be any real number.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).moment(2).round(0))
            10000.0
        """
        return np.exp(self._log_moment(numbers(order)))

    def mean(self) -> Array:
        """The mean life.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).mean().round(1))
            88.6
        """
        return self.moment(1)

    def _relative_moment(self, order: Array, mean: Array) -> Array:
        """E (T / mean - 1)^order, which stays in range whatever the time unit."""
        centre = np.where(np.isfinite(mean), mean, 1.0)
        log_distances = self._log_distances(order, centre)
        below, above = (np.exp(d - order * np.log(centre)) for d in log_distances)
        return np.where(np.isfinite(mean), above + (-1.0) ** order * below, np.inf)

    @numeric
    def central_moment(self, order: ArrayLike) -> Array:
        """The mean of (T - mean) to the power `order`, a whole number.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).central_moment(2).round(0))
            2146.0
        """
        whole, mean = within("order", order, 0, np.inf), self.mean()
        if (whole % 1).any():
            raise LifedistError(f"a central moment needs a whole order, not {order!r}")
        return self._relative_moment(whole, mean) * mean**whole

    def var(self) -> Array:
        """The variance.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).var().round(0))
            2146.0
        """
        return self.central_moment(2)

    def std(self) -> Array:
        """The standard deviation.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).std().round(1))
            46.3
        """
        return np.sqrt(self.var())

    def _standardised(self, order: float) -> Array:
        mean = self.mean()
        moment = self._relative_moment(order, mean)
        variance = self._relative_moment(2.0, mean)
        return np.where(np.isinf(moment), np.inf, moment / variance ** (order / 2))

    @numeric
    def skewness(self) -> Array:
        """The third standardised moment.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).skewness().round(3))
            0.631
        """
        return self._standardised(3.0)

    @numeric
    def kurtosis(self) -> Array:
        """The fourth standardised moment, which is 3 for a normal law.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).kurtosis().round(3))
            3.245
        """
        return self._standardised(4.0)

    def stats(self, moments: str = "mv") -> Array | tuple[Array, ...]:
        """The mean, variance, skewness and excess kurtosis named by letters, as in SciPy.

        `moments` has any of "m", "v", "s" and "k". The values come in the order "mvsk", and a
        single one comes by itself.

        Examples:
            >>> print(np.round(pml.Weibull.freeze(shape=2, scale=100).stats("ms"), 2))
            [88.62  0.63]
        """
        methods = {"m": self.mean, "v": self.var, "s": self.skewness}
        methods["k"] = lambda: self.kurtosis() - 3
        if not moments or set(moments) - set(methods):
            raise LifedistError(f"moments must be made of the letters m, v, s, k, not {moments!r}")
        values = tuple(method() for letter, method in methods.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    @numeric
    def incomplete_moment(self, order: ArrayLike, x: ArrayLike) -> Array:
        """The integral of t^order f(t) from 0 to `x`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).incomplete_moment(1, 100).round(1))
            37.9
        """
        time = within("x", x, 0, np.inf)
        return np.exp(self._log_moment(numbers(order), self._law.log_odds(time), np.log(time)))

    @numeric
    def restricted_mean(self, horizon: ArrayLike) -> Array:
        """The mean time in service up to `horizon`, E min(T, horizon).

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).restricted_mean(100).round(1))
            74.7
        """
        time = within("horizon", horizon, 0, np.inf)
        survivors = np.where(np.isinf(time), 0.0, time * self.sf(time))
        return self.incomplete_moment(1, time) + survivors

    @numeric
    def mean_residual_life(self, age: ArrayLike) -> Array:
        """The mean remaining life of a unit that has reached `age`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).mean_residual_life(50).round(1))
            54.6
        """
        time = within("age", age, 0, np.inf)
        split = self._law.log_odds(time)
        # This far out the remaining life is below the age's rounding error, so use 1 / hazard.
        spent = split > 1e8
        rest = integrals.expectation(
            self._law, _log_distance, 1.0, time, lower=np.where(spent, np.inf, split)
        )
        life = np.where(spent, 1 / self.hazard(time), np.exp(rest - self.logsf(time)))
        return np.where(self.sf(np.inf) > 0, np.inf, np.where(time >= self._law.upper, 0.0, life))

    @numeric
    def mean_deviation(self, about: Literal["mean", "median"] = "mean") -> Array:
        """The mean absolute distance of a lifetime from `about`, the "mean" or the "median".

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).mean_deviation().round(1))
            37.2
        """
        if about not in ("mean", "median"):
            raise LifedistError(f"about must be 'mean' or 'median', not {about!r}")
        centre = self.mean() if about == "mean" else self.median()
        finite = np.isfinite(centre)
        total = np.exp(np.logaddexp(*self._log_distances(1.0, np.where(finite, centre, 1.0))))
        return np.where(finite, total, np.inf)

    @numeric
    def lorenz(self, q: ArrayLike) -> Array:
        """The share of all life that is lived by the first share `q` to fail.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).lorenz(0.5).round(3))
            0.291
        """
        log_mean = self._log_moment(1.0)
        if np.isinf(log_mean).any():
            raise ModelError(f"{self!r} has an infinite mean, so it has no Lorenz curve")
        return np.exp(self._log_moment(1.0, log_odds_of(q)) - log_mean)

    @numeric
    def bonferroni(self, q: ArrayLike) -> Array:
        """The Lorenz curve divided by `q`.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).bonferroni(0.5).round(3))
            0.582
        """
        return np.where(np.equal(q, 0), 0.0, self.lorenz(q) / np.asarray(q))

    @numeric
    def mgf(self, t: ArrayLike) -> Array:
        """The moment-generating function, E exp(t T).

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).mgf(0.01).round(3))
            2.73
        """

        def exponent(law: BoundLaw, z: Floats, t: Floats) -> Floats:
            return np.where(t == 0, 0.0, t * np.exp(law.log_quantile(z)))

        rate = numbers(t)
        end = self._end_of_mass(rate < 0)
        return np.exp(integrals.expectation(self._law, exponent, rate, upper=end))

    @numeric
    def factorial_mgf(self, t: ArrayLike) -> Array:
        """The factorial moment-generating function, E (1 + t)^T.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).factorial_mgf(0.01).round(3))
            2.715
        """
        return self.mgf(np.log1p(within("t", t, -1, np.inf)))

    @numeric
    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function, E exp(i t T).

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).cf(0.01).round(3))
            (0.576+0.69j)
        """
        self._require_finite_life("characteristic function")

        def one(frequency: float, *values: float) -> complex:
            law = self._law.with_values(dict(zip(self._law.values, values, strict=True)))
            return integrals.characteristic(law, frequency)

        return np.vectorize(one, [complex])(numbers(t), *self._law.values.values())

    @numeric
    def entropy(self) -> Array:
        """The Shannon entropy, in nats.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).entropy().round(3))
            5.201
        """
        self._require_finite_life("entropy")
        return -integrals.expectation(self._law, BoundLaw.logpdf_at_quantile, log=False)

    @numeric
    def renyi_entropy(self, order: ArrayLike) -> Array:
        """The Rényi entropy of a positive `order`, in nats. Order 1 is Shannon's.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).renyi_entropy(2).round(3))
            5.073
        """
        self._require_finite_life("entropy")
        excess = within("order", order, 0, 1e300) - 1

        def log_power(law: BoundLaw, z: Floats, excess: Floats) -> Floats:
            return excess * law.logpdf_at_quantile(z)

        # Next to order 1 the quotient below loses its digits, so interpolate from Shannon's.
        step = np.where(np.abs(excess) < 1e-4, np.where(excess < 0, -1e-4, 1e-4), excess)
        value = -integrals.expectation(self._law, log_power, step) / step
        if (step == excess).all():
            return value
        shannon = self.entropy()
        between = np.where(excess == 0, shannon, shannon + (value - shannon) * excess / step)
        return np.where(step == excess, value, between)

    def replacement(self, cost_planned: float, cost_failure: float) -> Replacement:
        """The age at which to replace a working unit, for the least cost per unit of time.

        Args:
            cost_planned: The cost of replacing a unit that has not failed.
            cost_failure: The whole cost of a failure, the replacement included.

        Returns:
            The age and its cost rate, with the saving against running every unit to failure.

        Examples:
            >>> law = pml.Weibull.freeze(shape=2.5, scale=1000)
            >>> round(law.replacement(cost_planned=1, cost_failure=5).time)
            493
        """
        return best_replacement(self._law, self._shape, self.mean(), cost_planned, cost_failure)

    def _require_finite_life(self, quantity: str) -> None:
        if np.any(self.sf(np.inf) > 0):
            raise ModelError(f"some units of {self!r} never fail, so it has no {quantity}")


def frozen(family: NamedLaw, law: BoundLaw, params: Mapping[str, Array]) -> FrozenLaw:
    """A NumPy BoundLaw as a FrozenLaw, keeping its exact log time scales."""
    return FrozenLaw(family, params, {t.name: law.values[t.name] for t in law.law.time_scales})


def selected(laws: FrozenLaw, shape: tuple[int, ...], index: Any) -> FrozenLaw:
    """Some elements of an array of laws that broadcasts to `shape`."""

    def chosen(values: Mapping[str, Array]) -> dict[str, Array]:
        return {name: np.broadcast_to(value, shape)[index] for name, value in values.items()}

    law = laws._law
    return frozen(laws.family, law.with_values(chosen(law.values)), chosen(laws.params))
