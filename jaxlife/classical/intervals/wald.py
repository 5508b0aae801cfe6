"""Standard errors and intervals for any target, by the delta method."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.classical.estimators.estimator import Estimate
from jaxlife.classical.intervals import far_hazard
from jaxlife.engine.arrays import rowwise
from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.families.distribution import Distribution
from jaxlife.models.targets import ParameterTarget, Quantile, Reliability, Target
from jaxlife.results.confidence import Confidence

# A standard error this far below a target's real change over one standard error is no guide.
_NEGLIGIBLE = 1e-6


def critical_value(level: float) -> float:
    """The z within which a standard normal falls with this probability."""
    return Confidence.read(level).z


def value_and_error(
    family: type[Distribution], estimate: Estimate, target: Target, *, transformed: bool = False
) -> tuple[Values, Values]:
    """A target and its standard error, on its own scale or mapped to the whole real line.

    The error is NaN for a target with no usable gradient.
    """
    if isinstance(target, ParameterTarget):
        return _of_parameter(family, estimate, target, transformed)
    function = target._unconstrained if transformed else target
    # R(0) or Q(1) is at the end of its range for every fit. An infinite mean is not.
    at_end = 0.0 if isinstance(target, Reliability | Quantile) else np.nan
    value, error = _delta_method(family, estimate, function, at_end)
    xp = array_module(value)
    if far_hazard.applies(target) and not transformed:
        return value, xp.exp(*far_hazard.limits(family, target, _log_error(family, estimate)))
    if isinstance(target, Reliability):
        # A formula that underflows at the estimate may not do so nearby.
        error = xp.where((value == -np.inf) & (target._points < np.inf), np.nan, error)[()]
    if type(target) is Target and _may_be_blind(value, error):
        change = _change_nearby(family, estimate, function)
        error = xp.where(error < _NEGLIGIBLE * change, np.nan, error)[()]
    return value, error


def ends(value: Values, error: Values, z: float) -> tuple[Values, Values]:
    xp = array_module(value, error)
    # An error that grows without bound outgrows the value too.
    centre = xp.where(xp.isinf(error), 0.0, value)
    with np.errstate(invalid="ignore"):
        return (centre - z * error)[()], (centre + z * error)[()]


def _of_parameter(
    family: type[Distribution], estimate: Estimate, target: ParameterTarget, transformed: bool
) -> tuple[Values, Values]:
    position = family.parameter_names.index(target.name)
    free = estimate.unconstrained[..., position][()]
    error = estimate.covariance[..., position, position] ** 0.5
    if transformed and not target._is_closed:
        return free, error
    value = target.support.constrain(free)
    with np.errstate(invalid="ignore", over="ignore"):
        return value, error * target.support.slope(value)


def _log_error(family: type[Distribution], estimate: Estimate) -> Callable[[Target], tuple[Values]]:
    def of(positive: Target) -> tuple[Values]:
        log, relative = value_and_error(family, estimate, positive, transformed=True)
        with np.errstate(divide="ignore"):
            return (log + array_module(log).log(relative),)

    return of


def _may_be_blind(value: Values, error: Values) -> bool:
    return is_traced(error) or bool(np.any(error < _NEGLIGIBLE * np.maximum(abs(value), 1)))


def _change_nearby(
    family: type[Distribution], estimate: Estimate, function: Callable[[Distribution], Values]
) -> Values:
    """The most that a function changes when any one parameter moves by two standard errors."""

    def of_one(fitted: tuple[Array, Array]) -> Array:
        free, covariance = jax.lax.stop_gradient(fitted)
        errors = jnp.sqrt(jnp.diagonal(covariance))[:, None]
        moves = 2 * covariance / jnp.where(errors > 0, errors, 1.0)
        points = free + jnp.concatenate([0 * moves[:1], moves, -moves])
        values = jax.vmap(lambda x: jnp.asarray(function(family._from_stacked(x)), float))(points)
        change = jnp.nanmax(abs(values[1:] - values[0]), axis=0)
        # A function that is constant may still round differently.
        return jnp.where(change > _NEGLIGIBLE**2 * abs(values[0]), change, 0.0)

    return rowwise(of_one, (estimate.unconstrained, estimate.covariance), np.shape(estimate.status))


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
