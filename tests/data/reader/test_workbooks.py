"""Cells that a workbook shows as filled are never read as empty."""

import io
import zipfile

import openpyxl
import pytest
from reading import as_workbook, expected, lines, message, read, units, workbook


def book(table, *merged):
    return as_workbook(lines(table), merged)


def with_saved(content, formula, saved):
    """The workbook as a program that calculates would save it, which openpyxl does not."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as packed,
    ):
        for name in old.namelist():
            text = old.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
            packed.writestr(name, text.replace(f"><f>{formula}</f><v/>", saved))
    return new.getvalue()


@pytest.mark.parametrize(
    ("table", "place"),
    [
        ("time / 5 / =A2*2 / 7", "row 3"),
        ("time / 5 / 7 / =A2*2", "row 4"),
        ("=2+3 / 7 / 9", "row 1"),
        ("time / =1+1 / =2+2", "row 2"),
        ("lower,upper / 5,9 / 6,=A3+1", "row 3"),
        ("time,event / 5,1 / 6,=1-1", "row 3"),
        ("time,State / 5,=D1 / 6,=D2", "row 2"),
        ("time,=D1 / 5,1 / 6,0", "row 1"),
        ("Hours,Failures,Suspensions / 5,2,3 / 6,=1+2,4", "row 3"),
        ("Installed,Failure date / 2025-01-01,2025-02-01 / 2025-01-01,=A3+9", "row 3"),
        ("Hours,Failure mode / 5,Seal / 6,=B2 / 7,None", "row 3"),
    ],
)
def test_formula_with_no_saved_value_is_refused(table, place):
    text = message(book(table))
    assert place in text
    assert "a formula with no saved value" in text


def test_saved_values_are_read():
    content = book("lower,upper / 5,9 / 6,=B2")
    assert units(read(with_saved(content, "B2", "><f>B2</f><v>9</v>"))) == expected("5-9 6-9")
    empty_text = with_saved(content, "B2", ' t="str"><f>B2</f><v></v>')
    assert units(read(empty_text)) == expected("5-9 6+")


def test_zeros_that_stand_for_uncalculated_formulas_are_refused():
    content = with_saved(book("time,event / 5,1 / 6,=B2"), "B2", "><f>B2</f><v>0</v>")
    assert "no saved value" in message(content)


def test_formulas_that_do_not_matter():
    data = read(book("=TODAY() / id,time,cost / a1,5,=B3*2 / a2,6,=B4*2 / Total,=B3+B4,"))
    assert units(data) == expected("5 6")
    assert "column 'cost' was not used" in data.warnings[0]


@pytest.mark.parametrize(
    "table",
    [
        "lower,upper / 5,9 / 6,#N/A",
        "lower,upper / 5,9 / #N/A,8",
        "time,event / 5,1 / 6,#DIV/0!",
        "Hours,Failure mode / 5,Seal / 6,#N/A / 7,None",
        "Hours,Failure date / 5,2025-01-01 / 6,#N/A / 7,",
        "Failures,Suspensions / 5,9 / #N/A,12 / 7,",
    ],
)
def test_error_cell_is_not_a_gap(table):
    text = message(book(table))
    assert "row 3" in text
    assert "spreadsheet error" in text


def test_merged_cells_hold_for_each_row():
    data = read(book("lot,lower,upper / A,2,9 / ,4, / B,9,", "A2:A3", "C2:C3"))
    assert units(data) == expected("2-9 4-9 9+")
    assert data.covariates["lot"].tolist() == ["A", "A", "B"]
    assert "merged" in data.warnings[0]
    assert units(read(book("time,status / 5,F / 6, / 7,S", "B2:B3"))) == expected("5 6 7+")


def test_merged_bounds_are_an_exact_time():
    assert units(read(book("lower,upper / 5, / 6,9 / 9,", "A2:B2"))) == expected("5 6-9 9+")


def test_merged_titles_and_headings():
    table = "Pump test,, / Hours,Number of, / ,Failures,Suspensions / 5,2,3 / 6,4,0"
    assert units(read(book(table, "A1:C1", "A2:A3", "B2:C2"))) == expected("5x2 5+x3 6x4")


def test_merges_that_leave_the_number_of_units_open():
    assert "merged" in message(book("time,count / 5,4 / 6, / 7,1", "B2:B3"))
    assert "merged" in message(book("time / 5 /  / 7", "A2:A3"))


@pytest.mark.parametrize(
    ("cells", "value"),
    [(["XFD1"], None), (["XFD1"], " "), (["XFD2", "XFD9"], None), (["BZ900000"], None)],
)
def test_formatting_far_from_the_table_does_not_count_towards_the_limits(cells, value):
    times = [100 + 7 * row for row in range(4000)]
    saved = openpyxl.Workbook()
    for row in [["hours", "failed"], *([time, time % 2] for time in times)]:
        saved.active.append(row)
    for cell in cells:
        saved.active[cell].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
        saved.active[cell].value = value
    saved.save(content := io.BytesIO())
    data = read(content.getvalue())
    assert (data.time.tolist(), data.n_failures, data.covariates) == (times, 2000, None)


def test_a_stray_cell_that_breaks_the_limit_is_named():
    rows = [["hours"], [5], {"A": 8, "XFD": "x"}, *([time] for time in range(10, 3200))]
    assert "cell XFD3" in message(workbook(Data=rows))
