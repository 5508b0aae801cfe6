"""Moments and their kin, for one distribution with scalar parameters."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.tails import Level
from jaxlife.families.properties.panels import Panels, is_irregular, is_rounded, least_exact_log_sf
from jaxlife.numerics.logspace import log1mexp

# The relative error to expect of a tail that is known only from a rounded CDF.
_ROUNDED_ERROR = 1e-4
# The most relative error to risk where a written density does not add up to its CDF.
_MISSED_ERROR = 1e-6
# Where a function is this much larger than its mean, too little probability is left to miss.
_LARGEST_LOG = 80.0


def moment(d: BaseDistribution, order: Array) -> Array:
    log_moment, exists = _log_moment(d, Panels.over(d), order)
    return jnp.where(order == 0, 1.0, jnp.where(exists, jnp.exp(log_moment), jnp.inf))


def variance(d: BaseDistribution) -> Array:
    return standard_deviation(d) ** 2


def standard_deviation(d: BaseDistribution) -> Array:
    grid = Panels.over(d)
    log_mean, _ = _log_moment(d, grid, 1.0)
    log_size, _, exists = _central(d, grid, log_mean, 2.0)
    return jnp.where(exists, jnp.exp(log_mean + log_size / 2), jnp.inf)


def standardised(d: BaseDistribution, order: Array) -> Array:
    grid = Panels.over(d)
    log_mean, _ = _log_moment(d, grid, 1.0)
    log_second, _, has_variance = _central(d, grid, log_mean, 2.0)
    log_size, sign, exists = _central(d, grid, log_mean, order)
    value = jnp.where(exists, sign * jnp.exp(log_size - order / 2 * log_second), jnp.inf)
    return jnp.where(has_variance, value, jnp.nan)


def mean_residual_life(d: BaseDistribution, t: Array) -> Array:
    log_age = jnp.where(t > 0, jnp.log(jnp.where(t > 0, t, 1.0)), -d._reach.log_time)
    log_age = jnp.where(t == jnp.inf, d._reach.latest, jnp.minimum(log_age, d._reach.log_time))
    tails, slopes = jax.jvp(d._tails_anywhere, (log_age,), (jnp.ones_like(log_age),))
    # Where rounding would spoil the integral, the tail's local shape is more than enough.
    deep = tails.log_sf < -(_eps(t) ** (-1 / 3))
    deep |= t == jnp.inf
    steepness = 1 + (slopes.log_hazard - 1) * jnp.exp(-tails.log_hazard)
    local = jnp.exp(log_age - tails.log_hazard) / jnp.where(
        deep & jnp.isfinite(steepness), steepness, 1.0
    )

    start = jnp.where(deep, 0.0, log_age)
    grid = Panels.over(d, start)
    log_total, _, exists = _expect(
        d, grid, lambda y: (_log_distance(y, start) + start, 1.0), 1.0, whole=False
    )
    log_survivors = jnp.where(t > 0, d._logs(start, "log_sf")[0], 0.0)
    life = jnp.where(deep, local, jnp.exp(log_total - log_survivors))
    life = jnp.where(tails.log_sf < least_exact_log_sf(d), jnp.nan, life)
    life = jnp.where(exists, life, jnp.inf)
    if support := d._support():
        # Its limit at the end, past which there is no survivor.
        life = jnp.where(support.on_log_time(t).outside(log_age)[1], 0.0, life)
    if last := d._final_level():
        life = jnp.where(last.log_sf > -jnp.inf, jnp.inf, life)
    return life


def restricted_mean(d: BaseDistribution, t: Array) -> Array:
    """Each panel integrates its smaller tail, so that the wide ones far out add no error."""
    grid, log_t = Panels.over(d), jnp.log(jnp.where(t > 0, t, 1.0))
    last, log_time, width = grid.until(log_t)
    middle = jnp.minimum(grid.middle, log_t)
    log_cdf, log_sf = d._logs(jnp.append(log_time, log_t), "log_cdf", "log_sf")
    early = log_time < middle
    logs = jnp.where(early, log_cdf[:-1], log_sf[:-1])
    counted = (width > 0) & (logs > -jnp.inf)
    areas = width * jnp.exp(jnp.where(counted, logs + log_time, -jnp.inf))
    left = log_sf[-1] > -jnp.inf
    beyond = jnp.where(left, (t - jnp.exp(last)) * jnp.exp(jnp.where(left, log_sf[-1], 0.0)), 0.0)
    found = jnp.exp(middle) + jnp.where(early, -areas, areas).sum() + beyond
    return jnp.where(t > 0, found, t)


def bowley_skewness(d: BaseDistribution) -> Array:
    _, first, _, second, _, third, _ = _octiles(d)
    return (third - 2 * second + first) / (third - first)


def moors_kurtosis(d: BaseDistribution) -> Array:
    e1, e2, e3, _, e5, e6, e7 = _octiles(d)
    return (e7 - e5 + e3 - e1) / (e6 - e2)


def _octiles(d: BaseDistribution) -> Array:
    """Measured from the upper quartile, and in units of it, so that none overflows or cancels."""
    logs = d._log_quantile_anywhere(Level.below(jnp.arange(1, 8) / 8))
    return jnp.expm1(logs - logs[5])


def _log_moment(d: BaseDistribution, grid: Panels, order: Array | float) -> tuple[Array, Array]:
    log_size, _, exists = _expect(d, grid, lambda y: (order * y, 1.0), order)
    return log_size, exists


def _central(
    d: BaseDistribution, grid: Panels, log_mean: Array, order: Array | float
) -> tuple[Array, Array, Array]:
    """A moment of T/mean - 1. Summing it directly keeps a variance positive and exact."""

    def power(y: Array) -> tuple[Array, Array]:
        negative = (y < log_mean) & (order % 2 == 1)
        return order * _log_distance(y, log_mean), jnp.where(negative, -1.0, 1.0)

    return _expect(d, grid, power, order)


def _log_distance(y: Array, origin: Array) -> Array:
    """log |exp(y - origin) - 1|."""
    gap = y - origin
    size = jnp.where(gap == 0, 1.0, jnp.abs(gap))
    return jnp.where(gap == 0, -jnp.inf, jnp.maximum(gap, 0.0) + log1mexp(-size))


def _expect(
    d: BaseDistribution,
    grid: Panels,
    function: Callable[[Array], tuple[Array, Array | float]],
    growth: Array | float,
    *,
    whole: bool = True,
) -> tuple[Array, Array, Array]:
    """The log size and the sign of a function's mean, and whether that mean exists.

    The function of log time gives a log size and a sign, and grows like t^growth. Beyond the grid,
    the density is taken to go on falling as the power of t that it has there.
    """
    first, last = grid.edges[0], grid.edges[-1]
    stride = (last - grid.middle) / 16
    probes = jnp.stack([last - 2 * stride, last - stride, last, first])
    log_time = jnp.concatenate([probes, grid.log_time])
    log_density, log_cdf = d._logs(log_time, "log_density", "log_cdf")
    rounded, ends = is_rounded(d), grid.reaches_end(d)
    earlier_decay, decay = -jnp.diff(log_density[:3]) / stride
    if d._reach.may_round:
        # Just short of the end of a range, the rest falls far faster than the last stride did.
        hazard = jnp.exp(log_density[2] - d._logs(last, "log_sf")[0])
        decay = jnp.where(rounded & (hazard > 2 * jnp.abs(decay)), hazard, decay)
    vanishes = ~jnp.isfinite(decay) | ends
    margin = jnp.where(rounded, _ROUNDED_ERROR, 1e4 * _eps(last))
    exists = jnp.where(vanishes, last < d._reach.log_time, decay > growth * (1 + margin))
    extends = exists & ~vanishes
    beyond = jnp.where(extends, 1 / jnp.where(extends, decay - growth, 1.0), 0.0)

    width = jnp.concatenate([jnp.zeros(4).at[2].set(beyond).at[3].set(whole), grid.width])
    log_size, sign = function(log_time)
    logs = log_size + log_density.at[3].set(log_cdf[3])
    counted = jnp.isfinite(logs) & (width != 0)
    top = jax.lax.stop_gradient(jnp.where(counted, logs, -jnp.inf).max())
    parts = width * jnp.exp(jnp.where(counted, logs - top, -jnp.inf))
    total, unknown = (sign * parts).sum(), jnp.isnan(grid.middle)
    if is_irregular(d):
        # What a panel misses counts at its edge, which will do if the function is level there.
        missed, log_survivors = grid.missed(d, log_density[4:], ends)
        log_size, sign = function(grid.edges)
        at_edges = sign * jnp.exp(jnp.minimum(log_size + log_survivors - top, _LARGEST_LOG))
        total += missed @ at_edges[1:]
        doubt = jnp.abs(missed) @ jnp.abs(jnp.diff(at_edges))
        unknown |= exists & ~(doubt <= max(_MISSED_ERROR, 1e3 * _eps(last)) * parts.sum())
    # A tail that is cut short, before it has settled into a power, cannot be extended far.
    short = (rounded | d._reach.underflows) & ~ends
    unsettled = short & (jnp.abs(decay / earlier_decay - 1) > _ROUNDED_ERROR)
    unknown |= unsettled & (~exists | (parts[2] > _ROUNDED_ERROR * parts.sum()))
    if final := d._final_level():
        # Each function here grows without bound, so any mass at infinity makes its mean infinite.
        all_fail = ~(final.log_sf > -jnp.inf)
        exists, unknown = exists & all_fail, unknown & all_fail
    return (
        jnp.where(unknown, jnp.nan, top + jnp.log(jnp.abs(total))),
        jnp.sign(total),
        exists | unknown,
    )


def _eps(like: Array) -> float:
    return float(jnp.finfo(like.dtype).eps)
