"""Checking a user's formulas and covariates, and making their linear predictor."""

import copy
import math
from collections.abc import Mapping
from numbers import Real

from pm_lifedist._base.errors import DataError, ModelError, warn
from pm_lifedist._data.conversion import Covariates, Data, as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._laws.named import check_names, law_of
from pm_lifedist._model.linear_predictor import LinearPredictor, Regression

Formulas = str | Mapping[str, str] | None
# Keys for a formula on every time scale. The second is used if a composite law has a "scale".
_ALL_TIME_SCALES, _EVERY_TIME = "scale", "all_times"
_RESERVED = ("time_scale", "median", "lifetime", "unit", "chain", "draw")


def with_covariates(data: Data, formula: Formulas, covariates: Covariates) -> Lifetimes:
    """The data as Lifetimes, carrying the covariates. It warns of any doubt about the formula."""
    data = as_lifetimes(data)
    if covariates is not None:
        data = _with_table(data, formula, covariates)
    for doubt in formula_doubts(formula, data):
        warn(doubt)
    return data


def formula_doubts(formula: Formulas, data: Lifetimes) -> list[str]:
    """Warnings that the formulas may misread the covariates."""
    if formula is None or data.covariates is None:
        return []
    from pm_lifedist._data.formulas.design import as_table, temperature_doubts

    table, doubts = as_table(data.covariates), list[str]()
    for terms in formula.values() if isinstance(formula, Mapping) else [formula]:
        doubts += temperature_doubts(terms, table)
    return list(dict.fromkeys(doubts))


def _with_table(data: Lifetimes, formula: Formulas, covariates: Covariates) -> Lifetimes:
    if formula is None:
        raise ModelError("covariates were given without a formula; add one, such as 'temp'")
    from pm_lifedist._data.formulas.design import as_table

    data = copy.copy(data)
    data.covariates = as_table(covariates)
    if len(data.covariates) != len(data):
        raise DataError(f"covariates has {len(data.covariates)} rows; the data have {len(data)}")
    return data


def _checked_slope(name: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"the fixed value of {name} must be a single number, not {value!r}")
    return float(value)


def predictor_for(
    family: Family,
    formula: Formulas,
    data: Lifetimes,
    fixed: Mapping[str, float],
    limited: bool = True,
) -> tuple[Family, LinearPredictor]:
    """The regressions asked for, and the family with a time scale if they need one."""
    if formula is None:
        return family, LinearPredictor()
    from pm_lifedist._data.formulas.design import Design, as_table

    if data.covariates is None:
        raise ModelError("a formula needs covariates=, a table with a row for each row of data")
    is_ambiguous = _ALL_TIME_SCALES in family.parameter_names and law_of(family).structure.pieces
    everything = _EVERY_TIME if is_ambiguous else _ALL_TIME_SCALES
    formulas = dict(formula) if isinstance(formula, Mapping) else {everything: formula}
    if everything in formulas:
        if family.is_bounded:
            raise ModelError(
                f"{family.label} has a bounded support and no time scale to regress; put the "
                f"formula on a parameter, as in formula={{'{family.parameter_names[0]}': ...}}"
            )
        family = family.scaled()
    law = law_of(family)
    scales, whole = law.time_scales, law.sole_time_scale.name if law.sole_time_scale else everything
    by_parameter = {whole if k == everything else k: v for k, v in formulas.items()}
    if len(by_parameter) < len(formulas):
        raise ModelError("two formulas are given for the time scale; keep one")
    check_names(family, [name for name in by_parameter if name != whole])
    for parameter in family.parameters:
        if parameter.name in by_parameter and parameter.domain == "integer":
            raise ModelError(f"{parameter.name} is a fixed integer and cannot take a formula")
    for split in law.structure.splits:
        if len(split.weights) > 1 and set(split.weights) & set(by_parameter):
            raise ModelError(
                "with three or more components a formula on a weight could make the weights add "
                "up to more than 1; nest mixtures of two, as in mixture(a, mixture(b, c))"
            )
    table = as_table(data.covariates)
    regressions = []
    for name in (n for n in dict.fromkeys([*family.parameter_names, whole]) if n in by_parameter):
        prefix = "" if name == whole else f"{name}~"
        known = [key.removeprefix(prefix) for key in fixed if key.startswith(prefix)]
        design = Design(by_parameter[name], table, data.count, limited, known)
        terms = (prefix + term for term in design.names if term in known)
        held = {term: _checked_slope(term, fixed[term]) for term in terms}
        regressions.append(Regression(name, design, name == whole, held))
    predictor = LinearPredictor(tuple(regressions))
    taken = {*family.parameter_names, *(scale.stand_in for scale in scales), *_RESERVED}
    for name in predictor.terms:
        if name in taken:
            raise ModelError(
                f"the term {name!r} has the name of a parameter or a dimension; rename the column"
            )
    return family, predictor
