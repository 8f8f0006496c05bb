"""Could several rows belong to one unit, as in a log of repairs?"""

import numpy as np
import pandas as pd

from pm_lifedist._reader import hints
from pm_lifedist._reader.roles import Roles
from pm_lifedist._reader.rows import Rows
from pm_lifedist._reader.summaries import MOST_ROWS_CHECKED
from pm_lifedist._reader.table import Column, is_gap

# With a few names on many rows each, a column such as Machine may say where the units were made.
_FEWEST_UNITS, _MOST_ROWS_EACH = 5, 5


def judge(roles: Roles, rows: Rows) -> None:
    for column in roles.where(lambda column: _repeats_units(roles, column, rows)):
        names = _names(column)
        roles.doubts.append(
            f"{column} repeats, with {names.nunique():,} different values on {len(names):,} rows, "
            "but the rows were read as separate units; if they are one unit's repairs or visits, "
            "give one row for each life, such as each unit's time to its first failure"
        )
        return


def _names(column: Column) -> pd.Series:
    """The cells under the numbers of their rows, without the gaps that would pass for repeats."""
    cells = column.cells.dropna()
    if cells.dtype.kind != "O":
        return cells
    names = cells.astype(str).str.strip()
    return names[~names.isin([*filter(is_gap, names[names.duplicated()].unique())])]


def _repeats_units(roles: Roles, column: Column, rows: Rows) -> bool:
    if hints.identifies_units(column.name):
        return not _names(column).is_unique
    if roles.has("count") or hints.is_measure(column.name) or len(rows.time) > MOST_ROWS_CHECKED:
        return False
    names = _names(column)
    lives = pd.DataFrame({"running": ~rows.failed, "time": rows.time}).loc[names.index]
    by_name = lives.groupby(names, observed=True)
    survivors = by_name["running"].sum()
    # One unit can be left running only once.
    if names.is_unique or survivors.max() > 1:
        return False
    are_many = len(survivors) >= max(_FEWEST_UNITS, len(names) / _MOST_ROWS_EACH)
    if hints.names_units(column.name) and are_many:
        return True
    # Under any heading, a log ends each unit's rows with the age at which it was last seen.
    is_last = lives.index.isin(by_name.tail(1).index) | (
        lives["time"] == by_name["time"].transform("max")
    )
    fewest = 2 if hints.names_units(column.name) else _FEWEST_UNITS
    return bool(len(survivors) >= fewest and survivors.all() and np.all(is_last[lives["running"]]))
