"""A fit for each group, against SciPy and against fitting each alone."""

from concurrent import futures

import numpy as np
import pandas as pd
import pytest
from helpers import quiet_fit
from scipy import stats

import pm_lifedist as pml


@pytest.fixture(scope="module")
def fleet():
    rng = np.random.default_rng(1)
    part = rng.permutation(np.repeat(np.arange(12), rng.integers(15, 120, 12)))
    lives, limits = 10.0 ** (part % 4) * rng.weibull(1 + part / 4), 10.0 ** (part % 4) * 1.1
    limits[part == 5] = 1e-3
    table = pd.DataFrame({"part": [f"P{k:02}" for k in part]})
    return pml.Lifetimes(np.minimum(lives, limits), lives <= limits, covariates=table)


def test_each_group_gets_its_own_fit(fleet):
    table = pml.fit_groups(fleet, "Weibull", group="part")
    assert list(table.index) == [f"P{k:02}" for k in range(12)]
    for part, row in table.drop("P05").iterrows():
        own = fleet[(fleet.covariates["part"] == part).to_numpy()]
        sample = stats.CensoredData.right_censored(own.time, ~own.event)
        shape, _, scale = stats.weibull_min.fit(sample, floc=0, scale=own.time.mean())
        assert (row["shape"], row["scale"]) == pytest.approx((shape, scale), rel=2e-3)
        assert (row["units"], row["failures"]) == (own.n_units, own.n_failures)
        alone = quiet_fit(own, "Weibull").b_life(10, method="profile").iloc[0]
        assert list(row[["b10", "b10_lower", "b10_upper"]]) == pytest.approx(list(alone), rel=1e-5)
    assert table.loc["P05", "status"] == "boundary"
    assert "no failures" in table.loc["P05", "message"]
    assert np.isnan(table.loc["P05", "scale"])
    with futures.ThreadPoolExecutor(2) as executor:
        assert pml.fit_groups(fleet, "Weibull", "part", executor).equals(table)


def test_a_group_that_cannot_be_fitted_is_a_row_that_says_why():
    table = pml.fit_groups(
        pml.Lifetimes([0.2, 0.5, 0.4, 7, 0.3]), "LTI", ["a", "a", "b", "b", None]
    )
    assert list(table["status"]) == ["converged", "failed", "converged"]
    assert table.loc["a", "alpha"] == pytest.approx(-2 / np.log(0.1))
    assert "outside the support" in table.loc["b", "message"]
    with pytest.raises(pml.ModelError, match="no covariate 'lot'"):
        pml.fit_groups([1, 2], "Weibull", "lot")
