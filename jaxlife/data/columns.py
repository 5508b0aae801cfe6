"""Reads the columns of a data set, and checks their shapes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxlife.engine.hardware import host_memory
from jaxlife.engine.inputs import as_floats, as_zeros_and_ones
from jaxlife.engine.precision import Values, array_module
from jaxlife.errors import DataError


def as_events(event: ArrayLike | None) -> Values:
    return np.ones(()) if event is None else as_zeros_and_ones("event", event)


def as_counts(count: ArrayLike | None) -> Values:
    return np.ones(()) if count is None else as_floats("count", count)


def check_shape(argument: str, shape: tuple[int, ...]) -> None:
    if not shape:
        raise DataError(f"{argument} is a single number. Pass a list or an array of times.")
    if 0 in shape:
        raise DataError(f"{argument} is empty (shape {shape}). Give at least one lifetime.")
    if len(shape) > 1 and shape[-1] == 1 and math.prod(shape) > 1:
        raise DataError(
            f"{argument} has shape {shape}, which would be {math.prod(shape)} data sets of one "
            f"lifetime each. Lifetimes run along the last axis: for a column, pass "
            f"{argument}[..., 0]."
        )


def broadcast_columns(**columns: Values | None) -> list[Any]:
    """Copies with one shape. The first sets the length; a lone number stands for every row."""
    given = {name: column for name, column in columns.items() if column is not None}
    first, leader = next(iter(given.items()))
    check_shape(first, leader.shape)
    for name, column in given.items():
        if column.ndim and column.shape[-1] != leader.shape[-1]:
            raise DataError(
                f"{first} has {leader.shape[-1]} rows, but {name} has {column.shape[-1]}. Their "
                "lengths must be equal."
            )
    try:
        shape = np.broadcast_shapes(*(column.shape for column in given.values()))
    except ValueError:
        listed = ", ".join(f"{name} {column.shape}" for name, column in given.items())
        raise DataError(f"These shapes do not broadcast together: {listed}.") from None
    xp = array_module(given)
    if xp is np:
        # Each copy, and what checking it takes, which is more for counts.
        each = 9 * len(given) + 12 * bool(np.ndim(given.get("count", 1)))
        host_memory.require(each * math.prod(shape), f"Data of shape {shape}")
    return [None if x is None else xp.broadcast_to(x, shape).copy() for x in columns.values()]
