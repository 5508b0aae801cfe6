"""Runs a function over the rows of arrays, a fixed number of rows at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import TypeVar, cast

import jax
import numpy as np

from jaxlife.engine.hardware import host_memory
from jaxlife.engine.hardware.cores import for_each
from jaxlife.engine.padding import pad_rows
from jaxlife.engine.precision import Tree, Values

Answer = TypeVar("Answer")
Index = Values | np.integer | int | slice | EllipsisType | Sequence[int] | None

MOST_GATHERED = 2**22


def row_count(rows: object) -> int:
    return len(jax.tree.leaves(rows)[0])


def take_rows(rows: Tree, index: Index | tuple[Index, ...]) -> Tree:
    return jax.tree.map(lambda leaf: leaf[index], rows)


def map_gathered(solve: Callable[[np.ndarray], Answer], count: int, width: int) -> Answer:
    """Join `solve(positions)` over `count` tasks, each of which copies a data set this wide.

    They go a run at a time, so that many tasks on long data sets do not fill the memory.
    """
    stride = max(1, MOST_GATHERED // width)
    parts = [solve(np.arange(i, min(i + stride, count))) for i in range(0, count, stride)]
    if not parts:
        return cast(Answer, np.empty(0))
    return jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts)


def map_chunks(
    call: Callable[[Tree, int], Answer],
    rows: Tree,
    capacity: int,
    pad: Callable[[np.ndarray, int], np.ndarray] = pad_rows,
) -> Answer:
    """Join `call(chunk, rows in use)` over chunks of exactly `capacity` rows, on all cores."""
    count = row_count(rows)

    def answer(start: int) -> Answer:
        used = min(capacity, count - start)
        chunk = jax.tree.map(lambda leaf: pad(leaf[start : start + used], capacity), rows)
        return jax.tree.map(lambda leaf: leaf[:used], call(chunk, used))

    if count <= capacity:
        return jax.tree.map(np.array, answer(0))

    joined: list[Answer] = []
    allocating = threading.Lock()

    def store(start: int) -> None:
        part = answer(start)
        with allocating:
            if not joined:
                each = sum(leaf[:1].nbytes for leaf in jax.tree.leaves(part))
                host_memory.require(count * each, f"{count:,} answers")
                joined.append(
                    jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
                )
        for whole, piece in zip(jax.tree.leaves(joined), jax.tree.leaves(part), strict=True):
            whole[start : start + len(piece)] = piece

    for_each(store, range(0, count, capacity))
    return joined[0]
