"""The bounds that are printed by default: by the best method that is quick, with its name."""

from dataclasses import dataclass

import numpy as np

from pm_lifedist._inference.bounds.by_method import bounds, few_failures
from pm_lifedist._inference.bounds.signed_root import is_one_sided, lacks_profile
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.user_estimate import AnyEstimate, UserEstimate
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.bound_options import BoundMethod, BoundOptions
from pm_lifedist._predict.quantities import Quantity

# Profile bounds are too slow for a default once rows times parameters cubed exceeds this.
_MOST_WORK = 200_000
_NAMES = {"wald": "Wald", "profile": "profile likelihood", "calibrated": "calibrated likelihood"}


def best_quick_method(fit: AnyEstimate) -> BoundMethod | None:
    if isinstance(fit, UserEstimate):
        return None if fit.near is None or fit.near.axes is None else "wald"
    if fit.status == FAILED or not fit.space.size:
        return None
    if not lacks_profile(fit):
        if is_one_sided(fit.data):
            return "calibrated"
        if len(fit.data) * fit.space.size**3 <= _MOST_WORK:
            return "profile"
    return None if fit.covariance is None else "wald"


def _method_name(fit: Estimate, method: BoundMethod) -> str:
    return "exact" if method == "calibrated" and is_one_sided(fit.data) else _NAMES[method]


def about_bounds(
    fit: Estimate, method: BoundMethod, better: str, seed: int | None = None
) -> list[str]:
    """Name the bounds and, where it matters, say that the option `better` calibrates them."""
    named = f"These are {_method_name(fit, method)} bounds" + f", seed {seed}" * (seed is not None)
    if method == "calibrated" or lacks_profile(fit) or not few_failures(fit.data, fit.space.size):
        return [f"{named}."]
    return [f"{named}. With few failures they can be too hopeful, so sign off with {better}."]


@dataclass(frozen=True)
class ShownBounds:
    """Rows of (estimate, lower, upper) as they are shown. With no `method`, they are NaN."""

    table: Floats
    method: BoundMethod | None
    name: str
    notes: list[str]


def shown_bounds(fit: AnyEstimate, quantity: Quantity, level: float) -> ShownBounds:
    if (method := best_quick_method(fit)) is None:
        return ShownBounds(np.full((len(quantity.measures), 3), np.nan), None, "none", [])
    table = quantity.shown_with_bounds(bounds(fit, quantity, BoundOptions(level, method)))
    if isinstance(fit, UserEstimate):
        return ShownBounds(table, "wald", "Wald", ["These are Wald bounds."])
    notes = about_bounds(fit, method, "method='calibrated'")
    return ShownBounds(table, method, _method_name(fit, method), notes)
