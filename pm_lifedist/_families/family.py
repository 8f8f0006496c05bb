"""Families of lifetime laws."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.signatures import showing_parameters, signature_of
from pm_lifedist._laws.kinds.chain import Scaled
from pm_lifedist._laws.kinds.cure import cured
from pm_lifedist._laws.kinds.generators import Transformation, transformed
from pm_lifedist._laws.kinds.threshold import shifted
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.named import NamedLaw, check_jointly, check_names, law_of
from pm_lifedist._laws.parameters import Parameter, TimeScale, checked, requirement

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


@dataclass(frozen=True)
class Traits:
    """What is known of a family that its mathematics does not show.

    Attributes:
        contains: Labels of families that it has as interior special cases, by other formulas.
        is_distinct: False if, once scaled, it is another built-in family.
        held: Values at which a default ranking holds parameters that it cannot estimate.
    """

    contains: tuple[str, ...] = ()
    is_distinct: bool = True
    held: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Family(NamedLaw):
    """A family of lifetime laws: a PyMC distribution, and the subject of every fit.

    Get one from `family`, a generator, `mixture`, `competing` or `define_baseline`.

    Attributes:
        label: The name that `family` turns back into this family.
        formula: Its CDF F or survival function S, as text.
        source: Where it comes from, and its counterparts in SciPy and R.

    Examples:
        >>> pml.Weibull.parameter_names
        ('shape', 'scale')
    """

    formula: str = field(default="", compare=False)
    source: str = field(default="", compare=False)
    _traits: Traits = field(default_factory=Traits, compare=False)

    def __post_init__(self) -> None:
        conditions = [f"{requirement(p)}: {p.meaning}".strip(": ") for p in self.parameters]
        signature = signature_of(self.parameter_names, is_named=True)
        sections = [f"{self.label}: {self.formula}", "\n".join(conditions), self.source]
        sections.append(f"In a PyMC model, call it with {signature}.")
        object.__setattr__(self, "__doc__", "\n\n".join(filter(None, sections)))
        object.__setattr__(self, "__signature__", signature)

    def __call__(
        self, name: str, /, *params: TensorVariable | ArrayLike, **arguments: object
    ) -> TensorVariable:
        """Add a variable to the current PyMC model.

        Args:
            name: The variable's name.
            *params: The parameters, in order. Any of them may be given by name instead.
            **arguments: PyMC's keywords (`observed`, `dims`, `size`, ...). `observed` may be
                `Lifetimes`, which get an entry for each unit, or with `expand_counts=False` one
                for each row, weighted by its count. Where `shape` is a parameter, size the
                variable with `size`.

        Examples:
            >>> with pm.Model():
            ...     scale = pm.LogNormal("scale", 2, 1)
            ...     pml.Weibull("life", 2, scale, observed=pml.Lifetimes([3, 8], [1, 0]))
            life
        """
        from pm_lifedist._pymc.op.variables import add_variable

        return add_variable(self, name, params, arguments)

    @showing_parameters
    def dist(self, *params: TensorVariable | ArrayLike, **arguments: object) -> TensorVariable:
        """Make a PyMC variable with no name or model, for `pm.logp`, `pm.draw`, `pm.Mixture`, etc.

        Args:
            *params: The parameters, in order, as numbers or PyTensor variables.
            **arguments: Parameters by name, and PyMC's `size`.

        Examples:
            >>> print(pm.logcdf(pml.Weibull.dist(shape=2, scale=100), 100).eval().round(3))
            -0.459
        """
        from pm_lifedist._pymc.op.variables import unnamed_variable

        return unnamed_variable(self, params, arguments)

    def freeze(self, **params: ArrayLike) -> FrozenLaw:
        """Fix the parameters, which may be arrays, and return a law that computes in NumPy.

        Give a value for each of `parameter_names`. Arrays broadcast together. The law has
        reliabilities, quantiles, moments and draws.

        Examples:
            >>> print(pml.Weibull.freeze(shape=2, scale=100).sf(50).round(3))
            0.779
        """
        check_names(self, params, complete=True)
        values = {p.name: checked(self.label, p, params[p.name]) for p in self.parameters}
        law = FrozenLaw(self, values)
        check_jointly(self, values)
        return law

    def scaled(self) -> Family:
        """Return the family with a `scale` that divides time, or itself if it has a time scale.

        On a unit-interval family `scale` is the known upper limit, and is never estimated.

        Examples:
            >>> pml.family("TLF").scaled().parameter_names
            ('theta', 'delta', 'scale')
        """
        if self.has_time_scale or self._law.limit:
            return self
        if self._law.structure.pieces and not self.is_bounded:
            raise ModelError(
                f"{self.label} is made from a family with no time scale; give that family one "
                "first, by writing scaled(...) around it"
            )
        [name] = unused_names(["scale"], self.parameter_names)
        law: Law
        if self.is_bounded:
            limit = Parameter(name, meaning="the known upper limit", role="limit")
            law = replace(self._law, parameters=(*self.parameters, limit))
        else:
            scale = Parameter(name, meaning="time scale", role="scale")
            law = Scaled((*self.parameters, scale), self._law, TimeScale(scale))
        return Family(f"scaled({self.label})", law, f"{self.formula}, with x = time / {name}")

    def with_cure(self) -> Family:
        """Return the family with `cure`, the share that never fails (itself, if it has one).

        Examples:
            >>> pml.Weibull.with_cure().parameter_names
            ('shape', 'scale', 'cure')
        """
        if self._law.is_defective:
            return self
        [name] = unused_names(["cure"], self.parameter_names)
        formula = f"F = (1 - {name}) G, with G the CDF of {self.label}"
        return Family(f"with_cure({self.label})", cured(self._law, name), formula)

    def shifted(self) -> Family:
        """Return the family with a `threshold` >= 0, the time before which nothing fails.

        It is the last parameter, and the others then describe the life past the threshold. A
        family whose whole law has a threshold already is returned as it is.

        Examples:
            >>> law = pml.Weibull.shifted().freeze(shape=2, scale=100, threshold=50)
            >>> float(law.cdf(50)), round(law.median())
            (0.0, 133)
        """
        if self.is_bounded:
            raise ModelError(
                f"{self.label} has a bounded support, whose known upper limit a threshold would "
                "move; subtract a known threshold from the times, or shift a family on (0, inf)"
            )
        if self._law.structure.leading_thresholds():
            return self
        [name] = unused_names(["threshold"], self.parameter_names)
        formula = f"F(x) = G(x - {name}), with G the CDF of {self.label}"
        return Family(f"shifted({self.label})", shifted(self._law, name), formula)

    def __repr__(self) -> str:
        return f"{self.label}[{', '.join(self.parameter_names)}]"


def traits_of(family: Family) -> Traits:
    return family._traits


def generated(transformation: Transformation, parent: Family) -> Family:
    wanted = [p.name for p in transformation.parameters]
    names = unused_names(wanted, parent.parameter_names)
    pairs = zip(wanted, names, strict=True)
    renamed = "".join(f", {old} called {new}" for old, new in pairs if old != new)
    law = transformed(law_of(parent), transformation, names)
    formula = f"{transformation.formula}, with G the CDF of {parent.label}{renamed}"
    return Family(f"{transformation.label}({parent.label})", law, formula)


def unused_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The names wanted, each with the first free suffix of _2, _3, ... if it is taken."""
    used, names = set(taken), []
    for name in wanted:
        candidates = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
        names.append(next(candidate for candidate in candidates if candidate not in used))
        used.add(names[-1])
    return names
