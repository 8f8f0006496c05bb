"""Paths, streams and objects in memory, and the limits on their size."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from outcomes import read_lifetimes
from reading import CLEAN, FAILED, ROWS, TIMES, assert_clean, message, workbook
from scipy.stats import CensoredData

from pm_lifedist import DataError
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._data.reader.input import limits


def test_paths_streams_and_standard_input(tmp_path, monkeypatch):
    assert_clean(read_lifetimes(io.StringIO(CLEAN)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert_clean(read_lifetimes("-"))
    with pytest.raises(DataError, match=r"absent\.csv: cannot be read"):
        read_lifetimes(tmp_path / "absent.csv")


@pytest.mark.parametrize("convert", [read_lifetimes, as_lifetimes])
def test_objects_in_memory(convert):
    lots = pd.Categorical(list("abab"))
    frame = pd.DataFrame({"Time": TIMES, "failed": FAILED, "lot": lots, "tags": [[1, 3]] * 4})
    data = convert(frame.set_axis([9, 7, 5, 3]))
    assert_clean(data)
    assert data.covariates["lot"].dtype == "category"
    assert convert(pd.Series([1.0, 2.0], name="status")).is_complete
    durations = pd.DataFrame({"time": pd.to_timedelta([36, 48], unit="h")})
    assert convert(durations).time.tolist() == [1.5, 2]
    data = convert(CensoredData([3], left=[2], right=[9], interval=[[4, 5]]))
    assert (data.lower.tolist(), data.upper.tolist()) == ([3, 0, 9, 4], [3, 2, np.inf, 5])
    with pytest.raises(DataError, match="row 1"):
        convert(pd.DataFrame({"time": [1.0, None]}))


def test_plain_numbers_import_neither_pandas_nor_scipy_stats():
    code = (
        "import sys; from pm_lifedist._data.conversion import as_lifetimes; as_lifetimes([1.0]); "
        "assert not {'pandas', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_limits(tmp_path, monkeypatch):
    assert limits.MAX_ROWS > 2 * 10**7
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    for content in CLEAN, "1 2 3 4 5 6 7", workbook(Data=ROWS):
        assert "limit of 4 rows" in message(content)

    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    assert "unpacked workbook is over the limit" in message(packed.getvalue())
    (path := tmp_path / "large.csv").write_text("1\n" * 600)
    monkeypatch.setattr(sys, "stdin", io.StringIO(path.read_text()))
    for source in path, "-":
        with pytest.raises(DataError, match="limit of 1,000 bytes"):
            read_lifetimes(source)


def test_limits_can_be_met(tmp_path):
    """A cell takes about 100 bytes while it is read, so the limits must suit a laptop."""
    assert limits.MAX_CELLS * 100 < 8e9
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**29)
    with pytest.raises(DataError, match="over the limit"):
        read_lifetimes(path)


def test_cells_are_counted_before_a_long_line_is_split(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 10)
    assert "limit of 10 cells" in message("1," * 20)
