"""How one table is to be read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, cast

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.censoring_marks import MarkedTimes
from pm_lifedist._data.reader.cells.table import Column, Table
from pm_lifedist._data.reader.messages import listing, option
from pm_lifedist._data.reader.options import Options
from pm_lifedist._data.reader.roles import Role
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags, Floats


class TableLayout(NamedTuple):
    """How a table gives its times and its outcomes: a key of each table in read/layouts.py."""

    times: str = "ages"
    outcomes: str = "status"


class Notation(NamedTuple):
    """How the cells are written. Each part is None where the table does not need it."""

    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    marked: MarkedTimes | None = None


class ChartTimes(NamedTuple):
    """The times of a Nevada chart. Arrays have a row for each shipment, as the chart has."""

    ages: Floats  # The age of a cell's units at the end of its period.
    are_headed_by_age: bool  # Whether the columns are ages, and not dates.
    watched: Flags  # Whether a return in the cell would have been recorded.
    warranty: float | None  # The age after which no return is recorded, if the blanks show one.
    zeros_before: float | None  # The age taken to bound returns at age 0, if the caller gave none.


@dataclass(frozen=True, eq=False)
class ReadingPlan:
    """All that was stated or guessed about a table. Each guess returns a changed copy."""

    table: Table
    options: Options
    columns: Mapping[Role, Column] = field(default_factory=dict)
    sums: Mapping[Role, list[Column]] = field(default_factory=dict)  # For roles given as "a+b".
    declined: frozenset[Role] = frozenset()  # The roles that no column may be given.
    also_covariates: tuple[Column, ...] = ()  # These have a role and stay among the covariates.
    layout: TableLayout = field(default_factory=TableLayout)
    notation: Notation = field(default_factory=Notation)
    status: Role | None = None  # The role whose column tells each row's outcome, if any does.
    has_surv_codes: bool = False  # Whether that column holds the codes 0 to 3 of R's Surv.
    is_cumulative: bool = False  # Whether `failures` is a running total.
    row_is_unit: bool = False  # Whether a row of two lists with no status is one unit, and not two.
    returns: tuple[Column, ...] = ()  # A Nevada chart's columns of returns.
    chart: ChartTimes | None = None
    doubts: tuple[str, ...] = ()  # Sentences about choices that are likely but not certain.

    def __getitem__(self, role: Role) -> Column:
        return self.columns[role]

    @cached_property
    def unused(self) -> list[Column]:
        used = {*self.columns.values(), *chain(*self.sums.values()), *self.returns}
        return [column for column in self.table.columns if column not in used]

    @property
    def all_inspected_once(self) -> bool:
        return self.options.columns.get("inspected") == "all" and not self.has("inspected")

    def where(self, test: Callable[[Column], object]) -> list[Column]:
        """The unused columns that pass the test."""
        return [column for column in self.unused if test(column)]

    def headed(self, test: Callable[[str], object]) -> list[Column]:
        """The unused columns whose headings pass the test."""
        return [column for column in self.unused if test(column.name)]

    def named(self, *roles: Role) -> list[Column]:
        """The unused columns whose headings state one of these roles."""
        return self.headed(lambda name: headings.role_of(name) in roles)

    def has(self, *roles: Role) -> bool:
        """Whether any of these roles has a column."""
        return not self.columns.keys().isdisjoint(roles)

    def is_open(self, *roles: Role) -> bool:
        """Whether all these roles are still to be guessed."""
        return not self.has(*roles) and self.declined.isdisjoint(roles)

    def is_stated(self, *roles: Role) -> bool:
        """Whether the caller gave the keyword of any of these roles."""
        return not self.options.columns.keys().isdisjoint(roles)

    def assign(self, **columns: Column) -> ReadingPlan:
        return replace(self, columns={**self.columns, **cast("dict[Role, Column]", columns)})

    def take(self, role: Role, candidates: list[Column]) -> ReadingPlan:
        """Give the role to its candidate, if there is one. Several stop the reading."""
        if len(candidates) > 1:
            raise DataError(
                f"{listing(candidates)} could each be the {role} column; choose one with "
                + " or ".join(option(role, column.handle) for column in candidates)
            )
        return replace(self, columns={**self.columns, role: candidates[0]}) if candidates else self

    def decline(self, role: Role) -> ReadingPlan:
        return replace(self, declined=self.declined | {role})

    def keep_as_covariate(self, role: Role) -> ReadingPlan:
        return replace(self, also_covariates=(*self.also_covariates, self[role]))

    def doubt(self, *doubts: str) -> ReadingPlan:
        return replace(self, doubts=self.doubts + doubts)

    def assume(self, assumption: str, **columns: Column) -> ReadingPlan:
        """Give the columns these roles, with a doubt that says how to confirm it."""
        return self.assign(**columns).doubt(f"{assumption}; {offer(**columns)} confirms it")


def offer(**columns: Column) -> str:
    """The options that give these columns these roles."""
    return " with ".join(option(role, column.handle) for role, column in columns.items())


def offer_sum(role: Role, columns: list[Column]) -> str:
    return option(role, "+".join(str(column.handle) for column in columns))
