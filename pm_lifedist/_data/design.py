"""Design matrices from formulas, which may use only a fixed set of transforms."""

from __future__ import annotations

import ast
import re
import warnings
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.utils.code import sanitize_variable_names

from pm_lifedist._data.lifetimes import Floats
from pm_lifedist._errors import DataError, ModelError, suggestion

_BOLTZMANN_EV_PER_KELVIN = 8.617333262e-5


def _arrhenius(celsius: Any) -> Any:
    """1 / (k T), whose coefficient is the activation energy in eV."""
    kelvin = celsius + 273.15
    return 1 / (_BOLTZMANN_EV_PER_KELVIN * kelvin.where(kelvin > 0))


def _inverse_power(stress: Any) -> Any:
    """-log(stress), whose coefficient is n in life ~ stress^-n."""
    return -np.log(stress)


_OUR_TRANSFORMS = {"arrhenius": _arrhenius, "inverse_power": _inverse_power, "sqrt": np.sqrt}
_TRANSFORMS = (*_OUR_TRANSFORMS, "log", "log10", "exp", "C", "I", "center", "scale", "poly")
_NUMPY_SPELLINGS = ("np.log", "np.log10", "np.exp", "np.sqrt")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)


class Design:
    """The terms of one formula, without the intercept, as learnt from a table.

    Attributes:
        formula: The formula as given.
        columns: The table's columns that it uses.
        names: The names of the terms.
        matrix: Their values on the table, less `mean`.
        mean: Their means over units.
        spread: Their standard deviations over units.
    """

    def __init__(self, formula: str, table: pd.DataFrame, count: Any) -> None:
        self.formula = formula
        parsed, self.columns = _parse(formula)
        self._as_categories = {
            c for c in self.columns if re.search(rf"C\(`?{re.escape(c)}`?\)", formula)
        }
        table = self._prepared(table)
        self._levels = {c: list(table[c].cat.categories) for c in table.select_dtypes("category")}
        self._as_categories |= set(self._levels)
        built = _materialise(formula, parsed, table)
        self._spec = built.model_spec
        if "Intercept" not in built.columns:
            raise ModelError(f"the formula {formula!r} removes the intercept; leave it in")
        self.names = [str(name) for name in built.columns if name != "Intercept"]
        values = self._finite(built)
        self.mean = np.average(values, axis=0, weights=count)
        self.matrix = values - self.mean
        self.spread = np.sqrt(np.average(self.matrix**2, axis=0, weights=count))
        self._check_independent(count > 0)

    def _prepared(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each column as categories in use, or as doubles, since small integers would overflow."""
        prepared = {}
        for name, column in _complete(table, self.columns).items():
            column = plain_column(column)
            if isinstance(column.dtype, pd.CategoricalDtype):
                prepared[name] = column.cat.remove_unused_categories()
            elif name in self._as_categories:
                prepared[name] = column
            else:
                prepared[name] = column.astype(float)
        return pd.DataFrame(prepared, index=range(len(table)))

    def rows(self, table: pd.DataFrame) -> Floats:
        """The terms on new rows, less `mean`."""
        table = self._prepared(table)
        for name in self.columns:
            if name in self._levels:
                _check_levels(table[name], self._levels[name])
                table[name] = pd.Categorical(table[name].astype(object), self._levels[name])
            elif not pd.api.types.is_numeric_dtype(table[name]):
                raise DataError(f"the covariate {name!r} was fitted as a number; give numbers")
        for factor, (_, state) in self._spec.encoder_state.items():
            for name in self._as_categories:
                if factor in (f"C({name})", f"C(`{name}`)"):
                    _check_levels(table[name], list(state["categories"]))
        with warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)
            try:
                return self._finite(_materialise(self.formula, self._spec, table)) - self.mean
            except DataMismatchWarning:
                raise DataError("the rows hold a new category, which has no coefficient") from None

    def _finite(self, built: pd.DataFrame) -> Floats:
        values = built[self.names].to_numpy(dtype=float)
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            problem = f"the term {self.names[column]} is not finite; check the covariate's range"
            raise DataError(problem, int(row))
        return values

    def _check_independent(self, used: Any) -> None:
        for name, spread, mean in zip(self.names, self.spread, self.mean, strict=True):
            if spread <= 1e-12 * abs(mean):
                raise ModelError(f"{name} is constant, so collinear with the intercept; remove it")
        if not self.names:
            return
        standard = self.matrix[used] / self.spread
        sizes, directions = np.linalg.eigh(standard.T @ standard)
        if sizes[0] < 1e-13 * sizes[-1]:
            involved = np.array(self.names)[np.abs(directions[:, 0]) > 1e-4]
            raise ModelError(f"the terms {', '.join(involved)} are collinear; remove one of them")


def _check_levels(column: pd.Series, levels: list[Any]) -> None:
    for row, value in enumerate(column.tolist()):
        if value not in levels:
            raise DataError(
                f"{column.name} is {value!r}, a new category with no coefficient; the fitted "
                f"levels are {', '.join(map(repr, levels))}",
                row,
            )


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


def as_table(covariates: Any) -> pd.DataFrame:
    """A DataFrame from a DataFrame, a named Series, or a mapping to columns or to single values."""
    try:
        if isinstance(covariates, pd.Series) and not isinstance(covariates.name, str):
            covariates = covariates.to_dict()  # One row of a table.
        if isinstance(covariates, dict) and not any(map(np.ndim, covariates.values())):
            covariates = [covariates]
        return pd.DataFrame(covariates).rename(columns=str)
    except (TypeError, ValueError) as error:
        raise DataError(f"covariates must be a table of named columns ({error})") from error


def _complete(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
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
            problem = f"the covariate {column!r} is missing; fill it in or remove the row"
            raise DataError(problem, int(missing.argmax()))
    return table[columns].reset_index(drop=True)


def _materialise(formula: str, specification: Any, table: pd.DataFrame) -> Any:
    options = {"na_action": "ignore"} if isinstance(specification, formulaic.Formula) else {}
    try:
        with np.errstate(all="ignore"):
            return specification.get_model_matrix(table, context=_OUR_TRANSFORMS, **options)
    except FormulaicError as error:
        raise ModelError(f"cannot evaluate {formula!r}: {str(error).splitlines()[0]}") from error


def _parse(formula: str) -> tuple[Any, list[str]]:
    """Parse without evaluating anything. Return the formula and the columns it uses."""
    if not isinstance(formula, str):
        raise ModelError(f"a formula is text such as 'temp + C(lot)', not {formula!r}")
    try:
        parsed = formulaic.Formula(formula)
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise ModelError(f"give only the terms, as in 'temp + C(lot)', not {formula!r}")
        columns = []
        for factor in (factor for term in parsed for factor in term.factors):
            if factor.eval_method.value == "lookup":
                columns.append(factor.expr)
            elif factor.eval_method.value == "python":
                aliases: dict[str, str] = {}
                tree = ast.parse(sanitize_variable_names(factor.expr, {}, aliases), mode="eval")
                columns += [aliases.get(name, name) for name in _columns_in(tree.body)]
    except (FormulaicError, SyntaxError) as error:
        raise ModelError(f"cannot read {formula!r}: {str(error).splitlines()[0]}") from error
    return parsed, list(dict.fromkeys(columns))


def _columns_in(node: ast.expr) -> list[str]:
    """The names in an expression. Anything but arithmetic and the known transforms is refused."""
    match node:
        case ast.Name(id=name):
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _ARITHMETIC):
            return _columns_in(operand)
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _ARITHMETIC):
            # Python would work at 9**9**9**9, or at a string times it, for ever.
            names = _columns_in(left) + _columns_in(right)
            if names or not isinstance(op, ast.Pow):
                return names
        case ast.Compare(left=left, ops=[op], comparators=[right]) if isinstance(op, _COMPARISONS):
            return _columns_in(left) + (
                [] if isinstance(right, ast.Constant) else _columns_in(right)
            )
        case ast.Call(func=func, args=args, keywords=[]):
            if ast.unparse(func) in (*_TRANSFORMS, *_NUMPY_SPELLINGS):
                return [name for argument in args for name in _columns_in(argument)]
    raise ModelError(
        f"{ast.unparse(node)!r} is not allowed in a formula. Use columns, arithmetic and "
        f"{', '.join(_TRANSFORMS)}; compute anything else as a column of the covariates"
    )
