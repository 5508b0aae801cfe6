"""What computes a study's chunks in this process: a thread for each core or device."""

from __future__ import annotations

import collections
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, Protocol

from jaxlife.engine import batching
from jaxlife.engine.hardware import cores, devices
from jaxlife.errors import silenced
from jaxlife.studies.design import Experiment
from jaxlife.studies.estimates import Chunk, Span


class Finished(NamedTuple):
    chunk: Chunk
    seconds: float


class Workers(Protocol):
    def count(self) -> int:
        """How many chunks can run at once."""

    def submit(self, span: Span) -> Future[Finished]: ...

    def close(self, unwanted: Collection[Future[Finished]]) -> None: ...


def compute(
    experiment: Experiment, span: Span, stop: threading.Event, device: devices.Choice
) -> Finished:
    began = time.perf_counter()
    with silenced(), cores.confined(stop), devices.using(device):
        estimates = experiment(span.start, span.stop)
    return Finished(Chunk(span, estimates), time.perf_counter() - began)


class Threads:
    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self._experiments, self._count = experiments, batching.chunks_at_once()
        self._stop = threading.Event()
        # The pool has a thread for each entry, so one is always free.
        self._free = collections.deque(devices.deal(self._count))
        self._pool = ThreadPoolExecutor(self._count)

    def count(self) -> int:
        return self._count

    def submit(self, span: Span) -> Future[Finished]:
        return self._pool.submit(self._compute, span)

    def close(self, _unwanted: Collection[Future[Finished]]) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _compute(self, span: Span) -> Finished:
        device = self._free.popleft()
        try:
            return compute(self._experiments[span.cell], span, self._stop, device)
        finally:
            self._free.append(device)
