"""The signed root of the likelihood ratio for any quantity, on many samples at once.

The root at a value is the square root of twice the log-likelihood that is lost by holding the
quantity there, with the sign of the value less the estimate. It is nearly standard normal at the
true value, so its normal tail area is a confidence distribution, whose quantiles are the profile
bounds. A value is on the quantity's own scale, and a position is a value mapped to the real line.
"""

import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from pm_lifedist._base.errors import LifedistWarning, ModelError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.search.degeneracy import one_sided_sample
from pm_lifedist._inference.search.multistart import starts
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats, Indices
from pm_lifedist._numerics.optimize.constrained import Minima, descend_on_surfaces, gradient
from pm_lifedist._numerics.optimize.status import CONVERGED, FAR
from pm_lifedist._numerics.optimize.walk import CurvePoints, walk
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import Quantity

_ITERATIONS, _RESTARTS, _ROUNDS = 30, 6, 4
_LEAST_GAIN = 1e-10
_TOLERANCE = 1e-4  # In roots. The last Newton step leaves about its square.
_CERTAIN = 1e-6  # A log-likelihood this near 0 means that the law makes the data certain.
_STRETCHES = (60, -60, 25, -25, 8, -8)  # Log-time shifts. The last to keep the data certain wins.
_EDGE = 20.0  # A position this far out is within 2e-9 of the end of a bounded range.
_SPARE_STARTS, _START_SPREAD = 32, 2.5
# Probes lie this many roots from the peak, in standard errors of at most 10 coordinate units.
_PROBES, _FLATTEST = np.outer([-1, 1], np.geomspace(0.05, 1.5, 12)).ravel(), 0.01


