"""What the plots draw, against SciPy and hand computations."""

import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pm_lifedist as pml
from pm_lifedist import plots

FIT_PLOTS = [plots.density, plots.cdf, plots.hazard, plots.pp, plots.qq, plots.weibull]
# Kaplan-Meier by hand: 4/5 after time 1, 8/15 after time 3, and 4/15 after time 4.
CENSORED = pml.Lifetimes([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
MID_STEPS = 1 - np.array([1 + 4 / 5, 4 / 5 + 8 / 15, 8 / 15 + 4 / 15]) / 2


def drawn(plot, *arguments):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax) is ax
    return ax


def line(ax, label):
    [found] = (each for each in ax.lines if each.get_label().startswith(label))
    return found.get_xydata().T


def reference(fit):
    return stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])


def with_cured_units():
    lives = pml.Weibull.with_cure().freeze(shape=2, scale=5, cure=0.4).rvs(80, random_state=1)
    return pml.Lifetimes(np.minimum(lives, 15), lives < 15)


@pytest.fixture(scope="module")
def weeks():
    return pml.fit(pml.datasets.load("weeks_50"), "Weibull")


@pytest.fixture(scope="module")
def conjugate():
    """Topp-Leone under a Gamma prior, with its exact posterior."""
    import pymc as pm

    values = pml.ToppLeone.freeze(theta=2).rvs(30, random_state=1)
    priors = {"theta": pm.Gamma.dist(2, 1)}
    both = pml.compare(values, "Topp-Leone", priors, seed=1, times=[0, 0.001, 0.5])
    return both, stats.gamma(32, scale=1 / (1 - np.log(values * (2 - values)).sum()))


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (plots.density, lambda law, t: law.pdf(t)),
        (plots.cdf, lambda law, t: law.cdf(t)),
        (plots.hazard, lambda law, t: law.pdf(t) / law.sf(t)),
        (plots.weibull, lambda law, t: 100 * law.cdf(t)),
    ],
)
def test_curves_match_scipy(weeks, plot, expected):
    ax = drawn(plot, weeks)
    times, values = line(ax, "Weibull")
    np.testing.assert_allclose(values, expected(reference(weeks), times), rtol=1e-9)
    assert ax.get_xlabel() == "Time (weeks)"


def test_the_histogram_of_complete_data_is_numpys(weeks):
    bars = drawn(plots.density, weeks).patches
    edges = [*(bar.get_x() for bar in bars), weeks.data.time.max()]
    expected = np.histogram(weeks.data.time, edges, density=True)[0]
    np.testing.assert_allclose([bar.get_height() for bar in bars], expected, atol=1e-12)


def test_censored_times_are_not_drawn_as_failures():
    fit = pml.fit(CENSORED, "Weibull")
    law, failures = reference(fit), [1, 3, 4]
    np.testing.assert_allclose(line(drawn(plots.weibull, fit), "data"), [failures, 100 * MID_STEPS])
    np.testing.assert_allclose(line(drawn(plots.pp, fit), "Weib"), [MID_STEPS, law.cdf(failures)])
    np.testing.assert_allclose(line(drawn(plots.qq, fit), "Weib"), [law.ppf(MID_STEPS), failures])
    area = sum(bar.get_height() * bar.get_width() for bar in drawn(plots.density, fit).patches)
    assert area == pytest.approx(11 / 15)


def test_weibull_paper_makes_a_weibull_law_straight(weeks):
    ax = drawn(plots.weibull, weeks)
    x, y = ax.transScale.transform(line(ax, "Weibull").T).T
    np.testing.assert_allclose(np.diff(y) / np.diff(x), weeks.params["shape"] * np.log(10))


def test_inspections_are_drawn_at_the_shares_found_failed():
    data = pml.Lifetimes.from_intervals([0, 1, 2], [1, 2, np.inf], count=[2, 3, 5])
    points = line(drawn(plots.weibull, pml.fit(data, "Weibull")), "data (Turnbull)")
    np.testing.assert_allclose(points, [[1, 2], [20, 50]], rtol=1e-6)


def test_delayed_entry_conditions_the_law_on_the_first_entry():
    fit = pml.fit(pml.Lifetimes([3, 4, 6, 7, 9], entry=[2, 2, 3, 5, 2]), "Weibull")
    ax, law = drawn(plots.cdf, fit), reference(fit)
    times, values = line(ax, "Weibull")
    np.testing.assert_allclose(values, 1 - law.sf(times) / law.sf(2), atol=1e-12)
    assert "given survival to 2" in ax.get_ylabel()


@pytest.mark.parametrize("plot", [plots.box, plots.ttt, *FIT_PLOTS])
def test_counts_draw_the_same_as_repeated_rows(plot):
    counted = pml.Lifetimes([1, 2, 4, 7, 50], count=[3, 1, 2, 2, 0])
    pictures = []
    for data in (counted, pml.Lifetimes(np.asarray(counted))):
        subject = pml.fit(data, "Weibull") if plot in FIT_PLOTS else data
        pictures.append(np.vstack([each.get_xydata() for each in drawn(plot, subject).lines]))
    np.testing.assert_allclose(*pictures, rtol=1e-6)


