"""A rough Weibull regression, which gives any family's search its slopes and its spread.

Covariates may account for nearly all the spread of log time, so a pilot that ignores them can be
far off. With z = shape * log time + columns @ g + a, the log-likelihood is concave in all three.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxlife.data.rows.blocks import sum_over_blocks
from jaxlife.data.rows.prepared import RowSummary
from jaxlife.families.core.parameter import Pilot
from jaxlife.families.core.standard import SMALLEST_EXTREME
from jaxlife.models.coordinates.regressors import Predictor, Regressors, weights_of
from jaxlife.numerics import linalg

_MOST_STEPS = 12
# The error that a Newton step leaves is about its square.
_SETTLED = 1e-3
_LONGEST_STEP = 1.5


class RoughFit(NamedTuple):
    """The plain pilot and a predictor of 0, unless the regression settled.

    Attributes:
        predictor: its coefficients on the orthogonal columns.
    """

    pilot: Pilot
    predictor: Array


def rough_fit(seen: RowSummary, pilot: Pilot, regressors: Regressors, *, on_time: bool) -> RoughFit:
    """The predictor is on log time if `on_time`, and else on the log hazard."""
    seen, predictor = jax.lax.stop_gradient((seen, regressors.predictor))
    basis, lift, width = predictor.basis, predictor.offset, pilot.spread / SMALLEST_EXTREME.spread
    log_time = jnp.where(seen.units > 0, seen.log_time - pilot.centre, 0.0)
    if on_time and lift is not None:
        log_time, lift = log_time - lift, None
    y, failures = log_time / width, seen.failed.sum()
    first = _least_squares(y, weights_of(seen), predictor)
    totals = jnp.concatenate([jnp.stack([failures, seen.failed @ y]), seen.failed @ basis])

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, point, _ = state

        def sums(columns: tuple[Array, Array, Array, Array | None]) -> Array:
            y, basis, units, lift = columns
            matrix = jnp.column_stack([jnp.ones_like(y), y, basis])
            z = matrix @ point + (0.0 if lift is None else lift)
            return linalg.weighted_products(matrix, units * jnp.exp(z), matrix)

        products = sum_over_blocks((y, basis, seen.units, lift), len(y), sums)
        # The best intercept makes the expected failures those seen.
        ratio, shape = failures / products[0, 0], point[1]
        own = jnp.where(jnp.arange(len(point)) == 1, failures / shape, 0.0)
        curvature = ratio * products + jnp.diag(own / shape)
        move = linalg.solve(curvature, totals + own - ratio * products[0])
        # A change of shape carries the slopes with it, and so moves no row far.
        reach = jnp.abs(move[2:] - move[1] / shape * point[2:]).max(initial=0.0)
        size = jnp.maximum(reach, 2 * jnp.abs(move[1]) / shape)
        share = _LONGEST_STEP / jnp.maximum(size, _LONGEST_STEP)
        return count + 1, (point + share * move).at[0].add(jnp.log(ratio)), size

    _, point, size = jax.lax.while_loop(
        lambda state: (state[0] < _MOST_STEPS) & (state[2] > _SETTLED),
        step,
        (jnp.int32(0), first, jnp.full((), jnp.inf, y.dtype)),
    )
    settled, level, width = size <= _SETTLED, point[0], width / point[1]
    found = jnp.where(settled, point[2:] * (-width if on_time else 1.0), 0.0)
    # It takes no account of late entry, where the plain pilot does.
    better = settled & jnp.logical_not(seen.has_late_entry)
    spread = jnp.where(better, SMALLEST_EXTREME.spread * width, pilot.spread)
    if pilot.level is not None:
        pilot = pilot._replace(level=jnp.where(better, level, pilot.level))
    return RoughFit(pilot._replace(spread=spread), found)


def _least_squares(y: Array, weight: Array, predictor: Predictor) -> Array:
    """The intercept, shape and slopes to start from."""
    centred = y - weight @ y
    slopes, total = (weight * centred) @ predictor.basis, weight @ centred**2
    shape = jnp.sqrt(total / (total - slopes @ slopes))
    shape = jnp.where(jnp.isfinite(shape), shape, 1.0)
    return jnp.concatenate([jnp.stack([jnp.zeros_like(shape), shape]), -shape * slopes])
