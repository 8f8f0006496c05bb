"""Reading the user's priors, as ranges or PyMC distributions, and filling in the defaults."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.priors import distributions
from pm_lifedist._model.priors.defaults import with_defaults
from pm_lifedist._model.priors.distributions import NormalOnLink, Origin, Prior, Uniform
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.space import MEDIAN, Space, typical_log_life
from pm_lifedist._model.thresholds import delayed_failures, threshold_limit
from pm_lifedist._numerics.domains import POSITIVE
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._numerics.optimize.problem import Variable

PriorChoices = Mapping[str, Any] | Literal["flat"] | None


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
    return Priors(*with_defaults(space, data, by_name), own=tuple(by_name))
