"""What computes a study's chunks in this process: a thread for each core or device."""

from __future__ import annotations

import collections
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, Protocol

from jaxlife.engine import batching, compiling
from jaxlife.engine.hardware import cores, devices
from jaxlife.errors import silenced
from jaxlife.studies.design import Experiment
from jaxlife.studies.estimates import Chunk, Span

# Tracing holds the interpreter lock, and compiling takes cores, so both slow the other threads.
_DISTURBING_SHARE = 0.25


class Finished(NamedTuple):
    """`seconds` leave out its own compiling. It is `disturbed` if much went on in its process."""

    chunk: Chunk
    seconds: float
    disturbed: bool


class Workers(Protocol):
    # Whether their calls are known to be wide.
    wide: bool
    # What they are doing until the time left is known.
    activity: str

    def count(self) -> int:
        """How many chunks can run at once, which may be none for now."""

    def submit(self, span: Span) -> Future[Finished]: ...

    def result(self, future: Future[Finished]) -> Finished: ...

    def close(self, unwanted: Collection[Future[Finished]]) -> None: ...


def compute(
    experiment: Experiment, span: Span, stop: threading.Event, device: devices.Choice
) -> Finished:
    before = _clocks()
    with silenced(), cores.confined(stop), devices.using(device):
        estimates = experiment(span.start, span.stop)
    seconds, own, anyones = (now - then for now, then in zip(_clocks(), before, strict=True))
    return Finished(Chunk(span, estimates), seconds - own, anyones > _DISTURBING_SHARE * seconds)


def _clocks() -> tuple[float, float, float]:
    return time.perf_counter(), compiling.thread_seconds(), compiling.process_seconds()


class Threads:
    activity = "estimating the time left"

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self._experiments, self._count = experiments, batching.chunks_at_once()
        self.wide = batching.strategy() is batching.Strategy.WIDE
        self._stop = threading.Event()
        # The pool has a thread for each entry, so one is always free.
        self._free = collections.deque(devices.deal(self._count))
        self._pool = ThreadPoolExecutor(self._count)

    def count(self) -> int:
        return self._count

    def submit(self, span: Span) -> Future[Finished]:
        return self._pool.submit(self._compute, span)

    def result(self, future: Future[Finished]) -> Finished:
        return future.result()

    def close(self, _unwanted: Collection[Future[Finished]]) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _compute(self, span: Span) -> Finished:
        device = self._free.popleft()
        try:
            return compute(self._experiments[span.cell], span, self._stop, device)
        finally:
            self._free.append(device)
