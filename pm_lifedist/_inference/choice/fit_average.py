"""Averaging fits by their tail areas (Fletcher and Turek, 2011)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri, softmax

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.options import check_level
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import write_json
from pm_lifedist._inference.bounds.signed_root import profiles_of
from pm_lifedist._inference.results.fit import Fit, estimate_of
from pm_lifedist._numerics.namespace import NUMPY, Flags, Floats
from pm_lifedist._predict.answers.predictor import Predictor, by_label, draws_of, weighted_draws_of
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.quantities import Quantity
from pm_lifedist._predict.similarity_weights import diluted_weights
from pm_lifedist._predict.weighted_draws import WeightedDraws

# A signed root is nearly straight, so it is interpolated between knots this far apart. They
# run this far past the bound's own root, where a law's tail area is under 1/500 of the bound's.
_KNOT_SPACING, _KNOT_MARGIN = 0.5, 2.0
# A law with less weight than this share of the tail area cannot move a bound, and is skipped.
_NEGLIGIBLE = 1e-4
_BISECTIONS = 60


@dataclass(repr=False, eq=False)
class FitAverage(Predictor, Printable):
    """Predictions from several fits, which allow for not knowing the law. Made by `average`.

    A bound is where the weighted mean of the laws' profile-likelihood tail areas has the value
    asked for, and the estimate is where it is a half.

    Attributes:
        fits: The fits by label.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> mixed = pml.average([pml.fit(fans, law) for law in ("Weibull", "LogNormal")])
        >>> sorted(mixed.weights.keys())
        ['LogNormal', 'Weibull']
    """

    fits: dict[str, Fit]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The laws by AIC. `weight` is `aic_weight` after near-copies have shared one vote."""
        aic = np.array([fit.aic for fit in self.fits.values()])
        columns = {
            "aic": aic,
            "delta_aic": aic - aic.min(),
            "aic_weight": softmax(-aic / 2),
            "weight": diluted_weights(list(map(draws_of, self.fits.values())), -aic / 2),
            "status": [fit.status for fit in self.fits.values()],
        }
        table = pd.DataFrame(columns, pd.Index(self.fits, name="family"))
        return table.sort_values("aic", kind="stable")

    @property
    def weights(self) -> dict[str, float]:
        """Each law's share of the answers, by label."""
        return self.table["weight"].to_dict()

    @property
    def _takes_covariates(self) -> bool:
        return any(fit.formula for fit in self.fits.values())

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        kept = {label: w for label, w in self.weights.items() if w > _NEGLIGIBLE}
        return [
            replace(draws, weight=weight / sum(kept.values()))
            for label, weight in kept.items()
            for draws in weighted_draws_of(self.fits[label], rng)
        ]

    def _bounds(self, quantity: Quantity, request: BoundOptions) -> Floats:
        if request.method not in (None, "profile"):
            raise ModelError(
                f"an average of fits has profile bounds only, not {request.method!r}; leave "
                "method out, or ask one of its fits"
            )
        return super()._bounds(quantity, BoundOptions(request.level, side=request.side))

    def _summarise(self, quantity: Quantity, level: float) -> Floats:
        tail = check_level(level)
        reach = -ndtri(tail)
        steps = np.arange(0, reach + _KNOT_MARGIN, _KNOT_SPACING)
        steps = np.union1d(steps[np.abs(steps - reach) > _KNOT_SPACING / 4], [0, reach])
        roots = np.union1d(-steps, steps)
        kept = {label: w for label, w in self.weights.items() if w > _NEGLIGIBLE * tail}
        knots = np.array([_values_at_roots(self.fits[label], quantity, roots) for label in kept])
        weights = np.array(list(kept.values())) / sum(kept.values())
        table = np.empty((len(quantity.measures), 3))
        with np.errstate(all="ignore"):
            for result, measure in enumerate(quantity.measures):
                positions = measure.domain.unconstrain(NUMPY, knots[:, result])
                found = _mixed(positions, roots, weights, np.array([0, -reach, reach]))
                table[result] = measure.domain.constrain(NUMPY, found)
        return table

    def save(self, path: PathLike) -> None:
        """Write all the fits as one JSON file, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> fans = pml.datasets.load("generator_fans")
            >>> mixed = pml.average([pml.fit(fans, law) for law in ("Weibull", "LogNormal")])
            >>> mixed.save("average.json")
        """
        records = [estimate_of(fit).record() for fit in self.fits.values()]
        write_json(path, "fit average", {"fits": records})

    def _blocks(self) -> list[Block]:
        return ["Fits by AIC, with their weights in the average", self.table]


