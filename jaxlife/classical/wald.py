"""Standard errors and intervals for any target, by the delta method."""

from __future__ import annotations

import statistics
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.classical.estimator import Estimate
from jaxlife.engine.arrays import rowwise
from jaxlife.engine.precision import Values
from jaxlife.errors import probability
from jaxlife.families.distribution import Distribution
from jaxlife.results.targets import ParameterTarget, Quantile, Reliability, Target

METHODS = ("transformed", "wald")


def critical_value(level: float) -> float:
    """The z within which a standard normal falls with this probability."""
    return -statistics.NormalDist().inv_cdf((1 - probability("level", level)) / 2)


def value_and_error(
    family: type[Distribution], estimate: Estimate, target: Target, *, transformed: bool = False
) -> tuple[Values, Values]:
    """A target and its standard error, on its own scale or mapped to the whole real line."""
    if not isinstance(target, ParameterTarget):
        function = target._unconstrained if transformed else target
        # R(0) or Q(1) is at the end of its range for every fit. An infinite mean is not.
        at_end = 0.0 if isinstance(target, Reliability | Quantile) else np.nan
        return _delta_method(family, estimate, function, at_end)
    position = family.parameter_names.index(target.name)
    free = estimate.unconstrained[..., position][()]
    error = estimate.covariance[..., position, position] ** 0.5
    if transformed:
        return free, error
    value = target.support.constrain(free)
    with np.errstate(invalid="ignore", over="ignore"):
        return value, error * target.support.slope(value)


def interval(
    family: type[Distribution], estimate: Estimate, target: Target, level: float, method: str
) -> tuple[Values, Values]:
    reach = critical_value(level)
    transformed = method == "transformed"
    value, error = value_and_error(family, estimate, target, transformed=transformed)
    lower, upper = value - reach * error, value + reach * error
    if transformed:
        return target.support.constrain(lower), target.support.constrain(upper)
    return lower, upper


def _delta_method(
    family: type[Distribution],
    estimate: Estimate,
    function: Callable[[Distribution], Values],
    error_at_end: float,
) -> tuple[Values, Values]:
    def target_at(free: Array) -> Array:
        return jnp.asarray(function(family._from_stacked(free)), float)

    def of_one(fitted: tuple[Array, Array]) -> tuple[Array, Array]:
        free, covariance = fitted
        # Not `jacfwd`: building its basis here would add an entry to JAX's cache on every call.
        along = jax.vmap(lambda way: jax.jvp(target_at, (free,), (way,)), out_axes=(None, -1))
        value, gradient = along(np.eye(len(free), dtype=free.dtype))
        variance = jnp.maximum((gradient @ covariance * gradient).sum(-1), 0.0)
        error = jnp.where(jnp.isinf(value), error_at_end, jnp.sqrt(variance))
        failed = jnp.isnan(free[0])
        return jnp.where(failed, jnp.nan, value), jnp.where(failed, jnp.nan, error)

    fitted = (estimate.unconstrained, estimate.covariance)
    return rowwise(of_one, fitted, np.shape(estimate.status))
