"""Tables whose rows count failures and survivors: life tables, inspections and withdrawals."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes, same_rows
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.cells.numerals import glimpse_counts, numbers_the_rows
from pm_lifedist._data.reader.cells.table import Column, listing
from pm_lifedist._data.reader.cells.values import Values
from pm_lifedist._data.reader.guess.status_columns import plain_status
from pm_lifedist._data.reader.guess.time_columns import holds_times, is_measured
from pm_lifedist._data.reader.guess.time_pairs import are_inspections, are_ordered
from pm_lifedist._data.reader.layouts.rows import Rows, from_counts, group
from pm_lifedist._data.reader.options import option
from pm_lifedist._data.reader.roles import STATUS_ROLES, Roles, offer, offer_sum
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Floats

TALLY_ROLES = ("failures", "suspensions", "inspected", "at_risk")


def _counts(column: Column) -> Floats:
    counts = glimpse_counts(column)
    return np.zeros(len(column.glimpse)) if counts is None else counts


def _holds_counts(column: Column) -> bool:
    return not headings.suggests_time(column.name) and glimpse_counts(column) is not None


def _headed(roles: Roles, role: str, outcome: str) -> Column | None:
    if not roles.is_open(role):
        return roles.taken.get(role)
    found = roles.where(
        lambda column: (
            headings.outcome_of(column.name) == outcome
            and not headings.is_derived(column.name)
            and not headings.bound_of(column.name)
            and (_holds_counts(column) or (column.gaps.all() and "s" in column.name[-1:]))
        )
    )
    # "Failures" is the sum of "Seal failures" and the like, and "Failure load" is no count.
    found = [column for column in found if headings.is_only_outcome(column.name)] or found
    is_tally = any(_counts(column).max() > 1 for column in found)
    if len(found) > 1 and is_tally and not plain_status(roles):
        raise DataError(
            f"{listing(found)} each seem to count {role}; give {offer_sum(role, found)} if they "
            f"count different units, name the one that counts them all with {option(role)}, or "
            f"give {option(role, 'none')} if none does"
        )
    return found[0] if len(found) == 1 else None


def _balancing(roles: Roles) -> tuple[Column, Column] | None:
    """The failures and survivors by which the number at risk falls from each row to the next."""
    total, kind = _total(roles, None, roles.unused)
    if total is None or kind != "at_risk" or not roles.is_open("failures", "suspensions"):
        return None
    parts = roles.where(lambda c: c is not total and _is_part(c, total) and _counts(c).any())
    pairs = [
        (failures, survivors)
        for failures, survivors in permutations(parts, 2)
        if headings.outcome_of(survivors.name) == "running" != headings.outcome_of(failures.name)
        and not _follow_on(_counts(total), _counts(failures) + _counts(survivors)).any()
    ]
    return pairs[0] if len(pairs) == 1 else None


def find_tallies(roles: Roles) -> None:
    is_told = roles.has(*TALLY_ROLES) or roles.all_inspected_once
    if not is_told and (
        not roles.is_open(*STATUS_ROLES)
        or "failures" in roles.declined
        or roles.options.names_outcomes
        or roles.has("removed", "end")
    ):
        return
    failures, survivors = _balancing(roles) or (
        _headed(roles, "failures", "failed"),
        _headed(roles, "suspensions", "running"),
    )
    own = tuple(column for column in (failures, survivors) if column)
    has_status = roles.has(*STATUS_ROLES) or (len(own) < 2 and all(map(_is_flag, own)))
    if roles.all_inspected_once and not roles.has(*TALLY_ROLES) and has_status:
        return
    others = roles.where(lambda column: column not in own)
    if not is_told and (
        plain_status(roles, own) or not (roles.has_times or any(map(holds_times, others)))
    ):
        return
    total, kind = _total(roles, failures or survivors, others)
    if not own and not is_told:
        if total and kind != "total":
            _refuse_unnamed_part(roles, total, kind)
        return
    if is_told and not failures and not (survivors and total):
        parts = [c for c in others if c is not total and _is_part(c, total)]
        roles.take("failures", parts)
        if not parts:
            raise DataError(
                f"cannot tell which column counts the failures; give {option('failures')}"
            )
        failures = parts[0]
    if failures and survivors:
        _take_both(roles, failures, survivors, total, kind, is_told)
    elif total and (is_told or kind != "total" or not _is_flag(own[0])):
        _take_with_total(roles, failures, survivors, total, kind)
    elif failures and is_told:
        roles.take("failures", [failures])
    elif failures and not _is_flag(failures) and headings.is_only_outcome(failures.name):
        _take_failures_alone(roles, failures, others)


def _is_flag(column: Column) -> bool:
    labels = status.labels_of(column.sample)
    is_coded = labels <= {"1", "2"} and headings.role_of(column.name) is not None
    return is_coded or labels <= {"0", "1", "true", "false"}


def _is_part(column: Column, total: Column | None) -> bool:
    if not _holds_counts(column) or headings.is_measure(column.name) or numbers_the_rows(column):
        return False
    return total is None or bool((_counts(column) <= _counts(total)).all())


def _total(roles: Roles, part: Column | None, others: list[Column]) -> tuple[Column | None, str]:
    """The column that counts all of a row's units, and what its heading says of them."""
    for role in "inspected", "at_risk":
        if roles.has(role):
            return roles.taken[role], role
    for kind in "inspected", "at_risk", "total":
        for column in others if kind not in roles.declined else ():
            if headings.total_of(column.name) != kind or not _holds_counts(column):
                continue
            is_enough = part is None or (_counts(part) <= _counts(column)).all() or kind != "total"
            if is_enough and _counts(column).max() > 1 and not numbers_the_rows(column):
                return column, kind
    return None, ""


