"""Design matrices from formulas and tables of covariates."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import FormulaicError

from pm_lifedist._base.errors import DataError, ModelError, suggestion
from pm_lifedist._data.conversion import Covariates
from pm_lifedist._data.formulas.temperatures import UNITS, unit_in_heading, units_in_values
from pm_lifedist._data.formulas.terms import MOST_TERMS, PLACEHOLDER, read_formula, too_many_terms
from pm_lifedist._data.headings import heading_for
from pm_lifedist._numerics.namespace import Flags, Floats, Indices

# Rows times terms. A fit holds several copies of the matrix, at 8 bytes a cell.
_MOST_CELLS = 100_000_000
_INTERCEPT = "Intercept"
# By placeholder, a column of numbers or categories, or a matrix.
_FactorValues = Mapping[str, pd.Series | Floats]


class Design:
    """The terms of one formula, without the intercept, as learnt from a table.

    Attributes:
        columns: The table's columns that the formula uses.
        matrix: The terms' values on the table, less `mean`.
        mean, spread: Their means and standard deviations over units.
    """

    def __init__(
        self,
        formula: str,
        table: pd.DataFrame,
        count: Indices,
        limited: bool = True,
        known: Collection[str] = (),
    ) -> None:
        """`limited` applies the limits on size. A saved fit is exempt, so that it always opens.

        The terms in `known` have given coefficients, so they need not vary. Their spread is 1.
        """
        self.formula = formula
        self._terms = read_formula(formula, list(table))
        factors = self._terms.factors.values()
        self.columns = list(dict.fromkeys(name for factor in factors for name in factor.columns))
        columns = self._prepared(table)
        self._column_levels = _levels_of(columns)
        for name in columns.keys() - self._column_levels:
            # Saved files call a level 1 in C(x), but 1.0 in C( x ).
            if not re.search(rf"C\(`?{re.escape(name)}`?\)", formula):
                columns[name] = columns[name].astype(float)
        values = self._factor_values(columns, len(table))
        self._factor_levels = _levels_of(values)
        if limited:
            self._check_size(values, len(table))
        built = self._built(self._terms.outline, values, len(table))
        self._spec = built.model_spec
        if _INTERCEPT not in built.columns:
            raise ModelError(f"the formula {formula!r} removes the intercept; leave it in")
        self.names = [self._named(key) for key in built.columns if key != _INTERCEPT]
        self._check_names()
        matrix = self._finite(built)
        self.mean = np.average(matrix, axis=0, weights=count)
        self.matrix = matrix - self.mean
        self.spread = np.sqrt(np.average(self.matrix**2, axis=0, weights=count))
        is_free = np.array([name not in known for name in self.names], dtype=bool)
        self.spread[~is_free] = 1.0
        self._check_independent(count > 0, is_free)
        self._check_repeatable(table)

    def rows(self, table: pd.DataFrame) -> Floats:
        """The terms on new rows, less `mean`."""
        columns = self._prepared(table)
        for name, column in columns.items():
            if (levels := self._column_levels.get(name)) is not None:
                codes = _codes(name, column, levels)
                columns[name] = pd.Series(pd.Categorical.from_codes(codes, levels))
            elif column.dtype == "category":
                raise DataError(f"the covariate {name!r} was fitted as a number; give numbers")
        values = self._factor_values(columns, len(table))
        return self._finite(self._built(self._spec, values, len(table))) - self.mean

    def factors(self, table: pd.DataFrame) -> dict[str, pd.Series]:
        """The values of each factor by name. One of several columns gives way to its arguments."""
        columns, found = self._prepared(table), {}
        for key, values in self._factor_values(columns, len(table)).items():
            factor = self._terms.factors[key]
            if np.ndim(values) == 1:
                found[factor.categorised_column or factor.name] = pd.Series(values)
            else:
                found |= {name: columns[name] for name in factor.columns}
        return found

    def _prepared(self, table: pd.DataFrame) -> dict[str, pd.Series]:
        """The formula's columns as numbers, or as categories without unused levels."""
        prepared = {}
        for name, column in _checked_columns(table, self.columns).items():
            column = plain_column(column)
            if column.dtype == "category":
                column = column.cat.remove_unused_categories()
            prepared[name] = column
        return prepared

    def _factor_values(self, columns: dict[str, pd.Series], length: int) -> _FactorValues:
        values = {}
        for key, factor in self._terms.factors.items():
            if not factor.columns:
                raise _constant_term(factor.name)
            values[key] = factor.values(columns)
            if np.shape(values[key])[:1] != (length,) or np.ndim(values[key]) > 2:
                raise ModelError(f"{factor.name} does not give a value for each row")
        return values

    def _built(
        self, specification: SimpleFormula | ModelSpec, values: _FactorValues, length: int
    ) -> pd.DataFrame:
        """The model matrix. Levels go in as integer codes, as formulaic drops some names."""
        coded = dict(values)
        for key, levels in self._factor_levels.items():
            factor = self._terms.factors[key]
            codes = _codes(factor.categorised_column or factor.name, values[key], levels)
            coded[key] = pd.Series(pd.Categorical.from_codes(codes, range(len(levels))))
        rows = pd.DataFrame(index=range(length))
        try:
            with np.errstate(all="ignore"):
                return specification.get_model_matrix(rows, context=coded, na_action="ignore")
        except (FormulaicError, ArithmeticError) as error:
            reason = str(error).partition("\n")[0]
            raise ModelError(f"cannot evaluate {self.formula!r}: {reason}") from error

    def _named(self, column: str) -> str:
        """A matrix column's name, with the placeholders and level codes spelt out."""

        def spelt(match: re.Match[str]) -> str:
            key, contrast, position = match.groups()
            name = self._terms.factors[key].name
            if position is None:
                return name
            levels = self._factor_levels.get(key)
            return f"{name}[{contrast or ''}{levels[int(position)] if levels else position}]"

        return re.sub(rf"({PLACEHOLDER})(?:\[(T\.)?(\d+)\])?", spelt, column)

    def _finite(self, built: pd.DataFrame) -> Floats:
        values = built.drop(columns=_INTERCEPT).to_numpy(dtype=float)
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            problem = f"the term {self.names[column]} is not finite; check the covariate's range"
            raise DataError(problem, int(row))
        return values

    def _check_size(self, values: _FactorValues, length: int) -> None:
        """Refuse a matrix that would be too large, by counting its columns before it is built."""
        levels = {key: len(found) for key, found in self._factor_levels.items()}
        widths = {key: math.prod(np.shape(value)[1:]) for key, value in values.items()}
        widths |= {key: max(count - 1, 1) for key, count in levels.items()}
        # A term spans its numeric factors times the contrasts of each subset of its categories.
        spanned: set[frozenset[str]] = {frozenset()}
        terms = 0
        for keys in self._terms.products:
            choices = (({key}, set()) if key in levels else ({key},) for key in keys)
            for choice in itertools.product(*choices):
                if (chosen := frozenset().union(*choice)) not in spanned:
                    spanned.add(chosen)
                    terms += math.prod(widths[key] for key in chosen)
                if terms > MOST_TERMS:
                    raise too_many_terms(self.formula, self._remedy(levels))
        if terms * length > _MOST_CELLS:
            raise ModelError(
                f"the formula {self.formula!r} has {terms} terms on {length:,} rows, and the limit "
                f"for their product is {_MOST_CELLS:,}; give equal rows once, with a count, or "
                f"{self._remedy(levels)}"
            )

    def _remedy(self, levels: dict[str, int]) -> str:
        if not levels:
            return "use fewer terms"
        key = max(levels, key=levels.__getitem__)
        return (
            f"merge levels ({self._terms.factors[key].name} has {levels[key]:,}), use fewer "
            "terms, or pool the levels in a PyMC model"
        )

    def _check_names(self) -> None:
        for name, count in Counter([_INTERCEPT, *self.names]).items():
            if count > 1:
                raise ModelError(
                    f"two terms of {self.formula!r} would be called {name!r}; rename the column "
                    "or the level"
                )

    def _check_repeatable(self, table: pd.DataFrame) -> None:
        """Refuse a term that depends on other rows: `rows` must reproduce the fitted matrix."""
        few = np.unique([0, len(table) // 3, len(table) - 1])
        gaps = np.abs(self.rows(table.iloc[few]) - self.matrix[few]).max(axis=0)
        for column in np.flatnonzero(gaps > 1e-8 * (self.spread + np.abs(self.mean)))[:1]:
            raise ModelError(
                f"the term {self.names[column]} changes with the rows that it is given, so it "
                "cannot predict; compute it as a column of the covariates"
            )

    def _check_independent(self, used: Flags, is_free: Flags) -> None:
        names = np.array(self.names, dtype=object)
        for name in names[is_free & (self.spread <= 1e-12 * np.abs(self.mean))]:
            raise _constant_term(name)
        if not is_free.any():
            return
        standard = (self.matrix[used] / self.spread).compress(is_free, axis=1)
        sizes, directions = np.linalg.eigh(standard.T @ standard)
        if sizes[0] < 1e-13 * sizes[-1]:
            involved = names[is_free][np.abs(directions[:, 0]) > 1e-4]
            raise ModelError(f"the terms {', '.join(involved)} are collinear; remove one of them")


def temperature_doubts(formula: str, table: pd.DataFrame) -> Iterator[str]:
    """A warning for each arrhenius() with no unit whose argument seems not to be in Celsius."""
    for factor in read_formula(formula, list(table)).factors.values():
        for temperature in factor.temperatures_without_unit:
            is_column = temperature.columns == [temperature.name]
            if is_column and (unit := unit_in_heading(temperature.name)):
                units, evidence = [unit], "its heading suggests"
            else:
                columns = _checked_columns(table, temperature.columns).items()
                values = temperature.values({name: plain_column(x) for name, x in columns})
                if not pd.api.types.is_numeric_dtype(values):
                    continue
                units = units_in_values(values)
                evidence = f"its values, {values.min():g} to {values.max():g}, suggest"
            if units and units != ["C"]:
                names = " or ".join(UNITS[unit] for unit in units)
                calls = " or ".join(f"arrhenius(..., '{unit}')" for unit in [*units, "C"])
                yield (
                    f"{factor.name} takes the temperature for {UNITS['C']}, but {evidence} "
                    f"{names}; state the unit, as in {calls}"
                )


def _constant_term(term: str) -> ModelError:
    return ModelError(f"{term} is constant, so collinear with the intercept; remove it")


def _levels_of(columns: Mapping[str, pd.Series]) -> dict[str, list[Hashable]]:
    return {
        name: column.cat.categories.tolist()
        for name, column in columns.items()
        if isinstance(column.dtype, pd.CategoricalDtype)
    }


def _codes(name: str, column: pd.Series, levels: list[Hashable]) -> Indices:
    """The position of each value among the fitted levels."""
    positions = {level: position for position, level in enumerate(levels)}
    found, values = pd.factorize(column, use_na_sentinel=False)
    codes = np.array([positions.get(value, -1) for value in values.tolist()], dtype=int)[found]
    for row in np.flatnonzero(codes < 0)[:1]:
        if pd.isna(value := column.tolist()[row]):
            raise DataError(f"{name} has no value; check the covariate's range", int(row))
        raise DataError(
            f"{name} is {value!r}, a new category with no coefficient; the fitted levels are "
            f"{', '.join(map(repr, levels))}",
            int(row),
        )
    return codes


def plain_column(column: pd.Series) -> pd.Series:
    """NumPy numbers, or categories whose levels are numbers or text. JSON can hold either."""
    column = column.infer_objects()
    if column.dtype.kind in "biuf":
        kind = float if column.hasnans else {"b": bool, "f": float}.get(column.dtype.kind, "int64")
        return column.astype(kind)
    column = column.astype("category")
    levels = column.cat.categories.tolist()
    plain = [x if isinstance(x, str | int | float) else str(x) for x in levels]
    return pd.Series(pd.Categorical.from_codes(column.cat.codes, plain), name=column.name)


def as_table(covariates: Covariates) -> pd.DataFrame:
    """A DataFrame from a DataFrame, a named Series, or a mapping to columns or to single values."""
    try:
        if isinstance(covariates, pd.Series) and not isinstance(covariates.name, str):
            covariates = covariates.to_dict()  # One row of a table.
        if isinstance(covariates, dict) and not any(map(np.ndim, covariates.values())):
            covariates = [covariates]
        return pd.DataFrame(covariates).rename(columns=str)
    except (TypeError, ValueError) as error:
        raise DataError(f"covariates must be a table of named columns ({error})") from error


def _checked_columns(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    others = [heading for heading in table if heading not in columns]
    absent = [column for column in columns if column not in table]
    table = table.rename(columns={heading_for(column, others): column for column in absent})
    for column in columns:
        if column not in table:
            raise ModelError(
                f"the formula names the unknown column {column!r}.{suggestion(column, table)} "
                f"The covariates are {', '.join(table) or 'empty'}"
            )
        if list(table).count(column) > 1:
            raise DataError(f"two covariates are called {column!r}; rename one")
        if table[column].dtype.kind in "mMc":
            raise DataError(f"the covariate {column!r} must be real numbers or categories")
        if (missing := table[column].isna().to_numpy()).any():
            remedy = "give it, or leave it out of the formula"
            raise DataError(f"the covariate {column!r} is missing; {remedy}", int(missing.argmax()))
    return table[columns].reset_index(drop=True)
