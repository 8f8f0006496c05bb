"""What analyze prints: blocks for a reader, and a record for JSON."""

from collections.abc import Iterator

from pm_lifedist._base.printing import BLANK_LINE, Block
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import describe
from pm_lifedist._display.text import summary, tables
from pm_lifedist._display.text.views import data_record
from pm_lifedist._inference.bounds.default_bounds import best_quick_method
from pm_lifedist._inference.comparison.result import (
    Comparison,
    findings_of,
    notes_on_fits,
    shown_table,
)
from pm_lifedist._inference.posterior.result import notes_on
from pm_lifedist._inference.results.fit import estimate_of
from pm_lifedist._predict.answers.predictor import COLUMNS
from pm_lifedist._predict.checks.check import PredictiveCheck
from pm_lifedist._workflows.analysis import answers, outcomes, safe_bounds, trust, verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.state import AnalysisState

_RANKED_SHOWN = 8


def _comparison_blocks(comparison: Comparison) -> Iterator[Block]:
    yield from (f"{comparison.mle.family.label} on {describe(comparison.mle.data)}", BLANK_LINE)
    for title, table in tables.comparison_tables(comparison).items():
        yield from (title, table)
    yield from ("Posterior predictive check", *tables.check_blocks(comparison.check()), BLANK_LINE)
    yield from notes_on_fits(comparison)
    yield from notes_on(comparison.posterior, with_problems=False)  # Problems are in the findings.
    yield from (BLANK_LINE, *findings_of(comparison).sentences(), BLANK_LINE)


def blocks(analysis: AnalysisState, with_details: bool) -> Iterator[Block]:
    yield from summary.blocks(analysis)
    ranking, comparisons = analysis.ranking, analysis.comparisons
    if not with_details or not analysis.featured:
        return
    if len(ranking) > 1:
        yield f"The best {min(len(ranking), _RANKED_SHOWN)} of {len(ranking)} families by AIC"
        yield tables.ranking_table(ranking.head(_RANKED_SHOWN), with_weights=False)
    yield from _comparison_blocks(comparisons[analysis.featured])
    if analysis.group_checks:
        yield from (f"{analysis.featured}, checked by group", tables.groups(analysis.group_checks))


def _check_record(check: PredictiveCheck) -> Record:
    names = ("passed", "p_value", "verdict", "tests", "statistics")
    return {name: getattr(check, name) for name in names}


def _modes_record(modes: ByMode) -> Record:
    return {
        "family": modes.posterior.family.label,
        "failures": modes.failures,
        "answers": modes.table,
        "problems": modes.posterior.problems,
        "check": _check_record(modes.check),
    }


def _bounds_record(comparison: Comparison) -> Record:
    """The MLE with the bounds that are printed, where the comparison's table has Wald's."""
    table = shown_table(comparison)[0][["mle", "mle_lower", "mle_upper"]].set_axis(COLUMNS, axis=1)
    is_parameter = table.index.isin([*comparison.mle.params, *comparison.mle.coef])
    return {
        "method": best_quick_method(estimate_of(comparison.mle)),
        "intervals": table[is_parameter],
        "predictions": table[~is_parameter],
    }


def _comparison_record(comparison: Comparison) -> Record:
    loo = comparison.loo()
    return {
        "status": comparison.mle.status,
        "loglik": comparison.mle.loglik,
        "level": comparison.level,
        "table": comparison.table,
        "bounds": _bounds_record(comparison),
        "divergences": comparison.divergences,
        "problems": comparison.posterior.problems,
        "loo": {name: getattr(loo, name) for name in ("elpd", "se", "p_loo", "n_unreliable")},
        "check": _check_record(comparison.check()),
        "findings": comparison.findings,
        "priors": comparison.posterior.priors,
    }


def record(analysis: AnalysisState) -> Record:
    laws = {
        label: {"weight": law.weight, "problems": law.posterior.problems, "answers": law.table}
        for label, law in answers.by_law(analysis).items()
    }
    withheld = trust.withheld(analysis)
    return {
        "recommended": analysis.recommended,
        "headline": verdict.headline(analysis),
        "lower_bounds": None if withheld else safe_bounds.lower_bounds(analysis),
        "withheld": withheld or None,
        "requirements": outcomes.judged_requirements(analysis),
        "reasons": verdict.reasons(analysis),
        "warnings": trust.refusal(analysis) + cautions(analysis),
        "answers": answers.averaged(analysis),
        "laws": laws,
        "zero_failure_bounds": answers.without_failures(analysis),
        "modes": _modes_record(analysis.modes) if isinstance(analysis.modes, ByMode) else None,
        "forecast": analysis.forecast,
        "forecast_by_mode": analysis.forecast_by_mode,
        "groups": {group.name: _check_record(group.check) for group in analysis.group_checks},
        "ranking": analysis.ranking,
        "comparisons": {k: _comparison_record(c) for k, c in analysis.comparisons.items()},
        "errors": {label: str(error) for label, error in analysis.errors.items()},
        "data": data_record(analysis.data),
        "seed": analysis.seed,
        "versions": summary.versions(),
    }
