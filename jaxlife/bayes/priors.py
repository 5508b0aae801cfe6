"""Priors: the defaults, and a caller's NumPyro distributions made ready for sampling."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import distributions as dist

from jaxlife.bayes import prior_leaves
from jaxlife.bayes.prior_formula import formula
from jaxlife.engine.precision import Values, float64, is_traced
from jaxlife.errors import DataError
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import Parameter
from jaxlife.numerics.logspace import log1mexp, log_sigmoids
from jaxlife.numerics.ranges import UNIT_INTERVAL, Range

# Defaults are on unit-free values: a normal for the unconstrained value, and a gamma for a power,
# which then integrates out.
DEFAULT_SD = 2.0
DEFAULT_POWER_SHAPE, DEFAULT_POWER_RATE = 0.1, 0.001
# A default prior has about a thousandth of its mass beyond these unit-free values.
_EXTREME_LOG, _EXTREME_POWER = 3.3 * DEFAULT_SD, 3.4 / DEFAULT_POWER_RATE
# The map onto a bounded range bends only near the upper bound, so that straight ridges stay so.
_SHARPNESS = 4
_PROBES = np.array([-12.3, -5.1, -2.2, -0.9, -0.3, 0.2, 0.7, 1.3, 2.4, 4.1, 7.3, 12.9])


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True)
class Prior:
    """A caller's prior. Its numbers are leaves, so new hyperparameters reuse the same program."""

    distribution: Any
    lower: Values
    upper: Values
    has_lower: bool
    has_upper: bool

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[bool, bool]]:
        leaves = prior_leaves.ordered(self.distribution), self.lower, self.upper
        return leaves, (self.has_lower, self.has_upper)

    @classmethod
    def tree_unflatten(cls, bounded: tuple[bool, bool], leaves: tuple[Any, ...]) -> Prior:
        distribution, lower, upper = leaves
        return cls(prior_leaves.restored(distribution), lower, upper, *bounded)

    @property
    def gamma(self) -> tuple[Values, Values] | None:
        """The shape and rate, if this is a gamma distribution."""
        if type(self.distribution) in (dist.Gamma, dist.Chi2):
            return self.distribution.concentration, self.distribution.rate
        return (
            (1.0, self.distribution.rate) if type(self.distribution) is dist.Exponential else None
        )

    def constrain(self, x: Array) -> tuple[Array, Array]:
        """The parameter at a real `x`, and the log prior density of `x`.

        Well short of an upper bound, x is the log distance from the lower. So a wide uniform
        prior leaves the posterior's shape in x as it would be with no bound.
        """
        if self.has_lower and self.has_upper:
            log_width = jnp.log(self.upper - self.lower)
            log_below, log_above = log_sigmoids(_SHARPNESS * (x - log_width))
            log_distance = log_width + log_below / _SHARPNESS
            value = jnp.minimum(self.lower + jnp.exp(log_distance), self.upper)
            log_slope = log_distance + log_above
        elif self.has_lower:
            value, log_slope = self.lower + jnp.exp(x), x
        elif self.has_upper:
            value, log_slope = self.upper - jnp.exp(-x), -x
        else:
            value, log_slope = x, jnp.zeros_like(x)
        return value, self.distribution.log_prob(value) + log_slope

    def unconstrain(self, value: Array) -> Array:
        if self.has_lower and self.has_upper:
            log_share = jnp.log1p((value - self.upper) / (self.upper - self.lower))
            return jnp.log(value - self.lower) - log1mexp(_SHARPNESS * log_share) / _SHARPNESS
        if self.has_lower:
            return jnp.log(value - self.lower)
        return -jnp.log(self.upper - value) if self.has_upper else value


def read_priors(family: type[Distribution], priors: Any) -> dict[str, Prior]:
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise DataError(
            "priors must map parameter names to NumPyro distributions, as in "
            f"{{{family.parameter_names[0]!r}: dist.Gamma(2, 1)}}, not {type(priors).__name__}."
        )
    return {name: _read(family._parameter(name), prior) for name, prior in priors.items()}


def probe(given: Any) -> dict[str, Any]:
    """Points across a distribution's support, and its log density, unless it can be no prior."""
    if given.batch_shape or given.event_shape or given.support.is_discrete:
        return {}
    prior = _as_prior(given)
    with float64():
        points, log_density = jax.vmap(prior.constrain)(jnp.asarray(_PROBES))
    return {"points": np.asarray(points), "log density": np.asarray(log_density)}


