"""Checks of the options that many functions share."""

import secrets
from numbers import Integral

from pm_lifedist._base.errors import LifedistError


def check_level(level: float) -> float:
    """Check a confidence level, and return the probability in each tail."""
    if not 0 < level < 1:
        raise LifedistError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    return (1 - level) / 2


def check_count(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise LifedistError(f"{name} must be a whole number, {least} or more, not {value}")
    return int(value)


def checked_seed(seed: int | None) -> int:
    """The seed given, or a random one that can be recorded."""
    if seed is None:
        return secrets.randbelow(2**31)
    return check_count("seed", seed, 0)
