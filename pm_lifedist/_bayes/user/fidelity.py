"""The test that our reading of a model reproduces its likelihood.

At a few draws, the log-likelihood of the units that were read must equal their variable's own
term, up to a constant. Any other term that varies may hold more units, such as survivors in a
`pm.Potential`. The law is then still right, but LOO, checks and forecasts would use only a part of
the sample.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors

from pm_lifedist._bayes.reading import listed
from pm_lifedist._bayes.user.draws import UserDraws, a_few
from pm_lifedist._bayes.user.variables import imputed_lifetimes, parents
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._errors import LifedistError
from pm_lifedist._numerics.namespace import Array, Floats
from pm_lifedist._pymc.graphs import Drawn
from pm_lifedist._pymc.log_terms import LogTerms, departures
from pm_lifedist._pymc.observed import ObservedLaw, lifetimes_in

_TOLERANCE = 1e-3
# A term that varies by less than this is a constant, as a constraint is wherever it holds.
_CONSTANT = 1e-9
# The CDF's slope is taken over this step in log time, and only where the CDF keeps its digits.
_STEP, _SLOPE_TOLERANCE, _LARGEST_LOG_ODDS = 1e-5, 0.01, 10.0
_OBSERVE_ALL = (
    "give all the units to one variable, a family of pml or pml.Censored(name, dist, ...), as "
    "observed=pml.Lifetimes(time, event, entry)"
)


@dataclass(frozen=True)
class Fidelity:
    """What the test found. Each text gives the reason, and what to write instead.

    Attributes:
        wrong_law: Why no lives can be given, if none can.
        missing_units: Why the units that were read may not be all, if they may not.
        cautions: Doubts that withhold nothing.
        set_aside: The other terms of the likelihood, if they are taken to hold none of the units.
    """

    wrong_law: str = ""
    missing_units: str = ""
    cautions: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)


def _varies(term: Floats) -> bool:
    finite = term[np.isfinite(term)]
    return bool(len(finite)) and np.ptp(finite) > _CONSTANT * (1 + np.abs(finite).max())


def _swaps(few: Drawn, names: list[str]) -> Drawn:
    """The first draw; then that with each named variable, and lastly all, from the last draw."""
    rows = np.vstack([np.zeros(len(names)), np.eye(len(names)), np.ones(len(names))])
    from_last = dict(zip(names, -rows.T.astype(int), strict=True))
    return {name: x[from_last.get(name, np.zeros(len(rows), int))] for name, x in few.items()}


def _couples(at_swaps: Floats) -> bool:
    """Whether a function at the `_swaps` is more than a sum of functions of single variables."""
    if not np.isfinite(at_swaps).all():
        return True
    *singly, together = at_swaps[1:] - at_swaps[0]
    return bool(abs(together - sum(singly)) > _CONSTANT * (1 + np.abs(at_swaps).max()))


def _may_hold_units(
    others: list[Array], own: list[Array], terms: LogTerms, few: UserDraws
) -> list[Array]:
    """Those of the `others` that could be the log-likelihood of units with this law.

    The log-survival usually couples the law's `own` variables, as a Weibull law's couples its shape
    and scale. A term that does not, such as a prior on each, then holds no units.
    """
    sharing = [x for x in others if set(parents(terms.model, _inputs(terms.model, x))) & set(own)]
    if not sharing:
        return []
    swaps, data = _swaps(few.variables, [rv.name for rv in own]), few.data
    with np.errstate(all="ignore"):
        log_survival = few.at_other(swaps).on_rows(np.arange(len(data))).logsf(data.time)
    if not np.isfinite(log_survival).all() or not _couples(log_survival.sum(axis=1)):
        return sharing
    at_swaps = terms.each(swaps)
    return [x for x in sharing if _couples(at_swaps[x])]


def _inputs(model: Any, term: Array) -> list[Array]:
    """What a term's log-density is computed from, besides a variable's own value."""
    return [term] if term in model.potentials else term.owner.inputs


def _named(model: Any, terms: list[Array]) -> str:
    def kind(term: Array) -> str:
        if term in model.potentials:
            return "the potential"
        return "the observed" if term in model.observed_RVs else "the imputed"

    return listed([f"{kind(term)} {term.name!r}" for term in terms])


def _is_split_by_outcome(data: Lifetimes, other: Array, terms: LogTerms) -> bool:
    """Whether the units all failed and `other` looks like their survivors, or else none failed."""
    model = terms.model
    if data.n_failures < data.n_units:
        return not data.n_failures
    if other in model.potentials:
        leaves = [x for x in ancestors([other], blockers=model.basic_RVs) if x.owner is None]
        return any(np.size(terms.snapshot.data.get(x, getattr(x, "data", 0))) > 1 for x in leaves)
    try:
        return (
            other in model.free_RVs or not lifetimes_in(model, other, terms.snapshot)[0].n_failures
        )
    except LifedistError:
        return False


def _own_mismatch(law: ObservedLaw, own_term: Floats, few: UserDraws) -> str:
    rows = np.flatnonzero(few.data.count)
    gaps = departures(own_term, few.log_likelihood(rows) @ few.data.count[rows], _TOLERANCE)
    # PyMC's own log-survival can lose its digits at a draw that is far out.
    gaps = gaps[np.isfinite(own_term)]
    if np.count_nonzero(gaps) > len(gaps) / 2:
        return (
            f"the log-likelihood of the lifetimes in {law.name!r}, as they were read, departs from "
            f"the model's by up to {gaps.max():.3g}"
        )
    if law.has_foreign_density and not _is_slope_of_cdf(few):
        return f"the logp of {law.name!r} is not the log-density that goes with its logcdf"
    return ""


def _is_slope_of_cdf(few: UserDraws) -> bool:
    """A hand-written logp may allow for censoring itself, and so hide the survivors."""
    rows = np.flatnonzero(few.data.time > 0)
    law, log_time = few.on_rows(rows, slice(1)), np.log(few.data.time[rows])
    with np.errstate(all="ignore"):
        before, here, after = (law.at(log_time + x, True) for x in (-_STEP, 0, _STEP))
        # A hazard may jump at a failure time, so any slope between the two sides' will do.
        sides = np.log([here.value - before.value, after.value - here.value]) - np.log(_STEP)
        errors = sides - here.log_slope
        is_wrong = (errors > _SLOPE_TOLERANCE).all(axis=0) | (errors < -_SLOPE_TOLERANCE).all(
            axis=0
        )
    return not (is_wrong & (np.abs(here.value) < _LARGEST_LOG_ODDS)).any()


def fidelity(terms: LogTerms, law: ObservedLaw, draws: UserDraws, is_named: bool) -> Fidelity:
    """`is_named` is whether the user chose the variable, and so set the other terms aside."""
    model, variable = terms.model, law.variable
    few = draws.at_other(a_few(draws.variables))
    found = terms.each(few.variables)
    if mismatch := _own_mismatch(law, found[variable], few):
        return Fidelity(f"{mismatch}; {_OBSERVE_ALL}")
    likelihood = [*model.observed_RVs, *model.potentials, *imputed_lifetimes(model)]
    others = [x for x in likelihood if x is not variable and _varies(found[x])]
    suspects = _may_hold_units(others, parents(model, variable.owner.inputs), terms, few)
    names, naming = [x.name for x in others], f"var_name={law.name!r}"
    if is_named:
        if split := [x for x in suspects if _is_split_by_outcome(draws.data, x, terms)]:
            kind = "failures" if draws.data.n_failures else "survivors"
            caution = (
                f"{law.name!r} holds only {kind}. If the rest of their sample is in "
                f"{_named(model, split)}, then LOO, checks and forecasts are wrong; {_OBSERVE_ALL}"
            )
            return Fidelity(cautions=[caution], set_aside=names)
        return Fidelity(set_aside=names)
    if not suspects:
        unread = [x for x in others if x in model.observed_RVs]
        caution = f"the answers are for {law.name!r} and not {_named(model, unread)}; say {naming}"
        return Fidelity(cautions=[caution] * bool(unread), set_aside=names)
    reason = f"the likelihood also has {_named(model, suspects)}, which may hold"
    remedy = (
        f"For survivors, late entry or other units, {_OBSERVE_ALL}. For a prior or unrelated "
        f"data, set that aside with {naming}"
    )
    potentials = [x for x in suspects if x in model.potentials]
    if extra := [x for x in parents(model, potentials) if x not in set(ancestors([variable]))]:
        return Fidelity(
            f"{reason} a part of the law that {law.name!r} lacks, such as a share that never "
            f"fails: it depends on {listed([x.name for x in extra])}. {remedy}"
        )
    return Fidelity(missing_units=f"{reason} units that {law.name!r} lacks. {remedy}")
