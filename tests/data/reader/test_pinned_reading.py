"""`data.reading` states a reading. outcomes.py checks it on every table that these tests read."""

import datetime as dt
import io
import pickle
import shlex

import numpy as np
import pytest
from reading import ROWS, expected, lines, message, read, units, workbook

import pm_lifedist as pml
from pm_lifedist._data.reader import options

FANS = "Hours,Status / 81,F / 43,S / 31,F"


@pytest.mark.parametrize(
    ("content", "stated"),
    [
        (
            "Hours;Zustand;Qty\n1.450,5;Ausfall;1\n460;läuft;3\n".encode("cp1252"),
            "time='Hours', event='Zustand', count='Qty', failed='Ausfall', running='läuft', "
            "decimal=',', delimiter='semicolon', encoding='cp1252', unit='hours'",
        ),
        (
            lines(
                "Installed,Failed on,Last seen / 31/01/2024,,01/03/2024 / 01/02/2024,05/02/2024,"
            ),
            "start='Installed', end='Failed on', as_of='Last seen', date_order='dmy', "
            "delimiter='comma', unit='days'",
        ),
        (lines("5\t1 / 8\t0 / 9\t1"), "time=1, event=2, delimiter='tab'"),
        (lines("5 8 9 12 14 20"), "time='all', delimiter='space'"),
        (
            lines("Month,Shipped,Feb,Mar,Apr,May / Jan,210,2,1,, / Feb,180,,3,1, / Mar,90,,,1,2"),
            "shipped='Shipped', delimiter='comma', unit='months', warranty=2.0",
        ),
    ],
    ids=["european", "dates", "no header", "list", "chart"],
)
def test_all_that_was_inferred_is_stated(content, stated):
    assert str(read(content).reading) == stated


def test_the_sheet_is_stated():
    reading = read(workbook(Notes=[["none yet"]], Fans=ROWS)).reading
    assert reading == {"time": "time", "event": "event", "sheet": "Fans"}


@pytest.mark.parametrize(
    ("first", "later", "asked"),
    [
        (FANS, FANS + " / 12,Scrapped", "not a known status"),
        ("Hours,Status / 81,F / 31,F", "Hours,Status / 81,F / 12,Scrapped", "not a known status"),
        ("Hours,Cause / 81,Seal / 43,None", "Hours,Cause / 81,Seal / 9,Sold", "not be a failure"),
        ("Hours,Lot / 81,a / 43,b", "Hours,Lot,cens / 81,a,1 / 43,b,0", "looks like a status"),
        (FANS, "Hours,Status,n / 81,F,2 / 43,S,1", "may count the units"),
        (FANS, 'Hours,Status / "1,234",F / 43,S', "with a decimal comma"),
        (
            "Start,End / 2024-01-02,2024-03-04",
            "Start,End / 01/02/2024,03/04/2024",
            "could be day first",
        ),
        (
            "Lot,Failures,Suspensions / a,51.5, / b,,527.5",
            "Lot,Failures,Suspensions / a,51.5,80.5 / b,,527.5",
            "a time in both",
        ),
    ],
)
def test_what_the_first_file_did_not_show_is_still_asked(first, later, asked):
    assert asked in message(lines(later), **read(lines(first)).reading)


def test_failure_modes_do_not_rule_out_later_survivors():
    reading = read(lines("Hours,Failure mode / 81,Seal / 43,Shaft")).reading
    later = read(lines("Hours,Failure mode / 81,Seal / 43,None"), **reading)
    assert units(later) == expected("81 43+")


def test_a_row_stays_one_unit_when_it_gains_a_second_time():
    reading = read(lines("Hours at failure,Total hours / 318, / ,732 / 97,")).reading
    later = read(lines("Hours at failure,Total hours / 318,400 / ,732"), **reading)
    assert units(later) == expected("318 732+")


def test_a_pin_settles_what_a_later_file_leaves_open():
    reading = read(lines("Start,End / 31/01/2024,05/02/2024")).reading
    assert read(lines("Start,End / 01/02/2024,03/02/2024"), **reading).time.tolist() == [2]


def test_given_options_print_without_imports_and_as_flags():
    content = lines("In,Out,Code / 2025-01-01,2025-02-01,1 / 2025-01-01,2025-03-01,2")
    given = {"start": np.int64(1), "end": "Out", "event": "Code", "failed": np.array([1, 2])}
    reading = read(content, **given, as_of=dt.date(2025, 6, 30), count="none").reading
    assert options.as_flags(reading) == (
        "--event Code --count none --start 1 --end Out --failed 1,2 --as-of 2025-06-30 "
        "--delimiter comma --unit days"
    )
    assert shlex.split(options.as_flags({"time": "Driver's $ km"})) == ["--time", "Driver's $ km"]


def test_only_lifetimes_that_were_read_have_a_reading():
    data = pml.read_lifetimes(io.StringIO(lines(FANS)))
    with pytest.raises(TypeError):
        data.reading["time"] = "Status"
    assert pickle.loads(pickle.dumps(data)).reading == data.reading
    assert pml.Lifetimes([1, 2]).reading is None
    assert data[:2].reading is None
