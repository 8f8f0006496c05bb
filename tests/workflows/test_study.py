"""Monte Carlo studies."""

from concurrent import futures

import numpy as np
import pandas as pd
import pytest
from helpers import reference
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._workflows import workers
from pm_lifedist._workflows.study import plan

WEIBULL = {"shape": 2, "scale": 3}


def small_study(**options):
    return pml.simulate(
        "Weibull", WEIBULL, [10, 20], ["mle", "cvm", "map"], 130, **{"seed": 1} | options
    )


def test_topp_leone_agrees_with_an_independent_study():
    row = reference("properties")["topp_leone_simulation"][0]
    study = pml.simulate(
        "Topp-Leone", {"theta": 3}, [25], ["mle", "log_percentile"], 3000, seed=1, times=row["t"]
    )
    for _, found in study.summary().iterrows():
        for metric, expected in row[found["method"]].items():
            assert abs(found[metric] - expected) < 3.5 * found[f"{metric}_se"]


def test_metrics_of_the_exponential():
    study = pml.simulate("Exponential", {"scale": 2}, [8], replicates=4000, seed=2)
    found, estimate = study.summary().iloc[0], stats.gamma(8, scale=2 / 8)
    ends = 2 * np.exp(np.array([-1, 1]) * 1.959964 / 8**0.5)
    mae = estimate.expect(lambda x: abs(x - 2))
    expected = {"bias": 0, "rmse": 2 / 8**0.5, "mae": mae, "mre": mae / 2}
    for metric, value in (expected | {"coverage": np.ptp(estimate.cdf(ends))}).items():
        assert abs(found[metric] - value) < 3.5 * found[f"{metric}_se"]
    assert found["bias_se"] == pytest.approx(estimate.std() / 4000**0.5, rel=0.1)
    assert found["bias_median"] == pytest.approx(estimate.median() - 2, abs=0.04)


@pytest.mark.parametrize("censoring", [None, 0.4, pml.Exponential.freeze(scale=5)], ids=str)
def test_each_row_is_the_fit_of_its_sample(censoring):
    methods = ["mle", "map", "mps", "ks"]
    study = pml.simulate("Weibull", WEIBULL, [30], methods, 3, seed=1, censoring=censoring)
    same = plan.StudyPlan(**study.plan | {"family": pml.Weibull, "censoring": censoring})
    samples = same.samples(0, 30, range(3))
    for row in study.estimates.itertuples():
        data = samples[row.replicate]
        fit = pml.fit(data, "Weibull", row.method)
        assert (row.shape, row.scale) == pytest.approx(tuple(fit.params.values()), rel=1e-3)
        gaps = abs(fit.distribution.cdf(data.time) - stats.weibull_min(2, scale=3).cdf(data.time))
        assert (row.dabs, row.dmax) == pytest.approx((gaps.mean(), gaps.max()), abs=1e-3)
        if censoring is None:
            misses = np.sort(data.time) - fit.distribution.ppf(np.arange(1, 31) / 31)
            assert row.asae == pytest.approx(abs(misses).mean() / np.ptp(data.time), abs=1e-3)
    assert all(data.is_complete == (censoring is None) for data in samples)


def test_boundary_and_failed_fits_are_counted():
    study = pml.simulate("ETIITLHL", {"delta": 0.7, "gamma": 1}, [15], replicates=60, seed=1)
    row = study.summary().iloc[0]
    assert row["boundary"] > 5
    assert row["converged"] + row["boundary"] == len(study.estimates) == 60
    assert row["mae"] > 1000 * row["mae_median"]
    unfailing = pml.simulate("Weibull", WEIBULL, [3], ["cvm"], 20, seed=1, censoring=0.9)
    assert 5 < unfailing.summary()["failed"].iloc[0] < 20


def test_fixed_parameters_and_ranks():
    settings = [WEIBULL, {"shape": 1, "scale": 1}]
    study = pml.simulate(
        "Weibull", settings, [20, 40], ["mssld", "mle"], 100, seed=1, fixed=["shape"]
    )
    assert set(study.summary()["parameter"]) == {"scale"}
    assert study.estimates.groupby("setting")["shape"].unique().tolist() == [2, 1]
    assert study.overall_ranks()["sum_of_ranks"].to_dict() == {"mle": 4, "mssld": 8}


def test_every_executor_gives_the_same_results(monkeypatch):
    from distributed import Client

    expected = small_study().estimates
    with futures.ThreadPoolExecutor(3) as threads:
        pd.testing.assert_frame_equal(
            small_study(executor=threads).estimates, expected, check_exact=True
        )
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        found = small_study(executor=client.get_executor()).estimates
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    monkeypatch.setattr(workers, "_STARTUP_SECONDS", 0)
    pd.testing.assert_frame_equal(small_study().estimates, expected, check_exact=True)


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    path, run, calls = tmp_path / "study.jsonl", plan.StudyPlan.run, []
    expected = small_study().estimates

    def interrupted_once(self, task):
        calls.append(task)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run(self, task)

    monkeypatch.setattr(plan.StudyPlan, "run", interrupted_once)
    monkeypatch.setattr(workers, "_STARTUP_SECONDS", np.inf)
    with pytest.raises(KeyboardInterrupt):
        small_study(checkpoint=path)
    with path.open("a") as file:
        file.write('[[0, 20, 0], {"sett')
    pd.testing.assert_frame_equal(small_study(checkpoint=path, seed=None).estimates, expected)
    assert len(calls) == 5
    with pytest.raises(pml.SavedFileError, match="other seed"):
        small_study(checkpoint=path, seed=2)
    path.write_text("time\n1\n")
    with pytest.raises(pml.SavedFileError, match="not a checkpoint"):
        small_study(checkpoint=path)
    assert path.read_text() == "time\n1\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [0]}, "each size"),
        ({"censoring": 1.5}, "share between"),
        ({"censoring": 0.2, "methods": ["msad"]}, "not defined for right-censored"),
        ({"fixed": ["shap"]}, "Did you mean"),
        ({"priors": "flat"}, "only the method 'map'"),
    ],
)
def test_bad_plans_are_named(options, message):
    with pytest.raises(pml.LifedistError, match=message):
        pml.simulate("Weibull", WEIBULL, **options)
