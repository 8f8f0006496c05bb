"""Published data sets, each with its unit and credit."""

import tomllib as _tomllib
from importlib import resources as _resources

import numpy as _np
import pandas as _pd

from pm_lifedist._base.errors import DataError as _DataError
from pm_lifedist._base.errors import suggestion as _suggestion
from pm_lifedist._data.lifetimes import Lifetimes as _Lifetimes

__all__ = ["load", "names"]

_BUNDLED = _resources.files("pm_lifedist._data") / "bundled"
_SOURCES = _tomllib.loads((_BUNDLED / "sources.toml").read_text(encoding="utf-8"))


def names() -> list[str]:
    """List the bundled data sets.

    `load` and the command line accept these names.

    Examples:
        >>> "generator_fans" in pml.datasets.names()
        True
    """
    return list(_SOURCES)


def load(name: str) -> _Lifetimes:
    """Load a bundled data set, with its `unit`, its credit in `source` and any `covariates`.

    `name` is one of `names()`.

    Examples:
        >>> pml.datasets.load("generator_fans")
        Lifetimes(70 units: 12 exact, 58 right-censored; time in hours)
    """
    if name not in _SOURCES:
        raise _DataError(
            f"there is no bundled data set {name!r}.{_suggestion(name, names())} "
            f"Choose from: {', '.join(names())}"
        )
    paths = (_BUNDLED / kind / f"{name}.csv" for kind in ("papers", "life_tests"))
    with next(path for path in paths if path.is_file()).open("rb") as file:
        table = _pd.read_csv(file)
    unit = _SOURCES[name]["unit"]
    if "upper" in table:
        upper = table["upper"].fillna(_np.inf)
        data = _Lifetimes.from_intervals(table["lower"], upper, count=table["count"], unit=unit)
    else:
        given = {column: table.get(column) for column in ("event", "entry", "count", "cause")}
        others = [column for column in ("temp", "cause") if column in table]
        covariates = table[others] if others else None
        data = _Lifetimes(table.iloc[:, 0], **given, unit=unit, covariates=covariates)
    data.source = _SOURCES[name]["source"]
    return data
