"""The MLE, the MAP and the posterior in one table."""

from dataclasses import InitVar, asdict, dataclass
from functools import cached_property

import pandas as pd

from pm_lifedist._base.files import PathLike
from pm_lifedist._base.names import listed, sentence
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import Record
from pm_lifedist._inference.comparison.bound_model import ModelStructure
from pm_lifedist._inference.comparison.findings import Findings
from pm_lifedist._inference.comparison.rows import ComparedRows, compared_rows
from pm_lifedist._inference.comparison.table import comparison_table
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.user_estimate import UserEstimate
from pm_lifedist._inference.posterior.family_sample import stored_log_prior
from pm_lifedist._inference.posterior.result import Posterior, notes_on, sample_of, saved_draws
from pm_lifedist._inference.posterior.storage.files import write_netcdf
from pm_lifedist._inference.results.fit import (
    Fit,
    default_bounds,
    doubt_about_wald,
    point_estimate_of,
    scores,
)
from pm_lifedist._numerics.optimize.status import BOUNDARY
from pm_lifedist._predict.checks.check import PredictiveCheck
from pm_lifedist._predict.loo import Loo
from pm_lifedist._predict.user_draws import UserDraws


@dataclass(repr=False, eq=False)
class Comparison(Printable):
    """Estimates of one family, or of a PyMC model, side by side, made by `compare`.

    Attributes:
        mle: The maximum likelihood fit.
        map: The fit at the posterior mode.
        posterior: The posterior draws.
        others: Fits by any other methods that were asked for.
        times: The times at which reliability is compared.
        at: For a regression, the rows of covariates at which lives are compared.
        level: The level of the intervals.
        table: A row for each parameter and for B10, median life and each reliability.
            `mle_lower` and `mle_upper` are Wald bounds; printing shows better ones if it can, and
            names them. `map_shift` is the MAP's distance from the MLE in standard errors, on the
            scale of the Wald interval. `prior_sensitivity` above 0.05 means that the prior matters.

    Examples:
        >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
        >>> both.mle.status, list(both.table.index)
        ('converged', ['shape', 'scale', 'B10', 'median life'])
    """

    mle: Fit
    map: Fit
    posterior: Posterior
    others: dict[str, Fit]
    times: list[float]
    at: pd.DataFrame | None
    level: float
    _table: InitVar[pd.DataFrame | None] = None
    _structure: ModelStructure | None = None

    def __post_init__(self, _table: pd.DataFrame | None) -> None:
        posterior, self._draws = self.posterior, sample_of(self.posterior).draws
        if _table is None:  # A family's results hold all that its table needs.
            fits, rows = {**self.others, "map": self.map}, table_rows(self)
            log_prior = stored_log_prior(posterior.idata)
            _table = comparison_table(self.mle, fits, posterior, rows, self.level, log_prior)
        self.table = _table

    @property
    def divergences(self) -> int:
        """The number of divergent transitions."""
        return self.posterior.divergences

    def loo(self) -> Loo:
        """The posterior's PSIS-LOO.

        Examples:
            >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> both.loo().n_unreliable
            0
        """
        return self.posterior.loo()

    @cached_property
    def _check(self) -> PredictiveCheck:
        return self.posterior.check()

    def check(self) -> PredictiveCheck:
        """The posterior predictive check.

        Examples:
            >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> both.check().passed
            True
        """
        return self._check

    @property
    def findings(self) -> list[str]:
        """What the numbers say, in a few plain sentences."""
        verdict = [self.check().verdict] if self._draws.can_be_checked else []
        return [*findings_of(self).sentences(), *verdict]

    def save(self, path: PathLike) -> None:
        """Write the fits and the posterior as one netCDF file, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> both.save("both.nc")
        """
        at = None if self.at is None else self.at.to_dict("list")
        fits = {"mle": self.mle, "map": self.map, **self.others}
        records = {key: point_estimate_of(fit).record() for key, fit in fits.items()}
        record: Record = {"fits": records}
        if self._structure is not None:  # A user's model: the table cannot be rebuilt on loading.
            record = {"modes": list(records.values()), "structure": asdict(self._structure)}
            record["table"] = self.table.to_dict("split")
        record |= {"times": self.times, "at": at, "level": self.level}
        write_netcdf(path, "comparison", record, [saved_draws(self.posterior)])

    @cached_property
    def _shown(self) -> tuple[pd.DataFrame, str]:
        if self._structure is not None:
            return self.table, "Wald"
        bounds = default_bounds(self.mle, table_rows(self).quantity, self.level)
        table = self.table.assign(mle_lower=bounds.table[:, 1], mle_upper=bounds.table[:, 2])
        return table.drop(columns="mle_se"), bounds.name

    def _blocks(self) -> list[Block]:
        table, bounds = shown_table(self)
        return [
            f"MLE, MAP and posterior of {self._draws.subject}",
            table.round({"ess_bulk": 0, "ess_tail": 0, "map_shift": 2, "prior_sensitivity": 2}),
            f"Intervals are {self.level:.0%}: {bounds} for the MLE, central for the posterior.",
            *notes_on_fits(self),
            *notes_on(self.posterior, with_problems=False),
            *self.findings,
        ]


def notes_on_fits(comparison: Comparison) -> list[str]:
    """The status and scores of the MLE, any doubt about its bounds, and the posterior's LOO."""
    mle, structure = comparison.mle, comparison._structure
    has_wald = shown_table(comparison)[1] == "Wald" and comparison.table["mle_se"].notna().any()
    doubt = doubt_about_wald(mle) if has_wald else ""
    limit = f" ({mle.message})" if mle.status == BOUNDARY else ""
    potentials = listed(structure.potentials) if structure else ""
    return [
        doubt and sentence(doubt),
        f"MLE: {mle.status}{limit}, {scores(mle)}",
        potentials and f"Counted in the likelihood, not the prior: the potential {potentials}.",
        "" if comparison._draws.objection else repr(comparison.loo()),
    ]


def comparison_from(record: Record, posterior: Posterior) -> Comparison:
    draws, at = sample_of(posterior).draws, record["at"]
    if at is not None:  # JSON has made a list of each row of a matrix.
        at = pd.DataFrame(at).map(lambda cell: tuple(cell) if isinstance(cell, list) else cell)
    table = structure = None
    if isinstance(draws, UserDraws):
        estimates = (UserEstimate.from_record(x, draws, posterior.priors) for x in record["modes"])
        fits = {estimate.method: Fit(estimate) for estimate in estimates}
        table = pd.DataFrame(**record["table"]).rename_axis("quantity")
        structure = ModelStructure(**record["structure"])
    else:
        fits = {key: Fit(Estimate.from_record(saved)) for key, saved in record["fits"].items()}
    mle, mode, times = fits.pop("mle"), fits.pop("map"), record["times"]
    return Comparison(mle, mode, posterior, fits, times, at, record["level"], table, structure)


def table_rows(comparison: Comparison) -> ComparedRows:
    return compared_rows(sample_of(comparison.posterior).draws, comparison.times, comparison.at)


def shown_table(comparison: Comparison) -> tuple[pd.DataFrame, str]:
    """The table with the MLE's best quick bounds in place of Wald's, and their name."""
    return comparison._shown


def findings_of(comparison: Comparison) -> Findings:
    structure = comparison._structure or ModelStructure([], [])
    return Findings(
        comparison.table, comparison.mle, comparison.map, comparison.posterior, structure
    )
