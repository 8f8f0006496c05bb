"""The scripts in examples/papers, run in quick mode, and the tables that the docs show."""

import functools
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import reference
from matplotlib.image import imread

ROOT = Path(__file__).parents[1]
PUBLISHED = ROOT / "docs" / "papers" / "tables"
PAPER_OF_DATA = {
    "weeks_50": "etiitlhl",
    "repairable_30": "etiitlhl",
    "devices_30": "hlug_ti",
    "led_58": "t_uehl",
    "chemotherapy_45": "power_series",
    "kevlar_101": "power_series",
    "components_50": "power_series",
}
KINDS_OF_FIGURE = {
    "topp_leone": {"shapes", "simulation"},
    "etiitlhl": {"shapes", "surfaces", "fitted", "profiles", "simulation"},
    "hlug_ti": {"shapes", "surfaces", "fitted", "profiles", "simulation"},
    "t_uehl": {"shapes", "surfaces", "fitted", "profiles", "simulation"},
    "power_series": {"shapes", "surfaces", "fitted", "simulation"},
}


def run(script, *arguments):
    command = [sys.executable, ROOT / "examples" / "papers" / f"{script}.py", *arguments]
    # These simulations are too short to repay starting workers.
    environment = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}
    return subprocess.run(command, capture_output=True, text=True, env=environment, check=False)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """Return a paper's output folder, running its script on first use."""
    root = tmp_path_factory.mktemp("papers")

    @functools.cache
    def folder(paper):
        result = run(paper, "--quick", "--output", root)
        assert result.returncode == 0, result.stderr
        assert "Warning" not in result.stderr
        (root / paper / "stdout").write_text(result.stdout, encoding="utf-8")
        return root / paper

    return folder


def spelled(params):
    return ", ".join(f"{name}={value:g}" for name, value in params.items())


def reference_fits(dataset):
    return {
        f"{row['family']} ({spelled(row['fixed'])})" if row["fixed"] else row["family"]: row
        for row in reference("fits")
        if row["dataset"] == dataset
    }


def rows_with_reference(folder, table, section):
    known = {(r["family"], spelled(r["params"])): r for r in reference("properties")[section]}
    rows = pd.read_csv(folder / f"{table}.csv", index_col=["family", "parameters"])
    pairs = [(row, known[key]) for key, row in rows.iterrows() if key in known]
    assert pairs
    return pairs


@pytest.mark.parametrize("paper", KINDS_OF_FIGURE)
def test_moments_and_entropies(output, paper):
    for row, known in rows_with_reference(output(paper), "moments", "moments"):
        expected = [*known["raw_moments"], known["variance"], known["skewness"], known["kurtosis"]]
        np.testing.assert_allclose(row, expected, rtol=1e-6)
    for row, known in rows_with_reference(output(paper), "entropies", "entropy"):
        np.testing.assert_allclose(row, [known["shannon"], *known["renyi"]], rtol=1e-6)


@pytest.mark.parametrize("paper", [paper for paper in KINDS_OF_FIGURE if paper != "etiitlhl"])
def test_quantiles(output, paper):
    for row, known in rows_with_reference(output(paper), "quantiles", "quantiles"):
        np.testing.assert_allclose(row, known["x"], rtol=1e-9)


def test_the_variant_gives_the_printed_etiitlhl_quantiles(output):
    table = pd.read_csv(output("etiitlhl") / "quantiles.csv", index_col=[2, 0, 1])
    known = [row for row in reference("properties")["quantiles"] if "printed" in row]
    np.testing.assert_allclose(table.loc["computed"], [row["x"] for row in known], rtol=1e-9)
    for source in ("printed", "variant"):
        np.testing.assert_allclose(table.loc[source], [row["printed"] for row in known], atol=1e-4)


def test_the_printed_hlug_ti_measures_are_the_variant_and_moors(output):
    table = pd.read_csv(output("hlug_ti") / "shape.csv")
    known = [row for row in reference("properties")["moments"] if row["family"] == "HLUG-TI"]
    np.testing.assert_allclose(table["Bowley"], [row["bowley_skewness"] for row in known])
    np.testing.assert_allclose(table["variant"], table["printed S"], rtol=1e-5)
    np.testing.assert_allclose(table["Moors"], table["printed K"], rtol=1e-5)


def test_stress_strength(output):
    table = pd.read_csv(output("t_uehl") / "stress_strength.csv", index_col=[0, 1])
    known = reference("properties")["stress_strength"][0]
    found = table["reliability"][spelled(known["stress"]), spelled(known["strength"])]
    assert found == pytest.approx(known["reliability"])


