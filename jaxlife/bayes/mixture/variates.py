"""Gamma variates for a whole array at once. JAX's own loop over the elements one by one."""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxlife.engine.seeds import open_uniform


def log_gamma(key: Array, shape: Array) -> Array:
    """By Marsaglia and Tsang's method for shape + 1, so that a small shape cannot underflow."""
    d = shape + 2 / 3

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        count, found = state
        first, second, third = open_uniform(jax.random.fold_in(key, count), (3, *shape.shape))
        normal = ndtri(first)
        root = 1 + normal / jnp.sqrt(9 * d)
        log_cube = 3 * jnp.log(root)
        accepted = jnp.log(second) < normal**2 / 2 + d * (1 - root**3 + log_cube)
        value = jnp.log(d) + log_cube + jnp.log(third) / shape
        return count + 1, jnp.where(jnp.isnan(found) & accepted, value, found)

    def unfinished(state: tuple[Array, Array]) -> Array:
        return (jnp.isnan(state[1]) & (shape > 0) & (shape < jnp.inf)).any()

    return jax.lax.while_loop(unfinished, attempt, (jnp.uint32(0), jnp.full_like(d, jnp.nan)))[1]
