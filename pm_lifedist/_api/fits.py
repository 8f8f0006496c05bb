"""The public functions that fit, rank and average families."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, overload

import pandas as pd

from pm_lifedist._base.errors import FitWarning, LifedistError, ModelError, warn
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
from pm_lifedist._predict.answers.predictor import announced, check_comparable

if TYPE_CHECKING:
    from pm_lifedist._inference.choice.model_average import ModelAverage
    from pm_lifedist._inference.posterior.result import Posterior


def checked_request(
    data: Data,
    covariates: Covariates,
    family: Family | str,
    fixed: Fixed,
    formula: Formulas,
    priors: PriorChoices,
) -> tuple[Model, Lifetimes]:
    model = Model(registry.family(family), fixed, formula, priors)
    return model, with_covariates(data, formula, covariates)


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
        fixed: Values at which to hold parameters, or coefficients by their names in `coef`.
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
    model, lifetimes = checked_request(data, covariates, family, fixed, formula, priors)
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
        formula, covariates: As for `fit`.
        seed: For sampling.
        progress: Whether to show progress; by default only in a terminal or notebook.

    Returns:
        A row for each family, with its criteria, weight, status and whether it is recommended.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> list(pml.rank(fans, ["Weibull", "Exponential", "LogNormal"]).index)
        ['Exponential', 'LogNormal', 'Weibull']
    """
    known = (*fit_ranking.CRITERIA, "loo")
    if by not in known:
        raise LifedistError(f"cannot rank by {by!r}; choose from {', '.join(known)}")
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


def average(posteriors: Iterable[Fit | Posterior]) -> FitAverage | ModelAverage:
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
    fits = [member for member in members if isinstance(member, Fit)]
    if fits and len(fits) == len(members):
        _check_same_data(fits, "fits", "AIC")
        return averaged(fits)

    from pm_lifedist._inference.choice.model_average import weighed_by_stacking
    from pm_lifedist._inference.posterior.result import Posterior

    sampled = [member for member in members if isinstance(member, Posterior)]
    if not sampled or len(sampled) < len(members):
        raise ModelError(
            "average takes a list of posteriors, as made by sample, or a list of fits, as made by "
            "fit, but not some of each"
        )
    _check_same_data(sampled, "posteriors", "LOO")
    return weighed_by_stacking(sampled)


def _check_same_data(members: Sequence[Fit | Posterior], kind: str, score: str) -> None:
    if not all(same_rows(member.data, members[0].data) for member in members):
        raise ModelError(f"the {kind} are of different data, so {score} cannot compare them")
    check_comparable(members)
