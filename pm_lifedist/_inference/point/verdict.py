"""The one verdict on a search: which run to report, and whether it is a regular optimum.

A descent can only classify the point where it stopped. The probes here can overrule it. A single
fit, a bootstrap and a study all use them, so a sample has one status wherever it is fitted.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.methods import METHODS, needs
from pm_lifedist._inference.search import degeneracy
from pm_lifedist._inference.search.spurious_maxima import LEAST_FAILURES, can_shrink, flaws
from pm_lifedist._laws.law import Law, Piece
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._model.thresholds import threshold_limit
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats
from pm_lifedist._numerics.optimize import status
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._numerics.optimize.status import BOUNDARY, FAILED, RIDGE, Status, describe_limits

# A rate beyond this, or below its inverse, is about to leave the range of a double.
_LARGEST_RATE = 1e300
# On the way to a rival limit, a variable is named if it changes by more than a factor of e.
_NOTABLE_MOVE = 1


class Verdict(NamedTuple):
    """The index of the run to report, and the fields of `Estimate` that describe its status."""

    chosen: int
    status: Status
    message: str
    has_maximum: bool = True


@dataclass(frozen=True)
class Judge:
    """Verdicts on the samples of an objective, given the `best` run of each.

    The costly probes are run once, on all the samples together.
    """

    objective: Objective
    best: Runs

    @cached_property
    def _spikes(self) -> dict[int, str]:
        return degeneracy.spikes(self.objective) if self.objective.is_pure_likelihood else {}

    @cached_property
    def _ridges(self) -> dict[int, str]:
        samples = self.objective.samples if self.objective.is_pure_likelihood else []
        found = (degeneracy.too_few_ages(self.objective.space, data) for data in samples)
        return {i: cause for i, cause in enumerate(found) if cause}

    @cached_property
    def _rival_limits(self) -> dict[int, Floats]:
        if self.objective.smoothed:
            return {}
        is_open = self.best.regular & ~np.isin(self.best.sample, list(self._spikes))
        return degeneracy.rival_limits(self.objective, self.best[is_open])

    def in_doubt(self) -> list[int]:
        """The samples on which `verdict` may overrule the descent. A batch need judge no others."""
        space, best = self.objective.space, self.best
        # A separated group can look like a regular optimum, unless the formula is on time.
        if space.law.structure.pieces or any(not r.on_time for r in space.predictor.regressions):
            return best.sample.tolist()
        unclear = (status.statuses(space, best) == RIDGE) | status.is_unbounded(space, best)
        unclear &= self.objective.is_pure_likelihood
        return sorted(
            {*best.sample[unclear].tolist(), *self._spikes, *self._ridges, *self._rival_limits}
        )

    def verdict(self, runs: Runs, reported: Floats) -> Verdict:
        """The verdict on one sample's distinct runs, which are in order with the best first.

        `reported` is the objective at each run's parameters, as the user will be given them.
        """
        objective, best, sample = self.objective, runs[[0]], int(runs.sample[0])
        space, data = objective.space, objective.samples[sample]
        chosen = 0 if runs.regular[0] else int(reported.argmin())
        if not np.isfinite(reported[chosen]):
            message = status.explain(space, replace(best, value=reported[:1]))[1]
            remedy = "check the fixed values" if space.family.has_time_scale else "try scaled()"
            return Verdict(chosen, FAILED, f"{message}; {remedy}", has_maximum=False)
        if objective.is_pure_likelihood:
            if cause := degeneracy.one_sided_sample(data):
                return Verdict(chosen, BOUNDARY, cause, has_maximum=False)
            if separation := next(degeneracy.separations(space, data), None):
                return Verdict(chosen, BOUNDARY, separation.description)
            if cause := self._ridges.get(sample):
                return Verdict(chosen, RIDGE, cause)
        if space.law.structure.pieces:
            return _judge_pieces(objective, data, best)
        if path := self._spikes.get(sample):
            return _best_local_maximum(space, runs, reported, path)
        found, message = status.explain(space, best)
        is_falling = found == BOUNDARY and data.event.any() and status.is_unbounded(space, best)[0]
        if objective.is_pure_likelihood and is_falling:
            path = describe_limits(space, status.divergence_directions(space, best))
            return _best_local_maximum(space, runs, reported, path)
        if (direction := self._rival_limits.get(sample)) is not None:
            path = describe_limits(space, direction * (np.abs(direction) > _NOTABLE_MOVE))
            local = f"the estimate is only a local optimum: the objective improves again as {path}"
            return Verdict(0, BOUNDARY, local)
        if chosen and runs.regular[chosen]:
            message += "; the estimate is the best interior optimum"
        return Verdict(chosen, found, message)


def _best_local_maximum(space: Space, runs: Runs, reported: Floats, path: str) -> Verdict:
    """What to report of a likelihood that is unbounded along `path`."""
    message = f"the likelihood is unbounded as {path}; "
    if runs.regular.any():
        message += "the estimate is the best regular local maximum"
        return Verdict(int(runs.regular.argmax()), BOUNDARY, message)
    if (on_edge := status.at_one_edge(space, runs)).any():
        chosen = int(on_edge.argmax())
        edge = describe_limits(space, status.divergence_directions(space, runs[[chosen]]))
        message += f"the estimate is the best local maximum, which lies at {edge}"
        return Verdict(chosen, BOUNDARY, message)
    chosen = int(np.lexsort((reported, overflows(space, runs.point)))[0])
    message += "no regular local maximum was found"
    return Verdict(chosen, BOUNDARY, message, has_maximum=False)


def overflows(space: Space, points: Floats) -> Flags:
    """Whether a rate, which is the time scale to a power, is beyond the range of a double."""
    found = np.zeros(len(points), dtype=bool)
    for rate in (scale for scale in space.times.values() if scale.power):
        with np.errstate(all="ignore"):
            value = space.reported(NUMPY, space.values_at(points))[rate.name]
        found |= (value < 1 / _LARGEST_RATE) | (value > _LARGEST_RATE)
    return found


def _piece_name(law: Law, piece: Piece) -> str:
    kind = "mode" if law.structure.modes else "component"
    return f"{'a part of ' * (len(piece.path) > 1)}{kind} {piece.path[0]}"


def _threshold_at_failure(objective: Objective, data: Lifetimes, name: str, time: float) -> str:
    space = objective.space
    which = "first failure" if time == threshold_limit(space.law, data, name) else "failure"
    remedy = "method='mps' has an answer here, as does the posterior"
    if METHODS["mps"].takes < needs(data, space)[0]:
        remedy = f"sample the posterior, or fix it (mps is not defined for {needs(data, space)[1]})"
    what = "the likelihood only grows" if objective.is_likelihood else "the objective only improves"
    return f"{what} as {name} nears the {which} at {time:g}, and has no regular optimum; {remedy}"


def _judge_pieces(objective: Objective, data: Lifetimes, best: Runs) -> Verdict:
    """The verdict on the best run for a mixture, competing modes, or a law with a threshold."""
    space, law = objective.space, objective.space.law
    outcome, message = status.explain(space, best)
    found = flaws(space, data, best.point, best.regular)
    for name, [time] in zip(law.structure.thresholds, found.stopped_at, strict=True):
        if np.isfinite(time):
            message = _threshold_at_failure(objective, data, name, time)
            return Verdict(0, BOUNDARY, message, has_maximum=False)
    if space.unseen_modes and objective.penalty is None:
        message = (
            f"no unit failed by the mode {' or '.join(space.unseen_modes)}, so its law cannot be "
            "estimated and is taken to add no risk; leave it out to get intervals for the rest, "
            "or sample with a prior on it"
        )
        return Verdict(0, BOUNDARY, message)
    if objective.is_pure_likelihood and found.is_thin.any():
        j = int(found.is_thin[:, 0].argmax())
        flaw = "is a spike on" if found.is_narrow[j, 0] else "accounts for only"
        message = (
            f"there is no regular maximum: {_piece_name(law, law.structure.pieces[j])} {flaw} "
            f"{found.failures[j, 0]:.1f} of the failures, so the data do not support it; use "
            "fewer parts, or sample the posterior"
        )
        return Verdict(0, BOUNDARY, message, has_maximum=False)
    if outcome == RIDGE and law.structure.splits:
        message += "; the data may not tell the parts apart, so try fewer"
    limits = []
    pieces = law.structure.pieces
    if objective.is_pure_likelihood and any(can_shrink(space, data, piece) for piece in pieces):
        limits.append(f"a part sits on one failure (each here has at least {LEAST_FAILURES})")
    if objective.is_likelihood and set(law.structure.thresholds) - set(space.fixed):
        limits.append("a threshold meets a failure")
    if limits and data.event.any():
        is_regular = outcome == status.CONVERGED
        local = "the best regular local maximum" if is_regular else f"{message}, locally"
        message = f"{local}; the likelihood can be unbounded where {' or '.join(limits)}"
    return Verdict(0, outcome, message)
