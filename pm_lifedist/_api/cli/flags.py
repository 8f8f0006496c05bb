"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from typer.models import OptionInfo

from pm_lifedist._api.cli.files import DataSource
from pm_lifedist._api.cli.parsing import Texts

MODEL, PREDICTIONS, OUTPUT = "Model", "Predictions", "Output"
_READER = "Reading a file (a column is given by name, or by position from 1)"
# Without a blank of its own, a flag that takes no value is listed as taking <bool>.
SWITCH = " "

# The keywords of read_lifetimes, whose messages name these flags.
READING = {
    "time": ("COLUMN", "Ages at failure or when last seen; 'all' if every number is a failure."),
    "event": ("COLUMN", "Status, where 1, true or yes is a failure."),
    "censored": ("COLUMN", "Status, where 1, true or yes is a unit still running."),
    "entry": ("COLUMN", "Ages at which units came under observation."),
    "count": ("COLUMN", "How many units each row stands for."),
    "lower": ("COLUMN", "Lower bounds of the failure times."),
    "upper": ("COLUMN", "Upper bounds; empty for a unit still running."),
    "start": ("COLUMN", "Dates or meter readings at which life began."),
    "end": ("COLUMN", "Dates or readings at failure or when last seen."),
    "last_inspected": ("COLUMN", "Ages when last seen working; failures lie from there to --time."),
    "failure_times": ("COLUMN", "The times of the failures only."),
    "suspension_times": ("COLUMN", "The times of the units still running only."),
    "failures": ("COLUMN", "How many units failed on each row."),
    "suspensions": ("COLUMN", "How many units were still running on each row."),
    "inspected": ("COLUMN", "How many units were inspected, each only once."),
    "at_risk": ("COLUMN", "How many units were on test before each row's failures."),
    "shipped": ("COLUMN", "Units shipped in a Nevada chart; the returns follow it."),
    "cause": ("COLUMN", "Failure modes."),
    "latest": ("COLUMN", "Ages by which a unit had to fail to be in the data."),
    "removed": ("COLUMN", "How many survivors were withdrawn at each failure."),
    "failed": ("VALUES", "The statuses that mean a failure; all others are censored."),
    "running": ("VALUES", "The statuses of units still running; all others are failures."),
    "as_of": ("DATE", "When units with no end date were still running; a chart's last period."),
    "decimal": ("MARK", "The decimal mark, '.' or ','."),
    "date_order": ("ORDER", "dmy, mdy or ymd."),
    "delimiter": ("CHAR", "One character, or comma, semicolon, tab, pipe or space."),
    "encoding": ("NAME", "The text's encoding, such as cp1251."),
    "sheet": ("SHEET", "The workbook's sheet, by name or position."),
    "unit": ("UNIT", "The time unit. Dates are converted to it; numbers are only labelled."),
    "within": ("TIME", "Each failure happened within this time before its record; 0 is exact."),
    "zeros_before": ("AGE", "A failure recorded at 0 happened before this age."),
    "warranty": (
        "AGE",
        "The age at which a Nevada chart's returns, and --forecast, end; or 'none'.",
    ),
}


def option(panel: str, metavar: str, text: str, *names: str) -> OptionInfo:
    """Without `names`, the flag is named after the command's parameter."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the argument DATA and the reader's flags, as one `DataSource`."""

    @functools.wraps(command)
    def wrapper(source: str, show_reading: bool, **given: object) -> None:
        options = {name: value for name in READING if (value := given.pop(name)) is not None}
        command(DataSource(source, options, show_reading), **given)

    source, *others = inspect.signature(command).parameters.values()
    parameters = [source.replace(annotation=Data), *others]
    kind = inspect.Parameter.KEYWORD_ONLY
    for name, (metavar, text) in READING.items():
        flag = Annotated[str | None, option(_READER, metavar, text, "--" + name.replace("_", "-"))]
        parameters.append(inspect.Parameter(name, kind, default=None, annotation=flag))
    parameters.append(inspect.Parameter("show_reading", kind, default=False, annotation=Pin))
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


_DATA = "A text or .xlsx file, - for standard input, or a bundled data set such as weeks_50."
Data = Annotated[str, typer.Argument(metavar="DATA", help=_DATA)]
Pin = Annotated[
    bool, option(_READER, SWITCH, "Show the flags that pin this reading.", "--show-reading")
]
OneFamily = Annotated[
    list[str], option(MODEL, "LABEL", "The family, such as Weibull.", "--family", "-f")
]
_FAMILIES = "A family; repeatable. By default, all that suit."
Families = Annotated[Texts, option(MODEL, "LABEL", _FAMILIES, "--family", "-f")]
Fixed = Annotated[
    Texts,
    option(MODEL, "NAME=VALUE", "Hold a parameter or a term; repeatable.", "--fix", "--fixed"),
]
_PRIORS = "'shape=Gamma(2,1)', a 95% range as in shape=1..4, or just flat; repeatable."
Priors = Annotated[Texts, option(MODEL, "NAME=PRIOR", _PRIORS, "--prior")]
_FORMULAS = (
    "Terms for the log time scale, as in 'temp + C(lot)', or for a parameter, as in "
    "'shape ~ C(lot)'; repeatable."
)
Formulas = Annotated[Texts, option(MODEL, "TERMS", _FORMULAS, "--formula")]
Times = Annotated[
    Texts, option(PREDICTIONS, "TIMES", "Times for the reliability, as in 100,500.", "--at")
]
_HORIZONS = "Forecast the failures among the units still running within these further times."
Horizons = Annotated[Texts, option(PREDICTIONS, "TIMES", _HORIZONS, "--forecast")]
_COVARIATES = "Where a regression predicts, as in temp=130,lot=A. Repeat it for more rows."
Covariates = Annotated[Texts, option(PREDICTIONS, "NAME=VALUE", _COVARIATES, "--covariates")]
Level = Annotated[float, option(PREDICTIONS, "SHARE", "The level of the intervals.", "--level")]
_BOUNDS = "wald, profile, or calibrated, the best with few failures. By default, profile."
Bounds = Annotated[str | None, option(PREDICTIONS, "METHOD", _BOUNDS, "--bounds")]
Side = Annotated[
    str, option(PREDICTIONS, "SIDE", "both, or lower or upper for one bound at --level.", "--side")
]
Seed = Annotated[int | None, option(MODEL, "N", "The same seed gives the same result.", "--seed")]
Json = Annotated[bool, option(OUTPUT, SWITCH, "Print the result as JSON, and no more.", "--json")]
Quiet = Annotated[
    bool, option(OUTPUT, SWITCH, "Leave out progress and notes, but not warnings.", "--quiet", "-q")
]
Save = Annotated[
    Path | None, option(OUTPUT, "FILE", "Save the result for pm_lifedist.load.", "--save")
]
Csv = Annotated[Path | None, option(OUTPUT, "FILE", "Write the whole table as CSV.", "--csv")]
