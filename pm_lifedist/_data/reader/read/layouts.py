"""Every layout: a way to give the times, crossed with a way to give the outcomes.

To add one, give its columns their roles in roles.py, write its function in this folder, and list it
below; a time form also goes in the `times` of each outcome form that suits it. It can then be read
when stated. To have it found unaided, add a step to guess/proposal.py.
"""

from collections.abc import Callable
from typing import NamedTuple

from pm_lifedist._data.reader.cells.status import Outcomes
from pm_lifedist._data.reader.plan import ReadingPlan, TableLayout
from pm_lifedist._data.reader.read import nevada, spans, tallies
from pm_lifedist._data.reader.read.rows import RowGroups
from pm_lifedist._data.reader.roles import LIST_ROLES, TALLY_ROLES, Role


class TimeForm(NamedTuple):
    """The roles that give the times, and the function from each row's status to its lifetime."""

    roles: tuple[Role, ...]
    read: Callable[[ReadingPlan, Outcomes | None], RowGroups]


class OutcomeForm(NamedTuple):
    """A way to tell how many units failed, and how many were still running."""

    roles: tuple[Role, ...]  # Any one of these selects the form. With none, the time form does.
    times: tuple[str, ...]  # The time forms that it goes with.
    has_status: bool  # Whether a column may tell the outcome of a whole row.
    read: Callable[[ReadingPlan, RowGroups], RowGroups] | None = None  # Splits rows by outcome.


TIME_FORMS = {
    "ages": TimeForm(("time",), spans.read_ages),
    "bounds": TimeForm(("lower", "upper"), spans.read_bounds),
    "dates": TimeForm(("start", "end"), spans.read_start_to_end),
    "lists": TimeForm(LIST_ROLES, spans.read_lists),
    "chart": TimeForm(("shipped",), nevada.read_chart),
}
_ONE_TIME_A_ROW = ("ages", "bounds", "dates")
# The first that fits is taken.
OUTCOME_FORMS = {
    "tallies": OutcomeForm(TALLY_ROLES, _ONE_TIME_A_ROW, False, tallies.read_tallies),
    "removals": OutcomeForm(("removed",), _ONE_TIME_A_ROW, True, tallies.add_removed),
    "status": OutcomeForm((), (*_ONE_TIME_A_ROW, "lists"), True),
    "returns": OutcomeForm((), ("chart",), False),
}


def time_forms(plan: ReadingPlan) -> list[str]:
    """The time forms of which some role has a column. A finished plan has just one."""
    return [name for name, form in TIME_FORMS.items() if plan.has(*form.roles)]


def layout_of(plan: ReadingPlan) -> TableLayout:
    (times,) = time_forms(plan)
    return next(
        TableLayout(times, name)
        for name, form in OUTCOME_FORMS.items()
        if times in form.times and (not form.roles or plan.has(*form.roles))
    )
