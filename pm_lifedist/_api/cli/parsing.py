"""Turning the text of flags into the arguments of the library. Nothing here evaluates code."""

from __future__ import annotations

import ast
import inspect
import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from pm_lifedist._base.errors import LifedistError, suggestion
from pm_lifedist._data.headings import heading_for

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from pm_lifedist._base.records import Record
    from pm_lifedist._data.lifetimes import Lifetimes
    from pm_lifedist._model.priors.resolve import PriorChoices
    from pm_lifedist._model.regression import Formulas
    from pm_lifedist._predict.bound_options import BoundOptions

Texts = list[str] | None
_Value = TypeVar("_Value")

_PRIOR = re.compile(r"(.+?)=\s*(?:(\w+\s*\(.*\))|([^=]+?)\.\.([^=]+)|(flat))\s*", re.IGNORECASE)


def _number(flag: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise LifedistError(f"{flag} needs a number such as 2.5, not {text!r}")
    return value


def _distinct(flag: str, pairs: Iterable[tuple[str, _Value]]) -> dict[str, _Value]:
    found: dict[str, _Value] = {}
    for name, value in pairs:
        if name in found:
            raise LifedistError(f"{flag} is given twice for {name}; keep one")
        found[name] = value
    return found


def items(texts: Texts) -> list[str]:
    """The values of a flag that may be repeated, or list them with commas."""
    return [item.strip() for text in texts or () for item in text.split(",")]


def numbers(flag: str, texts: Texts) -> list[float]:
    found = items(texts)
    if any(re.match(r"0\d", item) for item in found):
        raise LifedistError(f"commas separate the values of {flag}, so write 1000 and not 1,000")
    values = [_number(flag, item) for item in found]
    if min(values, default=0) < 0:
        raise LifedistError(f"{flag} must be 0 or more, not {min(values):g}")
    return list(dict.fromkeys(values))


def _pairs(flag: str, texts: Texts) -> dict[str, str]:
    # Only a comma before the next name separates, so a category may hold one.
    parts = [p.partition("=") for text in texts or () for p in re.split(r",(?=[^,=]+=)", text)]
    for name, equals, _ in parts:
        if not equals:
            raise LifedistError(f"{flag} needs NAME=VALUE, not {name!r}")
    return _distinct(flag, ((name.strip(), value.strip()) for name, _, value in parts))


def values(flag: str, texts: Texts) -> dict[str, float]:
    return {name: _number(f"{flag} {name}", text) for name, text in _pairs(flag, texts).items()}


def held_in_study(texts: Texts) -> dict[str, float] | list[str]:
    """Values at which to hold parameters, or bare names to hold at their true values."""
    return values("--fix", texts) if any("=" in text for text in texts or ()) else items(texts)


def one_family(labels: list[str]) -> str:
    if len(labels) > 1:
        raise LifedistError("this command takes one --family; rank and analyze take several")
    return labels[0]


def formula(texts: Texts, data: Lifetimes) -> Formulas:
    if not texts:
        return None
    if data.covariates is None:
        raise LifedistError("--formula needs columns of covariates, and these data have none")
    if len(texts) == 1 and "~" not in texts[0]:
        return texts[0].strip()
    parts = (text.rpartition("~") for text in texts)
    return _distinct("--formula", ((name.strip() or "scale", t.strip()) for name, _, t in parts))


def covariates(texts: Texts, data: Lifetimes, terms: Formulas) -> list[Record] | None:
    """The rows at which a regression predicts, with each value typed like its column."""
    if not texts:
        return None
    table = data.covariates
    if terms is None or table is None:
        raise LifedistError("--covariates says where a regression predicts; add --formula")

    def typed(name: str, text: str) -> object:
        name = heading_for(name, list(table))
        if name not in table:
            raise LifedistError(
                f"--covariates names the unknown column {name!r}.{suggestion(name, table)} "
                f"The covariates are {', '.join(table)}"
            )
        if table[name].dtype.kind not in "iuf":
            return {str(level): level for level in table[name].unique()}.get(text, text)
        value = _number(f"--covariates {name}", text)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    return [{k: typed(k, v) for k, v in _pairs("--covariates", [text]).items()} for text in texts]


def priors(texts: Texts) -> PriorChoices:
    if not texts:
        return None
    if [text.strip().lower() for text in texts] == ["flat"]:
        return "flat"
    return _distinct("--prior", map(_prior, texts))


def _prior(text: str) -> tuple[str, Any]:
    match = _PRIOR.fullmatch(text)
    if match is None:
        raise LifedistError(
            f"cannot read --prior {text!r}; write 'shape=Gamma(2,1)', a 95% range such as "
            "shape=1..4, shape=flat, or flat alone for every parameter"
        )
    name, call, low, high, _ = match.groups()
    if low:
        return name.strip(), (_number("--prior", low), _number("--prior", high))
    return name.strip(), _distribution(call or "Flat()")


def _distribution(text: str) -> TensorVariable:
    from pymc.distributions import continuous

    label, arguments, keywords = _call(text)
    known = {name.lower(): name for name in continuous.__all__ if name != "Interpolated"}
    if label.lower() not in known:
        raise LifedistError(
            f"--prior: {label!r} is not one of PyMC's continuous distributions."
            + suggestion(label, known.values())
        )
    make = getattr(continuous, known[label.lower()]).dist
    declared = inspect.signature(make).parameters.values()
    names = [p.name for p in declared if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if len(arguments) > len(names) or set(keywords) - set(names):
        raise LifedistError(f"--prior {text}: {label} takes {', '.join(names) or 'no arguments'}")
    try:
        return make(*arguments, **keywords)
    except (TypeError, ValueError, AssertionError, ZeroDivisionError) as error:
        raise LifedistError(f"--prior {text}: {error}") from error


def _call(text: str) -> tuple[str, list[float], dict[str, float]]:
    """The name and the numeric arguments of something like Gamma(2, beta=1)."""
    try:
        call = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        call = ast.Constant(None)
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise LifedistError(f"cannot read the prior {text!r}; write it like Gamma(2,1)")

    def number(node: ast.expr) -> float:
        return _number("--prior", ast.unparse(node))

    keywords = {str(keyword.arg): number(keyword.value) for keyword in call.keywords}
    return call.func.id, list(map(number, call.args)), keywords


def refuse_beside(flag: str, **others: object) -> None:
    """Refuse flags that would otherwise be ignored."""
    if given := [f"--{name}" for name, value in others.items() if value]:
        raise LifedistError(f"{flag} cannot be used with {', '.join(given)}; leave one out")


def request(level: float, bounds: str | None, side: str, seed: int | None) -> BoundOptions:
    from pm_lifedist._base.options import checked_seed
    from pm_lifedist._predict.bound_options import BOUND_METHODS, SIDES, BoundOptions, chosen

    method = None if bounds is None else chosen("--bounds", bounds.lower(), BOUND_METHODS)
    seed = checked_seed(seed) if method == "calibrated" else None
    return BoundOptions(level, method, chosen("--side", side.lower(), SIDES), seed)
