"""The audit of the columns that have no role, and of rows that may not be units."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pm_lifedist._data.reader.audit import second_times
from pm_lifedist._data.reader.cells.numerals import counts_up, holds_numbers
from pm_lifedist._data.reader.cells.table import SAMPLE_ROWS, UNSAVED, Column, heading, is_gap
from pm_lifedist._data.reader.input import summaries
from pm_lifedist._data.reader.input.summaries import MOST_ROWS_CHECKED
from pm_lifedist._data.reader.messages import NO_RESULT, listing, option, quoted
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Floats

# Fewer times than this may add up to the next by chance.
_FEWEST_ADDED = 4
# With a few names on many rows each, a column such as Machine may say where the units were made.
_FEWEST_UNITS, _MOST_ROWS_EACH = 5, 5
# Rows that could stand in fewer orders than this may rise by chance.
_FEWEST_ORDERS = 1000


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
    yield from _doubt_repeats(plan, rows)
    if plan.has("time"):
        yield from _doubt_last_row(rows.time)
        yield from _doubt_exact_ages(plan, rows)


def doubt_workbook(plan: ReadingPlan) -> Iterator[str]:
    for column in plan.unused:
        if UNSAVED in column.glimpse:
            may_count = headings.states_count(column.name) or headings.may_be_count(column.name)
            if may_count or headings.suggests_status(column.name):
                column.refuse(column.where(lambda cell: cell == UNSAVED), "")
            yield f"{column} was not used, and holds {NO_RESULT}"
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
    # Below unit names such as U1 and U2, rows named by plain words are probably not units.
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


def _doubt_repeats(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
    for column in plan.where(lambda column: _repeats_units(plan, column, rows))[:1]:
        names = _names(column)
        yield (
            f"{column} repeats, with {names.nunique():,} different values on {len(names):,} rows, "
            "but the rows were read as separate units; if they are one unit's repairs or visits, "
            "give one row for each life, such as each unit's time to its first failure"
        )


def _names(column: Column) -> pd.Series:
    """The cells under the numbers of their rows, without the gaps that would pass for repeats."""
    cells = column.cells.dropna()
    if cells.dtype.kind != "O":
        return cells
    names = cells.astype(str).str.strip()
    return names[~names.isin([*filter(is_gap, names[names.duplicated()].unique())])]


def _repeats_units(plan: ReadingPlan, column: Column, rows: RowGroups) -> bool:
    if headings.identifies_units(column.name):
        return not _names(column).is_unique
    if plan.has("count") or headings.is_measure(column.name) or len(rows.time) > MOST_ROWS_CHECKED:
        return False
    names = _names(column)
    lives = pd.DataFrame({"running": ~rows.failed, "time": rows.time}).loc[names.index]
    by_name = lives.groupby(names, observed=True)
    survivors = by_name["running"].sum()
    # In a log of repeated events, each unit has at most one censored row.
    if names.is_unique or survivors.max() > 1:
        return False
    are_many = len(survivors) >= max(_FEWEST_UNITS, len(names) / _MOST_ROWS_EACH)
    if are_many and (headings.names_units(column.name) or _is_log(column, names, lives["time"])):
        return True
    # Under any heading, a log ends each unit's rows with the age at which it was last seen.
    is_oldest = lives["time"] == by_name["time"].transform("max")
    is_last = lives.index.isin(by_name.tail(1).index) | is_oldest
    fewest = 2 if headings.names_units(column.name) else _FEWEST_UNITS
    return bool(len(survivors) >= fewest and survivors.all() and np.all(is_last[lives["running"]]))


def _is_log(column: Column, names: pd.Series, time: pd.Series) -> bool:
    """Whether each name's rows stand together with rising ages, in a table not sorted by age."""
    names_groups = headings.has(column.name, "group") or headings.states_cause(column.name)
    if names_groups or time.is_monotonic_increasing:
        return False
    # Numbers that do not count up are the levels of a stress.
    if holds_numbers(column) and not counts_up(names.unique()):
        return False
    codes = pd.factorize(names)[0]
    steps = np.diff(codes)
    orders = gammaln(np.bincount(codes) + 1).sum()
    rises = (steps >= 0).all() and (np.diff(time)[steps == 0] > 0).all()
    return bool(rises and orders > np.log(_FEWEST_ORDERS))
