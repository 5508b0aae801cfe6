"""Sums over a long data set, a block of rows at a time, so as to stay in cache."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import jax

_Columns = TypeVar("_Columns")
_Sums = TypeVar("_Sums")
_BLOCK = 2048


def sum_over_blocks(columns: _Columns, width: int, sums: Callable[[_Columns], _Sums]) -> _Sums:
    """Each array in the pytree `columns` is a scalar, or has `width` rows on its first axis."""
    if width <= 2 * _BLOCK or width % _BLOCK:
        return sums(columns)
    leaves, structure = jax.tree.flatten(columns)
    blocks = {
        place: leaf.reshape(-1, _BLOCK, *leaf.shape[1:])
        for place, leaf in enumerate(leaves)
        if getattr(leaf, "ndim", 0)
    }

    def of_block(block: dict[int, jax.Array]) -> _Sums:
        return sums(jax.tree.unflatten(structure, [block.get(*pair) for pair in enumerate(leaves)]))

    return jax.tree.map(lambda part: part.sum(axis=0), jax.lax.map(of_block, blocks))
