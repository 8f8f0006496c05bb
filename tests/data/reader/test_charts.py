"""Nevada charts: when each return happened, and for how long each shipment was watched."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from reading import CONTAINERS, expected, lines, message, read, units
from scipy import stats

import pm_lifedist as pml

HEADINGS = [
    ("Month", "Shipped", "Jan", "Feb", "Mar", "Apr", "May", "Jun"),
    ("Monat", "Stück", "Okt", "Nov", "Dez", "Jan", "Feb", "Mär"),
    ("Lot", "Qty", "2023-10", "2023-11", "2023-12", "2024-01", "2024-02", "2024-03"),
    ("Built", "Sold", *(f"2024-0{month}-01" for month in range(1, 7))),
    ("Week", "Shipped", "W1", "W2", "W3", "W4", "W5", "W6"),
]
FULL = "90,2,5,6 / 80,,3,4 / 70,,,3"
TO_COME = "90,2,5,6,, / 80,,3,4,, / 70,,,3,,"
THREE_MONTHS = "0-1x8 1-2x9 2-3x6 3+x77 2+x73 1+x67"
ENDED = "90,2,5,, / 80,,3,4, / 70,,,3,1 / 60,,,,2"
TWO_MONTHS = "0-1x10 1-2x10 2+x222 1+x58"


def chart(rows, headings=HEADINGS[0]):
    rows = rows.split(" / ")
    header = ",".join([*headings[:2], *headings[3 : 3 + rows[0].count(",")]])
    return lines(" / ".join([header, *map(",".join, zip(headings[2:], rows, strict=False))]))


def every_form(rows):
    return [contain(chart(rows, h)) for h in HEADINGS for contain in CONTAINERS.values()]


@pytest.mark.parametrize(
    ("rows", "result", "doubt"),
    [
        (TO_COME, THREE_MONTHS, "taken as periods still to come"),
        (TO_COME + " / ,,,,,", THREE_MONTHS, "taken as periods still to come"),
        (TO_COME + " / 60,,,,, / 50,,,,,", THREE_MONTHS + " 0+x110", "still to come"),
        ("90,2,5,6,, / 0,,,,, / 70,,,3,,", "0-1x5 1-2x5 2-3x6 3+x77 1+x67", "still to come"),
        (ENDED, TWO_MONTHS, "blank past age 2, and those cells were taken as after the warranty"),
        ("90,2,0,, / 80,,0,4, / 70,,,3,0", "0-1x5 1-2x4 2+x231", "past age 2"),
        ("90,2,,1 / 80,,0,4 / 70,,,3", "0-1x5 1-2x4 2-3 3+x87 2+x76 1+x67", "1 blank cell"),
        ("90,8,,9 / 80,,7,9 / 70,,,6", "0-1x21 1-2x9 2-3x9 3+x73 2+x64 1+x64", "1 blank cell"),
        ("90,8,9,0,0 / 80,,7,0,0", "0-1x15 1-2x9 4+x73 3+x73", "has only zeros from"),
    ],
)
def test_what_blanks_were_taken_for_is_told(rows, result, doubt):
    for content in every_form(rows):
        data = read(content)
        assert units(data) == expected(result), content
        (warning,) = [text for text in data.warnings if "a forecast" not in text]
        assert doubt in warning


@pytest.mark.parametrize(
    ("rows", "options", "result"),
    [
        (FULL, {}, THREE_MONTHS),
        (FULL, {"within": 0}, "1x8 2x9 3x6 3+x77 2+x73 1+x67"),
        (FULL, {"within": 2}, "0-1x8 0-2x9 1-3x6 3+x77 2+x73 1+x67"),
        ("90,2,,1 / 80,,3, / 70,,,3", {}, "0-1x8 2-3 3+x87 2+x77 1+x67"),
        ("90,2,1, / 80,,,1 / 70,,,3", {}, "0-1x5 1-2x2 3+x87 2+x79 1+x67"),
        ("90,2,1,0 / 80,,3,0 / 70,,,0", {}, "0-1x5 1-2 3+x87 2+x77 1+x70"),
        (TO_COME, {"as_of": "Apr"}, THREE_MONTHS),
        (TO_COME, {"as_of": "Jun"}, "0-1x8 1-2x9 2-3x6 5+x77 4+x73 3+x67"),
        ("90,2,5,6,0,0 / 80,0,3,4,0,0 / 70,0,0,3,0,0", {"as_of": "apr"}, THREE_MONTHS),
        (ENDED, {"warranty": "none"}, "0-1x10 1-2x10 4+x83 3+x73 2+x66 1+x58"),
    ],
)
def test_charts_with_nothing_to_doubt(rows, options, result):
    for name, contain in CONTAINERS.items():
        data = read(contain(chart(rows)), **options)
        assert (units(data), data.warnings) == (expected(result), ()), name


@pytest.mark.parametrize(
    ("rows", "options", "result"),
    [
        (
            "90,2,,6,, / 80,,3,4,, / 70,,,3,,",
            {"as_of": "Apr"},
            "0-1x8 1-2x4 2-3x6 3+x82 2+x73 1+x67",
        ),
        ("90,2,1,, / 80,,,4, / 70,,,3,1", {"warranty": 2}, "0-1x5 1-2x6 2+x229"),
        ("90,,1,,, / 80,,1,4,, / 70,,,3,1,", {"warranty": 2, "as_of": "May"}, "0-1x4 1-2x6 2+x230"),
        (
            "90,,1,,, / 80,,1,4,, / 70,,,3,1, / 60,,,,1,",
            {"warranty": 2, "as_of": "May"},
            "0-1x5 1-2x6 2+x230 1+x59",
        ),
    ],
)
def test_blank_ends_are_asked_about_where_zeros_are_blank_too(rows, options, result):
    text = message(chart(rows))
    assert all(f"{keyword}={value!r}" in text for keyword, value in options.items())
    assert units(read(chart(rows), **options)) == expected(result)


@pytest.mark.parametrize(
    ("table", "result"),
    [
        ("Month,Shipped,Apr,Jul / Jan,90,2,5 / Apr,80,,3", "0-3x5 3-6x5 6+x83 3+x77"),
        (
            "Week,Sold,2024-01-20,2024-01-27 / 2024-01-13,90,2,5 / 2024-01-20,80,,3",
            "0-7x5 7-14x5 14+x83 7+x77",
        ),
        ("Lot,Shipped,M6,M12 / a,90,2,5 / b,80,3,", "0-6x5 6-12x5 12+x83 6+x77"),
    ],
)
def test_a_return_lies_within_its_period_however_long(table, result):
    assert units(read(lines(table))) == expected(result)


def test_returns_in_the_month_of_shipment():
    table = lines("Month,Shipped,Jan,Feb,Mar / Jan,90,1,2,5 / Feb,80,,2,3")
    assert units(read(table)) == expected("0-1x8 1-2x5 2+x82 1+x75")
    assert "zeros_before=1" in read(table).warnings[0]
    stated = read(table, zeros_before=0.5)
    assert (units(stated), stated.warnings) == (expected("0-0.5x3 0-1x5 1-2x5 2+x82 1+x75"), ())


@pytest.mark.parametrize("bad", ["x", "3?", "-2", "2.5", "#REF!"])
@pytest.mark.parametrize(("place", "line"), [(0, 2), (1, 2), (3, 2), (4, 3), (6, 3), (8, 4)])
def test_one_bad_cell_is_located(bad, place, line):
    cells = [90, 2, 5, 6, 80, 3, 4, 70, 3]
    cells[place] = bad
    for headings in HEADINGS:
        text = message(chart("{},{},{},{} / {},,{},{} / {},,,{}".format(*cells), headings))
        assert f"line {line}: " in text, headings
        assert bad in text


@pytest.mark.parametrize(
    ("table", "options", "problem"),
    [
        (chart("90,2,5,6 / ,,3,4 / 70,,,3", HEADINGS[1]), {}, "line 3: column 'Stück' is empty"),
        (chart("90,2,5,6 / 80,,300,4 / 70,,,3", HEADINGS[2]), {}, "line 3: column 'Qty' holds"),
        (chart(FULL).replace("Mar,Apr", "Mra,Apr"), {}, "'Mra' stands among"),
        (chart(FULL).replace("Feb,80", "Fbe,80"), {}, "line 3: column 'Month' holds 'Fbe'"),
        (chart("1.900,2,5 / 2.100,,3").replace(",", ";"), {}, "decimal=','"),
        (chart(FULL), {"as_of": "Mar"}, "line 2: column 'Apr' holds '6', which is past --as-of"),
        (chart(FULL), {"as_of": "Dec"}, "choose from column 'Feb'"),
        (chart(FULL), {"warranty": 2}, "line 2: column 'Apr' holds '6', which is past --warranty"),
        (chart(FULL), {"warranty": 0}, "above 0"),
        ("time\n5\n6\n", {"warranty": 2}, "is for a Nevada chart"),
    ],
)
def test_contradictions_are_named(table, options, problem):
    assert problem in message(table, **options)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (chart(FULL).replace("Apr", "Arp"), "'Arp' was not read as returns"),
        (lines("Month,Shipped,Apr,May / Jan,90,2,5 / Feb,80,3,4"), "the returns begin at age 2"),
    ],
)
def test_returns_that_may_be_missing_are_doubted(table, doubt):
    assert doubt in read(table).warnings[0]


@pytest.mark.parametrize("shape", [0.7, 1.7])
def test_forecast_matches_the_law_that_made_the_chart(shape):
    rng, law, months = np.random.default_rng(5), stats.weibull_min(shape, scale=60), 7
    names = [str(month) for month in pd.period_range("2024-01", periods=12, freq="M")]
    rows, truth = [], 0
    for lot in range(months):
        lives, age = law.rvs(60_000, random_state=rng), months - lot
        returns = np.histogram(lives, np.arange(age + 1))[0]
        rows.append([names[lot], len(lives), *[None] * lot, *returns, *[None] * 4])
        truth += (lives > age).sum() * (1 - law.sf(age + 3) / law.sf(age))
    fit = pml.fit(read(pd.DataFrame(rows, columns=["Month", "Shipped", *names[1:]])), "Weibull")
    assert fit.params["shape"] == pytest.approx(shape, rel=0.04)
    assert fit.forecast(3, seed=1)["expected"].item() == pytest.approx(truth, rel=0.06)


@pytest.mark.parametrize(
    ("rows", "options", "result"),
    [
        (ENDED, {}, TWO_MONTHS),
        (ENDED, {"warranty": 2}, TWO_MONTHS),
        ("90,2,5,,", {"warranty": 2}, "0-1x2 1-2x5 2+x83"),
    ],
)
def test_an_ended_warranty_warns_of_the_forecast(rows, options, result):
    data = read(chart(rows), **options)
    assert units(data) == expected(result)
    assert "censored at age 2, so a forecast restarts them" in data.warnings[-1]


YEAR = lines(
    "Month,Shipped,Feb-24,Mar-24,Apr-24,May-24,Jun-24 / Jan-24,90,2,1,3,1,2 / "
    "Feb-24,80,,3,1,2,1 / Mar-24,70,,,3,2,2 / Apr-24,70,,,,1,2"
)


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("Jun-24", "Jun-25", "from 'May-24' to 'Jun-25'"),
        ("Apr-24,May", "Apr-25,May", "from 'Jun-24' to 'Apr-25'"),
        ("May-24,Jun-24", "Jun-24,Jul-24", "from 'Apr-24' to 'Jun-24'"),
        ("Jun-24", "May-24", "from 'May-24' to 'May-24'"),
        ("Mar-24,70", "Mar-23,70", "from 'Mar-23' to 'Jan-24'"),
    ],
)
def test_periods_that_jump_are_named(right, wrong, named):
    assert named in read(YEAR.replace(right, wrong)).warnings[0]


def test_a_month_with_no_shipment_is_no_jump():
    assert read(YEAR.replace("Mar-24,70,,,3,2,2\n", "")).warnings == ()


def test_running_totals_are_doubted():
    totals = chart("90,2,3,5,6 / 80,,1,3,4 / 70,,,3,4 / 60,,,,2")
    assert "running totals" in read(totals).warnings[0]
    assert read(totals, shipped="Shipped").warnings == ()
    assert read(totals.replace("5,6", "7,6")).warnings == ()


def test_improbable_months_of_zeros_are_doubted_in_a_quiet_chart():
    quiet = chart("90,2,3,0,0 / 80,,3,0,0")
    assert "as_of='Mar'" in read(quiet).warnings[0]
    assert units(read(quiet, as_of="Mar")) == expected("0-1x5 1-2x3 2+x85 1+x77")
    assert read(chart("90,0,1,0,0 / 80,,1,0,0")).warnings == ()


@pytest.mark.parametrize("as_of", ["2024-04-01", dt.date(2024, 4, 1), "1 Apr 2024"])
def test_the_last_period_may_be_spelt_another_way(as_of):
    data = read(CONTAINERS["xlsx"](chart(TO_COME, HEADINGS[3])), as_of=as_of)
    assert (units(data), data.warnings) == (expected(THREE_MONTHS), ())


def test_ages_for_headings_can_be_confirmed():
    table = lines("Lot,Shipped,M6,M12 / a,90,2,5 / b,80,3,")
    assert "shipped='Shipped'" in read(table).warnings[0]
    assert read(table, shipped="Shipped").warnings == ()
