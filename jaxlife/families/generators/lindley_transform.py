"""F = G^theta (1 - theta/(1 + theta) ln G): -ln G has a Lindley distribution.

With b = -theta/(1 + theta) ln G, -ln F is theta b + (b - ln(1 + b)), a sum of positive terms.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.tails import Level, Tails
from jaxlife.numerics.logspace import log1p, log_sigmoids, x_minus_log1p

# The starting bound is within a factor of 2, and Newton's method is monotone from above.
_NEWTON_STEPS = 6


def tails(baseline: Tails, log_theta: Array) -> Tails:
    log_share, _ = log_sigmoids(log_theta)
    vanishes = baseline.log_cdf == -jnp.inf
    depth = -jnp.where(vanishes, 0.0, baseline.log_cdf)
    b = jnp.exp(log_share) * depth
    log_cdf = jnp.where(vanishes, -jnp.inf, -jnp.exp(log_theta) * b - x_minus_log1p(b))
    log_upper_slope = log_theta + log_share
    log_ratio = log_upper_slope + log1p(depth) - log1p(b)
    return baseline.with_cdf(log_cdf, log_ratio, log_upper_slope)


def baseline_level(level: Level, log_theta: Array) -> Level:
    log_share, _ = log_sigmoids(log_theta)
    theta, depth = jnp.exp(log_theta), -level.log_cdf

    def improve(_: int, b: Array) -> Array:
        return b - (theta * b + x_minus_log1p(b) - depth) / (theta + b / (1 + b))

    # b - ln(1 + b) is at least b^2 / (2 + 2b), which gives a quadratic for an upper bound.
    gap = theta - depth
    reach = jnp.abs(gap) + jnp.hypot(gap, jnp.sqrt(2 * depth * (2 * theta + 1)))
    bound = jnp.where(gap > 0, 2 * depth / reach, reach / (2 * theta + 1))
    b = jax.lax.fori_loop(0, _NEWTON_STEPS, improve, jax.lax.stop_gradient(bound))
    return level.with_cdf(-b * jnp.exp(-log_share), log_theta + log_share)
