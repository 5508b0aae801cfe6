"""The data of any replication, from its index alone."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxlife.data.batch import Batch, as_batch, padded
from jaxlife.data.lifetimes import as_data
from jaxlife.data.rows.complete import Complete
from jaxlife.data.schemes import Scheme
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.seeds import Purpose
from jaxlife.engine.streams import Streams
from jaxlife.families.distribution import Distribution

# Data are always made in whole blocks of this many lifetimes, so that no bit of them depends on
# the chunks. Stored studies rely on the number.
_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Simulator:
    """Cells with the same n share their random numbers, which sharpens comparisons among them."""

    truth: Distribution
    scheme: Scheme
    n: int
    words: np.ndarray

    @property
    def bytes_needed(self) -> int:
        """To make one data set, join it to the rest, and pad it."""
        return 2 * self.scheme._bytes(self.n)

    def rows(self, start: int, stop: int) -> Any:
        """`Observations` with one leading axis."""
        host_memory.require(self.bytes_needed, f"A sample of {self.n:,}", "Use a smaller n.")
        size = max(1, _BLOCK // self.n)
        blocks = [
            self._known._observe(
                self.truth, (size, self.n), Streams(self.words, Purpose.REPLICATIONS, self.n, block)
            )
            for block in range(start // size, (stop - 1) // size + 1)
        ]
        wanted = slice(start % size, start % size + stop - start)
        return jax.tree.map(lambda *parts: np.concatenate(parts)[wanted], *blocks)

    def batch(self, rows: Any) -> Batch:
        if isinstance(rows, Complete):
            return Batch((padded(rows),))
        return as_batch(as_data(rows, self._known))

    def member(self, rows: Any, place: int) -> Any:
        """A copy of one data set, in the form in which a caller would give it."""
        return as_data(jax.tree.map(lambda column: column[place].copy(), rows), self._known)

    @functools.cached_property
    def _known(self) -> Scheme:
        return self.scheme._for(self.truth)
