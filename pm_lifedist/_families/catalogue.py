"""The built-in families. In the formulas, R(p) = (1 - p) / (1 + p) and H(z) = tanh(z / 2)."""

from dataclasses import replace
from typing import Any

from pm_lifedist._families.family import Family, Traits
from pm_lifedist._laws.kinds import baselines, maps
from pm_lifedist._laws.kinds import generators as g
from pm_lifedist._laws.kinds.chain import Baseline, Scaled
from pm_lifedist._laws.kinds.steps import Step
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.parameters import Parameter, Role, TimeScale

CATALOGUE: list[Family] = []

_ETIITLHL_PAPER = "Extended Type-II Topp-Leone Half-Logistic Distribution."
_HLUG_PAPER = (
    "Statistical Features and Estimation Methods for Half-Logistic Unit-Gompertz Type-I Model, "
    "Mathematics 2023, 11, 1007."
)
_SERIES_PAPER = (
    "Moakofi, Oluyede and Chipepa, Type II Exponentiated Half-Logistic-Topp-Leone-G Power "
    "Series Class of Distributions with Applications."
)
_TUEHL_PAPER = (
    "Genç and Özbilen, Transmuted Unit Exponentiated Half-Logistic Distribution and its "
    "Applications."
)
_TOPP_LEONE_PAPER = (
    "Zamel, Comparison between the Two Methods of Maximum Likelihood and Partial Estimators of "
    "the Topp-Leone Distribution Function and Reliability Using Simulation."
)
_ETIITLHL_RIVAL = "Compared with ETIITLHL in its paper."
_HLUG_RIVAL = "Compared with HLUG-TI in its paper."
_SERIES_RIVAL = "Compared with TIIEHL-TL-WL in its paper."
_TUEHL_RIVAL = "Compared with T-UEHL in its paper."


def _time(name: str, role: Role = "scale") -> Parameter:
    meaning = {
        "scale": "time scale",
        "rate": "1 / time scale",
        "log_scale": "log of the time scale",
        "power_rate": "time scale to the power of minus the exponent",
    }[role]
    return Parameter(name, "real" if role == "log_scale" else "positive", meaning, role)


def _power(name: str) -> Parameter:
    return Parameter(name, meaning="exponent of time", role="power")


def _base(step: Step, *parameters: Parameter) -> Law:
    """A baseline with its shapes, and with its time parameter if one is given."""
    by_role = {p.role: p for p in parameters}
    time = next((p for p in parameters if p.role not in ("shape", "power")), None)
    shapes = tuple(p for p in parameters if p is not time)
    law = Baseline(shapes, step, on_unit_interval=step.map is baselines.unit_weibull)
    if time is None:
        return law
    power = by_role["power"].name if time.role == "power_rate" else None
    return Scaled(parameters, law, TimeScale(time, power))


def _then(law: Law, generator: g.Transformation | Step, *names: str) -> Law:
    """Apply a generator, whose parameters take `names`, or a single step."""
    if isinstance(generator, Step):
        meaning = {maps.odds: "multiplies the hazard", maps.inverse_odds: "more means longer lives"}
        names = tuple(map(str, generator.arguments))
        added = tuple(Parameter(name, meaning=meaning[generator.map]) for name in names)
        generator = g.Transformation(generator.map.key, added, (generator,))
    return g.transformed(law, generator, names)


def _family(
    label: str, law: Law, formula: str, source: str, order: str = "", **traits: Any
) -> Family:
    """Register a family. `order` lists its parameters as published, if that is not as built."""
    if order:
        ordered = sorted(law.parameters, key=lambda p: order.split().index(p.name))
        law = replace(law, parameters=tuple(ordered))
    CATALOGUE.append(Family(label, law, formula, source, Traits(**traits)))
    return CATALOGUE[-1]


def _weibull(power: str, *time: Parameter) -> Law:
    return _base(baselines.weibull(power), _power(power), *time)


def _weibull_by_rate(power: str, rate: str) -> Law:
    return _weibull(power, _time(rate, "power_rate"))


def _exponential(*time: Parameter) -> Law:
    return _base(baselines.weibull(1.0), *time)


def _half_logistic(*time: Parameter) -> Law:
    return _then(_exponential(*time), maps.half_logistic_1)


def _log_logistic(power: str, *time: Parameter) -> Law:
    return _base(baselines.log_logistic(power), _power(power), *time)


