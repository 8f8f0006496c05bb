"""The sampler's options are checked before anything is compiled."""

import numpy as np
import pytest

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._numerics.nuts.settings import Settings


@pytest.mark.parametrize(("name", "least"), [("draws", 10), ("tune", 20), ("chains", 1)])
def test_a_count_must_be_whole_and_large_enough(name, least):
    assert getattr(Settings(**{name: np.int64(least)}), name) == least
    for value in (least - 1, least + 0.5, "100"):
        with pytest.raises(LifedistError, match=f"{name} must be a whole number, {least} or more"):
            Settings(**{name: value})


@pytest.mark.parametrize("value", [0, 1, -0.5, 90, np.nan])
def test_target_accept_must_be_a_probability(value):
    with pytest.raises(LifedistError, match="target_accept must lie between 0 and 1"):
        Settings(target_accept=value)


def test_by_default_the_diagnostics_choose_draws_and_target_accept():
    assert Settings() == Settings(draws=None, tune=500, chains=4, target_accept=None)
