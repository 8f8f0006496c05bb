"""Posterior draws, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import SamplingWarning, warn
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes, describe, unit_columns, unit_rows
from pm_lifedist._inference.posterior.storage.files import SavedDraws, write_netcdf
from pm_lifedist._model.notes import model_notes
from pm_lifedist._model.priors.resolve import NormalOnLink, Priors
from pm_lifedist._model.priors.sparse_data import prior_reliance
from pm_lifedist._model.records import model_from, model_record
from pm_lifedist._model.space import Space
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.arviz_adapter import OBSERVED, UNIT
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._predict.answers.predictor import SingleModel
from pm_lifedist._predict.checks.check import PredictiveCheck, predictive_checks
from pm_lifedist._predict.draws import LawDraws, ModelDraws
from pm_lifedist._predict.loo import Loo, leave_one_out
from pm_lifedist._predict.quantities import percentiles
from pm_lifedist._predict.weighted_draws import WeightedDraws

SCALED_PRIOR = "log_prior_for_scaling"
PRIOR_DRAWS = 4000
# A group with a value for every draw and unit takes 8 bytes for each.
_MOST_CELLS = 50_000_000
SAVED_FIELDS = ("priors", "seed", "sampler", "problems", "pareto_k")


@dataclass(repr=False, eq=False, kw_only=True)
class Posterior(SingleModel, Printable):
    """Posterior draws, made by `sample`, `laplace` or `from_pymc`.

    Estimates are medians, and intervals are central.

    Attributes:
        idata: ArviZ's own container, for its functions.
        data: The lifetimes that were fitted.
        priors: A description of each prior.
        seed: The seed that gives these draws again.
        sampler: How the draws were made.
        problems: Why the draws should not be trusted. Empty if the diagnostics hold.
        pareto_k: For a Laplace approximation, the diagnostic of its tails; under 0.7 is good.

    Examples:
        >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> post.problems, list(post.b_life(10))
        ([], ['estimate', 'lower', 'upper'])
    """

    idata: Any
    data: Lifetimes
    priors: dict[str, str]
    seed: int
    sampler: str
    problems: list[str]
    pareto_k: float | None = None
    _space: Space

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held."""
        return dict(self._space.fixed)

    @property
    def divergences(self) -> int:
        """The number of divergent transitions."""
        statistics: Any = arviz_adapter.groups_of(self.idata).get("sample_stats", {})
        return int(statistics["diverging"].sum()) if "diverging" in statistics else 0

    def _draws(self, group: str) -> LawDraws:
        found, names = self.idata[group], self._space.names
        values = {n: found[arviz_adapter.variable_name(n)].to_numpy().reshape(-1, 1) for n in names}
        return ModelDraws(self._space, values, self.data)

    def _beliefs(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [WeightedDraws(draws_of(self))]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean, median, interval, R-hat, bulk and tail ESS, and the mean's Monte Carlo error.

        Args:
            level: The probability within the interval.

        Returns:
            A row for each parameter and coefficient. R-hat should be at most 1.01, and each ESS at
            least 400.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> list(post.summary().index)
            ['shape', 'scale']
        """
        names, quantity = self._parameters
        return summary_table(self, quantity(draws_of(self)), names, level)

    @cached_property
    def _efficiency(self) -> float:
        """Effective draws per draw, which sets the length of the tail that PSIS smooths."""
        if self.pareto_k is not None:
            return 1.0
        return float(np.nan_to_num(self.summary()["ess_bulk"].mean() / len(draws_of(self)), nan=1))

    @cached_property
    def _loo(self) -> Loo:
        return leave_one_out(draws_of(self), self._efficiency)

    def loo(self) -> Loo:
        """PSIS-LOO, leaving out one unit at a time.

        Returns:
            How well the model predicts a unit that it has not seen. Compare `elpd` between models.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.loo().n_unreliable
            0
        """
        return self._loo

    @overload
    def check(self, by: None = None, *, seed: int | None = None) -> PredictiveCheck: ...

    @overload
    def check(
        self, by: str | ArrayLike, *, seed: int | None = None
    ) -> dict[Any, PredictiveCheck]: ...

    def check(self, by: str | ArrayLike | None = None, *, seed: int | None = None) -> Any:
        """The posterior predictive check, or one for each group.

        Args:
            by: The name of a covariate or a model's `pm.Data`, or a label for each row of the data.
            seed: For the replicates; by default the posterior's own.

        Returns:
            The check, or with `by` a dictionary of checks by group.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.check().passed
            True
        """
        seed, labels = self.seed if seed is None else seed, self._labels(by)
        return predictive_checks(draws_of(self), "posterior", labels, seed, self._efficiency)

    def _labels(self, by: Any) -> Any:
        return by

    def prior_check(self, *, seed: int | None = None) -> PredictiveCheck:
        """The prior predictive check.

        Args:
            seed: For the replicates; by default the posterior's own.

        Returns:
            The data beside replicates from the priors. A failure means that the two conflict.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.prior_check().passed
            True
        """
        return predictive_checks(
            draws_of(self, "prior"), "prior", None, self.seed if seed is None else seed
        )

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` and ArviZ both read.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.save("posterior.nc")
        """
        write_netcdf(path, "posterior", {}, [saved_draws(self)])

    def _saved(self) -> SavedDraws:
        fields = {name: getattr(self, name) for name in SAVED_FIELDS}
        return {"model": model_record(self._space, self.data), **fields}, self.idata

    @property
    def _subject(self) -> str:
        return f"{self.family.label}, on {describe(self.data)}"

    @property
    def _reliance(self) -> str | None:
        return prior_reliance(self._space, self.data)

    def _model_notes(self) -> list[str]:
        reliance = filter(None, [self._reliance])
        return [*model_notes(self._space, self.fixed, self.priors), *reliance]

    def _blocks(self) -> list[Block]:
        heading = f"Posterior of {self._subject}"
        return [heading, self.summary(), "Intervals hold the central 95%.", *notes_on(self)]


def draws_of(posterior: Posterior, group: str = "posterior") -> LawDraws:
    return posterior._draws(group)


def subject_of(posterior: Posterior) -> str:
    return posterior._subject


def by_chain(posterior: Posterior, draws: Floats) -> Floats:
    """One array of chains and draws for each column."""
    return draws.T.reshape(draws.shape[1], posterior.idata["posterior"].sizes["chain"], -1)


def summary_table(
    posterior: Posterior, draws: Floats, names: Sequence[str], level: float
) -> pd.DataFrame:
    table = pd.DataFrame(percentiles(draws, level), names, ["median", "lower", "upper"])
    table.insert(0, "mean", draws.mean(axis=0))
    if posterior.pareto_k is not None:
        return table
    return table.join(
        pd.DataFrame(map(arviz_adapter.convergence_diagnostics, by_chain(posterior, draws)), names)
    )


def notes_on(posterior: Posterior, with_problems: bool = True) -> list[str]:
    """How the draws were made, and what a reader must know to read them."""
    problems = posterior.problems if with_problems else []
    return [
        posterior.sampler,
        *(f"Do not trust these draws: {problem}." for problem in problems),
        *posterior._model_notes(),
    ]


def saved_draws(posterior: Posterior) -> SavedDraws:
    return posterior._saved()


def posterior_from(record: Record, idata: Any) -> Posterior:
    space, data = model_from(record["model"])
    fields = {name: record[name] for name in SAVED_FIELDS}
    return Posterior(idata=idata, data=data, _space=space, **fields)


def prior_draws(priors: Priors, rng: np.random.Generator) -> dict[str, Floats]:
    return {name: prior.draw(PRIOR_DRAWS, rng) for name, prior in priors.by_name.items()}


def assemble(
    priors: Priors,
    data: Lifetimes,
    points: Floats,
    statistics: Mapping[str, np.ndarray],
    seed: int,
    sampler: str,
    problems: list[str],
    by_unit: bool = True,
) -> Posterior:
    """Make the result from draws of the coordinates, by chain and draw.

    Without `by_unit`, it lacks the large groups that only ArviZ reads.
    """
    space, rng, dataset = priors.space, np.random.default_rng([seed, 1]), arviz_adapter.dataset

    def with_parameters(values: Mapping[str, Floats]) -> Any:
        shape = next(iter(values.values())).shape
        with np.errstate(all="ignore"):
            found = space.reported(NUMPY, values) | dict(values)
        return dataset({n: np.full(shape, x) for n, x in found.items() if n not in space.fixed})

    values = space.values_at(points)
    with np.errstate(all="ignore"):
        log_prior = {name: p.log_density(NUMPY, values[name]) for name, p in priors.by_name.items()}
    # Powers of a lognormal density move its centre; powers of its log's density only widen it.
    to_scale = sum(log_prior.values()) + sum(
        prior.domain.log_jacobian(NUMPY, prior.domain.unconstrain(NUMPY, values[name]))
        for name, prior in priors.by_name.items()
        if isinstance(prior, NormalOnLink)
    )
    groups = {
        "posterior": with_parameters(values),
        "sample_stats": dataset({**statistics, SCALED_PRIOR: to_scale}),
        "prior": with_parameters({n: x[None] for n, x in prior_draws(priors, rng).items()}),
        "log_prior": dataset(log_prior),
    }
    draws = ModelDraws(space, {name: x.reshape(-1, 1) for name, x in values.items()}, data)
    if by_unit and len(draws) * data.n_units <= _MOST_CELLS:
        rows, dims = unit_rows(data), (*arviz_adapter.DRAWS, UNIT)
        for group, found in (
            ("log_likelihood", draws.log_likelihood(rows)),
            ("posterior_predictive", draws.lifetimes(rows, rng)),
        ):
            groups[group] = dataset({OBSERVED: found.reshape(*points.shape[:2], -1)}, dims)
        groups["observed_data"] = dataset({OBSERVED: data.time[rows]}, (UNIT,))
        columns = {c: getattr(data, c)[rows] * 1.0 for c in unit_columns(data)}
        groups["constant_data"] = dataset(
            # ArviZ's censored plot finds the status under the variable's own name.
            {OBSERVED: np.isfinite(columns["upper"]) * 1.0}
            | {f"{OBSERVED}_{c}": x for c, x in columns.items()},
            (UNIT,),
        )
    elif by_unit:
        warn(
            f"idata leaves out the groups with a value for each of the {data.n_units:,} units, "
            "which would take gigabytes; loo() and check() still work"
        )
    return Posterior(
        idata=arviz_adapter.container(groups),
        data=data,
        priors=priors.descriptions(),
        seed=seed,
        sampler=sampler,
        problems=problems,
        _space=space,
    )


def announced_posterior(result: Posterior) -> Posterior:
    """The posterior, after a warning if its diagnostics failed or it is mostly the prior."""
    if result.problems:
        warn(f"{result.family.label}: {'. '.join(result.problems)}", SamplingWarning)
    if reliance := result._reliance:
        warn(f"{result.family.label}: {reliance}")
    return result
