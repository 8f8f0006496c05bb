"""`read_lifetimes`: from each kind of source to a table, and from its errors to line numbers."""

from __future__ import annotations

import os
from datetime import date
from typing import IO, TYPE_CHECKING, Any

import pandas as pd

from pm_lifedist._base.errors import DataError, warn
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._data.reader import assembly, pinning
from pm_lifedist._data.reader.guess.proposal import NoChartError
from pm_lifedist._data.reader.input import in_memory, workbook
from pm_lifedist._data.reader.input.decoding import Source, decode, read_content
from pm_lifedist._data.reader.input.text import read_text
from pm_lifedist._data.reader.messages import LineError, option
from pm_lifedist._data.reader.options import Options, ReadingOptions, StatusValues, parse_options
from pm_lifedist._data.reader.plan import ReadingPlan

if TYPE_CHECKING:
    from scipy.stats import CensoredData


def read_lifetimes(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series | CensoredData,
    *,
    time: str | int | None = None,
    event: str | int | None = None,
    censored: str | int | None = None,
    entry: str | int | None = None,
    count: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    last_inspected: str | int | None = None,
    failure_times: str | int | None = None,
    suspension_times: str | int | None = None,
    failures: str | int | None = None,
    suspensions: str | int | None = None,
    inspected: str | int | None = None,
    at_risk: str | int | None = None,
    shipped: str | int | None = None,
    cause: str | int | None = None,
    latest: str | int | None = None,
    removed: str | int | None = None,
    failed: StatusValues | None = None,
    running: StatusValues | None = None,
    as_of: str | float | date | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    unit: str | None = None,
    within: float | None = None,
    zeros_before: float | None = None,
    warranty: float | str | None = None,
) -> Lifetimes:
    """Read lifetimes from delimited text, a list of numbers, a workbook or a table in memory.

    Options are needed only where the input is ambiguous, and the error then names the one to
    give. A column is chosen by its name or by its position from 1. For a role that data can do
    without, "none" says that no column has it.

    Args:
        source: A path, "-" for standard input, an open file, a pandas DataFrame or Series, or
            a `scipy.stats.CensoredData`.
        time: The column of ages at failure or when last seen, or "all" if every number in a
            text file is a failure time. "years+months" adds up columns headed by their units.
        event: The status column in which 1, true or yes is a failure.
        censored: The status column in which 1, true or yes is a unit still running.
        entry: The column of ages at which units came under observation.
        count: The column of how many units each row stands for.
        lower: The column of lower bounds. An empty cell is 0.
        upper: The column of upper bounds. An empty cell is a unit still running.
        start: The column of dates, or of meter readings, at which life began.
        end: The column of dates or readings at failure or when last seen.
        last_inspected: The column of ages at which units were last seen working. A failure
            then lies between this age and `time`.
        failure_times: The column that holds only the times of failures.
        suspension_times: The column that holds only the times of units still running.
        failures: The column of how many units failed on each row, or a sum such as "seal+shaft".
        suspensions: The column of how many units were still running on each row, or a sum.
        inspected: The column of how many units were inspected, each only once, so that the
            `failures` happened at some earlier age. "all" says so of every unit in the table.
        at_risk: The column of how many units were on test just before each row's failures.
        shipped: The column of units shipped in a Nevada chart, whose returns follow it.
        cause: The column of failure modes. With no status column, it is the status too.
        latest: The column of ages by which a unit had to fail to be in the data at all.
        removed: The column of how many survivors were withdrawn at each failure.
        failed: The status value that means a failure, or several as a list or between commas.
            Every other value is censored.
        running: The same for units still running; every other value is a failure. It may also
            be a mark that follows their times, such as "*".
        as_of: The date or meter reading at which units with an empty `end` were still running,
            or the column that holds it. In a Nevada chart, the last period so far.
        decimal: The decimal mark, "." or ",".
        date_order: "dmy", "mdy" or "ymd".
        delimiter: One character, or "comma", "semicolon", "tab", "pipe" or "space".
        encoding: The text's encoding, such as "cp1251".
        sheet: The workbook's sheet, by name or by position from 1.
        unit: The time unit. Dates and durations are converted to it (days by default), while
            plain numbers are only labelled with it.
        within: A failure recorded at t happened in (t - within, t], and 0 means exactly at t.
            By default failures are exact, but a Nevada chart's returns lie within their periods.
        zeros_before: The age before which a failure recorded at 0 happened.
        warranty: The age after which a Nevada chart records no returns, or "none".

    Returns:
        Lifetimes whose `source` says in one line what was read and inferred, and whose
        `covariates` hold the columns that have no role. Slight doubts about the reading are
        raised as a `LifedistWarning` each, and kept in `warnings`. `reading` holds the options
        that state the reading, for `read_lifetimes(path, **data.reading)` or to print and paste.

    Raises:
        DataError: If the input is ambiguous, too large or unreadable, or has a bad cell.

    Examples:
        >>> import io
        >>> log = "Installed,Failure date\\n2025-01-01,2025-03-02\\n2025-06-01,\\n"
        >>> read_lifetimes(io.StringIO(log), as_of="2025-06-30")
        Lifetimes(2 units: 1 exact, 1 right-censored; time in days)
    """
    given = dict(locals())
    del given["source"]
    options = parse_options(given)
    notes: list[str] = []
    name = type(source).__name__
    if isinstance(source, pd.DataFrame | pd.Series):
        data, plan = _read_frame(source, options, notes)
    elif name == "CensoredData":
        others = as_of, within, zeros_before, warranty
        if options.columns or options.names_outcomes or any(other is not None for other in others):
            raise DataError("CensoredData has no columns to choose; give no option but unit")
        data, plan = in_memory.from_censored_data(source, unit), None
        notes.append("rows in the order exact, left-, right- and interval-censored")
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        name = _file_name(source)
        data, plan = _read_file(source, name, options, notes)
    else:
        raise DataError(
            f"cannot read from {name}; give a path, an open file, a pandas table or "
            "CensoredData, or pass plain numbers to Lifetimes"
        )
    data.reading = ReadingOptions(given, pinning.inferred_options(plan) if plan else {})
    data.source = f"{name}: {'; '.join(notes)}"
    data.warnings = tuple(f"{name}: {doubt}" for doubt in data.warnings)
    for doubt in data.warnings:
        warn(doubt)
    return data


