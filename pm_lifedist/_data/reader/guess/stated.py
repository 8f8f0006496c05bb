"""The columns that the caller chose, from which every guess starts."""

from dataclasses import replace

from pm_lifedist._base.errors import DataError, suggestion
from pm_lifedist._data.reader.cells.table import Table, heading, listing
from pm_lifedist._data.reader.options import Options, option
from pm_lifedist._data.reader.plan import ReadingPlan
from pm_lifedist._data.reader.read.layouts import TIME_FORMS, time_forms
from pm_lifedist._data.reader.roles import ROLES, STATUS_ROLES, Role

# A failure's date or time may also tell, by being there, that the unit failed.
_MAY_SHARE = ({"event", "failure_times"}, {"event", "end"}, {"event", "cause"})


def stated_plan(table: Table, options: Options) -> ReadingPlan:
    plan = ReadingPlan(table, options)
    for role, choice in options.columns.items():
        plan = _with_choice(plan, role, choice)
    if all(map(plan.has, STATUS_ROLES)):
        raise DataError(f"give {option('event')} or {option('censored')}, not both")
    if len(time_forms(plan)) > 1:
        forms = [" with ".join(map(option, form.roles)) for form in TIME_FORMS.values()]
        raise DataError(f"give only one of {', '.join(forms[:-1])}, and {forms[-1]}")
    return plan


def _with_choice(plan: ReadingPlan, role: Role, choice: str) -> ReadingPlan:
    columns, name, matches = plan.table.columns, heading(choice), plan.table.matching(choice)
    if not matches and (role, name) == ("time", "all") and len(columns) == 1:
        matches = columns
    if not matches and ROLES[role].may_be_sum and "+" in name:
        parts = [plan.table.matching(part) for part in name.split("+")]
        if all(len(found) == 1 for found in parts):
            plan = replace(plan, sums={**plan.sums, role: [found[0] for found in parts]})
            matches = parts[0]
    if not matches and (role, name) == ("inspected", "all"):
        return plan
    if not matches and name.lower() == "none" and not ROLES[role].is_essential:
        return plan.decline(role)
    if not matches:
        raise DataError(
            f"{option(role, choice)} matches no column."
            f"{suggestion(name, [column.name for column in columns])} "
            f"Choose from: {listing(columns)}"
        )
    if len(matches) > 1:
        positions = " or ".join(option(role, column.position) for column in matches)
        raise DataError(f"several columns are named {name!r}; choose one with {positions}")
    for other, column in plan.columns.items():
        if column is matches[0] and {other, role} not in _MAY_SHARE:
            raise DataError(f"{column} cannot serve two roles; change {option(role, choice)}")
    return plan.take(role, matches)