def _lomax(shape: str, scale: str) -> Law:
    return _then(_base(baselines.log_logistic(1.0), _time(scale)), g.proportional_hazards, shape)


_UNIFORM = _base(baselines.uniform)
_UNIT_GOMPERTZ = _then(_then(_UNIFORM, g.exponentiated, "beta"), maps.inverse_odds("lam"))
_UEHL = _then(_UNIFORM, g.type2_exponentiated_half_logistic, "lam", "theta")
_KUMARASWAMY = _then(_UNIFORM, g.kumaraswamy, "alpha", "beta")
_UNIT_WEIBULL = _base(
    baselines.unit_weibull("beta"), Parameter("beta", meaning="exponent of -log x")
)
_BETA = g.Transformation("beta", g.kumaraswamy.parameters, (maps.beta("a", "b"),))

# The five papers' own families.

ToppLeone = _family(
    "Topp-Leone",
    _then(_UNIFORM, g.topp_leone, "theta"),
    "F = (x (2 - x))^theta",
    f"{_TOPP_LEONE_PAPER} R: VGAM::dtopple(x, theta).",
)
ExtendedTypeIIToppLeoneHalfLogistic = _family(
    "ETIITLHL",
    _then(_half_logistic(_time("gamma", "rate")), g.type2_topp_leone, "delta"),
    "S = (1 - H(gamma x)^2)^delta",
    _ETIITLHL_PAPER,
    contains=("TIITLHL",),
    order="delta gamma",
)
HalfLogisticUnitGompertzTypeI = _family(
    "HLUG-TI",
    _then(_UNIT_GOMPERTZ, g.type1_half_logistic, "phi"),
    "F = R((1 - exp(-lam (x^-beta - 1)))^phi)",
    _HLUG_PAPER,
    order="lam beta phi",
)
TransmutedUnitExponentiatedHalfLogistic = _family(
    "T-UEHL",
    _then(_UEHL, g.transmuted, "alpha"),
    "S = W (1 - alpha + alpha W), W = R(x^theta)^lam",
    _TUEHL_PAPER,
    order="theta lam alpha",
)


def _power_series(label: str, parent: Law, survival: str, **traits: Any) -> list[Family]:
    """The TIIEHL-TL family on `parent`, then its four power series."""
    law, power = _then(parent, g.tiiehl_tl, "a", "b"), parent.parameters[0].name
    formula = f"S = R((1 - {survival})^b)^a"
    members = [_family(label, law, formula, _SERIES_PAPER, f"a b {power}", **traits)]
    for series in (g.logarithmic, g.poisson, g.geometric, g.binomial):
        name, order = label + series.label[0].upper(), f"a b theta {power} m"
        compound = _then(law, series, *(p.name for p in series.parameters))
        formula = f"{series.formula}, with G the CDF of {label}"
        # An m of 1 gives the parent, and a large one the Poisson series.
        held = {"m": 2.0} if series is g.binomial else {}
        members.append(_family(name, compound, formula, _SERIES_PAPER, order, held=held))
    return members


(
    TypeIIExponentiatedHalfLogisticToppLeoneWeibull,
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullLogarithmic,
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullPoisson,
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullGeometric,
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullBinomial,
) = _power_series("TIIEHL-TL-W", _weibull("lam"), "exp(-2 x^lam)", is_distinct=False)
(
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogistic,
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticLogarithmic,
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticPoisson,
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticGeometric,
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticBinomial,
) = _power_series("TIIEHL-TL-LLoG", _log_logistic("c"), "(1 + x^c)^-2")

# The families that the papers compare them with.

