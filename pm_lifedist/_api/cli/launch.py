"""Running the command line, and turning its errors into messages and an exit status."""

import sys
from collections.abc import Sequence

import typer

from pm_lifedist._api.cli import terminal
from pm_lifedist._api.cli.commands import app
from pm_lifedist._base.errors import LifedistError

# Typer exports no name for this class, and takes it from different packages in different versions.
_UsageError: type[Exception] = typer.BadParameter.__bases__[0]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    command = typer.main.get_command(app)
    try:
        with terminal.one_line_warnings():
            return command.main(words, "pm-lifedist", standalone_mode=False) or 0
    except _UsageError as error:
        terminal.note(f"error: {error.format_message()} See --help.")  # type: ignore[attr-defined]
        return 2
    except (LifedistError, OSError) as error:
        terminal.note(f"error: {error}")
    except MemoryError:
        terminal.note("error: out of memory; use fewer rows, draws or replicates")
    except typer.Abort:
        return 130
    return 1
