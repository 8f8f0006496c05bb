"""A batch of samples, as in a bootstrap or a study, is judged as each would be alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import dataset, quiet_fit

import pm_lifedist as pml
from pm_lifedist._data.lifetimes import with_counts
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._model.space import make_space


def statuses(family, samples, formula=None):
    space = make_space(pml.family(family), samples[0], formula=formula)
    together = estimate_each(space, "mle", samples)[1].tolist()
    assert together == [quiet_fit(data, family, formula=formula).status for data in samples]
    return together


def test_a_lone_failure_lets_a_cure_law_spike():
    # The survivors count as cured, so nothing stops the density at the failure from growing.
    times = [0.1, 0.2, 0.25, 0.3, 1, 1, 1]
    lone, several = (
        pml.Lifetimes(times, [0, 0, 0, 1, 0, 0, 0]),
        pml.Lifetimes(times, [1] * 4 + [0] * 3),
    )
    assert statuses("with_cure(Weibull)", [several, lone]) == ["converged", "boundary"]


@pytest.mark.parametrize("formula", ["C(lot)", {"shape": "C(lot)"}], ids=["scale", "shape"])
def test_a_resample_that_loses_a_lots_only_failure(formula):
    lots = pd.DataFrame({"lot": [*"aaaaa", *"bbb"]})
    data = pml.Lifetimes([3, 4, 5, 6, 8, 2, 7, 4.5], [1] * 5 + [0, 0, 1], covariates=lots)
    without = with_counts(data, np.array([1] * 7 + [0]))
    assert statuses("Weibull", [data, without], formula) == ["converged", "boundary"]


def test_a_better_limit_beyond_a_regular_optimum():
    data = dataset("chemotherapy_45")
    assert "only a local optimum" in quiet_fit(data, "TIIEHL-TL-WL").message
    assert statuses("TIIEHL-TL-WL", [data, data]) == ["boundary"] * 2


def test_small_samples_whose_best_optimum_lies_far_out():
    samples = [pml.Lifetimes(t) for t in np.random.default_rng(0).weibull(2, (24, 12))]
    assert set(statuses("exponentiated(Weibull)", samples)) == {"converged", "boundary"}
