"""What a study will do, cut into tasks whose results depend on nothing but the plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.distances import KaplanMeierSteps
from pm_lifedist._inference.point.wald import linearised
from pm_lifedist._inference.search.degeneracy import redundant
from pm_lifedist._laws.likelihood.causes import are_numbered, with_drawn_causes
from pm_lifedist._model.priors.resolve import PriorChoices, resolve_priors
from pm_lifedist._model.space import Space, make_space
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import CONVERGED, RIDGE
from pm_lifedist._predict.quantities import of_parameters
from pm_lifedist._predict.simulation.progressive import progressive_samples

# (setting, sample size, first replicate)
Task = tuple[int, int, int]
Columns = dict[str, list[Any]]
LAW_METRICS = ("dabs", "dmax", "asae", "imse", "imape")


@dataclass(frozen=True)
class StudyPlan:
    family: Family
    settings: list[dict[str, float]]
    fixed: list[dict[str, float]]
    sizes: list[int]
    methods: list[str]
    replicates: int
    seed: int
    priors: PriorChoices
    censoring: float | FrozenLaw | None
    times: list[float] | None
    level: float
    removed: list[int] | None

    def _batch(self, size: int) -> int:
        return max(1, min(500 if set(self.methods) <= {"mle", "map"} else 125, 50_000 // size))

    def tasks(self) -> list[Task]:
        return [
            (setting, size, first)
            for setting in range(len(self.settings))
            for size in self.sizes
            for first in range(0, self.replicates, self._batch(size))
        ]

    def samples(self, setting: int, size: int, replicates: range) -> list[Lifetimes]:
        """Each replicate has a stream of its own, so adding methods or replicates changes none."""
        samples = self._times(setting, size, replicates)
        if not self.has_causes:
            return samples
        truth = bound_law_of(self.family.freeze(**self.settings[setting]))
        streams = (np.random.default_rng([self.seed, setting, size, r, 1]) for r in replicates)
        return [with_drawn_causes(truth, *pair) for pair in zip(samples, streams, strict=True)]

    @property
    def has_causes(self) -> bool:
        """Modes with names are seen, and those with only numbers are not."""
        return not are_numbered(self.family.modes)

    def _times(self, setting: int, size: int, replicates: range) -> list[Lifetimes]:
        truth = self.family.freeze(**self.settings[setting])
        streams = (np.random.default_rng([self.seed, setting, size, r]) for r in replicates)
        uniform = np.array([rng.random((2, size)) for rng in streams])
        if self.removed is not None:
            removed = np.array(self.removed)
            return progressive_samples(bound_law_of(truth), removed, uniform[:, 0, : len(removed)])
        with np.errstate(all="ignore"):
            lives = bound_law_of(truth).draw(uniform[:, 0])
            if self.censoring is None:
                return [Lifetimes(times) for times in lives]
            if isinstance(self.censoring, FrozenLaw):
                limits = bound_law_of(self.censoring).draw(uniform[:, 1])
            else:
                limits = truth.isf(self.censoring)
        pairs = zip(np.minimum(lives, limits), lives <= limits, strict=True)
        return [Lifetimes(times, event) for times, event in pairs]

    def run(self, task: Task) -> Columns:
        setting, size, first = task
        replicates = range(first, min(first + self._batch(size), self.replicates))
        samples, truth = self.samples(setting, size, replicates), self.settings[setting]
        requested = make_space(self.family, samples[0], self.fixed[setting])
        errors = _Errors(self.family.freeze(**truth), samples, self.times)
        columns: Columns = {}
        for method in self.methods:
            space, penalty, held = requested, None, dict[str, float]()
            if method == "map" and self.priors != "flat":
                priors = resolve_priors(space, samples[0], self.priors)
                space, penalty = priors.space, priors.centred_on_each(samples, samples[0])
            else:
                held = redundant(space)[0]
                space = space.holding(held)
            points, found, hess = estimate_each(space, method, samples, penalty=penalty)
            if held:
                found[found == CONVERGED] = RIDGE
            has_interval = (found == CONVERGED) & (method in ("mle", "map"))
            law = space.frozen(space.values_at(points[:, None, :]))
            block: dict[str, Any] = {
                "setting": setting,
                "n": size,
                "method": method,
                "replicate": np.array(replicates),
                "status": found,
                **{name: np.ravel(value) for name, value in law.params.items()},
                **{f"{name}_covered": np.nan for name in self.family.parameter_names},
                **_covered(space, samples[0], points, hess, has_interval, truth, self.level),
                **errors.of(law),
            }
            for name, value in block.items():
                columns.setdefault(name, []).extend(np.broadcast_to(value, len(samples)).tolist())
        return columns


def _covered(
    space: Space,
    data: Lifetimes,
    points: Floats,
    hess: Floats,
    usable: np.ndarray,
    truth: Mapping[str, float],
    level: float,
) -> dict[str, Floats]:
    """1 or 0 for whether each Wald interval holds the true value, and NaN if there is none."""
    names = space.free_parameters
    covered = np.full((len(points), len(names)), np.nan)
    if usable.any():
        quantity, covariances = of_parameters(space, names), np.linalg.inv(hess[usable])
        bounds = linearised(quantity, space, data, points[usable], covariances).intervals(level)
        true = np.array([truth[name] for name in names])
        covered[usable] = (bounds[..., 1] <= true) & (true <= bounds[..., 2])
    return {f"{name}_covered": column for name, column in zip(names, covered.T, strict=True)}


class _Errors:
    """How far fitted laws are from the true one, with a row for each sample."""

    def __init__(self, truth: FrozenLaw, samples: list[Lifetimes], times: list[float] | None):
        self.observed = np.array([data.lower.repeat(data.count) for data in samples])
        self.true_cdf = truth.cdf(self.observed)
        deciles = truth.ppf(np.arange(1, 10) / 10 * truth.cdf(np.inf))
        self.grid = deciles if times is None else np.array(times)
        self.true_sf = truth.sf(self.grid)
        size = self.observed.shape[1]
        self.ordered, self.position = np.sort(self.observed), np.arange(1, size + 1) / (size + 1)
        self.weight = np.ones(self.observed.shape)
        if not np.concatenate([data.event for data in samples]).all():
            self.position, self.weight = np.full(self.weight.shape, 0.5), 0 * self.weight
            for i, steps in enumerate(map(KaplanMeierSteps.of, samples)):
                failures = slice(len(steps.time))
                self.ordered[i, failures], self.position[i, failures] = steps.time, steps.position
                self.weight[i, failures] = 1

    def of(self, law: FrozenLaw) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            gaps = np.abs(law.cdf(self.observed) - self.true_cdf)
            misses = np.where(self.weight > 0, np.abs(self.ordered - law.ppf(self.position)), 0)
            asae = misses.sum(axis=1) / self.weight.sum(axis=1) / np.ptp(self.observed, axis=1)
            error = law.sf(self.grid) - self.true_sf
            imse, imape = (error**2).mean(axis=1), (np.abs(error) / self.true_sf).mean(axis=1)
        return dict(
            zip(LAW_METRICS, (gaps.mean(axis=1), gaps.max(axis=1), asae, imse, imape), strict=True)
        )
