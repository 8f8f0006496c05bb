"""The choice of a law, its warnings, and the page that reports them."""

import copy
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._api.analyze import state_of
from pm_lifedist._display.report import page, pictures
from pm_lifedist._display.text import analysis_views
from pm_lifedist._inference.posterior.importance import importance_sample
from pm_lifedist._model.model import Model
from pm_lifedist._workflows.analysis import answers, run, verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.group_checks import checks_by_group

MARKUP = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, found, title="data", drawn=()):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(page.render(found, title, drawn))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def analyzed(*arguments, **options):
    return state_of(pml.analyze(*arguments, **options))


@pytest.fixture(scope="module")
def fans():
    data = copy.copy(pml.datasets.load("generator_fans"))
    data.unit = data.source = MARKUP
    families = ["Weibull", "Exponential", "Topp-Leone"]
    return analyzed(data, families, seed=1, times=[5000, 20000])


def doctored(found, label, problems):
    """The same analysis, with problems in one family's draws."""
    comparison = copy.copy(found.comparisons[label])
    comparison.posterior = copy.copy(comparison.posterior)
    comparison.posterior.problems = problems
    return replace(found, comparisons=found.comparisons | {label: comparison})


def test_the_readers_doubts_are_repeated(fans):
    data = copy.copy(fans.data)
    data.warnings = ("fans.csv: column 'n' was taken to count the units",)
    assert data.warnings[0] in Page(replace(fans, data=data)).text


def test_the_page_opens_with_the_answer(fans):
    text, data = Page(fans).text, fans.data
    parts = [
        "Recommended law: Exponential",
        "Warnings",
        "The families by AIC",
        "Seed 1",
        "Prior on",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    b10 = fans.comparisons["Exponential"].table.at["B10", "median"]
    assert b10 == pytest.approx(-np.log(0.9) * data.time.sum() / data.n_failures, rel=0.05)
    averaged = pml.Analysis(fans).b_life(10).at[10, "estimate"]
    assert f"B10{averaged:,.0f}" in text[: places[1]]
    assert re.search(rf"Exponential\d+%{b10:,.0f}", text[places[1] : places[2]])


def test_the_page_is_self_contained_and_user_text_stays_text(fans):
    drawn = pictures.pictures(fans)
    parsed = Page(fans, MARKUP, drawn)
    assert "script" not in parsed.tags
    for name in ("timeline", "plausible_laws-weibull", "trace", "rank", "energy"):
        assert f"Exponential-{name}.png" in [picture.file_name for picture in drawn]
    assert f"Lifetime analysis of {MARKUP}" in parsed.text
    assert sum(address.startswith("data:image/png") for address in parsed.addresses) == len(drawn)
    assert all(address.startswith("data:") for address in parsed.addresses)
    assert not re.search(r"url\(|@import", parsed.text)
    assert all(re.fullmatch(r"[\w.-]+\.png", picture.file_name) for picture in drawn)


def test_warnings_name_extrapolations_near_ties_and_families_that_failed(fans):
    beyond, *rest = map(str, cautions(fans))
    assert re.search(r"^Extrapolation.*11,500.*median life; reliability\(20000\)\.", beyond)
    assert "B10" not in beyond
    assert any(re.search("Near-tie.*Weibull", caution) for caution in rest)
    assert any("Not Topp-Leone, as it could not be analysed" in caution for caution in rest)


def test_draws_with_problems_are_never_recommended(fans):
    doubtful = doctored(fans, "Exponential", ["7 divergences remain"])
    assert doubtful.recommended == "Weibull"
    assert "7 divergences remain" in verdict.reasons(doubtful)[-1]
    assert list(doubtful.average.weights) == ["Weibull"]
    hopeless = doctored(doubtful, "Weibull", ["the chains disagree"])
    assert hopeless.recommended is None
    assert "No law can be recommended" in Page(hopeless).text


def test_the_terminal_gives_a_problem_of_the_draws_once(fans):
    alone = replace(fans, comparisons={"Weibull": fans.comparisons["Weibull"]})
    blocks = analysis_views.blocks(doctored(alone, "Weibull", ["7 divergences remain"]))
    distrust = [b for b in blocks if isinstance(b, str) and b.startswith("Do not trust")]
    assert distrust == ["Do not trust the posterior: 7 divergences remain."]


def test_the_record_has_the_printed_bounds_beside_walds(fans):
    record = analysis_views.record(fans)["comparisons"]["Exponential"]
    failures, bounds = fans.data.n_failures, record["bounds"]
    mean = fans.data.time.sum() / failures
    wald = mean * np.exp(stats.norm.ppf(0.975) / failures**0.5)
    assert record["table"].at["scale", "mle_upper"] == pytest.approx(wald, rel=1e-4)
    assert (bounds["method"], list(bounds["intervals"].index)) == ("profile", ["scale"])
    ends = bounds["intervals"].loc["scale", ["lower", "upper"]].to_numpy()
    deviance = 2 * failures * (np.log(ends / mean) + mean / ends - 1)
    assert deviance == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)
    assert bounds["predictions"].at["B10", "upper"] == pytest.approx(-np.log(0.9) * ends[1], 1e-3)


