"""Pilot estimates, which place the coordinates, the starts and the default priors."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.parameter import Pilot, Side
from jaxlife.families.core.standard import SMALLEST_EXTREME
from jaxlife.numerics.taylor import weighted_sums

# Equal times have no spread beyond rounding; coordinates then take it as 1.
_LEAST_SPREAD = 1e-13
_SHAPE_STEPS = 5
# With no failures, the level is that at which all the units would fail, or this many. A default
# prior centred there leans toward failure about as much as Jeffreys's does.
_MOST_IMAGINED_FAILURES = 100.0


def pilot_of(log_time: Array, weight: Array) -> tuple[Pilot, Array]:
    """The weighted mean and spread of finite log times, and their sum, which has a derivative."""
    # Measuring from one of the times keeps the variance's digits in a single pass.
    shifted = log_time - log_time[0]
    units, total, squares = weighted_sums([jnp.ones(()), shifted, shifted**2], weight)
    mean, mean_square = total / jnp.maximum(units, 1), squares / jnp.maximum(units, 1)
    variance = jax.lax.stop_gradient(mean_square - mean**2)
    varies = variance > _LEAST_SPREAD**2 + _LEAST_SPREAD * mean_square
    centre, spread = log_time[0] + mean, jnp.sqrt(jnp.where(varies, variance, 1.0))
    found = (x.astype(log_time.dtype) for x in (jax.lax.stop_gradient(centre), spread))
    return Pilot(next(found), next(found)), units * centre


class Exposure(NamedTuple):
    """Rows of `watched` units, seen from `log_entry` until `log_time`, where `failed` of them fail.

    An entry of None or -inf is at age 0. For the side "cdf", time runs backward from infinity.
    """

    log_time: Array
    failed: Array
    watched: Array
    log_entry: Array | None = None
    side: Side = "sf"

    def pilot(self, whole: Array | bool) -> Pilot:
        """From a rough Weibull fit, which neither survivors nor late entries mislead."""
        log_time, failed, watched, log_entry = jax.lax.stop_gradient(self[:4])
        sign = 1 if self.side == "sf" else -1
        last = jnp.where(watched > 0, sign * log_time, -jnp.inf).max()
        last = jnp.where(jnp.isfinite(last), last, 0.0)
        # Logs of each time over the last, so that no power of them overflows.
        ends = jnp.where(watched > 0, sign * log_time - last, 0.0)
        failures, units = (weighted_sums([jnp.ones(())], x)[0] for x in (failed, watched))
        seen, ages = failures > 0, watched * jnp.exp(ends)
        plain, _ = pilot_of(log_time, jnp.where(seen, failed, ages))
        centre = sign * plain.centre - last

        tells_shape = seen & (centre < -_LEAST_SPREAD * (1 + jnp.abs(last)))
        width = jnp.where(tells_shape, _weibull_width(ends, watched, centre), 1.0)
        spread = jnp.where(whole, plain.spread, SMALLEST_EXTREME.spread * width)
        if log_entry is not None:
            # A short window late in life shows the hazard but not the shape, so assume less of one.
            unseen = ages @ jnp.exp(log_entry - log_time) / jnp.where(units > 0, ages.sum(), 1.0)
            width = width ** (1 - unseen)
            watched = watched * -jnp.expm1((log_entry - log_time) / width)
        failures = jnp.where(seen, failures, jnp.minimum(units, _MOST_IMAGINED_FAILURES))
        level = jnp.log(failures / (watched @ jnp.exp(ends / width))) + centre / width
        level = jnp.where(jnp.isfinite(level), level, 0.0)
        dtype = log_time.dtype
        return Pilot(plain.centre, spread.astype(dtype), level.astype(dtype), self.side, whole)


def _weibull_width(ends: Array, watched: Array, centre: Array) -> Array:
    """The reciprocal of a Weibull's shape, by Newton's method from its upper bound."""

    def step(_count: int, width: Array) -> Array:
        weight = watched * jnp.exp(ends * (1 / width))
        total, first, second = weighted_sums([jnp.ones(()), ends, ends**2], weight)
        mean, variance = first / total, second / total - (first / total) ** 2
        move = (mean - centre - width) / (width + variance / width)
        return width * jnp.exp(jnp.clip(move, -1.0, 1.0))

    return jax.lax.fori_loop(0, _SHAPE_STEPS, step, -centre)
