"""Reads a formula without evaluating it, and refuses all that is not on a short list."""

from __future__ import annotations

import ast
import functools
import math
import re
from typing import Any, NamedTuple

from jaxlife.data.covariates import Level
from jaxlife.errors import DataError
from jaxlife.models.kinds.formula.functions import (
    ELEMENTARY,
    LEARNING,
    OF_TEMPERATURE,
    TO_KELVIN,
    unit_in,
)

MOST_COLUMNS = 500
_LONGEST_FORMULA = 10_000
# Expanding a product makes this many terms at most, before the repeats among them go.
_MOST_EXPANDED = 20 * MOST_COLUMNS
_MOST_DEGREES = 50
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
_OF_ONE_NUMBER = ("I", "inverse_power", *ELEMENTARY)
_ALLOWED = ", ".join(["C", "offset", *_OF_ONE_NUMBER, *OF_TEMPERATURE, *LEARNING])
_PARSING_ERRORS = (SyntaxError, RecursionError, ValueError, LookupError, TypeError, AttributeError)
_QUOTED = "_quoted_"


class Factor(NamedTuple):
    """One of the things that a term multiplies.

    Attributes:
        columns: those of the table that it reads.
        function: the outermost one that it calls; None for a bare column.
        width: its columns of the design matrix, unless its levels settle that.
        reference: the level that `C` was given.
    """

    text: str
    columns: tuple[str, ...]
    function: str | None = None
    width: int = 1
    reference: Level | None = None

    @property
    def is_computed(self) -> bool:
        return self.function not in (None, "C")


class Formula(NamedTuple):
    """`terms` has those with coefficients, by name. `offsets` has the expressions of the rest."""

    terms: dict[str, tuple[Factor, ...]]
    offsets: tuple[Factor, ...]
    learns: bool

    @property
    def factors(self) -> list[Factor]:
        return [*(factor for term in self.terms.values() for factor in term), *self.offsets]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.columns))


@functools.lru_cache(maxsize=64)
def parse(formula: str) -> Formula:
    terms, offsets = {}, []
    for term in _terms(formula):
        factors = tuple(map(_factor, term.factors))
        functions = [factor.function for factor in factors]
        if len(factors) > 1 and {"offset", "eyring"} & set(functions):
            raise DataError(f"An offset, or eyring(), must be a term by itself, and not in {term}.")
        if functions == ["offset"]:
            offsets.append(factors[0])
            continue
        terms[str(term)] = factors
        if functions == ["eyring"]:
            offsets.append(factors[0]._replace(text="eyring_offset" + factors[0].text[6:]))
    learns = bool(re.search(rf"\b({'|'.join(LEARNING)})\b", formula))
    found = Formula(terms, tuple(offsets), learns)
    _check_names(found)
    if re.search(r"-\s*offset\s*\(", formula):
        raise DataError("A minus sign removes a term. To subtract an offset, write offset(-x).")
    return found


def _check_names(formula: Formula) -> None:
    """formulaic looks for a function among the columns first, and makes each name an identifier."""
    code = " ".join(factor.text for factor in formula.factors if factor.function)
    called, plain = re.findall(r"(\w+)\(", re.sub(r"`[^`]*`", "", code)), dict[str, str]()
    for name in formula.columns:
        if name in called:
            raise DataError(f"The formula uses {name} as a column and as a function. Rename it.")
        other = plain.setdefault(re.sub(r"\W", "_", name).lstrip("_"), name)
        if other != name and formula.learns:
            raise DataError(f"The columns {other!r} and {name!r} are too alike. Rename one.")


