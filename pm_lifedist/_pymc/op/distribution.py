"""Families as PyMC variables.

One op type, a kind of PyMC's CustomDist op, serves every family and carries it as an attribute.
So the methods are registered once, on import, and worker processes know them too.
"""

import functools
from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.dist_math import check_icdf_value, check_parameters
from pymc.distributions.distribution import Distribution, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.truncated import TruncatedRV, _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.raise_op import Assert
from pytensor.tensor.random.utils import normalize_size_param

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw, bind
from pm_lifedist._laws.likelihood import row_kinds
from pm_lifedist._laws.named import NamedLaw, check_support, joint_requirements, law_of
from pm_lifedist._laws.parameters import is_valid, requirement
from pm_lifedist._numerics.tensors import TENSORS, as_double, uniform_draws
from pm_lifedist._pymc.op import fused
from pm_lifedist._pymc.op.observed_rows import RowLayout, row_lengths


class LifetimeRV(CustomSymbolicDistRV):
    """Inputs: rng, size, the parameters, and for observed Lifetimes the columns of `layout`."""

    default_output = 1

    def __init__(self, *args: object, family: NamedLaw, layout: RowLayout | None, **kwargs: object):
        self.family, self.layout = family, layout
        latex = family.label.replace("_", r"\_").replace("-", r"\text{-}")
        self._print_name = (family.label, rf"\operatorname{{{latex}}}")
        super().__init__(*args, name=family.label, **kwargs)

    def rebuild_rv(self, *inputs: Variable, **kwargs: object) -> Variable:
        return _random_variable(*inputs, family=self.family, layout=self.layout, **kwargs)

    def law(self, inputs: Sequence[Variable]) -> BoundLaw:
        return _bound(self.family, inputs[2:])

    def check_lifetimes(self, data: Lifetimes) -> None:
        check_inside_support(self.family, data)

    def checked(self, value: Variable, inputs: Sequence[Variable]) -> Variable:
        """`value`, broadcast to the variable's size and wrapped in a check of each parameter."""
        if not rv_size_is_none(inputs[1]):
            value = pt.broadcast_arrays(value, pt.zeros(inputs[1]))[0]
        for text, holds in _requirements(self.family, inputs[2:]):
            value = check_parameters(value, holds, msg=f"{self.family.label}: {text}")
        return value


def _requirements(family: NamedLaw, values: Sequence[Variable]) -> list[tuple[str, Variable]]:
    params = dict(zip(family.parameter_names, values, strict=False))
    each = [(requirement(p), is_valid(p, params[p.name])) for p in family.parameters]
    return [*each, *joint_requirements(family, params)]


def check_inside_support(family: NamedLaw, data: Lifetimes) -> None:
    """Refuse impossible rows now, unless the support ends at a parameter."""
    if not law_of(family).limit:
        check_support(family, data, 1.0 if family.is_bounded else np.inf)


def _lengths(family: NamedLaw, inputs: Sequence[Variable]) -> list[Variable]:
    """The number of rows, according to the size and to each parameter."""
    return [inputs[1][-1], *row_lengths(inputs[2 : 2 + len(family.parameters)])]


def _bound(family: NamedLaw, values: Sequence[Variable]) -> BoundLaw:
    params = dict(zip(family.parameter_names, values, strict=False))
    return bind(TENSORS, law_of(family), params)


def _random_variable(
    *inputs: Variable,
    family: NamedLaw,
    layout: RowLayout | None,
    size: Variable | None = None,
    rng: Variable | None = None,
) -> Variable:
    values = [as_double(value) for value in inputs]
    rng, size = normalize_rng_param(rng), normalize_size_param(size)
    if rv_size_is_none(size):
        size = implicit_size_from_params(*values, ndims_params=[0] * len(values))
    # Fresh inner inputs, as one outer variable may be given for two parameters.
    inner_rng, inner_size, *inner = (value.type() for value in (rng, size, *values))
    next_rng, uniform = uniform_draws(inner_rng, inner_size)
    window = []
    if layout is not None:
        window = layout.window(inner, _lengths(family, [inner_rng, inner_size, *inner]))
    draws = _bound(family, inner).draw(uniform, *window)
    for text, holds in _requirements(family, inner):
        draws = Assert(f"{family.label} needs {text}")(draws, pt.all(holds))
    op = LifetimeRV(
        inputs=[inner_rng, inner_size, *inner],
        outputs=[next_rng, draws],
        extended_signature=f"[rng],[size]{',()' * len(inner)}->[rng],()",
        family=family,
        layout=layout,
    )
    return op(rng, size, *values)


