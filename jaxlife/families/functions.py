"""A distribution's functions of time and of probability, derived from its tails.

These are plain JAX functions. They add what formulas on log time cannot give: the values below
zero, at zero and at infinity.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.families.tails import Level, Tails
from jaxlife.numerics.logspace import exp_or_inf

if TYPE_CHECKING:
    from jaxlife.families.distribution import Distribution

# Log times far beyond any float, at which a rate has settled into its limiting trend.
_PROBES = (2048.0, 4096.0)


def logcdf(d: Distribution, t: Array) -> Array:
    return _with_ends(t, d._tails(_safe_log(t)).log_cdf, -jnp.inf, -jnp.inf, 0.0)


def logsf(d: Distribution, t: Array) -> Array:
    return _with_ends(t, d._tails(_safe_log(t)).log_sf, 0.0, 0.0, -jnp.inf)


def logpdf(d: Distribution, t: Array) -> Array:
    log_t = _safe_log(t)
    at_zero = _limit(d, lambda tails: tails.log_density, -1, t)
    return _with_ends(t, d._tails(log_t).log_density - log_t, -jnp.inf, at_zero, -jnp.inf)


def loghazard(d: Distribution, t: Array) -> Array:
    log_t = _safe_log(t)
    at_zero = _limit(d, lambda tails: tails.log_hazard, -1, t)
    at_infinity = _limit(d, lambda tails: tails.log_hazard, 1, t)
    return _with_ends(t, d._tails(log_t).log_hazard - log_t, -jnp.inf, at_zero, at_infinity)


def cdf(d: Distribution, t: Array) -> Array:
    return jnp.exp(logcdf(d, t))


def sf(d: Distribution, t: Array) -> Array:
    return jnp.exp(logsf(d, t))


def pdf(d: Distribution, t: Array) -> Array:
    return exp_or_inf(logpdf(d, t))


def hazard(d: Distribution, t: Array) -> Array:
    return exp_or_inf(loghazard(d, t))


def cumulative_hazard(d: Distribution, t: Array) -> Array:
    return 0.0 - logsf(d, t)


def ppf(d: Distribution, p: Array) -> Array:
    return _quantile(d, p, upper=False)


def isf(d: Distribution, p: Array) -> Array:
    return _quantile(d, p, upper=True)


def _quantile(d: Distribution, p: Array, *, upper: bool) -> Array:
    inside = (p > 0) & (p < 1)
    level = Level.below(jnp.where(inside, p, 0.5))
    time = exp_or_inf(d._log_quantile(level.mirrored() if upper else level))
    at_zero, at_one = (jnp.inf, 0.0) if upper else (0.0, jnp.inf)
    return jnp.where(inside, time, jnp.where(p == 0, at_zero, jnp.where(p == 1, at_one, jnp.nan)))


def _safe_log(t: Array) -> Array:
    return jnp.log(jnp.where((t > 0) & (t < jnp.inf), t, 1.0))


def _with_ends(
    t: Array, inside: Array, below: float, at_zero: Array | float, at_infinity: Array | float
) -> Array:
    value = jnp.where(t == jnp.inf, at_infinity, jnp.where(t == 0, at_zero, inside))
    return jnp.where(jnp.isnan(t), jnp.nan, jnp.where(t < 0, below, value))


def _limit(
    d: Distribution, log_rate: Callable[[Tails], Array], direction: int, like: Array
) -> Array:
    """The log of a rate per unit time, as log time runs off in `direction`."""
    frozen = d._from_unconstrained(jax.lax.stop_gradient(d._unconstrained))
    log_t = direction * jnp.array(_PROBES, like.dtype).reshape(2, *[1] * len(d.shape))
    near, far = log_rate(frozen._tails(log_t)) - log_t
    rounding = 16 * _PROBES[1] * jnp.finfo(far.dtype).eps
    return jnp.where(
        far > near + rounding, jnp.inf, jnp.where(far < near - rounding, -jnp.inf, near)
    )
