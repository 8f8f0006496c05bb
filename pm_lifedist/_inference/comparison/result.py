"""The MLE, the MAP and the posterior in one table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import describe
from pm_lifedist._inference.bounds.default_bounds import ShownBounds, shown_bounds
from pm_lifedist._inference.comparison.findings import Findings
from pm_lifedist._inference.comparison.rows import ComparedRows, Subject, compared_rows
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.posterior.result import (
    SCALED_PRIOR,
    Posterior,
    by_chain,
    draws_of,
    notes_on,
    saved_draws,
    summary_table,
)
from pm_lifedist._inference.posterior.storage.files import write_netcdf
from pm_lifedist._inference.results.fit import Fit, estimate_of, scores
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED
from pm_lifedist._predict.answers.predictor import space_of
from pm_lifedist._predict.checks.check import PredictiveCheck, verdict_of
from pm_lifedist._predict.loo import Loo
from pm_lifedist._predict.quantities import AMOUNT, Quantity


@dataclass(repr=False, eq=False)
class Comparison(Printable):
    """Estimates of one family, or of a PyMC model, side by side, made by `compare`.

    Attributes:
        mle: The maximum likelihood fit. That of a PyMC model has `status`, `message`, `loglik`,
            `params`, `se`, and `unidentified`, the names of what the data leave open.
        map: The posterior mode, likewise.
        posterior: The posterior draws.
        others: Fits by any other methods that were asked for.
        times: The times at which reliability is compared.
        at: For a regression, the rows of covariates at which lives are compared.
        level: The level of the intervals.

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

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each parameter and for B10, median life and each reliability.

        `mle_lower` and `mle_upper` are Wald bounds, though printing shows the profile likelihood's.
        `map_shift` is the MAP's distance from the MLE in standard errors, on the scale of the
        Wald interval. `prior_sensitivity` above 0.05 means that the prior matters.
        """
        rows = rows_of(self)
        names, quantity = list(rows.subjects), rows.quantity
        table = pd.DataFrame(index=pd.Index(names, name="quantity"))
        wald = _wald(self.mle, quantity, self.level)
        table[["mle", "mle_lower", "mle_upper"]] = quantity.shown_with_bounds(wald)
        for key, fit in {**self.others, "map": self.map}.items():
            table[key] = quantity.shown(_values(fit, quantity))
        table["map_shift"] = _shifts(self.mle, self.map, quantity)
        log_prior = self.posterior.idata["sample_stats"][SCALED_PRIOR].to_numpy()
        return table.join(posterior_columns(self.posterior, rows, self.level, log_prior))

    def _rows(self) -> ComparedRows:
        return compared_rows(space_of(self.posterior), self.times, self.at)

    def _reading(self) -> Findings:
        return self._plain_reading(self.loo().n_unreliable)

    def _plain_reading(self, unreliable_units: int) -> Findings:
        troubles = (None if f.status == CONVERGED else f.message for f in (self.mle, self.map))
        parameters, problems = self._rows().named(Subject.PARAMETER), self.posterior.problems
        return Findings(
            self.table, parameters, problems, next(troubles), next(troubles), unreliable_units
        )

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
        return [*reading_of(self).sentences(), verdict_of(self.check())]

    def save(self, path: PathLike) -> None:
        """Write the fits and the posterior as one netCDF file, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> both = pml.compare(pml.datasets.load("generator_fans"), "Weibull", seed=1)
            >>> both.save("both.nc")
        """
        record = self._record() | {
            "times": self.times,
            "at": None if self.at is None else self.at.to_dict("list"),
            "level": self.level,
        }
        write_netcdf(path, "comparison", record, [saved_draws(self.posterior)])

    @cached_property
    def _mle_bounds(self) -> ShownBounds:
        return shown_bounds(estimate_of(self.mle), rows_of(self).quantity, self.level)

    def _record(self) -> Record:
        fits = {"mle": self.mle, "map": self.map, **self.others}
        return {"fits": {key: estimate_of(fit).record() for key, fit in fits.items()}}

    def _table_blocks(self) -> list[Block]:
        table, bounds = shown_table(self)
        return [
            table.round({"ess_bulk": 0, "ess_tail": 0, "map_shift": 2, "prior_sensitivity": 2}),
            f"Intervals are {self.level:.0%}: {bounds} for the MLE, central for the posterior.",
        ]

    def _blocks(self) -> list[Block]:
        posterior = self.posterior
        return [
            f"{posterior.family.label} on {describe(posterior.data)}",
            *self._table_blocks(),
            f"MLE: {self.mle.status}, {scores(self.mle)}",
            repr(self.loo()),
            *notes_on(posterior, with_problems=False),
            *self.findings,
        ]


def comparison_from(record: Record, posterior: Posterior) -> Comparison:
    fits = {key: Fit(Estimate.from_record(saved)) for key, saved in record["fits"].items()}
    at = None if record["at"] is None else pd.DataFrame(record["at"])
    mle, mode = fits.pop("mle"), fits.pop("map")
    return Comparison(mle, mode, posterior, fits, record["times"], at, record["level"])


def rows_of(comparison: Comparison) -> ComparedRows:
    return comparison._rows()


def shown_table(comparison: Comparison) -> tuple[pd.DataFrame, str]:
    """The table with the MLE's best quick bounds in place of Wald's, and their name."""
    bounds = comparison._mle_bounds
    table = comparison.table.assign(mle_lower=bounds.table[:, 1], mle_upper=bounds.table[:, 2])
    return table, bounds.name


def reading_of(comparison: Comparison) -> Findings:
    return comparison._reading()


def posterior_columns(
    posterior: Posterior, rows: ComparedRows, level: float, log_prior: Floats
) -> pd.DataFrame:
    """Each row's summary, and how far it moves with the power of `log_prior`, given by draw."""
    quantity = rows.quantity
    draws = quantity.shown(quantity(draws_of(posterior)).T).T
    table = summary_table(posterior, draws, list(rows.subjects), level)
    with np.errstate(all="ignore"):
        table["prior_sensitivity"] = [
            arviz_adapter.prior_sensitivity(
                np.log(x) if m == AMOUNT else x, log_prior.reshape(x.shape)
            )
            for m, x in zip(quantity.measures, by_chain(posterior, draws), strict=True)
        ]
    return table


def _wald(fit: Fit, quantity: Quantity, level: float) -> Floats:
    if fit.status == FAILED:
        return np.full((len(quantity.measures), 3), np.nan)
    return estimate_of(fit).wald(quantity, level)


def _values(fit: Fit, quantity: Quantity) -> Floats:
    if fit.status == FAILED:
        return np.full(len(quantity.measures), np.nan)
    return estimate_of(fit).value_of(quantity)


def _shifts(mle: Fit, mode: Fit, quantity: Quantity) -> Floats:
    """The MAP less the MLE, in the MLE's standard errors, on the scale of its intervals."""
    nearby = estimate_of(mle).linearised(quantity)
    if nearby is None:
        return np.full(len(quantity.measures), np.nan)
    pairs = zip(quantity.measures, _values(mode, quantity), nearby.centre[0], strict=True)
    with np.errstate(all="ignore"):
        return [m.free(moved) - m.free(centre) for m, moved, centre in pairs] / nearby.free_errors[
            0
        ]
