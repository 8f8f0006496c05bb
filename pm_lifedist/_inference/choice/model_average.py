"""Ranking posteriors by LOO, and averaging their predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special

from pm_lifedist._base.errors import SamplingWarning, warn
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import Record
from pm_lifedist._inference.posterior.result import Posterior, sample_of, saved_draws
from pm_lifedist._inference.posterior.storage.files import write_netcdf
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._predict.answers.predictor import Predictor, by_label, draws_of
from pm_lifedist._predict.loo import MOST_PARETO_K, total_and_error
from pm_lifedist._predict.similarity_weights import diluted_weights
from pm_lifedist._predict.weighted_draws import WeightedDraws


def _stacking_weights(pointwise: Floats, count: Indices) -> Floats:
    """The mixture of the models' leave-one-out densities with the best log score."""
    densities, share = special.softmax(pointwise, axis=0), count / count.sum()

    def loss(weights: Floats) -> tuple[float, Floats]:
        # The added sum makes the weights total 1 at the optimum, with no constraint.
        mixed = weights @ densities + 1e-300
        return weights.sum() - np.log(mixed) @ share, 1 - densities @ (share / mixed)

    start = np.full(len(pointwise), 1 / len(pointwise))
    bounds, options = [(0, None)] * len(start), {"ftol": 1e-15, "gtol": 1e-10}
    found = optimize.minimize(loss, start, jac=True, bounds=bounds, options=options)
    return found.x / found.x.sum()


@dataclass(repr=False, eq=False)
class ModelAverage(Predictor, Printable):
    """Predictions from several posteriors, mixed by weights. Made by `average` or `analyze`.

    Attributes:
        posteriors: The posteriors by label.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> posts = [pml.sample(fans, law, seed=1) for law in ("Weibull", "Exponential")]
        >>> list(pml.average(posts).b_life(10))
        ['estimate', 'lower', 'upper']
    """

    posteriors: dict[str, Posterior]
    _shares: Mapping[str, float] | None = None  # The weights, or None for stacking weights.

    @property
    def weights(self) -> dict[str, float]:
        """Each law's share of the answers. It is the stacking weight, except after `analyze`."""
        if self._shares is None:
            return self.table["stacking_weight"].to_dict()
        return dict(self._shares)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The models by LOO, best first. `elpd_diff` is 0 or less, and `dse` is its error."""
        loos = {label: posterior.loo() for label, posterior in self.posteriors.items()}
        count = next(iter(self.posteriors.values())).data.count
        best = max(loos.values(), key=lambda loo: loo.elpd)
        weights = _stacking_weights(np.array([loo.pointwise for loo in loos.values()]), count)
        rows = {}
        for (label, loo), weight in zip(loos.items(), weights, strict=True):
            difference, error = total_and_error(loo.pointwise - best.pointwise, count)
            warnings = list(self.posteriors[label].problems)
            if loo.n_unreliable:
                warnings.append(f"Pareto k is above {MOST_PARETO_K} for {loo.n_unreliable} units")
            rows[label] = {
                "elpd_loo": loo.elpd,
                "se": loo.se,
                "elpd_diff": difference,
                "dse": error,
                "p_loo": loo.p_loo,
                "stacking_weight": weight,
                "max_pareto_k": loo.pareto_k.max(),
                "warning": "; ".join(warnings),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
        if self._shares is not None:
            table.insert(0, "weight", pd.Series(self.weights))
        return table.sort_values("elpd_loo", ascending=False)

    @property
    def _takes_covariates(self) -> bool:
        return any(sample_of(each).draws.takes_covariates for each in self.posteriors.values())

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return [
            WeightedDraws(draws_of(self.posteriors[label]), weight=weight)
            for label, weight in self.weights.items()
            if weight > 0
        ]

    def save(self, path: PathLike) -> None:
        """Write all the posteriors as one netCDF file, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> fans = pml.datasets.load("generator_fans")
            >>> posts = [pml.sample(fans, law, seed=1) for law in ("Weibull", "Exponential")]
            >>> pml.average(posts).save("average.nc")
        """
        record = {} if self._shares is None else {"weights": list(self.weights.items())}
        members = [saved_draws(posterior) for posterior in self.posteriors.values()]
        write_netcdf(path, "average", record, members)

    def _blocks(self) -> list[Block]:
        return ["Models by leave-one-out cross-validation", self.table]


def average_from(record: Record, posteriors: Sequence[Posterior]) -> ModelAverage:
    if weights := dict(record.get("weights", ())):
        return ModelAverage(dict(zip(weights, posteriors, strict=True)), weights)
    return ModelAverage(by_label(posteriors))


def weighed_by_stacking(posteriors: Sequence[Posterior]) -> ModelAverage:
    """The average with stacking weights. It warns if any LOO estimate is unreliable."""
    result = ModelAverage(by_label(posteriors))
    if doubts := [f"{label}: {text}" for label, text in result.table["warning"].items() if text]:
        warn(f"the LOO ranking is in doubt. {'. '.join(doubts)}", SamplingWarning)
    return result


def weighed_by_loo(posteriors: dict[str, Posterior], favourite: str | None) -> ModelAverage:
    """Half the weight on the favourite, and the rest by exp(elpd), shared among near-copies.

    Stacking would do for predictions within the data, but it gives no weight to a law that adds
    nothing there, however plausible it is and however different its tail.
    """
    laws = list(map(draws_of, posteriors.values()))
    weights = diluted_weights(laws, [posterior.loo().elpd for posterior in posteriors.values()])
    weights += [label == favourite for label in posteriors]
    shares = (weights / weights.sum()).tolist()
    return ModelAverage(posteriors, dict(zip(posteriors, shares, strict=True)))
