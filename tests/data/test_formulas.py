"""Formulas are never run as code, predict as they were fitted, and have limits."""

import json
import random
import sys
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import pytest
from helpers import SAVED

import pm_lifedist as pml
from pm_lifedist._data.formulas import factors
from pm_lifedist._data.formulas.design import Design

RNG = np.random.default_rng(1)
LIVES = RNG.weibull(2, 60)
TABLE = pd.DataFrame(
    {name: RNG.uniform(1, 3, 60) for name in ("x", "y", "Temp C", "a.b", "it's")}
    | {"k": RNG.integers(1, 4, 60), "lot": RNG.choice(["a", "b:c", "d]"], 60)}
)


def fit(formula, table=TABLE):
    return pml.fit(LIVES, "Exponential", formula=formula, covariates=table)


def design(formula, table=TABLE):
    return Design(formula, table, np.ones(len(table), dtype=int))


@pytest.fixture
def marker(tmp_path, monkeypatch):
    """The file that `open('ran', 'w')` would leave."""
    monkeypatch.chdir(tmp_path)
    return tmp_path / "ran"


def hostile_formulas(count):
    choose = random.Random(1).choice
    payloads = ["open('ran','w')", 'open("ran","w")', "np.save(open('ran','wb'),1)"]
    nests = ["center({})", "scale(x, {})", "poly({}, 2)", "C({})", "I({})", "{{{}}}", "bs({})"]
    nests += ["({})", "[{}]", "x[{}]", "x + {}", "{}.name", "I(x == {})", "center(x)({})"]
    nests += ["center(`x`, {})", "I(f'{{{}}}')", "center(data={})", "I([{} for _ in x])"]
    nests += ["center(`a'b` + {} + `c'd`)", "center('`', {}, '`')", "center(x #\n, {})", "`{}`"]
    frames = [
        "{}",
        "{} ~ x",
        "x ~ {}",
        "~ {}",
        "{} | x",
        "x + {} ~ y",
        "[{} ~ x]",
        "{} ~",
        "x - {}",
    ]
    for _ in range(count):
        text = choose(payloads)
        for _ in range(choose([1, 1, 2, 3])):
            text = choose(nests).format(text)
        text = choose(frames).format(text)
        cut = choose(range(len(text)))
        yield choose([text, text, text[:cut] + choose("`'\"{}()\\%~ ") + text[cut:]])


def test_no_generated_formula_runs(marker):
    for formula in hostile_formulas(1500):
        try:
            names = design(formula).names
        except pml.LifedistError:
            names = []
        assert not marker.exists(), formula
        assert set(names) <= {"x"}, formula


def test_formulaic_is_left_nothing_to_evaluate():
    callers = []

    def watch(frame, event, function):
        if event == "c_call" and function in (eval, exec):
            callers.append(frame.f_globals["__name__"])

    sys.setprofile(watch)
    try:
        design("center(`Temp C`) * C(k) + poly(x, 2) + {y**2}").rows(TABLE[:2])
    finally:
        sys.setprofile(None)
    assert not [name for name in callers if name.startswith(("formulaic", "pm_lifedist"))]


def with_each_text_replaced(record, text):
    """Copies of a JSON record, each with one key or one string replaced."""
    if isinstance(record, str):
        yield text
    elif isinstance(record, list) and record:
        yield from ([new, *record[1:]] for new in with_each_text_replaced(record[0], text))
    elif isinstance(record, dict):
        for key, value in record.items():
            yield {text if k == key else k: v for k, v in record.items()}
            yield from (record | {key: new} for new in with_each_text_replaced(value, text))


def test_no_text_in_a_saved_file_runs(marker):
    record, refused = json.loads((SAVED / "1-fit.json").read_text()), 0
    for changed in with_each_text_replaced(record, "center(open('ran','w')) ~ temp"):
        Path("fit.json").write_text(json.dumps(changed))
        try:
            pml.load("fit.json")
        except pml.SavedFileError:
            refused += 1
        assert not marker.exists()
    assert refused > 20


