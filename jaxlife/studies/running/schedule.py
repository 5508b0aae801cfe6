"""Chooses each next chunk, so that all cells advance together and a chunk takes a few seconds."""

from __future__ import annotations

import collections
import heapq
import math
import time
from collections.abc import Sequence

from jaxlife.studies.estimates import Cell, Span
from jaxlife.studies.running.cost import GROWTH, Cost

# A chunk takes a hundredth of the time so far, within these ends, so a long study has few files.
_SECONDS = (2.0, 120.0)
_MOST_ESTIMATES = 2**21
# An estimate of the time left may rest this much on cells whose pace is still in doubt.
_DOUBTFUL_SHARE = 0.25


class _Queue:
    """One cell's missing replications, and their cost so far."""

    def __init__(self, cell: Cell) -> None:
        self.gaps: collections.deque[Span] = collections.deque()
        self.wanted = self.started = self.finished = 0
        self.most = max(1, _MOST_ESTIMATES // len(cell.columns))
        self.cost = Cost()


class Schedule:
    """Without a `chunk_size`, each cell starts with chunks of `first_size`."""

    def __init__(
        self,
        cells: Sequence[Cell],
        gaps: Sequence[Span],
        chunk_size: int | None,
        first_size: int,
    ) -> None:
        self._queues = {gap.cell: _Queue(cells[gap.cell]) for gap in gaps}
        for gap in gaps:
            self._queues[gap.cell].gaps.append(gap)
            self._queues[gap.cell].wanted += gap.size
        self._behind = [(0.0, cell) for cell in sorted(self._queues)]
        self._chunk_size, self._first_size, self._began = chunk_size, first_size, time.monotonic()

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

    def record(self, span: Span, seconds: float, *, disturbed: bool) -> None:
        queue = self._queues[span.cell]
        queue.finished += span.size
        queue.cost.record(span.size, seconds, disturbed=disturbed)

    def seconds_left(self, workers: int) -> float:
        """NaN until chunks like those to come have been timed."""
        known = doubtful = 0.0
        for queue in self._queues.values():
            if not (left := queue.wanted - queue.finished):
                continue
            if not queue.cost.largest:
                return math.nan
            size = min(self._chunk_size or queue.cost.best_size(self._seconds()), queue.most)
            seconds = queue.cost.seconds_for(left, size)
            if queue.cost.foretells(min(left, self._chunk_size or left, queue.most)):
                known += seconds
            else:
                doubtful += seconds
        return (known + doubtful) / workers if doubtful <= _DOUBTFUL_SHARE * known else math.nan

    def _seconds(self) -> float:
        return min(max((time.monotonic() - self._began) / 100, _SECONDS[0]), _SECONDS[1])

    def _size(self, queue: _Queue, workers: int) -> int:
        if not queue.cost.largest:
            return self._first_size
        size = queue.cost.best_size(self._seconds())
        # Toward the end, smaller chunks let the workers finish together.
        share = (queue.wanted - queue.started) * len(self._behind or [0]) / workers
        size = min(size, max(share, size / GROWTH, queue.cost.least_useful_size))
        # A power of two fills wide calls exactly. Rounding up spares the last few their own chunk.
        return 1 << (math.ceil if size == share else round)(math.log2(max(size, 1)))
