"""What the optimiser needs to know of a function: its variables and its derivatives."""

from dataclasses import dataclass
from typing import Protocol

from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Indices, Namespace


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