@pytest.mark.parametrize(
    "name",
    [
        *("open('ran','w')", "a\"]+open('ran','w')+[\"", "{x}", "a ~ b", "o'clock", "x) + (y"),
        *("C", "center", "np", "lambda", "1", "\N{MICRO SIGN}m", "factor_1", "q_0", "a\nb"),
    ],
)
def test_any_name_is_only_a_name(marker, name):
    found = design(f"`{name}` + C(k):center(log(`{name}`))", TABLE.rename(columns={"x": name}))
    np.testing.assert_allclose(found.matrix, design("x + C(k):center(log(x))").matrix)
    assert found.names[:2] == [name, f"C(k)[1]:center(log(`{name}`))"]
    assert not marker.exists()


@pytest.mark.parametrize(
    "formula",
    [
        "~ a.b + `it's` + {x ** 2} + 2:y",
        "(x + y + lot)^2 - x:y",
        "lot / np.log(x) + y %in% C(k)",
        '[x + y]:C( k ) + I(lot == "d]")',
        "poly(x, 2):lot + poly(`Temp C`, 2, True) + scale(y, 1, 2)",
        "C(x > 2) * center(`y`) + I(-`Temp C` / (1 + x))",
    ],
)
def test_terms_and_names_are_formulaics(formula):
    table = TABLE.astype({"k": float}) if "C( k )" in formula else TABLE
    expected = formulaic.model_matrix(formula, table).drop(columns="Intercept")
    found = design(formula)
    assert found.names == list(expected)
    np.testing.assert_allclose(found.matrix + found.mean, expected, atol=1e-12)


@pytest.mark.parametrize("name", ["x", "Temp C"])
@pytest.mark.parametrize("transform", ["center", "scale"])
def test_a_repeated_transform_keeps_what_it_learnt(name, transform):
    z = f"{transform}(`{name}`)"
    by_hand = fit("z", {"z": (TABLE[name] - TABLE[name].mean()) ** 2})
    expected = by_hand.mean_life(covariates={"z": (2.5 - TABLE[name].mean()) ** 2})
    found = fit(f"I({z} * {z})").mean_life(covariates={name: 2.5})
    assert found["estimate"].item() == pytest.approx(expected["estimate"].item())


def test_a_design_that_cannot_repeat_its_rows_is_refused(monkeypatch):
    monkeypatch.setitem(factors._STATELESS, "I", np.cumsum)
    with pytest.raises(pml.ModelError, match="changes with the rows"):
        fit("I(x)")


def test_no_term_is_lost_to_its_name():
    with pytest.raises(pml.ModelError, match="called 'Intercept'; rename"):
        fit("Intercept", {"Intercept": TABLE["x"]})
    with pytest.raises(pml.ModelError, match=r"called 'log\(x\)'; rename"):
        fit("log(x) + `log(x)`", TABLE.rename(columns={"y": "log(x)"}))
    assert list(fit("g", {"g": ["A", "__b"] * 30}).coef) == ["Intercept", "g[T.__b]"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(k,1)", "C takes one covariate"),
        ("C()", "C takes one covariate"),
        ("log(x, y)", "log takes one covariate"),
        ("scale(x, y)", "these numbers: center, scale, ddof"),
        ("poly(x, 0)", "degree"),
        ("poly(x, 1.5)", "degree"),
        ("poly(x, 1000000000)", "degree"),
        ("log(lot)", "cannot evaluate"),
        ("C(poly(x, 2))", "cannot evaluate"),
        ("C(log(x - 2))", "row .* has no value"),
        ("I(x * 9**9**9**9)", "not finite"),
        ("I(2)", "constant"),
        ("x**0", "cannot read"),
        ("x**(-1)", "whole number"),
        ("x y", "cannot read .*`x`"),
        ("x > 2", r"inside I\(\)"),
        ("log(x", "not closed"),
        ("(x + y + k)**99", "more than 500 terms"),
        pytest.param("*".join(f"I(x**{n})" for n in range(11)), "more than 500", id="products"),
        pytest.param("I(" + "-" * 5000 + "x)", "cannot read", id="deep"),
    ],
)
def test_bad_terms_are_named(formula, message):
    with pytest.raises(pml.LifedistError, match=message):
        fit(formula)


