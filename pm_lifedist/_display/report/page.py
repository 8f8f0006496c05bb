"""An analysis as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from importlib import resources

import jinja2

from pm_lifedist._data.lifetimes import describe
from pm_lifedist._display.report.pictures import Picture
from pm_lifedist._display.text import summary, tables
from pm_lifedist._display.text.summary import versions
from pm_lifedist._inference.posterior.result import notes_on
from pm_lifedist._workflows.analysis import verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.state import AnalysisState


def render(analysis: AnalysisState, title: str, pictures: Sequence[Picture]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = (resources.files(__package__) / "page.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        analysis=analysis,
        title=title,
        description=describe(analysis.data),
        pictures=pictures,
        tables=tables,
        answer=list(summary.answer(analysis)),
        each_law=list(summary.each_law(analysis, gap="\n")),
        each_mode=list(summary.each_mode(analysis, gap="\n")),
        verdict=verdict,
        cautions=cautions(analysis),
        notes_on=notes_on,
        versions=versions(),
    )
