"""The factors of a formula, such as `log(volts)`: checked as trees, and never run as code."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from formulaic import transforms

from pm_lifedist._base.errors import ModelError
from pm_lifedist._data.formulas import temperatures
from pm_lifedist._data.headings import heading_for
from pm_lifedist._numerics.namespace import Floats

BACKTICKED = r"`(?:\\.|[^`\\])+`"
QUOTED = rf"""{BACKTICKED}|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
# Letters, digits, and any other character beyond ASCII that is not a space.
_WORD = r"(?:\w|[^\x00-\x7f\s])+"
_BOLTZMANN_EV_PER_KELVIN = 8.617333262e-5
_HIGHEST_DEGREE = 50


def _arrhenius(temperature: Floats, unit: str = "C") -> Floats:
    """1 / (k T), whose coefficient is the activation energy in eV."""
    kelvin = temperatures.in_kelvin(temperature, unit)
    return 1 / (_BOLTZMANN_EV_PER_KELVIN * np.where(kelvin > 0, kelvin, np.nan))


def _inverse_power(stress: Floats) -> Floats:
    """-log(stress), whose coefficient is n in life ~ stress^-n."""
    return -np.log(stress)


def _power(base: Floats | float, exponent: Floats | float) -> Floats | float:
    """In floating point, as 9**9**9**9 would never finish in Python's integers."""
    return (base * np.float64(1)) ** exponent


