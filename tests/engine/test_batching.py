import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxlife as jl
from jaxlife.engine import batching, chunks
from jaxlife.engine.hardware import cores
from jaxlife.engine.padding import padded_size


def collatz_steps(limit, start):
    def step(state):
        value, steps = state
        return jnp.where(value % 2, 3 * value + 1, value // 2), steps + 1

    return jax.lax.while_loop(lambda s: (s[0] != 1) & (s[1] < limit), step, (start, 0))[1]


def plain_collatz_steps(value):
    return 0 if value == 1 else 1 + plain_collatz_steps(3 * value + 1 if value % 2 else value // 2)


@pytest.mark.parametrize("strategy", ["serial", "wide"])
@pytest.mark.parametrize("threads", ["1", "3"])
@pytest.mark.parametrize("count", [1, 513, 4100])
def test_every_strategy_gives_each_item_its_answer(monkeypatch, strategy, threads, count):
    monkeypatch.setenv("JAXLIFE_STRATEGY", strategy)
    monkeypatch.setenv("JAXLIFE_THREADS", threads)
    items = np.arange(1, count + 1)
    cut_short = batching.map_items(collatz_steps, np.int64(20), items, work=1)
    expected = [plain_collatz_steps(int(item)) for item in items]
    assert_array_equal(cut_short, np.minimum(expected, 20))
    whole = batching.redo(collatz_steps, np.int64(999), items, cut_short, cut_short == 20, work=1)
    assert_array_equal(whole, expected)


def test_tasks_run_on_several_threads_at_once(monkeypatch):
    monkeypatch.setenv("JAXLIFE_THREADS", "2")
    meeting, arrivals = threading.Barrier(2, timeout=60), []
    cores.for_each(lambda _: arrivals.append(meeting.wait()), range(2))
    assert sorted(arrivals) == [0, 1]


def test_an_error_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        cores.for_each(lambda task: 1 / task, [3, 2, 1, 0])


@pytest.mark.parametrize(("name", "value"), [("JAXLIFE_THREADS", "0"), ("JAXLIFE_STRATEGY", "gpu")])
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(jl.DataError, match=name):
        batching.map_items(collatz_steps, np.int64(9), np.arange(1, 9000), work=1)


def test_padding_has_few_sizes_and_little_waste():
    sizes = np.arange(1, 100_000)
    padded = np.array([padded_size(int(size)) for size in sizes])
    assert (padded >= sizes).all()
    assert len(set(padded)) < 25
    assert (padded / sizes)[256:].max() <= 1.5


def test_gathered_runs_are_bounded_and_joined_in_order(monkeypatch):
    monkeypatch.setattr(chunks, "MOST_GATHERED", 30)
    runs = []

    def solve(positions):
        runs.append(len(positions))
        return positions**2, positions > 4

    squares, late = chunks.map_gathered(solve, 7, width=10)
    assert runs == [3, 3, 1]
    assert squares.tolist() == [0, 1, 4, 9, 16, 25, 36]
    assert late.tolist() == [False] * 5 + [True] * 2
