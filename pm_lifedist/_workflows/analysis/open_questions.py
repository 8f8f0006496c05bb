"""What the data and the user's own priors leave for the default priors to decide."""

import contextlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._inference.posterior.map_estimate import map_estimate
from pm_lifedist._inference.search.degeneracy import Separation, separations
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.distributions import NormalOnLink, Origin, Prior, Uniform
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.sparse_data import could_be_equal, shapes_of
from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._numerics.optimize.status import CONVERGED

# A standard error of a log shape, or of a standardised slope, from which nothing is known of it.
_VAGUE = 10.0
_DRAWS = 100


def open_coefficients(model: Model, data: Lifetimes) -> list[Separation]:
    own = set(model.priors or ())
    return [x for x in separations(model.space(data), data) if not own.issuperset(x.terms)]


def _rounded(prior: Prior, domain: Domain) -> Prior:
    """A prior of like extent with a clear mode, which a uniform or a half-normal one lacks."""
    if not prior.is_proper:
        return prior
    draws = domain.unconstrain(NUMPY, prior.draw(_DRAWS, np.random.default_rng(0)))
    lower, upper = np.quantile(draws, [0.25, 0.75])
    return NormalOnLink(domain, (lower + upper) / 2, (upper - lower) / 2, Origin.ASKED)


def _is_determined(model: Model, data: Lifetimes, set_aside: Collection[str]) -> bool:
    """Whether there is a clear mode once the default priors are flat, but for those `set_aside`."""
    priors = model.priors_for(data)
    space, known = priors.space.plain, (*priors.own, *set_aside)
    by_name = {
        v.name: _rounded(priors.by_name[v.name], v.domain)
        if v.name in known
        else Uniform(v.domain, Origin.ASKED)
        for v in space.variables
    }
    found = map_estimate(Priors(space, by_name), data)
    if found.status != CONVERGED or found.covariance is None:
        return False
    return bool((np.delete(np.diag(found.covariance), list(found.space.times)) < _VAGUE**2).all())


def left_open(model: Model, data: Lifetimes, at: pd.DataFrame | None) -> str:
    """Why the default priors decide the answers at these rows of covariates, or nothing."""
    space, apart = model.space(data), open_coefficients(model, data)
    for separation in apart:
        if separation.reaches(at):
            return separation.description
    # Known slopes turn one age into several.
    is_one_age = could_be_equal(data) and not any(r.held for r in space.predictor.regressions)
    if is_one_age and not set(model.priors or ()).issuperset(shapes_of(space)):
        return "these data say nothing of the law's shape"
    terms = [term for separation in apart for term in separation.terms]
    if _is_determined(model, data, terms):
        return ""
    # Another law may only be nearing one of its limits, on data that are ample for Weibull.
    if model.family.label != Weibull.label:
        with contextlib.suppress(LifedistError):  # A formula may name a parameter that it lacks.
            if _is_determined(replace(model.with_family(Weibull), priors=None), data, terms):
                return ""
    stated = ", even with your priors" * bool(model.priors)
    return f"{model.family.label}'s likelihood has no regular maximum{stated}"
