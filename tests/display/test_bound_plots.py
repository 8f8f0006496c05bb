"""Bands and likelihood regions."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import pm_lifedist as pml


@pytest.fixture(scope="module")
def fans():
    return pml.fit(pml.datasets.load("generator_fans"), "Weibull")


@pytest.mark.parametrize(
    ("name", "height"),
    [("survival", lambda s: s), ("cdf", lambda s: 1 - s), ("weibull", lambda s: 100 * (1 - s))],
)
def test_a_band_is_the_profile_interval_at_each_time(fans, name, height):
    plot = getattr(pml.plots, name)
    [band] = plot(fans, Figure().subplots(), level=0.9).collections
    assert band.get_label() == "90% pointwise profile likelihood band"
    x, y = band.get_paths()[0].vertices.T
    expected = height(fans.reliability(x.max(), 0.9, method="profile").to_numpy()[0, 1:])
    np.testing.assert_allclose(np.unique(y[x == x.max()]), np.sort(expected), rtol=1e-6)
    assert not plot(fans, Figure().subplots(), level=None).collections


def test_regions_are_drawn_by_label(fans):
    regions = {"a": fans.region("scale", "shape"), "b": fans.region("scale", "shape", 0.5)}
    ax = pml.plots.region(regions, Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == [
        "a: 95% likelihood region",
        "b: 50% likelihood region",
    ]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), regions["a"].outline["lower"])
    with pytest.raises(pml.ModelError, match="same two parameters"):
        pml.plots.region({"a": regions["a"], "b": fans.region("shape", "scale")})
