"""A model's terms as compiled sums, for the sampler and for large or batched fits."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pm_lifedist._model.space import Space
from pm_lifedist._numerics.compile import tracing
from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.tracing import UNTRACEABLE, Graph
from pm_lifedist._numerics.jet import Jet
from pm_lifedist._numerics.namespace import Array, Floats, Namespace

# Compiling takes about 0.04 ms a node. A Hessian with more is left to NumPy, whose products of
# matrices also do better on a wide design.
_MOST_HESSIAN_NODES, _MOST_HESSIAN_SIZE = 12_000, 16

# For each jet variable that is a regression offset, its (coordinate, covariate) pairs.
_Offsets = Mapping[int, Sequence[tuple[int, Array]]]
_Trace = Callable[[Namespace, Graph, list[Jet]], tuple[Array, _Offsets]]


def _outputs(
    term: Array, size: int, offsets: _Offsets, weight: Array, hessian: bool
) -> list[Array]:
    """The weighted value, gradient and perhaps Hessian, in one list."""
    term = term if isinstance(term, Jet) else Jet(term, {}, {})
    grad: list[Array] = [0.0] * size
    hess: list[Array] = [0.0] * (size * size * hessian)
    for variable, slope in term.grad.items():
        for i, x in offsets.get(variable, [(variable, 1.0)]):
            grad[i] = weight * slope * x
    for (first, second), curvature in term.hess.items() if hessian else ():
        for i, x in offsets.get(first, [(first, 1.0)]):
            for j, y in offsets.get(second, [(second, 1.0)]):
                if i <= j:
                    hess[i * size + j] = hess[j * size + i] = weight * curvature * x * y
    return [weight * term.value, *grad, *hess]


def _compiled(size: int, trace: _Trace, columns: Sequence[Floats], hessian: bool) -> RowSums | None:
    if hessian and size > _MOST_HESSIAN_SIZE:
        return None
    xp = tracing.TRACED_JETS if hessian else tracing.TRACED_SLOPES
    graph = Graph(_MOST_HESSIAN_NODES if hessian else tracing.MOST_NODES)
    try:
        with np.errstate(all="ignore"):
            term, offsets = trace(xp, graph, [Jet.variable(i, graph.point(i)) for i in range(size)])
            outputs = _outputs(term, size, offsets, graph.column(0) if columns else 1.0, hessian)
        return RowSums(graph, outputs, columns)
    except UNTRACEABLE:
        return None


def of_coordinates(
    size: int, term: Callable[[Namespace, list[Jet]], Array], hessian: bool = False
) -> RowSums | None:
    """`term(xp, coordinates)` with its derivatives, or None if it cannot be compiled."""
    return _compiled(size, lambda xp, graph, jets: (term(xp, jets), {}), (), hessian)


def over_rows(
    space: Space,
    term: Callable[..., Array],
    weight: Floats,
    columns: Sequence[Floats],
    designs: Sequence[Floats],
    hessian: bool = False,
) -> RowSums | None:
    """The weighted sum of `term(law, *columns)` and its derivatives, or None if untraceable."""
    standardised = space.predictor.standardised(designs)

    def trace(xp: Namespace, graph: Graph, jets: list[Jet]) -> tuple[Array, _Offsets]:
        numbers = itertools.count(1 + len(columns))
        nodes = [[graph.column(next(numbers)) for _ in x.T] for x in standardised]
        law, by_offset = space.differentiable(space.bind(xp, space.values(xp, jets)), jets, nodes)
        offsets = {first: list(enumerate(design, first)) for first, design in by_offset.items()}
        return term(law, *(graph.column(1 + i) for i in range(len(columns)))), offsets

    covariates = [column for x in standardised for column in np.moveaxis(x, -1, 0)]
    return _compiled(space.size, trace, [weight, *columns, *covariates], hessian)
