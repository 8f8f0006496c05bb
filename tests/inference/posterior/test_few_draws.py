"""Too few draws give flagged answers, not a traceback."""

import numpy as np
import pytest

import pm_lifedist as pml


def test_twenty_draws_are_flagged():
    with pytest.warns(pml.SamplingWarning):
        both = pml.compare([1.0, 2.0, 4.0, 7.0], "Exponential", draws=10, chains=2, seed=1)
    assert "Do not trust" in repr(both)
    assert "Nothing in the table is sensitive" not in repr(both)
    assert both.loo().n_unreliable == 4
    # Unsmoothed importance sampling is the harmonic mean of the likelihood.
    scale = both.posterior.idata["posterior"]["scale"].to_numpy().reshape(-1, 1)
    inverse_likelihood = scale * np.exp([1.0, 2.0, 4.0, 7.0] / scale)
    np.testing.assert_allclose(both.loo().pointwise, -np.log(inverse_likelihood.mean(axis=0)))
