"""Baselines and generators as invertible maps."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle

from pm_lifedist._laws.law import Nesting
from pm_lifedist._numerics.namespace import Array
from pm_lifedist._numerics.probability import Probability


@dataclass(frozen=True)
class Map:
    """A baseline or a generator. Two are equal if their keys are.

    A baseline maps (xp, log time, *arguments) to a Probability, and (Probability, *arguments) back
    to log time. A generator maps (Probability, *arguments) to a Probability both ways.

    Attributes:
        neutral: For a generator, where in its arguments' range it is the identity, if anywhere.
        with_slope: For a baseline whose log time can underflow, restores the slope from the
            probability alone.
    """

    key: str
    forward: Callable[..., Probability] = field(compare=False, repr=False)
    inverse: Callable[..., Any] = field(compare=False, repr=False)
    neutral: Nesting | None = field(default=None, compare=False, repr=False)
    with_slope: Callable[..., Probability] | None = field(default=None, compare=False, repr=False)

    def __call__(self, *arguments: str | float) -> Step:
        return Step(self, arguments)

    # Plain pickle cannot carry the closures and lambdas that many formulas are.
    def __getstate__(self) -> bytes:
        return cloudpickle.dumps(self.__dict__)

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(cloudpickle.loads(state))


@dataclass(frozen=True)
class Step:
    """A map whose arguments are bound to parameter names or to constants."""

    map: Map
    arguments: tuple[str | float, ...]

    def renamed(self, names: Mapping[str, str]) -> Step:
        arguments = (names.get(a, a) if isinstance(a, str) else a for a in self.arguments)
        return replace(self, arguments=tuple(arguments))

    def suffixed(self, suffix: str) -> Step:
        return self.renamed({a: a + suffix for a in self.arguments if isinstance(a, str)})

    def given(self, values: Mapping[str, Array]) -> list[Array]:
        return [values[a] if isinstance(a, str) else a for a in self.arguments]
