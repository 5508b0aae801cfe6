"""Gamma variates, by the rejection method of Marsaglia and Tsang, for a whole array at once.

JAX's own sampler gives each element a key and two nested loops, which take seconds to compile.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array


def log_gamma_draws(key: Array, shape: Array) -> Array:
    """The log of a unit-rate gamma draw for each element of `shape`. A NaN shape gives NaN."""
    # A draw for shape + 1 is shrunk to one for shape, so that a small shape cannot underflow.
    centre = shape + 2 / 3
    least = jnp.finfo(centre.dtype).eps / 4

    def propose(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        turn, draws, waiting = state
        level, test, shrink = jax.random.uniform(
            jax.random.fold_in(key, turn), (3, *centre.shape), centre.dtype, minval=least
        )
        normal = 2**0.5 * jax.lax.erf_inv(2 * level - 1)
        step = normal / jnp.sqrt(9 * centre)
        log_cube = 3 * jnp.log1p(step)
        log_chance = normal**2 / 2 + centre * (log_cube - jnp.expm1(log_cube))
        rejected = (step <= -1) | (jnp.log(test) >= log_chance)
        proposal = jnp.log(centre) + log_cube + jnp.log(shrink) / shape
        return turn + 1, jnp.where(waiting, proposal, draws), waiting & rejected

    start = jnp.uint32(0), jnp.zeros_like(centre), jnp.ones(centre.shape, bool)
    return jax.lax.while_loop(lambda state: state[2].any(), propose, start)[1]
