"""The keys of saved records are a format, though many are also the names of private fields."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from helpers import SAVED

import pm_lifedist as pml


def record_of(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    with xr.open_dataset(path, engine="h5netcdf") as root:
        return json.loads(root.attrs["pm_lifedist"])


def leaves(value, place=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in leaves(item, f"{place}/{key}").items()}
    return {place: value}


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.*")), ids=lambda path: path.name)
def test_a_file_saved_again_keeps_its_record(tmp_path, path):
    pml.load(path).save(tmp_path / path.name)
    old, new = leaves(record_of(path)), leaves(record_of(tmp_path / path.name))
    del old["/written_by"], new["/written_by"]
    if old.pop("/format_version") == new.pop("/format_version"):
        assert set(new) == set(old)
    assert {place: new.get(place) for place in old} == pytest.approx(old)


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_checkpoint_resumes(tmp_path, version):
    def study(**options):
        request = "Exponential", {"scale": 2}, [4, 6], ["mle", "ols"], 3
        return pml.simulate(*request, censoring=0.25, **options).estimates

    path = Path(shutil.copy(SAVED / "checkpoints" / f"{version}-study.jsonl", tmp_path))
    plan, first_task, _ = path.read_text().splitlines(keepends=True)
    # The altered status shows which task came from the file.
    path.write_text(plan + first_task.replace("converged", "ridge"))
    resumed, released = study(checkpoint=path), pml.load(SAVED / "2-study.json").estimates
    assert list(resumed["status"]) == ["ridge"] * 6 + ["converged"] * 6
    pd.testing.assert_frame_equal(resumed.drop(columns="status"), released.drop(columns="status"))
