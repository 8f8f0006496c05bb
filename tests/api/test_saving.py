"""Saved results open whole, in a new process and in later releases."""

import json
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from helpers import SAVED, dataset, quiet_fit

import pm_lifedist as pml

MOTORS = dataset("motor_insulation")
LOTS = MOTORS.covariates.assign(lot=pd.Categorical(["z", "a/b"] * 20, ["z", "a/b"]))
NEW_ROWS = {"temp": [130], "lot": ["a/b"]}


def again(result, path):
    result.save(path)
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    return pml.load(path)


@pytest.mark.parametrize(
    ("name", "family", "method"),
    [
        ("part_cracks", "with_cure(topp_leone(Weibull))", "mle"),
        ("channing_house", "Weibull", "map"),
        ("kevlar_101", "TIIGIE-Lx", "mle"),
        ("weeks_50", "HLW", "cvm"),
    ],
)
def test_fits(tmp_path, name, family, method):
    fit = quiet_fit(dataset(name), family, method)
    loaded = again(fit, tmp_path / "fit.json")
    assert (repr(loaded), loaded.optima, loaded.params) == (repr(fit), fit.optima, fit.params)
    assert loaded.distribution.sf(3) == fit.distribution.sf(3)
    strict = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert strict["format_version"] == 2


def test_regressions_bootstraps_and_studies(tmp_path):
    fit = pml.fit(MOTORS, "Weibull", formula="center(temp) + lot", covariates=LOTS)
    for result in (fit, fit.bootstrap(20, seed=1)):
        loaded = again(result, tmp_path / "saved")
        assert loaded.b_life(covariates=NEW_ROWS).equals(result.b_life(covariates=NEW_ROWS))
        assert "lot[T.a/b]" in loaded.interval().index
    study = pml.simulate("Exponential", {"scale": 1}, [5], ["mle", "ols"], 5, seed=1)
    assert again(study, tmp_path / "saved").summary().equals(study.summary())


def test_a_comparison_in_a_new_process(tmp_path):
    both = pml.compare(
        MOTORS,
        "Weibull",
        seed=1,
        formula="I(1 / temp) + lot",
        covariates=LOTS,
        at=NEW_ROWS,
        times=[1e4],
    )
    path = tmp_path / "both.nc"
    both.save(path)
    shown = f"x, x.check(), x.posterior.prior_check(), x.posterior.hazard(5, covariates={NEW_ROWS})"
    script = f"import pm_lifedist as pml; x = pml.load({str(path)!r}); print(repr(({shown})))"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert printed.stdout.strip() == repr(eval(shown, {"x": both}))
    assert az.from_netcdf(path)["log_likelihood"]["lifetime"].shape[-1] == 40


def test_an_average(tmp_path):
    mixed = pml.average(
        pml.laplace(dataset("kevlar_101"), f, seed=1) for f in ("Weibull", "Exponential")
    )
    loaded = again(mixed, tmp_path / "mixed.nc")
    assert loaded.table.equals(mixed.table)
    assert loaded.reliability(1).equals(mixed.reliability(1))


def test_files_of_format_version_1():
    fit = pml.load(SAVED / "1-fit.json")
    assert fit.coef["temp"] == pytest.approx(-0.0453070534788383)
    assert fit.coef_se["temp"] == pytest.approx(0.00318582106051554, rel=1e-5)
    assert pml.load(SAVED / "1-bootstrap.json").estimates.shape == (5, 2)
    assert pml.load(SAVED / "1-study.json").summary()["converged"].item() == 3
    both = pml.load(SAVED / "1-comparison.nc")
    assert both.table.loc["scale", "mle"] == pytest.approx(7 / 2)
    assert both.posterior.idata["posterior"]["scale"].shape == (2, 20)
    assert np.isfinite(both.loo().elpd)


def test_files_of_format_version_2():
    # Each mode's Exponential scale is the time on test, 21, over its failures.
    modes = pml.load(SAVED / "2-modes.json")
    assert modes.params == pytest.approx({"scale_seal": 21 / 3, "scale_wear": 21 / 2})
    assert list(modes.data.cause) == ["seal", "wear", "seal", "seal", "wear", None]
    progressive = pml.load(SAVED / "2-bootstrap.json").fit
    assert list(progressive.data.removed) == [2, 0, 1]
    assert progressive.params["scale"] == pytest.approx((3 * 1 + 2 + 2 * 4) / 3)
    assert list(pml.load(SAVED / "2-truncated.json").data.latest) == [40, 50, 60]
    assert len(pml.load(SAVED / "2-fit-average.json").b_life([10, 50])) == 2
    mixed = pml.load(SAVED / "2-average.nc")
    assert list(mixed.posteriors) == ["shifted(Exponential)", "mixture(Exponential, Exponential)"]
    assert np.isfinite(mixed.b_life(10).to_numpy()).all()
    own = pml.load(SAVED / "2-own-model.nc")
    assert own.table.loc["scale", "mle"] == pytest.approx(21 / 5)
    assert np.isfinite(own.posterior.b_life(10).to_numpy()).all()


def test_files_of_format_version_3():
    # Five failures in a time on test of 21, of which 6 is a survivor's, in a potential.
    both = pml.load(SAVED / "3-own-model.nc")
    assert both.table.loc["scale[0]", "mle"] == pytest.approx(21 / 5)
    assert both.posterior.idata["posterior"].indexes["month"][0] == pd.Period("2024-01", "M")
    assert np.isfinite(both.posterior.b_life(10).to_numpy()).all()
    assert "The lives stand" in repr(both)
    with pytest.raises(pml.ModelError, match="potential 'running'"):
        both.loo()
    assert pml.load(SAVED / "3-posterior.nc").data.n_failures == 5


def test_bad_files_are_named(tmp_path):
    path, record = tmp_path / "file", json.loads((SAVED / "1-fit.json").read_text())
    marker = tmp_path / "ran"
    hostile = record | {
        "model": record["model"] | {"formula": {"scale": f"I(open({str(marker)!r}, 'w'))"}}
    }
    for content, message in (
        (b"time\n1\n", "not a saved result"),
        (b"[1]", "not a result saved by"),
        (json.dumps(record | {"format_version": 99}).encode(), "upgrade"),
        (json.dumps(record | {"model": {}}).encode(), "damaged"),
        (json.dumps(hostile).encode(), "not allowed in a formula"),
        ((SAVED / "1-comparison.nc").read_bytes()[:2000], "cut short"),
    ):
        path.write_bytes(content)
        with pytest.raises(pml.SavedFileError, match=message):
            pml.load(path)
    assert not marker.exists()


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "fit.json"
    path.write_text("old")

    def half_written(self, text, **options):
        self.write_bytes(b"ha")
        raise OSError("disk full")

    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(OSError, match="disk full"):
        pml.fit([1, 2], "Exponential").save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
