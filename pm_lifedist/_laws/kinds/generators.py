"""The published generators, each a few elementary maps with their parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pm_lifedist._laws.kinds import maps
from pm_lifedist._laws.kinds.chain import Generated
from pm_lifedist._laws.kinds.steps import Map, Step
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.parameters import Parameter


@dataclass(frozen=True)
class Transformation:
    """Steps that turn any law into another, with the parameters that they add."""

    label: str
    parameters: tuple[Parameter, ...]
    _steps: tuple[Step, ...] = field(repr=False)
    formula: str = ""


def transformed(parent: Law, transformation: Transformation, names: Sequence[str]) -> Law:
    """The new law, in which the added parameters take `names`."""
    renaming = dict(zip((p.name for p in transformation.parameters), names, strict=True))
    added = (replace(p, name=renaming[p.name]) for p in transformation.parameters)
    law, parameters = parent, (*parent.parameters, *added)
    for step in transformation._steps:
        law = Generated(parameters, law, step.renamed(renaming))
    return law


def of_map(label: str, formula: str, map: Map, *parameters: Parameter) -> Transformation:
    """The transformation whose one step is `map`, with the parameters as its arguments."""
    return Transformation(label, parameters, (map(*(p.name for p in parameters)),), formula)


def _early(name: str) -> Parameter:
    return Parameter(name, meaning="larger values make early failures rarer")


def _late(name: str) -> Parameter:
    return Parameter(name, meaning="larger values raise the hazard")


_THETA = Parameter("theta", "positive", "larger values mean more competing risks")
_UNIT_THETA = replace(_THETA, domain="unit")
_M = Parameter("m", "integer", "the most competing risks there can be")
_T = Parameter("t", "signed", "1 is the first failure of two, -1 the last")
_ALPHA = Parameter("alpha", meaning="multiplies the odds of survival")

exponentiated = of_map("exponentiated", "F = G^b", maps.power, _early("b"))
proportional_hazards = of_map("proportional_hazards", "S = (1 - G)^a", maps.hazards, _late("a"))
topp_leone = Transformation(
    "topp_leone", (_early("b"),), (maps.hazards(2.0), maps.power("b")), "F = (1 - (1 - G)^2)^b"
)
type2_topp_leone = Transformation(
    "type2_topp_leone", (_late("d"),), (maps.power(2.0), maps.hazards("d")), "S = (1 - G^2)^d"
)
type1_half_logistic = Transformation(
    "type1_half_logistic",
    (_late("phi"),),
    (maps.hazards("phi"), maps.half_logistic_1),
    "F = R((1 - G)^phi)",
)
type2_exponentiated_half_logistic = Transformation(
    "type2_exponentiated_half_logistic",
    (_late("a"), _early("b")),
    (maps.power("b"), maps.half_logistic_2, maps.hazards("a")),
    "S = R(G^b)^a",
)
tiiehl_tl = Transformation(
    "tiiehl_tl",
    type2_exponentiated_half_logistic.parameters,
    (maps.hazards(2.0), *type2_exponentiated_half_logistic._steps),
    "S = R((1 - (1 - G)^2)^b)^a",
)
logarithmic = of_map(
    "logarithmic", "S = log(1 - theta (1 - G)) / log(1 - theta)", maps.logarithmic, _UNIT_THETA
)
poisson = of_map("poisson", "S = (exp(theta (1 - G)) - 1) / (exp(theta) - 1)", maps.poisson, _THETA)
geometric = of_map(
    "geometric", "S = (1 - theta) (1 - G) / (1 - theta (1 - G))", maps.geometric, _UNIT_THETA
)
binomial = of_map(
    "binomial", "S = ((1 + theta (1 - G))^m - 1) / ((1 + theta)^m - 1)", maps.binomial, _THETA, _M
)
transmuted = of_map("transmuted", "F = G (1 + t (1 - G))", maps.transmute, _T)
dus = Transformation("dus", (), (maps.dus,), "F = (exp(G) - 1) / (e - 1)")
kumaraswamy = Transformation(
    "kumaraswamy",
    (_early("a"), _late("b")),
    (maps.power("a"), maps.hazards("b")),
    "S = (1 - G^a)^b",
)
marshall_olkin = of_map(
    "marshall_olkin", "S = alpha (1 - G) / (G + alpha (1 - G))", maps.marshall_olkin, _ALPHA
)
