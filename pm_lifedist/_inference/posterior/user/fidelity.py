"""The test that the lifetimes and the law read from a model reproduce its likelihood.

At a few draws, the log-likelihood of the units that were read must equal their variable's own
term, up to a constant. Any other term that varies may hold more units, such as survivors in a
`pm.Potential`. The law is then still right, but LOO, checks and forecasts would use only a part of
the sample.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.names import listed
from pm_lifedist._model.user.variables import imputed_lifetimes, parents
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.user_draws import UserDraws, a_few
from pm_lifedist._pymc.graphs.evaluation import Drawn
from pm_lifedist._pymc.graphs.log_terms import LogTerms, departures
from pm_lifedist._pymc.observed import ObservedLaw, lifetimes_in, uncensored

_TOLERANCE = 1e-3
# A term that varies by less than this is a constant, as a constraint is wherever it holds.
_CONSTANT = 1e-9
# The CDF's slope is taken over this step in log time, and only where the CDF keeps its digits.
_STEP, _SLOPE_TOLERANCE, _LARGEST_LOG_ODDS = 1e-5, 0.01, 10.0
_CURE = "a share that never fails"
_OBSERVE_ALL = (
    "give all the units to one variable, a family of pml or pml.Censored(name, dist, ...), as "
    "observed=pml.Lifetimes(time, event, entry)"
)


@dataclass(frozen=True)
class Fidelity:
    """What the test found. Each text gives the reason, and what to write instead.

    Attributes:
        has_law: Whether the law that was read can be trusted for lives.
        objection: Why it cannot or, if it can, why the units that were read may not be all.
        cautions: What to warn of.
        set_aside: The other terms of the likelihood, if they are taken to hold none of the units.
    """

    has_law: bool = True
    objection: str = ""
    cautions: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)


def _wrong_law(reason: str) -> Fidelity:
    return Fidelity(False, reason, [f"lives, LOO and checks are withheld: {reason}"])


def _varies(term: Floats) -> bool:
    finite = term[np.isfinite(term)]
    return bool(len(finite)) and np.ptp(finite) > _CONSTANT * (1 + np.abs(finite).max())


def _additivity_points(few: Drawn, names: list[str]) -> Drawn:
    """Points for a test of additivity.

    They are the first draw, that draw with each named variable in turn taken from the last draw,
    and that draw with all of them so taken.
    """
    rows = np.vstack([np.zeros(len(names)), np.eye(len(names)), np.ones(len(names))])
    from_last = dict(zip(names, -rows.T.astype(int), strict=True))
    return {name: x[from_last.get(name, np.zeros(len(rows), int))] for name, x in few.items()}


def _is_not_additive(values: Floats) -> bool:
    """Whether a function's values at the `_additivity_points` show its variables to interact."""
    if not np.isfinite(values).all():
        return True
    *singly, together = values[1:] - values[0]
    return bool(abs(together - sum(singly)) > _CONSTANT * (1 + np.abs(values).max()))


class _OtherTerms:
    """The terms of the likelihood that vary, besides the variable's own."""

    def __init__(self, terms: LogTerms, variable: TensorVariable, few: UserDraws) -> None:
        self._terms, self._variable, self._few = terms, variable, few
        self._model = model = terms.model
        self._own = parents(model, variable.owner.inputs)
        self.values, covariates = terms.each(few.variables), set(ancestors([variable]))
        priors = set(model.free_RVs) - set(imputed_lifetimes(model))
        likelihood = [x for x in self.values if x not in priors]
        self.all = [x for x in likelihood if x not in covariates and _varies(self.values[x])]

    def _parents(self, term: TensorVariable) -> list[TensorVariable]:
        return parents(self._model, [term] if term in self._model.potentials else term.owner.inputs)

    def added_variables(self, term: TensorVariable) -> list[TensorVariable]:
        """The variables in a potential that no observed variable uses, such as a cure fraction."""
        observed = set(ancestors(self._model.observed_RVs))
        is_potential = term in self._model.potentials
        return [rv for rv in self._parents(term) if is_potential and rv not in observed]

    def _has_data(self, potential: TensorVariable) -> bool:
        found, data = ancestors([potential], self._model.basic_RVs), self._terms.snapshot.data
        return any(np.size(data.get(x, getattr(x, "data", 0))) > 1 for x in found if not x.owner)

    @cached_property
    def _at_points(self) -> dict[TensorVariable, Floats] | None:
        """Each term at the `_additivity_points`, or None if additivity would prove nothing.

        An additive term holds no units, provided that a unit's term could not be additive. That
        takes two free parameters that interact in the log-survival, as a Weibull law's do. With
        one, as in an exponential regression, a survivor at x = 0 adds a function of one variable.
        """
        node, few = uncensored(self._variable).owner, self._few
        if sum(bool(parents(self._model, [x])) for x in node.op.dist_params(node)) < 2:
            return None
        points = _additivity_points(few.variables, [rv.name for rv in self._own])
        with np.errstate(all="ignore"):
            laws = few.at_other(points).on_rows(np.arange(len(few.data)))
            log_survival = laws.logsf(few.data.time).sum(axis=1)
        is_coupled = np.isfinite(log_survival).all() and _is_not_additive(log_survival)
        return self._terms.each(points) if is_coupled else None

    def may_hold_units(self, term: TensorVariable) -> bool:
        """True unless the term plainly holds none, as a sum of priors on single variables does."""
        if self.added_variables(term):
            return True
        if set(self._own).isdisjoint(self._parents(term)):
            return False
        # At one age, such as 1 for a Weibull law stated by its rate, a survivor's term is additive.
        has_survivors = self._few.data.n_failures < self._few.data.n_units
        if term in self._model.potentials and (self._has_data(term) or not has_survivors):
            return True
        return self._at_points is None or _is_not_additive(self._at_points[term])

    def may_complete_the_sample(self, term: TensorVariable) -> bool:
        """Whether the variable has no failures, or has only failures and the term has survivors."""
        model, data = self._model, self._few.data
        if data.n_failures < data.n_units:
            return not data.n_failures
        if term in model.potentials:
            return self._has_data(term) or bool(self.added_variables(term))
        if term in model.free_RVs:
            return True
        try:
            return not lifetimes_in(model, term, self._terms.snapshot)[0].n_failures
        except LifedistError:
            return False