def test_box_shows_the_quartiles_that_the_data_reach(weeks):
    ax = drawn(plots.box, weeks.data)
    [box], [median, _] = ax.patches, line(ax, "median")[0]
    quartiles = [box.get_x(), median, box.get_x() + box.get_width()]
    np.testing.assert_allclose(quartiles, np.percentile(weeks.data.time, [25, 50, 75]))
    ax = drawn(plots.box, pml.Lifetimes([1, 2, 3, 4], [1, 0, 0, 0]))
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert "75% outlast the observation" in labels
    assert "median" not in labels


def test_total_time_on_test_by_hand():
    points = line(drawn(plots.ttt, [4, 1, 2]), "data")
    np.testing.assert_allclose(points, [[0, 1 / 3, 2 / 3, 1], [0, 3 / 7, 5 / 7, 1]])


def cured_weibull(shape, scale, cure):
    law = stats.weibull_min(shape, scale=scale)
    return (lambda t: (1 - cure) * law.cdf(t)), (lambda t: (1 - cure) * law.pdf(t))


def beta(**shapes):
    law = stats.beta(*shapes.values())
    return law.cdf, law.pdf


@pytest.mark.parametrize(
    ("data", "family", "formulas"),
    [
        (with_cured_units(), "with_cure(Weibull)", cured_weibull),
        (pml.datasets.load("devices_30"), "Beta", beta),
    ],
)
def test_cure_models_and_bounded_families_follow_their_data(data, family, formulas):
    fit = pml.fit(data, family)
    cdf, pdf = formulas(**fit.params)
    curves = {
        plots.density: pdf,
        plots.cdf: cdf,
        plots.hazard: lambda t: pdf(t) / (1 - cdf(t)),
        plots.weibull: lambda t: 100 * cdf(t),
    }
    for plot, expected in curves.items():
        ax = drawn(plot, fit)
        (times, values), (low, high) = line(ax, family), ax.get_ylim()
        np.testing.assert_allclose(values, expected(times), rtol=1e-6, atol=1e-12)
        # The curve is in view, and is not flattened against the axis.
        assert np.mean((low <= values) & (values <= high)) > 0.9
        assert np.quantile(values, 0.9) > high / 20
    for plot in FIT_PLOTS:
        assert np.isfinite(drawn(plot, fit).get_ylim()).all()
    quantiles = line(drawn(plots.qq, fit), family)[0]
    shares, reached = line(drawn(plots.pp, fit), family)[0], np.isfinite(quantiles)
    np.testing.assert_allclose(cdf(quantiles[reached]), shares[reached], rtol=1e-6)
    observed, fitted = line(drawn(plots.pp, fit), family)
    assert np.abs(observed - fitted).max() < 0.2


def test_a_large_sample_is_thinned_but_keeps_its_extremes():
    values = np.random.default_rng(1).exponential(size=20_000)
    times = line(drawn(plots.qq, pml.fit(values, "Exponential")), "Exponential")[1]
    assert len(times) <= 1000
    assert (times[0], times[-1]) == (values.min(), values.max())


def test_a_regression_is_refused_and_has_residuals_instead():
    table = pd.DataFrame({"x": [0, 0, 1, 1]})
    fit = pml.fit([1, 3, 10, 50], "Exponential", formula="x", covariates=table)
    with pytest.raises(pml.ModelError, match="residuals"):
        plots.cdf(fit)
    values, hazard = line(drawn(plots.residuals, fit), "Exponential")
    np.testing.assert_allclose(values, [1 / 3, 1 / 2, 3 / 2, 5 / 3], rtol=1e-6)
    np.testing.assert_allclose(hazard, -np.log([7 / 8, 5 / 8, 3 / 8, 1 / 8]))


def test_wrong_subjects_are_refused(weeks):
    with pytest.raises(pml.ModelError, match="different data"):
        plots.cdf([weeks, pml.fit(CENSORED, "Weibull")])
    with pytest.raises(pml.ModelError, match="takes a Fit"):
        plots.cdf(weeks.data)
    with pytest.raises(pml.DataError, match="no unit has failed"):
        plots.ttt(pml.Lifetimes([1, 2], [0, 0]))


def test_user_text_is_not_mathematics_and_settings_are_left_alone():
    before = dict.copy(mpl.rcParams)
    fit = pml.fit(pml.Lifetimes([1, 2, 4], unit=r"$\nonsense{$"), "Weibull")
    ax = drawn(plots.qq, fit)
    ax.figure.savefig(io.BytesIO())
    assert r"$\nonsense{$" in ax.get_xlabel()
    assert dict.copy(mpl.rcParams) == before


def test_profile_shades_its_interval(weeks):
    profile = weeks.profile("shape")
    [span] = drawn(plots.profile, profile).patches
    assert (span.get_x(), span.get_x() + span.get_width()) == pytest.approx(profile.interval)


