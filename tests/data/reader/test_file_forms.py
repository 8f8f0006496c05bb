"""Each encoding, separator and spelling gives the clean file's result."""

import datetime as dt
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from outcomes import read_lifetimes
from reading import CLEAN, ROWS, assert_clean, message, read, table, workbook

from pm_lifedist import datasets

COMMAS = ("1450,5", "460,25", "12000", "87")
FORMS = {
    "clean": (CLEAN, "time from column 'time', event from column 'event'"),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), "'time'"),
    "UTF-16": (CLEAN.encode("utf-16"), "UTF-16"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-be"), "UTF-16-BE"),
    "code page": (table("time,event,°C", "{t},{s},20").encode("cp1252"), "Windows-1252"),
    "CRLF": (CLEAN.replace("\n", "\r\n"), ""),
    "CR": (CLEAN.replace("\n", "\r"), ""),
    "no last line end": (CLEAN.strip(), ""),
    "tabs": (CLEAN.replace(",", "\t"), "tab-separated"),
    "aligned by spaces": (table("  time   event", " {t}    {s} "), "space-separated"),
    "commented header": (table("# time event", "{t} {s}"), ""),
    "decimal commas": (table("time;event", "{t};{s}", times=COMMAS), "decimal comma"),
    "decimal commas and spaces": (table("time event", "{t} {s}", times=COMMAS), "decimal comma"),
    "thousands commas": (
        table("time,event", '"{t}",{s}', times=("1,450.5", "460.25", "12,000", "87")),
        "thousands",
    ),
    "thousands points": (
        table("time;event", "{t};{s}", times=("1.450,5", "460,25", "12.000", "87")),
        "decimal comma",
    ),
    "thousands spaces": (
        table("time;event", "{t};{s}", times=("1\xa0450,5", "460,25", "12 000", "87")),
        "decimal comma",
    ),
    "declared delimiter": ("sep=;\n" + CLEAN.replace(",", ";"), ""),
    "title": ("Fan life test, 2024\n\n" + CLEAN, "1 title line"),
    "export details": ("Exported,2024-01-31\nUnits,4\n\n" + CLEAN, "2 title lines"),
    "units row": (table("time,event\n(h),", "{t},{s}"), "row of units"),
    "dashes for units": (table("time,event\n-,-", "{t},{s}"), "row of units"),
    "totals": (table("id,time,event", "a,{t},{s}") + "Total,13997.75,2\n", "summary on line 6"),
    "no header": (table("", "{t},{s}"), "event from column 2"),
    "title and no header": ("Fans\n" + table("", "{t},{s}", "F", "S"), "no header"),
    "empty rows": (CLEAN.replace("\n87", "\n\n,\n  \n87") + "\n", "3 empty rows"),
    "case and spaces": (table(" TIME , Event ", " {t} , {s} ", "Yes", "NO"), ""),
    "trailing delimiter": (table("time,event", "{t},{s},"), ""),
    "extra columns": (table("note,Status,age,Time (h)", '"a, b",{s},61,{t}'), "column 'age'"),
    "note of two lines": (table("time,event,note", '{t},{s},"a\nb"'), "several lines"),
    "censored": (table("time,censored", "{t},{s}", "0", "1"), "'0' = failed"),
    "censored in words": (table("time,censored", "{t},{s}", "failed", "suspended"), ""),
    "words under any heading": (table("time,Zustand", "{t},{s}", "dead", "alive"), "'Zustand'"),
    "xlsx": (workbook(Fans=ROWS), "sheet 'Fans'"),
    "xlsx with notes": (
        workbook(About=[["Fans"]], Data=[["Fans"], [], *([None, *row] for row in ROWS)]),
        "1 title line",
    ),
}


@pytest.mark.parametrize(("content", "account"), FORMS.values(), ids=FORMS)
def test_form_gives_the_clean_result(content, account):
    data = read(content)
    assert_clean(data)
    assert account in data.source


