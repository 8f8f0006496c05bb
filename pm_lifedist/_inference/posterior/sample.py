"""What a Posterior holds: its draws, how they were made, and their summaries."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.records import Record
from pm_lifedist._inference.posterior.storage.files import SavedDraws
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.loo import Loo, leave_one_out
from pm_lifedist._predict.quantities import of_estimated, percentiles


@dataclass(frozen=True)
class SamplerReport:
    """How draws were made, and why they should not be trusted.

    Only independent draws from an approximation have a `pareto_k`, the diagnostic of its tails.
    Markov chains have an R-hat and an ESS instead.
    """

    seed: int
    sampler: str
    problems: list[str]
    pareto_k: float | None = None

    @classmethod
    def from_record(cls, record: Record) -> SamplerReport:
        return cls(record["seed"], record["sampler"], record["problems"], record["pareto_k"])


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorSample(ABC):
    """Draws from the posterior of a family or of a user's model.

    `cautions` are what to warn of, besides the sampler's problems.
    """

    idata: arviz_adapter.InferenceData
    draws: LawDraws
    priors: dict[str, str]
    report: SamplerReport
    cautions: list[str] = field(default_factory=list)

    @property
    @abstractmethod
    def prior_draws(self) -> LawDraws: ...

    @abstractmethod
    def notes(self) -> list[str]:
        """What a reader must know of the model to read the draws."""

    @abstractmethod
    def saved(self) -> SavedDraws: ...

    def with_idata(self, idata: arviz_adapter.InferenceData) -> Self:
        return self if idata is self.idata else replace(self, idata=idata)

    def labels(self, by: str | ArrayLike | None) -> str | ArrayLike | None:
        """The grouping of a predictive check, as a covariate's name or a label for each row."""
        return by

    def by_chain(self, values: Floats) -> Floats:
        """One array of chains and draws for each column."""
        return values.T.reshape(values.shape[1], self.idata["posterior"].sizes["chain"], -1)

    def summary(self, values: Floats, names: Sequence[str], level: float) -> pd.DataFrame:
        """A row for each column of `values`, which has a row for each draw."""
        table = pd.DataFrame(percentiles(values, level), names, ["median", "lower", "upper"])
        table.insert(0, "mean", values.mean(axis=0))
        if self.report.pareto_k is not None:
            return table
        diagnostics = map(arviz_adapter.convergence_diagnostics, self.by_chain(values))
        return table.join(pd.DataFrame(diagnostics, names))

    def parameter_summary(self, level: float = 0.95) -> pd.DataFrame:
        return self.summary(of_estimated(self.draws)(self.draws), list(self.draws.estimated), level)

    @cached_property
    def efficiency(self) -> float:
        """Effective draws per draw, which sets the length of the tail that PSIS smooths."""
        if self.report.pareto_k is not None:
            return 1.0
        effective = self.parameter_summary()["ess_bulk"].mean()
        return float(np.nan_to_num(effective / len(self.draws), nan=1))

    @cached_property
    def loo(self) -> Loo:
        return leave_one_out(self.draws, self.efficiency)
