"""The whole job: rank the laws, examine the best few, and sample the other plausible ones."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError, suggestion, warn
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._data.lifetimes import Lifetimes, modes_in
from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._families.registry import competing
from pm_lifedist._inference.choice.fit_ranking import fit_each, ranking
from pm_lifedist._inference.comparison.bound_model import FamilyModel
from pm_lifedist._inference.comparison.build import Questions, compare_estimates
from pm_lifedist._inference.posterior.importance import importance_sample
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.posterior.sampling import nuts
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._laws.named import law_of
from pm_lifedist._model.model import Model
from pm_lifedist._model.priors.resolve import PriorChoices, prior_names
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._predict.answers.predictor import draws_of, space_of
from pm_lifedist._predict.checks.check import law_examination
from pm_lifedist._predict.checks.questions.question import Remedy
from pm_lifedist._predict.checks.verdict import law_for
from pm_lifedist._predict.similarity_weights import likeness
from pm_lifedist._workflows.analysis import parsimony
from pm_lifedist._workflows.analysis.failure_modes import ByMode, by_mode
from pm_lifedist._workflows.analysis.state import AnalysisState

# How many more families to try when none of the best few gives draws to trust.
_RESERVES = 2
# A law this far behind in AIC has a twentieth of the best one's support.
_PLAUSIBLE_AIC = 6.0
_MOST_OTHERS, _MOST_MODES = 5, 10
# A failed check is evidence for a law, so it needs fewer than one that a search comes upon.
_FAILURES_PER_PARAMETER_OF_A_REMEDY = 3
_TWO_PARTS = Remedy.WEAK_BATCH, Remedy.SECOND_MODE
# A law with this likeness to one already in the average would add little to it.
_COPY = 0.5
# With more rows, the many trial points of importance sampling cost more than compiling for NUTS.
_MOST_ROWS_FOR_IMPORTANCE = 2000


def run_analysis(
    data: Lifetimes,
    models: Sequence[Model],
    best: int | None,
    asked: Questions,
    horizons: ArrayLike,
    seed: int,
    settings: Settings,
) -> AnalysisState:
    """Rank the models and examine all, or else search those that the data can carry for the `best`.

    The models share their formulas and priors, and each takes the priors whose names it has.
    """
    offered, most = models, _most_parameters(data, models[0])
    if best is not None:
        models = [model for model in models if _size(model) <= most]
    with progress_bar(settings.progress if len(models) > 1 else False) as bar:
        fits = fit_each(data, bar.track(models, description=f"fitting {len(models)} families"))
    priors, of_modes = models[0].priors, _model_of_modes(data, models)
    spaces = {label: space_of(fit) for label, fit in fits.items() if isinstance(fit, Fit)}
    unfitted = [model for model in (*offered, of_modes) if model and model not in models]
    _check_prior_names(priors, list(spaces.values()), unfitted)
    own = {m.family.label: _with_own_priors(m, spaces.get(m.family.label)) for m in models}
    found = AnalysisState(data, own, fits, ranking(fits), asked, horizons, seed)
    found = replace(found, most_parameters=most if len(models) < len(offered) else None)
    found = _examine_best(found, best, settings)
    if found.errors and not found.comparisons:
        raise next(iter(found.errors.values()))  # Every family failed, so blame the request.
    # With no failures and no prior of the user's, a posterior would only repeat a default prior.
    if data.n_failures or priors:
        found = _sample_weibull(found, models[0], settings)
        if best is not None:
            found = _try_remedies(found, models[0], settings)
        found = _sample_plausible(found, settings)
    if of_modes:
        found = replace(found, modes=_by_mode(found, of_modes, settings))
    if isinstance(priors, Mapping):
        used = {name for posterior in found.posteriors.values() for name in posterior.priors}
        used |= set(found.modes.posterior.priors if isinstance(found.modes, ByMode) else ())
        for name in sorted(set(priors) - used):
            warn(f"the prior on {name} was not used, as no family that was sampled has it")
    in_order = {k: found.comparisons[k] for k in found.ranking.index if k in found.comparisons}
    marked = found.ranking.assign(recommended=found.ranking.index == found.recommended)
    return replace(found, comparisons=in_order, ranking=marked)


def _size(model: Model) -> int:
    return len(set(model.family.parameter_names) - set(model.fixed or ()))


def _most_parameters(data: Lifetimes, example: Model) -> int:
    coefficients = 0
    if example.formula is not None:
        with contextlib.suppress(LifedistError):  # The fits will say what is wrong with it.
            coefficients = len(example.space(data).predictor.slope_names)
    return parsimony.most_parameters(data.n_failures, coefficients)


def _check_prior_names(priors: PriorChoices, spaces: list[Space], unfitted: list[Model]) -> None:
    known = [name for space in spaces for name in prior_names(space)]
    known += [name for model in unfitted for name in model.family.parameter_names]
    for name in priors if isinstance(priors, Mapping) and spaces else ():
        if name not in known:
            hint = suggestion(name, known) or f" They have {', '.join(dict.fromkeys(known))}"
            raise ModelError(f"none of the families can take a prior on {name!r}.{hint}")


def _with_own_priors(model: Model, space: Space | None) -> Model:
    if space is None or not isinstance(model.priors, Mapping):
        return model
    return replace(model, priors={k: v for k, v in model.priors.items() if k in prior_names(space)})


def _examine_best(found: AnalysisState, best: int | None, settings: Settings) -> AnalysisState:
    queue = parsimony.in_order_of_preference(found.ranking)
    if best is not None:
        queue, last = queue[: len(parsimony.regular(found.ranking))], found.shapeless
        queue = (queue[:1] + sorted(queue[1:], key=lambda label: label in last))[: best + _RESERVES]
    for tried, label in enumerate(queue):
        if best is not None and tried >= best and found.recommended:
            break
        found = _examine(found, label, settings)
    return found


def _examine(found: AnalysisState, label: str, settings: Settings) -> AnalysisState:
    model, mle = found.models[label], found.fits[label]
    try:
        if isinstance(mle, Exception):
            raise mle
        bound = FamilyModel(model, found.data, found.seed, settings, mle)
        comparison = compare_estimates(bound, found.asked)
        # The findings are lazy. Compute them here, so that an error is charged to this family.
        _ = comparison.findings
        others = {name: posterior for name, posterior in found.others.items() if name != label}
        return replace(found, comparisons=found.comparisons | {label: comparison}, others=others)
    except Exception as error:  # One family must not end the run.
        return replace(found, errors=found.errors | {label: error})


def _remedies(found: AnalysisState) -> list[Remedy]:
    """What the checks point to. Weibull's counts too, as a flexible law can hide the pattern."""
    examined = [law_examination(c.check()) for c in found.comparisons.values()]
    # A law that can bend, and still misses, says little about which two parts it lacks.
    pointed = {*_TWO_PARTS} if any(own.hazard_findings for own in examined) else set()
    if (weibull := found.others.get(Weibull.label)) and not weibull.problems:
        examined.append(law_examination(weibull.check()))
    pointed.update(remedy for own in examined for remedy in own.remedies)
    return [remedy for remedy in (*_TWO_PARTS, Remedy.THRESHOLD, Remedy.CURE) if remedy in pointed]


