"""The commands, as a user runs them."""

import inspect
import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._api.cli import files, flags
from pm_lifedist._api.cli.launch import main

TIMES = [12.5, 30.1, 44.0, 51.7, 68.2, 90.3]
EXPONENTIAL = ("fit", "lives.csv", "--family", "exponential")
MAP = (*EXPONENTIAL, "--method", "map", "--prior")
REGRESSION = ("fit", "motor_insulation", "-f", "Weibull", "--formula", "temp")
STUDY = ("simulate", "-f", "Exponential", "--params", "scale=2", "--replicates", "20")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    (tmp_path / "lives.csv").write_text("hours\n" + "\n".join(map(str, TIMES)))
    return tmp_path


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(words) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def result(run):
    return lambda *words: json.loads(run(*words, "--json").out, parse_constant=pytest.fail)


def imported_by(*words, text=""):
    command = [sys.executable, "-X", "importtime", "-m", "pm_lifedist", *words]
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True)
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("words", [["--version"], ["analyze", "--help"]])
def test_help_and_version_import_no_numerical_library(words):
    output, modules = imported_by(*words)
    assert "pm-lifedist" in output
    assert "typer" in modules
    assert not modules & {"numpy", "pandas", "scipy", "pymc"}


def test_fit_reads_standard_input_and_imports_no_sampler_or_plots():
    output, modules = imported_by("fit", "-", "-f", "Exponential", "--json", text="1\n2\n6\n")
    assert json.loads(output)["params"] == pytest.approx({"scale": 3})
    assert not modules & {"pymc", "pytensor", "arviz", "matplotlib"}


def test_every_keyword_of_the_reader_is_a_flag(folder, run):
    assert list(flags.READING) == list(inspect.signature(pml.read_lifetimes).parameters)[1:]
    (folder / "odd.csv").write_text("a;b\n1,5;1\n2,5;2\n4,0;1\n")
    reading = ["--time", "a", "--event", "b", "--failed", "1", "--decimal", ",", "--unit", "km"]
    output = run("fit", "odd.csv", "-f", "Exponential", "--json", *reading)
    assert json.loads(output.out)["params"] == pytest.approx({"scale": 4})
    assert "Read odd.csv" in output.err
    assert "3 units: 2 exact, 1 right-censored; time in km" in output.err


def test_the_flags_shown_pin_the_reading(folder, run, result):
    (folder / "may.csv").write_text("Run hours;Status\n1.450,5;F\n460;S\n89,5;failed\n")
    (folder / "june.csv").write_text("Run hours;Status\n1.620;F\n980;S\n400;failed\n")
    output = run("fit", "may.csv", "-f", "Exponential", "--show-reading", "--json", "--quiet")
    found, pin = json.loads(output.out), shlex.split(output.err)
    assert found["params"] == pytest.approx({"scale": 1000})
    assert found["data"]["reading"].items() >= {"time": "Run hours", "decimal": ","}.items()
    again = result("fit", "may.csv", "-f", "Exponential", *pin)
    assert (again["params"], again["data"]["tally"]) == (found["params"], found["data"]["tally"])
    run("fit", "june.csv", "-f", "Exponential", status=1)  # Alone, 1.620 is ambiguous.
    later = result("fit", "june.csv", "-f", "Exponential", *pin)
    assert later["params"] == pytest.approx({"scale": 1500})
    assert result("rank", "weeks_50", "-f", "Exponential")["data"]["reading"] is None


def test_coarse_times_on_the_command_line(folder, run):
    (folder / "log.csv").write_text("days,failed\n0,1\n4,1\n9,0\n")
    output = run("fit", "log.csv", "-f", "Exponential", "--within", "0.5", "--zeros-before", "1")
    assert "1 right-censored, 1 left-censored, 1 interval-censored" in output.err


def test_quiet_keeps_the_readers_warnings(folder, run):
    (folder / "log.csv").write_text("a,b\n2025-01-01,2025-01-31\n2025-06-20,\n")
    output = run("fit", "log.csv", "-f", "Exponential", "--as-of", "2025-06-30", "--json", "-q")
    assert json.loads(output.out)["params"] == pytest.approx({"scale": 40})
    assert output.err.startswith("warning: log.csv: each life was taken to run from column 'a'")


def test_fit_matches_the_closed_form_and_saves(result):
    found, law = (
        result(*EXPONENTIAL, "--at", "20", "--save", "fit.json"),
        stats.expon(0, np.mean(TIMES)),
    )
    assert found["status"] == "converged"
    assert found["loglik"] == pytest.approx(law.logpdf(TIMES).sum())
    estimates = [row["estimate"] for row in found["predictions"]]
    assert estimates == pytest.approx([law.ppf(0.1), law.median(), law.sf(20)])
    assert pml.load("fit.json").params == found["params"]


