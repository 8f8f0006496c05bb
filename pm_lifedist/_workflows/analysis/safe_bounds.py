"""One-sided bounds that hold under each plausible law, and the requirements that they show."""

import numpy as np
import pandas as pd

from pm_lifedist._inference.comparison.rows import Subject, life_rows
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._predict.answers.predictor import bounds_of, draws_of
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.quantities import Quantity
from pm_lifedist._workflows.analysis.answers import averaged, rows_asked, without_failures
from pm_lifedist._workflows.analysis.requirements import Requirement
from pm_lifedist._workflows.analysis.state import AnalysisState

SHOWN, NOT_SHOWN, RULED_OUT = "shown", "not shown", "ruled out"
_LEAST_WEIGHT = 0.005
# The ratio of a lower bound to its estimate under which it says nothing.
_USELESS = 1e-6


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


def why_no_life(analysis: AnalysisState, bounds: pd.DataFrame) -> str:
    """Why the first of the `lower_bounds` is no life to stand behind, or nothing."""
    table, (lower, law, _) = averaged(analysis), bounds.iloc[0]
    assert table is not None
    is_useless = lower < _USELESS * table["estimate"].iloc[0] < np.inf
    allowed = f"under {law}, the data allow {bounds.index[0]} to be next to 0"
    return analysis.withheld or allowed * bool(is_useless)


def _placed(requirement: Requirement, row: str) -> str:
    """The requirement's name, at the covariates that follow a reliability's."""
    return requirement.name + row.partition(")")[2]


def _judged(analysis: AnalysisState, requirement: Requirement) -> dict[str, tuple[str, float]]:
    """At each row of covariates, the outcome and the probability that the requirement is met."""
    rows = life_rows(analysis.is_regression, [requirement.age], analysis.asked.rows())
    names = rows.named(Subject.RELIABILITY)

    def chances(label: str) -> Floats:
        with np.errstate(all="ignore"):
            hazards = rows.quantity(draws_of(analysis.posteriors[label]))[:, -len(names) :]
        return (hazards <= -np.log(requirement.reliability)).mean(axis=0)

    assert analysis.average
    weights, level = analysis.average.weights, analysis.asked.level
    by_law = {label: chances(label) for label in weights}
    each = np.array([by_law[label] for label in plausible(analysis)])
    tests = [each.min(axis=0) >= level, each.max(axis=0) <= 1 - level]
    outcomes = np.select(tests, [SHOWN, RULED_OUT], NOT_SHOWN).tolist()
    overall = np.array(list(weights.values())) @ np.array(list(by_law.values()))
    places = (_placed(requirement, name) for name in names)
    return dict(zip(places, zip(outcomes, overall.tolist(), strict=True), strict=True))


def _by_assumed_shape(
    analysis: AnalysisState, requirement: Requirement
) -> dict[str, tuple[str, float]]:
    if (bounds := without_failures(analysis, [requirement.age])) is None:
        return {requirement.name: (NOT_SHOWN, np.nan)}
    return {
        f"{_placed(requirement, row)}, if the Weibull shape is {shape:g}": (
            SHOWN if lower >= requirement.reliability else NOT_SHOWN,
            np.nan,
        )
        for row, by_shape in bounds.filter(regex=r"^reliability\(").items()
        for shape, lower in by_shape.items()
    }


def judged_requirements(analysis: AnalysisState) -> pd.DataFrame:
    """With no failures exact bounds decide, and not the priors."""
    has_answer = analysis.average and analysis.data.n_failures and not analysis.withheld
    judge = _judged if has_answer else _by_assumed_shape
    rows: dict[str, tuple[str, float]] = {}
    for requirement in analysis.requirements:
        rows |= judge(analysis, requirement)
    index = pd.Index(list(rows), name="requirement")
    return pd.DataFrame(list(rows.values()), index, ["outcome", "probability"])