def _refuse_unnamed_part(roles: Roles, total: Column, kind: str) -> None:
    for part in roles.where(lambda column: column is not total and _is_part(column, total)):
        raise DataError(
            f"{part} may count the failures among the units in {total}; give "
            f"{offer(failures=part, **{kind: total})} if it does, or {option('failures', 'none')}"
        )


def _follow_on(at_risk: Floats, leaving: Floats) -> Floats:
    """How many units go missing between each row and the next."""
    return (at_risk - leaving)[:-1] - at_risk[1:]


def _take_both(
    roles: Roles,
    failures: Column,
    survivors: Column,
    total: Column | None,
    kind: str,
    is_told: bool,
) -> None:
    failed, running = _counts(failures), _counts(survivors)
    told = roles.options.columns
    if not is_told and _is_flag(survivors) and headings.role_of(survivors.name):
        if _is_flag(failures) or ((failed == 0) & (running == 0)).any():
            return
        raise DataError(
            f"{failures} and {survivors} may count units; give "
            f"{offer(failures=failures, suspensions=survivors)} if they do, or "
            f"{offer(censored=survivors)} if each row is one unit"
        )
    roles.taken |= {"failures": failures, "suspensions": survivors}
    if total and kind == "inspected" and (_counts(total) == failed + running).all():
        roles.taken["inspected"] = total
    elif (
        total
        and kind != "inspected"
        and len(failed) > 1
        and not _follow_on(_counts(total), failed + running).any()
    ):
        roles.taken["at_risk"] = total
    elif "suspensions" in told or "inspected" in told:
        return
    elif len(failed) > 2 and (running[:-1] - failed[1:] == running[1:]).all():
        roles.taken["remaining"] = roles.taken.pop("suspensions")
        roles.doubts.append(
            f"{survivors} falls by each row's failures, so only its last value was taken as units "
            f"still running; give {offer(suspensions=survivors)} if each row's units are new ones"
        )
    elif headings.has(survivors.name, "sound", "negation") and not _is_flag(survivors):
        raise DataError(
            f"{failures} may count units found failed at a single inspection; give "
            f"{option('inspected', 'all')} if they failed at some earlier age, or "
            f"{offer(suspensions=survivors)} if they failed at the row's time"
        )


