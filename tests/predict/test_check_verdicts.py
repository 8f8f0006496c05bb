"""A check passes a right model, fails a wrong one, and says what is wrong and what to try."""

import re

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import dataset
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._numerics import arviz_adapter

pytestmark = pytest.mark.filterwarnings("ignore:.*far from normal")
N = 300


def checked(data, family="Weibull", **options):
    return pml.laplace(data, family, seed=1, draws=200, **options).check()


def evenly(law, count=N):
    """A sample with no noise, in no order."""
    return np.random.default_rng(count).permutation(law.ppf((np.arange(count) + 0.5) / count))


def censored(lives, ends, **columns):
    return pml.Lifetimes(np.minimum(lives, ends), lives <= ends, covariates=columns or None)


def worst(check):
    return check.tests["adjusted"].idxmin()


WEAR = evenly(stats.weibull_min(2, scale=100))
X, Z = np.random.default_rng(1).normal(size=N), np.arange(N) % 2


def test_a_single_weibull_fails_on_the_armature_bars_and_the_remedy_passes():
    bars = dataset("armature_bars")
    check = checked(bars)
    assert check.p_value < 0.001
    assert not check.passed
    assert "More early failures than Weibull allows" in check.verdict
    remedy = re.search(r"Try .*? as in (.*?\))", check.verdict)[1]
    assert remedy == "competing(degradation=Weibull, early=Weibull)"
    mended = checked(bars, remedy)
    assert mended.passed
    assert mended.failures == []
    assert {"share of early", "share of degradation"} < set(mended.tests.index)


@pytest.mark.parametrize(
    ("data", "family", "finding", "remedy"),
    [
        (np.r_[WEAR, evenly(stats.expon(), 20)], "Weibull", "More early", "mixture"),
        (
            WEAR ** (2 / 3) / (1 + 3 * (np.arange(N) % 3 == 0)),
            "Weibull",
            "There is a lull",
            "mixture",
        ),
        (200 + WEAR, "Weibull", "Fewer early", "shifted"),
        (censored(np.r_[WEAR, [np.inf] * 200], 900), "Weibull", "Fewer late", "with_cure"),
        (np.minimum(WEAR**2, 9000 + 20 * WEAR[::-1]), "Weibull", "More late", "competing"),
        (WEAR, "Exponential", "The hazard rises with age", "Weibull"),
    ],
)
def test_the_verdict_leads_with_the_misfit_and_its_remedy(data, family, finding, remedy):
    verdict = checked(data, family).verdict
    assert re.match(rf"The check fails \(p < 0.0001\). {finding}", verdict)
    assert re.search(r"as in (\w+)", verdict)[1] == remedy


def test_the_size_of_a_misfit_can_be_counted_in_the_data():
    lives = np.r_[WEAR, evenly(stats.expon(), 20)]
    post = pml.laplace(lives, "Weibull", seed=1, draws=200)
    row = post.check().tests.loc["early failures"]
    age = float(row["where"].removeprefix("before age "))
    assert row["observed"] == pytest.approx((lives < age).sum(), abs=1)
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    hazard = (np.minimum(lives, age) / scale) ** shape
    assert row["expected"] == pytest.approx(hazard.sum(), rel=0.1)


def test_a_small_misfit_and_a_weak_pass_are_called_so():
    edges = np.r_[np.arange(0, 4, 0.5), np.inf]
    count = np.rint(1e7 * np.diff(stats.gamma(1.2).cdf(edges)))
    huge = checked(pml.Lifetimes.from_intervals(edges[:-1], edges[1:], count=count))
    assert re.search(r"fails.*a gap of only [\d.]+% that may not matter", huge.verdict)
    assert "With 6 failures, a pass shows little" in checked(dataset("bearing_cage")).verdict
    assert "shows little" not in checked(WEAR).verdict


def test_a_law_that_fits_all_that_the_data_show_says_so():
    data = pml.Lifetimes.from_intervals([0, 5, 10], [5, 10, np.inf], count=[100, 200, 300])
    assert "shows next to nothing" in checked(data).verdict


@pytest.mark.parametrize("kind", ["intervals", "late entry", "right truncation"])
def test_other_kinds_of_row_neither_blind_the_check_nor_trip_it(kind):
    def seen(law):
        rng = np.random.default_rng(2)
        lives, ages = law.rvs(1500, rng), law.ppf(rng.uniform(0.1, 0.95, 1500))
        if kind == "intervals":
            ages = np.r_[0, law.ppf([0.03, 0.2, 0.5, 0.8, 0.97]), np.inf]
            gap = np.searchsorted(ages, lives)
            return pml.Lifetimes.from_intervals(ages[gap - 1], ages[gap])
        if kind == "late entry":
            return pml.Lifetimes(lives[lives > ages / 2], entry=ages[lives > ages / 2] / 2)
        return pml.Lifetimes(lives[lives < 2 * ages], latest=2 * ages[lives < 2 * ages])

    assert checked(seen(stats.weibull_min(2))).passed
    assert checked(seen(stats.lognorm(0.6))).p_value < 0.001


