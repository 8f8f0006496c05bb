"""A model is sampled whatever its coords are."""

import nutpie
import pandas as pd
import pymc as pm
import pytest

from pm_lifedist._numerics.nuts.interruptible import sample_compiled


def test_labels_that_nutpie_refuses_stay_with_their_draws():
    months, cells = pd.period_range("2024-01", periods=2, freq="M"), [("a", 1), ("b", 2)]
    with pm.Model(coords={"month": months, "cell": cells}) as model:
        pm.Normal("x", [[0, 10], [20, 30]], dims=("month", "cell"))
    compiled = nutpie.compile_pymc_model(model)
    trace = sample_compiled(compiled, chains=1, draws=100, seed=1, progress_bar=False)
    means = trace["posterior"]["x"].mean(["chain", "draw"])
    assert list(means.indexes["cell"]) == cells
    assert means.sel(month=months[1]).to_numpy() == pytest.approx([20, 30], abs=0.5)
