"""A model's log-likelihood and log prior, as functions of one vector of PyMC's own coordinates."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import clone_replace

from pm_lifedist._base.names import scalar_names
from pm_lifedist._model.priors.power_scaling import distribution_term
from pm_lifedist._model.user.variables import group_effects
from pm_lifedist._numerics.namespace import Array, Floats
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import Snapshot
from pm_lifedist._pymc.graphs.log_terms import term_graphs, to_coordinates


class Density:
    """The likelihood holds every observed variable and, as in PyMC's `datalogp`, every potential.

    Neither part has a Jacobian, so a mode is that of the variables as the model states them.

    Attributes:
        points: The coordinates of each draw.
        names: The name of each coordinate: the variable's own, if the transform keeps its size.
    """

    def __init__(
        self, model: pm.Model, snapshot: Snapshot, variables: Mapping[str, np.ndarray]
    ) -> None:
        rvs = model.free_RVs
        self._values = values = [model.rvs_to_values[rv] for rv in rvs]
        self._rv_names = [rv.name for rv in rvs]
        found = to_coordinates(model, snapshot)(variables)
        self._shapes = [x.shape[1:] for x in found]
        self.points = np.hstack([x.reshape(len(x), -1) for x in found])
        initial = model.initial_point(0)
        self.initial_point = np.concatenate([np.ravel(initial[value.name]) for value in values])
        self.names: list[str] = []
        for rv, value, shape in zip(rvs, values, self._shapes, strict=True):
            keeps_shape = shape == variables[rv.name].shape[1:]
            self.names += scalar_names(rv.name if keeps_shape else value.name, shape)
        backward = model.replace_rvs_by_values(rvs)
        self._backward = snapshot.function(snapshot.detached(backward, values))
        # A group effect's prior is part of the model's structure, so its power is never changed.
        effects = group_effects(model)
        self._scaled = {rv: variables[rv.name] for rv in rvs if rv not in effects}
        self._function = self._compiled(model, snapshot)

    def _split(self, points: Array) -> list[Array]:
        """Each variable's part of an array or tensor whose last axis holds the coordinates."""
        ends = np.cumsum([0, *(np.prod(shape, dtype=int) for shape in self._shapes)]).tolist()
        rows = (len(points),) if points.ndim > 1 else ()
        return [
            points[..., start:end].reshape((*rows, *shape))
            for start, end, shape in zip(ends, ends[1:], self._shapes, strict=False)
        ]

    def _compiled(self, model: pm.Model, snapshot: Snapshot) -> Callable[[Floats], list[Floats]]:
        terms = list(term_graphs(model).values())
        priors, zero = dict(zip(model.free_RVs, terms, strict=False)), pt.zeros(())
        to_scale = [priors[rv] for rv in self._scaled]
        totals = [sum(part, zero) for part in (terms[len(priors) :], priors.values(), to_scale)]
        point = pt.tensor(dtype="float64", shape=self.points.shape[1:])
        pieces = zip(self._values, self._split(point), strict=True)
        given = {value: piece.astype(value.type.dtype) for value, piece in pieces}
        given |= {x: pt.constant(value) for x, value in snapshot.data.items()}
        swaps = {x: named_dims.labelled(new, named_dims.dims_of(x)) for x, new in given.items()}
        totals = rewrite_pregrad(named_dims.lowered(clone_replace(totals, swaps)))
        slopes = [pt.grad(total, point, disconnected_inputs="ignore") for total in totals[:2]]
        return pm.compile([point], [pt.stack(totals), *slopes], on_unused_input="ignore")

    def variables_at(self, points: Floats) -> dict[str, np.ndarray]:
        pieces = zip(self._values, self._split(points), strict=True)
        found = self._backward({value.name: piece for value, piece in pieces})
        return dict(zip(self._rv_names, found, strict=True))

    def __call__(self, point: Floats, with_prior: bool) -> tuple[float, Floats]:
        """The log-likelihood or the log posterior, and its gradient."""
        (likelihood, prior, _), likelihood_slope, prior_slope = self._function(point)
        if with_prior:
            return likelihood + prior, likelihood_slope + prior_slope
        return likelihood, likelihood_slope

    def log_prior_to_scale(self) -> Floats:
        """At each draw, the part of the log prior whose power a test of sensitivity changes."""
        total = np.array([self._function(point)[0][2] for point in self.points])
        with np.errstate(all="ignore"):
            for rv, values in self._scaled.items():
                total += distribution_term(rv, values).reshape(len(total), -1).sum(axis=1)
        return total
