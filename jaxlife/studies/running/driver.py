"""Keeps the workers busy, and hands on each chunk as it is finished."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from concurrent import futures

from jaxlife.engine.hardware import devices
from jaxlife.errors import DataError
from jaxlife.studies.design import Design
from jaxlife.studies.estimates import Chunk, Span
from jaxlife.studies.running import progress
from jaxlife.studies.running.schedule import Schedule
from jaxlife.studies.running.workers import Finished, Threads, Workers

# Chunks in hand for each worker, so that none waits for its next.
_BACKLOG = 1.5
# Nothing is known of a first chunk's time, but a wide call has room for this many anyway.
_FIRST_SIZE, _FIRST_WIDE_SIZE = 2, 64


class Driver:
    """Use it as a context, which ends the workers' threads or tasks."""

    def __init__(
        self,
        design: Design,
        client: object,
        device: devices.Choice,
        chunk_size: int | None,
        shown: bool,
    ) -> None:
        self._cells, self._chunk_size, self._shown = design.outline.cells, chunk_size, shown
        self._workers = _start_workers(design, client, device)
        self._pending: set[futures.Future[Finished]] = set()

    def __enter__(self) -> Driver:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close(self._pending)

    def rehearse(self) -> None:
        """Try one replication of each cell, so that a mistake claims no folder."""
        spans = [Span(cell, 0, 1) for cell in range(len(self._cells))]
        with progress.reporting(0, shown=self._shown) as report:
            self._drive(
                Schedule(self._cells, spans, 1, 1),
                lambda _: None,
                lambda *_: report(0, math.nan, "trying each cell"),
                0,
            )

    def run(self, gaps: Sequence[Span], replications: int, keep: Callable[[Chunk], None]) -> None:
        total = replications * len(self._cells)
        first_size = _FIRST_WIDE_SIZE if self._workers.wide else _FIRST_SIZE
        schedule = Schedule(self._cells, gaps, self._chunk_size, first_size)
        with progress.reporting(total, shown=self._shown) as report:
            try:
                self._drive(schedule, keep, report, total - sum(gap.size for gap in gaps))
            except BaseException:
                with contextlib.suppress(OSError):
                    for future in filter(_succeeded, self._pending):
                        keep(future.result().chunk)
                raise

    def _drive(
        self,
        schedule: Schedule,
        keep: Callable[[Chunk], None],
        report: progress.Reporter,
        done: int,
    ) -> None:
        pending = self._pending
        while True:
            if count := self._workers.count():
                report(done, schedule.seconds_left(count), self._workers.activity)
            else:
                report(done, math.nan, "waiting for a worker")
                # Tasks in hand are what makes an adaptive cluster start one.
                count = 1
            while len(pending) < math.ceil(_BACKLOG * count) and (span := schedule.next(count)):
                pending.add(self._workers.submit(span))
            if not pending:
                return
            # The timeout lets a cluster that has grown get more work.
            for future in futures.wait(pending, 1.0, futures.FIRST_COMPLETED).done:
                chunk, seconds, disturbed = self._workers.result(future)
                keep(chunk)
                pending.remove(future)
                schedule.record(chunk.span, seconds, disturbed=disturbed)
                done += chunk.span.size


def own_device(client: object, device: devices.Choice) -> devices.Choice:
    """Where this process does its share of a study.

    A cluster's client keeps to the CPU, since JAX would take most of a GPU from a worker beside it.
    """
    if client is None:
        return device
    try:
        with devices.using("cpu"):
            return devices.chosen()[0]
    except DataError:
        # `JAX_PLATFORMS` may leave the CPU out.
        return None


def _succeeded(future: futures.Future[Finished]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _start_workers(design: Design, client: object, device: devices.Choice) -> Workers:
    if client is None:
        with devices.using(device):
            return Threads(design.experiments)
    if not hasattr(client, "get_executor"):
        raise DataError(f"client must be a distributed.Client, not {client!r}.")
    if not isinstance(device, str | None):
        raise DataError(
            f'With a client, device must name a platform, such as "gpu", not {device!r}.'
        )
    from jaxlife.studies.running.cluster import Cluster

    return Cluster(design.experiments, client, device)
