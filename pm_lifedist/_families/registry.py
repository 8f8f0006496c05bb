"""Finding families and generators by label, and the public ways to combine and extend them."""

import functools
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._families import catalogue, composing
from pm_lifedist._families.family import Family, generated
from pm_lifedist._laws.kinds import generators
from pm_lifedist._laws.kinds.generators import Transformation


def plain_key(label: str) -> str:
    """A name without its case, accents and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", label.casefold()) if c.isalnum())


_FAMILIES = {plain_key(member.label): member for member in catalogue.CATALOGUE}
_SPELLED_OUT = {plain_key(name): f for name, f in vars(catalogue).items() if isinstance(f, Family)}
_PUBLISHED = [g for _, g in sorted(vars(generators).items()) if isinstance(g, Transformation)]
_MADE_FROM_ONE: dict[str, Callable[[Family], Family]] = {
    "scaled": Family.scaled,
    "with_cure": Family.with_cure,
    "shifted": Family.shifted,
    **{each.label: functools.partial(generated, each) for each in _PUBLISHED},
}
_WRAPPERS = {plain_key(label): make for label, make in _MADE_FROM_ONE.items()}
_COMBINERS = {"mixture": composing.mixture_of, "competing": composing.competing_of}
_BUILT_IN_FAMILIES = {*_FAMILIES, *_SPELLED_OUT}
# A generator that a user has called "shifted" or "mixture" keeps its name.
_BUILT_IN_WRAPPERS = set(_WRAPPERS) - {"shifted"}
_DEFINE_AGAIN = "If it is your own, call {} for it again in this process first"


def families() -> list[str]:
    """List the labels of the built-in families, and of any made by `define_baseline`.

    `family`, `fit` and the command line accept these labels.

    Examples:
        >>> "Weibull" in pml.families()
        True
    """
    return [member.label for member in _FAMILIES.values()]


def family(label: str | Family) -> Family:
    """Find a family by its label, ignoring case and punctuation.

    Besides those from `families`, labels of derived families work, such as "scaled(TIIEHL-TL-WL)",
    "with_cure(topp_leone(Weibull))", "mixture(Weibull, shifted(LogNormal))" and
    "competing(surge=Exponential, wear=Weibull)". A family is returned as it is. An unknown label
    is an error that suggests the nearest.

    Examples:
        >>> pml.family("log-normal").label
        'LogNormal'
    """
    if isinstance(label, Family):
        return label
    if not isinstance(label, str):
        raise ModelError(f"expected a family or its label, such as 'Weibull', not {label!r}")
    found = _FAMILIES.get(plain_key(label)) or _SPELLED_OUT.get(plain_key(label))
    is_derived = "(" in label and plain_key(label.partition("(")[0]) in _WRAPPERS | _COMBINERS
    if found and not is_derived:
        return found
    if derived := re.fullmatch(r"\s*([^()]+)\((.+)\)\s*", label):
        name, parent = derived.groups()
        if plain_key(name) not in _WRAPPERS:
            if combine := _COMBINERS.get(plain_key(name)):
                return _combined(combine, *composing.arguments_in(parent))
            known = [*_MADE_FROM_ONE, *_COMBINERS]
            raise ModelError(
                f"unknown generator {name!r}.{suggestion(name, known)} The built-in ones are "
                f"{', '.join(known)}. {_DEFINE_AGAIN.format('define_generator')}"
            )
        return _WRAPPERS[plain_key(name)](family(parent))
    raise ModelError(
        f"unknown family {label!r}.{suggestion(label, families())} families() and the command "
        f"'pm-lifedist families' list them all. {_DEFINE_AGAIN.format('define_baseline')}"
    )


def _combined(
    combine: Callable[[Sequence[Family], Mapping[str, Family]], Family],
    numbered: Sequence[Family | str],
    named: Mapping[str, Family | str],
) -> Family:
    return combine([family(each) for each in numbered], {k: family(v) for k, v in named.items()})


def mixture(*components: Family | str) -> Family:
    """Make the family of a population in which each unit follows one of several laws.

    Args:
        *components: Two or more families or labels, all on the same support.

    Returns:
        A family with the share of each component but the last, as `weight_1`, `weight_2`, ...,
        and then each component's parameters, ending in its number. Fits and posteriors put
        components of one family in order of median life.

    Examples:
        >>> pml.mixture("Weibull", "LogNormal")
        mixture(Weibull, LogNormal)[weight_1, shape_1, scale_1, mu_2, sigma_2]
    """
    return _combined(composing.mixture_of, components, {})


def competing(*modes: Family | str, **named_modes: Family | str) -> Family:
    """Make the family of a unit that fails as soon as one of its independent modes strikes.

    Args:
        *modes: Two or more families or labels, for modes that the data do not name.
        **named_modes: Or a family for each name in the data's `cause`.

    Returns:
        A family with each mode's parameters, ending in its name or number. Its frozen laws have
        `mode`, `without` and `cause_probabilities`.

    Examples:
        >>> pml.competing(surge="Exponential", wear="Weibull")
        competing(surge=Exponential, wear=Weibull)[scale_surge, shape_wear, scale_wear]
    """
    return _combined(composing.competing_of, modes, named_modes)


def register(defined: Family | Transformation) -> None:
    """Make a user's definition findable. A later one with the same label replaces it."""
    key = plain_key(defined.label)
    if not key or re.search(r"[()]", defined.label):
        raise ModelError(f"{defined.label!r} cannot be a label; use letters, and no brackets")
    if key in (_BUILT_IN_FAMILIES if isinstance(defined, Family) else _BUILT_IN_WRAPPERS):
        raise ModelError(f"the label {defined.label!r} is built in; choose another")
    if isinstance(defined, Family):
        _FAMILIES[key] = defined
    else:
        _WRAPPERS[key] = functools.partial(generated, defined)


@dataclass(frozen=True)
class Generator(Transformation):
    """A map from any family to a new one. Call it on a family or a label.

    A new parameter whose name is taken gets the first free suffix of `_2`, `_3`, ...

    Attributes:
        label: The name it has in the labels of the families that it makes.
        parameters: The parameters it adds, after those of the parent.
        formula: The new CDF F or survival S, in terms of the parent's CDF G, as text.

    Examples:
        >>> pml.generators.exponentiated("Weibull").parameter_names
        ('shape', 'scale', 'b')
    """

    def __call__(self, parent: Family | str) -> Family:
        return generated(self, family(parent))


def public(transformation: Transformation) -> Generator:
    return Generator(**vars(transformation))
