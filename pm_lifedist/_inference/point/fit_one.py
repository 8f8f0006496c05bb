"""From data and a method to an estimate: search, then judge what was found."""

from dataclasses import replace

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.estimate import Estimate, Optimum
from pm_lifedist._inference.point.methods import Method, check_defined
from pm_lifedist._inference.point.piece_verdict import judge_pieces
from pm_lifedist._inference.search import degeneracy
from pm_lifedist._inference.search.multistart import distinct, search
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective, Penalty
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._numerics.optimize.status import (
    BOUNDARY,
    CONVERGED,
    FAILED,
    RIDGE,
    at_one_edge,
    describe_limits,
    divergence_directions,
    explain,
    is_unbounded,
)

_FIRST = np.zeros(1, dtype=int)
# A coordinate this far out puts its variable within 2e-8 of the edge.
_ON_EDGE = 18
# A rate beyond this, or below its inverse, is about to leave the range of a double.
_LARGEST_RATE = 1e300
# On the way to a rival limit, a variable is named if it changes by more than a factor of e.
_NOTABLE_MOVE = 1


def estimate(
    space: Space,
    data: Lifetimes,
    method: Method,
    penalty: Penalty | None = None,
    compiled: bool = False,
) -> Estimate:
    """Fit without warning. With a `penalty`, find the posterior mode. See `Objective.compiled`."""
    check_defined(method, data, space)
    requested = space
    held, unidentified = ({}, []) if penalty else degeneracy.redundant(space)
    space = space.holding(held)
    objective = method.objective(space, [data])
    objective = replace(objective, penalty=penalty, samples=[data], compiled=compiled)
    is_likelihood = method.objective is likelihood and penalty is None

    has_maximum, covariance = True, None
    if space.size == 0:
        point = np.zeros(0)
        value = _at(objective, point[None])
        usable = np.isfinite(value[0])
        status = CONVERGED if usable else FAILED
        message = "every parameter is fixed" + ("" if usable else ", at values the data rule out")
        optima, covariance = [], np.zeros((0, 0))
    else:
        runs = distinct(search(objective, hint=_closed_form(space, objective, method)))
        points = _snapped(space, runs.point)
        reported = _at(objective, points)
        chosen, status, message, has_maximum = _judge(
            objective, data, runs, reported, is_likelihood
        )
        point, value = points[chosen], reported[[chosen]]
        optima = [
            _optimum(objective, runs[[i]], points[i], reported[i])
            for i in np.argsort(reported, kind="stable")
            if np.isfinite(reported[i]) and (i == chosen or runs.finished[i] or runs.regular[i])
        ]
        if status == CONVERGED and method.objective is likelihood:
            covariance = np.linalg.inv(runs.hess[chosen])

    if held:
        holding = ", ".join(f"{name} is held at {value:g}" for name, value in held.items())
        note = (
            f"{', '.join(unidentified)} act only in combination and are not identified ({holding})"
        )
        # A regression's intercept that the baseline absorbs is usual, and costs the slopes nothing.
        if status == CONVERGED and set(held) - set(space.predictor.formulas):
            status, message, covariance = RIDGE, note, None
        else:
            message = f"{message}; {note}"

    if status != FAILED and _overflows(space, point[None])[0]:
        message += (
            "; the rate is beyond the range of a double in this time unit, so use the fit's "
            "distribution and predictions, or rescale the times to be near 1"
        )

    loglik = -value[0] if is_likelihood else -_at(likelihood(space, [data]), point[None])[0]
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