@pytest.mark.parametrize(("dataset", "paper"), PAPER_OF_DATA.items())
def test_fits(output, dataset, paper):
    fits, statistics = (
        pd.read_csv(output(paper) / f"{dataset}_{name}.csv", index_col="model")
        for name in ("fits", "statistics")
    )
    known = reference_fits(dataset)
    printed = {model for model, row in known.items() if row["paper"]}
    assert printed | {"Weibull", "Gamma", "LogNormal", "Exponential"} <= set(fits.index)
    for model, row in fits.iterrows():
        expected, best = known[model], known[model]["best"]
        if model in printed:
            assert row["printed -2logL"] == expected["paper"]["neg2loglik"]
            at_printed = expected["at_paper_params"]["neg2loglik"]
            assert row["at printed estimates"] == pytest.approx(at_printed)
            assert row["-2logL"] <= at_printed + 1e-4
        assert row["status"] == expected["status"].replace("interior", "converged"), model
        if expected["status"] == "interior":
            found = statistics.loc[model, ["-2logL", "AIC", "KS", "CvM", "AD", "W*", "A*"]]
            keys = ("neg2loglik", "aic", "ks", "cvm", "ad", "w_star", "a_star")
            assert found.tolist() == pytest.approx([best[key] for key in keys], abs=1e-3), model


@pytest.mark.parametrize(
    ("dataset", "paper"),
    [("weeks_50", "etiitlhl"), ("devices_30", "hlug_ti"), ("led_58", "topp_leone")],
)
def test_estimators(output, dataset, paper):
    table = pd.read_csv(output(paper) / f"{dataset}_estimators.csv", index_col="method")
    [known] = [row["methods"] for row in reference("estimators") if row["dataset"] == dataset]
    found = table["objective"].drop("log_percentile", errors="ignore")
    np.testing.assert_allclose(found, [known[m]["objective"] for m in found.index], rtol=1e-4)


def test_likelihood_ratios_reach_the_same_verdicts(output):
    table = pd.read_csv(output("power_series") / "likelihood_ratios.csv", index_col=[0, 1])
    for known in reference("properties")["likelihood_ratio"]:
        row = table.loc[known["dataset"], spelled(known["fixed"])]
        assert row["df"] == known["df"]
        assert row["from printed fits"] == pytest.approx(known["from_printed_fits"])
        assert (row["p"] < 0.05) == (known["p"] < 0.05)


@pytest.mark.parametrize(("paper", "kinds"), KINDS_OF_FIGURE.items())
def test_every_kind_of_figure_is_drawn(output, paper, kinds):
    figures = list(output(paper).glob("*.png"))
    assert kinds <= {word for figure in figures for word in figure.stem.split("_")}
    for figure in figures:
        has_colour = np.ptp(imread(figure)[..., :3], axis=-1) > 0.2
        assert has_colour.sum() > 200, f"{figure.name} shows no curve"


def test_milk_is_skipped_without_a_path(output):
    assert "skipped" in (output("hlug_ti") / "stdout").read_text(encoding="utf-8")
    assert not list(output("hlug_ti").glob("milk*"))


def test_other_data_are_not_taken_for_the_milk_yields(tmp_path):
    (tmp_path / "other.csv").write_text("yield\n0.2\n0.4\n0.7\n")
    result = run("hlug_ti", "--milk", tmp_path / "other.csv", "--output", tmp_path)
    assert result.returncode == 2
    assert "107 yields" in result.stderr


def topp_leone_cells(row):
    properties = reference("properties")
    [known] = [r for r in properties["topp_leone_simulation"] if r["n"] == int(row["n"])]
    return known["replicates"], known[row["method"]]


def t_uehl_cells(row):
    params = {name: float(row[name]) for name in ("theta", "lam", "alpha")}
    [known] = [r for r in reference("properties")["tuehl_simulation"] if r["params"] == params]
    position = ["theta", "lam"].index(row["bias of"])
    return known["replicates"], {
        "alpha left out": known["bias_alpha_ignored"][position],
        "alpha known": known["bias_alpha_known"][position],
    }


def etiitlhl_cells(row):
    [known] = [
        r
        for r in reference("properties")["etiitlhl_simulation"]
        if all(r[name] == float(row[name]) for name in ("delta", "gamma", "n"))
    ]
    results = known["results"][f"{row['method']}_global"]
    delta, gamma = results["median_abs_error"]
    cells = {"median miss of delta": delta, "median miss of gamma": gamma}
    return known["replicates"], cells | {name: results[name] for name in ("dabs", "dmax")}


def z_scores(path, reference_cells):
    """Compare a Markdown table with the reference, whose error is ours at its replicate count."""
    text = path.read_text(encoding="utf-8")
    replicates = int(re.search(r"([\d,]+) replicates", text)[1].replace(",", ""))
    header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines() if line[:1] == "|")
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        their_replicates, expected = reference_cells(row)
        for column, theirs in expected.items():
            ours, error = map(float, row[column].split(" ± "))
            yield (ours - theirs) / (error * np.sqrt(1 + replicates / their_replicates))


@pytest.mark.parametrize("mode", ["quick", "published"])
@pytest.mark.parametrize(
    ("paper", "table", "reference_cells"),
    [
        ("topp_leone", "simulation.md", topp_leone_cells),
        ("t_uehl", "bias.md", t_uehl_cells),
        ("etiitlhl", "kolmogorov.md", etiitlhl_cells),
    ],
)
def test_simulations_agree_with_independent_ones(output, mode, paper, table, reference_cells):
    path = output(paper) / table if mode == "quick" else PUBLISHED / f"{paper}-{table}"
    assert max(map(abs, z_scores(path, reference_cells))) < 3.5


def test_the_page_shows_exactly_the_published_tables():
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    assert set(re.findall(r'"papers/tables/(.+)"', page)) == {p.name for p in PUBLISHED.iterdir()}
