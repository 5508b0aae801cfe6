"""Runs a function over the rows of arrays, a fixed number of rows at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxlife.engine.hardware import host_memory
from jaxlife.engine.hardware.cores import for_each
from jaxlife.engine.padding import pad_rows

_MOST_GATHERED = 2**22


def row_count(rows: Any) -> int:
    return len(jax.tree.leaves(rows)[0])


def take_rows(rows: Any, index: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[index], rows)


def map_gathered(solve: Callable[[np.ndarray], Any], count: int, width: int) -> Any:
    """Join `solve(positions)` over `count` tasks, each of which copies a data set this wide.

    They go a run at a time, so that many tasks on long data sets do not fill the memory.
    """
    stride = max(1, _MOST_GATHERED // width)
    parts = [solve(np.arange(i, min(i + stride, count))) for i in range(0, count, stride)]
    return jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts) if parts else np.empty(0)


def map_chunks(
    call: Callable[[Any, int], Any],
    rows: Any,
    capacity: int,
    pad: Callable[[np.ndarray, int], np.ndarray] = pad_rows,
) -> Any:
    """Join `call(chunk, rows in use)` over chunks of exactly `capacity` rows, on all cores."""
    count = row_count(rows)

    def answer(start: int) -> Any:
        used = min(capacity, count - start)
        chunk = jax.tree.map(lambda leaf: pad(leaf[start : start + used], capacity), rows)
        return jax.tree.map(lambda leaf: leaf[:used], call(chunk, used))

    if count <= capacity:
        return jax.tree.map(np.array, answer(0))

    joined: list[Any] = []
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
