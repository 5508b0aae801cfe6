"""A few weighted points that stand in roughly for many, in the sum of a smooth function.

The range is cut into bins, and each bin's points give way to their two-point Gauss rule, which has
a closed form and matches three moments. The weights are positive, and the nodes stay within the
points' range. It is far quicker to make than `gauss_rule`, and good to about three digits.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

# Bins widen beyond this many spreads from the centre, so that an outlier does not take them all.
_EVEN_REACH = 6.0
# Whole numbers have a least and a greatest that compilers find quickly.
_GRAIN = 2.0**24
# In a bin's squared widths. Less than this is the rounding of 32-bit sums.
_LEAST_VARIANCE = 1e-5


class Sketch(NamedTuple):
    """`carried` is a quantity that the points had, made straight within each bin."""

    nodes: Array
    weights: Array
    carried: Array | None


def sketch(
    points: Array,
    weights: Array,
    centre: Array,
    spread: Array,
    carried: Array | None = None,
    *,
    bins: int = 8,
) -> Sketch:
    """`centre` and `spread` are about those of the points. A node with no weight is `centre`."""
    z = jnp.where(weights > 0, points - centre, 0.0)
    even = z / (_EVEN_REACH * spread + jnp.abs(z))
    grains = (even * _GRAIN).astype(jnp.int32)
    low, high = (grains.min() - 2) / _GRAIN, (grains.max() + 2) / _GRAIN
    place = (even - low) * (bins / (high - low))
    which, within = jnp.floor(place), place - jnp.floor(place) - 0.5
    inside = which.astype(jnp.float32) == jnp.arange(bins, dtype=jnp.float32)[:, None]

    def totals(values: Array) -> Array:
        terms = (values * weights).astype(jnp.float32)
        return jnp.where(inside, terms, 0).sum(axis=1).astype(points.dtype)

    mass = totals(jnp.ones(()))
    share = 1 / jnp.where(mass > 0, mass, 1.0)
    mean, second, third = (totals(within**power) * share for power in (1, 2, 3))
    varies = second - mean**2 > _LEAST_VARIANCE
    variance = jnp.where(varies, second - mean**2, 1.0)
    lean = (third - mean * (3 * variance + mean**2)) / (2 * variance)
    reach = jnp.sqrt(lean**2 + variance)
    offsets = [jnp.where(varies, lean + side * reach, 0.0) for side in (-1, 1)]
    tilt = jnp.where(varies, lean / reach, 0.0)

    def node(offset: Array) -> Array:
        even = low + (jnp.arange(bins) + 0.5 + mean + offset) * ((high - low) / bins)
        return centre + jnp.where(mass > 0, _EVEN_REACH * spread * even / (1 - jnp.abs(even)), 0.0)

    nodes = jnp.concatenate([*map(node, offsets)])
    masses = jnp.concatenate([mass * (1 + tilt) / 2, mass * (1 - tilt) / 2])
    if carried is not None:
        level = totals(carried) * share
        slope = (totals(carried * within) * share - level * mean) / variance
        carried = jnp.concatenate([level + slope * offset for offset in offsets])
    return jax.lax.stop_gradient(Sketch(nodes, masses, carried))
