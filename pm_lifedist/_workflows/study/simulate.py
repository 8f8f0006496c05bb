"""Running a study: checking the request, and sharing its tasks among workers."""

import itertools
from collections.abc import Mapping, Sequence
from concurrent import futures

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.options import check_count, check_level, checked_seed
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families import registry
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.point.methods import check_defined, find_method
from pm_lifedist._laws.named import check_names, law_of
from pm_lifedist._model.label_switching import exchangeable_parts, log_lives
from pm_lifedist._model.priors.resolve import PriorChoices, resolve_priors
from pm_lifedist._model.space import Space, checked_fixed, make_space
from pm_lifedist._workflows.study.checkpoint import Checkpoint
from pm_lifedist._workflows.study.plan import LAW_METRICS, StudyPlan
from pm_lifedist._workflows.study.result import Study
from pm_lifedist._workflows.workers import results

_SIZES = (25, 100)
_OWN_COLUMNS = {"setting", "n", "method", "replicate", "status", *LAW_METRICS}


def simulate(
    family: Family | str,
    params: Mapping[str, float] | Sequence[Mapping[str, float]],
    sizes: Sequence[int] = _SIZES,
    methods: Sequence[str] = ("mle",),
    replicates: int = 1000,
    seed: int | None = None,
    executor: futures.Executor | None = None,
    *,
    fixed: Mapping[str, float] | Sequence[str] | None = None,
    priors: PriorChoices = None,
    censoring: float | FrozenLaw | None = None,
    removed: ArrayLike | None = None,
    times: ArrayLike | None = None,
    level: float = 0.95,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Study:
    """Study estimators by Monte Carlo. Every method sees the same samples, and never the truth.

    Args:
        family: A family or its label.
        params: The true parameters, or a list of such settings.
        sizes: The sample sizes.
        methods: Any methods of `fit`.
        replicates: The number of samples of each size.
        seed: The same seed gives the same results, whatever the executor.
        executor: Any `concurrent.futures` executor. By default all cores are used.
        fixed: Values at which to hold parameters, or names to hold at their true values.
        priors: For the method "map".
        censoring: The share of units to outlast a test of fixed length, or a frozen law of
            independent censoring times.
        removed: For progressive censoring, the survivors to withdraw at each failure. It sets
            the sample size, so `sizes` is left out.
        times: Where IMSE and IMAPE compare reliabilities; by default the true deciles.
        level: The level of the intervals whose coverage is measured.
        checkpoint: A file that records progress. The same call resumes from it.
        progress: Whether to show progress; by default only in a terminal or notebook.

    Returns:
        The study, whose `summary` has each estimator's bias, error and coverage.

    Examples:
        >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
        >>> print(study.summary()["bias"].abs().max() < 0.2)
        True
    """
    chosen, saved = registry.family(family), None if checkpoint is None else Checkpoint(checkpoint)
    settings = [_setting(chosen, p) for p in ([params] if isinstance(params, Mapping) else params)]
    check_level(level)
    if seed is None and saved and saved.plan:
        seed = saved.plan["seed"]
    scheme = None
    if removed is not None:
        example = Lifetimes.from_progressive(np.ones(np.size(removed)), removed)
        scheme = np.asarray(example.removed).tolist()
        size_agrees = sizes is _SIZES or np.array_equal(np.ravel(sizes), [example.n_units])
        if censoring is not None or not size_agrees:
            raise LifedistError(
                f"removed sets the censoring and the size ({example.n_units} units); leave out "
                "censoring and sizes"
            )
        sizes = [example.n_units]
    plan = StudyPlan(
        chosen,
        settings,
        [_held(chosen, setting, fixed) for setting in settings],
        list(dict.fromkeys(check_count("each size", n) for n in np.ravel(sizes))),
        list(dict.fromkeys(find_method(m).key for m in np.ravel(methods).tolist())),
        check_count("replicates", replicates, 2),
        checked_seed(seed),
        priors,
        censoring,
        None if times is None else np.ravel(times).astype(float).tolist(),
        level,
        scheme,
    )
    description = _checked_description(plan)
    done = saved.resume(description) if saved else {}
    blocks = {task: pd.DataFrame(columns) for task, columns in done.items()}
    tasks = plan.tasks()
    with progress_bar(progress) as bar:
        counter = bar.add_task(f"{chosen.label}: simulating", total=len(tasks), completed=len(done))
        for task, columns in results(plan.run, [t for t in tasks if t not in done], executor):
            blocks[task] = pd.DataFrame(columns)
            if saved:
                saved.add(task, columns)
            bar.advance(counter)
    estimates = pd.concat([blocks[task] for task in tasks], ignore_index=True)
    return Study(estimates, description)


def _setting(family: Family, params: Mapping[str, float]) -> dict[str, float]:
    check_names(family, params, complete=True)
    return checked_fixed(family, params)


def _held(
    family: Family, truth: dict[str, float], fixed: Mapping[str, float] | Sequence[str] | None
) -> dict[str, float]:
    """The values to hold fixed: those asked for, and the true ones that no fit estimates."""
    unestimated = [p.name for p in family.parameters if p.domain == "integer" or p.role == "limit"]
    known = {name: truth[name] for name in unestimated}
    if not isinstance(fixed, Mapping):
        names = [fixed] if isinstance(fixed, str) else fixed or ()
        check_names(family, names)
        fixed = {name: truth[name] for name in names}
    return checked_fixed(family, known | dict(fixed))


def _example(plan: StudyPlan) -> tuple[Space, Lifetimes]:
    """A small sample with the study's kinds of row, and its space, to check the request on."""
    family, fixed, modes = plan.family, plan.fixed[0], plan.family.modes * plan.has_causes
    first = 1e-300 + 2 * sum(fixed.get(name, 0) for name in law_of(family).structure.thresholds)
    is_complete = plan.censoring is None and not any(plan.removed or ())
    times = first * (1 + np.arange(2 + len(modes)))
    example = Lifetimes(times, [*[1] * len(modes), 1, is_complete], cause=[*modes, "", ""])
    return make_space(family, example, fixed), example


def _check_parts(plan: StudyPlan, space: Space) -> None:
    free = set(law_of(plan.family).structure.thresholds) - set(space.fixed)
    if free and "map" in plan.methods and plan.priors != "flat":
        raise ModelError(
            f"the prior on {free.pop()} ends at each sample's first failure, so a study cannot "
            "use 'map' with it; fix it, or use another method"
        )
    for setting, (split, group) in itertools.product(plan.settings, exchangeable_parts(space)):
        law = bound_law_of(plan.family.freeze(**setting))
        if (np.diff(log_lives(law, split, group)) < 0).any():
            names = " and ".join(split.parts[i].name for i in group)
            raise ModelError(
                f"fits put the parts {names} in order, with the one that fails sooner first; give "
                "the true parameters in that order too"
            )


def _checked_description(plan: StudyPlan) -> Record:
    """Refuse a plan that cannot run, and describe one that can."""
    censoring, family = plan.censoring, plan.family
    if not (plan.settings and plan.sizes and plan.methods):
        raise LifedistError("a study needs at least one setting, one size and one method")
    if taken := set(family.parameter_names) & _OWN_COLUMNS:
        raise ModelError(f"a study has its own column {taken.pop()!r}; rename that parameter")
    cured = max(float(family.freeze(**setting).sf(np.inf)) for setting in plan.settings)
    if censoring is None and cured:
        raise ModelError("some units never fail, so the test must end; give censoring=")
    is_share = isinstance(censoring, float) and cured < censoring < 1
    if not (censoring is None or is_share or isinstance(censoring, FrozenLaw)):
        raise LifedistError(
            f"censoring is a share between {cured:g} and 1 or a frozen law, not {censoring!r}"
        )
    if plan.priors is not None and "map" not in plan.methods:
        raise ModelError("only the method 'map' uses priors; add it, or leave priors out")
    space, example = _example(plan)
    _check_parts(plan, space)
    if not space.size:
        raise ModelError("every parameter is fixed, so there is nothing to estimate")
    for method in plan.methods:
        check_defined(find_method(method), example, space)
    priors = resolve_priors(space, example, plan.priors).descriptions()
    given = priors if plan.priors == "flat" else plan.priors or {}
    return {
        **vars(plan),
        "family": family.label,
        "priors": {name: priors[name] for name in given},
        "censoring": repr(censoring) if isinstance(censoring, FrozenLaw) else censoring,
    }
