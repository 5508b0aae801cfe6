"""What a cell's chunks take: a fixed time for each, and a time for each replication.

On a CPU the fixed time is Python's. On an accelerator it is that of a wide call, which takes as
long for one replication as for thousands.
"""

from __future__ import annotations

import math

# A size that may take long is at most this many times one that has been timed.
GROWTH = 8
# The replications of a chunk take at least this many times its fixed time.
_WORTHWHILE = 4
_FORGETTING = 1 / 4
_LEAST_SECONDS = 1e-9


class Cost:
    """A line from the smallest chunk to the mean of the recent ones, for one worker."""

    def __init__(self) -> None:
        self.largest = 0
        self._is_quiet = False
        self._least_size = self._least_seconds = math.inf
        self._weight = self._size = self._seconds = 0.0
        # Unknown until two sizes have been timed.
        self._fixed: float | None = None

    def record(self, size: int, seconds: float, *, disturbed: bool) -> None:
        """A chunk is `disturbed` if it shared its process with much compiling."""
        if disturbed and self._is_quiet and size <= self.largest:
            return
        seconds = max(seconds, _LEAST_SECONDS)
        # The first chunk also imports modules and fills caches, so like a disturbed one it counts
        # only until there is another.
        self._weight = self._weight * _FORGETTING * self._is_quiet + 1
        self._size += (size - self._size) / self._weight
        self._seconds += (seconds - self._seconds) / self._weight
        self._is_quiet |= self.largest > 0 and not disturbed
        self.largest = max(self.largest, size)
        self._least_size = min(self._least_size, size)
        self._least_seconds = min(self._least_seconds, seconds)
        if self._size >= 2 * self._least_size:
            slope = (self._seconds - self._least_seconds) / (self._size - self._least_size)
            self._fixed = max(self._least_seconds - slope * self._least_size, 0.0)

    def best_size(self, seconds: float) -> float:
        """That of a chunk of about `seconds`, or longer if the fixed time would be most of it."""
        # However the time divides, this size takes no longer than is wanted.
        safe = seconds * self._size / self._seconds
        wanted = math.inf if self._fixed is None else _WORTHWHILE * self._fixed / self._pace
        growth = GROWTH / 2 if self._fixed is None else GROWTH
        return max(1.0, safe, min(wanted, growth * self.largest))

    @property
    def least_useful_size(self) -> float:
        """A smaller chunk would be hardly any quicker."""
        return (self._fixed or 0.0) / self._pace

    def seconds_for(self, replications: int, chunk_size: float) -> float:
        chunks = max(1.0, replications / chunk_size)
        return chunks * (self._fixed or 0.0) + replications * self._pace

    def foretells(self, size: int) -> bool:
        """Whether the timings say what a chunk of up to `size` will take."""
        if not self._is_quiet:
            return False
        if self._fixed is None:
            return size <= 2 * self._size
        return self._seconds >= 2 * self._fixed or size <= GROWTH * self._size

    @property
    def _pace(self) -> float:
        return max(self._seconds - (self._fixed or 0.0), _LEAST_SECONDS) / self._size
