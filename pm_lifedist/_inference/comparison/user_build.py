"""Finding the MLE, the MAP and the posterior of a user's model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.names import listed
from pm_lifedist._base.options import check_level, checked_seed
from pm_lifedist._inference.comparison.build import Questions
from pm_lifedist._inference.comparison.result import posterior_columns
from pm_lifedist._inference.comparison.rows import ComparedRows, Subject
from pm_lifedist._inference.comparison.user_result import (
    ModelFit,
    ModelStructure,
    UserComparison,
    rows_for,
)
from pm_lifedist._inference.point.wald import Linearised, linearised_along
from pm_lifedist._inference.posterior.user.from_pymc import ModelReader, announced, check_model
from pm_lifedist._inference.posterior.user.idata import groups_of
from pm_lifedist._inference.posterior.user.provenance import verified
from pm_lifedist._inference.posterior.user.result import user_draws_of
from pm_lifedist._inference.posterior.user.sampling import sampled
from pm_lifedist._inference.search.user_optimum import Mode, find_mode
from pm_lifedist._model.user.density import Density
from pm_lifedist._model.user.variables import group_effects, imputed_lifetimes
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.settings import Settings
from pm_lifedist._numerics.optimize.status import CONVERGED, FAILED, RIDGE
from pm_lifedist._predict.answers.predictor import parameters_of, takes_covariates
from pm_lifedist._predict.user_draws import UserDraws

# A result is left open if a flat direction moves it by this share of its posterior spread.
_OPEN = 1e-3


class _AtMode:
    """Each row of a comparison at a mode, with NaN for all that the mode leaves open."""

    def __init__(self, mode: Mode, density: Density, draws: UserDraws, rows: ComparedRows) -> None:
        self._mode, self._density, self._draws, self._rows = mode, density, draws, rows
        self.is_open = np.zeros(len(rows.subjects), dtype=bool)
        self.values, self.errors, self.free_errors = np.full((3, len(rows.subjects)), np.nan)
        self.nearby: Linearised | None = None
        if mode.point is None or mode.open_axes is None:
            return
        flat = self._along(mode.open_axes)
        if len(mode.open_axes):
            low, high = map(self.free, np.quantile(rows.quantity(draws), [0.16, 0.84], axis=0))
            self.is_open = flat.free_errors[0] > _OPEN * np.abs(high - low)
        self.values = np.where(self.is_open, np.nan, flat.centre[0])
        if mode.axes is not None:
            self.nearby = self._along(mode.axes)
            held = np.linalg.norm(self.nearby.effects[0], axis=0)
            is_reliability = [measure.is_reliability for measure in rows.quantity.measures]
            shown = held * np.where(is_reliability, rows.quantity.shown(self.values), 1)
            self.errors = np.where(self.is_open, np.nan, shown)
            self.free_errors = np.where(self.is_open, np.nan, self.nearby.free_errors[0])

    def _along(self, axes: Floats) -> Linearised:
        def draws_at(points: Floats) -> UserDraws:
            return self._draws.at_other(self._density.variables_at(points))

        return linearised_along(
            self._rows.quantity, draws_at, np.array([self._mode.point]), axes[None]
        )

    def free(self, values: Floats) -> Floats:
        pairs = zip(self._rows.quantity.measures, values, strict=True)
        return np.array([measure.free(value) for measure, value in pairs])

    def bounds(self, level: float) -> Floats:
        """A row of (estimate, lower, upper) for each, as shown."""
        table = np.full((len(self.values), 3), np.nan)
        if self.nearby is not None:
            table[~self.is_open] = self.nearby.intervals(level)[0][~self.is_open]
        table[:, 0] = self.values
        return self._rows.quantity.shown_with_bounds(table)

    def fit(self, method: str) -> ModelFit:
        """The result, after a warning if it needs care."""
        mode, names = self._mode, self._rows.named(Subject.PARAMETER)
        unidentified = [name for name, left in zip(names, self.is_open, strict=False) if left]
        message = mode.message
        if mode.status == RIDGE:
            message = f"the objective is flat along a ridge, in {listed(unidentified)}"
        if mode.status != CONVERGED:
            warn(f"the model by {method}: status {mode.status}: {message}", FitWarning)
        loglik = np.nan if mode.point is None else self._density(mode.point, with_prior=False)[0]
        params, errors = (
            dict(zip(names, column.tolist(), strict=False)) for column in (self.values, self.errors)
        )
        return ModelFit(method, mode.status, message, float(loglik), params, errors, unidentified)


def compare_model(
    model: Any,
    idata: Any,
    var_name: str | None,
    asked: Questions,
    seed: int | None,
    settings: Settings,
) -> UserComparison:
    check_model(model)
    check_level(asked.level)
    times, at, seed = asked.ages(), asked.rows(), checked_seed(seed)
    if discrete := [rv.name for rv in model.free_RVs if not rv.type.dtype.startswith("float")]:
        raise ModelError(
            f"{listed(discrete)} is discrete, so a gradient cannot find a mode; sum it out, as "
            "pm.Mixture does, or give the draws to from_pymc"
        )
    if not (model.observed_RVs or model.potentials):
        raise ModelError("the model observes nothing, so it has no likelihood")
    reader = ModelReader(model, var_name, needs_lifetimes=bool(times) or at is not None)
    if idata is None:
        found = sampled(model, reader, seed, settings)
    else:
        found = reader.adopted(verified(model, groups_of(model, idata)), seed)
    posterior = announced(found)
    draws, rows = user_draws_of(posterior), rows_for(posterior, times, at)
    if at is not None:
        asked.rows(takes_covariates(posterior))
    elif times and not draws.rows.are_alike:
        advice = draws.rows.advice().replace("covariates=", "at=")
        raise ModelError(f"a reliability depends on the unit; {advice}")

    density = Density(model, found.snapshot, draws.variables)
    names, parameters = parameters_of(posterior)
    domains = {name: m.domain for name, m in zip(names, parameters.measures, strict=True)}
    parts = group_effects(model), model.potentials, imputed_lifetimes(model)
    structure = ModelStructure(*([x.name for x in part] for part in parts))

    def at_mode(with_prior: bool) -> _AtMode:
        if structure.imputed:
            return _AtMode(Mode(FAILED, structure.why_no_mode), density, draws, rows)
        return _AtMode(find_mode(density, domains, with_prior), density, draws, rows)

    with np.errstate(all="ignore"):
        mle, mode = at_mode(with_prior=False), at_mode(with_prior=True)
        table = pd.DataFrame(index=pd.Index(list(rows.subjects), name="quantity"))
        table[["mle", "mle_lower", "mle_upper"]] = mle.bounds(asked.level)
        table.insert(1, "mle_se", mle.errors)
        table["map"] = rows.quantity.shown(mode.values)
        table["map_shift"] = (mode.free(mode.values) - mle.free(mle.values)) / mle.free_errors
    log_prior = density.log_prior_to_scale()
    table = table.join(posterior_columns(posterior, rows, asked.level, log_prior))
    fits = mle.fit("mle"), mode.fit("map")
    return UserComparison(table, structure, *fits, posterior, {}, times, at, asked.level)
