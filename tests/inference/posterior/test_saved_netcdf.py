"""A netCDF file gives back what was put in it, or says that it cannot."""

import datetime as dt
import enum
from decimal import Decimal
from zoneinfo import ZoneInfo

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil import tz
from helpers import SAVED

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

BINS = pd.cut([1, 5, 9], [0, 2.5, 6, 10, 20])
# The clocks go back between the second and the third, which both read 02:00.
AUTUMN = pd.to_datetime([0, 1, 2], unit="h", origin="2024-10-26 23:00", utc=True)
AUTUMN = AUTUMN.tz_convert("Europe/Paris")


def objects(*labels):
    return pd.Index(np.fromiter(labels, dtype=object), dtype=object, tupleize_cols=False)


LABELS = {
    "dates": objects(dt.date(2024, 1, 31), dt.date(1, 1, 1), dt.time(8, 30), dt.timedelta(1, 2, 3)),
    "days": pd.DatetimeIndex(["2024-01-01", "NaT"]).as_unit("s"),
    "far_days": pd.DatetimeIndex(np.array(["1500-01-01", "9999-12-31"], "M8[s]")),
    "nanoseconds": pd.DatetimeIndex(["2024-01-01 00:00:00.000000001"]),
    "zoned": AUTUMN,
    "offset": AUTUMN.tz_convert(dt.timezone(dt.timedelta(hours=5.5))),
    "zones": objects(*AUTUMN, dt.datetime(2024, 7, 1, tzinfo=ZoneInfo("Asia/Tokyo")), pd.NaT),
    "durations": pd.to_timedelta([1, 36], unit="h"),
    "months": pd.period_range("2024-01", periods=2, freq="M"),
    "quarters": objects(pd.Period("2024Q1", "Q-MAR"), pd.Period("2024-01-01", "W")),
    "bins": pd.CategoricalIndex(BINS),
    "intervals": pd.IntervalIndex.from_breaks([0, 1, np.inf], closed="left"),
    "date_bins": pd.IntervalIndex.from_breaks(AUTUMN),
    "categories": pd.CategoricalIndex(["b", None, "a"], ["z", "b", "a"], ordered=True),
    "tuples": objects(("a", 1), ("b", (2.5, None))),
    "mixed": objects(1, "1", 2.5, None, False, b"\xff", Decimal("0.10"), np.inf, pd.NA),
    "text_with_a_gap": objects("a", None, "", "nul\0l"),
    "large": objects(2**70, 1),
    "counts": pd.Index([1, None], dtype="Int64"),
}


def with_group(group, path):
    """The group after saving and loading, as one of a posterior's."""
    posterior = pml.load(SAVED / "1-comparison.nc").posterior
    posterior.idata = arviz_adapter.container(
        arviz_adapter.groups_of(posterior.idata) | {"constant_data": group}
    )
    posterior.save(path)
    return arviz_adapter.groups_of(pml.load(path).idata)["constant_data"]


@pytest.mark.filterwarnings("error::pm_lifedist.LifedistWarning")
def test_labels_come_back_as_they_were(tmp_path):
    cells = pd.MultiIndex.from_product([["a", "b"], LABELS["months"]], names=["lot", "month"])
    group = xr.Dataset(
        {f"by_{dim}": (dim, np.arange(len(labels))) for dim, labels in LABELS.items()},
        {dim: (dim, labels) for dim, labels in LABELS.items()},
    ).assign_coords(xr.Coordinates.from_pandas_multiindex(cells, "cell"))
    group = group.assign(by_cell=("cell", [1, 2, 3, 4])).assign_coords(bin=("zoned", BINS))
    loaded = with_group(group, tmp_path / "saved.nc")
    for dim, labels in (LABELS | {"cell": cells}).items():
        pd.testing.assert_index_equal(loaded.indexes[dim], group.indexes[dim], exact=True)
        assert list(map(repr, loaded.indexes[dim])) == list(map(repr, labels))
    pd.testing.assert_extension_array_equal(loaded["bin"].data, BINS)
    assert loaded["by_cell"].sel(lot="b", month=pd.Period("2024-01")) == 3
    assert (set(loaded.coords), set(loaded)) == (set(group.coords), set(group))

    seen = az.from_netcdf(tmp_path / "saved.nc")["constant_data"]
    assert list(seen["months"].to_numpy()) == ["2024-01", "2024-02"]
    assert seen["days"].to_numpy()[0] == np.datetime64("2024-01-01")


def test_the_statistics_of_smc_whose_chains_differ_in_length(tmp_path):
    beta = np.fromiter([[0.25, 1.0], [0.1, np.nan, 1.0]], dtype=object)
    rate = np.array([[0.5, np.nan], [0.25, 1]], dtype=object)
    group = xr.Dataset({"beta": ("chain", beta), "rate": (("chain", "stage"), rate, {"a": "b"})})
    loaded = with_group(group, tmp_path / "saved.nc")
    np.testing.assert_equal(loaded["beta"].to_numpy().tolist(), beta.tolist())
    xr.testing.assert_identical(loaded["rate"], group["rate"])


@pytest.mark.parametrize(
    ("labels", "message", "expected"),
    [
        (objects(*enum.Enum("Lot", "A B")), "'x' .* each Lot .* as text", ["Lot.A", "Lot.B"]),
        (AUTUMN.tz_convert(tz.tzoffset("mine", 60)), "'x' .* as object", list(AUTUMN)),
    ],
)
def test_labels_that_cannot_come_back_draw_a_warning(tmp_path, labels, message, expected):
    with pytest.warns(pml.LifedistWarning, match=message):
        loaded = with_group(xr.Dataset({"y": 1}, {"x": ("x", labels)}), tmp_path / "saved.nc")
    assert list(loaded.indexes["x"]) == expected


def test_what_netcdf_refuses_is_an_error_of_ours(tmp_path):
    with pytest.raises(pml.LifedistError, match=r"cannot write .*saved.nc, as netCDF refuses"):
        with_group(xr.Dataset({"x": 1}, attrs={"settings": {}}), tmp_path / "saved.nc")


def test_damage_anywhere_is_refused(tmp_path):
    path = tmp_path / "saved.nc"
    pml.load(SAVED / "2-average.nc").save(path)
    whole = path.read_bytes()
    assert len(pml.load(path).posteriors) == 2

    def damaged():
        for size in (512, 4096):
            for start in range(0, len(whole), size):
                yield (
                    whole[:start] + bytes(len(whole[start : start + size])) + whole[start + size :]
                )
        for lost in (1, 32, 97, 5000):
            yield whole[:-lost]
            yield whole[:-lost] + bytes(lost)
        yield whole[:3] + b"X" + whole[4:]

    for content in filter(whole.__ne__, damaged()):
        path.write_bytes(content)
        with pytest.raises(pml.SavedFileError, match=r"checksum fails|not a saved result"):
            pml.load(path)
