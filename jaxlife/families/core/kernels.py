"""Runs a JAX function of a distribution on ordinary or traced arrays, which broadcast."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxlife.engine import arrays
from jaxlife.engine.precision import Numbers, Values
from jaxlife.families.core.base import BaseDistribution

# It takes a distribution and then arrays. It is hashable, since it names a compiled program.
Function = Callable[..., Array]


def elementwise(
    d: BaseDistribution, function: Function, arguments: Mapping[str, Numbers]
) -> Values:
    """For a function that works element by element. The arguments' names serve in errors."""
    return arrays.elementwise(_Kernel(type(d), function), *_inputs(d, arguments))


def one_by_one(d: BaseDistribution, function: Function, arguments: Mapping[str, Numbers]) -> Values:
    """For a function that takes scalars alone, and has a quadrature rule of its own."""
    return arrays.one_by_one(_Kernel(type(d), function), *_inputs(d, arguments))


def _inputs(d: BaseDistribution, arguments: Mapping[str, Numbers]) -> list[Numbers]:
    d._broadcast_shape(**{key: np.shape(value) for key, value in arguments.items()})
    return [*d._unconstrained.values(), *arguments.values()]


@dataclass(frozen=True)
class _Kernel:
    """A function of a distribution, as a function of its unconstrained parameters."""

    family: type[BaseDistribution]
    function: Function

    def __call__(self, *inputs: Array) -> Array:
        names = self.family.parameter_names
        values, arguments = inputs[: len(names)], inputs[len(names) :]
        distribution = self.family._from_unconstrained(dict(zip(names, values, strict=True)))
        invalid = functools.reduce(operator.or_, map(jnp.isnan, values))
        invalid |= distribution._is_below_a_floor()
        found = jnp.where(invalid, jnp.nan, self.function(distribution, *arguments))
        # A function may ignore the one argument that varies, as a discrete mass does the scale.
        return jnp.broadcast_to(found, np.broadcast_shapes(*map(np.shape, (found, *arguments))))