def averaged(fits: Sequence[Fit]) -> FitAverage:
    for fit in fits:
        label = estimate_of(fit).name
        if fit.method != "mle":
            raise ModelError(
                f"{label} was fitted by {fit.method}, but fits are averaged by their likelihoods; "
                "use method='mle', or average posteriors"
            )
        if not np.isfinite(fit.aic):
            raise ModelError(
                f"{label} has no AIC to weigh it by ({fit.message}); leave it out, or average "
                "posteriors"
            )
    return FitAverage(by_label(fits))


def _values_at_roots(fit: Fit, quantity: Quantity, roots: Floats) -> Floats:
    """By result and root, the value at which the signed root of the likelihood ratio is that."""
    found = estimate_of(fit)
    values = np.repeat(found.value_of(quantity)[:, None], len(roots), axis=1)
    if found.space.size:
        off = roots != 0
        [values[:, off]] = profiles_of(found, quantity).quantiles(ndtr(roots[off]))
    # Make each side monotone: a confidence set contains those of all lower levels.
    middle = len(roots) // 2
    for outwards, further in ((np.s_[middle:], np.fmax), (np.s_[middle::-1], np.fmin)):
        side = values[:, outwards]
        values[:, outwards] = np.where(np.isnan(side), np.nan, further.accumulate(side, axis=1))
    return values


def _tail_area(positions: Floats, roots: Floats) -> Callable[[Floats], Floats]:
    """One law's confidence distribution, from its `positions` at `roots`, infinite where open."""
    finite = np.isfinite(positions)
    # Where a bound is infinite, the tail area beyond the last finite knot lies at infinity.
    least = ndtr(roots[min((positions == -np.inf).sum(), len(roots) - 1)])
    most = ndtr(roots[max(int((positions < np.inf).sum()) - 1, 0)])
    least, most = least * (positions[0] == -np.inf), 1.0 if positions[-1] < np.inf else most
    if not finite.any():
        area = float(np.mean(positions < 0))
        return lambda at: np.full(at.shape, area)
    knots, first = np.unique(positions[finite], return_index=True)
    if len(knots) == 1:
        return lambda at: np.where(at < knots[0], least, most)
    root = PchipInterpolator(knots, roots[finite][first], extrapolate=False)
    return lambda at: np.where(at < knots[0], least, np.where(at > knots[-1], most, ndtr(root(at))))


def _mixed(positions: Floats, roots: Floats, weights: Floats, wanted: Floats) -> Floats:
    """The positions at which the weighted mean of the laws' tail areas is ndtr(`wanted`)."""
    own = positions[:, np.searchsorted(roots, wanted)]
    finite = positions[np.isfinite(positions)]
    if np.isnan(positions).all(axis=1).any():
        return np.full(len(wanted), np.nan)
    if not len(finite):
        return np.where(weights @ (positions < 0).mean(axis=1) > ndtr(wanted), -1, 1) * np.inf
    areas = [_tail_area(row[~np.isnan(row)], roots[~np.isnan(row)]) for row in positions]

    def is_past(at: Floats) -> Flags:
        return weights @ np.array([area(at) for area in areas]) >= ndtr(wanted)

    low, high = (np.full(len(wanted), end) for end in (finite.min() - 1, finite.max() + 1))
    open_below, open_above = is_past(low), ~is_past(high)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    found = np.select([open_below, open_above], [-np.inf, np.inf], high)
    # The averaged bound lies between the single laws' bounds, and is NaN if one of those is.
    return np.clip(found, own.min(axis=0), own.max(axis=0))
