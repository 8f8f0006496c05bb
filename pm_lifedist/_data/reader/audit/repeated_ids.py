"""Could several rows belong to one unit, as in a log of repairs?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pm_lifedist._data.reader.cells.numerals import counts_up, holds_numbers
from pm_lifedist._data.reader.cells.table import Column, is_gap
from pm_lifedist._data.reader.input.summaries import MOST_ROWS_CHECKED
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.words import headings

# With a few names on many rows each, a column such as Machine may say where the units were made.
_FEWEST_UNITS, _MOST_ROWS_EACH = 5, 5
# Rows that could stand in fewer orders than this may rise by chance.
_FEWEST_ORDERS = 1000


def doubt_repeats(plan: ReadingPlan, rows: RowGroups) -> Iterator[str]:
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
    # One unit can be left running only once.
    if names.is_unique or survivors.max() > 1:
        return False
    are_many = len(survivors) >= max(_FEWEST_UNITS, len(names) / _MOST_ROWS_EACH)
    if are_many and (headings.names_units(column.name) or _is_log(column, names, lives["time"])):
        return True
    # Under any heading, a log ends each unit's rows with the age at which it was last seen.
    is_last = lives.index.isin(by_name.tail(1).index) | (
        lives["time"] == by_name["time"].transform("max")
    )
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