TypeIIToppLeoneHalfLogistic = _family(
    "TIITLHL",
    _then(_half_logistic(), g.type2_topp_leone, "delta"),
    "S = (1 - H(x)^2)^delta",
    _ETIITLHL_RIVAL,
    is_distinct=False,
)
ExponentiatedGeneralizedStandardHalfLogistic = _family(
    "EGSHL",
    _then(_then(_half_logistic(), g.proportional_hazards, "a"), g.exponentiated, "b"),
    "F = (1 - (1 - H(x))^a)^b",
    _ETIITLHL_RIVAL,
)
ExponentiatedHalfLogistic = _family(
    "EHL",
    _then(_half_logistic(_time("lam", "rate")), g.exponentiated, "theta"),
    "F = H(lam x)^theta",
    _ETIITLHL_RIVAL,
    contains=("HalfLogistic",),
)
PoissonGeneralizedHalfLogistic = _family(
    "PGHL",
    _then(_then(_half_logistic(_time("beta", "rate")), g.exponentiated, "theta"), g.poisson, "lam"),
    "F = (1 - exp(-lam H(beta x)^theta)) / (1 - exp(-lam))",
    _ETIITLHL_RIVAL,
)
ToppLeoneFrechet = _family(
    "TLF",
    _then(_base(baselines.frechet("delta"), _power("delta")), g.topp_leone, "theta"),
    "F = (1 - (1 - exp(-x^-delta))^2)^theta",
    _ETIITLHL_RIVAL,
    order="theta delta",
)
HalfLogisticWeibull = _family(
    "HLW",
    _then(_then(_weibull_by_rate("theta", "lam"), g.exponentiated, "delta"), maps.half_logistic_2),
    "S = R((1 - exp(-lam x^theta))^delta)",
    _ETIITLHL_RIVAL,
    order="lam theta delta",
)
PowerHalfLogistic = _family(
    "PHL",
    _then(_weibull_by_rate("theta", "beta"), maps.half_logistic_1),
    "F = H(beta x^theta)",
    _ETIITLHL_RIVAL,
    contains=("HalfLogistic",),
    order="beta theta",
)
TypeIIExponentiatedHalfLogisticWeibull = _family(
    "TIIEHLW",
    _then(_weibull_by_rate("gamma", "delta"), g.type2_exponentiated_half_logistic, "a", "lam"),
    "S = R((1 - exp(-delta x^gamma))^lam)^a",
    _SERIES_RIVAL,
    contains=("TIIEHL-TL-W", "HLW"),
    order="a lam delta gamma",
)
TypeIIGeneralInverseExponentialBurrIII = _family(
    "TIIGIE-BIII",
    _then(_then(_log_logistic("c"), g.kumaraswamy, "k", "theta"), maps.inverse_odds("lam")),
    "F = exp(-lam V / (1 - V)), V = (1 - (1 + x^-c)^-k)^theta",
    _SERIES_RIVAL,
    order="lam theta c k",
)
TypeIIGeneralInverseExponentialLomax = _family(
    "TIIGIE-Lx",
    _then(_then(_lomax("a", "b"), g.proportional_hazards, "alpha"), maps.odds("lam")),
    "S = exp(lam (1 - (1 + x / b)^(a alpha)))",
    f"{_SERIES_RIVAL} Only the product of a and alpha is identified.",
    held={"alpha": 1.0},
    order="lam alpha a b",
)
UnitGompertz = _family(
    "Unit-Gompertz", _UNIT_GOMPERTZ, "F = exp(-lam (x^-beta - 1))", _HLUG_RIVAL, order="lam beta"
)
UnitWeibull = _family(
    "Unit-Weibull",
    _then(_UNIT_WEIBULL, g.exponentiated, "alpha"),
    "F = exp(-alpha (-log x)^beta)",
    _HLUG_RIVAL,
    order="alpha beta",
)
Kumaraswamy = _family(
    "Kumaraswamy",
    _KUMARASWAMY,
    "S = (1 - x^alpha)^beta",
    f"{_HLUG_RIVAL} R: VGAM::dkumar(x, alpha, beta).",
    contains=("LTI",),
)
TransmutedKumaraswamy = _family(
    "TKSW",
    _then(_KUMARASWAMY, g.transmuted, "lam"),
    "S = W (1 - lam + lam W), W = (1 - x^alpha)^beta",
    _HLUG_RIVAL,
)
LehmannTypeI = _family(
    "LTI",
    _then(_UNIFORM, g.exponentiated, "alpha"),
    "F = x^alpha",
    f"{_HLUG_RIVAL} SciPy: powerlaw(alpha). R: dbeta(x, alpha, 1).",
)
Beta = _family(
    "Beta",
    _then(_UNIFORM, _BETA, "alpha", "beta"),
    "F = I(x; alpha, beta), the regularised incomplete beta function",
    f"{_TUEHL_RIVAL} SciPy: beta(alpha, beta). R: dbeta(x, alpha, beta).",
    contains=("LTI",),
)
UnitExponentiatedHalfLogistic = _family(
    "UEHL", _UEHL, "S = R(x^theta)^lam", _TUEHL_RIVAL, order="theta lam"
)
DUSKumaraswamy = _family(
    "DUS-Kumaraswamy",
    _then(_KUMARASWAMY, g.dus),
    f"{g.dus.formula}, with G the CDF of Kumaraswamy",
    _TUEHL_RIVAL,
)
DUSUnitExponentiatedHalfLogistic = _family(
    "DUS-UEHL",
    _then(_UEHL, g.dus),
    f"{g.dus.formula}, with G the CDF of UEHL",
    _TUEHL_RIVAL,
    order="theta lam",
)

