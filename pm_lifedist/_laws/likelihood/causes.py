"""Matching the causes in data to a law's modes, and what a known cause adds to the likelihood."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from pm_lifedist._base.errors import DataError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._laws.evaluated_law import BoundLaw
from pm_lifedist._laws.law import Law
from pm_lifedist._numerics.namespace import NUMPY, Array, Flags, Floats, Namespace
from pm_lifedist._numerics.probability import CERTAIN, log_sum

# Cause codes are bit masks in doubles. This many bits survive a log and an exp.
MOST_MODES = 40
# Logs are clipped to this size, so that the product of two terms cannot overflow.
_LOG_CLIP = 300.0

# Rules with a row of (node, log weight): Gauss and Legendre's on (0, 1), and Takahasi and Mori's
# for a function that decays exponentially on (0, inf), at a rate from about 0.1 to 50.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_OVER_INTERVAL = np.column_stack([(1 + _NODES) / 2, np.log(_WEIGHTS)])
_STEPS = np.linspace(-2.9, 5.2, 56)
_LOG_NODES = _STEPS - np.exp(-_STEPS)
_OVER_HALF_LINE = np.column_stack([np.exp(_LOG_NODES), _LOG_NODES + np.log1p(np.exp(-_STEPS))])


def are_numbered(names: tuple[str, ...]) -> bool:
    return names == tuple(str(i) for i in range(1, len(names) + 1))


def cause_codes(law: Law, data: Lifetimes) -> Floats:
    """For each row, the sum of 2^i over the modes i that it may have failed by.

    The code is 0 if any mode is possible. All codes are 0, which pools the causes, if the law has
    no modes, or if its modes are numbered and the causes are named.
    """
    codes, modes = np.zeros(len(data)), law.structure.modes
    if data.cause is None or not modes:
        return codes
    stated = {cause: cause.split("|") for cause in dict.fromkeys(data.cause.tolist()) if cause}
    if are_numbered(modes) and all(set(names).isdisjoint(modes) for names in stated.values()):
        return codes
    for cause, names in stated.items():
        rows = data.cause == cause
        for name in (name for name in names if name not in modes):
            raise DataError(
                f"the cause {name!r} is none of the modes ({', '.join(modes)})."
                f"{suggestion(name, modes)} Give competing() a law for every cause, by name",
                int(rows.argmax()),
            )
        if len(names) < len(modes):
            codes[rows] = sum(2.0 ** modes.index(name) for name in names)
    if law.structure.thresholds and (inexact := (codes > 0) & ~data.event).any():
        raise DataError(
            "the cause of a failure that is known only to lie in an interval cannot be used with "
            "a threshold, which may lie in it too; leave out the threshold, or such rows' causes",
            int(inexact.argmax()),
        )
    return codes


def candidates(xp: Namespace, code: Array, count: int) -> list[Array]:
    """For each mode, whether its bit is set in a cause code, which may have rounding error."""
    found = []
    for bit in (2.0**i for i in reversed(range(count))):
        found.append(code > bit - 0.5)
        code = xp.where(found[-1], code - bit, code)
    return found[::-1]


def causes_from(law: Law, codes: Floats) -> NDArray[np.object_]:
    """The reverse of `cause_codes`."""
    distinct, position = np.unique(codes, return_inverse=True)
    named = np.transpose(candidates(NUMPY, distinct, len(law.structure.modes)))
    causes = ["|".join(np.array(law.structure.modes)[chosen]) or None for chosen in named]
    return np.array(causes, dtype=object)[position]


def drawn_causes(law: BoundLaw, time: Floats, rng: np.random.Generator) -> np.ndarray:
    """The name of a mode for a failure at each time."""
    with np.errstate(all="ignore"):
        shares = np.exp(np.broadcast_arrays(time, *law.log_shares(np.log(time)))[1:])
    mode = (np.cumsum(shares, axis=0)[:-1] < rng.random(time.shape)).sum(axis=0)
    return np.array(law.law.structure.modes, dtype=object)[mode]


def cause_at(law: BoundLaw, code: Array, log_time: Array) -> Array:
    """The log of the probability that a failure at a time is by one of the modes in a code."""
    xp, log_shares = law.xp, law.log_shares(log_time)
    pairs = zip(candidates(xp, code, len(log_shares)), log_shares, strict=True)
    return log_sum(xp, [xp.where(is_in, share, -CERTAIN) for is_in, share in pairs])


def _averaged(law: BoundLaw, code: Array, end: Array, length: Array, rule: Floats) -> Array:
    """`cause_at`, averaged over the density at the log times `end` - `length` * node."""
    xp = law.xp
    # Dividing by the larger density at the rule's two ends keeps its terms from overflowing.
    first, last = (xp.value(law.at(end - length * back).log_density) for back in rule[[0, -1], 0])
    level = xp.plain.maximum(xp.plain.maximum(first, last), -CERTAIN)

    def terms(back: Array, log_weight: Array) -> list[Array]:
        log_time = end - length * back
        log_mass = xp.clip(law.at(log_time).log_density - level + log_weight, -_LOG_CLIP, _LOG_CLIP)
        log_share = xp.maximum(cause_at(law, code, log_time), -_LOG_CLIP)
        return [xp.exp(log_mass + log_share), xp.exp(log_mass)]

    own, whole = xp.sums(terms, rule, [code, end, length, *law.values.values()])
    return xp.log(own) - xp.log(whole)


def cause_between(law: BoundLaw, code: Array, log_lower: Array, log_upper: Array) -> Array:
    return _averaged(law, code, log_upper, log_upper - log_lower, _OVER_INTERVAL)


def cause_before(law: BoundLaw, code: Array, log_upper: Array) -> Array:
    return _averaged(law, code, log_upper, 1.0, _OVER_HALF_LINE)


def possible_modes(law: Law, data: Lifetimes) -> Flags:
    """By mode and row, whether the row holds failures that may be by that mode."""
    codes, failed = cause_codes(law, data), np.isfinite(data.upper) & (data.count > 0)
    named = np.array(candidates(NUMPY, codes, len(law.structure.modes)), dtype=bool)
    return failed & (named.reshape(-1, len(data)) | (codes == 0))


def failures_of(law: Law, data: Lifetimes, modes: Collection[str]) -> Flags:
    """The rows of failures that can only be by one of some modes."""
    possible = possible_modes(law, data)
    is_other = [mode not in modes for mode in law.structure.modes]
    return (possible.sum(axis=0) > 0) & (possible[is_other].sum(axis=0) == 0)
