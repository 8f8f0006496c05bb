"""Choosing each variable's prior: a default, or the user's range or PyMC distribution."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.priors import distributions
from pm_lifedist._model.priors.distributions import NormalOnLink, Origin, Prior, Uniform
from pm_lifedist._model.priors.sparse_data import narrowing, shapes_of, tie_among
from pm_lifedist._model.space import MEDIAN, Space, typical_log_life
from pm_lifedist._model.thresholds import delayed_failures, threshold_limit
from pm_lifedist._numerics.domains import POSITIVE
from pm_lifedist._numerics.namespace import NUMPY, Array, Indices, Namespace
from pm_lifedist._numerics.optimize.problem import Variable

PriorChoices = Mapping[str, Any] | Literal["flat"] | None

_TIME_SPREAD, _THRESHOLD_SPREAD, _SLOPE_SPREAD = 2.0, 1.0, 2.5


@dataclass(frozen=True)
class Priors:
    """A prior for each variable of `space`. Calling it gives minus their joint log-density."""

    space: Space
    by_name: Mapping[str, Prior]

    def __call__(self, xp: Namespace, values: Mapping[str, Array], sample: Indices) -> Array:
        total: Array = 0.0
        for name, prior in self.by_name.items():
            if isinstance(prior, NormalOnLink) and np.ndim(prior.mean):
                prior = replace(prior, mean=prior.mean[sample, None])
            if isinstance(prior, NormalOnLink) and np.ndim(prior.spread):
                prior = replace(prior, spread=prior.spread[sample, None])
            total = total - prior.log_density(xp, values[name])
        return total

    @property
    def are_flat(self) -> bool:
        return all(isinstance(prior, Uniform) for prior in self.by_name.values())

    def descriptions(self) -> dict[str, str]:
        return {name: prior.describe() for name, prior in self.by_name.items()}

    def centred_on_each(self, samples: Sequence[Lifetimes], first: Lifetimes) -> Priors:
        """These priors, resolved for `first`, with the defaults recomputed for every sample."""
        by_name = dict(self.by_name)
        for position, scale in self.space.times.items():
            prior = by_name[name := self.space.names[position]]
            if isinstance(prior, NormalOnLink) and prior.origin is Origin.CENTRED:
                shift = np.array([typical_log_life(d) for d in samples]) - typical_log_life(first)
                sign = scale.sign if name == scale.name else 1
                spread = np.array([_time_spread(self.space, data) for data in samples])
                by_name[name] = replace(prior, mean=prior.mean + sign * shift, spread=spread)
        for name, prior in self._default_shapes.items():
            ratios = np.array([narrowing(data) for data in samples]) / narrowing(first)
            by_name[name] = replace(prior, spread=prior.spread * ratios)
        return replace(self, by_name=by_name)

    @property
    def _default_shapes(self) -> dict[str, NormalOnLink]:
        return {
            name: prior
            for name in shapes_of(self.space)
            if isinstance(prior := self.by_name[name], NormalOnLink)
            and prior.origin in (Origin.DEFAULT, Origin.NARROWED)
        }

    def narrowed_for(self, data: Lifetimes) -> Priors:
        if (factor := narrowing(data)) == 1:
            return self
        narrowed = {
            name: replace(prior, spread=prior.spread * factor, origin=Origin.NARROWED)
            for name, prior in self._default_shapes.items()
        }
        return replace(self, by_name={**self.by_name, **narrowed})

    def require_spread_in(self, data: Lifetimes) -> None:
        if (tie := tie_among(data)) and (shapes := list(self._default_shapes)):
            raise ModelError(
                f"{tie}, so a posterior under the default priors would say that lives never vary. "
                "If the times were rounded, give the intervals that they stand for "
                f"(Lifetimes.from_intervals); otherwise state {', '.join(shapes)} with fixed= or "
                "priors= (--fix or --prior)"
            )

    def require_proper(self) -> None:
        if not self.by_name:
            raise ModelError("every parameter is fixed, so there is nothing to draw; use freeze")
        if flat := [name for name, prior in self.by_name.items() if not prior.is_proper]:
            raise ModelError(
                f"cannot sample with a flat prior on {', '.join(flat)}: lifetime likelihoods often "
                "level off towards a limit, so the posterior could be improper and its draws "
                "would mean nothing. Flat priors are for the MAP; leave priors out for the defaults"
            )


def _time_spread(space: Space, data: Lifetimes) -> float:
    """The default prior's standard deviation for a log time scale, wider under heavy censoring.

    Its centre assumes a constant hazard, so a narrow prior would bias the shape towards that.
    """
    if not shapes_of(space) or narrowing(data) != 1:
        return _TIME_SPREAD
    return max(_TIME_SPREAD, math.log(data.n_units / max(data.n_failures, 1)))


def _default(space: Space, data: Lifetimes, position: int) -> Prior:
    variable = space.variables[position]
    domain = variable.domain
    if position in space.times:
        return NormalOnLink(domain, variable.centre, _time_spread(space, data), Origin.CENTRED)
    if variable.name in space.predictor.slope_names:
        return NormalOnLink(domain, 0.0, _SLOPE_SPREAD * variable.spread, Origin.SCALED)
    law, parameter = space.law, space.free_parameters[position]
    if parameter in law.structure.thresholds:
        if domain.is_bounded:
            return Uniform(domain, Origin.LIMITED)
        return NormalOnLink(POSITIVE, variable.centre, _THRESHOLD_SPREAD, Origin.CENTRED)
    for split in (split for split in law.structure.splits if parameter in split.weights):
        onwards = split.weights[split.weights.index(parameter) :]
        return distributions.SymmetricBeta(sum(name not in space.fixed for name in onwards))
    if domain.is_bounded and domain.includes_lower:
        return Uniform(domain, Origin.DEFAULT)
    if domain.is_bounded:
        return distributions.SymmetricBeta()
    # Shapes act through their products, so the more a family has, the narrower each must be.
    elsewhere = {
        p.name
        for piece in law.structure.pieces
        if law.structure.splits and all(p.name != parameter for p in piece.law.parameters)
        for p in piece.law.parameters
    }
    own = [p for p in law.parameters if p.name not in elsewhere]
    shapes = [p for p in own if p.domain == "positive" and p.role in ("shape", "power")]
    return NormalOnLink(domain, 0.0, 1.5 if len(shapes) < 3 else 1.0, Origin.DEFAULT)


def _from_range(variable: Variable, ends: Sequence[float]) -> Prior:
    domain = variable.domain
    if not domain.is_bounded:
        domain = replace(domain, includes_lower=False)
    if domain.is_bounded and (domain.lower, domain.upper) != (0, 1):
        raise ModelError(f"give {variable.name} a PyMC distribution such as Uniform, not a range")
    try:
        lower, upper = map(float, ends)
    except (TypeError, ValueError):
        lower = upper = math.nan
    if not domain.lower < lower < upper < domain.upper:
        raise ModelError(
            f"a range for {variable.name} is two increasing numbers strictly inside {domain}, "
            f"not {ends!r}"
        )
    low, high = (float(domain.unconstrain(NUMPY, end)) for end in (lower, upper))
    spread = (high - low) / (2 * distributions.Z_95)
    return NormalOnLink(domain, (low + high) / 2, spread, Origin.RANGE)


def _with_time_variable(space: Space, data: Lifetimes, names: Sequence[str]) -> Space:
    """Reparameterise each time scale as the variable on which the user has put a prior."""
    if MEDIAN in names and space.law.structure.pieces:
        raise ModelError(
            f"a prior on the median life replaces that of a single time scale, and no parameter "
            f"sets that of {space.family.label}; put priors on {', '.join(space.names)}"
        )
    if space.time is None and MEDIAN in names:
        raise ModelError(
            f"a prior on the median life replaces that of a single free time scale, and "
            f"{space.family.label} has none here; use scaled() on a family on (0, inf), and "
            "leave its scale out of fixed"
        )
    for position, scale in space.times.items():
        current = space.names[position]
        asked = [name for name in names if name in (MEDIAN, current, scale.name)]
        if len(asked) > 1:
            raise ModelError(f"priors on {' and '.join(asked)} both set the time scale; keep one")
        if asked and asked != [current]:
            centre = typical_log_life(data) if asked == [MEDIAN] else 0.0
            space = space.with_variable(position, Variable(asked[0], POSITIVE, centre))
    return space


def _below_ceilings(space: Space, data: Lifetimes) -> Space:
    """Bound each threshold by the first failure: past it the likelihood is 0, and NUTS diverges."""
    law = space.law
    for name in (name for name in law.structure.thresholds if name not in space.fixed):
        if any(r.on_time or r.parameter == name for r in space.predictor.regressions):
            continue
        position, top = space.position_of(name), threshold_limit(law, data, name)
        domain = space.variables[position].domain
        if domain.lower >= top:
            raise ModelError(
                f"the prior on {name} must reach below {top:g}, as a unit failed by then"
            )
        # A threshold that delays no observed failure keeps the support of the user's prior.
        is_limited = name not in space.own_priors or delayed_failures(law, data, name).any()
        if top < domain.upper and is_limited:
            space = space.with_variable(position, Variable(name, replace(domain, upper=top)))
    return space


def _fingerprints(space: Space, own: Mapping[str, Prior]) -> dict[str, Hashable]:
    """Each user's prior as its log-density at three points, to tell whether parts share a prior.

    A symmetric prior on the weight of a two-part mixture favours neither part, and is left out.
    """
    structure, found = space.law.structure, dict[str, Hashable]()
    for variable in (v for v in space.variables if v.name in own and structure.pieces):
        values, domain = variable.value(NUMPY, np.array([-1.0, 0.3, 1.0])), variable.domain
        density = own[variable.name].log_density(NUMPY, values)
        is_symmetric = domain.lower + domain.upper == 1 and np.isclose(density[0], density[2])
        if not (is_symmetric and any(s.weights == (variable.name,) for s in structure.splits)):
            found[variable.name] = tuple(density.tolist())
    return found


def prior_names(space: Space) -> list[str]:
    """Every name that can take a prior."""
    median = [] if space.time is None else [MEDIAN]
    return list(dict.fromkeys([*space.names, *space.free_parameters, *median]))


def resolve_priors(space: Space, data: Lifetimes, choices: PriorChoices) -> Priors:
    """Fill in the defaults. The result's space follows the user's variables and their supports."""
    if isinstance(choices, str) and choices == "flat":
        return Priors(space, {v.name: Uniform(v.domain, Origin.ASKED) for v in space.variables})
    if choices is not None and not isinstance(choices, Mapping):
        raise ModelError(f"priors is 'flat' or a mapping from names to priors, not {choices!r}")
    choices = choices or {}
    space = _with_time_variable(space, data, list(choices))
    for name in choices:
        if name in space.fixed:
            raise ModelError(f"{name} is both fixed and given a prior; keep one")
        if name not in space.names:
            known = prior_names(space)
            raise ModelError(
                f"there is no variable {name!r} to put a prior on.{suggestion(name, known)} "
                f"Choose from {', '.join(known)}"
            )
    by_name: dict[str, Prior] = {}
    for position, variable in enumerate(space.variables):
        choice = choices.get(variable.name)
        if isinstance(choice, tuple | list):
            by_name[variable.name] = _from_range(variable, choice)
        elif choice is not None:
            from pm_lifedist._model.priors.pymc_prior import PyMCPrior

            by_name[variable.name] = prior = PyMCPrior(variable, choice)
            space = space.with_variable(position, prior.variable)
    space = _below_ceilings(replace(space, own_priors=_fingerprints(space, by_name)), data)
    filled = {n: by_name.get(n) or _default(space, data, i) for i, n in enumerate(space.names)}
    return Priors(space, filled).narrowed_for(data)
