"""A caller's table of covariates, before any model has turned it into a design matrix."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.engine.precision import is_traced
from jaxlife.errors import DataError
from jaxlife.tags import stored_as

Level = str | float | bool


@stored_as("covariates")
@dataclasses.dataclass(frozen=True, eq=False)
class Covariates:
    """Columns of one length. A value is checked only when a model uses its column.

    Attributes:
        orders: the levels of each column that came as a pandas categorical, in the caller's order.
    """

    columns: Mapping[str, np.ndarray]
    orders: Mapping[str, tuple[Level, ...]] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", {k: _as_column(x) for k, x in self.columns.items()})

    @classmethod
    def read(cls, argument: str, table: Any) -> Covariates:
        """From a table, a row of one, or a mapping. A lone value stands for every row."""
        if hasattr(table, "items") and not hasattr(table, "columns"):
            table = dict(table.items())
        if not (isinstance(table, Mapping) or hasattr(table, "columns")):
            raise DataError(
                f"{argument} must be a table, or a mapping such as {{'age': [61, 48]}}, not "
                f"{type(table).__name__}."
            )
        names = list(table if isinstance(table, Mapping) else table.columns)
        if len(set(map(str, names))) < len(names):
            raise DataError(f"{argument} has two columns with one name. Rename one of them.")
        given = {str(name): table[name] for name in names}
        if is_traced(given):
            raise DataError(f"{argument} must be plain values, and cannot be traced by JAX.")
        columns = {name: _as_column(column) for name, column in given.items()}
        shapes = {name: column.shape for name, column in columns.items() if column.ndim}
        if len(set(shapes.values())) > 1 or any(len(shape) > 1 for shape in shapes.values()):
            listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
            raise DataError(f"The columns of {argument} must be lists of one length, not {listed}.")
        shape = next(iter(shapes.values()), ())
        orders = {
            name: tuple(column.dtype.categories.tolist())
            for name, column in given.items()
            if hasattr(getattr(column, "dtype", None), "categories")
        }
        return cls({name: np.broadcast_to(x, shape) for name, x in columns.items()}, orders)

    @property
    def shape(self) -> tuple[int, ...]:
        """() if every column is a lone value."""
        return next((column.shape for column in self.columns.values()), ())

    def only(self, names: Iterable[str]) -> Covariates:
        kept = {name: self.columns[name] for name in names}
        return Covariates(kept, {k: x for k, x in self.orders.items() if k in kept})

    def repeated_to(self, rows: int) -> Covariates:
        return Covariates({k: np.resize(x, rows) for k, x in self.columns.items()}, self.orders)


def _as_column(values: ArrayLike) -> np.ndarray:
    """A copy. NumPy would turn the numbers in a list with any text, NaN too, into text."""
    try:
        column = np.array(values)
    except ValueError:
        return np.array(values, object)
    return np.array(values, object) if column.dtype.kind in "SUT" else column
