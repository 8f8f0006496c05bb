"""The public functions that span layers. Each checks its request and hands it on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, overload

import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import FitWarning, LifedistError, ModelError, warn
from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._data.conversion import Covariates, Data
from pm_lifedist._data.lifetimes import Lifetimes, same_rows
from pm_lifedist._families import registry
from pm_lifedist._families.family import Family
from pm_lifedist._inference.choice import fit_ranking
from pm_lifedist._inference.choice.fit_average import FitAverage, averaged
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import find_method
from pm_lifedist._inference.posterior.map_estimate import map_estimate
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Fixed, Model
from pm_lifedist._model.priors.resolve import PriorChoices
from pm_lifedist._model.regression import Formulas, with_covariates
from pm_lifedist._numerics.nuts.settings import CHAINS, TUNE, Settings
from pm_lifedist._predict.answers.predictor import announced, check_comparable

if TYPE_CHECKING:
    import pymc as pm

    from pm_lifedist._inference.choice.model_average import ModelAverage
    from pm_lifedist._inference.comparison.result import Comparison
    from pm_lifedist._inference.posterior.result import Posterior
    from pm_lifedist._predict.checks.check import PredictiveCheck


def _request(
    data: Data, covariates: Covariates, family: Family | str, *statement: Any
) -> tuple[Model, Lifetimes]:
    """The model, from its family, fixed values, formula and priors; and the data."""
    model = Model(registry.family(family), *statement)
    return model, with_covariates(data, model.formula, covariates)


def fit(
    data: Data,
    family: Family | str,
    method: str = "mle",
    fixed: Fixed = None,
    *,
    priors: PriorChoices = None,
    formula: Formulas = None,
    covariates: Covariates = None,
) -> Fit:
    """Estimate a family's parameters, with no starting values. Any status but converged warns.

    Args:
        data: Lifetimes, or failure times.
        family: A family or its label.
        method: "mle", "map", or the key, name or abbreviation of another estimator.
        fixed: Values at which to hold parameters.
        priors: For the MAP: "flat", or priors by name as for `sample`.
        formula: Terms for the log of the time scale, such as "temp + C(lot)", or a mapping from
            parameters to terms.
        covariates: The table for `formula`; by default that of `data`.

    Returns:
        The fit. Read its `status`, then ask it for `b_life`, `reliability` or `interval`.

    Examples:
        >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
        >>> fit.status, round(fit.params["shape"], 3), round(fit.params["scale"])
        ('converged', 1.058, 26297)
    """
    chosen = find_method(method)
    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    if chosen.key == "map":
        return announced(Fit(map_estimate(model.priors_for(lifetimes), lifetimes)))
    if priors is not None:
        raise ModelError(f"{chosen.key} uses no priors; leave them out, or use method='map'")
    return announced(Fit(estimate(model.space(lifetimes), lifetimes, chosen)))


def rank(
    data: Data,
    families: Iterable[Family | str] | None = None,
    by: str = "aic",
    *,
    fixed: Fixed = None,
    formula: Formulas = None,
    covariates: Covariates = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit several families and list them, best first. One that cannot be fitted is a row too.

    By an information criterion, converged fits come before all others, and the first is marked
    `recommended`.

    Args:
        data: Lifetimes, or failure times.
        families: Fitted exactly as named. By default, every distinct law that suits the data's
            support, scaled so that the time unit does not matter.
        by: "aic", "aicc", "bic", "hqic", or "loo", which samples each posterior under the default
            priors. Of the default families, "loo" samples the first five by AIC.
        fixed: Values at which to hold parameters, in each family that has them.
        formula: As for `fit`.
        covariates: As for `fit`.
        seed: For sampling.
        progress: Whether to show progress; by default only in a terminal or notebook.

    Returns:
        A row for each family, with its criteria, weight, status and whether it is recommended.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> list(pml.rank(fans, ["Weibull", "Exponential", "LogNormal"]).index)
        ['Exponential', 'LogNormal', 'Weibull']
    """
    if by not in (*fit_ranking.CRITERIA, "loo"):
        raise LifedistError(
            f"cannot rank by {by!r}; choose from {', '.join(fit_ranking.CRITERIA)}, loo"
        )
    lifetimes = with_covariates(data, formula, covariates)
    chosen = fit_ranking.candidates(lifetimes, families, fixed, formula)
    with progress_bar(progress) as bar:
        fits = fit_ranking.fit_each(lifetimes, bar.track(chosen, description="fitting"))
    table = fit_ranking.ranking(fits, "aic" if by == "loo" else by)
    if by == "loo":
        from pm_lifedist._inference.choice.loo_ranking import with_loo

        return with_loo(table, fits, chosen, families is None, seed, progress)
    if not table["recommended"].any():
        warn("no family has a regular maximum on these data, so none is recommended", FitWarning)
    return table


