"""The beta distribution's density and smaller tail, as logs, on y = logit x.

These have the derivatives in the shapes that JAX's `betainc` lacks.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxlife.numerics.logspace import log_sigmoids

# Enough for shapes into the thousands.
_DEPTH = 100


def log_density(a: Array, b: Array, y: Array) -> Array:
    log_x, log_rest = log_sigmoids(y)
    return a * log_x + b * log_rest + (gammaln(a + b) - gammaln(a) - gammaln(b))


@jax.jit
def log_tail_ratio(a: Array, b: Array, y: Array) -> tuple[Array, Array]:
    """The log of one tail's probability over the density, and whether that tail is the lower."""
    lower = y < jnp.log((a + 1) / (b + 1))
    p, q = jnp.where(lower, a, b), jnp.where(lower, b, a)
    x = jnp.exp(jnp.where(lower, *log_sigmoids(y)))

    def nest(rest: Array, m: Array) -> tuple[Array, None]:
        even = (m + 1) * (q - m - 1) * x / ((p + 2 * m + 1) * (p + 2 * m + 2))
        odd = -(p + m) * (p + q + m) * x / ((p + 2 * m) * (p + 2 * m + 1))
        return 1 + odd / (1 + even / rest), None

    fraction, _ = jax.lax.scan(nest, jnp.ones_like(x), jnp.arange(_DEPTH, -1, -1, dtype=x.dtype))
    return -jnp.log(p * fraction), lower
