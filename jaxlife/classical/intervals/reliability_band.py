"""Wald's bounds on log(-log R(t)), made to fall with time as R does.

Far from the data the standard error can outgrow the estimate, so that a bound turns back. But a
bound from above holds for every later time too, and one from below for every earlier time. Each is
therefore kept within its own record on a grid that does not depend on the times asked for.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.classical.estimates.base import PointEstimates
from jaxlife.classical.estimates.wald import localised
from jaxlife.data.rows.base import Rows
from jaxlife.engine import compiled
from jaxlife.engine.chunks import map_chunks
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.families import interface
from jaxlife.families.core.functions import safe_log
from jaxlife.families.distribution import Distribution
from jaxlife.models.quantities import Functional, Quantity
from jaxlife.models.targets import log_cumulative_hazard, points_of
from jaxlife.numerics import linalg, taylor

# Log times about the last one seen, in steps that there multiply the cumulative hazard by e.
_GRID = np.sinh(np.linspace(-7.5, 7.5, 57))
_TIMES_AT_ONCE, _ROWS_AT_ONCE = 7, 128


def bounds(fit: PointEstimates, reliability: Quantity, z: float) -> tuple[Values, Values]:
    """Each end has the batch's axes and then the times'."""
    assert isinstance(reliability, Functional)
    data, times, pattern = fit._data, points_of(reliability.target), reliability.pattern
    stratum, estimate = (
        fit._model.stratum_of(pattern),
        localised(fit._model, fit._estimate, pattern),
    )
    xp, size, count = array_module(estimate, data, times), np.size(times), math.prod(data.shape)
    blocks = max(1, -(-size // _TIMES_AT_ONCE))
    padded = xp.concatenate([xp.ravel(times), np.ones(blocks * _TIMES_AT_ONCE - size)])
    fitted = (*estimate, data.map(lambda each, _: _last_time(each.samples[stratum.sample])))
    items = [xp.repeat(x.reshape(count, *x.shape[len(data.shape) :]), blocks, 0) for x in fitted]
    items.append(xp.tile(padded.reshape(blocks, -1), (count, 1)))
    method, reach = _Band(stratum.unit_family, is_traced(items)), np.float64(abs(z))
    if method.differentiable:
        ends = compiled.inlined(method)(reach, items)
    else:
        ends = map_chunks(lambda some, _: compiled.run(method, reach, some), items, _ROWS_AT_ONCE)
    shape = (*data.shape, *np.shape(times))
    lower, upper = (end.reshape(count, -1)[:, :size].reshape(shape)[()] for end in ends)
    return (lower, upper) if z >= 0 else (upper, lower)


def _last_time(rows: Rows) -> Values:
    return array_module(rows).where(rows.units > 0, rows.last_seen, 0.0).max(axis=-1)


@dataclasses.dataclass(frozen=True)
class _Band:
    family: type[Distribution]
    differentiable: bool

    def __call__(self, z: Array, items: list[Array]) -> tuple[Array, Array]:
        return jax.vmap(self._of_one, in_axes=(None, 0))(z, items)

    def _of_one(self, z: Array, item: list[Array]) -> tuple[Array, Array]:
        free, covariance, last, times = item
        log_t, anchor = safe_log(times), safe_log(last)
        d = interface.from_stacked(self.family, free)
        (log_hazard,) = interface.logs(d, anchor, "log_hazard")
        stride = jnp.exp(log_cumulative_hazard(d, anchor) - log_hazard)
        stride = jnp.where((stride > 0) & (stride < jnp.inf), stride, 1.0)
        grid = jax.lax.stop_gradient(anchor + stride * _GRID)
        if self.differentiable:
            # An overflow far out on the grid would otherwise make every derivative NaN.
            on_grid = self._pointwise(*jax.lax.stop_gradient((free, covariance)), grid, z)
            asked = self._pointwise(free, covariance, log_t, z)
        else:
            both = self._pointwise(free, covariance, jnp.concatenate([grid, log_t]), z)
            on_grid, asked = both[:, : len(grid)], both[:, len(grid) :]
        least = _rising(grid, on_grid[0], log_t, asked[0])
        most = -_rising(-grid[::-1], -on_grid[1, ::-1], -log_t, -asked[1])

        def reliability(log_hazard: Array) -> Array:
            failed = jnp.isnan(free[0] + covariance[0, 0])
            inside = jnp.exp(-jnp.exp(log_hazard))
            return jnp.select([failed, times == 0, times == jnp.inf], [jnp.nan, 1.0, 0.0], inside)

        return reliability(most), reliability(least)

    def _pointwise(self, free: Array, covariance: Array, log_t: Array, z: Array) -> Array:
        """Both bounds on the log cumulative hazard."""

        def terms(values: Sequence[Array]) -> list[Array]:
            named = dict(zip(self.family.parameter_names, values, strict=True))
            return [log_cumulative_hazard(interface.from_unconstrained(self.family, named), log_t)]

        span = range(len(free))
        (value,), slopes = (
            terms(list(free)),
            [taylor.partial(terms, i)(list(free))[0] for i in span],
        )
        variance = linalg.total(
            slopes[i] * covariance[i, j] * slopes[j] for i in span for j in span
        )
        reach = z * jnp.sqrt(jnp.maximum(variance, 0.0))
        return jnp.stack([value - reach, value + reach])


def _rising(grid: Array, on_grid: Array, x: Array, value: Array) -> Array:
    """A lower bound, held between the records that it has set by the grid points on each side."""
    on_grid, value = (jnp.where(jnp.isfinite(each), each, -jnp.inf) for each in (on_grid, value))
    records = jax.lax.scan(lambda best, x: (jnp.maximum(best, x),) * 2, on_grid[0], on_grid)[1]
    records = jnp.concatenate([jnp.array([-jnp.inf], grid.dtype), records, records[-1:]])
    passed = jnp.searchsorted(grid, x, side="right", method="compare_all")
    return jnp.clip(value, records[passed], records[passed + 1])
