"""Averages of fits, against tail areas worked out with SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import pm_lifedist as pml

FANS = pml.datasets.load("generator_fans")
# The standard laws of the log of a Weibull and of a lognormal life.
STANDARD = {"Weibull": stats.gumbel_l, "LogNormal": stats.norm}


@pytest.fixture(scope="module")
def fits():
    return {label: pml.fit(FANS, label) for label in (*STANDARD, "Exponential")}


def greatest_loglik(standard, log_b10):
    def loss(log_spread):
        z = (np.log(FANS.time) - log_b10) / np.exp(log_spread) + standard.ppf(0.1)
        density = standard.logpdf(z) - log_spread - np.log(FANS.time)
        return -np.where(FANS.event, density, standard.logsf(z)) @ FANS.count

    return -optimize.minimize_scalar(loss, (-0.5, 0.5)).fun


def test_tail_areas_are_averaged_and_not_end_points(fits):
    both = pml.average([fits[label] for label in STANDARD])
    areas, peaks = [], []
    for standard in STANDARD.values():
        peak = optimize.minimize_scalar(lambda x, s=standard: -greatest_loglik(s, x), (7.5, 8.5))
        places = np.log(both.b_life(10).iloc[0].to_numpy())
        drops = np.array([-peak.fun - greatest_loglik(standard, x) for x in places])
        areas.append(special.ndtr(np.sign(places - peak.x) * np.sqrt(2 * drops)))
        peaks.append(-peak.fun)
    weights = special.softmax(peaks)
    assert [both.weights[label] for label in STANDARD] == pytest.approx(weights, abs=0.01)
    mixed = np.array([both.weights[label] for label in STANDARD]) @ areas
    assert mixed == pytest.approx([0.5, 0.025, 0.975], abs=1e-4)


def test_the_average_of_one_fit_has_its_profile_bounds(fits):
    fit, alone = fits["Weibull"], pml.average([fits["Weibull"]])
    for side in ("both", "lower"):
        expected = fit.reliability([0, 5000], 0.9, method="profile", side=side)
        found = alone.reliability([0, 5000], 0.9, side=side)
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_copies_of_a_law_do_not_outvote_a_different_tail(fits):
    # On these data Gompertz, at its boundary, is the exponential with a spare parameter.
    with pytest.warns(pml.FitWarning):
        copies = [fits["Exponential"]] * 3 + [pml.fit(FANS, "Gompertz")]
    once = pml.average([fits["LogNormal"], fits["Exponential"]])
    often = pml.average([fits["LogNormal"], *copies])
    assert often.table.at["LogNormal", "aic_weight"] < 0.2
    assert often.weights["LogNormal"] == pytest.approx(once.weights["LogNormal"], abs=0.01)
    assert once.weights["LogNormal"] == pytest.approx(
        0.408, abs=0.01
    )  # Their AICs differ by 0.745.


def test_an_end_that_a_plausible_law_leaves_open_is_open(fits):
    cured = pml.fit(FANS, "with_cure(Exponential)")
    # A cured share of a half, which has no median life, is well within the likelihood's reach.
    half = pml.fit(FANS, cured.family, fixed={"cure": 0.501})
    assert cured.loglik - half.loglik < 0.01
    assert cured.b_life(50, method="profile").at[50, "upper"] == np.inf
    _, lower, upper = pml.average([fits["Exponential"], cured]).b_life(50).iloc[0]
    assert 5000 < lower < 20_000
    assert upper == np.inf


def test_regressions_are_averaged_at_given_covariates_and_saved(tmp_path):
    motors, at = pml.datasets.load("motor_insulation"), {"temp": [130, 200]}
    members = [pml.fit(motors, label, formula="arrhenius(temp)") for label in STANDARD]
    both = pml.average(members)
    found = both.b_life(50, covariates=at)
    own = np.array([fit.b_life(50, covariates=at, method="profile") for fit in members])
    assert ((own.min(axis=0) < found) & (found < own.max(axis=0))).all(axis=None)
    both.save(tmp_path / "both.json")
    loaded = pml.load(tmp_path / "both.json")
    assert repr(loaded) == repr(both)
    np.testing.assert_allclose(loaded.b_life(50, covariates=at), found)


def test_what_cannot_be_averaged_is_refused(fits):
    weibull = fits["Weibull"]
    for other, message in (
        (pml.fit([1, 2, 4], "Weibull"), "different data"),
        (pml.fit([1, 2, 4], "Weibull").distribution, "a list of fits"),
        (pml.fit(FANS, "Exponential", "map"), "by their likelihoods"),
    ):
        with pytest.raises(pml.ModelError, match=message):
            pml.average([weibull, other])
    with pytest.warns(pml.FitWarning):
        tied = pml.fit([3, 3, 3], "Weibull")
    with pytest.raises(pml.ModelError, match="no AIC"):
        pml.average([tied])
    with pytest.raises(pml.ModelError, match="profile bounds only"):
        pml.average([weibull]).b_life(10, method="wald")


def test_an_average_forecasts_between_its_laws(fits):
    pair = [fits["Exponential"], fits["LogNormal"]]
    most, least = (fit.forecast(20_000, seed=1)["expected"].item() for fit in pair)
    assert least < pml.average(pair).forecast(20_000, seed=1)["expected"].item() < most