def _try_remedies(found: AnalysisState, example: Model, settings: Settings) -> AnalysisState:
    """Add to the ranking the laws that the checks point to, and examine the plausible ones."""
    models = {}
    for family in map(law_for, _remedies(found)):
        if found.data.n_failures < _FAILURES_PER_PARAMETER_OF_A_REMEDY * len(family.parameters):
            continue
        model = example.with_family(family)
        with contextlib.suppress(LifedistError):  # A formula may name a parameter that it lacks.
            space = model.space(found.data)
            # Causes called 1 and 2 would be matched to the modes, and change what AIC measures.
            if not space.causes:
                models[family.label] = _with_own_priors(model, space)
    if not models:
        return found
    fits = found.fits | fit_each(found.data, models.values())
    found = replace(found, models=found.models | models, fits=fits, ranking=ranking(fits))
    wanted = [k for k in models if found.ranking.at[k, "delta_aic"] < _PLAUSIBLE_AIC]
    for label in dict.fromkeys(filter(None, [parsimony.plain_choice(found.ranking), *wanted])):
        if label not in found.tried:
            found = _examine(found, label, settings)
    return found


def _model_of_modes(data: Lifetimes, models: Sequence[Model]) -> Model | None:
    """A Weibull law for each mode that the data name, if they name several."""
    if len(modes := modes_in(data)) < 2:
        return None
    if len(modes) > _MOST_MODES:
        warn(
            f"the data name {len(modes)} failure modes, so they are pooled; for answers by mode, "
            f"merge the rare ones to leave {_MOST_MODES} or fewer"
        )
        return None
    family = competing(**dict.fromkeys(modes, Weibull))
    return models[0].with_family(family)


