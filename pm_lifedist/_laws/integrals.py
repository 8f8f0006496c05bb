"""Expectations by quadrature over the quantile function, with log(F / S) as the variable."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, special

from pm_lifedist._base.errors import warn
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.kinds.chain import Derived
from pm_lifedist._laws.law import Law, Structure, Values
from pm_lifedist._numerics.namespace import LARGEST_LOG, NUMPY, Array, Flags, Floats, Namespace
from pm_lifedist._numerics.probability import DensityFirst, Probability

# (law, log odds, *arguments) -> the function of the quantile there, or its log.
Integrand = Callable[..., Floats]
_Numbers = Floats | float

_FARTHEST_LOG_ODDS = 1e12
# A kink this far out in log odds has too little probability near it to matter.
_FARTHEST_KINK = 60.0
_LOG_OF_ZERO = -1e200
_MANY_LAWS = 500
_SHARE_NODES, _SHARE_AGREEMENT = np.linspace(-3.4, 3.4, 241), 1e-6
_FARTHEST_LOG_TIME = 1e10
_FIXED_NODES = np.linspace(-4.5, 12, 133)
_FIXED_RULE_AGREEMENT = 1e-4  # Against half the nodes. The full rule errs by about its square.


@dataclass(frozen=True)
class _AlongComponent(Derived):
    """A mixture's functions, at the quantiles of one of its components."""

    component: Law
    number: int

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        return self.parent.at(xp, values, log_time, density)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        return self.component.log_quantile(p, values)

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        own, log_time = self.component.at_quantile(p, values)
        whole = self.at(p.xp, values, log_time, density=True)
        # Where the time has rounded onto a threshold, only the component knows its density.
        log_weight = self.parent.log_weights(p.xp, values)[self.number]
        log_density = np.maximum(whole.log_density, log_weight + own.log_density)
        return DensityFirst(p.xp, log_density, lambda: (whole.value, whole.log_slope)), log_time

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        return self.component.breaks(xp, values)

    @property
    def structure(self) -> Structure:
        return replace(self.parent.structure, components=())


def _by_component(
    law: BoundLaw,
    function: Integrand,
    arguments: Sequence[_Numbers],
    ends: list[_Numbers],
    log: bool,
) -> Floats:
    """Integrate a mixture by component, as their quantiles are smooth and need no root search."""
    whole, found = law.law, []
    times = [law.quantile(np.asarray(end)) for end in ends]
    for number, log_weight in enumerate(whole.log_weights(NUMPY, law.values)):
        own = BoundLaw(NUMPY, whole.keeping([whole.structure.components[number]]), law.values)
        lower, upper = (
            np.where(np.isinf(end), end, np.minimum(own.log_odds(time), own.at_infinity().log_odds))
            for end, time in zip(ends, times, strict=True)
        )
        component = _AlongComponent(whole.parameters, whole, own.law, number)
        along = BoundLaw(NUMPY, component, law.values)
        part = expectation(along, function, *arguments, lower=lower, upper=upper, log=log)
        found.append(part + log_weight if log else part * np.exp(log_weight))
    return functools.reduce(np.logaddexp if log else np.add, found)


def expectation(
    law: BoundLaw,
    function: Integrand,
    *arguments: _Numbers,
    lower: _Numbers = -np.inf,
    upper: _Numbers = np.inf,
    log: bool = True,
) -> Floats:
    """The integral of `function` dF between two log odds. With `log`, both are in logs."""
    if law.law.structure.components:
        return _by_component(law, function, arguments, [lower, upper], log)
    names = list(law.values)
    # Each node of a composite law costs a root search, and the nodes of all laws are in memory.
    size = np.prod(np.broadcast_shapes(*map(np.shape, (*law.values.values(), lower, upper))))
    tolerance, levels = (1e-8, 8) if law.law.structure.splits and size > _MANY_LAWS else (1e-12, 10)

    def integrand(s: Floats, origin: Floats, *rest: Floats) -> Floats:
        # The solver drops elements as they converge, so the parameters travel as its arguments.
        part = law.with_values(dict(zip(names, rest, strict=False)))
        z = origin + np.sinh(s)
        log_weight = np.log(np.cosh(s)) - NUMPY.softplus(z) - NUMPY.softplus(-z)
        value = function(part, z, *rest[len(names) :])
        if log:
            return np.maximum(value + log_weight, _LOG_OF_ZERO)
        return np.where(log_weight < -700, 0.0, value * np.exp(log_weight))

    origin = np.clip(0.0, lower, upper)
    origin = np.where(np.isfinite(origin), origin, 0.0)
    ends = [np.where(lower < upper, end, origin) for end in (lower, upper)]
    breaks = [np.clip(p.log_odds, *ends) for p in law.law.breaks(NUMPY, law.values)]
    breaks = [np.where(np.abs(z - origin) < _FARTHEST_KINK, z, origin) for z in breaks]
    edges = np.sort(np.broadcast_arrays(origin, *ends, *breaks), axis=0) - origin
    spans = []
    for begin, end in itertools.pairwise(np.clip(edges, -_FARTHEST_LOG_ODDS, _FARTHEST_LOG_ODDS)):
        result = integrate.tanhsinh(
            integrand,
            np.arcsinh(begin),
            np.arcsinh(end),
            args=(origin, *law.values.values(), *arguments),
            log=log,
            minlevel=4,
            maxlevel=levels,
            rtol=np.log(tolerance) if log else tolerance,
            atol=_LOG_OF_ZERO / 2 if log else 1e-13,
        )
        spans.append((np.real(result.integral), np.real(result.error)))
    integrals, errors = np.swapaxes(spans, 0, 1)
    if log:
        total = np.logaddexp.reduce(integrals)
        doubtful = errors.max(axis=0) > np.maximum(total - 16, -1e100)
        for side, end in ((-1.0, lower), (1.0, upper)):
            infinite = (side * end == np.inf) & (lower < upper)
            if np.any(infinite):
                infinite = infinite & _diverges(law, function, side, arguments)
                total, doubtful = np.where(infinite, np.inf, total), doubtful & ~infinite
    else:
        total = integrals.sum(axis=0)
        doubtful = errors.sum(axis=0) > 1e-7 * (1 + np.abs(total))
    if np.any(doubtful):
        warn("the quadrature did not reach 7 digits at these parameters; treat the value as rough")
    return total


