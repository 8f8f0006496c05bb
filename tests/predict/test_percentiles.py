"""The same draws give the same bounds, whichever way they are summarised."""

import numpy as np
import pytest

from pm_lifedist._predict.quantities import percentiles


@pytest.mark.parametrize(("level", "outside"), [(0.95, 100), (0.9, 200), (0.8, 400), (0.5, 1000)])
def test_each_tail_has_its_share_of_draws_with_weights_or_without(level, outside):
    draws = np.random.default_rng(1).permutation(np.arange(1.0, 4001))[:, None]
    for weights in (None, np.full(4000, 1 / 4000), np.full(4000, 0.3)):
        assert percentiles(draws, level, weights).tolist() == [[2000, outside + 1, 4000 - outside]]
