"""The probability that a strength exceeds an independent stress."""

import numpy as np

from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of, numeric
from pm_lifedist._laws import integrals
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._numerics.namespace import NUMPY, Floats


@numeric
def probability_of_holding(stress: FrozenLaw, strength: FrozenLaw) -> Floats:
    load, held = bound_law_of(stress), bound_law_of(strength)

    def log_survives(law: BoundLaw, z: Floats, *values: Floats) -> Floats:
        other = held.with_values(dict(zip(held.values, values, strict=True)))
        last = -1e-300 if held.law.is_bounded else 1e300
        own_time = np.minimum(law.log_quantile(z) - other.log_limit, last)
        return held.law.at(NUMPY, other.values, own_time, density=False).log_sf

    # Stop where the strength's support ends or the stress turns infinite: there is a kink.
    end = np.minimum(load.log_odds(np.asarray(held.upper)), load.at_infinity().log_odds)
    arguments = held.values.values()
    # Split at the strength's median too, where a narrow law makes a step.
    middle = np.clip(load.log_odds(np.exp(held.log_median())), -700, np.minimum(end, 700))
    total = sum(
        np.exp(integrals.expectation(load, log_survives, *arguments, lower=low, upper=high))
        for low, high in ((-np.inf, middle), (middle, end))
    )
    if held.law.is_bounded:
        total = total + strength.sf(np.inf) * (stress.sf(held.upper) - stress.sf(np.inf))
    return np.minimum(total, 1.0)
