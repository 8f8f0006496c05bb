import pytest

from pm_lifedist._families import registry


@pytest.fixture(autouse=True)
def _forget_own_families(monkeypatch):
    """A family that one test defines would otherwise join the next test's default ranking."""
    monkeypatch.setattr(registry, "_FAMILIES", dict(registry._FAMILIES))
