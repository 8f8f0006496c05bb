"""Simulating a life test from its observation plan, against laws that are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._model.linear_predictor import LinearPredictor
from pm_lifedist._model.space import Space, make_space
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.simulation.censoring import CensoringLaw
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_in_cells, plan_of
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan

TIMES, REMOVED = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35], [0, 0, 3, 0, 3, 0, 0, 5]
PROGRESSIVE = pml.Lifetimes.from_progressive(TIMES, REMOVED)
STOPPED = pml.Lifetimes([*TIMES, 7.35], [1] * 8 + [0], count=[1] * 8 + [11])


def exponential(data, scale=10.0):
    return ModelDraws(Space(pml.Exponential, {"scale": scale}, (), LinearPredictor()), {}, data)


def simulated(plan, draws, chosen):
    """The source rows, and the lower bounds, events and counts by sample."""
    source, samples = plan.simulate(draws, np.asarray(chosen), np.random.default_rng(1))
    return source, *(
        np.array([getattr(s, name) for s in samples]) for name in ("lower", "event", "count")
    )


@pytest.mark.parametrize(
    ("data", "at_risk"),
    [(PROGRESSIVE, [19, 18, 17, 13, 12, 8, 7, 6]), (STOPPED, range(19, 11, -1))],
)
def test_a_test_that_ends_at_a_failure_has_exponential_spacings(data, at_risk):
    draws = exponential(data)
    _, time, event, count = simulated(plan_of(Cohort.of(draws)), draws, [0] * 1000)
    assert (count.sum(axis=1) == 19).all()
    spacings = np.diff(time[event].reshape(1000, 8), prepend=0) * list(at_risk)
    for column in spacings.T:
        assert stats.kstest(column, stats.expon(scale=10).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes([1, 2, 5, 6], [1, 1, 1, 0]),
        pml.Lifetimes([1, 2, 5, 5, 5], [1, 1, 1, 1, 0]),
        pml.Lifetimes([1, 1, 2, 2, 5, 5], [1, 1, 1, 1, 1, 0]),
        pml.Lifetimes([1, 2, 5, 5], [1, 1, 1, 0], entry=[0, 0, 3, 3]),
        pml.Lifetimes([1, 2, 5, 3, 5], [1, 1, 1, 0, 0]),
    ],
    ids=["ends later", "two at the end", "rounded", "late entry", "one left early"],
)
def test_other_tests_did_not_stop_at_a_failure(data):
    assert plan_of(Cohort.of(exponential(data))).removed is None


def test_some_units_of_a_test_are_not_a_progressive_test():
    assert plan_of(Cohort(exponential(STOPPED), np.array([7, 8]), np.array([1, 5]))).removed is None


def test_a_failure_at_the_end_of_a_test_does_not_prolong_it():
    data = pml.Lifetimes([1, 3, 3, 3], [1, 1, 1, 0])
    uniform = np.random.default_rng(1).random((200, 4))
    assert (CensoringLaw.of(data, np.zeros(4, dtype=int)).draw(uniform) == 3).all()


def test_each_stratum_is_censored_as_it_was_and_then_as_all_were():
    data = pml.Lifetimes([1, 4, 1, 9, 1, 5], [1, 0, 1, 0, 1, 1])
    law = CensoringLaw.of(data, np.array([0, 0, 1, 1, 2, 2]))
    assert (law.draw(np.random.default_rng(1).random((200, 6))) == [4, 4, 9, 9, 9, 9]).all()


@pytest.mark.parametrize("way", ["single units", "groups", "few timed", "cells"])
def test_every_way_of_counting_gives_each_row_the_law_of_its_draw(way):
    data = pml.Lifetimes([6, 9], [0, 0], [0, 4], [60, 40], covariates={"x": [-1.0, 1.5]})
    space = make_space(pml.Exponential, data, formula="x")
    values = dict(zip(space.names, np.array([[[5.0], [20.0]], [[0.5], [0.0]]]), strict=True))
    draws = ModelDraws(space, values, data)
    cohort = Cohort.of(draws)
    plan = {
        "single units": plan_of(cohort.expanded()),
        "groups": plan_of(cohort),
        "few timed": replace(plan_of(cohort), most_timed=20),
        "cells": plan_in_cells(cohort, np.arange(1.0, 10)),
    }[way]
    source, time, event, count = simulated(plan, draws, [0, 1] * 600)
    for draw, scales in enumerate([5 * np.exp([-0.5, 0.75]), [20, 20]]):
        for row, scale in enumerate(scales):
            own = (count * (source == row))[draw::2]
            np.testing.assert_allclose(own.sum(axis=1), data.count[row])
            for age in (5, data.lower[row]):
                share = (own * (event & (time <= age))[draw::2]).sum() / own.sum()
                expected = stats.expon(data.entry[row], scale).cdf(age)
                assert share == pytest.approx(expected, abs=0.012)


def test_a_study_draws_each_sample_from_its_own_stream():
    options = {"replicates": 3, "seed": 5, "censoring": pml.Exponential.freeze(scale=4)}
    study = pml.simulate("Exponential", {"scale": 2}, [12], **options)
    for replicate, found in enumerate(study.estimates["scale"]):
        uniform = np.random.default_rng([5, 0, 12, replicate]).random((2, 12))
        life, limit = stats.expon.ppf(uniform, scale=[[2], [4]])
        assert found == pytest.approx(np.minimum(life, limit).sum() / (life <= limit).sum())


@pytest.mark.parametrize(
    "job",
    [
        lambda fit: fit.bootstrap(5, seed=1),
        lambda fit: fit.goodness_of_fit(5, seed=1),
        lambda fit: fit.mean_life(method="calibrated", seed=1),
        lambda fit: pml.prior_check(fit.data, "Exponential", seed=1),
        lambda fit: pml.simulate("Exponential", fit.params, replicates=2, removed=REMOVED, seed=1),
    ],
    ids=["bootstrap", "goodness of fit", "calibrated bounds", "check", "study"],
)
def test_every_job_simulates_from_the_same_plan(job, monkeypatch):
    plans, simulate = [], ObservationPlan.simulate

    def recorded(plan, *arguments):
        plans.append(plan)
        return simulate(plan, *arguments)

    monkeypatch.setattr(ObservationPlan, "simulate", recorded)
    job(pml.fit(PROGRESSIVE, "Exponential"))
    assert {tuple(plan.removed) for plan in plans} == {tuple(REMOVED)}