@pytest.mark.parametrize(
    ("formula", "rows", "message"),
    [
        ("C(k)", 4000, r"more than 500 terms.*C\(k\) has 2,000"),
        ("C(a):C(b)", 4000, "more than 500 terms"),
        ("C(c)", 300_000, "499 terms on 300,000 rows"),
    ],
)
def test_a_design_past_the_limits_is_refused(formula, rows, message):
    row = np.arange(rows)
    table = {"k": row % 2000, "a": row % 30, "b": row % 31, "c": row % 500}
    with pytest.raises(pml.ModelError, match=message):
        pml.fit(1.0 + row, "Exponential", formula=formula, covariates=table)


def test_many_levels_on_many_rows_are_fitted():
    lives, level = np.random.default_rng(2).exponential(size=6000), np.arange(6000) % 120
    found = pml.fit(lives, "Exponential", formula="C(k)", covariates={"k": level})
    means = lives.reshape(-1, 120).mean(axis=0)
    assert (found.status, found.loglik) == (
        "converged",
        pytest.approx(-50 * sum(np.log(means) + 1)),
    )


def test_a_saved_design_past_the_limits_opens(tmp_path, monkeypatch):
    saved = fit("lot")
    saved.save(tmp_path / "fit.json")
    monkeypatch.setattr("pm_lifedist._data.formulas.design.MOST_TERMS", 1)
    with pytest.raises(pml.ModelError, match="the limit"):
        fit("lot")
    assert pml.load(tmp_path / "fit.json").coef == saved.coef


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"formula": {"scale": "temp + log(temp)"}}, r"no coefficient for the term log\(temp\)"),
        ({"covariates": []}, "damaged"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    record = json.loads((SAVED / "1-fit.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(record | {"model": record["model"] | change}))
    with pytest.raises(pml.SavedFileError, match=message):
        pml.load(tmp_path / "fit.json")


MICRO, MU = "gap_\N{MICRO SIGN}m", "gap_\N{GREEK SMALL LETTER MU}m"


@pytest.mark.parametrize(
    ("typed", "heading"),
    [
        *((name, name) for name in (MICRO, "Nº", "area_m²", "\ufb02ow", "dure\u0301e", "ชั่วโมง")),
        (MU, MICRO),
        (MICRO, MU),
        ("dur\u00e9e", "dure\u0301e"),
    ],
)
def test_a_column_is_found_however_unicode_spells_it(typed, heading):
    x = TABLE["x"]
    for formula, expected in (("{}", x), ("log({})", np.log(x)), ("I(`{0}` * {0})", x * x)):
        made = design(formula.format(typed), pd.DataFrame({heading: x}))
        assert heading in made.names[0]
        np.testing.assert_allclose(made.rows(pd.DataFrame({typed: x}))[:, 0] + made.mean, expected)


def test_columns_that_only_look_alike_are_kept_apart():
    made = design(f"log({MICRO}) + log({MU})", pd.DataFrame({MICRO: TABLE["x"], MU: TABLE["y"]}))
    np.testing.assert_allclose(made.matrix + made.mean, np.log(TABLE[["x", "y"]]))
    with pytest.raises(pml.ModelError, match="unknown column 'x²'"):
        design("log(x²)", pd.DataFrame({"x2": TABLE["x"]}))


def test_a_name_that_python_has_respelt_is_shown_in_ascii():
    data = pml.Lifetimes([1, 2], cause=[MICRO, "wear"])
    with pytest.raises(pml.DataError, match=r"spelt 'gap_\\u03bcm', and not 'gap_\\xb5m'"):
        pml.fit(data, pml.competing(**{MU: "Exponential", "wear": "Exponential"}))
