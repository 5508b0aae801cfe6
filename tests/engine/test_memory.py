import threading

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxlife.engine import batching, compiled
from jaxlife.engine.hardware import device_memory, devices

ITEMS = np.random.default_rng(0).normal(size=(70, 100))
# Of each item's pairwise differences, which appear in neither its input nor its answer.
TEMPORARY_BYTES = 8 * 100**2


def spread(_shared, item):
    return jnp.sort(item[:, None] - item, axis=1)[:, 10].max()


def spreads():
    return batching.map_items(spread, (), ITEMS, work=100)


@pytest.fixture(autouse=True)
def chunks(monkeypatch):
    """The capacity of each wide chunk that runs."""
    monkeypatch.setenv("JAXLIFE_STRATEGY", "wide")
    seen, run = [], compiled.run

    def watched(function, *arguments, **options):
        if isinstance(function, batching.Chunk):
            seen.append(batching.row_count(arguments[1]))
        return run(function, *arguments, **options)

    monkeypatch.setattr(compiled, "run", watched)
    return seen


def limit_memory(monkeypatch, limit, in_use=0):
    stats = {"bytes_limit": limit, "bytes_in_use": in_use}
    monkeypatch.setattr(device_memory, "_statistics", lambda _device: stats)


@pytest.mark.parametrize("in_use", [0, 10**9])
def test_chunks_shrink_until_their_temporaries_fit(monkeypatch, chunks, in_use):
    free = 40 * TEMPORARY_BYTES
    limit_memory(monkeypatch, in_use + free, in_use)
    assert_allclose(spreads(), ITEMS.max(axis=1) - np.sort(ITEMS)[:, -11])
    (capacity,) = set(chunks)
    program = batching.Chunk(spread, batching.Strategy.WIDE)
    needed = compiled.bytes_needed(program, (), ITEMS[:capacity], np.int32(0))
    assert capacity * TEMPORARY_BYTES <= needed <= free / 2 < 2.1 * needed


@pytest.mark.parametrize("limit", [10**12, -1])
def test_ample_or_unknown_memory_leaves_one_chunk(monkeypatch, chunks, limit):
    limit_memory(monkeypatch, limit)
    spreads()
    assert chunks == [512]


def test_an_item_too_large_for_the_device_is_refused(monkeypatch, chunks):
    limit_memory(monkeypatch, TEMPORARY_BYTES // 2)
    with pytest.raises(MemoryError, match='device="cpu"'):
        spreads()
    assert not chunks


def test_a_device_holds_one_wide_chunk_however_many_threads_run(monkeypatch):
    monkeypatch.setenv("JAXLIFE_THREADS", "3")
    limit_memory(monkeypatch, 40 * TEMPORARY_BYTES)
    turn, fetch, held = device_memory.turn(devices.chosen()[0]), compiled.to_numpy, {}

    def watched(answers):
        held.setdefault(threading.current_thread(), []).append(turn.locked())
        return fetch(answers)

    monkeypatch.setattr(compiled, "to_numpy", watched)
    spreads()
    assert len(held) == 3
    assert all(all(each) for each in held.values())
