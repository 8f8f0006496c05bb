"""What kind of value a column holds, by its cells and its heading together."""

from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.censoring_marks import holds_marked_times
from pm_lifedist._data.reader.cells.numerals import holds_numbers
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.words import headings


def holds_times(column: Column) -> bool:
    return holds_numbers(column) or dates.holds_durations(column) or holds_marked_times(column)


def is_numeric(column: Column) -> bool:
    return holds_numbers(column) and not status.holds_status(column)


def is_measured(column: Column) -> bool:
    """Whether the column holds numbers that are neither flags nor the names of the rows."""
    is_label = headings.is_identifier(column.name) and not headings.suggests_time(column.name)
    return holds_times(column) and not status.holds_status(column) and not is_label
