"""Newton descent, on functions whose minima are known."""

import numpy as np
import pytest
from known_problems import Formula, Rosenbrock, from_starts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from pm_lifedist._numerics.jet import JETS
from pm_lifedist._numerics.optimize.newton import descend


def double_well(sample, a, b):
    """Its minima are at (0, 1) and (0, -1), with a saddle at the origin."""
    return a * a + (b * b - 1) ** 2


@pytest.mark.parametrize("start", [(-1.2, 1), (5, -5), (-1.2, 1, 0.5), (0, 0, 0, 0, 0)])
def test_rosenbrocks_valley_is_followed_to_its_minimum(start):
    run, ones = from_starts(Rosenbrock(len(start)), start), np.ones(len(start))
    assert run.regular[0]
    assert run.finished[0]
    assert_allclose(run.point[0], ones, atol=1e-9)
    assert_allclose(run.hess[0], optimize.rosen_hess(ones), rtol=1e-4)


def test_a_far_narrower_valley_is_followed_within_the_usual_steps():
    """Without second-order corrections this takes hundreds of steps."""
    run = from_starts(Formula(lambda _, a, b: (a - 1) ** 2 + 1e6 * (b - a * a) ** 2, 2), (-1.2, 1))
    assert_allclose(run.point[0], [1, 1], atol=1e-7)


def test_a_run_that_is_cut_short_is_neither_finished_nor_regular():
    run = from_starts(Rosenbrock(2), (-1.2, 1), iterations=3)
    assert not run.finished[0]
    assert not run.regular[0]
    assert run.value[0] == optimize.rosen(run.point[0]) < optimize.rosen([-1.2, 1])


def test_a_quadratic_takes_one_step():
    problem = Formula(lambda _, a, b: (a - 0.3) ** 2 + 5 * (a + b) ** 2, 2)
    assert_allclose(from_starts(problem, (0, 0)).point, [[0.3, -0.3]])
    assert len(problem.evaluated) == 2


def test_steps_start_at_the_radius_and_double_up_to_a_limit():
    problem = Formula(lambda _, a: (a - 25) ** 2, 1)
    from_starts(problem, [0], radius=0.5)
    assert_allclose(np.diff(np.ravel(problem.evaluated)), [0.5, 1, 2, 4, 8, 8, 1.5])


