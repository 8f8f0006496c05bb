"""The choice of a law, and of the laws to average."""

import re
from dataclasses import replace

import numpy as np
import pytest
from analyses import analyzed, doctored, of_fans
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._api.analyze import state_of
from pm_lifedist._display.report import page
from pm_lifedist._inference.posterior.importance import importance_sample
from pm_lifedist._model.model import Model
from pm_lifedist._workflows.analysis import run, verdict
from pm_lifedist._workflows.analysis.cautions import cautions


@pytest.fixture(scope="module")
def fans():
    return of_fans()


def test_warnings_name_extrapolations_near_ties_and_families_that_failed(fans):
    beyond, *rest = cautions(fans)
    assert re.search(r"^Extrapolation.*11,500.*median life; reliability\(20000\)\.", beyond)
    assert "B10" not in beyond
    assert any(re.search("Near-tie.*Exponential", caution) for caution in rest)
    assert any("Not Topp-Leone, as it could not be analysed" in caution for caution in rest)


def test_draws_with_problems_are_never_recommended(fans):
    doubtful = doctored(fans, "Weibull", ["7 divergences remain"])
    assert doubtful.recommended == "Exponential"
    assert "7 divergences remain" in verdict.reasons(doubtful)[-1]
    assert list(doubtful.average.weights) == ["Exponential"]
    hopeless = doctored(doubtful, "Exponential", ["the chains disagree"])
    assert hopeless.recommended is None


def test_a_simpler_law_that_predicts_as_well_is_preferred(fans):
    # Weibull's results stand in for those of a flexible law that won by a narrow peak.
    flexible = replace(fans, comparisons=fans.comparisons | {"other": fans.comparisons["Weibull"]})
    assert "fewer parameters" in flexible.reservation("other")
    assert not flexible.reservation("Weibull")


def test_a_reserve_is_sampled_when_the_best_family_fails(monkeypatch, fans):
    def compare(model, *_):
        family = model._space.family
        if family.label == "Weibull":
            raise FloatingPointError("overflow")
        return fans.comparisons[family.label]

    labels = ["Exponential", "Weibull", "Gompertz"]
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: labels)
    monkeypatch.setattr(run, "compare_estimates", compare)
    found = analyzed(fans.data, best=1, seed=1)
    assert (found.recommended, next(iter(found.errors))) == ("Exponential", "Weibull")
    assert "overflow" in page.render(found, "data", ())


def test_plausible_laws_with_other_tails_join_the_average(monkeypatch, fans, tmp_path):
    labels = ["Exponential", "Gompertz", "Gamma", "Weibull", "Frechet", "TLF"]
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: labels)
    monkeypatch.setattr(run, "compare_estimates", lambda *_: fans.comparisons["Weibull"])
    analysis = pml.analyze(fans.data, best=1, seed=1)
    # Gompertz and Gamma are copies of Weibull here, and TLF has too many parameters.
    assert set(analysis.average.weights) == {"Weibull", "Frechet"}
    assert analysis.recommended == "Weibull"
    # Weibull's own interval for the median ends near 60,000 hours.
    median = analysis.b_life(50)
    assert median.at[50, "lower"] < 14_000 < 150_000 < median.at[50, "upper"]
    analysis.average.save(tmp_path / "average.nc")
    assert pml.load(tmp_path / "average.nc").b_life(50).equals(median)


def test_importance_sampling_gives_the_posterior_of_a_grid(fans):
    data, ranges = fans.data, {"shape": (0.5, 4), "scale": (3e3, 3e5)}
    drawn = importance_sample(Model(pml.Weibull, priors=ranges).priors_for(data), data, seed=1)
    shape, scale = np.meshgrid(np.geomspace(0.2, 4, 150), np.geomspace(3e3, 3e6, 200))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    density = np.where(data.event, law.logpdf(data.time), law.logsf(data.time)) @ data.count
    for values, ends in zip((shape, scale), map(np.log, ranges.values()), strict=True):
        density += stats.norm.logpdf(np.log(values), ends.mean(), np.ptp(ends) / 3.92)
    b10, weights = scale * (-np.log(0.9)) ** (1 / shape), np.exp(density - density.max())
    expected = np.quantile(b10, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    assert drawn.b_life(10).iloc[0].to_numpy() == pytest.approx(expected, rel=0.04)


def test_causes_are_reported_by_mode():
    # Two exponential modes, three quarters of whose failures are by wear.
    rng = np.random.default_rng(1)
    surge, wear = rng.exponential(400, 200), rng.exponential(400 / 3, 200)
    cause = np.where(surge < wear, "surge", "wear")
    data = pml.Lifetimes(np.minimum(surge, wear), cause=cause)
    modes = pml.competing(surge="Exponential", wear="Exponential")
    analysis = pml.analyze(data, [modes], seed=1)
    table, failures = state_of(analysis).modes.table, (cause == "wear").sum()
    assert analysis.by_mode.family.modes == ("surge", "wear")
    assert table.at[("wear", "share of failures"), "estimate"] == pytest.approx(
        failures / 200, 0.02
    )
    alone = -np.log(0.9) * data.time.sum() / failures
    assert table.at[("wear", "B10 if alone"), "estimate"] == pytest.approx(alone, rel=0.02)
    assert table.at[("surge", "B10 if removed"), "estimate"] == pytest.approx(alone, rel=0.02)
    text = page.render(state_of(analysis), "data", ())
    assert "The failure modes" in text
    assert "B10 of the mode alone" in text  # As the command fit has "B10 of wear alone".
    default = run._model_of_modes(data, [Model(pml.Gamma)])
    assert default.family.label == "competing(surge=Weibull, wear=Weibull)"


@pytest.mark.parametrize("label", ["with_cure(Weibull)", "shifted(Weibull)"])
def test_the_law_that_a_check_points_to_is_tried(label, monkeypatch):
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: ["Weibull"])
    lives = 20 * np.random.default_rng(1).weibull(1.6, 150)
    data = pml.Lifetimes(np.r_[lives, 900], np.arange(151) < 150, count=[1] * 150 + [2850])
    analysis = pml.analyze(data if "cure" in label else 50 + lives, seed=1)
    assert analysis.recommended == label
    age, share = (900, 0.95) if "cure" in label else (45, 1)
    assert analysis.reliability(age).at[age, "estimate"] == pytest.approx(share, abs=0.003)


def test_a_mixture_is_tried_when_single_laws_fail_their_checks(monkeypatch):
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: ["Weibull"])
    rng = np.random.default_rng(1)
    lives = np.r_[20 * rng.weibull(3, 30), 500 * rng.weibull(5, 70)]
    analysis = pml.analyze(lives, seed=1)
    assert not analysis.comparisons["Weibull"].check().passed
    assert analysis.recommended == "mixture(Weibull, Weibull)"
    assert "competing(Weibull, Weibull)" in analysis.ranking.index
    # The weak batch is all gone by 100, and the rest have hardly begun.
    assert analysis.reliability(100).at[100, "estimate"] == pytest.approx(0.7, abs=0.02)
