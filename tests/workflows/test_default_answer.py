"""Which law an analysis leads with, the bound that it stands behind, and how it prints them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from analyses import analyzed, of_fans
from helpers import dataset, quiet_fit
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._api.analyze import state_of
from pm_lifedist._display.text import analysis_views, digits
from pm_lifedist._model.model import Model
from pm_lifedist._workflows.analysis import parsimony
from pm_lifedist._workflows.analysis.open_questions import left_open
from pm_lifedist._workflows.analysis.requirements import requirements_from


def ranked(spare=0, **laws):
    """Each law is its parameters and its AIC. The spare ones fit badly."""
    laws |= {f"spare {i}": (2, 999.0) for i in range(spare)}
    table = pd.DataFrame.from_dict(laws, orient="index", columns=["k", "aic"])
    return table.assign(status="converged").sort_values("aic")


@pytest.mark.parametrize(
    ("spare", "laws", "chosen"),
    [
        (0, {"Weibull": (2, 100), "Frechet": (2, 98.1)}, "Weibull"),
        (0, {"Weibull": (2, 100), "Frechet": (2, 97.9)}, "Frechet"),
        # Twenty rivals must beat 2 log 20, which is 5.99.
        (19, {"Weibull": (2, 100), "Frechet": (2, 94.1)}, "Weibull"),
        (19, {"Weibull": (2, 100), "Frechet": (2, 93.9)}, "Frechet"),
        (0, {"Weibull": (2, 100), "Exponential": (1, 98)}, "Weibull"),
        (9, {"Weibull": (2, 100), "Gamma": (2, 90), "BurrXII": (3, 87)}, "Gamma"),
        (9, {"Weibull": (2, 100), "Gamma": (2, 97), "BurrXII": (3, 94)}, "BurrXII"),
        (0, {"Exponential": (1, 100), "Gamma": (2, 99)}, "Exponential"),
    ],
)
def test_a_rival_needs_more_than_a_search_finds_by_chance(spare, laws, chosen):
    assert parsimony.plain_choice(ranked(spare, **laws)) == chosen


@pytest.fixture(scope="module")
def cages():
    require = {"B10": 8000, "B1": 300, "reliability(1000)": 0.9999}
    return pml.analyze(dataset("bearing_cage"), times=[8000], require=require, best=1, seed=1)


def test_the_cages_tell_one_story(cages):
    ranking, weights = cages.ranking, cages.average.weights
    assert (ranking.index[0], cages.recommended) == ("Gompertz", "Weibull")
    assert list(ranking.index[ranking["recommended"]]) == ["Weibull"]
    assert ranking["k"].max() == 2
    assert weights["Weibull"] > 0.5
    # Abernethy's data: by Weibull's MLE, B10 is 3,903 hours.
    assert 3903 < cages.b_life(10).at[10, "estimate"] < 1.35 * 3903
    lines = repr(cages).splitlines()
    assert lines[0].startswith("Recommended law: Weibull, the plain choice, as the data cannot")
    assert any(line.startswith("Life to stand behind: B10 is at least 1,") for line in lines[:3])
    assert len(lines) < 55
    assert not any(line.startswith("median life") for line in lines)


def test_a_one_sided_bound_holds_under_each_law(cages):
    laws = cages.average.posteriors.values()
    for side, least_favourable in (("lower", min), ("upper", max)):
        for answer in (
            lambda result, side=side: result.b_life(10, side=side)[side].item(),
            lambda result, side=side: result.reliability(1500, 0.9, side=side)[side].item(),
        ):
            assert answer(cages) == least_favourable(map(answer, laws))
    assert cages.b_life(10).equals(cages.average.b_life(10))


def test_requirements_are_shown_ruled_out_or_neither(cages):
    # By 1,000 hours 0.5% have failed, and by 300 under 0.1%.
    outcomes = ["not shown", "shown", "ruled out"]
    assert list(cages.requirements["outcome"]) == outcomes
    chance = cages.requirements["probability"].iloc[0]
    assert cages.average.b_life(10, chance, side="lower")["lower"].item() == pytest.approx(
        8000, 0.01
    )
    assert "Required B10 of 8,000: not shown." in repr(cages)


def test_a_requirement_with_no_failures_is_judged_by_shape():
    test = pml.Lifetimes([1500], [0], count=[20])
    analysis = pml.analyze(test, ["Weibull"], level=0.9, require={"B10": 1400}, seed=1)
    # The bounds are 1500 (20 log 0.9 / log 0.1)^(1 / shape): 1,373, 1,435 and 1,467.
    assert list(analysis.requirements["outcome"]) == ["not shown", "shown", "shown"]


@pytest.mark.parametrize(
    "require", [8000, {"MTBF": 5}, {"B100": 5}, {"B10": -1}, {"B10": "long"}, {"R(5)": 99}]
)
def test_a_requirement_that_means_nothing_is_refused(require):
    with pytest.raises(pml.LifedistError, match="require"):
        requirements_from(require)


def test_an_accelerated_test_with_no_failures_shows_a_requirement():
    test = pml.Lifetimes([1000], [0], count=[80], covariates={"temp": [150]})
    known = {"formula": "arrhenius(temp)", "fixed": {"arrhenius(temp)": 0.7, "shape": 2}}
    factor = np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / 423.15))
    bound = 1000 * factor * (80 * np.log(0.9) / np.log(0.05)) ** 0.5
    for share, outcome in ((0.99, "shown"), (1.01, "not shown")):
        require = {"B10": share * bound}
        analysis = pml.analyze(test, at={"temp": 55}, require=require, seed=1, **known)
        assert list(analysis.requirements["outcome"]) == [outcome]
    assert "Taken as exact: shape = 2, arrhenius(temp) = 0.7" in repr(analysis)


def test_a_law_that_does_not_fit_shows_nothing():
    analysis = pml.analyze(dataset("armature_bars"), ["Weibull"], require={"B10": 30}, seed=1)
    assert list(analysis.requirements["outcome"]) == ["not shown"]
    assert repr(analysis).startswith("The best law tried, Weibull, does not fit the data\nNo life")


INSPECTED = pml.Lifetimes.from_intervals([0, 1000], [1000, np.inf], count=[100, 900])
sparse = pytest.mark.filterwarnings("ignore:.*(status|cannot show|idata)")


@sparse
def test_nothing_is_shown_where_the_default_priors_decide():
    laws, require = ["Weibull", "Exponential"], {"B1": 5, "reliability(1200)": 0.5}
    # A prior on the median says nothing of the shape.
    analysis = pml.analyze(INSPECTED, laws, require=require, priors={"median": (1e2, 1e6)}, seed=1)
    assert set(analysis.requirements["outcome"]) == {"not shown"}
    assert analysis.recommended is None
    assert analysis.warnings[0].startswith("No life to stand behind: the default priors decide")
    assert "the required reliability(1200)" in " ".join(analysis.warnings)
    record = analysis_views.record(state_of(analysis))
    assert record["lower_bounds"] is None
    assert "nothing of the law's shape" in record["withheld"]
    with pytest.warns(pml.LifedistWarning, match="do not stand behind.*nothing of the law's shape"):
        analysis.b_life(1, side="lower")
    for stated in {"fixed": {"shape": 1}}, {"priors": {"shape": (0.9, 1.1)}}:
        known = pml.analyze(INSPECTED, laws[:1], require=require, seed=1, **stated)
        assert set(known.requirements["outcome"]) == {"shown"}


@sparse
def test_survivors_can_show_a_requirement_with_no_law():
    exact = stats.binomtest(900, 1000, alternative="greater").proportion_ci().low
    require = {"reliability(1000)": exact - 1e-4, "R(999)": exact + 1e-4, "R(1001)": 0.1}
    found = pml.analyze(INSPECTED, ["Weibull"], require=require, seed=1).requirements
    assert list(found["outcome"]) == ["shown", "not shown", "not shown"]
    assert found.index[0].endswith("by counting the survivors")


@sparse
@pytest.mark.parametrize(
    ("lot", "priors", "is_withheld"),
    [
        ("B", None, True),
        ("B", {"scale": (1, 100)}, True),
        ("B", {"lot[T.B]": (-1, 1)}, False),
        ("A", None, False),
    ],
)
def test_a_lot_with_no_failures_withholds_only_its_own_bound(lot, priors, is_withheld):
    lots = pml.Lifetimes([3, 5, 8, 9, 1], [1, 1, 1, 1, 0], covariates={"lot": list("AAAAB")})
    found = pml.analyze(
        lots, ["Exponential"], formula="lot", at={"lot": lot}, priors=priors, seed=1
    )
    refusal = r"No life to stand behind: the default priors .* with lot = B"
    assert bool(re.search(refusal, " ".join(repr(found).split()))) == is_withheld
    if lot == "A":
        with pytest.warns(pml.LifedistWarning, match="decide any bound that needs"):
            found.b_life(10, side="lower", covariates={"lot": "B"})


def pass_or_fail(*tests):
    """Each test is a temperature, the age at its one inspection, and the failed and the sound."""
    temp, age, failed, sound = np.transpose(tests)
    lower, upper = np.r_[0 * age, age], np.r_[age, np.full(len(age), np.inf)]
    return pml.Lifetimes.from_intervals(
        lower, upper, count=np.r_[failed, sound], covariates={"temp": np.r_[temp, temp]}
    )


ONE_STRESS = pass_or_fail(
    (150, 250, 3, 27), (150, 500, 10, 20), (150, 1000, 24, 6), (120, 1000, 0, 10)
)
ONE_AGE = pass_or_fail((120, 1000, 10, 90), (150, 1000, 60, 40))
SLOPE = "arrhenius(temp)"


@pytest.mark.parametrize(
    ("data", "label", "stated", "is_open"),
    [
        (ONE_STRESS, "Weibull", {}, True),
        (ONE_STRESS, "LogNormal", {}, True),
        (ONE_STRESS, "Weibull", {"priors": {"shape": (1.5, 3)}}, True),
        (ONE_STRESS, "Weibull", {"priors": {SLOPE: (0.5, 0.9)}}, False),
        (ONE_STRESS, "LogNormal", {"fixed": {SLOPE: 0.7}}, False),
        (ONE_AGE, "Weibull", {}, True),
        (ONE_AGE, "Weibull", {"priors": {"shape": (1.5, 3)}}, False),
        (ONE_AGE, "Weibull", {"priors": {"shape": pm.Uniform.dist(1, 3)}}, False),
        (ONE_AGE, "Weibull", {"fixed": {SLOPE: 0.7}}, False),
    ],
)
def test_only_knowledge_of_what_the_data_leave_open_settles_it(data, label, stated, is_open):
    model = Model(pml.family(label), formula=SLOPE, **stated)
    assert bool(left_open(model, data, pd.DataFrame({"temp": [100]}))) == is_open


def test_a_lot_with_no_failures_does_not_hide_an_unknown_shape():
    data = pml.Lifetimes.from_intervals(
        [10, 1000, 1100], [1000, np.inf, np.inf], count=[30, 70, 3], covariates={"lot": list("AAB")}
    )
    for priors in None, {"lot[T.B]": (0, 1)}:
        assert left_open(
            Model(pml.Weibull, None, "lot", priors), data, pd.DataFrame({"lot": ["A"]})
        )


def test_a_law_at_its_limit_leaves_nothing_open_on_ample_data():
    data = pml.Lifetimes(stats.weibull_min(0.7).rvs(60, random_state=1))
    assert quiet_fit(data, "Gompertz").status == "boundary"
    assert not left_open(Model(pml.family("Gompertz")), data, None)


@sparse
def test_a_bound_next_to_0_is_withheld():
    analysis = pml.analyze(10.0 ** np.array([-12, -6, 0, 5, 9]), ["Weibull"], seed=1)
    assert "the data allow B10 to be next to 0" in analysis.warnings[0]


def test_a_failed_check_admits_its_remedy_with_few_failures(monkeypatch):
    monkeypatch.setattr("pm_lifedist._families.registry.families", lambda: ["Weibull"])
    data = pml.Lifetimes([*np.linspace(40, 140, 12), 5000], [1] * 12 + [0], count=[1] * 12 + [48])
    analysis = pml.analyze(data, seed=1)
    assert analysis.recommended == "with_cure(Weibull)"
    assert 60 < analysis.b_life(10).at[10, "estimate"] < 120  # The sixth of 60 failed at 85.


def test_a_named_family_is_tried_however_few_the_failures():
    found = analyzed(dataset("bearing_cage"), ["scaled(EGSHL)"], seed=1)
    assert found.recommended == "scaled(EGSHL)"
    assert [parsimony.most_parameters(n, 0) for n in (0, 14, 15, 25)] == [2, 2, 3, 5]
    assert parsimony.most_parameters(25, 2) == 3


def test_a_failed_check_moves_the_choice_only_to_a_better_fit(monkeypatch):
    fans = of_fans()  # Exponential has the lower AIC.
    monkeypatch.setattr(type(fans), "misfits", lambda self, label: label == "Weibull")
    assert replace(fans).recommended == "Exponential"
    monkeypatch.setattr(type(fans), "misfits", lambda self, label: label == "Exponential")
    assert not replace(fans).reservation("Exponential")


@pytest.mark.parametrize(
    ("numbers", "is_share", "expected"),
    [
        ((4712.3, 1987.0, 44_123.0), False, ("4,700", "1,900 to 45,000")),
        ((1234.56, 1221.9, 1247.1), False, ("1,235", "1,221 to 1,248")),
        ((281.3, 29.4, 976.2), False, ("280", "29 to 980")),
        ((0.000_312_7, 0.000_11, 0.000_9), False, ("0.00031", "0.00011 to 0.00090")),
        ((np.inf, 52.0, np.inf), False, ("never", "52 to never")),
        ((1.0, 1 - 1e-12, 1.0), True, (">0.999999", "0.999999 to 1")),
        ((7e-9, 1e-30, 0.00096), True, ("0.000", "0.000 to 0.001")),
        ((0.8412, 0.7416, 0.9116), True, ("0.84", "0.74 to 0.92")),
        ((0.999_61, 0.998_72, 0.999_94), True, ("0.9996", "0.9987 to 0.99994")),
        ((0.71, 1e-200, 0.9712), True, ("0.71", "0.00 to 0.98")),
    ],
)
def test_digits_follow_the_interval_and_bounds_round_outwards(numbers, is_share, expected):
    assert digits.with_bounds(*numbers, is_share) == expected
