"""One-sided bounds that hold under each plausible law."""

import numpy as np
import pandas as pd

from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import bounds_of
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.quantities import Quantity
from pm_lifedist._workflows.analysis.answers import rows_asked
from pm_lifedist._workflows.analysis.state import AnalysisState

_LEAST_WEIGHT = 0.005


def plausible(analysis: AnalysisState) -> list[str]:
    weights = analysis.average.weights if analysis.average else {}
    return [label for label, weight in weights.items() if weight >= _LEAST_WEIGHT]


def _under_each(analysis: AnalysisState, quantity: Quantity, request: BoundOptions) -> Floats:
    """By plausible law and result, the estimate and the bounds, as the quantity holds them."""
    laws = (analysis.posteriors[label] for label in plausible(analysis))
    return np.array([bounds_of(posterior, quantity, request) for posterior in laws])


def widest(analysis: AnalysisState, quantity: Quantity, request: BoundOptions) -> Floats:
    """For each result, the lowest lower bound and the highest upper bound."""
    found = _under_each(analysis, quantity, request)
    return np.column_stack([found[..., 1].min(axis=0), found[..., 2].max(axis=0)])


def lower_bounds(analysis: AnalysisState) -> pd.DataFrame | None:
    """By answer: the bound to stand behind, the law that sets it, and the recommended law's own."""
    if not (laws := plausible(analysis)):
        return None
    rows, request = rows_asked(analysis), BoundOptions(analysis.asked.level, side="lower")
    tables = _under_each(analysis, rows.quantity, request)
    each = np.array([rows.quantity.shown_with_bounds(table)[:, 1] for table in tables])
    columns = {"lower": each.min(axis=0), "law": np.array(laws)[each.argmin(axis=0)]}
    own = dict(zip(laws, each, strict=True)).get(analysis.recommended or "", np.nan)
    columns["under_recommended"] = own
    return pd.DataFrame(columns, pd.Index(list(rows.subjects), name="quantity"))
