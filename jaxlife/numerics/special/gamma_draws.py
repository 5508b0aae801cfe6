"""Gamma variates, by the rejection method of Marsaglia and Tsang, for a whole array at once.

JAX's own sampler gives each element a key and two nested loops, which take seconds to compile.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.numerics.logspace import log1p

# About one proposal in fifty fails. In a vector this short, those few are redone one at a time.
_SHORT = 128


def log_gamma_draws(key: Array, shape: Array) -> Array:
    """The log of a unit-rate gamma draw for each element of `shape`. A NaN shape gives NaN."""
    singly = shape.ndim == 1 and 1 < len(shape) <= _SHORT

    def again(state: tuple[Array, Array]) -> tuple[Array, Array]:
        turn, draws = state
        waiting, turn_key = draws == jnp.inf, jax.random.fold_in(key, turn)
        if not singly:
            return turn + 1, jnp.where(waiting, _propose(turn_key, shape), draws)
        last = jnp.where(waiting, jnp.arange(len(shape)), 0).max()
        draw = _propose(turn_key, jax.lax.dynamic_index_in_dim(shape, last))
        return turn + 1, jax.lax.dynamic_update_index_in_dim(draws, draw, last, 0)

    first = _propose(jax.random.fold_in(key, 0), shape) if singly else jnp.full_like(shape, jnp.inf)
    start = jnp.uint32(1), first
    return jax.lax.while_loop(lambda state: (state[1] == jnp.inf).any(), again, start)[1]


def _propose(key: Array, shape: Array) -> Array:
    """Log draws, which are infinite where they are rejected."""
    # A draw for shape + 1 is shrunk to one for shape, so that a small shape cannot underflow.
    centre = shape + 2 / 3
    least = jnp.finfo(centre.dtype).eps / 4
    # Without the barriers, XLA repeats the work before them for each of its uses.
    level, test = jax.lax.optimization_barrier(
        jax.random.uniform(key, (2, *centre.shape), centre.dtype, minval=least)
    )
    normal = jax.lax.optimization_barrier(2**0.5 * jax.lax.erf_inv(2 * level - 1))
    # Dividing by the root would become `rsqrt`, which XLA does not vectorise for AVX2.
    step = normal * (jnp.sqrt(centre) / (3 * centre))
    log_root = log1p(step)
    log_chance = normal**2 / 2 + centre * (3 * (log_root - step) - step**2 * (3 + step))
    # Once a proposal passes, the test's margin is the log of a new uniform draw.
    log_shrink = jnp.log(test) - log_chance
    draws = jnp.log(centre) + 3 * log_root + log_shrink / shape
    rejected = (step <= -1) | (log_shrink >= 0)
    return jnp.where(jnp.isfinite(shape), jnp.where(rejected, jnp.inf, draws), jnp.nan)
