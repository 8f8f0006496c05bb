"""The interface of a prior, and the distributions that serve as defaults and for ranges."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import special

from pm_lifedist._base.printing import number
from pm_lifedist._numerics.domains import POSITIVE, REAL, Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Namespace
from pm_lifedist._numerics.special import normal_log_density

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

Z_95 = float(special.ndtri(0.975))


class Origin(Enum):
    """Where a prior came from. The values appear in its description."""

    DEFAULT = "default"
    CENTRED = "default, centred on the data"
    SLOPE = "default, from the slope of the hazard"
    SCALED = "default, scaled to the covariate"
    NARROWED = "default, narrowed as the data say little about it"
    LIMITED = "default, as far as the data allow"
    RANGE = "from your range"
    ASKED = "as asked"


class Prior(Protocol):
    @property
    def is_proper(self) -> bool: ...

    def log_density(self, xp: Namespace, value: Array) -> Array: ...

    def draw(self, size: int, rng: np.random.Generator) -> Floats: ...

    def add_to_model(self, name: str) -> TensorVariable: ...

    def describe(self) -> str: ...


@dataclass(frozen=True)
class NormalOnLink:
    """A normal law for a variable's log, logit or plain value, according to its domain."""

    domain: Domain
    mean: Array
    spread: Array
    origin: Origin
    is_proper = True

    @property
    def _kind(self) -> str:
        return {REAL: "Normal", POSITIVE: "LogNormal"}.get(self.domain, "LogitNormal")

    def log_density(self, xp: Namespace, value: Array) -> Array:
        free = self.domain.unconstrain(xp, value)
        normal = normal_log_density(xp, (free - self.mean) / self.spread) - xp.log(self.spread)
        return normal - self.domain.log_jacobian(xp, free)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return self.domain.constrain(NUMPY, rng.normal(self.mean, self.spread, size))

    def add_to_model(self, name: str) -> TensorVariable:
        import pymc as pm

        mean, spread = np.float64(self.mean), np.float64(self.spread)
        return getattr(pm, self._kind)(name, mu=mean, sigma=spread)

    @property
    def ends(self) -> Floats:
        """The range that holds the central 95%."""
        return self.domain.constrain(NUMPY, self.mean + np.array([-Z_95, Z_95]) * self.spread)

    def describe(self) -> str:
        lower, upper = map(number, self.ends)
        return (
            f"{self._kind}({self.mean:.4g}, {self.spread:.4g}), 95% from {lower} to {upper} "
            f"({self.origin.value})"
        )


class StatedInLogs(NormalOnLink):
    """A lognormal law for a shape whose MAP is the mode in its log.

    The likelihood can level off in such a shape, and there the factor 1 / shape in a lognormal
    density would carry the mode far from the data.
    """

    def add_to_model(self, name: str) -> TensorVariable:
        from pm_lifedist._pymc.op.restated import InLogs, Restated

        return Restated(name, self.mean, self.spread, stated=InLogs())


@dataclass(frozen=True)
class Uniform:
    """A constant density over a domain, which is proper only if that is bounded."""

    domain: Domain
    origin: Origin

    @property
    def is_proper(self) -> bool:
        return self.domain.is_bounded

    def log_density(self, xp: Namespace, value: Array) -> Array:
        width = self.domain.upper - self.domain.lower if self.is_proper else 1.0
        return 0 * value - math.log(width)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.domain.lower, self.domain.upper, size)

    def add_to_model(self, name: str) -> TensorVariable:
        import pymc as pm

        if self.is_proper:
            return pm.Uniform(name, np.float64(self.domain.lower), np.float64(self.domain.upper))
        return pm.HalfFlat(name) if self.domain.lower == 0 else pm.Flat(name)

    def describe(self) -> str:
        return f"{'Uniform' if self.is_proper else 'flat'} on {self.domain} ({self.origin.value})"


@dataclass(frozen=True)
class SymmetricBeta:
    """Beta(2, 2), which keeps the mode off both ends of (0, 1), where the family degenerates.

    Against several `others` it is Beta(2, 2 others), which makes the shares Dirichlet(2, ...).
    """

    others: int = 1
    is_proper = True

    def log_density(self, xp: Namespace, value: Array) -> Array:
        b = 2 * self.others
        return math.log(b * (b + 1)) + xp.log(value) + (b - 1) * xp.log1m(value)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.beta(2, 2 * self.others, size)

    def add_to_model(self, name: str) -> TensorVariable:
        import pymc as pm

        return pm.Beta(name, np.float64(2), np.float64(2 * self.others))

    def describe(self) -> str:
        return f"Beta(2, {2 * self.others}) (default)"
