"""Moves between a distribution's parameters and their unit-free values at a typical time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

import jax.numpy as jnp
from jax import Array

from jaxlife.engine.precision import Numbers, as_formula_input
from jaxlife.families.core.base import BaseDistribution
from jaxlife.families.core.parameter import Parameter

D = TypeVar("D", bound=BaseDistribution)


def resolve(family: type[D], rule: Callable[[Parameter, D], Array]) -> D:
    """The distribution whose unconstrained parameters `rule` gives. Each may read the others."""

    class OnDemand(dict[str, Array]):
        def __missing__(self, name: str) -> Array:
            self[name] = rule(family._inferred()[name], unfinished)
            return self[name]

    unfinished = family._from_unconstrained(OnDemand())
    return family._from_unconstrained(unfinished._unconstrained)


def from_unit_free(
    family: type[D],
    unit_free: Mapping[str, Array | float],
    known: Mapping[str, Numbers],
    centre: Array,
) -> D:
    """A distribution from `known` unconstrained values and, where those are NaN, unit-free ones."""

    def rule(parameter: Parameter, d: D) -> Array:
        value = parameter.unit.applied(unit_free.get(parameter.name, 0.0), d, centre)
        given = known.get(parameter.name, jnp.nan)
        return jnp.where(jnp.isnan(given), value, given).astype(centre.dtype)

    return resolve(family, rule)


def to_unit_free(d: BaseDistribution, name: str, centre: Numbers) -> Array:
    return d._inferred()[name].unit.removed(d._free(name), d, as_formula_input(centre))
