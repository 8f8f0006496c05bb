"""The unit of a temperature in a formula."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import constants

import pm_lifedist as pml
from pm_lifedist._api.cli.launch import main

CELSIUS, LIVES = np.repeat([85.0, 125.0], 3), [700, 900, 1400, 50, 100, 150]
# With two temperatures, an Exponential regression passes through each one's mean life.
BOLTZMANN = constants.value("Boltzmann constant in eV/K")
ENERGY = BOLTZMANN * np.log(1000 / 100) / (1 / 358.15 - 1 / 398.15)
MEAN_AT_55 = 1000 * np.exp(ENERGY / BOLTZMANN * (1 / 328.15 - 1 / 358.15))
pytestmark = pytest.mark.filterwarnings("error::pm_lifedist.LifedistWarning")


def in_unit(celsius, unit):
    return constants.convert_temperature(celsius, "C", unit)


def fit(formula, heading, values):
    return pml.fit(LIVES, "Exponential", formula=formula, covariates={heading: values})


@pytest.mark.parametrize("unit", "CKF")
def test_each_unit_gives_the_same_energy_and_lives(unit, tmp_path):
    term = f"arrhenius(temp, '{unit}')"
    fit(term, "temp", in_unit(CELSIUS, unit)).save(tmp_path / "fit.json")
    loaded = pml.load(tmp_path / "fit.json")
    assert loaded.coef[term] == pytest.approx(ENERGY)
    life = loaded.distribution_at({"temp": in_unit(55, unit)}).mean()
    assert life == pytest.approx(MEAN_AT_55, rel=1e-5)


@pytest.mark.parametrize(
    ("heading", "values", "doubt"),
    [
        ("Temperature (K)", [77, 200], "heading suggests kelvin"),
        ("oven_kelvin", [77, 200], "heading suggests kelvin"),
        ("TempK", [77, 200], "heading suggests kelvin"),
        ("Temp °F", [150, 200], "heading suggests degrees Fahrenheit"),
        ("T [\N{DEGREE FAHRENHEIT}]", [300, 400], "heading suggests degrees Fahrenheit"),
        ("degF", [150, 200], "heading suggests degrees Fahrenheit"),
        ("temp", [358, 398], "values, 358 to 398, suggest kelvin;"),
        ("temp", [185, 257], "values, 185 to 257, suggest degrees Fahrenheit"),
        ("temp", [250, 300], "as in arrhenius(..., 'K') or arrhenius(..., 'F') or"),
        ("temp", [150, 250], None),
        ("temp", [50, 95], None),
        ("Stack temp of kiln", [85, 125], None),
        ("Type K probe (°C)", [600, 700], None),
    ],
)
def test_another_unit_is_suspected_until_one_is_stated(heading, values, doubt):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(f"arrhenius(`{heading}`)", heading, np.repeat(values, 3))
    assert [doubt in str(warning.message) for warning in caught] == [True] * bool(doubt)
    fit(f"arrhenius(`{heading}`, 'C')", heading, np.repeat(values, 3))


def test_a_temperature_converted_in_the_formula_is_judged_by_its_values():
    converted = fit("arrhenius(temp_K - 273.15)", "temp_K", CELSIUS + 273.15)
    assert converted.coef["arrhenius(temp_K - 273.15)"] == pytest.approx(ENERGY)
    with pytest.warns(pml.LifedistWarning, match="suggest kelvin"):
        fit({"scale": "I(2 * arrhenius(temp + 273.15))"}, "temp", CELSIUS)


@pytest.mark.parametrize("unit", ["K", "'R'", "273", "'K', 'C'", "unit='K'"])
def test_a_bad_unit_is_told_the_good_ones(unit):
    with pytest.raises(pml.ModelError, match="unit in quotes, which is 'C', 'K' or 'F'"):
        fit(f"arrhenius(temp, {unit})", "temp", CELSIUS)


def test_on_the_command_line(tmp_path, capsys):
    path = tmp_path / "ovens.csv"
    pd.DataFrame({"hours": LIVES, "Temp (K)": CELSIUS + 273.15}).to_csv(path, index=False)
    command = ["fit", str(path), "--family", "Exponential", "--json", "--formula"]
    term = "arrhenius(`Temp (K)`, 'K')"
    assert main([*command, term, "--covariates", "Temp (K)=328.15"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["coef"][term] == pytest.approx(ENERGY)
    assert "kelvin" not in printed.err
    with warnings.catch_warnings(action="default"):
        assert main([*command, "arrhenius(`Temp (K)`)"]) == 0
    assert "heading suggests kelvin" in capsys.readouterr().err
