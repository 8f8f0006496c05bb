"""Where a column's role is open, the reader asks. Where it is stated, the reader believes it."""

import numpy as np
import pandas as pd
import pytest
from outcomes import read_lifetimes
from reading import CONTAINERS, expected, lines, message, read, units

LIVES = "201,1,80,3 / 17,0,50,27 / 221,1,40,19 / 6,1,80,16 / 136,0,40,11"
BOUNDS = "54,60,8 / 90,96,3 / 96,{0},4 / 42,48,15"
MODES = "100,200,{0} / 250,250,{1} / 600,600,{2} / 700,700,{2}"


@pytest.mark.parametrize(
    ("life", "other"),
    [
        ("stime", "wait.time"),
        ("survtime", "Hours"),
        ("y", "repair time"),
        ("lenfol", "mixing time"),
        ("age", "wait_days"),
        ("Lebensdauer", "setup time"),
        ("Lebensdauer", "T"),
        ("Operating hours", "T"),
        ("Wert", "Wartezeit"),
    ],
)
def test_two_columns_that_could_be_the_time(life, other):
    table = lines(f"{life},status,dose,{other} / {LIVES}")
    for name, contain in CONTAINERS.items():
        assert f"time={life!r}" in message(contain(table)), name
    assert units(read(table, time=life)) == expected("201 17+ 221 6 136+")


@pytest.mark.parametrize(
    ("life", "other"),
    [
        ("time", "wait.time"),
        ("Hours", "downtime"),
        ("Operating hours", "viscosity"),
        ("Pump hours", "viscosity"),
        ("Follow-up time", "bmi"),
        ("Time in service", "age"),
        ("T", "x1"),
    ],
)
def test_a_clear_time_is_not_asked_about(life, other):
    data = read(lines(f"{life},status,dose,{other} / {LIVES}"))
    assert (units(data), data.warnings) == (expected("201 17+ 221 6 136+"), ())


@pytest.mark.parametrize(
    ("header", "open_end"),
    [
        ("L,U,T", "inf"),
        ("L,R,t", ""),
        ("lo,hi,time", "NA"),
        ("left,right,T", ""),
        ("a,b,Hours", "Inf"),
    ],
)
def test_a_time_beside_bounds(header, open_end):
    table = lines(f"{header} / {BOUNDS.format(open_end)}")
    options = dict(zip(("lower", "upper", "entry"), header.split(","), strict=True))
    for name, contain in CONTAINERS.items():
        text = message(contain(table))
        assert all(f"{keyword}={value!r}" in text for keyword, value in options.items()), name
    assert units(read(table, **options)) == expected("8>54-60 3>90-96 4>96+ 15>42-48")
    entry = options.pop("entry")
    assert f"entry={entry!r}" in read(table, **options).warnings[0]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Lower,Upper,Failure mode / " + MODES.format("Seal", "Shaft", "Censored"), {}),
        (
            "von,bis,Ausfallursache / " + MODES.format("Lager", "Welle", "zensiert"),
            {"lower": 1, "upper": 2},
        ),
        ("lower,upper,Cause / " + MODES.format("A", "B", "none"), {}),
        ("lower,upper,Cause / " + MODES.format("Seal", "Shaft", "S"), {"cause": "Cause"}),
        ("lower,upper,Cause / " + MODES.format("A", "B", ""), {"cause": "Cause"}),
        ("lower,upper,Cause / " + MODES.format("A", "B", "Suspended").replace("0,700", "0,"), {}),
        ("lower,upper,what / " + MODES.format("Interval", "Exact", "Right"), {"cause": "what"}),
    ],
)
def test_survivors_among_the_causes_beside_bounds(table, options):
    for name, contain in CONTAINERS.items():
        data = read(contain(lines(table)), **options)
        assert (units(data), data.warnings) == (expected("100-200 250 600+ 700+"), ()), name
        assert [cause is None for cause in data.cause] == [False, False, True, True]


