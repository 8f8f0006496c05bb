"""Files as other tools lay them out, against Weibull fits from a plain SciPy likelihood."""

import json
from pathlib import Path

import pytest
from reading import message, read

import pm_lifedist as pml

FOLDER = Path(__file__).with_name("field_files")
CASES = json.loads((FOLDER / "expected.json").read_text())
# The files that are refused, and the options in the refusal that read them.
OFFERED = {
    "blank_failure_date.csv": ["as_of="],
    "censored_among_causes.csv": ["cause='Event'"],
    "failures_at_zero.csv": ["zeros_before=1"],
    "stated_columns.csv": ["time='dtime'", "event='death'"],
    "two_times.csv": ["time='stime'"],
    "lettered_bounds.csv": ["lower='L'", "upper='U'", "entry='T'"],
}
ANSWERS = {
    "two_times.csv": {"time": "stime"},
    "lettered_bounds.csv": {"lower": "L", "upper": "U", "entry": "T"},
}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "shape" in case])
def test_file_gives_the_reference_fit(name):
    case = CASES[name]
    data = read((FOLDER / name).read_bytes(), **ANSWERS.get(name, case.get("options", {})))
    found = {kind.replace("-", "_"): units for kind, units in data.tally().items()}
    found |= {"units": data.n_units, "failures": data.n_failures}
    fit = pml.fit(data, "Weibull")
    found |= {**fit.params, "loglik": fit.loglik}
    shared = found.keys() & case.keys()
    assert shared >= {"units", "shape", "scale"}
    assert {k: found[k] for k in shared} == pytest.approx({k: case[k] for k in shared}, rel=2e-5)
    assert not (case.get("quiet") and data.warnings)


@pytest.mark.parametrize("name", OFFERED)
def test_refusal_offers_the_options(name):
    text = message((FOLDER / name).read_bytes())
    assert all(option in text for option in OFFERED[name])


def test_a_repair_log_does_not_pass_quietly():
    (warning,) = read((FOLDER / "repair_log.csv").read_bytes()).warnings
    assert "column 'id' repeats, with 12 different values on 37 rows" in warning
