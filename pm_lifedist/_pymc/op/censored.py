"""Any PyMC distribution, observed as Lifetimes."""

from __future__ import annotations

import functools
import types
from collections.abc import Sequence

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import change_dist_size, convert_dims
from pymc.logprob.abstract import _logprob
from pymc.printing import str_for_dist
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pm_lifedist._base.errors import DataError, ModelError
from pm_lifedist._data.conversion import as_lifetimes
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.likelihood import row_kinds
from pm_lifedist._numerics.tensors import as_double, uniform_draws
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import remember_data
from pm_lifedist._pymc.graphs.log_functions import label_of, log_functions
from pm_lifedist._pymc.graphs.pymc_distribution_law import GraphLaw
from pm_lifedist._pymc.op.observed_rows import RowLayout, add_columns, check_lengths, row_lengths

_WINDOWS = {kind for kind in row_kinds.KINDS if kind.sign < 0}


class CensoredLifetimeRV(SymbolicRandomVariable):
    """Inputs: the distribution, its number of rows, its draws, and the columns of `layout`."""

    def __init__(
        self, *args: object, layout: RowLayout, is_discrete: bool, **kwargs: object
    ) -> None:
        self.layout, self.is_discrete = layout, is_discrete
        self._print_name = ("Censored", r"\operatorname{Censored}")
        super().__init__(*args, name="Censored", **kwargs)

    def dist_params(self, node: Apply) -> tuple[TensorVariable, ...]:
        return (node.inputs[0],)

    def check_lifetimes(self, data: Lifetimes) -> None:
        if RowLayout.of(data).kinds & _WINDOWS and not self.layout.kinds & _WINDOWS:
            raise ModelError(
                "this variable was built on lifetimes with no delayed entry, and its draws "
                "would ignore it; build the model on these"
            )
        if self.is_discrete and (broken := data.event & (data.lower % 1 > 0)).any():
            problem = "the distribution is discrete, so a failure time must be a whole number"
            raise DataError(problem, int(broken.argmax()))


@_logprob.register(CensoredLifetimeRV)
def _logp(
    op: CensoredLifetimeRV, values: Sequence[Variable], *inputs: Variable, **kwargs: object
) -> TensorVariable:
    dist, length, time = inputs[0], inputs[1], as_double(values[0])
    return op.layout.log_likelihood(GraphLaw(dist, time), time, inputs, [length])


@_support_point.register(CensoredLifetimeRV)
def _observed_time(op: CensoredLifetimeRV, rv: TensorVariable, *inputs: Variable) -> TensorVariable:
    return op.layout.given(inputs)["lower"]


def _checked_distribution(dist: TensorVariable, model: pm.Model) -> TensorVariable:
    if named_dims.dims_of(dist) is not None:
        raise ModelError(
            "give Censored a distribution of pm or pml, not of pymc.dims; pass a pymc.dims "
            "parameter x to one of pm as x.values"
        )
    op = getattr(getattr(dist, "owner", None), "op", None)
    if not isinstance(op, RandomVariable | SymbolicRandomVariable) or dist in model.basic_RVs:
        raise ModelError(
            "Censored takes an unnamed distribution, such as pm.LogNormal.dist(mu, sigma), "
            f"not {dist!r}"
        )
    if op.ndim_supp or dist.ndim > 1:
        raise ModelError(
            f"Censored needs one lifetime for each row, but this {label_of(dist)} has "
            + ("vectors as its values" if op.ndim_supp else f"{dist.ndim} dimensions")
        )
    log_functions(dist, pt.dvector())
    return dist


def _draws(
    dist: TensorVariable, layout: RowLayout, columns: Sequence[Variable], length: Variable
) -> TensorVariable:
    window = layout.window(columns, [length])
    size = window[0].shape
    if not layout.kinds & _WINDOWS:
        return as_double(change_dist_size(dist, size))
    _, uniform = uniform_draws(normalize_rng_param(None), size)
    # PyMC clones a graph to derive its CDF, and predictive sampling would draw a cloned model
    # variable from its prior. So hide the model's variables behind placeholders meanwhile.
    holders = {rv: rv.type() for rv in pm.modelcontext(None).basic_RVs}
    law = GraphLaw(clone_replace(dist, holders), window[0])
    originals = {holder: rv for rv, holder in holders.items()}
    draws: TensorVariable = graph_replace(law.draw(uniform, *window), originals, strict=False)
    return pt.round(draws) if dist.dtype.startswith("int") else draws


def Censored(
    name: str,
    dist: TensorVariable,
    *,
    observed: Lifetimes,
    expand_counts: bool = True,
    dims: str | Sequence[str] | None = None,
) -> TensorVariable:
    """Observe lifetimes, with every kind of row, under any PyMC distribution.

    Args:
        name: The name of the variable in the current model.
        dist: An unnamed scalar distribution with a log-CDF, such as `pm.LogNormal.dist(mu, sigma)`
            or `pm.Mixture.dist(...)`. What it puts below 0 counts as failing at once.
        observed: The lifetimes.
        expand_counts: Whether the variable has an entry for each unit, or else one for each row,
            weighted by its count. Parameters that are vectors need a value for each entry.
        dims: The dimension along which the entries lie.

    Returns:
        The observed variable. Its predictive draws are uncensored, given survival to entry.

    Examples:
        >>> data = pml.Lifetimes.from_intervals([0, 2, 5], [2, 2, float("inf")])
        >>> with pm.Model():
        ...     pml.Censored("life", pm.Wald.dist(pm.HalfNormal("mu", 9), 4), observed=data)
        life
    """
    model, data, dims = pm.modelcontext(None), as_lifetimes(observed), convert_dims(dims)
    dist = _checked_distribution(dist, model)
    layout = RowLayout.of(data, expand_counts, dims is not None)
    entries = layout.entries(data)
    check_lengths({label_of(dist): dist}, layout, entries)
    time, columns = add_columns(name, data, entries, layout, dims)
    length = row_lengths([dist, time])[0]
    outer = [dist, length, _draws(dist, layout, columns, length)]
    inner = [value.type() for value in (*outer, *columns)]
    op = CensoredLifetimeRV(
        inputs=inner,
        outputs=[inner[2].copy()],
        ndim_supp=0,
        layout=layout,
        is_discrete=dist.dtype.startswith("int"),
    )
    op.check_lifetimes(data)
    variable = model.register_rv(op(*outer, *columns), name, observed=time, dims=dims)
    variable.str_repr = types.MethodType(str_for_dist, variable)
    variable._repr_latex_ = functools.partial(str_for_dist, variable, formatting="latex")
    remember_data(variable)
    return variable
