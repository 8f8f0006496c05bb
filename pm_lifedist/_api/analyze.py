"""The function `analyze` and its result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistError, ModelError, warn
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.options import check_count, check_level, checked_seed
from pm_lifedist._base.printing import Block, Printable, as_text, terminal_width
from pm_lifedist._data.conversion import Covariates, Data
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._display.text import summary
from pm_lifedist._families.family import Family
from pm_lifedist._inference.choice.fit_ranking import candidates
from pm_lifedist._inference.choice.model_average import ModelAverage
from pm_lifedist._inference.comparison.build import Questions
from pm_lifedist._inference.comparison.result import Comparison
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._model.model import Fixed
from pm_lifedist._model.priors.resolve import PriorChoices
from pm_lifedist._model.regression import Formulas, with_covariates
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.nuts.settings import CHAINS, TUNE, Settings
from pm_lifedist._predict.answers.forecast import checked_horizons, checked_warranty, running_rows
from pm_lifedist._predict.answers.predictor import Delegating
from pm_lifedist._predict.bound_options import BoundOptions
from pm_lifedist._predict.quantities import Quantity
from pm_lifedist._workflows.analysis import outcomes, safe_bounds, trust, verdict
from pm_lifedist._workflows.analysis.cautions import ONLY_THE_PRIOR, cautions
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.open_questions import open_coefficients
from pm_lifedist._workflows.analysis.requirements import requirements_from
from pm_lifedist._workflows.analysis.run import run_analysis
from pm_lifedist._workflows.analysis.state import AnalysisState


class Analysis(Delegating, Printable):
    """The result of `analyze`. Its lives and reliabilities are averaged over the plausible laws.

    A one-sided bound, as from `b_life(10, side="lower")`, holds under each of those laws.

    Attributes:
        data: The lifetimes that were analysed.
        ranking: Every family that was fitted, by AIC, with `recommended` marked.
        comparisons: MLE, MAP and posterior side by side, for each law that was examined in full.
        average: The plausible laws' posteriors and weights, or None if none can be trusted.
        by_mode: If the data name several failure modes, the posterior of their competing laws.
        seed: The seed that gives this analysis again.

    Examples:
        >>> analysis = pml.analyze([10, 20, 60, 35], ["Weibull"], seed=1)
        >>> analysis.recommended, list(analysis.b_life(10))
        ('Weibull', ['estimate', 'lower', 'upper'])
    """

    def __init__(self, selection: AnalysisState) -> None:
        self._state = selection
        self.data: Lifetimes = selection.data
        self.ranking: pd.DataFrame = selection.ranking
        self.comparisons: dict[str, Comparison] = selection.comparisons
        self.average: ModelAverage | None = selection.average
        modes = selection.modes
        self.by_mode: Posterior | None = modes.posterior if isinstance(modes, ByMode) else None
        self.seed: int = selection.seed

    @property
    def recommended(self) -> str | None:
        """Weibull, unless there is evidence for another law. None if no law can be stood behind."""
        return self._state.recommended

    @property
    def reasons(self) -> list[str]:
        """Why that law is recommended, or why none is."""
        return verdict.reasons(self._state)

    @property
    def warnings(self) -> list[str]:
        """What could make the answers mislead, the gravest first."""
        return trust.refusal(self._state) + cautions(self._state)

    @property
    def requirements(self) -> pd.DataFrame:
        """For each in `require`, its `outcome` and the `probability` that it is met.

        The outcome is "shown" or "ruled out" if each plausible law says so at the analysis's
        level, and otherwise "not shown".
        """
        return outcomes.judged_requirements(self._state)

    def _bounds(self, quantity: Quantity, request: BoundOptions) -> Floats:
        table = super()._bounds(quantity, request)
        if request.side != "both":
            if why := trust.withheld(self._state):
                warn(f"do not stand behind this bound: {why}")
            elif (model := self._state.plain_model) and self.data.n_failures:
                for apart in open_coefficients(model, self.data):
                    warn(
                        f"the default priors decide any bound that needs this: {apart.description}"
                    )
            table[:, 1:] = safe_bounds.widest(self._state, quantity, request)
        return table

    @property
    def _delegate(self) -> ModelAverage:
        if self.average is None:
            raise ModelError(f"the analysis has no answer. {' '.join(self.reasons)}")
        if not self.data.n_failures:
            warn(ONLY_THE_PRIOR)
        return self.average

    def report(self, folder: PathLike, title: str = "the data") -> Path:
        """Write report.html, which needs no network, and each of its plots as a PNG file.

        Args:
            folder: Made if it is missing. Files of the same names in it are replaced.
            title: What the page's heading calls the data.

        Returns:
            The path of the page.

        Examples:
            >>> analysis = pml.analyze([10, 20, 60, 35], ["Weibull"], seed=1)
            >>> analysis.report("results").name
            'report.html'
        """
        from pm_lifedist._display.report.page import write_report

        return write_report(self._state, Path(folder), title)[0]

    def _blocks(self) -> list[Block]:
        return list(summary.blocks(self._state))

    def __repr__(self) -> str:
        return as_text(self._blocks(), terminal_width()).rstrip()


def state_of(analysis: Analysis) -> AnalysisState:
    return analysis._state


def analyze(
    data: Data,
    families: Iterable[Family | str] | None = None,
    *,
    seed: int | None = None,
    best: int = 3,
    priors: PriorChoices = None,
    fixed: Fixed = None,
    formula: Formulas = None,
    covariates: Covariates = None,
    times: ArrayLike = (),
    forecast: ArrayLike = (),
    at: Covariates = None,
    methods: Sequence[str] = (),
    level: float = 0.95,
    draws: int | None = None,
    tune: int = TUNE,
    chains: int = CHAINS,
    target_accept: float | None = None,
    progress: bool | None = None,
    require: Mapping[str, float] | None = None,
    warranty: float | None = None,
) -> Analysis:
    """Rank the laws, sample and check the best, and give a life that is safe under each.

    This is what the command `pm-lifedist analyze` does.

    Args:
        data: Lifetimes, or failure times.
        families: The laws to consider, all of which are sampled. By default, all that suit the
            data and that the failures can carry are ranked, and the plausible ones are sampled.
        seed: The same seed gives the same analysis.
        best: With the default families, how many to examine in full: the one to be recommended,
            and the best others by AIC.
        priors: As for `sample`. Each applies to the families that have its name.
        fixed: Values at which to hold coefficients, or parameters in each family that has them.
        formula, covariates: As for `fit`.
        times: Times at which the printed answer and the report give the reliability.
        forecast: Further times within which they forecast the failures among the survivors.
        at: For a regression, the rows of covariates at which they answer; by default their mean.
        methods: Other estimators to set beside the MLE and the MAP.
        level: The level of their intervals.
        draws, tune, chains, target_accept, progress: As for `sample`.
        require: The least values that the design must have, as in `{"B10": 8000}` or
            `{"reliability(5000)": 0.99}`. The answer says whether the data show each.
        warranty: The forecast counts only the failures by this age.

    Returns:
        The analysis. Print it, ask it for lives and reliabilities, or write its `report`.

    Examples:
        >>> import pm_lifedist as pml
        >>> fans = pml.datasets.load("generator_fans")
        >>> pml.analyze(fans, ["Exponential", "Weibull"], seed=1).recommended
        'Weibull'
    """
    best, seed = check_count("best", best), checked_seed(seed)
    check_level(level)
    settings = Settings(draws, tune, chains, target_accept, progress)
    if at is not None and formula is None:
        raise LifedistError(
            "at gives the covariates at which a regression answers, and there is no formula; "
            "for the reliability at some ages, use times="
        )
    lifetimes = with_covariates(data, formula, covariates)
    models = [replace(m, priors=priors) for m in candidates(lifetimes, families, fixed, formula)]
    asked = Questions(times, at, methods, level)
    asked.ages()  # Bad times are refused before the long work.
    if np.size(forecast):
        checked_horizons(forecast)
        running_rows(lifetimes)
        checked_warranty(warranty)
    elif warranty is not None:
        raise LifedistError("warranty ends a forecast, so it needs forecast=")
    requirements = requirements_from(require)
    most = best if families is None else None
    found = run_analysis(lifetimes, models, most, asked, forecast, seed, settings)
    return Analysis(replace(found, warranty=warranty, requirements=requirements))
