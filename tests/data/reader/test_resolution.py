"""`within` and `zeros_before` turn coarsely recorded failures into intervals."""

import pytest
from reading import CLEAN, CONTAINERS, expected, lines, message, read, units
from scipy import stats


@pytest.mark.parametrize(
    ("table", "options", "result"),
    [
        ("time,event / 1,1 / 5,1 / 7,0", {"within": 2}, "0-1 3-5 7+"),
        ("time,event / 1,1 / 5,1 / 7,0", {"within": 0}, "1 5 7+"),
        ("time,event / 0,1 / 5,1 / 0,0", {"zeros_before": 0.5}, "0-0.5 5 0+"),
        ("lower,upper / 0,0 / 4,4 / 2,9 / 6,", {"within": 1, "zeros_before": 2}, "0-2 3-4 2-9 6+"),
        ("weeks / 0 / 5 / 8+ / <3 / 9+", {"within": 1, "zeros_before": 1}, "0-1 4-5 8+ 0-3 9+"),
        (
            "Hours,Failures,Suspensions / 0,2,0 / 24,3,4",
            {"within": 12, "zeros_before": 1},
            "0-1x2 12-24x3 24+x4",
        ),
        (
            "Failure times,Suspension times / 0,9 / 4,",
            {"within": 1, "zeros_before": 1},
            "0-1 3-4 9+",
        ),
        ("time,removed / 2,0 / 5,3", {"within": 1}, "1-2 4-5 5+x3"),
        ("Age at inspection,Failed / 10,1 / 20,0 / 30,1", {"within": 10}, "0-10 20+ 20-30"),
        (
            "Installed,Failure date / 2025-01-20,2025-01-20 / 2025-01-01,2025-01-31",
            {"within": 1, "zeros_before": 1},
            "0-1 29-30",
        ),
    ],
)
def test_failures_become_intervals(table, options, result):
    for name, contain in CONTAINERS.items():
        data = read(contain(lines(table)), **options)
        assert (units(data), data.warnings) == (expected(result), ()), name


def test_with_entry_ages_counts_and_causes():
    table = "entry,time,count,cause / 0,0,2,Seal / 4,5,3,Shaft / 1,9,1,Seal / 2,9,7,Censored"
    data = read(lines(table), within=3, zeros_before=1)
    assert units(data) == expected("0-1x2 4>4-5x3 1>6-9 2>9+x7")
    assert data.cause.tolist() == ["Seal", "Shaft", "Seal", None]
    assert "on 2 rows taken as within 3" in data.source
    assert "at 0 on 1 row taken as before 1" in data.source


@pytest.mark.parametrize(
    ("table", "options", "problem"),
    [
        ("time / 5 / 0 / 7", {}, "line 3: a failure at time 0"),
        ("time / 0.25 / 0 / 7", {}, "zeros_before=0.25"),
        ("time / 12 / 0", {"within": 6}, "--zeros-before 6"),
        ("Hours,Failures,Suspensions / 9,3,4 / 0,2,0", {}, "line 3: a failure at time 0"),
        ("entry,time / 1,5 / 1,0", {"zeros_before": 2}, "line 3: a failure at time 0 is before"),
        ("entry,time / 1,5 / 6,4", {"within": 2}, "line 3: entry is 6"),
        ("time / 5 / -1", {"within": 2}, "line 3"),
    ],
)
def test_refusals(table, options, problem):
    assert problem in message(lines(table), **options)


@pytest.mark.parametrize("keyword", ["within", "zeros_before"])
@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), "soon", True, [1]])
def test_bad_values(keyword, bad):
    assert f"({keyword}={bad!r}) must be a number" in message(CLEAN, **{keyword: bad})


def test_values_that_cannot_apply():
    assert "above 0" in message(CLEAN, zeros_before=0)
    assert "no option but unit" in message(stats.CensoredData([1.0, 2.0]), within=1)
