"""The interface of every kind of law: its mathematics, and a record of how it is put together.

Code above this package never asks for a law's class. Where mixtures, modes or thresholds need
special treatment, it reads `Law.structure`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Self

from pm_lifedist._laws.parameters import Parameter, TimeScale
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import Link, Probability

# Parameters by name, except that each time parameter holds the log of its time scale. A rate can
# then pass the range of a double, and a regression or a change of unit is an addition.
Values = Mapping[str, Array]
# The key under which values may also hold the time itself. Just past a threshold, the time since
# the threshold cannot be recovered precisely from a log time.
EXACT_TIME = "the time itself"


@dataclass(frozen=True)
class Part:
    """A failure mode, or a component of a mixture.

    Attributes:
        label: Its family's label.
        original: Its family's law.
        law: That law, with its parameters renamed as they are in the composite law.
    """

    name: str
    label: str
    original: Law
    law: Law

    @property
    def names(self) -> dict[str, str]:
        """A map from the family's parameter names to those in the composite law."""
        pairs = zip(self.original.parameters, self.law.parameters, strict=True)
        return {own.name: parameter.name for own, parameter in pairs}

    def holds(self, piece: Piece) -> bool:
        return any(piece.law is own.law for own in pieces_of(self.law))


@dataclass(frozen=True)
class Split:
    """One mixture, or one set of competing modes, within a law.

    Attributes:
        weights: For a mixture, the names of the weights of all components but the last.
        ordered_at: Exchangeable parts are sorted by their quantiles at these log odds.
    """

    parts: tuple[Part, ...]
    weights: tuple[str, ...]
    ordered_at: float


@dataclass(frozen=True)
class Piece:
    """A leaf of a composite or shifted law: a law with no parts and no threshold.

    Attributes:
        path: The names of the parts that hold it, from the outermost in.
        thresholds: The parameters whose sum is its failure-free period, in the same order.
        competes: Whether it lies within a competing mode, so that another piece can censor it.
    """

    law: Law
    path: tuple[str, ...] = ()
    thresholds: tuple[str, ...] = ()
    competes: bool = False


@dataclass(frozen=True)
class Structure:
    """How a law is made of others. Every field is empty for a law with no parts and no threshold.

    Attributes:
        parts: The parts at the outermost split.
        modes: Their names, if they are failure modes, to which causes can be matched.
        components: Their names, if they are populations, to one of which each unit belongs.
        splits: Every split, each after those within its parts.
        pieces: The leaves of the tree of splits.
        thresholds: The names of all the threshold parameters.
    """

    parts: tuple[Part, ...] = ()
    modes: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    splits: tuple[Split, ...] = ()
    pieces: tuple[Piece, ...] = ()
    thresholds: tuple[str, ...] = ()

    def leading_thresholds(self, modes: Collection[str] = ()) -> list[str]:
        """The thresholds that delay every failure, or every failure by some of the modes."""
        pieces = [piece for piece in self.pieces if not modes or piece.path[0] in modes]
        return [name for name in self.thresholds if all(name in p.thresholds for p in pieces)]


class Nesting(Enum):
    """Where in a law's parameters it becomes a simpler law."""

    INSIDE = "inside their range"
    AT_EDGE = "at an edge of their range"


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

    def start(self, xp: Namespace, values: Values) -> Array:
        """The lower end of the support."""
        return 0.0

    def breaks(self, xp: Namespace, values: Values) -> list[Probability]:
        """The probabilities at which the quantile may have a kink or nearly jump."""
        return []

    def suffixed(self, suffix: str) -> Self:
        """The same law, with a suffix on the name of each parameter."""
        parameters = tuple(replace(p, name=p.name + suffix) for p in self.parameters)
        return replace(self, parameters=parameters)

    @property
    def structure(self) -> Structure:
        return Structure()

    # The next four are for laws that have parts.

    def log_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        """For each part, the log-probability that it caused a failure at a given time.

        Added to the law's log hazard, that is the log hazard of failing by that part.
        """
        return []

    def log_piece_shares(self, xp: Namespace, values: Values, log_time: Array) -> list[Array]:
        """As `log_shares`, for each piece."""
        return [0.0]

    def log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        """The log of the share of the units in each component."""
        return []

    def keeping(self, names: Collection[str]) -> Law:
        """The law with only some of its modes, or one of its components, at the same values."""
        return self

    @property
    def sole_time_scale(self) -> TimeScale | None:
        """The parameter that stretches the whole law by itself, if there is one."""
        return self.time_scales[0] if self.time_scales and not self.structure.pieces else None

    @property
    def is_bounded(self) -> bool:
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
        """A key that is equal for laws that differ only by a time scale."""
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


def pieces_of(law: Law) -> tuple[Piece, ...]:
    """A law's pieces. One with no parts and no threshold is its own single piece."""
    return law.structure.pieces or (Piece(law),)
