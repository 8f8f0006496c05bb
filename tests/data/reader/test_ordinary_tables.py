"""A regression table's columns stay covariates, with no refusal and no warning."""

import numpy as np
import pandas as pd
import pytest
from reading import read

ROWS = 24
RNG = np.random.default_rng(3)
TIME = np.ceil(400 * RNG.weibull(1.6, ROWS)) + 10
EVENT = (RNG.random(ROWS) < 0.7).astype(int)


def levels(*values):
    return np.resize(np.array(values, dtype=object), ROWS)


COVARIATES = {
    "Temp C": levels(40, 60, 85),
    "age at enrollment": RNG.integers(3, 9, ROWS),
    "weight": RNG.integers(50, 110, ROWS),
    "Frequency (Hz)": levels(10, 20, 50),
    "Number of cylinders": levels(4, 6, 8),
    "number of layers": levels(1, 2, 3),
    "prior failures": levels(0, 1, 4, 0, 2),
    "n_repairs": RNG.poisson(2, ROWS),
    "Cracks": RNG.poisson(2, ROWS),
    "starts": TIME // 7,
    "Cell count": RNG.integers(100, 900, ROWS),
    "Number": RNG.permutation(ROWS) + 1,
    "Part number": levels(1, 2, 7),
    "L": RNG.uniform(1, 4, ROWS).round(2),
    "repair time": RNG.uniform(1, 9, ROWS).round(1),
    "Failure load": RNG.uniform(10, 90, ROWS).round(1),
    "Humidity": levels(30, 45, None, 80),
    "Coating": levels("None", "Zinc", "Nickel"),
    "treatment": levels("active", "placebo"),
    "side": levels("Left", "Right"),
    "Type": levels("L", "R"),
    "Crack location": levels("left", "right"),
    "Mode": levels("auto", "manual"),
    "Rating": levels("good", "fair", "poor"),
    "Age group": levels("<40", "40-65", "65+"),
    "Implant": levels("Total", "Partial", "Partial"),
    "Inspector": [*levels("Ann", "Bob")[1:], "Max"],
    "Calibration date": levels("2024-01-31", None, "2024-03-15"),
    "Min": levels(5, 2, 9),
    "Year": levels(2003, 2011, 2019),
    "Month": levels(3, 11, 7),
    "Oven": levels("60C", "80C"),
    "type": levels(0, 1, 2, 3),
    "notes": levels(None, None, "rework"),
}
LIVES = {
    "complete": {"Hours": TIME},
    "censored": {"time": TIME, "event": EVENT},
    "bounds": {"lower": TIME, "upper": np.where(EVENT, TIME + 5, np.inf)},
}


@pytest.mark.parametrize("name", COVARIATES)
def test_covariate_is_left_alone(name):
    for kind, lives in LIVES.items():
        if (kind, name) == ("complete", "repair time"):
            lives = {"time": TIME}
        data = read(pd.DataFrame({name: COVARIATES[name], **lives}).to_csv(index=False))
        assert (list(data.covariates), data.warnings) == ([name], ()), kind
        assert data.lower.tolist() == TIME.tolist()
        assert data.n_units == ROWS
        assert data.n_failures == (ROWS if kind == "complete" else EVENT.sum())


def test_a_time_that_is_always_earlier_is_doubted_but_kept():
    frame = pd.DataFrame({"time": TIME, "event": EVENT, "relapse": TIME - 5})
    data = read(frame)
    assert list(data.covariates) == ["relapse"]
    assert "entry='relapse'" in data.warnings[0]
    assert data[:3].warnings == data.warnings
    assert read(frame, entry="none").warnings == ()
