"""Covariates and cure fractions."""

import numpy as np
import pandas as pd
import pytest
from helpers import censor, dataset, quiet_fit, survreg

import pm_lifedist as pml

MOTORS = dataset("motor_insulation")
TEMP = MOTORS.covariates["temp"]


@pytest.mark.parametrize(
    ("family", "rows"),
    list(survreg().query("formula == 'temp'").groupby("family")),
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_motor_data_match_r(family, rows):
    fit = quiet_fit(MOTORS, family, formula="temp")
    assert (fit.status, list(fit.coef)) == ("converged", ["Intercept", "temp"])
    assert fit.loglik == pytest.approx(rows["loglik"].iloc[0], abs=1e-7)
    np.testing.assert_allclose(list(fit.coef.values()), rows["coef"], rtol=1e-6)
    np.testing.assert_allclose(list(fit.coef_se.values()), rows["se"], rtol=1e-5)


def test_categories_are_separate_exponential_fits():
    lot = pd.Categorical(list("bbbaaacc"), categories=list("bacd"))
    data = pml.Lifetimes([1, 2, 3, 4, 6, 8, 5, 5], [1, 1, 1, 1, 1, 0, 1, 0])
    fit = pml.fit(data, "Exponential", formula="C(lot)", covariates={"lot": lot})
    expected = {"Intercept": np.log(2), "C(lot)[T.a]": np.log(9 / 2), "C(lot)[T.c]": np.log(10 / 2)}
    assert fit.coef == pytest.approx(expected)
    assert fit.coef_se["C(lot)[T.a]"] == pytest.approx(np.sqrt(1 / 3 + 1 / 2))
    table = fit.mean_life(covariates={"lot": ["c", "b"]})
    np.testing.assert_allclose(table["estimate"], [10, 2])
    np.testing.assert_allclose(
        np.log(table["upper"] / table["estimate"]), 1.959964 / np.sqrt([1, 3])
    )


def test_the_units_of_a_covariate_do_not_matter():
    for method in ("mle", "map"):
        celsius = pml.fit(MOTORS, "Weibull", method, formula="temp")
        other = pml.fit(MOTORS, "Weibull", method, formula="t", covariates={"t": 1e6 * TEMP + 1e9})
        assert other.coef["t"] * 1e6 == pytest.approx(celsius.coef["temp"], rel=1e-7)


def test_acceleration_laws():
    fit = pml.fit(MOTORS, "LogNormal", formula="arrhenius(temp)")
    by_hand = pml.fit(
        MOTORS, "LogNormal", formula="x", covariates={"x": 11604.518 / (TEMP + 273.15)}
    )
    energy = fit.coef["arrhenius(temp)"]
    assert energy == pytest.approx(by_hand.coef["x"])
    factor = fit.acceleration_factor({"temp": 130}, {"temp": [190]})["estimate"].item()
    assert factor == pytest.approx(np.exp(energy * 11604.518 * (1 / 403.15 - 1 / 463.15)))
    power, logged = (
        pml.fit(MOTORS, "Weibull", formula=f) for f in ("inverse_power(temp)", "np.log(temp)")
    )
    assert power.coef["inverse_power(temp)"] == pytest.approx(-logged.coef["np.log(temp)"])


def test_weibull_hazards_are_proportional():
    aft = pml.fit(MOTORS, "Weibull", formula="temp")
    ph = quiet_fit(MOTORS, "proportional_hazards(Weibull)", formula={"a": "temp"})
    assert (ph.status, ph.aic) == ("converged", pytest.approx(aft.aic))
    assert ph.coef["a~temp"] == pytest.approx(-aft.coef["temp"] * aft.params["shape"])
    assert np.isfinite(ph.coef_se["a~temp"])


def test_regression_on_the_unit_interval():
    x, group = np.array([0.2, 0.5, 0.7, 0.9, 0.8, 0.95]), [0, 0, 0, 1, 1, 1]
    fit = pml.fit(x, "LTI", formula={"alpha": "g"}, covariates={"g": group})
    alphas = -1 / np.log(x).reshape(2, 3).mean(axis=1)
    np.testing.assert_allclose(fit.distribution_at({"g": [0, 1]}).params["alpha"], alphas)
    with pytest.raises(pml.ModelError, match="put the formula on a parameter"):
        pml.fit(x, "LTI", formula="g", covariates={"g": group})


def test_cox_snell_residuals_of_a_weibull_sum_to_the_failures():
    residuals = pml.fit(MOTORS, "Weibull", formula="temp").residuals()
    assert residuals.time.sum() == pytest.approx(17)
    assert (residuals.event == MOTORS.event).all()


def recovers(result, truth):
    table = result.interval(0.999).loc[list(truth)]
    values = np.array(list(truth.values()))
    assert ((table["lower"] < values) & (values < table["upper"])).all()
    assert (table["upper"] - table["lower"] < 1.2 * np.abs(values)).all()


def test_a_scaled_paper_family_recovers_its_coefficients():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"load": rng.uniform(10, 30, 500), "lot": rng.choice(["a", "b"], 500)})
    scale = np.exp(6 - 0.1 * table["load"] + 0.8 * (table["lot"] == "b"))
    shapes = {"a": 0.6, "b": 1.5, "theta": 0.4}
    lives = (
        pml.family("scaled(TIIEHL-TL-WL)")
        .freeze(**shapes, lam=1.4, scale=scale)
        .rvs(random_state=rng)
    )
    request = {"formula": "load + lot", "covariates": table, "fixed": shapes}
    truth = {"Intercept": 6, "load": -0.1, "lot[T.b]": 0.8, "lam": 1.4}
    recovers(pml.fit(censor(lives, 120), "TIIEHL-TL-WL", **request), truth)
    posterior = pml.sample(censor(lives, 120), "TIIEHL-TL-WL", seed=1, **request)
    recovers(posterior, truth)
    checks = posterior.check(by="lot")
    assert {lot: check.passed for lot, check in checks.items()} == {"a": True, "b": True}