def test_posterior_and_prior_match_the_conjugate_densities(conjugate):
    both, exact = conjugate
    ax = drawn(plots.posterior, both, "theta")
    values, heights = line(ax, "posterior")
    np.testing.assert_allclose(heights, exact.pdf(values), atol=0.1 * heights.max())
    np.testing.assert_allclose(line(ax, "prior")[1], stats.gamma(2).pdf(values), atol=0.05)
    assert line(ax, "MLE")[0][0] == pytest.approx(both.mle.params["theta"])
    assert line(ax, "MAP")[0][0] == pytest.approx(31 / 32 * exact.mean())


def test_every_row_of_a_comparison_can_be_plotted(conjugate):
    both, _ = conjugate
    axes = {name: drawn(plots.posterior, both, name) for name in both.table.index}
    assert axes["reliability(0)"].texts[0].get_text() == "1 in 100% of draws"
    assert axes["reliability(0.001)"].get_xscale() == "logit"
    values, heights = line(axes["B10"], "posterior")
    assert np.trapezoid(heights, values) == pytest.approx(1, abs=0.01)
    with pytest.raises(pml.ModelError, match="Did you mean 'theta'"):
        plots.posterior(both, "thet")


def test_predictive_plots_show_the_data(conjugate):
    check = conjugate[0].check()
    times, survival = line(drawn(plots.predictive_survival, check), "data")
    np.testing.assert_allclose(survival, (check.data.time > times[:, None]).mean(axis=1), atol=1e-9)
    middles, heights = line(drawn(plots.predictive_density, check), "data")
    assert heights.sum() * (middles[1] - middles[0]) == pytest.approx(1)
    gap = np.abs(line(drawn(plots.loo_pit, check), "data")[1]).max()
    assert gap == pytest.approx(stats.kstest(check.loo_pit, "uniform").statistic)


def test_excess_failures_are_the_observed_less_the_expected():
    rng = np.random.default_rng(1)
    lives, site = rng.exponential(size=200) * np.tile([1, 3], 100), ["a", "$b"] * 100
    data = pml.Lifetimes(lives, covariates={"site": site, "load": np.arange(200) % 4})
    post = pml.laplace(data, "Exponential", seed=1, draws=300)
    check, rate = post.check(), float((1 / post.idata["posterior"]["scale"]).mean())
    ages, excess = line(drawn(plots.excess_failures, check), "data")
    expected = rate * np.minimum(lives, ages[:, None]).sum(axis=1)
    np.testing.assert_allclose(excess, (lives <= ages[:, None]).sum(axis=1) - expected, atol=1e-6)
    by_load = line(drawn(plots.excess_failures, check, "load"), "data")[1]
    each = 1 - rate * lives.reshape(-1, 4)
    np.testing.assert_allclose(by_load, each.sum(axis=0).cumsum(), atol=1e-3)
    ax = drawn(plots.excess_failures, check, "site")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$b", "a"]
    # Given the total, the failures at one site are binomial.
    expected = rate * lives[::2].sum()
    half_width = 1.96 * np.sqrt(expected * (1 - expected / 200))
    assert ax.patches[1].get_height() / 2 == pytest.approx(half_width, rel=0.15)
    with pytest.raises(pml.ModelError, match="Did you mean 'site'"):
        plots.excess_failures(check, "sit")
    with pytest.raises(pml.ModelError, match="prior check"):
        plots.excess_failures(post.prior_check())


def test_study_draws_each_mean_with_its_monte_carlo_error():
    study = pml.simulate("Exponential", {"scale": 2}, [20, 10], replicates=30, seed=1)
    errors = (study.estimates["scale"] - 2).groupby(study.estimates["n"])
    [(means, _, [bars])] = drawn(plots.study, study, "bias").containers
    np.testing.assert_allclose(means.get_xydata().T.astype(float), [[10, 20], errors.mean()])
    np.testing.assert_allclose([np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()], errors.sem())
    with pytest.raises(pml.ModelError, match="Did you mean 'rmse'"):
        plots.study(study, "rmsee")


def test_a_name_that_starts_with_an_underscore_is_in_the_legend():
    def legend(plot, *arguments):
        return [text.get_text() for text in drawn(plot, *arguments).get_legend().get_texts()]

    data = pml.Lifetimes([1, 2, 3, 4, 5, 6], cause=["wear", "_other"] * 3)
    modes = pml.fit(data, pml.competing(wear="Exponential", _other="Exponential"))
    assert {"wear", "_other"} <= set(legend(plots.incidence, modes))
    family = pml.define_baseline(
        "_mine",
        ["rate"],
        lambda xp, x, rate: (xp.log1mexp(-rate * x), -rate * x, xp.log(rate) - rate * x),
        lambda xp, log_cdf, log_sf, rate: -log_sf / rate,
    )
    mine = pml.fit(CENSORED, family)
    for plot in (*FIT_PLOTS, plots.residuals):
        assert "_mine" in legend(plot, mine)
    region = pml.fit(CENSORED, "Weibull").region("shape", "scale")
    assert "_lot: 95% likelihood region" in legend(plots.region, {"_lot": region})