def _by_mode(found: AnalysisState, model: Model, settings: Settings) -> ByMode | Exception:
    """A law of the user's own that explains the causes takes the place of `model`."""
    try:
        posterior = found.posteriors.get(found.featured or "")
        if posterior is None or not space_of(posterior).causes:
            priors = _with_own_priors(model, model.space(found.data)).priors_for(found.data)
            posterior = nuts(priors, found.data, found.seed, settings)
        return by_mode(posterior, found.asked.rows(), found.asked.level)
    except LifedistError as error:
        return error


def _posterior(model: Model, found: AnalysisState, settings: Settings) -> Posterior:
    data, priors = found.data, model.priors_for(found.data)
    # The parts of a law give its posterior several modes, which one proposal cannot cover.
    is_easy = len(data) <= _MOST_ROWS_FOR_IMPORTANCE and not law_of(model.family).structure.splits
    quick = importance_sample(priors, data, found.seed) if is_easy else None
    return quick or nuts(priors, data, found.seed, settings)


def _sample_other(found: AnalysisState, label: str, settings: Settings) -> AnalysisState:
    if label in found.posteriors or label in found.errors:
        return found
    try:
        posterior = _posterior(found.models[label], found, settings)
        posterior.loo()
        return replace(found, others=found.others | {label: posterior})
    except Exception as error:  # One family must not end the run.
        return replace(found, errors=found.errors | {label: error})


def _sample_weibull(found: AnalysisState, example: Model, settings: Settings) -> AnalysisState:
    """Engineers are asked for Weibull's answer, whichever law fits best."""
    if Weibull.label in found.models:
        return _sample_other(found, Weibull.label, settings)
    if found.data.n_failures:
        try:
            model = replace(example.with_family(Weibull), priors=None)
            return replace(found, reference={Weibull.label: _posterior(model, found, settings)})
        except LifedistError as error:  # A formula may name a parameter that Weibull lacks.
            warn(f"{Weibull.label} is not shown for reference: {error}")
    return found


def _sample_plausible(found: AnalysisState, settings: Settings) -> AnalysisState:
    """Add the laws that fit nearly as well as the best, but differ from those already there."""
    aic = found.ranking["aic"].astype(float).dropna()
    if aic.empty:
        return found
    # A degenerate fit's AIC can be spuriously low, so it counts as no better than the first row's.
    behind = (aic - aic.iloc[0]).clip(lower=0)
    # Simple laws go first: priors draw a flexible law towards one of them, so it adds less.
    order = (behind + 2 * found.ranking["k"].astype(float))[aic.index].round(6)
    plausible = order[behind < _PLAUSIBLE_AIC].sort_values(kind="stable").index
    fits = {label: fit for label in plausible if isinstance(fit := found.fits[label], Fit)}
    room = _MOST_OTHERS
    for label, alike in zip(fits, likeness(list(map(draws_of, fits.values()))), strict=True):
        covered = [name for name, posterior in found.posteriors.items() if not posterior.problems]
        covered += found.shapeless if Weibull.label in covered else []
        is_new = label not in found.posteriors and label not in found.errors
        if room and is_new and not (alike[np.isin(list(fits), covered)] >= _COPY).any():
            found = _sample_other(found, label, settings)
            room -= 1
    return found
