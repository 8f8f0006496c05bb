"""What the blank cells of a Nevada chart mean: no returns, months to come, or an ended warranty.

Each array here has a row for each shipment and a column for each period of returns.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import periods
from pm_lifedist._data.reader.cells.table import Column, counted, listing
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import Roles
from pm_lifedist._numerics.namespace import Flags, Floats

# Where a typical cell has this many returns, a period with none is a surprise.
_MANY_RETURNS = 5
# Where this many are expected, there are none less than once in a thousand times.
_SURELY_SOME = 7


class Chart(NamedTuple):
    """A chart's columns of returns and its numbers. `filled` marks the cells that are not blank."""

    returns: list[Column]
    shipped: Floats
    ages: Floats
    counts: Floats
    filled: Flags


class _Limit(NamedTuple):
    """One way for the records to end: at a date, or at an age.

    Attributes:
        clock: Each cell's date or age.
        stated: The end that the caller gave, if any.
        past: Words for where the cells past an end lie.
        meaning: What those cells are, if the records do end there.
        offer: The option that states an end. At inf, the records do not end within the chart.
    """

    clock: Floats
    stated: float | None
    past: Callable[[float], str]
    meaning: str
    offer: Callable[[float], str]


def watched_cells(roles: Roles, chart: Chart, columns_are_ages: bool) -> Flags:
    """The cells in which a return would have been recorded."""
    calendar, warranty = _calendar(roles, chart), _warranty(roles, chart)
    watched = (chart.ages > 0) & (chart.shipped[:, None] > 0)
    for limit in calendar, warranty:
        if limit.stated is not None:
            watched &= limit.clock <= limit.stated
            late = (limit.clock > limit.stated) & (chart.counts > 0)
            for column, cells in zip(chart.returns, late.T, strict=True):
                column.refuse(cells, f"which is past {limit.offer(limit.stated)}; correct either")
    if columns_are_ages:
        return watched & chart.filled
    if not (written := watched & chart.filled).any():
        return watched
    # To state that a blank period has passed is to say that blanks are zeros.
    if calendar.stated is not None and calendar.stated > calendar.clock[written].max():
        return watched
    unstated = [limit for limit in (calendar, warranty) if limit.stated is None]
    watched = _without_blank_ends(roles, unstated, watched, written)
    is_busy = chart.counts.any() and np.median(chart.counts[chart.counts > 0]) >= _MANY_RETURNS
    if chart.counts[watched].any():
        _doubt_ends_of_zeros(roles, unstated, watched, chart)
    if warranty.stated != np.inf and (is_busy or (chart.counts[written] == 0).any()):
        _doubt_blanks(roles, chart.returns, watched & ~written)
    return watched


def _ends(limits: list[_Limit], watched: Flags, used: Flags) -> list[tuple[_Limit, float, Flags]]:
    """Each limit with the last of the `used` cells on its clock, and the cells past that."""
    ends = []
    for limit in limits:
        end = float(limit.clock[used].max())
        ends.append((limit, end, watched & (limit.clock > end)))
        # Months to come are past the oldest age too, which is no sign of a warranty.
        watched = watched & (limit.clock <= end)
    return ends


def _without_blank_ends(
    roles: Roles, limits: list[_Limit], watched: Flags, written: Flags
) -> Flags:
    """Blanks past the last value were not watched, unless the chart leaves its zeros blank."""
    ends = _ends(limits, watched, written)
    inside = watched & ~np.any([cells for *_, cells in ends], axis=0)
    if not (inside & ~written).any():
        roles.doubts += [
            f"the chart is blank {limit.past(end)}, and those cells were taken as "
            f"{limit.meaning}; {limit.offer(end)} confirms it, and {limit.offer(np.inf)} counts "
            "them as no returns"
            for limit, end, cells in ends
            if cells.any()
        ]
        return inside
    questions = [
        f"blank {limit.past(end)}; give {limit.offer(end)} if those cells are {limit.meaning}, or "
        f"{limit.offer(np.inf)} if they had no returns"
        for limit, end, cells in ends
        if cells.sum() > 1
    ]
    if questions:
        raise DataError(
            "the chart has blanks among its returns, and is " + ". It is also ".join(questions)
        )
    return watched


def _doubt_ends_of_zeros(roles: Roles, limits: list[_Limit], watched: Flags, chart: Chart) -> None:
    """A spreadsheet's formulas give 0 for months to come."""
    units = np.broadcast_to(chart.shipped[:, None], watched.shape)
    for limit, end, cells in _ends(limits, watched, watched & (chart.counts > 0)):
        watched = watched & ~cells
        # Early failures say little about the rate at the end.
        recent = watched & (limit.clock >= np.median(limit.clock[watched]))
        expected = units[cells].sum() * chart.counts[recent].sum() / units[recent].sum()
        if cells.sum() > 1 and expected > _SURELY_SOME:
            roles.doubts.append(
                f"the chart has only zeros {limit.past(end)}, taken as no returns; give "
                f"{limit.offer(end)} if those cells are {limit.meaning}, or {limit.offer(np.inf)}"
            )


def _doubt_blanks(roles: Roles, returns: list[Column], blank: Flags) -> None:
    if blank.any():
        columns = listing(c for c, cells in zip(returns, blank.T, strict=True) if cells.any())
        roles.doubts.append(
            f"the chart has {counted(int(blank.sum()), 'blank cell')} in {columns}, taken as no "
            "returns; a 0 in each confirms it"
        )


def _calendar(roles: Roles, chart: Chart) -> _Limit:
    order = np.argsort(chart.ages[0], kind="stable")
    columns = [chart.returns[index] for index in order]
    as_of, stated = roles.options.as_of, None
    if as_of is not None:
        named = [column for column in roles.matching(str(as_of)) if column in columns]
        named = named or [column for column in columns if periods.are_same(as_of, column.name)]
        if len(named) != 1:
            raise DataError(
                f"{option('as_of', as_of)} must name the chart's last period so far, by its "
                f"heading or its position; choose from {listing(columns)}"
            )
        stated = columns.index(named[0])

    def offer(end: float) -> str:
        column = columns[int(min(end, len(columns) - 1))]
        is_unique = len(roles.matching(column.name)) == 1
        return option("as_of", column.name if is_unique else column.position)

    return _Limit(
        np.broadcast_to(np.argsort(order).astype(float), chart.ages.shape),
        stated,
        lambda end: f"from {columns[int(end) + 1]} on",
        "periods still to come",
        offer,
    )


def _warranty(roles: Roles, chart: Chart) -> _Limit:
    def offer(end: float) -> str:
        return option("warranty", "none" if np.isinf(end) else int(end) if end % 1 == 0 else end)

    return _Limit(
        chart.ages,
        roles.options.warranty,
        lambda end: f"past age {end:g}",
        "after the warranty's end",
        offer,
    )
