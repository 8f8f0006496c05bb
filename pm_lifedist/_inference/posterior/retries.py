"""Diagnosing a run of NUTS and retrying it, for a family and for a user's model alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.settings import Settings

MOST_R_HAT, LEAST_ESS = 1.01, 400
_DRAWS = 1000


def mixing_problem(by_chain: Mapping[str, Floats]) -> str:
    """What is wrong with R-hat or the effective sample size. Empty if nothing is."""
    for name, draws in by_chain.items():
        if len(draws) == 1:
            return "R-hat needs more than one chain"
        figures = arviz_adapter.convergence_diagnostics(draws, with_error=False)
        if not figures["r_hat"] <= MOST_R_HAT:
            return f"the chains disagree on {name} (R-hat {figures['r_hat']:.3f} > {MOST_R_HAT})"
        if (ess := min(figures["ess_bulk"], figures["ess_tail"])) < LEAST_ESS:
            return f"{name} has only {ess:.0f} effective draws, where {LEAST_ESS} are needed"
    return "" if by_chain else "the chains never moved"


@dataclass(frozen=True)
class Diagnosis:
    """A run's `mixing_problem`, and its number of divergent transitions."""

    mixing: str
    divergences: int

    def problems(self, for_mixing: str, for_divergences: str) -> list[str]:
        """Each problem with its remedy, which depends on who wrote the model."""
        found = [f"{self.mixing}; {for_mixing}"] if self.mixing else []
        if self.divergences:
            missed = f"{self.divergences} divergences show that part of the posterior was missed"
            found.append(f"{missed}; {for_divergences}")
        return found


@dataclass(frozen=True)
class Attempt:
    """The settings of one run. Divergences raise `target_accept`; slow mixing doubles `draws`."""

    draws: int
    most_draws: int
    targets: Sequence[float]  # This run's `target_accept`, then those left to try.
    number: int = 1

    @classmethod
    def first(cls, settings: Settings, targets: Sequence[float], most_draws: int) -> Attempt:
        """A setting that the user gave is never changed."""
        draws = _DRAWS if settings.draws is None else int(settings.draws)
        can_draw_more = settings.draws is None and settings.chains > 1
        if settings.target_accept is not None:
            targets = [settings.target_accept]
        return cls(draws, most_draws if can_draw_more else draws, targets)

    @property
    def target_accept(self) -> float:
        return self.targets[0]

    def after(self, diagnosis: Diagnosis) -> Attempt | None:
        """The next attempt, or None if none is needed or none could do better."""
        smaller_steps = diagnosis.divergences > 0 and len(self.targets) > 1
        more_draws = bool(diagnosis.mixing) and self.draws < self.most_draws
        if not (smaller_steps or more_draws):
            return None
        draws = 2 * self.draws if more_draws else self.draws
        targets = self.targets[1:] if smaller_steps else self.targets
        return Attempt(draws, self.most_draws, targets, self.number + 1)
