"""Whatever is in the cache folder, and whatever may be done there, the answer is right."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pm_lifedist._numerics.compile import cache, machine, program
from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.tracing import Graph

posix = pytest.mark.skipif(os.name != "posix", reason="needs owners, modes and links")


def at_two(function):
    graph = Graph()
    return RowSums(graph, [function(graph.point(0))]).at(np.array([[2.0]]), np.zeros(1, int))[0, 0]


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Evaluates a formula as a new process would. Also says whether it had to be compiled."""
    at_two(np.sqrt)  # The routines that every kernel shares are loaded once.
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "kernels"))
    compile_it = machine._compiled

    def evaluate(function=np.negative):
        texts = []
        monkeypatch.setattr(machine, "_ENGINES", {})
        monkeypatch.setattr(program, "_KERNELS", {})
        monkeypatch.setattr(machine, "_compiled", lambda t: texts.append(t) or compile_it(t))
        return at_two(function), bool(texts)

    return evaluate


def test_an_entry_serves_its_own_formula_and_versions_only(fresh, monkeypatch):
    assert fresh(lambda x: x + 3) == (5, True)
    assert fresh(lambda x: x + 3) == (5, False)
    assert fresh(lambda x: x + 4) == (6, False)
    assert fresh(lambda x: x * 4) == (8, True)
    monkeypatch.setattr("llvmlite.__version__", "99")
    assert fresh(lambda x: x * 4) == (8, True)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:]]
)
def test_a_damaged_entry_is_replaced(fresh, damage):
    fresh()
    [entry] = cache.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [fresh(), fresh()] == [(-2, True), (-2, False)]


def test_one_entry_cannot_pass_for_another(fresh):
    fresh()
    [entry] = cache.folder().iterdir()
    fresh(abs)
    [other] = set(cache.folder().iterdir()) - {entry}
    other.replace(entry)
    assert fresh() == (-2, True)


@posix
def test_what_another_user_could_have_written_is_not_run(fresh, monkeypatch, tmp_path):
    fresh()
    [entry] = cache.folder().iterdir()
    assert not (entry.stat().st_mode | cache.folder().stat().st_mode) & 0o077
    entry.chmod(0o666)
    assert fresh() == (-2, True)
    entry.symlink_to(entry.rename(tmp_path / "elsewhere"))
    assert [fresh(), fresh()] == [(-2, True), (-2, False)]
    monkeypatch.setattr(os, "geteuid", lambda: entry.stat().st_uid + 1)
    assert fresh() == (-2, True)


def test_a_folder_that_cannot_be_written_is_done_without(fresh):
    cache.folder().write_text("a file is in the way, even for the administrator")
    assert [fresh(), fresh()] == [(-2, True), (-2, True)]


def test_the_oldest_entries_make_room(fresh, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_ENTRIES", 3)
    for age in (4, 3, 2, 1):
        cache.write(f"aged-{age}", b"code")
        os.utime(cache.folder() / f"aged-{age}.kernel", (1e9 - age,) * 2)
    assert [cache.read(f"aged-{age}") for age in (4, 3, 2, 1)] == [None, None, b"code", b"code"]


def test_two_processes_fill_one_folder_at_once(fresh):
    script = (
        "import numpy as np; from pm_lifedist._numerics.compile import kernels, tracing\n"
        "g = tracing.Graph(); print(kernels.RowSums(g, [-g.point(0), 0])(np.array([2.0]))[0])"
    )
    both = [subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) for _ in "ab"]
    assert [float(process.communicate()[0]) for process in both] == [-2, -2]
    entries = list(cache.folder().iterdir())
    assert entries
    assert all(cache.read(entry.stem) for entry in entries)


def test_a_tilde_in_the_folder_is_the_home_folder(fresh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME" if os.name == "posix" else "USERPROFILE", str(tmp_path / "home"))
    monkeypatch.setenv(cache.FOLDER_VARIABLE, "~/k")
    fresh()
    assert [path.parent for path in tmp_path.rglob("*.kernel")] == [tmp_path / "home" / "k"]
