"""Formulas such as `temp * C(lot)` as terms.

formulaic runs parts of a formula as Python, some of them while it parses. So it is shown only an
outline, in which each factor is a placeholder, and never a user's text.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import formulaic
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Operator, Term

from pm_lifedist._base.errors import LifedistError, ModelError
from pm_lifedist._data.formulas.factors import BACKTICKED, QUOTED, Factor
from pm_lifedist._data.headings import is_name_character

# A fit's time grows with the cube of this.
MOST_TERMS = 500
_MOST_CHARACTERS = 50_000
# Expanding a formula multiplies terms, at about 100,000 a second.
_MOST_PRODUCTS, _HIGHEST_POWER = 200_000, 100

_TOKEN = re.compile(
    rf"""(?P<expression>[\w.]*[^\W0-9][\w.]*[(\[]|\{{)
    |(?P<outline>[0-9.]*[0-9][0-9.]*(?![\w.])|%in%|[-+*/:^()\[\]]|\s+)
    |(?P<column>{BACKTICKED}|[\w.]*\w[\w.]*)""",
    re.VERBOSE | re.DOTALL,
)
_BRACKET = re.compile(rf"{QUOTED}|(?P<opening>[(\[{{])|(?P<closing>[)\]}}])", re.DOTALL)
PLACEHOLDER = r"factor_\d+"


@dataclass(frozen=True)
class Terms:
    """A formula, read and checked.

    Attributes:
        outline: formulaic's expansion of it, in placeholders.
        factors: The factor for each placeholder in the outline.
        products: The placeholders that each term multiplies.
    """

    outline: formulaic.SimpleFormula
    factors: dict[str, Factor]
    products: list[list[str]]


def read_formula(formula: str, headings: Collection[str]) -> Terms:
    """Columns take the spelling that they have among the table's `headings`."""
    if not isinstance(formula, str):
        raise ModelError(f"a formula is text such as 'temp + C(lot)', not {formula!r}")
    if len(formula) > _MOST_CHARACTERS:
        raise ModelError(f"a formula may have {_MOST_CHARACTERS:,} characters at most")
    factors: dict[str, Factor] = {}
    try:
        tokens = list(_tokens(formula, headings))
        distinct = dict.fromkeys(token for token in tokens if isinstance(token, Factor))
        placeholders = {factor: f"factor_{i}" for i, factor in enumerate(distinct)}
        factors = {key: factor for factor, key in placeholders.items()}
        text = "".join(t if isinstance(t, str) else f" {placeholders[t]} " for t in tokens)
        parser = DefaultFormulaParser(operator_resolver=_BoundedOperators(formula))
        outline = formulaic.Formula(text, _parser=parser)
    except LifedistError:
        raise
    except Exception as error:  # formulaic raises errors of many types for a malformed formula.
        reason = str(error).partition("\n")[0] or "an operator lacks its terms"
        reason = re.sub(PLACEHOLDER, lambda m: getattr(factors.get(m[0]), "name", m[0]), reason)
        raise ModelError(f"cannot read {formula!r}: {reason}") from error
    products = [[f.expr for f in term.factors if f.expr in factors] for term in outline]
    return Terms(outline, {key: factors[key] for keys in products for key in keys}, products)


def too_many_terms(formula: str, cause: str) -> ModelError:
    return ModelError(
        f"the formula {formula!r} has more than {MOST_TERMS} terms, the limit; {cause}"
    )


def _tokens(formula: str, headings: Collection[str]) -> Iterator[str | Factor]:
    """Factors, and between them the numbers, operators and brackets of the outline."""
    opening = re.match(r"\s*~", formula)
    position = opening.end() if opening else 0
    # A pattern's \w lacks combining accents, and the vowel signs of scripts such as Thai.
    lettered = "".join("a" if not c.isascii() and is_name_character(c) else c for c in formula)
    while position < len(formula):
        if not (token := _TOKEN.match(lettered, position)):
            if formula[position] in "~|":
                raise ModelError(f"give only the terms, as in 'temp + C(lot)', not {formula!r}")
            raise ModelError(
                f"cannot read {formula!r} from {formula[position:]!r}; put arithmetic inside I(), "
                "and a column's name between backticks if it has such characters"
            )
        position = token.end()
        if token["expression"]:
            position = _past_closing_bracket(formula, position)
            text = formula[token.start() : position]
            is_braced = (text[0], text[-1]) == ("{", "}")
            yield Factor.of_expression(text[1:-1] if is_braced else text, headings)
        elif token["column"]:
            name = formula[token.start() : position]
            yield Factor.of_column(name[1:-1] if name.startswith("`") else name, headings)
        else:
            yield " " if token[0].isspace() else token[0]


def _past_closing_bracket(formula: str, position: int) -> int:
    depth = 1
    for token in _BRACKET.finditer(formula, position):
        depth += bool(token["opening"]) - bool(token["closing"])
        if not depth:
            return token.end()
    raise ModelError(f"cannot read {formula!r}: a bracket is not closed")


class _BoundedOperators(DefaultOperatorResolver):
    """formulaic's operators, which stop before an expansion such as (a + b)**99 begins."""

    def __init__(self, formula: str) -> None:
        super().__init__()
        self._formula, self._products = formula, 0

    @property
    def operators(self) -> list[Operator]:
        multiplying = ("*", ":", "/", "in", "**", "^")
        return [self._bounded(o) if o.symbol in multiplying else o for o in super().operators]

    def _bounded(self, operator: Operator) -> Operator:
        symbol = operator.symbol

        def to_terms(left: Collection[Term], right: Collection[Term]) -> Collection[Term]:
            if symbol in ("**", "^"):
                power = str(next(iter(right), ""))
                if not power.isdecimal() or not 1 <= int(power) <= _HIGHEST_POWER:
                    raise ValueError(f"{symbol} takes a whole number from 1 to {_HIGHEST_POWER}")
                self._products += len(left) ** int(power) * int(power)
            else:
                self._products += len(left) * len(right)
            if self._products > _MOST_PRODUCTS:
                raise too_many_terms(self._formula, "ask for fewer interactions")
            return operator.to_terms(left, right)

        order = {"precedence": operator.precedence, "associativity": operator.associativity}
        return Operator(symbol, arity=2, to_terms=to_terms, **order)
