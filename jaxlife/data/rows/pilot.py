"""Pilot estimates, which place the coordinates, the starts and the default priors."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.data.rows.blocks import sum_over_blocks
from jaxlife.families.core.parameter import Pilot, Side
from jaxlife.families.core.standard import SMALLEST_EXTREME
from jaxlife.numerics.taylor import weighted_sums

# Equal times have no spread beyond rounding; coordinates then take it as 1.
_LEAST_SPREAD = 1e-13
# After a step this short, the shape is right to about its square.
_SHAPE_STEPS, _SETTLED = 5, 1e-4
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
        rows = Exposure(*jax.lax.stop_gradient(self[:4]), self.side)
        log_time, failed, watched, log_entry = rows[:4]
        sign = 1 if self.side == "sf" else -1
        last = jnp.where(watched > 0, sign * log_time, -jnp.inf).max()
        last = jnp.where(jnp.isfinite(last), last, 0.0)

        def summed(terms: Callable[[Exposure, Array], list[Array]]) -> list[Array]:
            """`terms` gets the logs of each time over the last, so that no power overflows."""

            def sums(some: Exposure) -> list[Array]:
                ends = jnp.where(some.watched > 0, sign * some.log_time - last, 0.0)
                return weighted_sums(terms(some, ends), jnp.ones_like(ends))

            return sum_over_blocks(rows, len(log_time), sums)

        def tilted(width: Array) -> list[Array]:
            return summed(lambda x, ends: _powers(x.watched * jnp.exp(ends * (1 / width)), ends))

        def of_ages() -> tuple[Array, Array]:
            ends = jnp.where(watched > 0, sign * log_time - last, 0.0)
            return pilot_of(log_time, watched * jnp.exp(ends))[0][:2]

        failures, units = (weighted_sums([jnp.ones(())], x)[0] for x in (failed, watched))
        seen = failures > 0
        plain = pilot_of(log_time, failed)[0]
        plain = Pilot(*jax.lax.cond(seen, lambda: plain[:2], of_ages))
        centre = sign * plain.centre - last

        tells_shape = seen & (centre < -_LEAST_SPREAD * (1 + jnp.abs(last)))
        width, exposure = _weibull_width(tilted, centre, tells_shape)
        spread = jnp.where(whole, plain.spread, SMALLEST_EXTREME.spread * width)
        if log_entry is not None:
            # A short window late in life shows the hazard but not the shape, so assume less of one.
            def ages(x: Exposure, ends: Array) -> list[Array]:
                return [x.watched * jnp.exp(ends + y) for y in (_before(x), 0.0)]

            def exposed(x: Exposure, ends: Array) -> list[Array]:
                share = -jnp.expm1(_before(x) / width)
                return [x.watched * share * jnp.exp(ends / width)]

            unseen, total = summed(ages)
            width = width ** (1 - unseen / jnp.where(units > 0, total, 1.0))
            (exposure,) = summed(exposed)
        failures = jnp.where(seen, failures, jnp.minimum(units, _MOST_IMAGINED_FAILURES))
        level = jnp.log(failures / exposure) + centre / width
        level = jnp.where(jnp.isfinite(level), level, 0.0)
        dtype = log_time.dtype
        return Pilot(plain.centre, spread.astype(dtype), level.astype(dtype), self.side, whole)


def _before(rows: Exposure) -> Array:
    """The log of each entry over its time."""
    assert rows.log_entry is not None
    return rows.log_entry - rows.log_time


def _powers(weight: Array, x: Array) -> list[Array]:
    return [weight, weight * x, weight * x * x]


def _weibull_width(
    tilted: Callable[[Array], list[Array]], centre: Array, wanted: Array
) -> tuple[Array, Array]:
    """The reciprocal of a Weibull's shape, by Newton's method from its upper bound; else 1.

    `tilted` gives the exposure at a width, with its first two derivatives in the shape. The
    exposure at the answer is returned too.
    """

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, width, *_ = state
        total, first, second = tilted(width)
        mean, variance = first / total, second / total - (first / total) ** 2
        move = (mean - centre - width) / (width + variance / width)
        move = jnp.where(wanted & (count < _SHAPE_STEPS), jnp.clip(move, -1.0, 1.0), 0.0)
        following = width * jnp.exp(move)
        change = 1 / following - 1 / width
        return count + 1, following, total + change * (first + change * second / 2), abs(move)

    width = jnp.where(wanted, -centre, 1.0)
    first: tuple[Array, ...] = jnp.int32(0), width, width, jnp.ones_like(width)
    _, width, exposure, _ = jax.lax.while_loop(lambda state: state[3] > _SETTLED, step, first)
    return width, exposure
