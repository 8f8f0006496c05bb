"""The answer of an analysis in words: which law, and why."""

from collections.abc import Iterator

from pm_lifedist._families.catalogue import Weibull
from pm_lifedist._inference.choice.fit_ranking import objection
from pm_lifedist._predict.checks.verdict import FEW_FAILURES
from pm_lifedist._workflows.analysis import parsimony
from pm_lifedist._workflows.analysis.state import AnalysisState
from pm_lifedist._workflows.analysis.trust import is_rejected


def headline(analysis: AnalysisState) -> str:
    if (chosen := analysis.recommended) is None:
        return "No law can be recommended"
    if is_rejected(analysis):
        return f"The best law tried, {chosen}, does not fit the data"
    if len(analysis.ranking) == 1:
        return f"Fitted law: {chosen}"
    if not (tied := parsimony.tied_with(analysis.ranking, chosen)):
        return f"Recommended law: {chosen}"
    link = "the plain choice, as" if chosen == Weibull.label else "though"
    return f"Recommended law: {chosen}, {link} the data cannot choose among {len(tied) + 1} laws"


def _evidence(analysis: AnalysisState, chosen: str) -> Iterator[str]:
    aic = parsimony.regular(analysis.ranking)["aic"]
    best, margin = aic.index[0], parsimony.margin(analysis.ranking)
    by_chance = f"the {margin:.1f} that a search of {len(aic)} laws can gain by chance"
    if len(analysis.ranking) == 1:
        yield "It is the only family asked for, so no other law could be chosen."
    elif chosen == best:
        regular = f"whose fit is regular ({len(aic)} of {len(analysis.ranking)})"
        yield f"It has the lowest AIC ({aic[chosen]:.1f}) of the families {regular}."
    elif (gain := aic[chosen] - aic[best]) <= margin:
        yield f"{best} has an AIC lower by {gain:z.1f}, which is within {by_chance}."
    if (gain := aic.get(Weibull.label, 0) - aic[chosen]) > margin and Weibull.label in aic:
        yield f"It beats {Weibull.label} by {gain:.1f} in AIC, which is beyond {by_chance}."
    if Weibull.label in analysis.fits and Weibull.label not in aic:
        yield f"Not {Weibull.label}, as {objection(analysis.fits[Weibull.label])}."


def reasons(analysis: AnalysisState) -> list[str]:
    table, chosen, tried = analysis.ranking, analysis.recommended, analysis.tried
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
            "data, as happens with too few distinct failure times, or a group with none. Gather "
            "more, or name a family and give priors."
        ]
    found, passed_over = list(_evidence(analysis, chosen)), tried[: tried.index(chosen)]
    check = "and its predictive check finds no fault in the law"
    if analysis.misfits(chosen):
        check = "but it fails its predictive check"
    elif any(group.misfits for group in analysis.group_checks):
        check = "and it passes its predictive check overall, but not in every group"
    elif (failures := analysis.data.n_failures) < FEW_FAILURES:
        check += f", though {failures} failure{'s' * (failures != 1)} can show little"
    found.append(f"{chosen}'s draws pass their diagnostics, {check}.")
    for label in passed_over:
        found.append(f"Not {label}, as {analysis.objection(label) or analysis.reservation(label)}.")
    if most := analysis.most_parameters:
        found.append(f"The failures are too few to search laws with more than {most} parameters.")
    return found
