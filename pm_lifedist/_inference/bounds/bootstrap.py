"""Refits to new samples: the bootstrap, and the draws that stand for a fit's uncertainty."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.options import check_count
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import write_json
from pm_lifedist._data.clusters import clusters_of
from pm_lifedist._data.lifetimes import Lifetimes, with_counts
from pm_lifedist._inference.bounds.by_method import why_prefer_posterior
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.methods import ANY, METHODS, needs
from pm_lifedist._inference.point.user_estimate import AnyEstimate
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED
from pm_lifedist._predict.answers.predictor import SingleModel
from pm_lifedist._predict.draws import LawDraws
from pm_lifedist._predict.simulation.inferred_plan import Cohort, plan_of
from pm_lifedist._predict.weighted_draws import WeightedDraws

_DRAWS, _FEWEST_DRAWS = 1000, 200
_MOST_ROWS, _ROWS_AT_ONCE = 2_000_000, 200_000
# With this many failures per parameter, the normal approximation replaces the bootstrap.
_MANY_FAILURES = 200
FitType = TypeVar("FitType", bound=SingleModel)


@dataclass(repr=False, eq=False)
class Bootstrap(SingleModel, Printable, Generic[FitType]):
    """Refits to new samples, made by `Fit.bootstrap`. Its intervals are percentile intervals.

    Complete and right-censored samples are drawn from the fitted law and censored like the data,
    progressively or at a failure if they were. With intervals, truncation, causes or covariates,
    units are drawn from the data instead.

    Attributes:
        fit: The original fit, which supplies each estimate.
        statuses: The status of each refit. Only those that failed are left out of intervals.

    Examples:
        >>> fit = pml.fit([10, 20, 60], "Exponential")
        >>> list(fit.bootstrap(200, seed=1).b_life(10))
        ['estimate', 'lower', 'upper']
    """

    fit: FitType
    _estimate: Estimate
    statuses: list[str]
    _points: Floats

    @property
    def _fitted(self) -> LawDraws:
        return self._estimate.draws

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each refit, with its status."""
        names, draws = list(self._fitted.estimated), self._estimate.draws_at(self._points)
        return pd.DataFrame(draws.parameters(names), columns=names).assign(status=self.statuses)

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [self._estimate.with_draws_at(self._points)]

    def save(self, path: PathLike) -> None:
        """Write the refits and the original fit as JSON, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> fit.bootstrap(200, seed=1).save("refits.json")
        """
        record = {"fit": self._estimate.record(), "statuses": self.statuses, "points": self._points}
        write_json(path, "bootstrap", record)

    def _blocks(self) -> list[Block]:
        heading = (
            f"Bootstrap of {self.family.label} by {self._estimate.method}: {tally(self.statuses)}"
        )
        return [heading, self.interval(), "The intervals are 95% percentile intervals."]


def tally(found: Sequence[str]) -> str:
    return ", ".join(f"{n} {status}" for status, n in pd.Series(found).value_counts().items())


def refits(
    fit: Estimate, replicates: int, seed: int | None
) -> Iterator[tuple[list[Lifetimes], Floats, np.ndarray]]:
    """New samples with their estimates and statuses, a batch at a time."""
    fit.require_refitting()
    rng, space, data = np.random.default_rng(seed), fit.space, fit.data
    plan = None if needs(data, space)[0] == ANY else plan_of(Cohort.of(fit.draws))
    batch = max(1, _ROWS_AT_ONCE // len(data if plan is None else plan.row))
    hint = np.clip(fit.point, -space.reach, space.reach)
    for done in range(0, replicates, batch):
        count = min(batch, replicates - done)
        if plan is None:
            samples = [with_counts(data, n) for n in clusters_of(data).resampled(count, rng)]
        else:
            samples = plan.simulate(fit.draws, np.zeros(count, dtype=int), rng).samples
        yield samples, *estimate_each(space, fit.method, samples, hint, fit.penalty)[:2]


def resample(fit: Estimate, replicates: int, seed: int | None) -> tuple[list[str], Floats]:
    """The status and the coordinates of each refit."""
    check_count("replicates", replicates, 2)
    if not fit.space.size:
        raise ModelError("every parameter is fixed, so there is nothing to bootstrap")
    points, found = zip(*(batch[1:] for batch in refits(fit, replicates, seed)), strict=True)
    statuses = np.concatenate(found).tolist()
    if set(statuses) == {FAILED}:
        raise ModelError("every refit failed, so there is no bootstrap interval")
    if fit.status != CONVERGED or statuses.count(CONVERGED) < 0.975 * replicates:
        warn(
            f"the fit's status is {fit.status} and the refits' are {tally(statuses)}; an "
            "interval that reaches a limit says only that the data leave that side open",
            FitWarning,
        )
    return statuses, np.vstack(points)


def _reweighted(fit: Estimate, rng: np.random.Generator) -> Floats:
    """Refits with an exponential weight on each unit (Xu, Gotwalt, Hong, King and Meeker, 2020).

    Unlike resampling, that never loses the few failures, and a row's weight is one gamma variate.
    """
    data, space = fit.data, fit.space
    hint, points = np.clip(fit.point, -space.reach, space.reach), []
    count = int(np.clip(_MOST_ROWS // len(data), _FEWEST_DRAWS, _DRAWS))
    batches = min(count, 1 + count * len(data) // _ROWS_AT_ONCE)
    for batch in np.array_split(np.arange(count), batches):
        samples = [with_counts(data, w) for w in clusters_of(data).reweighted(len(batch), rng)]
        points.append(estimate_each(space, fit.method, samples, hint, fit.penalty)[0])
    return np.vstack(points)


def _points(fit: Estimate, rng: np.random.Generator) -> Floats:
    if not fit.space.size:
        return fit.point[None]
    if not fit.data.n_failures:
        raise ModelError("with no failures a fit cannot say how long lives are; use the posterior")
    if fit.status != CONVERGED:
        warn(f"the fit's status is {fit.status}, so the interval is only a guide", FitWarning)
    if fit.covariance is not None and fit.data.n_failures >= _MANY_FAILURES * fit.space.size:
        return fit.near.normal_points(rng)
    fit.require_refitting()
    if METHODS[fit.method].takes == ANY:
        return _reweighted(fit, rng)
    return np.vstack([points for _, points, _ in refits(fit, _DRAWS, int(rng.integers(2**31)))])


def sampling_distribution(fit: AnyEstimate, rng: np.random.Generator) -> WeightedDraws:
    """The estimate, with draws for a forecast or for any function of its law."""
    estimate = fit.as_draw()
    if isinstance(fit, Estimate):
        return fit.with_draws_at(_points(fit, rng))
    if fit.status != CONVERGED or fit.near is None or fit.near.axes is None:
        raise ModelError(f"the fit's status is {fit.status}, so use the posterior for this")
    draws = fit.near.draws_at(fit.near.normal_points(rng))
    if doubt := why_prefer_posterior(fit):
        warn(doubt, FitWarning)
    return WeightedDraws(draws, estimate)
