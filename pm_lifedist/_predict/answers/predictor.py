"""What engineers decide on, with intervals, from any kind of result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypedDict, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import LifedistWarning, ModelError, warn
from pm_lifedist._data.conversion import Covariates, Data
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._families.family import Family
from pm_lifedist._families.frozen.law import FrozenLaw
from pm_lifedist._families.frozen.parts import check_parts
from pm_lifedist._families.frozen.pointwise import bound_law_of
from pm_lifedist._laws.likelihood.causes import cause_codes
from pm_lifedist._laws.named import law_of
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.namespace import Array, Floats
from pm_lifedist._predict import quantities
from pm_lifedist._predict.answers.forecast import forecast
from pm_lifedist._predict.answers.membership import memberships
from pm_lifedist._predict.bound_options import BoundMethod, BoundOptions, Side
from pm_lifedist._predict.draws import LawDraws, ModelDraws
from pm_lifedist._predict.quantities import AMOUNT, RELIABILITY, SHARE, Measure, Quantity, of_law
from pm_lifedist._predict.weighted_draws import WeightedDraws, applied, summarised

COLUMNS = ["estimate", "lower", "upper"]
_Single = TypeVar("_Single", bound="SingleModel")
# The text of a warning, and its category.
Notice = tuple[str, type[LifedistWarning]]


class _BoundKeywords(TypedDict, total=False):
    method: BoundMethod | None
    side: Side
    seed: int | None


def covariate_table(covariates: Covariates, are_taken: bool) -> pd.DataFrame:
    """The rows at which to predict, for a result that may not take any."""
    from pm_lifedist._data.formulas.design import as_table

    if not are_taken:
        raise ModelError(
            "this result has no formula, so there are no covariates to predict at; all its units "
            "share one law"
        )
    if isinstance(covariates, dict):  # A matrix, for a model's pm.Data, has a tuple in each row.
        covariates = {
            name: list(map(tuple, np.asarray(values).tolist())) if np.ndim(values) == 2 else values
            for name, values in covariates.items()
        }
    return as_table(covariates)


class Predictor(ABC):
    """Predictions with intervals.

    Each method returns a table with the columns estimate, lower and upper. A bound that the data
    leave open, or that was not asked for, is the end of the range, such as 0 or inf. They share
    these arguments:

    - `level`: the confidence, or for a posterior the probability, that the bounds hold.
    - `covariates`: for a regression, a table or mapping of new rows. Each gets a block of results.
    - `side`: "both" for a central interval, or "lower" or "upper" for one bound at `level`.
    - `method`: for a fit, "wald" (the default; instant, but too hopeful with few failures),
      "profile" (from the likelihood ratio) or "calibrated" (the same, corrected by simulation so
      that each bound misses as often as it says). Other results have one way, and take none.
    - `seed`: makes calibrated bounds repeatable.
    """

    @property
    @abstractmethod
    def _takes_covariates(self) -> bool: ...

    @abstractmethod
    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        """Draws of each law that the result holds, with weights that total 1."""

    def _summarise(self, quantity: Quantity, level: float) -> Floats:
        """A row of (estimate, lower, upper) for each result: by default, percentiles of draws."""
        return summarised(self._weighted_draws(np.random.default_rng(0)), quantity, level)

    def _bounds(self, quantity: Quantity, request: BoundOptions) -> Floats:
        """`_summarise` for any side. A result that offers a choice of methods overrides this."""
        if request.method is not None:
            raise ModelError(
                f"method={request.method!r} chooses among the bounds of a single fit; this "
                f"{type(self).__name__} has bounds of its own, so leave method out"
            )
        return request.from_central(partial(self._summarise, quantity), quantity.measures)

    def _answer(self, quantity: Quantity, index: pd.Index, request: BoundOptions) -> pd.DataFrame:
        table = quantity.shown_with_bounds(self._bounds(quantity, request))
        return pd.DataFrame(table, index, COLUMNS)

    def _predict(
        self,
        function: Callable[[FrozenLaw, Floats], Array],
        name: str,
        at: ArrayLike,
        request: BoundOptions,
        covariates: Covariates,
        measure: Measure = AMOUNT,
    ) -> pd.DataFrame:
        index, rows = self._index(name, at, covariates)
        return self._answer(of_law(function, np.ravel(at), rows, measure), index, request)

    def _index(
        self, name: str, at: ArrayLike, covariates: Covariates
    ) -> tuple[pd.Index, pd.DataFrame | None]:
        """The labels of an answer's rows, and the covariates as a table."""
        index, rows = pd.DataFrame({name: np.ravel(at)}), None
        if covariates is not None:
            rows = covariate_table(covariates, self._takes_covariates)
            index = rows.merge(index, how="cross", suffixes=("_covariate", ""))
        return index.set_index(list(index)).index, rows

    def reliability(
        self,
        times: ArrayLike,
        level: float = 0.95,
        *,
        covariates: Covariates = None,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The probability of surviving past each time.

        Args:
            times: Ages, in the data's unit.
            level, covariates, method, side, seed: As for `b_life`.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
            >>> print(fit.reliability(8000)["estimate"].round(3).item())
            0.753
        """
        request = BoundOptions(level, method, side, seed)
        hazard = FrozenLaw.cumulative_hazard
        return self._predict(hazard, "time", times, request, covariates, RELIABILITY)

    def hazard(
        self,
        times: ArrayLike,
        level: float = 0.95,
        *,
        covariates: Covariates = None,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The failure rate at each time, in failures per unit of time.

        Args:
            times: Ages, in the data's unit.
            level, covariates, method, side, seed: As for `b_life`.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> print(fit.hazard(5)["estimate"].round(4).item())
            0.0333
        """
        request = BoundOptions(level, method, side, seed)
        return self._predict(FrozenLaw.hazard, "time", times, request, covariates)

    def b_life(
        self,
        percent: ArrayLike = 10,
        level: float = 0.95,
        *,
        covariates: Covariates = None,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The time by which `percent` per cent have failed; 50 gives the median life.

        Args:
            percent: One percentage or several, as 10 for B10. Each gets a row.
            level: The confidence, or for a posterior the probability, that the bounds hold.
            covariates: For a regression, the new rows, as in `{"temp": [130, 150]}`.
            method: For a fit, "wald" (the default), "profile" or "calibrated".
            side: "both", or "lower" or "upper" for one bound.
            seed: Makes calibrated bounds repeatable.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("bearing_cage"), "Weibull")
            >>> fit.b_life(10, 0.9, method="profile", side="lower").round()
                     estimate   lower  upper
            percent
            10         3903.0  2446.0    inf
        """
        request = BoundOptions(level, method, side, seed)
        return self._predict(FrozenLaw.b_life, "percent", percent, request, covariates)

    def mean_life(
        self,
        level: float = 0.95,
        *,
        covariates: Covariates = None,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The mean life, which is inf where it does not exist.

        Args:
            level, covariates, method, side, seed: As for `b_life`.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> print(fit.mean_life()["estimate"].round().item())
            30.0
        """
        request = BoundOptions(level, method, side, seed)
        index, rows = self._index("life", "mean", covariates)
        return self._answer(quantities.of_mean(rows), index, request)

    def acceleration_factor(
        self,
        use: Covariates,
        test: Covariates,
        level: float = 0.95,
        *,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The median life at the covariates `use`, over that at each row of `test`.

        Args:
            use: One row of covariates, the conditions in service.
            test: The conditions on test.
            level, method, side, seed: As for `b_life`.

        Returns:
            A row for each test condition: how many hours of use one hour on test stands for.

        Examples:
            >>> motors = pml.datasets.load("motor_insulation")
            >>> fit = pml.fit(motors, "Weibull", formula="arrhenius(temp)")
            >>> factor = fit.acceleration_factor(use={"temp": 130}, test={"temp": 190})
            >>> print(factor["estimate"].round().item())
            23.0
        """
        request = BoundOptions(level, method, side, seed)
        at_use, in_test = (covariate_table(c, self._takes_covariates) for c in (use, test))
        if len(at_use) != 1:
            raise ModelError("use must be a single row of covariates")

        def ratio(draws: LawDraws) -> Floats:
            used, tested = (bound_law_of(draws.at(rows)) for rows in (at_use, in_test))
            return np.exp(used.log_median() - tested.log_median())

        index = in_test.set_index(list(in_test)).index
        return self._answer(Quantity(ratio, [AMOUNT] * len(index)), index, request)

    def forecast(
        self,
        horizons: ArrayLike,
        level: float = 0.9,
        fleet: Data | None = None,
        seed: int | None = None,
        *,
        warranty: float | None = None,
    ) -> pd.DataFrame:
        """The number of failures to come among the units still running, with a prediction interval.

        Each unit starts from its own age and covariates, and is not replaced when it fails. The
        interval allows for chance and for all that the result leaves uncertain.

        Args:
            horizons: Further times in service, in the data's unit.
            level: The probability that the count falls within the interval.
            fleet: Other units to forecast for: their ages, with 0 for a new one, or Lifetimes,
                whose units still running count, with their counts and covariates.
            seed: Makes the interval repeatable.
            warranty: Count only the failures by this age.

        Returns:
            A row for each horizon, with expected, lower and upper. Where there are failure modes,
            the same three follow for each, as in expected_wear.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("bearing_cage"), "Weibull")
            >>> print(fit.forecast(300, seed=1)["expected"].round(2).item())
            5.06
        """
        rng = np.random.default_rng(seed)
        laws = self._weighted_draws(rng)
        return forecast(laws, horizons, level, fleet, warranty, self._takes_covariates, rng)

    def predict(
        self,
        function: Callable[[FrozenLaw], ArrayLike],
        level: float = 0.95,
        *,
        covariates: Covariates = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Any function of the law, with its interval. A family's fit takes that from refits.

        Args:
            function: Takes a frozen law, and returns a number or a list of them. Each gets a row.
            level, covariates: As for `b_life`.
            seed: Makes a fit's interval repeatable.

        Examples:
            >>> fit = pml.fit([10, 20, 60], "Exponential")
            >>> print(fit.predict(lambda law: law.std(), seed=1)["estimate"].round().item())
            30.0
        """
        if not callable(function):
            raise ModelError(
                f"predict takes a function, as in lambda law: law.var(), not {function!r}"
            )
        rows = None if covariates is None else covariate_table(covariates, self._takes_covariates)
        laws = self._weighted_draws(np.random.default_rng(seed))
        table = summarised(laws, lambda draws: applied(function, draws, rows), level)
        results = np.arange(len(table) // (1 if rows is None else len(rows)))
        return pd.DataFrame(table, self._index("result", results, covariates)[0], COLUMNS)


def weighted_draws_of(result: Predictor, rng: np.random.Generator) -> list[WeightedDraws]:
    return result._weighted_draws(rng)


class Delegating(Predictor):
    """A result that forwards its predictions to another result."""

    @property
    @abstractmethod
    def _delegate(self) -> Predictor: ...

    @property
    def _takes_covariates(self) -> bool:
        return self._delegate._takes_covariates

    def _weighted_draws(self, rng: np.random.Generator) -> list[WeightedDraws]:
        return weighted_draws_of(self._delegate, rng)


class SingleModel(Predictor):
    """A result for one model: a family, or a user's PyMC model."""

    @property
    @abstractmethod
    def _fitted(self) -> LawDraws: ...

    @property
    def _takes_covariates(self) -> bool:
        return self._fitted.takes_covariates

    @property
    def family(self) -> Family:
        """The family that was fitted. For a PyMC distribution it has only a `label`."""
        return self._fitted.family

    @property
    def formula(self) -> dict[str, str]:
        """The regression formulas, by parameter."""
        return self._fitted.formulas

    def _notices(self) -> list[Notice]:
        """What to warn of when the result is first handed over."""
        return []

    def interval(
        self,
        level: float = 0.95,
        *,
        method: BoundMethod | None = None,
        side: Side = "both",
        seed: int | None = None,
    ) -> pd.DataFrame:
        """A row for each estimated parameter and coefficient, with its interval.

        Args:
            level, method, side, seed: As for `b_life`.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("generator_fans"), "Weibull")
            >>> print(fit.interval(0.9).loc["shape"].round(2).to_dict())
            {'estimate': 1.06, 'lower': 0.7, 'upper': 1.61}
        """
        request = BoundOptions(level, method, side, seed)
        index = pd.Index(list(self._fitted.estimated), name="parameter")
        if index.empty:
            return pd.DataFrame(None, index, COLUMNS)
        return self._answer(quantities.of_estimated(self._fitted), index, request)

    def _own_draws(self) -> LawDraws:
        """The draws that the result already holds. For a fit, that is its estimate."""
        return self._weighted_draws(np.random.default_rng(0))[0].draws

    def cause_probabilities(
        self,
        level: float = 0.95,
        *,
        time: float = np.inf,
        covariates: Covariates = None,
        **bounds: Unpack[_BoundKeywords],
    ) -> pd.DataFrame:
        """The probability of failing by each mode of a `competing` family, before any other.

        Args:
            time: Count only failures by this age, which gives the cumulative incidence.
            level, covariates: As for `b_life`.
            **bounds: `method`, `side` and `seed`, as for `b_life`.

        Examples:
            >>> modes = pml.competing(early="Weibull", degradation="Weibull")
            >>> fit = pml.fit(pml.datasets.load("armature_bars"), modes)
            >>> fit.cause_probabilities()["estimate"].round(2).to_dict()
            {'early': 0.35, 'degradation': 0.65}
        """

        def each(law: FrozenLaw) -> list[Array]:
            return list(law.cause_probabilities(time).values())

        return self._by_failure_mode(each, BoundOptions(level, **bounds), covariates, SHARE)

    def b_life_by_mode(
        self,
        percent: float = 10,
        level: float = 0.95,
        *,
        removed: bool = False,
        covariates: Covariates = None,
        **bounds: Unpack[_BoundKeywords],
    ) -> pd.DataFrame:
        """The time by which `percent` per cent would fail if each mode were the only one.

        Args:
            percent: The percentage failed.
            removed: Give instead the life with each mode designed out and the others left.
            level, covariates: As for `b_life`.
            **bounds: `method`, `side` and `seed`, as for `b_life`.

        Examples:
            >>> modes = pml.competing(early="Weibull", degradation="Weibull")
            >>> fit = pml.fit(pml.datasets.load("armature_bars"), modes)
            >>> fit.b_life_by_mode(10, removed=True)["estimate"].round().to_dict()
            {'early': 230.0, 'degradation': 34.0}
        """

        def each(law: FrozenLaw) -> list[Array]:
            chosen = law.without if removed else law.mode
            return [chosen(mode).b_life(percent) for mode in law.family.modes]

        return self._by_failure_mode(each, BoundOptions(level, **bounds), covariates, AMOUNT)

    def _by_failure_mode(
        self,
        each: Callable[[FrozenLaw], list[Array]],
        request: BoundOptions,
        covariates: Covariates,
        measure: Measure,
    ) -> pd.DataFrame:
        modes = check_parts(self.family, "mode")
        index, rows = self._index("mode", modes, covariates)

        def chosen(law: FrozenLaw, number: Array) -> Array:
            return np.select([number == i for i in range(len(modes))], each(law))

        return self._answer(of_law(chosen, np.arange(len(modes)), rows, measure), index, request)

    def membership(self) -> pd.DataFrame:
        """The probability that each unit belongs to each component of a `mixture`.

        Returns:
            A row for each row of the data, and a column for each component, numbered from 1. A
            posterior averages over its draws, and so allows for the parameters' uncertainty.

        Examples:
            >>> fit = pml.fit(pml.datasets.load("armature_bars"), pml.mixture("Weibull", "Weibull"))
            >>> fit.membership().iloc[0].round(2).to_dict()
            {1: 1.0, 2: 0.0}
        """
        numbers = pd.Index(map(int, check_parts(self.family, "component")), name="component")
        return pd.DataFrame(memberships(self._own_draws()), columns=numbers)


def announced(result: _Single) -> _Single:
    """The result, after any warnings that it calls for."""
    for text, category in result._notices():
        warn(text, category)
    return result


def draws_of(result: SingleModel) -> LawDraws:
    return result._own_draws()


def space_of(result: SingleModel) -> Space:
    if not isinstance(result._fitted, ModelDraws):
        raise ModelError("this needs a result for a family, not one for a PyMC model")
    return result._fitted.space


def bounds_of(result: Predictor, quantity: Quantity, request: BoundOptions) -> Floats:
    """A row of (estimate, lower, upper) for each of a quantity's results, as it holds them."""
    return result._bounds(quantity, request)


def central_bounds(result: Predictor, quantity: Quantity, level: float) -> Floats:
    """A row of (estimate, lower, upper) for each of a quantity's results, as they are shown."""
    return quantity.shown_with_bounds(result._summarise(quantity, level))


def by_label(results: Iterable[_Single]) -> dict[str, _Single]:
    """A second result for one family, as with other priors, is numbered."""
    labelled: dict[str, _Single] = {}
    for number, result in enumerate(results, start=1):
        label = result.family.label
        labelled[f"{label} #{number}" if label in labelled else label] = result
    return labelled


def explains_causes(family: Family, data: Lifetimes) -> bool:
    """Whether any recorded cause matches a failure mode. A PyMC distribution has no modes."""
    return isinstance(family, Family) and bool(cause_codes(law_of(family), data).any())


def check_comparable(results: Iterable[SingleModel]) -> None:
    """Refuse to weigh a likelihood of times and causes against one of times alone."""
    labels = {explains_causes(r.family, r._fitted.data): r.family.label for r in results}
    if len(labels) > 1:
        raise ModelError(
            f"{labels[True]} explains the causes as well as the times, and {labels[False]} only "
            "the times, so their likelihoods cannot be compared; compare laws with the same named "
            "modes, or leave the modes unnamed"
        )
