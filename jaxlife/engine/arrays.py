"""Evaluates array functions across the precision boundary, without a program for each shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.engine import compiled
from jaxlife.engine.chunks import map_chunks
from jaxlife.engine.precision import Values, float64, is_traced, to_numpy

_FEW_ELEMENTS, _MANY_ELEMENTS = 256, 32_768
_FEW_ROWS, _MANY_ROWS = 64, 2048
# One large call is worth its padding once it replaces this many small ones.
_MOST_SMALL_CALLS = 8


def elementwise(function: Callable[..., Any], *arrays: Values) -> Values:
    """Apply a hashable, element-by-element JAX function to arrays that broadcast together."""
    if is_traced(arrays):
        return compiled.inlined(function)(*arrays)
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    size = math.prod(shape)
    # Scalars stay scalars, so work on parameters alone is done once. The last always varies.
    varying = {
        position: np.broadcast_to(array, shape).reshape(size)
        for position, array in enumerate(arrays)
        if np.ndim(array) or position == len(arrays) - 1
    }

    def call(chunk: dict[int, np.ndarray], _used: int) -> np.ndarray:
        return compiled.run(function, *(chunk.get(i, array) for i, array in enumerate(arrays)))

    capacity = _capacity(size, _FEW_ELEMENTS, _MANY_ELEMENTS)
    return map_chunks(call, varying, capacity).reshape(shape)[()]


def rowwise(function: Callable[[Any], Any], rows: Any, shape: tuple[int, ...]) -> Any:
    """Apply any JAX function to each entry of `rows`, whose arrays all start with `shape`.

    `function` is traced afresh and never cached, so it may close over values that change. The
    jaxlife calls inside it are compiled, and those are cached.
    """
    size = math.prod(shape)
    flat = jax.tree.map(lambda leaf: leaf.reshape(size, *leaf.shape[len(shape) :]), rows)

    def call(chunk: Any, _used: int) -> Any:
        with float64():
            return to_numpy(jax.vmap(function)(jax.tree.map(jnp.asarray, chunk)))

    if is_traced(rows):
        answers = jax.vmap(function)(flat)
    else:
        answers = map_chunks(call, flat, 1 if size == 1 else _capacity(size, _FEW_ROWS, _MANY_ROWS))
    return jax.tree.map(lambda leaf: leaf.reshape((*shape, *leaf.shape[1:]))[()], answers)


def _capacity(size: int, few: int, many: int) -> int:
    return few if size <= _MOST_SMALL_CALLS * few else many
