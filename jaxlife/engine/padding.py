"""Rounds shapes up to a few sizes, so that a new size seldom needs a new program."""

from __future__ import annotations

import math

import numpy as np

from jaxlife.engine.precision import Values

_SMALLEST = 32
_DOUBLING_ENDS = 256
_ALIGNMENT, _LEAST_BYTES_SPARED = 64, 2**15


def padded_size(size: int) -> int:
    """32, 64, 128, 256, and from there 384, 512, 768, 1024 and so on."""
    power_of_two = max(_SMALLEST, 1 << (max(size, 1) - 1).bit_length())
    midway = power_of_two * 3 // 4
    return midway if power_of_two > _DOUBLING_ENDS and size <= midway else power_of_two


def pad_rows(array: np.ndarray, rows: int) -> np.ndarray:
    """Lengthen the first axis with copies of the first row, which is harmless to compute on."""
    if len(array) == rows:
        return array
    padded = np.empty((rows, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    padded[len(array) :] = array[:1] if len(array) else 0
    return padded


def with_spare_rows(array: np.ndarray, rows: int) -> np.ndarray:
    """Like `pad_rows`, for a program that never reads the new rows, so that they cost nothing."""
    shape = rows, *array.shape[1:]
    if len(array) == rows or math.prod(shape) * array.itemsize < _LEAST_BYTES_SPARED:
        return pad_rows(array, rows)
    padded = _empty(shape, array.dtype)
    padded[: len(array)] = array
    return padded


def lengthened(array: Values, axis: int, length: int, filler: float) -> np.ndarray:
    """A copy in float64, which a program can read in place."""
    before, used = (slice(None),) * axis, array.shape[axis]
    longer = _empty((*array.shape[:axis], length, *array.shape[axis + 1 :]), np.dtype(np.float64))
    longer[*before, :used], longer[*before, used:] = array, filler
    return longer


def _empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """JAX copies an array unless it is aligned."""
    size = math.prod(shape) * dtype.itemsize
    if size < _LEAST_BYTES_SPARED:
        return np.empty(shape, dtype)
    memory = np.empty(size + _ALIGNMENT, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _ALIGNMENT)
