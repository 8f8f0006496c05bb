"""The answer of an analysis in words: which law, and why."""

from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.checks.verdict import FEW_FAILURES
from pm_lifedist._workflows.analysis.state import AnalysisState


def headline(analysis: AnalysisState) -> str:
    if analysis.recommended is None:
        return "No law can be recommended"
    role = "Recommended" if len(analysis.ranking) > 1 else "Fitted"
    return f"{role} law: {analysis.recommended}"


def reasons(analysis: AnalysisState) -> list[str]:
    table, chosen = analysis.ranking, analysis.recommended
    tried = [k for k in table.index if k in analysis.comparisons or k in analysis.errors]
    if chosen is None:
        if not analysis.data.n_failures:
            remedy = "Test for longer, assume a Weibull shape, or give priors from what you know."
            return [
                "No unit has failed, so the data cannot choose a law or estimate a life: they "
                "only show that lives are long.",
                "The priors set the posterior's estimates." if analysis.posteriors else remedy,
            ]
        return [f"Not {label}, as {analysis.objection(label)}." for label in tried] or [
            f"None of the {len(table)} families has a regular maximum of the likelihood on these "
            "data, as happens with too few distinct failure times. Gather more, or name a family "
            "and give priors."
        ]
    found = ["It is the only family asked for, so no other law could be chosen."]
    passed_over = tried[: tried.index(chosen)]
    if len(table) > 1:
        found = [
            f"It has the lowest AIC ({table.at[chosen, 'aic']:.1f}) of the families whose fit is "
            f"regular ({(table['status'] == CONVERGED).sum()} of {len(table)})"
            + (f", apart from {', '.join(passed_over)}." if passed_over else ".")
        ]
    check = "and its predictive check finds no fault in the law"
    if analysis.misfits(chosen):
        check = "but it fails its predictive check"
    elif (failures := analysis.data.n_failures) < FEW_FAILURES:
        check += f", though {failures} failure{'s' * (failures != 1)} can show little"
    found.append(f"Its posterior draws pass their diagnostics, {check}.")
    for label in passed_over:
        objection = analysis.objection(label) or analysis.reservation(label)
        found.append(f"Not {label}, as {objection}.")
    return found