@overload
def average(posteriors: Iterable[Fit]) -> FitAverage: ...


@overload
def average(posteriors: Iterable[Posterior]) -> ModelAverage: ...


def average(posteriors: Iterable[Any]) -> FitAverage | ModelAverage:
    """Combine several laws for the same data, so that bounds allow for not knowing which is right.

    Args:
        posteriors: Posteriors, which are ranked by PSIS-LOO and mixed by stacking; or maximum
            likelihood fits, whose profile tail areas are averaged by AIC weights.

    Returns:
        An average, with `table`, `weights`, and the lives and reliabilities of any other result.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> both = pml.average([pml.fit(fans, law) for law in ("Weibull", "LogNormal")])
        >>> {law: round(weight, 2) for law, weight in both.weights.items()}
        {'LogNormal': 0.65, 'Weibull': 0.35}
    """
    members = list(posteriors) if isinstance(posteriors, Iterable) else []
    are_fits = bool(members) and all(isinstance(member, Fit) for member in members)
    if not are_fits:
        from pm_lifedist._inference.choice.model_average import stacked
        from pm_lifedist._inference.posterior.result import Posterior

        if not members or not all(isinstance(member, Posterior) for member in members):
            raise ModelError(
                "average takes a list of posteriors, as made by sample, or a list of fits, as "
                "made by fit, but not some of each"
            )
    if not all(same_rows(member.data, members[0].data) for member in members):
        kind, score = ("fits", "AIC") if are_fits else ("posteriors", "LOO")
        raise ModelError(f"the {kind} are of different data, so {score} cannot compare them")
    check_comparable(members)
    return averaged(members) if are_fits else stacked(members)


def build_model(
    data: Data,
    family: Family | str,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
) -> Any:
    """Return the `pm.Model` whose posterior `sample` draws from, with the same arguments.

    Its observed variable is "lifetime", along the dimension "unit".

    Args:
        data: Lifetimes, or failure times.
        family: A family or its label.
        priors: As for `sample`.
        fixed: Values at which to hold parameters.
        formula: As for `fit`.
        covariates: As for `fit`.

    Returns:
        The model, to sample with PyMC or to extend.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> [variable.name for variable in pml.build_model(fans, "Weibull").free_RVs]
        ['shape', 'scale']
    """
    from pm_lifedist._model.pymc_model import pymc_model

    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    return pymc_model(model, lifetimes)


