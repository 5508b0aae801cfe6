"""Sums over a data set's rows, which every kind of observation shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.parameter import Glance
from jaxlife.numerics.taylor import weighted_sums

# Equal times have no spread beyond rounding; coordinates then take it as 1.
_LEAST_SPREAD = 1e-13
_BLOCK = 2048


def glance_at(log_time: Array, weight: Array) -> tuple[Glance, Array]:
    """The weighted mean and spread of finite log times, and their sum, which has a derivative."""
    # Measuring from one of the times keeps the variance's digits in a single pass.
    shifted = log_time - log_time[0]
    units, total, squares = weighted_sums([jnp.ones(()), shifted, shifted**2], weight)
    mean, mean_square = total / jnp.maximum(units, 1), squares / jnp.maximum(units, 1)
    variance = jax.lax.stop_gradient(mean_square - mean**2)
    varies = variance > _LEAST_SPREAD**2 + _LEAST_SPREAD * mean_square
    centre = log_time[0] + mean
    found = Glance(jax.lax.stop_gradient(centre), jnp.sqrt(jnp.where(varies, variance, 1.0)))
    return jax.tree.map(lambda x: x.astype(log_time.dtype), found), units * centre


def sum_over_blocks(sample: Any, sums: Callable[[Any], Any]) -> Any:
    """`sums` of a `Sample`. A long one goes a block of rows at a time, so as to stay in cache."""
    columns = {name: x for name, x in sample._asdict().items() if getattr(x, "ndim", 0) == 1}
    width = len(sample.weight)
    if width <= 2 * _BLOCK or width % _BLOCK:
        return sums(sample)
    blocks = {name: column.reshape(-1, _BLOCK) for name, column in columns.items()}
    parts = jax.lax.map(lambda block: sums(sample._replace(**block)), blocks)
    return jax.tree.map(lambda part: part.sum(axis=0), parts)
