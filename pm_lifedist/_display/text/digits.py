"""Numbers with no more digits than their intervals support. Bounds are rounded outwards."""

import math
from collections.abc import Callable
from decimal import Decimal

_MOST_DIGITS, _MOST_NINES, _MOST_DECIMALS_NEAR_0 = 10, 6, 3
# Outside these sizes a number is written with an exponent.
_SMALLEST, _LARGEST = 1e-5, 1e10


def is_a_share(name: object) -> bool:
    """Whether the answer of this name lies between 0 and 1, and is no life."""
    return str(name).startswith(("reliability", "share"))


def _last_place(value: float, gap: float, is_share: bool) -> int:
    """The power of ten of the last digit. A share keeps a digit after its leading nines."""
    size = 0 if is_share else math.floor(math.log10(value))
    place = size - 2 if is_share else size - 1
    if is_share:
        place = min(place, math.floor(math.log10(1 - value)))
    if 0 < gap < math.inf:
        place = min(place, math.floor(math.log10(gap / 3)))
    return max(place, -_MOST_DECIMALS_NEAR_0 if is_share and value < 0.01 else size - _MOST_DIGITS)


def shown(
    value: float, gap: float, is_share: bool, rounding: Callable[[float], int] = round
) -> str:
    """`gap` is the distance that the digits must resolve."""
    if not 0 < value < math.inf:
        return "-" if math.isnan(value) else "never" if value > 0 else "0.00" if is_share else "0"
    if is_share and value > 1 - 10.0**-_MOST_NINES:
        nines = "0." + "9" * _MOST_NINES
        return nines if rounding is math.floor else "1" if rounding is math.ceil else f">{nines}"
    place = _last_place(value, gap, is_share)
    found = Decimal(rounding(float(Decimal(repr(float(value))).scaleb(-place)))).scaleb(place)
    return f"{found:,f}" if not found or _SMALLEST <= found < _LARGEST else f"{found:e}"


def at_least(lower: float, estimate: float, is_share: bool) -> str:
    return shown(lower, float(estimate) - float(lower), is_share, math.floor)


def exactly_at_least(lower: float, is_share: bool) -> str:
    """A bound that has no estimate beside it, to about three digits."""
    return shown(lower, 0.3 * (1 - lower) if is_share else 0.03 * lower, is_share, math.floor)


def with_bounds(estimate: float, lower: float, upper: float, is_share: bool) -> tuple[str, str]:
    """The estimate, and the interval."""
    if math.isinf(lower):
        return "never", "-"
    above, below = float(upper) - float(estimate), float(estimate) - float(lower)
    ends = at_least(lower, estimate, is_share), shown(upper, above, is_share, math.ceil)
    return shown(estimate, min(above, below), is_share), " to ".join(ends)
