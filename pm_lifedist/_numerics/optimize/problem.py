"""What the optimiser needs to know of a function, and the form in which it gives results."""

from dataclasses import dataclass, fields
from typing import Protocol, Self

from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Flags, Floats, Indices, Namespace


@dataclass(frozen=True)
class Variable:
    """A quantity to estimate, as a function of a coordinate that is free of units and bounds."""

    name: str
    domain: Domain
    centre: float = 0.0
    spread: float = 1.0

    def value(self, xp: Namespace, coordinate: Array) -> Array:
        if (self.centre, self.spread) != (0, 1):
            coordinate = self.centre + self.spread * coordinate
        return self.domain.constrain(xp, coordinate)

    def coordinate(self, value: Array) -> Array:
        return (self.domain.unconstrain(NUMPY, value) - self.centre) / self.spread


class Coordinates(Protocol):
    """The variables, and how far from 0 the coordinate of each may go."""

    @property
    def variables(self) -> tuple[Variable, ...]: ...

    @property
    def reach(self) -> Floats: ...


class Problem(Protocol):
    """A function to minimise for each of several samples, at many points at once."""

    @property
    def space(self) -> Coordinates: ...

    @property
    def n_samples(self) -> int: ...

    def derivatives(self, points: Floats, sample: Indices) -> tuple[Floats, Floats, Floats]:
        """The value, gradient and Hessian at each point. An unusable value is inf."""


@dataclass
class Batch:
    """A record whose fields are arrays of one length, indexed all at once."""

    def __getitem__(self, index: Indices | Flags | list[int] | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def __setitem__(self, index: Indices | Flags, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)
