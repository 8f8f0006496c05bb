"""Observed less expected failures along age or a column, in the band of a right model."""

import numpy as np
import pandas as pd

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.checks.questions.columns import column_on, membership
from pm_lifedist._predict.checks.questions.no_covariates import is_category
from pm_lifedist._predict.checks.questions.question import LEVEL
from pm_lifedist._predict.checks.questions.rounding import readings
from pm_lifedist._predict.checks.scores.residuals import Residuals
from pm_lifedist._predict.checks.scores.score_test import mean_variance
from pm_lifedist._predict.checks.scores.tilting import Hazards, tilts
from pm_lifedist._predict.simulation.inferred_plan import Cohort

_POINTS, _DRAWS, _PATHS = 40, 300, 4000
# The band of a level that the model has fitted keeps this share of its variance, to stay in sight.
_FLOOR = 0.25
# In failures. With 20 units the normal law's band is left 8% of the time, and this mends that.
_ALLOWANCE = 0.25


def _banded(by_draw: Floats, variance: Floats, spread: Floats, index: pd.Index) -> pd.DataFrame:
    """The multiple of `spread` that a right model's excess passes anywhere 5% of the time."""
    sizes, axes = np.linalg.eigh(variance)
    normal = np.random.default_rng(0).standard_normal((_PATHS, len(sizes)))
    paths = normal * np.sqrt(sizes.clip(0)) @ axes.T
    reach = np.quantile((np.abs(paths) / spread.clip(1e-12)).max(axis=1), 1 - LEVEL)
    columns = {"excess": by_draw.mean(axis=0), "lower": -reach * spread, "upper": reach * spread}
    return pd.DataFrame(columns, index)


def _cumulative(by_draw: Floats, information: Floats, index: pd.Index) -> pd.DataFrame:
    by_draw = by_draw.cumsum(axis=1)
    variance = mean_variance(by_draw, information.cumsum(axis=0).cumsum(axis=1))
    # A band that narrowed with the variance would be left too often, by a few skewed failures.
    table = _banded(by_draw, variance, np.ones(len(index)), index)
    return table.assign(lower=table["lower"] - _ALLOWANCE, upper=table["upper"] + _ALLOWANCE)


def _ages(data: Lifetimes) -> Floats:
    failed, last = np.isfinite(data.upper), data.time.max()
    if failed.any() and not data.event.any():  # Only the ends of the intervals were seen.
        seen = np.unique([data.lower, data.time])
        return np.unique(np.quantile(seen[seen > 0], np.linspace(0, 1, _POINTS), method="nearest"))
    start = data.entry.min()
    first = np.min(data.time[failed], initial=last) - start
    # Steps at the failures would always catch them at their most surprising, so these ignore them.
    early = start + np.geomspace(max(first / 2, 1e-9 * last), last - start, _POINTS // 2)[:-1]
    return np.union1d(early, np.linspace(start, last, _POINTS // 2 + 1)[1:])


def _by_age(hazards: Hazards) -> pd.DataFrame:
    ages = _ages(hazards.data)

    def edges_on(rows: slice) -> Floats:
        inner = hazards.on_grid(ages[:-1], rows)
        return np.pad(inner, [(0, 0), (0, 0), (1, 1)], constant_values=(0, np.inf))

    by_draw, information = np.zeros((len(hazards.chosen), len(ages))), np.zeros((len(ages),) * 2)
    for block in tilts(hazards, edges_on):
        by_draw += block.excess.sum(axis=1)
        information += block.total_information()
    return _cumulative(by_draw, information, pd.Index(ages))


def _by_column(hazards: Hazards, values: pd.Series) -> pd.DataFrame:
    """In each level of a category, or cumulative over numbers in rising order."""
    residuals = Residuals.of(hazards)
    column = column_on(residuals, "", values)
    members, index = column.members, column.levels
    if not is_category(values) and len(index) > _POINTS:
        _, part = np.unique(column.shares * _POINTS // 1, return_inverse=True)
        members = membership(part, int(part.max()) + 1) @ members
        index = index[np.flatnonzero(np.diff(part, append=-1))]
    by_draw = residuals.by_row[0] @ members.T
    information = np.diag(members @ residuals.row_information[:, 0, 0])
    if not is_category(values):
        return _cumulative(by_draw, information, index)
    variance = mean_variance(by_draw, information)
    spread = np.sqrt(np.maximum(np.diag(variance), _FLOOR * np.diag(information).clip(1e-12)))
    table = _banded(by_draw, variance, spread, index)
    # A few failures are skewed. This is Cornish and Fisher's correction for a Poisson count.
    skew = ((table["upper"] / spread) ** 2 - 1).clip(lower=0) / 6
    share = 1 - 2 * np.diag(information) / max(np.trace(information), 1e-300)
    return table.assign(lower=table["lower"] + skew * share, upper=table["upper"] + skew * share)


def excess(cohort: Cohort, column: pd.Series | None = None) -> pd.DataFrame:
    """The excess of failures with its band, by a column or else cumulative over age.

    Rounded times are read in the way that is nearest to the fit.
    """
    each = (Hazards(cohort, data, _DRAWS) for data in readings(cohort))
    tables = (_by_age(x) if column is None else _by_column(x, column) for x in each)
    return min(tables, key=lambda table: table["excess"].abs().max())
