"""Data that is already in memory."""

from typing import Any

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._data.reader.cells.table import Column, Table, heading
from pm_lifedist._data.reader.input import summaries


def from_pandas(source: pd.DataFrame | pd.Series, notes: list[str]) -> Table:
    frame = pd.DataFrame(source).reset_index(drop=True)
    if frame.empty:
        raise DataError("the table is empty; give at least one lifetime")
    kept = None
    if found := _summaries(frame):
        notes.extend(f"skipped the summary in row {row} (counting from 0)" for row in found)
        kept = np.delete(np.arange(len(frame)), found)
        frame = frame.iloc[kept].reset_index(drop=True)
    # pandas numbers the columns of a table that has no header.
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    names = [heading(name) if has_header else "" for name in frame.columns]
    return Table([Column(name, i + 1, frame.iloc[:, i]) for i, name in enumerate(names)], kept)


def _summaries(frame: pd.DataFrame) -> list[int]:
    """The rows of totals that came along from a spreadsheet."""
    if len(frame) > summaries.MOST_ROWS_CHECKED or all(t.kind != "O" for t in frame.dtypes):
        return []
    cells = [c.astype(object).map(heading) if c.dtype.kind == "O" else c for _, c in frame.items()]
    return summaries.find([c.to_numpy(dtype=object) for c in cells], np.arange(len(frame)))


def from_censored_data(source: Any, unit: str | None) -> Lifetimes:
    # SciPy offers no public access to the values.
    exact, left, right, interval = source._uncensored, source._left, source._right, source._interval
    lower = np.concatenate([exact, np.zeros(len(left)), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    return Lifetimes.from_intervals(lower, upper, unit=unit)