def _take_with_total(
    roles: Roles, failures: Column | None, survivors: Column | None, total: Column, kind: str
) -> None:
    role, part = ("failures", failures) if failures else ("suspensions", survivors)
    assert part is not None
    may_follow = failures is not None and (_follow_on(_counts(total), _counts(part)) >= 0).all()
    is_clear = (
        roles.has(kind)
        or kind == "at_risk"
        or (kind == "inspected" and not (may_follow and "test" in total.name.casefold()))
    )
    if not is_clear and (may_follow or not roles.has(role)):
        if failures is None and kind == "total":
            return
        remedy = f"{offer(**{role: part}, inspected=total)} if each unit was inspected once"
        if may_follow:
            remedy += f", or {offer(failures=part, at_risk=total)} if one group was followed"
        raise DataError(f"{part} seems to count some of the units in {total}; give {remedy}")
    roles.taken |= {role: part, "inspected" if kind == "total" else kind: total}


def _take_failures_alone(roles: Roles, failures: Column, others: list[Column]) -> None:
    columns = [*roles.taken.values(), *others]
    ends = [c for c in columns if headings.bound_of(c.name) or headings.edge_of(c.name)]
    unknown = [c for c in others if len(columns) > 1 and c not in ends and _is_part(c, None)]
    if len(ends) == 2 and are_inspections(*ends) and not unknown:
        roles.take("failures", [failures])
        return
    if headings.has(failures.name, "flaws"):
        return
    remedy = f"{offer(failures=failures)} if it does and there are no other units"
    for other in unknown[-1:]:
        remedy = f"{offer(failures=failures, suspensions=other)} if that counts units still running"
        if (_counts(failures) <= _counts(other)).all():
            remedy += f", {offer(failures=failures, inspected=other)} if it counts units inspected"
    if len(lists := [c for c in columns if is_measured(c)]) == 1 and not roles.has_times:
        both = offer(failure_times=failures, suspension_times=lists[0])
        remedy += f", {both} if they list the times of failures and of units still running"
    raise DataError(
        f"{failures} may count the failures on each row; give {remedy}, or "
        f"{option('failures', 'none')} if each row is one unit"
    )


def judge_unused(roles: Roles) -> None:
    """Could a column beside the counts hold more units, or the other end of an interval?"""
    if roles.has("suspensions") and "suspensions" not in roles.options.columns:
        survivors = roles.taken["suspensions"]
        for column in roles.where(lambda c: status.may_be_no_failure(c.name.casefold())):
            if headings.is_identifier(column.name):
                continue
            if _is_part(column, None) and not (
                roles.has("at_risk") or headings.is_derived(column.name)
            ):
                roles.doubts.append(
                    f"{column} may count more units that had not failed; give "
                    f"{offer_sum('suspensions', [survivors, column])} if it does, or "
                    + offer(suspensions=survivors)
                )
    is_settled = "time" in roles.options.columns or roles.has("inspected", "last_inspected")
    if roles.has("time") and not is_settled:
        _judge_intervals(roles, roles.taken["time"])


def _judge_intervals(roles: Roles, time: Column) -> None:
    for column in roles.where(lambda column: column.name and is_measured(column)):
        for lower, upper in permutations((column, time)):
            if are_ordered(lower, upper) and are_inspections(lower, upper):
                raise DataError(
                    f"{lower} and {upper} look like the ends of intervals; give "
                    f"{offer(lower=lower, upper=upper)} if each row's failures lie between them, "
                    f"or {offer(time=time)} if they happened at that age"
                )
    if headings.edge_of(time.name) == "start":
        taken = "just before" if roles.options.within else "exact at"
        roles.doubts.append(
            f"failures were taken as {taken} the ages in {time}; if intervals begin there, add a "
            f"column of their ends, and give {offer(lower=time)} with {option('upper')}"
        )


