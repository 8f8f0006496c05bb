"""Profile likelihoods and their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from pm_lifedist._base.errors import FitWarning, ModelError, suggestion, warn
from pm_lifedist._base.options import check_level
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._inference.bounds.signed_root import SignedRoots, profiles_of
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.search.starts import starts
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.optimize.newton import descend
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.quantities import of_parameters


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

    Examples:
        >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
        >>> round(fit.profile("shape").estimate, 3)
        1.058
    """

    name: str
    estimate: float
    level: float
    interval: tuple[float, float]
    cutoff: float
    curve: pd.Series

    def _blocks(self) -> list[Block]:
        lower, upper = map(number, self.interval)
        return [
            f"Profile likelihood of {self.name}: {number(self.estimate)}, "
            f"{self.level:.0%} interval {lower} to {upper}"
        ]


def with_own_axes(fit: Estimate, names: Sequence[str]) -> tuple[Space, Floats]:
    """A space in which each name is a variable, and the estimate's coordinates there."""
    fit.require_success()
    space, point = fit.space, np.clip(fit.point, -fit.space.reach, fit.space.reach)
    for position, scale in fit.space.times.items():
        if scale.name in names and space.names[position] == scale.stand_in:
            space = space.with_variable(position, Variable(scale.name, space.domain(scale.name)))
            point[position] = np.log(fit.params[scale.name])
    for name in (name for name in names if name not in space.names):
        raise ModelError(
            f"cannot profile {name!r}.{suggestion(name, space.names)} "
            f"Choose from {', '.join(space.names)}"
        )
    return space, point


def profile(fit: Estimate, name: str, level: float) -> Profile:
    drop = special.ndtri(check_level(level)) ** 2 / 2
    if fit.method != "mle" or not fit.has_maximum:
        raise ModelError("a profile needs a maximum likelihood fit that has a maximum")
    space, point = with_own_axes(fit, [name])
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the interval is only a guide", FitWarning)
    axis, objective = space.names.index(name), likelihood(space, [fit.data])
    step = 0.3
    if fit.status == CONVERGED:
        hess = objective.derivatives(point[None], np.zeros(1, dtype=int))[2][0]
        step = min(step, 0.25 * float(np.sqrt(np.linalg.inv(hess)[axis, axis])))
    cutoff, curve, variable = fit.loglik - drop, {point[axis]: fit.loglik}, space.variables[axis]
    with np.errstate(divide="ignore"):
        rivals = [
            variable.coordinate(np.float64(o.params[name]))
            for o in fit.optima
            if -o.objective > cutoff
        ]
    ends = [_walk(objective, point, axis, way * step, cutoff, rivals, curve) for way in (-1, 1)]
    checked = profiles_of(replace(fit, space=space, point=point), of_parameters(space, [name]))
    ends = [
        _mended(checked, axis, end, way * np.sqrt(2 * drop), curve)
        for end, way in zip(ends, (-1, 1), strict=True)
    ]
    if any(ends[0] < place < ends[1] and value < cutoff for place, value in curve.items()):
        warn("the profile has more than one peak, and the interval spans them", FitWarning)
    places = sorted(curve)
    index = pd.Index(variable.value(NUMPY, np.array(places)), name=name)
    lower, upper = (float(variable.value(NUMPY, end)) for end in ends)
    series = pd.Series([curve[place] for place in places], index, name="loglik")
    return Profile(name, fit.values[name], level, (lower, upper), cutoff, series)


def _mended(
    checked: SignedRoots, axis: int, end: float, root: float, curve: dict[float, float]
) -> float:
    """The end, or that of the bounds if it is further out, with that side of `curve` redrawn.

    A walk from a limit of the family can stay on a ridge that is not the highest.
    """
    space, peak = checked.objective.space, checked.peaks[0, axis]
    variable, reach = space.variables[axis], space.reach[axis]
    with np.errstate(divide="ignore"):
        further = float(variable.coordinate(checked.values_with(np.array([root])).ravel())[0])
    if np.isinf(end) or not (further - end) * np.sign(root) > 1e-3:
        return end
    for place in [place for place in curve if (place - peak) * root > 0]:
        del curve[place]
    last = further + np.sign(root) / 2 if np.isfinite(further) else end + 5 * np.sign(root)
    places = np.clip(peak + (last - peak) * np.sqrt(np.linspace(0, 1, 41)[1:]), -reach, reach)
    zeros = np.zeros(len(places), dtype=int)
    positions = checked.positions_of(variable.value(NUMPY, places), zeros)
    logliks = -checked.least[0] - checked.at(zeros, zeros, positions).height ** 2 / 2
    curve.update((x, y) for x, y in zip(places, logliks, strict=True) if np.isfinite(y))
    return further


def _walk(
    objective: Objective,
    point: Floats,
    axis: int,
    step: float,
    cutoff: float,
    rivals: list[float],
    curve: dict[float, float],
) -> float:
    """Add one side of the profile to `curve`. Return where it falls through `cutoff` for good.

    The walk goes on past a dip as far as the `rivals`, the places of other high optima.
    """
    others = starts(objective, np.zeros(1, dtype=int), 3, 2.0)[0]
    reach, loglik = objective.space.reach[axis], curve[point[axis]]

    def maximised(place: float, *guesses: Floats) -> tuple[Floats, float]:
        begin = np.vstack(guesses)
        begin[:, axis] = place
        pinned = np.broadcast_to(np.arange(len(point)) == axis, begin.shape)
        best = descend(objective, begin, np.zeros(len(begin), dtype=int), 30, pinned=pinned).best()
        return best.point[0], -float(best.value[0])

    bracket, heading, least = None, np.zeros(len(point)), abs(step) / 100
    side: dict[float, float] = {}
    while loglik > cutoff - 1.5 or any((rival - point[axis]) * step > 0 for rival in rivals):
        place = float(np.clip(point[axis] + step, -reach, reach))
        if place == point[axis]:
            break
        ahead, next_loglik = maximised(place, point + heading * step, point, others)
        if _is_held_back(objective, ahead, axis):
            break
        change = abs(next_loglik - loglik)
        if not change < 1 and abs(step) > least and loglik > cutoff - 1.5:
            step /= 3
            continue
        if loglik >= cutoff > next_loglik:
            bracket = point, ahead
        step *= 1.4 if change < 0.2 or loglik < cutoff - 1.5 else 1
        heading = (ahead - point) / (place - point[axis])
        point, loglik = ahead, next_loglik
        if np.isfinite(loglik):
            side[place] = loglik
    # A side that has levelled off says nothing more by running on for many decades.
    heights = np.array(list(side.values()))
    varying = np.flatnonzero(np.abs(heights - loglik) > 0.005)
    curve.update(list(side.items())[: varying.max(initial=0) + 2])
    if bracket is None or loglik >= cutoff:
        return float(np.copysign(np.inf, step))

    def excess(place: float) -> float:
        return max(maximised(place, *bracket)[1] - cutoff, -1e6)

    return float(optimize.brentq(excess, bracket[0][axis], bracket[1][axis], xtol=1e-9))


def _is_held_back(objective: Objective, point: Floats, axis: int) -> bool:
    """Whether another coordinate presses on the end of its range, so that a fall is not real."""
    at_end = (np.abs(point) >= objective.space.reach) & (np.arange(len(point)) != axis)
    if not at_end.any():
        return False
    slope = objective.derivatives(point[None], np.zeros(1, dtype=int))[1][0]
    return bool((np.abs(slope[at_end]) > 0.2).any())
