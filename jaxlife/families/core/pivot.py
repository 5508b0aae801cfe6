"""How far a distribution has got by one time, on a scale that covers the real line."""

from __future__ import annotations

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.parameter import Side
from jaxlife.families.core.standard import smallest_extreme, smallest_extreme_quantile
from jaxlife.families.core.tails import Level, Tails


class Pivot(NamedTuple):
    """Measures a distribution at one time: by log(-log S), by log(-log F), or by log(F/S)."""

    log_time: Array
    side: Side | Literal["odds"]
    origin: Array | float = 0.0

    def read(self, tails: Tails | Level) -> Array:
        """The measure, less `origin`."""
        if self.side == "odds":
            return tails.log_odds - self.origin
        level = Level(tails.log_cdf, tails.log_sf)
        level = level if self.side == "sf" else level.mirrored()
        return smallest_extreme_quantile(level) - self.origin

    def read_from(self, d: BaseDistribution, slid_by: Array | float = 0.0) -> Array:
        return self.read(Level(*d._logs(self.log_time - slid_by, "log_cdf", "log_sf")))

    def level(self, reading: Array | float) -> Level:
        if self.side == "odds":
            return Level.of_odds(jnp.add(self.origin, reading))
        tails = smallest_extreme(jnp.add(self.origin, reading))
        level = Level(tails.log_cdf, tails.log_sf)
        return level if self.side == "sf" else level.mirrored()

    def log_slope(self, tails: Tails, reading: Array) -> Array:
        """The log of the size of the reading's derivative in log time."""
        if self.side == "odds":
            return jnp.logaddexp(tails.log_hazard, tails.log_reversed_hazard)
        return tails.rate_and_tail(self.side)[0] - (self.origin + reading)
