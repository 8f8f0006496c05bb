"""The plot of a Monte Carlo study."""

from matplotlib.axes import Axes

from pm_lifedist._base.errors import ModelError, suggestion
from pm_lifedist._display.plots import chart
from pm_lifedist._display.plots.chart import GUIDE
from pm_lifedist._workflows.study.plan import LAW_METRICS
from pm_lifedist._workflows.study.result import Study

_SPELLINGS = {"bias": "Bias", "coverage": "Coverage", "dabs": "Dabs", "dmax": "Dmax"}
_MOST_INSIDE = 6


def study(
    study: Study,
    metric: str,
    parameter: str | None = None,
    setting: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """A metric against the sample size for each method, with bars of one Monte Carlo error.

    Args:
        study: The result of `simulate`.
        metric: A metric of `Study.summary`, such as "rmse", or its median, as in "bias_median".
        parameter: By default the first one estimated. The metrics of the whole law need none.
        setting: The position of the true parameters in the study's list.
        ax: Where to draw; by default a new figure.

    Examples:
        >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
        >>> axes = pml.plots.study(study, "rmse")
    """
    chart.require(study, Study, "simulate")
    table, metric = study.summary(), metric.lower()
    name = metric.removesuffix("_median")
    metrics = [column.removesuffix("_se") for column in table if column.endswith("_se")]
    if name not in metrics or metric not in table:
        raise ModelError(
            f"unknown metric {metric!r}.{suggestion(metric, metrics)} "
            f"Choose from {', '.join(metrics)}"
        )
    if setting not in range(count := len(study.plan["settings"])):
        raise ModelError(f"setting must be from 0 to {count - 1}, not {setting!r}")
    table = table[table["setting"] == setting]
    estimated = list(table["parameter"].unique())
    parameter = estimated[0] if parameter is None else parameter
    if parameter not in estimated:
        raise ModelError(f"{parameter!r} was not estimated; choose from {', '.join(estimated)}")
    table, ax = table[table["parameter"] == parameter].sort_values("n"), chart.axes(ax)
    measured = set(table.dropna(subset=metric)["method"])
    methods = [method for method in study.plan["methods"] if method in measured]
    for position, method in enumerate(methods):
        rows = table[table["method"] == method]
        style = chart.line_style(position) | chart.marker_style(position)
        ax.errorbar(rows["n"], rows[metric], rows.get(f"{metric}_se"), label=method, **style)
    if name in ("bias", "coverage"):
        ax.axhline(0 if name == "bias" else study.plan["level"], color=GUIDE, linewidth=1)
    ax.set_xscale("log")
    ax.set_xticks(sizes := table["n"].unique(), list(map(str, sizes)))
    ax.set_xticks([], minor=True)
    y = _SPELLINGS.get(name, name.upper()) + ("" if name in LAW_METRICS else f" of {parameter}")
    y += " (median)" * (name != metric)
    if len(methods) > _MOST_INSIDE:
        return chart.labelled(ax, "Sample size", y, loc="center left", bbox_to_anchor=(1, 0.5))
    return chart.labelled(ax, "Sample size", y)