def test_causes_that_disagree_with_the_other_columns():
    dated = (
        "Installed,Failure date,Cause / 2025-01-01,2025-01-31,Seal / "
        "2025-01-01,2025-01-21,Censored / 2025-06-20,,"
    )
    assert units(read(lines(dated), as_of="2025-06-30")) == expected("30 20+ 10+")
    assert "line 3" in message(lines("lower,upper,Cause / 1,2,Seal / 3,4,Censored"))
    noted = lines("lower,upper,Note / 1,2, / 3,3,suspended / 4,4,bent / 5,,")
    assert "event='Note'" in message(noted)
    unknown = read(lines("lower,upper,Cause / 1,2,Seal / 3,4, / 5,5, / 6,,"))
    assert (units(unknown), unknown.warnings) == (expected("1-2 3-4 5 6+"), ())
    flagged = read(lines("time,event,cause / 1,1,Seal / 3,1,Censored / 4,0,"))
    assert flagged.n_failures == 2
    assert "'Censored' on 1 row that the other columns call failed" in flagged.warnings[0]


@pytest.mark.parametrize("likeliest", ["cens", "delta", "fustat", "Zensur", "d"])
def test_every_candidate_for_the_status_is_named(likeliest):
    table = lines(f"time,hemo,homo,{likeliest} / 5,0,1,1 / 8,1,1,0 / 9,0,0,1 / 14,1,0,1")
    for options in {}, {"failed": 1}:
        text = message(table, **options)
        assert text.index(f"event={likeliest!r}") < text.index("'hemo'") < text.index("'homo'")


def test_a_stated_time_and_status_are_not_doubted():
    time = np.array([90, 14, 55, 31, 72, 120, 46, 8, 66, 101])
    frame = pd.DataFrame({"t1": time - 5, "t2": time, "dead": time % 2, "how": "left censored"})
    assert len(read(frame, time="t2").warnings) == 2
    for stated in {"event": "dead"}, {"censored": "dead"}, {"failed": 1}:
        assert read(frame, time="t2", **stated).warnings == ()
    entering = frame.rename(columns={"t1": "enter"})
    assert "entry='enter'" in read(entering, time="t2", event="dead").warnings[0]


def repair_log(names):
    return " / ".join(
        f"{name},{100 * i + 17},F / {name},{100 * i + 460},F / {name},{990 - i},S"
        for i, name in enumerate(names)
    )


@pytest.mark.parametrize(
    "table",
    [
        "Serial No,Hours / a,5 / b,9 / a,14",
        "S/N,Hours / a1,5 / b2,9 / a1 ,14",
        "Seriennummer,Stunden,Status / 71,5,F / 82,9,S / 71,14,F",
        "Pump number,Hours / 71,5 / 82,9 / 71,14",
        "patient_id,entry,time,event / 7,0,5,0 / 7,5,9,1 / 8,0,4,1",
        "Machine,Hours,Status / " + repair_log("AB"),
        "Kone,Hours,Status / " + repair_log("ABCDE"),
        "Aircraft,Hours / a,5 / a,90 / b,14 / c,33 / d,21 / e,77 / e,8",
    ],
)
def test_an_id_that_repeats(table):
    for name, contain in CONTAINERS.items():
        (warning,) = read(contain(lines(table))).warnings
        assert f"{table.split(',')[0]!r} repeats" in warning, name


@pytest.mark.parametrize(
    "table",
    [
        "Lot ID,Hours / a,5 / b,9 / a,14",
        "Machine,Hours / a,5 / b,9 / a,14 / b,3",
        "id,Hours / a,5 / ,9 / ,14 / b,3",
        "Machine,Hours,Status / a,5,S / a,9,S / b,14,F / b,30,S",
        "Hours,Unit / 5,h / 9,h / 14,h",
    ],
)
def test_groups_are_not_ids(table):
    assert read(lines(table)).warnings == ()


SHOTS = [2101, 808, 2745, 326, 1824, 1156, 936, 1490, 612]


