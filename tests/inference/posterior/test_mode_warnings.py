"""The warnings about a posterior that has several modes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._inference.posterior import mode_jumps
from pm_lifedist._inference.posterior.map_estimate import posterior_modes
from pm_lifedist._inference.posterior.sampling import unvisited_modes
from pm_lifedist._model.model import Model


@pytest.fixture(scope="module")
def two_modes():
    """Two parts for three evenly spaced batches. The middle batch can join either neighbour."""
    batch = 0.2 * stats.norm.ppf((np.arange(10) + 0.5) / 10)
    data = pml.Lifetimes(np.exp(np.r_[batch - 3, batch, batch + 3]))
    model = Model(pml.mixture("LogNormal", "LogNormal"))
    objective, modes = posterior_modes(model.priors_for(data), data)
    # Negating log time swaps the parts, and negates their locations and the weight's log odds.
    mirror = np.diag([-1, -1, 1, -1, 1]) @ np.eye(5)[[0, 3, 4, 1, 2]]
    best, curvature = modes.point[0], modes.hess[0]
    points, hess = np.array([best, mirror @ best]), [curvature, mirror @ curvature @ mirror.T]
    assert np.ptp(objective(points, np.zeros(2, dtype=int))) < 1e-6
    return objective, replace(modes[np.zeros(2, dtype=int)], point=points, hess=np.array(hess))


def draws_at(points):
    return np.repeat(points, 400 // len(points), axis=0)[None]


def test_a_mode_that_no_draw_is_near_is_reported(two_modes):
    objective, modes = two_modes
    [problem] = unvisited_modes(objective.space, modes, draws_at(modes.point[:1]))
    assert problem.startswith("the chains never reached another mode, at ")
    assert not unvisited_modes(objective.space, modes, draws_at(modes.point))


def test_shares_that_are_still_moving_are_reported(two_modes, monkeypatch):
    objective, modes = two_modes

    def jumped():
        start = draws_at(modes.point[:1])
        return mode_jumps.across_modes(objective, modes, start, np.random.default_rng(1))

    settled = jumped()
    assert not settled.problem
    nearest = np.linalg.norm(settled.points[0, :, None] - modes.point, axis=2).argmin(axis=1)
    assert nearest.mean() == pytest.approx(0.5, abs=0.1)  # The modes are mirror images.
    monkeypatch.setattr(mode_jumps, "_MOST_ROUNDS", 1)
    assert "shares of the draws did not settle" in jumped().problem
