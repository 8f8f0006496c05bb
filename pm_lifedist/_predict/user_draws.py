"""Draws of a law, from the draws of a user's model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._base.names import scalar_names
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.named import NamedLaw
from pm_lifedist._numerics.domains import REAL, Domain
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._predict.draws import DrawIndex, LawDraws
from pm_lifedist._predict.weighted_draws import evenly_spaced

if TYPE_CHECKING:
    from pm_lifedist._pymc.observed import ObservedLaw

ROW = "row"
NEEDS_MODEL = (
    "a saved result does not hold its model; build that again, and call "
    "pml.from_pymc(model, loaded.idata), or for the MLE and the MAP "
    "pml.compare(model, loaded.posterior.idata)"
)
_CELLS_AT_ONCE, MOST_CELLS = 2_000_000, 20_000_000
# Two rows' parameters can differ by this share through rounding alone.
_ROUNDING = 1e-12


def _size(variables: Mapping[str, np.ndarray]) -> int:
    return len(next(iter(variables.values())))


def _taken(variables: Mapping[str, np.ndarray], draws: DrawIndex) -> dict[str, np.ndarray]:
    return {name: values[draws] for name, values in variables.items()}


def a_few(variables: Mapping[str, np.ndarray], count: int = 16) -> dict[str, np.ndarray]:
    """Some evenly spaced draws: by default, enough to test a model at."""
    return _taken(variables, evenly_spaced(_size(variables), count))


def columns_of(variables: Mapping[str, np.ndarray]) -> dict[str, Floats]:
    """The draws of each number in the variables, by a name such as "b" or "a[2]"."""
    columns: dict[str, Floats] = {}
    for name, values in variables.items():
        labels = scalar_names(name, values.shape[1:])
        columns |= dict(zip(labels, values.reshape(len(values), -1).T * 1.0, strict=True))
    return columns


def _in_batches(
    law: ObservedLaw, variables: Mapping[str, np.ndarray]
) -> Iterator[tuple[int, dict[str, Floats]]]:
    step = max(1, _CELLS_AT_ONCE // len(law.entries))
    for start in range(0, _size(variables), step):
        batch = _taken(variables, slice(start, start + step))
        yield _size(batch), law.on_entries(batch)


def _conditions(law: ObservedLaw, variables: Mapping[str, np.ndarray]) -> Indices:
    """Give entries with the same law the same label, by a random projection of their draws."""
    step = 1 + _size(variables) * len(law.entries) // MOST_CELLS
    rng, names = np.random.default_rng(0), law.family.parameter_names
    sums = np.zeros((len(names), len(law.entries)))
    for _, found in _in_batches(law, _taken(variables, slice(None, None, step))):
        for total, value in zip(sums, found.values(), strict=True):
            total += rng.random(len(value)) @ np.clip(value, -1e300, 1e300)
    ranks = np.zeros((len(names) + 1, len(law.entries)), dtype=int)
    for rank, total in zip(ranks, sums, strict=False):
        order = np.argsort(total)
        rank[order[1:]] = np.cumsum(np.diff(total[order]) > _ROUNDING * np.abs(total[order[1:]]))
    return np.unique(ranks, axis=1, return_inverse=True)[1].ravel()


def _inputs_by_entry(law: ObservedLaw) -> dict[str, np.ndarray]:
    found: dict[str, np.ndarray] = {}
    for name, values in law.inputs.items():
        if values.shape[:1] == (len(law.entries),):
            columns = values.reshape(len(values), -1).T
            found |= dict(zip(scalar_names(name, values.shape[1:]), columns, strict=True))
    return found


def _as_term(values: np.ndarray) -> pd.Series:
    """Whole numbers that count up from 0 or 1 are taken for the index of a group."""
    is_index = values.dtype.kind in "iu" and values.min() in (0, 1)
    is_index = is_index and np.ptp(values) + 1 == len(np.unique(values)) <= len(values) / 2
    return pd.Series(values, dtype="category" if is_index else None)


@dataclass(frozen=True, eq=False)
class ObservedRows:
    """The data of one observed variable, and which of its rows share a law.

    Attributes:
        condition: A label from 0 for each row. Rows with the same law have the same label.
        entry_of: For each label, an entry of the variable that has it.
        inputs: The values by row of each `pm.Data` that the law depends on, or of each column.
        law: Computes the parameters from draws. None in a result loaded from a file.
    """

    name: str
    family: NamedLaw
    data: Lifetimes
    condition: Indices
    entry_of: Indices
    inputs: Mapping[str, np.ndarray]
    law: ObservedLaw | None = None

    @classmethod
    def of(cls, law: ObservedLaw, variables: Mapping[str, np.ndarray]) -> ObservedRows:
        """Counts that were expanded are merged again, if the units of each row share a law."""
        data, condition = law.data, _conditions(law, variables)
        entry_of, inputs = np.unique(condition, return_index=True)[1], _inputs_by_entry(law)
        if len(data) != len(law.entries) or (data.count != law.entries.count).any():
            first = np.minimum(data.count.cumsum() - data.count, len(condition) - 1)
            if (np.repeat(condition[first], data.count) == condition).all():
                condition, inputs = condition[first], {k: x[first] for k, x in inputs.items()}
            else:
                data = law.entries
        return cls(law.name, law.family, data, condition, entry_of, inputs, law)

    @property
    def are_alike(self) -> bool:
        return len(self.entry_of) == 1

    def advice(self, argument: str = "covariates") -> str:
        """How to say for which units an answer is wanted."""
        observed = f"{argument}={{'{ROW}': [0]}} for rows of the data"
        if self.law is None:
            return f"add {observed}. For new values, {NEEDS_MODEL}"
        if self.law.row_inputs is None:
            return (
                f"add {observed}. For new units, all that differs between units must be in "
                "pm.Data, and a unit's law must not depend on other rows, as it does through "
                "x.mean(); centre with a plain number instead"
            )
        example = {name: self.law.inputs[name][:1].tolist() for name in self.law.needed_inputs}
        return f"add {argument}={example} with the values that you want, or {observed}"


@dataclass(frozen=True, eq=False)
class UserDraws(LawDraws):
    """The laws that draws of a model's free variables give one observed variable.

    Attributes:
        observed: None if no lifetimes could be read from the model. `objection` then says why.
        domains: The range of each number whose range is known.
        saved_table: The `table` that was loaded from a file.
    """

    variables: Mapping[str, np.ndarray]
    observed: ObservedRows | None
    objection: str = ""
    domains: Mapping[str, Domain] = field(default_factory=dict)
    saved_table: Mapping[str, Floats] | None = None

    def at_other(self, variables: Mapping[str, np.ndarray]) -> UserDraws:
        return replace(self, variables=variables, saved_table=None)

    def at_columns(self, points: Floats) -> UserDraws:
        """At rows of values for the numbers in `columns`."""
        ends = np.cumsum([x[0].size for x in self.variables.values()])
        parts = zip(self.variables.items(), np.split(points, ends[:-1], axis=1), strict=True)
        return self.at_other({name: part.reshape(-1, *x.shape[1:]) for (name, x), part in parts})

    @property
    def can_be_checked(self) -> bool:
        return not self.objection and (self.rows.law is not None or self.saved_table is not None)

    @property
    def is_discrete(self) -> bool:
        return self.rows.law is not None and self.rows.law.is_discrete

    @property
    def has_one_law(self) -> bool:
        return self.observed is not None and self.observed.are_alike

    @property
    def rows(self) -> ObservedRows:
        if self.observed is None:
            raise ModelError(self.objection)
        return self.observed

    @property
    def data(self) -> Lifetimes:  # type: ignore[override]
        return self.rows.data

    def whole_sample(self) -> Lifetimes:
        if self.observed and self.objection:
            raise ModelError(f"this needs every unit, but {self.objection}")
        return self.data

    @property
    def family(self) -> Family:
        # A PyMC distribution has only the part of a Family that frozen laws need.
        return cast(Family, self.rows.family)

    @property
    def name(self) -> str:
        return self.observed.name if self.observed else "the model"

    @property
    def subject(self) -> str:
        return f"{self.name} ~ {super().subject}" if self.observed else self.name

    @property
    def estimated(self) -> dict[str, Domain]:
        return {name: self.domains.get(name, REAL) for name in self.columns}

    @property
    def takes_covariates(self) -> bool:
        rows = self.rows
        return not rows.are_alike or rows.law is None or bool(rows.law.inputs)

    @property
    def conditions(self) -> Floats:
        return self.rows.condition[:, None] * 1.0

    @property
    def terms(self) -> dict[str, pd.Series]:
        return {name: _as_term(values) for name, values in self.rows.inputs.items()}

    def __len__(self) -> int:
        return _size(self.variables)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        return columns_of(self.variables)

    def parameters(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.columns[name] for name in names])

    @cached_property
    def table(self) -> Mapping[str, Floats]:
        """Each parameter by draw and condition, with one column if the conditions share it."""
        if self.saved_table is not None:
            return self.saved_table
        if self.rows.law is None:
            raise ModelError(NEEDS_MODEL)
        batches = []
        for size, found in _in_batches(self.rows.law, self.variables):
            parts = {name: _columns(x, self.rows.entry_of) for name, x in found.items()}
            batches.append({n: np.broadcast_to(x, (size, x.shape[1])) for n, x in parts.items()})
        return {name: np.vstack([batch[name] for batch in batches]) for name in batches[0]}

    @property
    def is_large(self) -> bool:
        return len(self) * len(self.rows.entry_of) > MOST_CELLS

    def _of_rows(self, rows: Indices, draws: DrawIndex) -> FrozenLaw:
        conditions, law = self.rows.condition[rows], self.rows.law
        if self.is_large and law is not None and law.row_inputs is not None:
            variables = _taken(self.variables, draws)
            found = law.on_some_entries(variables, self.rows.entry_of[conditions])
            return self._frozen(found, _size(variables))
        found = {name: _columns(x, conditions)[draws] for name, x in self.table.items()}
        return self._frozen(found, np.size(np.arange(len(self))[draws]))

    def _frozen(self, parameters: Mapping[str, Floats], draws: int) -> FrozenLaw:
        by_draw = {name: np.broadcast_to(x, (draws, x.shape[1])) for name, x in parameters.items()}
        with np.errstate(all="ignore"):
            return FrozenLaw(self.rows.family, by_draw)

    def on_rows(self, rows: Indices, draws: DrawIndex = slice(None)) -> BoundLaw:
        return bound_law_of(self._of_rows(rows, draws))

    def at(self, covariates: pd.DataFrame | None) -> FrozenLaw:
        rows, law = self.rows, self.rows.law
        inputs = {} if law is None else law.inputs
        if covariates is not None and ROW in covariates and ROW not in inputs:
            positions = row_positions(covariates, self.data)
            # Expanding the counts leaves the model no entry, and so no law, for a row of no units.
            may_lack_law = not rows.are_alike and (law is None or law.entries.count.all())
            if may_lack_law and not self.data.count[positions].all():
                raise DataError(f"the model has no law for a {ROW} whose count is 0")
            return self._of_rows(positions, slice(None))
        if rows.are_alike and (covariates is None or (law is not None and not inputs)):
            return self._of_rows(np.zeros(1, dtype=int), slice(None))
        if covariates is None or law is None or law.row_inputs is None:
            raise ModelError(f"the law of {rows.name} depends on the unit; {rows.advice()}")
        described = () if self.data.covariates is None else self.data.covariates
        unknown = [name for name in covariates if name not in inputs and name not in described]
        # With every input given, a spare column cannot be a misspelt one.
        if unknown and set(inputs) - set(covariates):
            raise ModelError(
                f"{rows.name} depends on no pm.Data {unknown[0]!r}."
                f"{suggestion(unknown[0], inputs)} It depends on {', '.join(inputs)}"
            )
        if missing := [name for name in law.needed_inputs if name not in covariates]:
            raise ModelError(f"covariates lacks {', '.join(missing)}; {rows.advice()}")
        if not set(inputs) & set(covariates):
            raise ModelError(f"covariates gives none of the pm.Data {', '.join(inputs)}")
        return self._frozen(law.at(self.variables, covariates), len(self))


def row_positions(covariates: pd.DataFrame, data: Lifetimes) -> Indices:
    """The rows of the data that `covariates={"row": [...]}` chooses."""
    if len(covariates.columns) > 1:
        raise ModelError(f"{ROW} chooses units as they were observed, so give it alone")
    positions = covariates[ROW].to_numpy()
    if not (is_row := np.isin(positions, np.arange(len(data)))).all():
        raise DataError(
            f"{ROW} is a position in the data, from 0 to {len(data) - 1}, not "
            f"{positions[~is_row].tolist()[0]!r}"
        )
    return positions.astype(int)


def _columns(values: Floats, chosen: Indices) -> Floats:
    return values if values.shape[1] == 1 else values[:, chosen]
