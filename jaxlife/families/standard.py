"""Distributions of standardised log time, and their quantiles, from which families are built."""

from __future__ import annotations

import math

import jax.numpy as jnp
from jax import Array

from jaxlife.families.tails import Level, Tails, from_hazard
from jaxlife.numerics.logspace import exp_or_inf, expm1_or_inf, log_negligible, log_sigmoids

_LOG_TWO_OVER_PI = math.log(2 / math.pi)


def half_cauchy(x: Array) -> Tails:
    """F = (2/pi) arctan(exp(x))."""
    lower = x < 0
    outward = jnp.where(lower, x, -x)
    far = outward < log_negligible(x)
    exact_ratio = jnp.exp(outward)
    ratio = jnp.where(far, 1.0, exact_ratio)
    minor = jnp.arctan(ratio) * (2 / math.pi)
    leading = outward + _LOG_TWO_OVER_PI
    log_minor = jnp.where(far, leading, jnp.log(minor))
    log_major = jnp.where(far, exact_ratio * (-2 / math.pi), jnp.log1p(-minor))
    log_density = leading - jnp.log1p(exact_ratio * exact_ratio)
    log_cdf = jnp.where(lower, log_minor, log_major)
    log_sf = jnp.where(lower, log_major, log_minor)
    return Tails(log_cdf, log_sf, log_density - log_cdf, log_density - log_sf, log_density)


def half_cauchy_quantile(level: Level) -> Array:
    lower = level.log_cdf < level.log_sf
    log_angle = jnp.where(lower, level.log_cdf, level.log_sf) - _LOG_TWO_OVER_PI
    far = log_angle < log_negligible(log_angle)
    outward = jnp.where(far, log_angle, jnp.log(jnp.tan(jnp.exp(jnp.where(far, 0.0, log_angle)))))
    return jnp.where(lower, outward, -outward)


def logistic(x: Array) -> Tails:
    """F = 1 / (1 + exp(-x))."""
    log_cdf, log_sf = log_sigmoids(x)
    return Tails(log_cdf, log_sf, log_sf, log_cdf, log_cdf + log_sf)


def logistic_quantile(level: Level) -> Array:
    return level.log_cdf - level.log_sf


def smallest_extreme(x: Array) -> Tails:
    """S = exp(-exp(x)): the log of a unit exponential."""
    return from_hazard(x, exp_or_inf(x), x)


def smallest_extreme_quantile(level: Level) -> Array:
    far = level.log_cdf < log_negligible(level.log_cdf)
    return jnp.where(far, level.log_cdf, jnp.log(-jnp.where(far, -1.0, level.log_sf)))


def exponential_power(x: Array) -> Tails:
    """S = exp(1 - exp(exp(x)))."""
    inner = exp_or_inf(x)
    return from_hazard(x + inner, expm1_or_inf(inner), x)


def exponential_power_quantile(level: Level) -> Array:
    far = level.log_cdf < log_negligible(level.log_cdf)
    return jnp.where(far, level.log_cdf, jnp.log(jnp.log1p(-jnp.where(far, -1.0, level.log_sf))))
