"""The chart of a posterior: that of a fit, bent into the ranges of the caller's priors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import jax.numpy as jnp
from jax import Array

from jaxlife.bayes.priors import Prior
from jaxlife.families.chart import Chart, Located, Point
from jaxlife.families.distribution import Distribution
from jaxlife.families.parameter import NO_UNIT, Parameter, Unit
from jaxlife.numerics.ranges import POSITIVE


@dataclass(frozen=True)
class PosteriorChart(Chart):
    """A parameter with the caller's own prior is made unit-free if `unit_share` is 1 or None, and
    left in the data's unit if it is 0. The likelihood's ridges are straight at 1, the prior's at 0.
    """

    priors: Mapping[str, Prior] = field(default_factory=dict)
    unit_share: Array | None = None

    def log_own_prior(self, name: str, point: Point, located: Located) -> Array:
        """The log density of the caller's prior, for the parameter's unit-free value."""
        parameter = self.family._inferred()[name]
        _, log_density = self.priors[name].constrain(located.unbent[name])
        if parameter is self.location:
            slope = self.log_location_slope(point, located)
            return log_density + self._either(parameter, slope, 0.0)
        power = self._unit(parameter).power
        return log_density + power * located.centre if power else log_density

    def log_location_slope(self, point: Point, located: Located) -> Array:
        """The log of the rate at which the location's coordinate moves its parameter."""
        assert self.location
        baseline = self.baseline(point)
        tails = baseline._tails(self.glance.centre - located.centre)
        log_rate, _ = tails.rate_and_tail(self.glance.side)
        level = self.level + point[self.free.index(self.location.name)]
        return jnp.log(jnp.abs(self.location.unit.dimension(baseline))) + level - log_rate

    def _unit(self, parameter: Parameter) -> Unit:
        """The parameter's, unless the prior's own map to the real line bends it out of shape."""
        prior = self.priors.get(parameter.name)
        bent = prior and parameter.support != POSITIVE and (prior.has_lower or prior.has_upper)
        unit, share = NO_UNIT if bent else parameter.unit, self.unit_share
        if not prior or share is None or unit is NO_UNIT:
            return unit
        return unit._replace(offset=lambda d, log_m: share * unit.offset(d, log_m))

    def _stays(self, parameter: Parameter) -> bool:
        return parameter.name in self.priors

    def _folds(self, parameter: Parameter) -> None:
        """An end has no posterior mass, so a closed range is as good as open."""

    def _bend(self, parameter: Parameter, value: Array) -> Array:
        prior = self.priors.get(parameter.name)
        return parameter.support.unconstrain(prior.constrain(value)[0]) if prior else value

    def _unbend(self, parameter: Parameter, value: Array) -> Array:
        prior = self.priors.get(parameter.name)
        return prior.unconstrain(parameter.support.constrain(value)) if prior else value

    def _slide(self, coordinates: Mapping[str, Array]) -> Array:
        assert self.location
        baseline = self.baseline([coordinates[name] for name in self.free])
        direct = coordinates[self.location.name] / self.location.unit.dimension(baseline)
        return self._either(self.location, super()._slide(coordinates), direct)

    def _lift(self, d: Distribution, unbent: Mapping[str, Array]) -> Array:
        assert self.location
        name = self.location.name
        slid = self.family._from_unconstrained(d._unconstrained | {name: unbent[name]})
        return self._either(self.location, super()._lift(slid, unbent), unbent[name])

    def _anchor(self, d: Distribution) -> Array:
        assert self.anchored
        return self._either(self.anchored, super()._anchor(d), 0.0)

    def _levelled(self, point: Array, parameter: Parameter) -> Array:
        return self._either(parameter, super()._levelled(point, parameter), point)

    def _either(self, parameter: Parameter, unit_free: Array, as_given: Array | float) -> Array:
        if self.unit_share is None or parameter.name not in self.priors:
            return unit_free
        return jnp.where(self.unit_share > 0, unit_free, as_given)
