"""The part of a search that runs on a cheap sketch of its objective."""

from __future__ import annotations

import functools
import operator
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.numerics.indexing import with_row
from jaxlife.numerics.solver.verdict import Outlook

# A walk leaves the sketch once it promises so little, and gives it up after so many steps.
_ARRIVED_GAIN, _MOST_STEPS = 0.01, 40
# The sketch has misled it if the objective itself then promises both this gain and this step.
_MISLED_GAIN, _MISLED_STEP = 1.0, 0.25
# A walk that comes this near an earlier one's path, in every coordinate, would go the same way.
_SAME_PATH = 0.2
# A power of two.
_TRAIL = 64


class Sketching(NamedTuple):
    """Whether a walk is on the sketch, and its steps there. `sent` is for the step after."""

    roughly: Array
    steps: Array
    sent: Array

    def arrives(self, outlook: Outlook) -> Array:
        return self.roughly & (outlook.gain < _ARRIVED_GAIN)

    def is_lost(self, steps: Array) -> Array:
        return self.roughly & (steps >= _MOST_STEPS)

    def has_misled(self, value: Array, outlook: Outlook) -> Array:
        expected = (outlook.gain < _MISLED_GAIN) | (outlook.step < _MISLED_STEP)
        return self.sent & ~(expected & jnp.isfinite(value))


class Trail(NamedTuple):
    """The latest points that walks on the sketch have passed, by coordinate, and whose they are."""

    coordinates: list[Array]
    walks: Array
    length: Array

    @classmethod
    def empty(cls, point: Array) -> Trail:
        nowhere = jnp.full(_TRAIL, jnp.inf, point.dtype)
        return cls([nowhere] * len(point), jnp.zeros(_TRAIL, jnp.int32), jnp.int32(0))

    def add(self, point: Array, walk: Array, wanted: Array) -> Trail:
        def put(column: Array, value: Array) -> Array:
            return with_row(column, self.length & (_TRAIL - 1), value)

        coordinates = [*map(put, self.coordinates, jnp.where(wanted, point, jnp.inf))]
        return Trail(coordinates, put(self.walks, walk), self.length + wanted)

    def without(self, walk: Array, failed: Array) -> Trail:
        """No later walk follows one that the sketch has `failed`."""
        dropped = failed & (self.walks == walk)
        return self._replace(walks=jnp.where(dropped, jnp.iinfo(jnp.int32).max, self.walks))

    def meets(self, point: Array, walk: Array) -> Array:
        near = [
            abs(column - x) < _SAME_PATH for column, x in zip(self.coordinates, point, strict=True)
        ]
        return functools.reduce(operator.and_, near, self.walks < walk).any()
