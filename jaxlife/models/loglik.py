"""The log-likelihood, for callers to jit, vmap and differentiate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.data.batch import as_batch
from jaxlife.data.rows.base import Observations
from jaxlife.engine import compiled
from jaxlife.engine.batching import map_items
from jaxlife.engine.chunks import map_gathered, take_rows
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution


def loglik(distribution: Distribution, data: Any) -> Values:
    """The log-likelihood of each data set. The parameters broadcast against the batch's axes.

    `data` is as for `fit`. Within a batch or a trace, a data set with an unusable time gives NaN.
    """
    if not isinstance(distribution, Distribution):
        raise DataError(
            "loglik needs a distribution with parameter values, such as "
            f"jl.family('nlhc')(lam=1, theta=2), not {distribution!r}."
        )
    batch = as_batch(data)
    shape = distribution._broadcast_shape(data=batch.shape)
    method = _LogLikelihood(type(distribution))
    values = distribution._unconstrained
    xp = array_module(values, batch)

    # Pair every data set with each of the parameter values that broadcasting gives it.
    owner = np.broadcast_to(batch.indices, shape)
    pairs = np.argsort(owner, axis=None, kind="stable").reshape(*batch.shape, -1)
    paired = {key: xp.broadcast_to(value, shape).ravel()[pairs] for key, value in values.items()}
    totals = batch.map(lambda rows, at: _for_pairs(method, rows, at), paired)
    return totals.ravel()[np.argsort(pairs, axis=None)].reshape(shape)[()]


def _for_pairs(method: _LogLikelihood, rows: Observations, values: dict[str, Values]) -> Values:
    """Evaluate data set i at each of the parameter values in row i."""
    if is_traced(rows, values):
        return compiled.inlined(_AllPairs(method))(rows, values)
    count, repeats = next(iter(values.values())).shape

    def solve(pairs: np.ndarray) -> np.ndarray:
        owner, turn = np.divmod(pairs, repeats)
        items = take_rows(rows, owner), take_rows(values, (owner, turn))
        return map_items(method, (), items, work=rows.width)

    return map_gathered(solve, count * repeats, rows.width).reshape(count, repeats)


@dataclass(frozen=True)
class _LogLikelihood:
    family: type[Distribution]

    def __call__(self, _shared: Any, item: tuple[Observations, dict[str, Array]]) -> Array:
        observations, values = item
        sample = observations.prepare()
        terms = sample.terms(self.family._from_unconstrained(values))
        total = sample.constant + (sample.weight * jnp.where(sample.weight > 0, terms, 0.0)).sum()
        invalid = ~sample.valid | jnp.isnan(sum(values.values()))
        return jnp.where(invalid, jnp.nan, total)


@dataclass(frozen=True)
class _AllPairs:
    method: _LogLikelihood

    def __call__(self, rows: Observations, values: dict[str, Array]) -> Array:
        def of_one(row: Observations, turns: dict[str, Array]) -> Array:
            return jax.vmap(lambda at: self.method((), (row, at)))(turns)

        return jax.vmap(of_one)(rows, values)
