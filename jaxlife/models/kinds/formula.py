"""Model formulas, which formulaic parses and evaluates.

Left to itself it would run any Python in a formula, drop rows with missing values, and code an
unseen level as the reference. All three are refused here.
"""

from __future__ import annotations

import ast
import dataclasses
import functools
import itertools
import math
import numbers
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxlife.data.covariates import Covariates, Level
from jaxlife.engine.inputs import as_floats
from jaxlife.engine.precision import Values
from jaxlife.errors import DataError, unknown_name
from jaxlife.tags import stored_as

if TYPE_CHECKING:
    import pandas as pd

MOST_COLUMNS = 500
_LONGEST_FORMULA = 10_000
_FUNCTIONS = {"log": np.log, "log10": np.log10, "log2": np.log2, "exp": np.exp, "sqrt": np.sqrt}
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_ALLOWED = f"columns, C(column), and arithmetic in I() or {', '.join(_FUNCTIONS)}"


class Terms(NamedTuple):
    """The columns that a formula reads.

    Attributes:
        factors: those that it makes factors with C().
        numbers: those that it does arithmetic on.
        products: the columns in each term.
    """

    columns: tuple[str, ...]
    factors: frozenset[str]
    numbers: frozenset[str]
    products: tuple[frozenset[str], ...]


