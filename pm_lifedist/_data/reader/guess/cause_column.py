"""Finding a column of failure modes, once it is known which rows are failures."""

import numpy as np

from pm_lifedist._data.reader.cells import dates, status
from pm_lifedist._data.reader.cells.numerals import holds_numbers
from pm_lifedist._data.reader.cells.table import Column, glimpsed, listing
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags


def find_cause(plan: ReadingPlan, failed: Flags) -> ReadingPlan:
    if plan.is_open("cause"):
        seen = failed[glimpsed(len(failed))]
        found = plan.where(lambda column: _holds_modes(column, seen))
        found = [column for column in found if headings.states_cause(column.name)] or found
        if len(found) > 1:
            return plan.doubt(
                f"{listing(found)} could each be the failure mode, so none was taken; choose one "
                f"with {option('cause')}"
            )
        plan = plan.take("cause", found)
    return plan.keep_as_covariate("cause") if plan.has("cause") else plan


def _holds_modes(column: Column, failed: Flags) -> bool:
    is_stated = headings.states_cause(column.name)
    if not (is_stated or headings.may_be_cause(column.name)) or dates.holds_dates(column):
        return False
    labels = np.array([status.label(cell) for cell in column.glimpse])
    has_mode = np.array([not status.is_no_mode(text) for text in labels])
    if not has_mode[failed].any() or (status.holds_status(column) and not is_stated):
        return False
    if holds_numbers(column) and not is_stated:
        return False
    is_apart = not set(labels[failed & has_mode]) & set(labels[~failed])
    if is_stated:
        return is_apart or headings.outcome_of(column.name) == "failed"
    return bool(is_apart and not failed.all() and not has_mode[~failed].any())