def _terms(formula: str) -> list[Any]:
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    if len(formula) > _LONGEST_FORMULA:
        raise DataError(f"A formula can have at most {_LONGEST_FORMULA:,} characters.")
    try:
        if _expanded(DefaultFormulaParser().get_ast(formula)) > _MOST_EXPANDED:
            raise DataError(f"The formula has too many terms. The limit is {MOST_COLUMNS} columns.")
        parsed = formulaic.Formula(formula)
    except DataError:
        raise
    # Its parser lets several of Python's own errors through.
    except (formulaic.errors.FormulaicError, *_PARSING_ERRORS) as error:
        reason = str(error).partition("\n")[0]
        raise DataError(f"The formula {formula!r} cannot be read: {reason}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise DataError(f"Give only the terms, as in 'age + sex', not {formula!r}.")
    if "1" not in map(str, parsed) or not formula.strip():
        raise DataError(
            f"The formula {formula!r} must keep its intercept, which the family's own parameters "
            "stand for. For no terms, write '1'."
        )
    return [term for term in parsed if str(term) != "1"]


def _expanded(tree: Any) -> float:
    """At least the number of terms that expanding formulaic's syntax tree makes."""
    total, pending = 0.0, [tree]
    # A long sum is as deep as it is long, so it is not walked by recursion.
    while pending:
        node = pending.pop()
        if not hasattr(node, "args"):
            total += 1
        elif node.operator.symbol in ("+", "-", "~", "|"):
            pending += node.args
        elif node.operator.symbol in ("**", "^"):
            power = float(str(node.args[1])) if str(node.args[1]).isdigit() else math.inf
            total += max(_expanded(node.args[0]), 2) ** power if power < 20 else math.inf
        else:
            sizes = [_expanded(each) for each in node.args]
            total += math.prod(sizes) + sum(sizes) * (node.operator.symbol != ":")
    return min(total, _MOST_EXPANDED + 1.0)


def _factor(factor: Any) -> Factor:
    if factor.eval_method.value == "lookup":
        return Factor(factor.expr, (factor.expr,))
    return _Expression(factor.expr).factor()


class _Expression:
    """A Python expression, in which a column's name may be in backticks."""

    def __init__(self, text: str) -> None:
        self.text, self.quoted = text, re.findall(r"`([^`]*)`", text)

    def factor(self) -> Factor:
        # formulaic finds backticks by another rule where they meet quotes, so none may.
        if "\\" in self.text or _QUOTED in self.text or re.search("['\"]", "".join(self.quoted)):
            raise self._refusal()
        places = iter(range(len(self.quoted)))
        code = re.sub(r"`[^`]*`", lambda _: f"{_QUOTED}{next(places)}", self.text)
        try:
            found = self._whole(ast.parse(code.strip(), mode="eval").body)
        except (SyntaxError, RecursionError):
            raise self._refusal() from None
        if not found.columns:
            raise self._refusal()
        return found

    def _whole(self, node: ast.expr) -> Factor:
        match node:
            case ast.Call(ast.Name("C"), [ast.Name() as column, *_]):
                level = self._options(node, ("reference",)).get("reference")
                if not isinstance(level, str | int | float | None):
                    raise self._refusal()
                return Factor(self.text, self._columns(column), "C", reference=level)
            case ast.Call(ast.Name("offset"), [argument], []):
                return Factor(self.text, self._columns(argument), "offset")
            case ast.Call(ast.Name("eyring"), [argument, *_]):
                return Factor(self.text, self._temperature(node, argument), "eyring")
            case ast.Call(ast.Name(name), [argument, *_]) if LEARNING.get(name):
                return Factor(self.text, self._columns(argument), name, self._width(name, node))
            case ast.Call(ast.Name(name)):
                return Factor(self.text, self._columns(node), name)
        return Factor(self.text, self._columns(node), "I")

    def _columns(self, node: ast.expr) -> tuple[str, ...]:
        """Those that an expression with one number for each row reads."""
        match node:
            case ast.UnaryOp(_, operand) if _is_truth(operand):
                raise self._logical()
            case ast.BinOp(_, ast.Add() | ast.Sub(), _) if _is_truth(node, (ast.Add, ast.Sub)):
                raise self._logical()
            case ast.BinOp(ast.Constant(int(base)), ast.Pow(), ast.Constant(int(power))) if (
                max(base, power) <= _MOST_DEGREES
            ):
                return ()
            case ast.Name(name):
                is_quoted = re.fullmatch(rf"{_QUOTED}(\d+)", name)
                return (self.quoted[int(is_quoted[1])] if is_quoted else name,)
            case ast.Constant(value) if isinstance(value, int | float):
                return ()
            case ast.UnaryOp(operator, operand) if isinstance(operator, _OPERATORS):
                return self._columns(operand)
            case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
                found = self._columns(left) + self._columns(right)
                # Python would work out a tower of whole-number powers to the last digit.
                if found or not isinstance(operator, ast.Pow):
                    return found
            case ast.Compare(left, [operator], [right]) if isinstance(operator, _COMPARISONS):
                return self._columns(left) + self._columns(right)
            case ast.Call(ast.Name(name), [argument], []) if name in _OF_ONE_NUMBER:
                return self._columns(argument)
            case ast.Call(ast.Name("center" | "scale"), [argument], []):
                return self._columns(argument)
            case ast.Call(ast.Name("arrhenius"), [argument, *_]):
                return self._temperature(node, argument)
        raise self._refusal()

    def _temperature(self, call: ast.Call, argument: ast.expr) -> tuple[str, ...]:
        columns, unit = self._columns(argument), self._options(call, ("unit",)).get("unit")
        if unit is None and isinstance(argument, ast.Name):
            unit = unit_in(columns[0])
        if not isinstance(unit, str) or unit not in TO_KELVIN:
            raise DataError(
                f"{self.text} needs the unit of temperature: 'C', 'K' or 'F', as in "
                "arrhenius(temp, 'C')."
            )
        return columns

    def _width(self, name: str, call: ast.Call) -> int:
        options = self._options(call, LEARNING[name])
        knots = options.get("knots", ())
        counts = [options[key] for key in ("df", "degree") if key in options]
        usable = isinstance(knots, list | tuple) and all(type(x) in (int, float) for x in knots)
        usable &= all(type(x) is int and 1 <= x <= _MOST_DEGREES for x in counts)
        usable &= options.get("constraints", "center") == "center"
        usable &= isinstance(options.get("raw", True), bool)
        if not usable or len(knots) > _MOST_DEGREES:
            raise DataError(
                f"In {self.text}, df and degree must be whole numbers from 1 to {_MOST_DEGREES}, "
                "and knots a list of at most that many numbers."
            )
        least = 3 if name == "cr" and "constraints" not in options else 2
        if name in ("ns", "cr") and not knots and options.get("df", 0) < least:
            raise DataError(f"{self.text} needs knots, or df={least} or more.")
        return options.get("df", len(knots) + options.get("degree", 1))

    def _options(self, call: ast.Call, names: tuple[str, ...]) -> dict[str, Any]:
        """The arguments after the first, which must be plain values."""
        given: dict[Any, ast.expr] = dict(zip(names, call.args[1:], strict=False))
        given |= {each.arg: each.value for each in call.keywords}
        if len(given) < len(call.args[1:]) + len(call.keywords) or given.keys() - set(names):
            raise self._refusal()
        try:
            options = {name: ast.literal_eval(node) for name, node in given.items()}
        except (ValueError, TypeError):
            raise self._refusal() from None
        if _QUOTED in repr(options):
            raise self._refusal()
        return options

    def _logical(self) -> DataError:
        return DataError(
            f"In {self.text}, put each comparison in I() to make it a number, as in I(x > 2)."
        )

    def _refusal(self) -> DataError:
        hint = " Write a power as x**2." * ("^" in self.text)
        return DataError(
            f"A formula may hold only columns, arithmetic and the functions {_ALLOWED}, not "
            f"{self.text!r}.{hint}"
        )


def _is_truth(node: ast.expr, joins: tuple[type, ...] = (ast.Mult,)) -> bool:
    """Whether it stays true or false, for which a sum means "or" and a minus means "not"."""
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, joins) and _is_truth(node.left) and _is_truth(node.right)
    return isinstance(node, ast.Compare)