def _diverges(
    law: BoundLaw, log_function: Integrand, side: float, arguments: Sequence[_Numbers]
) -> Flags:
    """Whether the function grows as fast as the tail's probability falls, or tends to."""
    far, farther = (log_function(law, np.float64(side * z), *arguments) / z for z in (1e50, 1e100))
    return (farther > 1 - 1e-11) | ((farther > 0) & (farther > far * (1 + 1e-6)))


def quick_log_mean(law: BoundLaw) -> Floats:
    """The log of the mean by a fixed rule, for a search that needs it at thousands of points.

    It is inf where the tail is too heavy for the rule. Where too coarse, an adaptive one is used.
    """
    values = dict(zip(law.values, np.broadcast_arrays(*law.values.values()), strict=True))
    step, z = _FIXED_NODES[1] - _FIXED_NODES[0], np.sinh(_FIXED_NODES)
    log_weight = np.log(step * np.cosh(_FIXED_NODES)) - NUMPY.softplus(z) - NUMPY.softplus(-z)
    terms = law.with_values({k: v[..., None] for k, v in values.items()}).log_quantile(z)
    terms = terms + log_weight
    total, coarse = (special.logsumexp(terms[..., ::n], axis=-1) + np.log(n) for n in (1, 2))
    total = np.where(terms[..., -1] > total - 30, np.inf, total)
    rough = np.isfinite(total) & (np.abs(total - coarse) > _FIXED_RULE_AGREEMENT)
    if (rough := rough & (np.abs(total) < LARGEST_LOG)).any():
        part = law.with_values({name: value[rough] for name, value in values.items()})
        total[rough] = expectation(part, BoundLaw.log_quantile)
    return total


def incidences(law: BoundLaw, end: Floats) -> Floats:
    """For each mode, the probability of failing by it before the log odds reach `end`.

    A fixed rule shares its quantiles among the modes. Where too coarse, an adaptive one is used.
    """
    end = np.minimum(end, law.at_infinity().log_odds)
    end, *arrays = np.broadcast_arrays(end, *law.values.values())
    values = {name: x.ravel() for name, x in zip(law.values, arrays, strict=True)}
    log_cdf, x = -NUMPY.softplus(-end.ravel()), 2 * np.sinh(_SHARE_NODES)
    weight = np.cosh(_SHARE_NODES) * special.expit(x) * special.expit(-x)

    def log_shares(law: BoundLaw, z: Floats) -> list[Floats]:
        return law.log_shares(np.minimum(law.log_quantile(z), _FARTHEST_LOG_TIME))

    log_levels = np.maximum(log_cdf, -2 * LARGEST_LOG)[:, None] - NUMPY.softplus(-x)
    nodes = law.with_values({name: value[:, None] for name, value in values.items()})
    shares = np.exp(log_shares(nodes, log_levels - NUMPY.log1mexp(log_levels)))
    fine, coarse = (np.average(shares[..., ::n], -1, weight[::n]) for n in (1, 2))
    found = fine * np.exp(log_cdf)
    if (rough := ~(np.abs(fine - coarse) <= _SHARE_AGREEMENT * fine).all(axis=0)).any():
        part = law.with_values({name: value[rough] for name, value in values.items()})
        ends = end.ravel()[rough]
        for mode, row in enumerate(found):
            log_found = expectation(part, lambda law, z, i=mode: log_shares(law, z)[i], upper=ends)
            row[rough] = np.exp(log_found)
    return found.reshape(-1, *end.shape)


def characteristic(law: BoundLaw, frequency: float) -> complex:
    """E exp(i frequency T) for one law, as 1 + i frequency times the transform of S."""
    if frequency == 0:
        return 1.0
    # Between these the survival function is smooth, and past the last it is negligible.
    edges = np.unique([0.0, *law.quantile(np.arange(-30.0, 31.0, 3.0))])
    edges = edges[abs(frequency) * edges < 1e14]

    def survival(time: float) -> float:
        return float(np.exp(law.logsf(np.float64(time))))

    def transform(weight: str) -> float:
        options = {"weight": weight, "wvar": frequency, "epsabs": 1e-11 / abs(frequency)}
        spans = itertools.pairwise(edges)
        return sum(integrate.quad(survival, *ends, **options)[0] for ends in spans)

    beyond = survival(edges[-1]) * np.exp(1j * frequency * edges[-1])
    return 1 + 1j * frequency * (transform("cos") + 1j * transform("sin")) - beyond
