"""Unit-free coordinates on a family, in which inference is the same for every unit of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jaxlife.engine.precision import Values
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import Glance, Parameter
from jaxlife.families.standard import smallest_extreme_quantile
from jaxlife.families.tails import Level
from jaxlife.numerics import linalg

_LOGS_PER_COORDINATE = 5000.0
_LOG_LOG_TWO = math.log(math.log(2))


def resolve(
    family: type[Distribution], rule: Callable[[Parameter, Distribution], Array]
) -> Distribution:
    """The distribution whose unconstrained parameters `rule` gives. Each may read the others."""

    class OnDemand(dict[str, Array]):
        def __missing__(self, name: str) -> Array:
            self[name] = rule(family._inferred()[name], unfinished)
            return self[name]

    unfinished = family._from_unconstrained(OnDemand())
    return family._from_unconstrained(unfinished._unconstrained)


def from_unit_free(
    family: type[Distribution],
    unit_free: Mapping[str, Array | float],
    known: Mapping[str, Array],
    centre: Array,
) -> Distribution:
    """A distribution from `known` unconstrained values and, where those are NaN, unit-free ones."""

    def rule(parameter: Parameter, d: Distribution) -> Array:
        value = parameter.unit.applied(unit_free.get(parameter.name, 0.0), d, centre)
        given = known.get(parameter.name, jnp.nan)
        return jnp.where(jnp.isnan(given), value, given).astype(centre.dtype)

    return resolve(family, rule)


def to_unit_free(d: Distribution, name: str, centre: Values) -> Values:
    return d._inferred()[name].unit.removed(d._free(name), d, centre)


@dataclass(frozen=True)
class Chart:
    """The optimiser's coordinates: one for each name in `free`.

    A parameter that is neither free nor fixed has the unit-free unconstrained value 0. A free
    power that is `anchored` is measured from the value that makes the typical time the median,
    which straightens its ridges.
    """

    family: type[Distribution]
    free: tuple[str, ...]
    fixed: Mapping[str, Array]
    glance: Glance
    anchored: Parameter | None = None

    def distribution(self, point: Sequence[Array] | Array) -> Distribution:
        coordinates = dict(zip(self.free, point, strict=True))
        if not self.anchored:
            return self._at(coordinates)
        power = coordinates.pop(self.anchored.name)
        base = self._at(coordinates)
        anchored = {self.anchored.name: self._anchor(base) + power}
        return self.family._from_unconstrained({**base._unconstrained, **anchored})

    def unanchored(self, point: Array) -> Array:
        """The point with its anchored coordinate replaced by the power's own unit-free log."""
        if not self.anchored:
            return point
        name = self.anchored.name
        power = to_unit_free(self.distribution(point), name, self.glance.centre)
        return point.at[self.free.index(name)].set(power)

    def _anchor(self, d: Distribution) -> Array:
        assert self.anchored
        tails = d._tails(self.glance.centre)
        level = Level(tails.log_cdf, tails.log_sf)
        level = level if self.anchored.power_of == "sf" else level.mirrored()
        return d._free(self.anchored.name) + _LOG_LOG_TWO - smallest_extreme_quantile(level)

    def _at(self, coordinates: Mapping[str, Array]) -> Distribution:
        def rule(parameter: Parameter, d: Distribution) -> Array:
            if parameter.name in self.fixed:
                return self.fixed[parameter.name]
            centre = self.glance.centre
            if parameter.name not in coordinates:
                return jnp.asarray(parameter.unit.offset(d, centre), centre.dtype)
            unit_free = parameter.from_coordinate(coordinates[parameter.name], d, self.glance)
            return parameter.unit.applied(unit_free, d, centre)

        return resolve(self.family, rule)

    def remoteness(self, point: Array) -> Array:
        """The largest coordinate, in size; more where a parameter's log is losing its digits."""
        d, centre = self.distribution(point), self.glance.centre
        logs = jnp.stack([to_unit_free(d, name, centre) for name in self.free])
        return linalg.largest(jnp.maximum(jnp.abs(point), jnp.abs(logs) / _LOGS_PER_COORDINATE))

    def point(self, d: Distribution) -> Array:
        def coordinate(name: str) -> Array:
            if self.anchored and name == self.anchored.name:
                return d._free(name) - self._anchor(d)
            unit_free = to_unit_free(d, name, self.glance.centre)
            return d._inferred()[name].to_coordinate(unit_free, d, self.glance)

        return jnp.stack([coordinate(name) for name in self.free])
