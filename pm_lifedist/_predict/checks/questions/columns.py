"""Questions about each covariate: its effect, that effect's curvature, and a shape that varies."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from pm_lifedist._base.printing import rounded
from pm_lifedist._laws.law import Law
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._predict.checks.questions.covariates import Covariates
from pm_lifedist._predict.checks.questions.no_covariates import is_category
from pm_lifedist._predict.checks.questions.question import (
    Question,
    Topic,
    mid_shares,
    signed_deviance,
)
from pm_lifedist._predict.checks.scores.residuals import Residuals
from pm_lifedist._predict.checks.scores.score_test import ScoreTest, overdispersion

# A category with more levels is tested as a random effect, and its rarer levels share a shape.
_MOST_LEVELS = 12
# Allowing for the other terms only sharpens a test, so a wide model's later ones can go without.
_MOST_GIVEN = 20
# Whole numbers may be labels if each is shared by this many units, on average.
_UNITS_PER_LABEL = 3
_FEW_VALUES = 6
_IF_KNOWN = "if it is known before a unit fails,"


@dataclass(frozen=True, eq=False)
class Covariate:
    """A covariate on the rows of a cohort, which have `count` units each."""

    name: str
    values: pd.Series
    count: Indices

    @cached_property
    def _coded(self) -> tuple[Indices, pd.Index]:
        return pd.factorize(self.values, sort=True)

    @property
    def codes(self) -> Indices:
        """The position of each row's value among the `levels`, or -1 if it is missing."""
        return self._coded[0]

    @property
    def levels(self) -> pd.Index:
        return self._coded[1]

    @cached_property
    def members(self) -> sparse.csr_array:
        """By level and row."""
        return membership(self.codes, len(self.levels))

    @cached_property
    def shares(self) -> Floats:
        """Each level's place among the units, from 0 to 1."""
        return mid_shares(self.members @ self.count)

    def as_category(self) -> "Covariate":
        return Covariate(self.name, self.values.astype("category"), self.count)

    def centred(self, values: Floats) -> Floats:
        """Columns of values by row, less their means. A row with no value stands at the mean."""
        known = self.codes >= 0
        return known[:, None] * (values - np.average(values[known], 0, self.count[known]))

    def directions(self, ranked: bool) -> Floats:
        """Indicators of all levels but the commonest, or the numbers, or their normal scores."""
        if is_category(self.values):
            common = np.argsort(-(self.members @ self.count), kind="stable")
            rank = np.argsort(common).clip(max=_MOST_LEVELS - 1)[self.codes]
            return self.centred(rank[:, None] == np.arange(1, rank.max() + 1))
        ranked |= self.values.dtype.kind == "M"
        values = special.ndtri(self.shares)[self.codes] if ranked else self.values.fillna(0)
        centred = self.centred(np.asarray(values, float)[:, None])
        return centred / np.abs(centred).max()

    def groups(self) -> tuple[sparse.csr_array, list[str]]:
        """Each level or, for many numbers, each third of them; with the groups' descriptions."""
        if is_category(self.values) or len(self.levels) <= _FEW_VALUES:
            return self.members, [f"where {self.name} = {_shown(x, 10)}" for x in self.levels]
        _, starts, third = np.unique(self.shares * 3 // 1, return_index=True, return_inverse=True)
        ends = zip(starts, [*(starts[1:] - 1), -1], strict=True)
        ranges = [dict.fromkeys(map(_shown, self.levels[list(pair)])) for pair in ends]
        names = [f"where {self.name} is {' to '.join(span)}" for span in ranges]
        return membership(third, len(starts)) @ self.members, names


def _shown(value: object, digits: int = 3) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    if isinstance(value, float):  # Years and codes keep every digit.
        return rounded(value, digits) if value % 1 else f"{value:.10g}"
    return str(value)


def membership(codes: Indices, groups: int) -> sparse.csr_array:
    [known] = np.nonzero(codes >= 0)
    return sparse.csr_array((np.ones(len(known)), (codes[known], known)), (groups, len(codes)))


def column_on(residuals: Residuals, name: str, values: pd.Series) -> Covariate:
    cohort = residuals.hazards.cohort
    return Covariate(name, values.iloc[cohort.rows], cohort.count)


def _worst_group(residuals: Residuals, column: Covariate, early: bool) -> tuple[str, float, float]:
    members, names = column.groups()
    observed, expected = (members @ failures for failures in residuals.tally(early))
    worst = np.argmax(np.abs(signed_deviance(observed, expected)))
    return "early on, " * early + names[worst], max(observed[worst], 0), expected[worst]


def _test(residuals: Residuals, given: Floats, level: Floats, ageing: Floats) -> ScoreTest | None:
    """Of `ageing` if it has columns, and otherwise of `level`."""
    one = np.ones((len(given), 1))
    scores = residuals.by_columns(np.hstack([one, given, level]), np.hstack([one, ageing]))
    # The directions are 1, `given` and `level`, then the ageing of all units, then `ageing`.
    common = 1 + given.shape[1] + level.shape[1]
    if ageing.size:
        return scores.test(range(common + 1, len(scores.information)), range(common + 1))
    first = common - level.shape[1]
    return scores.test(range(first, common), [*range(first), common])


def _effect(
    residuals: Residuals, column: Covariate, given: Floats, ranked: bool
) -> ScoreTest | None:
    if not is_category(column.values) or len(column.levels) <= _MOST_LEVELS:
        return _test(residuals, given, column.directions(ranked), given[:, :0])
    members, information = column.members, residuals.row_information[:, 0, 0]
    expected = members @ residuals.tally()[1]
    return overdispersion(residuals.by_row[0] @ members.T, members @ information, expected)


def _may_be_labels(column: Covariate) -> bool:
    if column.values.dtype.kind == "M":
        return False
    levels = column.levels.to_numpy(float)
    return not (levels % 1).any() and len(levels) * _UNITS_PER_LABEL <= int(column.count.sum())


def _caveat(column: Covariate) -> str:
    """What a formula would need of the column first."""
    text = ", as a number of days" * (column.values.dtype.kind == "M")
    if missing := int(column.count[column.codes < 0].sum()):
        units = f"{missing:,} unit{'s' * (missing > 1)}"
        text += f". But first look at the {units} with no {column.name}, taken here as average"
    return text


def _freeing_the_shape(law: Law) -> str:
    shapes = [p for p in law.parameters if p.role in ("power", "shape")]
    if not shapes:
        return "take a law with a shape, such as Weibull, and let that"
    return f"let {min(shapes, key=lambda p: p.role != 'power').name}"


def _questions_on(
    residuals: Residuals, column: Covariate, given: Floats, covariates: Covariates
) -> Iterator[Question]:
    name, is_level = column.name, is_category(column.values)
    is_term = name in covariates.terms
    source = covariates.sources.get(name)
    shown = column if source is None else column_on(residuals, str(source.name), source)
    effect = _effect(residuals, column, given, ranked=not is_term)
    # A PyMC model can use a column without saying so.
    is_used = is_term or effect is None
    topic = Topic.TERMS if is_used else Topic.LEFT_OUT

    def question(
        label: str, weight: float, outcome: ScoreTest, text: tuple[str, str], on: Covariate = shown
    ) -> Question:
        size = _worst_group(residuals, on, early=label.startswith("shape"))
        finding, advice = text[0], text[1] + _caveat(column)
        return Question(label, topic, weight, outcome.p_value, *size, finding, advice, name)

    if effect and is_used:
        finding = f"Lives differ by {name} more than the model allows"
        advice = "let it act on the time scale, with a wide prior"
        yield question(f"effect of {name}", 1, effect, (finding, advice))
    elif effect:
        trend = f"Lives {'shorten' if effect.is_excess else 'lengthen'} as {name} rises"
        finding = f"Lives differ by {name}" if is_level else trend
        yield question(f"left out: {name}", 4, effect, (finding, f"{_IF_KNOWN} add {name}"))

    own = column.directions(ranked=not is_used)
    if not is_level and len(column.levels) > 2:
        if not is_used and _may_be_labels(column):
            labels = column.as_category()
            if outcome := _effect(residuals, labels, np.hstack([given, own]), ranked=False):
                text = f"Lives differ by {name}", f"{_IF_KNOWN} add {name} as a category"
                yield question(f"left out: C({name})", 2, outcome, text, labels)
        elif outcome := _test(residuals, np.hstack([given, own]), own**2, own[:, :0]):
            ends, middle = ("shorter", "longer")[:: 1 if outcome.is_excess else -1]
            lives = f"{ends} lives at both ends and {middle} ones between"
            advice = "add its square, or transform it"
            advice = advice if is_used else f"{_IF_KNOWN} add {name} and its square"
            text = f"The effect of {name} is curved, with {lives}", advice
            yield question(f"curvature in {name}", 1, outcome, text)
    if outcome := _test(residuals, given, own, column.directions(ranked=True)):
        advice = f"{_freeing_the_shape(residuals.hazards.cohort.law)} depend on {name}"
        text = f"The shape of the law changes with {shown.name}", advice
        yield question(f"shape by {name}", 1, outcome, text)


def column_questions(residuals: Residuals, covariates: Covariates) -> Iterator[Question]:
    def varying(columns: dict[str, pd.Series]) -> Iterator[Covariate]:
        found = (column_on(residuals, name, values) for name, values in columns.items())
        return (column for column in found if len(column.levels) > 1)

    terms, rows = list(varying(covariates.terms)), len(residuals.hazards.data)
    directions = {term.name: term.directions(ranked=False) for term in terms[:_MOST_GIVEN]}
    sources = [getattr(covariates.sources.get(t.name), "name", t.name) for t in terms]
    # A second term in the same order, as a square can be, would repeat the first one's questions.
    terms = [term for i, term in enumerate(terms) if sources.index(sources[i]) == i]
    for column in (*terms, *varying(covariates.others)):
        others = (x for name, x in directions.items() if name != column.name)
        given = np.hstack([np.zeros((rows, 0)), *others])[:, :_MOST_GIVEN]
        yield from _questions_on(residuals, column, given, covariates)
