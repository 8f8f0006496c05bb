"""From data and a method to an estimate: search, then judge what was found."""

from dataclasses import replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.estimate import Estimate, Optimum
from pm_lifedist._inference.point.methods import Method, check_defined
from pm_lifedist._inference.point.verdict import Judge, overflows
from pm_lifedist._inference.search import degeneracy
from pm_lifedist._inference.search.multistart import search
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective, Penalty
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED, RIDGE, Status, explain

_FIRST = np.zeros(1, dtype=int)
# A coordinate this far out puts its variable within 2e-8 of the edge.
_ON_EDGE = 18


def estimate(
    space: Space,
    data: Lifetimes,
    method: Method,
    penalty: Penalty | None = None,
    compiled: bool = False,
) -> Estimate:
    """Fit, with no warning. With a `penalty`, find the MAP. `compiled` is as in `Objective`."""
    check_defined(method, data, space)
    requested = space
    held, unidentified = ({}, []) if penalty else degeneracy.redundant(space)
    space = space.holding(held)
    objective = method.objective(space, [data])
    objective = replace(objective, penalty=penalty, samples=[data], compiled=compiled)

    has_maximum, covariance = True, None
    if space.size == 0:
        point = np.zeros(0)
        value = _objective_at(objective, point[None])
        usable = np.isfinite(value[0])
        status: Status = CONVERGED if usable else FAILED
        message = "every parameter is fixed" + ("" if usable else ", at values the data rule out")
        optima, covariance = [], np.zeros((0, 0))
    else:
        runs = search(objective, hint=_closed_form(space, objective, method)).distinct()
        points = _snapped_to_edges(space, runs.point)
        reported = _objective_at(objective, points)
        chosen, status, message, has_maximum = Judge(objective, runs[[0]]).verdict(runs, reported)
        point, value = points[chosen], reported[[chosen]]
        optima = [
            _optimum(objective, runs[[i]], points[i], reported[i])
            for i in np.argsort(reported, kind="stable")
            if np.isfinite(reported[i]) and (i == chosen or runs.finished[i] or runs.regular[i])
        ]
        if status == CONVERGED and objective.is_likelihood:
            covariance = np.linalg.inv(runs.hess[chosen])

    if held:
        holding = ", ".join(f"{name} is held at {value:g}" for name, value in held.items())
        names = ", ".join(unidentified)
        note = f"{names} act only in combination and are not identified ({holding})"
        # A redundant regression intercept is common, and leaves the slopes identified.
        if status == CONVERGED and set(held) - set(space.predictor.formulas):
            status, message, covariance = RIDGE, note, None
        else:
            message = f"{message}; {note}"

    if status != FAILED and overflows(space, point[None])[0]:
        message += (
            "; the rate is beyond the range of a double in this time unit, so use the fit's "
            "distribution and predictions, or rescale the times to be near 1"
        )

    loglik = -value[0]
    if not objective.is_pure_likelihood:
        loglik = -_objective_at(likelihood(space, [data]), point[None])[0]
    if status == FAILED:
        point, value, loglik = np.full(space.size, np.nan), np.full(1, np.nan), np.nan
    return Estimate(
        data=data,
        method=method.key,
        fixed=dict(requested.fixed),
        status=status,
        message=message,
        loglik=float(loglik),
        objective=float(objective.published(value, _FIRST)[0]),
        optima=optima,
        space=space,
        point=point,
        covariance=covariance,
        has_maximum=has_maximum and status != FAILED,
        penalty=penalty,
    )


def _closed_form(space: Space, objective: Objective, method: Method) -> Floats | None:
    """Where F = G^b and only b is free, as in Topp-Leone, two estimators have closed forms."""
    law = space.law
    if space.names != [law.cdf_exponent]:
        return None
    if method.key not in ("mle", "log_percentile") or len(objective.rows) != 1:
        return None
    [rows] = objective.rows
    assert rows.weight is not None
    parent = bind(NUMPY, law, {**space.fixed, space.names[0]: 1.0})
    with np.errstate(all="ignore"):
        log_cdf, weight = parent.at(rows.columns[0]).log_cdf, rows.weight
        if method.key == "mle":
            power = -np.sum(weight) / np.sum(weight * log_cdf)
        else:
            power = np.sum(weight * log_cdf * np.log(rows.columns[1])) / np.sum(weight * log_cdf**2)
        return np.log([power]) if 0 < power < np.inf else None


def _snapped_to_edges(space: Space, points: Floats) -> Floats:
    """Move a variable that has all but reached an allowed edge onto it."""
    points = points.copy()
    regressed = space.predictor.formulas
    for column, variable in zip(points.T, space.variables, strict=True):
        if variable.domain.includes_lower and variable.name not in regressed:
            column[column < -_ON_EDGE] = -np.inf
        if variable.domain.includes_upper and variable.name not in regressed:
            column[column > _ON_EDGE] = np.inf
    return points


def _objective_at(objective: Objective, points: Floats) -> Floats:
    """The objective with the variables rounded to doubles, as the user will see them."""
    return objective(points, np.zeros(len(points), dtype=int))


def _optimum(objective: Objective, run: Runs, point: Floats, value: float) -> Optimum:
    space = objective.space
    with np.errstate(all="ignore"):
        params = {k: float(v) for k, v in space.reported(NUMPY, space.values_at(point)).items()}
    [published] = objective.published(np.array([value]), _FIRST)
    return Optimum(params, float(published), *explain(space, run))