def _named(model: pm.Model, terms: list[TensorVariable]) -> str:
    def kind(term: TensorVariable) -> str:
        if term in model.potentials:
            return "the potential"
        return "the observed" if term in model.observed_RVs else "the imputed"

    return listed([f"{kind(term)} {term.name!r}" for term in terms])


def _own_mismatch(law: ObservedLaw, own_term: Floats, few: UserDraws) -> str:
    """How the variable's own term differs from the likelihood that was read, if it does."""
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
        is_wrong = np.maximum(errors.min(axis=0), -errors.max(axis=0)) > _SLOPE_TOLERANCE
    return not (is_wrong & (np.abs(here.value) < _LARGEST_LOG_ODDS)).any()


def fidelity(terms: LogTerms, draws: UserDraws, is_named: bool) -> Fidelity:
    """Test the reading of a model. `is_named` is whether the user chose the observed variable."""
    model, law, few = terms.model, draws.rows.law, draws.at_other(a_few(draws.variables))
    assert law is not None
    others = _OtherTerms(terms, law.variable, few)
    if mismatch := _own_mismatch(law, others.values[law.variable], few):
        return _wrong_law(f"{mismatch}; {_OBSERVE_ALL}")
    suspects = list(filter(others.may_hold_units, others.all))
    names, naming = [x.name for x in others.all], f"var_name={law.name!r}"
    doubts = list(filter(None, [law.doubt()]))
    if is_named:
        rest = list(filter(others.may_complete_the_sample, suspects))
        caution = (
            f"{law.name!r} holds only {'failures' if draws.data.n_failures else 'survivors'}. If "
            f"the rest of their sample is in {_named(model, rest)}, then LOO, checks and forecasts "
            f"are wrong, and so are the lives if that adds {_CURE}; {_OBSERVE_ALL}"
        )
        return Fidelity(cautions=[*doubts, caution] if rest else doubts, set_aside=names)
    if not suspects:
        unread = [x for x in others.all if x not in model.potentials]
        caution = f"the answers are for {law.name!r} and not {_named(model, unread)}; say {naming}"
        return Fidelity(cautions=[*doubts, caution] if unread else doubts, set_aside=names)
    reason = f"the likelihood also has {_named(model, suspects)}, which may hold"
    remedy = (
        f"For survivors, late entry or other units, {_OBSERVE_ALL}. For a prior or unrelated "
        f"data, set that aside with {naming}"
    )
    if added := sorted({rv.name for x in suspects for rv in others.added_variables(x)}):
        return _wrong_law(
            f"{reason} more units or a part of the law, such as {_CURE}: it brings in "
            f"{listed(added)}. {remedy}"
        )
    missing = f"{reason} units that {law.name!r} lacks. {remedy}"
    caution = (
        f"LOO, checks and the forecast for these units are withheld: {missing}. The lives stand "
        f"unless it changes the law, as by {_CURE}"
    )
    return Fidelity(objection=missing, cautions=[*doubts, caution])
