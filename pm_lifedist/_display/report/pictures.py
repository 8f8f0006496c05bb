"""The plots of an analysis, drawn as PNG images without a display."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from pm_lifedist._base.errors import warn
from pm_lifedist._display.plots import check_plots, data_plots, fit_plots, posterior_plots
from pm_lifedist._display.plots.average_plots import mark_points, plausible_laws
from pm_lifedist._display.plots.forecast_plot import forecast
from pm_lifedist._display.plots.incidence_plot import incidence
from pm_lifedist._display.text.summary import place
from pm_lifedist._inference.posterior.result import Posterior
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.answers.predictor import space_of
from pm_lifedist._predict.checks.check import PredictiveCheck, examination_of
from pm_lifedist._predict.checks.questions.question import Topic
from pm_lifedist._workflows.analysis.failure_modes import ByMode
from pm_lifedist._workflows.analysis.safe_bounds import lower_bounds
from pm_lifedist._workflows.analysis.state import AnalysisState
from pm_lifedist._workflows.analysis.trust import withheld

_INCHES, _INCHES_WITH_KEY, _WIDTH_IN_DOTS = (5.2, 3.6), (5.2, 4.6), 780
_MOST_POSTERIORS, _MOST_GROUPS, _MOST_TRACES, _MOST_COLUMNS = 12, 8, 4, 3
_FORECAST_STEPS = 6
_LONGEST_FILE_NAME = 120

_Captions = dict[Callable[..., Axes], str]
_OF_FITS: _Captions = {
    fit_plots.cdf: "The share failed by each time. A good law follows the data's curve.",
    fit_plots.weibull: "Weibull paper, which stretches the early failures that set B10.",
    fit_plots.density: "The densities, over a histogram of the data.",
    fit_plots.hazard: "The failure rate of surviving units, over the data's mean rate in each bin.",
    fit_plots.pp: "P-P plot. A good law puts the points on the diagonal.",
    fit_plots.qq: "Q-Q plot, which shows misfit in the longest lives.",
}
_OF_CHECKS: _Captions = {
    check_plots.predictive_survival: "The data's survival curve should stay mostly inside the "
    "band.",
    check_plots.predictive_density: "Most points should fall inside the band.",
    check_plots.loo_pit: "Each unit is predicted from the others. The line should stay inside "
    "the band.",
}
_CAPTIONS: _Captions = {
    **_OF_FITS,
    **_OF_CHECKS,
    check_plots.excess_failures: "The line climbs where failures are too many and falls where they "
    "are too few. It should stay inside the band.",
    data_plots.timeline: "How long each unit was watched, and whether it failed.",
    data_plots.ttt: "Total time on test. Above the diagonal the hazard rises with age, and below "
    "it the hazard falls.",
    forecast: "The failures to come among the units still running, over all those laws.",
    incidence: "The share failed by each mode. A good model follows the steps.",
    fit_plots.residuals: "Cox-Snell residuals. A good model puts the points on the diagonal.",
}
_PAPERS = {
    "weibull": "The share failed by each age, on Weibull paper.",
    "survival": "The share surviving. Where the curves part, the law decides and not the data.",
}
_SAMPLER_CAPTIONS = {
    "trace": "Trace plot. The chains should overlap, with no drift.",
    "rank": "Rank plot. Each chain should hold its share of every rank.",
    "energy": "Energy plot. The two curves should be about as wide as each other.",
    "pair": "Pair plot, which shows what the data can only tell together, and any divergences.",
}


@dataclass(frozen=True)
class Picture:
    section: str
    file_name: str
    caption: str
    png: bytes


def _file_stem(text: str) -> str:
    """The user's text, reduced to what is safe in a file name on any system."""
    safe = re.sub(r"[^\w.]+", "-", text).strip("-.")
    return safe.encode()[:_LONGEST_FILE_NAME].decode(errors="ignore")


@dataclass(frozen=True)
class _Wanted:
    """A picture to draw. `name` goes into its file's name."""

    section: str
    name: str
    caption: str
    draw: Callable[[], Figure]


def _plotted(
    section: str,
    plot: Callable[..., Axes],
    *arguments: object,
    detail: str = "",
    caption: str = "",
    inches: tuple[float, float] = _INCHES,
    **options: object,
) -> _Wanted:
    def draw() -> Figure:
        figure = Figure(inches, layout="constrained")
        plot(*arguments, ax=figure.subplots(), **options)
        return figure

    return _Wanted(section, f"{plot.__name__} {detail}", caption or _CAPTIONS[plot], draw)


def _mark_answer(analysis: AnalysisState, ax: Axes) -> None:
    """Add the life to stand behind, and each requirement."""
    bounds, marks = lower_bounds(analysis), {}
    if bounds is not None and analysis.data.n_failures and not withheld(analysis):
        marks["B10 is at least", "k>"] = [(bounds["lower"].iloc[0], 10.0)]
    if analysis.requirements:
        points = [(need.age, 100 * (1 - need.reliability)) for need in analysis.requirements]
        marks["required", "r*"] = points
    mark_points(ax, marks)


