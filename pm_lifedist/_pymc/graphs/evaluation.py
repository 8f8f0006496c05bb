"""A model's expressions as NumPy functions of many draws at once. The model is never changed."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pymc.pytensorf import constant_fold
from pytensor.compile.mode import Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import ancestors, toposort

from pm_lifedist._base.errors import ModelError
from pm_lifedist._pymc.graphs import named_dims

# Arrays by the name of a variable, each with a first axis of draws.
Drawn = Mapping[str, np.ndarray]
# The values of a model's data, by their shared variables.
DataValues = dict[SharedVariable, np.ndarray]
# For a graph that is tiny or vectorised over draws, compiling costs more time than it saves.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")
# What PyTensor raises when arrays do not suit a graph.
SHAPE_ERRORS = (AssertionError, IndexError, TypeError, ValueError)


def _is_data(variable: Variable) -> bool:
    return isinstance(variable, SharedVariable) and hasattr(variable.type, "dtype")


def is_random(graphs: Sequence[Variable]) -> bool:
    return any(x.owner and isinstance(x.owner.op, MeasurableOp) for x in ancestors(graphs))


def dependent_nodes(
    graphs: Sequence[Variable], source: Variable
) -> tuple[list[Apply], set[Variable]]:
    """The nodes that depend on `source`, in order of evaluation, and the variables that do."""
    nodes, dependent = [], {source}
    for node in toposort(graphs):
        if not dependent.isdisjoint(node.inputs):
            nodes.append(node)
            dependent.update(node.outputs)
    return nodes, dependent


def remember_data(variable: Variable) -> None:
    """Keep the present values of the current model's `pm.Data` with an observed variable.

    After `pm.set_data`, PyMC 6's predictive sampling can overwrite the only other copy of them.
    """
    shared = filter(_is_data, pm.modelcontext(None).data_vars)
    variable.tag.data_as_built = {x.name: x.get_value(borrow=True) for x in shared}


def data_as_built(model: pm.Model) -> dict[str, np.ndarray]:
    """The values that `remember_data` kept, by name."""
    kept = (getattr(rv.tag, "data_as_built", {}) for rv in model.observed_RVs)
    return {name: value for values in kept for name, value in values.items()}


class Snapshot:
    """A model with the values that its data had when some draws were made.

    Attributes:
        data: The value of each `pm.Data` and of each dimension's length, by its variable.
        changed: The names of the data whose values have changed since the draws were made.
    """

    def __init__(self, model: pm.Model, recorded: Mapping[str, np.ndarray]) -> None:
        """`recorded` has the values that came with the draws, by name, if any did."""
        self.free_RVs = list(model.free_RVs)
        self._observed = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        roots = [*model.named_vars.values(), *self._observed.values()]
        self.data = {x: np.array(x.get_value()) for x in ancestors(roots) if _is_data(x)}
        self.names = {x.name: x for x in self.data if model.named_vars.get(x.name) is x}
        self._lengths = {
            variable: [model.dim_lengths.get(dim) for dim in model.named_vars_to_dims.get(name, ())]
            for name, variable in self.names.items()
        }
        known = {x: recorded.get(name) for name, x in self.names.items()}
        known |= {x: recorded[rv.name] for rv, x in self._observed.items() if rv.name in recorded}
        then = {
            x: np.asarray(value, x.type.dtype).reshape(np.shape(value) if x.ndim else ())
            for x, value in known.items()
            if value is not None and x in self.data
        }
        self.changed = [x.name for x in then if not np.array_equal(then[x], self.data[x], True)]
        self.data = self.with_values(then)
        self._holders: dict[Variable, Variable] = {}

    def with_values(self, values: DataValues) -> DataValues:
        """The data with some values replaced, and the lengths of their dimensions to match."""
        lengths = {
            length: np.asarray(size, length.type.dtype)
            for variable, value in values.items()
            for length, size in zip(self._lengths.get(variable, ()), value.shape, strict=False)
            if length in self.data
        }
        return {**self.data, **lengths, **values}

    def holder(self, variable: Variable) -> Variable:
        """The placeholder for a model variable or a `pm.Data` in detached graphs."""
        blank = pt.tensor(dtype=variable.type.dtype, shape=variable.type.shape)
        return self._holders.setdefault(variable, blank)

    def detached(
        self, graphs: Sequence[Variable], variables: Sequence[Variable] = ()
    ) -> list[Variable]:
        """Copies of the graphs, with placeholders for the model's variables and data."""
        for x in ancestors(graphs):
            if _is_data(x) and x not in self.data:
                self.data[x] = np.array(x.get_value())
        swaps = {
            x: named_dims.labelled(self.holder(x), named_dims.dims_of(x))
            for x in (*self.free_RVs, *variables, *self.data)
        }
        values = clone_replace(list(self._observed.values()), swaps)
        swaps |= dict(zip(self._observed, values, strict=True))
        return list(clone_replace(list(graphs), swaps))

    def function(self, detached: Sequence[Variable]) -> DrawnFunction:
        graphs = [named_dims.plain(graph) for graph in detached]
        if any(named_dims.dims_of(x) is not None for x in ancestors(graphs)):
            graphs = named_dims.lowered(graphs)
        if is_random(graphs):  # A random variable may be used only for its shape.
            graphs = [pt.as_tensor(x) for x in constant_fold(graphs, raise_not_constant=False)]
        if is_random(graphs):
            raise ModelError("a parameter depends on a dist() that has no name; give it one")
        used = set(ancestors(graphs))
        return DrawnFunction(graphs, {x: h for x, h in self._holders.items() if h in used}, self)

    def evaluated(self, graphs: Sequence[Variable]) -> list[np.ndarray]:
        """The values of expressions of the data alone."""
        function = self.function(self.detached([pt.as_tensor(named_dims.plain(x)) for x in graphs]))
        if function.variables:
            raise ModelError(f"the data depend on the variable {function.variables[0].name}")
        return [value[0] for value in function({})]

    def prior_draws(self, count: int, seed: int) -> Drawn:
        """Draw with copies of the random generators, so that the model's own are not advanced."""
        graphs = clone_replace(self.free_RVs, self._observed)
        copies = {x: copy.deepcopy(x) for x in ancestors(graphs) if isinstance(x, SharedVariable)}
        for original in copies.keys() & self.data.keys():
            copies[original].set_value(self.data[original])
        graphs = [named_dims.plain(graph) for graph in clone_replace(graphs, copies)]
        try:
            found = pm.draw(graphs, count, random_seed=seed, mode=INTERPRETED)
        except NotImplementedError:
            raise ModelError("a flat prior has no draws; give it a proper distribution") from None
        return {rv.name: values for rv, values in zip(self.free_RVs, found, strict=True)}


