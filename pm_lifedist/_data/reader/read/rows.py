"""Lifetimes as each layout gives them, before they are checked."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_lifedist._data.reader.cells.table import glimpsed
from pm_lifedist._numerics.namespace import Flags, Floats, Indices


class Glimpse(NamedTuple):
    """The lifetimes on the rows that a column's glimpse shows."""

    time: Floats
    since: Floats
    failed: Flags


@dataclass(frozen=True)
class RowGroups:
    """Groups of like units.

    Attributes:
        time: The age by which a unit failed, or at which it was last seen running.
        failed: Whether it failed.
        since: The age after which a failure happened, if that is not always `time`.
        count: The units in each group, if the layout itself counts them.
        origin: The table's row for each group, if they do not go one to one.
        doubts: What the layout's conventions assumed about these rows, a sentence each.
    """

    time: Floats
    failed: Flags
    since: Floats | None = None
    count: Floats | None = None
    origin: Indices | None = None
    doubts: tuple[str, ...] = ()

    @property
    def table_rows(self) -> Indices | slice:
        """The index that takes each group's value from a column of the table."""
        return slice(None) if self.origin is None else self.origin

    def failed_on(self, rows: int) -> Flags:
        """Whether each of the table's rows has a failure."""
        has_failure = np.zeros(rows, bool)
        has_failure[self.failed if self.origin is None else self.origin[self.failed]] = True
        return has_failure

    def glimpse(self) -> Glimpse:
        seen = glimpsed(len(self.time))
        time, failed = self.time[seen], self.failed[seen]
        since = time if self.since is None else np.where(failed, self.since[seen], time)
        return Glimpse(time, since, failed)


def from_counts(failures: RowGroups, suspensions: RowGroups) -> RowGroups:
    """Failures and survivors in the order of the table, without the groups that have no units."""
    parts = failures, suspensions
    origin = np.concatenate(
        [np.arange(len(p.time)) if p.origin is None else p.origin for p in parts]
    )
    count = np.concatenate([np.ones(len(p.time)) if p.count is None else p.count for p in parts])
    time = np.concatenate([part.time for part in parts])
    order = np.argsort(origin, kind="stable")
    order = order[count[order] != 0]
    since = None
    if failures.since is not None:
        since = np.concatenate([failures.since, suspensions.time])[order]
    failed = np.concatenate([part.failed for part in parts])
    return RowGroups(time[order], failed[order], since, count[order], origin[order])


def with_outcome(
    time: Floats, failed: bool, count: Floats | None, since: Floats | None = None
) -> RowGroups:
    return RowGroups(time, np.full(len(time), failed), since, count)
