"""One run of nutpie on a compiled density, in transported coordinates.

nutpie calls the density directly, as it does a compiled PyMC model, so the chains run on all cores
without the interpreter. That route is not public. Should it change, the same density is called
from Python through the public one, which is slower and gives the same draws.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any

import numpy as np
from nutpie.compiled_pyfunc import from_pyfunc
from nutpie.sample import CompiledModel

from pm_lifedist._numerics.compile.assembly import POINTER, WORD, Module
from pm_lifedist._numerics.compile.machine import addresses
from pm_lifedist._numerics.compile.native import Native, call
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.interruptible import run_nutpie
from pm_lifedist._numerics.nuts.transport import Transport

_STATISTICS = ("diverging", "n_steps", "depth", "energy", "step_size", "mean_tree_accept")
_ARVIZ_NAMES = {"depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
# A density returns a positive code for nutpie to count the step as a divergence and go on.
_NOT_FINITE = 3
_CHANGED_INTERFACE = (ImportError, AttributeError, TypeError)


@dataclass(frozen=True)
class NutsDraws:
    """Draws of the coordinates by chain and draw, with the sampler's statistics."""

    points: Floats
    statistics: dict[str, np.ndarray]


@functools.cache
def _callbacks() -> dict[str, int]:
    """The two C functions that nutpie calls: the log density, and one that stores a draw."""
    module = Module()
    with module.routine("density", WORD, WORD, *[POINTER] * 4) as code:
        size, z, gradient, log_density, record = code.arguments
        totals = code.zeros(1 + size)
        call(record, z, totals)
        log_density[0] = totals[0]
        for i in code.range(size):
            gradient[i] = totals[1 + i]
            totals[0] += 0 * totals[1 + i]  # NaN unless the slope is finite.
        is_finite = totals[0].intrinsic("fabs") < math.inf
        code.give(is_finite.choose(0, _NOT_FINITE).cast("fptosi", WORD))
    with module.routine("draw", WORD, WORD, WORD, *[POINTER] * 3) as code:
        size, _, z, kept, _ = code.arguments
        for i in code.range(size):
            kept[i] = z[i]
        code.give(0)
    return addresses(module)


def _direct_model(density: Native, size: int, start: Callable[[int], Floats]) -> CompiledModel:
    from nutpie.compile_pymc import CompiledPyMCModel

    # nutpie keeps the model alive while its threads run, and the model keeps the density.
    given = {
        "compiled_logp_func": SimpleNamespace(address=_callbacks()["density"], owner=density),
        "compiled_expand_func": SimpleNamespace(address=_callbacks()["draw"]),
        "initial_point_func": start,
        "user_data": density.record,
        "n_expanded": size,
        "shape_info": (["z"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
    }
    return CompiledPyMCModel(**dict.fromkeys(f.name for f in fields(CompiledPyMCModel)) | given)


def _public_model(density: Native, size: int, start: Callable[[int], Floats]) -> CompiledModel:
    return from_pyfunc(
        size,
        lambda: density,
        lambda *seeds: lambda z: {"z": z.copy()},
        [np.dtype("float64")],
        [(size,)],
        ["z"],
        make_initial_point_fn=start,
    )


def _directly(model: CompiledModel, tune: int, **settings: Any) -> dict[str, np.ndarray]:
    """Sample, and read nutpie's Arrow tables: building a trace takes as long as a small run."""
    import pyarrow

    trace = run_nutpie(model, tune=tune, return_raw_trace=True, **settings)
    draws, statistics = trace.get_arrow_trace()

    def kept(tables: Sequence[pyarrow.RecordBatch], name: str) -> np.ndarray:
        columns = [pyarrow.array(table.column(name))[tune:] for table in tables]
        return np.array([(c.flatten() if name == "z" else c).to_numpy(False) for c in columns])

    return {"z": kept(draws, "z"), **{name: kept(statistics, name) for name in _STATISTICS}}


def _through_python(model: CompiledModel, **settings: Any) -> dict[str, np.ndarray]:
    trace = run_nutpie(model, cores=1, **settings)
    statistics = {name: trace.sample_stats[name].to_numpy() for name in _STATISTICS}
    return {"z": trace.posterior["z"].to_numpy(), **statistics}


def run_nuts(
    target: Native,
    transport: Transport,
    rng: np.random.Generator,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
) -> NutsDraws:
    """Sample the transport's z with NUTS, and return the draws as points of `target`."""
    size, density = transport.size, transport.pull_back(target)
    density(np.zeros(size))  # Raise any error here, before nutpie's threads can obscure it.
    settings: dict[str, Any] = {
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "target_accept": target_accept,
        "seed": int(rng.integers(2**31)),
        "save_warmup": False,
        "progress_bar": False,
    }

    def start(seed: int) -> Floats:
        return np.random.default_rng(seed).uniform(-1, 1, size)

    try:
        found = _directly(_direct_model(density, size, start), **settings)
    except _CHANGED_INTERFACE:
        found = _through_python(_public_model(density, size, start), **settings)
    finally:
        density.raise_errors()
    z = found.pop("z").reshape(chains, draws, size)
    return NutsDraws(transport(z), {_ARVIZ_NAMES.get(name, name): x for name, x in found.items()})
