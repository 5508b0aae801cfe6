"""Bridges the removable singularities that rewriting leaves, by interpolating across them.

(b exp(-a t) - a exp(-b t))/(b - a) has one at a = b, though its numerator has no such factor.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.numerics.algebra.bounds import sign
from jaxlife.numerics.algebra.evaluation import Evaluation
from jaxlife.numerics.algebra.expressions import (
    Choice,
    Expression,
    Log,
    Opaque,
    Product,
    Variable,
    within,
)

# In a variable. At this distance, rounding and a cubic's error both leave about 12 digits.
_SPACING = 2e-3
_NODES = np.array([-2.0, -1.0, 1.0, 2.0])
# The coefficients of the cubic through the nodes, highest first, from its values there.
_CUBIC = np.linalg.inv(np.vander(_NODES))
# The relative error allowed to the cubic, and to the formula at one spacing in units of rounding.
_ROUGH, _NOISE = 1e-4, 1e7

Function = Callable[..., list[Array]]


def bridged(compute: Function, expressions: Sequence[Expression]) -> Function:
    """`compute` takes the inputs of an `Evaluation`, and gives logs of these expressions."""
    if not (divisors := _divisors(*expressions)):
        return compute

    def across(*inputs: Array) -> list[Array]:
        point, log_t = jnp.stack(inputs[:-1]), inputs[-1]
        axis, distance = _nearest(divisors, jax.lax.stop_gradient(point))
        near = jnp.abs(distance) < _SPACING
        root = jax.lax.stop_gradient((point * axis).sum() - jnp.where(near, distance, 0.0))
        nodes = jnp.where(near & axis, root + _SPACING * _NODES[:, None].astype(root.dtype), point)
        # The point itself may give NaN, which must stay out of the derivatives.
        itself = jnp.where(near, jax.lax.stop_gradient(point), point)
        found = jax.vmap(lambda at: compute(*at, log_t))(jnp.vstack([nodes, itself]))
        place = ((point * axis).sum() - root) / _SPACING
        return [_interpolated(values, place, near) for values in found]

    return across


def _interpolated(values: Array, place: Array, near: Array) -> Array:
    """From the values at the nodes. The last value is the formula's own, at `place` itself."""
    known = near & jnp.isfinite(values[:-1]).all()
    around = jnp.where(known, values[:-1], 0.0)
    cubic = [sum(w * y for w, y in zip(row, around, strict=True)) for row in _CUBIC.tolist()]
    found = functools.reduce(lambda rest, c: rest * place + c, cubic)
    # A pole shows as a large cubic term, or as more of a change than rounding could explain.
    noise = _NOISE * jnp.finfo(place.dtype).eps / jnp.abs(place)
    strays = (jnp.abs(found - values[-1]) > noise * jnp.abs(found)) & (noise < 1)
    smooth = known & (jnp.abs(cubic[0]) <= _ROUGH * (1 + jnp.abs(found))) & ~strays
    return jnp.where(smooth, found, values[-1])


def _nearest(divisors: Sequence[Expression], point: Array) -> tuple[Array, Array]:
    """Which variable to move to make a divisor 0, as a mask, and how far past that it is."""
    axes, distances = [], []
    for divisor in divisors:
        axes.append(np.arange(len(point)) == _variables(divisor)[0].index)
        size, change = jax.jvp(
            lambda at, x=divisor: Evaluation([*at, at[0]]).value(x),
            (point,),
            (axes[-1].astype(point.dtype),),
        )
        distances.append(jnp.nan_to_num(size / change, nan=1.0))
    nearest = jnp.argmin(jnp.abs(jnp.stack(distances)))
    return jnp.asarray(np.stack(axes))[nearest], jnp.stack(distances)[nearest]


@functools.cache
def _divisors(*expressions: Expression) -> list[Expression]:
    """What these divide by that is free of time, and surely passes through 0."""
    products = (x for x in within(*expressions) if isinstance(x, Product))
    below = (factor for x in products for factor, n in x.factors if n < 0 and not factor.varies)
    return [x for x in dict.fromkeys(below) if not sign(x) and _has_exact_bounds(x)]


def _has_exact_bounds(x: Expression) -> bool:
    """Interval arithmetic is exact if no variable appears twice."""
    plain = not any(isinstance(y, Opaque | Choice) for y in within(x))
    return plain and 0 < len(set(_variables(x))) == len(_variables(x))


def _variables(x: Expression) -> list[Variable]:
    if isinstance(x, Variable):
        return [x]
    return [y for part in ([x.x] if isinstance(x, Log) else x.parts) for y in _variables(part)]
