"""The posterior of a user's model, and what of it can be saved."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._base.records import Record
from pm_lifedist._data.lifetimes import Lifetimes, unit_rows
from pm_lifedist._families import registry
from pm_lifedist._inference.posterior.result import SAVED_FIELDS, Posterior
from pm_lifedist._inference.posterior.storage.files import SavedDraws
from pm_lifedist._laws.law import Law, Values
from pm_lifedist._laws.named import NamedLaw, law_of
from pm_lifedist._model.records import data_from, data_record
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.domains import REAL, Domain
from pm_lifedist._numerics.namespace import Array, Namespace
from pm_lifedist._numerics.probability import Probability
from pm_lifedist._predict.loo import Loo
from pm_lifedist._predict.quantities import Measure, Quantity
from pm_lifedist._predict.user_draws import NEEDS_MODEL, ObservedRows, UserDraws

# The group of a saved file that holds the law's parameters, by draw and condition.
_LAW_GROUP = "lifetime_law"


def variables_in(group: xr.Dataset, names: list[str]) -> dict[str, Array]:
    """Each variable with its chains end to end."""
    found = {name: group[name].transpose(*arviz_adapter.DRAWS, ...).to_numpy() for name in names}
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in found.items()}


class UserPosterior(Posterior):
    """A posterior whose law comes from the user's model, and not from a family and a formula."""

    def __init__(
        self,
        idata: Any,
        draws: UserDraws,
        domains: Mapping[str, Domain],
        prior: Callable[[], Mapping[str, Array]] | None,
        notes: list[str],
        **fields: Any,
    ) -> None:
        """`prior` gives draws of the variables from their priors, if the model is at hand.

        `notes` say how the model was read, and which answers are withheld.
        """
        self.idata, self._drawn, self._domains, self._prior = idata, draws, domains, prior
        self._notes = notes
        vars(self).update(fields)

    @property
    def data(self) -> Lifetimes:  # type: ignore[override]
        return self._drawn.data

    @property
    def family(self) -> Any:
        """The family of the observed variable. For a PyMC distribution it has only a `label`."""
        return self._drawn.rows.family

    @property
    def formula(self) -> dict[str, str]:
        return {}

    @property
    def fixed(self) -> dict[str, float]:
        return {}

    @property
    def _takes_covariates(self) -> bool:
        rows = self._drawn.rows
        return not rows.are_alike or rows.law is None or bool(rows.law.inputs)

    @property
    def _parameters(self) -> tuple[list[str], Quantity]:
        names = list(self._drawn.columns)
        measures = [Measure(self._domains.get(name, REAL)) for name in names]
        return names, Quantity(lambda draws: draws.parameters(names), measures)

    @cached_property
    def _from_prior(self) -> UserDraws:
        groups, names = arviz_adapter.groups_of(self.idata), list(self._drawn.variables)
        if set(names) <= set(groups.get("prior", ())):
            return self._drawn.at_other(variables_in(groups["prior"], names))
        if self._prior is None:
            raise ModelError(NEEDS_MODEL)
        return self._drawn.at_other(self._prior())

    def _draws(self, group: str) -> UserDraws:
        return self._drawn if group == "posterior" else self._from_prior

    def _labels(self, by: Any) -> Any:
        """`by` can also be a `pm.Data`, or its name."""
        law, covariates = self._drawn.rows.law, self.data.covariates
        known = dict(arviz_adapter.groups_of(self.idata).get("constant_data", {}))
        if law is not None:
            known |= {name: law.snapshot.data[x] for name, x in law.snapshot.names.items()}
        name = by.name if hasattr(by, "get_value") else by
        is_covariate = (
            name is by and isinstance(by, str) and by in getattr(covariates, "columns", ())
        )
        if isinstance(name, str) and name in known and not is_covariate:
            return xr.DataArray(np.asarray(known[name]), name=name)
        if law is not None and np.shape(by) == (len(law.data),) != (len(self.data),):
            return np.asarray(by)[unit_rows(law.data)]
        return by

    @property
    def _subject(self) -> str:
        name = self._drawn.name
        return f"{name} ~ {super()._subject}" if self._drawn.has_rows else name

    def _model_notes(self) -> list[str]:
        priors = "; ".join(f"{name} ~ {text}" for name, text in self.priors.items())
        return [f"Priors: {priors}", *self._notes]

    def _saved(self) -> SavedDraws:
        groups = {
            name: _writable(group) for name, group in arviz_adapter.groups_of(self.idata).items()
        }
        record = {name: getattr(self, name) for name in SAVED_FIELDS}
        record["variables"] = list(self._drawn.variables)
        record["domains"] = {name: asdict(domain) for name, domain in self._domains.items()}
        record["observed"], record["objection"] = None, self._drawn.objection
        record["notes"] = self._notes
        if self._drawn.has_rows:
            rows = self._drawn.rows
            is_kept = _is_registered(rows.family) and not self._drawn.is_large
            record["observed"] = {
                "name": rows.name,
                "family": rows.family.label,
                "condition": rows.condition,
                "loo": None if is_kept or rows.missing_units else asdict(self.loo()),
                **data_record(rows.data),
            }
            if is_kept:
                table = self._drawn.table.items()
                groups[_LAW_GROUP] = xr.Dataset({n: (("sample", f"{n}_row"), x) for n, x in table})
        return record, arviz_adapter.container(groups)


def user_draws_of(posterior: UserPosterior) -> UserDraws:
    return posterior._drawn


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


class _Unsaved(Law):
    """A law that only the model can give."""

    def at(self, xp: Namespace, values: Values, log_time: Array, density: bool) -> Probability:
        raise ModelError(NEEDS_MODEL)

    def log_quantile(self, p: Probability, values: Values) -> Array:
        raise ModelError(NEEDS_MODEL)


def user_posterior_from(record: Record, idata: Any) -> UserPosterior:
    groups, observed, table = arviz_adapter.groups_of(idata), record["observed"], None
    rows: ObservedRows | str = record.get("objection", NEEDS_MODEL)
    if observed is not None:
        family = NamedLaw(observed["family"], _Unsaved(()))
        if _LAW_GROUP in groups:
            family = registry.family(observed["family"])
            table = {str(name): x.to_numpy() for name, x in groups.pop(_LAW_GROUP).items()}
        condition = np.array(observed["condition"], dtype=int)
        entry_of = np.zeros(condition.max() + 1, dtype=int)
        data, missing = data_from(observed), record.get("objection", "")
        rows = ObservedRows(
            observed["name"], family, data, condition, entry_of, missing_units=missing
        )
    posterior = UserPosterior(
        arviz_adapter.container(groups),
        UserDraws(variables_in(groups["posterior"], record["variables"]), rows, table),
        {name: Domain(**domain) for name, domain in record["domains"].items()},
        None,
        record.get("notes", []),
        **{name: record[name] for name in SAVED_FIELDS},
    )
    if observed and (loo := observed["loo"]):
        arrays = {name: np.array(value) for name, value in loo.items() if isinstance(value, list)}
        vars(posterior)["_loo"] = Loo(**loo | arrays)
    return posterior
