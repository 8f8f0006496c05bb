"""What every kind of law answers for. Nothing above this package asks which kind it has."""

from __future__ import annotations

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Self

from pm_lifedist._laws.parameters import Parameter
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import Link, Probability

# Parameters by name, except that each time parameter holds the log of its time scale. A rate can
# then pass the range of a double, and a regression or a change of unit is an addition.
Values = Mapping[str, Array]
# Values may also hold the time at which a law is asked for. Just past a threshold, its log would
# have lost the digits that matter.
EXACT_TIME = "the time itself"


@dataclass(frozen=True)
class TimeScale:
    """A parameter that sets a time scale, and the conversion between the two.

    Attributes:
        power: The name of the exponent, for a rate that multiplies a power of time.
        stand_in: The name of the time scale itself, where it is estimated in the parameter's place.
    """

    parameter: Parameter
    power: str | None = None
    stand_in: str = "time_scale"

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def sign(self) -> float:
        """1 if the parameter grows with the time scale, and -1 if it falls."""
        return -1.0 if self.power or self.parameter.role == "rate" else 1.0

    def _log_per_log_scale(self, params: Mapping[str, Array]) -> Array:
        return -params[self.power] if self.power else self.sign

    def log_scale(self, xp: Namespace, params: Mapping[str, Array]) -> Array:
        if self.parameter.role == "log_scale":
            return params[self.name]
        return xp.log(params[self.name]) / self._log_per_log_scale(params)

    def parameter_value(self, xp: Namespace, values: Values) -> Array:
        if self.parameter.role == "log_scale":
            return values[self.name]
        return xp.exp_with_log(values[self.name] * self._log_per_log_scale(values))

    def suffixed(self, suffix: str) -> TimeScale:
        parameter = replace(self.parameter, name=self.name + suffix)
        return TimeScale(parameter, self.power and self.power + suffix, self.stand_in + suffix)


@dataclass(frozen=True)
class Part:
    """A failure mode, or a component of a mixture.

    Attributes:
        label: That of its family.
        original: Its family's law.
        law: The same, with the parameters under the names that they have in the whole.
    """

    name: str
    label: str
    original: Law
    law: Law

    @property
    def names(self) -> dict[str, str]:
        """Each parameter's name in the whole, by its own."""
        pairs = zip(self.original.parameters, self.law.parameters, strict=True)
        return {own.name: parameter.name for own, parameter in pairs}

    def holds(self, piece: Piece) -> bool:
        return any(piece.law is own.law for own in self.law.pieces or [Piece(self.law)])


@dataclass(frozen=True)
class Split:
    """A place at which a law divides into parts.

    Attributes:
        weights: The parameters that are the shares of all parts but the last, if they have shares.
        ordered_at: Parts that nothing tells apart go in order of their lives at these log odds.
    """

    parts: tuple[Part, ...]
    weights: tuple[str, ...]
    ordered_at: float


@dataclass(frozen=True)
class Piece:
    """One of the laws with no parts and no threshold of which a law is made.

    Attributes:
        path: The names of the parts that hold it, from the outermost in.
        thresholds: The parameters whose sum delays it, in the same order.
        competes: Whether another piece can end the life of one of its units.
    """

    law: Law
    path: tuple[str, ...] = ()
    thresholds: tuple[str, ...] = ()
    competes: bool = False


