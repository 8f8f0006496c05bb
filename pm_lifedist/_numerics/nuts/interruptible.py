"""Running nutpie so that Ctrl-C stops it, on no more cores than this process may use."""

from dataclasses import replace
from typing import Any

import nutpie
import pandas as pd
from nutpie.sample import CompiledModel

from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.compile.native import cores


def run_nutpie(model: CompiledModel, *, chains: int, **settings: Any) -> Any:
    """`nutpie.sample`, but Ctrl-C raises. nutpie would return a partial trace as if complete."""
    settings.setdefault("cores", min(cores(), chains))
    sampler = nutpie.sample(model, chains=chains, blocking=False, **settings)
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def sample_compiled(model: CompiledModel, **settings: Any) -> arviz_adapter.InferenceData:
    """The trace of a PyMC model that nutpie has compiled.

    nutpie refuses labels such as periods, bins and tuples, so it gets integer coordinates, and
    the labels are restored afterwards.
    """
    labels = {dim: index.to_flat_index() for dim, index in model.coords.items()}
    positions = {dim: pd.RangeIndex(len(index)) for dim, index in labels.items()}
    groups = arviz_adapter.groups_of(run_nutpie(replace(model, _coords=positions), **settings))
    for name, group in groups.items():
        groups[name] = group.assign_coords({d: (d, labels[d]) for d in group.dims if d in labels})
    return arviz_adapter.container(groups)
