"""Evaluates array functions across the precision boundary, without a program for each shape."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import compiled
from jaxlife.engine.batching import Strategy, map_items, strategy
from jaxlife.engine.chunks import map_chunks
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.hardware.cores import for_each
from jaxlife.engine.padding import pad_rows, with_spare_rows
from jaxlife.engine.precision import (
    Numbers,
    Values,
    array_module,
    float64,
    is_traced,
    to_numpy,
)
from jaxlife.numerics.indexing import row_at, with_row

Answer = TypeVar("Answer")
Function = Callable[..., Array]

_ELEMENTS_AT_ONCE = _BLOCK, _MOST_ELEMENTS = (256, 32_768)
# A last axis this long is one vector, so what is constant along it is not copied or recomputed.
LANES = 8
_ROWS_AT_ONCE = (64, 2048, 32_768)
# One large call is worth its padding once it replaces this many small ones.
_MOST_SMALL_CALLS = 8
_WORK_OF_A_SCALAR = 1024
_TILE, _TILE_WIDTHS, _LEAST_TILED, _LEAST_SIDE = 2**17, (32, 128, 512), 2**18, 16


@overload
def elementwise(function: Function, *arrays: np.ndarray | float) -> np.ndarray: ...
@overload
def elementwise(function: Function, *arrays: Numbers) -> Values: ...
def elementwise(function: Function, *arrays: Numbers) -> Values:
    """Apply a hashable, element-by-element JAX function to arrays that broadcast together."""
    if is_traced(arrays):
        return compiled.inlined(function)(*arrays)
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    size = math.prod(shape)
    if size >= _LEAST_TILED and (split := _split_axis(shape, arrays)):
        host_memory.require(8 * size, f"An answer of shape {shape}")
        return _tiled(function, arrays, shape, split)
    if size >= _LEAST_TILED:
        copies = sum(1 < np.size(array) < size for array in arrays)
        host_memory.require(8 * size * (1 + copies), f"An answer of shape {shape}")
    serial = strategy() is Strategy.SERIAL
    if serial and shape[-1:] == (LANES,) and any(np.shape(x)[-1:] == (1,) for x in arrays):
        return _fanned(function, arrays, shape)
    # Scalars stay scalars, so work on parameters alone is done once. The last always varies.
    varying = {
        position: np.broadcast_to(array, shape).reshape(size)
        for position, array in enumerate(arrays)
        if np.ndim(array) or position == len(arrays) - 1
    }

    if serial:
        return _in_blocks(function, arrays, varying, _MOST_ELEMENTS).reshape(shape)[()]

    def call(chunk: dict[int, np.ndarray], _used: int) -> Values:
        return compiled.run(function, *(chunk.get(i, array) for i, array in enumerate(arrays)))

    return map_chunks(call, varying, _capacity(size, _ELEMENTS_AT_ONCE)).reshape(shape)[()]


def _fanned(function: Function, arrays: Sequence[Numbers], shape: tuple[int, ...]) -> np.ndarray:
    """The work on what does not change along the last axis is done once for all of that axis."""
    rows = {
        position: np.broadcast_to(x, (*shape[:-1], np.shape(x)[-1])).reshape(-1, np.shape(x)[-1])
        for position, x in enumerate(arrays)
        if np.ndim(x)
    }
    return _in_blocks(function, arrays, rows, _MOST_ELEMENTS // LANES).reshape(shape)


def _in_blocks(
    function: Function, arrays: Sequence[Numbers], rows: dict[int, np.ndarray], capacity: int
) -> np.ndarray:
    """`rows` take the place of some of the `arrays`."""

    def call(chunk: dict[int, np.ndarray], used: int) -> Values:
        given = [chunk.get(i, array) for i, array in enumerate(arrays)]
        return compiled.run(_InBlocks(function), np.int32(-(-used // _BLOCK)), given)

    return np.asarray(map_chunks(call, rows, capacity, _whole_blocks))


@dataclass(frozen=True)
class _InBlocks:
    """It stops after the blocks that are in use, so one program serves every size."""

    function: Function

    def __call__(self, count: Array, arrays: list[Array]) -> Array:
        # Under jit, the shape below and the loop share one trace.
        @jax.jit
        def at(index: Array) -> Array:
            return self.function(
                *(
                    row_at(x.reshape(-1, _BLOCK, *x.shape[1:]), index) if x.ndim else x
                    for x in arrays
                )
            )

        def fill(index: Array, found: Array) -> Array:
            return with_row(found, index, at(index))

        rows, block = max(len(x) for x in arrays if x.ndim), at.eval_shape(count)
        blank = jnp.zeros((rows // _BLOCK, *block.shape), block.dtype)
        found = jax.lax.fori_loop(jnp.zeros_like(count), count, fill, blank)
        return found.reshape(rows, *block.shape[1:])


def _whole_blocks(array: np.ndarray, rows: int) -> np.ndarray:
    return with_spare_rows(pad_rows(array, -(-len(array) // _BLOCK) * _BLOCK), rows)


def _split_axis(shape: tuple[int, ...], arrays: Sequence[Numbers]) -> int | None:
    """Where the axes part into rows and columns, with no array that varies along both."""
    shapes = [(1,) * (len(shape) - np.ndim(x)) + np.shape(x) for x in arrays]
    for split in range(1, len(shape)):
        wide_enough = min(math.prod(shape[:split]), math.prod(shape[split:])) >= _LEAST_SIDE
        if wide_enough and all(1 in (math.prod(x[:split]), math.prod(x[split:])) for x in shapes):
            return split
    return None


def _tiled(
    function: Function, arrays: Sequence[Numbers], shape: tuple[int, ...], split: int
) -> np.ndarray:
    """Every draw at every time, with the work on a draw or on a time alone done once a tile."""
    height, width = math.prod(shape[:split]), math.prod(shape[split:])
    down, across = {}, {}
    for position, array in enumerate(arrays):
        whole = np.broadcast_to(array, shape)
        if math.prod(np.shape(array)[split - len(shape) :]) > 1:
            across[position] = whole[(0,) * split].ravel()
        else:
            down[position] = whole.T[(0,) * (len(shape) - split)].T.reshape(height, 1)
    tile_width = next((each for each in _TILE_WIDTHS if width <= 2 * each), _TILE_WIDTHS[-1])
    tile_height, answer = _TILE // tile_width, np.empty((height, width))

    def fill(corner: tuple[int, int]) -> None:
        rows, columns = (
            slice(a, a + b) for a, b in zip(corner, (tile_height, tile_width), strict=True)
        )
        given = {k: pad_rows(x[rows], tile_height) for k, x in down.items()}
        given |= {k: pad_rows(x[columns], tile_width)[None] for k, x in across.items()}
        tile, part = (
            compiled.run(function, *(given[k] for k in sorted(given))),
            answer[rows, columns],
        )
        part[:] = tile[: part.shape[0], : part.shape[1]]

    for_each(fill, [*itertools.product(range(0, height, tile_height), range(0, width, tile_width))])
    return answer.reshape(shape)


def one_by_one(function: Function, *arrays: Numbers) -> Values:
    """Like `elementwise`, for a costly function that takes only scalars."""
    xp = array_module(arrays)
    alike = xp.broadcast_arrays(*arrays)
    items = [xp.ravel(array) for array in alike]
    answers = map_items(_Unpacked(function), (), items, work=_WORK_OF_A_SCALAR)
    return answers.reshape(alike[0].shape)[()]


@dataclass(frozen=True)
class _Unpacked:
    function: Function

    def __call__(self, _shared: object, item: list[Array]) -> Array:
        return self.function(*item)


def rowwise(function: Callable[..., Answer], rows: object, shape: tuple[int, ...]) -> Answer:
    """Apply any JAX function to each entry of `rows`, whose arrays all start with `shape`.

    `function` is traced afresh and never cached, so it may close over values that change. The
    jaxlife calls inside it are compiled, and those are cached.
    """
    size = math.prod(shape)
    flat = jax.tree.map(lambda leaf: leaf.reshape(size, *leaf.shape[len(shape) :]), rows)

    def call(chunk: object, _used: int) -> Answer:
        return _eagerly(jax.vmap(function), chunk)

    if is_traced(rows):
        answers = jax.vmap(function)(flat)
    else:
        answers = map_chunks(call, flat, 1 if size == 1 else _capacity(size, _ROWS_AT_ONCE))
    return jax.tree.map(lambda leaf: leaf.reshape((*shape, *leaf.shape[1:]))[()], answers)


def _eagerly(function: Callable[..., Answer], argument: object) -> Answer:
    with float64():
        return to_numpy(function(jax.tree.map(jnp.asarray, argument)))


def _capacity(size: int, choices: tuple[int, ...]) -> int:
    return next((few for few in choices if size <= _MOST_SMALL_CALLS * few), choices[-1])