def test_a_cure_model_recovers_its_parameters():
    truth, rng = {"shape": 2, "scale": 3, "cure": 0.35}, np.random.default_rng(2)
    lives = np.where(rng.random(400) < 0.35, np.inf, 3 * rng.weibull(2, 400))
    data = censor(lives, rng.uniform(2, 12, 400))

    fit = pml.fit(data, "with_cure(Weibull)")
    # From lifelines 0.30.0: MixtureCureFitter(WeibullFitter()) on these data.
    assert fit.loglik == pytest.approx(-603.620392, abs=1e-6)
    assert list(fit.params.values()) == pytest.approx([2.189194, 2.847480, 0.383999], rel=1e-4)
    assert list(fit.se.values()) == pytest.approx([0.115838, 0.094377, 0.026060], rel=1e-4)
    recovers(fit, truth)
    both = pml.compare(data, "with_cure(Weibull)", seed=1)
    recovers(both.posterior, truth)
    assert both.check().passed
    assert np.isinf(both.posterior.b_life(90)).all(axis=None)
    draws = both.posterior.idata["posterior_predictive"]["lifetime"]
    assert float(np.isinf(draws).mean()) == pytest.approx(0.35, abs=0.08)


def test_no_cure_is_an_edge():
    fit = quiet_fit(dataset("weeks_50"), "with_cure(Weibull)")
    assert (fit.status, fit.params["cure"]) == ("boundary", 0)
    assert -2 * fit.loglik == pytest.approx(306.1835, abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "covariates", "message"),
    [
        ("temp", {"temp": TEMP.mask(TEMP.index == 7)}, r"row 7.*'temp' is missing"),
        ("tmp", None, r"unknown column 'tmp'. Did you mean 'temp'"),
        ("temp + I(1.8 * temp + 32)", None, "collinear"),
        ("one", {"one": np.ones(40)}, "constant"),
        ("log(temp - 170)", None, r"row 0.*not finite"),
        ("temp - 1", None, "intercept"),
        ("time ~ temp", None, "only the terms"),
        ("temp +", None, "cannot read"),
        ("temp", {"temp": [1, 2]}, "2 rows"),
        ("temp.abs()", None, "not allowed"),
        ("I(open('file'))", None, "not allowed"),
        (None, {"temp": TEMP}, "without a formula"),
    ],
)
def test_bad_formulas_are_named(formula, covariates, message):
    with pytest.raises(pml.LifedistError, match=message):
        pml.fit(MOTORS, "Weibull", formula=formula, covariates=covariates)


def test_a_category_without_failures_is_named():
    with pytest.warns(pml.FitWarning, match="no failures among the units with temp = 150"):
        fit = pml.fit(MOTORS, "Weibull", formula="C(temp)")
    assert np.isnan(list(fit.coef_se.values())).all()


def test_bad_predictions_are_named():
    fit = pml.fit(MOTORS[10:], "Weibull", formula="C(temp)")
    with pytest.raises(pml.DataError, match=r"row 1.*130, a new category.*170, 190, 220"):
        fit.b_life(covariates={"temp": [170, 130]})
    with pytest.raises(pml.ModelError, match="covariates="):
        fit.b_life()
    with pytest.raises(pml.ModelError, match="distribution_at"):
        _ = fit.distribution


def test_ranking_regressions():
    table = pml.rank(MOTORS, ["Exponential", "LogNormal", "Weibull"], formula="temp")
    assert list(table.index) == ["Weibull", "LogNormal", "Exponential"]
    assert table["aic"].iloc[0] == pytest.approx(2 * 147.365061 + 6)


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_new_rows_take_the_fitted_categories(dtype):
    labels = [1, 2] if dtype == "category" else ["a/1", "b"]
    table = pd.DataFrame({"lot": labels * 2}).astype(dtype)
    fit = pml.fit([1, 10, 3, 30], "Exponential", formula="lot", covariates=table)
    assert fit.mean_life(covariates={"lot": labels[1]})["estimate"].item() == pytest.approx(20)
    assert fit.mean_life(covariates=table.iloc[0])["estimate"].item() == pytest.approx(2)
    with pytest.raises(pml.DataError, match="9, a new category"):
        fit.mean_life(covariates={"lot": 9})


