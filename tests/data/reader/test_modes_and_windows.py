"""Columns of failure modes, of right truncation and of progressive removals."""

import pytest
from reading import CONTAINERS, INF, lines, message, read

from pm_lifedist import datasets


@pytest.mark.parametrize("contain", CONTAINERS.values(), ids=CONTAINERS)
def test_causes_known_unknown_and_narrowed(contain):
    table = "time,event,cause / 2,1,Seal / 3,0, / 5,1,unknown / 6,1, / 8,1,shaft|Seal / 9,1,seal"
    data = read(contain(lines(table)))
    assert data.cause.tolist() == ["Seal", None, None, None, "Seal|shaft", "Seal"]
    assert (data.n_failures, list(data.covariates), data.warnings) == (5, ["cause"], ())


@pytest.mark.parametrize(
    ("table", "options", "causes"),
    [
        ("Hours,Failure Mode / 5,None / 6,Seal / 7,Shaft", {}, [None, "Seal", "Shaft"]),
        ("Hours,Failure Mode / 6,Seal / 7,Shaft", {}, ["Seal", "Shaft"]),
        ("Hours,Status,Mode / 5,S, / 6,F,A / 7,F,B", {}, [None, "A", "B"]),
        ("Hours,Status,Failure code / 5,S,0 / 6,F,1 / 7,F,2", {}, [None, "1", "2"]),
        (
            "Hours,Failure Mode / 5,None / 6,Seal / 7,Shaft",
            {"failed": "Seal"},
            [None, "Seal", None],
        ),
        ("Hours,what / 6,Seal / 7,Shaft", {"cause": "what"}, ["Seal", "Shaft"]),
    ],
)
def test_where_causes_are_found(table, options, causes):
    assert read(lines(table), **options).cause.tolist() == causes


def test_columns_that_are_no_cause():
    assert read(lines("Hours,Status,Mode / 5,S,auto / 6,F,auto / 7,F,manual")).cause is None
    assert read(lines("Hours,Cause / 6,Seal / 7,Shaft"), cause="none").cause is None


def test_right_truncation():
    data = read(lines("time,event,entry,latest / 5,1,0,8 / 6,1,2,6 / 7,1,1,"))
    assert (data.latest.tolist(), data.covariates) == ([8, 6, INF], None)
    assert read(lines("time,end / 5,8 / 6,7"), latest="end").latest.tolist() == [8, 7]
    assert "line 3: latest is 4" in message(lines("time,latest / 5,8 / 6,4 / 7,9"))


def test_progressive_removals_keep_their_scheme():
    data = read(lines("time,removed,lot / 5,3,b / 2,0,a / 9,1,c"))
    assert data.removed.tolist() == [0, 3, 1]
    assert (data.time.tolist(), data.count.tolist()) == ([2, 5, 9, 5, 9], [1, 1, 1, 3, 1])
    assert data.covariates["lot"].tolist() == list("abcbc")
    assert read(lines("time,removed,count / 2,0,2 / 5,3,1")).removed is None


@pytest.mark.parametrize(
    ("name", "units", "failures"), [("armature_bars", 58, 45), ("shock_absorbers", 38, 11)]
)
def test_bundled_modes(name, units, failures):
    data = datasets.load(name)
    assert (data.n_units, data.n_failures) == (units, failures)
    assert len(set(data.cause[data.event])) == 2
    assert set(data.cause[~data.event]) == {None}