@pytest.mark.parametrize("rounding", [np.ceil, np.rint, np.floor])
def test_rounded_times_pass_with_a_note(rounding):
    check = checked(rounding(evenly(stats.weibull_min(2.5, scale=8), 1500)).clip(1))
    assert check.passed
    assert "rounded to multiples of 1" in check.verdict


def test_times_of_inspections_taken_as_exact_are_explained():
    ages = np.array([10, 27, 55, 100, 190, 400])
    verdict = checked(ages[np.searchsorted(ages, WEAR)]).verdict
    assert re.search("fails.*times of inspections.*If the misfit remains", verdict)


@pytest.mark.parametrize(
    ("lives", "formula", "question", "finding"),
    [
        (WEAR * np.exp(0.5 * Z), "x", "left out: z", "Lives lengthen as z rises"),
        (WEAR * np.exp(0.2 * X**2), "x", "curvature in x", "longer lives at both ends"),
        (100 * (WEAR / 100) ** (1 + Z), "x + z", "shape by z", "Let shape depend on z"),
    ],
)
def test_a_wrong_formula_is_traced_to_its_column(lives, formula, question, finding):
    check = checked(censored(lives * np.exp(X), 300, x=X, z=Z), formula=formula)
    assert worst(check) == question
    assert question in check.failures
    assert finding in check.verdict


@pytest.mark.parametrize("levels", [3, 60])
@pytest.mark.parametrize("as_text", [False, True])
def test_lots_that_differ_are_found_however_they_are_labelled(levels, as_text):
    lot = np.arange(N) % levels
    labels = lot.astype(str) if as_text else lot
    check = checked(censored(WEAR * (1 + (lot % 3 == 1)), 300, lot=labels))
    assert worst(check) == ("left out: lot" if as_text else "left out: C(lot)")
    assert checked(censored(WEAR, 300, lot=labels)).passed


def test_fifty_spare_columns_do_not_fail_a_right_model_or_hide_a_real_one():
    spare = {f"c{i}": x for i, x in enumerate(np.random.default_rng(3).lognormal(0, 2, (50, N)))}
    check = checked(censored(WEAR, 120, **spare))
    assert check.tests["p_value"].min() < 0.05 <= check.p_value == check.tests["adjusted"].min()
    assert "nearest to failing" in repr(check)
    assert worst(checked(censored(WEAR * (1 + Z), 200, z=Z, **spare))) == "left out: z"


def test_identifiers_and_restated_outcomes_are_no_covariates():
    time, failed, rng = np.minimum(WEAR, 120), WEAR < 120, np.random.default_rng(4)
    columns = {
        "row": stats.rankdata(time, "ordinal"),
        "tag": [f"T{i}" for i in range(N)],
        "state": np.where(failed, "broken", "fine"),
        "part": np.where(failed, rng.choice(["seal", "shaft"], N), None),
        "cost": failed * rng.lognormal(size=N),
        "repair_cost": failed * rng.choice([0, 250, 400, 900], N, p=[0.1, 0.3, 0.3, 0.3]),
        "outlay": 50 + failed * rng.lognormal(size=N) + (np.arange(N) == failed.argmin()),
        "n_repairs": failed * 1,
        "disposition": np.where(failed | (rng.random(N) < 0.2), "scrapped", "in use"),
        "y": np.log(time),
        "km": time * rng.lognormal(0, 0.1, N),
        "action": np.where(failed, *rng.choice(4, (2, N)) + np.array([[0], [4]])).astype(str),
        "removal_year": (time + rng.uniform(0, 99, N)) // 50,
        "band": pd.cut(time, 3),
        "seen": pd.Timestamp("2020") + pd.to_timedelta(time, "D"),
    }
    check = checked(censored(WEAR, 120, x=np.where(Z, X, np.nan), **columns))
    assert check.passed
    assert {label.split()[-1] for label in check.tests.index[3:]} == {"x"}
    assert all(f" {name} (" in check.verdict for name in columns)


def test_a_stress_that_parts_the_lives_entirely_is_still_a_covariate():
    narrow = evenly(stats.weibull_min(9))
    assert worst(checked(censored(narrow * 20.0**Z, 99, rig=Z))) == "left out: rig"
    assert worst(checked(censored(narrow * 20.0**Z, 3, volts=9 - Z))) == "left out: volts"


