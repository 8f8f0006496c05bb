"""Right and double truncation and progressive censoring, in every method that takes them."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import QUICK, REFERENCE, quiet_fit
from matplotlib.figure import Figure
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._data.empirical import empirical

FOLDER = REFERENCE / "life-tests"
CASES = {case["data"]: case["expected"] for case in json.loads((FOLDER / "cases.json").read_text())}
LAW = stats.weibull_min(1.5, scale=10)


def truncated(name):
    table = pd.read_csv(FOLDER / name)
    return pml.Lifetimes(table["time"], entry=table.get("entry"), latest=table["latest"])


def windowed(size, law=LAW):
    rng = np.random.default_rng(1)
    lives, entry = law.rvs(size, random_state=rng), rng.uniform(-6, 8, size)
    seen = (entry < lives) & (lives <= entry + 9)
    return pml.Lifetimes(lives[seen], entry=entry[seen].clip(0), latest=entry[seen] + 9)


@pytest.mark.parametrize("name", ["aids_children.csv", "childhood_cancer.csv"])
def test_truncated_fits(name):
    fit, expected = quiet_fit(truncated(name), "Weibull"), CASES[name]
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-5)
    for parameter, value in fit.params.items():
        assert value == pytest.approx(expected[parameter], rel=1e-4)
        assert fit.se[parameter] / value == pytest.approx(expected[f"se_log_{parameter}"], rel=1e-3)


def test_a_truncated_record_that_cannot_set_the_scale_says_so():
    fit, expected = quiet_fit(truncated("aids_adults.csv"), "Weibull"), CASES["aids_adults.csv"]
    assert fit.status == "boundary"
    assert "scale -> inf" in fit.message
    assert fit.loglik == pytest.approx(expected["loglik_as_scale_goes_to_infinity"], abs=1e-4)


def test_every_kind_of_row_within_a_window():
    lower, upper = np.array([3, 2, 0, 4, 5.0]), np.array([3, 6, 5, np.inf, np.inf])
    entry, latest = np.array([1, 0, 0, 2, 1.0]), np.array([8, 9, 7, 12, np.inf])
    data = pml.Lifetimes.from_intervals(lower, upper, entry, latest=latest)
    seen = np.r_[LAW.pdf(3), (LAW.cdf(np.minimum(upper, latest)) - LAW.cdf(lower))[1:]]
    expected = np.log(seen / (LAW.cdf(latest) - LAW.cdf(entry)))
    truth = {"shape": 1.5, "scale": 10.0}
    assert pml.fit(data, "Weibull", fixed=truth).loglik == pytest.approx(expected.sum())
    with pm.Model() as model:
        life = pml.Weibull("life", **truth, observed=data)
    np.testing.assert_allclose(model.compile_logp(sum=False, mode=QUICK)({})[0], expected)
    draws = pm.draw(life, 50, random_seed=1, mode=QUICK)
    assert ((entry < draws) & (draws <= latest)).all()


def test_windows_that_cannot_hold_the_row_are_refused():
    with pytest.raises(pml.DataError, match="latest is 2"):
        pml.Lifetimes([3.0], latest=[2.0])
    with pytest.raises(pml.ModelError, match="right-truncated"):
        pml.fit(windowed(50), "Weibull", "cvm")


def test_the_empirical_curve_undoes_the_truncation():
    data = windowed(500)
    # Efron and Petrosian's equations, iterated on the full matrix of windows.
    within = (data.entry[:, None] <= data.time) & (data.time <= data.latest[:, None])
    mass = np.ones(len(data))
    for _ in range(300):
        mass = 1 / (within.T @ (1 / (within @ mass)))
    times = np.array([3.0, 6, 9, 12])
    expected = (data.time > times[:, None]) @ mass / mass.sum()
    np.testing.assert_allclose(empirical(data).sf(times), expected, atol=1e-5)
    ax = pml.plots.pp(pml.fit(data, "Weibull"), Figure().subplots())
    assert np.abs(np.subtract(*ax.lines[0].get_data())).max() < 0.05


@pytest.mark.filterwarnings("ignore::pm_lifedist.SamplingWarning")
def test_checks_residuals_and_bootstrap_respect_the_windows():
    data = windowed(500)
    fit = pml.fit(data, "Weibull")
    assert stats.kstest(fit.residuals().lower, "expon").pvalue > 0.05
    assert fit.bootstrap(40, seed=1).estimates["shape"].median() == pytest.approx(1.5, abs=0.2)
    assert pml.laplace(data, "Weibull", seed=1, draws=300).check().passed
    wrong = pml.laplace(data, "Weibull", fixed={"shape": 4}, seed=1, draws=300)
    assert "LOO-PIT uniformity" in wrong.check().failures


def test_the_bootstrap_of_a_test_that_stopped_at_a_failure_stops_there_too():
    fit = pml.fit(pml.Lifetimes([2, 8, 13, 13], [1, 1, 1, 0], count=[1, 1, 1, 40]), "Exponential")
    ratios = fit.bootstrap(600, seed=1).estimates["scale"] / fit.params["scale"]
    assert stats.kstest(ratios, stats.gamma(3, scale=1 / 3).cdf).pvalue > 0.001


def test_progressive_fits_and_bootstrap():
    table, expected = pd.read_csv(FOLDER / "fluid_progressive.csv"), CASES["fluid_progressive.csv"]
    data = pml.Lifetimes.from_progressive(table["time"], table["removed"])
    for method in ("mps", "mle"):
        fit = pml.fit(data, "Weibull", method)
        assert fit.params == pytest.approx({k: expected[method][k] for k in fit.params}, rel=1e-5)
    assert fit.loglik == pytest.approx(expected["mle"]["loglik"], abs=1e-6)
    # Under any such scheme, the Exponential estimate over the truth is Gamma(m) / m.
    fit = pml.fit(data, "Exponential")
    ratios = fit.bootstrap(600, seed=1).estimates["scale"] / fit.params["scale"]
    assert stats.kstest(ratios, stats.gamma(8, scale=1 / 8).cdf).pvalue > 0.01


def test_progressive_studies():
    study = pml.simulate("Exponential", {"scale": 2}, removed=[5, 0, 0, 3], replicates=600, seed=1)
    assert set(study.estimates["n"]) == {12}
    assert stats.kstest(study.estimates["scale"], stats.gamma(4, scale=2 / 4).cdf).pvalue > 0.01
    with pytest.raises(pml.LifedistError, match="12 units"):
        pml.simulate("Exponential", {"scale": 2}, [30], removed=[5, 0, 0, 3])


@pytest.mark.parametrize(
    "data",
    [
        pml.Lifetimes(
            [1, 2, 3, 5], [1, 1, 1, 0], cause=["b|a", None, "a", None], latest=[40, 90, 90, np.inf]
        ),
        pml.Lifetimes.from_progressive([1, 2, 4], [2, 0, 1]),
    ],
)
def test_new_kinds_of_row_survive_saving(tmp_path, data):
    fit = pml.fit(data, "Exponential")
    fit.save(tmp_path / "fit.json")
    loaded = pml.load(tmp_path / "fit.json")
    for name in ("lower", "upper", "latest", "cause", "removed"):
        np.testing.assert_array_equal(getattr(loaded.data, name), getattr(data, name))
    assert loaded.bootstrap(5, seed=1).estimates.equals(fit.bootstrap(5, seed=1).estimates)
