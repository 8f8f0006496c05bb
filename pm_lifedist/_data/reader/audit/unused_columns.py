"""The audit of the columns that have no role, and of rows that may not be units."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from pm_lifedist._data.reader.audit import repeated_ids, second_times
from pm_lifedist._data.reader.cells.table import (
    NO_SAVED_VALUE,
    SAMPLE_ROWS,
    UNSAVED,
    Column,
    heading,
    listing,
    quoted,
)
from pm_lifedist._data.reader.input import summaries
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Floats

# Fewer times than this may add up to the next by chance.
_FEWEST_ADDED = 4


def doubt_unused(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
    """Audit a table whose rows go one to one with `rows`."""
    seen = rows.glimpse()
    for column in plan.unused:
        if plan.has("time"):
            yield from second_times.doubt_beside_time(plan, column, seen)
        elif plan.has("upper"):
            yield from second_times.doubt_beside_bounds(plan, column)
        yield from _doubt_endpoints(column)
        yield from _doubt_footer(column)
    if plan.has("time"):
        yield from second_times.doubt_difference(plan, seen)
    yield from repeated_ids.doubt_repeats(plan, rows)
    if plan.has("time"):
        yield from _doubt_last_row(rows.time)
        yield from _doubt_exact_ages(plan, rows)


def doubt_workbook(plan: ReadingPlan) -> Iterator[str]:
    for column in plan.unused:
        if UNSAVED in column.glimpse:
            may_count = headings.states_count(column.name) or headings.may_be_count(column.name)
            if may_count or headings.suggests_status(column.name):
                column.refuse(column.where(lambda cell: cell == UNSAVED), "")
            yield f"{column} was not used, and holds {NO_SAVED_VALUE}"
    for role in "time", "end", "upper", "failure_times", "suspension_times":
        if plan.has(role) and plan[role].position in plan.table.merged:
            yield (
                f"{plan[role]} has cells merged over several rows, and each of those rows "
                "was read with that value"
            )


def _doubt_endpoints(column: Column) -> Iterator[str]:
    """CDISC's tables have a row for each subject and each kind of event."""
    if column.name.upper() == "PARAMCD" and len(column.distinct) > 1:
        yield (
            f"{column} holds several endpoints ({listing(column.distinct)}), which were pooled; "
            "analyse the rows of one at a time"
        )


def _doubt_exact_ages(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
    time, are_exact = plan["time"], rows.since is None and plan.options.within is None
    if are_exact and plan.is_open("inspected") and headings.is_age_at_inspection(time.name):
        yield (
            f"failures were taken as exact at the ages in {time}; give "
            f"{option('inspected', 'all')} if they happened at some earlier age, or "
            + option("inspected", "none")
        )


def _doubt_footer(column: Column) -> Iterator[str]:
    """Last rows that are named like summaries, though their values do not bear that out."""
    names = [heading(cell) for cell in column.cells.iloc[-SAMPLE_ROWS:].tolist()]
    footer = [*takewhile(summaries.may_be_label, reversed(names))][::-1]
    # Below names such as U1 and U2, plain words name something else.
    words = [*takewhile(lambda name: name.replace(" ", "").isalpha(), reversed(names))][::-1]
    numbered = [name for name in names if re.fullmatch(r"\D+\d+", name)]
    if len(set(numbered)) == len(names) - len(words) > max(len(words), 2):
        footer = max(footer, words, key=len)
    above = names[: len(names) - len(footer)]
    # One short word, such as Max or Beta, is as likely a unit's name.
    is_telling = len(footer) > 1 or any(" " in name for name in footer)
    if is_telling and above and len(set(footer) - set(above)) == len(footer):
        yield (
            f"{listing(map(quoted, footer))} in {column} may label summaries, but each was read "
            "as a unit; if they are summaries, move them out of the table"
        )


def _doubt_last_row(time: Floats) -> Iterator[str]:
    above, last = time[:-1], time[-1]
    if len(above) >= _FEWEST_ADDED and np.isclose(above.sum(), last, rtol=1e-9):
        yield (
            f"the last time, {last:g}, is the sum of the others, and was read as a unit; if it is "
            "a total, label its row Total"
        )
