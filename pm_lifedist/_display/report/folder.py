"""Writing the page and its pictures to a folder."""

from pathlib import Path

from pm_lifedist._base.files import check_outputs, output_folder, write_all
from pm_lifedist._display.report import page, pictures
from pm_lifedist._workflows.analysis.state import AnalysisState

PAGE = "report.html"


def write_report(
    analysis: AnalysisState, folder: Path, title: str, *reserved: Path | None, source: str = ""
) -> list[Path]:
    """The files written, the page first. None replaces `source`, or takes a `reserved` name."""
    with output_folder(folder):
        drawn = pictures.pictures(analysis)
        contents = {folder / PAGE: page.render(analysis, title, drawn).encode(errors="replace")}
        contents |= {folder / picture.file_name: picture.png for picture in drawn}
        check_outputs(*reserved, *contents, source=source)
        write_all(contents)
    return list(contents)
