"""Rows at a traced index that is known to be in range, without the checks of `x[i]` and `x.at`."""

from __future__ import annotations

from jax import Array, lax


def row_at(array: Array, index: Array) -> Array:
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def with_row(array: Array, index: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(array, row, index, 0, allow_negative_indices=False)
