"""What several test modules share."""

import functools
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytensor.compile.mode import Mode
from scipy import special

import pm_lifedist as pml

REFERENCE, SAVED = (Path(__file__).with_name(name) for name in ("reference", "saved"))
BUILT_IN = pml.families()
QUICK = Mode(linker="py", optimizer="fast_compile")


@functools.cache
def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def life_test(feature):
    """The first case of a kind among the life tests with reference answers."""
    return next(case for case in reference("life-tests/cases") if case["feature"] == feature)


def ordinary_params(family, rng, spread=0.5):
    """Random parameters, drawn from their declarations alone."""
    draw = {
        "positive": lambda: float(np.exp(rng.normal(0.2, spread))),
        "nonnegative": lambda: rng.uniform(0.1, 0.5),
        "real": lambda: float(rng.normal(0, spread)),
        "unit": lambda: rng.uniform(0.05, 0.95),
        "share": lambda: rng.uniform(0.05, 0.5),
        "signed": lambda: rng.uniform(-0.95, 0.95),
        "integer": lambda: int(rng.integers(2, 6)),
    }
    return {p.name: draw[p.domain]() for p in family.parameters}


def assert_matches_reference(row, logpdf, logcdf, logsf):
    np.testing.assert_allclose(logpdf, row["logpdf"], rtol=1e-10, atol=1e-10)
    np.testing.assert_allclose(logcdf, row["logcdf"], rtol=1e-10, atol=1e-300)
    np.testing.assert_allclose(logsf, row["logsf"], rtol=1e-10, atol=1e-300)


def dataset(name):
    if name != "milk_107":
        return pml.datasets.load(name)
    if "PM_LIFEDIST_MILK" not in os.environ:
        pytest.skip("the milk data are not bundled; set PM_LIFEDIST_MILK to their file")
    return pml.read_lifetimes(os.environ["PM_LIFEDIST_MILK"])


def quiet_fit(*args, **kwargs):
    """Fit, and check that it warns once if it has not converged and otherwise not at all."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = pml.fit(*args, **kwargs)
    assert [w.category for w in caught] == [pml.FitWarning] * (fit.status != "converged")
    return fit


def survreg():
    return pd.read_csv(REFERENCE / "survreg.csv")


def censor(lives, limit):
    return pml.Lifetimes(np.minimum(lives, limit), lives <= limit)


def tail_areas(profiles, values):
    """The confidence that a single fit's one result is below each value."""
    zeros = np.zeros(len(values), dtype=int)
    roots = profiles.positions_of(values, zeros)
    on = np.isfinite(roots)
    roots[on] = profiles.at(zeros[on], zeros[on], roots[on]).height
    return special.ndtr(roots)