def _of_average(analysis: AnalysisState) -> Iterator[_Wanted]:
    at = analysis.asked.rows()

    def wanted(section: str, paper: str) -> _Wanted:
        return _plotted(
            section,
            plausible_laws,
            analysis.average,
            detail=paper,
            caption=_PAPERS[paper] + place(analysis),
            inches=_INCHES_WITH_KEY,
            paper=paper,
            level=analysis.asked.level,
            covariates=None if at is None else at.iloc[:1],
        )

    on_paper = wanted("answer", "weibull")

    def marked() -> Figure:
        figure = on_paper.draw()
        _mark_answer(analysis, figure.axes[0])
        return figure

    yield from (replace(on_paper, draw=marked), wanted("laws", "survival"))


def _of_tests(check: PredictiveCheck) -> Iterator[_Wanted]:
    """By age, and by the columns that come nearest to failing."""
    yield _plotted("check", check_plots.excess_failures, check)
    questions = sorted(examination_of(check).questions, key=lambda question: question.p_value)
    on_columns = (q.subject for q in questions if q.topic in (Topic.TERMS, Topic.LEFT_OUT))
    for name in list(dict.fromkeys(on_columns))[:_MOST_COLUMNS]:
        caption = f"The same by {name}."
        yield _plotted(
            "check", check_plots.excess_failures, check, name, detail=name, caption=caption
        )


def _of_sampler(posterior: Posterior) -> Iterator[_Wanted]:
    names = space_of(posterior).names[:_MOST_TRACES]

    def draw(kind: str) -> Figure:
        figure = arviz_adapter.diagnostic_figure(kind, posterior.idata, names)
        figure.set_size_inches(1.3 * _INCHES[0], 1.3 * _INCHES[1])
        figure.set_layout_engine("constrained")
        for text in figure.findobj(Text):
            text.set_fontsize(10)
        for ax in figure.axes:
            ax.tick_params(labelsize=9)
        return figure

    for kind, caption in _SAMPLER_CAPTIONS.items():
        if kind != "pair" or len(names) > 1:
            yield _Wanted("sampler", kind, caption, partial(draw, kind))


def _wanted(analysis: AnalysisState) -> Iterator[_Wanted]:
    data, featured = analysis.data, analysis.comparisons.get(analysis.featured or "")
    has_terms = featured is not None and bool(featured.mle.coef)
    survival = check_plots.predictive_survival
    yield _plotted("data", data_plots.timeline, data)
    if data.n_failures and not has_terms:
        yield _plotted("data", data_plots.ttt, data)
    if isinstance(modes := analysis.modes, ByMode):
        if not analysis.is_regression:
            yield _plotted("modes", incidence, modes.posterior, level=analysis.asked.level)
        yield _plotted("modes", survival, modes.check, detail="of the modes")
    if analysis.average is not None:
        yield from _of_average(analysis)
        if analysis.forecast is not None:
            horizons = np.linspace(0, analysis.forecast.index.max(), _FORECAST_STEPS + 1)[1:]
            yield _plotted("laws", forecast, analysis.forecast_from(analysis.average, horizons))
    if featured is None:
        return
    ordered = dict.fromkeys([featured, *analysis.comparisons.values()])
    fits = [c.mle for c in ordered if c.mle.status != FAILED and data.n_failures]
    if fits and has_terms:
        yield _plotted("fits", fit_plots.residuals, fits[0])
    elif fits:
        yield from (_plotted("fits", plot, fits) for plot in _OF_FITS)
    for row in featured.table.index[:_MOST_POSTERIORS]:
        caption = f"Posterior of {row}."
        yield _plotted(
            "posterior", posterior_plots.posterior, featured, row, detail=row, caption=caption
        )
    yield from _of_tests(featured.check())
    yield from (_plotted("replicates", plot, featured.check()) for plot in _OF_CHECKS)
    worst_first = sorted(analysis.group_checks, key=lambda group: not group.misfits)
    for name, within, _ in worst_first[:_MOST_GROUPS]:
        caption = f"The units with {name}."
        yield _plotted("groups", survival, within, detail=name, caption=caption)
    yield from _of_sampler(featured.posterior)


def pictures(analysis: AnalysisState) -> list[Picture]:
    """Draw every plot that suits the analysis. File names start with the featured family."""
    drawn: dict[str, Picture] = {}
    for wanted in _wanted(analysis):
        image = io.BytesIO()
        try:
            figure = wanted.draw()
            # Unlike savefig, this draws the figure once.
            figure.set_dpi(_WIDTH_IN_DOTS / figure.get_figwidth())
            FigureCanvasAgg(figure).print_png(image)
        except ValueError as error:  # From our plots, or from ArviZ on near-constant draws.
            warn(f"the {wanted.name.strip()} plot is left out: {error}")
            continue
        stem = _file_stem(f"{analysis.featured or ''} {wanted.name}")
        if stem in drawn:
            stem += f"-{len(drawn)}"
        drawn[stem] = Picture(wanted.section, f"{stem}.png", wanted.caption, image.getvalue())
    return list(drawn.values())
