"""The example scripts run, and print what they should."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_censored_model(run):
    # R's survreg gives shape 1.058 and scale 26,297, so 24.7% fail by 8,000 hours.
    assert run("censored_model")["middle"] == pytest.approx(0.247, abs=0.02)


def test_hierarchical_lots(run):
    found = run("hierarchical_lots")
    truth = found["family"].freeze(delta=0.7, gamma=found["true_rates"]).b_life(10)
    assert ((found["table"]["lower"] < truth) & (truth < found["table"]["upper"])).sum() >= 5


def test_map_against_mle(run):
    _, mle, mode, _ = np.array(run("map_against_mle")["rows"]).T
    assert (np.diff(np.abs(mode - mle)) < 0).all()


def test_predictive_checks(run, capsys):
    run("predictive_checks")
    assert re.search(r"(?s)Weibull.*look like.*Exponential.*fails to", capsys.readouterr().out)
    assert Path("output/predictive_checks.png").exists()


def test_accelerated_test(run):
    row = run("accelerated_test")["both"].table.loc["B10 at temp=130"]
    assert row["mle_lower"] < row["map"] < row["mle_upper"]
    assert row["lower"] < row["mle"] < row["upper"]
