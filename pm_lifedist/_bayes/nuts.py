"""One run of nutpie on the posterior, compiled once for each kind of model.

The target is the density of `build_model`, with equal rows merged and in transported coordinates.
Rows, the centres of priors and the transport are all data, so new ones need no new compilation.
"""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

from pm_lifedist._bayes.priors import NormalOnLink, Prior, Priors
from pm_lifedist._bayes.pymc_prior import PyMCPrior
from pm_lifedist._bayes.transport import transported
from pm_lifedist._data.lifetimes import Floats, Lifetimes
from pm_lifedist._estimate.likelihood import rows_by_kind
from pm_lifedist._families.likelihood import log_probability
from pm_lifedist._numerics.tensors import TENSORS

_COMPILED: dict[Hashable, Any] = {}
_MOST_COMPILED = 32
_STATISTICS = ("diverging", "n_steps", "depth", "energy", "step_size", "mean_tree_accept")
_ARVIZ_NAMES = {"depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


@dataclass(frozen=True)
class Run:
    """Draws of the coordinates by chain and draw, with the sampler's statistics."""

    points: Floats
    statistics: dict[str, np.ndarray]


def _row_groups(priors: Priors, data: Lifetimes) -> dict[str, list[Floats]]:
    """Exact and right-censored rows are always there, so that one compilation serves both."""
    groups = rows_by_kind(priors.space, data, priors.space.data_rows)
    weight, *rest = groups.pop("entry")
    pairs = zip(groups["right"], [-weight, *rest], strict=True)
    groups["right"] = [np.concatenate(pair) for pair in pairs]
    if not len(groups["left"][0]) + len(groups["interval"][0]):
        del groups["left"], groups["interval"]
    return groups


def _form(prior: Prior) -> Hashable:
    if isinstance(prior, PyMCPrior):
        return prior.fingerprint()
    return NormalOnLink if isinstance(prior, NormalOnLink) else type(prior)


class Sampler:
    def __init__(self, priors: Priors, data: Lifetimes, weights: Floats) -> None:
        space, self._groups = priors.space, _row_groups(priors, data)
        self._priors = priors
        self._inputs = {
            f"{kind}_{i}": np.asarray(column, dtype=float)
            for kind, columns in self._groups.items()
            for i, column in enumerate(columns)
        }
        self._inputs |= {f"fixed_{name}": np.array(value) for name, value in space.fixed.items()}
        for i, (variable, prior) in enumerate(zip(space.variables, priors.by_name.values(), strict=True)):
            self._inputs |= {f"centre_{i}": variable.centre, f"spread_{i}": variable.spread}
            if isinstance(prior, NormalOnLink):
                self._inputs |= {f"prior_mean_{i}": prior.mean, f"prior_spread_{i}": prior.spread}
        key = (
            space.family,
            tuple((v.name, v.domain, _form(priors.by_name[v.name])) for v in space.variables),
            tuple(self._inputs),
        )
        if key not in _COMPILED:
            if len(_COMPILED) >= _MOST_COMPILED:
                del _COMPILED[next(iter(_COMPILED))]
            _COMPILED[key] = self._compile(weights)
        self._compiled = _COMPILED[key]

    def _compile(self, weights: Floats) -> Any:
        space = self._priors.space
        with pm.Model(model=None, check_bounds=False) as model:
            given = {name: pm.Data(name, np.float64(value)) for name, value in self._inputs.items()}
            z = pm.Flat("z", shape=space.size)
            point, total = transported(pt, z, pm.Data("weights", weights), space.size, space.n_scalars)
            values = {}
            for i, variable in enumerate(space.variables):
                free = given[f"centre_{i}"] + given[f"spread_{i}"] * point[i]
                values[variable.name] = variable.domain.constrain(TENSORS, free)
                prior = self._priors.by_name[variable.name]
                if isinstance(prior, NormalOnLink):
                    prior = replace(prior, mean=given[f"prior_mean_{i}"], spread=given[f"prior_spread_{i}"])
                total += prior.log_density(TENSORS, values[variable.name])
                total += variable.domain.log_jacobian(TENSORS, free)
            space = replace(space, fixed={name: given[f"fixed_{name}"] for name in space.fixed})
            for kind, columns in self._groups.items():
                weight, *rest = (given[f"{kind}_{i}"] for i in range(len(columns)))
                split = len(rest) - len(space.regressions)
                law = space.law(TENSORS, values, space.offsets(values, rest[split:]))
                total += (weight * log_probability(law, kind, *rest[:split])).sum()
            pm.Potential("target", total)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # None is used.
            return nutpie.compile_pymc_model(model)

    def run(
        self, weights: Floats, *, draws: int, tune: int, chains: int, target_accept: float, seed: int
    ) -> Run:
        space, inputs = self._priors.space, self._inputs | {"weights": weights}
        compiled = self._compiled.with_data(
            **{name: value for name, value in inputs.items() if name in self._compiled.shared_data}
        )
        sampler = nutpie.sample(
            compiled,
            draws=draws,
            tune=tune,
            chains=chains,
            seed=seed,
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:  # nutpie would return the draws so far as if they were all.
            sampler.cancel()
            raise
        z, found = trace.posterior["z"].to_numpy(), trace.sample_stats
        points = np.array([transported(np, c, weights, space.size, space.n_scalars)[0] for c in z])
        return Run(points, {_ARVIZ_NAMES.get(n, n): found[n].to_numpy() for n in _STATISTICS})
