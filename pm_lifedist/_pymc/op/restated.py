"""A free variable whose prior is stated on a function of it, as a normal law.

The variable keeps its own name and meaning in every model, so that draws pass between models. Its
density is with respect to the stated quantity, which is also the coordinate that a sampler moves.
So its transform has no Jacobian, and `pm.find_MAP` finds the mode in that quantity.
"""

from collections.abc import Sequence

import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Variable
from pytensor.tensor.random.utils import normalize_size_param

from pm_lifedist._numerics.special import normal_log_density
from pm_lifedist._numerics.tensors import TENSORS, as_double, uniform_draws


class InLogs(transforms.LogTransform):
    def log_jac_det(self, value: Variable, *inputs: Variable) -> Variable:
        return pt.zeros_like(value)


class RestatedRV(SymbolicRandomVariable):
    """Inputs: rng, size, the normal law's mean and spread, and whatever `stated` depends on."""

    default_output = 1

    def __init__(self, *args: object, stated: transforms.Transform, **kwargs: object):
        self.stated, label = stated, f"NormalIn{stated.name.title()}"
        self._print_name = (label, rf"\operatorname{{{label}}}")
        super().__init__(*args, name=label, **kwargs)

    def rebuild_rv(self, *inputs: Variable, **kwargs: object) -> Variable:
        return _random_variable(*inputs, stated=self.stated, **kwargs)


def _random_variable(
    *inputs: Variable,
    stated: transforms.Transform,
    size: Variable | None = None,
    rng: Variable | None = None,
) -> Variable:
    outer = [normalize_rng_param(rng), normalize_size_param(size), *map(as_double, inputs)]
    inner = [value.type() for value in outer]
    next_rng, uniform = uniform_draws(*inner[:2])
    mean, spread = inner[2:4]
    draws = stated.backward(mean + spread * TENSORS.ndtri_exp(pt.log(uniform)), *inner)
    signature = f"[rng],[size]{',()' * len(inputs)}->[rng],()"
    return RestatedRV(
        inputs=inner, outputs=[next_rng, draws], extended_signature=signature, stated=stated
    )(*outer)


class Restated(Distribution):
    rv_op = staticmethod(_random_variable)
    rv_type = RestatedRV

    @classmethod
    def dist(cls, *inputs: Variable, **kwargs: object) -> Variable:
        return super().dist(inputs, **kwargs)


@_logprob.register(RestatedRV)
def _logp(
    op: RestatedRV, values: Sequence[Variable], *inputs: Variable, **kwargs: object
) -> Variable:
    stated, (mean, spread) = op.stated.forward(values[0], *inputs), inputs[2:4]
    density = normal_log_density(TENSORS, (stated - mean) / spread) - pt.log(spread)
    return pt.switch(pt.isnan(stated), -pt.inf, density)


@_support_point.register(RestatedRV)
def _median(op: RestatedRV, rv: Variable, *inputs: Variable) -> Variable:
    return op.stated.backward(inputs[2], *inputs)


@transforms._default_transform.register(RestatedRV)
def _transform(op: RestatedRV, rv: Variable) -> transforms.Transform:
    return op.stated
