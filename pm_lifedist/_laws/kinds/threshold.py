"""A law with a failure-free period: F(t) = G(t - threshold)."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from pm_lifedist._laws.kinds.chain import Derived
from pm_lifedist._laws.law import EXACT_TIME, Law, Nesting, Structure, Values, pieces_of
from pm_lifedist._laws.parameters import Parameter
from pm_lifedist._numerics.namespace import LARGEST_LOG, Array, Namespace
from pm_lifedist._numerics.probability import CERTAIN, DensityFirst, Link, Probability


@dataclass(frozen=True)
class Shifted(Derived):
    """Before the threshold the log odds are -`CERTAIN`, as -inf would give NaN in derived laws."""

    threshold: str

    def _since_threshold(
        self, xp: Namespace, values: Values, log_time: Array
    ) -> tuple[Array, Array, Values]:
        """Whether the threshold is past, log(1 - threshold / time), and the parent's values."""
        threshold = values[self.threshold]
        if EXACT_TIME not in values:
            ratio = threshold * xp.exp(xp.minimum(-log_time, LARGEST_LOG))
            return ratio < 1, xp.log1m(xp.where(ratio < 1, ratio, 0.0)), values
        time = values[EXACT_TIME]
        elapsed = xp.where(time > threshold, time - threshold, time)
        return time > threshold, xp.log(elapsed / time), {**values, EXACT_TIME: elapsed}

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        is_past, log_part, own = self._since_threshold(xp, values, log_time)
        p = self.parent.at(xp, own, log_time + log_part, density)

        def value_and_slope(q: Probability) -> tuple[Array, Array]:
            log_slope = xp.where(is_past, q.log_slope - log_part, 0.0) if density else None
            return xp.where(is_past, q.value, -CERTAIN), log_slope

        if isinstance(p, DensityFirst):
            log_density = xp.where(is_past, p.log_density - log_part, -CERTAIN)
            return DensityFirst(xp, log_density, lambda: value_and_slope(p))
        # On the reversed link, the log of the CDF would overflow at -CERTAIN.
        kept = p.on(Link.ODDS) if p.link is Link.REVERSED else p
        return Probability(xp, kept.link, *value_and_slope(kept))

    def _plus_threshold(self, xp: Namespace, values: Values, log_elapsed: Array) -> Array:
        threshold = values[self.threshold]
        log_threshold = xp.log(xp.where(threshold > 0, threshold, 1.0))
        return xp.where(threshold > 0, xp.logaddexp(log_threshold, log_elapsed), log_elapsed)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        return self._plus_threshold(p.xp, values, self.parent.log_quantile(p, values))

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        inner, log_elapsed = self.parent.at_quantile(p, values)
        log_time = self._plus_threshold(p.xp, values, log_elapsed)
        return inner.moved(inner.link, inner.value, log_time - log_elapsed), log_time

    def log_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        _, log_part, own = self._since_threshold(xp, values, log_time)
        return self.parent.log_shares(xp, own, log_time + log_part)

    def log_piece_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        _, log_part, own = self._since_threshold(xp, values, log_time)
        return self.parent.log_piece_shares(xp, own, log_time + log_part)

    def start(self, xp: Namespace, values: Values) -> Array:
        return values[self.threshold] + self.parent.start(xp, values)

    def suffixed(self, suffix: str) -> Self:
        return replace(super().suffixed(suffix), threshold=self.threshold + suffix)

    @cached_property
    def structure(self) -> Structure:
        inner = self.parent.structure
        pieces = tuple(
            replace(piece, thresholds=(self.threshold, *piece.thresholds))
            for piece in pieces_of(self.parent)
        )
        return replace(inner, pieces=pieces, thresholds=(*inner.thresholds, self.threshold))

    @property
    def form(self) -> Hashable:
        return self.parent.form, "shifted"

    def special_cases(self) -> dict[Hashable, Nesting]:
        return dict.fromkeys(self.parent.special_cases(), Nesting.AT_EDGE) | super().special_cases()


def shifted(parent: Law, name: str) -> Law:
    threshold = Parameter(name, "nonnegative", "the time before which nothing fails", "threshold")
    return Shifted((*parent.parameters, threshold), parent, name)
