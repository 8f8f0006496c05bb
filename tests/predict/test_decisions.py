"""Forecasts, functions of a law, test plans, replacement and stress against strength."""

import numpy as np
import pytest
from helpers import dataset, life_test
from matplotlib.figure import Figure
from scipy import integrate, optimize, special, stats

import pm_lifedist as pml

pytestmark = pytest.mark.filterwarnings("ignore:idata leaves out", "ignore:.*far from normal")
CAGES, MOTORS = dataset("bearing_cage"), dataset("motor_insulation")
LIVES = stats.expon(scale=50).rvs(60, random_state=1)


@pytest.fixture(scope="module")
def cages():
    return pml.fit(CAGES, "Weibull")


def test_a_fit_forecasts_wider_than_its_plug_in(cages):
    expected = life_test("forecast_plug_in")["expected"]
    known = pml.fit(CAGES, "Weibull", fixed=cages.params).forecast(300, seed=1).iloc[0]
    assert list(known) == pytest.approx([expected["expected_count"], *expected["interval_90"]])
    table = cages.forecast([0, 300], seed=1)
    assert list(table.loc[0]) == [0, 0, 0]
    assert table.loc[300, "expected"] == pytest.approx(expected["expected_count"])
    assert table.loc[300, "lower"] <= known["lower"]
    assert table.loc[300, "upper"] > known["upper"]
    assert table.equals(cages.forecast([0, 300], seed=1))
    ax = pml.plots.forecast(table, Figure().subplots())
    assert "1,697 units" in ax.get_ylabel()


def test_a_posterior_forecast():
    case = life_test("forecast_bayes")
    priors = {
        name: tuple(np.exp(prior["mu"] + stats.norm.ppf([0.025, 0.975]) * prior["sigma"]))
        for name, prior in case["inputs"]["prior"].items()
    }
    post = pml.sample(CAGES, "Weibull", priors, seed=1)
    for result in (post, pml.average([post])):
        row = result.forecast(300, seed=1).iloc[0]
        assert row["expected"] == pytest.approx(case["expected"]["mean"], abs=0.2)
        assert [row["lower"], row["upper"]] == case["expected"]["interval_90"]


def test_another_fleet_with_its_own_ages_and_covariates():
    fit = pml.fit(MOTORS, "Weibull", formula="temp")
    ages, count, temp = np.array([0, 2000.0]), np.array([10**7, 300]), np.array([150, 180.0])
    fleet = pml.Lifetimes(ages, 0, count=count, covariates=MOTORS.covariates[:2].assign(temp=temp))
    law = stats.weibull_min(
        fit.params["shape"], scale=np.exp(fit.coef["Intercept"] + fit.coef["temp"] * temp)
    )
    expected = count @ (1 - law.sf(ages + 500) / law.sf(ages))
    for result in (fit, fit.bootstrap(50, seed=1)):
        row = result.forecast(500, fleet=fleet, seed=1).iloc[0]
        assert row["lower"] < row["expected"] == pytest.approx(expected)
    with pytest.raises(pml.ModelError, match="covariates"):
        fit.forecast(500, fleet=[0, 10])


def test_many_rows_keep_the_spread_of_the_count():
    ages = np.linspace(0, 200, 3000)
    known = pml.fit(LIVES, "Weibull", fixed={"shape": 3, "scale": 100})
    law = stats.weibull_min(3, scale=100)
    risk = 1 - law.sf(ages + 20) / law.sf(ages)
    bounds = stats.norm(risk.sum(), np.sqrt(risk @ (1 - risk))).interval(0.9)
    row = known.forecast(20, fleet=ages, seed=1).iloc[0]
    assert list(row) == pytest.approx([risk.sum(), *bounds], abs=1.5)


def test_a_forecast_by_mode():
    params = {"shape_early": 0.6, "scale_early": 900, "shape_wear": 4, "scale_wear": 300}
    known = pml.fit(LIVES, pml.competing(early="Weibull", wear="Weibull"), fixed=params)
    modes = {"early": stats.weibull_min(0.6, scale=900), "wear": stats.weibull_min(4, scale=300)}

    def alive(time):
        return modes["early"].sf(time) * modes["wear"].sf(time)

    row = known.forecast(100, fleet=[0, 200], seed=1).iloc[0]
    for name, mode in modes.items():
        expected = sum(
            integrate.quad(lambda t, m=mode: m.pdf(t) / m.sf(t) * alive(t), age, age + 100)[0]
            / alive(age)
            for age in (0, 200)
        )
        assert row[f"expected_{name}"] == pytest.approx(expected, rel=2e-3)


def test_forecasts_that_cannot_be_made(cages):
    with pytest.raises(pml.LifedistError, match="0 or more"):
        cages.forecast(-1)
    with pytest.raises(pml.DataError, match="no unit is still running"):
        pml.fit(LIVES, "Exponential").forecast(10)


