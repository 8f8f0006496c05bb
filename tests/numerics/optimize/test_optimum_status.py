"""The status of a descent, on functions whose shape is known."""

import numpy as np
import pytest
from known_problems import Formula, from_starts

from pm_lifedist._numerics.jet import JETS
from pm_lifedist._numerics.optimize import status
from pm_lifedist._numerics.optimize.newton import descend

exp = JETS.exp
IMPROVING = "the objective keeps improving as "
FLAT = "the objective is flat along a ridge, so the data do not identify "
CASES = {
    "bowl": (lambda a, b, c: a * a + b * b + c * c, "converged", "an interior optimum"),
    "far bowl": (lambda a, b, c: (a - 20) ** 2 + b * b + c * c, "converged", "an interior optimum"),
    "upper limit": (lambda a, b, c: exp(-a) + b * b + c * c, "boundary", IMPROVING + "a -> inf"),
    "lower limit": (lambda a, b, c: a * a + exp(b) + c * c, "boundary", IMPROVING + "b -> 0"),
    "near limit": (lambda a, b, c: exp(4 * a) + b * b + c * c, "boundary", IMPROVING + "a -> 0"),
    "joint limit": (
        lambda a, b, c: exp(-a) + b * b + (c + a / 10) ** 2,
        "boundary",
        IMPROVING + "a -> inf, c -> 0",
    ),
    "unbounded": (lambda a, b, c: a + b * b + c * c, "boundary", IMPROVING + "a -> 0"),
    "ridge": (lambda a, b, c: (a + c - 1) ** 2 + b * b, "ridge", FLAT + "a, c"),
    "unused variable": (lambda a, b, c: a * a + c * c, "ridge", FLAT + "b"),
    "two ridges": (lambda a, b, c: (a - b) ** 2, "ridge", FLAT + "a, b, c"),
    "nan": (
        lambda a, b, c: JETS.log(-1 - a * a),
        "failed",
        "the objective could not be computed at any start",
    ),
}
START = (0.5, -0.3, 0.2)


def solved(case):
    problem = Formula(lambda _, *point: CASES[case][0](*point), 3)
    return problem, from_starts(problem, START)


@pytest.mark.parametrize("case", CASES)
def test_the_status_and_the_variables_to_blame(case):
    assert status.explain(*solved(case)) == CASES[case][1:]


def test_each_sample_of_a_batch_has_its_own_status():
    curvature, tail = np.array([1, 0, 0, np.nan]), np.array([0, 1, 0, 0])
    problem = Formula(lambda s, a, b: a * a + curvature[s] * b * b + tail[s] * exp(b), 2, 4)
    runs = descend(problem, np.ones((4, 2)), np.arange(4))
    assert status.statuses(problem, runs).tolist() == ["converged", "boundary", "ridge", "failed"]


@pytest.mark.parametrize("case", ["bowl", "upper limit", "unbounded", "ridge"])
def test_only_an_unbounded_objective_is_plunging(case):
    assert status.is_unbounded(*solved(case)) == (case == "unbounded")


@pytest.mark.parametrize("case", ["lower limit", "joint limit", "unbounded", "unused variable"])
def test_only_a_finite_limit_in_one_variable_is_at_one_edge(case):
    assert status.at_one_edge(*solved(case))[0] == (case == "lower limit")
