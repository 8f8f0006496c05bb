"""A space and its data as a plain record, for saving."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import SavedFileError
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import ROW_COLUMNS, Lifetimes, has_latest
from pm_lifedist._families.registry import family
from pm_lifedist._model.space import Space, make_space
from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.optimize.problem import Variable

_ARGUMENTS = (*ROW_COLUMNS, "unit", "cause")
_ABSENT_IN_VERSION_1 = {"cause": None, "latest": None, "removed": None, "warnings": ()}


def _column_record(column: pd.Series) -> Record:
    """Categories keep their order, since the first is a regression's reference level."""
    from pm_lifedist._data.formulas.design import plain_column

    column = plain_column(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"values": column.tolist(), "levels": column.cat.categories.tolist()}
    return {"values": column.tolist()}


def lifetimes_record(data: Lifetimes) -> Record:
    covariates = None
    if data.covariates is not None:
        covariates = {str(name): _column_record(column) for name, column in data.covariates.items()}
    rows = {name: getattr(data, name) for name in (*_ARGUMENTS, "source", "removed", "warnings")}
    if not has_latest(data):
        rows["latest"] = None
    return {"data": rows, "covariates": covariates}


def data_from(record: Record) -> Lifetimes:
    rows, table = _ABSENT_IN_VERSION_1 | record["data"], None
    if record["covariates"] is not None:
        columns = {
            name: pd.Categorical(c["values"], c["levels"]) if "levels" in c else c["values"]
            for name, c in record["covariates"].items()
        }
        table = pd.DataFrame(columns, index=range(len(rows["lower"])))
    data = Lifetimes.from_intervals(**{name: rows[name] for name in _ARGUMENTS}, covariates=table)
    data.source, data.warnings = rows["source"], tuple(rows["warnings"])
    if rows["removed"] is not None:
        data.removed = np.array(rows["removed"], dtype=np.int64)
    return data


def model_record(space: Space, data: Lifetimes) -> Record:
    return {
        "family": space.family.label,
        "fixed": space.fixed,
        "formula": space.predictor.formulas or None,
        "variables": [asdict(variable) for variable in space.variables],
        **lifetimes_record(data),
    }


def model_from(record: Record) -> tuple[Space, Lifetimes]:
    data = data_from(record)
    saved_family = family(record["family"])
    space = make_space(saved_family, data, record["fixed"], record["formula"], limited=False)
    saved = {variable["name"] for variable in record["variables"]}
    if lost := [name for name in space.predictor.slope_names if name not in saved]:
        raise SavedFileError(f"it has no coefficient for the term {lost[0]}; fit the model again")
    variables = (Variable(**v | {"domain": Domain(**v["domain"])}) for v in record["variables"])
    return replace(space, variables=tuple(variables)), data