def test_any_function_of_the_law():
    fit = pml.fit(LIVES, "Exponential")
    row = fit.predict(lambda law: law.entropy(), seed=1).iloc[0]
    assert row["estimate"] == pytest.approx(1 + np.log(LIVES.mean()))
    # The entropy is 1 + log(scale), and a reweighted mean varies as the sample's does.
    error = stats.sem(LIVES) / LIVES.mean()
    assert row["upper"] - row["lower"] == pytest.approx(2 * 1.96 * error, rel=0.12)
    post = pml.laplace(LIVES, "Exponential", seed=1, draws=200)
    medians = post.b_life([10, 50]).to_numpy()
    np.testing.assert_allclose(post.predict(lambda law: law.ppf([0.1, 0.5])), medians)
    # Neither of these broadcasts over draws, and the second would do so wrongly in silence.
    np.testing.assert_allclose(post.predict(lambda law: float(law.median())), medians[1:])
    np.testing.assert_allclose(post.predict(lambda law: law.ppf([0.1, 0.5]).max()), medians[1:])


@pytest.mark.parametrize("failures", range(4))
def test_demonstration_plans(failures):
    expected = life_test("demonstration_test")["expected"]
    goal = {
        "reliability": 0.9,
        "confidence": 0.95,
        "mission": 1000,
        "shape": 2,
        "failures": failures,
    }
    units = pml.demonstration_test(**goal, duration=1500).units
    assert units == expected["sample_size_by_allowed_failures"][str(failures)]
    plan = pml.demonstration_test(**goal, units=20)
    assert plan.duration == pytest.approx(expected["test_time_by_allowed_failures"][str(failures)])
    marginal = pml.Weibull.freeze(shape=2, scale=1000 / np.sqrt(-np.log(0.9)))
    assert plan.pass_probability(marginal) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": 2, "units": 2, "failures": 2}, "cannot be failed"),
        ({"duration": 5}, "needs the Weibull shape"),
        ({"shape": 9, "duration": 1e-3}, "lengthen"),
        ({"shape": 2, "duration": 5, "units": 5}, "not both"),
    ],
)
def test_plans_that_cannot_be_met(options, message):
    with pytest.raises(pml.LifedistError, match=message):
        pml.demonstration_test(0.9, 0.9, **options)


def test_replacement():
    expected = life_test("age_replacement")["expected"]
    plans = pml.Weibull.freeze(shape=[2.5, 1, 0.5], scale=1000).replacement(1, 5)
    np.testing.assert_allclose(plans.time, [expected["time"], np.inf, np.inf], rtol=1e-7)
    np.testing.assert_allclose(plans.cost_rate, [expected["cost_rate"], 5e-3, 2.5e-3], rtol=1e-7)
    saving = 1 - expected["cost_rate"] / expected["run_to_failure_cost_rate"]
    np.testing.assert_allclose(plans.saving, [saving, 0, 0], rtol=1e-6)
    assert "No age" in repr(pml.Exponential.freeze(scale=3).replacement(1, 50))
    assert pml.Weibull.freeze(shape=3, scale=1).replacement(5, 1).time == np.inf


def test_replacement_under_a_hazard_that_rises_and_falls():
    law = stats.lognorm(0.5, scale=100)
    best = optimize.minimize_scalar(
        lambda t: (1 + 9 * law.cdf(t)) / integrate.quad(law.sf, 0, t)[0], bounds=(5, 150)
    )
    plan = pml.LogNormal.freeze(mu=np.log(100), sigma=0.5).replacement(1, 10)
    assert (plan.time, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-5)


def test_systems_of_parts_under_one_stress():
    case = life_test("multicomponent_stress_strength")
    laws = {side: pml.Weibull.freeze(**case["inputs"][side]) for side in ("stress", "strength")}
    for system, expected in case["expected"].items():
        needed, out_of = map(int, system.split("_of_"))
        assert pml.stress_strength(**laws, needed=needed, out_of=out_of) == pytest.approx(expected)


def test_stress_against_strength_from_two_fits():
    loads = stats.expon(scale=20).rvs(500, random_state=2)
    parts = stats.expon(scale=60).rvs(500, random_state=3)
    stress, strength = (pml.fit(sample, "Exponential") for sample in (loads, parts))
    row = pml.stress_strength(stress=stress, strength=strength, seed=1).iloc[0]
    # The log odds of holding are the log of the ratio of the means.
    log_odds = np.log(parts.mean() / loads.mean()) + np.array([0, -1.96, 1.96]) * np.sqrt(2 / 500)
    np.testing.assert_allclose(row, special.expit(log_odds), atol=0.004)


def test_a_forecast_stops_at_the_end_of_the_warranty(cages):
    law = stats.weibull_min(cages.params["shape"], scale=cages.params["scale"])
    ages, count = CAGES.time[~CAGES.event], CAGES.count[~CAGES.event]
    table = cages.forecast([300, 5000], seed=1, warranty=1000)
    for horizon, row in table.iterrows():
        risk = 1 - law.sf(np.minimum(ages + horizon, np.maximum(ages, 1000))) / law.sf(ages)
        assert row["expected"] == pytest.approx(risk @ count)
    assert table.attrs["units"] == count[ages < 1000].sum()
    modes = pml.competing(early="Weibull", degradation="Weibull")
    bars = pml.fit(dataset("armature_bars"), modes)
    row = pml.fit(bars.data, modes, fixed=bars.params).forecast(500, warranty=100).iloc[0]
    assert row["expected_early"] + row["expected_degradation"] == pytest.approx(row["expected"])
    with pytest.raises(pml.LifedistError, match="warranty is the age"):
        cages.forecast(3, warranty=-1)
