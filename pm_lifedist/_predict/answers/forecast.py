"""The number of failures to come among units that are still running."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import DataError, LifedistError
from pm_lifedist._base.options import check_level
from pm_lifedist._data.conversion import Data, as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.row_kinds import log_within
from pm_lifedist._numerics.namespace import Array, Floats, Indices
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.weighted_draws import WeightedDraws, evenly_spaced

_SIMULATIONS = 20_000
# Rows of like risk are pooled into this many groups, which keeps the mean and nearly the variance.
_MOST_GROUPS = 50
# Limits on draws times rows: in all for one horizon, and in memory at once.
_MOST_VALUES, _VALUES_AT_ONCE, _FEWEST_DRAWS = 20_000_000, 400_000, 100
# Steps through the horizon at which the failure modes' shares are taken. They start short, since
# a new unit's hazard can fall steeply.
_STEPS = np.linspace(0, 1, 33) ** 2


class _Fleet:
    """The units at risk: the rows of the data or of another fleet that are still running."""

    def __init__(
        self, own: LawDraws, other: Data | None, takes_covariates: bool, warranty: float
    ) -> None:
        self.is_own = other is None
        data = own.whole_sample() if other is None else _as_fleet(other)
        self.rows = running_rows(data)
        self.age, self.count = data.lower[self.rows], data.count[self.rows]
        self.covariates = data.covariates if takes_covariates else None
        self.cover = np.maximum(warranty - self.age, 0)

    def laws(self, draws: LawDraws, part: Indices, chosen: Indices) -> BoundLaw:
        if self.is_own:
            return draws.on_rows(self.rows[part], chosen)
        table = None if self.covariates is None else self.covariates.iloc[self.rows[part]]
        law = bound_law_of(draws.at(table))
        by_draw = {k: x[chosen] for k, x in law.values.items() if np.shape(x)[:-1] == (len(draws),)}
        return law.with_values(by_draw)


def running_rows(data: Lifetimes) -> Indices:
    rows = np.flatnonzero(np.isinf(data.upper) & (data.count > 0))
    if not len(rows):
        raise DataError(
            "no unit is still running, so there are no failures to come; give a result's forecast "
            "a fleet=, as the ages of the units in service or Lifetimes(ages, event=0, count=...)"
        )
    return rows


def _as_fleet(fleet: Data) -> Lifetimes:
    if isinstance(fleet, Lifetimes | pd.DataFrame | str):
        return as_lifetimes(fleet)
    return Lifetimes(np.atleast_1d(fleet), event=0)


def _risks(law: BoundLaw, age: Floats, span: Floats, by_mode: bool) -> Iterator[Array]:
    """Each unit's probability of failing within its span: in all, then by failure mode."""
    alive = law.logsf(age)
    # A unit that has outlived a draw's support fails at once.
    total = np.nan_to_num(np.exp(log_within(law, age, age + span) - alive), nan=1.0)
    yield np.where(span > 0, total, 0.0)
    if by_mode:
        times = age + span * _STEPS[:, None, None]
        steps = np.exp(log_within(law, times[:-1], times[1:]) - alive)
        middles = np.log((times[:-1] + times[1:]) / 2)
        for log_share in law.log_shares(middles):
            yield np.nansum(steps * np.exp(log_share), axis=0)


def _group_risks(
    draws: LawDraws, fleet: _Fleet, horizon: float, by_mode: bool
) -> tuple[Floats, Indices]:
    """The mean risk by outcome, draw and group of units; and the size of each group."""
    rows, cost = np.arange(len(fleet.rows)), len(_STEPS) if by_mode else 1
    chosen = evenly_spaced(len(draws), max(_FEWEST_DRAWS, _MOST_VALUES // (len(rows) * cost)))
    span = np.minimum(horizon, fleet.cover)
    typical = next(_risks(fleet.laws(draws, rows, chosen[:1]), fleet.age, span, False))
    order = np.argsort(np.ravel(typical), kind="stable")
    groups = np.array_split(order, min(len(order), _MOST_GROUPS))
    step, means = max(1, _VALUES_AT_ONCE // (len(chosen) * cost)), []
    for group in groups:
        failures: Array = 0.0
        for part in np.split(group, np.arange(step, len(group), step)):
            risks = _risks(fleet.laws(draws, part, chosen), fleet.age[part], span[part], by_mode)
            shape = (len(chosen), len(part))
            by_outcome = np.array([np.broadcast_to(risk, shape) for risk in risks])
            failures = failures + by_outcome @ fleet.count[part]
        means.append(failures / fleet.count[group].sum())
    sizes = np.array([fleet.count[group].sum() for group in groups])
    return np.clip(np.stack(means, axis=-1), 0, 1), sizes


def checked_horizons(horizons: ArrayLike) -> Floats:
    spans = np.ravel(np.asarray(horizons, dtype=float))
    if not len(spans) or not (np.isfinite(spans) & (spans >= 0)).all():
        raise LifedistError(f"a horizon is a further time in service, 0 or more, not {horizons!r}")
    return spans


def checked_warranty(warranty: float | None) -> float:
    if warranty is None:
        return np.inf
    if isinstance(warranty, bool) or not isinstance(warranty, Real) or not float(warranty) > 0:
        raise LifedistError(f"warranty is the age at which cover ends, above 0, not {warranty!r}")
    return float(warranty)


def forecast(
    laws: Sequence[WeightedDraws],
    horizons: ArrayLike,
    level: float,
    other_fleet: Data | None,
    warranty: float | None,
    takes_covariates: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    tail, spans = check_level(level), checked_horizons(horizons)
    fleet = _Fleet(laws[0].draws, other_fleet, takes_covariates, checked_warranty(warranty))
    first = np.zeros(1, dtype=int)
    known = {fleet.laws(law.draws, first, first).law.structure.modes for law in laws}
    modes = known.pop() if len(known) == 1 else ()
    table = []
    for horizon in spans:
        expected, counts = np.zeros(1 + len(modes)), []
        for law in laws:
            with np.errstate(all="ignore"):
                risks, sizes = _group_risks(law.draws, fleet, horizon, bool(modes))
                central = risks, sizes
                if law.estimate is not None:
                    central = _group_risks(law.estimate, fleet, horizon, bool(modes))
            expected += law.weight * np.matmul(*central).mean(axis=1)
            each = np.resize(rng.permutation(risks.shape[1]), round(law.weight * _SIMULATIONS))
            counts.append(rng.binomial(sizes, risks[:, each]).sum(axis=-1))
        bounds = np.quantile(np.hstack(counts), [tail, 1 - tail], axis=1, method="inverted_cdf")
        table.append(np.vstack([expected, bounds]).T.ravel())
    suffixes = ["", *(f"_{mode}" for mode in modes)]
    columns = [name + suffix for suffix in suffixes for name in ("expected", "lower", "upper")]
    result = pd.DataFrame(table, pd.Index(np.ravel(horizons), name="horizon"), columns)
    result = result.astype({name: int for i, name in enumerate(columns) if i % 3})
    units = int(fleet.count[fleet.cover > 0].sum())
    result.attrs = {"level": level, "units": units, "unit": laws[0].draws.data.unit}
    if np.isfinite(fleet.cover).any():
        result.attrs["warranty"] = checked_warranty(warranty)
    return result