# The classical laws.

_SCALE = _time("scale")
_MU = _time("mu", "log_scale")
_SIGMA = Parameter("sigma", meaning="spread of log time")
_Q = Parameter("q", "real", "0 is LogNormal, 1 is Weibull, sigma is Gamma")

Exponential = _family(
    "Exponential",
    _exponential(_SCALE),
    "S = exp(-x / scale)",
    "SciPy: expon(scale=scale). R: dexp(x, 1 / scale).",
)
Weibull = _family(
    "Weibull",
    _weibull("shape", _SCALE),
    "S = exp(-(x / scale)^shape)",
    "SciPy: weibull_min(shape, scale=scale). R: dweibull(x, shape, scale).",
    contains=("Exponential",),
)
Gamma = _family(
    "Gamma",
    _base(baselines.gamma("shape"), Parameter("shape", meaning="above 1, wear-out"), _SCALE),
    "F = P(shape, x / scale), the regularised incomplete gamma function",
    "SciPy: gamma(shape, scale=scale). R: dgamma(x, shape, scale = scale).",
    contains=("Exponential",),
)
LogNormal = _family(
    "LogNormal",
    _base(baselines.log_normal("sigma"), _MU, _SIGMA),
    "F = Phi((log x - mu) / sigma)",
    "SciPy: lognorm(sigma, scale=exp(mu)). R: dlnorm(x, mu, sigma).",
)
LogLogistic = _family(
    "LogLogistic",
    _log_logistic("shape", _SCALE),
    "S = 1 / (1 + (x / scale)^shape)",
    "SciPy: fisk(shape, scale=scale). R: flexsurv::dllogis(x, shape, scale).",
)
Gompertz = _family(
    "Gompertz",
    _then(_exponential(_SCALE), maps.odds("shape")),
    "S = exp(-shape (exp(x / scale) - 1))",
    "SciPy: gompertz(shape, scale=scale). R: flexsurv::dgompertz(x, 1 / scale, shape / scale).",
    order="shape scale",
)
Lomax = _family(
    "Lomax",
    _lomax("shape", "scale"),
    "S = (1 + x / scale)^-shape",
    "SciPy: lomax(shape, scale=scale). R: actuar::dpareto(x, shape, scale).",
    order="shape scale",
)
BurrXII = _family(
    "BurrXII",
    _then(_log_logistic("shape", _SCALE), g.proportional_hazards, "k"),
    "S = (1 + (x / scale)^shape)^-k",
    "SciPy: burr12(shape, k, scale=scale). R: actuar::dburr(x, k, shape, scale = scale).",
    contains=("Lomax",),
    order="shape k scale",
)
Frechet = _family(
    "Frechet",
    _base(baselines.frechet("shape"), _power("shape"), _SCALE),
    "F = exp(-(x / scale)^-shape)",
    "SciPy: invweibull(shape, scale=scale). R: actuar::dinvweibull(x, shape, scale = scale).",
)
HalfLogistic = _family(
    "HalfLogistic",
    _half_logistic(_SCALE),
    "F = H(x / scale)",
    "SciPy: halflogistic(scale=scale). R: 2 * dlogis(x, 0, scale).",
)
GeneralizedGamma = _family(
    "GeneralizedGamma",
    _base(baselines.generalized_gamma("sigma", "q"), _MU, _SIGMA, _Q),
    "log x = mu + sigma log(q^2 G) / q, with G a Gamma(1 / q^2) variable",
    "Prentice's form. SciPy: gengamma(q**-2, q / sigma, scale=exp(mu) * (q**2)**(sigma / q)). "
    "R: flexsurv::dgengamma(x, mu, sigma, q).",
    contains=("Exponential", "Weibull", "Gamma", "LogNormal"),
)
