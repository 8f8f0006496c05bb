"""The laws of a chain: a baseline, a law through a generator, and a law with a time scale."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from pm_lifedist._laws.kinds import maps
from pm_lifedist._laws.kinds.steps import Step
from pm_lifedist._laws.law import Law, Nesting, Structure, Values
from pm_lifedist._laws.parameters import TimeScale
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import Probability


@dataclass(frozen=True)
class Baseline(Law):
    """A law given by its own formulas, with a time scale of 1."""

    step: Step
    on_unit_interval: bool = False

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        p = self.step.map.forward(xp, log_time, *self.step.given(values))
        return p if density else Probability(xp, p.link, p.value)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        return self.step.map.inverse(p, *self.step.given(values))

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        if restore := self.step.map.with_slope:
            return restore(p, *self.step.given(values)), self.log_quantile(p, values)
        return super().at_quantile(p, values)

    def suffixed(self, suffix: str) -> Self:
        return replace(super().suffixed(suffix), step=self.step.suffixed(suffix))

    @property
    def is_bounded(self) -> bool:
        return self.on_unit_interval

    @property
    def form(self) -> Hashable:
        return self.step


@dataclass(frozen=True)
class Derived(Law):
    """A law made from one parent, to which it forwards whatever it does not override."""

    parent: Law

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        return self.parent.at_infinity(xp, values)

    def start(self, xp: Namespace, values: Values) -> Array:
        return self.parent.start(xp, values)

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        return self.parent.breaks(xp, values)

    def suffixed(self, suffix: str) -> Self:
        return replace(super().suffixed(suffix), parent=self.parent.suffixed(suffix))

    def log_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return self.parent.log_shares(xp, values, log_time)

    def log_piece_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        return self.parent.log_piece_shares(xp, values, log_time)

    def log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        return self.parent.log_weights(xp, values)

    def keeping(self, names: Collection[str]) -> Law:
        parent = self.parent.keeping(names)
        gone = {p.name for part in self.structure.parts for p in part.law.parameters}
        gone |= set(self.structure.splits[-1].weights)
        gone -= {p.name for p in parent.parameters}
        parameters = tuple(p for p in self.parameters if p.name not in gone)
        return replace(self, parameters=parameters, parent=parent)

    @cached_property
    def structure(self) -> Structure:
        return self.parent.structure

    @cached_property
    def is_bounded(self) -> bool:
        return self.parent.is_bounded

    @property
    def is_defective(self) -> bool:
        return self.parent.is_defective

    @cached_property
    def time_scales(self) -> tuple[TimeScale, ...]:
        return self.parent.time_scales


@dataclass(frozen=True)
class Generated(Derived):
    """The parent's CDF, passed through a generator."""

    step: Step

    def _forward(self, p: Probability, values: Values) -> Probability:
        return self.step.map.forward(p, *self.step.given(values))

    def _inverse(self, p: Probability, values: Values) -> Probability:
        return self.step.map.inverse(p, *self.step.given(values))

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        return self._forward(self.parent.at(xp, values, log_time, density), values)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        return self.parent.log_quantile(self._inverse(p, values), values)

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        inner, log_time = self.parent.at_quantile(self._inverse(p, values), values)
        return self._forward(inner, values), log_time

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        limit = self.parent.at_infinity(xp, values)
        return self._forward(limit, values) if self.parent.is_defective else limit

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        return [self._forward(p, values) for p in self.parent.breaks(xp, values)]

    def suffixed(self, suffix: str) -> Self:
        return replace(super().suffixed(suffix), step=self.step.suffixed(suffix))

    @cached_property
    def structure(self) -> Structure:
        """A function of a mixture's CDF is no mixture, so a unit has no component."""
        return replace(self.parent.structure, components=())

    @property
    def cdf_exponent(self) -> str | None:
        names = [a for a in self.step.arguments if isinstance(a, str)]
        return names[0] if names and self.step.map == maps.power else None

    @property
    def form(self) -> Hashable:
        return self.parent.form, self.step

    def special_cases(self) -> dict[Hashable, Nesting]:
        cases, neutral = super().special_cases(), self.step.map.neutral
        if neutral and all(isinstance(a, str) for a in self.step.arguments):
            for form, nesting in self.parent.special_cases().items():
                cases[form] = neutral if nesting is Nesting.INSIDE else nesting
        return cases


@dataclass(frozen=True)
class Scaled(Derived):
    """A parent law with a time scale added, which shifts log time before any formula runs."""

    scale: TimeScale

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        return self.parent.at(xp, values, log_time - values[self.scale.name], density)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        return self.parent.log_quantile(p, values) + values[self.scale.name]

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        inner, log_time = self.parent.at_quantile(p, values)
        return inner, log_time + values[self.scale.name]

    def suffixed(self, suffix: str) -> Self:
        return replace(super().suffixed(suffix), scale=self.scale.suffixed(suffix))

    @cached_property
    def time_scales(self) -> tuple[TimeScale, ...]:
        return (self.scale,)

    @property
    def form(self) -> Hashable:
        return self.parent.form

    def special_cases(self) -> dict[Hashable, Nesting]:
        return self.parent.special_cases()
