"""The published generators, each a few elementary maps with their parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pm_lifedist._laws.kinds import maps
from pm_lifedist._laws.kinds.chain import Generated
from pm_lifedist._laws.kinds.steps import Step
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


def _early(name: str) -> Parameter:
    return Parameter(name, meaning="larger values make early failures rarer")


def _late(name: str) -> Parameter:
    return Parameter(name, meaning="larger values raise the hazard")


_RISKS = "larger values mean more competing risks"

exponentiated = Transformation("exponentiated", (_early("b"),), (maps.power("b"),), "F = G^b")
proportional_hazards = Transformation(
    "proportional_hazards", (_late("a"),), (maps.hazards("a"),), "S = (1 - G)^a"
)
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
logarithmic = Transformation(
    "logarithmic",
    (Parameter("theta", "unit", _RISKS),),
    (maps.logarithmic("theta"),),
    "S = log(1 - theta (1 - G)) / log(1 - theta)",
)
poisson = Transformation(
    "poisson",
    (Parameter("theta", "positive", _RISKS),),
    (maps.poisson("theta"),),
    "S = (exp(theta (1 - G)) - 1) / (exp(theta) - 1)",
)
geometric = Transformation(
    "geometric",
    (Parameter("theta", "unit", _RISKS),),
    (maps.geometric("theta"),),
    "S = (1 - theta) (1 - G) / (1 - theta (1 - G))",
)
binomial = Transformation(
    "binomial",
    (
        Parameter("theta", "positive", _RISKS),
        Parameter("m", "integer", "the most competing risks there can be"),
    ),
    (maps.binomial("theta", "m"),),
    "S = ((1 + theta (1 - G))^m - 1) / ((1 + theta)^m - 1)",
)
transmuted = Transformation(
    "transmuted",
    (Parameter("t", "signed", "1 is the first failure of two, -1 the last"),),
    (maps.transmute("t"),),
    "F = G (1 + t (1 - G))",
)
dus = Transformation("dus", (), (maps.dus,), "F = (exp(G) - 1) / (e - 1)")
kumaraswamy = Transformation(
    "kumaraswamy",
    (_early("a"), _late("b")),
    (maps.power("a"), maps.hazards("b")),
    "S = (1 - G^a)^b",
)
marshall_olkin = Transformation(
    "marshall_olkin",
    (Parameter("alpha", meaning="multiplies the odds of survival"),),
    (maps.marshall_olkin("alpha"),),
    "S = alpha (1 - G) / (G + alpha (1 - G))",
)
