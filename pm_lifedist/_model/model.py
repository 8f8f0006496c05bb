"""A model as the user states it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._model.priors.joint import Priors
from pm_lifedist._model.priors.resolve import PriorChoices, resolve_priors
from pm_lifedist._model.regression import Formulas
from pm_lifedist._model.space import Space, make_space

Fixed = Mapping[str, float] | None


@dataclass(frozen=True)
class Model:
    """A family with its fixed values, formulas and priors. Data turn it into things to estimate."""

    family: Family
    fixed: Fixed = None
    formula: Formulas = None
    priors: PriorChoices = None

    def with_family(self, family: Family) -> "Model":
        """Another family, with the same formulas, priors and fixed coefficients."""
        own = self.family.parameter_names
        slopes = {name: value for name, value in (self.fixed or {}).items() if name not in own}
        return Model(family, slopes, self.formula, self.priors)

    def space(self, data: Lifetimes) -> Space:
        """The variables of a likelihood fit."""
        return make_space(self.family, data, self.fixed, self.formula)

    def priors_for(self, data: Lifetimes) -> Priors:
        """A prior for every variable, with the defaults filled in."""
        return resolve_priors(self.space(data), data, self.priors)
