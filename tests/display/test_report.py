"""What the page, the terminal and the JSON show of an analysis."""

import copy
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from analyses import MARKUP, analyzed, doctored, of_fans
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._display.report import page, pictures
from pm_lifedist._display.text import analysis_views
from pm_lifedist._workflows.analysis import answers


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


@pytest.fixture(scope="module")
def fans():
    return of_fans()


def test_the_readers_doubts_are_repeated(fans):
    data = copy.copy(fans.data)
    data.warnings = ("fans.csv: column 'n' was taken to count the units",)
    assert data.warnings[0] in Page(replace(fans, data=data)).text


def test_the_page_opens_with_the_answer(fans):
    text, data = Page(fans).text, fans.data
    parts = [
        "Recommended law: Weibull",
        "Life to stand behind",
        "Warnings",
        "Why Weibull",
        "The families by AIC",
        "Seed 1",
        "Prior on",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    b10 = fans.comparisons["Exponential"].table.at["B10", "median"]
    assert b10 == pytest.approx(-np.log(0.9) * data.time.sum() / data.n_failures, rel=0.05)
    lower = pml.Analysis(fans).b_life(10, side="lower").at[10, "lower"]
    assert f"B10 is at least {lower // 100 * 100:,.0f}" in text[: places[2]]
    assert re.search(rf"Exponential\d+%{round(b10, -2):,.0f}", text[places[3] : places[4]])


def test_the_page_is_self_contained_and_user_text_stays_text(fans):
    drawn = pictures.pictures(fans)
    parsed = Page(fans, MARKUP, drawn)
    assert "script" not in parsed.tags
    for name in ("timeline", "plausible_laws-weibull", "trace", "rank", "energy"):
        assert f"Weibull-{name}.png" in [picture.file_name for picture in drawn]
    assert f"Lifetime analysis of {MARKUP}" in parsed.text
    assert sum(address.startswith("data:image/png") for address in parsed.addresses) == len(drawn)
    assert all(address.startswith("data:") for address in parsed.addresses)
    assert not re.search(r"url\(|@import", parsed.text)
    assert all(re.fullmatch(r"[\w.-]+\.png", picture.file_name) for picture in drawn)


def test_the_terminal_gives_a_problem_of_the_draws_once(fans):
    alone = replace(fans, comparisons={"Weibull": fans.comparisons["Weibull"]})
    blocks = analysis_views.blocks(doctored(alone, "Weibull", ["7 divergences remain"]), True)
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
        assert f"at least {str(bound)[:4]}" in text
    with pytest.raises(pml.ModelError, match="No unit has failed"):
        pml.Analysis(found).b_life(10)


def test_an_analysis_prints_answers_and_writes_its_report(fans, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(pictures, "pictures", lambda found: [])
    analysis = pml.Analysis(fans)
    assert repr(analysis).startswith("Recommended law: Weibull")
    assert max(map(len, repr(analysis).splitlines())) <= 80
    assert "<table" in analysis._repr_html_()
    assert "<script" not in analysis._repr_html_()
    assert analysis.warnings[0].startswith("Extrapolation")
    # All these laws are near the exponential, whose estimate is in closed form.
    mean = fans.data.time.sum() / fans.data.n_failures
    assert analysis.b_life(10).at[10, "estimate"] == pytest.approx(-np.log(0.9) * mean, rel=0.1)
    report = analysis.report(tmp_path / "new" / "folder")
    assert "Recommended law: Weibull" in report.read_text("utf-8")


def test_the_page_says_when_every_law_has_problems(fans):
    doubtful = doctored(fans, "Exponential", ["7 divergences remain"])
    hopeless = doctored(doubtful, "Weibull", ["the chains disagree"])
    assert "No law can be recommended" in Page(hopeless).text
