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
# A survival function that is 1 less a rounded CDF is followed this far. Its last stretch only
# extends integrals, and has too few digits for anything else.
_ROUNDED_DEPTH, _LEAST_ROUNDED_LOG_SF = 24.0, -12.0
# A formula's panels are halved, this many times in all, until each holds the right probability.
_SPLITS, _PROBABILITY_ERROR = 120, 1e-11
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


class Grid(NamedTuple):
    """`edges` and `log_time` are increasing log times; `width` is each node's share of the line."""

    edges: Array
    log_time: Array
    width: Array
    middle: Array

    @classmethod
    def over(cls, d: Distribution, log_age: Array | None = None) -> Grid:
        """Cover the whole distribution, or its part beyond an age."""
        frozen = d._frozen()
        dtype = jnp.result_type(*frozen._unconstrained.values())
        span = math.asinh(d._reach.depth)
        level = Level.of_odds(jnp.asarray(np.sinh(np.linspace(-span, span, _PANELS + 1)), dtype))
        if log_age is not None:
            level = level.beyond(frozen._tails(jax.lax.stop_gradient(log_age)).log_sf)
        if d._reach.from_cdf:
            deepest = jnp.where(is_rounded(d), _ROUNDED_DEPTH, jnp.inf)
            level = Level.of_odds(jnp.minimum(level.log_odds, deepest))
        far_out = d._reach.log_time
        edges = jnp.clip(frozen._log_quantile(level), -far_out, far_out)
        middle = edges[_PANELS // 2]
        if d._reach.written:
            edges = _refined(frozen, edges)
        if log_age is not None:
            edges = jnp.where(edges < log_age, log_age, edges).at[0].set(log_age)
        log_time, width = _nodes(edges)
        return cls(edges, log_time.ravel(), width.ravel(), middle)


def _nodes(edges: Array) -> tuple[Array, Array]:
    half = jnp.diff(edges)[:, None] / 2
    nodes, weights = jnp.asarray(np.stack([_NODES + 1, _WEIGHTS]), edges.dtype)
    return edges[:-1, None] + half * nodes, half * weights


def _refined(d: Distribution, edges: Array) -> Array:
    """Close in on any jumps in the density. Spare edges wait at the end, as empty panels."""
    log_survivors = jnp.nan_to_num(d._tails(edges[0]).log_sf, nan=0.0)
    tolerance = max(_PROBABILITY_ERROR, 100 * jnp.finfo(edges.dtype).eps)
    tolerance += jnp.where(
        is_rounded(d), 100 * jnp.finfo(edges.dtype).eps * jnp.exp(-log_survivors), 0.0
    )

    def split_worst(state: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
        count, edges, _ = state
        log_time, width = _nodes(edges)
        summed = (width * jnp.exp(d._tails(log_time).log_density - log_survivors)).sum(axis=1)
        exact = -jnp.diff(jnp.exp(d._tails(edges).log_sf - log_survivors))
        error = jnp.nan_to_num(jnp.abs(summed - exact), posinf=0.0)
        worst, place = jnp.argmax(error), jnp.arange(len(edges))
        halved = jnp.where(
            place == worst + 1, (edges[worst] + edges[worst + 1]) / 2, jnp.roll(edges, 1)
        )
        needed = error[worst] > tolerance
        return count + 1, jnp.where(needed & (place > worst), halved, edges), needed

    first = (0, jnp.concatenate([edges, jnp.full(_SPLITS, edges[-1])]), jnp.array(True))
    return jax.lax.while_loop(lambda state: state[2] & (state[0] < _SPLITS), split_worst, first)[1]


def least_exact_log_sf(d: Distribution) -> Array:
    """How far into the upper tail the survival function keeps its digits."""
    return jnp.where(is_rounded(d), _LEAST_ROUNDED_LOG_SF, -jnp.inf)


def is_rounded(d: Distribution) -> Array:
    """Whether the survival function is only 1 less a rounded CDF."""
    if not d._reach.from_cdf:
        return jnp.array(False)
    frozen = d._frozen()
    level = Level.of_odds(jnp.asarray(45.0))
    return ~(jnp.abs(frozen._tails(frozen._log_quantile(level)).log_sf - level.log_sf) < 1e-3)
