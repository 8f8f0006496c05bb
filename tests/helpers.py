"""What several test modules share."""

import functools
import json
from pathlib import Path

import numpy as np

import pm_lifedist as pml

BUILT_IN = pml.families()


@functools.cache
def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def ordinary_params(family, rng, spread=0.5):
    """Random parameters, drawn from their declarations alone."""
    draw = {
        "positive": lambda: float(np.exp(rng.normal(0.2, spread))),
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
