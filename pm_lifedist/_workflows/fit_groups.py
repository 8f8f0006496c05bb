"""One fit for each part number, lot or site."""

from collections.abc import Sequence
from concurrent import futures
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.options import check_level
from pm_lifedist._base.progress import progress_bar
from pm_lifedist._base.records import Record
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes, padded_groups, row_labels, take
from pm_lifedist._families import registry
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._inference.bounds.signed_root import SignedRoots, lacks_profile, profiles_of
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.search.degeneracy import redundant
from pm_lifedist._model.model import Fixed, Model
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.space import checked_fixed
from pm_lifedist._numerics.namespace import Indices
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED, REGULAR
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import of_law
from pm_lifedist._workflows.workers import results

_ROWS_IN_A_TASK = 20_000
# A law with more free parameters can have several maxima, and needs the whole search of `fit`.
_MOST_BATCHED = 2
_B10 = of_law(FrozenLaw.b_life, np.array([10.0]), None)
_LIVES = ("b10", "b10_lower", "b10_upper")


@dataclass(frozen=True)
class _GroupBatch:
    """Groups of like size: their positions in the result, their data, and each one's rows."""

    positions: Indices
    data: Lifetimes
    rows: list[Indices]


@dataclass(frozen=True)
class _Fitter:
    model: Model
    tail: float

    def __call__(self, batch: _GroupBatch) -> list[Record]:
        found = self._together(batch)
        return [
            found.get(i) or self._alone(take(batch.data, rows)) for i, rows in enumerate(batch.rows)
        ]

    def _together(self, batch: _GroupBatch) -> dict[int, Record]:
        """The records of the groups with a regular interior maximum, fitted in one batch."""
        try:
            space = self.model.space(batch.data)
        except LifedistError:  # Fitting each alone will show which group is at fault.
            return {}
        if not 0 < space.size <= _MOST_BATCHED or space.law.structure.pieces or redundant(space)[0]:
            return {}
        samples = padded_groups(batch.data, batch.rows)
        points, statuses, _ = estimate_each(space, "mle", samples)
        plain = statuses == CONVERGED
        if not plain.any():
            return {}
        points, samples = points[plain], [samples[i] for i in np.flatnonzero(plain)]
        profiles = SignedRoots(likelihood(space, samples), points, _B10, samples[0])
        draws, names = ModelDraws.at_points(space, points, samples[0]), space.family.parameter_names
        bounds = profiles.quantiles(np.array([self.tail, 1 - self.tail]))[:, 0]
        table = np.column_stack([draws.parameters(names), -profiles.least, _B10(draws), bounds])
        columns, verdict = (*names, "loglik", *_LIVES), {"status": CONVERGED, "message": REGULAR}
        return {
            position: verdict | dict(zip(columns, row, strict=True))
            for position, row in zip(np.flatnonzero(plain).tolist(), table.tolist(), strict=True)
        }

    def _alone(self, data: Lifetimes) -> Record:
        try:
            fit = estimate(self.model.space(data), data, METHODS["mle"])
        except LifedistError as error:
            return {"status": FAILED, "message": getattr(error, "problem", str(error))}
        row: Record = {"status": fit.status, "message": fit.message}
        # Where the likelihood has no maximum, the place at which the search gave up is no estimate.
        if fit.has_maximum:
            row |= fit.params | {"loglik": fit.loglik, "b10": fit.value_of(_B10).item()}
        if fit.status != FAILED and fit.space.size and not lacks_profile(fit):
            bounds = profiles_of(fit, _B10).quantiles(np.array([self.tail, 1 - self.tail]))
            row |= dict(zip(_LIVES[1:], bounds.ravel().tolist(), strict=True))
        return row


def _batches(data: Lifetimes, groups: Sequence[Indices]) -> list[_GroupBatch]:
    """The groups in batches that depend on the data alone, and not on the executor."""
    sizes = np.array([len(rows) for rows in groups])
    order = np.argsort(sizes, kind="stable")
    # Short groups are padded to the longest of their batch, which is at most twice as long.
    keys = np.column_stack([np.log2(sizes[order]) // 1, sizes[order].cumsum() // _ROWS_IN_A_TASK])
    batches = []
    for positions in np.split(order, 1 + np.flatnonzero(np.diff(keys, axis=0).any(axis=1))):
        own = take(data, np.concatenate([groups[i] for i in positions]))
        own.covariates = None
        rows = np.split(np.arange(len(own)), sizes[positions].cumsum()[:-1])
        batches.append(_GroupBatch(positions, own, rows))
    return batches


def fit_groups(
    data: Lifetimes | pd.DataFrame,
    family: Family | str,
    group: str | ArrayLike,
    executor: futures.Executor | None = None,
    *,
    fixed: Fixed = None,
    level: float = 0.95,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Fit a family to each group of units by maximum likelihood.

    Args:
        data: The lifetimes of all the groups.
        family: A family or its label.
        group: The name of the covariate that tells the groups apart, or a label for each row.
        executor: Any `concurrent.futures` executor, such as a Dask client's. By default long
            work moves to all cores.
        fixed: Values at which to hold parameters, in every group.
        level: The level of the profile-likelihood interval for B10.
        progress: Whether to show progress; by default only in a terminal or notebook.

    Returns:
        A row for each group, in sorted order: its status, units, failures, parameters,
        log-likelihood, B10 with its bounds, and a message. A group that has no estimate has NaN
        there, and its message says why.

    Examples:
        >>> motors = pml.datasets.load("motor_insulation")
        >>> list(pml.fit_groups(motors, "Weibull", "temp")["status"])
        ['boundary', 'converged', 'converged', 'converged']
    """
    lifetimes, chosen = as_lifetimes(data), registry.family(family)
    fitter = _Fitter(Model(chosen, checked_fixed(chosen, fixed)), check_level(level))
    name, labels = row_labels(lifetimes, group, "group")
    counted = np.flatnonzero(lifetimes.count)
    codes, distinct = pd.factorize(labels[counted], sort=True, use_na_sentinel=False)
    order = np.argsort(codes, kind="stable")
    groups = np.split(counted[order], np.bincount(codes).cumsum()[:-1])
    found: dict[int, Record] = {}
    with progress_bar(progress) as bar:
        counter = bar.add_task(f"{chosen.label}: fitting groups", total=len(groups))
        for batch, rows in results(fitter, _batches(lifetimes, groups), executor):
            found.update(zip(batch.positions.tolist(), rows, strict=True))
            bar.advance(counter, len(rows))
    numbers = [*chosen.parameter_names, "loglik", *_LIVES]
    in_order = [found[i] for i in range(len(groups))]
    table = pd.DataFrame(in_order, pd.Index(distinct, name=name), ["status", *numbers, "message"])
    count, failed = lifetimes.count[counted], np.isfinite(lifetimes.upper[counted])
    table.insert(1, "units", np.bincount(codes, count).astype(int))
    table.insert(2, "failures", np.bincount(codes, count * failed).astype(int))
    return table.astype(dict.fromkeys(numbers, float))
