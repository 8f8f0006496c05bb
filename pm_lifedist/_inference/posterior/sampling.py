"""Drawing from the posterior, by NUTS or a Laplace approximation, and checking the priors."""

import functools

import numpy as np
from scipy import stats

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._base.options import check_count, checked_seed
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.posterior.family_sample import assemble, prior_draws
from pm_lifedist._inference.posterior.map_estimate import posterior_modes
from pm_lifedist._inference.posterior.mode_jumps import JumpedDraws, across_modes, place_of
from pm_lifedist._inference.posterior.proposal import Proposal, log_masses, relative_to_largest
from pm_lifedist._inference.posterior.result import Posterior, posterior_from
from pm_lifedist._inference.posterior.retries import Attempt, Diagnosis, mixing_problem
from pm_lifedist._inference.posterior.sample import SamplerReport
from pm_lifedist._model.label_switching import in_order
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.sparse_data import narrowing, shapes_of
from pm_lifedist._model.space import Space
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._predict.checks.check import PredictiveCheck, predictive_checks
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.loo import MOST_PARETO_K

_TARGETS, _MOST_DRAWS = (0.9, 0.97, 0.995, 0.999, 0.9995), 8000


def nuts(priors: Priors, data: Lifetimes, seed: int | None, settings: Settings) -> Posterior:
    """Each attempt learns its change of coordinates from all the draws before it."""
    seed, space = checked_seed(seed), priors.space
    tune, chains, label = int(settings.tune), int(settings.chains), space.family.label
    # With very few failures the density falls steeply at large shapes and NUTS diverges, so start
    # with a high target_accept.
    targets = _TARGETS[2:] if narrowing(data) < 1 and shapes_of(space) else _TARGETS
    attempt = Attempt.first(settings, targets, _MOST_DRAWS)
    rng = np.random.default_rng(seed)
    objective, modes = posterior_modes(priors, data, compiled=True)

    with safe_interrupts(), progress_bar(settings.progress) as bar:
        task = bar.add_task(f"{label}: compiling", total=3)
        from pm_lifedist._inference.posterior.log_posterior import log_posterior
        from pm_lifedist._inference.posterior.quantile_coordinates import QuantileCoordinates
        from pm_lifedist._numerics.nuts import transport
        from pm_lifedist._numerics.nuts.run import run_nuts

        swap = QuantileCoordinates(space, objective.levels[0, 1])
        density = swap.pull_back(log_posterior(priors, objective))
        centre, curvature = swap.mode_and_curvature(modes.point[0], modes.hess[0])
        draw = functools.partial(run_nuts, density, rng=rng)
        bar.update(task, advance=1, description=f"{label}: learning the shape")
        linear = transport.from_curvature(centre, curvature, space.n_scalars)
        pilot = draw(linear, draws=250, tune=150, chains=4, target_accept=targets[0])
        seen = pilot.points.reshape(-1, space.size)
        while True:
            doing = f"{label}: sampling {chains} x {attempt.draws:,}"
            doing += f", attempt {attempt.number}" if attempt.number > 1 else ""
            bar.update(task, advance=1, total=attempt.number + 2, description=doing)
            learnt, target = transport.from_draws(seen, space.n_scalars), attempt.target_accept
            run = draw(learnt, draws=attempt.draws, tune=tune, chains=chains, target_accept=target)
            jumped = JumpedDraws(swap(run.points))
            if space.law.structure.splits:  # A law with parts has several posterior modes.
                jumped = across_modes(objective, modes, jumped.points, rng)
            points, divergences = jumped.points, int(run.statistics["diverging"].sum())
            reported = space.reported(NUMPY, space.values_at(points))
            unfixed = {name: x for name, x in reported.items() if np.ndim(x) == 2}
            diagnosis = Diagnosis(mixing_problem(unfixed), divergences)
            if (retry := attempt.after(diagnosis)) is None:
                break
            attempt, seen = retry, np.vstack([seen, run.points.reshape(-1, space.size)])
        bar.update(task, advance=1)

    problems = diagnosis.problems(
        "draw more (draws=), or use narrower priors",
        f"they remain at target_accept={target}, so use narrower priors, fix a parameter, or "
        "choose a simpler family",
    )
    problems += [jumped.problem] if jumped.problem else unvisited_modes(space, modes, points)
    account = (
        f"NUTS: {chains} chains of {points.shape[1]:,} draws, target_accept {target}, "
        f"attempt {attempt.number}, {divergences} divergences, seed {seed}{jumped.note}"
    )
    report = SamplerReport(seed, account, problems)
    return posterior_from(assemble(priors, data, points, run.statistics, report))


def unvisited_modes(space: Space, modes: Runs, points: Floats) -> list[str]:
    """Posterior modes that no draw is near. R-hat misses them, as all chains start at the best."""
    modes, problems = modes[modes.regular], []
    for mode, hess, mass in zip(modes.point, modes.hess, log_masses(modes), strict=True):
        gaps = points.reshape(-1, space.size) - mode
        if mass > -4 and ((gaps @ hess) * gaps).sum(axis=1).min() > 9 + 3 * space.size:
            place = place_of(space, mode)
            problems.append(
                f"the chains never reached another mode, at {place}; use a prior to choose"
            )
    return problems


def check_priors(priors: Priors, data: Lifetimes, seed: int | None) -> PredictiveCheck:
    priors.require_proper()
    seed = checked_seed(seed)
    values = {n: x[:, None] for n, x in prior_draws(priors, np.random.default_rng(seed)).items()}
    with np.errstate(all="ignore"):
        draws = ModelDraws(priors.space.plain, priors.space.to_plain(NUMPY, values), data)
    return predictive_checks(draws, "prior", None, seed)


def laplace(priors: Priors, data: Lifetimes, draws: int, seed: int | None) -> Posterior:
    seed = checked_seed(seed)
    objective, modes = posterior_modes(priors, data)
    if not modes.regular[0]:
        raise ModelError("the posterior has no regular mode to expand about; use sample")
    covariance = stats.Covariance.from_cholesky(np.linalg.cholesky(np.linalg.inv(modes.hess[0])))
    proposal = Proposal([stats.multivariate_normal(modes.point[0], covariance)])
    points = proposal.draw(check_count("draws", draws, 100), np.random.default_rng(seed))
    log_ratios = relative_to_largest(proposal.log_ratios(objective, points))
    [log_weights], [pareto_k] = arviz_adapter.smoothed_weights(log_ratios)
    efficiency = 1 / (draws * np.exp(2 * log_weights).sum())
    figures = f"Pareto k {pareto_k:.2f}, importance efficiency {efficiency:.0%}"
    problems = []
    if pareto_k > MOST_PARETO_K or efficiency < 0.7:
        problems.append(f"the posterior is far from normal ({figures}); use sample instead")
    points = in_order(priors.space, points)
    problems += unvisited_modes(priors.space, modes, points)
    account = f"Laplace approximation: {draws:,} draws, {figures}, seed {seed}"
    statistics = {"log_importance_ratio": log_ratios[None]}
    report = SamplerReport(seed, account, problems, float(pareto_k))
    return posterior_from(assemble(priors, data, points[None], statistics, report))
