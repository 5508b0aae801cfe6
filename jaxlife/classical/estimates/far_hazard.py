"""Bounds on the hazard at time 0 and at infinity, as the limits of the bounds nearby.

The hazard there is mostly 0 or infinite, and jumps between the two as a shape passes 1. So its own
derivative says nothing about what the data allow.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.families import interface
from jaxlife.models.model import Model
from jaxlife.models.quantities import Functional, Quantity
from jaxlife.models.targets import Hazard, HazardAtLogTimes, points_of

# A log that changes by less than this between the two probes has reached its limit.
_SETTLED = 1e-3


def applies(quantity: Quantity) -> bool:
    if not isinstance(quantity.target, Hazard):
        return False
    times = points_of(quantity.target)
    return is_traced(times) or bool(np.isin(times, [0, np.inf]).any())


def limits(
    model: Model, hazard: Quantity, logs: Callable[[Quantity], tuple[Values, ...]]
) -> tuple[Values, ...]:
    """The limits of any `logs` that belong to a `Hazard`, such as those of its bounds."""
    assert isinstance(hazard, Functional)
    times, family = (
        points_of(hazard.target)[..., None],
        model.stratum_of(hazard.pattern).unit_family,
    )
    xp, far = array_module(times), interface.reach(family).log_time * np.array([0.5, 1.0])
    with np.errstate(divide="ignore"):
        log_t = xp.where(times == 0, -far, xp.where(times == np.inf, far, xp.log(times)))
    probes = hazard.with_target(HazardAtLogTimes(hazard.target.name, log_t))
    return tuple(_limit(x[..., 0], x[..., 1]) for x in logs(probes))


def _limit(near: Values, far: Values) -> Values:
    trends = [far > near + _SETTLED, far < near - _SETTLED]
    return array_module(near).select(trends, [np.inf, -np.inf], near)[()]
