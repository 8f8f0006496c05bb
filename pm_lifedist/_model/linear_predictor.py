"""The linear predictor: a named block of slopes, with its design, for each formula."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._numerics.domains import REAL, Domain
from pm_lifedist._numerics.namespace import Array, Flags, Floats, Indices
from pm_lifedist._numerics.optimize.problem import Variable

if TYPE_CHECKING:
    import pandas as pd

    from pm_lifedist._data.formulas.design import Design

# A centred design matrix, whose last axis is that of terms; or, in a traced kernel, its columns.
DesignRows = Floats | list[Array]
AnyDesign = TypeVar("AnyDesign", Floats, list[Array])


@dataclass(frozen=True)
class Regression:
    """A formula on one parameter or, if `on_time`, on the log of all the time scales at once.

    Attributes:
        held: The slopes that are known, by name.
    """

    parameter: str
    design: Design
    on_time: bool
    held: Mapping[str, float] = field(default_factory=dict)

    def _named(self, term: str) -> str:
        return term if self.on_time else f"{self.parameter}~{term}"

    @cached_property
    def terms(self) -> list[str]:
        """The name of each column's slope."""
        return [self._named(term) for term in self.design.names]

    @cached_property
    def free(self) -> list[int]:
        """The columns whose slopes are estimated."""
        return [i for i, name in enumerate(self.terms) if name not in self.held]

    @property
    def names(self) -> list[str]:
        """The names of the slopes that are estimated."""
        return [self.terms[i] for i in self.free]

    @property
    def coefficient_names(self) -> list[str]:
        return [self._named("Intercept"), *self.names]

    def free_columns(self, covariates: AnyDesign) -> AnyDesign:
        if not self.held:
            return covariates
        if isinstance(covariates, list):
            return [covariates[i] for i in self.free]
        return covariates[..., self.free]

    @property
    def standardised(self) -> Floats:
        """On the data's rows, the columns that multiply the coordinates."""
        return self.free_columns(self.design.matrix / self.design.spread)

    @property
    def held_offset(self) -> Floats:
        """On the data's rows, the part of the offset that is known."""
        return self.design.matrix @ np.array([self.held.get(name, 0.0) for name in self.terms])

    def offset(self, slopes: Mapping[str, Array], covariates: DesignRows) -> Array:
        """How far the covariates move the predictor from its value at their mean."""
        ordered = [self.held[name] if name in self.held else slopes[name] for name in self.terms]
        if isinstance(covariates, np.ndarray):
            if len(ordered) > 1 and all(isinstance(slope, np.ndarray) for slope in ordered):
                # One pass over a wide design is much faster than one for each column.
                return np.einsum("...j,...j->...", np.stack(ordered, axis=-1), covariates)
            covariates = list(np.moveaxis(covariates, -1, 0))
        return sum(slope * column for slope, column in zip(ordered, covariates, strict=True))

    def _link(self, law: BoundLaw) -> Domain:
        """The domain whose unconstraining map is the link. Time scales are logs already."""
        if any(scale.name == self.parameter for scale in law.law.time_scales):
            return REAL
        return next(domain_of(p) for p in law.law.parameters if p.name == self.parameter)

    def _predictor(self, law: BoundLaw) -> Array:
        if self.on_time:
            return law.log_scale
        return self._link(law).unconstrain(law.xp, law.values[self.parameter])

    def moved(self, law: BoundLaw, offset: Array) -> BoundLaw:
        """The law with `offset` added to this regression's predictor."""
        if self.on_time:
            return law.stretched(offset)
        value = self._link(law).constrain(law.xp, self._predictor(law) + offset)
        return law.with_values({self.parameter: value})

    def coefficients(self, law: BoundLaw, values: Mapping[str, Array]) -> dict[str, Array]:
        """The intercept and slopes, given the law at the mean of the covariates."""
        intercept = self._predictor(law) - self.offset(values, self.design.mean)
        slopes = {name: self.held.get(name, values.get(name)) for name in self.terms}
        return {self._named("Intercept"): intercept, **slopes}


@dataclass(frozen=True)
class LinearPredictor:
    """All of a model's regressions, of which there may be none.

    Lists of design matrices have one for each regression, in order.
    """

    regressions: tuple[Regression, ...] = ()

    @property
    def formulas(self) -> dict[str, str]:
        return {r.parameter: r.design.formula for r in self.regressions}

    @property
    def slope_names(self) -> list[str]:
        return [name for regression in self.regressions for name in regression.names]

    @property
    def terms(self) -> list[str]:
        """The names of all the slopes, held ones too."""
        return [name for regression in self.regressions for name in regression.terms]

    def variables(self) -> list[Variable]:
        """The slopes. Each one's coordinate is its effect for a standard deviation of its term."""
        return [
            Variable(name, REAL, spread=1 / float(spread))
            for r in self.regressions
            for name, spread in zip(r.names, r.design.spread[r.free], strict=True)
        ]

    def designs(self, rows: Indices | Flags | slice = slice(None)) -> list[Floats]:
        """The centred design matrices on rows of the data."""
        return [regression.design.matrix[rows] for regression in self.regressions]

    def designs_at(self, covariates: pd.DataFrame | None) -> list[Floats]:
        """The centred design matrices on new rows, at which to predict."""
        if covariates is not None:
            return [regression.design.rows(covariates) for regression in self.regressions]
        if example := {c: ... for r in self.regressions for c in r.design.columns}:
            text = str(example).replace("Ellipsis", "...")
            raise ModelError(f"a regression predicts at given covariates; add covariates={text}")
        return [np.zeros((1, 0)) for _ in self.regressions]

    def standardised(self, designs: Sequence[Floats]) -> list[Floats]:
        """The design matrices that multiply the slopes' coordinates, and not their values."""
        return [x / r.design.spread for r, x in zip(self.regressions, designs, strict=True)]

    def on_rows(self, rows: Indices) -> LinearPredictor:
        """The predictor for a new sample, whose rows have the covariates of `rows` of the data."""
        regressions = []
        for regression in self.regressions:
            design = copy.copy(regression.design)
            design.matrix = design.matrix[rows]
            regressions.append(replace(regression, design=design))
        return LinearPredictor(tuple(regressions))

    def offsets(
        self, slopes: Mapping[str, Array], designs: Sequence[DesignRows]
    ) -> dict[str, Array]:
        """Each regression's offset, by its parameter."""
        pairs = zip(self.regressions, designs, strict=True)
        return {r.parameter: r.offset(slopes, covariates) for r, covariates in pairs}

    def moved(self, law: BoundLaw, offsets: Mapping[str, Array]) -> BoundLaw:
        """The law on some rows, from their offsets and the law at the mean of the covariates."""
        for regression in self.regressions:
            if regression.parameter in offsets:
                law = regression.moved(law, offsets[regression.parameter])
        return law
