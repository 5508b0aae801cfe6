"""Reads a caller's numbers as float arrays, and says where they are not numbers."""

from __future__ import annotations

import contextlib
import decimal
import numbers
import reprlib
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np

from jaxlife.engine.hardware import host_memory
from jaxlife.engine.precision import Numbers, Values, is_traced
from jaxlife.errors import DataError

_MOST_AXES = 64
_REMEDIES = {
    "b": "True and False are not measurements",
    "c": "complex numbers are not measurements",
    "M": "subtract the start date, and divide by a unit such as np.timedelta64(1, 'D')",
    "m": "divide durations by a unit, such as np.timedelta64(1, 'D')",
}


def as_floats(argument: str, value: object) -> Values:
    """A float64 NumPy array, or a floating JAX array if `value` is traced."""
    if isinstance(value, Mapping | set | frozenset) or hasattr(value, "__next__"):
        raise DataError(
            f"{argument} must be numbers in a list or an array, not a {type(value).__name__}."
        )
    if is_traced(value):
        traced = jnp.asarray(value)
        return traced if jnp.issubdtype(traced.dtype, jnp.floating) else traced.astype(float)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        where = subscript(argument, first_marked(np.ma.getmaskarray(value)))
        raise DataError(f"{where} is masked. Remove the masked values, as .compressed() does.")
    host_memory.require(8 * _numbers_to_copy(value), f"Reading {argument}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise DataError(f"{argument} must be a rectangular array of numbers.") from None
    if array.dtype.kind in _REMEDIES:
        raise DataError(
            f"{argument} must be real numbers, not {array.dtype}: {_REMEDIES[array.dtype.kind]}."
        )
    if array.dtype.kind in "OSUT":
        _refuse_non_numbers(argument, np.asarray(value, dtype=object))
    try:
        return array.astype(np.float64, copy=False)
    except (OverflowError, TypeError, ValueError) as error:
        raise DataError(f"{argument} cannot be read as floating-point numbers: {error}.") from None


def _numbers_to_copy(value: object) -> int:
    """A list may name one array many times, and a view may repeat one row."""
    if isinstance(value, np.ndarray):
        return 0 if value.dtype == np.float64 else value.size
    count = 1
    for _ in range(_MOST_AXES):
        if not (isinstance(value, list | tuple | range) and value):
            break
        count, value = count * len(value), value[0]
    return count * (value.size if isinstance(value, np.ndarray) else 1)


def as_zeros_and_ones(argument: str, value: object) -> Values:
    """Like `as_floats`, but True and False are welcome. The caller checks the values."""
    if not is_traced(value) and not np.ma.is_masked(value):
        with contextlib.suppress(ValueError):
            if (array := np.asarray(value)).dtype == bool:
                return array.astype(np.float64)
    return as_floats(argument, value)


def as_probabilities(argument: str, p: object) -> Values:
    p = as_floats(argument, p)
    refuse_where(argument, p, (p < 0) | (p > 1), "a probability from 0 to 1")
    return p


def as_times(argument: str, t: object) -> Values:
    t = as_floats(argument, t)
    refuse_where(argument, t, ~(t >= 0), "a time from 0 up")
    return t


def refuse_where(
    argument: str, values: Numbers, wrong: Values | np.bool_ | bool, requirement: str
) -> None:
    """Name the first wrong value. Traced values cannot be checked."""
    if not is_traced(values, wrong) and np.any(wrong):
        index = first_marked(np.asarray(wrong))
        found = np.broadcast_to(values, np.shape(wrong))[index]
        raise DataError(f"{subscript(argument, index)} must be {requirement}, not {found:g}.")


def require_positive(argument: str, values: Values) -> None:
    refuse_where(argument, values, ~((values > 0) & (values < np.inf)), "positive and finite")


def first_marked(marked: Values) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(marked), np.shape(marked)))


def subscript(argument: str, index: tuple[int, ...]) -> str:
    return f"{argument}[{', '.join(map(str, index))}]" if index else argument


def _refuse_non_numbers(argument: str, entries: np.ndarray) -> None:
    for index, entry in np.ndenumerate(entries):
        if isinstance(entry, numbers.Real | decimal.Decimal):
            continue
        where = subscript(argument, index)
        if isinstance(entry, str | bytes):
            text = reprlib.repr(entry)
            raise DataError(f"{where} is text, {text}. Convert it to a number, or remove it.")
        raise DataError(f"{where} is {reprlib.repr(entry)}, which is not a number.")