@pytest.mark.parametrize(
    "pair",
    [
        "true/false",
        "yes/no",
        "F/S",
        "T/F",
        "Failed/Suspended",
        "dead/alive",
        "1.0/0E+00",
        "ja/nein",
    ],
)
def test_status_spellings(pair):
    assert_clean(read(table("time,status", "{t},{s}", *pair.split("/"))))


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n0.25\n30\n4\n12.75\n6\n7.5\n",
        "hours\n1,5\n0,25\n30\n4\n12,75\n6\n7,5\n",
        "1,5\n0,25\n30\n4\n12,75\n6\n7,5\n",
        "1.5,0.25,30,4,12.75,6,7.5",
        "1.5 0.25 30 4 12.75 6 7.5",
        "[1.5, 0.25, 30, 4, 12.75, 6, 7.5]",
        "Failure times:\n1.5, 0.25, 30,\n4, 12.75, 6,\n7.5.",
        "Times to failure\n1.5  0.25  30  4  12.75\n6  7.5",
        "1,5; 0,25; 30; 4; 12,75; 6; 7,5",
        "1,5 0,25 30 4\n12,75 6 7,5",
    ],
)
def test_lists(text):
    data = read(text)
    assert data.time.tolist() == [1.5, 0.25, 30, 4, 12.75, 6, 7.5]
    assert data.is_complete


@pytest.mark.parametrize(
    "style",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", '"%B %d, %Y"', "%Y%m%d"],
)
def test_dates(style):
    spans = [
        (dt.date(2024, 2, 1), dt.date(2024, 3, 1)),
        (dt.date(2023, 12, 25), dt.date(2024, 1, 4)),
    ]
    text = "Start date,End date\n" + "".join(f"{a:{style}},{b:{style}}\n" for a, b in spans)
    data = read(text)
    assert (data.time.tolist(), data.unit) == ([29, 10], "days")
    assert read(text, unit="hours").time.tolist() == [696, 240]


def test_times_of_day_and_workbook_dates():
    text = "start,end\n1/31/2024 12:00 AM,1/31/2024 1:30 PM\n"
    assert read(text, unit="h").time.tolist() == [13.5]
    rows = [["installed", "removed"], [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 3, 12)]]
    assert read(workbook(Data=rows)).time.tolist() == [2.5]


def test_only_one_outcome_marked():
    text = table("time,mark", "{t},{s}", "x", "")
    assert_clean(read(text, failed="x"))
    assert read(text, failed="").event.tolist() == [False, True, False, True]


def test_intervals_entry_and_counts():
    data = read("lower,upper,entry,count\n,5,0,2\n5,9,1,3\n9,,2,4\n")
    assert data.lower.tolist() == [0, 5, 9]
    assert data.upper.tolist() == [5, 9, np.inf]
    assert (data.entry.tolist(), data.count.tolist()) == ([0, 1, 2], [2, 3, 4])


def test_covariates():
    text = "time; Temp ;lot;lot;код;\n5,5;20,5; a ;1_2;7;\n6,5;;;1_3;8;bent\n"
    frame = read(text.encode("cp1251"), encoding="cp1251").covariates
    assert list(frame) == ["Temp", "lot", "lot_4", "код", "column_6"]
    np.testing.assert_array_equal(frame["Temp"], [20.5, np.nan])
    assert frame["lot"].fillna("missing").tolist() == ["a", "missing"]
    assert frame["lot_4"].tolist() == ["1_2", "1_3"]
    assert frame["код"].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("name", "unit"),
    [("Hours", "hours"), ("Time (h)", "hours"), ("thousand_hours", None), ("life (1000 h)", None)],
)
def test_unit_comes_from_the_heading(name, unit):
    assert read(f"{name}\n5\n8\n").unit == unit


@pytest.mark.parametrize("name", datasets.names())
def test_bundled_files_need_no_options(name):
    [path] = resources.files("pm_lifedist._data").glob(f"bundled/*/{name}.csv")
    data = read_lifetimes(path)
    assert data.source.startswith(f"{name}.csv: ")
    for field in "lower", "upper", "entry", "count":
        np.testing.assert_array_equal(getattr(data, field), getattr(datasets.load(name), field))


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ",")])
def test_many_rows_keep_every_digit(delimiter, decimal):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"time": rng.weibull(0.5, 20_000), "event": rng.integers(2, size=20_000)})
    data = read(frame.to_csv(index=False, sep=delimiter, decimal=decimal))
    np.testing.assert_array_equal(data.time, frame["time"])
    np.testing.assert_array_equal(data.event, frame["event"])


