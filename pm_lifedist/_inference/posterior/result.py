"""Posterior draws, and what follows from them."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistWarning, SamplingWarning
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.posterior.sample import PosteriorSample
from pm_lifedist._inference.posterior.storage.files import SavedDraws, write_netcdf
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._predict.answers.predictor import Notice, SingleModel
from pm_lifedist._predict.checks.check import PredictiveCheck, predictive_checks
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.loo import Loo
from pm_lifedist._predict.weighted_draws import WeightedDraws


@dataclass(repr=False, eq=False, kw_only=True)
class Posterior(SingleModel, Printable):
    """Posterior draws, made by `sample`, `laplace` or `from_pymc`.

    Estimates are medians, and intervals are central.

    Attributes:
        idata: ArviZ's own container, for its functions.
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

    idata: arviz_adapter.InferenceData
    priors: dict[str, str]
    seed: int
    sampler: str
    problems: list[str]
    pareto_k: float | None
    _sample: PosteriorSample

    @property
    def _fitted(self) -> LawDraws:
        return sample_of(self).draws

    @cached_property
    def data(self) -> Lifetimes:
        """The lifetimes that were fitted."""
        return self._fitted.data

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held."""
        return self._fitted.fixed

    @property
    def divergences(self) -> int:
        """The number of divergent transitions."""
        statistics = arviz_adapter.groups_of(self.idata).get("sample_stats", xr.Dataset())
        return int(statistics["diverging"].sum()) if "diverging" in statistics else 0

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [WeightedDraws(self._fitted)]

    def _notices(self) -> list[Notice]:
        notices: list[Notice] = [(text, LifedistWarning) for text in sample_of(self).cautions]
        if self.problems:
            notices.append((f"{self._fitted.name}: {'. '.join(self.problems)}", SamplingWarning))
        return notices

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
        return sample_of(self).parameter_summary(level)

    def loo(self) -> Loo:
        """PSIS-LOO: how well the model predicts each unit unseen. Compare `elpd` between models.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.loo().n_unreliable
            0
        """
        return sample_of(self).loo

    @overload
    def check(self, by: None = None, *, seed: int | None = None) -> PredictiveCheck: ...

    @overload
    def check(
        self, by: str | ArrayLike, *, seed: int | None = None
    ) -> dict[Hashable, PredictiveCheck]: ...

    def check(
        self, by: str | ArrayLike | None = None, *, seed: int | None = None
    ) -> PredictiveCheck | dict[Hashable, PredictiveCheck]:
        """The posterior predictive check or, with `by`, a dictionary of checks by group.

        Args:
            by: The name of a covariate or a model's `pm.Data`, or a label for each row of the data.
            seed: For the replicates; by default the posterior's own.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.check().passed
            True
        """
        sample, seed = sample_of(self), self.seed if seed is None else seed
        labels = sample.labels(by)
        return predictive_checks(sample.draws, "posterior", labels, seed, sample.efficiency)

    def prior_check(self, *, seed: int | None = None) -> PredictiveCheck:
        """The data beside replicates from the priors. A failure means that the two conflict.

        Args:
            seed: For the replicates; by default the posterior's own.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.prior_check().passed
            True
        """
        seed = self.seed if seed is None else seed
        return predictive_checks(sample_of(self).prior_draws, "prior", None, seed)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` and ArviZ both read.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> post = pml.sample(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> post.save("posterior.nc")
        """
        write_netcdf(path, "posterior", {}, [saved_draws(self)])

    def _blocks(self) -> list[Block]:
        heading = f"Posterior of {self._fitted.subject}"
        return [heading, self.summary(), "Intervals hold the central 95%.", *notes_on(self)]


def posterior_from(sample: PosteriorSample) -> Posterior:
    report = vars(sample.report)
    return Posterior(idata=sample.idata, priors=sample.priors, **report, _sample=sample)


def sample_of(posterior: Posterior) -> PosteriorSample:
    """The posterior's inside, after any change that the user has made to `idata`."""
    posterior._sample = posterior._sample.with_idata(posterior.idata)
    return posterior._sample


def saved_draws(posterior: Posterior) -> SavedDraws:
    record, idata = sample_of(posterior).saved()
    fields = ("priors", "seed", "sampler", "problems", "pareto_k")
    return record | {name: getattr(posterior, name) for name in fields}, idata


def notes_on(posterior: Posterior, with_problems: bool = True) -> list[str]:
    """How the draws were made, and what a reader must know to read them."""
    problems = posterior.problems if with_problems else []
    return [
        posterior.sampler,
        *(f"Do not trust these draws: {problem}." for problem in problems),
        *sample_of(posterior).notes(),
    ]
