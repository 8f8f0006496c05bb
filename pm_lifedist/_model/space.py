"""What a fit estimates: its variables, and the map from them to a law."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._base.names import listed
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw, frozen
from pm_lifedist._laws.evaluated_law import BoundLaw, bind, bind_at_unit_scale
from pm_lifedist._laws.law import Law, Split
from pm_lifedist._laws.likelihood.causes import possible_modes
from pm_lifedist._laws.named import check_jointly, check_names, check_support, law_of
from pm_lifedist._laws.parameters import TimeScale, checked, domain_of
from pm_lifedist._model.anchors import Anchor
from pm_lifedist._model.linear_predictor import AnyDesign, DesignRows, LinearPredictor
from pm_lifedist._model.regression import Formulas, predictor_for
from pm_lifedist._model.thresholds import delayed_failures, threshold_limit
from pm_lifedist._numerics.domains import POSITIVE, REAL, Domain
from pm_lifedist._numerics.jet import Jet
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Namespace
from pm_lifedist._numerics.optimize.problem import Variable

# A variable that can stand in for the family's own time parameter.
MEDIAN = "median"
# Mixture weights after the first are estimated by stick-breaking, under this name.
_OF_REST = "{}_of_rest"
# A double holds 1 - sigmoid(30) to three digits, can still tell 1 + exp(-34) from 1,
# and can square exp(300).
_BOUNDED_REACH, _REACH, _LOG_TIME_REACH = 30.0, 34.0, 300.0
_Causes = tuple[frozenset[str], ...]


@dataclass(frozen=True)
class Space:
    """A family, with its fixed parameters, its linear predictor and the variables left to estimate.

    The first `n_scalars` variables set the law at the mean of the covariates. Those of the
    predictor follow, in named `blocks`.

    Attributes:
        causes: The distinct sets of modes that the data name, other than that of all the modes.
        unseen_modes: The modes by which no unit can have failed, though some units did fail.
        own_priors: By variable, a fingerprint of the user's prior, to find exchangeable parts.
        anchors: The variables that stand in for time scales. A result's space has none.
    """

    family: Family
    fixed: Mapping[str, float]
    variables: tuple[Variable, ...]
    predictor: LinearPredictor
    causes: _Causes = ()
    unseen_modes: tuple[str, ...] = ()
    own_priors: Mapping[str, Hashable] = field(default_factory=dict)
    anchors: tuple[Anchor, ...] = ()

    @property
    def law(self) -> Law:
        return law_of(self.family)

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """The positions of each regression's slopes, by its parameter, if it has any."""
        return {
            r.parameter: slice(self.names.index(r.names[0]), self.names.index(r.names[-1]) + 1)
            for r in self.predictor.regressions
            if r.names
        }

    @cached_property
    def times(self) -> dict[int, TimeScale]:
        """The free time scales, by the position of the variable that sets each."""
        scales = self.law.time_scales
        by_name = {name: t for t in reversed(scales) for name in (t.name, t.stand_in, MEDIAN)}
        by_name |= {anchor.name: anchor.scale for anchor in self.anchors}
        scalars = self.names[: self.n_scalars]
        return {i: by_name[name] for i, name in enumerate(scalars) if name in by_name}

    @property
    def time(self) -> int | None:
        """The position of the time variable, if it alone sets the scale of the whole law."""
        return next(iter(self.times), None) if self.law.sole_time_scale else None

    def position_of(self, parameter: str) -> int:
        """The position of the variable that sets a free parameter."""
        return self.free_parameters.index(parameter)

    @property
    def unseen_parameters(self) -> list[str]:
        """The free parameters of the modes by which no unit failed."""
        parts = [part for part in self.law.structure.parts if part.name in self.unseen_modes]
        return [name for part in parts for name in part.names.values() if name not in self.fixed]

    def with_weights(self, points: Floats, split: Split, weights: Floats) -> Floats:
        """The points, moved so that a mixture's free weights are proportional to `weights`."""
        points = points.copy()
        free = [i for i, name in enumerate(split.weights) if name not in self.fixed]
        for turn, i in enumerate(free):
            position, rest = self.position_of(split.weights[i]), weights[:, [*free[turn:], -1]]
            points[:, position] = self.variables[position].coordinate(rest[:, 0] / rest.sum(axis=1))
        return points

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def size(self) -> int:
        return len(self.variables)

    @cached_property
    def n_scalars(self) -> int:
        return min((block.start for block in self.blocks.values()), default=self.size)

    @property
    def free_parameters(self) -> list[str]:
        return [name for name in self.family.parameter_names if name not in self.fixed]

    @property
    def reach(self) -> Floats:
        """How far each coordinate may go from 0. Beyond it a double cannot hold the parameter."""
        reach = np.where([v.domain.is_bounded for v in self.variables], _BOUNDED_REACH, _REACH)
        for slopes in self.blocks.values():
            reach[slopes] = _LOG_TIME_REACH
        reach[[i for i in self.times if not self.variables[i].domain.is_bounded]] = _LOG_TIME_REACH
        return reach

    def values(self, xp: Namespace, coordinates: Sequence[Array]) -> dict[str, Array]:
        return {v.name: v.value(xp, u) for v, u in zip(self.variables, coordinates, strict=False)}

    def values_at(self, points: Floats) -> dict[str, Array]:
        """The variables at points whose last axis holds the coordinates."""
        return self.values(NUMPY, list(np.moveaxis(points, -1, 0)))

    def _with_mixture_weights(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The fixed values and the variables, with stick-breaking shares turned into weights."""
        params = {**self.fixed, **values}
        for split in (split for split in self.law.structure.splits if len(split.weights) > 1):
            rest: Array = 1 - sum(self.fixed.get(name, 0.0) for name in split.weights)
            for name in (name for name in split.weights if name not in self.fixed):
                if name not in values:
                    params[name] = rest * values[_OF_REST.format(name)]
                rest = rest - params[name]
        return params

    def bind(
        self,
        xp: Namespace,
        values: Mapping[str, Array],
        designs: Sequence[DesignRows] | None = None,
    ) -> BoundLaw:
        """The law on the rows of centred design matrices, or at the mean of the covariates."""
        law, params = self.law, self._with_mixture_weights(values)
        params = {p.name: params[p.name] for p in law.parameters if p.name in params}
        replaced = [t for t in law.time_scales if t.stand_in in values]
        log_scales = {t.name: xp.log(values[t.stand_in]) for t in replaced}
        log_scales |= {a.scale.name: a.log_scale(xp, params, values[a.name]) for a in self.anchors}
        if MEDIAN in values:
            unscaled = bind_at_unit_scale(xp, law, params)
            bound = unscaled.stretched(xp.log(values[MEDIAN]) - unscaled.log_median())
        else:
            bound = bind(xp, law, params, log_scales)
        if designs is None:
            return bound
        return self.predictor.moved(bound, self.predictor.offsets(values, designs))

    def differentiable(
        self, at_mean: BoundLaw, coordinates: Sequence[Jet], standardised: Sequence[AnyDesign]
    ) -> tuple[BoundLaw, dict[int, AnyDesign]]:
        """The law on some rows as jets, and the design of each jet variable that is an offset.

        An offset is one jet variable, numbered as its first slope, however many its terms. That
        keeps the jets small, and leaves the chain rule through the design to the caller.
        """
        offsets, designs = {}, {}
        for regression, design in zip(self.predictor.regressions, standardised, strict=True):
            block = self.blocks.get(regression.parameter, slice(0))
            slopes = zip(regression.names, coordinates[block], strict=True)
            offset = regression.offset({name: jet.value for name, jet in slopes}, design)
            if regression.names:
                offset = Jet.variable(block.start, offset)
                designs[block.start] = regression.free_columns(design)
            if regression.terms:
                offsets[regression.parameter] = offset
        return self.predictor.moved(at_mean, offsets), designs

    def parameters(self, law: BoundLaw, values: Mapping[str, Array]) -> dict[str, Array]:
        """The family's own parameters, in order, for the law that `values` gave."""
        # Where a time parameter was given, exp(log(x)) would add rounding error.
        given = {} if self.predictor.regressions else {**self.fixed, **values}
        return {name: given.get(name, value) for name, value in law.parameters().items()}

    def reported(self, xp: Namespace, values: Mapping[str, Array]) -> dict[str, Array]:
        """The parameters at the mean of the covariates, then the coefficients."""
        law = self.bind(xp, values)
        result = self.parameters(law, values)
        for regression in self.predictor.regressions:
            result |= regression.coefficients(law, values)
        return result

    def domain(self, name: str) -> Domain:
        """The domain of anything in `reported`."""
        declared = {p.name: domain_of(p) for p in self.family.parameters}
        return declared.get(name, REAL)

    def frozen(
        self, values: Mapping[str, Array], designs: Sequence[Floats] | None = None
    ) -> FrozenLaw:
        with np.errstate(all="ignore"):
            law = self.bind(NUMPY, values, designs)
            return frozen(self.family, law, self.parameters(law, values))

    def holding(self, held: Mapping[str, float]) -> Space:
        """The space with more parameters fixed."""
        kept = tuple(v for v in self.variables if v.name not in held)
        return replace(self, fixed={**self.fixed, **held}, variables=kept)

    def with_variable(self, position: int, variable: Variable) -> Space:
        variables = (*self.variables[:position], variable, *self.variables[position + 1 :])
        return replace(self, variables=variables)

    def anchored(self, anchors: Sequence[Anchor]) -> Space:
        """The space with anchors in place of some time variables."""
        swaps = {a.replaces: Variable(a.name, REAL, a.centre) for a in anchors}
        variables = tuple(swaps.get(variable, variable) for variable in self.variables)
        return replace(self, variables=variables, anchors=tuple(anchors))

    @cached_property
    def plain(self) -> Space:
        """The space without its anchors."""
        swaps = {anchor.name: anchor.replaces for anchor in self.anchors}
        variables = tuple(swaps.get(variable.name, variable) for variable in self.variables)
        return replace(self, variables=variables, anchors=())

    def to_plain(self, xp: Namespace, values: Mapping[str, Array]) -> dict[str, Array]:
        """The plain space's variables, from this one's."""
        law = self.bind(xp, values)
        found = {a.replaces.name: a.replaced_value(xp, law.values) for a in self.anchors}
        return {name: found[name] if name in found else values[name] for name in self.plain.names}

    def from_plain(self, xp: Namespace, values: Mapping[str, Array]) -> dict[str, Array]:
        law = self.plain.bind(xp, values)
        found = {anchor.name: anchor.value(xp, law.values) for anchor in self.anchors}
        return {name: found[name] if name in found else values[name] for name in self.names}

    def time_values(self, law: BoundLaw) -> dict[int, Array]:
        """The value of each time variable that gives `law`, by position."""

        anchors = {anchor.name: anchor for anchor in self.anchors}

        def value(name: str, scale: TimeScale) -> Array:
            if name in anchors:
                return anchors[name].value(NUMPY, law.values)
            if name == scale.name:
                return scale.parameter_value(NUMPY, law.values)
            return np.exp(law.log_median() if name == MEDIAN else law.values[scale.name])

        return {i: value(self.variables[i].name, scale) for i, scale in self.times.items()}

    @cached_property
    def estimated_names(self) -> list[str]:
        """The names in `reported` that are not fixed."""
        coefficients = [name for r in self.predictor.regressions for name in r.coefficient_names]
        return [*self.free_parameters, *coefficients]


def typical_log_life(data: Lifetimes) -> float:
    """log(geometric mean time * units / failures), a rough life that allows for censoring."""
    time, count = data.time, data.count
    if not (seen := (time > 0) & (count > 0)).all():
        time, count = time[seen], count[seen]
    if not (units := count.sum()):
        return 0.0
    return float((np.log(time) * count).sum() / units + np.log(units / max(data.n_failures, 1)))


def _as_mapping(fixed: Mapping[str, float] | None) -> Mapping[str, float]:
    if fixed is not None and not isinstance(fixed, Mapping):
        raise ModelError(f"fixed must map names to values, as in {{'shape': 2}}, not {fixed!r}")
    return {str(name): value for name, value in (fixed or {}).items()}


def _with_held_slopes(
    family: Family, fixed: Mapping[str, float], predictor: LinearPredictor
) -> dict[str, float]:
    held = {name: value for r in predictor.regressions for name, value in r.held.items()}
    known = [*family.parameter_names, *predictor.terms]
    for name in (name for name in fixed if name not in known and predictor.terms):
        raise ModelError(
            f"there is no parameter or term {name!r} to fix.{suggestion(name, known)} Choose from "
            f"{listed(known)}"
        )
    return checked_fixed(family, {k: v for k, v in fixed.items() if k not in held}) | held


def checked_fixed(family: Family, fixed: Mapping[str, float] | None) -> dict[str, float]:
    fixed, result = _as_mapping(fixed), {}
    check_names(family, fixed)
    for parameter in family.parameters:
        name = parameter.name
        if name in fixed:
            if np.ndim(fixed[name]):
                raise ModelError(f"the fixed value of {name} must be a single number")
            result[name] = float(checked(family.label, parameter, fixed[name]))
        elif parameter.domain == "integer" or parameter.role == "limit":
            raise ModelError(
                f"{name} of {family.label} is {parameter.meaning}, which is never estimated; "
                f"give it with fixed={{'{name}': ...}}, or --fix {name}=... on the command line"
            )
    check_jointly(family, result)
    return result


def _check_fixed_thresholds(family: Family, data: Lifetimes, fixed: Mapping[str, float]) -> None:
    law = law_of(family)
    for name in (name for name in law.structure.thresholds if name in fixed):
        if (early := delayed_failures(law, data, name) & (data.upper <= fixed[name])).any():
            raise DataError(
                f"a unit failed by {data.upper[early][0]:g}, but nothing fails by the fixed "
                f"{name} of {fixed[name]:g}; fix a smaller one, or leave it free",
                int(early.argmax()),
            )


def _causes_in(family: Family, data: Lifetimes) -> tuple[_Causes, tuple[str, ...]]:
    """The sets of modes that the data name, and the modes that no failure can have had."""
    if not family.modes or not data.n_failures:
        return (), ()
    possible, modes = possible_modes(law_of(family), data), np.array(family.modes)
    sets = [s for s in np.unique(possible.T, axis=0) if s.any() and not s.all()]
    unseen = modes[~possible.any(axis=1)].tolist()
    return tuple(frozenset(modes[s].tolist()) for s in sets), tuple(unseen)


def make_space(
    family: Family,
    data: Lifetimes,
    fixed: Mapping[str, float] | None = None,
    formula: Formulas = None,
    limited: bool = True,
) -> Space:
    """Check a request against the data, and list what is to be estimated."""
    fixed = _as_mapping(fixed)
    family, predictor = predictor_for(family, formula, data, fixed, limited)
    fixed = _with_held_slopes(family, fixed, predictor)
    law = law_of(family)
    check_support(family, data, law.upper(fixed))
    unknown = [p for p in law.parameters if p.name not in fixed]
    variables = {p.name: Variable(p.name, domain_of(p)) for p in unknown}
    for scale in (scale for scale in law.time_scales if scale.name in variables):
        centre = typical_log_life(data)
        if scale.power:  # The rate's unit involves the exponent.
            variables[scale.name] = Variable(scale.stand_in, POSITIVE, centre)
        else:
            variables[scale.name] = replace(variables[scale.name], centre=scale.sign * centre)
    if not predictor.regressions:
        _check_fixed_thresholds(family, data, fixed)
    for name in (name for name in law.structure.thresholds if name in variables):
        centre = float(np.log(threshold_limit(law, data, name) / 2))
        variables[name] = replace(variables[name], centre=centre)
    for split in law.structure.splits:
        free = [name for name in split.weights if name in variables]
        for name in free[len(free) == len(split.weights) :]:
            variables[name] = replace(variables[name], name=_OF_REST.format(name))
    every_variable = (*variables.values(), *predictor.variables())
    return Space(family, fixed, every_variable, predictor, *_causes_in(family, data))
