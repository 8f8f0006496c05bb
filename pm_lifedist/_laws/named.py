"""A law with a label, and the checks whose messages name it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.law import Law, pieces_of
from pm_lifedist._laws.parameters import Parameter, Params
from pm_lifedist._numerics.namespace import Array


@dataclass(frozen=True)
class NamedLaw:
    """The part of a Family that frozen laws and PyMC variables need."""

    label: str
    _law: Law

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The declarations of the parameters."""
        return self._law.parameters

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the parameters, in order."""
        return tuple(p.name for p in self.parameters)

    @property
    def has_time_scale(self) -> bool:
        """Whether a change of time unit leaves fits the same."""
        return all(piece.law.time_scales for piece in pieces_of(self._law))

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of the failure modes, for a family made by `competing`. Otherwise empty."""
        return self._law.structure.modes

    @property
    def is_bounded(self) -> bool:
        """Whether the support is (0, 1), or (0, scale) once scaled, rather than (0, inf)."""
        return self._law.is_bounded


def law_of(family: NamedLaw) -> Law:
    return family._law


def check_names(family: NamedLaw, given: Collection[str], complete: bool = False) -> None:
    """Refuse names that the family lacks and, if `complete`, a missing one."""
    names = family.parameter_names
    listed = f"Its parameters are {', '.join(names)}"
    for name in given:
        if name not in names:
            lacks_scale = name == "scale" and not family.has_time_scale
            hint = " Use its scaled() form." if lacks_scale else suggestion(name, names)
            raise ModelError(f"{family.label} has no parameter {name!r}.{hint} {listed}")
    missing = [name for name in names if name not in given]
    if complete and missing:
        raise ModelError(f"{family.label} needs a value for {', '.join(missing)}. {listed}")


def joint_requirements(family: NamedLaw, params: Params) -> Iterator[tuple[str, Array]]:
    """Each condition on several of the parameters given, as text, and whether it holds."""
    for split in law_of(family).structure.splits:
        if len(names := [name for name in split.weights if name in params]) > 1:
            yield f"{' + '.join(names)} < 1", sum(params[name] for name in names) < 1


def check_jointly(family: NamedLaw, params: Params) -> None:
    for text, holds in joint_requirements(family, params):
        if not np.all(holds):
            raise ModelError(f"{family.label} needs {text}, as the last component has the rest")


def check_support(family: NamedLaw, data: Lifetimes, upper: float) -> None:
    """Refuse a row that has no probability under a law that ends at `upper`."""
    law, beyond = law_of(family), (data.lower >= upper) & (data.count > 0)
    if law.is_defective:
        beyond &= np.isfinite(data.upper)
    if beyond.any():
        row = int(beyond.argmax())
        remedy = f"use 'scaled({family.label})' with its scale fixed at the known upper limit"
        if law.limit:
            remedy = "fix a larger scale"
        raise DataError(
            f"the time {data.lower[row]:g} is outside the support (0, {upper:g}) of "
            f"{family.label}; {remedy}, or choose a family on (0, inf)",
            row,
        )