_STATELESS: dict[str, Callable[..., pd.Series | Floats]] = {
    "arrhenius": _arrhenius,
    "inverse_power": _inverse_power,
    "sqrt": np.sqrt,
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "C": lambda values: pd.Series(values).astype("category"),
    "I": lambda values: values,
}
# Transforms that keep statistics of the fitted table, each with its optional numeric arguments.
_STATEFUL = {
    "center": (transforms.center, ()),
    "scale": (transforms.scale, ("center", "scale", "ddof")),
    "poly": (transforms.poly, ("degree", "raw")),
}
_FUNCTIONS = (*_STATELESS, *_STATEFUL)
_NUMPY_SPELLINGS = {f"np.{name}": name for name in ("log", "log10", "exp", "sqrt")}
_ARITHMETIC: dict[type, Callable[..., object]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Callable[..., object]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(frozen=True)
class _ColumnName:
    name: str


@dataclass(frozen=True)
class _Operation:
    """A function of columns, constants and other operations.

    Attributes:
        function: A key of the tables above, so that a design can be pickled.
        learnt: What a transform such as `center` keeps from the first table that it sees.
    """

    function: str | type
    arguments: tuple[_Node, ...]
    learnt: dict[str, object] = field(default_factory=dict, compare=False)


_Node = _ColumnName | _Operation | int | float | str


@dataclass(frozen=True)
class Factor:
    """A column, or an expression in columns, under the name that its coefficients will bear."""

    name: str
    _tree: _Node

    @classmethod
    def of_column(cls, name: str, headings: Collection[str]) -> Factor:
        heading = heading_for(name, headings)
        return cls(heading, _ColumnName(heading))

    @classmethod
    def of_expression(cls, text: str, headings: Collection[str]) -> Factor:
        """Anything but arithmetic, comparisons and the known transforms is refused."""
        syntax = _syntax(text, headings)
        return cls(ast.unparse(syntax), _checked(syntax))

    @property
    def columns(self) -> list[str]:
        return _columns_in(self._tree)

    @property
    def categorised_column(self) -> str | None:
        """The column x, if this is C(x)."""
        match self._tree:
            case _Operation("C", (_ColumnName(name),)):
                return name
        return None

    @property
    def temperatures_without_unit(self) -> Iterator[Factor]:
        """The argument of each arrhenius() with no unit, named as its column if it is one."""
        nodes = [self._tree]
        while nodes:
            match nodes.pop():
                case _Operation("arrhenius", (_ColumnName(name),)):
                    yield Factor(name, _ColumnName(name))
                case _Operation("arrhenius", (expression,)):
                    yield Factor(self.name, expression)
                case _Operation(_, arguments):
                    nodes += arguments

    def values(self, table: Mapping[str, pd.Series]) -> Any:
        """A column of numbers or categories, or a matrix. The first call fits the transforms."""
        try:
            with np.errstate(all="ignore"):
                return _evaluated(self._tree, table)
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            raise ModelError(f"cannot evaluate {self.name!r}: {error}") from error


def _syntax(text: str, headings: Collection[str]) -> ast.expr:
    """Python's syntax tree, in which each column is spelt as its heading is.

    Backticked and non-ASCII names are replaced by aliases while parsing, as Python would refuse
    them (m²) or respell them (the micro sign as Greek mu).
    """
    prefix = "q" + "_" * (1 + text.count("_"))
    aliases: dict[str, str] = {}

    def aliased(match: re.Match[str]) -> str:
        name = match[0]
        if name.endswith("("):  # A function's name, and not a column's.
            return name
        if name.startswith("`"):
            name = f"`{heading_for(name[1:-1], headings)}`"
        elif name.startswith(("'", '"')) or name.isascii():
            return name
        else:
            name = heading_for(name, headings)
        return f" {aliases.setdefault(name, f'{prefix}{len(aliases)}')} "

    source = re.sub(rf"{QUOTED}|{_WORD}(?:\s*\()?", aliased, text, flags=re.DOTALL)
    syntax = ast.parse(source.strip(), mode="eval").body
    backticked = {name[1:-1]: name for name in aliases if name.startswith("`")}
    spellings = backticked | {alias: backticked.get(name, name) for name, alias in aliases.items()}
    called = {node.func for node in ast.walk(syntax) if isinstance(node, ast.Call)}
    for node in ast.walk(syntax):
        if isinstance(node, ast.Name) and (node not in called or node.id.startswith(prefix)):
            node.id = spellings.get(node.id, node.id)
    return syntax


def _checked(syntax: ast.expr) -> _Node:
    match syntax:
        case ast.Name(id=name):
            return _ColumnName(name[1:-1] if name.startswith("`") else name)
        case ast.Constant(value=int() | float() as number):
            return number
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _ARITHMETIC:
            return _Operation(type(op), (_checked(operand),))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            return _Operation(type(op), (_checked(left), _checked(right)))
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
            if isinstance(right, ast.Constant) and isinstance(right.value, str):
                return _Operation(type(op), (_checked(left), right.value))
            return _Operation(type(op), (_checked(left), _checked(right)))
        case ast.Call(func=ast.Name(id="arrhenius")):
            return _checked_arrhenius(syntax)
        case ast.Call(func=func, args=args, keywords=[]):
            name = _NUMPY_SPELLINGS.get(ast.unparse(func), ast.unparse(func))
            if name in _FUNCTIONS:
                return _checked_call(name, tuple(map(_checked, args)), ast.unparse(syntax))
    raise ModelError(
        f"{ast.unparse(syntax)!r} is not allowed in a formula. Use columns, arithmetic and "
        f"{', '.join(_FUNCTIONS)}; compute anything else as a column of the covariates"
    )


def _checked_arrhenius(call: ast.Call) -> _Operation:
    match call:
        case ast.Call(args=[temperature], keywords=[]):
            return _Operation("arrhenius", (_checked(temperature),))
        case ast.Call(args=[temperature, ast.Constant(value=str() as unit)], keywords=[]):
            if unit in temperatures.UNITS:
                return _Operation("arrhenius", (_checked(temperature), unit))
    raise ModelError(
        f"cannot read {ast.unparse(call)!r}: arrhenius takes one covariate, then at most its unit "
        "in quotes, which is 'C', 'K' or 'F', as in arrhenius(temp, 'K')"
    )


def _checked_call(name: str, arguments: tuple[_Node, ...], text: str) -> _Operation:
    options = _STATEFUL[name][1] if name in _STATEFUL else ()
    if not 1 <= len(arguments) <= 1 + len(options) or any(map(_columns_in, arguments[1:])):
        form = f"then at most these numbers: {', '.join(options)}" if options else "and no more"
        hint = "; a pandas Categorical sets the reference level" if name == "C" else ""
        raise ModelError(f"cannot read {text!r}: {name} takes one covariate, {form}{hint}")
    if name == "poly" and len(arguments) > 1:
        degree = Factor(text, arguments[1]).values({})
        if not isinstance(degree, int) or not 1 <= degree <= _HIGHEST_DEGREE:
            raise ModelError(
                f"cannot read {text!r}: the degree is a whole number from 1 to {_HIGHEST_DEGREE}"
            )
    return _Operation(name, arguments)


def _columns_in(node: _Node) -> list[str]:
    if isinstance(node, _Operation):
        return [name for argument in node.arguments for name in _columns_in(argument)]
    return [node.name] if isinstance(node, _ColumnName) else []


def _evaluated(node: _Node, table: Mapping[str, pd.Series]) -> Any:
    match node:
        case _Operation("C", (_ColumnName(name),)):
            return _STATELESS["C"](table[name])  # Whole numbers keep their spelling as levels.
        case _ColumnName(name):
            column = table[name]
            return column if column.dtype == "category" else column.astype(float)
        case _Operation(function, arguments, learnt):
            values = [_evaluated(argument, table) for argument in arguments]
            if isinstance(function, type):
                return (_ARITHMETIC | _COMPARISONS)[function](*values)
            if function in _STATEFUL:
                return _STATEFUL[function][0](*values, _state=learnt)
            return _STATELESS[function](*values)
    return node