@pytest.mark.parametrize("flag", ["--fix", "--fixed"])
def test_a_parameter_can_be_held(result, flag):
    found = result("fit", "lives.csv", "-f", "Weibull", flag, "shape=1")
    assert found["params"] == pytest.approx({"shape": 1, "scale": np.mean(TIMES)})


def test_priors_reach_the_map(result):
    mode = result(*MAP, "scale=InverseGamma(3, beta=100)")["params"]["scale"]
    assert mode == pytest.approx((100 + sum(TIMES)) / (3 + len(TIMES) + 1))
    assert result(*MAP, "flat")["params"]["scale"] == pytest.approx(np.mean(TIMES))
    assert "95% from 0.5 to 20" in result(*MAP, "scale=0.5..20")["priors"]["scale"]


def test_bootstrap_intervals_follow_the_seed(result):
    first, again, other = (
        result(*EXPONENTIAL, "--bootstrap", "100", "--seed", seed)["intervals"] for seed in "112"
    )
    assert first == again != other


def test_better_bounds_stand_beside_walds(result, run):
    found = result(*EXPONENTIAL, "--bounds", "calibrated", "--side", "lower", "--seed", "1")
    [wald], [better] = found["intervals"], found["bounds"]["intervals"]
    spread = np.exp(stats.norm.ppf(0.975) / len(TIMES) ** 0.5)
    assert wald["upper"] == pytest.approx(np.mean(TIMES) * spread)
    exact = 2 * sum(TIMES) / stats.chi2.ppf(0.95, 2 * len(TIMES))
    assert (better["lower"], better["upper"]) == (pytest.approx(exact, rel=0.03), None)
    shown = run(*EXPONENTIAL, "--side", "lower").out
    assert "95% lower" in shown
    assert "profile likelihood bounds" in shown


def test_a_degenerate_fit_gives_strict_json_and_plain_warnings(folder, run):
    (folder / "none.csv").write_text("time,event\n5,0\n6,0\n")
    output = run("fit", "none.csv", "-f", "Weibull", "--json", "--quiet")
    found = json.loads(output.out, parse_constant=pytest.fail)
    assert (found["status"], found["aic"]) == ("boundary", None)
    assert {line.split(":")[0] for line in output.err.splitlines()} == {"warning"}


def test_a_regression_predicts_at_categories_and_keeps_them_text(folder, result, run):
    (folder / "lots.csv").write_text('time,lot\n1,"a,b"\n3,"a,b"\n10,[red]\x1b\n30,[red]\x1b\n')
    request = ("fit", "lots.csv", "-f", "Exponential", "--formula", "scale ~ C(lot)")
    found = result(*request, "--covariates", "lot=a,b")
    assert found["predictions"][1]["estimate"] == pytest.approx(2 * np.log(2))
    output = run(*request, "--covariates", "lot=[red]\x1b").out
    assert "[red]" in output
    assert "\x1b" not in output


def test_rank_lists_a_family_that_fails_and_exports(result, run):
    request = ("rank", "lives.csv", "-f", "Topp-Leone", "-f", "Exponential")
    found = result(*request, "--csv", "rank.csv")
    aic = 2 - 2 * stats.expon(0, np.mean(TIMES)).logpdf(TIMES).sum()
    assert [row["aic"] for row in found["ranking"]] == [pytest.approx(aic), None]
    assert list(pd.read_csv("rank.csv")["status"]) == ["converged", "failed"]
    assert "Recommended: Exponential" in run(*request).out


def test_exported_text_cannot_be_a_spreadsheet_formula(folder):
    files.write_csv(folder / "out.csv", pd.DataFrame({"=a": ["@b", "c"], "x": [-1.5, 2]}))
    assert (folder / "out.csv").read_text() == "'=a,x\n'@b,-1.5\nc,2.0\n"


def test_simulate_matches_the_library_and_resumes(result, run):
    request = (*STUDY, "--sizes", "10", "--checkpoint", "run.jsonl")
    first = result(*request, "--seed", "3", "--csv", "summary.csv", "--estimates-csv", "fits.csv")
    expected = pml.simulate("Exponential", {"scale": 2}, [10], replicates=20, seed=3)
    np.testing.assert_allclose(pd.read_csv("fits.csv")["scale"], expected.estimates["scale"])
    assert pd.read_csv("summary.csv")["bias"][0] == pytest.approx(first["summary"][0]["bias"])
    assert result(*request) == first
    assert "20 replicates, seed 3" in run(*request).out


