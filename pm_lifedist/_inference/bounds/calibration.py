"""Calibrated bounds: the signed root, referred to its simulated law and not to the normal one.

A bound is the value at which the observed root has the stated tail area among samples from the
best law with that value. Jeng and Meeker (Technometrics, 2000) simulate the root at the estimate.
Simulating at the bound also follows the count of failures, which matters when there are few, and
with none it gives the exact bound with no simulation at all.

The samples are drawn once, from laws between the estimate and the bound, where the rare roots that
matter are common. Likelihood ratios then weight them for any value nearby.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logsumexp, ndtri

from pm_lifedist._inference.bounds.signed_root import SignedRoots, is_one_sided
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._numerics.optimize.newton import descend
from pm_lifedist._numerics.optimize.walk import CurvePoints, walk
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_with_fixed_limits
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan

# Samples come from the constrained fits whose roots are these multiples of the bound's.
MULTIPLES = np.array([0.25, 0.6, 1.0, 1.3])
_SAMPLES_EACH = 300
_FURTHEST_MULTIPLE, _ROUNDS = 1.5, 3
_ITERATIONS, _LEAST_GAIN = 20, 3e-4
_TIE = 1e-3  # Roots this close are equal, as they often are with counts in intervals.
_TOLERANCE = 0.02  # In normal deviates. The simulation's own error is about twice this.
# The correction shrinks as 1 / sqrt(failures). From this many, simulation error exceeds it.
_AMPLE_PER_PARAMETER, _AMPLE = 200, 2000


class SimulatedRoots:
    """The signed roots of one result, in equally many samples from each of some laws."""

    def __init__(
        self,
        observed: SignedRoots,
        result: int,
        plan: ObservationPlan,
        laws: Floats,
        rng: np.random.Generator,
    ) -> None:
        space, chosen = observed.objective.space, np.arange(len(laws)).repeat(_SAMPLES_EACH)
        draws = ModelDraws.at_points(space, laws, observed.data)
        source, samples = plan.simulate(draws, chosen, rng)
        space = replace(space, predictor=space.predictor.on_rows(source))
        objective, self.every = likelihood(space, samples), np.arange(len(samples))
        fits = descend(objective, laws[chosen], self.every, _ITERATIONS, least_gain=_LEAST_GAIN)
        self.profiles = replace(
            observed,
            objective=objective,
            points=fits.point,
            restarts=0,
            rivals=[],
            iterations=_ITERATIONS,
            least_gain=_LEAST_GAIN,
        )
        self.results = np.full(len(samples), result)
        self.estimates = self.profiles.position(self.profiles.peaks, self.results)
        self.log_density = logsumexp([-self._losses(law) for law in laws], axis=0, b=1 / len(laws))

    def _losses(self, point: Floats) -> Floats:
        return self.profiles.objective(np.tile(point, (len(self.every), 1)), self.every)

    def tail_area(self, place: CurvePoints, way: float) -> float:
        """The probability, under the constrained fit, of a signed root as extreme as the observed.

        `way` is -1 for the lower tail and 1 for the upper.
        """
        [position], [point], least = place.position, place.point, way * place.height[0] - _TIE
        losses = self._losses(point)
        with np.errstate(invalid="ignore"):
            # The constrained fit is feasible in every sample, so it caps the size of each root.
            roots = np.sqrt(2 * np.maximum(losses - self.profiles.least, 0))
            roots *= way * np.sign(position - self.estimates)
            weights = np.nan_to_num(np.exp(-losses - self.log_density))
            on = np.flatnonzero((weights > 0) & (roots * least > 0) & (np.abs(roots) > abs(least)))
        if len(on):
            guess, at = np.tile(point, (1, len(on), 1)), np.full(len(on), position)
            found = way * self.profiles.places(on, self.results[on], at, guess).height
            roots[on] = np.where(np.isfinite(found), found, roots[on])
        return float(np.mean(weights * (roots >= least)))


def _bound(
    observed: SignedRoots,
    result: int,
    target: float,
    way: float,
    plan: ObservationPlan,
    rng: np.random.Generator,
) -> float:
    """The position of the bound on one side, at which the adjusted root is `target`."""
    sample, results = np.zeros(len(MULTIPLES), dtype=int), np.full(len(MULTIPLES), result)
    place_at = partial(observed.places, sample[:1], results[:1])
    # The profile has no slope to follow at the estimate itself.
    expected = np.copysign(max(abs(target), 0.5), target)
    middle = np.flatnonzero(MULTIPLES == 1)
    for _ in range(_ROUNDS):
        ends, places = observed.ends(sample, results, expected * MULTIPLES, _TOLERANCE)
        start, [end] = places[middle], ends[middle]
        if not np.isfinite(end) or start.height[0] == 0:
            return float(end)
        replicates = SimulatedRoots(observed, result, plan, places.point, rng)

        def adjusted(place: CurvePoints, replicates: SimulatedRoots = replicates) -> CurvePoints:
            if not np.isfinite(place.height[0]):
                return place
            area = np.clip(replicates.tail_area(place, way), 1e-15, 1 - 1e-15)
            return replace(place, height=np.array([-way * ndtri(area)]))

        def curve(_: Indices, at: Floats, guesses: Floats) -> CurvePoints:
            return adjusted(place_at(at, guesses))

        stride = np.abs(1 / start.slope)
        [found], last = walk(curve, adjusted(start), np.array([target]), stride, _TOLERANCE)
        if not np.isfinite(found):
            return float(found if found * way > 0 else end)
        [root] = place_at(np.array([found]), last.point[None]).height
        if not abs(root) > _FURTHEST_MULTIPLE * max(abs(expected), 1):
            break
        expected = root
    return float(found)


def calibrated_quantiles(
    fit: Estimate, observed: SignedRoots, areas: Floats, seed: int | None
) -> Floats:
    """Each result's lower and upper bound, with the given tail areas below them."""
    if is_one_sided(fit.data):
        # No sample is more extreme, so the tail area is the likelihood itself.
        with np.errstate(divide="ignore"):
            roots = np.sqrt(-2 * np.log([areas[:, 0], 1 - areas[:, 1]])).T * [-1, 1]
        return observed.values_with(roots)[0]
    if fit.data.n_failures >= min(_AMPLE_PER_PARAMETER * fit.space.size, _AMPLE):
        return observed.quantiles(areas)[0]
    # Every bound gets the same random numbers, so that it does not depend on what else is asked.
    for_plan, for_samples = np.random.SeedSequence(seed).spawn(2)
    plan = plan_with_fixed_limits(Cohort.of(fit.draws), np.random.default_rng(for_plan))
    ends = ndtri(areas)
    for result, side in np.argwhere(np.isfinite(ends)):
        rng, way = np.random.default_rng(for_samples), 2.0 * side - 1
        ends[result, side] = _bound(observed, result, ends[result, side], way, plan, rng)
    results = np.repeat(np.arange(len(ends)), 2)
    return observed.values_at(ends.ravel(), results).reshape(ends.shape)
