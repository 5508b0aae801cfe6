"""Turns a method, a pure JAX function of one item, into a batch.

A method is hashable, and is called as `method(shared, item)`. On a CPU the items run one after
another, so that each stays in cache and none waits for a slower one. On an accelerator they run
side by side in wide chunks. Chunks have a fixed capacity, so batch sizes share one program.
"""

from __future__ import annotations

import enum
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import compiled
from jaxlife.engine.chunks import map_chunks, row_count, take_rows
from jaxlife.engine.hardware import cores, device_memory, devices, host_memory
from jaxlife.engine.padding import pad_rows, with_spare_rows
from jaxlife.engine.precision import Tree, Values, is_traced
from jaxlife.errors import unknown_name
from jaxlife.numerics.indexing import row_at, with_row

# A batch of answers has the type of one, with a further first axis. The arguments have no such
# link: the caller's leaves are NumPy's, and the method's are JAX's.
Answer = TypeVar("Answer")
Method = Callable[..., Answer]


class Strategy(enum.Enum):
    SERIAL = "serial"
    WIDE = "wide"


# The most items in a serial chunk, and the most work in a chunk of each strategy.
_SERIAL_ITEMS, _SERIAL_WORK, _WIDE_WORK = 512, 2**16, 2**24
_LONGER = 2
# An item with this much work is alone in its chunk, and may not fit in memory.
_LONG_WORK = 2**18
# A wide chunk computes its padding too, so a small batch gets a smaller program.
_WIDE_ITEMS = (64, 512, 4096)
# Copies of an item with this much work cost too much as padding, so any power of two is a width.
_HEAVY_WORK = 2**14


def strategy() -> Strategy:
    """The one named by `JAXLIFE_STRATEGY`, else the one that suits the chosen devices."""
    setting = os.environ.get("JAXLIFE_STRATEGY")
    if not setting:
        return Strategy.SERIAL if devices.on_cpu() else Strategy.WIDE
    names = [member.value for member in Strategy]
    if setting not in names:
        raise unknown_name("JAXLIFE_STRATEGY", setting, names)
    return Strategy(setting)


def chunks_at_once() -> int:
    """How many parts of a batch can make progress together. One wide chunk fills a device."""
    threads = cores.thread_count()
    return min(threads, len(devices.chosen())) if strategy() is Strategy.WIDE else threads


