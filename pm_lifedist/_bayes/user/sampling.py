"""Sampling a user's model with nutpie, for `compare`."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from pymc.backends.arviz import find_constants, find_observations

from pm_lifedist import _arviz
from pm_lifedist._bayes.user.adopting import adopted
from pm_lifedist._bayes.user.posterior import UserPosterior
from pm_lifedist._pymc.graphs import Snapshot
from pm_lifedist._sampler.running import sample_compiled
from pm_lifedist._sampler.settings import Settings

# The draws per chain and the target acceptance rate: at first, and if the diagnostics fail.
_ATTEMPTS = ((1000, 0.9), (2000, 0.99))


def _dataset(model: Any, values: dict[str, Any]) -> xr.Dataset:
    def dims(name: str) -> list[str]:
        named = model.named_vars_to_dims.get(name, [None] * np.ndim(values[name]))
        return [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]

    found = xr.Dataset({name: (dims(name), np.asarray(value)) for name, value in values.items()})
    labels = {dim: list(model.coords.get(dim) or range(size)) for dim, size in found.sizes.items()}
    return found.assign_coords(labels)


def sampled(
    model: Any, variable: Any, seed: int, settings: Settings
) -> tuple[UserPosterior, Snapshot]:
    # The usual jitter of 1 can put a slope on raw covariates where no chain finds its way back.
    transformed = {rv for rv in model.free_RVs if model.rvs_to_transforms[rv]}
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=transformed)
    data = {
        "observed_data": _dataset(model, find_observations(model)),
        "constant_data": _dataset(model, find_constants(model)),
    }
    attempts = [(settings.draws or n, settings.target_accept or rate) for n, rate in _ATTEMPTS]
    for draws, target_accept in dict.fromkeys(attempts):
        trace = sample_compiled(
            compiled,
            draws=draws,
            tune=settings.tune,
            chains=settings.chains,
            target_accept=target_accept,
            seed=seed,
            save_warmup=False,
            progress_bar=sys.stderr.isatty() if settings.progress is None else settings.progress,
        )
        groups = _arviz.groups_of(trace) | {name: x for name, x in data.items() if x}
        named = [name for name in groups["posterior"] if name in model.named_vars]
        groups["posterior"] = groups["posterior"][named]
        found = adopted(model, _arviz.container(groups), variable, seed)
        if not found[0].problems:
            break
    return found
