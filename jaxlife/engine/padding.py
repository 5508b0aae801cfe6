"""Rounds shapes up to a few sizes, so that a new size seldom needs a new program."""

from __future__ import annotations

import numpy as np

_SMALLEST = 32
_DOUBLING_ENDS = 256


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
