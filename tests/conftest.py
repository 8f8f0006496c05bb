import os
import shutil
import tempfile

import pytest

from pm_lifedist._families import registry
from pm_lifedist._numerics.compile.cache import FOLDER_VARIABLE


@pytest.fixture(autouse=True)
def _forget_own_families(monkeypatch):
    """A family that one test defines would otherwise join the next test's default ranking."""
    monkeypatch.setattr(registry, "_FAMILIES", dict(registry._FAMILIES))


def pytest_configure(config):
    """One temporary cache of kernels serves the whole run, with its workers and subprocesses."""
    if not hasattr(config, "workerinput"):
        folder = os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp(prefix="kernels-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
