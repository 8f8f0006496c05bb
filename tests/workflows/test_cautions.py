"""Each warning of an analysis is given where it is deserved, and only there."""

import copy
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._inference.choice.fit_ranking import fit_each, ranking
from pm_lifedist._inference.comparison.build import Questions
from pm_lifedist._model.model import Model
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.failure_modes import by_mode
from pm_lifedist._workflows.analysis.state import AnalysisState

pytestmark = pytest.mark.filterwarnings("ignore::pm_lifedist.LifedistWarning")


def evenly(law, count):
    """A sample with no noise: the law's quantiles."""
    return law.ppf((np.arange(count) + 0.5) / count)


def exponential(count):
    return evenly(stats.expon(scale=100), count)


WEAR = evenly(stats.weibull_min(3, scale=100), 30)


def trusted_draws(data, family, **options):
    """Laplace's draws stand in for those of NUTS, which would have to be compiled."""
    posterior = pml.laplace(data, family, seed=1, draws=400, **options)
    posterior.problems = []
    return posterior


def examined(data, label, priors=None, formula=None):
    """The state of an analysis of one family."""
    data = data if isinstance(data, pml.Lifetimes) else pml.Lifetimes(data)
    model = Model(pml.family(label), formula=formula, priors=priors)
    fits = fit_each(data, [model])
    mode = pml.fit(data, label, "map", priors=priors, formula=formula)
    posterior = trusted_draws(data, label, priors=priors, formula=formula)
    both = pml.Comparison(fits[label], mode, posterior, {}, [], None, 0.95)
    return AnalysisState(
        data, {label: model}, fits, ranking(fits), Questions(), (), 1, {label: both}
    )


def with_rival(found, label):
    fits = found.fits | fit_each(found.data, [Model(pml.family(label))])
    return replace(found, fits=fits, ranking=ranking(fits))


def with_modes(found, data):
    family = pml.competing(surge="Exponential", wear="Exponential")
    return replace(found, modes=by_mode(trusted_draws(data, family), None, 0.95))


def by_two_modes(lives, surges):
    cause = np.array(["wear"] * len(lives), dtype=object)
    cause[np.linspace(2, len(lives) - 3, surges).astype(int)] = "surge"
    return pml.Lifetimes(lives, cause=cause)


def under_stress(*scales):
    lives = np.outer(scales, WEAR).ravel()
    stress = pd.DataFrame({"stress": np.repeat([1, 2, 3], len(WEAR))})
    return examined(pml.Lifetimes(lives, covariates=stress), "Weibull", formula="stress")


def says(found, pattern):
    return any(re.search(pattern, caution) for caution in cautions(found))


@pytest.fixture(scope="module")
def sound():
    return examined(WEAR, "Weibull")


@pytest.fixture(scope="module")
def regression():
    return under_stress(4, 2, 1)


@pytest.fixture(scope="module")
def wrong_law():
    return examined(WEAR, "Exponential")


@pytest.fixture(scope="module")
def five_surges(sound):
    return with_modes(sound, by_two_modes(exponential(30), 5))


def test_a_sound_analysis_has_no_warning(sound, regression, five_surges):
    assert cautions(sound) == cautions(regression) == cautions(five_surges) == []


