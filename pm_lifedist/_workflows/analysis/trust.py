"""Whether an analysis has a bound to stand behind. Every output follows this one rule."""

from pm_lifedist._data.lifetimes import last_time
from pm_lifedist._predict.checks.check import law_examination
from pm_lifedist._workflows.analysis.answers import averaged
from pm_lifedist._workflows.analysis.safe_bounds import lower_bounds
from pm_lifedist._workflows.analysis.state import AnalysisState

_BEYOND_DOUBT = 0.01
# The ratio of a lower bound to its estimate, and to the ages seen, under which it says nothing.
_USELESS = 1e-6


def is_rejected(analysis: AnalysisState) -> bool:
    """Whether even the featured law misses the data, beyond doubt and by enough to matter."""
    if analysis.featured is None or not analysis.data.n_failures:
        return False
    found = law_examination(analysis.comparisons[analysis.featured].check())
    return found.p_value < _BEYOND_DOUBT and not all(q.is_small for q in found.failed)


def withheld(analysis: AnalysisState) -> str:
    """Why there is no bound to stand behind, though units have failed; or nothing."""
    if not analysis.data.n_failures:
        return ""
    bounds, table = lower_bounds(analysis), averaged(analysis)
    if bounds is None or table is None:
        return "no law gave draws that can be trusted"
    if is_rejected(analysis):
        return f"{analysis.featured} fails its predictive check"
    if analysis.undetermined:
        return f"the default priors decide it, as {analysis.undetermined}"
    for name in bounds.index[bounds.index.str.startswith("B10")]:
        lower, law, _ = bounds.loc[name]
        if lower < _USELESS * min(table.at[name, "estimate"], last_time(analysis.data)):
            return f"under {law}, the data allow {name} to be next to 0"
    return ""


def refusal(analysis: AnalysisState) -> list[str]:
    """The sentence that takes the place of the answer, if one does."""
    return [f"No life to stand behind: {why}."] if (why := withheld(analysis)) else []