def map_items(
    method: Method[Answer],
    shared: object,
    items: object,
    *,
    work: int,
    slow: bool = False,
    large: bool = False,
) -> Answer:
    """Apply `method` along the first axis of `items`.

    `work` is about how many numbers one item holds. `slow` items are worth a call each, so that
    even a few of them spread over the cores. A `large` job has longer chunks, to spare calls.
    """
    chosen = strategy()
    if is_traced(shared, items):
        return compiled.inlined(_Inline(method, chosen))(shared, items)
    program = Chunk(method, chosen)
    if chosen is Strategy.WIDE:
        return _map_wide(program, shared, items, work)

    def call(chunk: object, used: int) -> Answer:
        return compiled.run(program, shared, chunk, np.int32(used))

    capacity = 1 if slow else min(_SERIAL_ITEMS, max(1, _SERIAL_WORK // work))
    capacity *= _LONGER if large and work < _SERIAL_WORK else 1
    if work >= _LONG_WORK:
        first = take_rows(items, slice(1))
        each = compiled.bytes_needed(program, shared, first, np.int32(1))
        threads = min(cores.thread_count(), row_count(items))
        remedy = "Set JAXLIFE_THREADS lower, or give" if threads > 1 else "Give"
        host_memory.require(
            each * threads,
            f"Working on {threads * work:,} rows at once",
            f"{remedy} equal times as one row with a count.",
        )
    return map_chunks(call, items, capacity, with_spare_rows)


def _map_wide(program: Chunk[Answer], shared: object, items: object, work: int) -> Answer:
    def bytes_needed(capacity: int) -> int:
        chunk = jax.tree.map(lambda leaf: pad_rows(leaf[:capacity], capacity), items)
        return compiled.bytes_needed(program, shared, chunk, np.int32(capacity))

    def call(chunk: object, used: int) -> Answer:
        turn = device_memory.turn(devices.chosen()[0])
        return compiled.run(program, shared, chunk, np.int32(used), turn=turn)

    most = _width(-(-row_count(items) // chunks_at_once()), work)
    return map_chunks(call, items, device_memory.fitting_capacity(most, bytes_needed))


def _width(count: int, work: int) -> int:
    if work >= _HEAVY_WORK:
        width = 1 << (max(count, 1) - 1).bit_length()
    else:
        width = next((width for width in _WIDE_ITEMS if count <= width), _WIDE_ITEMS[-1])
    return min(width, max(1, _WIDE_WORK // work))


def filling(count: int, *, items_each: int = 1, work: int = 1) -> int:
    """`count`, or as many more as fill the wide chunk that so many would be padded to.

    It is for a caller that cuts up a batch itself. Each thing counted becomes `items_each` items.
    """
    if strategy() is Strategy.SERIAL:
        return count
    return max(count, _width(count * items_each, work) // items_each)


def redo(
    method: Method[Answer],
    shared: object,
    items: object,
    answers: Answer,
    which: Values,
    *,
    work: int,
) -> Answer:
    """Replace the `answers` marked by `which`, with `method(shared, item)`.

    Only those items are gathered and run, and nothing is compiled if there are none.
    """
    if is_traced(shared, items, answers):
        return map_items(_OnlyIf(method), shared, (items, answers, which), work=work)
    return patch(lambda some: map_items(method, shared, some, work=work), items, answers, which)


def patch(solve: Callable[[Tree], Answer], items: Tree, answers: Answer, which: Values) -> Answer:
    """Overwrite the `answers` marked by `which`, with `solve` of those items gathered."""
    positions = np.flatnonzero(which)
    if len(positions):
        redone = solve(take_rows(items, positions))
        for old, new in zip(jax.tree.leaves(answers), jax.tree.leaves(redone), strict=True):
            old[positions] = new
    return answers


@dataclass(frozen=True)
class Chunk(Generic[Answer]):
    """The program for one chunk, of which the first `used` items are real."""

    method: Method[Answer]
    strategy: Strategy

    def __call__(self, shared: object, items: object, used: Array) -> Answer:
        if self.strategy is Strategy.WIDE:
            return jax.vmap(self.method, in_axes=(None, 0))(shared, items)
        capacity = row_count(items)
        if capacity == 1:
            # A loop would copy the item, which is long, and its answer.
            return jax.tree.map(
                lambda x: jnp.asarray(x)[None], self.method(shared, take_rows(items, 0))
            )

        # Under jit, the shapes below and the loop share one trace of the method.
        @jax.jit
        def at(index: Array) -> Answer:
            return self.method(shared, jax.tree.map(lambda x: row_at(x, index), items))

        def fill(index: Array, answers: Answer) -> Answer:
            return jax.tree.map(lambda all_, one: with_row(all_, index, one), answers, at(index))

        shapes = at.eval_shape(used)
        blank = jax.tree.map(lambda one: jnp.zeros((capacity, *one.shape), one.dtype), shapes)
        return jax.lax.fori_loop(jnp.zeros_like(used), used, fill, blank)


@dataclass(frozen=True)
class _Inline(Generic[Answer]):
    """The whole batch as part of a caller's program."""

    method: Method[Answer]
    strategy: Strategy

    def __call__(self, shared: object, items: object) -> Answer:
        if self.strategy is Strategy.WIDE:
            return jax.vmap(self.method, in_axes=(None, 0))(shared, items)
        return jax.lax.map(lambda item: self.method(shared, item), items)


@dataclass(frozen=True)
class _OnlyIf(Generic[Answer]):
    """A loop of no turn or one. Unlike `cond`, it is still skipped under a caller's `vmap`."""

    method: Method[Answer]

    def __call__(self, shared: object, task: tuple[object, Answer, Values]) -> Answer:
        item, answer, wanted = task

        def once(_state: tuple[Answer, Values]) -> tuple[Answer, Values]:
            return self.method(shared, item), jnp.zeros_like(wanted)

        return jax.lax.while_loop(lambda state: state[1], once, (answer, wanted))[0]
