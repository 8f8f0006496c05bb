"""Profile likelihoods and their intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from pm_lifedist._data.lifetimes import Floats
from pm_lifedist._errors import FitWarning, ModelError, suggestion, warn
from pm_lifedist._estimate.fit import Fit
from pm_lifedist._estimate.likelihood import likelihood
from pm_lifedist._estimate.newton import descend
from pm_lifedist._estimate.objective import Objective
from pm_lifedist._estimate.search import starts
from pm_lifedist._estimate.space import TIME_SCALE, Variable
from pm_lifedist._estimate.status import CONVERGED
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._options import check_level
from pm_lifedist._printing import Printable, number


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Printable):
    """The log-likelihood, maximised over all parameters but one.

    Attributes:
        name: The parameter.
        estimate: Its maximum likelihood estimate.
        level: The confidence level.
        interval: The confidence interval. An end that the data leave open is that of the domain.
        cutoff: The log-likelihood at the ends of the interval.
        curve: The profile log-likelihood, indexed by the parameter's value.
    """

    name: str
    estimate: float
    level: float
    interval: tuple[float, float]
    cutoff: float
    curve: pd.Series

    def _blocks(self) -> list[Any]:
        lower, upper = map(number, self.interval)
        return [
            f"Profile likelihood of {self.name}: {number(self.estimate)}, "
            f"{self.level:.0%} interval {lower} to {upper}"
        ]


def profile(fit: Fit, name: str, level: float) -> Profile:
    drop = special.ndtri(check_level(level)) ** 2 / 2
    if fit.method != "mle" or not fit._has_maximum:
        raise ModelError("a profile needs a maximum likelihood fit that has a maximum")
    space, point = fit._space, np.clip(fit._point, -fit._space.reach, fit._space.reach)
    own = space.family._chain.time_parameter
    if own and name == own.name and TIME_SCALE in space.names:
        position, variable = space.names.index(TIME_SCALE), Variable(name, space.domain(name))
        space, point[position] = space.with_variable(position, variable), np.log(fit.params[name])
    if name not in space.names:
        raise ModelError(
            f"cannot profile {name!r}.{suggestion(name, space.names)} "
            f"Choose from {', '.join(space.names)}"
        )
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the interval is only a guide", FitWarning)
    axis, objective = space.names.index(name), likelihood(space, [fit.data])
    step = 0.3
    if fit.status == CONVERGED:
        hess = objective.derivatives(point[None], np.zeros(1, dtype=int))[2][0]
        step = min(step, 0.25 * float(np.sqrt(np.linalg.inv(hess)[axis, axis])))
    cutoff, curve = fit.loglik - drop, {point[axis]: fit.loglik}
    ends = [_walk(objective, point, axis, way * step, cutoff, curve) for way in (-1, 1)]
    variable, places = space.variables[axis], sorted(curve)
    index = pd.Index(variable.value(NUMPY, np.array(places)), name=name)
    lower, upper = (float(variable.value(NUMPY, end)) for end in ends)
    series = pd.Series([curve[place] for place in places], index, name="loglik")
    return Profile(name, fit._estimates[name], level, (lower, upper), cutoff, series)


def _walk(
    objective: Objective,
    point: Floats,
    axis: int,
    step: float,
    cutoff: float,
    curve: dict[float, float],
) -> float:
    """Add one side of the profile to `curve`. Return where it falls through `cutoff` for good."""
    others = starts(objective, np.zeros(1, dtype=int), 3, 2.0)[0]
    reach, loglik = objective.space.reach[axis], curve[point[axis]]

    def maximised(place: float, *guesses: Floats) -> tuple[Floats, float]:
        begin = np.vstack(guesses)
        begin[:, axis] = place
        pinned = np.broadcast_to(np.arange(len(point)) == axis, begin.shape)
        best = descend(objective, begin, np.zeros(len(begin), dtype=int), 30, pinned=pinned).best()
        return best.point[0], -float(best.value[0])

    bracket, heading = None, np.zeros(len(point))
    while loglik > cutoff - 1.5:
        place = float(np.clip(point[axis] + step, -reach, reach))
        if place == point[axis]:
            break
        ahead, next_loglik = maximised(place, point + heading * step, point, others)
        if loglik >= cutoff > next_loglik:
            bracket = point, ahead
        if abs(next_loglik - loglik) < 0.2:
            step *= 1.4
        heading = (ahead - point) / (place - point[axis])
        point, loglik = ahead, next_loglik
        if np.isfinite(loglik):
            curve[place] = loglik
    if bracket is None or loglik >= cutoff:
        return float(np.copysign(np.inf, step))

    def excess(place: float) -> float:
        return max(maximised(place, *bracket)[1] - cutoff, -1e6)

    return float(optimize.brentq(excess, bracket[0][axis], bracket[1][axis], xtol=1e-9))
