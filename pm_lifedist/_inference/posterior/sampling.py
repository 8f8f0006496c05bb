"""Drawing from the posterior: by NUTS until the diagnostics hold, or by a Laplace approximation."""

import functools
import itertools

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._base.options import check_count, checked_seed
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.posterior.family_sample import assemble, prior_draws
from pm_lifedist._inference.posterior.map_estimate import coordinate_modes
from pm_lifedist._inference.posterior.mode_jumps import Jumped, across_modes
from pm_lifedist._inference.posterior.proposal import Proposal, log_masses, relative_to_largest
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.posterior.sample import SamplerReport
from pm_lifedist._model.label_switching import in_order
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.priors.resolve import Priors
from pm_lifedist._model.priors.sparse_data import narrowing, shapes_of
from pm_lifedist._model.space import Space
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._numerics.optimize.newton import Runs
from pm_lifedist._predict.checks.check import PredictiveCheck, predictive_checks
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.loo import MOST_PARETO_K

MOST_R_HAT, LEAST_ESS = 1.01, 400
_DRAWS, _MOST_DRAWS = 1000, 8000
# Each attempt relearns the transport from all the draws so far. Divergences move it along these.
_TARGETS = (0.9, 0.97, 0.995, 0.999, 0.9995)


def nuts(priors: Priors, data: Lifetimes, seed: int | None, settings: Settings) -> Posterior:
    seed, space = checked_seed(seed), priors.space
    draws, tune, chains = settings.draws, int(settings.tune), int(settings.chains)
    length = _DRAWS if draws is None else int(draws)
    # Data that leave the shape open put a wall beside the posterior, which only small steps follow.
    usual = list(_TARGETS[2:] if narrowing(data) < 1 and shapes_of(space) else _TARGETS)
    targets = usual if settings.target_accept is None else [settings.target_accept]
    rng = np.random.default_rng(seed)
    objective, modes = coordinate_modes(priors, data, compiled=True)

    with safe_interrupts(), progress_bar(settings.progress) as bar:
        task = bar.add_task(f"{space.family.label}: compiling", total=3)
        from pm_lifedist._inference.posterior.log_posterior import log_posterior
        from pm_lifedist._inference.posterior.quantile_coordinates import Shear
        from pm_lifedist._numerics.nuts import transport
        from pm_lifedist._numerics.nuts.run import run_nuts

        shear = Shear(space, objective.levels[0, 1])
        density = shear.pull_back(log_posterior(priors, objective))
        centre, curvature = shear.mode_and_curvature(modes.point[0], modes.hess[0])
        draw = functools.partial(run_nuts, density, rng=rng)
        bar.update(task, advance=1, description=f"{space.family.label}: learning the shape")
        linear = transport.from_curvature(centre, curvature, space.n_scalars)
        pilot = draw(linear, draws=250, tune=150, chains=4, target_accept=usual[0])
        seen = pilot.points.reshape(-1, space.size)
        for attempt in itertools.count(1):
            target = targets[0]
            label = f"sampling {chains} x {length:,}" + (f", attempt {attempt}" * (attempt > 1))
            bar.update(
                task, advance=1, total=attempt + 2, description=f"{space.family.label}: {label}"
            )
            learnt = transport.from_draws(seen, space.n_scalars)
            run = draw(learnt, draws=length, tune=tune, chains=chains, target_accept=target)
            jumped = _settled(objective, modes, shear(run.points), rng)
            points = jumped.points
            divergences, slow = int(run.statistics["diverging"].sum()), _slow_mixing(space, points)
            smaller_steps = divergences > 0 and len(targets) > 1
            more_draws = bool(slow) and draws is None and chains > 1 and length < _MOST_DRAWS
            if not (smaller_steps or more_draws):
                break
            seen = np.vstack([seen, run.points.reshape(-1, space.size)])
            targets, length = targets[smaller_steps:], length * (1 + more_draws)
        bar.update(task, advance=1)

    problems = [f"{slow}; draw more (draws=), or use narrower priors"] if slow else []
    if divergences:
        problems.append(
            f"{divergences} divergences remain at target_accept={target}, so part of the posterior "
            "was missed; use narrower priors, fix a parameter, or choose a simpler family"
        )
    problems += [jumped.problem] if jumped.problem else unvisited_modes(space, modes, points)
    account = (
        f"NUTS: {chains} chains of {points.shape[1]:,} draws, target_accept {target}, "
        f"attempt {attempt}, {divergences} divergences, seed {seed}{jumped.note}"
    )
    report = SamplerReport(seed, account, problems)
    return Posterior(assemble(priors, data, points, run.statistics, report))


def _settled(objective: Objective, modes: Runs, points: Floats, rng: np.random.Generator) -> Jumped:
    """Parts give a posterior modes in plenty, and labels that may change places."""
    has_parts = objective.space.law.structure.splits
    return across_modes(objective, modes, points, rng) if has_parts else Jumped(points)


def _slow_mixing(space: Space, points: Floats) -> str:
    """What is wrong with R-hat and the effective sample size, or nothing."""
    reported = space.reported(NUMPY, space.values_at(points))
    return mixing_problem({name: x for name, x in reported.items() if np.ndim(x) == 2})


def mixing_problem(by_chain: dict[str, Floats]) -> str:
    for name, draws in by_chain.items():
        if len(draws) == 1:
            return "R-hat needs more than one chain"
        figures = arviz_adapter.convergence_diagnostics(draws, with_error=False)
        if not figures["r_hat"] <= MOST_R_HAT:
            return f"the chains disagree on {name} (R-hat {figures['r_hat']:.3f} > {MOST_R_HAT})"
        if (ess := min(figures["ess_bulk"], figures["ess_tail"])) < LEAST_ESS:
            return f"{name} has only {ess:.0f} effective draws, where {LEAST_ESS} are needed"
    return ""


def unvisited_modes(space: Space, modes: Runs, points: Floats) -> list[str]:
    """The chains all start near one mode, so R-hat cannot notice another that they never reach."""
    modes, problems = modes[modes.regular], []
    for mode, hess, mass in zip(modes.point, modes.hess, log_masses(modes), strict=True):
        gaps = points.reshape(-1, space.size) - mode
        if mass > -4 and ((gaps @ hess) * gaps).sum(axis=1).min() > 9 + 3 * space.size:
            place = ", ".join(f"{k} = {v:.3g}" for k, v in space.values_at(mode).items())
            problems.append(
                f"the chains never reached another mode, at {place}; use a prior to choose"
            )
    return problems


def check_priors(priors: Priors, data: Lifetimes, seed: int | None) -> PredictiveCheck:
    priors.require_proper()
    seed = checked_seed(seed)
    values = {n: x[:, None] for n, x in prior_draws(priors, np.random.default_rng(seed)).items()}
    return predictive_checks(ModelDraws(priors.space, values, data), "prior", None, seed)


def laplace(priors: Priors, data: Lifetimes, draws: int, seed: int | None) -> Posterior:
    seed = checked_seed(seed)
    objective, modes = coordinate_modes(priors, data)
    if not modes.regular[0]:
        raise ModelError("the posterior has no regular mode to expand about; use sample")
    proposal = Proposal.normal(modes.point[0], np.linalg.inv(modes.hess[0]))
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
    report = SamplerReport(seed, account, problems, are_chains=False, pareto_k=float(pareto_k))
    return Posterior(assemble(priors, data, points[None], statistics, report))
