"""Lifetimes as each layout gives them, before they are checked."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pm_lifedist._data.reader.cells.table import glimpsed
from pm_lifedist._numerics.namespace import Flags, Floats, Indices


class Glimpse(NamedTuple):
    """The lifetimes on the rows that `Column.glimpse` samples."""

    time: Floats
    since: Floats
    failed: Flags


@dataclass(frozen=True)
class RowGroups:
    """Groups of like units."""

    time: Floats  # The age by which a unit failed, or at which it was last seen running.
    failed: Flags
    since: Floats | None = None  # The age after which a failure happened, if not always `time`.
    count: Floats | None = None  # The units in each group, if the layout itself counts them.
    origin: Indices | None = None  # The table's row for each group, if they do not go one to one.
    doubts: tuple[str, ...] = ()  # What the layout's conventions assumed, a sentence each.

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
    origins = [np.arange(len(p.time)) if p.origin is None else p.origin for p in parts]
    origin = np.concatenate(origins)
    count = np.concatenate([np.ones(len(p.time)) if p.count is None else p.count for p in parts])
    time = np.concatenate([part.time for part in parts])
    order = np.argsort(origin, kind="stable")
    order = order[count[order] != 0]
    since = None
    if failures.since is not None:
        since = np.concatenate([failures.since, suspensions.time])[order]
    failed = np.concatenate([part.failed for part in parts])
    return RowGroups(time[order], failed[order], since, count[order], origin[order])


def with_outcome(time: Floats, failed: bool, count: Floats | None) -> RowGroups:
    return RowGroups(time, np.full(len(time), failed), count=count)
