"""Draws of a law: a law for each draw and row, from a family or from a user's PyMC model.

Lives, reliabilities, LOO and predictive checks are written against `LawDraws` alone.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pm_lifedist._data.lifetimes import Lifetimes, describe
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import Observations, kinds_in, log_likelihood
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Indices, Namespace

_CELLS_AT_ONCE = 200_000
# From this many draws times rows, a compiled formula saves more time than tracing it takes.
_CELLS_FOR_A_KERNEL = 100_000
# Allocating memory costs more than the arithmetic, and batches of this size reuse it.
_UNIFORMS_AT_ONCE = 1_000_000
DrawIndex = slice | Indices


class LawDraws(ABC):
    """Draws that also describe the model that was fitted.

    Every array that it gives has an axis of draws, then one of rows, which may have length 1.
    """

    data: Lifetimes
    objection: str = ""  # Why there can be no LOO or predictive check, if there cannot.

    @property
    @abstractmethod
    def family(self) -> Family: ...

    @property
    @abstractmethod
    def estimated(self) -> dict[str, Domain]:
        """The domain of each estimated parameter or coefficient, by its name in `parameters`."""

    @property
    @abstractmethod
    def takes_covariates(self) -> bool: ...

    @property
    @abstractmethod
    def conditions(self) -> Floats:
        """A row of numbers for each row of the data, equal where two rows share a law."""

    @property
    @abstractmethod
    def terms(self) -> dict[str, pd.Series]:
        """What the law is known to depend on, as numbers or categories by row."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def parameters(self, names: Sequence[str]) -> Floats:
        """A column for each named parameter or coefficient."""

    @abstractmethod
    def at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        """The laws at new rows of covariates, or the law that all units share."""

    @abstractmethod
    def on_rows(self, rows: Indices, draws: DrawIndex = slice(None)) -> BoundLaw:
        """The laws of some rows of the data."""

    @property
    def name(self) -> str:
        """What warnings call the model."""
        return self.family.label

    @property
    def subject(self) -> str:
        """The model and its data, for a heading."""
        return f"{self.label}, on {describe(self.data)}"

    @property
    def label(self) -> str:
        return self.family.label

    @property
    def formulas(self) -> dict[str, str]:
        return {}

    @property
    def used_columns(self) -> set[str]:
        """The columns of the data that the `terms` are known to be made from."""
        return set(self.terms)

    @property
    def fixed(self) -> dict[str, float]:
        return {}

    @property
    def can_be_checked(self) -> bool:
        return True

    @property
    def is_discrete(self) -> bool:
        """Whether lives are whole numbers of cycles."""
        return False

    def whole_sample(self) -> Lifetimes:
        """The data. It raises if the likelihood may hold other units too."""
        return self.data

    def blocks(self, rows: Indices) -> Iterator[Indices]:
        step = max(1, _CELLS_AT_ONCE // len(self))
        return (rows[start : start + step] for start in range(0, len(rows), step))

    def on_cells(
        self, formula: Callable[..., Array], rows: Indices, draws: DrawIndex, *arrays: Array
    ) -> Floats:
        """`formula(law, *arrays)` for each draw and row. The arrays' last axis is that of rows."""
        found = np.empty((np.size(np.arange(len(self))[draws]), len(rows)))
        with np.errstate(all="ignore"):
            for block in self.blocks(np.arange(len(rows))):
                part = slice(block[0], block[-1] + 1)
                law = self.on_rows(rows[part], draws)
                found[:, part] = formula(law, *(array[..., part] for array in arrays))
        return found

    def log_likelihood(self, rows: Indices, draws: DrawIndex = slice(None)) -> Floats:
        """The log-likelihood of one unit of each row."""
        with np.errstate(all="ignore"):
            observations = Observations.of(self.data, rows, self.on_rows(rows[:1]).law)
        kinds = kinds_in(observations)

        def formula(law: BoundLaw, *columns: Array) -> Array:
            return log_likelihood(law, Observations(*columns), kinds)

        return self.on_cells(formula, rows, draws, *observations)

    def lives_from(
        self, uniform: Floats, rows: Indices, draws: DrawIndex, entry: Floats, latest: Floats
    ) -> Floats:
        """Turn uniform numbers, by draw and row, into lifetimes between `entry` and `latest`."""
        window = (entry, latest) if (latest < np.inf).any() else (entry,) if entry.any() else ()

        def formula(law: BoundLaw, earliest: Array, *arguments: Array) -> Array:
            return law.xp.maximum(law.draw(*arguments), earliest)

        return self.on_cells(formula, rows, draws, np.nextafter(entry, np.inf), uniform, *window)

    def lifetimes(self, rows: Indices, rng: np.random.Generator) -> Floats:
        """Uncensored lifetimes, within each row's window of observation."""
        entry, latest = self.data.entry[rows], self.data.latest[rows]
        found = np.empty((len(self), len(rows)))
        step = max(1, _UNIFORMS_AT_ONCE // max(len(rows), 1))
        for start in range(0, len(self), step):
            batch = slice(start, start + step)
            uniform = rng.random(found[batch].shape)
            found[batch] = self.lives_from(uniform, rows, batch, entry, latest)
        return found


@dataclass(frozen=True, eq=False)
class ModelDraws(LawDraws):
    """Draws of a family's variables, each a column."""

    space: Space
    values: Mapping[str, Array]
    data: Lifetimes

    @classmethod
    def at_points(cls, space: Space, points: Floats, data: Lifetimes) -> ModelDraws:
        """From coordinates, with a row for each draw."""
        return cls(space, space.values_at(points[:, None, :]), data)

    @property
    def family(self) -> Family:
        return self.space.family

    @property
    def estimated(self) -> dict[str, Domain]:
        return {name: self.space.domain(name) for name in self.space.estimated_names}

    @property
    def takes_covariates(self) -> bool:
        return bool(self.space.predictor.regressions)

    @property
    def formulas(self) -> dict[str, str]:
        return self.space.predictor.formulas

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self.space.fixed)

    @property
    def conditions(self) -> Floats:
        return np.hstack([np.zeros((len(self.data), 1)), *self.space.predictor.designs()])

    @property
    def terms(self) -> dict[str, pd.Series]:
        designs = (regression.design for regression in self.space.predictor.regressions)
        return {k: x for design in designs for k, x in design.factors(self.data.covariates).items()}

    @property
    def used_columns(self) -> set[str]:
        return {name for r in self.space.predictor.regressions for name in r.design.columns}

    def __len__(self) -> int:
        return max(map(len, self.values.values()), default=1)

    def parameters(self, names: Sequence[str]) -> Floats:
        with np.errstate(all="ignore"):
            found = self.space.reported(NUMPY, self.values)
        return np.hstack([np.broadcast_to(found[name], (len(self), 1)) for name in names])

    def at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        return self.space.frozen(self.values, self.space.predictor.designs_at(covariates))

    def on_rows(self, rows: Indices, draws: DrawIndex = slice(None)) -> BoundLaw:
        values = {name: value[draws] for name, value in self.values.items()}
        return bound_law_of(self.space.frozen(values, self.space.predictor.designs(rows)))

    def on_cells(
        self, formula: Callable[..., Array], rows: Indices, draws: DrawIndex, *arrays: Array
    ) -> Floats:
        values = {name: value[draws] for name, value in self.values.items()}
        if max(map(len, values.values()), default=0) * len(rows) < _CELLS_FOR_A_KERNEL:
            return super().on_cells(formula, rows, draws, *arrays)
        from pm_lifedist._numerics.compile.kernels import on_grid

        space, designs = self.space, self.space.predictor.designs(rows)
        covariates = [column for design in designs for column in design.T]

        def traced(xp: Namespace, *nodes: Array) -> Array:
            given = iter(nodes)
            named = {name: next(given) for name in values}
            columns = [[next(given) for _ in design.T] for design in designs]
            return formula(space.bind(xp, named, columns), *given)

        found = on_grid(traced, *values.values(), *covariates, *arrays)
        return super().on_cells(formula, rows, draws, *arrays) if found is None else found
