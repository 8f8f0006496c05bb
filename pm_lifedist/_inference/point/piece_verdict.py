"""The verdict on the optimum of a mixture, of competing modes, or of a law with a threshold."""

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.point.methods import METHODS, needs
from pm_lifedist._inference.search.spurious_maxima import LEAST_FAILURES, can_shrink, flaws
from pm_lifedist._laws.law import Law, Piece
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space
from pm_lifedist._model.thresholds import threshold_limit
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._numerics.optimize.status import BOUNDARY, CONVERGED, RIDGE, Status, explain


def _name(law: Law, piece: Piece) -> str:
    kind = "mode" if law.structure.modes else "component"
    return f"{'a part of ' * (len(piece.path) > 1)}{kind} {piece.path[0]}"


def unseen_modes(space: Space) -> str:
    """Describe the modes by which no unit can have failed, if there are any."""
    names = " or ".join(space.unseen_modes)
    return names and (
        f"no unit failed by the mode {names}, so its law cannot be estimated and is taken to add "
        "no risk; leave it out to get intervals for the rest, or sample with a prior on it"
    )


def _threshold_at_failure(objective: Objective, data: Lifetimes, name: str, time: float) -> str:
    space = objective.space
    which = "first failure" if time == threshold_limit(space.law, data, name) else "failure"
    remedy = "method='mps' has an answer here, as does the posterior"
    if METHODS["mps"].takes < needs(data, space)[0]:
        remedy = f"sample the posterior, or fix it (mps is not defined for {needs(data, space)[1]})"
    what = "the likelihood only grows" if objective.is_likelihood else "the objective only improves"
    return f"{what} as {name} nears the {which} at {time:g}, and has no regular optimum; {remedy}"


def judge_pieces(objective: Objective, data: Lifetimes, best: Runs) -> tuple[Status, str, bool]:
    """The status and message of the best run, and whether its likelihood can be compared."""
    space, law = objective.space, objective.space.law
    status, message = explain(space, best)
    found = flaws(space, data, best.point, best.regular)
    for name, [time] in zip(law.structure.thresholds, found.stopped_at, strict=True):
        if np.isfinite(time):
            return BOUNDARY, _threshold_at_failure(objective, data, name, time), False
    if space.unseen_modes and objective.penalty is None:
        return BOUNDARY, unseen_modes(space), True
    if objective.is_pure_likelihood and found.is_thin.any():
        j = int(found.is_thin[:, 0].argmax())
        flaw = "is a spike on" if found.is_narrow[j, 0] else "accounts for only"
        message = (
            f"there is no regular maximum: {_name(law, law.structure.pieces[j])} {flaw} "
            f"{found.failures[j, 0]:.1f} of the failures, so the data do not support it; use "
            "fewer parts, or sample the posterior"
        )
        return BOUNDARY, message, False
    if status == RIDGE and law.structure.splits:
        message += "; the data may not tell the parts apart, so try fewer"
    limits = []
    if objective.is_pure_likelihood and any(
        can_shrink(space, data, piece) for piece in law.structure.pieces
    ):
        limits.append(f"a part sits on one failure (each here has at least {LEAST_FAILURES})")
    if objective.is_likelihood and set(law.structure.thresholds) - set(space.fixed):
        limits.append("a threshold meets a failure")
    if limits and data.event.any():
        local = "the best regular local maximum" if status == CONVERGED else f"{message}, locally"
        message = f"{local}; the likelihood can be unbounded where {' or '.join(limits)}"
    return status, message, True
