"""What a comparison of MLE, MAP and posterior shows, as facts, and the sentences made of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from pm_lifedist._base.names import listed

# The threshold of Kallioinen, Paananen, Bürkner and Vehtari for power-scaling sensitivity.
_SENSITIVE = 0.05
# A shift of this many standard errors is lost in the width of an interval.
_SMALL_SHIFT = 0.5


@dataclass(frozen=True)
class Findings:
    """The facts of one comparison.

    Attributes:
        table: The comparison's table, with its columns map_shift and prior_sensitivity.
        parameters: Which of its rows are parameters. The rest are lives and reliabilities.
        problems: Why the draws should not be trusted.
        mle_trouble: Why the likelihood has no regular maximum, if it has none.
        map_trouble: Why the MAP is not a regular mode, if it is not.
        unreliable_units: The number of units for which LOO cannot be trusted.
        unidentified: The parameters that have no MLE, where the others have one.
        group_effects: The variables whose spread is itself estimated.
        why_no_estimates: Why neither the MLE nor the MAP was sought, if they were not.
    """

    table: pd.DataFrame
    parameters: Sequence[str]
    problems: Sequence[str]
    mle_trouble: str | None
    map_trouble: str | None
    unreliable_units: int
    unidentified: Sequence[str] = ()
    group_effects: Sequence[str] = ()
    why_no_estimates: str = ""

    @property
    def _sensitive(self) -> list[str]:
        return list(self.table.index[self.table["prior_sensitivity"] > _SENSITIVE])

    @property
    def sensitive_parameters(self) -> list[str]:
        return [name for name in self._sensitive if name in self.parameters]

    @property
    def sensitive_lives(self) -> list[str]:
        return [name for name in self._sensitive if name not in self.parameters]

    def sentences(self) -> Iterator[str]:
        yield from (f"Do not trust the posterior: {problem}." for problem in self.problems)
        if self.why_no_estimates:
            yield f"The table has no MLE or MAP: {self.why_no_estimates}."
        elif self.unidentified:
            yield (
                f"The likelihood does not identify {listed(self.unidentified)}, so the table has "
                "no MLE there, and the prior settles what the data leave open."
            )
        elif self.mle_trouble:
            yield (
                f"The likelihood has no regular maximum ({self.mle_trouble}), so the MLE has no "
                "standard errors and the prior settles what the data leave open."
            )
        if (shifts := self.table["map_shift"].dropna()).size:
            name = shifts.abs().idxmax()
            verb = "agree" if abs(shifts[name]) < _SMALL_SHIFT else "differ"
            yield (
                f"The MAP and the MLE {verb}: the largest shift is {shifts[name]:+.2f} standard "
                f"errors, in {name}."
            )
        if self.map_trouble and not self.why_no_estimates:
            yield f"The MAP is not a regular mode: {self.map_trouble}."
        if self.group_effects:
            yield (
                f"The spread of {listed(self.group_effects)} is itself estimated. The joint mode "
                "of such a model depends on how it is written, and can collapse to no spread at "
                "all, so rely on the posterior and not on the MAP."
            )
        if held := self.sensitive_parameters:
            yield f"The prior helps to set {listed(held)}."
        if lives := self.sensitive_lives:
            yield f"The prior also moves {', '.join(lives)}, so check that you believe it."
        elif self.table["prior_sensitivity"].isna().all():
            yield "These draws cannot show how much the prior matters."
        elif not held:
            yield "Nothing in the table is sensitive to the prior."
        elif len(self.table) > len(self.parameters):
            yield "The lives and reliabilities hardly depend on it."
        if self.unreliable_units:
            yield f"LOO is unreliable for {self.unreliable_units} influential units."
