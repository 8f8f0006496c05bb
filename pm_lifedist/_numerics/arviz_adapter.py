"""Every use of ArviZ, with the differences between its 0.x and 1.x lines."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import arviz as az
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import log_softmax

from pm_lifedist._numerics.namespace import Flags, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# ArviZ's container of groups: a DataTree from 1.0, and its own class before that.
InferenceData: TypeAlias = "xr.DataTree | az.InferenceData"

_IS_LINE_1 = int(az.__version__.split(".")[0]) >= 1
DRAWS = ("chain", "draw")
OBSERVED, UNIT = "lifetime", "unit"


def variable_name(term: str) -> str:
    """A term such as I(1 / volts) holds a slash, which PyMC, xarray and netCDF take for a path."""
    return term.replace("/", "\N{DIVISION SLASH}")


def dataset(variables: Mapping[str, ArrayLike], dims: tuple[str, ...] = DRAWS) -> xr.Dataset:
    sizes = np.shape(next(iter(variables.values()), ()))
    return xr.Dataset(
        {variable_name(name): (dims, value) for name, value in variables.items()},
        {dim: np.arange(size) for dim, size in zip(dims, sizes, strict=False) if variables},
    )


def container(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    """The groups in the container that the installed ArviZ expects."""
    return xr.DataTree.from_dict(dict(groups)) if _IS_LINE_1 else az.InferenceData(**groups)


def groups_of(idata: InferenceData) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def convergence_diagnostics(draws: Floats, with_error: bool = True) -> dict[str, float]:
    """R-hat, effective sample sizes and the Monte Carlo error of the mean, by chain and draw."""
    names = ("r_hat", "ess_bulk", "ess_tail", "mcse")
    if not np.isfinite(draws).all() or np.ptp(draws) == 0:
        return dict.fromkeys(names, np.nan)
    # ArviZ takes a range below 1e-15 for a constant, and its variance cancels far from 0.
    spread = float(np.ptp(draws))
    standard = (draws - np.median(draws)) / spread
    if _IS_LINE_1:  # On a bare array, which takes a third of the time that a labelled one does.
        from arviz_stats.base import array_stats as stats
    else:
        stats = az
    found = (
        stats.rhat(standard) if len(draws) > 1 else np.nan,
        stats.ess(standard, method="bulk"),
        stats.ess(standard, method="tail", prob=(0.05, 0.95)),
        stats.mcse(standard, method="mean") * spread if with_error else np.nan,
    )
    return {name: np.asarray(value).item() for name, value in zip(names, found, strict=True)}


@contextlib.contextmanager
def _without_pareto_warnings() -> Iterator[None]:
    """Callers report a high Pareto k in their own words."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        yield


def _has_tail(log_ratios: Floats, efficiency: float = 1.0) -> Flags:
    """Whether a Pareto tail can be fitted to each row: it needs five draws, not all equal."""
    draws = log_ratios.shape[1]
    tail = int(min(draws / 5, 3 * np.sqrt(draws / efficiency)))
    return (tail >= 5) & ((log_ratios == log_ratios.max(axis=1, keepdims=True)).sum(axis=1) < tail)


def smoothed_weights(log_ratios: Floats, efficiency: float = 1.0) -> tuple[Floats, Floats]:
    """Pareto-smoothed, normalised log weights along the last axis, and each row's Pareto k."""
    log_ratios = np.atleast_2d(log_ratios)
    weights = np.full(log_ratios.shape, -np.log(log_ratios.shape[1]))
    pareto_k = np.zeros(len(log_ratios))
    # Equal ratios have no tail to fit, and need no smoothing.
    varied = np.ptp(log_ratios, axis=1) > 1e-12
    if (raw := varied & ~_has_tail(log_ratios, efficiency)).any():
        weights[raw], pareto_k[raw] = log_softmax(log_ratios[raw], axis=1), np.inf
    if (varied := varied & ~raw).any():
        with _without_pareto_warnings():
            if _IS_LINE_1:
                from arviz_stats.base import array_stats

                found = array_stats.psislw(-log_ratios[varied], r_eff=efficiency, axis=-1)
            else:
                found = az.psislw(log_ratios[varied], reff=efficiency)
        weights[varied], pareto_k[varied] = found
    return weights, np.where(np.isnan(pareto_k), np.inf, pareto_k)


def prior_sensitivity(draws: Floats, log_prior: Floats) -> float:
    """How far the draws' distribution moves as the prior's power changes (Kallioinen et al.)."""
    if not np.isfinite(draws).all() or np.ptp(draws) == 0:
        return np.nan
    if np.ptp(log_prior) < 1e-12:
        return 0.0
    if not _has_tail(np.outer([1, -1], log_prior)).all():
        return np.nan
    standard = (draws - np.median(draws)) / np.ptp(draws)
    groups = {"posterior": dataset({"x": standard}), "log_prior": dataset({"x": log_prior})}
    with _without_pareto_warnings():
        warnings.filterwarnings("ignore", "DataTree.ds is deprecated")  # ArviZ's own use of it.
        if _IS_LINE_1:
            return float(az.psense(container(groups), group="prior")["x"])
        return float(az.psens(container(groups), component="prior")["x"])


def diagnostic_figure(kind: str, idata: InferenceData, names: Sequence[str]) -> Figure:
    """ArviZ's "trace", "rank", "energy" or "pair" plot, as a figure detached from pyplot."""
    from matplotlib import pyplot

    groups = groups_of(idata)
    draws = groups["posterior"][[variable_name(name) for name in names]]
    idata = container({"posterior": draws, "sample_stats": groups["sample_stats"]})
    plot, options = getattr(az, f"plot_{kind}"), dict[str, object]()
    with pyplot.ioff(), pyplot.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Dataset.to_array is deprecated")  # ArviZ's own use.
        if _IS_LINE_1:
            if kind == "pair":
                options = {"marginal": False, "visuals": {"divergence": True}}
            elif kind != "energy":
                options = {"col_wrap": 2}
            figure = plot(idata, backend="matplotlib", **options).viz["figure"].item()
        else:
            options = {"divergences": True} if kind == "pair" else {}
            figure = np.ravel(plot(idata, backend="matplotlib", show=False, **options))[0].figure
    pyplot.close(figure)
    return figure
