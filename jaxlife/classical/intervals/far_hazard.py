"""Bounds on the hazard at time 0 and at infinity, as the limits of the bounds nearby.

The hazard there is mostly 0 or infinite, and jumps between the two as a shape passes 1. So its own
derivative says nothing about what the data allow.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxlife.engine.precision import Values, array_module, is_traced
from jaxlife.families.distribution import Distribution
from jaxlife.models.targets import Element, Hazard, Target
from jaxlife.numerics.ranges import POSITIVE

# A log that changes by less than this between the two probes has reached its limit.
_SETTLED = 1e-3


def applies(target: Target) -> bool:
    if not isinstance(target, Hazard):
        return False
    return is_traced(target._points) or bool(np.isin(target._points, [0, np.inf]).any())


def limits(
    family: type[Distribution], target: Any, logs: Callable[[Target], tuple[Values, ...]]
) -> tuple[Values, ...]:
    """The limits of any `logs` that belong to a `Hazard`, such as those of its bounds."""
    times = target._points[..., None]
    xp, far = array_module(times), family._reach.log_time * np.array([0.5, 1.0])
    with np.errstate(divide="ignore"):
        log_t = xp.where(times == 0, -far, xp.where(times == np.inf, far, xp.log(times)))
    return tuple(_limit(x[..., 0], x[..., 1]) for x in logs(_Probes(target.name, log_t)))


def _limit(near: Values, far: Values) -> Values:
    trends = [far > near + _SETTLED, far < near - _SETTLED]
    return array_module(near).select(trends, [np.inf, -np.inf], near)[()]


class _Probes(Target):
    """The hazard at log times, which can lie beyond the range of a float."""

    def __init__(self, name: str, log_times: Values) -> None:
        self.name, self.support, self._log_times = name, POSITIVE, log_times

    def _unconstrained(self, distribution: Distribution) -> Array:
        return distribution._apply(_log_hazard, log_t=self._log_times)

    def _elements(self, _count: int) -> tuple[Element, np.ndarray]:
        return _log_hazard, np.ravel(self._log_times)


def _log_hazard(distribution: Distribution, log_t: Array) -> Array:
    return distribution._tails(log_t).log_hazard - log_t