def _judge(
    objective: Objective, data: Lifetimes, runs: Runs, reported: Floats, is_likelihood: bool
) -> tuple[int, str, str, bool]:
    """The run to report, its status and message, and whether its likelihood can be compared."""
    space = objective.space
    chosen = 0 if runs.regular[0] else int(reported.argmin())
    status, message = explain(space, runs[[0]])
    if not np.isfinite(reported[chosen]):
        message = explain(space, replace(runs[[0]], value=reported[:1]))[1]
        remedy = "check the fixed values" if space.family.has_time_scale else "try scaled()"
        return chosen, FAILED, f"{message}; {remedy}", False
    if is_likelihood:
        if cause := _lacks_information(data):
            return chosen, BOUNDARY, cause, False
        if cause := degeneracy.one_sided_group(space, data):
            return chosen, BOUNDARY, cause, True
    if space.law.structure.pieces:
        return 0, *judge_pieces(objective, data, runs[[0]])
    if is_likelihood:
        path = degeneracy.spike(objective, data)
        if not path and status == BOUNDARY and data.event.any() and is_unbounded(space, runs[[0]]):
            path = describe_limits(space, divergence_directions(space, runs[[0]]))
        if path:
            message = f"the likelihood is unbounded as {path}; "
            if runs.regular.any():
                message += "the estimate is the best regular local maximum"
                return int(runs.regular.argmax()), BOUNDARY, message, True
            if (on_edge := at_one_edge(space, runs)).any():
                chosen = int(on_edge.argmax())
                edge = describe_limits(space, divergence_directions(space, runs[[chosen]]))
                message += f"the estimate is the best local maximum, which lies at {edge}"
                return chosen, BOUNDARY, message, True
            chosen = int(np.lexsort((reported, _overflows(space, runs.point)))[0])
            return chosen, BOUNDARY, message + "no regular local maximum was found", False
    if status == CONVERGED and not objective.smoothed:
        direction = degeneracy.beyond(objective, runs[[0]])
        if direction is not None:
            path = describe_limits(space, direction * (np.abs(direction) > _NOTABLE_MOVE))
            message = (
                f"the estimate is only a local optimum: the objective improves again as {path}"
            )
            return 0, BOUNDARY, message, True
    if chosen and runs.regular[chosen]:
        message += "; the estimate is the best interior optimum"
    return chosen, status, message, True


def _lacks_information(data: Lifetimes) -> str | None:
    remedy = "so the likelihood has no maximum; sample the posterior under priors of your own"
    if data.n_failures == 0:
        return f"there are no failures: ever longer lives fit better, {remedy}"
    if not ((data.lower > 0) & (data.count > 0)).any():
        return f"every unit had failed when first seen: ever shorter lives fit better, {remedy}"
    return None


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


def _snapped(space: Space, points: Floats) -> Floats:
    """Move a variable that has all but reached an allowed edge onto it."""
    points = points.copy()
    regressed = space.predictor.formulas
    for column, variable in zip(points.T, space.variables, strict=True):
        if variable.domain.includes_lower and variable.name not in regressed:
            column[column < -_ON_EDGE] = -np.inf
        if variable.domain.includes_upper and variable.name not in regressed:
            column[column > _ON_EDGE] = np.inf
    return points


def _at(objective: Objective, points: Floats) -> Floats:
    """The objective with the variables rounded to doubles, as the user will see them."""
    return objective(points, np.zeros(len(points), dtype=int))


def _overflows(space: Space, points: Floats) -> np.ndarray:
    """Whether a rate, which is the time scale to a power, is beyond the range of a double."""
    overflows = np.zeros(len(points), dtype=bool)
    for rate in (scale for scale in space.times.values() if scale.power):
        with np.errstate(all="ignore"):
            value = space.reported(NUMPY, space.values_at(points))[rate.name]
        overflows |= (value < 1 / _LARGEST_RATE) | (value > _LARGEST_RATE)
    return overflows


def _optimum(objective: Objective, run: Runs, point: Floats, value: float) -> Optimum:
    space = objective.space
    with np.errstate(all="ignore"):
        params = {k: float(v) for k, v in space.reported(NUMPY, space.values_at(point)).items()}
    return Optimum(
        params, float(objective.published(np.array([value]), _FIRST)[0]), *explain(space, run)
    )
