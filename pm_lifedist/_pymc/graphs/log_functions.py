"""The log-CDF, log-survival and log-density of a PyMC distribution, as PyTensor graphs."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import WaldRV, WeibullBetaRV
from pymc.distributions.custom import CustomDistRV
from pymc.distributions.mixture import MixtureRV
from pymc.logprob.abstract import _logcdf
from pymc.logprob.utils import CheckParameterValue
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable as Tensor
from pytensor.tensor.random.basic import ExponentialRV, GammaRV, LogNormalRV, NormalRV

from pm_lifedist._base.errors import ModelError
from pm_lifedist._numerics.special import log_gamma_tail
from pm_lifedist._numerics.tensors import TENSORS, as_double


def _normal_tail(upper: bool, time: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return TENSORS.log_ndtr((-1 if upper else 1) * (time - mu) / sigma)


def _log_normal_tail(upper: bool, time: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return _normal_tail(upper, pt.log(time), mu, sigma)


def _weibull_tail(upper: bool, time: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    log_survival = -((time / scale) ** shape)
    return log_survival if upper else pt.log1mexp(log_survival)


def _gamma_tail(upper: bool, time: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return log_gamma_tail(TENSORS, as_double(shape), time / scale, upper)


def _wald_tail(upper: bool, time: Tensor, mu: Tensor, lam: Tensor, shift: Tensor) -> Tensor:
    has_started = time > shift
    age = pt.switch(has_started, time - shift, mu)
    root = pt.sqrt(as_double(lam) / age)
    first = TENSORS.log_ndtr((-1 if upper else 1) * root * (age / mu - 1))
    ratio = 2 * as_double(lam) / mu + TENSORS.log_ndtr(-root * (age / mu + 1)) - first
    tail = first + (TENSORS.log1mexp(ratio) if upper else TENSORS.softplus(ratio))
    return pt.switch(has_started, tail, 0.0 if upper else -np.inf)


# PyMC lets some of these tails underflow. PyMC 5 also gets the Wald's wrong, and writes the
# normal's in a function that JAX lacks.
_LOG_TAILS: dict[type, Callable[..., Tensor]] = {
    NormalRV: _normal_tail,
    LogNormalRV: _log_normal_tail,
    WeibullBetaRV: _weibull_tail,
    ExponentialRV: lambda upper, time, scale: _weibull_tail(upper, time, 1, scale),
    GammaRV: _gamma_tail,
    WaldRV: _wald_tail,
}


def label_of(dist: Tensor) -> str:
    op = dist.owner.op
    return op._print_name[0] if hasattr(op, "_print_name") else type(op).__name__


def is_check(variable: Tensor) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, CheckParameterValue)


def _with_checks(tail: Tensor, dist: Tensor, time: Tensor) -> Tensor:
    """Wrap `tail` in the parameter checks that PyMC puts on the distribution's log-density."""
    density = pm.logp(dist, time, warn_rvs=False)
    for check in filter(is_check, ancestors([density], blockers=dist.owner.inputs)):
        tail = check.owner.op(tail, *check.owner.inputs[1:])
    return tail


def _log_tail(dist: Tensor, time: Tensor, upper: bool) -> Tensor:
    """The log-survival if `upper`, and else the log-CDF."""
    node = dist.owner
    if isinstance(node.op, MixtureRV):
        _, weights, *parts = node.inputs
        if len(parts) == 1:
            each = _log_tail(parts[0], time[..., None], upper)
        else:
            each = pt.stack([_log_tail(part, time, upper) for part in parts], axis=-1)
        each = pt.log(weights) + each
        # PyTensor's own logsumexp underflows unless a stabilising rewrite is run.
        top = TENSORS.value(TENSORS.maximum(each.max(axis=-1), -1e300))
        return top + pt.log(pt.exp(each - top[..., None]).sum(axis=-1))
    if formula := _LOG_TAILS.get(type(node.op)):
        return _with_checks(formula(upper, time, *node.op.dist_params(node)), dist, time)
    if isinstance(node.op, CustomDistRV):  # PyMC 5 would pass the user's logcdf a stray keyword.
        log_cdf = _logcdf(node.op, time, *node.inputs)
        return pt.log1mexp(log_cdf) if upper else log_cdf
    return (pm.logccdf if upper else pm.logcdf)(dist, time, warn_rvs=False)


def log_functions(dist: Tensor, time: Tensor) -> list[Tensor]:
    """The logs of the CDF, the survival and the density, at positive times."""
    if dist.dtype.startswith("int"):
        # A whole number can come back from its log a little short.
        time = pt.floor(time * (1 + 1e-13))
    try:
        tails = [_log_tail(dist, time, upper) for upper in (False, True)]
        return [*tails, pm.logp(dist, time, warn_rvs=False)]
    except NotImplementedError:
        raise ModelError(
            f"PyMC has no log-CDF for this {label_of(dist)}, so it cannot be a law of lifetimes; "
            "use a family of pml, or give pm.CustomDist a logcdf"
        ) from None
