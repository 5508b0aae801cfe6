"""The normal distribution's upper tail over its density."""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc

_FRACTION_FROM, _FRACTION_DEPTH = 9.0, 13


def log_mills_ratio(x: Array) -> Array:
    """For x >= 0. JAX's `log_ndtr` has too few digits, and its `erfcx` no second derivative."""
    far = x > _FRACTION_FROM
    near, beyond = jnp.where(far, 0.0, x), jnp.where(far, x, _FRACTION_FROM)
    direct = jnp.log(erfc(near / math.sqrt(2))) + (near * near + math.log(math.pi / 2)) / 2
    fraction = beyond
    for depth in range(_FRACTION_DEPTH, 0, -1):
        fraction = beyond + depth / fraction
    return jnp.where(far, -jnp.log(fraction), direct)
