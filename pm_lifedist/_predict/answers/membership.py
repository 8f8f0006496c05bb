"""The probability that each unit belongs to each component of a mixture."""

import numpy as np
from scipy.special import softmax

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import Observations, kinds_in, log_likelihood
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._predict.draws import LawDraws


def memberships(draws: LawDraws) -> Floats:
    """By row of the data and component, averaged over the draws."""
    blocks = []
    for rows in draws.blocks(np.arange(len(draws.data))):
        # A window of observation scales every component's part alike, and so drops out.
        seen = Observations.of(draws.data, rows)
        kinds = {kind for kind in kinds_in(seen) if kind.sign > 0}
        with np.errstate(all="ignore"):
            whole = draws.on_rows(rows)
            law, log_weights = whole.law, whole.law.log_weights(NUMPY, whole.values)
            joint = []
            for name, log_weight in zip(law.structure.components, log_weights, strict=True):
                own = BoundLaw(NUMPY, law.keeping([name]), whole.values)
                log_joint = log_weight + log_likelihood(own, seen, kinds)
                joint.append(np.broadcast_to(log_joint, (len(draws), len(rows))))
            blocks.append(softmax(joint, axis=0).mean(axis=1).T)
    return np.vstack(blocks)