def strains_defaults(
    family: type[Distribution], given: Collection[str], unit_free: Values
) -> Values:
    """Whether each value, along the last axis, is far in the tail of a default prior."""
    parameters = family._inferred().values()
    is_default = np.array([parameter.name not in given for parameter in parameters])
    is_power = np.array([bool(parameter.power_of) for parameter in parameters])
    beyond = (is_power & (unit_free > math.log(_EXTREME_POWER))) | (
        ~is_power & (abs(unit_free) > _EXTREME_LOG)
    )
    return is_default & beyond


def describe(parameter: Parameter, prior: Prior | None) -> str:
    """As in "theta/m ~ LogNormal(0, 2) (default)"."""
    if prior:
        return f"{parameter.name} ~ {formula(prior.distribution)}"
    quantity = parameter.unit.formula.format(parameter.name)
    if parameter.power_of:
        return f"{quantity} ~ Gamma({DEFAULT_POWER_SHAPE:g}, {DEFAULT_POWER_RATE:g}) (default)"
    law, (lower, upper) = "LogNormal", parameter.support
    if parameter.support.has_lower and parameter.support.has_upper:
        law = "LogitNormal"
        if parameter.support != UNIT_INTERVAL:
            quantity = f"({quantity}{0.0 - lower:+g})/{upper - lower:g}"
    elif parameter.support.has_upper:
        quantity = f"{upper:g}-{quantity}"
    elif not parameter.support.has_lower:
        law = "Normal"
    elif lower:
        quantity = f"{quantity}{-lower:+g}"
    return f"{quantity} ~ {law}(0, {DEFAULT_SD:g}) (default)"


def _read(parameter: Parameter, given: Any) -> Prior:
    label = f"priors[{parameter.name!r}]"
    if not isinstance(given, dist.Distribution):
        raise DataError(
            f"{label} must be a NumPyro distribution, such as dist.Gamma(2, 1), not "
            f"{type(given).__name__}. To hold a parameter at a value, use fixed=."
        )
    if given.batch_shape or given.event_shape:
        raise DataError(f"{label} has shape {given.shape()}, but must be a prior for one number.")
    if given.support.is_discrete:
        raise DataError(f"{label} is discrete, but {parameter.name} is continuous.")
    prior = _as_prior(given)
    if not is_traced((prior.lower, prior.upper)):
        _check_support(label, parameter, prior)
    return prior


def _as_prior(given: Any) -> Prior:
    given = jax.tree.map(_as_float64, given)
    if is_traced(given):
        ends = _ends(given)
    else:
        with float64():
            ends = jax.tree.map(np.float64, _ends(given))
    lower, upper = ends
    return Prior(given, lower, upper, _is_bound(lower), _is_bound(upper))


def _ends(given: Any) -> tuple[Values, Values]:
    support = given.support
    return getattr(support, "lower_bound", -math.inf), getattr(support, "upper_bound", math.inf)


def _as_float64(leaf: Any) -> Values:
    return leaf.astype(float) if is_traced(leaf) else np.asarray(leaf, np.float64)


def _is_bound(end: Values) -> bool:
    return is_traced(end) or bool(np.isfinite(end))


def _check_support(label: str, parameter: Parameter, prior: Prior) -> None:
    allowed, reach = parameter.support, Range(float(prior.lower), float(prior.upper))
    if not reach.lower < reach.upper:
        raise DataError(f"{label} has no room: it runs from {reach.lower:g} to {reach.upper:g}.")
    if reach.lower < allowed.lower or reach.upper > allowed.upper:
        ends = (("low", allowed.lower), ("high", allowed.upper))
        bounds = ", ".join(f"{name}={end:g}" for name, end in ends if math.isfinite(end))
        raise DataError(
            f"{label} runs from {reach.lower:g} to {reach.upper:g}, but {parameter.name} must be "
            f"{allowed.describe()}. Choose a prior within that range, or truncate this one: "
            f"truncated_normal(loc, scale, {bounds}) or truncated_cauchy in a command or TOML, "
            "and dist.TruncatedNormal or dist.TruncatedCauchy in Python."
        )
