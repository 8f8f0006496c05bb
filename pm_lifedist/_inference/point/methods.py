"""The estimation methods, their names, and the data that each is defined for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes, has_intervals, has_latest
from pm_lifedist._families.registry import plain_key
from pm_lifedist._inference.point import distances, spacings
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.objective.sums import Objective
from pm_lifedist._model.space import Space

# The kinds of data that a method `takes`. Each includes those before it.
COMPLETE, RIGHT_CENSORED, ANY = range(3)


@dataclass(frozen=True)
class Method:
    key: str
    name: str
    objective: Callable[[Space, Sequence[Lifetimes]], Objective]
    takes: int = RIGHT_CENSORED


METHODS = {
    method.key: method
    for method in (
        Method("mle", "maximum likelihood", likelihood, ANY),
        Method("map", "maximum a posteriori", likelihood, ANY),
        Method("ad", "Anderson-Darling", distances.anderson_darling),
        Method("cvm", "Cramér-von Mises", distances.cramer_von_mises),
        Method("mps", "maximum product of spacings", spacings.maximum_spacing),
        Method("ols", "least squares", distances.least_squares),
        Method("percentile", "percentile", distances.percentile),
        Method("rtad", "right-tail Anderson-Darling", distances.right_anderson_darling),
        Method("wls", "weighted least squares", distances.weighted_least_squares),
        Method("ltad", "left-tail Anderson-Darling", distances.left_anderson_darling),
        Method("msad", "spacing absolute distance", spacings.absolute, COMPLETE),
        Method("msald", "spacing absolute-log distance", spacings.absolute_log, COMPLETE),
        Method("ad2l", "left-tail second-order Anderson-Darling", distances.left_second_order),
        Method("ks", "Kolmogorov", distances.kolmogorov),
        Method("mssd", "spacing square distance", spacings.square, COMPLETE),
        Method("mssld", "spacing square-log distance", spacings.square_log, COMPLETE),
        Method("msln", "spacing Linex distance", spacings.linex, COMPLETE),
        Method("log_percentile", "log-percentile", distances.log_percentile),
        Method("rank_regression", "rank regression", distances.rank_regression),
    )
}
_ALIASES = {
    "mle": ["ml"],
    "map": ["posterior mode"],
    "cvm": ["cm", "cv"],
    "mps": ["maximum spacing", "msp", "mpsp"],
    "ols": ["ordinary least squares", "ls"],
    "percentile": ["pc", "pe"],
    "rtad": ["rad"],
    "ad2l": ["adso", "adlts", "ltads", "Anderson-Darling left-tail second order"],
    "ks": ["Kolmogorov-Smirnov", "k"],
    "msln": ["msl", "mslnd"],
    "log_percentile": ["partial"],
    "rank_regression": ["rrx", "mrr", "median rank regression"],
}

# The papers add an E for "estimator", and "minimum" before a distance.
_BY_NAME = {
    plain_key(pattern.format(name)): method
    for pattern in ("{}e", "minimum {}", "{} estimator", "{} estimation", "{}")
    for method in METHODS.values()
    for name in (method.key, method.name, *_ALIASES.get(method.key, []))
}


def find_method(name: str) -> Method:
    if not isinstance(name, str) or plain_key(name) not in _BY_NAME:
        raise ModelError(
            f"unknown method {name!r}.{suggestion(name, METHODS)} Choose from {', '.join(METHODS)}"
        )
    return _BY_NAME[plain_key(name)]


def needs(data: Lifetimes, space: Space) -> tuple[int, str]:
    """The kind of data that a method must take to fit these, and its description."""
    if space.predictor.regressions:
        return ANY, "a regression"
    if space.causes:
        return ANY, "failures with known causes"
    if has_latest(data):
        return ANY, "right-truncated data"
    if has_intervals(data):
        return ANY, "left- or interval-censored data"
    if data.entry[data.count > 0].any():
        return ANY, "data with delayed entry"
    if (~data.event & (data.lower > 0) & (data.count > 0)).any():
        return RIGHT_CENSORED, "right-censored data"
    return COMPLETE, "complete data"


def check_defined(method: Method, data: Lifetimes, space: Space) -> None:
    needed, reason = needs(data, space)
    if method.takes < needed:
        working = ", ".join(key for key, other in METHODS.items() if other.takes >= needed)
        raise ModelError(f"{method.key} is not defined for {reason}; use one of {working}")
    if method.takes < ANY and data.n_failures == 0:
        raise DataError(f"{method.key} needs at least one failure; use mle, map or sample")
