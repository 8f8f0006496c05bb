"""Any scalar PyMC distribution with a log-CDF, as a law of lifetimes.

Any probability at or below time 0 counts as failure at time 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, graph_inputs, toposort
from pytensor.tensor.basic import Alloc
from pytensor.tensor.shape import SpecifyShape

from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Law, Values
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Namespace
from pm_lifedist._numerics.probability import Link, Probability
from pm_lifedist._numerics.tensors import TENSORS
from pm_lifedist._pymc.graphs.evaluation import dependent_nodes
from pm_lifedist._pymc.graphs.log_functions import is_check, log_functions

_FARTHEST_LOG_TIME = 700.0
_BISECTIONS = 64
# Past these log odds, one tail of many distributions has rounded to 0.
_FARTHEST_LOG_ODDS = 30.0
_Compiled = Callable[..., Sequence[Floats]]


class _KnownTails(Probability):
    """Keeps log F, log S and log f as given, so that an infinite one makes no other NaN."""

    def __init__(self, xp: Namespace, log_time: Array, logs: Sequence[Array]) -> None:
        self.log_cdf, self.log_sf, log_pdf = logs
        self._log_density = log_pdf + log_time
        log_slope = self._log_density - self.log_cdf - self.log_sf
        super().__init__(xp, Link.ODDS, self.log_cdf - self.log_sf, log_slope)

    @property
    def log_density(self) -> Array:
        return self._log_density

    @property
    def log_hazard(self) -> Array:
        return self._log_density - self.log_sf


@dataclass(frozen=True)
class _InGraph(Law):
    dist: Variable

    def at(self, xp: Namespace, values: Values, log_time: Variable, density: bool) -> Probability:
        return _KnownTails(xp, log_time, log_functions(self.dist, xp.exp(log_time)))

    def log_quantile(self, p: Probability, values: Values) -> Variable:
        log_time = p.log_odds.type()
        [odds], _ = _unchecked([self.at(p.xp, values, log_time, density=False).log_odds])
        # Passed in as they are, random variables would be drawn again at each step.
        given = _time_free_parts([odds], log_time)

        def halve(
            lower: Variable, upper: Variable, target: Variable, *inner: Variable
        ) -> tuple[Variable, Variable]:
            middle = (lower + upper) / 2
            swaps = {log_time: middle, **dict(zip(given, inner, strict=True))}
            is_short = graph_replace(odds, swaps) < target
            return pt.switch(is_short, middle, lower), pt.switch(is_short, upper, middle)

        far = pt.zeros_like(p.log_odds) + _FARTHEST_LOG_TIME
        _, uppers = pytensor.scan(
            halve,
            outputs_info=[-far, far],
            non_sequences=[p.log_odds, *given],
            n_steps=_BISECTIONS,
            return_updates=False,
        )
        return uppers[-1]


class GraphLaw(BoundLaw):
    """A distribution's law in PyTensor.

    On a row to which a likelihood term does not apply, the term is evaluated at the row's observed
    time and discarded. Its gradient is finite there, as it may not be far in a tail.
    """

    def __init__(self, dist: Variable, own_time: Variable) -> None:
        super().__init__(TENSORS, _InGraph((), dist), {})
        self._own_time = own_time

    @property
    def log_scale(self) -> Variable:
        return pt.log(pt.switch(self._own_time > 0, self._own_time, 1.0))


def split_at_time(dist: Variable) -> tuple[list[Variable], Variable, _Compiled]:
    """Separate a distribution's log-CDF, log-survival and log-density from their parameters.

    Returns the subgraphs that are free of the time (the parts), a graph of whether the parameters
    are valid, and a compiled function of (time, *parts). Each input's first axis is that of rows.
    """
    time = pt.dvector()
    logs, conditions = _unchecked(log_functions(dist, time))
    conditions = [x for x in conditions if time not in ancestors([x])]

    def rebuilt(graphs: list[Variable], swaps: dict[Variable, Variable]) -> list[Variable]:
        found = _for_any_length(dependent_nodes(graphs, time)[0], time, swaps)
        return [found[x] for x in graphs]

    logs = rebuilt(logs, {})
    parts = [x for x in _time_free_parts(logs, time) if _varies(x)]
    inputs = [pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape[1:])) for x in parts]
    outputs = rebuilt(logs, dict(zip(parts, inputs, strict=True)))
    function = pytensor.function([time, *inputs], outputs, on_unused_input="ignore")
    return list(map(pt.atleast_1d, parts)), pt.all([np.array(True), *conditions]), function


def _time_free_parts(graphs: Sequence[Variable], time: Variable) -> list[Variable]:
    """The largest expressions that do not depend on the time."""
    nodes, timed = dependent_nodes(graphs, time)
    found = dict.fromkeys(x for node in nodes for x in node.inputs if x not in timed)
    return [x for x in found if isinstance(x, pt.TensorVariable)]


def _unchecked(graphs: list[Variable]) -> tuple[list[Variable], list[Variable]]:
    """The graphs without PyMC's checks of parameters, and the conditions of those checks."""
    conditions: list[Variable] = []
    while check := next((x.owner for x in ancestors(graphs) if is_check(x)), None):
        conditions += map(pt.as_tensor, check.inputs[1:])
        graphs = graph_replace(graphs, {check.outputs[0]: check.inputs[0]})
    return graphs, conditions


