"""The roles that a column may have."""

import math
from typing import Literal, NamedTuple

Role = Literal[
    "time", "event", "censored", "entry", "count", "lower", "upper", "start", "end",
    "last_inspected", "failure_times", "suspension_times", "failures", "suspensions", "inspected",
    "at_risk", "shipped", "cause", "latest", "removed", "as_of", "remaining", "period",
]  # fmt: skip


class RoleTraits(NamedTuple):
    """How a role's column is chosen and parsed."""

    # "ends" are times that a word such as "running" may leave open.
    holds: Literal["times", "ends", "counts", "labels"]
    if_empty: float | None = None  # The value of an empty cell, or None if it is refused.
    is_essential: bool = False  # Whether "none" is no choice for it.
    may_be_sum: bool = False  # Whether it may be given as several columns, as in "years+months".
    has_keyword: bool = True  # Whether `read_lifetimes` has a keyword of its name.


ROLES: dict[Role, RoleTraits] = {
    "time": RoleTraits("times", is_essential=True, may_be_sum=True),
    "event": RoleTraits("labels"),
    "censored": RoleTraits("labels"),
    "entry": RoleTraits("times"),
    "count": RoleTraits("counts"),
    "lower": RoleTraits("times", 0.0, is_essential=True),
    "upper": RoleTraits("ends", math.inf, is_essential=True),
    "start": RoleTraits("times", is_essential=True),
    "end": RoleTraits("ends", math.inf, is_essential=True),
    "last_inspected": RoleTraits("times", math.nan),
    "failure_times": RoleTraits("ends", math.nan, is_essential=True),
    "suspension_times": RoleTraits("times", math.nan),
    "failures": RoleTraits("counts", 0.0, may_be_sum=True),
    "suspensions": RoleTraits("counts", 0.0, may_be_sum=True),
    "inspected": RoleTraits("counts"),
    "at_risk": RoleTraits("counts"),
    "shipped": RoleTraits("counts"),
    "cause": RoleTraits("labels"),
    "latest": RoleTraits("times", math.inf),
    "removed": RoleTraits("counts", 0.0),
    # When units with no end were last seen. The keyword of this name may also be a date.
    "as_of": RoleTraits("times", math.inf, has_keyword=False),
    # The survivors of one group after each row's failures, parsed as plain numbers.
    "remaining": RoleTraits("times", 0.0, has_keyword=False),
    # The period of each shipment in a Nevada chart.
    "period": RoleTraits("labels", has_keyword=False),
}
STATUS_ROLES: tuple[Role, ...] = ("event", "censored")
LIST_ROLES: tuple[Role, ...] = ("failure_times", "suspension_times")
# The columns that count a row's units: by outcome, and all together.
PART_ROLES: tuple[Role, ...] = ("failures", "suspensions")
TOTAL_ROLES: tuple[Role, ...] = ("inspected", "at_risk")
TALLY_ROLES = (*PART_ROLES, *TOTAL_ROLES)
