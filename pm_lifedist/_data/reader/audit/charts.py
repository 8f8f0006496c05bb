"""What may be amiss in a Nevada chart."""

from collections.abc import Iterator

import numpy as np

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, glimpse_numbers
from pm_lifedist._data.reader.guess.nevada_chart import CHART_TOTALS
from pm_lifedist._data.reader.messages import option
from pm_lifedist._data.reader.plan import ReadingPlan, offer
from pm_lifedist._data.reader.read.nevada import period_starts, read_cells
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags, Floats

# A small chart's rows may all rise by chance.
_FEWEST_RISES = 6
# A column that adds up to more than this many times the busiest period holds something else.
_MOST_TIMES_BUSIEST = 3


def doubt_neighbours(plan: ReadingPlan) -> Iterator[str]:
    """A column of returns under a mistyped period would be lost among the covariates."""
    first, last = plan.returns[0].position, plan.returns[-1].position
    counts = np.nan_to_num([glimpse_numbers(column) for column in plan.returns])
    for column in plan.where(lambda c: glimpse_counts(c) is not None):
        name = column.name
        if CHART_TOTALS.search(name) or headings.is_measure(name) or headings.is_identifier(name):
            continue
        remedy = "if it holds returns, head it with its period"
        if first < column.position < last:
            raise DataError(f"{column} stands among the chart's periods; {remedy}, or else move it")
        own = np.nan_to_num(glimpse_numbers(column))
        is_small = own.sum() <= _MOST_TIMES_BUSIEST * counts.sum(axis=1).max()
        is_alike = is_small and (own != counts.sum(axis=0)).any()
        # The first period's column, unlike a covariate, is blank for most shipments.
        is_first = column.position == first - 1 and column.gaps.any()
        if is_alike and (is_first or column.position == last + 1):
            yield f"{column} was not read as returns; {remedy}"


def doubt_returns(plan: ReadingPlan) -> Iterator[str]:
    chart, cells = plan.chart, read_cells(plan)
    assert chart is not None
    by_age = np.argsort(chart.ages[0], kind="stable")
    written = (chart.watched & cells.filled)[:, by_age]
    if _only_rise(cells.counts[:, by_age], written) and not plan.is_stated("shipped"):
        yield (
            "the returns never fall along a row, as in running totals, but were read as each "
            f"period's own; {offer(shipped=plan['shipped'])} confirms it, and totals must "
            "be turned into their differences"
        )
    has_units = cells.shipped > 0
    if (first_age := period_starts(chart.ages).min(axis=1)[has_units].max(initial=0)) > 0:
        yield (
            f"the returns begin at age {first_age:g} for the oldest shipment, which was taken to "
            "have had none before; leave out shipments whose first returns are unknown"
        )
    last_ages = np.where(chart.watched, chart.ages, 0).max(axis=1)
    present_ages = np.where(chart.watched.any(axis=0), chart.ages, 0).max(axis=1)
    have_aged = not chart.are_headed_by_age and (last_ages < present_ages)[has_units].any()
    if have_aged or last_ages.max() >= (plan.options.warranty or np.inf):
        yield (
            f"units past the warranty are censored at age {last_ages.max():g}, so a forecast "
            "restarts them there, unless it is given the warranty too"
        )
    if chart.zeros_before is not None:
        yield (
            "returns in the period of shipment were taken as failed before age "
            f"{chart.zeros_before:g}; {option('zeros_before', int(chart.zeros_before))} confirms it"
        )


def _only_rise(counts: Floats, written: Flags) -> bool:
    steps = np.concatenate([np.diff(row[kept]) for row, kept in zip(counts, written, strict=True)])
    return bool((steps >= 0).all() and (steps > 0).sum() >= _FEWEST_RISES)