@pytest.mark.parametrize(
    "text",
    [
        table("Hours\tState", "{t}\t{s}", "\tFailed", "Suspended"),
        table("Hours\t\tState\tLot", "{t}\t{s}\t\ta", "F", "S"),
        table("Fan test\n\nHours \t State", "{t}\t\t{s}", "Failed", "Still running"),
        table("Hours\tState", "{t}{s}", "\tF", "   S"),
        table("Hours\tState", "{t}{s}", "\t\tF", " S"),
        table("Time to failure   Unit state", "{t:<18}{s}", "Failed", "Still running"),
        table("Lot no  Zeit (h)  Status", "A 1 x   {t:>8}  {s}", times=COMMAS),
        table("Hours     Part      State", "{t:<10}{s}", "Fan belt  F", "          S"),
        table("time\tstatus", "pump {t}\t{t}\t{s}"),
        table('"time"\t"status"', '"p{t}"\t{t}\t{s}'),
        table("\ttime\tstatus", "p{t}\t{t}\t{s}"),
        table("time;status", "p{t};{t};{s}", times=COMMAS),
    ],
)
def test_lined_up_columns_and_named_rows(text):
    data = read(text)
    assert_clean(data)
    assert data.warnings == ()


def test_empty_cells_keep_their_places():
    for text in (
        "lower\tupper\tcount\n\t5\t2\n9\t\t4\n5\t9\t1\n",
        "lower  upper  count\n       5      2\n9             4\n5      9      1\n",
    ):
        data = read(text)
        assert (data.upper.tolist(), data.count.tolist()) == ([5, np.inf, 9], [2, 4, 1])


def test_columns_one_space_apart_are_not_merged():
    assert "fewer cells" in message("hours  ok age\n  120   F 48\n  340   S 51\n  200   F\n")


FRAME = pd.DataFrame({"Time (h)": [1450.5, 460.25, 12000, 87], "failed": [1, 0, 1, 0]})
SITES = FRAME.assign(site=["Plant A", "B", "Plant C", "Plant A"])


@pytest.mark.parametrize(
    "text",
    [
        SITES.to_string(index=False),
        SITES.set_axis([2, 5, 11, 40]).to_string(),
        FRAME.set_axis([2, 5, 11, 40]).to_string(),
        table("time status", "fan{t} {t} {s}"),
        "time,status\n2,1450.5,1\n6,460.25,0\n8,12000,1\n13,87,0\n",
        table(" time | status\n------+-------", " {t} | {s}") + "(4 rows)\n",
        table("Time (h)  Status\n--------- ------", "{t:<10}{s}") + "\n(4 rows affected)\n",
    ],
)
def test_tables_as_programs_print_them(text):
    data = read(text)
    assert_clean(data)
    assert data.warnings == ()


def test_lined_up_columns_that_are_half_empty():
    data = read("lower   upper\n10      20\n        10\n30\n")
    assert (data.lower.tolist(), data.upper.tolist()) == ([10, 0, 30], [20, 10, np.inf])


@pytest.mark.parametrize(
    "text",
    [
        "hours\ttemp\n290\t60\t1\n140\t80\t2\n515\t100\t3\n",
        "hours\tfailed\n140\t1\t1\n290\t0\t1\n515\t1\t0\n",
        "unit\thours\nU1\t290\t4\nU2\t140\t2\nU3\t515\t3\n",
        "id\thours\n1\t290\t4\n2\t140\t2\n3\t515\t3\n",
        "time,status\n2,450,1\n6,460,0\n8,120,1\n",
    ],
)
def test_a_first_column_that_could_be_data_is_not_taken_for_row_names(text):
    assert "add the missing heading" in message(text)
