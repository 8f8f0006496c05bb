"""Default priors on data that say little."""

import numpy as np
import pytest

import pm_lifedist as pml
from pm_lifedist._model.model import Model

FEW = {
    "no failures": pml.Lifetimes([1000], [0], count=[20]),
    "One failure": pml.Lifetimes([700, 1000], [1, 0], count=[1, 19]),
    "Two failures": pml.Lifetimes([700, 700]),
}


@pytest.mark.parametrize("words", FEW)
def test_they_sample_cleanly_and_say_whose_answer_it_is(words):
    with pytest.warns(pml.LifedistWarning, match=words) as caught:
        posterior = pml.sample(FEW[words], "Weibull", seed=1)
    assert (len(caught), posterior.divergences, posterior.problems) == (1, 0, [])
    assert words in repr(posterior)
    assert "narrowed" in posterior.priors["shape"]


def test_ties_are_refused_until_the_shape_is_stated():
    with pytest.raises(pml.ModelError, match=r"all 5 timed failures are at 7.*state shape"):
        pml.sample([7.0] * 5, "Weibull")
    posterior = pml.sample([7.0] * 5, "Weibull", fixed={"shape": 2}, seed=1)
    # The scale's square is nearly inverse gamma, whose median is 5 * 49 / 4.67.
    assert posterior.interval().at["scale", "estimate"] == pytest.approx(7.24, rel=0.03)


def test_each_sample_of_a_study_has_its_own_default():
    samples = [pml.Lifetimes([1, 2, 3], np.arange(3) < failures) for failures in (1, 2, 3)]
    priors = Model(pml.Weibull).priors_for(samples[0]).centred_on_each(samples, samples[0])
    np.testing.assert_allclose(priors.by_name["shape"].spread, [0.5, 0.75, 1.5])


def test_the_default_time_scale_widens_with_the_share_of_survivors():
    cages = pml.datasets.load("bearing_cage")
    assert f", {np.log(1703 / 6):.4g})" in pml.fit(cages, "Weibull", "map").priors["scale"]
    assert ", 2)" in pml.fit(cages, "Exponential", "map").priors["scale"]
