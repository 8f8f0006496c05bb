"""Laws made of several others: a mixture of populations, and the first of independent modes."""

import functools
import math
from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from pm_lifedist._laws.inversion import searched_quantile
from pm_lifedist._laws.law import Law, Part, Split, Structure, Values, pieces_of
from pm_lifedist._laws.parameters import Parameter, TimeScale
from pm_lifedist._numerics import probability
from pm_lifedist._numerics.namespace import LARGEST_LOG, Array, Namespace
from pm_lifedist._numerics.probability import CERTAIN, DensityFirst, Link, Probability, log_sum

# Unnamed modes are ordered by B1 life, here as log odds. An infant-mortality mode has a late and
# uncertain median, so ordering by medians would confuse it with wear-out.
_B1 = math.log(0.01 / 0.99)


@dataclass(frozen=True)
class Composite(Law):
    members: tuple[Part, ...]
    weights: tuple[str, ...] = ()  # Only a mixture has any.

    @abstractmethod
    def _log_parts(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        """The log of each part's share of the density, up to a common constant."""

    @abstractmethod
    def _bracket(self, p: Probability, values: Values) -> tuple[Array, Array, Array]:
        """A guess at the log quantile, and a bound on either side of it."""

    @property
    def _laws(self) -> list[Law]:
        return [part.law for part in self.members]

    def _each(
        self, xp: Namespace, values: Values, log_time: Array, density: bool
    ) -> list[Probability]:
        return [law.at(xp, values, log_time, density) for law in self._laws]

    def log_quantile(self, p: Probability, values: Values) -> Array:
        xp, never = p.xp, None
        if self.is_defective:
            limit = self.at_infinity(xp, values).log_odds
            never = p.log_odds >= limit
            p = Probability(xp, Link.ODDS, xp.where(never, limit - 1, p.log_odds))
        held = {name: xp.value(value) for name, value in values.items()}
        start, low, high = self._bracket(Probability(xp.plain, p.link, xp.value(p.value)), held)
        start = xp.plain.where(start < math.inf, start, low)
        log_time = searched_quantile(self, p, values, start, low, high)
        return log_time if never is None else xp.where(never, math.inf, log_time)

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        xp, log_time = p.xp, self.log_quantile(p, values)
        if self.structure.thresholds:  # A time that rounds to the threshold would have no density.
            log_start = xp.log(xp.maximum(self.start(xp, values), 1e-300))
            log_time = xp.maximum(log_time, log_start + 1e-15 * (1 + xp.abs(log_start)))
        return self.at(xp, values, log_time, density=True), log_time

    def log_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return probability.log_shares(xp, self._log_parts(xp, values, log_time))

    def log_piece_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return [
            share + inner
            for law, share in zip(self._laws, self.log_shares(xp, values, log_time), strict=True)
            for inner in law.log_piece_shares(xp, values, log_time)
        ]

    def start(self, xp: Namespace, values: Values) -> Array:
        if not all(law.structure.thresholds for law in self._laws):
            return 0.0
        return functools.reduce(xp.minimum, (law.start(xp, values) for law in self._laws))

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        log_times = [
            law.log_quantile(p, values) for law in self._laws for p in law.breaks(xp, values)
        ]
        starts = [law.start(xp, values) for law in self._laws if law.structure.thresholds]
        log_times += [xp.log(xp.maximum(start, 1e-300)) for start in starts]
        return [self.at(xp, values, xp.minimum(t, LARGEST_LOG), density=False) for t in log_times]

    def suffixed(self, suffix: str) -> Self:
        members = tuple(replace(part, law=part.law.suffixed(suffix)) for part in self.members)
        weights = tuple(name + suffix for name in self.weights)
        return replace(super().suffixed(suffix), members=members, weights=weights)

    @property
    def is_bounded(self) -> bool:
        return self._laws[0].is_bounded

    @cached_property
    def time_scales(self) -> tuple[TimeScale, ...]:
        return tuple(scale for law in self._laws for scale in law.time_scales)

    @cached_property
    def structure(self) -> Structure:
        names, is_mixture = tuple(part.name for part in self.members), bool(self.weights)
        outermost = Split(self.members, self.weights, ordered_at=0.0 if is_mixture else _B1)
        inner = [law.structure for law in self._laws]
        pieces = tuple(
            replace(piece, path=(part.name, *piece.path), competes=piece.competes or not is_mixture)
            for part in self.members
            for piece in pieces_of(part.law)
        )
        return Structure(
            parts=self.members,
            modes=() if is_mixture else names,
            components=names if is_mixture else (),
            splits=(*(split for own in inner for split in own.splits), outermost),
            pieces=pieces,
            thresholds=tuple(name for own in inner for name in own.thresholds),
        )


def _finite(p: Probability) -> Probability:
    """Cap `p` so that neither log tail overflows: a share of 0 times inf has a NaN gradient."""
    if p.link is Link.ODDS:
        return p
    return p.moved(p.link, p.link.value * p.xp.minimum(p.link.value * p.value, LARGEST_LOG))


@dataclass(frozen=True)
class Mixture(Composite):
    """F = w1 F1 + w2 F2 + ... The last weight is 1 less the others."""

    def log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        first, *others = shares = [values[name] for name in self.weights]
        return [*map(xp.log, shares), xp.log1m(sum(others, first))]

    def _mixed(
        self, xp: Namespace, values: Values, each: Sequence[Probability]
    ) -> tuple[Array, Array]:
        """The log odds and their log slope, from shares of each tail so that neither underflows."""
        log_weights, odds = self.log_weights(xp, values), [p.on(Link.ODDS) for p in each]
        lower = [w + p.log_cdf for w, p in zip(log_weights, odds, strict=True)]
        upper = [w + p.log_sf for w, p in zip(log_weights, odds, strict=True)]
        log_odds = log_sum(xp, lower) - log_sum(xp, upper)
        if odds[0].log_slope is None:
            return log_odds, None
        shares = probability.log_shares(xp, lower), probability.log_shares(xp, upper)
        terms = zip(odds, *shares, log_weights, strict=True)
        log_slopes = [p.log_slope + below + above - w for p, below, above, w in terms]
        return log_odds, log_sum(xp, log_slopes)

    def _log_densities(
        self, xp: Namespace, values: Values, each: Sequence[Probability]
    ) -> list[Array]:
        pairs = zip(self.log_weights(xp, values), each, strict=True)
        return [w + _finite(p).log_density for w, p in pairs]

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        each = self._each(xp, values, log_time, density)
        if not density:
            return Probability(xp, Link.ODDS, *self._mixed(xp, values, each))
        log_density = log_sum(xp, self._log_densities(xp, values, each))
        return DensityFirst(xp, log_density, lambda: self._mixed(xp, values, each))

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        if not self.is_defective:
            return super().at_infinity(xp, values)
        certain = Probability(xp, Link.ODDS, CERTAIN)
        each = [law.at_infinity(xp, values) if law.is_defective else certain for law in self._laws]
        return Probability(xp, Link.ODDS, *self._mixed(xp, values, each))

    def _log_parts(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return self._log_densities(xp, values, self._each(xp, values, log_time, density=True))

    def _bracket(self, p: Probability, values: Values) -> tuple[Array, Array, Array]:
        xp, each = p.xp, [law.log_quantile(p, values) for law in self._laws]
        low, high = functools.reduce(xp.minimum, each), functools.reduce(xp.maximum, each)
        return xp.where(p.log_odds < 0, low, high), low, high

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        """Between components that lie far apart, the quantile nearly jumps."""
        found, ends = super().breaks(xp, values), []
        for law, log_weight in zip(self._laws, self.log_weights(xp, values), strict=True):
            log_mass = law.at_infinity(xp, values).log_cdf
            median = Probability(xp, Link.ODDS, log_mass - xp.log(2 - xp.exp(log_mass)))
            ends.append((law.log_quantile(median, values), xp.exp(log_weight + log_mass)))
        through = [sum(xp.where(t <= own, mass, 0.0) for t, mass in ends) for own, _ in ends]
        last = functools.reduce(xp.maximum, through)
        first = functools.reduce(xp.minimum, through)
        shares = [first] if len(ends) == 2 else [xp.where(s < last, s, first) for s in through]
        shares = [xp.minimum(share, 1 - 1e-16) for share in shares]
        return found + [Probability(xp, Link.ODDS, xp.log(s) - xp.log1m(s)) for s in shares]

    def keeping(self, names: Collection[str]) -> Law:
        [law] = (part.law for part in self.members if part.name in names)
        return law

    @property
    def is_defective(self) -> bool:
        return any(law.is_defective for law in self._laws)


@dataclass(frozen=True)
class Competing(Composite):
    """S = S1 S2 ..., so the cumulative hazards add."""

    def _summed(self, xp: Namespace, each: Sequence[Probability]) -> Probability:
        each = [p.on(Link.CUMHAZARD) for p in each]
        logs, log_slope = [p.value for p in each], None
        if each[0].log_slope is not None:
            pairs = zip(each, probability.log_shares(xp, logs), strict=True)
            log_slope = log_sum(xp, [p.log_slope + share for p, share in pairs])
        return Probability(xp, Link.CUMHAZARD, log_sum(xp, logs), log_slope)

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        return self._summed(xp, self._each(xp, values, log_time, density))

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        if not self.is_defective:
            return super().at_infinity(xp, values)
        return self._summed(xp, [law.at_infinity(xp, values) for law in self._laws])

    def _log_parts(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return [p.log_hazard for p in self._each(xp, values, log_time, density=True)]

    def _bracket(self, p: Probability, values: Values) -> tuple[Array, Array, Array]:
        """No mode has more than the whole hazard, and one has at least an equal share of it."""
        low, high = (
            functools.reduce(p.xp.minimum, (law.log_quantile(level, values) for law in self._laws))
            for level in (p.shifted(Link.CUMHAZARD, -math.log(len(self.members))), p)
        )
        return high, low, high

    def keeping(self, names: Collection[str]) -> Law:
        kept = [part for part in self.members if part.name in names]
        return kept[0].law if len(kept) == 1 else first_of(kept)

    @property
    def is_defective(self) -> bool:
        return all(law.is_defective for law in self._laws)


def _parameters(parts: Sequence[Part]) -> tuple[Parameter, ...]:
    return tuple(p for part in parts for p in part.law.parameters)


def first_of(parts: Sequence[Part]) -> Law:
    return Competing(_parameters(parts), tuple(parts))


def mixed(parts: Sequence[Part]) -> Law:
    weights = [
        Parameter(f"weight_{part.name}", "unit", f"the share of units in component {part.name}")
        for part in parts[:-1]
    ]
    return Mixture((*weights, *_parameters(parts)), tuple(parts), tuple(w.name for w in weights))