@functools.lru_cache(maxsize=64)
def parse(formula: str) -> Terms:
    """Nothing is evaluated."""
    import formulaic

    if len(formula) > _LONGEST_FORMULA:
        raise DataError(f"A formula can have at most {_LONGEST_FORMULA:,} characters.")
    try:
        parsed = formulaic.Formula(formula)
    except (formulaic.errors.FormulaicError, SyntaxError, RecursionError) as error:
        reason = str(error).partition("\n")[0]
        raise DataError(f"The formula {formula!r} cannot be read: {reason}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise DataError(f"Give only the terms, as in 'age + sex', not {formula!r}.")
    if "1" not in map(str, parsed) or len(parsed) < 2:
        raise DataError(
            f"The formula {formula!r} must have a term, and keep its intercept, which is the "
            "family's scale."
        )
    columns, factors, computed, products = dict[str, None](), set[str](), set[str](), []
    for term in parsed:
        used = list[str]()
        for factor in term.factors:
            if factor.eval_method.value == "lookup":
                used.append(factor.expr)
            elif factor.eval_method.value == "python":
                names, is_factor = _columns_in(factor.expr)
                (factors if is_factor else computed).update(names)
                used += names
        columns |= dict.fromkeys(used)
        products += [frozenset(used)] if used else []
    return Terms(tuple(columns), frozenset(factors), frozenset(computed), tuple(products))


def _columns_in(expression: str) -> tuple[list[str], bool]:
    """The columns that a Python expression reads, and whether it makes a factor."""
    quoted = re.findall(r"`([^`]*)`", expression)
    places = itertools.count()
    refusal = DataError(f"A formula may hold only {_ALLOWED}, not {expression!r}.")

    def columns(node: ast.expr) -> list[str]:
        match node:
            case ast.Name(name):
                return [quoted[int(name[8:])] if re.fullmatch(r"_quoted_\d+", name) else name]
            case ast.Constant(value) if isinstance(value, int | float):
                return []
            case ast.UnaryOp(operator, operand) if isinstance(operator, _OPERATORS):
                return columns(operand)
            case ast.BinOp(left, operator, right) if isinstance(operator, _OPERATORS):
                found = columns(left) + columns(right)
                # Python would work out a tower of whole-number powers to the last digit.
                if found or not isinstance(operator, ast.Pow):
                    return found
            case ast.Call(ast.Name(name), [argument], []) if name in ("I", *_FUNCTIONS):
                return columns(argument)
        raise refusal

    try:
        code = re.sub(r"`[^`]*`", lambda _: f"_quoted_{next(places)}", expression)
        match ast.parse(code.strip(), mode="eval").body:
            case ast.Call(ast.Name("C"), [ast.Name() as column], []):
                return columns(column), True
            case body if found := columns(body):
                return found, False
    except (SyntaxError, RecursionError, IndexError):
        pass
    raise refusal


@stored_as("design")
@dataclasses.dataclass(frozen=True)
class DesignFormula:
    """A formula, with all that is needed to evaluate it on new rows.

    Attributes:
        levels: those of each factor. The first is the reference.
        columns: the names of the design matrix's columns. It has none for the intercept.
    """

    formula: str
    levels: tuple[tuple[str, tuple[Level, ...]], ...]
    columns: tuple[str, ...]

    @classmethod
    def learn(cls, formula: str, table: Covariates) -> DesignFormula:
        terms = parse(formula)
        _require_columns(terms, table)
        found = {name: _levels(name, terms, table) for name in terms.columns}
        levels = {name: each for name, each in found.items() if each}
        widths = (math.prod(len(levels.get(k, "ab")) - 1 for k in x) for x in terms.products)
        if (count := sum(widths)) > MOST_COLUMNS:
            sizes = "".join(f" {name} has {len(each):,} levels." for name, each in levels.items())
            raise DataError(
                f"The formula gives {count:,} columns, and the limit is {MOST_COLUMNS}.{sizes}"
            )
        unnamed = cls(formula, tuple(levels.items()), ())
        return dataclasses.replace(unnamed, columns=tuple(unnamed._frame(table).columns))

    def matrix(self, table: Covariates) -> np.ndarray:
        """(*the table's shape, column)."""
        return self._frame(table).to_numpy(float).reshape(*table.shape, len(self.columns))

    def _frame(self, table: Covariates) -> pd.DataFrame:
        import formulaic
        import pandas as pd

        terms, levels = parse(self.formula), dict(self.levels)
        _require_columns(terms, table)
        frame = pd.DataFrame({k: _checked(k, table, levels.get(k)) for k in terms.columns})
        try:
            with np.errstate(all="ignore"):
                found = formulaic.model_matrix(
                    self.formula, frame, context=_FUNCTIONS, na_action="ignore"
                )
        except formulaic.errors.FormulaicError as error:
            raise DataError(f"The formula {self.formula!r} cannot be evaluated: {error}") from None
        found = pd.DataFrame(found).iloc[:, 1:].astype(float)
        for row, column in np.argwhere(~np.isfinite(found.to_numpy()))[:1]:
            raise DataError(
                f"{found.columns[column]} is {found.iat[row, column]:g} in row {row} of the "
                "covariates, but must be finite."
            )
        return found


def _require_columns(terms: Terms, table: Covariates) -> None:
    for name in terms.columns:
        if name not in table.columns:
            raise unknown_name("covariate", name, table.columns)


def _values(name: str, table: Covariates) -> np.ndarray:
    import pandas as pd

    values = np.atleast_1d(table.columns[name])
    if values.dtype.kind in "mMc":
        raise DataError(f"covariates[{name!r}] is {values.dtype}. Convert it to plain numbers.")
    if (missing := pd.isna(values)).any():
        raise DataError(
            f"covariates[{name!r}] is missing in row {np.argmax(missing)}. Fill it in, or remove "
            "that row from the data."
        )
    return values


def _levels(name: str, terms: Terms, table: Covariates) -> tuple[Level, ...]:
    """Empty for a column of numbers. They are in a categorical's own order, or else sorted."""
    column, order = _values(name, table), table.orders.get(name)
    wanted = name in terms.factors or (order is not None and name not in terms.numbers)
    if not wanted and column.dtype.kind in "biuf":
        return ()
    values = column.tolist()
    if not wanted and all(isinstance(value, numbers.Real) for value in values):
        return ()
    kinds = (str, numbers.Real)
    if not any(all(isinstance(value, kind) for value in values) for kind in kinds):
        raise DataError(f"covariates[{name!r}] must be all numbers or all text.")
    if name in terms.numbers:
        raise DataError(f"The formula does arithmetic on {name}, which is a factor.")
    seen = set(values)
    if len(seen) < 2:
        raise DataError(f"{name} is {values[0]!r} in every row. Remove it from the formula.")
    return tuple(dict.fromkeys([*(x for x in order or () if x in seen), *sorted(seen)]))


def _checked(
    name: str, table: Covariates, levels: tuple[Level, ...] | None
) -> Values | pd.Categorical:
    import pandas as pd

    values = _values(name, table)
    if levels is None:
        numeric = values.astype(float) if values.dtype == bool else values
        return as_floats(f"covariates[{name!r}]", numeric)
    places = {level: place for place, level in enumerate(levels)}
    codes = np.array([places.get(value, -1) for value in values.tolist()])
    if (unseen := codes < 0).any():
        row = int(np.argmax(unseen))
        raise DataError(
            f"covariates[{name!r}] is {values.tolist()[row]!r} in row {row}, but the model's "
            f"levels are {', '.join(map(repr, levels))}."
        )
    return pd.Categorical.from_codes(codes, list(levels))
