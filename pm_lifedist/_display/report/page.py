"""An analysis as one self-contained HTML page, written to a folder with its pictures."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from pathlib import Path

import jinja2

from pm_lifedist._base.files import check_outputs, output_folder, write_all
from pm_lifedist._base.printing import Block
from pm_lifedist._data.lifetimes import describe
from pm_lifedist._display.report import pictures
from pm_lifedist._display.text import lead, summary, tables
from pm_lifedist._inference.comparison.result import findings_of, notes_on_fits
from pm_lifedist._inference.posterior.result import notes_on
from pm_lifedist._workflows.analysis import trust, verdict
from pm_lifedist._workflows.analysis.cautions import cautions
from pm_lifedist._workflows.analysis.state import AnalysisState

PAGE = "report.html"
# So many columns of estimates with intervals fit across the page.
_MOST_COLUMNS = 5


def _in_bands(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, str):
            yield block
        else:
            starts = range(0, block.shape[1], _MOST_COLUMNS)
            yield from (block.iloc[:, start : start + _MOST_COLUMNS] for start in starts)


def render(analysis: AnalysisState, title: str, drawn: Sequence[pictures.Picture]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = (resources.files(__package__) / "page.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        analysis=analysis,
        title=title,
        description=describe(analysis.data),
        pictures=drawn,
        tables=tables,
        statements=lead.statements(analysis),
        figures=list(lead.figures(analysis)),
        forecasts=list(lead.forecasts(analysis)),
        each_law=list(_in_bands(summary.each_law(analysis, gap="\n"))),
        each_mode=list(summary.each_mode(analysis, gap="\n")),
        verdict=verdict,
        withheld=trust.withheld(analysis),
        cautions=cautions(analysis),
        findings_of=findings_of,
        notes_on=notes_on,
        notes_on_fits=notes_on_fits,
        versions=summary.versions(),
    )


def write_report(
    analysis: AnalysisState, folder: Path, title: str, *reserved: Path | None, source: str = ""
) -> list[Path]:
    """Return the paths written, page first. A clash with `source` or `reserved` is refused."""
    with output_folder(folder):
        drawn = pictures.pictures(analysis)
        contents = {folder / PAGE: render(analysis, title, drawn).encode(errors="replace")}
        contents |= {folder / picture.file_name: picture.png for picture in drawn}
        check_outputs(*reserved, *contents, source=source)
        write_all(contents)
    return list(contents)