def test_a_simpler_law_that_predicts_as_well_is_preferred(fans):
    weibull_first = replace(fans, comparisons=dict(reversed(fans.comparisons.items())))
    assert weibull_first.recommended == "Exponential"
    assert "fewer parameters" in weibull_first.reservation("Weibull")


def test_a_degenerate_fit_is_shown_but_not_recommended():
    # The Lomax likelihood of light-tailed data rises towards its exponential limit.
    with pytest.warns(pml.FitWarning):
        found = analyzed(pml.datasets.load("weeks_50"), ["Lomax"], seed=1)
    text = Page(found).text
    assert found.recommended is None
    assert "Not Lomax, as its fit has status boundary" in text
    assert "Lomax: MLE, MAP and posterior" in text
    # Its posterior is sound, so it still answers; Weibull, which was not asked for, only stands by.
    assert found.average.weights == {"Lomax": 1}
    assert "Weibullfor reference" in text


def test_without_failures_nothing_is_recommended(monkeypatch):
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: ["Weibull", "Gamma"])
    found = analyzed(pml.Lifetimes([5, 6, 7], [0, 0, 0]), seed=1)
    text = Page(found, drawn=pictures.pictures(found)).text
    assert "No law can be recommended" in text
    assert "No unit has failed" in text
    assert "B10" not in text
    # Weibayes: at 95% confidence, the summed cumulative hazard is below -log(0.05).
    for shape, bound in answers.without_failures(found)["B10"].items():
        exposure = sum(time**shape for time in (5, 6, 7))
        assert bound == pytest.approx((exposure * np.log(0.9) / np.log(0.05)) ** (1 / shape), 1e-4)
        assert f"at least {bound:.4g}" in text
    with pytest.raises(pml.ModelError, match="No unit has failed"):
        pml.Analysis(found).b_life(10)


def test_a_reserve_is_sampled_when_the_best_family_fails(monkeypatch, fans):
    def compare(model, *_):
        family = model.family
        if family.label == "Exponential":
            raise FloatingPointError("overflow")
        return fans.comparisons[family.label]

    labels = ["Exponential", "Weibull", "Gompertz"]
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: labels)
    monkeypatch.setattr(run, "compare_estimates", compare)
    found = analyzed(fans.data, best=1, seed=1)
    assert (found.recommended, list(found.errors)) == ("Weibull", ["Exponential"])
    assert "overflow" in Page(found).text


def test_an_analysis_prints_answers_and_writes_its_report(fans, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(pictures, "pictures", lambda found: [])
    analysis = pml.Analysis(fans)
    assert repr(analysis).startswith("Recommended law: Exponential")
    assert max(map(len, repr(analysis).splitlines())) <= 80
    assert "<table" in analysis._repr_html_()
    assert "<script" not in analysis._repr_html_()
    assert analysis.warnings[0].startswith("Extrapolation")
    # All these laws are near the exponential, whose estimate is in closed form.
    mean = fans.data.time.sum() / fans.data.n_failures
    assert analysis.b_life(10).at[10, "estimate"] == pytest.approx(-np.log(0.9) * mean, rel=0.1)
    report = analysis.report(tmp_path / "new" / "folder")
    assert "Recommended law: Exponential" in report.read_text("utf-8")


def test_plausible_laws_with_other_tails_join_the_average(monkeypatch, fans, tmp_path):
    labels = ["Exponential", "Gompertz", "Gamma", "Weibull", "Frechet", "TLF"]
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: labels)
    monkeypatch.setattr(run, "compare_estimates", lambda *_: fans.comparisons["Exponential"])
    analysis = pml.analyze(fans.data, best=1, seed=1)
    # Gompertz and Gamma are copies of the exponential here, and TLF at its limit is Frechet.
    assert set(analysis.average.weights) == {"Exponential", "Weibull", "Frechet"}
    assert analysis.recommended == "Exponential"
    # The exponential's own interval for the median ends near 38,000 hours.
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


def test_a_group_that_a_regression_misses_is_named():
    # Life peaks at the middle stress, which no straight line can follow.
    stress, rng = np.repeat([1, 2, 3], 30), np.random.default_rng(1)
    lives = rng.weibull(3, 90) * np.where(stress == 2, 300, 100)
    data = pml.Lifetimes(lives, covariates=pd.DataFrame({"stress": stress}))
    posterior = pml.laplace(data, "Weibull", formula="stress", seed=1, draws=400)
    checks = dict(checks_by_group(posterior))
    assert list(checks) == ["stress = 1", "stress = 2", "stress = 3"]
    assert checks["stress = 2"].failures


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
    text = Page(state_of(analysis)).text
    assert "The failure modes" in text
    assert "B10 of the mode alone" in text  # As the command fit has "B10 of wear alone".
    default = run._model_of_modes(data, [Model(pml.Gamma)])
    assert default.family.label == "competing(surge=Weibull, wear=Weibull)"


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
