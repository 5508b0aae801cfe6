"""Posteriors held as weighted nodes, whose estimates have no Monte Carlo error."""

from __future__ import annotations

import functools
import math

import numpy as np

from jaxlife.bayes.estimates.nodes import CHAINS, DRAWS
from jaxlife.bayes.estimates.reduction import Part
from jaxlife.bayes.posterior.result import Posterior
from jaxlife.engine.hardware import host_memory
from jaxlife.errors import DataError
from jaxlife.models.model import Model

# As many as `sample` may keep.
_MOST_DATA_SETS_DRAWN = 50_000


class NodePosterior(Posterior):
    """Draws are made from the nodes when they are first needed, for prediction or for ArviZ."""

    _seed: np.ndarray

    @functools.cached_property
    def _drawn(self) -> tuple[Model, np.ndarray]:  # type: ignore[override]
        if (count := math.prod(self.shape)) > _MOST_DATA_SETS_DRAWN:
            raise DataError(
                f"This needs draws, which are made for at most {_MOST_DATA_SETS_DRAWN:,} data sets "
                "at once. estimate, interval and summary need none."
            )
        shape = (count, CHAINS, DRAWS, len(self._model.names))
        host_memory.require(8 * math.prod(shape), f"Draws for {count:,} data sets")
        draws = np.empty(shape)
        held = np.sort(np.concatenate([part.positions for part in self._parts]))
        for part in self._parts:
            draws[np.searchsorted(held, part.positions)] = part.drawn(self._seed)
        return self._model, draws.reshape(*self.shape, *draws.shape[1:])

    def _part_at(self, place: tuple[int, ...]) -> Part:
        """It keeps its position in the batch, and so its draws."""
        position = np.ravel_multi_index(place, self.shape)
        holder = next(part for part in self._parts if position in part.positions)
        return holder.take(holder.positions == position)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_drawn"}
