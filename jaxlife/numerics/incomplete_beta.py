"""The beta distribution's tails as logs, with the derivatives in its shapes that JAX's lacks."""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from jaxlife.numerics.logspace import log1mexp

# Enough for shapes into the thousands.
_DEPTH = 100


@jax.jit
def log_tails(a: Array, b: Array, log_x: Array, log_rest: Array) -> tuple[Array, Array]:
    """The logs of I_x(a, b) and of its complement, given those of x and 1 - x."""
    lower = jnp.exp(log_x) < (a + 1) / (a + b + 2)
    log_front = a * log_x + b * log_rest + gammaln(a + b) - gammaln(a) - gammaln(b)
    p, q, x = (
        jnp.where(lower, a, b),
        jnp.where(lower, b, a),
        jnp.exp(jnp.where(lower, log_x, log_rest)),
    )

    def nest(rest: Array, m: Array) -> tuple[Array, None]:
        even = (m + 1) * (q - m - 1) * x / ((p + 2 * m + 1) * (p + 2 * m + 2))
        odd = -(p + m) * (p + q + m) * x / ((p + 2 * m) * (p + 2 * m + 1))
        return 1 + odd / (1 + even / rest), None

    fraction, _ = jax.lax.scan(nest, jnp.ones_like(x), jnp.arange(_DEPTH, -1, -1, dtype=x.dtype))
    log_small = log_front - jnp.log(p * fraction)
    log_large = log1mexp(log_small)
    return jnp.where(lower, log_small, log_large), jnp.where(lower, log_large, log_small)
