"""The order statistics of a future sample."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import seeds
from jaxlife.engine.batching import map_items
from jaxlife.engine.inputs import as_floats
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError, whole_number
from jaxlife.families.distribution import Distribution
from jaxlife.families.tails import Level

if TYPE_CHECKING:
    from jaxlife.bayes.posterior import Posterior


def order_statistics(posterior: Posterior, k: Any, n: int | None, seed: seeds.Seed) -> Values:
    ranks = as_floats("k", k)
    if is_traced(ranks) or not ranks.size or not np.all((ranks >= 1) & (ranks == np.floor(ranks))):
        raise DataError(f"k must be whole numbers from 1, the smallest lifetime's rank, not {k!r}.")
    draws = posterior._run.chains.unconstrained
    xp, count = array_module(draws), math.prod(posterior.shape)
    sizes = posterior.n if n is None else whole_number("n", n, least=1, most=2**53)
    sizes = xp.broadcast_to(sizes, posterior.shape).astype(np.float64)
    if not is_traced(sizes):
        sampled = ~np.isnan(draws[..., 0, 0, 0])
        if (smallest := sizes[sampled].min(initial=np.inf)) < ranks.max():
            raise DataError(
                f"k = {ranks.max():g} is beyond a future sample of {smallest:g}. "
                "Pass n= for a larger sample."
            )
    distinct, inverse = np.unique(ranks, return_inverse=True)
    flat = draws.reshape(count, -1, draws.shape[-1])
    items = (flat, sizes.reshape(count), posterior._data.indices.reshape(count))
    shared = (distinct, seeds.seed_words(seed))
    method = _OrderStatistics(posterior.family)
    times = map_items(method, shared, items, work=flat.shape[1] * len(distinct), slow=True)
    return times[..., inverse.ravel()].reshape(*draws.shape[:-1], *ranks.shape)


@dataclass(frozen=True)
class _OrderStatistics:
    """Uniform order statistics are partial sums of gamma spacings over their total.

    So ranks are drawn jointly and in order, with no sorting and with both tails exact.
    """

    family: type[Distribution]

    def __call__(self, shared: tuple[Array, Array], item: tuple[Array, Array, Array]) -> Array:
        (ranks, words), (draws, size, index) = shared, item
        gaps = jnp.diff(ranks, prepend=0.0, append=size + 1)
        key = seeds.stream(words, seeds.Purpose.ORDER_STATISTICS, index)
        spacings = jax.random.gamma(key, jnp.maximum(gaps, 1.0), (len(draws), len(gaps)))
        below = jnp.cumsum(spacings, axis=1)[:, :-1]
        above = jax.lax.cumsum(spacings, axis=1, reverse=True)[:, 1:]
        level = Level(-jnp.log1p(above / below), -jnp.log1p(below / above))
        times = jnp.exp(self.family._from_stacked(draws[:, None])._log_quantile(level))
        return jnp.where(ranks <= size, times, jnp.nan)
