"""Observed Lifetimes inside a PyMC model: columns of `pm.Data`, and their likelihood."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.raise_op import Assert
from pytensor.tensor import TensorVariable as Tensor

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes, one_row_per_unit, unit_columns
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood import row_kinds
from pm_lifedist._laws.likelihood.causes import causes_from
from pm_lifedist._laws.likelihood.row_kinds import Observations, RowKind
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._pymc.op import fused

_OTHER_ROWS = Assert(
    "the parameters and the observed lifetimes have different numbers of rows; with new rows in "
    "pm.set_data, also call pml.set_lifetimes(name, lifetimes). For lives at new rows, "
    "pml.from_pymc(model, idata).b_life(10, covariates={...}) needs neither"
)
_OTHER_KINDS = Assert(
    "set_data gave a kind of censoring that the model was not built for; use pml.set_lifetimes"
)


@dataclass(frozen=True)
class RowLayout:
    """The columns of observed Lifetimes that a variable takes, and the kinds of row it allows.

    Attributes:
        has_dims: Whether the columns lie along a named dimension, and so must keep its length.
        law: The law to whose modes the causes are matched, if it has any.
    """

    columns: tuple[str, ...]
    kinds: frozenset[RowKind]
    has_dims: bool = False
    law: Law | None = None

    @classmethod
    def of(
        cls,
        data: Lifetimes,
        expand_counts: bool = True,
        has_dims: bool = False,
        law: Law | None = None,
    ) -> RowLayout:
        """Each kind of row lengthens the graph, so allow only those that such data can need."""
        law = law if law and law.structure.modes else None
        seen = row_kinds.kinds_in(Observations.of(data, law=law))
        kinds = {row_kinds.EXACT, row_kinds.RIGHT, *seen}
        if row_kinds.LEFT in kinds:
            kinds.add(row_kinds.INTERVAL)
        columns = (*unit_columns(data), *["cause"] * bool(law), *["count"] * (not expand_counts))
        return cls(columns, row_kinds.with_covered(kinds), has_dims, law)

    @property
    def expands_counts(self) -> bool:
        return "count" not in self.columns

    def entries(self, data: Lifetimes) -> Lifetimes:
        """The data with a row for each entry of the variable."""
        if not self.expands_counts:
            return data
        try:
            return one_row_per_unit(data)
        except DataError as error:
            raise DataError(f"{error}. In a PyMC model, give expand_counts=False") from None

    def values(self, entries: Lifetimes) -> dict[str, Floats]:
        found = Observations.of(entries, law=self.law)._asdict() | {"count": entries.count}
        return {column: found[column] * 1.0 for column in self.columns}

    def lifetimes(self, time: Floats, values: Mapping[str, Floats]) -> Lifetimes:
        """The reverse of `values`, with the observed value as each exact time."""
        lower, upper = (np.where(values["event"] > 0, time, values[c]) for c in ("lower", "upper"))
        entry, count, latest = values["entry"], values.get("count"), values.get("latest")
        cause = causes_from(self.law, values["cause"]) if self.law else None
        return Lifetimes.from_intervals(lower, upper, entry, count, cause=cause, latest=latest)

    def given(self, inputs: Sequence[Variable]) -> dict[str, Tensor]:
        return dict(zip(self.columns, inputs[-len(self.columns) :], strict=True))

    def log_likelihood(
        self, law: BoundLaw, time: Tensor, inputs: Sequence[Variable], lengths: Sequence[Tensor]
    ) -> Tensor:
        """The log-likelihood of each entry, with `time` on exact rows. `lengths` must agree."""
        given = self.given(inputs)
        agree = _all_equal(given["lower"].shape[0], *lengths)
        given = {name: _OTHER_ROWS(column, agree) for name, column in given.items()}
        count, event = given.pop("count", None), given["event"] > 0
        rows = Observations(**given | {"event": event})
        unforeseen = [kind.applies(rows) for kind in row_kinds.KINDS if kind not in self.kinds]
        lower = _OTHER_KINDS(rows.lower, *(~pt.any(found) for found in unforeseen), True)
        rows = rows._replace(lower=pt.switch(event, time, lower))
        each = fused.log_likelihood(law, rows, self.kinds)
        return each if count is None else pt.switch(count > 0, each, 0.0) * count

    def window(self, inputs: Sequence[Variable], lengths: Sequence[Tensor]) -> list[Tensor]:
        """The truncation limits, `entry` and perhaps `latest`, at the length in `lengths`.

        With no truncation they are resized freely, so that `pm.set_data` alone can change the rows.
        """
        given = self.given(inputs)
        entry, ends = given["entry"], [given["latest"]] if "latest" in given else []
        fits = pt.eq(entry.shape[0], lengths[0])
        if not (self.has_dims or ends):
            fits = fits | pt.all(entry <= 0)
        rows = pt.arange(_OTHER_ROWS(lengths[0], fits & _all_equal(*lengths))) % entry.shape[0]
        return [column[rows] for column in (entry, *ends)]


def _all_equal(first: Tensor, *others: Tensor) -> Tensor:
    return pt.all([pt.eq(first, other) for other in (first, *others)])


def row_lengths(values: Sequence[Variable]) -> list[Tensor]:
    """The length of each value that has one number for each row."""
    return [v.shape[-1] for v in values if v.ndim and not v.type.broadcastable[-1]]


def check_lengths(values: Mapping[str, Tensor], layout: RowLayout, entries: Lifetimes) -> None:
    for name, value in values.items():
        if value.ndim and (found := value.type.shape[-1]) not in (None, 1, len(entries)):
            remedy = (
                "units; counts are expanded, so repeat each row's value by its count, or give "
                "expand_counts=False"
                if layout.expands_counts
                else "rows; with expand_counts=False, give one value for each row"
            )
            raise ModelError(f"{name} has {found} values for {len(entries)} {remedy}")


def add_columns(
    name: str, data: Lifetimes, entries: Lifetimes, layout: RowLayout, dims: object
) -> tuple[Tensor, list[Tensor]]:
    """Add the observed value and the columns to the current model."""
    columns = [pm.Data(f"{name}_{c}", x, dims=dims) for c, x in layout.values(entries).items()]
    time = pm.Data(f"{name}_observed", entries.time, dims=dims)
    # The columns alone do not give back the unit, the covariates or the rows before expansion.
    time.tag.lifetimes = data
    return time, columns


def layout_of(variable: Tensor) -> RowLayout | None:
    return getattr(variable.owner.op, "layout", None) if variable.owner else None


def set_lifetimes(
    name: str,
    data: Lifetimes,
    *,
    model: pm.Model | None = None,
    coords: Mapping[str, Collection[object]] | None = None,
) -> None:
    """Give an observed variable other lifetimes, as `pm.set_data` gives a `pm.Data` other values.

    Args:
        name: A variable that was made with `observed=` some `Lifetimes`.
        data: The new lifetimes, with any number of rows. Counts are treated as the variable's
            `expand_counts` says. Set any covariates to match with `pm.set_data`.
        model: The model, if not that of the surrounding `with` block.
        coords: New labels for the variable's dimension. By default, if its length changes,
            its entries are numbered from 0.

    Examples:
        >>> with pm.Model() as model:
        ...     life = pml.Weibull("life", 2, 10, observed=pml.Lifetimes([3, 8], [1, 0]))
        ...     pml.set_lifetimes("life", pml.Lifetimes([4, 9, 12], [1, 1, 0]))
        >>> model["life_event"].get_value()
        array([1., 1., 0.])
    """
    model, data = pm.modelcontext(model), as_lifetimes(data)
    known = {rv.name: rv for rv in model.observed_RVs if layout_of(rv)}
    variable = known.get(name, known.get(model.name_for(name)))
    if variable is None or (layout := layout_of(variable)) is None:
        raise ModelError(
            f"the model has no variable {name!r} that observes Lifetimes.{suggestion(name, known)}"
            " Change an observed pm.Data with pm.set_data"
        )
    op, time = variable.owner.op, model.rvs_to_values[variable]
    columns = layout.given(variable.owner.inputs)
    if not all(isinstance(column, SharedVariable) for column in (time, *columns.values())):
        raise ModelError(f"the data of {name!r} are frozen; use the model from which it was made")
    if missing := [column for column in unit_columns(data) if column not in columns]:
        raise ModelError(
            f"{name!r} was built on lifetimes with no {missing[0]}; build the model on these"
        )
    entries = layout.entries(data)
    op.check_lifetimes(data)
    labels = dict(coords or {})
    for dim in model.named_vars_to_dims.get(time.name, ()):
        if len(model.coords[dim] or entries) != len(entries):
            labels.setdefault(dim, range(len(entries)))
    for column, values in layout.values(entries).items():
        model.set_data(columns[column].name, values, coords=labels)
    model.set_data(time.name, entries.time, coords=labels)
    time.tag.lifetimes = data
    # The log-density is built anew at each use, so it can take on more kinds of row.
    op.layout = replace(layout, kinds=layout.kinds | RowLayout.of(entries, law=layout.law).kinds)
