"""Numbers with no more digits than their intervals support. Bounds are rounded outwards."""

import math
from collections.abc import Callable
from decimal import Decimal

_MOST_DIGITS = 10
# Outside these sizes a number is written with an exponent.
_SMALLEST, _LARGEST = 1e-5, 1e10


def _last_place(value: float, gap: float, is_share: bool) -> int:
    """The power of ten of the last digit. A share keeps a digit after its leading nines."""
    size = 0 if is_share else math.floor(math.log10(value))
    place = size - 2 if is_share else size - 1
    if is_share and value < 1:
        place = min(place, math.floor(math.log10(1 - value)))
    if 0 < gap < math.inf:
        place = min(place, math.floor(math.log10(gap / 3)))
    return max(place, size - _MOST_DIGITS)


def shown(
    value: float, gap: float, is_share: bool, rounding: Callable[[float], int] = round
) -> str:
    """`gap` is the distance that the digits must resolve."""
    if not 0 < value < math.inf:
        return "-" if math.isnan(value) else "never" if value > 0 else "0.00" if is_share else "0"
    place = _last_place(value, gap, is_share)
    found = Decimal(rounding(float(Decimal(repr(float(value))).scaleb(-place)))).scaleb(place)
    return f"{found:,f}" if not found or _SMALLEST <= found < _LARGEST else f"{found:e}"


def at_least(lower: float, estimate: float, is_share: bool) -> str:
    return shown(lower, estimate - lower, is_share, math.floor)


def with_bounds(estimate: float, lower: float, upper: float, is_share: bool) -> tuple[str, str]:
    """The estimate, and the interval."""
    above, below = upper - estimate, estimate - lower
    ends = at_least(lower, estimate, is_share), shown(upper, above, is_share, math.ceil)
    return shown(estimate, min(above, below), is_share), " to ".join(ends)