def sample(
    data: Data,
    family: Family | str,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    seed: int | None = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
    draws: int | None = None,
    tune: int = TUNE,
    chains: int = CHAINS,
    target_accept: float | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Draw from the posterior by NUTS. If the diagnostics fail in the end, it warns.

    Args:
        data: Lifetimes, or failure times.
        family: A family or its label.
        priors: By name, a PyMC distribution such as `pm.Gamma.dist(2, 1)`, or a 95% range such as
            `(1, 5)`. A prior on "median", the median life, replaces that of the time scale.
            The rest keep their defaults.
        fixed: Values at which to hold parameters.
        seed: The same seed gives the same draws.
        formula: As for `fit`.
        covariates: As for `fit`.
        draws: Draws per chain. By default 1,000, and up to 8,000 if the chains mix slowly.
        tune: Warm-up steps per chain.
        chains: The number of chains.
        target_accept: By default 0.9, and up to 0.9995 while there are divergences.
        progress: Whether to show progress; by default only in a terminal or notebook.

    Returns:
        The posterior. Its `problems` are empty if the draws can be trusted.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> post = pml.sample(fans, "Weibull", {"shape": (0.5, 2)}, seed=1)
        >>> post.problems
        []
    """
    from pm_lifedist._inference.posterior.sampling import nuts

    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    settings = Settings(draws, tune, chains, target_accept, progress)
    return announced(nuts(model.priors_for(lifetimes), lifetimes, seed, settings))


def laplace(
    data: Data,
    family: Family | str,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    seed: int | None = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
    draws: int = 4000,
) -> Posterior:
    """Approximate the posterior by a normal law in log parameters, with no compiling.

    It warns if importance sampling shows the approximation to be poor. Arguments as for `sample`.

    Args:
        data: Lifetimes, or failure times.
        family: A family or its label.
        priors: As for `sample`.
        fixed: Values at which to hold parameters.
        seed: The same seed gives the same result.
        formula: As for `fit`.
        covariates: As for `fit`.
        draws: How many independent draws to make.

    Returns:
        A posterior like that of `sample`, with its `pareto_k`.

    Examples:
        >>> post = pml.laplace(pml.datasets.load("weeks_50"), "Weibull", seed=1)
        >>> print(post.pareto_k < 0.7)
        True
    """
    from pm_lifedist._inference.posterior import sampling

    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    return announced(sampling.laplace(model.priors_for(lifetimes), lifetimes, draws, seed))


def prior_check(
    data: Data,
    family: Family | str,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    seed: int | None = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
) -> PredictiveCheck:
    """Set the data beside replicates from the priors alone, before any sampling.

    Args:
        data: Lifetimes, or failure times.
        family: A family or its label.
        priors: As for `sample`.
        fixed: Values at which to hold parameters.
        seed: The same seed gives the same result.
        formula: As for `fit`.
        covariates: As for `fit`.

    Returns:
        The check. It fails if the priors make data like these very unlikely.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> pml.prior_check(fans, "Weibull", {"median": (10, 100)}, seed=1).passed
        False
    """
    from pm_lifedist._inference.posterior.sampling import check_priors

    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    return check_priors(model.priors_for(lifetimes), lifetimes, seed)


def compare(
    data: Data | pm.Model,
    family: Family | str | None = None,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    seed: int | None = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
    times: ArrayLike = (),
    at: Covariates = None,
    methods: Sequence[str] = (),
    level: float = 0.95,
    idata: Any = None,
    var_name: str | None = None,
    **sampling: Any,
) -> Comparison:
    """Find the MLE, the MAP and the posterior, and set them side by side.

    Give data and a family, with the arguments of `sample` up to `covariates`, or a PyMC model of
    your own. A model's MLE drops the priors, though not their bounds, and keeps every observed
    variable and every `pm.Potential`.

    Args:
        times: Times at which to compare the reliability.
        at: For a regression, rows of covariates at which to compare lives; by default their mean.
            For a model, values of its `pm.Data`.
        methods: Other estimators to add as columns.
        level: The level of the intervals.
        idata: A model's draws, if you have them. By default it is sampled with nutpie.
        var_name: A model's observed lifetimes to check and predict, as for `from_pymc`.
        **sampling: The sampler's options, as for `sample`.

    Returns:
        The comparison. Print it, or read its `findings` and its `table`, which has a row for each
        parameter, as "b" or "a[2]".

    Examples:
        >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> print(round(both.table.loc["B10", "mle"]))
        3137
    """
    from pm_lifedist._inference.comparison.bound_model import FamilyModel
    from pm_lifedist._inference.comparison.build import Questions, compare_estimates

    questions = Questions(times, at, methods, level)
    if hasattr(data, "free_RVs"):
        from pm_lifedist._inference.comparison.user_model import UserModel

        if idata is None and not isinstance(family, Family | str):
            family, idata = None, family
        stated: dict[str, Any] = {"family": family, "priors": priors, "fixed": fixed}
        stated |= {"formula": formula, "covariates": covariates, "methods": methods or None}
        if given := [name for name, value in stated.items() if value is not None]:
            hint = "; give new rows as at=" if given[0] == "covariates" else ""
            raise ModelError(f"a PyMC model states everything itself, so takes no {given[0]}{hint}")
        if idata is not None and set(sampling) - {"progress"}:
            raise ModelError(f"idata holds the draws, so leave out {', '.join(sampling)}")
        with safe_interrupts():  # Numba compiles the model.
            needs_lifetimes = bool(questions.ages()) or at is not None
            bound = UserModel(data, idata, var_name, needs_lifetimes, seed, Settings(**sampling))
            return compare_estimates(bound, questions)
    if family is None or idata is not None or var_name is not None:
        raise ModelError("compare takes data and a family, or else a PyMC model and its idata")
    model, lifetimes = _request(data, covariates, family, fixed, formula, priors)
    return compare_estimates(FamilyModel(model, lifetimes, seed, Settings(**sampling)), questions)
