"""A posterior by adaptive importance sampling, which for a few parameters needs no compiling."""

import numpy as np
from scipy import special, stats

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.posterior.family_sample import assemble
from pm_lifedist._inference.posterior.map_estimate import posterior_modes
from pm_lifedist._inference.posterior.proposal import FREEDOM, Proposal, relative_to_largest
from pm_lifedist._inference.posterior.result import Posterior, posterior_from
from pm_lifedist._inference.posterior.sample import SamplerReport
from pm_lifedist._inference.posterior.sampling import unvisited_modes
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.loo import MOST_PARETO_K

_DRAWS, _LEAST_EFFECTIVE = 4000, 1000
_ROUNDS, _ROUND_SIZE, _FINAL_SIZE = 4, 1500, 12_000
# A round's weights are tempered until its effective sample size is this, to steady its moments.
_LEAST_EFFECTIVE_IN_ROUND = 100


def _effective(weights: Floats) -> float:
    return float(1 / (weights @ weights))


def importance_sample(priors: Priors, data: Lifetimes, seed: int) -> Posterior | None:
    """Draws resampled from a t law fitted to the posterior, or None if it does not fit well."""
    space, rng = priors.space, np.random.default_rng([seed, 4])
    objective, modes = posterior_modes(priors, data)
    if not modes.regular[0]:
        return None
    centre, spread = modes.point[0], np.linalg.inv(modes.hess[0])

    def proposed(size: int) -> tuple[Floats, Floats]:
        proposal = Proposal([stats.multivariate_t(centre, spread, FREEDOM)])
        points = proposal.draw(size, rng)
        log_ratios = proposal.log_ratios(objective, points)
        log_ratios[~(np.abs(points) < space.reach).all(axis=1)] = -np.inf
        return points, relative_to_largest(log_ratios)

    try:
        for _ in range(_ROUNDS):
            points, log_ratios = proposed(_ROUND_SIZE)
            while _effective(weights := special.softmax(log_ratios)) < _LEAST_EFFECTIVE_IN_ROUND:
                log_ratios /= 2
            centre, spread = weights @ points, np.cov(points.T, aweights=weights)
        points, log_ratios = proposed(_FINAL_SIZE)
    except (np.linalg.LinAlgError, ValueError):  # The proposal has collapsed.
        return None
    [log_weights], [pareto_k] = arviz_adapter.smoothed_weights(log_ratios)
    effective = _effective(weights := np.exp(log_weights))
    if not (pareto_k <= MOST_PARETO_K and effective >= _LEAST_EFFECTIVE):
        return None
    # Systematic resampling repeats a point no more often than it must.
    marks = (np.arange(_DRAWS) + rng.random()) / _DRAWS * weights.sum()
    chosen = rng.permutation(np.searchsorted(weights.cumsum(), marks).clip(max=len(points) - 1))
    draws = points[chosen][None]
    account = (
        f"Importance sampling: {_DRAWS:,} draws, resampled from {effective:,.0f} effective ones, "
        f"Pareto k {pareto_k:.2f}, seed {seed}"
    )
    statistics = {"log_importance_ratio": log_ratios[chosen][None]}
    problems = unvisited_modes(space, modes, draws)
    report = SamplerReport(seed, account, problems, float(pareto_k))
    return posterior_from(assemble(priors, data, draws, statistics, report, by_unit=False))
