"""Base classes for families whose log time is a standard distribution, shifted and stretched."""

from __future__ import annotations

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxlife.families.core.parameter import TIME, Parameter, Pilot, by_spread
from jaxlife.families.core.standard import Standard
from jaxlife.families.core.tails import Level, Tails
from jaxlife.families.distribution import Distribution


class ScaleFamily(Distribution):
    """log(t/scale) has the standard distribution."""

    scale = Parameter(unit=TIME)
    _standard: ClassVar[Standard]

    def _tails(self, log_t: Array) -> Tails:
        return self._standard.tails(log_t - self._free("scale"))

    def _log_quantile(self, level: Level) -> Array:
        return self._standard.quantile(level) + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        return [{"scale": -cls._standard.centre}, {"scale": 2 * pilot.spread}]


class ShapeScaleFamily(Distribution):
    """shape log(t/scale) has the standard distribution."""

    shape = Parameter()
    scale = Parameter(unit=TIME, stride=by_spread)
    _standard: ClassVar[Standard]
    _holds_powers = True

    def _tails(self, log_t: Array) -> Tails:
        x = self.shape * (log_t - self._free("scale"))
        return self._standard.tails(x).stretched(self._free("shape"))

    def _log_quantile(self, level: Level) -> Array:
        return self._standard.quantile(level) / self.shape + self._free("scale")

    @classmethod
    def _starts(cls, pilot: Pilot) -> list[dict[str, Array | float]]:
        shape = cls._standard.spread / pilot.spread
        matched: dict[str, Array | float] = {
            "shape": jnp.log(shape),
            "scale": -cls._standard.centre / shape,
        }
        # An outlier can overflow a light tail at the first start.
        return [matched, {"shape": jnp.log(shape) - 3.0, "scale": 3 * matched["scale"]}]
