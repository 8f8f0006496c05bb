"""Failure times that were rounded, and the intervals for which they may stand."""

import copy
from collections.abc import Iterator

import numpy as np

from pm_lifedist._base.printing import number
from pm_lifedist._data.lifetimes import Lifetimes, last_time
from pm_lifedist._predict.simulation.inferred_plan import MOST_TIED, Cohort

# Rounding cannot be seen if its step is under this share of the standard error of a typical life,
# and the first failure comes after more steps than this.
_HARMLESS_STEP, _HARMLESS_FIRST = 0.3, 10
# How far before and after its recorded time a failure may be, in steps: rounded up, to the nearest
# step, and down.
_WAYS = ((1, 0), (0.5, 0.5), (0, 1))


def _tied_share(data: Lifetimes) -> float:
    exact = data.event & (data.count > 0)
    return 1 - len(np.unique(data.lower[exact])) / data.count[exact].sum() if exact.any() else 0.0


def _rounding_step(data: Lifetimes) -> float:
    """The step to which the failure times were rounded, or 0 if none that could matter."""
    if _tied_share(data) <= MOST_TIED:
        return 0.0
    exact = data.event & (data.count > 0)
    times, count = data.lower[exact], data.count[exact]
    distinct = np.unique(times)
    step = float(f"{np.diff(distinct, prepend=0).min():.9g}")
    if len(distinct) < 3 or not np.allclose(distinct / step, np.rint(distinct / step), 0, 0.05):
        return 0.0
    error = np.sqrt(np.cov(times, aweights=count, ddof=0) / count.sum())
    is_harmless = step < _HARMLESS_STEP * error and distinct[0] > _HARMLESS_FIRST * step
    return 0.0 if is_harmless else step


def readings(cohort: Cohort) -> Iterator[Lifetimes]:
    """The data with any rounded failures as intervals, for each way of rounding."""
    data, is_discrete = cohort.data, cohort.draws.is_discrete
    if not (step := 1 if is_discrete else _rounding_step(data)):
        yield data
        return
    time, end = data.lower, last_time(data)
    for before, after in _WAYS[:1] if is_discrete else _WAYS:
        # A time that would round to 0 is usually recorded as one step.
        lower = np.where(time < 1.5 * step, 0, time - before * step)
        upper = np.minimum(time + after * step, data.latest)
        if (data.time == end)[np.isinf(data.upper)].any():  # Nothing failed after the test's end.
            upper = np.minimum(upper, end)
        read = copy.copy(data)
        read.lower = np.where(data.event, np.maximum(lower, data.entry), data.lower)
        read.upper = np.where(data.event, upper, data.upper)
        yield read


def note_on_ties(cohort: Cohort, has_misfit: bool) -> str:
    """What to tell of rounded or tied times, given whether the hazard's shape has failed."""
    if cohort.draws.is_discrete:
        return ""
    data, step = cohort.data, _rounding_step(cohort.data)
    is_coarse = step and step > 0.05 * np.median(data.lower[data.event])
    if step and (is_coarse or has_misfit):
        return (
            f"The failure times are rounded to multiples of {number(step)}, so they were checked "
            f"as intervals. The fit takes them as exact, which "
            f"{'can itself cause a misfit' if has_misfit else 'can bias it'}: give them as "
            f"intervals, by Lifetimes.from_intervals or the reader's within={step:g}."
        )
    if has_misfit and (tied := _tied_share(data)) > 3 * MOST_TIED:
        return (
            f"{tied:.0%} of the failure times repeat another. If they are rounded, or are the "
            "times of inspections, that alone can cause a misfit: give them as intervals."
        )
    return ""
