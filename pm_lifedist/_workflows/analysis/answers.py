"""The lives and reliabilities that were asked for: on average, under each law, and as bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.lifetimes import has_latest, last_time
from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._inference.bounds.by_method import bounds
from pm_lifedist._inference.bounds.default_bounds import shown_bounds
from pm_lifedist._inference.comparison.rows import ComparedRows, life_rows
from pm_lifedist._inference.point.fit_one import estimate
from pm_lifedist._inference.point.methods import METHODS
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._inference.results.fit import Fit, estimate_of
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import COLUMNS, Predictor, central_bounds
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._workflows.analysis.state import AnalysisState

# From chance failures to steep wear-out.
_ASSUMED_SHAPES = (1.0, 2.0, 4.0)


@dataclass(frozen=True)
class LawAnswer:
    """One law's answers. It has no weight if its draws are unsound, or it is only a reference."""

    posterior: Posterior
    weight: float | None
    table: pd.DataFrame


def rows_asked(analysis: AnalysisState) -> ComparedRows:
    return life_rows(analysis.is_regression, analysis.asked.ages(), analysis.asked.rows())


def answers_of(result: Predictor, analysis: AnalysisState) -> pd.DataFrame:
    rows = rows_asked(analysis)
    found = central_bounds(result, rows.quantity, analysis.asked.level)
    return pd.DataFrame(found, pd.Index(list(rows.subjects), name="quantity"), COLUMNS)


def averaged(analysis: AnalysisState) -> pd.DataFrame | None:
    return answers_of(analysis.average, analysis) if analysis.average else None


def by_law(analysis: AnalysisState) -> dict[str, LawAnswer]:
    """The laws in the average come first, by weight."""
    weights = analysis.average.weights if analysis.average else {}
    posteriors = analysis.posteriors | analysis.reference
    order = sorted(posteriors.items(), key=lambda item: -weights.get(item[0], -1))
    return {k: LawAnswer(p, weights.get(k), answers_of(p, analysis)) for k, p in order}


def weibull_by_likelihood(analysis: AnalysisState) -> tuple[pd.DataFrame, str] | None:
    """Weibull's MLE with its bounds, and their name. This is the one answer that no prior moves."""
    fit = analysis.fits.get(Weibull.label)
    if not isinstance(fit, Fit) or fit.status != CONVERGED:
        return None
    rows = rows_asked(analysis)
    found = shown_bounds(estimate_of(fit), rows.quantity, analysis.asked.level)
    index = pd.Index(list(rows.subjects), name="quantity")
    return (pd.DataFrame(found.table, index, COLUMNS), found.name) if found.method else None


def without_failures(analysis: AnalysisState, ages: Sequence[float] = ()) -> pd.DataFrame | None:
    """If no unit failed, exact lower bounds (Weibayes), with a row for each assumed shape."""
    data, asked = analysis.data, analysis.asked
    if data.n_failures or has_latest(data):
        return None
    if not (data.lower > data.entry)[data.count > 0].any():
        return None
    example = next(iter(analysis.models.values()))
    stated = analysis.models.get(Weibull.label) or example.with_family(Weibull)
    held = dict(stated.fixed or {})
    try:
        predictor = stated.space(data).predictor
    except ModelError:  # A formula may name a parameter that Weibull lacks.
        return None
    if predictor.slope_names or not all(r.on_time for r in predictor.regressions):
        return None
    shapes = [held["shape"]] if "shape" in held else _ASSUMED_SHAPES
    slopes = {name: held[name] for name in predictor.terms}
    rows = life_rows(
        analysis.is_regression, ages or asked.ages() or [last_time(data)], asked.rows()
    )
    request, found = BoundOptions(asked.level, "calibrated", "lower", analysis.seed), {}
    for shape in shapes:
        space = replace(stated, fixed={"shape": shape, **slopes}).space(data)
        fit = estimate(space, data, METHODS["mle"])
        found[shape] = rows.quantity.shown_with_bounds(bounds(fit, rows.quantity, request))[:, 1]
    table = pd.DataFrame.from_dict(found, orient="index", columns=list(rows.subjects))
    return table.rename_axis("shape")
