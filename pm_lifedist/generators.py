"""Generators: each takes a family, or its label, and returns a new family. They stack."""

from pm_lifedist._families.registry import public as _public
from pm_lifedist._laws.kinds import generators as _published

binomial = _public(_published.binomial)
dus = _public(_published.dus)
exponentiated = _public(_published.exponentiated)
geometric = _public(_published.geometric)
kumaraswamy = _public(_published.kumaraswamy)
logarithmic = _public(_published.logarithmic)
marshall_olkin = _public(_published.marshall_olkin)
poisson = _public(_published.poisson)
proportional_hazards = _public(_published.proportional_hazards)
tiiehl_tl = _public(_published.tiiehl_tl)
topp_leone = _public(_published.topp_leone)
transmuted = _public(_published.transmuted)
type1_half_logistic = _public(_published.type1_half_logistic)
type2_exponentiated_half_logistic = _public(_published.type2_exponentiated_half_logistic)
type2_topp_leone = _public(_published.type2_topp_leone)

__all__ = [name for name in dir() if not name.startswith("_")]
