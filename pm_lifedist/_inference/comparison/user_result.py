"""The MLE, the MAP and the posterior of a user's model, in one table."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from pm_lifedist._base.names import listed
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._base.records import Record
from pm_lifedist._inference.bounds.by_method import are_few
from pm_lifedist._inference.bounds.default_bounds import ShownBounds
from pm_lifedist._inference.comparison.findings import Findings
from pm_lifedist._inference.comparison.result import Comparison, reading_of
from pm_lifedist._inference.comparison.rows import ComparedRows, Subject, life_rows
from pm_lifedist._inference.posterior.result import notes_on, subject_of
from pm_lifedist._inference.posterior.user.result import UserPosterior, user_draws_of
from pm_lifedist._numerics.optimize.status import BOUNDARY
from pm_lifedist._predict.answers.predictor import parameters_of


@dataclass(frozen=True, repr=False)
class ModelFit(Printable):
    """The MLE or the MAP of a PyMC model.

    Attributes:
        method: "mle" or "map".
        status: "converged", "boundary", "ridge" or "failed".
        message: What the status means for this fit.
        loglik: The log-likelihood at the estimate, or at the limit that it approaches.
        params: The estimate of each number in the free variables. NaN if it would mean nothing.
        se: Their standard errors. NaN unless converged, or identified in spite of a ridge.
        unidentified: The numbers that can change without changing the objective.
    """

    method: str
    status: str
    message: str
    loglik: float
    params: dict[str, float]
    se: dict[str, float]
    unidentified: list[str]

    def _blocks(self) -> list[Block]:
        return [
            f"{self.method.upper()} of the model: log-likelihood {self.loglik:.3f}",
            pd.DataFrame({"estimate": self.params, "se": self.se}),
            f"Status {self.status}: {self.message}.",
        ]


@dataclass(frozen=True)
class ModelStructure:
    """What a reader must know of the model: its group effects, potentials and imputed lives."""

    effects: list[str]
    potentials: list[str]
    imputed: list[str] = field(default_factory=list)

    @property
    def why_no_mode(self) -> str:
        return (
            f"{listed(self.imputed)} imputes censored lives, which a mode would ignore or put at "
            "their limits; observe them instead, as pml.Lifetimes(time, event)"
        )


def rows_for(posterior: UserPosterior, times: list[float], at: pd.DataFrame | None) -> ComparedRows:
    """The free variables, then lives if one law serves all units or they were asked for."""
    (names, quantity), draws = parameters_of(posterior), user_draws_of(posterior)
    subjects = dict.fromkeys(names, Subject.PARAMETER)
    if at is None and not times and not (draws.has_rows and draws.rows.are_alike):
        return ComparedRows(subjects, quantity)
    lives = life_rows(False, times, at)
    # A variable may itself be called "B10".
    labels = {n + " of the law" * (n in subjects): kind for n, kind in lives.subjects.items()}
    return ComparedRows(subjects | labels, quantity + lives.quantity)


class UserComparison(Comparison):
    """Its table is made with it, as that takes the model."""

    def __init__(self, table: pd.DataFrame, structure: ModelStructure, *fields: Any) -> None:
        super().__init__(*fields)
        vars(self)["table"], self._structure = table, structure

    @property
    def _user(self) -> UserPosterior:
        assert isinstance(self.posterior, UserPosterior)
        return self.posterior

    @property
    def _fits(self) -> list[Any]:
        return [self.mle, self.map]

    @property
    def _mle_bounds(self) -> ShownBounds:
        table = self.table[["mle", "mle_lower", "mle_upper"]].to_numpy()
        return ShownBounds(table, "wald", "Wald", [])

    def _rows(self) -> ComparedRows:
        return rows_for(self._user, self.times, self.at)

    def _reading(self) -> Findings:
        unreliable = 0 if user_draws_of(self._user).objection else self.loo().n_unreliable
        reading = replace(
            self._plain_reading(unreliable),
            unidentified=self._fits[0].unidentified,
            group_effects=self._structure.effects,
        )
        if self._structure.imputed:
            why = self._structure.why_no_mode
            return replace(reading, mle_trouble=None, map_trouble=None, why_no_modes=why)
        return reading

    @property
    def findings(self) -> list[str]:
        """What the numbers say, in a few plain sentences."""
        if user_draws_of(self._user).can_be_checked:
            return super().findings
        return list(reading_of(self).sentences())

    def _doubt_about_wald(self) -> str:
        estimated = int(self.table["mle_se"].iloc[: len(self.mle.params)].notna().sum())
        if not estimated or user_draws_of(self._user).objection:
            return ""
        failures = self.posterior.data.n_failures
        doubt = f"With {failures} failures, Wald bounds are too hopeful; prefer the posterior's."
        return doubt if are_few(failures, estimated) else ""

    def _record(self) -> Record:
        return {
            "modes": list(map(asdict, self._fits)),
            "structure": asdict(self._structure),
            "table": self.table.to_dict("split"),
        }

    def _blocks(self) -> list[Block]:
        draws, potentials = user_draws_of(self._user), self._structure.potentials
        limit = f" ({self.mle.message})" * (self.mle.status == BOUNDARY)
        counted = f"Counted in the likelihood, not the prior: the potential {listed(potentials)}."
        notes = notes_on(self.posterior, with_problems=False)
        loo = f"No LOO or check: {draws.objection}." if draws.objection else repr(self.loo())
        return [
            f"MLE, MAP and posterior of {subject_of(self.posterior)}",
            *self._table_blocks(),
            self._doubt_about_wald(),
            f"MLE: {self.mle.status}{limit}, log-likelihood {self.mle.loglik:.3f}",
            counted if potentials else "",
            "" if draws.objection and any(draws.objection in note for note in notes) else loo,
            *notes,
            *self.findings,
        ]


def user_comparison_from(record: Record, posterior: UserPosterior) -> UserComparison:
    at = record["at"]
    if at is not None:  # A row of a matrix was a tuple.
        at = pd.DataFrame(at).map(lambda cell: tuple(cell) if isinstance(cell, list) else cell)
    return UserComparison(
        pd.DataFrame(**record["table"]).rename_axis("quantity"),
        ModelStructure(**record["structure"]),
        *(ModelFit(**mode) for mode in record["modes"]),
        *(posterior, {}, record["times"], at, record["level"]),
    )
