"""The default priors: on a point of the law that the data measure, and on the hazard's slope."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes, has_latest
from pm_lifedist._laws.evaluated_law import bind_at_unit_scale
from pm_lifedist._laws.law import Law
from pm_lifedist._laws.likelihood.causes import possible_modes
from pm_lifedist._model.anchors import Anchor
from pm_lifedist._model.objective.likelihood import rough_quantiles
from pm_lifedist._model.priors import hazard_slope
from pm_lifedist._model.priors.distributions import (
    Z_95,
    NormalOnLink,
    Origin,
    Prior,
    StatedInLogs,
    SymmetricBeta,
    Uniform,
)
from pm_lifedist._model.priors.sparse_data import could_be_equal, narrowing, shapes_of
from pm_lifedist._model.space import Space, typical_log_life
from pm_lifedist._numerics.compile import tracing
from pm_lifedist._numerics.domains import POSITIVE, REAL
from pm_lifedist._numerics.namespace import Array, Namespace

# The range that holds 95% of the prior on the hazard's slope.
SLOPES = (0.05, 40.0)
_ANCHOR_SPREAD, _TIME_SPREAD, _THRESHOLD_SPREAD, _COEFFICIENT_SPREAD = 3.0, 2.0, 1.0, 2.5
# A shape that hardly moves the slope would otherwise be all but fixed by its prior.
_LEAST_SPREAD = 1.0


def _measured_laws(space: Space, data: Lifetimes) -> Iterator[tuple[Law, Lifetimes]]:
    """The law, or each of its named modes, with the data as they bear on it.

    A component of a mixture is left out, as no one knows which failures are its own. So is a law
    with a threshold or a cure share, whose time scale is not that of the ages and risks observed.
    Right-truncated data measure no risk, as they do not count the survivors.
    """
    if has_latest(data):
        return iter(())
    laws = [(space.law, data)]
    if space.causes:
        laws = []
        modes = zip(space.law.structure.parts, possible_modes(space.law, data), strict=True)
        for mode, own in modes:
            bounds = np.where(own, data.lower, data.time), np.where(own, data.upper, np.inf)
            laws.append((mode.law, Lifetimes.from_intervals(*bounds, count=data.count)))
    return ((law, own) for law, own in laws if law.sole_time_scale and not law.is_defective)


def _measures_a_risk(space: Space, data: Lifetimes) -> bool:
    """Whether the study set the ages and counted few failures, or else waited for the failures.

    A prior that is flat in the one that was left to chance gives intervals their stated coverage.
    With covariates, no age is common to the units.
    """
    if space.predictor.regressions or 2 * data.n_failures >= data.n_units:
        return False
    seen = data.count > 0
    last_failure = data.lower[seen & data.event].max(initial=-1)
    return bool(data.lower[seen & np.isinf(data.upper)].max() != last_failure)


@lru_cache(maxsize=256)
def _has_quick_quantile(law: Law) -> bool:
    """Whether the quantile compiles. A search at each step of the sampler would take minutes."""
    names = [parameter.name for parameter in law.parameters]

    def quantile(xp: Namespace, level: Array, *values: Array) -> list[Array]:
        given = dict(zip(names, values, strict=True))
        return [bind_at_unit_scale(xp, law, given).log_quantile(level)]

    try:
        tracing.digest(quantile, 1 + len(names))
    except tracing.UNTRACEABLE:
        return False
    return True


def _by_slope(
    space: Space, law: Law, log_hazard: float, factor: float
) -> Iterator[tuple[str, Prior]]:
    """The prior of the shape that sets the slope, whose range is narrowed by a factor."""
    held = frozenset(space.fixed.items())
    if setter := hazard_slope.slope_setter(law, held):
        middle, half = np.log(SLOPES).mean(), factor * np.ptp(np.log(SLOPES)) / 2
        slopes = math.exp(middle - half), math.exp(middle + half)
        low, high = hazard_slope.log_range(law, held, setter.name, log_hazard, slopes)
        spread = max((high - low) / (2 * Z_95), factor * _LEAST_SPREAD)
        kind = NormalOnLink if setter.is_proportional else StatedInLogs
        origin = Origin.SLOPE if factor == 1 else Origin.NARROWED
        yield setter.name, kind(POSITIVE, (low + high) / 2, spread, origin)


def _time_prior(space: Space, data: Lifetimes, position: int) -> Prior:
    """Its centre assumes a constant hazard, so it widens as that lies farther beyond the data."""
    variable, scale, spread = space.variables[position], space.times[position], _TIME_SPREAD
    if shapes_of(space) and narrowing(data) == 1:
        spread = max(spread, math.log(data.n_units / max(data.n_failures, 1)))
    sign = scale.sign if variable.name == scale.name else 1
    return NormalOnLink(variable.domain, sign * typical_log_life(data), spread, Origin.CENTRED)


def _plain_default(space: Space, data: Lifetimes, position: int) -> Prior:
    variable = space.variables[position]
    domain = variable.domain
    if position in space.times:
        return _time_prior(space, data, position)
    if variable.name in space.predictor.slope_names:
        return NormalOnLink(domain, 0.0, _COEFFICIENT_SPREAD * variable.spread, Origin.SCALED)
    law, parameter = space.law, space.free_parameters[position]
    if parameter in law.structure.thresholds:
        if domain.is_bounded:
            return Uniform(domain, Origin.LIMITED)
        return NormalOnLink(POSITIVE, variable.centre, _THRESHOLD_SPREAD, Origin.CENTRED)
    for split in (split for split in law.structure.splits if parameter in split.weights):
        onwards = split.weights[split.weights.index(parameter) :]
        return SymmetricBeta(sum(name not in space.fixed for name in onwards))
    if domain.is_bounded:
        return Uniform(domain, Origin.DEFAULT) if domain.includes_lower else SymmetricBeta()
    # Shapes act through their products, so the more a family has, the narrower each must be.
    elsewhere = {
        p.name
        for piece in law.structure.pieces
        if law.structure.splits and all(p.name != parameter for p in piece.law.parameters)
        for p in piece.law.parameters
    }
    own = [p for p in law.parameters if p.name not in elsewhere]
    shapes = [p for p in own if p.domain == "positive" and p.role in ("shape", "power")]
    prior = NormalOnLink(domain, 0.0, 1.5 if len(shapes) < 3 else 1.0, Origin.DEFAULT)
    if (factor := narrowing(data) if space.times else 1) == 1:
        return prior
    return replace(prior, spread=prior.spread * factor, origin=Origin.NARROWED)


def with_defaults(
    space: Space, data: Lifetimes, own: Mapping[str, Prior]
) -> tuple[Space, dict[str, Prior]]:
    """The space with its anchors, and a prior for each variable: the user's, or else a default."""
    found, anchors = dict[str, Prior](), []
    for law, seen in _measured_laws(space, data):
        [(log_age, log_odds)] = rough_quantiles([seen])
        log_hazard, scale = math.log(np.logaddexp(0, log_odds)), law.time_scales[0].name
        is_free, by_risk = scale not in space.fixed, _measures_a_risk(space, seen)
        # The age that was set shows the slope as one more failure would.
        is_sparse = is_free and (could_be_equal(seen) or not by_risk)
        found |= _by_slope(space, law, log_hazard, narrowing(seen) if is_sparse else 1)
        if is_free and len(law.parameters) > 1 and _has_quick_quantile(law):
            variable = space.variables[space.position_of(scale)]
            if variable.name not in own:
                anchors.append(anchor := Anchor(variable, law, log_age, log_hazard, by_risk))
                found[anchor.name] = NormalOnLink(
                    REAL, anchor.centre, _ANCHOR_SPREAD, Origin.CENTRED
                )
    space, found = space.anchored(anchors), {**found, **own}
    names = enumerate(space.names)
    return space, {name: found.get(name) or _plain_default(space, data, i) for i, name in names}