@dataclass(frozen=True)
class Law(ABC):
    """The mathematics of a family. A kind of law supplies `at` and `log_quantile`.

    On a bounded support, time is measured as a fraction of the upper limit.
    """

    parameters: tuple[Parameter, ...]

    @abstractmethod
    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        """The probability at a time inside the support, with its slope if `density`."""

    @abstractmethod
    def log_quantile(self, p: Probability, values: Values) -> Array:
        """The log of the time at which the probability is `p`, or inf if it never is."""

    def at_quantile(self, p: Probability, values: Values) -> tuple[Probability, Array]:
        """`p` with its slope, and its log time."""
        log_time = self.log_quantile(p, values)
        return self.at(p.xp, values, log_time, density=True), log_time

    def at_infinity(self, xp: Namespace, values: Values) -> Probability:
        """The limit as time grows, which is short of 1 if the law is defective."""
        return Probability(xp, Link.ODDS, math.inf)

    def stretched(self, xp: Namespace, values: Values, log_factor: Array) -> Values:
        """The values at which every life is exp(`log_factor`) times as long."""
        return {
            **values,
            **{t.name: values[t.name] + log_factor for t in self.time_scales},
            **{name: values[name] * xp.exp(log_factor) for name in self.thresholds},
        }

    def start(self, xp: Namespace, values: Values) -> Array:
        """The lower end of the support."""
        return 0.0

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        """The probabilities at which the quantile may have a kink or all but jump."""
        return []

    def suffixed(self, suffix: str) -> Self:
        """The same law, with a suffix on the name of each parameter."""
        parameters = tuple(replace(p, name=p.name + suffix) for p in self.parameters)
        return replace(self, parameters=parameters)

    # The next group is for laws that are made of others.

    @property
    def parts(self) -> tuple[Part, ...]:
        """The parts at the outermost split."""
        return ()

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of `parts`, if they are failure modes, to which causes can be matched."""
        return ()

    @property
    def components(self) -> tuple[str, ...]:
        """The names of `parts`, if each unit belongs to one of them."""
        return ()

    @property
    def splits(self) -> tuple[Split, ...]:
        """Every split, each after those within its parts."""
        return ()

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """Empty, unless the law has parts or a threshold."""
        return ()

    def log_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        """For each of `parts`, the log of the probability that a failure at a time is its own.

        Added to the law's log hazard, that is the log hazard of failing by that part.
        """
        return []

    def log_piece_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        """The same for each of `pieces`."""
        return [0.0]

    def log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        """The log of the share of the units in each of `components`."""
        return []

    def keeping(self, names: Collection[str]) -> Law:
        """The law with only some of its modes, or one of its components, at the same values."""
        return self

    @cached_property
    def thresholds(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.parameters if p.role == "threshold")

    def leading_thresholds(self, modes: Collection[str] = ()) -> list[str]:
        """The thresholds that delay every failure, or every failure by some of the modes."""
        pieces = [piece for piece in self.pieces if not modes or piece.path[0] in modes]
        return [name for name in self.thresholds if all(name in p.thresholds for p in pieces)]

    @property
    def follows_time_unit(self) -> bool:
        """Whether `stretched` can do what it says."""
        laws = [piece.law for piece in self.pieces] or [self]
        return all(law.time_scales for law in laws)

    @property
    def sole_time_scale(self) -> TimeScale | None:
        """The parameter that stretches the whole law by itself, if there is one."""
        return self.time_scales[0] if self.time_scales and not self.pieces else None

    @property
    def is_bounded(self) -> bool:
        """Whether the support ends."""
        return False

    @property
    def is_defective(self) -> bool:
        """Whether some units may never fail."""
        return False

    @property
    def time_scales(self) -> tuple[TimeScale, ...]:
        return ()

    @property
    def cdf_exponent(self) -> str | None:
        """The parameter b, if F = G^b for a G that is free of it."""
        return None

    @property
    def form(self) -> Hashable:
        """What two laws share if they differ only by a time scale."""
        return self

    def special_cases(self) -> dict[Hashable, Nesting]:
        """The forms that this law is known to contain, its own included."""
        return {self.form: Nesting.INSIDE}

    @cached_property
    def limit(self) -> Parameter | None:
        """The parameter that is the upper end of the support, if there is one."""
        return next((p for p in self.parameters if p.role == "limit"), None)

    def upper(self, params: Mapping[str, Array]) -> Array:
        """The upper end of the support."""
        if self.limit:
            return params[self.limit.name]
        return 1.0 if self.is_bounded else math.inf

    @cached_property
    def identity(self) -> str:
        """A digest of the law's structure and a user's formulas, the same in every process."""
        return hashlib.sha256(repr(self).encode()).hexdigest()


class Nesting(Enum):
    """Where in a law's parameters it becomes a simpler law."""

    INSIDE = "inside their range"
    AT_EDGE = "at an edge of their range"
