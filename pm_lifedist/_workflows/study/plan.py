"""A study's settings, cut into tasks whose results do not depend on who runs them, or when."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._inference.point.batch import estimate_each
from pm_lifedist._inference.point.distances import KaplanMeierSteps
from pm_lifedist._inference.point.wald import linearised
from pm_lifedist._inference.search.degeneracy import redundant
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.likelihood.causes import are_numbered
from pm_lifedist._model.linear_predictor import LinearPredictor
from pm_lifedist._model.priors.joint import MapPenalty
from pm_lifedist._model.priors.resolve import PriorChoices, resolve_priors
from pm_lifedist._model.space import Space, make_space
from pm_lifedist._numerics.namespace import Flags, Floats
from pm_lifedist._numerics.optimize.status import CONVERGED, RIDGE
from pm_lifedist._predict.draws import ModelDraws
from pm_lifedist._predict.quantities import of_parameters
from pm_lifedist._predict.simulation.observation_plan import ObservationPlan

# (setting, sample size, first replicate)
Task = tuple[int, int, int]
Columns = dict[str, list[float | str]]
LAW_METRICS = ("dabs", "dmax", "asae", "imse", "imape")


class _Streams:
    """Stands in for a generator, and takes each row of uniform numbers from its own stream."""

    def __init__(self, seeds: list[list[int]]) -> None:
        self.streams = [np.random.default_rng(seed) for seed in seeds]

    def random(self, shape: tuple[int, int]) -> Floats:
        return np.array([stream.random(shape[1]) for stream in self.streams])


@dataclass(frozen=True)
class StudyPlan:
    """The arguments of `simulate`, checked. The names of the fields are keys of saved files."""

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
        truth = Space(self.family, self.settings[setting], (), LinearPredictor())
        draws = ModelDraws(truth, {}, Lifetimes([1.0]))
        seeds = [[self.seed, setting, size, replicate] for replicate in replicates]
        for_causes = [[*seed, 1] for seed in seeds if self.has_causes]
        streams = (cast("np.random.Generator", _Streams(each)) for each in (seeds, for_causes))
        plan = self._observation_plan(setting, size)
        return plan.simulate(draws, np.zeros(len(seeds), dtype=int), *streams).samples

    @property
    def has_causes(self) -> bool:
        """Whether failures record their mode, as they do if the modes have names."""
        return not are_numbered(self.family.modes)

    def _observation_plan(self, setting: int, size: int) -> ObservationPlan:
        never = np.full(size, np.inf)
        limit: Floats | BoundLaw = never
        if isinstance(self.censoring, FrozenLaw):
            limit = bound_law_of(self.censoring)
        elif self.censoring is not None:
            limit = np.full(size, self.family.freeze(**self.settings[setting]).isf(self.censoring))
        return ObservationPlan(
            row=np.zeros(size, dtype=int),
            count=np.ones(size, dtype=int),
            entry=np.zeros(size),
            latest=never,
            limit=limit,
            removed=None if self.removed is None else np.array(self.removed),
            diagnosed=float(self.has_causes),
        )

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
                space, penalty = priors.space.plain, MapPenalty.for_each(priors, samples)
            else:
                held = redundant(space)[0]
                space = space.holding(held)
            points, found, hess = estimate_each(space, method, samples, penalty=penalty)
            if held:
                found[found == CONVERGED] = RIDGE
            has_interval = (found == CONVERGED) & (method in ("mle", "map"))
            law = space.frozen(space.values_at(points[:, None, :]))
            block: dict[str, ArrayLike] = {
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
    usable: Flags,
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
        metrics = gaps.mean(axis=1), gaps.max(axis=1), asae, imse, imape
        return dict(zip(LAW_METRICS, metrics, strict=True))