@dataclass(frozen=True, eq=False)
class SignedRoots:
    """The profile likelihoods of a quantity's results, for each sample of an objective.

    Its methods take parallel arrays: each entry asks about one result in one sample.

    Attributes:
        points: Each sample's maximum likelihood estimate, in coordinates.
        data: Any one of the samples.
        restarts: How many scattered starts check each answer, for a law with local maxima.
        rivals: Other high points of the likelihood, if there is a single sample.
    """

    objective: Objective
    points: Floats
    quantity: Quantity
    data: Lifetimes
    restarts: int = 0
    rivals: list[Floats] = field(default_factory=list)
    iterations: int = _ITERATIONS
    least_gain: float = _LEAST_GAIN

    @cached_property
    def _stretch(self) -> Floats:
        """The direction in coordinates that multiplies every life by the same factor."""
        space = self.objective.space
        stretch = np.zeros(space.size)
        for i, scale in space.times.items():
            stretch[i] = scale.sign if space.names[i] == scale.name else 1.0
        return stretch

    @cached_property
    def peaks(self) -> Floats:
        """Each sample's MLE. With no failures it is not unique, so take a very long scale."""
        reach, every = self.objective.space.reach, np.arange(len(self.points))
        peaks = np.clip(self.points, -reach, reach)
        is_certain = np.abs(self.objective(peaks, every)) < _CERTAIN
        if len(on := every[is_certain]) and self._stretch.any():
            for distance in _STRETCHES:
                moved = self._scattered(on, 1)[0] + distance * self._stretch
                serves = np.abs(self.objective(moved, on)) < _CERTAIN / 1000
                peaks[on[serves]] = moved[serves]
        return peaks

    @cached_property
    def least(self) -> Floats:
        """Minus each sample's greatest log-likelihood."""
        return self.objective(self.peaks, np.arange(len(self.peaks)))

    def _by_domain(self, numbers: Floats, result: Indices, to_values: bool) -> Floats:
        found, domains = np.empty(len(result)), [m.domain for m in self.quantity.measures]
        for domain in set(domains):
            own = np.array([other == domain for other in domains])[result]
            with np.errstate(all="ignore"):
                convert = domain.constrain if to_values else domain.unconstrain
                found[own] = convert(NUMPY, numbers[own])
        return found

    def positions_of(self, values: Floats, result: Indices) -> Floats:
        return self._by_domain(values, result, to_values=False)

    def values_at(self, positions: Floats, result: Indices) -> Floats:
        return self._by_domain(positions, result, to_values=True)

    def position(self, points: Floats, result: Indices) -> Floats:
        """One result at each point, mapped to the real line."""
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # An integral may be inexact at a trial point. It still warns at the estimate.
            warnings.simplefilter("ignore", LifedistWarning)
            draws = ModelDraws.at_points(self.objective.space, points, self.data)
            return self.positions_of(self.quantity.each(draws, result), result)

    def _minima(self, sample: Indices, result: Indices, at: Floats, guesses: Floats) -> Minima:
        space, tries = self.objective.space, len(guesses)
        results = np.tile(result, tries)
        found = descend_on_surfaces(
            self.objective,
            np.tile(sample, tries),
            lambda points, surfaces: self.position(points, results[surfaces]),
            np.tile(at, tries),
            guesses.reshape(-1, space.size),
            self.iterations,
            self.least_gain,
            self._stretch if space.times else None,
        )
        return found[found.value.reshape(tries, -1).argmin(axis=0) * len(at) + np.arange(len(at))]

    def places(self, sample: Indices, result: Indices, at: Floats, guesses: Floats) -> CurvePoints:
        """The signed roots at positions `at`. `guesses` start the fits, by guess and entry."""
        if len(guesses) == 2 and np.array_equal(*guesses):
            guesses = guesses[:1]
        found = self._minima(sample, result, at, guesses)
        with np.errstate(all="ignore"):
            side = np.sign(at - self.position(self.peaks[sample], result))
            root = side * np.sqrt(2 * np.maximum(found.value - self.least[sample], 0))
            root[~found.is_reached] = np.nan
            return CurvePoints(at, root, found.slope / root, found.point, found.held_back)

    def _scattered(self, sample: Indices, count: int) -> Floats:
        return starts(self.objective, sample, count, _START_SPREAD).swapaxes(0, 1)

    def _best_of_restarts(
        self, sample: Indices, result: Indices, at: Floats, guess: Floats
    ) -> CurvePoints:
        guesses = [guess, *(np.broadcast_to(rival, guess.shape) for rival in self.rivals)]
        if self.restarts:
            guesses += [self.peaks[sample], *self._scattered(sample, self.restarts)]
        return self.places(sample, result, at, np.array(guesses))

    def _is_at_edge(self, positions: Floats, result: Indices) -> Flags:
        is_bounded = np.array([measure.domain.is_bounded for measure in self.quantity.measures])
        return is_bounded[result] & np.isfinite(positions) & (np.abs(positions) > _EDGE)

    def _origins(self, sample: Indices, result: Indices) -> tuple[CurvePoints, Floats]:
        """Where to start along each profile, and the length of a first step."""
        point = self.peaks[sample]
        at, count = self.position(point, result), len(sample)
        height, slope = np.zeros((2, count))
        origins = CurvePoints(at, height, slope, point, np.zeros(count, dtype=bool))
        # An estimate that is infinite, as a mean can be, may still have a finite bound.
        off = np.flatnonzero(np.isinf(at))
        if len(off) and (spare := self._scattered(sample[off], _SPARE_STARTS)).size:
            spare = spare.reshape(-1, point.shape[1])
            there = self.position(spare, np.tile(result[off], _SPARE_STARTS))
            values = self.objective(spare, np.tile(sample[off], _SPARE_STARTS))
            values = np.where(np.isfinite(there), values, np.inf).reshape(_SPARE_STARTS, -1)
            best = values.argmin(axis=0) * len(off) + np.arange(len(off))
            best, off = (a[np.isfinite(values.min(axis=0))] for a in (best, off))
            if len(off):
                origins[off] = self.places(sample[off], result[off], there[best], spare[None, best])
        # At the end of a bounded range, rounding hides a parameter's slope. So start further in.
        if len(edge := np.flatnonzero(self._is_at_edge(at, result))):
            variables = self.objective.space.variables
            limit = np.where([variable.domain.is_bounded for variable in variables], FAR, np.inf)
            inside = point[edge].clip(-limit, limit)
            there = self.position(inside, result[edge])
            origins[edge] = self.places(sample[edge], result[edge], there, inside[None])

        normal = gradient(lambda p, i: self.position(p, result[i]), origins.point, np.arange(count))
        hess = self.objective.derivatives(self.peaks, np.arange(len(self.peaks)))[2]
        curvature, axes = np.linalg.eigh(np.nan_to_num(hess, posinf=0, neginf=0))
        with np.errstate(all="ignore"):
            along = (normal[:, None, :] @ axes[sample])[:, 0]
            error = np.linalg.norm(along / np.sqrt(np.maximum(curvature[sample], 1)), axis=1)
            origins.slope = np.where(origins.height == 0, 1 / error, origins.slope)
        return origins, 2 * error

    def _reaches_infinity(self, sample: Indices, result: Indices, root: Floats) -> Flags:
        """Whether the result is infinite for some law in the likelihood region of `root`.

        A life is infinite when too few units ever fail. A walk cannot reach that, as the level sets
        crowd together before it. So probe along each coordinate's profile, from the Hessian.
        """
        hess = self.objective.derivatives(self.peaks, np.arange(len(self.peaks)))[2]
        curvature, axes = np.linalg.eigh(np.nan_to_num(hess, posinf=0, neginf=0))
        spread = axes / np.maximum(curvature, _FLATTEST)[:, None, :] @ axes.swapaxes(1, 2)
        paths = spread / np.sqrt(np.einsum("bii->bi", spread))[:, :, None]
        moves = _PROBES[:, None, None, None] * (paths[sample] * root[:, None, None])
        points = self.peaks[sample, None] + moves
        entry = np.indices(points.shape[:3])[1].ravel()
        points = points.reshape(len(entry), -1)
        far = self.position(points, result[entry]) == np.inf * root[entry]
        points, entry = points[far], entry[far]
        loss = self.objective(points, sample[entry]) - self.least[sample[entry]]
        return np.isin(np.arange(len(root)), entry[2 * loss < root[entry] ** 2])

    def ends(
        self, sample: Indices, result: Indices, root: Floats, tolerance: float = _TOLERANCE
    ) -> tuple[Floats, CurvePoints]:
        """The positions with given roots, infinite where open, and each profile's last point."""
        places, stride = self._origins(sample, result)
        estimate = self.position(self.peaks[sample], result)
        from_rival = np.zeros(len(sample), dtype=bool)
        for rival in self.rivals:
            point = np.tile(rival, (len(sample), 1))
            at, loss = self.position(point, result), self.objective(point, sample) - self.least[0]
            with np.errstate(invalid="ignore"):
                further = np.isfinite(at) & ((at - places.position) * root > 0)
            if (take := further & (2 * loss < root**2)).any():
                places[take] = self.places(sample[take], result[take], at[take], point[None, take])
                from_rival |= take
        # A constant, such as the reliability at age 0, is its own bound, and so is an infinity.
        with np.errstate(invalid="ignore"):
            is_settled = (stride == 0) | np.isinf(places.position) | (estimate * root == np.inf)
        is_lost = np.isnan(stride) | ~np.isfinite(places.height) | np.isnan(estimate)
        ends = np.where(is_settled, estimate, np.nan)
        # A side is open if its region holds a rival optimum too near an edge to continue from.
        ends[from_rival & is_lost] = np.inf * root[from_rival & is_lost]
        on = np.flatnonzero(~is_settled & ~is_lost)
        if len(on) and self.objective.space.law.is_defective:
            is_open = self._reaches_infinity(sample[on], result[on], root[on])
            ends[on[is_open]], on = np.inf * root[on[is_open]], on[~is_open]
        for _ in range(_ROUNDS):
            if not len(on):
                break

            def curves(i: Indices, at: Floats, guesses: Floats, on: Indices = on) -> CurvePoints:
                return self.places(sample[on[i]], result[on[i]], at, guesses)

            ends[on], places[on] = walk(curves, places[on], root[on], stride[on], tolerance)
            on = on[np.isfinite(ends[on])]
            if not (self.restarts or self.rivals):
                # A walk that ended at a jump in the root may have found only a local optimum.
                on = on[np.abs(places.height[on] - root[on]) > 10 * tolerance]
            if not len(on):
                break
            found = self._best_of_restarts(sample[on], result[on], ends[on], places.point[on])
            beaten = np.abs(found.height) < np.abs(root[on]) - 10 * tolerance
            on = on[beaten]
            places[on] = found[beaten]
        ends[self._is_at_edge(ends, result)] *= np.inf
        return ends, places

    def at(self, sample: Indices, result: Indices, positions: Floats) -> CurvePoints:
        """The signed roots at finite positions. The root is infinite where no law attains one."""
        origins = self._origins(sample, result)[0]
        # Going half way first keeps the fit on the ridge that it starts on.
        middle = np.nan_to_num((origins.position + positions) / 2, posinf=0, neginf=0)
        half = self.places(sample, result, middle, origins.point[None]).point
        found = self._best_of_restarts(sample, result, positions, half)
        if len(lost := np.flatnonzero(~np.isfinite(found.height))):
            guesses = self._scattered(sample[lost], _RESTARTS)
            found[lost] = self.places(sample[lost], result[lost], positions[lost], guesses)
        with np.errstate(invalid="ignore"):
            beyond = np.inf * (positions - self.position(self.peaks[sample], result))
        found.height = np.where(np.isnan(found.height), beyond, found.height)
        return found

    def quantiles(self, areas: Floats) -> Floats:
        """The values with given tail areas below them, by sample, result and area.

        At 0.025 and 0.975 they are the 95% profile interval. An open end is that of the domain.
        """
        return self.values_with(ndtri(areas))

    def values_with(self, roots: Floats) -> Floats:
        """The values that have given roots, by sample, result and root."""
        shape = (len(self.points), len(self.quantity.measures), np.shape(roots)[-1])
        sample, result, _ = np.indices(shape).reshape(3, -1)
        ends = np.broadcast_to(roots, shape).flatten()
        if len(on := np.flatnonzero(np.isfinite(ends))):
            ends[on] = self.ends(sample[on], result[on], ends[on])[0]
        return self.values_at(ends, result).reshape(shape)


