"""The numbers in the columns that have a role."""

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import censoring_marks, dates, numerals
from pm_lifedist._data.reader.cells.status import is_open_end
from pm_lifedist._data.reader.cells.table import NEEDS_AGE, Column, is_gap, listing
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles
from pm_lifedist._data.reader.words.headings import unit_of
from pm_lifedist._numerics.namespace import Floats

COUNTING_ROLES = ("count", "failures", "suspensions", "inspected", "at_risk", "removed", "shipped")
_IF_EMPTY = {
    "lower": 0.0,
    **dict.fromkeys(["upper", "end", "as_of", "latest"], np.inf),
    **dict.fromkeys(["failures", "suspensions", "removed", "remaining"], 0.0),
    **dict.fromkeys(["last_inspected", "failure_times", "suspension_times"], np.nan),
}
_NEEDS = {"entry": "a unit watched from new has entry 0"}


class Values:
    """Parses each role's column, with one decimal mark and one order of dates for them all.

    Attributes:
        unit: The time unit, if it is known.
        span_scale: How many of the values of `start` and `end` make one time unit.
        marked: The times apart from their marks, if they have any.
    """

    def __init__(self, roles: Roles, notes: list[str]) -> None:
        options = roles.options
        self._roles = roles
        self._columns = {
            role: column
            for role, column in roles.taken.items()
            if role not in (*STATUS_ROLES, "cause", "period")
        }
        self.marked = None
        if roles.has("time") and "time" not in roles.parts:
            self.marked = censoring_marks.take_marks(roles.taken["time"], options, notes)
        if self.marked is not None:
            self._columns |= {"time": self.marked.time, "since": self.marked.since}
        timed = [roles.taken[role] for role in ("time", "failure_times") if roles.has(role)]
        self.unit = options.unit or (unit_of(timed[0].name) if timed else None)
        self.span_scale = 1.0
        self._parsed = self._read_calendar(notes)
        numeric = [column for role, column in self._columns.items() if role not in self._parsed]
        numeric += [part for parts in roles.parts.values() for part in parts[1:]]
        self.decimal = options.decimal or numerals.find_decimal(
            numeric, roles.unused, roles.table.delimiter
        )
        for role, parts in roles.parts.items():
            notes.append(f"added up {listing(parts)}")
            terms = (
                self._in_one_unit(parts) if role == "time" else [self.counts(p, 0) for p in parts]
            )
            self._parsed[role] = np.sum(terms, axis=0)
        if not options.decimal and (remark := numerals.remark_on(self.decimal, numeric)):
            notes.append(remark)

    def __getitem__(self, role: str) -> Floats:
        if role not in self._parsed:
            column = self._columns.get(role) or self._roles.taken[role]
            if role in COUNTING_ROLES:
                self._parsed[role] = self.counts(column, _IF_EMPTY.get(role))
            else:
                self._parsed[role] = numerals.read_numbers(
                    column,
                    self.decimal,
                    _IF_EMPTY.get(role),
                    _NEEDS.get(role) or self._needs_age(),
                    is_open_end if role in ("upper", "end", "failure_times") else is_gap,
                )
        return self._parsed[role]

    def get(self, role: str) -> Floats | None:
        return self[role] if self._roles.has(role) else None

    def counts(self, column: Column, if_empty: float | None) -> Floats:
        """A column's numbers of units."""
        counts = numerals.read_numbers(column, self.decimal, if_empty, "a row of one unit counts 1")
        if column.position in self._roles.table.merged:
            column.refuse(
                np.append(counts[:-1] == counts[1:], False),
                "in a column with cells merged over several rows, so a count may be for each row "
                "or for all; give each row a count of its own",
            )
        return counts

    def _in_one_unit(self, parts: list[Column]) -> list[Floats]:
        """The parts of an age, in the unit that was asked for or else in the smallest."""
        for part in parts:
            if not dates.seconds_of(part.name):
                raise DataError(f"{part} needs a unit such as months in its heading to be added")
        smallest = min(parts, key=lambda part: dates.seconds_of(part.name))
        self.unit = self._roles.options.unit or unit_of(smallest.name)
        seconds = dates.seconds_in(str(self.unit))
        is_empty = np.all([part.where(is_gap) for part in parts], axis=0)
        parts[0].refuse(is_empty, f"but {NEEDS_AGE}", NEEDS_AGE)
        return [
            numerals.read_numbers(part, self.decimal, 0) * (dates.seconds_of(part.name) / seconds)
            for part in parts
        ]

    def _needs_age(self) -> str:
        if sum(map(dates.holds_dates, self._roles.table.columns)) < 2:
            return NEEDS_AGE
        return (
            f"{NEEDS_AGE}; to work that out from dates, give {option('start')}, {option('end')} "
            f"and {option('as_of')}"
        )

    def _read_calendar(self, notes: list[str]) -> dict[str, Floats]:
        columns = self._columns
        durations = [role for role, column in columns.items() if dates.holds_durations(column)]
        has_dates = "start" in columns and dates.holds_dates(columns["start"])
        if not durations and not has_dates:
            return {}
        parsed = {}
        self.unit = self.unit or "days"
        seconds = dates.seconds_in(self.unit)
        if has_dates:
            dated = [role for role in ("start", "end", "as_of") if role in columns]
            order = self._roles.options.date_order
            moments = dates.read_dates([columns[role] for role in dated], order, notes)
            parsed, self.span_scale = dict(zip(dated, moments, strict=True)), seconds
        notes.append(f"durations in {self.unit}")
        return parsed | {role: dates.read_durations(columns[role]) / seconds for role in durations}
