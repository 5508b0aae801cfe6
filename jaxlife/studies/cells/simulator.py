"""The data of any replication, from its index alone."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxlife.data.batch import Batch, Schemes
from jaxlife.data.covariates import Covariates
from jaxlife.data.rows.base import Observations
from jaxlife.data.schemes import Scheme
from jaxlife.data.schemes import base as schemes
from jaxlife.engine.hardware import host_memory
from jaxlife.engine.seeds import Purpose
from jaxlife.engine.streams import Streams
from jaxlife.models import simulation
from jaxlife.models.model import Model
from jaxlife.models.population import Truth, covariates_of, model_and_coefficients
from jaxlife.needs import Need

# Data are always made in whole blocks of this many lifetimes, so that no bit of them depends on
# the chunks. Stored studies rely on the number.
_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Simulator:
    """Cells with the same n share their random numbers, which sharpens comparisons among them."""

    truth: Truth
    scheme: Scheme
    n: int
    words: np.ndarray

    @property
    def model(self) -> Model:
        return model_and_coefficients(self.truth)[0]

    @property
    def bytes_needed(self) -> int:
        """To make one data set, join it to the rest, and pad it."""
        each = schemes.bytes_needed(self.scheme, self.n)
        return 2 * sum(each + 8 * self.n * stratum.width for stratum in self.model.strata)

    def rows(self, start: int, stop: int) -> Observations:
        """With one leading axis."""
        host_memory.require(self.bytes_needed, f"A sample of {self.n:,}", "Use a smaller n.")
        size = max(1, _BLOCK // self.n)
        make = _recent_block if size > 1 else _block
        blocks = [make(self, place) for place in range(start // size, (stop - 1) // size + 1)]
        wanted = slice(start % size, start % size + stop - start)
        return jax.tree.map(lambda *parts: np.concatenate(parts)[wanted], *blocks)

    def batch(self, rows: Observations, fitted: Model) -> Batch:
        return fitted.read(simulation.as_given(rows, self._known, self._covariates))

    def member(self, rows: Observations, place: int) -> Any:
        """A copy of one data set, in the form in which a caller would give it."""
        copy = jax.tree.map(lambda column: column[place].copy(), rows)
        return simulation.as_given(copy, self._known, self._covariates)

    def offers(self, need: Need) -> bool:
        """Whether every data set does, and not only one that happens to."""
        return schemes.offers(self.scheme, need) or need in self.rows(0, 1).OFFERS

    def shortfall(self, need: Need) -> str:
        return self.rows(0, 1).shortfall(need)

    @functools.cached_property
    def _known(self) -> Schemes:
        return simulation.settle(*model_and_coefficients(self.truth), self.scheme)

    @property
    def _covariates(self) -> Covariates | None:
        table = covariates_of(self.truth)
        return table and table.repeated_to(self.n)


def _block(simulator: Simulator, place: int) -> Observations:
    n = simulator.n
    return simulation.simulate(
        *model_and_coefficients(simulator.truth),
        simulator._known,
        simulator._covariates,
        (max(1, _BLOCK // n), n),
        Streams(simulator.words, Purpose.REPLICATIONS, n, place),
    )


# A block of small samples spans several chunks.
_recent_block = functools.lru_cache(maxsize=32)(_block)
