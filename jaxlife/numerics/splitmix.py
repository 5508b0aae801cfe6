"""JAX keys for a sampler's inner loop, where Threefry would cost more than the arithmetic.

A key seeds the SplitMix64 generator of Steele, Lea and Flood, "Fast splittable pseudorandom number
generators". Its outputs are the key's bits, or else its children. They need 64-bit mode.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.random import define_prng_impl

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))


def cheap_key(key: Array) -> Array:
    """One that stands in for a Threefry key, which must not be used again."""
    return jax.random.wrap_key_data(jax.random.key_data(key), impl=_SPLITMIX)


def _outputs(words: Array, places: Array) -> Array:
    high, low = words.astype(jnp.uint64)
    bits = (high << 32) + low + (places.astype(jnp.uint64) + 1) * _STRIDE
    for shift, factor in _ROUNDS:
        bits = (bits ^ (bits >> shift)) * factor
    return bits ^ (bits >> 31)


def _first_outputs(words: Array, shape: Sequence[int]) -> Array:
    return _outputs(words, jax.lax.iota(jnp.uint64, math.prod(shape)).reshape(shape))


def _words(bits: Array) -> Array:
    shifts = 32 - 32 * jax.lax.broadcasted_iota(jnp.uint64, (*bits.shape, 2), bits.ndim)
    return (bits[..., None] >> shifts).astype(jnp.uint32)


def _bits(words: Array, width: int, shape: Sequence[int]) -> Array:
    return (_first_outputs(words, shape) >> (64 - width)).astype(f"uint{width}")


_SPLITMIX = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: _words(seed.astype(jnp.uint64)),
    split=lambda words, shape: _words(_first_outputs(words, shape)),
    random_bits=_bits,
    fold_in=lambda words, place: _words(_outputs(words, jnp.asarray(place))),
    name="splitmix64",
    tag="mix",
)