class LifetimeDistribution(Distribution):
    rv_op = staticmethod(_random_variable)
    rv_type = LifetimeRV

    @classmethod
    def dist(cls, *inputs: Variable, **kwargs: object) -> Variable:
        return super().dist(inputs, **kwargs)


@_logprob.register(LifetimeRV)
def _logp(
    op: LifetimeRV, values: Sequence[Variable], *inputs: Variable, **kwargs: object
) -> Variable:
    law, time = op.law(inputs), as_double(values[0])
    if op.layout is None:
        return op.checked(fused.log_density(law, time), inputs)
    lengths = _lengths(op.family, inputs)
    return op.checked(op.layout.log_likelihood(law, time, inputs, lengths), inputs)


@_logcdf.register(LifetimeRV)
def _log_cdf(op: LifetimeRV, value: Variable, *inputs: Variable, **kwargs: object) -> Variable:
    return op.checked(op.law(inputs).logcdf(as_double(value)), inputs)


@_logccdf.register(LifetimeRV)
def _log_sf(op: LifetimeRV, value: Variable, *inputs: Variable, **kwargs: object) -> Variable:
    return op.checked(op.law(inputs).logsf(as_double(value)), inputs)


@_icdf.register(LifetimeRV)
def _quantile(op: LifetimeRV, value: Variable, *inputs: Variable, **kwargs: object) -> Variable:
    p = as_double(value)
    time = op.law(inputs).quantile(pt.log(p) - pt.log1p(-p))
    return op.checked(check_icdf_value(time, p), inputs)


@_support_point.register(LifetimeRV)
def _median(op: LifetimeRV, rv: Variable, *inputs: Variable) -> Variable:
    law = op.law(inputs)
    median = pt.clip(TENSORS.exp(law.log_median()), 1e-300, law.upper * (1 - 1e-15))
    return median if rv_size_is_none(inputs[1]) else pt.full(inputs[1], median)


def _support_bounds(index: int, *inputs: Variable) -> tuple[Variable, Variable]:
    return as_double(0.0), inputs[2 + index]


def _from_start(family: NamedLaw, *inputs: Variable) -> tuple[Variable, None]:
    return as_double(_bound(family, inputs[2:]).start), None


@transforms._default_transform.register(LifetimeRV)
def _transform(op: LifetimeRV, rv: Variable) -> transforms.Transform:
    if limit := law_of(op.family).limit:
        bounds = functools.partial(_support_bounds, op.family.parameters.index(limit))
        return transforms.Interval(bounds_fn=bounds)
    if law_of(op.family).structure.thresholds:
        return transforms.Interval(bounds_fn=functools.partial(_from_start, op.family))
    return transforms.logodds if op.family.is_bounded else transforms.log


class TruncatedLifetimeRV(TruncatedRV):
    """PyMC's truncated variable loses precision as F nears 1. This one works in logs."""


@_logprob.register(TruncatedLifetimeRV)
def _truncated_logp(
    op: TruncatedLifetimeRV, values: Sequence[Variable], *inputs: Variable, **kwargs: object
) -> Variable:
    *base, lower, upper = inputs
    law, time = op.base_rv_op.law(base), as_double(values[0])
    mass = row_kinds.log_within(law, lower, upper)
    inside = (time >= lower) & (time <= upper) & (mass > -np.inf)
    density = op.base_rv_op.checked(pt.switch(inside, law.logpdf(time) - mass, -np.inf), base)
    return check_parameters(density, lower <= upper, msg="lower <= upper")


@_truncated.register(LifetimeRV)
def _truncate(
    op: LifetimeRV,
    lower: Variable | None,
    upper: Variable | None,
    size: Variable | None,
    *inputs: Variable,
) -> Variable:
    lower = as_double(-np.inf if lower is None else lower)
    upper = as_double(np.inf if upper is None else upper)
    if size is None or rv_size_is_none(normalize_size_param(size)):
        size = pt.broadcast_shape(op(*inputs), lower, upper)
    base = op.rebuild_rv(*inputs[2:], size=pt.as_tensor(size, dtype="int64", ndim=1)).owner
    outer = [*base.inputs, lower, upper]
    inner = [value.type() for value in outer]
    next_rng, uniform = uniform_draws(inner[0], inner[1])
    draws = base.op.law(inner).draw_between(uniform, *inner[-2:])
    return TruncatedLifetimeRV(
        base_rv_op=base.op, inputs=inner, outputs=[draws, next_rng], ndim_supp=0, max_n_steps=0
    )(*outer)
