"""Analyses that several test files share, each made once."""

import copy
import functools
from dataclasses import replace

import pm_lifedist as pml
from pm_lifedist._api.analyze import state_of

MARKUP = "<script>alert(1)</script>"


def analyzed(*arguments, **options):
    return state_of(pml.analyze(*arguments, **options))


@functools.cache
def of_fans():
    data = copy.copy(pml.datasets.load("generator_fans"))
    data.unit = data.source = MARKUP
    families = ["Weibull", "Exponential", "Topp-Leone"]
    return analyzed(data, families, seed=1, times=[5000, 20000])


def doctored(found, label, problems):
    """The same analysis, with problems in one family's draws."""
    comparison = copy.copy(found.comparisons[label])
    comparison.posterior = copy.copy(comparison.posterior)
    comparison.posterior.problems = problems
    return replace(found, comparisons=found.comparisons | {label: comparison})