@pytest.mark.parametrize(
    ("name", "values", "lives"),
    [
        ("design", np.where(Z, "new", "old"), WEAR * 1e4**Z),
        ("temperature", np.arange(N), WEAR * np.exp(-np.arange(N) / 100)),
        ("stress_mpa", np.exp(X / 4), WEAR**0.01 * np.exp(-X)),
        ("Current (A)", np.exp(X), WEAR * np.exp(-X)),
        ("fault_current", np.exp(X), WEAR * np.exp(-2 * X)),
        ("x", 1.0 + np.arange(N) % 6, WEAR * 100 ** (np.arange(N) % 6 == 0)),
        ("firmware", np.where(Z, "1.2.10", "2.0.15"), WEAR * 2**Z),
        ("commissioned", np.datetime64("2020-01-01") + np.arange(N), WEAR),
        ("cure_time", np.exp(X), WEAR * np.exp(X)),
        ("built", np.datetime64("2020-01-01") + np.arange(N), WEAR * (1 + np.arange(N) // 150)),
        ("built", (np.datetime64("2020-01-01") + np.arange(N)).astype(str), WEAR),
    ],
)
def test_strong_covariates_that_look_like_outcomes_are_asked_about(name, values, lives):
    check = checked(censored(lives, 900, **{name: values}))
    assert f"left out: {name}" in check.tests.index
    assert check.passed == (lives is WEAR)


def test_the_advice_suits_the_model_in_hand():
    assert "Try estimating shape, which you fixed" in checked(WEAR, fixed={"shape": 1}).verdict
    assert "Try a hazard that keeps rising, as in Weibull" in checked(WEAR, "LogNormal").verdict
    assert "time 100,000 (row 0, from 0)" in checked(np.r_[1e5, WEAR]).verdict
    spread = censored(100 * (WEAR / 100) ** (1 + 2 * Z), 900, z=Z)
    assert "Let sigma depend on z" in checked(spread, "LogNormal", formula="z").verdict
    built = pd.Series(np.datetime64("2020-01-01") + np.arange(N)).where(np.arange(N) % 10 > 0)
    verdict = checked(censored(WEAR * np.arange(1, N + 1), 3e4, built=built)).verdict
    assert "as a number of days. But first look at the 30 units with no built" in verdict


def test_a_mode_whose_share_the_model_misses():
    cause = np.where((WEAR > 60) & (WEAR < 110), "seal", "shaft").astype(object)
    family = pml.competing(seal="Weibull", shaft="Weibull")
    check = checked(pml.Lifetimes(WEAR, cause=cause), family)
    assert "share of seal" in check.failures
    assert check.tests.at["hazard's shape", "p_value"] > 0.05


def test_replicates_are_censored_as_the_covariates_say():
    stress, ends = np.exp(1.5 * X), np.random.default_rng(5).uniform(0, 180, N)
    data = censored(WEAR * stress, ends * stress, x=X)
    check = checked(data, formula="x")
    assert check.passed
    assert check.statistics["p_value"].between(0.02, 0.98).all()
    failed = check.idata["posterior_predictive"]["event"].mean(["chain", "draw"]).to_numpy()
    for side in (X < -0.5, X > 0.5):
        assert failed[side].mean() == pytest.approx(data.event[side].mean(), abs=0.1)


def conjugate_draws(**variables):
    groups = {"posterior": variables, "sample_stats": {"diverging": np.zeros((2, 400), bool)}}
    return arviz_adapter.container({k: arviz_adapter.dataset(v) for k, v in groups.items()})


def test_a_users_model_is_asked_of_its_data_and_its_columns_and_after_saving(tmp_path):
    lives = evenly(stats.expon()) * np.exp(X + 0.4 * X**2 + Z)
    data = pml.Lifetimes(lives, covariates={"site": np.where(Z, "north", "south")})
    with pm.Model() as model:
        scale = np.exp(pm.Data("load", X)) / pm.Gamma("rate", 1, 1)
        pml.Exponential("life", scale, observed=data)
    rate = np.random.default_rng(1).gamma(1 + N, 1 / (1 + lives @ np.exp(-X)), (2, 400))
    post = pml.from_pymc(model, conjugate_draws(rate=rate))
    check = post.check()
    assert {"curvature in load", "left out: site"} <= set(check.failures)
    post.save(tmp_path / "own.nc")
    pd.testing.assert_frame_equal(pml.load(tmp_path / "own.nc").check().tests, check.tests)
    with pm.Model() as model:
        pml.Exponential("life", np.exp(X) / pm.Gamma("rate", 1, 1), observed=lives)
    verdict = pml.from_pymc(model, conjugate_draws(rate=rate)).check().verdict
    assert "no covariate was tested" in verdict


def test_a_discrete_law_is_checked_by_whole_cycles():
    def check(cycles):
        with pm.Model() as model:
            pm.Geometric("life", pm.Beta("p", 1, 1), observed=cycles.astype(int))
        p = np.random.default_rng(1).beta(1 + N, 1 + cycles.sum() - N, (2, 400))
        return pml.from_pymc(model, conjugate_draws(p=p)).check()

    right = check(evenly(stats.geom(0.4)))
    assert right.passed
    assert "rounded" not in right.verdict
    assert not check(np.ceil(WEAR / 40)).passed


def test_a_check_made_from_its_tables_alone_is_judged_by_them():
    made = checked(WEAR, "Exponential")
    tables = made.survival, made.density, made.statistics
    check = pml.PredictiveCheck("by hand", made.data, *tables, None)
    assert list(check.tests.index) == list(made.statistics.index)
    assert "spread of log failure times" in check.failures


def test_a_group_with_no_failures_is_no_more_surprising_than_its_expected_count():
    post = pml.laplace(dataset("motor_insulation"), "Weibull", formula="arrhenius(temp)", seed=1)
    level = post.check(by="temp")[150].tests.loc["hazard's level"]
    assert level["observed"] == 0
    assert level["p_value"] > stats.poisson(level["expected"]).pmf(0) / 5