def is_one_sided(data: Lifetimes) -> bool:
    """Whether no unit failed, or all had when first seen, so that the likelihood only nears 1."""
    return one_sided_sample(data) is not None


def lacks_profile(fit: Estimate) -> str | None:
    """Why a fit has no likelihood ratio, if it has none."""
    if fit.method != "mle":
        return f"it is by {fit.method}, not by maximum likelihood"
    return None if fit.has_maximum or is_one_sided(fit.data) else fit.message


def _rivals(fit: Estimate) -> list[Floats]:
    space, found = fit.space, []
    for optimum in fit.optima:
        if 1e-6 < optimum.objective - fit.objective < 8:
            with np.errstate(all="ignore"):
                law = bind(NUMPY, space.law, optimum.params)
                times = {space.names[i]: value for i, value in space.time_values(law).items()}
                values = optimum.params | times
                point = [v.coordinate(np.float64(values[v.name])) for v in space.variables]
            if not np.isnan(point).any():
                found.append(np.clip(point, -space.reach, space.reach))
    return found[:3]


def profiles_of(fit: Estimate, quantity: Quantity) -> SignedRoots:
    """The profiles of a single fit that has something to estimate, as sample 0."""
    fit.require_success()
    if reason := lacks_profile(fit):
        raise ModelError(
            f"the fit of {fit.space.family.label} has no likelihood bounds: {reason}. "
            "Use bootstrap() or the posterior"
        )
    space = fit.space
    is_plain = fit.status == CONVERGED and space.n_scalars <= 2
    # Scattered starts would swap the parts of a mixture, and so blur each one's parameters.
    restarts = 0 if is_plain or space.size == 1 or len(space.times) > 1 else _RESTARTS
    objective = likelihood(space, [fit.data])
    return SignedRoots(objective, fit.point[None], quantity, fit.data, restarts, _rivals(fit))
