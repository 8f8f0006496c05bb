"""A PyMC model's log-density, term by term, at a few draws.

It is interpreted, so nothing is compiled. It takes one draw at a time, so it suits any graph.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Variable
from pytensor.graph.rewriting.db import RewriteDatabaseQuery

from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import Drawn, DrawnFunction, Snapshot

# PyMC's log-densities count on the stabilising rewrites to keep them from underflowing.
_REWRITES = ["fast_compile", "stabilize", "local_check_parameter_to_ninf_switch"]
_STABLE = Mode(linker="py", optimizer=RewriteDatabaseQuery(include=_REWRITES))


def term_graphs(model: pm.Model) -> dict[Variable, Variable]:
    """The total log-density of each free variable, observed variable and potential, in that order.

    None has a Jacobian.
    """
    # PyMC 5's predictive sampling leaves the model listing its observed variables twice.
    owners = list(dict.fromkeys([*model.free_RVs, *model.observed_RVs, *model.potentials]))
    terms = model.logp(owners, jacobian=False, sum=False)
    return dict(zip(owners, map(_total, terms), strict=True))


def _total(term: Variable) -> Variable:
    return pt.as_tensor(named_dims.plain(term)).sum()


def to_coordinates(model: pm.Model, snapshot: Snapshot) -> DrawnFunction:
    """A function that maps draws of the free variables to PyMC's unconstrained scale."""
    transforms = model.rvs_to_transforms
    forward = [
        transform.forward(rv, *rv.owner.inputs) if (transform := transforms[rv]) else rv
        for rv in model.free_RVs
    ]
    return snapshot.function(snapshot.detached(forward))


class PointFunction:
    """Expressions in a model's value variables, as a function of one draw's coordinates."""

    def __init__(self, model: pm.Model, snapshot: Snapshot, graphs: Sequence[Variable]) -> None:
        values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        plain = [named_dims.plain(x) for x in snapshot.detached(graphs, values)]
        outputs = named_dims.lowered(plain)
        inputs = [snapshot.holder(x) for x in (*values, *snapshot.data)]
        self._data = list(snapshot.data.values())
        self._function = pytensor.function(
            inputs, outputs, mode=_STABLE, on_unused_input="ignore", allow_input_downcast=True
        )

    def __call__(self, coordinates: Sequence[Floats]) -> list[Floats]:
        """Each expression's values, with the same first axis of draws as the `coordinates`."""
        with np.errstate(all="ignore"):
            found = [self._function(*draw, *self._data) for draw in zip(*coordinates, strict=True)]
        return [np.array(values) for values in zip(*found, strict=True)]


class LogTerms:
    """The log-density of each free variable, observed variable and potential."""

    def __init__(self, model: pm.Model, snapshot: Snapshot) -> None:
        self.model, self.snapshot = model, snapshot
        self._graphs, self.coordinates = term_graphs(model), to_coordinates(model, snapshot)
        jacobians = [
            transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs)
            for rv in model.free_RVs
            if (transform := model.rvs_to_transforms[rv])
        ]
        totals = [*self._graphs.values(), *map(_total, model.replace_rvs_by_values(jacobians))]
        self._function = PointFunction(model, snapshot, totals)

    def each(self, draws: Drawn) -> dict[Variable, Floats]:
        """Each term's value at the draws, by its variable or potential."""
        return dict(zip(self._graphs, self._function(self.coordinates(draws)), strict=False))

    def total(self, coordinates: Sequence[Floats]) -> Floats:
        """The log posterior that a sampler follows, with the Jacobian of each transform."""
        with np.errstate(invalid="ignore"):
            return np.sum(self._function(coordinates), axis=0)


def departures(one: Floats, other: Floats, tolerance: float) -> Floats:
    """By draw, how far two log-densities are from differing by a constant; 0 within rounding.

    It is inf where either is not finite.
    """
    is_finite = np.isfinite(one) & np.isfinite(other)
    found = np.full(len(one), np.inf)
    if is_finite.any():
        gap = one[is_finite] - other[is_finite]
        gap = np.abs(gap - np.median(gap))
        # Samplers in single precision keep about six digits.
        found[is_finite] = np.where(gap > tolerance + 1e-6 * np.abs(one[is_finite]), gap, 0)
    return found
