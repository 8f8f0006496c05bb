"""Saving over a file, and failing to."""

import os
import stat
import subprocess
import sys

import pytest
import xarray as xr
from helpers import SAVED

import pm_lifedist as pml

COMPARISON = SAVED / "1-comparison.nc"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture(scope="module", params=["json", "netcdf"])
def result(request):
    return pml.fit([1, 2], "Exponential") if request.param == "json" else pml.load(COMPARISON)


@posix_only
def test_load_sees_the_new_file_while_the_old_one_is_open(tmp_path):
    path, posterior = tmp_path / "saved.nc", pml.load(COMPARISON).posterior
    posterior.seed = 1
    posterior.save(path)
    with xr.open_datatree(path, engine="h5netcdf"):
        posterior.seed = 2
        posterior.save(path)
        assert pml.load(path).seed == 2


@posix_only
def test_a_netcdf_write_that_fails_is_an_error(tmp_path):
    path = tmp_path / "saved.nc"
    path.write_text("old")
    script = f"""
import resource, pm_lifedist as pml
both = pml.load({str(COMPARISON)!r})
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    both.save({str(path)!r})
except OSError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"File too large: {str(path)!r}" in done.stdout
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_and_links_are_kept(tmp_path, result, mode):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(mode)
    link.symlink_to("file")
    for path in (file, link):
        file.write_text("old")
        result.save(path)
        assert (link.is_symlink(), stat.S_IMODE(file.stat().st_mode)) == (True, mode)
        assert type(pml.load(file)) is type(result)


@posix_only
def test_a_new_file_has_the_usual_permissions(tmp_path, result):
    (tmp_path / "usual").touch()
    result.save(tmp_path / "new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix_only
def test_a_pipe_is_not_replaced(tmp_path, result):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(pml.LifedistError, match="a pipe"):
        result.save(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()