class DrawnFunction:
    """Graphs vectorised over draws. A result's first axis is of draws, or 1 if it is constant.

    Attributes:
        variables: The model's variables on which the results depend.
        data: The data on which they depend.
    """

    def __init__(
        self, graphs: Sequence[Variable], holders: Mapping[Variable, Variable], snapshot: Snapshot
    ) -> None:
        self._snapshot = snapshot
        self.data = [x for x in holders if x in snapshot.data]
        self.variables = [x for x in holders if x not in snapshot.data]
        batches = {
            holders[x]: pt.tensor(dtype=x.type.dtype, shape=(None, *x.type.shape))
            for x in self.variables
        }
        batched = vectorize_graph(list(graphs), batches) if batches else graphs
        outputs = [pt.atleast_Nd(x, n=one.ndim + 1) for x, one in zip(batched, graphs, strict=True)]
        inputs = [*batches.values(), *(holders[x] for x in self.data)]
        self._function = pytensor.function(
            inputs, outputs, mode=INTERPRETED, on_unused_input="ignore", allow_input_downcast=True
        )

    def __call__(self, draws: Drawn, data: DataValues | None = None) -> list[np.ndarray]:
        given = self._snapshot.with_values(data or {})
        inputs = [draws[x.name] for x in self.variables] + [given[x] for x in self.data]
        with np.errstate(all="ignore"):
            return [np.asarray(value) for value in self._function(*inputs)]
