"""Whether an analysis has a bound to stand behind. Every output follows this one rule."""

from collections.abc import Mapping

import numpy as np

from pm_lifedist._inference.search.degeneracy import Separation, separations
from pm_lifedist._model.priors.sparse_data import shapes_of
from pm_lifedist._predict.answers.predictor import space_of
from pm_lifedist._predict.checks.check import law_examination
from pm_lifedist._workflows.analysis.answers import averaged
from pm_lifedist._workflows.analysis.safe_bounds import lower_bounds
from pm_lifedist._workflows.analysis.state import AnalysisState

_BEYOND_DOUBT = 0.01
# The ratio of a lower bound to its estimate under which it says nothing.
_USELESS = 1e-6


def is_rejected(analysis: AnalysisState) -> bool:
    """Whether even the featured law misses the data, beyond doubt and by enough to matter."""
    if analysis.featured is None or not analysis.data.n_failures:
        return False
    found = law_examination(analysis.comparisons[analysis.featured].check())
    return found.p_value < _BEYOND_DOUBT and not all(q.is_small for q in found.failed)


def _has_own_priors(analysis: AnalysisState, label: str, names: list[str]) -> bool:
    priors = analysis.models[label].priors
    return isinstance(priors, Mapping) and set(names) <= set(priors)


def left_to_defaults(analysis: AnalysisState) -> list[Separation]:
    """The coefficients that neither the data nor a prior of the user's determine."""
    if (fit := analysis.plain_fit) is None:
        return []
    found = separations(space_of(fit), analysis.data)
    return [x for x in found if not _has_own_priors(analysis, fit.family.label, x.terms)]


def _decided_by_defaults(analysis: AnalysisState) -> str:
    for separation in left_to_defaults(analysis):
        if separation.reaches(analysis.asked.rows()):
            return separation.description
    if (fit := analysis.plain_fit) is None or not (why := analysis.unknown_shape):
        return ""
    space = space_of(fit)
    return (
        "" if _has_own_priors(analysis, fit.family.label, shapes_of(space) or space.names) else why
    )


def withheld(analysis: AnalysisState) -> str:
    """Why there is no bound to stand behind, though units have failed; or nothing."""
    if not analysis.data.n_failures:
        return ""
    bounds, table = lower_bounds(analysis), averaged(analysis)
    if bounds is None or table is None:
        return "no law gave draws that can be trusted"
    if is_rejected(analysis):
        return f"{analysis.featured} fails its predictive check"
    if why := _decided_by_defaults(analysis):
        return f"the default priors decide it, as {why}"
    lower, law, _ = bounds.iloc[0]
    if lower < _USELESS * table["estimate"].iloc[0] < np.inf:
        return f"under {law}, the data allow {bounds.index[0]} to be next to 0"
    return ""


def refusal(analysis: AnalysisState) -> list[str]:
    """The sentence that takes the place of the answer, if one does."""
    return [f"No life to stand behind: {why}."] if (why := withheld(analysis)) else []
