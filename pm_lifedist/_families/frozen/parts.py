"""The part of a frozen law that tells its failure modes, or its components, apart."""

from __future__ import annotations

from collections.abc import Collection
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._families.frozen.pointwise import PointwiseLaw, numbers, within
from pm_lifedist._laws.integrals import incidences
from pm_lifedist._laws.named import NamedLaw, law_of
from pm_lifedist._numerics.namespace import Array


def check_parts(family: NamedLaw, kind: str, names: Collection[str] = ()) -> tuple[str, ...]:
    """The family's modes or components. It must have some, and `names` must be among them."""
    known, maker = tuple[str, ...](), "competing" if kind == "mode" else "mixture"
    if isinstance(family, NamedLaw):  # A user's posterior may hold one of PyMC's distributions.
        known = family.modes if kind == "mode" else law_of(family).structure.components
    if not known:
        raise ModelError(
            f"{family.label} has no {kind}s to tell apart; {maker}() makes laws that do"
        )
    for name in (name for name in names if name not in known):
        raise ModelError(
            f"{family.label} has no {kind} {name!r}.{suggestion(name, known)} "
            f"Choose from {', '.join(known)}"
        )
    return known


class PartedLaw(PointwiseLaw):
    def _keeping(self, names: Collection[str], label: str) -> Self:
        law = self._law.law.keeping(names)
        own_names = {p.name: p.name for p in law.parameters}
        for part in (part for part in self._law.law.structure.parts if part.law is law):
            label, law, own_names = part.label, part.original, part.names
        params = {own: self.params[name] for own, name in own_names.items()}
        log_scales = {t.name: self._law.values[own_names[t.name]] for t in law.time_scales}
        return type(self)(type(self.family)(label, law), params, log_scales)

    def mode(self, name: str | int) -> Self:
        """The law of life if one failure mode were the only one.

        `name` is the mode's name, or its number from 1. The law's parameters have the names that
        the mode's own family gives them.

        Examples:
            >>> both = pml.competing(surge="Exponential", wear="Weibull")
            >>> both.freeze(scale_surge=1000, shape_wear=4, scale_wear=500).mode("wear")
            Weibull(shape=4., scale=500.)
        """
        check_parts(self.family, "mode", [str(name)])
        return self._keeping([str(name)], f"mode {name} of {self.family.label}")

    def without(self, *names: str | int) -> Self:
        """The law of life once the modes `names` are designed out, if the rest stay as they are.

        Examples:
            >>> both = pml.competing(surge="Exponential", wear="Weibull")
            >>> law = both.freeze(scale_surge=1000, shape_wear=4, scale_wear=500)
            >>> round(law.b_life(10)), round(law.without("surge").b_life(10))
            (104, 285)
        """
        removed = [str(name) for name in names]
        kept = [name for name in check_parts(self.family, "mode", removed) if name not in removed]
        if not kept:
            raise ModelError("with every mode removed nothing would fail; keep at least one")
        return self._keeping(kept, f"{self.family.label} without {', '.join(removed)}")

    def cause_probabilities(self, time: ArrayLike = np.inf) -> dict[str, Array]:
        """The probability of failing by each mode, before any other strikes.

        Only failures by the age `time` count, which gives each mode's cumulative incidence. The
        probabilities are keyed by mode, and add up to `cdf(time)`.

        Examples:
            >>> law = pml.competing(a="Exponential", b="Exponential").freeze(scale_a=1, scale_b=3)
            >>> {mode: round(p, 6) for mode, p in law.cause_probabilities().items()}
            {'a': 0.75, 'b': 0.25}
        """
        modes = check_parts(self.family, "mode")
        with np.errstate(all="ignore"):
            found = incidences(self._law, self._law.log_odds(within("time", time, 0, np.inf)))
        return {mode: p if np.ndim(p) else float(p) for mode, p in zip(modes, found, strict=True)}

    def cause_shares(self, time: ArrayLike) -> dict[str, Array]:
        """The probability that a failure at the age `time` is by each mode.

        The shares are keyed by mode, and are NaN where no unit can fail. Times `hazard(time)`,
        they are the modes' failure rates.

        Examples:
            >>> both = pml.competing(surge="Exponential", wear="Weibull")
            >>> law = both.freeze(scale_surge=500, shape_wear=2, scale_wear=1000)
            >>> law.cause_shares([250, 1000])["wear"].round(2)
            array([0.2, 0.5])
        """
        modes = check_parts(self.family, "mode")
        with np.errstate(all="ignore"):
            point = self._law.anywhere(numbers(time))
            logs = self._law.log_shares(point.log_time)
        shares = (np.exp(point.between(np.nan, x, np.nan))[()] for x in logs)
        return dict(zip(modes, shares, strict=True))

    def component(self, number: int | str) -> Self:
        """The law of the units in one component of a mixture.

        `number` counts from 1. The law's parameters have the names that its own family gives them.

        Examples:
            >>> both = pml.mixture("Exponential", "Exponential")
            >>> both.freeze(weight_1=0.2, scale_1=5, scale_2=80).component(1)
            Exponential(scale=5.)
        """
        check_parts(self.family, "component", [str(number)])
        return self._keeping([str(number)], f"component {number} of {self.family.label}")
