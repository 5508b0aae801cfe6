"""Random streams that depend on the seed, their purpose and an index, and on nothing else."""

from __future__ import annotations

import enum
import numbers
import secrets
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, float64, is_traced
from jaxlife.errors import DataError, whole_number


class Purpose(enum.IntEnum):
    """Keeps streams apart when one seed is used both to simulate data and to analyse them."""

    LIFETIMES = 1
    CHAINS = 2
    ORDER_STATISTICS = 3
    BOOTSTRAP = 4
    RESAMPLING = 5
    REPLICAS = 6
    FUTURE = 7
    REPLICATIONS = 8
    OWN_ESTIMATORS = 9


class Resumed(NamedTuple):
    """A seed for part of a longer batch, whose first data set has this index in the whole."""

    words: Values
    first: int


# An integer or a JAX key. None asks for fresh entropy.
Seed: TypeAlias = int | np.integer | Values | Resumed | None


def first_index(seed: Seed) -> int:
    return seed.first if isinstance(seed, Resumed) else 0


def seed_words(seed: Seed) -> Values:
    """The seed as two 32-bit words. `n` and `jax.random.key(n)` agree; None is fresh entropy."""
    if isinstance(seed, Resumed):
        return seed.words
    if seed is None:
        seed = secrets.randbits(63)
    if is_traced(seed):
        return _key_words(seed)
    if isinstance(seed, numbers.Integral):
        number = whole_number("seed", seed, least=0, most=2**63 - 1)
        return np.array(divmod(number, 2**32), np.uint32)
    with float64():
        return np.asarray(_key_words(seed))


def stream(words: Values, purpose: Purpose, *indices: Values | int) -> Array:
    key = jax.random.wrap_key_data(jnp.asarray(words), impl="threefry2x32")
    for index in (int(purpose), *indices):
        key = jax.random.fold_in(key, index)
    return key


def open_uniform(key: Array, shape: tuple[int, ...] = ()) -> Array:
    """Uniform draws that are never 0 or 1."""
    return jax.random.uniform(key, shape, minval=jnp.finfo(jnp.result_type(float)).eps / 4)


def _key_words(seed: object) -> Array:
    if isinstance(seed, jax.Array | np.ndarray):
        if jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key):
            if seed.shape == ():
                words = jax.random.key_data(seed)
                return words if words.shape == (2,) else jax.random.bits(seed, (2,), jnp.uint32)
        elif seed.dtype == np.uint32 and seed.shape == (2,):
            return jnp.asarray(seed)
        elif jnp.issubdtype(seed.dtype, jnp.integer) and seed.shape == ():
            return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    raise DataError(f"seed must be a whole number or one JAX key, not {seed!r}.")
