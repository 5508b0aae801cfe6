"""Chunk sizes and the time left, for simulated workers on a mock clock."""

import heapq
import math
from types import SimpleNamespace

import numpy as np
import pytest

from jaxlife.studies.estimates import Cell, Column, Span
from jaxlife.studies.running import schedule

CELL = Cell("exponential", "complete", 5, (Column("mle", "scale", 1.0),))


def on_cpu(each, fixed=0.04):
    return lambda size: fixed + each * size


def wide(lanes, call=3.0):
    return lambda size: call * math.ceil(size / lanes)


@pytest.fixture
def simulate(monkeypatch):
    """Keeps chunks in hand as the driver does. Any begun while `compiling` is slowed."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(schedule, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def run(costs, replications, *, workers=1, chunk_size=None, first=2, compiling=0.0):
        gaps = [Span(cell, 0, replications) for cell in range(len(costs))]
        plan = schedule.Schedule([CELL] * len(costs), gaps, chunk_size, first)
        noise, free = np.random.default_rng(0), [0.0] * workers
        pending, spans, ends = [], [], []
        while True:
            if not math.isnan(left := plan.seconds_left(workers)):
                ends.append((clock.now, left))
            while len(pending) < math.ceil(1.5 * workers) and (span := plan.next(workers)):
                began = max(heapq.heappop(free), clock.now)
                seconds = costs[span.cell](span.size) * noise.uniform(0.9, 1.1)
                seconds *= 10 if began < compiling else 1
                heapq.heappush(free, began + seconds)
                heapq.heappush(pending, (began + seconds, span, seconds, began < compiling))
                spans.append(span)
            if not pending:
                break
            clock.now, span, seconds, disturbed = heapq.heappop(pending)
            plan.record(span, seconds, disturbed=disturbed)
        sizes = [span.size for span in spans]
        assert sum(sizes) == replications * len(costs)
        return SimpleNamespace(sizes=sizes, seconds=clock.now, estimates=ends)

    return run


@pytest.mark.parametrize("first", [2, 64])
@pytest.mark.parametrize("lanes", [512, 4096])
def test_wide_calls_are_filled(lanes, first, simulate):
    run = simulate([wide(lanes)], 200 * lanes, first=first)
    assert run.seconds < 1.1 * 200 * 3.0
    assert max(run.sizes) <= 16 * lanes


def test_quick_replications_reach_hundreds_in_a_cells_third_chunk(simulate):
    run = simulate([on_cpu(2e-4)] * 6, 2000, workers=2)
    assert len(run.sizes) <= 6 * 4
    assert min(run.sizes[12:18]) >= 256


@pytest.mark.parametrize(("each", "most"), [(0.35, 16), (10.0, 8)])
def test_slow_replications_keep_to_small_chunks(each, most, simulate):
    run = simulate([on_cpu(each)], 600, workers=2)
    assert max(run.sizes) <= most
    assert run.seconds < 1.05 * 600 * each / 2


def test_workers_finish_together(simulate):
    run = simulate([on_cpu(1e-3)], 200_000, workers=8)
    assert run.seconds < 1.15 * 200 / 8


@pytest.mark.parametrize(
    ("costs", "replications", "options"),
    [
        ([on_cpu(2e-4), on_cpu(5e-3)] * 3, 20_000, {"workers": 2, "compiling": 20.0}),
        ([on_cpu(1e-6), on_cpu(0.3)], 1000, {"compiling": 5.0}),
        ([on_cpu(1e-3)], 10_000, {"chunk_size": 10, "compiling": 3.0}),
        ([wide(4096)] * 2, 10**6, {"first": 64}),
        ([wide(4096)] * 40, 2000, {"first": 64}),
    ],
)
def test_the_time_left_comes_early_and_is_never_far_out(costs, replications, options, simulate):
    run = simulate(costs, replications, **options)
    assert run.estimates[0][0] < 0.7 * run.seconds
    for now, left in run.estimates:
        if now < 0.8 * run.seconds:
            assert 0.5 < left / (run.seconds - now) < 2
