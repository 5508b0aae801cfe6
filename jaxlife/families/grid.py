"""A quadrature rule that follows one distribution: Gauss-Legendre panels between its quantiles."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.families.tails import Level

if TYPE_CHECKING:
    from jaxlife.families.distribution import Distribution

_PANELS = 72
# A survival function that is 1 less a rounded CDF has too few digits beyond this log.
_LEAST_ROUNDED_LOG_SF = -12.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


class Grid(NamedTuple):
    """`edges` and `log_time` are increasing log times; `width` is each node's share of the line."""

    edges: Array
    log_time: Array
    width: Array

    @classmethod
    def over(cls, d: Distribution, log_age: Array | None = None) -> Grid:
        """Cover the whole distribution, or its part beyond an age."""
        frozen = d._from_unconstrained(jax.lax.stop_gradient(d._unconstrained))
        dtype = jnp.result_type(*frozen._unconstrained.values())
        span = math.asinh(d._reach.depth)
        level = Level.of_odds(jnp.asarray(np.sinh(np.linspace(-span, span, _PANELS + 1)), dtype))
        if log_age is not None:
            level = level.beyond(frozen._tails(jax.lax.stop_gradient(log_age)).log_sf)
        far_out = d._reach.log_time
        edges = jnp.clip(frozen._log_quantile(level), -far_out, far_out)
        if log_age is not None:
            edges = jnp.where(edges > log_age, edges, log_age).at[0].set(log_age)
        half = jnp.diff(edges)[:, None] / 2
        log_time = edges[:-1, None] + half * jnp.asarray(_NODES + 1, dtype)
        return cls(edges, log_time.ravel(), (half * jnp.asarray(_WEIGHTS, dtype)).ravel())

    @property
    def middle(self) -> Array:
        return self.edges[_PANELS // 2]


def least_exact_log_sf(d: Distribution) -> Array | float:
    """How far into the upper tail the survival function keeps its digits."""
    if not d._reach.from_cdf:
        return -jnp.inf
    frozen = d._from_unconstrained(jax.lax.stop_gradient(d._unconstrained))
    level = Level.of_odds(jnp.asarray(45.0))
    reached = frozen._tails(frozen._log_quantile(level)).log_sf
    return jnp.where(jnp.abs(reached - level.log_sf) < 1e-3, -jnp.inf, _LEAST_ROUNDED_LOG_SF)