def test_a_doubt_of_the_reader(sound, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("a,b\n2000-01-01,2000-01-31\n2000-06-20,2001-06-20\n")
    guessed, stated = pml.read_lifetimes(path), pml.read_lifetimes(path, start="a", end="b")
    assert says(replace(sound, data=guessed), "^Check how the data were read.*column 'a'")
    assert not says(replace(sound, data=stated), "Check how")


def test_no_failures():
    survivors, one_failure = (pml.Lifetimes([5, 6, 7], [first, 0, 0]) for first in (0, 1))
    assert says(examined(survivors, "Exponential"), "^With no failures")
    assert not says(examined(one_failure, "Exponential"), "With no failures")


def test_a_law_that_fails_its_check(sound, wrong_law):
    assert says(wrong_law, "^Exponential does not fit.*The hazard rises with age.*as in Weibull")
    assert not says(sound, "does not fit")


def test_a_column_left_out_is_named_once_and_not_held_against_the_law():
    site = pd.DataFrame({"site": ["north", "south"] * len(WEAR)})
    lives = np.outer(WEAR, [1, 1.6]).ravel()
    found = examined(pml.Lifetimes(lives, covariates=site), "Weibull")
    assert not found.comparisons["Weibull"].check().passed
    [warning] = [caution for caution in cautions(found) if "site" in caution]
    assert warning.startswith("The analysis leaves out a column that matters. Lives differ by site")
    assert not found.reservation("Weibull")
    assert not says(found, "does not fit")


def test_a_group_that_a_regression_misses_is_named(regression):
    peaked = under_stress(1, 3, 1)  # No straight line can follow that.
    checks = {group.name: group for group in peaked.group_checks}
    assert list(checks) == ["stress = 1", "stress = 2", "stress = 3"]
    assert checks["stress = 2"].misfits
    assert says(peaked, "^Weibull fails its predictive check where .*stress = 2")
    assert not says(regression, "fails its predictive check")


def test_modes_that_could_not_be_fitted(sound, five_surges):
    assert says(replace(sound, modes=pml.ModelError("no mode")), "only pooled.*: no mode.$")
    assert not says(five_surges, "only pooled")


def test_modes_that_fail_their_check_or_their_diagnostics(sound, five_surges):
    doubt = "^Do not rely on the model of the failure modes: "
    assert says(with_modes(sound, by_two_modes(WEAR, 15)), doubt + "it fails its predictive check")
    posterior = copy.copy(five_surges.modes.posterior)
    posterior.problems = ["7 divergences remain"]
    diverged = replace(sound, modes=replace(five_surges.modes, posterior=posterior))
    assert says(diverged, doubt + "7 divergences remain.$")
    assert not says(five_surges, doubt)


def test_a_rare_mode(sound, five_surges):
    four_surges = with_modes(sound, by_two_modes(exponential(30), 4))
    assert says(four_surges, "^Fewer than 5 failures are known to be by surge, so")
    assert not says(five_surges, "Fewer than")


def test_an_answer_beyond_the_last_time():
    # A third have failed by 40, so B10 has been seen and the median life has not.
    lives = exponential(30)
    found = examined(pml.Lifetimes(np.minimum(lives, 40), lives < 40), "Exponential")
    found = replace(found, asked=Questions(times=[40, 41]))
    assert says(found, r"beyond the last time observed \(40\): median life; reliability\(41\)\.")


def test_ages_at_which_no_unit_was_watched():
    lives = 20 + exponential(30)
    late, one_early = (pml.Lifetimes(lives, entry=[first] + [20] * 29) for first in (20, 0))
    assert says(examined(late, "Exponential"), "no unit was watched before age 20")
    assert not says(examined(one_early, "Exponential"), "no unit was watched")


def test_a_covariate_outside_its_range(regression):
    outside, at_the_ends = (Questions(at={"stress": values}) for values in ([2, 4], [1, 3]))
    assert says(replace(regression, asked=outside), ": stress = 4 is outside .* data, 1 to 3.$")
    assert not says(replace(regression, asked=at_the_ends), "outside the range")


def test_few_failures():
    assert says(examined(exponential(4), "Exponential"), "^Few failures: 4, .* wants 5 or more")
    assert not says(examined(exponential(5), "Exponential"), "Few failures")


@pytest.fixture(scope="module")
def under_priors():
    """The data alone put the scale between 70 and 145. One prior disagrees, and one is vague."""
    ranges = (300, 400), (1, 10_000)
    return [examined(exponential(30), "Exponential", {"scale": ends}) for ends in ranges]


def test_a_prior_that_moves_the_lives(under_priors):
    firm, vague = under_priors
    assert says(firm, "^The prior moves B10; median life under Exponential")
    assert not says(vague, "The prior moves")


def test_a_map_far_from_the_mle(under_priors):
    firm, vague = under_priors
    # The standard error of the log of an exponential's scale is 1 / sqrt(failures).
    shift = np.log(firm.comparisons["Exponential"].map.params["scale"] / exponential(30).mean())
    assert says(firm, f"^The MAP of Exponential lies up to {shift * 30**0.5:.1f} standard errors")
    assert not says(vague, "The MAP of")


def test_a_family_with_no_time_scale(sound):
    assert says(examined(WEAR / 100, "TIITLHL"), "^TIITLHL has no time scale")
    assert not says(examined(WEAR / 200, "Topp-Leone"), "no time scale")  # Its data are shares.
    assert not says(sound, "no time scale")


def test_a_near_tie(sound):
    tied = with_rival(examined(exponential(30), "Weibull"), "Exponential")
    assert says(tied, "^Near-tie: the data hardly tell Weibull from Exponential\\.")
    assert not says(with_rival(sound, "Exponential"), "Near-tie")


def test_a_degenerate_fit_with_a_lower_aic(sound):
    # On light tails the Lomax likelihood rises to its exponential limit, far above Frechet's.
    lives = np.r_[0.01, WEAR]
    assert says(with_rival(examined(lives, "Frechet"), "Lomax"), "^A degenerate .* AIC: Lomax\\.")
    assert not says(with_rival(sound, "Lomax"), "degenerate")


def test_a_family_that_could_not_be_analysed(sound):
    found = with_rival(sound, "Exponential")
    failed = replace(found, errors={"Exponential": FloatingPointError("overflow")})
    assert says(failed, "^Not Exponential, as it could not be analysed.*overflow")
    assert not says(found, "Not Exponential")


def test_draws_that_are_left_out_of_the_average(sound):
    other = trusted_draws(sound.data, "Gamma")
    assert not says(replace(sound, others={"Gamma": other}), "left out")
    other.problems = ["the chains disagree"]
    found = replace(sound, others={"Gamma": other})
    assert says(found, "^Gamma is left out of the average.*: the chains disagree.$")
    assert list(found.average.weights) == ["Weibull"]
