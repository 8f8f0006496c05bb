"""A model's priors together: their density, their draws and their descriptions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pm_lifedist._base.errors import ModelError
from pm_lifedist._base.printing import rounded
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.anchors import Anchor
from pm_lifedist._model.priors.defaults import with_defaults
from pm_lifedist._model.priors.distributions import (
    NormalOnLink,
    Origin,
    Prior,
    StatedInLogs,
    Uniform,
)
from pm_lifedist._model.priors.sparse_data import shapes_of, tie_among
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Array, Indices, Namespace

Named = Mapping[str, Array]
_DEFAULT_SHAPES = (Origin.DEFAULT, Origin.SLOPE, Origin.NARROWED)


@dataclass(frozen=True)
class Priors:
    """A prior for each variable of `space`, in which anchors may stand in for time scales.

    Attributes:
        own: The names of the variables whose priors are the user's.
    """

    space: Space
    by_name: Mapping[str, Prior]
    own: tuple[str, ...] = ()

    @property
    def are_flat(self) -> bool:
        return all(isinstance(prior, Uniform) for prior in self.by_name.values())

    def stated_log_densities(self, xp: Namespace, values: Named) -> dict[str, Array]:
        """By variable of the plain space, the log-density of what its prior is stated on.

        These are the terms of the PyMC model. `values` are of the space's own variables.
        """
        found = {}
        for plain, (name, prior) in zip(self.space.plain.names, self.by_name.items(), strict=True):
            found[plain] = prior.log_density(xp, values[name])
            if isinstance(prior, StatedInLogs):
                found[plain] = found[plain] + xp.log(values[name])
        return found

    def descriptions(self) -> dict[str, str]:
        """By variable of the plain space."""
        anchors, names = {a.name: a for a in self.space.anchors}, self.space.plain.names
        return {
            plain: _described(anchors[name], prior) if name in anchors else prior.describe()
            for plain, (name, prior) in zip(names, self.by_name.items(), strict=True)
        }

    def require_spread_in(self, data: Lifetimes) -> None:
        shapes = [
            name
            for name in shapes_of(self.space)
            if isinstance(prior := self.by_name[name], NormalOnLink)
            and prior.origin in _DEFAULT_SHAPES
        ]
        if shapes and (tie := tie_among(data)):
            raise ModelError(
                f"{tie}, so a posterior under the default priors would say that lives never vary. "
                "If the times were rounded, give the intervals that they stand for "
                f"(Lifetimes.from_intervals); otherwise state {', '.join(shapes)} with fixed= or "
                "priors= (--fix or --prior)"
            )

    def require_proper(self) -> None:
        if not self.by_name:
            raise ModelError("every parameter is fixed, so there is nothing to draw; use freeze")
        if flat := [name for name, prior in self.by_name.items() if not prior.is_proper]:
            raise ModelError(
                f"cannot sample with a flat prior on {', '.join(flat)}: lifetime likelihoods often "
                "level off towards a limit, so the posterior could be improper and its draws "
                "would mean nothing. Flat priors are for the MAP; leave priors out for the defaults"
            )


def _described(anchor: Anchor, prior: Prior) -> str:
    assert isinstance(prior, NormalOnLink)

    def percent(log_hazard: float) -> str:
        return rounded(-100 * np.expm1(-np.exp(log_hazard)), 2)

    if anchor.by_risk:
        point, link = f"the risk by age {rounded(np.exp(anchor.log_age))}", "log cumulative hazard"
        lower, upper = (f"{percent(end)}%" for end in prior.ends)
    else:
        point, link = f"B{percent(anchor.log_hazard)}", "log"
        lower, upper = map(rounded, np.exp(prior.ends))
    law = f"Normal({prior.mean:.4g}, {prior.spread:.4g})"
    return (
        f"set by {point}, 95% from {lower} to {upper}; its {link} is {law} ({prior.origin.value})"
    )


@dataclass(frozen=True)
class MapPenalty:
    """Minus the priors' log-density as stated, as a function of the plain variables.

    Attributes:
        is_batch: Whether the numbers in the defaults have a row for each sample.
    """

    priors: Priors
    is_batch: bool = False

    @classmethod
    def for_each(cls, priors: Priors, samples: Sequence[Lifetimes]) -> MapPenalty:
        """With the defaults that each sample would have alone."""
        own = {name: priors.by_name[name] for name in priors.own}
        each = [Priors(*with_defaults(priors.space.plain, data, own)) for data in samples]
        return cls(_with_numbers(priors, np.stack(list(map(_numbers, each)), axis=1)), True)

    def __call__(self, xp: Namespace, values: Named, sample: Indices) -> Array:
        priors = self.priors
        if self.is_batch:
            priors = _with_numbers(priors, _numbers(priors)[:, sample, None])
        densities = priors.stated_log_densities(xp, priors.space.from_plain(xp, values))
        return -sum(densities.values())


def _numbers(priors: Priors) -> np.ndarray:
    """The numbers in the priors that can depend on the data."""
    normals = [p for p in priors.by_name.values() if isinstance(p, NormalOnLink)]
    found = [x for prior in normals for x in (prior.mean, prior.spread)]
    found += [x for a in priors.space.anchors for x in (a.log_age, a.log_hazard, a.by_risk)]
    return np.array(found, dtype=float)


def _with_numbers(priors: Priors, numbers: np.ndarray) -> Priors:
    given = iter(numbers)
    by_name = {
        name: replace(p, mean=next(given), spread=next(given)) if isinstance(p, NormalOnLink) else p
        for name, p in priors.by_name.items()
    }
    anchors = tuple(
        replace(anchor, log_age=next(given), log_hazard=next(given), by_risk=next(given) > 0)
        for anchor in priors.space.anchors
    )
    return replace(priors, space=replace(priors.space, anchors=anchors), by_name=by_name)
