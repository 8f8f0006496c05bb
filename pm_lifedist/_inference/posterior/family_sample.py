"""A family's posterior draws, and the ArviZ groups that hold them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from pm_lifedist._base.errors import warn
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes, unit_columns, unit_rows
from pm_lifedist._inference.posterior.sample import PosteriorSample, SamplerReport
from pm_lifedist._inference.posterior.storage.files import SavedDraws
from pm_lifedist._model.notes import model_notes
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.power_scaling import log_prior_to_scale
from pm_lifedist._model.priors.sparse_data import prior_reliance
from pm_lifedist._model.records import model_from, model_record
from pm_lifedist._model.space import Space
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.arviz_adapter import OBSERVED, UNIT
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._predict.draws import ModelDraws

_SCALED_PRIOR = "log_prior_for_scaling"
PRIOR_DRAWS = 4000
# A group with a value for every draw and unit takes 8 bytes for each.
_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class FamilySample(PosteriorSample):
    draws: ModelDraws

    @property
    def prior_draws(self) -> ModelDraws:
        return _draws_in(self.idata["prior"], self.draws.space, self.draws.data)

    def with_idata(self, idata: arviz_adapter.InferenceData) -> Self:
        draws = _draws_in(idata["posterior"], self.draws.space, self.draws.data)
        pairs = ((x, self.draws.values[name]) for name, x in draws.values.items())
        is_unchanged = all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
        if is_unchanged and idata is self.idata:
            return self
        return replace(self, idata=idata, draws=draws)

    def notes(self) -> list[str]:
        space = self.draws.space
        reliance = filter(None, [prior_reliance(space, self.draws.data)])
        return [*model_notes(space, self.draws.fixed, self.priors), *reliance]

    def saved(self) -> SavedDraws:
        return {"model": model_record(self.draws.space, self.draws.data)}, self.idata

    @classmethod
    def from_record(cls, record: Record, idata: arviz_adapter.InferenceData) -> FamilySample:
        draws = _draws_in(idata["posterior"], *model_from(record["model"]))
        report = SamplerReport.from_record(record)
        return cls(idata=idata, draws=draws, priors=record["priors"], report=report)


def _draws_in(group: xr.Dataset, space: Space, data: Lifetimes) -> ModelDraws:
    variables = group.variables
    found = {name: variables[arviz_adapter.variable_name(name)].values for name in space.names}
    return ModelDraws(space, {name: x.reshape(-1, 1) for name, x in found.items()}, data)


def stored_log_prior(idata: arviz_adapter.InferenceData) -> Floats:
    """The log prior for power scaling, which a family's posterior keeps with its draws."""
    return idata["sample_stats"][_SCALED_PRIOR].to_numpy()


def prior_draws(priors: Priors, rng: np.random.Generator) -> dict[str, Floats]:
    return {name: prior.draw(PRIOR_DRAWS, rng) for name, prior in priors.by_name.items()}


def assemble(
    priors: Priors,
    data: Lifetimes,
    points: Floats,
    statistics: Mapping[str, np.ndarray],
    report: SamplerReport,
    by_unit: bool = True,
) -> FamilySample:
    """Make the sample from draws of the coordinates, by chain and draw.

    Without `by_unit`, it lacks the large groups that only ArviZ reads.
    """
    space, dataset = priors.space, arviz_adapter.dataset
    rng = np.random.default_rng([report.seed, 1])

    def with_parameters(values: Mapping[str, Floats]) -> xr.Dataset:
        shape = next(iter(values.values())).shape
        found = space.reported(NUMPY, values) | space.to_plain(NUMPY, values)
        return dataset({n: np.full(shape, x) for n, x in found.items() if n not in space.fixed})

    values = space.values_at(points)
    with np.errstate(all="ignore"):
        log_prior = priors.stated_log_densities(NUMPY, values)
        for_scaling = {_SCALED_PRIOR: log_prior_to_scale(priors, values)}
        groups = {
            "posterior": with_parameters(values),
            "sample_stats": dataset({**statistics, **for_scaling}),
            "prior": with_parameters({n: x[None] for n, x in prior_draws(priors, rng).items()}),
            "log_prior": dataset(log_prior),
        }
    draws = _draws_in(groups["posterior"], space.plain, data)
    if by_unit and len(draws) * data.n_units <= _MOST_CELLS:
        rows, dims = unit_rows(data), (*arviz_adapter.DRAWS, UNIT)
        for group, found in (
            ("log_likelihood", draws.log_likelihood(rows)),
            ("posterior_predictive", draws.lifetimes(rows, rng)),
        ):
            groups[group] = dataset({OBSERVED: found.reshape(*points.shape[:2], -1)}, dims)
        groups["observed_data"] = dataset({OBSERVED: data.time[rows]}, (UNIT,))
        columns = {c: getattr(data, c)[rows] * 1.0 for c in unit_columns(data)}
        groups["constant_data"] = dataset(
            # ArviZ's censored plot finds the status under the variable's own name.
            {OBSERVED: np.isfinite(columns["upper"]) * 1.0}
            | {f"{OBSERVED}_{c}": x for c, x in columns.items()},
            (UNIT,),
        )
    elif by_unit:
        warn(
            f"idata leaves out the groups with a value for each of the {data.n_units:,} units, "
            "which would take gigabytes; loo() and check() still work"
        )
    reliance = prior_reliance(space, data)
    return FamilySample(
        idata=arviz_adapter.container(groups),
        draws=draws,
        priors=priors.descriptions(),
        report=report,
        cautions=[f"{draws.name}: {reliance}"] if reliance else [],
    )
