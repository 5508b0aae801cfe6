"""Chooses each next chunk, so that all cells advance together and a chunk takes a few seconds."""

from __future__ import annotations

import collections
import heapq
import math
import time
from collections.abc import Sequence

from jaxlife.studies.estimates import Cell, Span

# A chunk takes a hundredth of the time so far, within these ends, so a long study has few files.
_SECONDS = (2.0, 120.0)
_FIRST_SIZE, _GROWTH = 2, 32
_MOST_ESTIMATES = 2**21


class _Queue:
    """One cell's missing replications, and their pace so far."""

    def __init__(self, cell: Cell) -> None:
        self.gaps: collections.deque[Span] = collections.deque()
        self.wanted = self.started = self.finished = self.largest = 0
        self.most = max(1, _MOST_ESTIMATES // len(cell.columns))
        self._seconds = self._timed = 0.0

    @property
    def pace(self) -> float:
        """Seconds a replication, on one worker."""
        return self._seconds / self._timed if self._timed else math.nan

    def record(self, size: int, seconds: float) -> None:
        self.finished += size
        self.largest = max(self.largest, size)
        # Early chunks include compiling, so they are soon forgotten.
        self._seconds, self._timed = self._seconds / 4 + seconds, self._timed / 4 + size


class Schedule:
    def __init__(self, cells: Sequence[Cell], gaps: Sequence[Span], chunk_size: int | None) -> None:
        self._queues = {gap.cell: _Queue(cells[gap.cell]) for gap in gaps}
        for gap in gaps:
            self._queues[gap.cell].gaps.append(gap)
            self._queues[gap.cell].wanted += gap.size
        self._behind = [(0.0, cell) for cell in sorted(self._queues)]
        self._chunk_size, self._began = chunk_size, time.monotonic()

    def next(self, workers: int) -> Span | None:
        if not self._behind:
            return None
        _, cell = heapq.heappop(self._behind)
        queue = self._queues[cell]
        gap = queue.gaps.popleft()
        size = min(self._chunk_size or self._size(queue, workers), queue.most, gap.size)
        if size < gap.size:
            queue.gaps.appendleft(gap._replace(start=gap.start + size))
        queue.started += size
        if queue.gaps:
            heapq.heappush(self._behind, (queue.started / queue.wanted, cell))
        return gap._replace(stop=gap.start + size)

    def record(self, span: Span, seconds: float) -> None:
        self._queues[span.cell].record(span.size, seconds)

    def seconds_left(self, workers: int) -> float:
        """NaN until every cell has been timed."""
        return sum((q.wanted - q.finished) * q.pace for q in self._queues.values()) / workers

    def _size(self, queue: _Queue, workers: int) -> int:
        if not queue.largest:
            return _FIRST_SIZE
        seconds = min(max((time.monotonic() - self._began) / 100, _SECONDS[0]), _SECONDS[1])
        size = seconds / max(queue.pace, 1e-9)
        # Toward the end, smaller chunks let the workers finish together.
        share = (queue.wanted - queue.started) * len(self._behind or [0]) / workers
        return max(1, round(min(size, max(share, size / 8), queue.largest * _GROWTH)))
