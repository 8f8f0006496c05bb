"""Checking a regression within groups, where a misfit that cancels out overall can show."""

from typing import NamedTuple

import pandas as pd

from pm_lifedist._base.printing import number
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._predict.answers.predictor import space_of
from pm_lifedist._predict.checks.check import PredictiveCheck, examination_of
from pm_lifedist._predict.checks.questions.question import LEVEL, Topic

_MOST_LEVELS, _BINS = 8, 4


class GroupCheck(NamedTuple):
    """`misfits` are the questions that fail, allowing for the number of groups."""

    name: str
    check: PredictiveCheck
    misfits: list[str]


def _groups(values: pd.Series) -> pd.Series:
    """Few values are each a group. Many numbers are cut at their quartiles; rare levels pool."""
    if values.nunique() <= _MOST_LEVELS:
        return values
    if values.dtype.kind in "iuf":
        quartiles = pd.qcut(values, _BINS, labels=False, duplicates="drop")
        return values.groupby(quartiles).transform("min")
    common = values.value_counts().index[: _MOST_LEVELS - 1]
    return values.astype(str).where(values.isin(common), "")


def _named(column: str, members: pd.Series) -> str:
    if members.nunique() == 1:
        return f"{column} = {number(members.iloc[0])}"
    if members.dtype.kind in "iuf":
        return f"{column} from {number(members.min())} to {number(members.max())}"
    return f"any other {column}"


def checks_by_group(posterior: Posterior) -> list[GroupCheck]:
    table, found = posterior.data.covariates, []
    regressions = space_of(posterior).predictor.regressions
    for column in dict.fromkeys(name for r in regressions for name in r.design.columns):
        assert table is not None
        groups = _groups(table[column])
        for value, check in posterior.check(by=groups).items():
            found.append((_named(column, table[column][groups == value]), check))

    def misfits(check: PredictiveCheck) -> list[str]:
        tests = examination_of(check).on(Topic.HAZARD).table()
        return list(tests.index[tests["adjusted"] < LEVEL / len(found)])

    return [GroupCheck(name, check, misfits(check)) for name, check in found]
