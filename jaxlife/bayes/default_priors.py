"""The default priors, which are weak about whatever the data can show.

For a complete sample they are on unit-free parameters. With few failures among many units the
scale lies far beyond the data, by an amount that depends on the shape, and a prior on it would
decide the shape. So for all other data the location's prior is on the cumulative hazard at m.
"""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jaxlife.bayes.chart import PosteriorChart
from jaxlife.bayes.priors import DEFAULT_POWER_RATE, DEFAULT_POWER_SHAPE, DEFAULT_SD
from jaxlife.families.chart import Located, Point
from jaxlife.families.parameter import NO_UNIT, Parameter
from jaxlife.families.unit_free import to_unit_free
from jaxlife.numerics.ranges import REAL

# The standard deviation of the log cumulative hazard at m, about the data's rough value.
LEVEL_SD = 3.0


def log_density(chart: PosteriorChart, name: str, point: Point, located: Located) -> Array:
    """For a parameter's unit-free value, or for the location's coordinate, up to a constant."""
    parameter, glance = chart.family._inferred()[name], chart.glance
    if not chart.location or parameter.unit is NO_UNIT:
        return _plain(parameter, located.unit_free[name], spread(chart))
    # Rows with counts may hold a complete sample, and must give the same posterior.
    whole = _plain(parameter, to_unit_free(located.distribution, name, glance.centre), DEFAULT_SD)
    if parameter is not chart.location:
        whole += parameter.unit.power * (located.centre - glance.centre)
        following = _plain(parameter, located.unit_free[name], DEFAULT_SD)
        return jnp.where(glance.whole, whole, following)
    log_slope = chart.log_location_slope(point, located)
    return jnp.where(glance.whole, whole + log_slope, _placed(chart, point, located, log_slope))


def spread(chart: PosteriorChart) -> Array | float:
    """The standard deviation of a unit-free value. If nothing is set by the level, any might be."""
    glance, parameters = chart.glance, chart.family._inferred().values()
    has_power = any(p.power_of and p.name not in chart.fixed for p in parameters)
    if glance.level is None or chart.location or has_power:
        return DEFAULT_SD
    return jnp.where(glance.whole, DEFAULT_SD, jnp.hypot(DEFAULT_SD, glance.level / 2))


def _plain(parameter: Parameter, unit_free: Array, sd: Array | float) -> Array:
    if parameter.power_of:
        return DEFAULT_POWER_SHAPE * unit_free - DEFAULT_POWER_RATE * jnp.exp(unit_free)
    return -0.5 * (unit_free / sd) ** 2


def _placed(chart: PosteriorChart, point: Point, located: Located, log_slope: Array) -> Array:
    location, level = chart.location, chart.level
    assert location
    coordinate = point[chart.free.index(location.name)]
    if chart.shares_level:
        # This spans both accounts of the data's level: the location's, and the power's.
        return -0.5 * ((coordinate + level / 2) / jnp.hypot(LEVEL_SD, level / 2)) ** 2
    if location.support != REAL:
        return -0.5 * (coordinate / LEVEL_SD) ** 2
    # A mean of log time comes with a spread, not a shape. Shortest intervals for a spread lean
    # the other way, and keep their coverage only if the prior is on log time too.
    baseline = chart.baseline(point)
    gap = located.centre + chart.time_at(baseline, level) - chart.glance.centre
    log_unit = jnp.log(jnp.abs(location.unit.dimension(baseline)))
    return -0.5 * (gap / DEFAULT_SD) ** 2 + log_slope - log_unit
