"""A safeguarded Newton method, as an Optax transformation."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array
from optax.tree import where

from jaxlife.numerics import linalg

_FIRST_RADIUS = 1.5
_LARGEST_RADIUS = 6.0
# Along a bending ridge a good step lands beside it. These further steps may return to it.
_CHANCES = 1
# Where the objective is an exponential, Newton's step never changes. One that is this long, and
# differs from the last by this share at most, is stretched by this factor.
_LONG_STEP, _STEADY, _STRETCH = 0.3, 0.2, 3.0


class NewtonState(NamedTuple):
    """The best point so far, its model along the Hessian's eigenvectors, and the trust radius.

    `plain_step` is Newton's own from there, before it is stretched or capped.
    """

    point: Array
    value: Array
    slopes: Array
    curvature: linalg.Eigen
    radius: Array
    setbacks: Array
    plain_step: Array
    stretch: Array


def rounding(value: Array) -> Array:
    """A difference in the objective that rounding alone can cause."""
    return 1e-13 * (1 + jnp.abs(value))


def newton() -> optax.GradientTransformationExtraArgs:
    """Minimise over a short vector. `update` needs `value=` and `hessian=`.

    Each eigenvector's step goes downhill and is capped by a trust radius. A step that does not
    pay is taken back by a later update, so the method never evaluates the objective itself.
    """
    return optax.GradientTransformationExtraArgs(_init, _update)


def _init(params: Any) -> NewtonState:
    zeros = jnp.zeros_like(params)
    return NewtonState(
        point=params,
        value=jnp.array(jnp.inf, params.dtype),
        slopes=zeros,
        curvature=linalg.Eigen(zeros + 1, jnp.eye(len(params), dtype=params.dtype)),
        radius=jnp.array(_FIRST_RADIUS / 2, params.dtype),
        setbacks=jnp.int32(0),
        plain_step=zeros,
        stretch=jnp.ones((), params.dtype),
    )


def _update(
    updates: Any, state: Any, params: Any = None, **extra_args: Any
) -> tuple[Array, NewtonState]:
    return _step(updates, state, params, extra_args["value"], linalg.eigh(extra_args["hessian"]))


@jax.jit
def _step(
    gradient: Array, state: NewtonState, params: Array, value: Array, curvature: linalg.Eigen
) -> tuple[Array, NewtonState]:
    """Under jit, it is traced once for all objectives."""
    slopes = linalg.matvec(curvature.vectors.T, gradient)
    finite = jnp.isfinite(value + linalg.dot(slopes, curvature.values))

    improved = finite & (value <= state.value + rounding(value))
    wider = jnp.minimum(jnp.where(state.setbacks == 0, 2, 1) * state.radius, _LARGEST_RADIUS)
    plain_step = linalg.matvec(curvature.vectors, _downhill(slopes, curvature))
    change = linalg.largest(jnp.abs(plain_step - state.plain_step))
    steady = improved & (change < _STEADY * linalg.largest(jnp.abs(plain_step)))
    stretch = jnp.where(steady, _STRETCH, jnp.ones_like(value))
    here = NewtonState(params, value, slopes, curvature, wider, jnp.int32(0), plain_step, stretch)
    narrower = linalg.largest(jnp.abs(_steps(state))) / 4
    retreat = state._replace(radius=narrower, setbacks=jnp.int32(0))
    persist = ~improved & finite & (state.setbacks < _CHANCES)

    origin = where(improved, here, where(persist, here._replace(radius=narrower), retreat))
    step = linalg.matvec(origin.curvature.vectors, _steps(origin))
    following = where(persist, state._replace(setbacks=state.setbacks + 1), origin)
    return (origin.point - params) + step, following


def _downhill(slopes: Array, curvature: linalg.Eigen) -> Array:
    return -slopes / jnp.maximum(jnp.abs(curvature.values), jnp.finfo(slopes.dtype).tiny)


def _steps(state: NewtonState) -> Array:
    steps = _downhill(state.slopes, state.curvature)
    steps *= jnp.where(jnp.abs(steps) > _LONG_STEP, state.stretch, 1.0)
    return jnp.clip(steps, -state.radius, state.radius)