@pytest.mark.parametrize(
    ("other", "values", "life"),
    [
        ("Dwell time (ms)", range(11, 29, 2), "Operations to failure"),
        ("Exposure time", range(11, 29, 2), "Number of shots"),
        ("Cycle time (s)", range(11, 29, 2), "Nf"),
        ("Time to charge", range(11, 29, 2), "Starts"),
        ("Haltezeit", range(11, 29, 2), "Lastwechsel"),
        ("Test time", [10, 30, 60] * 3, "Landings"),
    ],
)
def test_a_life_under_any_heading_rivals_a_time_that_is_not_plain(other, values, life):
    frame = pd.DataFrame({other: values, life: SHOTS})
    for columns in [other, life], [life, other]:
        assert f"time={life!r}" in message(frame[columns])
    assert read(frame, time=life).time.tolist() == SHOTS


@pytest.mark.parametrize(
    "life",
    [
        "Bearing life",
        "Stunden",
        "Betriebsstunden",
        "Time to relapse",
        "Miles driven",
        "Days since install",
    ],
)
def test_a_plain_life_has_no_rival(life):
    data = read(pd.DataFrame({life: SHOTS, "Temp": 80, "viscosity": range(11, 29, 2)}))
    assert (data.time.tolist(), data.warnings) == (SHOTS, ())


@pytest.mark.parametrize("heading", ["Failure Mode", "Cause", "Reason"])
@pytest.mark.parametrize("code", ["S", "C", "RC", "DNF", "Non-failure", "Truncated"])
def test_a_code_for_survivors_among_the_modes(heading, code):
    table = lines(f"Hours,{heading} / 5,Seal / 8,{code} / 9,Shaft / 14,{code}")
    if len(code) == 1:
        assert units(read(table)) == expected("5 8+ 9 14+")
    else:
        assert "may not be a failure; give --running" in message(table)
    assert units(read(table, running=code)) == expected("5 8+ 9 14+")


def test_modes_that_are_no_code_for_survivors():
    assert read(lines("Hours,Failure Mode / 5,A / 8,C / 9,B")).n_failures == 3
    assert read(lines("Hours,Cause / 5,Seal / 8,Idle / 9,Shaft"), running="Idle").n_failures == 2


def test_a_log_is_known_by_its_rows():
    hours = np.add.outer([50, 10, 70, 30, 20, 60], [0, 45, 200]).ravel()
    log = pd.DataFrame({"Crane": np.repeat([*"UVWXYZ"], 3), "Hours": hours})
    assert "'Crane' repeats" in read(log).warnings[0]
    for ordinary in (
        log.rename(columns={"Crane": "Lot"}),
        log.rename(columns={"Crane": "Supplier"}),
        log.sort_values("Hours"),
        log.assign(Hours=np.sort(hours)),
        log.assign(Hours=hours[::-1]),
        log.assign(Crane=np.repeat([200, 250, 300, 350, 400, 450], 3)),
    ):
        assert read(ordinary).warnings == ()


def test_a_time_that_is_one_age_less_another():
    table = lines("death,ageentry,age,time / 1,70,78,8 / 0,81,83,2 / 1,66,77,11 / 1,75,79,4")
    assert "entry='ageentry'" in read(table).warnings[0]
    assert units(read(table, entry="ageentry", time="age")) == expected("70>78 81>83+ 66>77 75>79")
    assert read(table, time="time").warnings == ()


def test_each_of_several_codes_is_offered_as_the_failure():
    table = lines("time,status / 5,2 / 8,0 / 9,1 / 14,2")
    assert "failed=2" in message(table)
    assert units(read(table, failed=2)) == expected("5 8+ 9+ 14")


@pytest.mark.parametrize("heading", ["Time to churn", "Days since surgery", "Age (years)"])
def test_a_plain_life_is_not_doubted_beside_any_covariate(heading):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({heading: rng.uniform(1, 900, 30), "status": [1, 0] * 15})
    data = read_lifetimes(table.assign(fee=rng.uniform(10, 90, 30)))
    assert list(data.time) == list(table[heading])
    assert not data.warnings
