"""Forecasts and fits by group, from the command line."""

import io
import json
import math

import pandas as pd
import pytest
from helpers import dataset, life_test

from pm_lifedist._api.cli.launch import main

MOTORS = ["fit", "motor_insulation", "--family", "Exponential", "--group", "temp"]


def test_a_forecast_from_a_fit(capsys):
    request = ["fit", "bearing_cage", "--family", "Weibull", "--forecast", "300", "--seed", "1"]
    assert main([*request, "--json"]) == 0
    [row] = json.loads(capsys.readouterr().out)["forecast"]
    assert row["expected"] == pytest.approx(
        life_test("forecast_plug_in")["expected"]["expected_count"]
    )
    assert main(request) == 0
    assert "among the 1,697 units still running" in capsys.readouterr().out


def test_a_forecast_in_the_report(capsys, tmp_path):
    request = ["analyze", "bearing_cage", "-f", "Exponential", "--seed", "1", "-o", str(tmp_path)]
    assert main([*request, "--forecast", "300", "--json"]) == 0
    [row] = json.loads(capsys.readouterr().out)["forecast"]
    # Six failures in the hours run so far, and the same rate for 300 hours more.
    cages = dataset("bearing_cage")
    assert row["expected"] == pytest.approx(6 * 1697 * 300 / (cages.time @ cages.count), rel=0.1)
    assert "within 300 hours" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "Exponential-forecast.png").exists()
    assert main([*request, "--forecast", "-1"]) != 0


def test_a_fit_for_each_group(capsys, tmp_path):
    assert main([*MOTORS, "--csv", str(tmp_path / "groups.csv")]) == 0
    assert "150: there are no failures" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "groups.csv", index_col="temp")
    # The time on test at 220 degrees, over its five failures.
    assert table.loc[220, "scale"] == pytest.approx((2 * 408 + 3 * 504 + 5 * 528) / 5)
    assert main([*MOTORS, "--bootstrap", "10"]) != 0
    assert "--group cannot be used with --bootstrap" in capsys.readouterr().err


def test_a_warranty_ends_a_forecast_from_any_source(capsys, tmp_path, monkeypatch):
    def expected(source, *more):
        request = ["fit", source, "-f", "Exponential", "--forecast", "9", "--warranty", "6", *more]
        assert main([*request, "--json"]) == 0
        return json.loads(capsys.readouterr().out)["forecast"][0]["expected"]

    text = "time,failed\n2,1\n4,0\n14,0\n"
    (tmp_path / "units.csv").write_text(text)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    # One failure in 20 of service, and one unit with 2 of cover left.
    assert (
        expected(str(tmp_path / "units.csv")) == expected("-") == pytest.approx(-math.expm1(-0.1))
    )
    assert expected("bearing_cage") == 0
    assert main(["fit", str(tmp_path / "units.csv"), "-f", "Exponential", "--warranty", "6"]) != 0
