"""The public functions for priors and posteriors. PyMC and ArviZ load only when one is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from pm_lifedist._api.fits import checked_request
from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._data.conversion import Covariates, Data
from pm_lifedist._families.family import Family
from pm_lifedist._model.model import Fixed
from pm_lifedist._model.priors.resolve import PriorChoices
from pm_lifedist._model.regression import Formulas
from pm_lifedist._numerics.nuts.settings import CHAINS, TUNE, Settings
from pm_lifedist._predict.answers.predictor import announced

if TYPE_CHECKING:
    import pymc as pm

    from pm_lifedist._inference.comparison.result import Comparison
    from pm_lifedist._inference.posterior.result import Posterior
    from pm_lifedist._numerics.arviz_adapter import InferenceData
    from pm_lifedist._predict.checks.check import PredictiveCheck


def build_model(
    data: Data,
    family: Family | str,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    *,
    formula: Formulas = None,
    covariates: Covariates = None,
) -> pm.Model:
    """Return the `pm.Model` whose posterior `sample` draws from, with the same arguments.

    Its observed variable is "lifetime", along the dimension "unit". Sample the model with PyMC,
    or extend it.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> [variable.name for variable in pml.build_model(fans, "Weibull").free_RVs]
        ['shape', 'scale']
    """
    from pm_lifedist._model.pymc_model import pymc_model

    model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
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
        formula, covariates: As for `fit`.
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

    model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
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

    It warns if importance sampling shows the approximation to be poor.

    Args:
        data, family, priors, fixed, seed, formula, covariates: As for `sample`.
        draws: How many independent draws to make.

    Returns:
        A posterior like that of `sample`, with its `pareto_k`.

    Examples:
        >>> post = pml.laplace(pml.datasets.load("weeks_50"), "Weibull", seed=1)
        >>> print(post.pareto_k < 0.7)
        True
    """
    from pm_lifedist._inference.posterior import sampling

    model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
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
        data, family, priors, fixed, seed, formula, covariates: As for `sample`.

    Returns:
        The check. It fails if the priors make data like these very unlikely.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> pml.prior_check(fans, "Weibull", {"median": (10, 100)}, seed=1).passed
        False
    """
    from pm_lifedist._inference.posterior.sampling import check_priors

    model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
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
    idata: InferenceData | None = None,
    var_name: str | None = None,
    draws: int | None = None,
    tune: int = TUNE,
    chains: int = CHAINS,
    target_accept: float | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Find the MLE, the MAP and the posterior, and set them side by side.

    Give data and a family, or a PyMC model of your own. Both give the same kinds of result. A
    model's MLE keeps every observed variable and every `pm.Potential`, and drops the priors. Their
    bounds still hold, unless the model is just as `build_model` made it.

    Args:
        data: Lifetimes or failure times; or a `pm.Model`, which states its own family and priors.
        family: A family or its label.
        priors, fixed, seed, formula, covariates: As for `sample`.
        times: Times at which to compare the reliability.
        at: For a regression, rows of covariates at which to compare lives; by default their mean.
            For a model, values of its `pm.Data`.
        methods: For a family, other estimators to add as columns.
        level: The level of the intervals.
        idata: A model's draws, if you have them. By default it is sampled with nutpie.
        var_name: A model's observed lifetimes to check and predict, as for `from_pymc`.
        draws: Draws per chain. By default 1,000, and more if the chains mix slowly.
        target_accept: By default 0.9, and higher if there are divergences.
        tune, chains, progress: As for `sample`.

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

    asked = Questions(times, at, methods, level)
    settings = Settings(draws, tune, chains, target_accept, progress)
    if not hasattr(data, "free_RVs"):  # Unlike isinstance, this does not import PyMC.
        if family is None or idata is not None or var_name is not None:
            raise ModelError("compare takes data and a family, or else a PyMC model and its idata")
        model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
        return compare_estimates(FamilyModel(model, lifetimes, seed, settings), asked)

    from pm_lifedist._inference.comparison.user_model import UserModel

    if idata is None and not isinstance(family, Family | str):
        family, idata = None, family
    _refuse_for_a_model(
        family=family, priors=priors, fixed=fixed, formula=formula, covariates=covariates
    )
    needs_lifetimes = bool(asked.ages()) or at is not None
    with safe_interrupts():  # Numba compiles the model.
        bound = UserModel(data, idata, var_name, needs_lifetimes, seed, settings)
        return compare_estimates(bound, asked)


def _refuse_for_a_model(**arguments: object) -> None:
    if given := [name for name, value in arguments.items() if value is not None]:
        hint = "; give new rows as at=" if given[0] == "covariates" else ""
        raise ModelError(f"a PyMC model states everything itself, so takes no {given[0]}{hint}")