def test_small_integers_do_not_overflow():
    expected = pml.fit(MOTORS, "Weibull", formula="x", covariates={"x": TEMP**2.0}).loglik
    for dtype in ("uint8", "Int16"):
        fit = pml.fit(MOTORS, "Weibull", formula="I(temp**2)", covariates=TEMP.astype(dtype))
        assert fit.loglik == pytest.approx(expected)


def test_a_category_that_had_all_failed_is_named():
    data = pml.Lifetimes.from_intervals([1, 2, 4, 0, 0], [1, 2, 4, 1, 2])
    with pytest.warns(pml.FitWarning, match="first seen among the units with lot = b"):
        pml.fit(data, "Weibull", formula="lot", covariates={"lot": list("aaabb")})


def test_nesting_is_by_what_the_terms_span():
    linear, free, other = (
        pml.fit(MOTORS[10:], "Weibull", formula=f) for f in ("temp", "C(temp)", "1")
    )
    assert pml.likelihood_ratio_test(linear, free).df == 1
    assert pml.likelihood_ratio_test(other, free).df == 2
    shuffled = pml.fit(MOTORS[10:], "Weibull", formula="temp", covariates={"temp": [1, 2, 3] * 10})
    with pytest.raises(pml.ModelError, match="not nested"):
        pml.likelihood_ratio_test(shuffled, free)


def test_awkward_names_and_levels_in_a_posterior(tmp_path):
    table = MOTORS.covariates.assign(
        band=pd.cut(np.arange(40) % 2, 2), day=pd.Timestamp("2020-01-01")
    )
    request = {"formula": "I(1000 / temp) + band", "covariates": table}
    result = pml.laplace(MOTORS, "Weibull", seed=1, **request)
    result.save(tmp_path / "saved.nc")
    loaded = pml.load(tmp_path / "saved.nc")
    assert loaded.b_life(covariates=table[:2]).equals(result.b_life(covariates=table[:2]))
    assert len(loaded.check(by="day")) == 1
    model = pml.build_model(MOTORS, "Weibull", **request)
    assert {rv.name for rv in model.free_RVs} <= set(result.idata["posterior"].data_vars)
    mixed = pml.average([result, pml.laplace(MOTORS, "Weibull", seed=1)])
    assert len(mixed.mean_life(covariates=table[:2])) == 2


def test_a_known_coefficient_is_a_known_factor_on_the_times(tmp_path):
    energy = {"formula": "arrhenius(temp)", "fixed": {"arrhenius(temp)": 0.7}}
    factor = np.exp(0.7 / 8.617333262e-5 * (1 / 403.15 - 1 / (TEMP.to_numpy() + 273.15)))
    # At one temperature alone, the term does not vary.
    for rows in (TEMP > 0, TEMP == 190):
        data, fit = MOTORS[rows.to_numpy()], pml.fit(MOTORS[rows.to_numpy()], "Weibull", **energy)
        at_130 = pml.fit(pml.Lifetimes(data.time * factor[rows], data.event), "Weibull")
        fit.save(tmp_path / "fit.json")
        for result in (fit, pml.load(tmp_path / "fit.json")):
            found = result.b_life(10, covariates={"temp": 130}, method="profile")
            np.testing.assert_allclose(found, at_130.b_life(10, method="profile"), rtol=1e-4)
            assert (result.coef["arrhenius(temp)"], list(result.coef_se)) == (0.7, ["Intercept"])
    posterior = pml.sample(data, "Weibull", seed=1, **energy)
    assert "arrhenius(temp)" not in posterior.summary().index
    median = posterior.b_life(50, covariates={"temp": 130}).iloc[0, 0]
    assert median == pytest.approx(at_130.distribution.b_life(50), rel=0.15)


def test_a_known_coefficient_beside_free_ones_and_its_test():
    formula = "temp + I((temp - 180)**2)"
    full, line = (pml.fit(MOTORS, "Weibull", formula=terms) for terms in (formula, "temp"))
    square = list(full.coef)[-1]
    held = pml.fit(MOTORS, "Weibull", fixed={square: 0}, formula=formula)
    assert (held.aic, held.coef_se["temp"]) == pytest.approx((line.aic, line.coef_se["temp"]))
    best = pml.fit(MOTORS, "Weibull", fixed={"temp": full.coef["temp"]}, formula=formula)
    assert best.coef == pytest.approx(full.coef, rel=1e-5)
    assert pml.likelihood_ratio_test(held, full).df == 1
    constant = pml.fit(MOTORS, "Weibull")
    with pytest.raises(pml.ModelError, match="not nested"):
        pml.likelihood_ratio_test(constant, best)
    assert (
        pml.rank(MOTORS, ["Weibull", "LogNormal"], fixed={square: 0}, formula=formula)["k"].max()
        == 3
    )
    with pytest.raises(pml.ModelError, match=r"no parameter or term 'tmep'.*Did you mean 'temp'"):
        pml.fit(MOTORS, "Weibull", fixed={"tmep": 0}, formula="temp")
