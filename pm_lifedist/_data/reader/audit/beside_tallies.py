"""Could a column beside the counts hold more units, or the other end of an interval?"""

from collections.abc import Iterator
from itertools import permutations

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.column_kinds import is_measured
from pm_lifedist._data.reader.cells.table import Column
from pm_lifedist._data.reader.guess.tally_columns import may_count_part
from pm_lifedist._data.reader.guess.time_pairs import are_inspections, are_ordered
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.plan import ReadingPlan, offer, offer_sum
from pm_lifedist._data.reader.words import headings


def doubt_tallies(plan: ReadingPlan) -> Iterator[str]:
    if plan.has("suspensions") and not plan.is_stated("suspensions"):
        survivors = plan["suspensions"]
        for column in plan.headed(lambda name: status.may_be_no_failure(name.casefold())):
            is_other = headings.is_identifier(column.name) or headings.is_derived(column.name)
            if may_count_part(column, None) and not (is_other or plan.has("at_risk")):
                yield (
                    f"{column} may count more units that had not failed; give "
                    f"{offer_sum('suspensions', [survivors, column])} if it does, or "
                    + offer(suspensions=survivors)
                )
    is_settled = plan.is_stated("time") or plan.has("inspected", "last_inspected")
    if plan.has("time") and not is_settled:
        yield from _doubt_intervals(plan, plan["time"])


def _doubt_intervals(plan: ReadingPlan, time: Column) -> Iterator[str]:
    for column in plan.where(lambda column: column.name and is_measured(column)):
        for lower, upper in permutations((column, time)):
            if are_ordered(lower, upper) and are_inspections(lower, upper):
                raise DataError(
                    f"{lower} and {upper} look like the ends of intervals; give "
                    f"{offer(lower=lower, upper=upper)} if each row's failures lie between them, "
                    f"or {offer(time=time)} if they happened at that age"
                )
    if headings.edge_of(time.name) == "start":
        taken = "just before" if plan.options.within else "exact at"
        yield (
            f"failures were taken as {taken} the ages in {time}; if intervals begin there, add a "
            f"column of their ends, and give {offer(lower=time)} with {option('upper')}"
        )
