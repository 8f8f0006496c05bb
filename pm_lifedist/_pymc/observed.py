"""An observed variable of a user's model, read as lifetimes and a law for each of its entries."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pymc.distributions.distribution import PartialObservedRV
from pymc.distributions.truncated import TruncatedRV
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import BernoulliRV, BetaBinomialRV, BinomialRV, PoissonRV

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.lifetimes import Lifetimes, same_rows
from pm_lifedist._laws.named import NamedLaw, law_of
from pm_lifedist._laws.parameters import Parameter, is_valid
from pm_lifedist._numerics.namespace import Floats, Indices
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import SHAPE_ERRORS, DataValues, Drawn, Snapshot
from pm_lifedist._pymc.graphs.log_functions import label_of
from pm_lifedist._pymc.graphs.pymc_distribution_law import CompiledLaw, split_at_time
from pm_lifedist._pymc.op.censored import CensoredLifetimeRV
from pm_lifedist._pymc.op.distribution import LifetimeRV
from pm_lifedist._pymc.op.observed_rows import layout_of

Parameters = dict[str, Floats]
_FOR_LOG_TIMES = (
    "For log times, observe the times themselves: a Normal, Logistic or smallest-extreme-value "
    "law of log time is pml.LogNormal, pml.LogLogistic or pml.Weibull"
)
_COUNTS = (BernoulliRV, BetaBinomialRV, BinomialRV, PoissonRV)


def chosen_variable(model: pm.Model, name: str | None) -> TensorVariable:
    observed = {rv.name: rv for rv in model.observed_RVs}
    if name is not None:
        if name not in observed:
            raise ModelError(
                f"the model observes no variable {name!r}.{suggestion(name, observed)} "
                f"It observes {', '.join(observed) or 'nothing'}"
            )
        return observed[name]
    ours = (LifetimeRV, CensoredLifetimeRV, CensoredRV)
    names = [name for name, rv in observed.items() if isinstance(rv.owner.op, ours)] or [*observed]
    if not names:
        raise ModelError(
            "the model observes no lifetimes; give a family or pml.Censored observed=lifetimes. "
            "A pm.Potential does not say what its law is"
        )
    if len(names) > 1:
        raise ModelError(
            f"the model observes {' and '.join(names)}; choose one, as in var_name={names[0]!r}"
        )
    return observed[names[0]]


def uncensored(variable: TensorVariable) -> TensorVariable:
    """The distribution inside `pm.Censored` or `pml.Censored`, or else the variable itself."""
    is_wrapper = isinstance(variable.owner.op, CensoredLifetimeRV | CensoredRV)
    return variable.owner.inputs[0] if is_wrapper else variable


def lifetimes_in(
    model: pm.Model, variable: TensorVariable, snapshot: Snapshot
) -> tuple[Lifetimes, Lifetimes]:
    """The data as they were given, and with a row for each entry."""
    node, layout, value = variable.owner, layout_of(variable), model.rvs_to_values[variable]
    if layout is not None:
        time, *columns = snapshot.evaluated([value, *layout.given(node.inputs).values()])
        entries = layout.lifetimes(time, dict(zip(layout.columns, columns, strict=True)))
        given = getattr(value.tag, "lifetimes", None)
        is_current = given is not None and same_rows(layout.entries(given), entries)
        return given if given is not None and is_current else entries, entries
    limits = node.inputs[1:] if isinstance(node.op, CensoredRV) else (-np.inf, np.inf)
    time, low, high = np.broadcast_arrays(*map(np.atleast_1d, snapshot.evaluated([value, *limits])))
    # For a discrete law the upper limit means X >= upper, so the unit survived one cycle fewer.
    survived = time - ((time >= high) & uncensored(variable).dtype.startswith("int"))
    try:
        lower, upper = np.where(time <= low, 0, survived), np.where(time >= high, np.inf, time)
        data = Lifetimes.from_intervals(lower, upper)
    except DataError as error:
        hint = f". {_FOR_LOG_TIMES}" * bool((time < 0).any())
        raise DataError(f"{variable.name} does not hold lifetimes: {error}{hint}") from error
    return data, data


class ObservedLaw:
    """The law of an observed variable, as a function of draws and of the model's `pm.Data`.

    Every parameter that it gives has an axis of draws, then one of rows. Either may have length 1.

    Attributes:
        data: The lifetimes as they were given.
        entries: The same with a row for each entry of the variable.
    """

    def __init__(
        self, model: pm.Model, variable: TensorVariable, snapshot: Snapshot, draws: Drawn
    ) -> None:
        if named_dims.dims_of(variable) is not None:
            raise ModelError(
                f"{variable.name} is a distribution of pymc.dims; observe the lifetimes with a "
                "family of pml, which takes pymc.dims parameters"
            )
        if isinstance(variable.owner.op, PartialObservedRV):
            raise ModelError(f"some times of {variable.name} are missing; leave those units out")
        self.variable, self.name, self.snapshot = variable, variable.name, snapshot
        self.data, self.entries = lifetimes_in(model, variable, snapshot)
        dist = uncensored(variable)
        op, self._probe = dist.owner.op, {name: x[:2] for name, x in draws.items()}
        if isinstance(op, LifetimeRV):
            parts = snapshot.detached(dist.owner.inputs[2 : 2 + len(op.family.parameters)])
            valid = pt.all([pt.all(x) for x in map(is_valid, op.family.parameters, parts)])
            self._function = snapshot.function([*map(pt.atleast_1d, parts), valid])
            self.family: NamedLaw = op.family
            return
        unnamed = dist.owner.clone_with_new_inputs(snapshot.detached(dist.owner.inputs))
        parts, valid, compiled = split_at_time(unnamed.outputs[dist.index])
        self._function = snapshot.function([*parts, valid])
        found = self._function(self._probe)[:-1]
        shapes = tuple((x.shape[2:], x.dtype.name) for x in found)
        count = sum(x[0, 0].size for x in found)
        parameters = tuple(Parameter(f"part_{i}", "real") for i in range(count))
        self.family = NamedLaw(label_of(dist), CompiledLaw(parameters, compiled, shapes))

    @property
    def is_discrete(self) -> bool:
        return not uncensored(self.variable).dtype.startswith("float")

    @property
    def has_foreign_density(self) -> bool:
        """Whether the distribution is continuous, and PyMC's or the user's and not a family."""
        return not self.is_discrete and isinstance(law_of(self.family), CompiledLaw)

    def doubt(self) -> str:
        """A warning if the variable may not hold lifetimes, which no check can detect, or ""."""
        law, dist = law_of(self.family), uncensored(self.variable)
        subject = f"{self.name!r} has a {self.family.label} law"
        if isinstance(law, CompiledLaw) and law.reaches_below_zero(self.on_entries(self._probe)):
            return (
                f"{subject}, on the whole real line, and its values are taken as times. If they "
                f"are logs of times, or no times at all, the answers are wrong. {_FOR_LOG_TIMES}"
            )
        if layout_of(self.variable) is not None:  # It was observed as Lifetimes.
            return ""
        stated = "If that is meant, say so by pml.Censored(name, dist, observed=lifetimes)"
        if isinstance(dist.owner.op, _COUNTS):
            return f"{subject}, and its counts are taken as lives in cycles. {stated}"
        if isinstance(dist.owner.op, TruncatedRV):
            limits = self.snapshot.function(self.snapshot.detached(dist.owner.inputs[-2:]))
            lower, upper = limits(self._probe)
            if (lower > 0).any() or (upper < np.inf).any():
                return (
                    f"{subject}, so its lives are those of units that fail within the limits. "
                    f"{stated}. For late entry, observe pml.Lifetimes(time, event, entry) under "
                    "the law with no limits"
                )
        return ""

    def _evaluate(self, draws: Drawn, data: DataValues, rows: int) -> tuple[Parameters, bool]:
        """The parameters, and whether all are valid."""
        *parts, valid = self._function(draws, data)
        columns = []
        for part in parts:
            if part.shape[1] not in (1, rows):
                if not (part == part[:, :1]).all():
                    raise ModelError(f"a parameter has {part.shape[1]} values for {rows} rows")
                part = part[:, :1]
            columns += list(np.moveaxis(part.reshape(*part.shape[:2], -1), -1, 0).astype(float))
        return dict(zip(self.family.parameter_names, columns, strict=True)), bool(valid.all())

    def on_entries(self, draws: Drawn) -> Parameters:
        return self._evaluate(draws, {}, len(self.entries))[0]

    @cached_property
    def inputs(self) -> dict[str, np.ndarray]:
        """The values of the `pm.Data` that the law depends on, by name."""
        used = set(self._function.data)
        return {n: self.snapshot.data[x] for n, x in self.snapshot.names.items() if x in used}

    @cached_property
    def row_inputs(self) -> list[str] | None:
        """The `pm.Data` whose values on a row determine that row's law.

        It is None if the law also depends on the row's position, or on other rows.
        """
        size = len(self.entries)
        names = [name for name, value in self.inputs.items() if value.shape[:1] == (size,)]
        # An input by group can have that length by chance, so also try leaving each one out.
        choices = [names, *([n for n in names if n != other] for other in names)]
        return next((choice for choice in choices if self._determine_rows(choice)), None)

    def _determine_rows(self, names: list[str]) -> bool:
        size, whole = len(self.entries), self.on_entries(self._probe)
        for row in {0, size // 3, size // 2, size - 1}:
            try:
                alone = self._on_slice(self._probe, names, np.array([row]))
            except SHAPE_ERRORS:
                return False
            for name, value in whole.items():
                if not np.allclose(alone[name], value[:, [row % value.shape[1]]], 1e-9, 0):
                    return False
        return True

    def _on_slice(self, draws: Drawn, names: list[str], entries: Indices) -> Parameters:
        data = {self.snapshot.names[name]: self.inputs[name][entries] for name in names}
        return self._evaluate(draws, data, len(entries))[0]

    def on_some_entries(self, draws: Drawn, entries: Indices) -> Parameters:
        """The parameters on some entries alone. `row_inputs` must not be None."""
        return self._on_slice(draws, self.row_inputs or [], entries)

    @property
    def needed_inputs(self) -> list[str]:
        """Those of `row_inputs` that differ between rows."""
        return [n for n in self.row_inputs or () if (self.inputs[n] != self.inputs[n][:1]).any()]

    def at(self, draws: Drawn, table: pd.DataFrame) -> Parameters:
        """The parameters at new values of some `pm.Data`. The rest keep their fitted values."""
        by_row = self.row_inputs or []
        given = {name: self._column(name, table[name]) for name in self.inputs if name in table}
        data = {name: self.inputs[name][np.zeros(len(table), int)] for name in by_row} | given
        if set(given) <= set(by_row):
            return self._at(draws, data, len(table))
        each = [
            self._at(draws, {n: x[[i]] if n in by_row else x[i] for n, x in data.items()}, 1)
            for i in range(len(table))
        ]
        return {name: np.hstack([one[name] for one in each]) for name in each[0]}

    def _column(self, name: str, column: pd.Series) -> np.ndarray:
        old = self.inputs[name]
        shape = old.shape[1:] if name in (self.row_inputs or ()) else old.shape
        try:
            values = np.array(column.tolist(), dtype=float).reshape(len(column), *shape)
        except (TypeError, ValueError):
            each = f"an array of shape {shape}" if shape else "a number, as in its pm.Data,"
            raise DataError(f"{name} needs {each} for each row, not {column.iloc[0]!r}") from None
        if np.isnan(values).any():
            raise DataError(f"a value of {name} is missing")
        if old.dtype.kind != "f" and (values % 1).any():
            raise DataError(
                f"the pm.Data {name!r} holds whole numbers, so it cannot be "
                f"{values[values % 1 > 0][0]:g}; if it is no index, build it from floats"
            )
        return values.astype(old.dtype)

    def _at(self, draws: Drawn, data: Mapping[str, np.ndarray], rows: int) -> Parameters:
        try:
            found, valid = self._evaluate(
                draws, {self.snapshot.names[name]: x for name, x in data.items()}, rows
            )
        except IndexError as error:
            raise ModelError(
                f"an index in covariates is beyond the model's ({str(error).splitlines()[0]}). To "
                "predict for a new group, give the model a spare one that no unit belongs to"
            ) from None
        if not valid:
            raise ModelError(
                f"at these covariates some draws give {self.family.label} an invalid parameter; "
                "keep it in range with a link, such as exp for a scale"
            )
        return found
