"""Calling a user's formula so that it means what it means in NumPy, on every backend.

Left alone, `~(k > 1)` is -2 for a Python float, `exp(x > 1)` has half precision in NumPy, and
`x == 1` is False for any PyTensor variable.
"""

import functools
from collections.abc import Callable
from typing import Any

from pm_lifedist._numerics.namespace import Array, Namespace, Unary

# These return one of their arguments, so the result is boolean if the arguments are.
_CHOOSING = ("where", "minimum", "maximum")


def portable(formula: Callable[..., object]) -> Callable[..., Any]:
    """Wrap `formula(xp, *arrays, **arrays)`, which returns an array or a sequence of them."""

    def call(xp: Namespace, /, *arguments: Array, **params: Array) -> Any:
        named = {name: xp.operand(value) for name, value in params.items()}
        found = formula(_OperandNamespace(xp), *map(xp.operand, arguments), **named)
        return _converted(xp.number, found)

    return call


def _converted(convert: Unary, found: object) -> Any:
    if isinstance(found, tuple | list):
        return tuple(_converted(convert, item) for item in found)
    return found if found is None or callable(found) else convert(found)


class _OperandNamespace:
    """The `xp` that a user's formula gets. Its functions take and return `xp.operand` values."""

    def __init__(self, xp: Namespace) -> None:
        self._xp = xp

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._xp, name)
        if isinstance(member, Namespace):
            return _OperandNamespace(member)
        return functools.partial(self._call, name) if callable(member) else member

    def _call(self, name: str, /, *arguments: object, **named: object) -> Any:
        xp = self._xp
        numbers = [_converted(xp.number, argument) for argument in arguments]
        keywords = {key: _converted(xp.number, value) for key, value in named.items()}
        found = getattr(xp, name)(*numbers, **keywords)
        if name in _CHOOSING and not named and all(map(xp.is_condition, arguments[-2:])):
            found = found > 0
        return found if isinstance(found, bool) else _converted(xp.operand, found)
