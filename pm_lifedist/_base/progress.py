"""Progress bars, always on standard error."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


def progress_bar(show: bool | None) -> Progress:
    """A bar that, if `show` is None, appears only in a terminal or a notebook."""
    console = Console(stderr=True)
    if show is None:
        show = console.is_terminal or console.is_jupyter
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, disable=not show, redirect_stdout=False)
