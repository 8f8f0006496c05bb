"""A user's PyMC distribution as a prior, for the optimiser as well as the sampler."""

import contextlib
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.continuous import FlatRV, HalfFlatRV
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.utils import ParameterValueError
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.printing import number
from pm_lifedist._numerics.compile.tracing import TracedJets, UntraceableError
from pm_lifedist._numerics.domains import Domain
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Namespace
from pm_lifedist._numerics.optimize.problem import Variable
from pm_lifedist._numerics.tensors import as_double
from pm_lifedist._pymc.graphs.as_formula import as_formula
from pm_lifedist._pymc.graphs.evaluation import INTERPRETED


def _evaluate(graph: TensorVariable | list[TensorVariable]) -> Any:
    with np.errstate(all="ignore"):
        return pm.compile([], graph, mode=INTERPRETED)()


class PyMCPrior:
    """A distribution, truncated to the parameter's domain if its support is wider.

    Attributes:
        variable: The variable, with its domain narrowed to the distribution's support.
    """

    def __init__(self, variable: Variable, dist: TensorVariable) -> None:
        name, op = variable.name, getattr(getattr(dist, "owner", None), "op", None)
        if not isinstance(op, RandomVariable | SymbolicRandomVariable):
            raise ModelError(
                f"the prior on {name} must be a PyMC distribution such as pm.Gamma.dist(2, 1), or "
                f"a range such as (1, 5), not {dist!r}; to hold a value, use fixed="
            )
        if dist.ndim or not dist.dtype.startswith("float"):
            raise ModelError(f"the prior on {name} must be a single continuous distribution")
        self.dist, self.is_proper = dist, not isinstance(op, FlatRV | HalfFlatRV)
        own, (lower, upper) = variable.domain, self._support()
        self._is_cut = lower < own.lower or upper > own.upper
        self.variable = variable
        if lower > own.lower or upper < own.upper:
            lower, upper = max(lower, own.lower), min(upper, own.upper)
            domain = Domain(lower, upper, lower > own.lower, upper < own.upper)
            self.variable = Variable(name, domain)
        self._check(name, own)

    def _support(self) -> tuple[float, float]:
        node = self.dist.owner
        transform = transforms._default_transform(node.op, self.dist)
        if transform is None:
            return -np.inf, np.inf
        ends = _evaluate([transform.backward(as_double(x), *node.inputs) for x in (-1e300, 1e300)])
        lower, upper = sorted(float(x if abs(x) < 1e300 else np.copysign(np.inf, x)) for x in ends)
        return lower, upper

    def _check(self, name: str, domain: Domain) -> None:
        value = pt.dscalar()
        log_density = pm.logp(self.dist, value, warn_rvs=False)
        kinds = (RandomVariable, SymbolicRandomVariable)
        ops = (x.owner.op for x in ancestors([log_density]) if x.owner)
        is_composite = isinstance(self.dist.owner.op, SymbolicRandomVariable)
        if any(isinstance(op, kinds) for op in ops) and not is_composite:
            raise ModelError(
                f"the prior on {name} depends on another random variable; write a hierarchical "
                "model yourself, with the family inside pm.Model()"
            )
        try:
            with np.errstate(all="ignore"):
                log_density.eval({value: 0.5}, mode=INTERPRETED)
        except ParameterValueError as error:
            raise ModelError(f"the prior on {name} needs {str(error).splitlines()[0]}") from None
        if self.is_proper and self._share_inside < 0.05:
            raise ModelError(f"the prior on {name} lies outside its domain {domain}; move it")

    @cached_property
    def _sample(self) -> Floats:
        return self._draw_uncut(20_000, 0)

    def _inside(self, draws: Floats) -> Floats:
        lower, upper = self.variable.domain.lower, self.variable.domain.upper
        inside = draws[(draws >= lower) & (draws <= upper)]
        return np.clip(inside, np.nextafter(lower, np.inf), np.nextafter(upper, -np.inf))

    @property
    def _share_inside(self) -> float:
        return len(self._inside(self._sample)) / len(self._sample)

    def _draw_uncut(self, size: int, seed: int) -> Floats:
        resized = change_dist_size(self.dist, (size,))
        with np.errstate(over="ignore", divide="ignore"):  # Very vague priors draw 0 and inf.
            return pm.draw(resized, random_seed=seed, mode=INTERPRETED)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        draws = self._draw_uncut(int(2 * size / self._share_inside) + 50, int(rng.integers(2**30)))
        return np.resize(self._inside(draws), size)

    @cached_property
    def _formula(self) -> Callable[[Namespace, Array], Array]:
        """The log-density, translated into our namespaces, or else interpreted by PyTensor."""
        value, values = pt.dscalar(), pt.dvector()
        with contextlib.suppress(UntraceableError):
            return as_formula(pm.logp(self.dist, value), value, _evaluate)
        function = pm.compile([values], pm.logp(self.dist, values), mode=INTERPRETED)

        def by_pytensor(xp: Namespace, x: Array) -> Floats:
            if xp is not NUMPY:
                raise UntraceableError("only PyTensor can evaluate this prior")
            return function(np.ravel(x)).reshape(np.shape(x))

        return by_pytensor

    @cached_property
    def _width(self) -> float:
        """The scale on which the log-density varies, on the unconstrained line."""
        if not self.is_proper:
            return 1.0
        domain = self.variable.domain
        quartiles = np.quantile(self._inside(self._sample), [0.25, 0.75])
        with np.errstate(divide="ignore"):
            return min(float(np.ptp(domain.unconstrain(NUMPY, quartiles))), 1.0)

    def log_density(self, xp: Namespace, value: Array) -> Array:
        if isinstance(xp, TracedJets):
            return self._formula(xp, value)
        domain = self.variable.domain

        def at_unconstrained(xp: Namespace, free: Floats) -> Floats:
            return np.broadcast_to(self._formula(xp, domain.constrain(xp, free)), np.shape(free))

        # Finite differences round off a kink, such as Laplace's, at which Newton's method stalls.
        return xp.smooth(at_unconstrained, [domain.unconstrain(xp, value)], [self._width])

    def add_to_model(self, name: str) -> TensorVariable:
        domain, options = self.variable.domain, dict[str, object]()
        if self._is_cut:
            bounds = (None if np.isinf(end) else end for end in (domain.lower, domain.upper))
            options["default_transform"] = transforms.Interval(*bounds)
            # PyMC's own start may be outside the domain, but an initval disables pm.do and more.
            if not self.is_proper or self._share_inside < 0.6:
                options["initval"] = domain.constrain(NUMPY, self.variable.centre)
        # A copy, since the same distribution may serve several variables and models.
        return pm.modelcontext(None).register_rv(change_dist_size(self.dist, ()), name, **options)

    def describe(self) -> str:
        text, domain = self.dist.owner.op._print_name[0], self.variable.domain
        if self._is_cut:
            text += f" cut to {domain}"
        if self.is_proper:
            levels = np.array([0.025, 0.975])
            ends, about = np.quantile(self._inside(self._sample), levels), "about "
            if self._share_inside == 1:
                with contextlib.suppress(NotImplementedError):
                    ends, about = _evaluate(pm.icdf(self.dist, levels)), ""
            # No thousands separators, to match how the distribution's arguments are printed.
            low, high = (number(float(end)).replace(",", "") for end in ends)
            text += f", 95% from {about}{low} to {high}"
        return f"{text} (yours)"

    def __getstate__(self) -> dict[str, object]:
        return {k: v for k, v in self.__dict__.items() if k != "_formula"}
