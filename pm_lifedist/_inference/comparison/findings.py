"""What a comparison of MLE, MAP and posterior shows, in plain sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pm_lifedist._base.names import listed
from pm_lifedist._inference.comparison.bound_model import ModelStructure
from pm_lifedist._inference.posterior.result import Posterior, sample_of
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._numerics.optimize.status import CONVERGED

# The threshold of Kallioinen, Paananen, Bürkner and Vehtari for power-scaling sensitivity.
_SENSITIVE = 0.05
# A shift of this many standard errors is lost in the width of an interval.
_SMALL_SHIFT = 0.5


@dataclass(frozen=True)
class Findings:
    table: pd.DataFrame
    mle: Fit
    map: Fit
    posterior: Posterior
    structure: ModelStructure

    @property
    def _sensitive(self) -> list[str]:
        return list(self.table.index[self.table["prior_sensitivity"] > _SENSITIVE])

    @property
    def sensitive_lives(self) -> list[str]:
        parameters = sample_of(self.posterior).draws.estimated
        return [name for name in self._sensitive if name not in parameters]

    def sentences(self) -> Iterator[str]:
        mle, draws = self.mle, sample_of(self.posterior).draws
        parameters, why_no_estimates = draws.estimated, self.structure.why_no_estimates
        # On a ridge, a family's fit reports a point, while a user's model reports NaN.
        unidentified = [name for name in mle.unidentified if np.isnan(mle.params.get(name, 0))]
        yield from (f"Do not trust the posterior: {text}." for text in self.posterior.problems)
        if why_no_estimates:
            yield f"The table has no MLE or MAP: {why_no_estimates}."
        elif unidentified:
            yield (
                f"The likelihood does not identify {listed(unidentified)}, so the table has "
                "no MLE there, and the prior settles what the data leave open."
            )
        elif mle.status != CONVERGED:
            yield (
                f"The likelihood has no regular maximum ({mle.message}), so the MLE has no "
                "standard errors and the prior settles what the data leave open."
            )
        if (shifts := self.table["map_shift"].dropna()).size:
            name = shifts.abs().idxmax()
            verb = "agree" if abs(shifts[name]) < _SMALL_SHIFT else "differ"
            yield (
                f"The MAP and the MLE {verb}: the largest shift is {shifts[name]:+.2f} standard "
                f"errors, in {name}."
            )
        if self.map.status != CONVERGED and not why_no_estimates:
            yield f"The MAP is not a regular mode: {self.map.message}."
        if effects := self.structure.effects:
            yield (
                f"The spread of {listed(effects)} is itself estimated. The joint mode "
                "of such a model depends on how it is written, and can collapse to no spread at "
                "all, so rely on the posterior and not on the MAP."
            )
        if held := [name for name in self._sensitive if name in parameters]:
            yield f"The prior helps to set {listed(held)}."
        if lives := self.sensitive_lives:
            yield f"The prior also moves {', '.join(lives)}, so check that you believe it."
        elif self.table["prior_sensitivity"].isna().all():
            yield "These draws cannot show how much the prior matters."
        elif not held:
            yield "Nothing in the table is sensitive to the prior."
        elif len(self.table) > len(parameters):
            yield "The lives and reliabilities hardly depend on it."
        if not draws.objection and (units := self.posterior.loo().n_unreliable):
            yield f"LOO is unreliable for {units} influential units."
