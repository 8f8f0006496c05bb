"""The log prior whose power a test of sensitivity changes.

Powers of a lognormal or logit-normal density move its centre. So such a prior is taken as the
normal density of the log or logit, whose powers only widen it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pm_lifedist._model.priors.distributions import NormalOnLink
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._numerics.domains import POSITIVE, Domain
from pm_lifedist._numerics.namespace import NUMPY, Floats

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

_LINKS = {"lognormal": POSITIVE, "logitnormal": Domain(0, 1)}


def _log_jacobian(link: Domain, values: Floats) -> Floats:
    return link.log_jacobian(NUMPY, link.unconstrain(NUMPY, values))


def distribution_term(dist: TensorVariable, values: Floats) -> Floats:
    """What to add to the log-density of a PyMC distribution at each value."""
    from pm_lifedist._pymc.graphs.log_functions import label_of

    link = _LINKS.get(label_of(dist).lower())
    return np.zeros(values.shape) if link is None else _log_jacobian(link, values)


def log_prior_to_scale(priors: Priors, values: Mapping[str, Floats]) -> Floats:
    """At draws of a family's variables."""
    terms = []
    with np.errstate(all="ignore"):
        for name, prior in priors.by_name.items():
            terms.append(prior.log_density(NUMPY, values[name]))
            if isinstance(prior, NormalOnLink):
                terms.append(_log_jacobian(prior.domain, values[name]))
            elif hasattr(prior, "dist"):  # The user's own PyMC distribution.
                terms.append(distribution_term(prior.dist, values[name]))
        return np.sum(np.broadcast_arrays(*terms), axis=0)