def _file_name(source: Source) -> str:
    if source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(path, str | os.PathLike):
        return "open file"
    name = os.path.basename(path) or os.fspath(path)
    return name if name.isprintable() else repr(name)


def _read_frame(
    source: pd.DataFrame | pd.Series, options: Options, notes: list[str]
) -> tuple[Lifetimes, ReadingPlan]:
    """Read a table, and place any error in it by its row before summaries were skipped."""
    table = in_memory.from_pandas(source, notes)
    try:
        return assembly.assemble(table, options, notes)
    except DataError as error:
        if error.row is None or table.lines is None:
            raise
        raise DataError(error.problem, int(table.lines[error.row])) from None


def _read_file(
    source: Source, name: str, options: Options, notes: list[str]
) -> tuple[Lifetimes, ReadingPlan]:
    """Read a file, and place any error in it by the numbers that the user's editor shows."""
    lines, place = None, "line"
    try:
        content = read_content(source)
        if isinstance(content, bytes) and content.startswith(workbook.ZIP_SIGNATURE):
            place = "row"
            table = workbook.read_workbook(content, options, notes)
        elif options.sheet is not None:
            raise DataError(f"this is not an .xlsx workbook, so leave out {option('sheet')}")
        else:
            text, encoding = decode(content, options.encoding, notes)
            table = read_text(text, options, notes)
            table.inferred |= {"encoding": encoding} if encoding else {}
        lines = table.lines
        return assembly.assemble(table, options, notes)
    except DataError as error:
        if isinstance(error, LineError):
            name += f", {place} {error.row}"
        elif error.row is not None and lines is not None:
            name += f", {place} {lines[error.row]}"
        kind = NoChartError if isinstance(error, NoChartError) else DataError
        raise kind(f"{name}: {error.problem}") from error.__cause__
