"""Ranking families by an information criterion, and the one rule for recommending a law."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families import registry
from pm_lifedist._families.family import Family, traits_of
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Fixed, Model
from pm_lifedist._model.regression import Formulas
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED, RIDGE
from pm_lifedist._predict.answers.predictor import check_comparable

CRITERIA = ("aic", "aicc", "bic", "hqic")
# From this many parameters a search takes longer than compiling, even on a few rows.
_SCALARS_FOR_KERNELS = 3


def candidates(
    data: Lifetimes, families: Iterable[Family | str] | None, fixed: Fixed, formula: Formulas
) -> list[Model]:
    """The models to rank, each with the part of `fixed` that its family has."""
    if families is None:
        in_unit_interval = data.time.max() < 1 and formula is None
        chosen = [
            (family if family.is_bounded else family.scaled(), traits_of(family).held)
            for family in map(registry.family, registry.families())
            if traits_of(family).is_distinct and (in_unit_interval or not family.is_bounded)
        ]
    else:
        named = [families] if isinstance(families, str | Family) else families
        chosen = [(family, {}) for family in dict.fromkeys(map(registry.family, named))]
    if not chosen:
        raise ModelError("there are no families to rank; name some, or leave families out")
    fixed = fixed or {}
    parameters = {name for family, _ in chosen for name in family.parameter_names}
    slopes = {name: value for name, value in fixed.items() if name not in parameters}
    for name in slopes if formula is None else ():
        raise ModelError(f"none of the families has a parameter {name!r} to fix")
    models = []
    for family, held in chosen:
        own = {name: fixed[name] for name in family.parameter_names if name in fixed}
        models.append(Model(family, {**held, **own, **slopes}, formula))
    return models


def fit_each(data: Lifetimes, models: Iterable[Model]) -> dict[str, Fit | Exception]:
    """Each model's maximum likelihood fit, or what stopped it."""
    results: dict[str, Fit | Exception] = {}
    has_formula = False
    for model in models:
        has_formula |= model.formula is not None
        try:
            space = model.space(data)
            compiled = space.n_scalars >= _SCALARS_FOR_KERNELS
            results[model.family.label] = Fit(estimate(space, data, METHODS["mle"], None, compiled))
        except Exception as error:  # A user's own family can raise anything.
            results[model.family.label] = error
    errors = [result for result in results.values() if isinstance(result, Exception)]
    if has_formula and len(errors) == len(results):
        raise errors[0]  # The formula is at fault, not the families.
    return results


def _is_attained(result: Fit | Exception) -> bool:
    """Whether the estimate is a local maximum. A limit can score well and mean little."""
    if not isinstance(result, Fit):
        return False
    return result.status in (CONVERGED, RIDGE) or any(
        optimum.status == CONVERGED and abs(optimum.objective - result.objective) < 1e-6
        for optimum in result.optima
    )


def ranking(results: Mapping[str, Fit | Exception], by: str = "aic") -> pd.DataFrame:
    """Converged fits come first, so that the top row is never a degenerate one if any converged."""
    check_comparable(result for result in results.values() if isinstance(result, Fit))
    rows: dict[str, dict[str, object]] = {}
    for label, result in results.items():
        if not isinstance(result, Fit):
            rows[label] = {"status": FAILED, "message": str(result)}
        else:
            rows[label] = {name: getattr(result, name) for name in (*CRITERIA, "loglik", "status")}
            rows[label] |= {"k": result.n_parameters, "message": result.message}
    others = [name for name in CRITERIA if name != by]
    leading = [by, f"delta_{by}", "weight", "status", "recommended"]
    columns = [*leading, "k", "loglik", *others, "message"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns)
    scores = table[by].astype(float)
    attained = np.isfinite(scores) & np.array([_is_attained(r) for r in results.values()])
    if attained.any():
        table.loc[attained, "weight"] = softmax(-scores[attained] / 2)
    # Rounding keeps the order of equal fits the same in every time unit.
    order = np.lexsort(((scores - scores.min()).round(6), table["status"] != CONVERGED))
    table = table.iloc[order].rename_axis("family")
    table[f"delta_{by}"] = scores - scores.iloc[order[0]]
    scored = table.index[np.isfinite(table[by].astype(float))]
    choice = recommended({label: objection(results[label]) for label in scored})
    table["recommended"] = table.index == choice
    return table.astype({"k": "Int64"})


def objection(fit: Fit | Exception, doubts: Sequence[str] = ()) -> str:
    """Why a law cannot be recommended, given any doubts about its draws. Empty if it can."""
    if isinstance(fit, Exception):
        return f"it could not be analysed: {fit}"
    if fit.status != CONVERGED:
        return f"its fit has status {fit.status}: {fit.message}"
    return f"its draws cannot be trusted: {'; '.join(doubts)}" if doubts else ""


def recommended(
    objections: Mapping[str, str], reservation: Callable[[str], str] = lambda label: ""
) -> str | None:
    """Of the laws with no objection, the first that meets no reservation, or else the first."""
    sound = [label for label, reason in objections.items() if not reason]
    return min(sound, key=lambda label: bool(reservation(label)), default=None)
