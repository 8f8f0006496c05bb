"""Starting points that suit the data."""

import numpy as np

from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._numerics.namespace import NUMPY, Floats, Indices
from pm_lifedist._numerics.optimize.scatter import scattered


def starts(objective: Objective, samples: Indices, count: int, spread: float) -> Floats:
    """Shapes spread about their usual values, each with the time scale that suits the sample.

    A law with parts or a threshold gets none, as they could lead to a spike or switch its labels.
    """
    space = objective.space
    if space.law.structure.pieces:
        return np.zeros((len(samples), 0, space.size))
    points = np.zeros((len(samples), count, space.size))
    if space.n_scalars:
        points[..., : space.n_scalars] = spread * scattered(space.n_scalars, count)
    if not space.times:
        return points
    with np.errstate(all="ignore"):
        shapes = {**space.fixed, **space.values_at(points[0])}
        law = bind_at_unit_scale(NUMPY, space.law, shapes)
        log_time, log_odds = objective.levels[samples].T[:, :, None]
        law = law.stretched(log_time - law.log_quantile(law.among_failing(log_odds)))
        for position, value in space.time_values(law).items():
            placed = space.variables[position].coordinate(value)
            points[..., position] = np.where(np.isfinite(placed), placed, points[..., position])
    return points
