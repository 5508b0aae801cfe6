"""The laws of whole tables: independent columns, resampled rows, or a caller's function."""

from __future__ import annotations

import abc
import dataclasses
import functools
import numbers
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from jaxlife.data.covariates import Covariates
from jaxlife.data.laws.columns import ColumnLaw
from jaxlife.engine.callables import name_of
from jaxlife.errors import DataError
from jaxlife.tags import stored_as

# A multiple of every number up to 10, so that a function can divide it among arms.
REFERENCE_ROWS = 10_080
_REFERENCE_SEED = 0
_ROWS_IN_A_SIGNATURE = 4

Drawing = Callable[[np.random.Generator, int], object]
# A user's code may not be safe in threads.
_one_at_a_time = threading.RLock()


class TableLaw(abc.ABC):
    @abc.abstractmethod
    def _draw(self, rng: np.random.Generator, n: int) -> Covariates: ...

    def _only(self, _names: Collection[str]) -> TableLaw:
        """With no more columns than these, where that changes no draw and saves storing some."""
        return self

    @functools.cached_property
    def _reference(self) -> Covariates:
        return self._draw_reference()

    def _draw_reference(self) -> Covariates:
        return self._draw(np.random.Generator(np.random.Philox(_REFERENCE_SEED)), REFERENCE_ROWS)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_reference"}


@stored_as("resampled_table")
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Resampled(TableLaw):
    """Covariates whose rows are drawn from a table, with replacement.

    Args:
        table: a table, or a mapping of columns. A study's folder keeps the columns that it uses.

    Returns:
        The `covariates` of a truth.

    Example:
        >>> import jaxlife as jl
        >>> patients = jl.covariates.Resampled({"age": [48, 61, 75], "sex": ["f", "m", "m"]})
        >>> values = {"scale": 900, "ph.age": 0.02, "ph.sex[T.m]": 0.4}
        >>> truth = jl.Regression("exponential", ph="age + sex")(values, covariates=patients)
        >>> jl.schemes.Complete().simulate(truth, 200, seed=0).covariates.drop_duplicates().shape
        (3, 2)
    """

    table: Any

    def __post_init__(self) -> None:
        table = Covariates.read("table", self.table)
        if len(table.shape) != 1 or not table.shape[0]:
            raise DataError("table must have a row for each unit that can be drawn.")
        vars(self).update(table=table)

    def __repr__(self) -> str:
        return f"<Resampled: {self.table.shape[0]:,} rows of {', '.join(self.table.columns)}>"

    def _draw(self, rng: np.random.Generator, n: int) -> Covariates:
        rows = rng.integers(self.table.shape[0], size=n)
        return Covariates({k: x[rows] for k, x in self.table.columns.items()}, self.table.orders)

    def _only(self, names: Collection[str]) -> TableLaw:
        return Resampled(self.table.only(names))

    @property
    def _reference(self) -> Covariates:  # type: ignore[override]
        return self.table


@stored_as("independent_columns")
@dataclasses.dataclass(frozen=True, eq=False)
class Independent(TableLaw):
    """Columns with a law each, beside any `fixed` ones, which are repeated as far as needed."""

    laws: Mapping[str, ColumnLaw]
    fixed: Covariates

    def _draw(self, rng: np.random.Generator, n: int) -> Covariates:
        # In sorted order, since that of a stored description says nothing.
        drawn = {name: self.laws[name]._draw(rng, n) for name in sorted(self.laws)}
        return Covariates({**drawn, **self.fixed.repeated_to(n).columns}, self.fixed.orders)


@stored_as("table_from_function")
@dataclasses.dataclass(frozen=True, eq=False)
class FromFunction(TableLaw):
    """Code is not stored. `signature` has some of what it draws, so that a change is noticed."""

    signature: Mapping[str, Any]

    @classmethod
    def of(cls, function: Drawing) -> FromFunction:
        law = cls({})
        vars(law).update(function=function)
        once, again = (
            {name: _signature(column) for name, column in table.columns.items()}
            for table in (law._reference, law._draw_reference())
        )
        # Lifetimes would otherwise be fitted to other covariates than they were drawn for.
        if repr(once) != repr(again):
            raise DataError(
                "covariates gave two tables for the same generator. Take every random number from "
                "its first argument, as in rng.normal(size=n)."
            )
        vars(law).update(signature=once)
        return law

    def _draw(self, rng: np.random.Generator, n: int) -> Covariates:
        if (function := vars(self).get("function")) is None:
            raise DataError(
                "These covariates were drawn by a function of your own. Code is not stored, so "
                "pass that function to load_study as covariates=."
            )
        call = f"{name_of(function, 'covariates')}(rng, {n})"
        try:
            with _one_at_a_time:
                returned = function(rng, n)
        except MemoryError:
            raise
        except Exception as error:
            raise DataError(
                f"{call} raised {error!r}. It must take a NumPy generator and any number of rows, "
                "and return a table."
            ) from error
        table = Covariates.read(f"what {call} returns", returned)
        if table.shape != (n,):
            raise DataError(f"{call} must return {n} rows, not columns of shape {table.shape}.")
        return table


def read_law(given: object) -> TableLaw | None:
    """None for a table that is the same for every data set."""
    if isinstance(given, TableLaw):
        return given
    if isinstance(given, ColumnLaw):
        raise DataError(f"covariates must name the column, as in {{'x': {given!r}}}.")
    if callable(given) and not isinstance(given, type):
        return FromFunction.of(given)
    if not isinstance(given, Mapping):
        return None
    laws = {str(name): each for name, each in given.items() if isinstance(each, ColumnLaw)}
    fixed = {name: each for name, each in given.items() if str(name) not in laws}
    if not laws:
        return None
    if len((table := Covariates.read("covariates", fixed)).shape) > 1:
        raise DataError(f"Beside a law, a column must be a list, not of shape {table.shape}.")
    return Independent(laws, table)


def reference(law: TableLaw) -> Covariates:
    """A large table that stands for the law. It gives factors their levels, and splines knots."""
    return law._reference


def narrowed(law: TableLaw, names: Collection[str]) -> TableLaw:
    return law._only(names)


def draw_each(law: TableLaw, generators: Iterable[np.random.Generator], n: int) -> Covariates:
    """A table for each generator, along a first axis."""
    tables, known = [law._draw(rng, n) for rng in generators], law._reference
    for table in tables:
        if table.columns.keys() != known.columns.keys():
            raise DataError(
                f"The covariates must always have the same columns, but were "
                f"{', '.join(known.columns)} and then {', '.join(table.columns)}."
            )
    columns = {name: np.stack([each.columns[name] for each in tables]) for name in known.columns}
    return Covariates(columns, known.orders)


def _signature(column: np.ndarray) -> list[float | str]:
    """A few values, and a mean in which every row and its place count."""
    if column.dtype.kind in "biuf":
        values = column.astype(float)
    else:
        values = 1.0 + np.unique(column.astype(str), return_inverse=True)[1]
    first = column[:_ROWS_IN_A_SIGNATURE].tolist()
    shown = [float(x) if isinstance(x, numbers.Real) else str(x) for x in first]
    return [*shown, float(np.mean(values * np.linspace(1, 2, len(values))))]