def test_a_step_that_overshoots_is_not_kept():
    """Newton's own iteration goes from a to -a^3 here."""
    problem = Formula(lambda _, a: JETS.sqrt(1 + a * a), 1)
    assert from_starts(problem, [2], radius=8, iterations=1).point[0, 0] == 2
    assert from_starts(problem, [2], radius=8).point[0, 0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_a_start_beside_a_saddle_goes_down_its_own_side(side):
    run = from_starts(Formula(double_well, 2), (0.5, side * 1e-6))
    assert run.regular[0]
    assert_allclose(run.point[0], [0, side], atol=1e-9)


@pytest.mark.parametrize("start", [(0, 0), (0.5, 0), (0, 1e-17)])
def test_a_descent_does_not_stop_at_a_saddle(start):
    run = from_starts(Formula(double_well, 2), start)
    assert run.regular[0]
    assert_allclose(np.abs(run.point[0]), [0, 1], atol=1e-9)


def test_a_saddle_is_not_regular():
    assert not from_starts(Formula(double_well, 2), (0, 0), iterations=0).regular[0]


def test_a_minimum_is_regular_however_unequal_its_curvatures():
    run = from_starts(Formula(lambda _, a, b: 1e14 * a * a + 1e-3 * (b - 2) ** 2, 2), (1, 1))
    assert run.regular[0]
    assert_allclose(run.point[0], [0, 2], atol=1e-9)


def test_samples_do_not_affect_each_other():
    """Each has Rosenbrock's valley with its minimum at (m, m^2), and at a height of its own."""
    m, height = np.array([1.0, -2.0, 0.5, 3.0]), np.array([0, 1e4, -1e4, 50])
    problem = Formula(lambda s, a, b: (a - m[s]) ** 2 + 100 * (b - a * a) ** 2 + height[s], 2, 4)
    starts, sample = np.tile([-1.2, 1], (4, 1)), np.array([2, 0, 3, 1])
    together = descend(problem, starts, sample)
    assert together.regular.all()
    assert_allclose(together.point, np.c_[m, m * m][sample], atol=1e-8)
    for i in range(4):
        assert_array_equal(descend(problem, starts[[i]], sample[[i]]).point, together.point[[i]])


def well_and_plateau(sample, a, *unused):
    """From a = 8 a run creeps out along a plateau, 10 above the minimum at 0."""
    return 10 - 11 * JETS.exp(-a * a) + 1 / (1 + a * a)


def test_a_run_far_behind_its_samples_best_is_dropped():
    problem = Formula(well_and_plateau, 1, reach=200.0)
    alone, with_rival = from_starts(problem, [8]), from_starts(problem, [8], [0.1])
    assert alone.finished[0]
    assert not with_rival.finished[0]
    assert with_rival.point[0, 0] < alone.point[0, 0] / 2


def test_no_pinned_run_is_dropped():
    problem, pinned = Formula(well_and_plateau, 2, reach=200.0), np.array([[False, True]] * 2)
    assert from_starts(problem, (8, 0), (0.1, 1), pinned=pinned).finished.all()


def test_a_step_into_nan_is_shortened():
    problem = Formula(lambda _, a: a - 0.01 * JETS.log(a), 1)
    run = from_starts(problem, [0.5])
    assert np.min(problem.evaluated) < 0
    assert run.regular[0]
    assert run.point[0, 0] == pytest.approx(0.01)


def test_a_start_in_nan_fails_alone():
    runs = from_starts(Formula(lambda _, a: a - JETS.log(a), 1), [-1], [3])
    assert_allclose(runs.value, [np.inf, 1])
    assert runs.regular.tolist() == [False, True]


def test_no_point_is_tried_out_of_reach():
    problem = Formula(lambda _, a, b: (a - 5) ** 2 + (b - a / 2) ** 2, 2, reach=2.0)
    run = from_starts(problem, (-9, 0))
    assert np.abs(problem.evaluated).max() == 2
    assert run.finished[0]
    assert not run.regular[0]
    assert_allclose(run.point[0], [2, 1])


def test_pinned_coordinates_stay_and_the_rest_are_minimised():
    pinned = np.array([[True, False], [False, True]])
    runs = from_starts(Rosenbrock(2), (-2, 0), (1, 4), pinned=pinned)
    free = optimize.brentq(lambda a: optimize.rosen_der(np.array([a, 4]))[0], 1, 3)
    assert runs.regular.all()
    assert_allclose(runs.point, [[-2, 4], [free, 4]])


def test_the_best_runs_are_listed_by_sample_and_then_by_value():
    tilt = np.array([0.3, -0.3])
    problem = Formula(lambda s, a, b: double_well(s, a, b) + tilt[s] * b, 2, 2)
    runs = descend(problem, np.array([[0, 1.0], [0, -1]] * 2), np.array([1, 1, 0, 0]))
    assert runs.best().sample.tolist() == [0, 1]
    assert np.sign(runs.best().point[:, 1]).tolist() == [-1, 1]
    assert np.sign(runs.best(2).point[:, 1]).tolist() == [-1, 1, 1, -1]


@pytest.mark.parametrize(("lead", "winner_is_regular"), [(1e-10, True), (1e-6, False)])
def test_a_regular_minimum_wins_only_a_near_tie(lead, winner_is_regular):
    regular = from_starts(Rosenbrock(2), (1, 1))
    other = from_starts(Rosenbrock(2), (0, 0), iterations=0)
    other.value = regular.value - lead
    assert (other + regular).best().regular[0] == winner_is_regular
