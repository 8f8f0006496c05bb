"""Profile likelihoods and their intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pm_lifedist._base.errors import FitWarning, ModelError, suggestion, warn
from pm_lifedist._base.options import check_level
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._inference.bounds.signed_root import SignedRoots, profiles_of
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.quantities import of_parameters

# The curve is drawn to this far below the cutoff, at this many points on each side.
_DEPTH, _PLACES = 1.5, 36
# A side that never falls so far is followed for this long, in coordinates: a factor of 160,000.
_OPEN_LENGTH = 12.0
# An open side is trimmed where it comes this close to its final log-likelihood.
_LEVEL = 0.005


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


def check_profiled(name: str, known: list[str]) -> None:
    if name not in known:
        choices = f"{suggestion(name, known)} Choose from {', '.join(known)}"
        raise ModelError(f"cannot profile {name!r}.{choices}")


def profile(fit: Estimate, name: str, level: float) -> Profile:
    """The interval of `method="profile"`, with a curve from the same constrained fits."""
    drop = special.ndtri(check_level(level)) ** 2 / 2
    if fit.method != "mle" or not fit.has_maximum:
        raise ModelError("a profile needs a maximum likelihood fit that has a maximum")
    space = fit.space
    check_profiled(name, space.estimated_names)
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the interval is only a guide", FitWarning)
    roots, cutoff = profiles_of(fit, of_parameters(space, [name])), fit.loglik - drop
    wanted = np.outer(np.sqrt([2 * drop, 2 * (drop + _DEPTH)]), [-1, 1])
    (lower, upper), furthest = roots.values_with(wanted.ravel()).reshape(2, 2).tolist()
    unit = next((v.spread for v in space.variables if v.name == name), 1.0)
    curve = _curve(roots, np.array([[lower, upper], furthest]), unit, cutoff).rename_axis(name)
    if (curve[(lower < curve.index) & (curve.index < upper)] < cutoff - _LEVEL).any():
        warn("the profile has more than one peak, and the interval spans them", FitWarning)
    return Profile(name, fit.values[name], level, (lower, upper), cutoff, curve)


def _curve(roots: SignedRoots, limits: Floats, unit: float, cutoff: float) -> pd.Series:
    """The profile log-likelihood out to rows of (lower, upper) `limits`, which may be open."""
    first = np.zeros(1, dtype=int)
    [peak] = roots.position(roots.peaks, first)
    ends = roots.positions_of(limits.ravel(), first.repeat(limits.size)).reshape(limits.shape)
    points = {peak: -roots.least[0]}
    for way, side in zip((-1, 1), ends.T, strict=True):
        start, stop = peak, way * (way * side[np.isfinite(side)]).max(initial=way * peak)
        is_open = np.isinf(side[-1])
        stop += way * _OPEN_LENGTH * unit * is_open
        if roots.quantity.measures[0].domain.is_bounded:  # Its ends lie at infinite positions.
            start, stop = np.clip([peak, side[-1]], -_OPEN_LENGTH, _OPEN_LENGTH)
        steps = np.linspace(0, 1, _PLACES + 1)[1:]
        # Points crowd where the curve bends: near a closed side's end, and near an open one's peak.
        shares = steps**2 if is_open else np.sin(np.pi / 2 * steps)
        places, zeros = start + (stop - start) * shares, first.repeat(_PLACES)
        found = roots.at(zeros, zeros, places)
        loglik = points[peak] - found.height**2 / 2
        is_sound = np.isfinite(loglik) & ~found.is_overstated
        if is_open:
            # An open side ends above its level, so a last fall below that is numerical failure.
            is_high = is_sound & (loglik > cutoff - _DEPTH * np.isfinite(side[0]))
            is_sound &= np.logical_or.accumulate(is_high[::-1])[::-1]
        places, loglik = places[is_sound], loglik[is_sound]
        if is_open:
            varying = np.flatnonzero(np.abs(loglik - loglik[-1:]) > _LEVEL)
            places = places[: varying.max(initial=0) + 2]
        points.update(zip(places, loglik, strict=False))
    curve = pd.Series(points, name="loglik").sort_index()
    return curve.set_axis(roots.values_at(curve.index.to_numpy(), first.repeat(len(curve))))
