"""Which column serves which role."""

from collections.abc import Callable
from itertools import chain

from pm_lifedist._base.errors import DataError, suggestion
from pm_lifedist._data.reader.cells.table import Column, Table, heading, listing
from pm_lifedist._data.reader.options import Options, option
from pm_lifedist._data.reader.words import headings

STATUS_ROLES = ("event", "censored")
TIME_FORMS = (
    ("time",),
    ("lower", "upper"),
    ("start", "end"),
    ("failure_times", "suspension_times"),
    ("shipped",),
)
_ESSENTIAL = ("time", "lower", "upper", "start", "end", "failure_times")
_MAY_BE_SUMS = ("time", "failures", "suspensions")
# A failure's date or time may also tell, by being there, that the unit failed.
_MAY_SHARE = ({"event", "failure_times"}, {"event", "end"}, {"event", "cause"})


class Roles:
    """The columns by role: first those the caller chose, then those that the reader recognises.

    Attributes:
        taken: The column of each role.
        declined: The roles that the caller gave to no column.
        parts: For each role that was given as a sum, the columns to add up.
        also_covariates: Columns that have a role and stay among the covariates.
        doubts: Sentences about readings that are likely but not certain.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.taken: dict[str, Column] = {}
        self.declined: set[str] = set()
        self.parts: dict[str, list[Column]] = {}
        self.also_covariates: list[Column] = []
        self.doubts: list[str] = []
        for role, choice in options.columns.items():
            self._take_chosen(role, choice)
        if self.taken.keys() >= set(STATUS_ROLES):
            raise DataError(f"give {option('event')} or {option('censored')}, not both")
        if sum(self.has(*form) for form in TIME_FORMS) > 1:
            forms = [" with ".join(map(option, form)) for form in TIME_FORMS]
            raise DataError(f"give only one of {', '.join(forms[:-1])}, and {forms[-1]}")

    @property
    def unused(self) -> list[Column]:
        used = [*self.taken.values(), *chain(*self.parts.values())]
        return [column for column in self.table.columns if column not in used]

    @property
    def covariates(self) -> list[Column]:
        kept = [*self.unused, *self.also_covariates]
        return [column for column in self.table.columns if column in kept]

    @property
    def has_times(self) -> bool:
        return any(self.has(*form) for form in TIME_FORMS)

    @property
    def all_inspected_once(self) -> bool:
        return self.options.columns.get("inspected") == "all" and not self.has("inspected")

    def where(self, test: Callable[[Column], object]) -> list[Column]:
        return [column for column in self.unused if test(column)]

    def named(self, *roles: str) -> list[Column]:
        return self.where(lambda column: headings.role_of(column.name) in roles)

    def has(self, *roles: str) -> bool:
        return not self.taken.keys().isdisjoint(roles)

    def is_open(self, *roles: str) -> bool:
        return not self.has(*roles) and self.declined.isdisjoint(roles)

    def take(self, role: str, candidates: list[Column]) -> None:
        if len(candidates) > 1:
            raise DataError(
                f"{listing(candidates)} could each be the {role} column; choose one with "
                + " or ".join(option(role, column.handle) for column in candidates)
            )
        if candidates:
            self.taken[role] = candidates[0]

    def matching(self, choice: str) -> list[Column]:
        columns, name = self.table.columns, heading(choice)
        return (
            [column for column in columns if column.name == name]
            or [column for column in columns if column.name.casefold() == name.casefold()]
            or [column for column in columns if str(column.position) == name]
        )

    def _take_chosen(self, role: str, choice: str) -> None:
        columns, name, matches = self.table.columns, heading(choice), self.matching(choice)
        if not matches and (role, name) == ("time", "all") and len(columns) == 1:
            matches = columns
        if not matches and role in _MAY_BE_SUMS and "+" in name:
            parts = [self.matching(part) for part in name.split("+")]
            if all(len(found) == 1 for found in parts):
                self.parts[role], matches = [found[0] for found in parts], parts[0]
        if not matches and (role, name) == ("inspected", "all"):
            return
        if not matches and name.lower() == "none" and role not in _ESSENTIAL:
            self.declined.add(role)
        elif not matches:
            raise DataError(
                f"{option(role, choice)} matches no column."
                f"{suggestion(name, [column.name for column in columns])} "
                f"Choose from: {listing(columns)}"
            )
        elif len(matches) > 1:
            positions = " or ".join(option(role, column.position) for column in matches)
            raise DataError(f"several columns are named {name!r}; choose one with {positions}")
        elif any(
            column is matches[0] and {other, role} not in _MAY_SHARE
            for other, column in self.taken.items()
        ):
            raise DataError(f"{matches[0]} cannot serve two roles; change {option(role, choice)}")
        else:
            self.taken[role] = matches[0]


def offer(**columns: Column) -> str:
    """The options that give these columns these roles."""
    return " with ".join(option(role, column.handle) for role, column in columns.items())


def offer_sum(role: str, columns: list[Column]) -> str:
    return option(role, "+".join(str(column.handle) for column in columns))
