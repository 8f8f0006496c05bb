"""The one likelihood, over the kinds of row, that the optimiser, the sampler, PyMC and LOO share.

A row's log-likelihood is the sum of the terms of the kinds that apply to it: one for when it failed
and one for why, less one for the window in which it could have been seen. To add a kind, add it to
`KINDS`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood.causes import cause_at, cause_before, cause_between, cause_codes
from pm_lifedist._numerics.namespace import Array
from pm_lifedist._numerics.probability import log_between


class Observations(NamedTuple):
    """The columns of Lifetimes that the likelihood reads, as arrays or as PyTensor variables.

    Attributes:
        cause: The code of the law's modes by which the row may have failed, or 0 for any.
    """

    event: Array
    lower: Array
    upper: Array
    entry: Array
    latest: Array = np.array(math.inf)
    cause: Array = np.array(0.0)

    @classmethod
    def of(cls, data: Lifetimes, rows: Array = slice(None), law: Law | None = None) -> Observations:
        """With no `law` to match them to, the causes are pooled."""
        cause = np.zeros(len(data)) if law is None else cause_codes(law, data)
        columns = data.event, data.lower, data.upper, data.entry, data.latest, cause
        return cls(*(column[rows] for column in columns))


@dataclass(frozen=True)
class Term:
    """The log of a probability or of a density, from the law at one or two times."""

    name: str
    formula: Callable[..., Array] = field(compare=False)
    is_density: bool = False

    def __call__(self, law: BoundLaw, *log_times: Array) -> Array:
        """At times that are known to lie inside the support."""
        value = self.formula(*(law.at(log_time, self.is_density) for log_time in log_times))
        return law.or_impossible(value - log_times[0] if self.is_density else value)

    def anywhere(self, law: BoundLaw, *times: Array) -> Array:
        points = [law.anywhere(time, self.is_density) for time in times]
        value = self.formula(*points)
        return value - points[0].log_time if self.is_density else value


@dataclass(frozen=True)
class CauseTerm(Term):
    """The log of the probability of a cause, given when the unit failed.

    The cause code is the first of the times, so it arrives as a log wherever they do.
    """

    def __call__(self, law: BoundLaw, *log_times: Array) -> Array:
        log_code, *rest = log_times
        return law.or_impossible(self.formula(law, law.xp.exp(log_code), *rest))

    def anywhere(self, law: BoundLaw, *times: Array) -> Array:
        code, *rest = times
        return law.or_impossible(self.formula(law, code, *(law.anywhere(t).log_time for t in rest)))


DENSITY = Term("density", lambda p: p.log_density, is_density=True)
SURVIVAL = Term("survival", lambda p: p.log_sf)
FAILURE = Term("failure", lambda p: p.log_cdf)
BETWEEN = Term("between", log_between)


@dataclass(frozen=True)
class RowKind:
    """A kind of row: the rows that it applies to, and the term that it adds at their `times`.

    Attributes:
        sign: -1 for a window of observation, on which the row is conditioned.
        covers: Kinds whose term is a special case of this one's, with a time of 0 or inf.
    """

    name: str
    applies: Callable[[Observations], Array] = field(compare=False)
    term: Term = field(compare=False)
    times: tuple[str, ...] = field(compare=False)
    sign: int = 1
    covers: tuple[RowKind, ...] = field(default=(), compare=False)

    def times_of(self, rows: Observations) -> list[Array]:
        return [getattr(rows, name) for name in self.times]

    def __reduce__(self) -> tuple[Callable[[str], RowKind], tuple[str]]:
        return _kind_named, (self.name,)


def _spans(
    names: tuple[str, str, str],
    start: str,
    end: str,
    applies: Callable[[Observations], Array],
    sign: int,
) -> tuple[RowKind, RowKind, RowKind]:
    """The kinds for a span of time that has only a start, only an end, or both."""

    def having(has_start: bool, has_end: bool) -> Callable[[Observations], Array]:
        def test(rows: Observations) -> Array:
            starts, ends = getattr(rows, start) > 0, getattr(rows, end) < math.inf
            return (starts if has_start else ~starts) & (ends if has_end else ~ends) & applies(rows)

        return test

    after = RowKind(names[0], having(True, False), SURVIVAL, (start,), sign)
    before = RowKind(names[1], having(False, True), FAILURE, (end,), sign)
    both = RowKind(names[2], having(True, True), BETWEEN, (start, end), sign, (after, before))
    return after, before, both


EXACT = RowKind("exact", lambda rows: rows.event, DENSITY, ("lower",))
RIGHT, LEFT, INTERVAL = _spans(
    ("right", "left", "interval"), "lower", "upper", lambda rows: ~rows.event, sign=1
)
ENTRY, LATEST, WINDOW = _spans(
    ("entry", "latest", "window"), "entry", "latest", lambda rows: np.array(True), sign=-1
)


def _with_cause(kind: RowKind, formula: Callable[..., Array]) -> RowKind:
    def applies(rows: Observations) -> Array:
        return kind.applies(rows) & (rows.cause > 0)

    name = f"cause of {kind.name}"
    return RowKind(name, applies, CauseTerm(name, formula), ("cause", *kind.times))


CAUSES = (
    _with_cause(EXACT, cause_at),
    _with_cause(LEFT, cause_before),
    _with_cause(INTERVAL, cause_between),
)
KINDS = (EXACT, RIGHT, LEFT, INTERVAL, ENTRY, LATEST, WINDOW, *CAUSES)


def _kind_named(name: str) -> RowKind:
    return next(kind for kind in KINDS if kind.name == name)


def kinds_in(rows: Observations) -> frozenset[RowKind]:
    return frozenset(kind for kind in KINDS if np.any(kind.applies(rows)))


def with_covered(kinds: Collection[RowKind]) -> frozenset[RowKind]:
    """`kinds`, and the kinds that they cover."""
    return frozenset({*kinds, *(covered for kind in kinds for covered in kind.covers)})


def _nan_as_impossible(law: BoundLaw, value: Array) -> Array:
    """Outside the support, infinities of both signs meet and leave NaN."""
    return law.xp.where(value > -math.inf, value, -math.inf)


def log_likelihood(law: BoundLaw, rows: Observations, kinds: Collection[RowKind]) -> Array:
    """The log-likelihood of each of a mix of rows, whose times may be outside the support."""
    xp, total = law.xp, np.zeros(())
    redundant = {covered for kind in kinds for covered in kind.covers}
    for kind in (kind for kind in KINDS if kind in kinds and kind not in redundant):
        applies = kind.applies(rows)
        for covered in kind.covers:
            applies = applies | covered.applies(rows)
        # Other rows get times outside the support, where the term is constant and its gradient 0.
        pairs = zip(kind.times_of(rows), (0.0, math.inf, math.inf), strict=False)
        term = kind.term.anywhere(law, *(xp.where(applies, time, idle) for time, idle in pairs))
        total = total + kind.sign * xp.where(applies, term, 0.0)
    return _nan_as_impossible(law, total)


def log_within(law: BoundLaw, lower: Array, upper: Array) -> Array:
    """The log-probability of a life between two times, which may be outside the support."""
    return _nan_as_impossible(law, BETWEEN.anywhere(law, lower, upper))


def moved_inside(rows: Observations, end: float, is_defective: bool) -> Observations:
    """The same rows, with no finite time at or past the `end` of the support."""
    if end == math.inf:
        return rows
    # Just inside the end, the survival is the share that never fails.
    last = end * (1 - 1e-14)

    def opening(times: Array) -> Array:
        return np.where(times < end, times, last)

    def closing(times: Array) -> Array:
        beyond = np.where(is_defective & (times < math.inf), last, math.inf)
        return np.where(times < end, times, beyond)

    rows = rows._replace(lower=opening(rows.lower), entry=opening(rows.entry))
    return rows._replace(upper=closing(rows.upper), latest=closing(rows.latest))
