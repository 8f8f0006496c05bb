"""Signatures that show a family's own parameters to `help` and to editors."""

import functools
from collections.abc import Callable, Sequence
from inspect import Parameter, Signature
from typing import Any, TypeVar, cast

from pm_lifedist._laws.named import NamedLaw

_Method = TypeVar("_Method", bound=Callable[..., object])


def signature_of(names: Sequence[str], is_named: bool) -> Signature:
    def spare(name: str) -> str:
        return spare(f"{name}_") if name in names else name

    defaults = {"observed": None, "expand_counts": True, "dims": None} if is_named else {}
    keywords = {k: default for k, default in (defaults | {"size": None}).items() if k not in names}
    leading = [Parameter(spare("name"), Parameter.POSITIONAL_ONLY)] if is_named else []
    own = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    options = [Parameter(k, Parameter.KEYWORD_ONLY, default=x) for k, x in keywords.items()]
    return Signature([*leading, *own, *options, Parameter(spare("kwargs"), Parameter.VAR_KEYWORD)])


class _ShowingParameters:
    def __init__(self, method: Callable[..., object]) -> None:
        self.method = method

    def __get__(self, family: NamedLaw | None, owner: type) -> Callable[..., object]:
        if family is None:
            return self.method
        bound: Any = functools.partial(_call, family, self.method.__name__)
        bound.__doc__, bound.__name__ = self.method.__doc__, self.method.__name__
        bound.__signature__ = signature_of(family.parameter_names, is_named=False)
        return bound


def _call(family: NamedLaw, name: str, /, *params: object, **arguments: object) -> object:
    return getattr(type(family), name)(family, *params, **arguments)


def showing_parameters(method: _Method) -> _Method:
    """Give a method, on each family, the signature of that family's parameters."""
    return cast(_Method, _ShowingParameters(method))
