"""Users' own baselines and generators."""

import uuid
from collections.abc import Callable, Sequence

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._families.family import Family
from pm_lifedist._families.registry import Generator, register
from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._laws.kinds.chain import Baseline
from pm_lifedist._laws.kinds.steps import Map
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.named import law_of
from pm_lifedist._laws.parameters import Parameter, domain_of
from pm_lifedist._numerics.compile.tracing import UNTRACEABLE, digest
from pm_lifedist._numerics.jet import JETS, Jet
from pm_lifedist._numerics.namespace import NUMPY, Array, Namespace
from pm_lifedist._numerics.probability import Probability, from_tails
from pm_lifedist._numerics.user_formulas import portable

# PyMC's keywords, and the names that priors and posteriors use.
_RESERVED = {
    *("name", "observed", "dims", "size", "initval", "transform", "default_transform"),
    *("total_size", "rng", "median", "time_scale", "lifetime", "chain", "draw"),
}


def define_baseline(
    label: str,
    parameters: Sequence[Parameter | str],
    forward: Callable[..., tuple[Array, Array, Array]],
    inverse: Callable[..., Array],
    *,
    bounded: bool = False,
    formula: str = "",
) -> Family:
    """Define and register a family from its formulas.

    Write both with the functions of `xp` and ordinary arithmetic, so that they serve NumPy,
    PyTensor and the optimiser alike. Leave the time scale out, and call `scaled()` to add it.
    The family works wherever a built-in one does.

    Args:
        label: The name under which `family` and saved results will find it.
        parameters: Declarations, or names of positive parameters.
        forward: Maps `(xp, x, **params)` to `(log F, log S, log f)`.
        inverse: Maps `(xp, log F, log S, **params)` back to x.
        bounded: Whether the support is (0, 1) rather than (0, inf).
        formula: The CDF as text, for its help.

    Examples:
        >>> def forward(xp, x):
        ...     return xp.log1mexp(-(x**2)), -(x**2), xp.log(2 * x) - x**2
        >>> def inverse(xp, log_cdf, log_sf):
        ...     return xp.sqrt(-log_sf)
        >>> rayleigh = pml.define_baseline("Rayleigh", [], forward, inverse).scaled()
        >>> print(rayleigh.freeze(scale=100).cdf(100).round(3))
        0.632
    """
    declared = _declared(parameters)
    names = [p.name for p in declared]
    forward, inverse = portable(forward), portable(inverse)

    def at(xp: Namespace, log_time: Array, *values: Array) -> Probability:
        params = dict(zip(names, values, strict=True))
        log_cdf, log_sf, log_pdf = forward(xp, xp.exp_with_log(log_time), **params)
        return from_tails(xp, log_cdf, log_sf, log_pdf + log_time)

    def log_quantile(p: Probability, *values: Array) -> Array:
        params = dict(zip(names, values, strict=True))
        return p.xp.log(inverse(p.xp, p.log_cdf, p.log_sf, **params))

    step = Map(_key(names, (forward, 1), (inverse, 2)), at, log_quantile)(*names)
    defined = Family(label, Baseline(declared, step, bounded), formula)
    _check_consistency(label, law_of(defined))
    register(defined)
    return defined


def define_generator(
    label: str,
    parameters: Sequence[Parameter | str],
    forward: Callable[..., tuple[Array, Array, Array]],
    inverse: Callable[..., tuple[Array, Array]],
    *,
    formula: str = "",
) -> Generator:
    """Define and register a generator from its formulas, written as for `define_baseline`.

    Call the generator on a family or a label.

    Args:
        label: The name it will have in labels, as in "label(Weibull)".
        parameters: Declarations, or names of positive parameters.
        forward: Maps the parent's `(xp, log F, log S, log f, **params)` to the new three.
        inverse: Maps the new `(xp, log F, log S, **params)` to the parent's two.
        formula: The new CDF as text, for its help.

    Examples:
        >>> def forward(xp, log_cdf, log_sf, log_pdf, n):
        ...     return xp.log1mexp(n * log_sf), n * log_sf, xp.log(n) + (n - 1) * log_sf + log_pdf
        >>> def inverse(xp, log_cdf, log_sf, n):
        ...     return xp.log1mexp(log_sf / n), log_sf / n
        >>> first_of = pml.define_generator("first_of", ["n"], forward, inverse)
        >>> first_of("LogNormal").parameter_names
        ('mu', 'sigma', 'n')
    """
    declared = _declared(parameters)
    names = [p.name for p in declared]
    forward, inverse = portable(forward), portable(inverse)

    def apply(p: Probability, *values: Array) -> Probability:
        params = dict(zip(names, values, strict=True))
        if p.log_slope is None:
            return from_tails(p.xp, *forward(p.xp, p.log_cdf, p.log_sf, 0.0, **params)[:2])
        return from_tails(p.xp, *forward(p.xp, p.log_cdf, p.log_sf, p.log_density, **params))

    def undo(p: Probability, *values: Array) -> Probability:
        params = dict(zip(names, values, strict=True))
        return from_tails(p.xp, *inverse(p.xp, p.log_cdf, p.log_sf, **params))

    step = Map(_key(names, (forward, 3), (inverse, 2)), apply, undo)(*names)
    defined = Generator(label, declared, (step,), formula)
    _check_consistency(label, law_of(defined("Exponential")))
    register(defined)
    return defined


def _key(names: Sequence[str], *formulas: tuple[Callable[..., Array], int]) -> str:
    """A digest of what the formulas compute, given how many arguments precede the parameters."""

    def results(xp: Namespace, *inputs: Array) -> list[Array]:
        params, arguments = dict(zip(names, inputs, strict=False)), inputs[len(names) :]
        found = [formula(xp, *arguments[:count], **params) for formula, count in formulas]
        return [x for each in found for x in (each if isinstance(each, tuple) else [each])]

    try:
        return digest(results, len(names) + max(count for _, count in formulas))
    except UNTRACEABLE:  # An untraceable formula is equal only to itself.
        return uuid.uuid4().hex


def _declared(parameters: Sequence[Parameter | str]) -> tuple[Parameter, ...]:
    declared = tuple(Parameter(p) if isinstance(p, str) else p for p in parameters)
    names = [p.name for p in declared]
    for p in declared:
        if p.name in _RESERVED or names.count(p.name) > 1:
            raise ModelError(f"the parameter name {p.name!r} is taken; choose another")
        if p.role not in ("shape", "power") or p.name == "scale":
            raise ModelError(
                f"leave {p.name} out: write the formulas with a time scale of 1, and call "
                "scaled() on the family"
            )
    return declared


def _check_consistency(label: str, law: Law) -> None:
    """Check that `inverse` undoes `forward`, and that the density is the CDF's derivative."""
    params = {
        p.name: 2.0 if p.domain == "integer" else domain_of(p).constrain(NUMPY, 0.3 + 0.1 * i)
        for i, p in enumerate(law.parameters)
    }
    log_odds = np.array([-1.5, 0.2, 1.5])
    log_time = bind(NUMPY, law, params).log_quantile(log_odds)
    try:
        p = bind(JETS, law, params).at(Jet.variable(0, log_time))
    except TypeError as error:
        raise ModelError(f"{label}: write forward with xp's functions ({error})") from error
    if not np.allclose(p.value.value, log_odds, atol=1e-7):
        raise ModelError(f"{label}: inverse does not undo forward, or F + S is not 1")
    if not np.allclose(np.exp(JETS.value(p.log_slope)), p.value.grad[0], rtol=1e-6):
        raise ModelError(f"{label}: log f is not the log of the derivative of F")
