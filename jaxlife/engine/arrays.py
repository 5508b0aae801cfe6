"""Evaluates array functions across the precision boundary, without a program for each shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxlife.engine import compiled
from jaxlife.engine.batching import map_items
from jaxlife.engine.chunks import map_chunks
from jaxlife.engine.precision import Values, array_module, float64, is_traced, to_numpy

_ELEMENTS_AT_ONCE = (256, 32_768)
_ROWS_AT_ONCE = (64, 2048, 32_768)
# One large call is worth its padding once it replaces this many small ones.
_MOST_SMALL_CALLS = 8
_WORK_OF_A_SCALAR = 1024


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

    capacity = _capacity(size, _ELEMENTS_AT_ONCE)
    return map_chunks(call, varying, capacity).reshape(shape)[()]


def one_by_one(function: Callable[..., Any], *arrays: Values) -> Values:
    """Like `elementwise`, for a costly function that takes only scalars."""
    xp = array_module(arrays)
    arrays = xp.broadcast_arrays(*arrays)
    items = [xp.ravel(array) for array in arrays]
    answers = map_items(_Unpacked(function), (), items, work=_WORK_OF_A_SCALAR)
    return answers.reshape(arrays[0].shape)[()]


@dataclass(frozen=True)
class _Unpacked:
    function: Callable[..., Any]

    def __call__(self, _shared: Any, item: list[Any]) -> Any:
        return self.function(*item)


def rowwise(function: Callable[[Any], Any], rows: Any, shape: tuple[int, ...]) -> Any:
    """Apply any JAX function to each entry of `rows`, whose arrays all start with `shape`.

    `function` is traced afresh and never cached, so it may close over values that change. The
    jaxlife calls inside it are compiled, and those are cached.
    """
    size = math.prod(shape)
    flat = jax.tree.map(lambda leaf: leaf.reshape(size, *leaf.shape[len(shape) :]), rows)

    def call(chunk: Any, _used: int) -> Any:
        return _eagerly(jax.vmap(function), chunk)

    if is_traced(rows):
        answers = jax.vmap(function)(flat)
    else:
        answers = map_chunks(call, flat, 1 if size == 1 else _capacity(size, _ROWS_AT_ONCE))
    return jax.tree.map(lambda leaf: leaf.reshape((*shape, *leaf.shape[1:]))[()], answers)


def _eagerly(function: Callable[[Any], Any], argument: Any) -> Any:
    with float64():
        return to_numpy(function(jax.tree.map(jnp.asarray, argument)))


def _capacity(size: int, choices: tuple[int, ...]) -> int:
    return next((few for few in choices if size <= _MOST_SMALL_CALLS * few), choices[-1])
