"""Sums over a data set: all at once, a block of rows at a time, or roughly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.numerics.indexing import row_at

_Columns = TypeVar("_Columns")
_Sums = TypeVar("_Sums")
# One stays in cache. The other wastes little on a short data set.
_LONG_BLOCK, SHORT_BLOCK = 2048, 16
# A sketch must save more rows than this.
_LEAST_SAVED = 4


def sum_over_blocks(columns: _Columns, width: int, sums: Callable[[_Columns], _Sums]) -> _Sums:
    """Each array in the pytree `columns` is a scalar, or has `width` rows on its first axis."""
    if not _has_blocks(width):
        return sums(columns)
    return _sum_between(columns, _LONG_BLOCK, 0, width // _LONG_BLOCK, sums)


def map_over_blocks(columns: _Columns, width: int, function: Callable[[_Columns], Array]) -> Array:
    """For a function that works row by row, so that only its result is ever held whole."""
    if not _has_blocks(width):
        return function(columns)
    blocks = jax.tree.map(lambda x: x.reshape(-1, _LONG_BLOCK, *x.shape[1:]), columns)
    found = jax.lax.map(function, blocks)
    return found.reshape(width, *found.shape[2:])


def _has_blocks(width: int) -> bool:
    return width > 2 * _LONG_BLOCK and not width % _LONG_BLOCK


class Passes(NamedTuple):
    """The ways to sum over one data set: over its `columns`, or roughly, over their `sketch`.

    If only the first `used` rows count, the work follows that number and not the width.
    """

    columns: Any
    width: int
    used: Array | None = None
    sketch: Any = None

    def with_sketch(self, sketch: Any) -> Passes:
        helps = sketch is not None and self.width > len(sketch.log_time)
        return self._replace(sketch=sketch) if helps else self

    def sketch_helps(self, length: Any) -> Array | bool:
        """For a data set with this many rows."""
        return self.sketch is not None and length > len(self.sketch.log_time) + _LEAST_SAVED

    def sum(self, sums: Callable[[Any], _Sums], roughly: Array | bool = False) -> _Sums:
        columns, width, used, sketch = self
        if used is not None and sketch is not None:
            # As one more block, the sketch needs no code of its own.
            size = len(sketch.log_time)
            both = jax.tree.map(
                lambda few, x: jnp.concatenate([few, x]) if _is_column(x) else x, sketch, columns
            )
            first, last = jnp.where(roughly, 0, 1), jnp.where(roughly, 0, -(-used // size))
            return _sum_between(both, size, first, last + 1, sums)
        if used is not None:
            return _sum_between(columns, SHORT_BLOCK, 0, -(-used // SHORT_BLOCK), sums)

        def in_full() -> _Sums:
            return sum_over_blocks(columns, width, sums)

        return in_full() if sketch is None else jax.lax.cond(roughly, lambda: sums(sketch), in_full)


def _sum_between(
    columns: _Columns, size: int, start: Any, stop: Any, sums: Callable[[_Columns], _Sums]
) -> _Sums:
    """Over these blocks of `size` rows."""
    blocks = jax.tree.map(
        lambda x: x.reshape(-1, size, *x.shape[1:]) if _is_column(x) else x, columns
    )
    # Under jit, the shapes below and the loop share one trace.
    at = jax.jit(
        lambda i: sums(jax.tree.map(lambda x: row_at(x, i) if _is_column(x) else x, blocks))
    )
    zeros = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), at.eval_shape(jnp.int32(0)))

    def add(index: Array, so_far: _Sums) -> _Sums:
        return jax.tree.map(jnp.add, so_far, at(jnp.int32(index)))

    return jax.lax.fori_loop(start, stop, add, zeros)


def _is_column(leaf: object) -> bool:
    return getattr(leaf, "ndim", 0) > 0
