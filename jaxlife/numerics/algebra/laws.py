"""The distributions whose CDFs appear inside formulas, with both tails as logs.

Unlike JAX's own, the gamma and beta tails have derivatives in their shapes.
"""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax import Array

from jaxlife.numerics.algebra.expressions import Law
from jaxlife.numerics.algebra.scaled import ceiling
from jaxlife.numerics.logspace import log1mexp
from jaxlife.numerics.special import incomplete_beta, incomplete_gamma
from jaxlife.numerics.special.mills_ratio import log_mills_ratio


def log_density(law: Law, x: Array, *shapes: Array) -> Array:
    if law == "gamma":
        found = incomplete_gamma.log_density(jnp.log(shapes[0]), x)
        return jnp.where(found == -jnp.inf, -ceiling(x), found)
    if law == "beta":
        return incomplete_beta.log_density(shapes[0], shapes[1], x)
    square = _confined(x) ** 2
    if law == "normal":
        return -(square + math.log(2 * math.pi)) / 2
    return -jnp.log1p(square) - math.log(math.pi)


def log_tail(law: Law, upper: bool, x: Array, *shapes: Array) -> Array:
    ratio, lower = _smaller_tail(law, x, *shapes)
    log_small = log_density(law, x, *shapes) + ratio
    return jnp.where(lower != upper, log_small, log1mexp(log_small))


def log_ratio(law: Law, upper: bool, x: Array, *shapes: Array) -> Array:
    """Of a tail to the density."""
    (ratio, lower), density = _smaller_tail(law, x, *shapes), log_density(law, x, *shapes)
    return jnp.where(lower != upper, ratio, log1mexp(density + ratio) - density)


def _smaller_tail(law: Law, x: Array, *shapes: Array) -> tuple[Array, Array]:
    """The log of its ratio to the density, and whether it is the lower."""
    if law == "gamma":
        return incomplete_gamma.log_tail_ratio(jnp.log(shapes[0]), x)
    if law == "beta":
        return incomplete_beta.log_tail_ratio(shapes[0], shapes[1], x)
    lower, x = x < 0, _confined(x)
    size = jnp.where(lower, -x, x)
    if law == "normal":
        return log_mills_ratio(size), lower
    return jnp.log(jnp.arctan2(1.0, size)) + jnp.log1p(size**2), lower


def _confined(x: Array) -> Array:
    """So that its square is at most the ceiling."""
    most = math.sqrt(ceiling(x))
    return jnp.where(x > most, most, jnp.where(x < -most, -most, x))