def read_tallies(roles: Roles, values: Values, spans: Rows) -> Rows:
    """Turn each row's time or interval into its failures and its units still running."""
    columns, rows = roles.taken, len(spans.time)
    failures, survivors = values.get("failures"), values.get("suspensions")
    total = next((role for role in ("inspected", "at_risk") if roles.has(role)), None)
    if total and failures is None:
        failures = values[total] - values["suspensions"]
    assert failures is not None
    if roles.has("failures") and headings.is_cumulative(columns["failures"].name):
        failures = np.diff(failures, prepend=0)
        columns["failures"].refuse(failures < 0, "but a running total cannot fall; correct it")
        roles.doubts.append(f"{columns['failures']} was taken as a running total of one group")
        if total and np.ptp(values[total]) == 0:
            survivors = np.append(np.zeros(rows - 1), values[total][-1] - failures.sum())
            columns[total].refuse(survivors < 0, "which is fewer than the failures")
            total = None
    if total:
        survivors = values[total] - failures
        columns[total].refuse(
            (survivors < 0) | (failures < 0), "which is fewer than the row's other count"
        )
    if total == "at_risk":
        survivors = np.append(_follow_on(values[total], failures), values[total][-1] - failures[-1])
        columns[total].refuse(
            np.append(False, survivors[:-1] < 0),
            "which is more than were left on the row above; the rows must follow one group in "
            "order of age",
        )
    elif roles.has("remaining"):
        survivors = np.append(np.zeros(rows - 1), values["remaining"][-1])
    elif survivors is None:
        survivors = np.zeros(rows)
    since = spans.since
    if total == "inspected" or roles.all_inspected_once:
        since = np.zeros(rows)
    elif since is not None and (spans.failed & (since < spans.time) & (survivors > 0))[:-1].any():
        roles.doubts.append("units that left during an interval were taken as running to its end")
    # The units on a row with no upper bound had not failed, whichever column counts them.
    survivors = survivors + np.where(spans.failed, 0, failures)
    return from_counts(
        group(spans.time, True, np.where(spans.failed, failures, 0), since),
        group(spans.time, False, survivors),
    )


def find_removed(roles: Roles) -> None:
    """Survivors withdrawn at each failure of a progressively censored test."""
    if (
        not roles.is_open("removed")
        or roles.has(*TALLY_ROLES, "suspension_times")
        or not roles.has("time")
    ):
        return
    flag = plain_status(roles)
    for column in roles.where(
        lambda c: headings.outcome_of(c.name) == "running" and _holds_counts(c)
    ):
        if flag is not None and flag is not column:
            all_failed = status.labels_of(flag.sample) <= {"1", "true", "yes", "f", "failed"}
            if all_failed and headings.has(column.name, "withdrawal"):
                roles.take("removed", [column])
        elif headings.has(column.name, "withdrawal") and not status.holds_status(column):
            roles.take("removed", [column])


def add_removed(rows: Rows, removed: Floats, count: Floats | None) -> Rows:
    """The rows in order of time, and then the groups withdrawn, as in `from_progressive`."""
    order = np.argsort(rows.time, kind="stable")
    groups = order[removed[order] != 0]
    origin = np.append(order, groups)
    return Rows(
        rows.time[origin],
        np.append(rows.failed[order], np.zeros(len(groups), bool)),
        None if rows.since is None else rows.since[origin],
        np.append(np.ones(len(order)) if count is None else count[order], removed[groups]),
        origin,
    )


def scheme(data: Lifetimes, time: Floats, removed: Floats) -> NDArray[np.int64] | None:
    """The removals at each failure, if the data are a progressive test and nothing more."""
    if len(time) != data.event.sum():
        return None
    plain = Lifetimes.from_progressive(time, removed)
    return plain.removed if same_rows(data, plain) else None