def _for_any_length(
    nodes: list[Apply], time: Variable, swaps: dict[Variable, Variable]
) -> dict[Variable, Variable]:
    """The nodes' outputs, rebuilt on swapped inputs and for any number of times.

    PyMC broadcasts the time to the distribution's own number of rows, or asserts that number.
    PyTensor's own replacement would put the assertion back.
    """
    rebuilt = dict(swaps)
    for node in nodes:
        op, inputs = node.op, [rebuilt.get(x, x) for x in node.inputs]
        if isinstance(op, SpecifyShape):
            outputs = inputs[:1]
        elif isinstance(op, Alloc):
            value = pt.atleast_Nd(inputs[0], n=node.out.ndim)
            others = [n or value.shape[axis] for axis, n in enumerate(node.out.type.shape)][1:]
            outputs = [pt.alloc(value, time.shape[0], *others)]
        elif isinstance(op, OpFromGraph):
            given = dict(zip(op.inner_inputs, inputs, strict=True))
            inner = _for_any_length(list(toposort(op.inner_outputs)), time, given)
            outputs = [inner[x] for x in op.inner_outputs]
        else:
            outputs = op.make_node(*inputs).outputs
        rebuilt |= zip(node.outputs, outputs, strict=True)
    return rebuilt


def _varies(part: Variable) -> bool:
    """Whether a subgraph may differ between rows or between draws."""
    is_constant = all(isinstance(x, Constant) for x in graph_inputs([part]))
    return not (is_constant and part.type.shape[:1] in ((), (1,)))


@dataclass(frozen=True)
class CompiledLaw(Law):
    """A distribution's law in NumPy. Its parameters are the flattened parts of `split_at_time`.

    Attributes:
        inputs: The shape for one row, and the dtype, of each part that `function` takes.
    """

    function: _Compiled = field(repr=False)
    inputs: tuple[tuple[tuple[int, ...], str], ...]

    def _flat(self, values: Values, *others: Floats | float) -> tuple[tuple[int, ...], Floats]:
        given = np.broadcast_arrays(*others, *(values[p.name] for p in self.parameters))
        return given[0].shape, np.array([x.ravel() for x in given], dtype=float)

    def _at(self, time: Floats, numbers: Floats) -> list[Floats]:
        ends = np.cumsum([int(np.prod(shape)) for shape, _ in self.inputs], dtype=int)
        inputs = [
            block.T.reshape(len(time), *shape).astype(dtype)
            for block, (shape, dtype) in zip(np.split(numbers, ends), self.inputs, strict=False)
        ]
        return list(self.function(time, *inputs))

    def reaches_below_zero(self, values: Values) -> bool:
        """Whether any of these laws gives negative times a probability, however small."""
        _, table = self._flat(values, -1e-300)
        with np.errstate(all="ignore"):
            return bool((self._at(table[0], table[1:])[0] > -np.inf).any())

    def at(self, xp: Namespace, values: Values, log_time: Floats, density: bool) -> Probability:
        shape, table = self._flat(values, log_time)
        logs = [x.reshape(shape) for x in self._at(np.exp(table[0]), table[1:])]
        return _KnownTails(xp, log_time, logs)

    def log_quantile(self, p: Probability, values: Values) -> Floats:
        """Beyond `_FARTHEST_LOG_ODDS`, each tail is extrapolated as a power law."""
        shape, table = self._flat(values, p.log_odds)
        wanted, numbers = table[0], table[1:]
        target = np.clip(wanted, -_FARTHEST_LOG_ODDS, _FARTHEST_LOG_ODDS)
        own_shape, own = self._flat(values, 0.0)
        # Most quadrature nodes lie beyond those odds, and share one root for each law and tail.
        is_shared = (target != wanted) & (len(target) > 2 * own.shape[1])
        found = np.empty((2, len(target)))
        found[:, ~is_shared] = self._root(target[~is_shared], numbers[:, ~is_shared])
        law = np.broadcast_to(np.arange(own.shape[1]).reshape(own_shape), shape).ravel()
        for end in np.unique(target[is_shared]):
            chosen = is_shared & (target == end)
            found[:, chosen] = self._root(own[0] + end, own[1:])[:, law[chosen]]
        beyond = (wanted - target) * np.exp(-found[1])
        return (found[0] + np.where(np.isfinite(beyond), beyond, 0.0)).reshape(shape)

    def _root(self, log_odds: Floats, numbers: Floats) -> Floats:
        """The log times and the log slopes there, by Newton's method inside a bracket."""
        root, log_slope = result = np.zeros((2, len(log_odds)))
        upper, stride = np.full((2, len(log_odds)), _FARTHEST_LOG_TIME)
        lower, active = -upper, np.arange(len(log_odds))
        # On this link the laws in common use are close to straight lines.
        target = Probability(NUMPY, Link.ODDS, log_odds).on(Link.CUMHAZARD).value
        for _ in range(3 * _BISECTIONS):
            if not len(active):
                break
            here = root[active]
            found = _KnownTails(NUMPY, here, self._at(np.exp(here), numbers[:, active]))
            log_slope[active], reached = found.log_slope, found.on(Link.CUMHAZARD)
            gap = target[active] - reached.value
            low = lower[active] = np.where(found.value < log_odds[active], here, lower[active])
            high = upper[active] = np.where(found.value < log_odds[active], upper[active], here)
            step = gap * np.exp(-reached.log_slope)
            is_good = (here + step >= low) & (here + step <= high) & np.isfinite(found.log_slope)
            is_good &= np.abs(step) < stride[active]
            # Few lives are e^8 times from the last guess, so bisection steps are capped.
            root[active] += np.where(is_good, step, np.clip((low + high) / 2 - here, -8, 8))
            stride[active] = np.abs(root[active] - here)
            # A Newton step this short leaves an error of about its square.
            active = active[stride[active] > np.where(is_good, 1e-8, 1e-12)]
            stride[active] *= 0.8
        return result
