"""What computes a study's chunks in this process: a thread for each core or device."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import jax

from jaxlife.engine import batching, cores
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


def compute(experiment: Experiment, span: Span, stop: threading.Event) -> Finished:
    began = time.perf_counter()
    with silenced(), cores.confined(stop):
        estimates = experiment(span.start, span.stop)
    return Finished(Chunk(span, estimates), time.perf_counter() - began)


class Threads:
    def __init__(self, experiments: Sequence[Experiment]) -> None:
        wide = batching.strategy() is batching.Strategy.WIDE
        devices: list[Any] = jax.local_devices() if wide else []
        if len(devices) < 2:
            devices = [jax.default_device.value] * (1 if wide else cores.thread_count())
        self._experiments, self._count = experiments, len(devices)
        self._stop, self._own, waiting = (
            threading.Event(),
            threading.local(),
            itertools.cycle(devices),
        )
        self._pool = ThreadPoolExecutor(
            len(devices), initializer=lambda: setattr(self._own, "device", next(waiting))
        )

    def count(self) -> int:
        return self._count

    def submit(self, span: Span) -> Future[Finished]:
        return self._pool.submit(self._compute, span)

    def close(self, _unwanted: Collection[Future[Finished]]) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _compute(self, span: Span) -> Finished:
        with jax.default_device(self._own.device):
            return compute(self._experiments[span.cell], span, self._stop)
