"""The data container, the bundled data and the estimates that assume no family."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._data.empirical import empirical
from pm_lifedist._predict.simulation.censoring import CensoringLaw


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        (([1, -2],), r"row 1.*negative"),
        (([1, np.nan],), r"row 1.*NaN.*remove"),
        (([1, None],), r"row 1.*real number"),
        (([1, np.inf],), r"row 1.*event 0"),
        (([1, 0],), r"row 1.*left-censored"),
        ((["1", "soon"],), r"row 1.*'soon'"),
        (([[1, 2], [3, 4]],), "flat list"),
        ((np.ma.array([1, 2], mask=[0, 1]),), r"row 1.*masked"),
        ((pd.to_timedelta([1, 2], unit="D"),), "durations"),
        (([1, 2], [1, 2]), r"row 1.*event is 2"),
        (([1, 2], [1]), "1 values.*2 times"),
        (([1, 2], None, [0, 2]), r"row 1.*entry is 2"),
        (([1, 2], None, None, [1, 0.5]), r"row 1.*whole number"),
        (([1, 2], None, None, [0, 0]), "empty"),
    ],
)
def test_bad_rows_are_named(arguments, message):
    with pytest.raises(pml.DataError, match=message):
        pml.Lifetimes(*arguments)


def test_bad_intervals_are_named():
    with pytest.raises(pml.DataError, match=r"row 1.*below lower"):
        pml.Lifetimes.from_intervals([1, 3], [2, 2])
    with pytest.raises(pml.DataError, match=r"row 0.*use inf"):
        pml.Lifetimes.from_intervals([1], [np.nan])


def test_censored_times_never_pass_for_failures():
    assert np.asarray(pml.Lifetimes([1, 2], count=[2, 1])).tolist() == [1, 1, 2]
    with pytest.raises(pml.DataError, match="not a plain array"):
        np.asarray(pml.Lifetimes([1, 2], [1, 0]))


def test_bundled_data():
    sums = {"weeks_50": 463.332, "repairable_30": 46.28, "chemotherapy_45": 60.365}
    sums |= {"kevlar_101": 103.51, "components_50": 167.148, "led_58": 7.69, "devices_30": 14.821}
    for name, total in sums.items():
        data = pml.datasets.load(name)
        assert (data.time.sum(), len(data)) == pytest.approx((total, int(name.split("_")[1])))
    assert all(
        pml.datasets.load(n).unit and pml.datasets.load(n).source for n in pml.datasets.names()
    )
    assert "reconstructed" in pml.datasets.load("devices_30").source
    assert list(pml.datasets.load("part_cracks").tally().values()) == [0, 73, 5, 89, 0]
    for name, units_and_failures in {"bearing_cage": (1703, 6), "alloy_t7987": (72, 67)}.items():
        data = pml.datasets.load(name)
        assert (data.n_units, data.n_failures) == units_and_failures
    with pytest.raises(pml.DataError, match="Did you mean 'kevlar_101'"):
        pml.datasets.load("kevlar")


def test_kaplan_meier():
    fans = pml.datasets.load("generator_fans")
    expected = stats.ecdf(stats.CensoredData.right_censored(fans.time, ~fans.event)).sf
    np.testing.assert_allclose(empirical(fans).sf(fans.time), expected.evaluate(fans.time))
    late = pml.Lifetimes([2, 4, 5], entry=[0, 0, 3])
    assert empirical(late).survival.tolist() == [0.5, 0.25, 0]


def test_turnbull():
    cracks = pml.datasets.load("part_cracks")
    np.testing.assert_allclose(empirical(cracks).survival, 1 - cracks.count[:-1].cumsum() / 167)
    # With narrow intervals it is the Kaplan-Meier estimate.
    late = pml.Lifetimes.from_intervals([1.9, 3.9, 4.9], [2, 4, 5], entry=[0, 0, 3])
    np.testing.assert_allclose(empirical(late).sf([2, 4, 5]), [0.5, 0.25, 0], atol=1e-5)


def test_censoring_is_replicated():
    data = pml.Lifetimes([1, 2, 3, 4, 5], [1, 0, 1, 0, 1])
    law = CensoringLaw.of(data, strata=np.zeros(5, dtype=int))
    times = law.draw(np.random.default_rng(0).random((4000, 5)))
    assert (times[:, [1, 3, 4]] == [2, 4, np.inf]).all()
    shares = [(times[:, 0] == t).mean() for t in (2, 4, np.inf)]
    assert shares == pytest.approx([1 / 4, 3 / 8, 3 / 8], abs=0.03)


def test_covariates_can_be_a_dictionary_of_columns():
    data = pml.Lifetimes([1, 2, 3], covariates={"temp": [20, 30, 40]})
    assert list(data[1:].covariates["temp"]) == [30, 40]