def test_families_lists_and_describes(result, run):
    assert [row["label"] for row in result("families")] == pml.families()
    assert "shape > 0" in run("families", "weibull").out


def test_analyze_prints_the_comparison_and_writes_the_report(folder, run):
    request = ("analyze", *REGRESSION[1:], "--covariates", "temp=130", "--at", "9000")
    output = run(*request, "--seed", "1", "--save", "run.nc", "--details", "--require", "B10=500")
    assert max(map(len, output.out.splitlines())) <= 80
    for part in ("MLE", "MAP", "R-hat", "tail ESS", "MCSE", "divergences", "LOO", "p-value"):
        assert part in output.out
    assert "temp = 130 is outside the range in the data, 150 to 220" in " ".join(output.out.split())
    assert "100%" in output.err
    assert output.out.index("Required B10 of 500 at temp=130: shown") < output.out.index("R-hat")
    b10 = pml.load("run.nc").table.at["B10 at temp=130", "median"]
    report = folder / "motor_insulation-report"
    assert f"{b10:,.0f}" in output.out
    assert f"{b10:,.0f}" in (report / "report.html").read_text("utf-8")
    for name in ("pair", "predictive_survival-temp-170"):
        assert (report / f"Weibull-{name}.png").exists()
    assert (report / "Weibull-residuals.png").read_bytes().startswith(b"\x89PNG")


def test_analyze_without_a_family_ranks_and_recommends(monkeypatch, result):
    labels = ["Exponential", "Lomax", "Weibull"]
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: labels)
    found = result("analyze", "weeks_50", "--best", "1", "--seed", "1", "--output", "out")
    assert [row["family"] for row in found["ranking"]] == ["Weibull", "Exponential", "Lomax"]
    assert [found["recommended"]] == list(found["comparisons"]) == ["Weibull"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("fit", "weeks50", "-f", "Weibull"), "Did you mean 'weeks_50'"),
        (("fit", "weeks_50", "-f", "Weibull", "--time", "t"), "leave out --time"),
        (("rank", "weeks_50", "--show-reading"), "leave out --show-reading"),
        (("analyze", "lives.csv", "-f", "Wiebull"), "Did you mean 'Weibull'"),
        (("analyze", "lives.csv", "-f", "Topp-Leone"), "Topp-Leone"),
        (("analyze", "lives.csv", "-f", "Weibull", "--prior", "shap=1..2"), "Did you mean"),
        (("analyze", "lives.csv", "--output", "lives.csv"), "is a file"),
        (("analyze", "lives.csv", "--save", "lives.csv"), "it is the input"),
        (("rank", "lives.csv", "--csv", "./lives.csv"), "it is the input"),
        ((*EXPONENTIAL, "--save", "missing/fit.json"), "create the folder"),
        ((*EXPONENTIAL, "--family", "Gamma"), "takes one --family"),
        ((*EXPONENTIAL, "--fix", "scale"), "NAME=VALUE"),
        ((*EXPONENTIAL, "--fix", "scale=big"), "needs a number"),
        ((*EXPONENTIAL, "--at", "1,000"), "write 1000"),
        ((*EXPONENTIAL, "--level", "95"), "between 0 and 1"),
        ((*EXPONENTIAL, "--formula", "temp"), "have none"),
        ((*REGRESSION, "--at", "5"), "add --covariates"),
        ((*REGRESSION, "--covariates", "tmp=1"), "Did you mean 'temp'"),
        ((*MAP, "scale=Poisson(2)"), "continuous"),
        ((*MAP, "scale=Gamma(2)"), "Gamma"),
        ((*MAP, "scale=Gamma(2, 1, size=3)"), "takes alpha, beta"),
        ((*MAP, "scale=Gamma(open('made', 'w'), 1)"), "needs a number"),
        ((*STUDY, "--csv", "a.csv", "--save", "a.csv"), "two outputs"),
        ((*STUDY, "--checkpoint", "lives.csv"), "not a checkpoint"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(folder, run, words, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    output = run(*words, "--quiet", status=1)
    [line] = output.err.splitlines()
    assert line.startswith("error: ")
    assert message in line
    assert not output.out
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("words", [("fit", "lives.csv"), ("analyse",), (*EXPONENTIAL, "--seed=x")])
def test_bad_usage_gets_one_line(run, words):
    [line] = run(*words, status=2).err.splitlines()
    assert line.startswith("error: ")
