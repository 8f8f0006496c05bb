"""The posterior draws of a user's model, and what of them can be saved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import unit_rows
from pm_lifedist._families import registry
from pm_lifedist._inference.posterior.sample import PosteriorSample, SamplerReport
from pm_lifedist._inference.posterior.storage.files import SavedDraws
from pm_lifedist._laws.law import Law, Values
from pm_lifedist._laws.named import NamedLaw, law_of
from pm_lifedist._model.records import data_from, lifetimes_record
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import Probability
from pm_lifedist._predict.loo import Loo
from pm_lifedist._predict.user_draws import NEEDS_MODEL, ObservedRows, UserDraws

# The group of a saved file that holds the law's parameters, by draw and condition.
_LAW_GROUP = "lifetime_law"


def variables_in(group: xr.Dataset, names: list[str]) -> dict[str, np.ndarray]:
    """Each variable with its chains end to end."""
    found = {name: group[name].transpose(*arviz_adapter.DRAWS, ...).to_numpy() for name in names}
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in found.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class UserSample(PosteriorSample):
    """Draws whose law comes from the user's model, and not from a family and a formula.

    Attributes:
        reading_notes: How the model was read, and which answers are withheld.
        draw_priors: Draws the variables from their priors. None in a result loaded from a file.
        saved_loo: The LOO that a file holds where it cannot hold the law.
    """

    draws: UserDraws
    reading_notes: list[str]
    draw_priors: Callable[[], Mapping[str, np.ndarray]] | None = None
    saved_loo: Loo | None = None

    @cached_property
    def prior_draws(self) -> UserDraws:
        groups, names = arviz_adapter.groups_of(self.idata), list(self.draws.variables)
        if set(names) <= set(groups.get("prior", ())):
            return self.draws.at_other(variables_in(groups["prior"], names))
        if self.draw_priors is None:
            raise ModelError(NEEDS_MODEL)
        return self.draws.at_other(self.draw_priors())

    @cached_property
    def loo(self) -> Loo:
        return self.saved_loo or super().loo

    def labels(self, by: str | ArrayLike | None) -> str | ArrayLike | None:
        """`by` can also be a `pm.Data`, or its name."""
        law, data = self.draws.rows.law, self.draws.data
        known = dict(arviz_adapter.groups_of(self.idata).get("constant_data", {}))
        if law is not None:
            known |= {name: law.snapshot.data[x] for name, x in law.snapshot.names.items()}
        if isinstance(by, str) and by in getattr(data.covariates, "columns", ()):
            return by
        name = getattr(by, "name", None) if hasattr(by, "get_value") else by
        if isinstance(name, str) and name in known:
            return xr.DataArray(np.asarray(known[name]), name=name)
        if law is not None and by is not None and np.shape(by) == (len(law.data),) != (len(data),):
            return np.asarray(by)[unit_rows(law.data)]
        return by

    def notes(self) -> list[str]:
        priors = "; ".join(f"{name} ~ {text}" for name, text in self.priors.items())
        # The reading notes explain any objection, but a model with no lifetimes has no notes.
        unread = [f"No LOO or check: {self.draws.objection}."] if self.draws.objection else []
        return [f"Priors: {priors}", *(self.reading_notes or unread)]

    def saved(self) -> SavedDraws:
        groups = {name: _writable(x) for name, x in arviz_adapter.groups_of(self.idata).items()}
        draws, observed = self.draws, None
        if rows := draws.observed:
            keeps_law = _is_registered(rows.family) and not draws.is_large
            observed = {
                "name": rows.name,
                "family": rows.family.label,
                "condition": rows.condition,
                "inputs": dict(rows.inputs),
                "loo": None if keeps_law or draws.objection else asdict(self.loo),
                **lifetimes_record(rows.data),
            }
            if keeps_law:
                table = draws.table.items()
                groups[_LAW_GROUP] = xr.Dataset({n: (("sample", f"{n}_row"), x) for n, x in table})
        record = {
            "variables": list(draws.variables),
            "domains": {name: asdict(domain) for name, domain in draws.domains.items()},
            "observed": observed,
            "objection": draws.objection,
            "notes": self.reading_notes,
        }
        return record, arviz_adapter.container(groups)

    @classmethod
    def from_record(cls, record: Record, idata: arviz_adapter.InferenceData) -> UserSample:
        groups, observed = arviz_adapter.groups_of(idata), record["observed"]
        law = groups.pop(_LAW_GROUP, None)
        draws = UserDraws(
            variables_in(groups["posterior"], record["variables"]),
            _rows_from(observed, has_law=law is not None) if observed else None,
            record.get("objection", "" if observed else NEEDS_MODEL),
            {name: Domain(**domain) for name, domain in record["domains"].items()},
            None if law is None else {str(name): x.to_numpy() for name, x in law.items()},
        )
        return cls(
            idata=arviz_adapter.container(groups),
            draws=draws,
            priors=record["priors"],
            report=SamplerReport.from_record(record),
            reading_notes=record.get("notes", []),
            saved_loo=_loo_from(observed["loo"]) if observed and observed["loo"] else None,
        )


def _is_registered(family: NamedLaw) -> bool:
    try:
        return law_of(registry.family(family.label)) == law_of(family)
    except LifedistError:
        return False


def _writable(group: xr.Dataset) -> xr.Dataset:
    """Samplers leave attributes, such as dictionaries and None, that netCDF cannot hold."""
    group = group.copy()
    for part in (group, *group.variables.values()):
        part.attrs = {
            key: value if type(value) in (str, int, float) else str(value)
            for key, value in part.attrs.items()
        }
    return group


class _UnsavedLaw(Law):
    """Stands for a law that a file could not hold, such as one of PyMC's distributions."""

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        raise ModelError(NEEDS_MODEL)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        raise ModelError(NEEDS_MODEL)


def _rows_from(record: Record, has_law: bool) -> ObservedRows:
    label, condition = record["family"], np.array(record["condition"], dtype=int)
    family = registry.family(label) if has_law else NamedLaw(label, _UnsavedLaw(()))
    entry_of = np.zeros(condition.max() + 1, dtype=int)
    inputs = {name: np.array(values) for name, values in record.get("inputs", {}).items()}
    return ObservedRows(record["name"], family, data_from(record), condition, entry_of, inputs)


def _loo_from(record: Record) -> Loo:
    arrays: Record = {name: np.array(record[name]) for name in ("pointwise", "pareto_k")}
    return Loo(**record | arrays)
