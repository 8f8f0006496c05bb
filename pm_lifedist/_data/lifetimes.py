"""The container for censored and truncated lifetimes, and helpers that select and describe rows."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.columns import as_causes, as_column, as_times, as_whole_numbers, refuse_rows
from pm_lifedist._numerics.namespace import Flags, Floats, Indices

if TYPE_CHECKING:
    import pandas as pd

# The numeric attributes that have a value for each row. `from_intervals` takes them by these names.
ROW_COLUMNS = ("lower", "upper", "entry", "count", "latest")
_MOST_EXPANDED_UNITS = 20_000_000


class Lifetimes:
    """Observed lifetimes, each known to lie between a lower and an upper bound.

    Args:
        time: The age at failure, or when last seen running.
        event: 1 for a failure and 0 for a unit still running. By default all failed.
        entry: The age at which each unit came under observation (left truncation).
        count: How many identical units each row stands for.
        unit: The time unit, for labels.
        covariates: A table with a row for each row here, which formulas use by default.
        cause: The mode by which each unit failed: a name, several as in "a|b" if it was one of
            those, or None if it is unknown or the unit is still running.
        latest: The age by which a unit had to fail to be in the data at all (right truncation).

    Attributes:
        lower: The lower bounds; 0 on a left-censored row, or its entry time if it has one.
        upper: The upper bounds; inf on a right-censored row, and `lower` on an exact one.
        entry: The entry times; 0 without delayed entry.
        latest: The ends of the windows of observation; inf without right truncation.
        count: The number of units on each row.
        cause: Each row's failure mode or None, or None if no causes were given.
        removed: After `from_progressive`, the survivors withdrawn at each failure, in order.
        source: Where the data came from, for bundled data and files.
        warnings: The doubts that the reader had about the file, a sentence each.
        reading: After `read_lifetimes`, the options that state how the table was read. It is a
            read-only mapping, which prints as keywords to paste into that call, and is not saved.

    Examples:
        >>> pml.Lifetimes([120, 340, 500], event=[1, 1, 0], count=[1, 2, 97], unit="days")
        Lifetimes(100 units: 3 exact, 97 right-censored; time in days)
    """

    lower: Floats
    upper: Floats
    entry: Floats
    latest: Floats
    count: NDArray[np.int64]
    unit: str | None
    covariates: pd.DataFrame | None
    cause: NDArray[np.object_] | None
    removed: NDArray[np.int64] | None = None
    source: str | None = None
    warnings: tuple[str, ...] = ()
    reading: Mapping[str, Any] | None = None

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        unit: str | None = None,
        covariates: pd.DataFrame | None = None,
        cause: ArrayLike | None = None,
        latest: ArrayLike | None = None,
    ) -> None:
        lower = upper = as_times("time", time)
        if event is not None:
            flag = as_column("event", event, len(lower))
            problem = "event is {}; use 1 for a failure and 0 for a unit still running"
            refuse_rows((flag != 0) & (flag != 1), flag, problem)
            upper = np.where(flag == 1, lower, np.inf)
        self._store(lower, upper, entry, count, unit, covariates, cause, latest)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        unit: str | None = None,
        covariates: pd.DataFrame | None = None,
        cause: ArrayLike | None = None,
        latest: ArrayLike | None = None,
    ) -> Lifetimes:
        """Make lifetimes that ended after `lower` and no later than `upper`, a row for each pair.

        A `lower` of 0 is left censoring, an `upper` of inf is right censoring, and equal bounds
        are an exact failure.

        Args:
            lower: The last age at which each unit was known to work.
            upper: The first age at which it was known to have failed.
            entry, count, unit, covariates, cause, latest: As for `Lifetimes`.

        Examples:
            >>> pml.Lifetimes.from_intervals([0, 100, 200], [100, 200, np.inf]).n_failures
            2
        """
        start = as_times("lower", lower)
        end = as_column("upper", upper, len(start))
        refuse_rows(np.isnan(end), end, "upper is {}; use inf for a unit that had not failed")
        refuse_rows(end < start, end, "upper is {}, which is below lower; check the columns' order")
        data = cls.__new__(cls)
        data._store(start, end, entry, count, unit, covariates, cause, latest)
        return data

    @classmethod
    def from_progressive(
        cls, time: ArrayLike, removed: ArrayLike, *, unit: str | None = None
    ) -> Lifetimes:
        """Make lifetimes from a test that withdrew some survivors at each failure.

        Args:
            time: The failure times.
            removed: How many units still running were withdrawn at each of them.
            unit: The time unit, for labels.

        Returns:
            A row for each failure in order of time, then one for each group withdrawn.

        Examples:
            >>> pml.Lifetimes.from_progressive([0.2, 0.8, 1.3], [2, 0, 3])
            Lifetimes(8 units: 3 exact, 5 right-censored)
        """
        times = as_times("time", time)
        order = np.argsort(times, kind="stable")
        times, withdrawn = times[order], as_whole_numbers("removed", removed, len(times))[order]
        failures, groups = np.ones(len(times)), withdrawn > 0
        event = np.append(failures, 0 * failures[groups])
        count = np.append(failures, withdrawn[groups])
        data = cls(np.append(times, times[groups]), event, count=count, unit=unit)
        data.removed = withdrawn
        return data

    def _store(
        self,
        lower: Floats,
        upper: Floats,
        entry: ArrayLike | None,
        count: ArrayLike | None,
        unit: str | None,
        covariates: pd.DataFrame | None,
        cause: ArrayLike | None,
        latest: ArrayLike | None,
    ) -> None:
        rows = len(lower)
        refuse_rows(
            upper == 0,
            upper,
            "a failure at time {} has no density. If it failed before the first reading, make it "
            "left-censored: an interval from 0 to that reading (Lifetimes.from_intervals)",
        )
        self.cause = None if cause is None else as_causes(cause, np.isfinite(upper))
        self.latest = np.full(rows, np.inf)
        if latest is not None:
            self.latest = as_column("latest", latest, rows)
            refuse_rows(np.isnan(self.latest), self.latest, "latest is {}; use inf for no limit")
            refuse_rows(
                (self.latest < lower) | ((self.latest == lower) & (lower < upper)),
                self.latest,
                "latest is {}, which is before the unit can have failed; it is the age by which "
                "a failure would still have been recorded",
            )
            upper = np.minimum(upper, self.latest)
        self.entry = np.zeros(rows)
        if entry is not None:
            self.entry = as_times("entry", entry, rows)
            left_censored = (lower == 0) & np.isfinite(upper)
            # Under right truncation the window is closed, so a unit may fail at its entry time.
            fails_at_entry = (self.entry == upper) & (upper < self.latest) & (self.latest < np.inf)
            refuse_rows(
                ((self.entry >= upper) & ~fails_at_entry) | ((self.entry > lower) & ~left_censored),
                self.entry,
                "entry is {}, which is not before the row's time; both are ages from the same "
                "origin, and a unit must enter before it fails or is last seen",
            )
            lower = np.maximum(lower, self.entry)
        self.count = np.ones(rows, dtype=np.int64)
        if count is not None:
            self.count = as_whole_numbers("count", count, rows)
            if not self.count.any():
                raise DataError("every count is 0, so the sample is empty; give at least one unit")
        self.lower, self.upper, self.unit = lower, upper, unit
        if isinstance(covariates, dict):
            import pandas as pd

            covariates = pd.DataFrame(covariates)
        if covariates is not None and len(covariates) != rows:
            raise DataError(f"covariates has {len(covariates)} rows, but there are {rows} times")
        self.covariates = covariates
        for name in ROW_COLUMNS:
            getattr(self, name).flags.writeable = False

    @property
    def event(self) -> Flags:
        """Whether each row is a failure at a known time."""
        return self.lower == self.upper

    @property
    def time(self) -> Floats:
        """The failure time of an exact row, and otherwise its last finite bound."""
        return np.where(np.isinf(self.upper), self.lower, self.upper)

    @property
    def n_units(self) -> int:
        """The number of units, which is the sum of the counts."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of units known to have failed, at a known time or within an interval."""
        return int(self.count @ np.isfinite(self.upper))

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from age 0 to an exact failure."""
        return bool(self.event.all() and not self.entry.any() and not has_latest(self))

    def tally(self) -> dict[str, int]:
        """Count the units by kind of observation. Truncation overlaps the other kinds.

        Examples:
            >>> pml.Lifetimes([3, 5, 8], event=[1, 1, 0]).tally()["exact"]
            2
        """
        bounded = np.isfinite(self.upper) & ~self.event
        kinds = {
            "exact": self.event,
            "right-censored": np.isinf(self.upper),
            "left-censored": bounded & (self.lower == 0),
            "interval-censored": bounded & (self.lower > 0),
            "delayed entry": self.entry > 0,
        }
        if has_latest(self):
            kinds["right-truncated"] = np.isfinite(self.latest)
        return {kind: int(self.count[rows].sum()) for kind, rows in kinds.items()}

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Any) -> Lifetimes:
        """Select rows by a slice, a boolean mask or positions."""
        return take(self, np.atleast_1d(np.arange(len(self))[rows]))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if not self.is_complete:
            raise DataError(
                "censored or delayed-entry lifetimes are not a plain array of failure times; "
                "pass the Lifetimes itself, or use its .lower and .upper. PyMC's own functions "
                "take only arrays: for pm.Mixture, pm.observe or any other distribution, write "
                "pml.Censored(name, pm.Mixture.dist(...), observed=lifetimes) in the model, and "
                "in place of pm.Data and pm.set_data, use pml.set_lifetimes(name, lifetimes)"
            )
        return self.lower[unit_rows(self)].astype(dtype or float)

    def __repr__(self) -> str:
        return f"Lifetimes({describe(self)})"


def _columns_at(data: Lifetimes, rows: Indices) -> dict[str, np.ndarray]:
    return {name: getattr(data, name)[rows] for name in ROW_COLUMNS}


def take(data: Lifetimes, rows: Indices, count: ArrayLike | None = None) -> Lifetimes:
    """The rows at some positions, with their own counts or with new ones."""
    columns = _columns_at(data, rows)
    if not has_latest(data):
        del columns["latest"]  # All inf, the default, so skip its validation.
    if count is not None:
        columns["count"] = np.asarray(count)
    covariates = None if data.covariates is None else data.covariates.iloc[rows]
    cause = None if data.cause is None else data.cause[rows]
    taken = Lifetimes.from_intervals(**columns, unit=data.unit, covariates=covariates, cause=cause)
    taken.warnings = data.warnings
    return taken


def with_counts(data: Lifetimes, count: np.ndarray) -> Lifetimes:
    """The same rows with other counts or weights, without checking them again."""
    recounted = copy.copy(data)
    recounted.count, recounted.removed = count, None
    return recounted


def padded_groups(data: Lifetimes, groups: Sequence[Indices]) -> list[Lifetimes]:
    """Groups of rows as samples of one length, padded with counts of 0, for batched fits."""
    width, samples = max(map(len, groups)), []
    for rows in groups:
        sample = copy.copy(data)
        vars(sample).update(_columns_at(data, np.append(rows, np.full(width - len(rows), rows[0]))))
        sample.count[len(rows) :] = 0
        sample.cause = sample.covariates = sample.removed = None
        samples.append(sample)
    return samples


def row_labels(data: Lifetimes, given: Any, argument: str) -> tuple[str, np.ndarray]:
    """The name and the values of a covariate, or of labels given for each row."""
    if isinstance(given, str):
        columns = [] if data.covariates is None else list(data.covariates)
        if data.covariates is None or given not in columns:
            raise ModelError(
                f"there is no covariate {given!r} to group by.{suggestion(given, columns)}"
            )
        given = data.covariates[given]
    # A model's pm.Data gives its current value.
    labels = np.asarray(given.get_value() if hasattr(given, "get_value") else given)
    if labels.shape != (len(data),):
        raise DataError(
            f"{argument} must name a covariate or give a label for each of the {len(data):,} rows, "
            f"but it has shape {labels.shape}"
        )
    return getattr(given, "name", None) or "group", labels


def unchecked_samples(
    lower: Floats,
    upper: Floats,
    count: NDArray[np.int64],
    cause: NDArray[np.object_] | None,
    entry: Floats,
    latest: Floats,
) -> list[Lifetimes]:
    """Simulated samples, unvalidated. All but `entry` and `latest` have a first axis of samples."""
    samples = [Lifetimes.__new__(Lifetimes) for _ in lower]
    causes = [None] * len(lower) if cause is None else cause
    for data, own in zip(samples, zip(lower, upper, count, causes, strict=True), strict=True):
        data.lower, data.upper, data.count, data.cause = own
        data.entry, data.latest = entry, latest
        data.unit = data.covariates = None
    return samples


def describe(data: Lifetimes) -> str:
    kinds = ", ".join(f"{units:,} {kind}" for kind, units in data.tally().items() if units)
    return f"{data.n_units:,} units: {kinds}" + (f"; time in {data.unit}" if data.unit else "")


def unit_rows(data: Lifetimes) -> Indices:
    """Each row's position, repeated by its count."""
    if data.n_units > max(len(data), _MOST_EXPANDED_UNITS):
        raise DataError(
            f"this needs a row for each of the {data.n_units:,} units, and the limit is "
            f"{_MOST_EXPANDED_UNITS:,}; the MLE, the MAP and sample take counts of any size"
        )
    return np.repeat(np.arange(len(data)), data.count)


def one_row_per_unit(data: Lifetimes) -> Lifetimes:
    return data if (data.count == 1).all() else take(data, unit_rows(data), count=1)


def same_rows(one: Lifetimes, other: Lifetimes) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ROW_COLUMNS)


def modes_in(data: Lifetimes) -> list[str]:
    causes = () if data.cause is None else data.cause[data.count > 0]
    return sorted({mode for cause in set(causes) if cause for mode in cause.split("|")})


def last_time(data: Lifetimes) -> float:
    return float(data.time[data.count > 0].max())


def has_latest(data: Lifetimes) -> bool:
    return bool((data.latest < np.inf).any())


def unit_columns(data: Lifetimes) -> tuple[str, ...]:
    """The attributes that a PyMC model or ArviZ gets for each unit."""
    return ("event", "lower", "upper", "entry", *["latest"] * has_latest(data))


def has_intervals(data: Lifetimes) -> bool:
    """Whether any failure is known only to lie in an interval, left censoring included."""
    return bool((np.isfinite(data.upper) & ~data.event & (data.count > 0)).any())
