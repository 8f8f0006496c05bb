"""Families made of several families, and their labels."""

import json
import re
from collections.abc import Callable, Mapping, Sequence

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.headings import is_name_character
from pm_lifedist._families.family import Family
from pm_lifedist._laws.kinds import composite
from pm_lifedist._laws.law import Law, Part
from pm_lifedist._laws.likelihood.causes import MOST_MODES, are_numbered
from pm_lifedist._laws.named import law_of

# A quoted name, a bracket or comma, or a run of anything else.
_TOKENS = re.compile(r'"(?:[^"\\]|\\.)*"|[(),]|[^"(),]+')
_NAMED = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^"(),=]+?)\s*=(.*)', re.DOTALL)


def mixture_of(numbered: Sequence[Family], named: Mapping[str, Family]) -> Family:
    if named:
        raise ModelError(
            "the components of a mixture are numbered, as in mixture(Weibull, Weibull)"
        )
    members = _numbered(numbered)
    formula = " + ".join(f"w{name} F{name}" for name in members)
    return _composite("mixture", composite.mixed, members, f"F = {formula}")


def competing_of(numbered: Sequence[Family], named: Mapping[str, Family]) -> Family:
    if numbered and named:
        raise ModelError("give every mode a name, as in competing(wear='Weibull', ...), or none")
    for name in named:
        if name != name.strip() or name in ("", "unknown") or "|" in name:
            raise ModelError(
                f"{name!r} cannot name a mode: a cause has no spaces at its ends, and in the data "
                "'unknown' means any mode and '|' separates modes"
            )
    members = named or _numbered(numbered)
    if len(members) > MOST_MODES:
        raise ModelError(f"there are {len(members)} modes, and the limit is {MOST_MODES}")
    formula = " ".join(f"S_{name}" for name in members)
    return _composite("competing", composite.first_of, members, f"S = {formula}")


def _numbered(families: Sequence[Family]) -> dict[str, Family]:
    return {str(number): family for number, family in enumerate(families, start=1)}


def _composite(
    word: str, combine: Callable[[list[Part]], Law], members: Mapping[str, Family], formula: str
) -> Family:
    _check_members(word, list(members.values()))
    parts = []
    for name, family in members.items():
        suffix = "".join(c if is_name_character(c) else "_" for c in name)
        original = law_of(family)
        parts.append(Part(name, family.label, original, original.suffixed(f"_{suffix}")))
    law = combine(parts)
    names = [p.name for p in law.parameters]
    for name in (name for name in names if names.count(name) > 1):
        raise ModelError(f"two parts of {word}() would both have a parameter {name}; rename a mode")
    labels = [family.label for family in members.values()]
    if not are_numbered(tuple(members)):
        labels = [f"{_quoted(name)}={family.label}" for name, family in members.items()]
    return Family(f"{word}({', '.join(labels)})", law, formula)


def _check_members(word: str, families: Sequence[Family]) -> None:
    if len(families) < 2:
        raise ModelError(f"{word}() needs two or more families, but got {len(families)}")
    for family in families:
        if law_of(family).limit:
            raise ModelError(
                f"{family.label} has an upper limit of its own, but the parts of {word}() must "
                f"share a support; give the parts unscaled, and use scaled({word}(...))"
            )
        if family.is_bounded != families[0].is_bounded:
            bounded, other = sorted((families[0], family), key=lambda f: not f.is_bounded)
            raise ModelError(
                f"{bounded.label} lives on (0, 1) and {other.label} on (0, inf), but the parts of "
                f"{word}() must share a support"
            )


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else json.dumps(name, ensure_ascii=False)


def arguments_in(text: str) -> tuple[list[str], dict[str, str]]:
    """Split the arguments of a label such as "mixture(...)" into positional and named labels."""
    items, depth = [""], 0
    for token in _TOKENS.findall(text):
        depth += (token == "(") - (token == ")")
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    numbered, named = [], {}
    for item in items:
        if found := _NAMED.fullmatch(item):
            name = _unquoted(found[1])
            if name in named:
                raise ModelError(f"the mode {name!r} is named twice")
            named[name] = _unquoted(found[2].strip())
        else:
            numbered.append(_unquoted(item.strip()))
    return numbered, named


def _unquoted(text: str) -> str:
    try:
        return json.loads(text) if text.startswith('"') else text.strip("'")
    except ValueError:
        raise ModelError(f"cannot read {text} in a label; check its quotes") from None
